"""Is the estimator right on average, or at least in the limit?"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.families.estimator.checks import deterministic
from mcvalidate.families.estimator.checks.asymptotics import UNJUDGED, EstimatorCheck, if_asymptotic
from mcvalidate.families.estimator.checks.errors import (
    CHANGED,
    MeanErrors,
    Measure,
    falling,
    shortfall,
    slowest_rate,
)
from mcvalidate.families.estimator.data import Deterministic, Estimates, Replications, span
from mcvalidate.stats import nulls
from mcvalidate.stats.means import MeanTest
from mcvalidate.stats.reporting import POWER, measured, plain, rounded_up, showing, strongest

_LASTING = "A wrong formula, weight or reference value, a truncation, or a flawed generator or sampler."
_DECAYING = (
    "An off-by-one in a count or divisor, or a ratio or fitted coefficient: consistent, but not unbiased."
)
EXACTNESS = 1e-4  # no bias follows a power of n more closely than this
_SIZES = 3  # for a constant, a factor and a power


@register("check/estimator", "estimator/bias")
class Bias(EstimatorCheck):
    """The mean error: zero at every size if so declared, and otherwise falling at the claimed rate.

    The p-value is a betting bound on the mean (Waudby-Smith and Ramdas, 2024). `limit` fits a constant and a
    power of n to the three largest sizes, by χ². If the constant is not zero it raises the sizes, and can
    leave the run inconclusive. Catches a lasting bias of about 0.7% of one draw's standard deviation, behind
    a decaying one too, and a bias of order 1/n where none is allowed. Blind to a bias that only outcomes
    never seen would reveal.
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
        if data.reference.truth is None or (len(data.by_size) < 2 and not self.claim.unbiased):
            return []
        return Trend(MeanErrors(data, self.claim.unbiased)).rules_out(alpha)


def bias(estimates: Estimates, unbiased: bool) -> list[Evidence]:
    truth, last = estimates.reference.truth, estimates.by_size[-1]
    if truth is None:
        return [Evidence(log_p=None, detail="needs the true value")]
    if not unbiased and 4 * estimates.by_size[0].n > last.n:
        return [Evidence(log_p=None, detail="needs two sizes a factor of 4 apart, or unbiased=True")]
    errors = MeanErrors(estimates, unbiased)
    tests = errors.tests

    def slowness(by_size: Sequence[Replications]) -> Measure:
        means = [tests[reps].mean for reps in by_size]
        if min(means) <= 0 <= max(means):
            return 0.0, math.inf
        noise = (max(tests[reps].standard_error / abs(tests[reps].mean), EXACTNESS) for reps in by_size)
        rate = falling(list(zip((reps.n for reps in by_size), map(abs, means), noise, strict=True)))
        return shortfall(rate, estimates.rate)

    worst = _zero(errors) if unbiased else _vanishing(errors)
    data = measured(truth + tests[last].mean, tests[last].standard_error, "target", truth) | {
        "sizes": [reps.n for reps in tests],
        "bias": plain(test.mean for test in tests.values()),
        "bias_errors": plain(test.standard_error for test in tests.values()),
    }
    worst = if_asymptotic(replace(worst, data=data), estimates, None if unbiased else slowness, 2)
    return [worst, Trend(errors).evidence()]


def _seen(reps: Replications, test: MeanTest) -> str:
    return f"at n = {reps.n:,} the mean error is {test.mean:.3g} ± {test.standard_error:.2g}"


def _compared(reps: Replications, test: MeanTest, allowed: float) -> list[Comparison]:
    quantity, mean = f"the mean estimate at n = {reps.n:,}", float(reps.values.mean())
    return [
        Comparison(quantity, mean, test.standard_error, reps.truth or 0.0, tolerance=allowed + reps.floor)
    ]


def _zero(errors: MeanErrors) -> Evidence:
    by_size, tests, allowed = errors.estimates.by_size, errors.tests, errors.allowed
    first, last = tests[by_size[0]], tests[by_size[-1]]
    tries = [
        Evidence(
            log_p=test.outside(-allowed, allowed),
            statistic=test.mean,
            n=len(reps),
            detail=f"{_seen(reps, test)}, where an unbiased estimator has none",
            cause=_DECAYING if abs(last.mean) < abs(first.mean) / 2 - 3 * first.standard_error else _LASTING,
            comparisons=_compared(reps, test, allowed),
        )
        for reps, test in reversed(tests.items())
    ]
    return showing(tries[0].comparisons, strongest(tries))


