"""The claims of the rules, and the test problems of the extrapolations."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim, Draw
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.families.quadrature import QuadratureClaim
from mcvalidate.families.simulator import ValueClaim
from mcvalidate.subjects.quadrature import extrapolation, hermite, rules
from mcvalidate.subjects.quadrature.rules import Function, Rule
from mcvalidate.subjects.registration import INTEGRAL, Claims, bump, known_value, sound

Rng = np.random.Generator
_POLYGONS = [6 * 2**k for k in range(12)]


def mesh(a: float, b: float, n: int) -> Array:
    """Uneven, but smoothly so."""
    t = np.linspace(0, 1, n + 1)
    return a + (b - a) * t * (1 + t) / 2


def on_mesh(area: Callable[[Array, Array], float]) -> Rule:
    return lambda f, a, b, n: area(mesh(a, b, n), f(mesh(a, b, n)))


def with_slopes(slopes: Callable[[Array, Array], Array]) -> Rule:
    return on_mesh(lambda x, y: hermite.hermite_rule(x, y, slopes(x, y)))


def with_true_slopes(area: Callable[[Array, Array, Array], float]) -> Rule:
    def rule(f: Function, a: float, b: float, n: int) -> float:
        x = mesh(a, b, n)
        return area(x, f(x), rules.slopes_at(f, x))

    return rule


def _cubics(slopes: str) -> str:
    return f"the cubic Hermite rule with {slopes} slopes on an uneven mesh"


def _within_bound(rule: Rule, constant: float) -> ValueClaim:
    """The largest |f''| of the test integrand is 10, at 0."""
    ratios = lambda _: [abs(rule(bump, 0, 1, n) - INTEGRAL) * n**2 / 10 for n in range(1, 41)]  # noqa: E731
    what = "each |error|/(h²·max|f''|) for f = x·exp(-5x) on [0, 1] with 1 to 40 intervals"
    return known_value("error bound", ratios, constant, "at most", what=what)


@sound("quadrature", "hermite-rule")
def _hermite_rule() -> Claim:
    """Cubics through true slopes: order 4, exact up to degree 3."""
    return QuadratureClaim(with_true_slopes(hermite.hermite_rule), 4, 3, what=_cubics("true"))


@sound("quadrature", "trapezoid")
def _trapezoid() -> Claims:
    """Chords on an even and an uneven mesh: order 2, with the error bound's constant 1/12."""
    yield QuadratureClaim(rules.trapezoid, 2, 1, label="even", what="the trapezoid rule on equal intervals")
    yield QuadratureClaim(
        on_mesh(rules.uneven_trapezoid), 2, 1, label="uneven", what="the trapezoid rule on an uneven mesh"
    )
    yield _within_bound(rules.trapezoid, 1 / 12)


@sound("quadrature", "trapezoid-3-32")
def _trapezoid_3_32() -> list[Claim]:
    """The end correction with 3/32 for 1/12: order 2, with the error bound's constant 1/32."""
    rule = partial(rules.corrected_trapezoid, weight=3 / 32)
    what = "the trapezoid rule plus (3/32)·h²·(f'(a) - f'(b))"
    return [QuadratureClaim(rule, 2, 1, what=what), _within_bound(rule, 1 / 32)]


@sound("quadrature", "node-slopes")
def _node_slopes() -> list[Claim]:
    """Cubics through slopes taken from neighbouring chords in three ways: order 3."""
    methods = {"secant": "secant", "mean": "mean-of-chords", "parabolic": "three-point parabolic"}
    return [
        QuadratureClaim(
            with_slopes(partial(hermite.node_slopes, method=name)), 3, 1, label=name, what=_cubics(slopes)
        )
        for name, slopes in methods.items()
    ]


@sound("quadrature", "akima-slopes")
def _akima_slopes() -> Claim:
    """Cubics through Akima's slopes: order about 4 and exact on lines, though not linear."""
    return QuadratureClaim(with_slopes(hermite.akima_slopes), 4, 1, what=_cubics("Akima's"))


@sound("quadrature", "richardson")
def _richardson() -> Claims:
    """Removing the leading error takes the trapezoid rule to order 4, and Simpson's to order 6."""
    for label, name, rule, order in (
        ("trapezoid", "the trapezoid rule", rules.trapezoid, 2),
        ("Simpson", "Simpson's rule", rules.simpson, 4),
    ):
        improved = extrapolation.extrapolated(rule, order)
        what = f"{name} extrapolated from n/2 and n intervals"
        yield QuadratureClaim(improved, order + 2, order + 1, label=label, what=what)
    steps = np.array([0.5, 0.3, 0.2, 0.05])
    yield known_value(
        "one power",
        lambda _: extrapolation.richardson(steps, 2 - 7 * steps**1.5, 1.5),
        2.0,
        what=f"each limit of 2 - 7·h^1.5 extrapolated from neighbours in h = {steps.tolist()}",
    )
    yield known_value(
        "polynomial",
        lambda rng: extrapolation.polynomial_limit(steps, np.polyval([*rng.normal(size=3), 2], steps)),
        2.0,
        what=f"the limit of a random cubic in h with constant term 2 (from h = {steps.tolist()})",
    )


