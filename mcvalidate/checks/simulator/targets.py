"""A subject's output against a value, a mean or a probability that theory gives."""

import math

import numpy as np

from mcvalidate.checks.mean_test import MeanTest
from mcvalidate.checks.reporting import measured, plain
from mcvalidate.core import nulls
from mcvalidate.core.arguments import Array
from mcvalidate.core.cases import Relation
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence

CAUSE = "A wrong formula, sign or constant, or events handled in the wrong order."
AFFECTS = "Whoever takes the subject's output for that of the model it claims to follow."


def allowed(target: Array | float, relation: Relation, tolerance: Array | float) -> tuple[Array, Array]:
    low = -math.inf if relation == "at most" else target - tolerance
    return np.asarray(low), np.asarray(math.inf if relation == "at least" else target + tolerance)


def _wanted(target: float, relation: Relation, tolerance: float = 0.0) -> str:
    bound = "" if relation == "equal to" else f"{relation} "
    return f"theory gives {bound}{target:.8g}" + f", to within {tolerance:.2g}" * bool(tolerance)


def _summary(estimate: float, error: float, target: float, relation: Relation) -> dict:
    if relation == "equal to":
        return measured(estimate, error, "target", target)
    return {"value": plain([estimate])[0], "bound": plain([target])[0], "relation": relation}


@register("check/simulator", "simulator/value")
def value(seen: Array, target: Array, relation: Relation, tolerance: float) -> list[Evidence]:
    """Numbers that are known exactly, such as a trace, to within rounding.

    The tolerance is absolute below 1 and relative above. Nothing is left to chance, so p is 0 or 1. Catches
    any slip that the given input exercises, and is blind to the rest.
    """
    if target.ndim and seen.shape != target.shape:
        return [Evidence(log_p=-math.inf, detail=f"the result has shape {seen.shape}, not {target.shape}")]
    seen, target = (array.ravel() for array in np.broadcast_arrays(seen, target))
    low, high = allowed(target, relation, tolerance * np.maximum(1, np.nan_to_num(np.abs(target), posinf=0)))
    right = (low <= seen) & (seen <= high)
    worst = int(right.argmin())
    which = f"value {worst + 1} of {len(seen):,}" if len(seen) > 1 else "the value"
    data = _summary(seen[0], 0.0, target[0], relation)
    return [
        Evidence(
            log_p=0.0 if right.all() else -math.inf,
            statistic=seen[worst],
            n=len(seen),
            detail=f"{which} is {seen[worst]:.8g}, and {_wanted(target[worst], relation)}",
            data=data if len(seen) == 1 else {"observed": plain(seen[:32]), "expected": plain(target[:32])},
        )
    ]


@register("check/simulator", "simulator/mean")
def mean(values: Array, target: float, relation: Relation, tolerance: float) -> list[Evidence]:
    """The mean of independent replications against its value or bound in theory.

    The p-value is the betting bound of `checks.estimator.means`. Catches a shift of about eight standard
    errors beyond the tolerance, which allows for warm-up. Blind to the rest of the distribution.
    """
    test = MeanTest(values)
    low, high = allowed(target, relation, tolerance)
    return [
        Evidence(
            log_p=test.outside(float(low), float(high)),
            statistic=test.mean,
            n=len(values),
            detail=f"the mean of {len(values):,} replications is {test.mean:.6g} ± "
            f"{test.standard_error:.2g}, "
            f"and {_wanted(target, relation, tolerance)}",
            data=_summary(test.mean, test.standard_error, target, relation),
        )
    ]


@register("check/simulator", "simulator/chance")
def chance(count: int, trials: int, target: float, relation: Relation, tolerance: float) -> list[Evidence]:
    """How often an event happens in independent trials, against its probability or a bound on it.

    The count is binomial, so the p-value is exact. Catches a shift of about six standard errors beyond the
    tolerance. Blind to dependence between the trials.
    """
    low, high = (float(end.clip(0, 1)) for end in allowed(target, relation, tolerance))
    share = count / trials
    return [
        Evidence(
            log_p=nulls.binomial_test(count, trials, low, high),
            statistic=share,
            n=trials,
            detail=f"it happened in {share:.5g} of {trials:,} trials, and "
            f"{_wanted(target, relation, tolerance)}",
            data=_summary(share, math.sqrt(share * (1 - share) / trials), target, relation),
        )
    ]
