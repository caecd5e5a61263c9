"""Birthday spacings: points on a lattice have too many equal gaps."""

import math

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.duplicates import count_repeats, sort_uniform
from mcvalidate.families.generator.checks.stores import Buffer
from mcvalidate.families.generator.checks.views import Field
from mcvalidate.stats import nulls

MIN_CELL_BITS = 24
MAX_POINTS = 1 << 24


@register("check", "birthday-spacings")
class BirthdaySpacings:
    """Repeated values among the gaps between sorted points.

    A point joins `bits` from each of `dimensions` words, taken `stride` apart. A sample has as many
    points as make 4 repeats expected, or `points` if that is fewer; the samples' counts are summed.
    Null distribution: Poisson, whose error is of order 4/points; the mean is corrected for that, so it stays
    right however many samples are summed.
    Catches every kind of linear congruence. Blind to well-scrambled output.
    Source: Marsaglia (1985); L'Ecuyer and Simard (2001), "On the performance of birthday spacings tests".
    """

    cause = "The outputs lie on a lattice, as those of congruential and lagged-Fibonacci generators do."
    counters = ("_repeats", "_samples")

    def __init__(
        self,
        layout: Layout,
        dimensions: int = 1,
        bits: int = 32,
        side: str = "high",
        stride: int = 1,
        points: int = 1 << 22,
    ) -> None:
        self._dimensions = checked_integer("dimensions", dimensions, 1, 64)
        self._stride = checked_integer("stride", stride, 1, 2**14 // dimensions)
        self._field = Field.of(layout, bits, side, 64 // dimensions)
        self._cell_bits = dimensions * self._field.bits
        if self._cell_bits < MIN_CELL_BITS:
            raise ValueError(f"dimensions times bits must be at least {MIN_CELL_BITS}")
        most = round(2 ** ((self._cell_bits + 4) / 3))
        self._points = min(checked_integer("points", points, 256, MAX_POINTS), most)
        self._buffer = Buffer(self._points, np.uint32 if self._cell_bits <= 32 else np.uint64)
        self._repeats = self._samples = 0
        self.needs = self._points * dimensions * stride
        self.affects = self._field.affects
        if stride > 1:
            self.affects = (
                f"Code that takes every {stride}th output, such as a loop over a grid of that width."
            )

    def update(self, block: Block) -> None:
        samples = self._buffer.rows(self._field.points(block, self._dimensions, self._stride))
        if len(samples):
            self._repeats += repeated_spacings(samples, self._cell_bits)
            self._samples += len(samples)

    def results(self) -> list[Evidence]:
        if not self._samples:
            return [Evidence(log_p=None, detail=f"needs {self._points:,} points, a little more data")]
        mean = self._samples * expected_repeats(self._points, 2**self._cell_bits)
        apart = f", {self._stride} words apart," if self._stride > 1 else ""
        return [
            Evidence(
                statistic=self._repeats,
                log_p=nulls.two_sided(*nulls.poisson_tails(self._repeats, mean)),
                n=self._samples * self._points,
                detail=f"{self._dimensions}-tuples of {self._field}{apart} have {self._repeats:,} repeated "
                f"spacings, against {mean:,.1f} expected.",
                data={"observed": [self._repeats], "expected": [mean]},
            )
        ]


def repeated_spacings(samples: Array, cell_bits: int) -> int:
    """Count, over the rows, the spacings round the circle that equal another. Overwrites `samples`."""
    for row in samples:
        ordered = sort_uniform(row, cell_bits)
        np.subtract(ordered[1:], ordered[:-1], out=row[:-1])
        row[-1] = (int(ordered[0]) - int(ordered[-1])) % 2**cell_bits
    return count_repeats(samples)


def expected_repeats(points: int, cells: int) -> float:
    """Inclusion-exclusion over equal pairs, triples and so on, of spacings with a Dirichlet distribution."""
    return sum(
        (-1) ** size
        * math.comb(points, size)
        * math.perm(points - 1, size - 1)
        / (size * cells ** (size - 1))
        for size in (2, 3, 4)
    )
