"""The draws of a new sampler and of a reference, counted at the same edges."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mcvalidate.families.sampler.grid import MIN_EXPECTED, far_enough_apart
from mcvalidate.families.sampler.sample import fingerprints
from mcvalidate.targets.by_example import Numbers
from mcvalidate.targets.distribution import Array, Distribution, Precision, widened

FREQUENCY = "how often the value occurs in both samples together"


class Pair:
    """The counts of two samples at edges that their first draws, pooled, have fixed."""

    def __init__(
        self, kept: tuple[Array, Array], dist: Distribution, precision: Precision, cells: int
    ) -> None:
        """Of `dist`, only how its values are rounded and shown is used."""
        self.kept, self.dist, self.precision, self.cells = kept, dist, precision, cells
        self.ordered = [np.sort(side) for side in kept]
        pooled = np.sort(np.concatenate(self.ordered), kind="stable")  # which only has to merge two runs
        extremes = 2 ** np.arange(max(len(pooled) // cells, 1).bit_length()) - 1
        places = np.r_[extremes, np.arange(1, cells) * len(pooled) // cells, len(pooled) - 1 - extremes]
        places = np.union1d(places, np.searchsorted(pooled, pooled[places]) - 1).clip(0)
        values = np.unique(pooled[places])
        self.edges = np.unique(precision.window(dist, values, 2)[1])
        down, up = np.searchsorted(pooled, precision.window(dist, self.edges), "right")
        self.near = (up - down) / len(pooled)  # the proportion of draws that rounding could carry across each
        self.coarse = np.full(len(self.edges), precision.uniform_error)
        if precision.half_error and not dist.integer:
            lower, upper = pooled[[len(pooled) // 4, 3 * len(pooled) // 4]]
            down, up = widened(self.edges, precision.half_error * (upper - lower))
            within = np.searchsorted(pooled, up, "right") - np.searchsorted(pooled, down)
            self.coarse += np.minimum(within / len(pooled), precision.half_error)
        self.counts = np.zeros((2, len(self.edges) + 1), dtype=np.int64)

    def update(self, side: int, block: Array) -> None:
        ordered = self.ordered[side] if block is self.kept[side] else np.sort(block)
        self.counts[side] += np.append(np.searchsorted(ordered, self.edges, side="right"), len(block))

    @property
    def sizes(self) -> tuple[int, int]:
        return int(self.counts[0, -1]), int(self.counts[1, -1])

    @property
    def levels(self) -> Array:
        """The pooled CDF at each edge."""
        return self.counts.sum(axis=0)[:-1] / sum(self.sizes)

    @property
    def slack(self) -> Array:
        """How far apart the two CDFs may truly be at each edge."""
        return 2 * self.near + self.precision.cdf_tolerance + self.coarse

    def table(self, breaks: Array) -> Array:
        return np.diff(self.counts[:, np.r_[breaks, -1]], prepend=0)

    def partition(self, cells: int) -> Array:
        """Edges that are clear of rounding, and that leave the smaller sample enough draws in each cell."""
        lightest = max(0.9 / cells if cells < 64 else 0.5 / cells, MIN_EXPECTED / min(self.sizes))
        clear = np.flatnonzero(self.slack < 0.1 * math.sqrt(lightest / min(self.sizes)))
        return far_enough_apart(self.levels, clear, lightest)


@dataclass(frozen=True)
class Marks:
    """A number for each of the first draws of each sample, which is equal only for equal draws."""

    sides: Sequence[Array]
    are_exact: bool  # the draws are not rounded, so two samplers of one distribution give the same ones
    are_whole: bool  # they are of more than the one number that a marginal shows

    @staticmethod
    def of(new: Array, old: Array) -> "Marks | None":
        are_exact = all(own.dtype.kind in "biu" for own in (new, old))
        if new[:1].size == old[:1].size == 1:
            if not are_exact:
                return None
            return Marks([own.ravel().astype(np.int64) for own in (new, old)], are_exact, are_whole=False)
        sides = [own for own in map(fingerprints, (new, old)) if own is not None]
        return Marks(sides, are_exact, are_whole=True) if len(sides) == 2 else None


@dataclass(frozen=True)
class TwoSamples:
    pairs: Mapping[str, Pair]  # by marginal or projection
    precision: Precision  # of the new sampler
    calls: tuple[Sequence[int], Sequence[int]]  # the sizes of each sampler's first calls
    width: int  # the numbers in a draw
    reader: Numbers  # which names them, and says how many were picked by the draws or might have been
    rows: tuple[Array, Array] | None  # the first draws of each, if they have many coordinates
    rounding: float  # of those rows, relative
    marks: Marks | None
