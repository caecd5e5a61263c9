"""Apply a rule to smooth integrands, to polynomials, to sums and shifts of integrands, and off its grid."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from mcvalidate.core.claims import QuadratureClaim
from mcvalidate.data.convergence import (
    Convergence,
    Discrepancies,
    Error,
    OffGrid,
    PolynomialErrors,
    SmoothErrors,
)
from mcvalidate.engine.experiments.rule_calls import Rule
from mcvalidate.engine.experiments.trial import Trial
from mcvalidate.targets.integrands import INTERVALS, Integrand, combined, exponential, family, power, wave

_HIGHEST_DEGREE = 9  # beyond this, an inexact rule's error on 12 intervals is below the floor
# Each series has one remainder modulo 12, so that panels of 2, 3 or 4 intervals leave the same number over.
_SERIES = (
    (13, 37, 61, 97, 193, 397, 769),
    (23, 47, 71, 107, 191, 383, 743),
    (18, 30, 54, 102, 198, 390, 774),
)
_EVERY_SIZE = range(13, 49)


def integrate(claim: QuadratureClaim, trial: Trial) -> Iterator[Any]:
    rule, integrands = Rule(claim.rule, trial), family()
    if trial.wanted(SmoothErrors):
        yield SmoothErrors({f: rule.follow(partial(rule.error, f)) for f in integrands}, rule.floor)
    if trial.wanted(PolynomialErrors):
        yield _on_polynomials(rule, max(_HIGHEST_DEGREE, claim.degree or 0))
    if trial.wanted(Discrepancies):
        yield _discrepancies(rule)
    if trial.wanted(OffGrid):
        yield _off_grid(rule, integrands[::3], claim.degree or 0)


def _on_polynomials(rule: Rule, highest: int) -> PolynomialErrors:
    def errors(degree: int, sizes: Sequence[int]) -> list[Error]:
        powers = [power(degree, ends) for ends in INTERVALS]
        return [(rule.error(f, n), n, str(f)) for f in powers for n in sizes]

    few = rule.grid.sizes[0:3:2]
    worst = [max(errors(0, few))]
    while len(worst) <= highest and worst[-1][0] <= rule.floor:
        worst.append(max(errors(len(worst), few)))
    return PolynomialErrors(worst, [errors(degree, rule.grid.sweep) for degree in (0, 1)], rule.floor)


def _discrepancies(rule: Rule) -> Discrepancies:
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


def _off_grid(rule: Rule, integrands: Sequence[Integrand], degree: int) -> OffGrid:
    def follow(sizes: Sequence[int], backwards: bool = False) -> dict[Integrand, Convergence]:
        return {f: rule.follow(partial(rule.tried, f, backwards=backwards), sizes) for f in integrands}

    powers = [power(k, INTERVALS[1]) for k in sorted({0, degree})]
    tried = [(rule.tried(f, n), n, str(f)) for f in powers for n in _EVERY_SIZE if n not in rule.grid.sweep]
    return OffGrid(
        usual={f: rule.follow(partial(rule.error, f)) for f in integrands},
        series=[follow(sizes) for sizes in _SERIES],
        backwards=follow([n for n in rule.grid.sizes if n <= _SERIES[0][-1]], backwards=True),
        polynomials=[(error, n, name) for error, n, name in tried if error is not None],
        exact_on_grid=all(rule.error(f, n) <= rule.floor for f in powers for n in rule.grid.sizes[:3]),
        floor=rule.floor,
    )
