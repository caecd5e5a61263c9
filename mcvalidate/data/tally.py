"""All that the checks know of one number drawn many times."""

from functools import cached_property

import numpy as np

from mcvalidate.data.grid import Grid
from mcvalidate.targets.distribution import Array, Distribution, Precision


class Tally:
    """Every draw is counted into the grid. The costly checks read only the first ones, which are `kept`."""

    def __init__(self, dist: Distribution, precision: Precision, grid: Grid, kept: Array) -> None:
        self.dist, self.precision, self.grid, self.kept = dist, precision, grid, kept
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


def describe_cell(dist: Distribution, edges: Array, cell: int) -> str:
    if cell == len(edges):
        return f"above {dist.show(edges[-1])}"
    if cell == 0:
        return f"at or below {dist.show(edges[0])}"
    left, right = edges[cell - 1 : cell + 1].tolist()
    if dist.show(left + 1 if dist.integer else left) == dist.show(right):
        return f"at the value {dist.show(right)}"
    return f"in ({dist.show(left)}, {dist.show(right)}]"
