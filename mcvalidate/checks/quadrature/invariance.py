"""Is the rule linear, and the same on every interval?"""

import math
from collections.abc import Callable
from dataclasses import replace

from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.data.convergence import SIZES, Convergence, Rule
from mcvalidate.targets.integrands import INTERVALS, Integrand, combined, exponential, wave

AFFECTS = "Whoever splits, rescales or shifts an integral and expects the parts to agree."
_NONLINEAR = "A magnitude, clip or constant in the sum; or, if harmless, nodes or slopes that adapt to f."
_MOVED = "A formula that takes a = 0 or b - a = 1; or, if harmless, a step of fixed size."


@register("check/quadrature", "quadrature/invariance")
def invariance(rule: Rule, claimed: float | None) -> list[Evidence]:
    """Linearity in the integrand, and agreement under an affine change of interval.

    A difference fails unless it falls at half the claimed order or more. Then it is only a note, since
    adaptive rules and Akima's are sound without being linear. Nothing is random, so p is 0 or 1. Blind to a
    wrong weight, which is linear.
    """
    first, second = exponential(-2.0, INTERVALS[1]), wave(7.0, 0.5, INTERVALS[1])

    def mixing(weight: float, other: float) -> Callable[[int], float]:
        mix = combined(weight, first, other, second)
        return lambda n: (
            abs(rule.apply(mix, n) - weight * rule.apply(first, n) - other * rule.apply(second, n)) / mix.size
        )

    def moving(moved: Integrand) -> Callable[[int], float]:
        unit = replace(moved, interval=(0.0, 1.0))
        return lambda n: abs(rule.apply(moved, n) - moved.length * rule.apply(unit, n)) / moved.size

    mixes = {
        f"the rule on {weight:g} f + {other:g} g and that sum of the rule on each": mixing(weight, other)
        for weight, other in ((1, 1), (-2.5, 0.75), (1e6, -1e6), (1e-6, 0))
    }
    moves = {
        f"the rule on [{a:g}, {b:g}] and on the same integrand moved to [0, 1]": moving(
            wave(5.0, 1.0, (a, b))
        )
        for a, b in INTERVALS[1:]
    }
    least = max(0.25, (claimed or 0) / 2)
    return [
        _agreement("linearity", {name: rule.follow(gap) for name, gap in mixes.items()}, least, _NONLINEAR),
        _agreement("interval", {name: rule.follow(gap) for name, gap in moves.items()}, least, _MOVED),
    ]


def _agreement(label: str, runs: dict[str, Convergence], least: float, cause: str) -> Evidence:
    name, run = min(runs.items(), key=lambda item: (item[1].best_order, -item[1].errors.max()))
    return Evidence(
        label=label,
        log_p=-math.inf if len(run.envelope) else 0.0,
        statistic=run.errors.max(),
        n=len(runs),
        detail=f"{name} differ by {run.errors[0]:.2g} of the integral at n = {SIZES[0]} and by "
        f"{run.errors[-1]:.2g} at n = {SIZES[len(run.errors) - 1]:,}, where they should agree",
        cause=cause,
        harmless=run.best_order >= least,
    )
