"""Run the quadrature checks on one rule."""

import functools
import math
from typing import Any

import numpy as np

from mcvalidate.checks.quadrature import exactness, invariance, order
from mcvalidate.core.arguments import checked_real
from mcvalidate.core.cases import QuadratureCase
from mcvalidate.core.errors import ImpossibleOutput, InputError, blaming
from mcvalidate.core.run import Run
from mcvalidate.core.verdict import checked_integer, judge
from mcvalidate.data.convergence import Rule
from mcvalidate.engine.sampler import Findings
from mcvalidate.targets.integrands import Integrand, family

_SINGLE_FLOOR = 1e-4  # a node in single precision is off by 1e-7 of x, and the integrands are steep


def examine(case: QuadratureCase, run: Run, alpha: float, found: Findings) -> None:
    if not callable(case.rule):
        raise InputError(f"a rule must be a function of (f, a, b, n), not {case.rule!r:.60}")
    claimed = None if case.order is None else checked_real("order", case.order, 0)
    degree = None if case.degree is None else checked_integer("degree", case.degree, 0, 99)

    @functools.cache
    def apply(integrand: Integrand, n: int) -> float:
        run.checkpoint()
        found.n += 1
        with blaming(run.subject):
            output = case.rule(integrand, *integrand.interval, n)
        return _number(output, f"at n = {n}, for {integrand},")

    rule = Rule(apply)
    if all(apply(f, 12) == float(np.float32(apply(f, 12))) for f in family()):
        rule = Rule(apply, _SINGLE_FLOOR)
        found.reading.append(
            f"Its values have single precision, so errors below {rule.floor:g} are rounding."
        )
    strict = run.options.strict
    found.results += judge("order", order.order(rule, claimed), alpha, strict=strict, affects=order.AFFECTS)
    found.results += judge("exactness", exactness.exactness(rule, degree), alpha, affects=exactness.AFFECTS)
    evidence = invariance.invariance(rule, claimed)
    found.results += judge("invariance", evidence, alpha, strict=strict, affects=invariance.AFFECTS)
    if claimed is not None and found.results[0].statistic is not None:
        found.rules_out = [f"an order below {claimed - order.tolerance(claimed):.3g} on smooth integrands"]
    else:
        found.rules_out = ["a failure to converge on smooth integrands"]


def _number(output: Any, where: str) -> float:
    try:
        if isinstance(output, str | bytes) or np.iscomplexobj(output):
            raise TypeError
        value = float(np.asarray(output).item())
    except (TypeError, ValueError):
        seen = f"{where} it returned {output!r:.60}, not one number"
        raise ImpossibleOutput("shape", seen, "A lost sum, or a value returned with its error.") from None
    if not math.isfinite(value):
        cause = "A division by zero, such as 0/0 where neighbouring slopes are equal."
        raise ImpossibleOutput("nan", f"{where} it returned {value}".replace("nan", "NaN"), cause)
    return value
