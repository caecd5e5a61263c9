"""Does the error fall like h to the claimed power?"""

import math

import numpy as np

from mcvalidate.checks.reporting import measured, plain
from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.data.convergence import SIZES, SmoothErrors

AFFECTS = "Whoever picks a step, estimates an error or extrapolates from the claimed order."
_SLOW = "A wrong weight, node or end correction, or an order claimed that the rule does not have."
_WRONG = "A lost factor of h, weights that do not sum to the length, or an interval taken to be [0, 1]."
_AGREEING = 3  # on one integrand two terms of the error may cancel, and hide the order by bad luck


def tolerance(claimed: float) -> float:
    return min(claimed / 2, max(0.35, 0.1 * claimed))


@register("check/quadrature", "quadrature/order")
class Order(Check):
    """The slope of log error on log h, on 30 integrands over 6 intervals, above the rounding floor.

    It fails if three integrands fall short of the claim, or one does not converge. Nothing is random, so p is
    0 or 1. An order above the claim is a note. Blind to integrands that are not smooth, and to orders above
    about 12, which reach the floor too soon. Source: Davis and Rabinowitz, Methods of Numerical Integration.
    """

    reads, exact, affects = SmoothErrors, True, AFFECTS

    def evidence(self, errors: SmoothErrors) -> list[Evidence]:
        return order(errors, self.claim.order)

    def rules_out(self, errors: SmoothErrors, alpha: float) -> list[str]:
        claimed = self.claim.order
        if claimed is not None and any(run.measurable for run in errors.by_integrand.values()):
            return [f"an order below {claimed - tolerance(claimed):.3g} on smooth integrands"]
        return ["a failure to converge on smooth integrands"]


def order(smooth: SmoothErrors, claimed: float | None) -> list[Evidence]:
    count = len(smooth.by_integrand)
    runs = {f: run for f, run in smooth.by_integrand.items() if run.measurable}
    if not runs:
        detail = f"every error is below {smooth.floor:.0e} by n = {SIZES[3]}, too soon to show an order"
        return [Evidence(log_p=0.0, n=count, detail=detail)]
    least = 0.25 if claimed is None else claimed - tolerance(claimed)
    slow = [f for f, run in runs.items() if run.best_order < least]
    stuck = [f for f in slow if runs[f].best_order < 0.25 and len(runs[f].envelope) == len(SIZES)]
    failed = len(slow) >= _AGREEING or bool(stuck)
    ranked = sorted(slow if failed else runs, key=lambda f: runs[f].order)
    shown = ranked[len(ranked) // 2]
    observed, errors = runs[shown].order, runs[shown].errors
    wanted = (
        "it must converge" if claimed is None else f"the claim is {claimed:g}, and {least:.3g} is allowed"
    )
    scope = f"on {len(slow)} of {count} integrands the order is too low, typically" if failed else ""
    data = measured(round(observed, 2), 0.0, "higher", claimed) | {
        "integrand": str(shown),
        "sizes": list(SIZES[: len(errors)]),
        "errors": plain(errors),
        "floor": smooth.floor,
        "orders": plain(np.sort([run.order for run in runs.values()])),
    }
    # Terms of higher order can slow the last doubling, and then it is the best stretch that passes.
    judged = observed if failed or observed >= least else runs[shown].best_order
    target = least if claimed is None else claimed
    evidence = [
        Evidence(
            log_p=-math.inf if failed else 0.0,
            statistic=observed,
            n=count,
            detail=f"{scope or 'the median order is'} {observed:.2f}: the relative error "
            f"goes from {errors[0]:.2g} "
            f"at n = {SIZES[0]} to {errors[-1]:.2g} at n = {SIZES[len(errors) - 1]:,} for {shown}; {wanted}",
            cause=_WRONG if stuck else _SLOW,
            comparisons=[Comparison("the order", round(judged, 2), 0.0, target, "at least", target - least)],
            data=data,
        )
    ]
    if claimed is not None and not failed and observed > claimed + 2 * tolerance(claimed):
        evidence.append(
            Evidence(
                label="understated",
                log_p=-math.inf,
                statistic=observed,
                detail=f"the order is {observed:.2f}, well above the claimed {claimed:g}",
                cause="A symmetric rule has only even powers of h in its error.",
                harmless=True,
            )
        )
    return evidence
