"""Which polynomials does the rule integrate exactly?"""

import math

from mcvalidate.checks.reporting import measured
from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.data.convergence import PolynomialErrors

_UNLUCKY = "Nodes made by adding up a rounded step, as np.arange does, or a pattern that fits only some n."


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
    return Evidence(
        label="degree",
        log_p=-math.inf if claimed is not None and degree < claimed else 0.0,
        statistic=degree,
        detail=seen if claimed is None else f"{seen}; the claimed degree is {claimed}",
        cause="A wrong weight or node.",
        comparisons=[]
        if claimed is None
        else [Comparison("the degree of exactness", degree, 0.0, claimed, "at least")],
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
    detail = f"no n up to {max(n for _, n, _ in errors)} stands out on constants or lines"
    return Evidence(label="every-n", log_p=0.0, n=len(errors), detail=detail)
