"""Read the chosen fields of a table, or all those of a list, as integers or floats."""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.sources.text import numbers
from mcvalidate.sources.text.columns import Table
from mcvalidate.sources.text.dialect import common_width
from mcvalidate.sources.text.fields import SPACES, Fields, split
from mcvalidate.sources.text.lines import MAX_LINE, Lines, Piece, TextError, quoted
from mcvalidate.sources.text.numbers import Notation

_REMEMBERED = 1 << 21  # values whose lines are kept: more than is ever read ahead
_PRINTED = 10_000
_BASES = {2: "binary", 8: "octal", 10: "decimal", 16: "hex"}


class TableReader:
    """The first piece says whether the values are integers or floats, and whether they have signs."""

    def __init__(
        self, table: Table, notation: Notation, pieces: Iterator[Piece], lines: Lines, *, signed: bool | None
    ) -> None:
        """`signed` is None for draws from any law, where a rare fraction is no sign of damage."""
        self._table, self._notation, self._lines = table, notation, lines
        self.blank = 0
        self.cut_short = False
        self._count = 0
        self._places: deque[tuple[int, NDArray[Any]]] = deque()
        fixed = notation.base != 10 and len(table.words) >= 100
        self._digits = common_width(table.words) if fixed else None
        if self._digits and not any(word.lower().removeprefix(b"0x")[:1] == b"0" for word in table.words):
            self._digits = None  # not padded, so a shorter one is merely small
        self._split = self._fields(pieces)
        self._first = piece, fields = next(self._split, (Piece(1, b""), np.zeros((0, 3), np.int32)))
        if not len(fields):
            raise TextError("it holds no values")
        self.printed = [notation.plain(piece.text[a:b]) for a, b, _ in fields[:_PRINTED].tolist()]
        magnitudes, statuses = notation.integers(piece.text, fields)
        self.largest = int(magnitudes.max())  # in the first piece
        has_signs = bool(np.any(statuses == numbers.NEGATIVE))
        rounded = notation.base == 10 and _mostly_rounded(self.printed, magnitudes, statuses)
        if signed is None:
            self._signed = self.largest < 2**63
            whole = np.isin(statuses, (numbers.FINE, numbers.NEGATIVE)).all() and (
                self._signed or not has_signs
            )
            self.is_float = notation.base == 10 and (rounded or not whole)
            return
        self.is_float = bool(np.mean(statuses == numbers.FRACTION) > 0.01)
        self._signed = signed or (has_signs and self.largest <= 2**63)
        if rounded and not self.is_float:  # the lost digits would pass for a flaw
            raise TextError(
                f"its integers, such as {quoted(self.printed[0])}, were rounded to floats when they were "
                "saved and have lost their last digits. Save them as integers, or as a spreadsheet's text."
            )

    @property
    def kind(self) -> str:
        if self.is_float:
            return "numbers with a decimal comma" if self._notation.point == b"," else "floats"
        return f"{_BASES[self._notation.base]} integers"

    def __iter__(self) -> Iterator[NDArray[Any]]:
        for piece, fields in itertools.chain([self._first], self._split):
            values = self._floats(piece, fields) if self.is_float else self._integers(piece, fields)
            self._places.append((self._count, fields[: len(values), 2] + np.int64(piece.line)))
            self._count += len(values)
            while len(self._places) > 2 and self._places[2][0] < self._count - _REMEMBERED:
                self._places.popleft()
            yield values

    def where(self, index: int) -> str:
        for first, lines in self._places:
            if first <= index < first + len(lines):
                return f"the value on line {lines[index - first]}"
        return f"value number {index + 1:,}"

    def _fields(self, pieces: Iterator[Piece]) -> Iterator[tuple[Piece, Fields]]:
        table, rest = self._table, b""
        wanted = np.isin(np.arange(table.width), table.chosen) if table.width else None
        for piece in pieces:
            text, rest = rest + piece.text, b""
            if not text.endswith(b"\n"):
                marks = b" \t" if table.delimiter == SPACES else table.delimiter
                cut = max(map(text.rfind, marks))
                if table.width or len(text) - cut > numbers.MAX_FIELD:
                    start = text.rfind(b"\n") + 1
                    raise Piece(piece.line, text).corrupt(start, f"has over {MAX_LINE:,} characters")
                text, rest = text[:cut] + b"\n", text[cut + 1 :]
            piece = Piece(piece.line, text)
            fields, blank, misfit = split(text, table.delimiter, wanted, table.least)
            if misfit >= 0:
                raise piece.corrupt(misfit, "does not have the same columns as the others")
            self.blank += blank
            yield piece, fields

    def _floats(self, piece: Piece, fields: Fields) -> NDArray[Any]:
        values, bad = self._notation.floats(piece.text, fields)
        if bad >= 0:
            raise _bad_field(piece, fields[bad], "is not a number")
        return values

    def _integers(self, piece: Piece, fields: Fields) -> NDArray[Any]:
        if self._digits and len(fields):
            fields = self._of_full_width(piece, fields)
        values, statuses = self._notation.integers(piece.text, fields)
        if self._signed:
            negative = statuses == numbers.NEGATIVE
            statuses[negative] = numbers.FINE
            statuses[(values - negative >= 2**63) & (statuses == numbers.FINE)] = numbers.TOO_WIDE
            values = np.where(negative, -values, values).view(np.int64)
        if statuses.any():
            bad = int(np.argmax(statuses > 0))
            problem = {
                numbers.MALFORMED: f"is not a {_BASES[self._notation.base]} number",
                numbers.FRACTION: "is not a whole number, as the others are",
                numbers.TOO_WIDE: "does not fit in 64 bits",
                numbers.NEGATIVE: "is negative, unlike those before it (--range allows that)",
            }
            raise _bad_field(piece, fields[bad], problem[statuses[bad]])
        return values

    def _of_full_width(self, piece: Piece, fields: Fields) -> Fields:
        """Among padded words, one of another length has lost or gained a character."""
        lengths = fields[:, 1] - fields[:, 0]
        ends_the_data = self._lines.unterminated and fields[-1, 1] == len(piece.text) - 1
        if ends_the_data and lengths[-1] < self._digits:
            fields, lengths, self.cut_short = fields[:-1], lengths[:-1], True
        if np.any(odd := lengths != self._digits):
            raise _bad_field(
                piece, fields[np.argmax(odd)], f"is not {self._digits} characters like the others"
            )
        return fields


def _bad_field(piece: Piece, field: NDArray[Any], problem: str) -> TextError:
    word = piece.text[field[0] : field[1]]
    if not word:
        return piece.corrupt(int(field[0]), "lacks a value")
    return TextError(f"line {piece.line_at(int(field[0]))} has {quoted(word)}, which {problem}")


def _mostly_rounded(words: list[bytes], magnitudes: NDArray[Any], statuses: NDArray[Any]) -> bool:
    """Whether large integers went through floats, or were printed with fewer digits than they have."""
    rounded = 0
    for word, value, status in zip(words[:1000], magnitudes[:1000].tolist(), statuses, strict=False):
        mantissa, has_exponent, _ = word.lower().partition(b"e")
        if status != numbers.MALFORMED and (has_exponent or b"." in word):
            too_few_digits = sum(map(mantissa.count, b"0123456789")) < len(str(value))
            rounded += too_few_digits or (value > 2**53 and float(value) == value)
    return rounded > max(len(words[:1000]) / 2, 8)
