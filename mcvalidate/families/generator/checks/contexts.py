"""Does a symbol depend on the ones before it? Counts of overlapping tuples, and two tests on them."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.jit import kernel, u32
from mcvalidate.families.generator.checks.stores import Counts, Histogram, count_cells
from mcvalidate.families.generator.checks.walsh import walsh_hadamard
from mcvalidate.stats import nulls

MIN_SYMBOLS = 8192
_PIECE = 2048


@dataclass(frozen=True)
class Term:
    """A product with one basis function per symbol, the newest last. Function 0 is the constant."""

    functions: tuple[int, ...]
    z: float
    log_p: float


class WindowCounts:
    """Counts every run of `order` symbols below `base`. In a cell's number the newest is the last digit."""

    counters = ("_counts", "n")

    def __init__(self, base: int, order: int) -> None:
        self._base, self._order = base, order
        self._counts = Histogram(base**order)
        self._tail: NDArray[np.uint8] = np.empty(0, np.uint8)
        self.n = 0

    def add(self, symbols: NDArray[np.uint8]) -> None:
        joined = np.concatenate([self._tail, symbols])
        windows = max(0, len(joined) - self._order + 1)
        _count_windows(joined, windows, self._base, self._order, *self._counts.parts)
        self._tail = joined[windows:].copy()
        self.n += windows

    def supported(self, probability: float, expected: float) -> int:
        """The longest order at which a run of symbols of this probability is still `expected` so often."""
        return max(1, min(self._order, int(math.log(expected / self.n) / math.log(probability))))

    def marginal(self, order: int) -> Counts:
        """The counts of the newest `order` symbols."""
        return self._counts.counts.reshape(-1, self._base**order).sum(axis=0)


class ContextTable(WindowCounts):
    """Window counts with their distribution. `basis` has orthonormal rows under `pmf`, the first constant."""

    def __init__(self, pmf: Array, basis: Array, order: int) -> None:
        super().__init__(len(pmf), order)
        self._pmf, self._basis = pmf, basis

    def fit(self) -> tuple[int, nulls.Fit]:
        """The G test of the next symbol after each context, at the longest order that the counts support.

        The symbols that follow a context are independent draws, so each row is a multinomial.
        """
        order = self.supported(float(self._pmf.min()), 1.5 * nulls.MIN_EXPECTED)
        return order, nulls.g_test(self.marginal(order).reshape(-1, len(self._pmf)), self._pmf)

    def strongest_term(self) -> Term:
        """The product of basis functions whose mean is furthest from 0, allowing for the search.

        Terms that involve the newest symbol are orthogonal martingales. Those with few factors are the
        likelier flaws, so each number of factors gets an equal part of the Bonferroni bound.
        """
        base = len(self._pmf)
        order = self.supported(1 / base, 4)
        scores = self._sums(self.marginal(order).astype(np.float64), order)
        # A product of rare classes is huge when it occurs at all, and then a few windows make its sum.
        # So each score is shrunk, as in Bernstein's bound, by the most that one window can add.
        largest = tuple(np.abs(self._basis).max(axis=1).tolist())
        factors, counts = _factor_counts(base, order)
        scores /= math.sqrt(self.n)
        indices, shrunk = _strongest(scores, _steps(largest, order), 1 / math.sqrt(self.n), factors, order)
        terms = [
            (nulls.normal_two_sided(size) + math.log(count * order), index, float(scores[index]))
            for index, size, count in zip(indices.tolist(), shrunk.tolist(), counts, strict=True)
        ]
        log_p, index, z = min(terms)
        return Term(tuple(map(int, np.unravel_index(index, (base,) * order))), z, min(log_p, 0.0))

    def _sums(self, counts: Array, order: int) -> Array:
        """Of every product of basis functions, over the windows."""
        for _ in range(order):
            counts = self._basis @ counts.reshape(-1, len(self._pmf)).T  # transforms the last axis to first
        return counts.ravel()


class ParityTable(ContextTable):
    """For symbols of fair bits. Function m is the sign of the parity of the bits under the mask m."""

    def __init__(self, bits: int, order: int) -> None:
        values = np.arange(2**bits)
        parities = np.bitwise_count(values[:, None] & values) % 2
        super().__init__(np.full(2**bits, 0.5**bits), 1.0 - 2.0 * parities, order)

    def _sums(self, counts: Array, order: int) -> Array:
        return walsh_hadamard(counts)


@cache
def _factor_counts(base: int, order: int) -> tuple[NDArray[np.int8], list[int]]:
    """Each term's number of factors, or 0 if it is left out, and how many terms have 1, 2 and so on."""
    factors = np.where(np.arange(base) > 0, 1, -order).astype(np.int8)  # the newest symbol must take part
    for _ in range(order - 1):
        factors = np.add.outer(np.arange(base) > 0, factors).ravel()
    factors = factors.clip(0)
    return factors, np.bincount(factors, minlength=order + 1)[1:].tolist()


@lru_cache(maxsize=256)
def _steps(largest: tuple[float, ...], order: int) -> Array:
    """The most that one window adds to each term. Empty if that is 1 for all."""
    return (
        np.empty(0) if max(largest) == 1 else reduce(np.multiply.outer, [np.array(largest)] * order).ravel()
    )


@kernel
def _strongest(scores: Array, steps: Array, scale: float, factors: Array, order: int) -> tuple[Counts, Array]:
    """For each number of factors from 1 on, the term whose shrunk score is largest, and that score."""
    indices, best = np.zeros(order + 1, np.int64), np.full(order + 1, -1.0)
    for index in range(len(scores)):
        size, count = abs(scores[index]), factors[index]
        if size > best[count]:  # shrinking only lowers it
            size /= math.sqrt(1 + size * (steps[index] if len(steps) else 1.0) * scale)
            if size > best[count]:
                indices[count], best[count] = index, size
    return indices[1:], best[1:]


@kernel
def _count_windows(
    symbols: NDArray[np.uint8], windows: int, base: int, order: int, low: NDArray[np.uint8], carried: Counts
) -> None:
    """Cell numbers are built by vector passes: a rolling index would be one long dependency chain."""
    cells, triples = np.empty(_PIECE, np.uint32), np.empty(_PIECE + order, np.uint32)
    single, radix = order % 3, u32(base)
    cube = u32(base**3)
    for start in range(0, windows, _PIECE):
        size = min(_PIECE, windows - start)
        piece = symbols[start : start + size + order - 1]
        for index in range(len(piece) - 2):
            triples[index] = u32(u32(u32(piece[index] * radix) + piece[index + 1]) * radix) + piece[index + 2]
        cells[:] = 0
        for offset in range(single):
            source = piece[offset:]
            for index in range(size):
                cells[index] = u32(cells[index] * radix) + source[index]
        for offset in range(single, order, 3):
            digits = triples[offset:]
            for index in range(size):
                cells[index] = u32(cells[index] * cube) + digits[index]
        count_cells(cells[:size], low, carried)
