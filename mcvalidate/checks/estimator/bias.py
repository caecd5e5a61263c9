"""Is the estimator right on average, or at least in the limit?"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from mcvalidate.checks.estimator import deterministic
from mcvalidate.checks.estimator.asymptotics import CHANGED, UNJUDGED, EstimatorCheck, once_settled
from mcvalidate.checks.estimator.slopes import Measure, falling, shortfall, slowest_rate, typical
from mcvalidate.checks.mean_test import MeanTest
from mcvalidate.checks.reporting import POWER, measured, plain, rounded_up, showing, strongest
from mcvalidate.core import nulls
from mcvalidate.core.arguments import Array
from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.data.estimates import Deterministic, Estimates, Replications, span

_LASTING = "A wrong formula, weight or reference value, a truncation, or a flawed generator or sampler."
_FADING = (
    "An off-by-one in a count or divisor, or a ratio or fitted coefficient: consistent, but not unbiased."
)
_EXACTNESS = 1e-4  # no bias follows a power of n more closely than this


@register("check/estimator", "estimator/bias")
class Bias(EstimatorCheck):
    """The mean error: zero at every size if so declared, and otherwise falling at the claimed rate.

    The p-value is a betting bound on the mean (Waudby-Smith and Ramdas, 2024). `limit` fits a constant and a
    power of n to the three largest sizes, by χ². If the constant is not zero it raises the sizes, and can
    leave the run inconclusive. Catches a lasting bias of about 0.7% of one draw's standard deviation, behind
    a fading one too, and a bias of order 1/n where none is allowed. Blind to a bias that only outcomes never
    seen would reveal.
    """

    essential = UNJUDGED
    affects = "Every answer is off in the same direction, and averaging more runs does not help."

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        return bias(estimates, self.claim.unbiased)

    def without_randomness(self, estimates: Estimates) -> list[Evidence]:
        return deterministic.limit(estimates, self.claim.unbiased)

    def rules_out(self, data: Estimates | Deterministic, alpha: float) -> list[str]:
        if isinstance(data, Deterministic):
            return deterministic.rules_out(data.estimates)
        if data.anchor.truth is None or (len(data.by_size) < 2 and not self.claim.unbiased):
            return []
        # The observed means have their own noise, as much again as that of a run with the defect.
        trend, needed = _Trend(data, self.claim.unbiased), _critical(alpha / 2) + POWER * math.sqrt(2)
        shift = max(trend.errors.min(), trend.allowed, 1e-300)
        for _ in range(200):
            if min(trend.misfit(shift), trend.misfit(-shift)) > needed:
                return [f"a lasting bias above {rounded_up(shift)}, as far as {span(data.by_size[-3:])} show"]
            shift *= 1.15
        return []


def bias(estimates: Estimates, unbiased: bool) -> list[Evidence]:
    truth, last = estimates.anchor.truth, estimates.by_size[-1]
    if truth is None:
        return [Evidence(log_p=None, detail="needs the true value")]
    if not unbiased and 4 * estimates.by_size[0].n > last.n:
        return [Evidence(log_p=None, detail="needs two sizes a factor of 4 apart, or unbiased=True")]
    tests = {reps: mean_test(estimates, reps) for reps in estimates.by_size}

    def slowness(by_size: Sequence[Replications]) -> Measure:
        means = [tests[reps].mean for reps in by_size]
        if min(means) <= 0 <= max(means):
            return 0.0, math.inf
        noise = (max(tests[reps].standard_error / abs(tests[reps].mean), _EXACTNESS) for reps in by_size)
        rate = falling(list(zip((reps.n for reps in by_size), map(abs, means), noise, strict=True)))
        return shortfall(rate, estimates.rate)

    worst = _zero(estimates, tests) if unbiased else _vanishing(estimates, tests)
    data = measured(truth + tests[last].mean, tests[last].standard_error, "target", truth) | {
        "sizes": [reps.n for reps in tests],
        "bias": plain(test.mean for test in tests.values()),
        "bias_errors": plain(test.standard_error for test in tests.values()),
    }
    worst = once_settled(replace(worst, data=data), estimates, None if unbiased else slowness, 2)
    return [worst, _Trend(estimates, unbiased).evidence()]


def mean_test(estimates: Estimates, reps: Replications) -> MeanTest:
    """A rare outcome that this size missed may have shown in the variance at a larger or a recent one."""
    others = [
        other
        for other in estimates.by_size
        if other.n > reps.n or (other.n < reps.n and other in estimates.late)
    ]
    powers = (2 * (min(estimates.rate, 0.5) if other.n > reps.n else estimates.rate) for other in others)
    variances = [
        other.variance * (other.n / reps.n) ** power for other, power in zip(others, powers, strict=True)
    ]
    return MeanTest(reps.errors, max(variances, default=0.0) / 2)  # half, so that their noise costs no power


def _allowed(estimates: Estimates, unbiased: bool) -> float:
    """A bias is lost in a quarter of the last spread, or in its own swings."""
    last = estimates.by_size[-1]
    lost = 0.0 if unbiased else max(typical(last.deviations, last)[0] / 4, _swing(estimates))
    return estimates.resolution + estimates.tolerance + lost


def _swing(estimates: Estimates) -> float:
    """A bias may rise, peak and fade. One whose steps turn twice, as a histogram's do, has no trend."""
    means = np.array([reps.errors.mean() for reps in estimates.by_size])
    noise = CHANGED * np.array([2 * (reps.variance / len(reps)) ** 0.5 for reps in estimates.by_size])
    bends = np.diff(means, 2)
    clear = np.abs(bends) > np.maximum(noise[:-2], noise[2:]) + estimates.anchor.floor
    if np.count_nonzero(np.diff(np.sign(bends[clear]))) < 2:
        return 0.0
    sizes = np.array([reps.n / estimates.by_size[-1].n for reps in estimates.by_size])
    return float((np.abs(np.diff(means)) * sizes[:-1] ** slowest_rate(estimates.rate)).max())


