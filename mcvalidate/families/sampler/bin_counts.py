"""The bin counts of one marginal or projection of a sampler's draws."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mcvalidate.families.sampler.grid import Grid
from mcvalidate.targets.distribution import Array, Distribution, Precision

_LONG = 2**18  # draws, beyond which a table of buckets pays
_BUCKETS = 2**17
_LISTED = 64  # more labels than this are spoken of by their order
_NAMED = 4  # and up to so many are each named
_DENSE = 2**40  # within which integers of a short range are counted one by one


class _Buckets:
    """Equal buckets, most of which hold no edge. A draw in one of those is counted without a search."""

    def __init__(self, edges: Array, low: float, high: float) -> None:
        self._low, self._factor, self._size = low, _BUCKETS / (high - low), len(edges)
        held = self._of(edges)
        self._cells = 1 + np.searchsorted(held, np.arange(_BUCKETS + 1)).astype(np.int32)
        self._cells[held] = 0

    def _of(self, x: Array) -> Array:
        """It never falls as x rises, however it rounds."""
        return ((x - self._low) * self._factor).clip(0, _BUCKETS).astype(np.intp)

    def count(self, block: Array) -> tuple[Array, Array]:
        """How many of the easy draws are at most each edge, and the other draws."""
        cells = self._cells.take(self._of(block))
        counts = np.bincount(cells, minlength=self._size + 2)
        return np.cumsum(counts[1:-1]), block[cells == 0]


class BinCounts:
    """Every draw is counted into the grid. The costly checks read only the first ones, which are `kept`."""

    def __init__(self, dist: Distribution, precision: Precision, grid: Grid, kept: Array) -> None:
        self.dist, self.precision, self.grid, self.kept = dist, precision, grid, kept
        self._counts = np.zeros(len(grid.edges) + 1, dtype=np.int64)
        self.extremes = kept[:1].repeat(2)

    def update(self, block: Array) -> None:
        least, most = block.min(), block.max()
        self.extremes = np.array([min(self.extremes[0], least), max(self.extremes[1], most)])
        self._counts[-1] += len(block)
        if block.dtype == np.int64 and least > -_DENSE and most < min(_DENSE, least + len(block)):
            at_most = np.concatenate([[0], np.cumsum(np.bincount(block - least if least else block))])
            self._counts[:-1] += at_most[self.grid.edges.clip(least - 1, most) - least + 1]
            return
        if self.n > _LONG and self._buckets:
            counts, block = self._buckets.count(block)
            self._counts[:-1] += counts
        # A block fits in the cache, where sorting it and looking up the edges beats a search for each draw.
        self._counts[:-1] += np.searchsorted(np.sort(block), self.grid.edges, side="right")

    @cached_property
    def _buckets(self) -> "_Buckets | None":
        if self.dist.integer:
            return None
        low, high = self.grid.edges[self.grid.at_levels([0.01, 0.99])]
        if not 1e-290 < high - low < np.inf:
            return None
        buckets = _Buckets(self.grid.edges, low, high)
        some = self.kept[:1024]
        return buckets if len(buckets.count(some)[1]) < len(some) / 3 else None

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

    @property
    def distances(self) -> Array:
        """How far the empirical CDF lies outside its allowed range, at each edge."""
        seen = self.at_most / self.n
        return np.maximum(np.maximum(seen - self.grid.most, self.grid.least - seen), 0)

    def counts(self, breaks: Array) -> Array:
        """The draws in each cell. `breaks` are the indices of its bin edges in the grid."""
        return np.diff(np.concatenate([[0], self.at_most[breaks], [self.n]]))

    def describe(self, breaks: Array | list[int], cell: int) -> str:
        return describe_cell(self.dist, self.precision, self.grid.edges[breaks], cell)


def describe_cell(dist: Distribution, precision: Precision, edges: Array, cell: int) -> str:
    if dist.labels is not None:
        first = int(edges[cell - 1]) + 1 if cell else 0
        last = int(edges[cell]) if cell < len(edges) else len(dist.labels) - 1
        if 0 <= first <= last < len(dist.labels) and last - first < _LISTED:
            if last - first < _NAMED:
                return f"equal to {' or '.join(map(dist.show, range(first, last + 1)))}"
            return f"among {dist.show(first)} to {dist.show(last)}"
        if last < 0:
            return f"below {dist.show(0)}"
    left, is_in = _edge(dist, precision, edges[max(cell - 1, 0)])
    right, is_out = _edge(dist, precision, edges[min(cell, len(edges) - 1)])
    if cell == len(edges):
        return f"{'at or ' * is_in}above {left}"
    if cell == 0:
        return f"{'at or ' * (not is_out)}below {right}"
    if right == (dist.show(edges[cell - 1] + 1) if dist.integer else left):
        return f"at the value {right}"
    return f"in {'(['[is_in]}{left}, {right}{'])'[is_out]}"


def _edge(dist: Distribution, precision: Precision, edge: float) -> tuple[str, bool]:
    """Edges step off an atom by a rounding error. This gives the atom, and whether the edge is below it."""
    text = dist.show(edge)
    if dist.integer:
        return text, False
    low, high = replace(precision, printed=(0.0, 0.0)).window(dist, np.array([edge]), 4)
    value = 0.0 if low[0] <= 0 <= high[0] else float(text)
    return dist.show(value), bool(edge < value <= high[0])
