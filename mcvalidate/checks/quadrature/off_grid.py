"""Does the rule hold up at other n, and from b down to a?"""

import math
from collections.abc import Mapping

from mcvalidate.checks.quadrature.order import AGREEING, least_order
from mcvalidate.checks.reporting import not_run
from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.data.convergence import Convergence, OffGrid
from mcvalidate.targets.integrands import Integrand

_WORSE = 4  # times the error on the grid
_LEFT_OVER = "An interval that is left over when n is split into panels is lost, or gets a cruder rule."
_UNSIGNED = "A step taken as |b - a|/n, sorted limits, or a loop that runs only while x < b."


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
            detail=f"from b down to a, {backwards or 'it converges to minus the integral'}",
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
    return f"at n = {n} the relative error is {error:.2g} for {name}, which is exact on the grid"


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
                    f"where at most {expected:.2g} is usual"
                )
    return found[0] if len(found) >= AGREEING else ""