def _has_just_set_off(estimates: Estimates) -> bool:
    """Whether the last step is too large, after the one before, for a constant plus a power of n."""
    if len(estimates.by_size) < 3:
        return False
    first, second, last = by_size = estimates.by_size[-3:]
    before, after = np.diff([reps.errors.mean() for reps in by_size])
    noise = CHANGED * math.sqrt(second.variance / len(second) + last.variance / len(last))
    slowest = np.diff([(reps.n / first.n) ** -slowest_rate(estimates.rate) for reps in by_size])
    return abs(after) > noise and before / after < slowest[0] / slowest[1]


def _seen(reps: Replications, test: MeanTest) -> str:
    return f"at n = {reps.n:,} the mean error is {test.mean:.3g} ± {test.standard_error:.2g}"


def _compared(reps: Replications, test: MeanTest, allowed: float) -> list[Comparison]:
    quantity, mean = f"the mean estimate at n = {reps.n:,}", float(reps.values.mean())
    return [
        Comparison(quantity, mean, test.standard_error, reps.truth or 0.0, tolerance=allowed + reps.floor)
    ]


def _zero(estimates: Estimates, tests: dict[Replications, MeanTest]) -> Evidence:
    first, last, allowed = (
        tests[estimates.by_size[0]],
        tests[estimates.by_size[-1]],
        _allowed(estimates, True),
    )
    tries = [
        Evidence(
            log_p=test.outside(-allowed, allowed),
            statistic=test.mean,
            n=len(reps),
            detail=f"{_seen(reps, test)}, where an unbiased estimator has none",
            cause=_FADING if abs(last.mean) < abs(first.mean) / 2 - 3 * first.standard_error else _LASTING,
            comparisons=_compared(reps, test, allowed),
        )
        for reps, test in reversed(tests.items())
    ]
    return showing(tries[0].comparisons, strongest(tries))


