"""What checks keep from block to block: counts, rows of a fixed length, and the first words."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block
from mcvalidate.core.jit import helper, i64, kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.result import Evidence

Counts = NDArray[np.int64]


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

    def add(self, cells: Array) -> None:
        _count_cells(cells, *self.parts)

    def settle(self) -> None:
        self._carried += self._bytes
        self._bytes[:] = 0


@helper
def count_cells(cells: Array, low: NDArray[np.uint8], carried: Counts) -> None:
    for index in range(len(cells)):
        cell = cells[index]
        count = np.uint8(low[cell] + np.uint8(1))
        low[cell] = count
        if count == 0:
            carried[cell] += 256


@kernel
def _count_cells(cells: Array, low: NDArray[np.uint8], carried: Counts) -> None:
    count_cells(cells, low, carried)


class Buffer:
    """Gathers items from successive blocks into rows of a fixed length."""

    def __init__(self, length: int, dtype: type[np.generic]) -> None:
        self._row: Array = np.empty(length, dtype)
        self.filled = 0

    @property
    def partial(self) -> Array:
        return self._row[: self.filled]

    def rows(self, items: Array) -> Array:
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
def keep_below(rows: Words, key: int, limit: int) -> int:
    """Thin a sample: move the rows whose column `key` is below `limit` to the front, and count them."""
    kept = u64(0)
    for row in range(len(rows)):
        stays = u64(rows[row, key] < limit)
        for column in range(rows.shape[1]):
            rows[kept, column] = rows[row, column]
        kept += stays
    return i64(kept)


class FirstWords(ABC):
    """A check that solves for a structure in the first `length` words, and again only if there are more."""

    solves = True  # its work comes when it is judged, so that gets a thread

    def __init__(self, length: int) -> None:
        self._words = np.empty(length, np.uint64)
        self._length, self._filled = length, 0
        self._evidence: Evidence | None = None

    @property
    def finished(self) -> bool:
        return self._filled == self._length

    def update(self, block: Block) -> None:
        taken = self._take(block)[: self._length - self._filled]
        if len(taken):
            self._words[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            self._evidence = None

    def results(self) -> list[Evidence]:
        self._evidence = self._evidence or self._measure(self._words[: self._filled])
        if self.finished:
            self._words = np.empty(0, np.uint64)  # a long run has better uses for the memory
        return [self._evidence]

    def _take(self, block: Block) -> Words:
        return block.words

    @abstractmethod
    def _measure(self, words: Words) -> Evidence: ...
