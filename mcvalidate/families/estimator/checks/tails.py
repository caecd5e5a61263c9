"""The shape of the errors: normal, merely not normal, or without a variance."""

import math

import numpy as np
from scipy import special

from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.estimator.checks.asymptotics import EstimatorCheck, if_asymptotic
from mcvalidate.families.estimator.checks.errors import diagnosis, excesses_of, heaviness, is_slow
from mcvalidate.families.estimator.data import Estimates, span
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import plain

_NOT_NORMAL = "Skewed, discrete or heavy-tailed draws, or a statistic such as a maximum with another limit."
_LEAST_INDEX = 1.8  # 2, less a tolerance for the bias of Hill's estimate
_NORMAL_WITHIN = 0.02  # in the CDF
_LEVELS = np.array([0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995])


@register("check/estimator", "estimator/tails")
class Tails(EstimatorCheck):
    """Hill's (1975) tail index against 2, and the distance from the nearest normal distribution.

    Under a Pareto tail the sum of log excesses is gamma, and under a lighter one it is smaller. Infinite
    variance fails where the claims need a finite one. The distance has the Dvoretzky-Kiefer-Wolfowitz
    bound, and is only ever a note. Blind to an index between about 1.4 and 2, which the rate and coverage
    feel first.
    """

    affects = "Whoever reads an estimate plus or minus its standard error as a normal interval."

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        index = _finite_variance(estimates, self.claim.rate >= 0.5 or self.claim.variance is not None)
        return [if_asymptotic(index, estimates, heaviness), _normality(estimates)]


def _finite_variance(estimates: Estimates, needs_variance: bool) -> Evidence:
    excesses = excesses_of(estimates)
    if len(excesses) < 20 or not excesses.any():
        return Evidence(label="finite-variance", log_p=None, detail="needs 400 estimates with few ties")
    index = 1 / float(excesses.mean())
    if index < 2 and not is_slow(estimates):
        detail = "the errors have heavy tails, but fall too fast to lack a variance"
        return Evidence(label="finite-variance", log_p=0.0, statistic=index, n=len(excesses), detail=detail)
    return Evidence(
        label="finite-variance",
        log_p=nulls.gamma_tails(len(excesses), _LEAST_INDEX * float(excesses.sum()))[1],
        statistic=index,
        n=len(excesses),
        detail=f"at {span(estimates.late)} Hill's estimate of the errors' tail index is {index:.3g}; "
        + ("below 2 means infinite variance" if index < 2 else "a variance needs more than 2"),
        cause=diagnosis(estimates),
        harmless=not needs_variance,
        data={"tail_index": index},
    )


def _normality(estimates: Estimates) -> Evidence:
    reps = estimates.reference
    if not reps.variance:
        return Evidence(label="normality", log_p=None, detail="needs estimates that vary")
    scores = np.sort(reps.deviations - reps.deviations.mean()) / math.sqrt(reps.variance)
    steps = (np.arange(len(reps)) + 0.5) / len(reps)
    distance = float(np.abs(special.ndtr(scores) - steps).max())
    return Evidence(
        label="normality",
        log_p=min(0.0, nulls.LOG_2 - 2 * len(reps) * max(distance - _NORMAL_WITHIN, 0) ** 2),
        statistic=distance,
        n=len(reps),
        detail=f"at n = {reps.n:,} the errors' Kolmogorov distance from a normal distribution is "
        f"{distance:.2g}, and up to {_NORMAL_WITHIN} is allowed beyond chance",
        cause=diagnosis(estimates) or _NOT_NORMAL,
        harmless=True,
        data={"observed": plain(np.quantile(scores, _LEVELS)), "expected": plain(special.ndtri(_LEVELS))},
    )