def _vanishing(estimates: Estimates, tests: dict[Replications, MeanTest]) -> Evidence:
    """The largest size against a sixteenth of it, at the early bias that best explains both samples."""
    last, before = estimates.by_size[-1], estimates.before(estimates.by_size[-1])
    early, late, allowed, tolerance = (
        tests[before],
        tests[last],
        _allowed(estimates, False),
        estimates.tolerance,
    )
    shrink = (before.n / last.n) ** slowest_rate(estimates.rate)

    def surprise(size: float) -> float:
        late_part = min(late.above(allowed + shrink * size), late.below(-allowed - shrink * size))
        return -late_part - max(early.below(tolerance + size), early.above(-tolerance - size))

    low, high, log_p = max(abs(early.mean) - tolerance, 0.0), (abs(late.mean) - allowed) / shrink, 0.0
    if high > low:
        best = optimize.minimize_scalar(lambda t: surprise(low + t * (high - low)), bounds=(0, 1))
        log_p = -min(float(best.fun), surprise(low), surprise(high))
    return Evidence(
        log_p=nulls.best_of(log_p, 2),
        statistic=late.mean,
        n=len(last),
        detail=f"{_seen(last, late)} and {_seen(before, early)}; a bias must vanish, here to at most "
        f"{shrink:.2g} of its size",
        cause=_LASTING,
        comparisons=_compared(last, late, allowed + shrink * low),
    )


class _Trend:
    """The last three mean errors, against an allowed constant plus a power of n that falls fast enough."""

    def __init__(self, estimates: Estimates, unbiased: bool) -> None:
        swings = not unbiased and _swing(estimates)
        count = 1 if swings else 2 if not unbiased and _has_just_set_off(estimates) else 3
        self._by_size, self.allowed = estimates.by_size[-count:], _allowed(estimates, unbiased)
        tests = [mean_test(estimates, reps) for reps in self._by_size]
        self._means = np.array([test.mean for test in tests])
        floors = [max(reps.floor, 1e-300) for reps in self._by_size]
        self.errors: Array = np.max([[test.likely_error for test in tests], floors], axis=0)
        self._logs = np.log([reps.n / self._by_size[0].n for reps in self._by_size])
        self._slowest = slowest_rate(estimates.rate)
        self._rates = None if unbiased or swings else self._slowest * np.geomspace(1, 32, 40)

    def misfit(self, shift: float = 0.0) -> float:
        """The root of the least χ², with `shift` added to every mean."""
        means = self._means + shift
        weights = 1 / np.maximum(self.errors, _EXACTNESS * np.abs(means))
        if self._rates is None:
            return float(np.linalg.norm((np.abs(means) - self.allowed).clip(0) * weights))

        def at(rate: float) -> float:
            curve = np.exp(-rate * self._logs) * weights
            curve /= math.hypot(*curve)
            seen, constant = (
                part - curve * (curve @ part) for part in (means * weights, weights / weights.max())
            )
            limit = self.allowed * weights.max()
            best = np.clip(seen @ constant / max(constant @ constant, 1e-300), -limit, limit)
            return math.hypot(*(seen - best * constant))

        near = int(np.argmin(list(map(at, self._rates))))
        bounds = self._rates[max(near - 1, 0)], self._rates[min(near + 1, len(self._rates) - 1)]
        found = optimize.minimize_scalar(at, bounds=bounds, options={"xatol": 1e-7})
        return min(float(found.fun), at(self._rates[near]))

    def evidence(self) -> Evidence:
        chi2 = min(self.misfit(), 1e100) ** 2 if self._by_size[-1].errors.any() else 0.0
        # Once a bias is plain to see and has slowed down, it is for the trend to show that it fades.
        beyond = (np.abs(self._means) - self.allowed).clip(0)
        rescaled = np.abs(self._means[-2:]) * np.exp(self._slowest * self._logs[-2:])
        seen = (
            beyond / self.errors
            if self._rates is not None and chi2 > CHANGED**2 and rescaled[-1] > rescaled[0]
            else 0.0
        )
        log_p = nulls.chi2_tails(max(chi2, float(np.sum(np.minimum(seen, 1e100) ** 2))), len(self._means))[1]
        means = ", ".join(f"{mean:.3g}" for mean in self._means)
        return Evidence(
            label="limit",
            log_p=log_p,
            statistic=chi2,
            n=sum(map(len, self._by_size)),
            detail=f"over {span(self._by_size)} the mean errors are {means}, "
            f"and a trend to zero gives χ² = {chi2:.3g}",
            wants_more=True,
            undecided="these sizes cannot tell a lasting bias from a fading one",
        )


def _critical(alpha: float) -> float:
    return math.sqrt(special.chdtri(3, alpha))
