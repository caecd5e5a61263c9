"""The test problems of the integrators. Most use x e^(-5x) on [0, 1], against the plain mean."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim, Draw
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.subjects.integrators import Function, quasi, sampling, weighted
from mcvalidate.subjects.integrators.genz import FAMILIES, Genz
from mcvalidate.subjects.registration import (
    INTEGRAL,
    VARIANCE,
    Claims,
    bump,
    known_value,
    of_bump,
    quick,
    sound,
)

Rng = np.random.Generator
BUMP: dict[str, Any] = {"f": bump, "low": 0, "high": 1}
_HILL = Genz("gaussian", [1.5, 2.0], [0.3, 0.8])
_SQUARE: dict[str, Any] = {"f": _HILL, "low": [0, 0], "high": [1, 1]}
_OF_HILL = "the integral of exp(-2.25(x - 0.3)² - 4(y - 0.8)²) over the unit square"


def exactly(f: Function) -> float:
    """The integral over [0, 1] of a smooth function, by Gauss's rule."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    return float(weights @ f((nodes + 1) / 2)) / 2


def on_bump(estimate: Draw, variance: float, how: str = "", **claims: Any) -> EstimatorClaim:
    usual = {"unbiased": True, "variance": variance, "baseline": VARIANCE, "what": of_bump(how)}
    return quick(estimate, INTEGRAL, **usual | claims)


def in_ball(points: Array) -> Array:
    return np.square(points).sum(axis=1) <= 1


def _ball_claim(dimension: int, **claims: Any) -> EstimatorClaim:
    truth = math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1)
    estimate = partial(sampling.volume, inside=in_ball, low=[-1] * dimension, high=[1] * dimension)
    what = f"the volume of the unit ball in {dimension} dimensions (n uniform points of [-1, 1]^{dimension})"
    return EstimatorClaim(
        estimate, truth, unbiased=True, variance=truth * (2**dimension - truth), what=what, **claims
    )


@sound("integrator", "mean-value")
def _mean_value() -> Claims:
    """The volume times the mean of f, on the unit interval and on a box of another size."""
    estimate = partial(sampling.mean_value, f=lambda x: x[:, 0] * x[:, 1], low=[0, 1], high=[2, 4])
    yield on_bump(partial(sampling.mean_value, **BUMP), VARIANCE, baseline=None, label="interval")
    yield quick(estimate, 15.0, variance=111.0, label="box", what="the integral of x·y over [0, 2] × [1, 4]")


@sound("integrator", "hit-or-miss")
def _hit_or_miss() -> Claims:
    """The share of darts that hit: the area under a curve, π from a disc, and the volume of a ball."""
    height = 1 / (5 * math.e)
    yield on_bump(
        partial(sampling.hit_or_miss, **BUMP, height=height),
        INTEGRAL * (height - INTEGRAL),
        label="curve",
        how="n uniform points of a box of height 1/(5e)",
    )
    yield _ball_claim(2, label="disc", reference_n=1024)
    yield _ball_claim(3, label="ball")


@sound("integrator", "ball-volume")
def _ball_volume(dimension: int = 3) -> Claim:
    """The unit ball's volume by hit or miss, which a generator with a coarse lattice gets wrong."""
    return _ball_claim(checked_integer("dimension", dimension, 2, 100))


@sound("integrator", "antithetic")
def _antithetic() -> Claim:
    """Pairs of a point and its mirror image, at two evaluations a pair."""
    variance = exactly(lambda x: (bump(x) + bump(1 - x)) ** 2 / 4) - INTEGRAL**2
    return on_bump(partial(sampling.antithetic, **BUMP), variance, cost=2.0, how="n pairs x and 1 - x")


def best_control(control: Function) -> tuple[dict[str, Any], float]:
    """The arguments of `control_variate` with the best beta, and the variance that is left."""
    mean = exactly(control)
    covariance = exactly(lambda x: bump(x) * (control(x) - mean))
    beta = covariance / exactly(lambda x: (control(x) - mean) ** 2)
    return {**BUMP, "control": control, "control_integral": mean, "beta": beta}, VARIANCE - beta * covariance


