"""The test problems of bootstraps."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim, Draw
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.subjects.estimators import bootstrap
from mcvalidate.subjects.estimators.density import normal_pdf
from mcvalidate.subjects.estimators.intervals import Estimate
from mcvalidate.subjects.registration import Claims, known_mean, known_probability, quick, repeated, sound

Rng = np.random.Generator
_RESAMPLES = 199


def _covers(
    label: str,
    estimate: Callable[[Rng], Estimate],
    truth: float,
    coverage: float,
    tolerance: float,
    n: int = 1000,
    *,
    of: str,
) -> Claim:
    def covered(rng: Rng) -> bool:
        _, low, high = estimate(rng)
        return low <= truth <= high

    what = f"the 95% basic bootstrap's coverage of {of}"
    return known_probability(
        f"coverage, {label}", repeated(covered), coverage, n, tolerance=tolerance, what=what
    )


def _basic(
    statistic: bootstrap.Statistic, shape: tuple[int, ...], shift: Any = 0.0
) -> Callable[[Rng], Estimate]:
    return lambda rng: bootstrap.basic_bootstrap(
        rng, shift + rng.standard_normal(shape), statistic, _RESAMPLES
    )


def _resampling_claim(estimate: Draw, truth: float, data: str) -> Claim:
    what = f"the mean of {data} (from n draws, with {_RESAMPLES} resamples)"
    return EstimatorClaim(
        estimate, truth, variance=1.0, sizes=[16, 64, 256], replications=1024, label="mean", what=what
    )


@sound("estimator", "basic-bootstrap")
def _basic_bootstrap() -> Claims:
    """Quantiles of θ* - θ, for a mean, a standard deviation, a median, a KDE and the better of two means."""

    def density_at_zero(samples: Array) -> Array:
        # So small a bandwidth makes the bias negligible.
        h = samples.std(axis=1, keepdims=True) * samples.shape[1] ** -0.4
        return (normal_pdf(samples / h) / h).mean(axis=1)

    yield _resampling_claim(lambda rng, n: _basic(bootstrap.means, (n,))(rng), 0.0, "N(0, 1)")
    yield _covers(
        "sd",
        _basic(lambda samples: samples.std(axis=1), (128,)),
        1.0,
        0.95,
        0.02,
        of="the standard deviation of N(0, 1) (128 draws)",
    )
    # For a median the coverage converges only like n^(-1/4).
    yield _covers(
        "median",
        _basic(lambda samples: np.sort(samples)[:, 64], (129,)),
        0.0,
        0.95,
        0.12,
        of="the median of N(0, 1) (129 draws)",
    )
    yield _covers(
        "KDE",
        _basic(density_at_zero, (128,)),
        float(normal_pdf(0)),
        0.95,
        0.05,
        of="the N(0, 1) density at 0 (a KDE of 128 draws)",
    )
    yield _covers(
        "better of two means",
        _basic(bootstrap.max_of_means, (64, 2), [0, 1]),
        1.0,
        0.95,
        0.02,
        of="the larger mean of N(0, 1) and N(1, 1) (64 pairs)",
    )


@sound("estimator", "bootstrap-t")
def _bootstrap_t() -> Claims:
    """Quantiles of (θ* - θ)/se*: on skewed data it misses about equally often on each side."""

    def estimate(rng: Rng, n: int) -> Estimate:
        return bootstrap.bootstrap_t(rng, rng.standard_exponential(n), resamples=_RESAMPLES)

    yield _resampling_claim(estimate, 1.0, "Exp(1)")
    yield known_probability(
        "too low at n = 30",
        repeated(lambda rng: estimate(rng, 30).high < 1),
        0.025,
        4000,
        tolerance=0.015,
        what="the probability that the 95% interval from 30 Exp(1) draws lies wholly below the mean",
    )


@sound("estimator", "max-of-means")
def _max_of_means() -> Claims:
    """The best of several means: a tie biases it up by 0.5642σ/√n, and breaks the bootstrap as predicted."""

    def bias(count: int) -> Claim:
        def draw(rng: Rng, n: int) -> Array:
            return 4 * bootstrap.max_of_means(rng.standard_normal((n, 16, count)))

        what = f"the bias, in units of σ/√n, of the largest of {count} means of n = 16 N(0, 1) draws"
        return known_mean(f"bias with {count} tied", draw, bootstrap.tie_bias(count), 50_000, what=what)

    yield quick(
        lambda rng, n: bootstrap.max_of_means(rng.standard_normal((n, 2))),
        0.0,
        variance=1 - 1 / math.pi,
        what="the larger of two tied means (from n pairs of independent N(0, 1) draws)",
    )
    yield bias(2)
    yield bias(5)
    yield _covers(
        "bootstrap at a tie",
        _basic(bootstrap.max_of_means, (64, 2)),
        0.0,
        bootstrap.tie_coverage(),
        0.015,
        3000,
        of="the larger mean of N(0, 1) and N(0, 1) (64 pairs)",
    )
