"""Is the rule linear, and the same on every interval?"""

import math
from collections.abc import Mapping

from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.data.convergence import Convergence, Discrepancies

_NONLINEAR = "A magnitude, clip or constant in the sum; or, if harmless, nodes or slopes that adapt to f."
_LOOSEST = 0.2  # on these gentle integrands, even a tolerance that is met at once leaves less
_MOVED = "A formula that takes a = 0 or b - a = 1; or, if harmless, a step of fixed size."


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
        return run.best_order >= least or (run.settled and not run.gross)

    name = min(runs, key=lambda name: (harmless(runs[name]), runs[name].best_order, -runs[name].errors.max()))
    run = runs[name]
    in_doubt = not harmless(run) and run.settled and run.errors[-1] < _LOOSEST
    return Evidence(
        label=label,
        log_p=-math.inf if len(run.envelope) else 0.0,
        statistic=run.errors.max(),
        n=len(runs),
        detail=f"{name} differ by {run.errors[0]:.2g} of the integral at n = {run.sizes[0]} and by "
        f"{run.errors[-1]:.2g} at n = {run.sizes[-1]:,}, where they should agree",
        cause=cause,
        harmless=harmless(run),
        undecided="a tolerance, and not n, may set its error" if in_doubt else "",
    )
