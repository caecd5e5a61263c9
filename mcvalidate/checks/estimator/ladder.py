"""An estimator's replications at each size, as the checks read them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcvalidate.core import nulls
from mcvalidate.core.arguments import Array
from mcvalidate.core.result import Evidence

# The key of `Evidence.data` for how many standard errors of evidence there are that a defect fades with n.
SETTLING = "settling"


@dataclass(frozen=True, eq=False)
class Rung:
    n: int
    values: Array
    ends: Array | None = None  # a row (low, high) for each value
    truth: float | None = None
    floor: float = 0.0  # differences up to this are rounding

    def __len__(self) -> int:
        return len(self.values)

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
    def mode(self) -> tuple[float, float]:
        """The commonest error, and the share of the replications that repeat it."""
        errors, counts = np.unique(self.errors, return_counts=True)
        return float(errors[counts.argmax()]), float(counts.max() - 1) / len(self)

    @property
    def atom(self) -> float:
        return self.mode[1]

    def _beyond_rounding(self, differences: Array) -> Array:
        return differences - differences.clip(-self.floor, self.floor)


@dataclass(frozen=True)
class Ladder:
    rungs: Sequence[Rung]  # by ascending size
    rate: float
    origin: Rung | None = None  # the first rung of the ladder that this one was climbed from

    @cached_property
    def anchor(self) -> Rung:
        """The largest size that has every replication. Larger ones have fewer."""
        return [rung for rung in self.rungs if len(rung) >= self._full][-1]

    @cached_property
    def late(self) -> list[Rung]:
        """The sizes at which claims about large n are judged: from a quarter of the anchor upwards."""
        return [rung for rung in self.rungs if 4 * rung.n + 3 >= self.anchor.n]

    @cached_property
    def earlier(self) -> Rung:
        """A sixteenth of the anchor, or as near as there is."""
        return [self.rungs[0], *(rung for rung in self.rungs if 16 * rung.n <= self.anchor.n)][-1]

    @cached_property
    def regular(self) -> list[Rung]:
        """Without the small size that gets extra replications, which is there only to test a lack of bias."""
        return [rung for rung in self.rungs if len(rung) <= self._full]

    @cached_property
    def grain(self) -> float:
        """An error that may be due to the points' last bit: SciPy's Sobol points have 30.

        Only a spread that falls much faster than n^-1/2 can come down so far.
        """
        first, last = self.rungs[0], self.anchor
        early, late = (float(np.median(np.abs(rung.deviations))) for rung in (first, last))
        fast = late < early * (first.n / last.n) ** 0.75 and first is not last
        return 2**-26 * abs(last.truth or 0.0) * fast

    @property
    def _full(self) -> int:
        return min(len(rung) for rung in self.rungs[:2])

    def starved(self, rung: Rung) -> bool:
        """Whether many replications saw none of a rare event, and so gave the same value as at any size."""
        error, share = rung.mode
        if share < 0.2 or (error == 0 and rung.truth is not None):
            return False
        usual = [float(other.values[other.errors == other.mode[0]][0]) for other in (self.rungs[0], rung)]
        fading = self.rungs[-1].atom < 0.96 * self.rungs[0].atom
        return usual[0] == usual[1] and (fading or usual[0] in (0, 1))


def strongest(evidence: Sequence[Evidence]) -> Evidence:
    """The most significant of several tries, corrected for their number."""
    best = min(evidence, key=lambda item: item.log_p or 0.0)
    return replace(best, log_p=nulls.best_of(best.log_p or 0.0, len(evidence)))


def plain(values: Iterable[float]) -> list[float | None]:
    """For `Evidence.data`: six digits, and no NaN."""
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in values]


def measured(estimate: float, standard_error: float, better: str, target: float | None = None) -> dict:
    """The keys by which two reports are compared, and estimates are set against their targets."""
    numbers = {"estimate": estimate, "standard_error": standard_error, "target": target}
    known = {key: float(value) for key, value in numbers.items() if value is not None}
    return {key: value if math.isfinite(value) else None for key, value in known.items()} | {"better": better}


def span(rungs: Sequence[Rung]) -> str:
    return f"n = {rungs[0].n:,}" + f" to {rungs[-1].n:,}" * (len(rungs) > 1)