@sound("integrator", "control-variate")
def _control_variate() -> Claims:
    """Less a control of known integral: the variance shrinks by 1 - ρ², with beta known or fitted."""
    (line, left), (decay, other) = best_control(lambda x: x), best_control(lambda x: np.exp(-5 * x))
    del decay["beta"]
    yield on_bump(
        partial(sampling.control_variate, **line),
        left,
        label="x",
        how=f"control variate x, with the best coefficient {line['beta']:.3g}",
    )
    yield on_bump(
        partial(sampling.control_variate, **decay),
        other,
        unbiased=False,
        label="exp(-5x), fitted",
        how="control variate exp(-5x), with a fitted coefficient",
    )


def cut_exponential(rate: float) -> dict[str, Any]:
    """The arguments of `importance` for an exponential density that is cut to [0, 1]."""
    mass = -math.expm1(-rate)
    return {
        "f": bump,
        "draw": lambda rng, n: np.log1p(-mass * rng.random(n)) / -rate,
        "density": lambda x: rate / mass * np.exp(-rate * x),
    }


def cut_proposal(rate: float) -> str:
    return f"exponential proposals of rate {rate:g}, truncated to [0, 1]"


GAMMA: dict[str, Any] = {
    "f": lambda x: bump(x) * (x <= 1),
    "draw": lambda rng, n: rng.standard_exponential((2, n)).sum(axis=0) / 5,
    "density": lambda x: 25 * bump(x),
}


@sound("integrator", "importance")
def _importance() -> Claims:
    """The mean of f/p under p: a good density, a poor one, and a gamma density that is perfect once cut."""

    def perfect(rng: Rng) -> Any:
        points = GAMMA["draw"](rng, 1000)
        kept = points[points <= 1]
        return sampling.importance(rng, len(kept), bump, lambda *_: kept, lambda x: bump(x) / INTEGRAL)

    proposals = {f"Exp({rate})": (cut_exponential(rate), cut_proposal(rate)) for rate in (2, 5)}
    proposals["Gamma(2)"] = GAMMA, "gamma proposals of shape 2 and rate 5"
    for label, (given, how) in proposals.items():
        variance = exactly(lambda x: bump(x) ** 2 / given["density"](x)) - INTEGRAL**2  # noqa: B023
        yield on_bump(partial(sampling.importance, **given), variance, how, unbiased=False, label=label)
    yield known_value(
        "Gamma(2), cut", perfect, INTEGRAL, what=of_bump("zero-variance proposals: a truncated gamma")
    )


@sound("integrator", "stratified")
def _stratified() -> Claims:
    """Equal draws from equal cells: for a smooth integrand the error falls like n^(-1/2 - 1/d)."""
    variance = exactly(lambda x: ((1 - 5 * x) * np.exp(-5 * x)) ** 2) / 12
    yield on_bump(
        partial(sampling.jittered_grid, **BUMP),
        variance,
        rate=1.5,
        label="one a cell",
        how="one uniform point in each of n equal cells",
    )
    yield quick(
        partial(sampling.stratified, **_SQUARE, per_cell=4),
        _HILL.integral,
        rate=1,
        label="square",
        what=f"{_OF_HILL} (4 points in each of up to n/4 equal cells)",
    )


@sound("integrator", "delaunay")
def _delaunay() -> Claims:
    """Linear interpolation between random points and the corners: exact on linear integrands."""

    def on_plane(rng: Rng) -> float:
        return weighted.delaunay(rng, 50, lambda x: 1 + x @ [1, -2, 3], [0, 0, 1], [1, 2, 4])

    yield known_value(
        "linear",
        on_plane,
        6 * (1 + 0.5 - 2 + 7.5),
        what="the integral of 1 + x - 2y + 3z over [0, 1] × [0, 2] × [1, 4] from 50 random points",
    )
    yield EstimatorClaim(
        partial(weighted.delaunay, **_SQUARE),
        _HILL.integral,
        sizes=[16, 64, 256],
        replications=128,
        what=_OF_HILL,
    )


