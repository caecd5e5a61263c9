"""Draws reduced to coarse ranks. Tests on these need no target: under the null any order is as likely."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from mcvalidate.families.sampler.grid import MIN_EXPECTED
from mcvalidate.stats import bounds
from mcvalidate.stats.nulls import Fit
from mcvalidate.targets.distribution import Array

_LEVELS = np.r_[1 / 1024, 1 / 256, 1 / 64, np.arange(1, 16) / 16, 63 / 64, 255 / 256, 1023 / 1024]


def tied_values(ordered: Array) -> tuple[Array, Array]:
    """The values that occur more than once in a sorted array, and how many further copies each has."""
    same = np.r_[False, ordered[1:] == ordered[:-1], False]
    starts, ends = np.flatnonzero(same[1:] != same[:-1]).reshape(-1, 2).T
    return ordered[starts], ends - starts


class Ranks:
    """Each draw's cell among about twenty that the draws' own quantiles cut."""

    def __init__(self, x: Array, ordered: Array | None = None) -> None:
        ordered = np.sort(x) if ordered is None else ordered
        self.values, self.ordered = x, ordered
        quantiles = ordered[(_LEVELS * len(x)).astype(np.intp)]
        reached = np.searchsorted(ordered, quantiles, side="right")
        # A heavy value gets a cell of its own, so that rare values below it stay apart from it.
        before = np.searchsorted(ordered, quantiles, side="left")
        ends = np.union1d(reached, before[reached - before > len(x) / 16])
        ends = ends[(ends > 0) & (ends < len(x))]
        self.codes = np.zeros(len(x), dtype=np.uint8)
        for start in range(0, len(x), 2**15):
            piece, codes = x[start : start + 2**15], self.codes[start : start + 2**15]
            for edge in ordered[ends - 1]:
                codes += (piece > edge).view(np.uint8)
        self.proportions = np.diff(np.r_[0, ends, len(x)]) / len(x)

    def scores(self, *, magnitude: bool) -> Array:
        """Normal scores, or their squares, with mean 0 and variance 1. All zero if nothing varies."""
        values = special.ndtri(np.cumsum(self.proportions) - self.proportions / 2) ** (2 if magnitude else 1)
        values -= self.proportions @ values
        sd = np.sqrt(self.proportions @ values**2)
        return (values / sd if sd > 1e-9 else 0 * values).astype(np.float32)[self.codes]

    def groups(self, smallest: float) -> list[int]:
        """The first cell of each group, when neighbours are joined until each group has this proportion."""
        starts, filled, left = [0], 0.0, 1.0
        for cell, proportion in enumerate(self.proportions):
            if filled >= smallest and left >= smallest:
                starts, filled = [*starts, cell], 0.0
            filled, left = filled + proportion, left - proportion
        return starts


def joint_fit(columns: Sequence[tuple[Ranks, slice]], n: int) -> Fit:
    """The G test that n draws from each of these slices are independent of each other."""
    if n < 4 * MIN_EXPECTED:
        return Fit(0.0, 0, 0.0, False)
    index: Array = np.zeros(n, dtype=np.uint16)
    for ranks, rows in columns:
        index = index * len(ranks.proportions) + ranks.codes[rows][:n]
    shape = [len(ranks.proportions) for ranks, _ in columns]
    table = np.bincount(index, minlength=int(np.prod(shape))).reshape(shape)
    smallest = max((MIN_EXPECTED / n) ** (1 / len(columns)), 1 / 20 if len(columns) > 2 else 0)
    for axis, (ranks, _) in enumerate(columns):
        table = np.add.reduceat(table, ranks.groups(smallest), axis=axis)
    return bounds.independence(without_empty_margins(table))


def without_empty_margins(table: Array) -> Array:
    for axis in range(table.ndim):
        table = table.compress(table.any(axis=tuple(set(range(table.ndim)) - {axis})), axis)
    return table
