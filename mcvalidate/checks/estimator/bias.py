"""Is the estimator right on average, or at least in the limit?"""

import itertools
import math
from dataclasses import replace

from scipy import optimize

from mcvalidate.checks.estimator import deterministic
from mcvalidate.checks.estimator.asymptotics import (
    PRE_ASYMPTOTIC,
    UNJUDGED,
    EstimatorCheck,
)
from mcvalidate.checks.mean_test import MeanTest
from mcvalidate.checks.reporting import measured, plain, showing, strongest
from mcvalidate.core import nulls
from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.data.estimates import Deterministic, Estimates, Replications

AFFECTS = "Every answer is off in the same direction, and averaging more runs does not help."
_LASTING = "A wrong formula, weight or reference value, a truncation, or a flawed generator or sampler."
_FADING = (
    "An off-by-one in a count or divisor, or a ratio or fitted coefficient: consistent, but not unbiased."
)
_PACE = 0.75  # of the claimed rate; the rate check is stricter wherever the bias dominates the error


@register("check/estimator", "estimator/bias")
class Bias(EstimatorCheck):
    """The mean error: zero at every size if so declared, and otherwise vanishing as n grows.

    The p-value is a betting bound on the mean. Catches a lasting bias of about 0.7% of one draw's standard
    deviation, and a bias of order 1/n where none is allowed. Blind to a bias that only outcomes never seen
    would reveal. Source: Waudby-Smith and Ramdas (2024).
    """

    affects, essential, needs_events = AFFECTS, UNJUDGED, True

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        return bias(estimates, self.claim.unbiased)

    def without_randomness(self, estimates: Estimates) -> list[Evidence]:
        return deterministic.limit(estimates, self.claim.unbiased)

    def rules_out(self, data: Estimates | Deterministic, alpha: float) -> list[str]:
        if isinstance(data, Deterministic):
            return deterministic.rules_out(data.estimates)
        if data.anchor.truth is None:
            return []
        limit, n = min((mean_test(data, reps).largest_mean(alpha), reps.n) for reps in data.late)
        largest = 1.05 * max(limit, data.anchor.floor, data.resolution)
        return [f"a bias above {largest:.2g} at n = {n:,}"] if math.isfinite(limit) else []


def bias(estimates: Estimates, unbiased: bool) -> list[Evidence]:
    truth = estimates.anchor.truth
    if truth is None:
        return [Evidence(log_p=None, detail="needs the true value")]
    tests = {reps: mean_test(estimates, reps) for reps in estimates.by_size}
    tries = _zero(tests, estimates.resolution) if unbiased else _vanishing(estimates, tests)
    last = tests[estimates.by_size[-1]]
    data = measured(truth + last.mean, last.standard_error, "target", truth) | {
        "sizes": [reps.n for reps in tests],
        "bias": plain(test.mean for test in tests.values()),
        "bias_errors": plain(test.standard_error for test in tests.values()),
    }
    if not tries:
        return [Evidence(log_p=None, detail="needs two sizes a factor of 4 apart, or unbiased=True")]
    worst = showing(tries[0].comparisons, strongest(tries))
    return [replace(worst, data={**data, **worst.data})]


def mean_test(estimates: Estimates, reps: Replications) -> MeanTest:
    power = 2 * min(estimates.rate, 0.5)
    larger = [other.variance * (other.n / reps.n) ** power for other in estimates.by_size if other.n > reps.n]
    # Half, so that the noise in those variances costs no power.
    return MeanTest(reps.errors, max(larger, default=0.0) / 2)


def _seen(reps: Replications, test: MeanTest) -> str:
    return f"at n = {reps.n:,} the mean error is {test.mean:.3g} ± {test.standard_error:.2g}"


def _compared(reps: Replications, test: MeanTest, allowed: float) -> list[Comparison]:
    quantity, truth = f"the mean estimate at n = {reps.n:,}", reps.truth or 0.0
    mean = float(reps.values.mean())
    return [Comparison(quantity, mean, test.standard_error, truth, tolerance=allowed + reps.floor)]


