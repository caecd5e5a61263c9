"""Collisions: do values repeat as often as chance says, no more and no less?"""

import math

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.digits import as_count
from mcvalidate.core.jit import i64, kernel, trailing_zeros, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.duplicates import count_repeats
from mcvalidate.families.generator.checks.stores import Buffer
from mcvalidate.families.generator.checks.vectors import LANES, range_mask
from mcvalidate.families.generator.checks.views import Field
from mcvalidate.stats import nulls

SCATTER = 0x9E3779B97F4A7C15  # odd, so multiplying by it permutes the cells
MAX_POINTS = 1 << 25
_PIECE = 1024
_TOO_FEW = "The output is a one-to-one function of a state no larger than itself, so it cannot repeat."
_TOO_MANY = (
    "The output takes far fewer values than it claims: the state is small, or its map is not one-to-one."
)


@register("check", "collisions")
class Collisions:
    """How many points fall in a cell that is already taken.

    A point joins `bits` from each of `dimensions` words. Only a scattered 1 in 2^`sieve` of the cells
    is watched, so that `points` of memory span a far longer stream. Null distribution: the count is a sum of
    independent Bernoulli variables (Vatutin and Mikhailov, 1982), so Poisson tails at its exact mean
    are conservative. Catches small states: too few repeats if the output is one-to-one, too many if
    it misses values. Blind to order. Source: Knuth, TAOCP 2, 3.3.2 I; the sieve is O'Neill's (2018).
    """

    affects = (
        "Hashing, unique identifiers, and any simulation whose run is long beside the generator's state."
    )
    needs = 64
    counters = ("_collisions", "_samples", "_offered")  # a stream's last, partial sample is left out

    def __init__(
        self,
        layout: Layout,
        dimensions: int = 1,
        bits: int = 32,
        side: str = "high",
        sieve: int = 0,
        points: int = 1 << 20,
    ) -> None:
        self._dimensions = checked_integer("dimensions", dimensions, 1, 64)
        self._field = Field.of(layout, bits, side, 64 // dimensions)
        self._cell_bits = dimensions * self._field.bits
        if self._cell_bits < 16:
            raise ValueError("dimensions times bits must be at least 16")
        self._sieve = min(checked_integer("sieve", sieve, 0, 32), self._cell_bits - 16)
        self._cells = 2 ** (self._cell_bits - self._sieve)
        # In a crowded table the Poisson bound would lose its power.
        self._points = min(checked_integer("points", points, 256, MAX_POINTS), self._cells // 4)
        self._buffer = Buffer(self._points, np.uint32 if self._cells <= 2**32 else np.uint64)
        self._collisions = self._samples = self._offered = 0

    def update(self, block: Block) -> None:
        whole_words = self._dimensions == 1 and self._field.bits == block.layout.bits
        points = block.narrow if whole_words else self._field.points(block, self._dimensions)
        self._offered += len(points)
        if self._sieve:
            points = _sift(points, u64(64 - self._cell_bits), u64(self._sieve))
        samples = self._buffer.rows(points)
        self._collisions += count_repeats(samples)
        self._samples += len(samples)

    def results(self) -> list[Evidence]:
        rest = self._buffer.partial
        count = self._collisions + count_repeats(rest[None])
        mean = self._samples * expected_collisions(self._points, self._cells)
        mean += expected_collisions(len(rest), self._cells)
        if not mean and self._offered >> self._sieve > 1 and not len(rest):
            return [Evidence(log_p=None, detail=f"needs {self._points:,} points in one stream")]
        lower, upper = nulls.poisson_tails(count, mean) if mean else (0.0, 0.0)
        return [
            Evidence(
                statistic=count,
                log_p=nulls.two_sided(lower, upper),
                n=self._offered,
                detail=f"{self._dimensions}-tuples of {self._field} repeat {count:,} times, "
                f"against {as_count(mean)} expected.",
                cause=_TOO_FEW if lower < upper else _TOO_MANY,
                data={"observed": [count], "expected": [mean]},
            )
        ]


def expected_collisions(points: int, cells: int) -> float:
    """points - cells (1 - (1 - 1/cells)^points), as its binomial series, in which nothing cancels."""
    return math.fsum((-1) ** size * math.comb(points, size) / cells ** (size - 1) for size in range(2, 16))


@kernel
def _sift(points: Array, spare: int, sieve: int) -> Words:
    kept = np.empty(len(points), np.uint64)
    multiplier, limit, count = u64(SCATTER) << spare, u64(1) << (u64(64) - sieve), u64(0)
    scattered = np.empty(_PIECE, np.uint64)
    for start in range(0, len(points), _PIECE):
        piece = points[start : start + _PIECE]
        for index in range(len(piece)):
            scattered[index] = u64(piece[index]) * multiplier
        for first in range(0, len(piece), LANES):
            chosen = range_mask(scattered, first, u64(0), limit - u64(1))
            while chosen:
                place = first + i64(trailing_zeros(chosen))
                if place >= len(piece):
                    break
                kept[count] = scattered[place] >> spare
                count += u64(1)
                chosen &= chosen - u64(1)
    return kept[:count]
