"""The test problems of the integrators. Most use x e^(-5x) on [0, 1], against the plain mean."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim, Draw, EstimatorClaim
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.integrators import quasi, sampling, weighted
from mcvalidate.subjects.integrators.box import Function
from mcvalidate.subjects.integrators.genz import FAMILIES, Genz
from mcvalidate.subjects.registration import INTEGRAL, VARIANCE, bump, known_value, quick, sound

Rng = np.random.Generator
BUMP: dict[str, Any] = {"f": bump, "low": 0, "high": 1}
_HILL = Genz("gaussian", [1.5, 2.0], [0.3, 0.8])
_SQUARE: dict[str, Any] = {"f": _HILL, "low": [0, 0], "high": [1, 1]}


def exactly(f: Function) -> float:
    """The integral over [0, 1] of a smooth function, by Gauss's rule."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    return float(weights @ f((nodes + 1) / 2)) / 2


def on_bump(estimate: Draw, variance: float, **claims: Any) -> EstimatorClaim:
    return quick(
        estimate, INTEGRAL, **{"unbiased": True, "variance": variance, "baseline": VARIANCE, **claims}
    )


def in_ball(points: Array) -> Array:
    return np.square(points).sum(axis=1) <= 1


def _ball_case(dimension: int, label: str = "") -> EstimatorClaim:
    truth = math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1)
    estimate = partial(sampling.volume, inside=in_ball, low=[-1] * dimension, high=[1] * dimension)
    return EstimatorClaim(
        estimate, truth, unbiased=True, variance=truth * (2**dimension - truth), label=label
    )


@sound("integrator", "mean-value")
def _mean_value() -> list[Claim]:
    """The volume times the mean of f, on the unit interval and on a box of another size."""
    estimate = partial(sampling.mean_value, f=lambda x: x[:, 0] * x[:, 1], low=[0, 1], high=[2, 4])
    return [
        on_bump(partial(sampling.mean_value, **BUMP), VARIANCE, baseline=None, label="interval"),
        quick(estimate, 15.0, variance=111.0, label="box"),
    ]


@sound("integrator", "hit-or-miss")
def _hit_or_miss() -> list[Claim]:
    """The share of darts that hit: the area under a curve, π from a disc, and the volume of a ball."""
    height = 1 / (5 * math.e)
    return [
        on_bump(
            partial(sampling.hit_or_miss, **BUMP, height=height),
            INTEGRAL * (height - INTEGRAL),
            label="curve",
        ),
        replace(_ball_case(2, "disc"), anchor=1024),
        _ball_case(3, "ball"),
    ]


@sound("integrator", "ball-volume")
def _ball_volume(dimension: int = 3) -> Claim:
    """The unit ball's volume by hit or miss, which a generator with a coarse lattice gets wrong."""
    return _ball_case(checked_integer("dimension", dimension, 2, 100))


@sound("integrator", "antithetic")
def _antithetic() -> Claim:
    """Pairs of a point and its mirror image, at two evaluations a pair."""
    variance = exactly(lambda x: (bump(x) + bump(1 - x)) ** 2 / 4) - INTEGRAL**2
    return on_bump(partial(sampling.antithetic, **BUMP), variance, cost=2.0)


def best_control(control: Function) -> tuple[dict[str, Any], float]:
    """The arguments of `control_variate` with the best beta, and the variance that is left."""
    mean = exactly(control)
    covariance = exactly(lambda x: bump(x) * (control(x) - mean))
    beta = covariance / exactly(lambda x: (control(x) - mean) ** 2)
    return {**BUMP, "control": control, "control_integral": mean, "beta": beta}, VARIANCE - beta * covariance


@sound("integrator", "control-variate")
def _control_variate() -> list[Claim]:
    """Less a control of known integral: the variance shrinks by 1 - ρ², with beta known or fitted."""
    (line, left), (decay, other) = best_control(lambda x: x), best_control(lambda x: np.exp(-5 * x))
    del decay["beta"]
    return [
        on_bump(partial(sampling.control_variate, **line), left, label="x"),
        on_bump(
            partial(sampling.control_variate, **decay),
            other,
            unbiased=False,
            label="exp(-5x), fitted",
        ),
    ]


def cut_exponential(rate: float) -> dict[str, Any]:
    """The arguments of `importance` for an exponential density that is cut to [0, 1]."""
    mass = -math.expm1(-rate)
    return {
        "f": bump,
        "draw": lambda rng, n: np.log1p(-mass * rng.random(n)) / -rate,
        "density": lambda x: rate / mass * np.exp(-rate * x),
    }


def importance_variance(density: Function) -> float:
    return exactly(lambda x: bump(x) ** 2 / density(x)) - INTEGRAL**2


GAMMA: dict[str, Any] = {
    "f": lambda x: bump(x) * (x <= 1),
    "draw": lambda rng, n: rng.standard_exponential((2, n)).sum(axis=0) / 5,
    "density": lambda x: 25 * bump(x),
}


