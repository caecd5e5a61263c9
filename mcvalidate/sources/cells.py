"""The values in cells of text: cut apart, and read as numbers."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import helper, kernel, u64

Rounding = tuple[float, float]  # absolute and relative
MARKS = " \t,;|/+-[](){}'\"\x1f"  # that may part the values in a cell
_AROUND = ' \t\r\n"'
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?([1-9]\d{0,2}(,\d{3})?|0)")  # such as 1,234, which may be either
_MIXER = 0x9E3779B97F4A7C15


class Words(NamedTuple):
    """Each distinct word is converted once, which is what makes a million decks quick to read."""

    distinct: list[str]
    codes: NDArray[np.integer]  # of all the words, row by row
    counts: NDArray[np.intp]  # of the words in each cell

    def proportion(self, test: Callable[[str], object]) -> float:
        """Of the words that pass the test."""
        flags = np.array([bool(test(word)) for word in self.distinct])
        return float(flags[self.codes].mean()) if len(self.codes) else 0.0


def words_in(cells: NDArray[np.object_], marks: str | None) -> Words:
    """Cut at `marks`. With None each cell is a word, and with "" each character is."""
    import pandas as pd

    if marks is None:
        codes, found = pd.factorize(cells.ravel())
        distinct, counts = [word.strip(_AROUND) for word in found], np.ones(cells.size, np.intp)
    elif not marks:
        spaced = [" ".join(cell.strip(_AROUND)) for cell in cells.ravel()]
        return words_in(np.array(spaced, object).reshape(cells.shape), " ")
    else:
        distinct, codes, counts = _cut(cells.ravel().tolist(), marks)
    if "" in distinct:
        is_word = np.array(distinct, object).astype(bool)
        kept = is_word[codes]
        counts = np.bincount(np.repeat(np.arange(cells.size), counts)[kept], minlength=cells.size)
        distinct, codes = list(filter(None, distinct)), (np.cumsum(is_word) - 1)[codes[kept]]
    return Words(distinct, codes, counts.reshape(cells.shape))


def _cut(cells: list[str], marks: str) -> tuple[list[str], NDArray[Any], NDArray[np.intp]]:
    text = "\0".join(["\0", *cells, "\0"]).replace("–", "-").replace("\n", " ").encode(errors="replace")
    is_mark = np.isin(np.arange(256), list(f"{marks}\0".encode()))
    spans, codes, counts = _coded(np.frombuffer(text, np.uint8), is_mark, len(cells))
    return [text[start:end].decode().strip(_AROUND) for start, end in spans.tolist()], codes, counts


@helper
def _is_sign(text: NDArray[np.uint8], at: int, is_within: bool) -> bool:
    """That of -2 or of 1e-5, unlike the dash in 3-4."""
    if (text[at] != ord("-") and text[at] != ord("+")) or not ord(".") <= text[at + 1] <= ord("9"):
        return False
    return not is_within or (text[at - 1] | 32 == ord("e") and ord(".") <= text[at - 2] <= ord("9"))


@kernel
def _coded(text: NDArray[np.uint8], is_mark: NDArray[np.bool_], cells: int) -> Any:
    """Where each distinct word is, the code of every word, and how many are in each cell.

    Two zero bytes come before the cells, one after each, and one more at the end.
    """
    most, bits = len(text) // 2 + 1, int(np.log2(len(text))) + 1
    slots, keys = np.zeros(1 << bits, np.int32), np.empty(most, np.uint64)  # a slot has a code plus 1
    spans, codes, counts = np.empty((most, 2), np.int64), np.empty(most, np.int32), np.zeros(cells, np.intp)
    distinct, words, start, cell, key = 0, 0, 2, 0, u64(0)
    for at in range(2, len(text) - 1):
        byte = text[u64(at)]
        if not is_mark[byte] or _is_sign(text, at, at > start):
            key = key * u64(257) + u64(byte)  # which tells apart all words of up to 7 bytes
            continue
        if at > start:
            slot = key * u64(_MIXER) >> u64(64 - bits)
            while slots[slot]:
                code = u64(slots[slot] - 1)
                first, end = spans[code, 0], spans[code, 1]
                if keys[code] == key and end - first == at - start and _agree(text, first, start, at - start):
                    break
                slot = (slot + u64(1)) & u64(len(slots) - 1)
            if not slots[slot]:
                keys[distinct], spans[distinct, 0], spans[distinct, 1] = key, start, at
                distinct += 1
                slots[slot] = distinct
            codes[u64(words)] = slots[slot] - 1
            words += 1
            counts[u64(cell)] += 1
        start, cell, key = at + 1, min(cell + (byte == 0), cells - 1), u64(0)
    return spans[:distinct], codes[:words], counts


@helper
def _agree(text: NDArray[np.uint8], one: int, other: int, length: int) -> bool:
    """Of two words that have the same key, and so the same last 7 bytes if the rest are."""
    agree = True
    for offset in range(length - 7):
        agree &= text[one + offset] == text[other + offset]
    return agree


def plainly(words: Sequence[str], decimal: str | None = None) -> Sequence[str]:
    """With points for decimal commas, if they are surely that."""
    if decimal is None and all(map(_DECIMAL_COMMA.fullmatch, words)):
        decimal = None if all(map(_THOUSANDS.fullmatch, words)) else "comma"
    return [word.replace(",", ".") for word in words] if decimal == "comma" else words


def as_numbers(words: Sequence[str], decimal: str | None = None) -> NDArray[Any] | None:
    """Integers, floats, or true and false. None if a word is anything else."""
    if all(word.lower() in ("true", "false") for word in words):
        return np.array([word.lower() == "true" for word in words])
    plain = plainly(words, decimal)
    for kind, dtype in (int, np.int64), (int, np.uint64), (float, np.float64):
        with suppress(ValueError, OverflowError):
            return np.array(list(map(kind, plain)), dtype)
    return None


def first_non_number(words: Sequence[str], decimal: str | None) -> int:
    """The place of the word for which `as_numbers` gave None."""
    return next((at for at, word in enumerate(words) if as_numbers([word], decimal) is None), 0)


def printed_rounding(words: Sequence[str]) -> tuple[Rounding, str]:
    """Numbers are printed to a fixed place if the largest of them reach as far right as any does."""
    numbers = []
    for word in words:
        with suppress(ArithmeticError):
            numbers.append(Decimal(word))
    finite = sorted(filter(Decimal.is_finite, numbers), key=Decimal.copy_abs)
    if not (parts := [number.as_tuple() for number in finite if number]):
        return (0.0, 0.0), "nothing"
    place, digits = min(int(part.exponent) for part in parts), max(len(part.digits) for part in parts)
    if -300 < place < 0 and digits < 15 and any(part.exponent == place for part in parts[-20:]):
        return (0.5 * 10.0**place, 0.0), f"{-place} decimal places"
    return (0.0, 5 * 10.0 ** -max(digits, 3)), f"{digits} significant digits"


def coarsest(roundings: Iterable[Rounding]) -> Rounding:
    absolute, relative = zip((0.0, 0.0), *roundings, strict=True)
    return max(absolute), max(relative)
