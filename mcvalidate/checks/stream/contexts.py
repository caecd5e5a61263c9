"""Does a symbol depend on the ones before it? Counts of overlapping tuples, and two tests on them."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.checks.stream.evidence import product_sum_log_p
from mcvalidate.checks.stream.fields import Counts
from mcvalidate.core import nulls
from mcvalidate.core.jit import kernel

MIN_SYMBOLS = 8192
_PIECE = 2048


@dataclass(frozen=True)
class Term:
    """A product with one basis function per symbol, the newest last. Function 0 is the constant."""

    functions: tuple[int, ...]
    z: float
    log_p: float


class ContextTable:
    """Counts every run of `order` symbols. `basis` has orthonormal rows under `law`, the first constant."""

    def __init__(self, law: NDArray[np.float64], basis: NDArray[np.float64], order: int) -> None:
        self._law, self._basis, self._order = law, basis, order
        self._counts = np.zeros(len(law) ** order, np.int64)
        self._tail: NDArray[np.uint8] = np.empty(0, np.uint8)
        self.n = 0

    def add(self, symbols: NDArray[np.uint8]) -> None:
        joined = np.concatenate([self._tail, symbols])
        windows = max(0, len(joined) - self._order + 1)
        _count_windows(joined, windows, np.uint32(len(self._law)), self._order, self._counts)
        self._tail = joined[windows:].copy()
        self.n += windows

    def fit(self) -> tuple[int, nulls.Fit]:
        """The G test of the next symbol after each context, at the longest order that the counts support.

        The symbols that follow a context are independent draws, so each row is a multinomial.
        """
        order = self._supported(float(self._law.min()), 1.5 * nulls.MIN_EXPECTED)
        return order, nulls.g_test(self._marginal(order).reshape(-1, len(self._law)), self._law)

    def strongest_term(self) -> Term:
        """The product of basis functions whose mean is furthest from 0, allowing for the search.

        Terms that involve the newest symbol are orthogonal martingales. Those with few factors are the
        likelier flaws, so each number of factors gets an equal part of the Bonferroni bound.
        """
        base = len(self._law)
        order = self._supported(1 / base, 4)
        sums: NDArray[Any] = self._marginal(order).astype(np.float64)
        for _ in range(order):
            sums = self._basis @ sums.reshape(-1, base).T  # transforms the last axis and moves it first
        sums = sums.ravel()
        terms = []
        for members in _by_factor_count(base, order):
            index = int(members[np.argmax(np.abs(sums[members]))])
            z = float(sums[index]) / math.sqrt(self.n)
            terms.append((product_sum_log_p(z, self.n) + math.log(len(members) * order), index, z))
        log_p, index, z = min(terms)
        return Term(tuple(map(int, np.unravel_index(index, (base,) * order))), z, min(log_p, 0.0))

    def _supported(self, probability: float, expected: float) -> int:
        return max(1, min(self._order, int(math.log(expected / self.n) / math.log(probability))))

    def _marginal(self, order: int) -> Counts:
        return self._counts.reshape(-1, len(self._law) ** order).sum(axis=0)


@cache
def _by_factor_count(base: int, order: int) -> list[NDArray[np.intp]]:
    factors = np.where(np.arange(base) > 0, 1, -order).astype(np.int8)  # the newest symbol must take part
    for _ in range(order - 1):
        factors = np.add.outer(np.arange(base) > 0, factors).ravel()
    return [np.flatnonzero(factors == count) for count in range(1, order + 1)]


@kernel
def _count_windows(symbols: NDArray[np.uint8], windows: int, base: int, order: int, counts: Counts) -> None:
    """Cell numbers are built by vector passes: a rolling index would be one long dependency chain."""
    cells = np.empty(_PIECE, np.uint32)
    for start in range(0, windows, _PIECE):
        size = min(_PIECE, windows - start)
        cells[:] = 0
        for offset in range(order):
            source = symbols[start + offset : start + offset + size]
            for index in range(size):
                cells[index] = np.uint32(cells[index] * base) + np.uint32(source[index])
        for index in range(size):
            counts[cells[index]] += 1