def _zero(tests: dict[Replications, MeanTest], resolution: float) -> list[Evidence]:
    first, *_, last = [*tests.values()] * 2
    cause = _FADING if abs(last.mean) < abs(first.mean) / 2 - 3 * first.standard_error else _LASTING
    return [
        Evidence(
            log_p=test.outside(-resolution, resolution),
            statistic=test.mean,
            n=len(reps),
            detail=f"{_seen(reps, test)}, where an unbiased estimator has none",
            cause=cause,
            comparisons=_compared(reps, test, resolution),
        )
        for reps, test in reversed(tests.items())
    ]


def _vanishing(estimates: Estimates, tests: dict[Replications, MeanTest]) -> list[Evidence]:
    tries, unsteady = [], _unsteady([tests[reps] for reps in estimates.late])
    for reps in reversed([reps for reps in estimates.by_size if reps.n >= estimates.anchor.n]):
        earlier = [other for other in estimates.by_size if 16 * other.n <= reps.n][-3:]
        earlier = earlier or [other for other in estimates.by_size if 4 * other.n <= reps.n][:1]
        if not earlier:
            continue
        # A bias may change sign, so it is enough that it has fallen since any one of the earlier sizes.
        shrinks = {other: (other.n / reps.n) ** (_PACE * estimates.rate) for other in earlier}
        log_p = max(_fallen(tests[other], tests[reps], shrink) for other, shrink in shrinks.items())
        log_p = max(log_p, tests[reps].outside(-estimates.resolution, estimates.resolution))
        before = earlier[-1]
        allowed = max(estimates.resolution, *(by * abs(tests[other].mean) for other, by in shrinks.items()))
        tries.append(
            Evidence(
                log_p=nulls.best_of(log_p, 2),
                statistic=tests[reps].mean,
                n=len(reps),
                detail=f"{_seen(reps, tests[reps])} and {_seen(before, tests[before])}; "
                f"a bias must vanish, here to at most {shrinks[before]:.2g} of its size",
                cause=_LASTING,
                comparisons=_compared(reps, tests[reps], allowed),
                data={
                    PRE_ASYMPTOTIC: max(_speeding_up([before, reps, estimates.by_size[-1]], tests), unsteady)
                },
            )
        )
    return tries


def _fallen(early: MeanTest, late: MeanTest, shrink: float) -> float:
    """Log p for |late| <= shrink |early|, at the size of the early bias that best explains both samples."""

    def surprise(size: float) -> float:
        late_part = min(late.above(shrink * size), late.below(-shrink * size))
        return -late_part - max(early.below(size), early.above(-size))

    low, high = abs(early.mean), abs(late.mean) / shrink
    if high <= low:
        return 0.0
    best = optimize.minimize_scalar(lambda t: surprise(low + t * (high - low)), bounds=(0, 1))
    return -min(float(best.fun), surprise(low), surprise(high))


def _speeding_up(by_size: list[Replications], tests: dict[Replications, MeanTest]) -> float:
    """How far the last bias is below the power law through the first two, as when a strong prior fades."""
    first, middle, last = (abs(tests[reps].mean) for reps in by_size)
    noise = math.hypot(*(tests[reps].standard_error for reps in by_size[1:]))
    if by_size[1] is by_size[2] or not first or not noise:
        return 0.0
    steps = math.log(by_size[2].n / by_size[1].n) / math.log(by_size[1].n / by_size[0].n)
    return round((0.95 * middle * min(1.0, middle / first) ** steps - last) / noise, 2)


def _unsteady(tests: list[MeanTest]) -> float:
    """How clearly the bias drops or changes sign from one size to the next, as it does when bins move."""
    drops = [
        (0.75 * abs(early.mean) - math.copysign(1, early.mean) * late.mean) / noise
        for early, late in itertools.pairwise(tests)
        if (noise := math.hypot(early.standard_error, late.standard_error))
    ]
    return round(max(drops, default=0.0), 2)
