"""Do the intervals cover as often as they say?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array, checked_real
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.estimator.allowances import band
from mcvalidate.families.estimator.checks.asymptotics import UNJUDGED, EstimatorCheck, if_asymptotic
from mcvalidate.families.estimator.checks.errors import Measure, diagnosis, mean_error, typical
from mcvalidate.families.estimator.data import Deterministic, Estimates, Replications, span
from mcvalidate.stats import nulls
from mcvalidate.stats.means import MeanTest
from mcvalidate.stats.reporting import POWER, measured, plain, proportion, showing, strongest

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


@dataclass(frozen=True)
class _Counts:
    """The intervals at one size, or at several together."""

    by_size: Sequence[Replications]
    below: int  # of its own intervals, those that lie below the truth
    above: int
    kindest: int  # those that cover, by whichever of the `_readings` comes nearest to the target
    target: float
    band: Sequence[float]  # the least and the greatest coverage that is allowed

    @property
    def total(self) -> int:
        return sum(map(len, self.by_size))

    @property
    def hits(self) -> int:
        return self.total - self.below - self.above


@register("check/estimator", "estimator/coverage")
class Coverage(EstimatorCheck):
    """How many intervals hold the truth, against a band round the level or against the exact coverage.

    The count is binomial, and pooling sizes only thins its tails (Hoeffding, 1956). Without a truth, each
    size's own centre stands in, which tests the width against the dispersion. A standard error stands for a
    normal confidence interval. If those miss the level although the standard error is right on average, that
    is a note, and so it is if over four fifths of the misses fall on one side. Catches 90% or 99% in place of
    95%. Blind to intervals that are right on average and wrong for each sample.
    """

    essential = UNJUDGED
    affects = "Whoever acts on the intervals: narrow ones give false certainty, and wide ones waste draws."

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        is_exact, level, tolerance = self.claim.coverage is not None, self.claim.level, estimates.tolerance
        if not estimates.reference.has_bars:
            unmet = "A coverage is claimed, and the estimator returns no interval or standard error."
            needs = "needs an estimator that returns an interval or a standard error"
            return [Evidence(log_p=None, detail=needs, undecided=unmet if is_exact else "")]
        counts = {reps: self._counted(reps, tolerance) for reps in estimates.by_size}

        def pooled(by_size: Sequence[Replications]) -> _Counts:
            return _pooled([counts[reps] for reps in by_size])

        def outside(by_size: Sequence[Replications]) -> Measure:
            part = pooled(by_size)
            (observed, error), (low, high) = _coverage(part.kindest, part.total), part.band
            # Only on the side that it ends up: passing through the band is no improvement.
            return low - observed if judged.kindest / judged.total < level else observed - high, error

        late, judged = estimates.late, pooled(self._judged(estimates))
        groups = list(counts.values()) if is_exact else [pooled(late[start:]) for start in range(len(late))]
        worst = strongest([_count(group, tolerance) for group in groups])
        # The report is of its own intervals. It fails only if every other reading of them is wrong too.
        kindest = min(nulls.binomial_test(group.kindest, group.total, *group.band) for group in groups)
        own, lenient = worst.log_p or 0.0, nulls.best_of(kindest, len(groups))
        data = measured(*_coverage(judged.hits, judged.total), "target", judged.target) | {
            "sizes": [reps.n for reps in counts],
            "replications": [len(reps) for reps in counts],
            "coverage": plain(part.hits / part.total for part in counts.values()),
            "low": plain(part.band[0] for part in counts.values()),
            "high": plain(part.band[1] for part in counts.values()),
        }
        worst = showing(_count(judged, tolerance).comparisons, worst)
        worst = replace(worst, cause=diagnosis(estimates) or worst.cause, data=data)
        if own < _PLAUSIBLE < lenient:
            is_noisy = estimates.reference.standard_errors is not None
            worst = replace(worst, harmless=True, cause=_NOISY if is_noisy else _CENTRE)
        else:
            worst = replace(worst, log_p=max(own, lenient))
            worst = _with_bias(worst, judged, level, tolerance) if own < _PLAUSIBLE else worst
            worst = worst if is_exact else if_asymptotic(worst, estimates, outside)
            if "explained_by" in worst.data and estimates.may_grow and not is_exact:
                worst = replace(worst, wants_more=True)  # so that larger sizes may convict the bias itself
        return [worst] if is_exact or self.claim.conservative else [worst, _sides(judged)]

    def without_randomness(self, estimates: Estimates) -> list[Evidence]:
        is_unmet = self.claim.coverage is not None and not estimates.reference.has_bars
        return self.statistics(estimates) if is_unmet else []

    def rules_out(self, data: Estimates | Deterministic, alpha: float) -> list[Bound]:
        # If it is a note, its own intervals are not what was held to the band.
        if (
            isinstance(data, Deterministic)
            or not data.reference.has_bars
            or self.statistics(data)[0].harmless
        ):
            return []
        judged = _pooled([self._counted(reps, data.tolerance) for reps in self._judged(data)])
        # On the arcsine scale a proportion has the same standard error everywhere.
        z = nulls.normal_quantile(math.log(alpha / 2 / len(data.by_size))) + POWER
        angles = np.arcsin(np.sqrt(judged.band)) + np.array([-z, z]) / (2 * math.sqrt(judged.total))
        low, high = np.sin(angles.clip(0, math.pi / 2)) ** 2
        limits = [f"below {math.floor(1000 * low) / 1000:.1%}"] if low > 0.001 else []
        if high < 0.999:
            limits.append(f"above {math.ceil(1000 * high) / 1000:.1%}")
        error = max(judged.target - low, 0.0 if self.claim.conservative else high - judged.target)
        sentence = f"a coverage {' or '.join(limits)} at {span(judged.by_size)}"
        return [Bound("the coverage", float(error), sentence)] if limits else []

    def _judged(self, estimates: Estimates) -> list[Replications]:
        return estimates.late if self.claim.coverage is None else [estimates.reference]

    def _counted(self, reps: Replications, tolerance: float) -> _Counts:
        target, exact = self.claim.level, self.claim.coverage
        low, high = band(target, reps.atom)
        if exact is not None:
            known = checked_real("coverage", exact(reps.n) if callable(exact) else exact, -1e-9, 1 + 1e-9)
            low = high = target = min(max(known, 0.0), 1.0)
        readings = _readings(reps, self.claim.level, tolerance)
        nearest = min(map(sum, readings), key=lambda misses: abs(misses - (1 - target) * len(reps)))
        allowed = low, 1.0 if self.claim.conservative else high
        return _Counts([reps], *readings[0], len(reps) - nearest, target, allowed)


def _pooled(parts: Sequence[_Counts]) -> _Counts:
    below, above, kindest = np.sum([(own.below, own.above, own.kindest) for own in parts], axis=0).tolist()
    allowed = np.average([own.band for own in parts], axis=0, weights=[own.total for own in parts])
    by_size = [reps for own in parts for reps in own.by_size]
    return _Counts(by_size, below, above, kindest, parts[0].target, allowed.clip(0, 1).tolist())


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


def _with_bias(item: Evidence, counts: _Counts, level: float, tolerance: float) -> Evidence:
    """Names a bias as the cause if most of the excess misses would go with it."""
    last, misses, expected = counts.by_size[-1], counts.below + counts.above, (1 - level) * counts.total
    centred = sum(sum(_missed(own, _intervals(own, level)[0], own.values.mean())) for own in counts.by_size)
    test = MeanTest(last.errors)
    is_large = abs(test.mean) > tolerance + typical(last.deviations, last)[0] / 2
    if not (is_large and max(centred - expected, 0) < (misses - expected) / 2):
        return item
    return replace(
        item,
        detail=f"a bias makes the intervals miss: {mean_error(last, test)}, and {item.detail}",
        cause="The intervals are off centre, since the estimates are biased.",
        data={**item.data, "explained_by": "bias"},
    )


def _sides(counts: _Counts) -> Evidence:
    by_size, below, above = counts.by_size, counts.below, counts.above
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


def _coverage(count: int, total: int) -> Measure:
    smoothed = (count + 1) / (total + 2)
    return count / total, math.sqrt(smoothed * (1 - smoothed) / total)


def _count(counts: _Counts, tolerance: float) -> Evidence:
    by_size, count, total, (low, high) = counts.by_size, counts.hits, counts.total, counts.band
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
        comparisons=[proportion(quantity, count, total, counts.target, counts.band)],
    )
