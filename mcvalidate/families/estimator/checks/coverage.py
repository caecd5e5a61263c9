"""Do the intervals cover as often as they say?"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array, checked_real
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.estimator.allowances import band
from mcvalidate.families.estimator.checks.asymptotics import UNJUDGED, EstimatorCheck, if_asymptotic
from mcvalidate.families.estimator.checks.errors import Measure, diagnosis, typical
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
_NOISY = (
    "The standard error is right on average but varies, as one from few batches or events does. Use "
    "Student's quantile with it, or more batches, or return the interval itself."
)
_CENTRE = "The median of the estimates is covered as often as is claimed. Give the exact truth to settle it."
_PLAUSIBLE = math.log(1e-3)


@register("check/estimator", "estimator/coverage")
class Coverage(EstimatorCheck):
    """How many intervals hold the truth, against a band round the level or against the exact coverage.

    The count is binomial, and pooling sizes only thins its tails (Hoeffding, 1956). Without a truth, each
    size's own centre stands in, which tests the width against the dispersion. A standard error stands for a
    normal confidence interval. If those miss the level although the standard error is right on average, that
    is a note, and so it is if over four fifths of the misses fall on one side. Catches 90% or 99% in place of
    95%. Blind to intervals that are right on average and wrong for each sample.
    """

    affects, essential = AFFECTS, UNJUDGED

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        exact = None if self.claim.coverage is None else self._exact
        return coverage(estimates, self.claim.level, exact, self.claim.conservative)

    def without_randomness(self, estimates: Estimates) -> list[Evidence]:
        is_unmet = self.claim.coverage is not None and not estimates.reference.has_bars
        return self.statistics(estimates) if is_unmet else []

    def _exact(self, n: int) -> float:
        known = self.claim.coverage(n) if callable(self.claim.coverage) else self.claim.coverage
        return min(max(checked_real("coverage", known, -1e-9, 1 + 1e-9), 0.0), 1.0)

    def rules_out(self, data: Estimates | Deterministic, alpha: float) -> list[Bound]:
        if isinstance(data, Deterministic) or not data.reference.has_bars:
            return []
        if self.statistics(data)[0].harmless:  # its own intervals are not what was held to the band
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
        target = allowed[0] if is_exact else self.claim.level
        error = max(target - low, 0.0 if self.claim.conservative else high - target)
        sentence = f"a coverage {' or '.join(limits)} at {span(judged)}"
        return [Bound("the coverage", float(error), sentence)] if limits else []


def coverage(
    estimates: Estimates,
    level: float,
    exact: Callable[[int], float] | None = None,
    conservative: bool = False,
) -> list[Evidence]:
    if not estimates.reference.has_bars:
        unmet = "A coverage is claimed, and the estimator returns no interval or standard error."
        needs = "needs an estimator that returns an interval or a standard error"
        return [Evidence(log_p=None, detail=needs, undecided=unmet if exact else "")]
    targets = {reps: exact(reps.n) if exact else level for reps in estimates.by_size}
    # The report is of its own intervals. It fails only if every other reading of them is wrong too.
    readings = {reps: _readings(reps, level, estimates.tolerance) for reps in targets}
    hits = {reps: len(reps) - sum(own) for reps, (own, *_) in readings.items()}
    misses = {
        reps: min(readings[reps], key=lambda sides: abs(sum(sides) - (1 - target) * len(reps)))
        for reps, target in targets.items()
    }
    kindest = {reps: len(reps) - sum(sides) for reps, sides in misses.items()}
    bands = {reps: (target, target) if exact else band(level, reps.atom) for reps, target in targets.items()}
    if conservative:
        bands = {reps: (low, 1.0) for reps, (low, _) in bands.items()}

    def outside(by_size: Sequence[Replications]) -> Measure:
        (observed, error), (low, high) = _coverage(by_size, kindest), _pooled(by_size, bands)
        # Only on the side that it ends up: passing through the band is no improvement.
        return low - observed if _coverage(judged, kindest)[0] < level else observed - high, error

    judged = [estimates.reference] if exact else estimates.late
    groups = [[reps] for reps in hits] if exact else [judged[start:] for start in range(len(judged))]
    tries, others = (
        [_count(group, counts, bands, targets[group[0]], estimates.tolerance) for group in groups]
        for counts in (hits, kindest)
    )
    worst = showing(tries[groups.index(judged)].comparisons, strongest(tries))
    own, excused = worst.log_p or 0.0, strongest(others).log_p or 0.0
    data = measured(*_coverage(judged, hits), "target", targets[judged[0]]) | {
        "sizes": [reps.n for reps in hits],
        "replications": [len(reps) for reps in hits],
        "coverage": plain(count / len(reps) for reps, count in hits.items()),
        "low": plain(low for low, _ in bands.values()),
        "high": plain(high for _, high in bands.values()),
    }
    worst = replace(worst, cause=diagnosis(estimates) or worst.cause, data=data)
    if own < _PLAUSIBLE < excused:
        is_noisy = estimates.reference.standard_errors is not None
        worst = replace(worst, harmless=True, cause=_NOISY if is_noisy else _CENTRE)
    else:
        worst = replace(worst, log_p=max(own, excused))
        worst = _with_bias(worst, judged, level, estimates.tolerance) if own < _PLAUSIBLE else worst
        worst = worst if exact else if_asymptotic(worst, estimates, outside)
    own_misses = {reps: own for reps, (own, *_) in readings.items()}
    return [worst] if exact or conservative else [worst, _sides(judged, own_misses)]


def _intervals(reps: Replications, level: float) -> list[Array]:
    """Its own, and then those of the root mean square of its standard errors."""
    if (errors := reps.standard_errors) is None:
        return [] if reps.ends is None else [reps.ends]
    sides = np.array([-1, 1]) * special.ndtri((1 + level) / 2)
    sizes = errors, np.mean(errors**2) ** 0.5
    return [reps.values[:, None] + sides * np.reshape(size, (-1, 1)) for size in sizes]


def _missed(reps: Replications, ends: Array, centre: float) -> tuple[int, int]:
    """How many intervals lie below it, and how many above."""
    return int(np.sum(ends[:, 1] + reps.floor < centre)), int(np.sum(ends[:, 0] - reps.floor > centre))


def _readings(reps: Replications, level: float, tolerance: float) -> list[tuple[int, int]]:
    """The misses of each kind of interval. The mean, or else the median, stands in for an inexact truth."""
    centres = np.array([reps.values.mean(), np.median(reps.values)])
    if reps.truth is not None:
        centres = centres.clip(reps.truth - tolerance, reps.truth + tolerance)
    return [_missed(reps, ends, centre) for ends in _intervals(reps, level) for centre in centres]


def _with_bias(item: Evidence, by_size: Sequence[Replications], level: float, tolerance: float) -> Evidence:
    """Names a bias as the cause if most of the excess misses would go with it."""
    last, misses, centred = by_size[-1], 0, 0
    for reps in by_size:
        misses += sum(_readings(reps, level, tolerance)[0])
        centred += sum(_missed(reps, _intervals(reps, level)[0], reps.values.mean()))
    bias, expected = float(last.errors.mean()), (1 - level) * sum(map(len, by_size))
    is_large = abs(bias) > tolerance + typical(last.deviations, last)[0] / 2
    if not (is_large and max(centred - expected, 0) < (misses - expected) / 2):
        return item
    return replace(
        item,
        detail=f"{item.detail}: they miss because of a bias, of {bias:.3g} at n = {last.n:,}",
        cause="The intervals are off centre, since the estimates are biased.",
        data={**item.data, "explained_by": "bias"},
    )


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
    tolerance: float,
) -> Evidence:
    count, total = sum(hits[reps] for reps in by_size), sum(map(len, by_size))
    low, high = _pooled(by_size, bands)
    centre = "the value within the tolerance that is nearest their mean" if tolerance else "the truth"
    centre = "the centre of the estimates" if by_size[0].truth is None else centre
    quantity = f"the coverage at {span(by_size)}" + f", of {centre}" * (centre != "the truth")
    wanted = f"{low:.2%}" if low == high else f"{low:.1%} to {high:.1%}"
    return Evidence(
        log_p=nulls.binomial_test(count, total, low, high),
        statistic=count / total,
        n=total,
        detail=f"at {span(by_size)}, {count / total:.2%} of {total:,} intervals cover {centre}, "
        f"where {wanted} should",
        cause=_NARROW if count / total < (low + high) / 2 else _WIDE,
        comparisons=[proportion(quantity, count, total, target, (low, high))],
    )