def _vanishing(errors: MeanErrors) -> Evidence:
    """The largest size against a sixteenth of it, at the early bias that best explains both samples."""
    estimates, allowed, tolerance = errors.estimates, errors.allowed, errors.estimates.tolerance
    last, before = estimates.by_size[-1], estimates.before(estimates.by_size[-1])
    early, late = errors.tests[before], errors.tests[last]
    shrink = (before.n / last.n) ** slowest_rate(estimates.rate)

    def neg_log_p(size: float) -> float:
        late_part = min(late.above(allowed + shrink * size), late.below(-allowed - shrink * size))
        return -late_part - max(early.below(tolerance + size), early.above(-tolerance - size))

    low, high, log_p = max(abs(early.mean) - tolerance, 0.0), (abs(late.mean) - allowed) / shrink, 0.0
    if high > low:
        best = optimize.minimize_scalar(lambda t: neg_log_p(low + t * (high - low)), bounds=(0, 1))
        log_p = -min(float(best.fun), neg_log_p(low), neg_log_p(high))
    return Evidence(
        log_p=nulls.best_of(log_p, 2),
        statistic=late.mean,
        n=len(last),
        detail=f"{_seen(last, late)} and {_seen(before, early)}; a bias must vanish, here to at most "
        f"{shrink:.2g} of its size",
        cause=_LASTING,
        comparisons=_compared(last, late, allowed + shrink * low),
    )


class Trend:
    """The last mean errors, against an allowed constant plus a power of n that falls fast enough."""

    def __init__(self, errors: MeanErrors) -> None:
        count = 1 if errors.swing else _SIZES - 1 if _has_just_set_off(errors) else _SIZES
        self._by_size, self._allowed = errors.estimates.by_size[-count:], errors.allowed
        tests = [errors.tests[reps] for reps in self._by_size]
        self._means = np.array([test.mean for test in tests])
        floors = [max(reps.floor, 1e-300) for reps in self._by_size]
        self._noise = np.maximum([test.likely_error for test in tests], floors)
        self._logs = np.log([reps.n / self._by_size[0].n for reps in self._by_size])
        self._may_decay = not (errors.unbiased or errors.swing)
        self._rates = slowest_rate(errors.estimates.rate) * np.geomspace(1, 32, 40)

    def evidence(self) -> Evidence:
        chi2 = min(self._misfit(), 1e100) ** 2 if self._by_size[-1].errors.any() else 0.0
        means = ", ".join(f"{mean:.3g}" for mean in self._means)
        return Evidence(
            label="limit",
            log_p=nulls.chi2_tails(max(chi2, self._in_plain_sight(chi2)), len(self._means))[1],
            statistic=chi2,
            n=sum(map(len, self._by_size)),
            detail=f"over {span(self._by_size)} the mean errors are {means}, "
            f"and a trend to zero gives χ² = {chi2:.3g}",
            wants_more=True,
            undecided="these sizes cannot tell a lasting bias from a fading one",
        )

    def rules_out(self, alpha: float) -> list[str]:
        # The observed means have their own noise, as much again as that of a run with the defect.
        threshold = math.sqrt(special.chdtri(_SIZES, alpha / 2)) + POWER * math.sqrt(2)
        for shift in max(self._noise.min(), self._allowed) * 1.15 ** np.arange(200):
            if min(self._misfit(shift), self._misfit(-shift)) > threshold:
                return [f"a lasting bias above {rounded_up(shift)}, as far as {span(self._by_size)} show"]
        return []

    def _in_plain_sight(self, chi2: float) -> float:
        """A bias that has slowed down, and fits the trend badly, is held against zero instead."""
        rescaled = np.abs(self._means[-2:]) * np.exp(self._rates[0] * self._logs[-2:])
        if chi2 <= CHANGED**2 or rescaled[-1] <= rescaled[0]:
            return 0.0
        beyond = (np.abs(self._means) - self._allowed).clip(0) / self._noise
        return float(np.square(beyond.clip(max=1e100)).sum())

    def _misfit(self, shift: float = 0.0) -> float:
        """The root of the least χ², with `shift` added to every mean."""
        means = self._means + shift
        weights = 1 / np.maximum(self._noise, EXACTNESS * np.abs(means))
        if not self._may_decay:
            return float(np.linalg.norm((np.abs(means) - self._allowed).clip(0) * weights))

        def at(rate: float) -> float:
            curve = np.exp(-rate * self._logs) * weights
            curve /= math.hypot(*curve)
            seen, constant = (
                part - curve * (curve @ part) for part in (means * weights, weights / weights.max())
            )
            limit = self._allowed * weights.max()
            best = np.clip(seen @ constant / max(constant @ constant, 1e-300), -limit, limit)
            return math.hypot(*(seen - best * constant))

        near = int(np.argmin(list(map(at, self._rates))))
        bounds = self._rates[max(near - 1, 0)], self._rates[min(near + 1, len(self._rates) - 1)]
        found = optimize.minimize_scalar(at, bounds=bounds, options={"xatol": 1e-7})
        return min(float(found.fun), at(self._rates[near]))


def _has_just_set_off(errors: MeanErrors) -> bool:
    """Whether the last step is too large, after the one before, for a constant plus a power of n."""
    by_size = errors.estimates.by_size[-_SIZES:]
    if errors.unbiased or len(by_size) < _SIZES:
        return False
    tests = [errors.tests[reps] for reps in by_size]
    before, after = np.diff([test.mean for test in tests])
    noise = CHANGED * math.hypot(*(test.standard_error for test in tests[1:]))
    slowest = np.diff([(reps.n / by_size[0].n) ** -slowest_rate(errors.estimates.rate) for reps in by_size])
    return abs(after) > noise and before / after < slowest[0] / slowest[1]
