"""Do the intervals cover as often as they say?"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.core.arguments import checked_real
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.estimator.checks.asymptotics import UNJUDGED, EstimatorCheck, if_asymptotic
from mcvalidate.families.estimator.checks.errors import Measure, diagnosis
from mcvalidate.families.estimator.data import Deterministic, Estimates, Replications, span
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import POWER, measured, plain, proportion, showing, strongest

AFFECTS = "Whoever acts on the intervals: narrow ones give false certainty, and wide ones waste draws."
_NARROW = (
    "The confidence intervals are too narrow or off centre: a wrong quantile or variance, correlated draws, "
    "or an ignored bias."
)
_WIDE = (
    "The confidence intervals are too wide: a wrong quantile, a lost divisor, or a standard error that "
    "ignores a variance reduction."
)


def band(level: float, atom: float = 0.0) -> tuple[float, float]:
    """The coverages that pass: 0.93 to 0.97 at 0.95. Those of a discrete estimate jump by part of an atom."""
    slack = 0.02 * math.sqrt(level * (1 - level) / (0.95 * 0.05))
    jump = max(0.0, atom / 6 - slack / 2)  # the slack takes in small ones
    return max(0, level - slack - min(jump, 0.05)), min(1, level + min(slack, 0.4 * (1 - level)) + jump)


@register("check/estimator", "estimator/coverage")
class Coverage(EstimatorCheck):
    """How many intervals hold the truth, against a band round the level or against the exact coverage.

    The count is binomial, and pooling sizes only thins its tails (Hoeffding, 1956). Without a truth, each
    size's own centre stands in, which tests the width against the dispersion. A standard error stands for a
    normal confidence interval. If over four fifths of the misses fall on one side, that is a note. Catches
    90% or 99% in place of 95%. Blind to intervals that are right on average and wrong for each sample.
    """

    affects, essential = AFFECTS, UNJUDGED

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        exact = None if self.claim.coverage is None else self._exact
        return coverage(estimates, self.claim.level, exact, self.claim.conservative)

    def _exact(self, n: int) -> float:
        known = self.claim.coverage(n) if callable(self.claim.coverage) else self.claim.coverage
        return min(max(checked_real("coverage", known, -1e-9, 1 + 1e-9), 0.0), 1.0)

    def rules_out(self, data: Estimates | Deterministic, alpha: float) -> list[str]:
        if isinstance(data, Deterministic) or not _has_bars(data.reference):
            return []
        is_exact = self.claim.coverage is not None
        judged = [data.reference] if is_exact else data.late
        allowed = [self._exact(data.reference.n)] * 2 if is_exact else _band_of(judged, self.claim.level)
        # On the arcsine scale a proportion has the same standard error everywhere.
        z = nulls.normal_quantile(math.log(alpha / 2 / len(data.by_size))) + POWER
        angles = np.arcsin(np.sqrt(allowed)) + np.array([-z, z]) / (2 * math.sqrt(sum(map(len, judged))))
        low, high = np.sin(angles.clip(0, math.pi / 2)) ** 2
        limits = [f"below {math.floor(1000 * low) / 1000:.1%}"] if low > 0.001 else []
        if high < 0.999 and not self.claim.conservative:
            limits.append(f"above {math.ceil(1000 * high) / 1000:.1%}")
        return [f"a coverage {' or '.join(limits)} at {span(judged)}"] if limits else []


def coverage(
    estimates: Estimates,
    level: float,
    exact: Callable[[int], float] | None = None,
    conservative: bool = False,
) -> list[Evidence]:
    if not _has_bars(estimates.reference):
        return [
            Evidence(log_p=None, detail="needs an estimator that returns an interval or a standard error")
        ]
    targets = {reps: exact(reps.n) if exact else level for reps in estimates.by_size}
    misses = {reps: _misses(reps, level, targets[reps], estimates.tolerance) for reps in targets}
    hits = {reps: len(reps) - sum(sides) for reps, sides in misses.items()}
    bands = {reps: (target, target) if exact else band(level, reps.atom) for reps, target in targets.items()}
    if conservative:
        bands = {reps: (low, 1.0) for reps, (low, _) in bands.items()}

    def outside(by_size: Sequence[Replications]) -> Measure:
        (observed, error), (low, high) = _coverage(by_size, hits), _pooled(by_size, bands)
        # Only on the side that it ends up: passing through the band is no improvement.
        return low - observed if _coverage(judged, hits)[0] < level else observed - high, error

    judged = [estimates.reference] if exact else estimates.late
    groups = [[reps] for reps in hits] if exact else [judged[start:] for start in range(len(judged))]
    tries = [_count(group, hits, bands, targets[group[0]]) for group in groups]
    worst = showing(tries[groups.index(judged)].comparisons, strongest(tries))
    data = measured(*_coverage(judged, hits), "target", targets[judged[0]]) | {
        "sizes": [reps.n for reps in hits],
        "replications": [len(reps) for reps in hits],
        "coverage": plain(count / len(reps) for reps, count in hits.items()),
        "low": plain(low for low, _ in bands.values()),
        "high": plain(high for _, high in bands.values()),
    }
    worst = replace(worst, cause=diagnosis(estimates) or worst.cause, data=data)
    if exact:
        return [worst]
    return [if_asymptotic(worst, estimates, outside), *([] if conservative else [_sides(judged, misses)])]


def _has_bars(reps: Replications) -> bool:
    return reps.ends is not None or reps.standard_errors is not None


def _misses(reps: Replications, level: float, target: float, tolerance: float) -> tuple[int, int]:
    """How many intervals lie below and above the truth, on the reading of both that is kindest."""
    intervals = [] if reps.ends is None else [reps.ends]
    if (errors := reps.standard_errors) is not None:
        # An error from a few batches is right on average, though each one needs Student's quantile.
        sides = np.array([-1, 1]) * special.ndtri((1 + level) / 2)
        intervals = [
            reps.values[:, None] + sides * np.reshape(size, (-1, 1))
            for size in (errors, np.mean(errors**2) ** 0.5)
        ]
    centres = np.array([reps.values.mean(), np.median(reps.values)])
    if reps.truth is not None:
        centres = np.unique(centres.clip(reps.truth - tolerance, reps.truth + tolerance))
    counts = [
        (int(np.sum(ends[:, 1] + reps.floor < centre)), int(np.sum(ends[:, 0] - reps.floor > centre)))
        for ends in intervals
        for centre in centres
    ]
    return min(counts, key=lambda sides: abs(sum(sides) - (1 - target) * len(reps)))


def _sides(by_size: Sequence[Replications], misses: dict[Replications, tuple[int, int]]) -> Evidence:
    below, above = np.sum([misses[reps] for reps in by_size], axis=0).tolist()
    is_one_sided = any(reps.ends is not None and np.isinf(reps.ends).any() for reps in by_size)
    return Evidence(
        label="sides",
        log_p=0.0 if is_one_sided else nulls.binomial_test(below, below + above, 0.2, 0.8),
        statistic=below / max(below + above, 1),
        n=below + above,
        detail=f"at {span(by_size)}, {below:,} intervals lie below the truth and {above:,} above it",
        cause="Skewed draws, a bias, or ends that come from different quantiles.",
        affects="Whoever uses one end alone as a confidence bound.",
        harmless=True,
    )


def _pooled(by_size: Sequence[Replications], bands: dict[Replications, tuple[float, float]]) -> list[float]:
    return (
        np.average([bands[reps] for reps in by_size], axis=0, weights=list(map(len, by_size)))
        .clip(0, 1)
        .tolist()
    )


def _band_of(by_size: Sequence[Replications], level: float) -> list[float]:
    return _pooled(by_size, {reps: band(level, reps.atom) for reps in by_size})


def _coverage(by_size: Sequence[Replications], hits: dict[Replications, int]) -> tuple[float, float]:
    count, total = sum(hits[reps] for reps in by_size), sum(map(len, by_size))
    smoothed = (count + 1) / (total + 2)
    return count / total, math.sqrt(smoothed * (1 - smoothed) / total)


def _count(
    by_size: Sequence[Replications],
    hits: dict[Replications, int],
    bands: dict[Replications, tuple[float, float]],
    target: float,
) -> Evidence:
    count, total = sum(hits[reps] for reps in by_size), sum(map(len, by_size))
    low, high = _pooled(by_size, bands)
    centre = "the centre of the estimates" if by_size[0].truth is None else "the truth"
    wanted = f"{low:.2%}" if low == high else f"{low:.1%} to {high:.1%}"
    return Evidence(
        log_p=nulls.binomial_test(count, total, low, high),
        statistic=count / total,
        n=total,
        detail=f"at {span(by_size)}, {count / total:.2%} of {total:,} intervals cover {centre}, "
        f"where {wanted} should",
        cause=_NARROW if count / total < (low + high) / 2 else _WIDE,
        comparisons=[proportion(f"the coverage at {span(by_size)}", count, total, target, (low, high))],
    )
