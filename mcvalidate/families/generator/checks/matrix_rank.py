"""The rank over GF(2) of square matrices of bits."""

import math

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel, trailing_zeros, u64
from mcvalidate.core.limits import Cost
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.evidence import fit_evidence
from mcvalidate.families.generator.checks.stores import Buffer, Counts
from mcvalidate.families.generator.checks.views import BitView
from mcvalidate.stats import nulls

_CLASSES = 5  # short of full rank by 0, 1, 2, 3, or more
_STEPS_A_SECOND = 3e11


@register("check", "matrix-rank")
class MatrixRank:
    """How far square matrices of the stream's bits, or of its `low_bits`, fall short of full rank.

    Statistics: the worst matrix, and G on the shortfalls of all. Null distribution: exact, from the count of
    matrices of each rank, with Bonferroni's bound; χ² once 20 are expected per class.
    Catches GF(2)-linear structure in any combination of bits, up to about `size` bits of state.
    Blind to larger states. Source: Marsaglia and Tsay (1985).
    """

    cause = "Some bits are XORs of earlier ones, as in shift registers and xorshifts, or have a short period."
    affects = (
        "Work that is linear over GF(2), such as binary matrices, coding and hashing. "
        "Most other simulations do not feel it."
    )
    counters = ("_shortfalls",)

    def __init__(self, layout: Layout, size: int = 256, low_bits: int | None = None) -> None:
        self._size = checked_integer("size", size, 64, 1 << 14)
        if size % 64:
            raise ValueError(f"size must be a multiple of 64, not {size}")
        self._view = BitView(layout, low_bits, unit=64)
        self._buffer = Buffer(size * size // 64, np.uint64)
        self.cost = Cost(size * size // 4, size**3 / _STEPS_A_SECOND)
        self._shortfalls = np.zeros(size + 1, np.int64)
        self.needs = self._view.words_for(size * size // 64)

    def update(self, block: Block) -> None:
        matrices = self._buffer.rows(self._view.packed(block))
        if len(matrices):
            count_shortfalls(matrices.reshape(len(matrices), self._size, -1), self._shortfalls)

    def results(self) -> list[Evidence]:
        size, n = self._size, int(self._shortfalls.sum())
        if not n:
            return [Evidence(log_p=None, detail="needs a little more data to fill one matrix")]
        worst = int(np.flatnonzero(self._shortfalls)[-1])
        log_pmf = shortfall_log_pmf(size)
        pmf = np.exp(log_pmf[:_CLASSES])
        pmf[-1] = np.exp(np.logaddexp.reduce(log_pmf[_CLASSES - 1 :]))
        counts = np.add.reduceat(self._shortfalls, np.arange(_CLASSES))
        return [
            Evidence(
                label="lowest",
                statistic=size - worst,
                log_p=nulls.best_of(float(np.logaddexp.reduce(log_pmf[worst:])), n),
                n=n,
                detail=f"The lowest rank of {n:,} matrices of {size} by {size} bits from {self._view} is "
                f"{size - worst}; chance leaves one at most a few short.",
            ),
            fit_evidence(
                counts, pmf, f"The ranks of {n:,} matrices", lambda short: f"rank {size - short}", label="law"
            ),
        ]


def shortfall_log_pmf(size: int) -> Array:
    """log P(rank = size - s) = -s² log 2 + 2 Q(size) - 2 Q(s) - Q(size - s), Q(k) = Σ log(1 - 2^-i) to k."""
    partial = np.concatenate(
        [[0], np.cumsum(np.log1p(-np.ldexp(1.0, -np.minimum(np.arange(1, size + 1), 1000))))]
    )
    short = np.arange(size + 1)
    return -(short**2) * math.log(2) + 2 * partial[size] - 2 * partial - partial[::-1]


@kernel
def count_shortfalls(matrices: Words, shortfalls: Counts) -> None:
    """Gaussian elimination on columns of words, so that the inner loop is a long vector."""
    size, width = matrices.shape[1:]
    columns = np.empty((width, size), np.uint64)
    chosen = np.empty(size, np.uint64)
    for matrix in matrices:
        for row in range(size):
            for word in range(width):
                columns[word, row] = matrix[row, word]
        short = 0
        for row in range(size):
            first = 0
            while first < width and columns[first, row] == 0:
                first += 1
            if first == width:
                short += 1
                continue
            pivot, below = trailing_zeros(columns[first, row]), columns[first, row + 1 :]
            for index in range(len(below)):
                chosen[index] = u64(0) - ((below[index] >> pivot) & u64(1))
            for word in range(first, width):
                pattern, below = columns[word, row], columns[word, row + 1 :]
                for index in range(len(below)):
                    below[index] ^= pattern & chosen[index]
        shortfalls[short] += 1
