"""The parts of words that checks look at."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import helper, kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.verdict import checked_integer

Counts = NDArray[np.int64]


def one_of(name: str, value: str, *choices: str) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    return value


@dataclass(frozen=True)
class Field:
    """Some bits at one end of each word."""

    bits: int
    shift: int
    side: str

    @classmethod
    def of(cls, layout: Layout, bits: int, side: str, most: int = 64) -> "Field":
        """A field wider than the word is the whole word."""
        bits = min(checked_integer("bits", bits, 1, most), layout.bits)
        return cls(bits, layout.bits - bits if one_of("side", side, "high", "low") == "high" else 0, side)

    @property
    def mask(self) -> Any:
        return u64(2**self.bits - 1)

    @property
    def affects(self) -> str:
        if self.side == "high":
            return "Any simulation: the high bits decide every uniform that is drawn."
        return "Code that uses the low bits: x % n, coin flips by x & 1, hashing, raw bytes."

    def __str__(self) -> str:
        end = "highest" if self.side == "high" else "lowest"
        return f"the {end} bit" if self.bits == 1 else f"the {end} {self.bits} bits"

    def digits(self, block: Block) -> NDArray[np.uint8]:
        """The field of each word, if it has at most 8 bits."""
        return _digits(block.narrow, u64(self.shift), self.mask, np.empty(len(block), np.uint8))

    def points(self, block: Block, dimensions: int = 1, stride: int = 1) -> Words:
        """Disjoint tuples of fields, from every `stride`-th word, each joined into one number."""
        out = np.empty(len(block) // (dimensions * stride), np.uint64)
        return _points(block.narrow, u64(self.shift), self.mask, u64(self.bits), dimensions, stride, out)


class Histogram:
    """Counts in one byte a cell, which keeps a large table in the cache, with carries into a full one."""

    counters = ("_carried",)

    def __init__(self, cells: int) -> None:
        self._bytes, self._carried = np.zeros(cells, np.uint8), np.zeros(cells, np.int64)

    @property
    def parts(self) -> tuple[NDArray[np.uint8], Counts]:
        """For a kernel that calls `count_cells`."""
        return self._bytes, self._carried

    @property
    def counts(self) -> Counts:
        self.settle()
        return self._carried

    def add(self, cells: NDArray[Any]) -> None:
        _count_cells(cells, *self.parts)

    def settle(self) -> None:
        self._carried += self._bytes
        self._bytes[:] = 0


@helper
def count_cells(cells: NDArray[Any], low: NDArray[np.uint8], carried: Counts) -> None:
    for index in range(len(cells)):
        cell = cells[index]
        count = np.uint8(low[cell] + np.uint8(1))
        low[cell] = count
        if count == 0:
            carried[cell] += 256


@kernel
def _count_cells(cells: NDArray[Any], low: NDArray[np.uint8], carried: Counts) -> None:
    count_cells(cells, low, carried)


class Buffer:
    """Gathers items from successive blocks into rows of a fixed length."""

    def __init__(self, length: int, dtype: type[np.generic]) -> None:
        self._row: NDArray[Any] = np.empty(length, dtype)
        self.filled = 0

    @property
    def partial(self) -> NDArray[Any]:
        return self._row[: self.filled]

    def rows(self, items: NDArray[Any]) -> NDArray[Any]:
        """The rows that `items` complete, as a 2-D array that the caller may overwrite."""
        length = len(self._row)
        count = (self.filled + len(items)) // length
        if count == 0:
            self._row[self.filled : self.filled + len(items)] = items
            self.filled += len(items)
            return np.empty((0, length), self._row.dtype)
        used = count * length - self.filled
        if count == 1:
            full, self._row = self._row, np.empty_like(self._row)
        else:
            full = np.empty(count * length, self._row.dtype)
            full[: self.filled] = self.partial
        full[self.filled :] = items[:used]
        self.filled = len(items) - used
        self._row[: self.filled] = items[used:]
        return full.reshape(count, length)


@kernel
def add_counts(cells: Words, counts: Counts) -> None:
    for cell in cells:
        counts[cell] += 1


@kernel
def _digits(words: NDArray[Any], shift: int, mask: int, out: NDArray[np.uint8]) -> NDArray[np.uint8]:
    for index in range(len(words)):
        out[index] = (u64(words[index]) >> shift) & mask
    return out


@kernel
def _points(
    words: NDArray[Any], shift: int, mask: int, bits: int, dimensions: int, stride: int, out: Words
) -> Words:
    if dimensions == 1 and stride == 1:  # this form vectorises
        for index in range(len(out)):
            out[index] = (words[index] >> shift) & mask
        return out
    step = u64(dimensions * stride)
    for start in range(0, len(out), 256):  # a pass per coordinate, over a piece that stays in the cache
        piece = out[start : start + 256]
        piece[:] = 0
        for axis in range(dimensions):
            first, place = u64(start) * step + u64(axis * stride), bits * u64(dimensions - 1 - axis)
            for index in range(len(piece)):
                piece[index] |= ((words[first + u64(index) * step] >> shift) & mask) << place
    return out