@sound("integrator", "voronoi")
def _voronoi() -> Claims:
    """Random points weighted by their cells: an error like n^-2 on a line and 1/n in a square."""
    square = partial(weighted.voronoi, **_SQUARE)
    yield quick(
        partial(weighted.voronoi, **BUMP),
        INTEGRAL,
        rate=2,
        baseline=VARIANCE,
        replications=1024,
        label="line",
        what=of_bump(),
    )
    yield EstimatorClaim(
        square,
        _HILL.integral,
        rate=1,
        sizes=[16, 64, 256],  # below 16 points, the bias falls only like 1/√n
        replications=64,
        label="square",
        what=_OF_HILL,
    )


def _without_rng(method: Callable[..., float], **arguments: Any) -> Draw:
    return lambda _, n: method(n, **arguments)


@sound("integrator", "disc-grid")
def _disc_grid() -> Claims:
    """π from the centres of cells in place of random points."""
    estimate = _without_rng(quasi.centre_grid, f=in_ball, low=[-1, -1], high=[1, 1])
    yield known_value(
        "n = 16, 256, 4096",
        lambda rng: [estimate(rng, n) for n in (16, 256, 4096)],
        [3, 3.25, 3.15234375],
        what="the list of the unit disc's areas by the centres of 4², 16² and 64² cells of [-1, 1]²",
    )
    yield EstimatorClaim(
        estimate,
        math.pi,
        rate=2 / 3,
        what="the area of the unit disc (the centres of up to n equal cells of [-1, 1]²)",
    )


def _quasi_claims(plain: Callable[..., float], randomised: Callable[..., Any]) -> Claims:
    baseline = Genz("gaussian", _HILL.difficulty * math.sqrt(2), _HILL.shift).integral - _HILL.integral**2
    yield EstimatorClaim(_without_rng(plain, **BUMP), INTEGRAL, rate=1, label="line", what=of_bump())
    yield EstimatorClaim(
        _without_rng(plain, **_SQUARE), _HILL.integral, rate=1, label="square", what=_OF_HILL
    )
    yield quick(
        partial(randomised, **_SQUARE),
        _HILL.integral,
        rate=0.9,
        baseline=baseline,
        replications=2048,
        label="randomised",
        what=f"{_OF_HILL} (16 randomly shifted copies of n/16 points)",
    )


@sound("integrator", "halton")
def _halton() -> Claims:
    """Halton's points, plain and randomly shifted: the error falls almost like 1/n."""
    return _quasi_claims(quasi.halton, quasi.randomised_halton)


@sound("integrator", "sobol")
def _sobol() -> Claims:
    """Sobol's points, plain and digitally shifted: the error falls almost like 1/n."""
    return _quasi_claims(quasi.sobol, quasi.randomised_sobol)


@sound("integrator", "genz")
def _genz(dimension: int = 3) -> Claims:
    """The mean value on Genz's six families of integrands, against their exact integrals."""
    d = checked_integer("dimension", dimension, 1, 100)
    a, u = np.linspace(3, 6, d) / d, np.linspace(0.6, 0.8, d)
    shape = f"(difficulties spaced from {a[0]:.3g} to {a[-1]:.3g}, shifts from {u[0]:g} to {u[-1]:g})"
    for family in FAMILIES:
        f = Genz(family, a, u)
        what = f"the integral of Genz's {family} function over [0, 1]^{d} {shape}"
        estimate = partial(sampling.mean_value, f=f, low=[0] * d, high=[1] * d)
        yield quick(estimate, f.integral, replications=512, label=family, what=what)
