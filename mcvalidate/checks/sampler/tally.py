"""All that the checks know of one number drawn many times."""

from functools import cached_property

import numpy as np

from mcvalidate.checks.sampler.grid import Grid
from mcvalidate.checks.sampler.law import Array, Law, Precision


class Tally:
    """Every draw is counted into the grid. The costly checks read only the first ones, which are `kept`."""

    def __init__(self, law: Law, precision: Precision, grid: Grid, kept: Array) -> None:
        self.law, self.precision, self.grid, self.kept = law, precision, grid, kept
        self._counts = np.zeros(len(grid.edges) + 1, dtype=np.int64)
        self.extremes = kept[:1].repeat(2)

    def update(self, block: Array) -> None:
        # A block fits in the cache, where sorting it and looking up the edges beats a search for each draw.
        ordered = np.sort(block)
        self.extremes = np.array([min(self.extremes[0], ordered[0]), max(self.extremes[1], ordered[-1])])
        self._counts += np.append(np.searchsorted(ordered, self.grid.edges, side="right"), len(ordered))

    @property
    def n(self) -> int:
        return int(self._counts[-1])

    @property
    def at_most(self) -> Array:
        """How many draws were at most each edge."""
        return self._counts[:-1]

    @cached_property
    def ordered(self) -> Array:
        return np.sort(self.kept)

    def counts(self, cuts: Array) -> Array:
        """The draws in each cell that these edges bound."""
        return np.diff(np.r_[0, self.at_most[cuts], self.n])


def describe_cell(law: Law, edges: Array, cell: int) -> str:
    if cell == len(edges):
        return f"above {law.show(edges[-1])}"
    if cell == 0:
        return f"at or below {law.show(edges[0])}"
    left, right = edges[cell - 1 : cell + 1].tolist()
    if law.show(left + 1 if law.integer else left) == law.show(right):
        return f"at the value {law.show(right)}"
    return f"in ({law.show(left)}, {law.show(right)}]"
