"""An estimator's replications at each size, as the checks read them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcvalidate.core.arguments import Array


@dataclass(frozen=True, eq=False)
class Replications:
    """The estimates from independent calls at one sample size."""

    n: int
    values: Array
    ends: Array | None = None  # a row (low, high) for each value
    truth: float | None = None
    floor: float = 0.0  # differences up to this are rounding
    standard_errors: Array | None = None  # if those, and not `ends`, were returned

    def __len__(self) -> int:
        return len(self.values)

    @property
    def has_bars(self) -> bool:
        return self.ends is not None or self.standard_errors is not None

    @cached_property
    def deviations(self) -> Array:
        return self._beyond_rounding(self.values - np.median(self.values))

    @cached_property
    def errors(self) -> Array:
        """From the truth, or without one from the median."""
        return self.deviations if self.truth is None else self._beyond_rounding(self.values - self.truth)

    @cached_property
    def variance(self) -> float:
        return float(self.deviations.var(ddof=1)) if len(self) > 1 else 0.0

    @cached_property
    def atom(self) -> float:
        """The proportion of the replications that repeat the commonest value."""
        return float(np.unique(self.deviations, return_counts=True)[1].max() - 1) / len(self)

    def _beyond_rounding(self, differences: Array) -> Array:
        return differences - differences.clip(-self.floor, self.floor)


@dataclass(frozen=True, eq=False)
class Estimates:
    by_size: Sequence[Replications]  # by ascending size
    rate: float
    tolerance: float = 0.0  # how far the truth may be off
    may_grow: bool = False  # larger sizes can be had
    provisional: str = ""  # why a violation here refutes no claim about large n

    @cached_property
    def reference(self) -> Replications:
        """The reference sample size: the largest that has every replication. Larger ones have fewer."""
        return [reps for reps in self.by_size if len(reps) >= self._full][-1]

    @cached_property
    def largest(self) -> list[Replications]:
        """From the reference size upwards."""
        return list(self.by_size[self.by_size.index(self.reference) :])

    @cached_property
    def late(self) -> list[Replications]:
        """The sizes at which asymptotic claims are judged: from a quarter of the reference size upwards."""
        return [reps for reps in self.by_size if 4 * reps.n + 3 >= self.reference.n]

    @cached_property
    def recent(self) -> list[Replications]:
        """From a sixteenth of the reference size upwards, or as near as there is."""
        return list(self.by_size[self.by_size.index(self.before(self.reference)) :])

    def before(self, reps: Replications, factor: int = 16) -> Replications:
        """A size that much smaller, or as near as there is."""
        return [self.by_size[0], *(other for other in self.by_size if factor * other.n <= reps.n)][-1]

    @property
    def can_show_decay(self) -> bool:
        return self.by_size[-1].n >= 4 * self.by_size[0].n

    @property
    def is_wide(self) -> bool:
        """Whether the sizes are far enough apart to tell a slow rate from a slow start."""
        return self.by_size[-1].n >= 64 * self.by_size[0].n

    @cached_property
    def regular(self) -> list[Replications]:
        """Without the small size that gets extra replications, which is there only to measure a bias."""
        return [reps for reps in self.by_size if len(reps) <= self._full]

    @cached_property
    def resolution(self) -> float:
        """An error that may be due to the points' last bit: SciPy's Sobol points have 30.

        Only a dispersion that falls much faster than n^-1/2 can come down so far.
        """
        first, last = self.by_size[0], self.reference
        early, late = (float(np.median(np.abs(reps.deviations))) for reps in (first, last))
        fast = late < early * (first.n / last.n) ** 0.75 and first is not last
        return 2**-26 * abs(last.truth or 0.0) * fast

    @property
    def _full(self) -> int:
        return min(len(reps) for reps in self.by_size[:2])


@dataclass(frozen=True)
class Deterministic:
    """One value at each size, from an estimator that uses no randomness."""

    estimates: Estimates
    exact = True  # nothing is left to chance, so it spends no alpha


@dataclass(frozen=True)
class OffGrid:
    """Replications at prime sizes, each just above one of those in `estimates`."""

    estimates: Estimates
    by_size: Sequence[Replications]


@dataclass(frozen=True)
class Baseline:
    """What an estimator's efficiency is measured against: replications, or n times a variance."""

    estimates: Estimates
    baseline: Replications | float


def span(by_size: Sequence[Replications]) -> str:
    return f"n = {by_size[0].n:,} to {by_size[-1].n:,}" if len(by_size) > 1 else f"n = {by_size[0].n:,}"