@sound("integrator", "importance")
def _importance() -> list[Claim]:
    """The mean of f/p under p: a good density, a poor one, and a gamma density that is perfect once cut."""

    def perfect(rng: Rng) -> Any:
        points = GAMMA["draw"](rng, 1000)
        kept = points[points <= 1]
        return sampling.importance(rng, len(kept), bump, lambda *_: kept, lambda x: bump(x) / INTEGRAL)

    proposals = {"Exp(2)": cut_exponential(2), "Exp(5)": cut_exponential(5), "Gamma(2)": GAMMA}
    return [
        *(
            on_bump(
                partial(sampling.importance, **given),
                importance_variance(given["density"]),
                unbiased=False,
                label=label,
            )
            for label, given in proposals.items()
        ),
        known_value("Gamma(2), cut", perfect, INTEGRAL),
    ]


@sound("integrator", "stratified")
def _stratified() -> list[Claim]:
    """Equal draws from equal cells: for a smooth integrand the error falls like n^(-1/2 - 1/d)."""
    variance = exactly(lambda x: ((1 - 5 * x) * np.exp(-5 * x)) ** 2) / 12
    return [
        on_bump(partial(sampling.jittered_grid, **BUMP), variance, rate=1.5, label="one a cell"),
        quick(partial(sampling.stratified, **_SQUARE, per_cell=4), _HILL.integral, rate=1, label="square"),
    ]


@sound("integrator", "delaunay")
def _delaunay() -> list[Claim]:
    """Linear interpolation between random points and the corners: exact on linear integrands."""

    def on_plane(rng: Rng) -> float:
        return weighted.delaunay(rng, 50, lambda x: 1 + x @ [1, -2, 3], [0, 0, 1], [1, 2, 4])

    return [
        known_value("linear", on_plane, 6 * (1 + 0.5 - 2 + 7.5)),
        EstimatorClaim(
            partial(weighted.delaunay, **_SQUARE), _HILL.integral, sizes=[16, 64, 256], replications=128
        ),
    ]


@sound("integrator", "voronoi")
def _voronoi() -> list[Claim]:
    """Random points weighted by their cells: an error like n^-2 on a line and 1/n in a square."""
    square = partial(weighted.voronoi, **_SQUARE)
    return [
        quick(
            partial(weighted.voronoi, **BUMP),
            INTEGRAL,
            rate=2,
            baseline=VARIANCE,
            replications=1024,
            label="line",
        ),
        EstimatorClaim(square, _HILL.integral, rate=1, sizes=[4, 64], replications=64, label="square"),
    ]


def _without_rng(method: Callable[..., float], **arguments: Any) -> Draw:
    return lambda _, n: method(n, **arguments)


@sound("integrator", "disc-grid")
def _disc_grid() -> list[Claim]:
    """π from the centres of cells in place of random points."""
    estimate = _without_rng(quasi.centre_grid, f=in_ball, low=[-1, -1], high=[1, 1])
    return [
        known_value(
            "n = 16, 256, 4096",
            lambda rng: [estimate(rng, n) for n in (16, 256, 4096)],
            [3, 3.25, 3.15234375],
        ),
        EstimatorClaim(estimate, math.pi, rate=2 / 3),
    ]


def _quasi_cases(plain: Callable[..., float], randomised: Callable[..., Any]) -> list[Claim]:
    baseline = Genz("gaussian", _HILL.difficulty * math.sqrt(2), _HILL.shift).integral - _HILL.integral**2
    return [
        EstimatorClaim(_without_rng(plain, **BUMP), INTEGRAL, rate=1, label="line"),
        EstimatorClaim(_without_rng(plain, **_SQUARE), _HILL.integral, rate=1, label="square"),
        quick(
            partial(randomised, **_SQUARE),
            _HILL.integral,
            rate=0.9,
            baseline=baseline,
            replications=2048,
            label="randomised",
        ),
    ]


@sound("integrator", "halton")
def _halton() -> list[Claim]:
    """Halton's points, plain and randomly shifted: the error falls almost like 1/n."""
    return _quasi_cases(quasi.halton, quasi.randomised_halton)


@sound("integrator", "sobol")
def _sobol() -> list[Claim]:
    """Sobol's points, plain and digitally shifted: the error falls almost like 1/n."""
    return _quasi_cases(quasi.sobol, quasi.randomised_sobol)


@sound("integrator", "genz")
def _genz(dimension: int = 3) -> list[Claim]:
    """The mean value on Genz's six families of integrands, against their exact integrals."""
    d = checked_integer("dimension", dimension, 1, 100)
    functions = [Genz(family, np.linspace(3, 6, d) / d, np.linspace(0.6, 0.8, d)) for family in FAMILIES]
    return [
        quick(
            partial(sampling.mean_value, f=f, low=[0] * d, high=[1] * d),
            f.integral,
            replications=512,
            label=f.family,
        )
        for f in functions
    ]
