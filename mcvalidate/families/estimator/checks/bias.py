"""Is the estimator right on average, or at least in the limit?"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from scipy import optimize

from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Comparison, Evidence
from mcvalidate.families.estimator.allowances import slowest_rate
from mcvalidate.families.estimator.checks import deterministic
from mcvalidate.families.estimator.checks.asymptotics import UNJUDGED, EstimatorCheck, if_asymptotic
from mcvalidate.families.estimator.checks.errors import Measure, falling, mean_error, shortfall, small_bias
from mcvalidate.families.estimator.checks.trend import SEEN, Trend
from mcvalidate.families.estimator.data import Deterministic, Estimates, Replications, span
from mcvalidate.stats import nulls
from mcvalidate.stats.means import MeanTest
from mcvalidate.stats.reporting import measured, plain, rounded_up, ruled_out, showing, strongest

_LASTING = "A wrong formula, weight or reference value, a truncation, or a flawed generator or sampler."
_DECAYING = (
    "An off-by-one in a count or divisor, or a ratio or fitted coefficient: consistent, but not unbiased."
)
_EXACTNESS = 1e-4  # no bias follows a power of n more closely than this
_FAR_FROM_FAILING = math.log(1e-3)


@register("check/estimator", "estimator/bias")
class Bias(EstimatorCheck):
    """The mean error: zero at every size if so declared, and otherwise falling at the claimed rate.

    The p-value is a betting bound on the mean (Waudby-Smith and Ramdas, 2024). `limit` fits a lasting bias
    plus a power of n to the mean errors. It never fails, but a lasting bias that it finds, or a mean error
    that the z-test rejects and that is not seen to decay, calls for more data and cannot pass. Catches a
    lasting bias of about 0.2% of one draw's standard deviation, and a bias of order 1/n where none is
    allowed. Blind to a bias that only outcomes never seen would reveal.
    """

    essential = UNJUDGED
    affects = "Every answer is off in the same direction, and averaging more runs does not help."

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        truth, unbiased, requested = estimates.reference.truth, self.claim.unbiased, self.claim.bias_to_detect
        if truth is None:
            return [Evidence(log_p=None, detail="needs the true value")]
        trend = Trend(estimates, unbiased)
        tests, last = trend.tests, trend.tests[estimates.by_size[-1]]
        limit = _limit(trend, truth, self.claim.stages > 1 or (trend.is_plain and not unbiased))
        if not (unbiased or estimates.can_show_decay):
            needs = Evidence(log_p=None, detail="needs two sizes a factor of 4 apart, or unbiased=True")
            remedy = "Give sizes a factor of 4 or more apart, or unbiased=True."
            return [needs, replace(limit, remedy=remedy)] if trend.is_in_doubt else [needs]
        data = measured(truth + last.mean, last.standard_error, "target", truth) | {
            "sizes": [reps.n for reps in tests],
            "bias": plain(test.mean for test in tests.values()),
            "bias_errors": plain(test.standard_error for test in tests.values()),
        }
        if unbiased:
            # That claim is of these very sizes, so a redraw may refute it.
            judged = estimates if estimates.may_grow else replace(estimates, provisional="")
            worst = if_asymptotic(_zero(estimates, trend), judged, None)
        else:
            slowness = partial(_slowness, trend, estimates.rate)
            worst = if_asymptotic(_vanishing(estimates, trend), estimates, slowness, 2)
        if (worst.log_p or 0.0) > _FAR_FROM_FAILING:  # so its row is settled as the limit is
            worst = replace(worst, wants_more=worst.wants_more or limit.wants_more)
        return [replace(worst, data=data), limit, *_out_of_reach([self._bound(trend)] if requested else [])]

    def without_randomness(self, estimates: Estimates) -> list[Evidence]:
        found = deterministic.limit(estimates, self.claim.unbiased)
        return found + _out_of_reach(deterministic.rules_out(estimates, self.claim.bias_to_detect))

    def rules_out(self, data: Estimates | Deterministic, alpha: float) -> list[Bound]:
        if isinstance(data, Deterministic):
            return deterministic.rules_out(data.estimates, self.claim.bias_to_detect)
        return [] if data.reference.truth is None else [self._bound(Trend(data, self.claim.unbiased))]

    def _bound(self, trend: Trend) -> Bound:
        (error, floor), requested = trend.detectable(), self.claim.bias_to_detect
        bias = "lasting bias" if self.claim.unbiased or trend.is_extrapolated else "bias"
        after = f", as far as {span(trend.by_size)} show{'s' * (len(trend.by_size) == 1)}"
        return ruled_out(
            f"the {bias}", error, f"a {bias} above", after, requested=requested, floor=floor, is_main=True
        )


def _slowness(trend: Trend, claimed: float, by_size: Sequence[Replications]) -> Measure:
    """By how much the mean error falls too slowly over these sizes."""
    tests = {reps.n: trend.tests[reps] for reps in by_size}
    if min(test.mean for test in tests.values()) <= 0 <= max(test.mean for test in tests.values()):
        return 0.0, math.inf
    points = [(n, abs(t.mean), max(t.standard_error / abs(t.mean), _EXACTNESS)) for n, t in tests.items()]
    return shortfall(falling(points), claimed)


def _limit(trend: Trend, truth: float, needs_larger_sizes: bool) -> Evidence:
    """The model's view. It is 1 or 0 as a p-value, and a 0 is only ever a doubt."""
    (lasting, error), sizes, run = trend.lasting, span(trend.by_size), trend.undecayed
    how = f"{'extrapolated from' if trend.is_extrapolated else 'pooled over'} {sizes}"
    detail, reason = f"{how}, the lasting bias is {lasting:.3g} ± {error:.2g}", "it may yet decay"
    if run:
        lasting, error, how = run.mean, run.standard_error, f"pooled over {span(run.by_size)}"
        detail = f"{how}, the bias is {lasting:.3g} ± {error:.2g}, and it is not seen to decay there"
        reason = "that does not yet prove that it lasts"
    allowed = trend.allowed + trend.by_size[-1].floor
    row = Comparison(f"the mean estimate, {how}", truth + lasting, error, truth, tolerance=allowed)
    return Evidence(
        label="limit",
        log_p=-math.inf if trend.is_in_doubt else 0.0,
        statistic=lasting,
        n=sum(map(len, trend.by_size)),
        detail=detail,
        comparisons=[row] if len(trend.tests) > 1 or trend.is_in_doubt else [],
        wants_more=needs_larger_sizes,
        undecided=reason,
    )


