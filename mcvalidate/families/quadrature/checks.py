"""A rule's order of convergence, degree of exactness and linearity, on its usual sizes and off them."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Comparison, Evidence
from mcvalidate.families.quadrature.data import (
    Convergence,
    Discrepancies,
    OffGrid,
    PolynomialErrors,
    SmoothErrors,
)
from mcvalidate.families.quadrature.integrands import Integrand
from mcvalidate.stats.reporting import measured, not_run, plain, ruled_out

AFFECTS = "Whoever picks a step, estimates an error or extrapolates from the claimed order."
_SLOW = "A wrong weight, node or end correction, or an order claimed that the rule does not have."
_WRONG = "A lost factor of h, weights that do not sum to the length, or an interval taken to be [0, 1]."
_FIXED = "Limits that are not used, a wrong factor, or a few fixed nodes."
_IGNORES_N = (
    "The rule stops doing more work as n grows, as one that is driven by a tolerance does, so its "
    "convergence cannot be judged. Tie its tolerance to n, or set it below the rounding floor."
)
AGREEING = 3  # on one integrand two terms of the error may cancel, and hide the order by bad luck
_UNLUCKY = "Nodes made by adding up a rounded step, as np.arange does, or a pattern that fits only some n."
_NONLINEAR = "A magnitude, clip or constant in the sum; or, if harmless, nodes or slopes that adapt to f."
_LOOSEST = 0.2  # on these gentle integrands, even a tolerance that is met at once leaves less
_MOVED = "A formula that takes a = 0 or b - a = 1; or, if harmless, a step of fixed size."
_WORSE = 4  # times the error on the grid
_LEFT_OVER = "An interval that is left over when n is split into panels is lost, or gets a cruder rule."
_UNSIGNED = "A step taken as |b - a|/n, sorted limits, or a loop that runs only while x < b."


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

    def rules_out(self, errors: SmoothErrors, alpha: float) -> list[Bound]:
        claimed, runs = self.claim.order, errors.by_integrand.values()
        # A smaller lasting error could hide behind the rule's own on every integrand.
        lasting = max(3 * min(run.errors.max() for run in runs), 3 * errors.floor)
        after = " that does not vanish as n grows, on smooth integrands"
        found = [ruled_out("the limit, relative to the integral", lasting, "a relative error above", after)]
        if claimed is not None and sum(run.measurable for run in runs) >= AGREEING:
            where = f"at every n tried, while the relative error is above {errors.floor:g}"
            sentence = f"an order below {claimed - (short := tolerance(claimed)):.3g} on smooth integrands"
            found.insert(0, Bound("the order", short, f"{sentence}, {where}"))
        return [replace(found[0], is_main=True), *found[1:]]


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
    if failed and all(runs[f].has_plateau for f in slow):
        return [_ignoring_n(smooth)]
    ranked = sorted(slow if failed else runs, key=lambda f: runs[f].order)
    shown = ranked[len(ranked) // 2]
    observed, errors, sizes = runs[shown].order, runs[shown].errors, runs[shown].sizes
    wanted = f"the claim is {claimed:g}, so at least {least:.3g} is needed" if claimed else "it must converge"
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
    judged = round(judged, 2) if (round(judged, 2) < least) == (judged < least) else judged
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
            remedy="Too few integrands stay above the rounding floor to confirm it.",
            comparisons=[Comparison("the order", judged, 0.0, target, "at least", target - least)],
            data=data,
        )
    ]
    if claimed is not None and not failed and observed > claimed + 2 * tolerance(claimed):
        seen = f"the order is {observed:.2f}, well above the claimed {claimed:g}"
        note = Evidence(label="understated", log_p=-math.inf, statistic=observed, detail=seen, harmless=True)
        evidence.append(replace(note, cause="A symmetric rule has only even powers of h in its error."))
    return evidence


@register("check/quadrature", "quadrature/exactness")
class Exactness(Check):
    """The degree of exactness, and whether exactness on lines holds for every n.

    The degree is always reported, and judged if claimed. A rule that is exact for most n and intervals but
    not for all has lost or gained a node. Nothing is random, so p is 0 or 1. Blind to degrees above 9.
    """

    reads, exact = PolynomialErrors, True
    affects = "Whoever relies on exact answers for polynomials, or happens on an unlucky n."

    def evidence(self, errors: PolynomialErrors) -> list[Evidence]:
        return [_degree(errors, self.claim.degree), _every_size(errors)]


def _degree(errors: PolynomialErrors, claimed: int | None) -> Evidence:
    degree, (error, n, name) = len(errors.worst) - 1, errors.worst[-1]
    seen = f"it is exact to rounding up to degree {degree} at least"
    if error > errors.floor:
        degree -= 1
        exact = f"exact up to degree {degree}" if degree >= 0 else "not exact for constants"
        seen = f"it is {exact}: at n = {n} the relative error is {error:.2g} for {name}"
    row = Comparison("the degree of exactness", degree, 0.0, claimed or 0, "at least")
    return Evidence(
        label="degree",
        log_p=-math.inf if claimed is not None and degree < claimed else 0.0,
        statistic=degree,
        detail=seen if claimed is None else f"{seen}; the claimed degree is {claimed}",
        cause="A wrong weight or node.",
        comparisons=[] if claimed is None else [row],
        data=measured(degree, 0.0, "higher", claimed),
    )


def _every_size(polynomials: PolynomialErrors) -> Evidence:
    for degree, errors in enumerate(polynomials.sweeps):
        exact = sum(error <= polynomials.floor for error, _, _ in errors)
        error, n, name = max(errors)
        # A rule of high order that is not exact still reaches the floor, but then for every larger n too.
        smaller = any(other <= polynomials.floor and size < n for other, size, same in errors if same == name)
        if exact > len(errors) / 2 and error > 100 * polynomials.floor and (smaller or error > 0.1 / n):
            detail = (
                f"it is exact for degree {degree} in {exact} of {len(errors)} trials, "
                f"but at n = {n} the relative error is {error:.2g} for {name}"
            )
            return Evidence(label="every-n", log_p=-math.inf, statistic=error, detail=detail, cause=_UNLUCKY)
    detail = f"on constants and lines, no n up to {max(n for _, n, _ in errors)} does worse than the others"
    return Evidence(label="every-n", log_p=0.0, n=len(errors), detail=detail)


@register("check/quadrature", "quadrature/invariance")
class Invariance(Check):
    """Linearity in the integrand, and agreement under an affine change of interval.

    A difference fails unless it falls at half the claimed order or more, or stops below 1% because the rule
    has met a tolerance. Then it is only a note, since adaptive rules and Akima's are sound without being
    linear. Nothing is random, so p is 0 or 1. Blind to a wrong weight, which is linear.
    """

    reads, exact = Discrepancies, True
    affects = "Whoever splits, rescales or shifts an integral and expects the parts to agree."

    def evidence(self, gaps: Discrepancies) -> list[Evidence]:
        least = max(0.25, (self.claim.order or 0) / 2)
        return [
            _agreement("linearity", gaps.linearity, least, _NONLINEAR),
            _agreement("interval", gaps.interval, least, _MOVED),
        ]


def _agreement(label: str, runs: Mapping[str, Convergence], least: float, cause: str) -> Evidence:
    def harmless(run: Convergence) -> bool:
        return run.best_order >= least or (run.has_plateau and not run.gross)

    name = min(runs, key=lambda name: (harmless(runs[name]), runs[name].best_order, -runs[name].errors.max()))
    run = runs[name]
    is_undecided = not harmless(run) and run.has_plateau and run.errors[-1] < _LOOSEST
    return Evidence(
        label=label,
        log_p=-math.inf if len(run.envelope) else 0.0,
        statistic=run.errors.max(),
        n=len(runs),
        detail=f"{name} have a relative difference of {run.errors[0]:.2g} at n = {run.sizes[0]} and "
        f"{run.errors[-1]:.2g} at n = {run.sizes[-1]:,}, where they should agree",
        cause=cause,
        harmless=harmless(run),
        undecided="a tolerance, and not n, may set its error" if is_undecided else "",
    )


@register("check/quadrature", "quadrature/off-grid")
class OffTheGrid(Check):
    """The order at odd, prime and other n and with reversed limits, and exactness at every n from 13 to 48.

    It is a note if three of ten integrands fall short of the claim there and are four times as far off as on
    the grid, or if a polynomial of the claimed degree is exact only on the grid. A rule that raises has
    refused, which is fine. Blind to n below 12, and to a fault at a few large n.
    """

    reads, exact = OffGrid, True

    def evidence(self, errors: OffGrid) -> list[Evidence]:
        least = least_order(self.claim.order)
        slow = [_slower(runs, errors.usual, least) for runs in errors.series]
        at_sizes = _inexact(errors) or next(filter(None, slow), "")
        backwards = _slower(errors.backwards, errors.usual, least)
        sizes = Evidence(
            label="sizes",
            log_p=-math.inf if at_sizes else 0.0,
            detail=at_sizes or "it does as well at the odd, prime and other n that it accepts",
            cause=_LEFT_OVER,
            affects="Whoever uses such an n, as when the number of points is given by the data.",
            harmless=True,
        )
        limits = Evidence(
            label="reversed-limits",
            log_p=-math.inf if backwards else 0.0,
            detail=f"with the limits reversed, {backwards or 'it converges to minus the integral'}",
            cause=_UNSIGNED,
            affects="Whoever integrates with the lower limit above the upper.",
            harmless=True,
        )
        accepts_limits = any(run.sizes for run in errors.backwards.values())
        return [
            sizes if errors.polynomials else not_run("sizes", "it refuses the other n"),
            limits if accepts_limits else not_run("reversed-limits", "it refuses reversed limits"),
        ]


def _inexact(errors: OffGrid) -> str:
    error, n, name = max(errors.polynomials, default=(0.0, 0, ""))
    if not errors.exact_on_grid or error <= 100 * errors.floor:
        return ""
    return f"at n = {n} the relative error is {error:.2g} for {name}, which is exact at the usual n"


def _slower(
    runs: Mapping[Integrand, Convergence], usual: Mapping[Integrand, Convergence], least: float
) -> str:
    found = []
    for f, run in runs.items():
        if run.best_order < least:
            n, error = run.sizes[len(run.envelope) - 1], run.envelope[-1]
            if error > _WORSE * (expected := usual[f].bound_at(n)):
                found.append(
                    f"the order is {run.order:.2f}: at n = {n:,} the relative error is {error:.2g} for {f}, "
                    f"against at most {expected:.2g} at the usual n and limits"
                )
    return found[0] if len(found) >= AGREEING else ""
