"""Does the error fall like h to the claimed power?"""

import math

import numpy as np

from mcvalidate.checks.reporting import measured, plain, rounded_up
from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.data.convergence import SmoothErrors

AFFECTS = "Whoever picks a step, estimates an error or extrapolates from the claimed order."
_SLOW = "A wrong weight, node or end correction, or an order claimed that the rule does not have."
_WRONG = "A lost factor of h, weights that do not sum to the length, or an interval taken to be [0, 1]."
_FIXED = "Limits that are not used, a wrong factor, or a few fixed nodes."
_IGNORES_N = (
    "The rule stops doing more work as n grows, as one that is driven by a tolerance does, so its "
    "convergence cannot be judged. Tie its tolerance to n, or set it below the rounding floor."
)
AGREEING = 3  # on one integrand two terms of the error may cancel, and hide the order by bad luck


def tolerance(claimed: float) -> float:
    return min(claimed / 2, max(0.35, 0.1 * claimed))


def least_order(claimed: float | None) -> float:
    return 0.25 if claimed is None else claimed - tolerance(claimed)


@register("check/quadrature", "quadrature/order")
class Order(Check):
    """The slope of log error on log h, on 30 integrands over 6 intervals, above the rounding floor.

    It fails if three integrands fall short of the claim, or one does not converge. Nothing is random, so p is
    0 or 1. An order above the claim is a note. A rule that stops at a tolerance above the floor leaves the
    run inconclusive. Blind to integrands that are not smooth, and to orders above about 12, which reach the
    floor too soon. Source: Davis and Rabinowitz, Methods of Numerical Integration.
    """

    reads, exact, affects = SmoothErrors, True, AFFECTS

    def evidence(self, errors: SmoothErrors) -> list[Evidence]:
        return order(errors, self.claim.order)

    def rules_out(self, errors: SmoothErrors, alpha: float) -> list[str]:
        claimed, runs = self.claim.order, errors.by_integrand.values()
        # A smaller lasting error could hide behind the rule's own on every integrand.
        lasting = max(3 * min(run.errors.max() for run in runs), 3 * errors.floor)
        found = [f"a failure to converge on smooth integrands, by {rounded_up(lasting)} of the integral"]
        if claimed is not None and sum(run.measurable for run in runs) >= AGREEING:
            where = f"at every n tried, while the relative error is above {errors.floor:g}"
            found.insert(0, f"an order below {least_order(claimed):.3g} on smooth integrands, {where}")
        return found


def _ignoring_n(smooth: SmoothErrors) -> Evidence:
    """A loose or absolute tolerance can lose the steep and the tiny integrands, but not a third of all."""
    runs = smooth.by_integrand
    gross, worst = sum(run.gross for run in runs.values()), max(runs, key=lambda f: runs[f].errors[-1])
    seen = (
        f"its value and its work stop changing with n; the relative error stays above 1% on {gross} of "
        f"{len(runs)} integrands, and at {runs[worst].errors[-1]:.2g} for {worst}"
    )
    if gross >= len(runs) / 3:
        return Evidence(log_p=-math.inf, n=len(runs), detail=seen, cause=_FIXED)
    return Evidence(log_p=None, n=len(runs), detail=f"needs a rule that uses n: {seen}", undecided=_IGNORES_N)


def order(smooth: SmoothErrors, claimed: float | None) -> list[Evidence]:
    count = len(smooth.by_integrand)
    runs = {f: run for f, run in smooth.by_integrand.items() if run.measurable}
    if not runs:
        detail = f"every error is below {smooth.floor:.0e} by the fourth size, too soon to show an order"
        return [Evidence(log_p=0.0, n=count, detail=detail)]
    least = least_order(claimed)
    slow = [f for f, run in runs.items() if run.best_order < least]
    stuck = [f for f in slow if runs[f].best_order < 0.25 and len(runs[f].envelope) == len(runs[f].sizes)]
    failed = len(slow) >= AGREEING or bool(stuck)
    if failed and all(runs[f].settled for f in slow):
        return [_ignoring_n(smooth)]
    ranked = sorted(slow if failed else runs, key=lambda f: runs[f].order)
    shown = ranked[len(ranked) // 2]
    observed, errors, sizes = runs[shown].order, runs[shown].errors, runs[shown].sizes
    wanted = (
        "it must converge" if claimed is None else f"the claim is {claimed:g}, and {least:.3g} is allowed"
    )
    scope = f"on {len(slow)} of {count} integrands the order is too low, typically" if failed else ""
    data = measured(round(observed, 2), 0.0, "higher", claimed) | {
        "integrand": str(shown),
        "sizes": list(sizes),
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
            f"at n = {sizes[0]} to {errors[-1]:.2g} at n = {sizes[-1]:,} for {shown}; {wanted}",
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
