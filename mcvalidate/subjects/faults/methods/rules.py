"""Faulty quadrature rules and extrapolations."""

import math
from functools import partial

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim
from mcvalidate.families.quadrature import QuadratureClaim
from mcvalidate.subjects.quadrature import cases, hermite, rules
from mcvalidate.subjects.quadrature.extrapolation import extrapolated
from mcvalidate.subjects.quadrature.rules import Function, trapezoid, width
from mcvalidate.subjects.registration import altered, fault


@fault("quadrature", "trapezoid-3-32-no-slopes", order=2, degree=1)
def slopes_lost(f: Function, a: float, b: float, n: int) -> float:
    """The correction 3h²/32 has lost its factor f'(a) - f'(b), so that even 0 has an integral."""
    return rules.corrected_trapezoid(f, a, b, n, lambda x: x == a, 3 / 32)


@fault("quadrature", "extended-trapezoid-end-node", order=4)
def wrong_end_node(f: Function, a: float, b: float, n: int) -> float:
    """The node before the last stands in for the one beyond it."""
    h = width(a, b, n)
    return rules.extended_trapezoid(lambda x: f(np.where(x > b + h / 2, b - h, x)), a, b, n)


@fault("quadrature", "extended-trapezoid-undivided", order=4)
def slopes_not_divided(f: Function, a: float, b: float, n: int) -> float:
    """The differences at the ends are taken for slopes without dividing by h."""
    plain = trapezoid(f, a, b, n)
    return plain + width(a, b, n) * (rules.extended_trapezoid(f, a, b, n) - plain)


def area_with_wrong_square(x: Array, y: Array, slopes: Array) -> float:
    coefficients = hermite.hermite_coefficients(x, y, slopes)
    coefficients[2] += slopes[:-1] / np.diff(x)
    return hermite.cubic_area(x, coefficients)


@fault("quadrature", "trapezoid-order-3")
def _trapezoid_order() -> Claim:
    """The order of one interval's error is claimed for the whole rule."""
    return QuadratureClaim(trapezoid, 3, what="the trapezoid rule on equal intervals")


@fault("quadrature", "simpson-no-h", order=4)
def _no_h(f: Function, a: float, b: float, n: int) -> float:
    """The factor h is lost, so the sum grows like n."""
    return rules.simpson(f, a, b, n) / width(a, b, n)


@fault("quadrature", "simpson-unit-interval", order=4)
def _unit_interval(f: Function, a: float, b: float, n: int) -> float:
    """The nodes start from 0 and not from a, which is right by luck on the usual test."""
    return rules.simpson(f, 0, b - a, n)


@fault("quadrature", "richardson-order-3")
def _richardson_order() -> Claim:
    """The extrapolated trapezoid rule is taken to have order 3, so extrapolating it again gains nothing."""
    return QuadratureClaim(
        extrapolated(extrapolated(trapezoid, 2), 3),
        5,
        what="the trapezoid rule extrapolated for order 2 and then for order 3",
    )


@fault("quadrature", "hermite-rule-p2")
def _hermite_p2() -> Claim:
    """The square's coefficient has m0 for 2 m0, so each cubic misses its right node."""
    return altered(
        "quadrature", "hermite-rule", rule=cases.with_true_slopes(area_with_wrong_square), degree=None
    )


@fault("quadrature", "akima-slopes-reversed-test")
def _akima_reversed() -> Claim:
    """The plain mean is taken when the weights are not zero, which leaves 0/0 on lines."""
    slopes = partial(hermite.weighted_chords, takes_mean=lambda total: total != 0)

    def area(x: Array, y: Array) -> float:
        return hermite.hermite_rule(x, y, m) if np.isfinite(m := slopes(x, y)).all() else math.nan

    return altered("quadrature", "akima-slopes", rule=cases.on_mesh(area))


@fault("quadrature", "archimedes-pi-perimeter")
def _perimeter() -> Claim:
    """Half the perimeter is read as the whole, and halved again."""
    return altered(
        "quadrature", "archimedes-pi", "polygons", label="", estimate=lambda rng, n: cases.polygon(rng, n) / 2
    )