def _out_of_reach(bounds: Sequence[Bound]) -> list[Evidence]:
    """What `detect` asks may need larger sizes, and not more replications."""
    return [
        Evidence(
            label="detect",
            log_p=None,
            detail="needs larger sizes",
            wants_more=True,
            undecided=f"A bias of {bound.requested:.3g} was to be ruled out, and these sizes can rule out "
            f"none below {rounded_up(bound.floor)}, since the error has still to decay. Give a larger n.",
        )
        for bound in bounds
        if bound.requested is not None and bound.requested < bound.floor
    ]


def _compared(reps: Replications, test: MeanTest, allowed: float) -> list[Comparison]:
    quantity, mean = f"the mean estimate at n = {reps.n:,}", float(reps.values.mean())
    tolerance, degrees = allowed + reps.floor, max(len(reps) - 1, 1)
    row = Comparison(quantity, mean, test.standard_error, reps.truth or 0.0, tolerance=tolerance)
    return [replace(row, degrees_of_freedom=degrees)]


def _zero(estimates: Estimates, trend: Trend) -> Evidence:
    by_size, tests, allowed = estimates.by_size, trend.tests, trend.allowed
    first, last = tests[by_size[0]], tests[by_size[-1]]
    tries = [
        Evidence(
            log_p=test.outside(-allowed, allowed),
            statistic=test.mean,
            n=len(reps),
            detail=f"{mean_error(reps, test)}, where an unbiased estimator has none",
            cause=_DECAYING if abs(last.mean) < abs(first.mean) / 2 - 3 * first.standard_error else _LASTING,
            comparisons=_compared(reps, test, allowed),
        )
        for reps, test in reversed(tests.items())
    ]
    return showing(tries[0].comparisons, strongest(tries))


def _vanishing(estimates: Estimates, trend: Trend) -> Evidence:
    """The largest size against a sixteenth of it, at the early bias that best explains both samples."""
    last, before = estimates.by_size[-1], estimates.before(estimates.by_size[-1])
    early, late, tolerance = trend.tests[before], trend.tests[last], estimates.tolerance
    allowed = trend.allowed + max(small_bias(last), trend.swing)  # convicting is cautious
    shrink = (before.n / last.n) ** slowest_rate(estimates.rate)

    def neg_log_p(size: float) -> float:
        late_part = min(late.above(allowed + shrink * size), late.below(-allowed - shrink * size))
        return -late_part - max(early.below(tolerance + size), early.above(-tolerance - size))

    low, high, log_p = max(abs(early.mean) - tolerance, 0.0), (abs(late.mean) - allowed) / shrink, 0.0
    if high > low:
        best = optimize.minimize_scalar(lambda t: neg_log_p(low + t * (high - low)), bounds=(0, 1))
        log_p = -min(float(best.fun), neg_log_p(low), neg_log_p(high))
    # A mean that has still to decay is no estimate of the truth: the row of `limit` stands for it.
    is_on_its_way = trend.decays and not trend.is_in_doubt and log_p > _FAR_FROM_FAILING
    is_on_its_way &= abs(late.mean) > trend.allowed + SEEN * late.standard_error
    return Evidence(
        log_p=nulls.best_of(log_p, 2),
        statistic=late.mean,
        n=len(last),
        detail=f"{mean_error(last, late)} and {mean_error(before, early)}; a bias must vanish, "
        f"and at the slowest rate allowed it would shrink to {shrink:.2g} times its size between these",
        cause=_LASTING,
        comparisons=[] if is_on_its_way else _compared(last, late, trend.allowed),
    )
