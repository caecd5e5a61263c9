"""Apply a rule to smooth integrands, to polynomials, and to sums and shifts of integrands."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.claims import QuadratureClaim
from mcvalidate.core.errors import ImpossibleOutput, blaming
from mcvalidate.data.convergence import (
    SIZES,
    Convergence,
    Discrepancies,
    Error,
    PolynomialErrors,
    SmoothErrors,
)
from mcvalidate.engine.experiments.trial import Trial
from mcvalidate.targets.integrands import INTERVALS, Integrand, combined, exponential, family, power, wave

_FLOOR = 1e-10
_SINGLE_FLOOR = 1e-4  # a node in single precision is off by 1e-7 of x, and the integrands are steep
_HIGHEST_DEGREE = 9  # beyond this, an inexact rule's error on 12 intervals is below the floor
_SWEEP = range(12, 12 * 41, 12)


def integrate(claim: QuadratureClaim, trial: Trial) -> Iterator[Any]:
    rule = _Rule(claim.rule, trial)
    if trial.wanted(SmoothErrors):
        yield SmoothErrors({f: rule.follow(partial(rule.error, f)) for f in family()}, rule.floor)
    if trial.wanted(PolynomialErrors):
        yield _on_polynomials(rule, max(_HIGHEST_DEGREE, claim.degree or 0))
    if trial.wanted(Discrepancies):
        yield _discrepancies(rule)


class _Rule:
    def __init__(self, rule: Callable[..., Any], trial: Trial) -> None:
        self._rule, self._trial, self.floor = rule, trial, _FLOOR
        self._values: dict[tuple[Integrand, int], float] = {}
        if all(self(f, 12) == float(np.float32(self(f, 12))) for f in family()):
            self.floor = _SINGLE_FLOOR
            trial.reading.append(
                f"Its values have single precision, so errors below {self.floor:g} are rounding."
            )

    def __call__(self, f: Integrand, n: int) -> float:
        if (f, n) not in self._values:
            self._trial.checkpoint()
            self._trial.consumed += 1
            with blaming(self._trial.subject):
                output = self._rule(f, *f.interval, n)
            self._values[f, n] = _number(output, f"at n = {n}, for {f},")
        return self._values[f, n]

    def error(self, f: Integrand, n: int) -> float:
        return abs(self(f, n) - f.integral) / f.size

    def follow(self, error: Callable[[int], float]) -> Convergence:
        """Evaluate `error` at growing sizes, until it has been at the floor three times running."""
        errors: list[float] = []
        for n in SIZES:
            errors.append(error(n))
            if len(errors) >= 3 and max(errors[-3:]) <= self.floor:
                break
        return Convergence(np.array(errors), self.floor)


def _on_polynomials(rule: _Rule, highest: int) -> PolynomialErrors:
    def errors(degree: int, sizes: Any) -> list[Error]:
        powers = [power(degree, ends) for ends in INTERVALS]
        return [(rule.error(f, n), n, str(f)) for f in powers for n in sizes]

    worst = [max(errors(0, (12, 36)))]
    while len(worst) <= highest and worst[-1][0] <= rule.floor:
        worst.append(max(errors(len(worst), (12, 36))))
    return PolynomialErrors(worst, [errors(degree, _SWEEP) for degree in (0, 1)], rule.floor)


def _discrepancies(rule: _Rule) -> Discrepancies:
    f, g = exponential(-2.0, INTERVALS[1]), wave(7.0, 0.5, INTERVALS[1])

    def mixing(weight: float, other: float) -> Convergence:
        mix = combined(weight, f, other, g)
        return rule.follow(lambda n: abs(rule(mix, n) - weight * rule(f, n) - other * rule(g, n)) / mix.size)

    def moving(moved: Integrand) -> Convergence:
        unit = replace(moved, interval=(0.0, 1.0))
        return rule.follow(lambda n: abs(rule(moved, n) - moved.length * rule(unit, n)) / moved.size)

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
    return Discrepancies(mixes, moves)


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
