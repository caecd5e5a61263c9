"""The cells of some columns as numbers or labels, cut to fit what the target expects, or else refused."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.sources.cells import (
    MARKS,
    Words,
    as_numbers,
    first_non_number,
    plainly,
    printed_rounding,
    words_in,
)
from mcvalidate.sources.table import BETWEEN, SAMPLE, Block, Table
from mcvalidate.sources.text.dialect import DECIMAL, zeros_in
from mcvalidate.sources.text.lines import TextError, counted
from mcvalidate.sources.text.opening_lines import most
from mcvalidate.targets.expectation import Expected

CHOOSE = "Say where the values are with --column or --pattern (column= or pattern= in Python)."
DOUBLE_ZERO = (
    "it has both 0 and 00, and the target has only numbers. Give each outcome its label, as in "
    "--target \"{'00': 1, '0': 1, '1': 1, ...}\""
)
_MISSING = re.compile(r"(?i)#?n/?a|null|none|nan|#[A-Z/0]+[!?]")
_NEGATIVE = re.compile(r"\([\d.]+\)|\(0,\d+\)|[\d.,]+-")  # as accountants write them
_LONGEST_LABEL, _LONGEST_STRAY = 256, 40


class Field:
    """Some columns that hold one number or label, or one row of them. The table's first rows settle how."""

    def __init__(self, table: Table, columns: list[int], expected: Expected, decimal: str | None) -> None:
        self.columns, self._expected, self._decimal = columns, expected, decimal
        self._sample, self.place = table.sample.cells[:, columns], described(table, columns)
        self._size = math.prod(expected.shape) if expected.shape else None
        self._known: set[str] = set(expected.labels)
        self._marks, words = self._cutting()
        self.is_cut = self._marks is not None
        self.width = int(np.median(words.counts.sum(axis=1)))
        self.shape = (self.width,) if expected.shape is None and self.width > 1 else expected.shape or ()
        self.printed, self.rounding = (0.0, 0.0), ""
        self.labels: dict[str, int] = {}  # the code of each item, if they are to be coded
        self.heading = ""  # what may be one, if no column was named
        self._stray: tuple[int, str] | None = None  # the first label that is not known, and its line
        self.is_numeric = self._has_numbers(words)
        if self._size and self.width != self._size:
            raise TextError(
                f"a draw of the target has {counted(self._size, 'value')}, and each row has {self.width:,} "
                f"in {self.place}, such as {self._example()}. {CHOOSE}"
            )
        if expected.sort == "labels" and not self._are_known(words):
            known = ", ".join(f"{label!r:.20}" for label in list(expected.labels)[:8])
            raise TextError(
                f"most of {self.place}, such as {self._example()}, is none of the target's labels "
                f"({known}). Spell those as the file does, if it has them. {CHOOSE}"
            )
        if expected.sort == "items" and len(words.distinct) > 2 * self.width:
            raise TextError(
                f"the target orders {self.width:,} items, and there are {len(words.distinct):,} or more "
                f"different ones in {self.place}. {CHOOSE}"
            )
        if expected.sort == "items" and not self.is_numeric:
            self._known = set(words.distinct)
        if self.is_numeric and zeros_in(map(str.encode, words.distinct)):
            raise TextError(DOUBLE_ZERO)

    def use_codes(self) -> None:
        """A card then takes one byte."""
        if self._expected.sort == "items":
            self.labels = {label: code for code, label in enumerate(sorted(self._known))}

    def _example(self) -> str:
        text = ", ".join(self._sample[len(self._sample) // 2]).replace(BETWEEN, " ")
        return repr(text if len(text) < 50 else f"{text[:50]}...")

    def _cutting(self) -> tuple[str | None, Words]:
        """The first way to cut the cells that fits. Failing that, the one that cuts the most."""
        expected = self._expected
        kept = {*"".join(expected.labels), *"," * (self._decimal == "comma")}
        ways = [
            "".join(mark for mark in MARKS if mark not in {*kept, *more}) for more in ("", "-/+", " ", " -/+")
        ]
        whole = words_in(self._sample, None)
        if any(map(_NEGATIVE.fullmatch, whole.distinct)):  # cutting would lose the sign
            return None, whole
        if any(BETWEEN in word for word in whole.distinct):
            ways.insert(0, BETWEEN)
        for marks in [None, *ways, *[""] * (expected.sort in ("items", "labels"))]:
            words = whole if marks is None else words_in(self._sample, marks)
            if self._fits(words, marks):
                return marks, words
        return (None, whole) if expected.sort == "any" else (ways[0], words_in(self._sample, ways[0]))

    def _fits(self, words: Words, marks: str | None) -> bool:
        sort, counts = self._expected.sort, words.counts.sum(axis=1)
        if self._size and not most(counts == self._size, 0.5):
            return False
        if sort == "labels":
            return self._are_known(words, 0.9 if marks == "" else 0.5)  # T01 is not 0 and 1
        if marks is None and any(BETWEEN in word or word[0] in "[({'" for word in words.distinct[:1]):
            return False
        is_one = marks is None and self._decimal != "point"  # such as 1,234, which is no pair
        if sort == "items" or words.proportion(lambda word: _is_number(word, is_one)) > 0.9:
            return True
        if sort != "any" or marks is None:
            return False
        # Without a target, words are a row of labels if there are always as many, and they recur.
        is_even = len(set(counts.tolist())) == 1 and counts[0] > len(self.columns)
        return is_even and (counts[0] > 2 or marks == BETWEEN) and 4 * len(words.distinct) < len(words.codes)

    def _are_known(self, words: Words, least: float = 0.5) -> bool:
        return words.proportion(lambda word: self._spelling(word) in self._known) > least

    def _spelling(self, word: str) -> str:
        """07 is the label 7, but 00 is not 0."""
        return word if word in self._known or not word.isdecimal() else word.lstrip("0") or word

    def _has_numbers(self, words: Words) -> bool:
        if self._expected.sort not in ("any", "items"):
            return self._expected.sort != "labels"
        numbers = words.proportion(lambda word: _is_number(word, True) or _NEGATIVE.fullmatch(word))
        return numbers > 0.98 and not zeros_in(map(str.encode, words.distinct))

    def read(self, block: Block) -> NDArray[Any]:
        words = words_in(block.cells[:, self.columns], self._marks)
        counts = words.counts.sum(axis=1)
        for row in np.flatnonzero((words.counts == 0).any(axis=1))[:1]:
            raise TextError(f"line {block.lines[row]:,} lacks a value in {self.place}")
        for row in np.flatnonzero(counts != self.width)[: int(self._expected.shape != ())]:
            raise TextError(
                f"line {block.lines[row]:,} has {counted(counts[row], 'value')} in {self.place}, and the "
                f"others have {self.width:,}. To leave out such lines, use --pattern"
            )

        def line_of(code: int) -> int:
            return int(np.repeat(block.lines, counts)[np.argmax(words.codes == code)])

        found = (self._numbers if self.is_numeric else self._labels)(words, line_of)
        return found.take(words.codes).reshape(-1, *self.shape)

    def _numbers(self, words: Words, line_of: Callable[[int], int]) -> NDArray[Any]:
        if (numbers := as_numbers(words.distinct, self._decimal)) is None:
            code = first_non_number(words.distinct, self._decimal)
            word = words.distinct[code]
            hint = "Say what its comma marks with --decimal." if "," in word else CHOOSE
            raise TextError(
                f"line {line_of(code):,} has {word!r:.40} in {self.place}, which is no number. {hint}"
            )
        if numbers.dtype.kind == "f" and not self.rounding:
            first = [words.distinct[code] for code in words.codes[:SAMPLE]]
            self.printed, self.rounding = printed_rounding(plainly(first, self._decimal))
        return _narrowed(numbers) if self._expected.sort == "items" else numbers

    def _labels(self, words: Words, line_of: Callable[[int], int]) -> NDArray[Any]:
        keys = self._expected.labels
        labels = list(map(self._spelling, words.distinct)) if keys else words.distinct
        for code, label in enumerate(labels if self._known else ()):
            if _MISSING.fullmatch(label) and label not in keys and (keys or label not in self._known):
                raise TextError(f"line {line_of(code):,} lacks a value in {self.place}: it has {label!r}")
            if label not in self._known and label == self.heading and len(self.columns) == self.width:
                raise TextError(
                    f"{label!r:.40} is at its top and recurs, and is not a known label. If it is a heading, "
                    "name it with --column. If it is an outcome, use --column 1"
                )
            if label not in self._known:
                self._stray = self._stray or (line_of(code), label)
        if self.labels:
            return _narrowed(np.array([self.labels.setdefault(label, len(self.labels)) for label in labels]))
        if keys:
            found = [keys.get(label, _shortened(label, keys)) for label in labels]
            return np.array(found, str if all(isinstance(key, str) for key in keys.values()) else object)
        if len(longest := max(labels, key=len)) > _LONGEST_LABEL:
            line = line_of(labels.index(longest))
            raise TextError(f"line {line:,} has a label of over {_LONGEST_LABEL} characters. {CHOOSE}")
        return np.array(labels)

    def refuse_closing(self, line: int) -> None:
        """An unknown label on the last line alone is more likely a total, or cut short, than an outcome."""
        if self._stray and self._stray[0] == line:
            raise TextError(
                f"its last line has {self._stray[1]!r:.40}, which no other has and is not a known label. "
                "If that line is cut short or closes the log, leave it out with -n or --pattern"
            )


def _is_number(word: str, may_be_grouped: bool) -> bool:
    is_grouped = may_be_grouped and DECIMAL.fullmatch(word[:100].encode())
    return bool(is_grouped) or as_numbers([word], "point") is not None


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind != "i":
        return values
    return values.astype(np.min_scalar_type(min(int(values.min()), -1 - int(values.max()), -1)))


def _shortened(label: str, keys: Any) -> str:
    """One long line of noise must not widen every draw."""
    short = f"{label[:_LONGEST_STRAY]}..."
    return label if len(label) <= len(short) or short in keys else short


def described(table: Table, columns: list[int]) -> str:
    if table.is_json and any(table.header):
        return f"the key{'s' * (len(columns) > 1)} {listed([repr(table.header[own]) for own in columns])}"
    names = [
        f"{own + 1} ({table.header[own]!r:.40})" if table.header[own] else f"{own + 1}" for own in columns
    ]
    return f"column{'s' * (len(columns) > 1)} {listed(names)}"


def listed(names: list[str], longest: int = 12) -> str:
    return ", ".join(names if len(names) <= longest else [*names[:3], "...", *names[-2:]])
