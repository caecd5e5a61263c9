"""Which polynomials does the rule integrate exactly?"""

import math

from mcvalidate.checks.reporting import measured
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.data.convergence import Rule
from mcvalidate.targets.integrands import INTERVALS, power

AFFECTS = "Whoever relies on exact answers for polynomials, or happens on an unlucky n."
HIGHEST = 9  # beyond this, an inexact rule's error on 12 intervals is below the floor
_SWEEP = range(12, 12 * 41, 12)
_UNLUCKY = "Nodes made by adding up a rounded step, as np.arange does, or a pattern that fits only some n."


@register("check/quadrature", "quadrature/exactness")
def exactness(rule: Rule, claimed: int | None) -> list[Evidence]:
    """The degree of exactness, and whether exactness on lines holds for every n.

    The degree is always reported, and judged if claimed. A rule that is exact for most n and intervals but
    not for all has lost or gained a node. Nothing is random, so p is 0 or 1. Blind to degrees above 9.
    """
    return [_degree(rule, claimed), _every_size(rule)]


def _degree(rule: Rule, claimed: int | None) -> Evidence:
    highest = max(HIGHEST, claimed or 0)
    degree, seen = highest, f"it is exact to rounding up to degree {highest} at least"
    for trial in range(highest + 1):
        errors = [(rule.error(f := power(trial, ends), n), n, str(f)) for ends in INTERVALS for n in (12, 36)]
        error, n, name = max(errors)
        if error > rule.floor:
            degree = trial - 1
            exact = f"exact up to degree {degree}" if trial else "not exact for constants"
            seen = f"it is {exact}: at n = {n} the relative error is {error:.2g} for {name}"
            break
    return Evidence(
        label="degree",
        log_p=-math.inf if claimed is not None and degree < claimed else 0.0,
        statistic=degree,
        detail=seen + f"; the claimed degree is {claimed}" * (claimed is not None),
        cause="A wrong weight or node.",
        data=measured(degree, 0.0, "higher", claimed),
    )


def _every_size(rule: Rule) -> Evidence:
    for degree in (0, 1):
        lines = [power(degree, ends) for ends in INTERVALS]
        errors = [(rule.error(f, n), n, str(f)) for f in lines for n in _SWEEP]
        exact = sum(error <= rule.floor for error, _, _ in errors)
        error, n, name = max(errors)
        # A rule of high order that is not exact still reaches the floor, but then for every larger n too.
        smaller = any(other <= rule.floor and size < n for other, size, same in errors if same == name)
        if exact > len(errors) / 2 and error > 100 * rule.floor and (smaller or error > 0.1 / n):
            detail = (
                f"it is exact for degree {degree} in {exact} of {len(errors)} trials, "
                f"but at n = {n} the relative error is {error:.2g} for {name}"
            )
            return Evidence(label="every-n", log_p=-math.inf, statistic=error, detail=detail, cause=_UNLUCKY)
    detail = f"no n up to {_SWEEP[-1]} stands out on constants or lines"
    return Evidence(label="every-n", log_p=0.0, n=len(errors), detail=detail)