def _geometric(rng: Rng, ratios: list[float], terms: int) -> Array:
    """A sequence with the limit 2."""
    return 2 + rng.uniform(1, 2, len(ratios)) @ np.power.outer(ratios, np.arange(terms))


@sound("quadrature", "aitken")
def _aitken() -> list[Claim]:
    """Aitken's Δ² is exact on a limit plus one geometric term, even a growing one."""
    return [
        known_value(
            f"ratio {ratio}",
            lambda rng, r=ratio: extrapolation.aitken(_geometric(rng, [r], 8)),
            2.0,
            what=f"each term of Aitken's Δ² of 2 + c·({ratio})^k (k = 0 to 7, c uniform on [1, 2])",
        )
        for ratio in (0.8, -0.5, 1.5)
    ]


@sound("quadrature", "shanks")
def _shanks() -> Claims:
    """Repeated Δ²: exact on one geometric term, and eleven terms of Leibniz's series give π to 1e-7."""
    leibniz = np.cumsum(4 * (-1) ** np.arange(11) / np.arange(1, 23, 2))
    yield known_value(
        "one term",
        lambda rng: extrapolation.shanks(_geometric(rng, [-0.7], 8)),
        2.0,
        what="each term of one pass of Δ² over 2 + c·(-0.7)^k (k = 0 to 7, c uniform on [1, 2])",
    )
    yield known_value(
        "Leibniz",
        lambda _: extrapolation.shanks(leibniz, 5),
        math.pi,
        tolerance=1e-7 / math.pi,
        what="the result of 5 passes of Δ² over the first 11 partial sums of 4 - 4/3 + 4/5 - ...",
    )


@sound("quadrature", "wynn-epsilon")
def _wynn_epsilon() -> Claims:
    """Shanks's transformation of order k: exact on k geometric terms, and it gives Padé approximants."""
    sums_for_e = np.cumsum([1, 1, 1 / 2, 1 / 6, 1 / 24])
    yield known_value(
        "three terms",
        lambda rng: extrapolation.wynn_epsilon(_geometric(rng, [0.7, -0.6, 0.2], 9), 3),
        2.0,
        tolerance=1e-8,
        what="each order-3 transform of 2 + a·0.7^k + b·(-0.6)^k + c·0.2^k (k = 0 to 8, random a, b, c)",
    )
    yield known_value(
        "Padé [2/2] of e",
        lambda _: extrapolation.wynn_epsilon(sums_for_e, 2),
        19 / 7,
        what="the order-2 transform of the first 5 partial sums of 1 + 1 + 1/2! + 1/3! + ...",
    )


def polygon(_: object, sides: int) -> float:
    return extrapolation.archimedes_pi(_POLYGONS.index(sides))[-1]


@sound("quadrature", "archimedes-pi")
def _archimedes_pi() -> Claims:
    """Polygons round a circle: the error falls like n^-2, and like n^-4 after either extrapolation."""

    def by_shanks(_: object, sides: int) -> float:
        return extrapolation.shanks([polygon(_, sides // k) for k in (4, 2, 1)])[0]

    def by_richardson(_: object, sides: int) -> float:
        return extrapolation.richardson([2, 1], [polygon(_, sides // 2), polygon(_, sides)], 2)[0]

    def claim(label: str, estimate: Draw, rate: int, sizes: list[int], how: str) -> Claim:
        return EstimatorClaim(estimate, math.pi, rate=rate, sizes=sizes, label=label, what=f"π ({how})")

    yield claim(
        "polygons", polygon, 2, _POLYGONS, "half the perimeter of the regular n-gon round the unit circle"
    )
    yield claim(
        "Shanks", by_shanks, 4, _POLYGONS[2:9], "Δ² on the circumscribed polygons of n/4, n/2 and n sides"
    )
    yield claim(
        "Richardson",
        by_richardson,
        4,
        _POLYGONS[1:9],
        "Richardson's extrapolation from the circumscribed polygons of n/2 and n sides",
    )


@sound("quadrature", "product-grid")
def _product_grid() -> Claims:
    """A rule of order p along each of d axes: with N points the error falls like N^(-p/d)."""

    def claim(rule: Rule, order: int, dimension: int, label: str) -> Claim:
        def estimate(_: object, points: int) -> float:
            n = round(points ** (1 / dimension))
            return rules.product_grid(
                lambda x: np.exp(x.sum(axis=1)), [0] * dimension, [1] * dimension, n, rule
            )

        sizes = [n**dimension for n in (2, 4, 6, 8, 12, 16, 32, 64)]
        what = f"the integral of exp({' + '.join('xyz'[:dimension])}) over [0, 1]^{dimension} (n equal cells)"
        return EstimatorClaim(
            estimate, math.expm1(1) ** dimension, rate=order / dimension, sizes=sizes, label=label, what=what
        )

    yield claim(rules.midpoint, 2, 3, "midpoint in 3 dimensions")
    yield claim(rules.simpson, 4, 2, "Simpson in 2")
