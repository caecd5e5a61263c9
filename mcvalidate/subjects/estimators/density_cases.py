"""The test problems of the density estimates, at 0 for standard normal data."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.claims import Claim
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.subjects.estimators import density
from mcvalidate.subjects.estimators.intervals import clt_interval, critical_value
from mcvalidate.subjects.registration import Claims, known_mean, known_probability, quick, repeated, sound

Rng = np.random.Generator
PEAK = 1 / math.sqrt(2 * math.pi)


def best_bandwidth(n: int) -> float:
    return density.pointwise_bandwidth(n, PEAK, -PEAK)


def _moments(estimate: Callable[[Rng], Any], mean: float, variance: float, of: str) -> list[Claim]:
    squares = repeated(lambda rng: (estimate(rng) - mean) ** 2)
    return [
        known_mean("mean at n = 1,000", repeated(estimate), mean, 4000, what=f"the mean of {of}"),
        known_mean("variance at n = 1,000", squares, variance, 4000, what=f"the variance of {of}"),
    ]


@sound("estimator", "ecdf")
def _ecdf(x: float = 0.5) -> Claim:
    """The share of the data at or below x: unbiased, with variance F(1 - F)/n."""
    truth = float(special.ndtr(x))
    return quick(
        lambda rng, n: density.ecdf(rng.standard_normal(n), x),
        truth,
        unbiased=True,
        variance=truth * (1 - truth),
        what=f"the N(0, 1) CDF at {x:g} (from n draws)",
    )


def histogram_claim(power: float = -0.2, rate: float = 0.4) -> EstimatorClaim:
    return quick(
        lambda rng, n: density.histogram(rng.standard_normal(n), 0.0, 2 * n**power),
        PEAK,
        rate=rate,
        what=f"the N(0, 1) density at 0 (from n draws, with bin width 2·n^{power:g})",
    )


@sound("estimator", "histogram")
def _histogram(width: float = 0.5) -> Claims:
    """Counts over n h: the bias and variance at a bin's centre, the bias at its edge, and the rate 2/5."""
    mass = math.erf(width / 2 / math.sqrt(2))

    def at(x: float, **options: Any) -> Callable[[Rng], Any]:
        return lambda rng: density.histogram(rng.standard_normal(1000), x, width, **options)

    data = f"1,000 N(0, 1) draws, bin width {width:g}"
    beside = np.diff(special.ndtr(width * np.array([1.5, 2.5, 3.5]))) / width
    yield histogram_claim()
    yield from _moments(
        at(0.0), mass / width, mass * (1 - mass) / (1000 * width**2), f"the histogram at 0 ({data})"
    )
    yield known_mean(
        "mean at an edge",
        repeated(at(2.499 * width)),
        beside[0],
        1000,
        what=f"the mean of the histogram just below the edge {2.5 * width:g} ({data})",
    )
    yield known_mean(
        "interpolated mean there",
        repeated(at(2.5 * width, interpolate=True)),
        beside.mean(),
        1000,
        what=f"the mean of the interpolated histogram at {2.5 * width:g} ({data})",
    )


@sound("estimator", "kde")
def _kde() -> Claims:
    """A normal kernel on each datum: its exact bias and variance, and the rate 2/5 at the best bandwidth."""
    h = best_bandwidth(1000)
    mean = PEAK / math.hypot(1, h)
    variance = (PEAK**2 / (h * math.sqrt(2 + h * h)) - mean**2) / 1000
    yield quick(
        lambda rng, n: density.kde(rng.standard_normal(n), 0.0, best_bandwidth(n)),
        PEAK,
        rate=0.4,
        what=f"the N(0, 1) density at 0 (from n draws, with bandwidth {best_bandwidth(1):.3g}·n^-0.2)",
    )
    yield from _moments(
        lambda rng: density.kde(rng.standard_normal(1000), 0.0, h),
        mean,
        variance,
        f"the KDE at 0 (1,000 N(0, 1) draws, bandwidth {h:.3g})",
    )


@sound("estimator", "bandwidth")
def _bandwidth() -> Claims:
    """h ~ n^(-1/(4+d)): the rate in two dimensions, 92.1% coverage from its bias, and cross-validation."""
    z, h = critical_value(0.95), best_bandwidth(4096)

    def covered(rng: Rng) -> bool:
        _, low, high = clt_interval(density.normal_pdf(rng.standard_normal(4096), sd=h))
        return low <= PEAK <= high

    def chosen(rng: Rng) -> float:
        return density.cross_validated_bandwidth(rng.standard_normal(100))

    def in_the_plane(rng: Rng, n: int) -> Any:
        return density.kde(rng.standard_normal((2, n)).T, [0.0, 0.0], 0.5 * n ** (-1 / 6))

    yield quick(
        in_the_plane,
        PEAK**2,
        rate=1 / 3,
        label="two dimensions",
        what="the standard bivariate normal density at (0, 0) (KDE of n draws, bandwidth 0.5·n^(-1/6))",
    )
    # At the best h the bias tends to half a standard deviation. It is 0.56 of one at this n.
    yield known_probability(
        "coverage blind to bias",
        repeated(covered),
        special.ndtr(z - 0.5) - special.ndtr(-z - 0.5),
        5000,
        tolerance=0.012,
        what=f"a 95% KDE interval's coverage of the N(0, 1) density at 0 (4,096 draws, h = {h:.3g})",
    )
    yield known_mean(
        "cross-validated h",
        repeated(chosen),
        (4 / 300) ** 0.2,
        200,
        tolerance=0.04,
        what="the mean bandwidth that least-squares cross-validation picks for 100 N(0, 1) draws",
    )
