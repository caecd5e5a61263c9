"""The test problems of means, proportions, quantiles, the delta method, bootstraps and Bayes's rule."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim, Draw, EstimatorClaim
from mcvalidate.subjects.estimators import bootstrap, delta, intervals
from mcvalidate.subjects.estimators.bayes import Posterior, posterior
from mcvalidate.subjects.estimators.density import normal_pdf
from mcvalidate.subjects.estimators.intervals import Estimate
from mcvalidate.subjects.registration import (
    INTEGRAL,
    VARIANCE,
    bump,
    known_mean,
    known_probability,
    known_value,
    of_bump,
    quick,
    repeated,
    sound,
)

Rng = np.random.Generator
GROWTH = {"rate": 0.1, "start": 100.0, "time": 5.0}
_GROWTH_COVARIANCE = np.array([[1e-5, 1e-3], [1e-3, 1.0]])
_RESAMPLES = 199
BY_PILOT = of_bump("a pilot of 100 sets the sample size, aiming at the precision of n points")


def on_normal(method: Callable[[Array], Any]) -> Draw:
    return lambda rng, n: method(rng.standard_normal(n))


def on_exponential(method: Callable[[Array], Any]) -> Draw:
    return lambda rng, n: method(rng.standard_exponential(n))


def of_normal(quantity: str) -> str:
    return f"the {quantity} of N(0, 1) (from n draws)"


def _of_exponential(quantity: str) -> str:
    return f"the {quantity} of Exp(1) (from n draws)"


def bumps(rng: Rng, n: int) -> Array:
    return bump(rng.random(n))


@sound("estimator", "sample-mean")
def _sample_mean() -> Claim:
    """The mean of exponential draws: unbiased, with variance σ²/n."""
    return quick(
        on_exponential(intervals.sample_mean), 1.0, unbiased=True, variance=1.0, what=_of_exponential("mean")
    )


@sound("estimator", "sample-variance")
def variance_claim() -> EstimatorClaim:
    """s² with the divisor n - 1, on normal draws: unbiased, with variance 2σ⁴/n."""
    return quick(
        on_normal(intervals.sample_variance), 1.0, unbiased=True, variance=2.0, what=of_normal("variance")
    )


@sound("estimator", "clt-interval")
def _clt_interval() -> list[Claim]:
    """The mean ± z s/√n: it undercovers at small n just as Student's t says, and is right at large n."""

    def exact(n: int) -> float:
        return 2 * special.stdtr(n - 1, intervals.critical_value(0.95)) - 1

    small = EstimatorClaim(
        on_normal(intervals.clt_interval), 0.0, coverage=exact, sizes=[10], replications=16384
    )
    return [
        replace(small, label="normal, n = 10", what=of_normal("mean")),
        quick(
            on_exponential(intervals.clt_interval),
            1.0,
            variance=1.0,
            label="exponential",
            what=_of_exponential("mean"),
        ),
    ]


@sound("estimator", "proportion")
def _proportion(p: float = 0.1) -> list[Claim]:
    """Wald's interval: its exact coverage at n = 100, and the nominal one at large n."""

    def estimate(rng: Rng, n: int) -> Estimate:
        return intervals.proportion(rng.binomial(n, p), n)

    exact = partial(intervals.wald_coverage, p=p)
    what = f"the success probability of Bernoulli({p:g}) trials"
    return [
        EstimatorClaim(
            estimate,
            p,
            unbiased=True,
            coverage=exact,
            sizes=[100],
            replications=16384,
            label="n = 100",
            what=what,
        ),
        EstimatorClaim(estimate, p, unbiased=True, variance=p * (1 - p), label="large n", what=what),
    ]


def error_at(n: int) -> float:
    """The half-width that n draws of the test integrand give."""
    return intervals.critical_value(0.95) * math.sqrt(VARIANCE / n)


@sound("estimator", "pilot-size")
def _pilot_size() -> list[Claim]:
    """A discarded pilot sample sets n = (zs/ε)²: the mean stays unbiased, and the half-width is about ε."""

    def half_width(rng: Rng) -> float:
        return intervals.two_stage_mean(rng, bumps, 0.05, relative=True).half_width / INTEGRAL

    return [
        quick(
            lambda rng, n: intervals.two_stage_mean(rng, bumps, error_at(n)),
            INTEGRAL,
            unbiased=True,
            what=BY_PILOT,
        ),
        known_mean(
            "relative half-width",
            repeated(half_width),
            0.05,
            1000,
            tolerance=0.001,
            what="the mean relative half-width for E[U·exp(-5U)] (U uniform; a pilot of 100 aims at 5%)",
        ),
    ]


@sound("estimator", "delta-method")
def _delta_method() -> Claim:
    """A smooth function of means, here the ratio E[U²]/E[U], with the variance ∇G C ∇Gᵀ."""

    def estimate(rng: Rng, n: int) -> Estimate:
        u = rng.random(n)
        return delta.delta_method(lambda means: means[0] / means[1], np.array([u * u, u]).T)

    return quick(
        estimate, 2 / 3, variance=8 / 135, what="the ratio E[U²]/E[U] (from n draws of U, uniform on [0, 1])"
    )


@sound("estimator", "delta-sd")
def _delta_sd() -> list[Claim]:
    """The standard deviation: the variance constant is 1/2 if normal, 2 if exponential."""
    return [
        quick(
            on_normal(delta.delta_sd), 1.0, variance=0.5, label="normal", what=of_normal("standard deviation")
        ),
        EstimatorClaim(
            on_exponential(delta.delta_sd),
            1.0,
            variance=2.0,
            label="exponential",
            what=_of_exponential("standard deviation"),
        ),
    ]


def _measured(
    centre: list[float], covariance: Array, method: Callable[[float, float, Array], Estimate]
) -> Draw:
    """`method` on the mean of n normal measurements of a pair, and that mean's covariance."""
    factor = np.linalg.cholesky(covariance)

    def estimate(rng: Rng, n: int) -> Estimate:
        first, second = centre + factor @ rng.standard_normal(2) / math.sqrt(n)
        return method(first, second, covariance / n)

    return estimate


@sound("estimator", "delta-area")
def _delta_area() -> Claim:
    """The product of two correlated measurements."""
    return quick(
        _measured([100, 50], np.array([[1, 0.2], [0.2, 0.25]]), delta.delta_area),
        5000.0,
        variance=7000.0,
        what="the product of the means 100 and 50 (n normal pairs, SDs 1 and 0.5, correlation 0.4)",
    )


def growth_claim(method: Callable[..., Estimate]) -> EstimatorClaim:
    rate, start, time = GROWTH.values()
    value, ((c11, c12), (_, c22)) = start * math.exp(rate * time), _GROWTH_COVARIANCE
    covariance = _GROWTH_COVARIANCE.tolist()
    variance = value**2 * (time**2 * c11 + 2 * time * c12 / start + c22 / start**2)
    return quick(
        _measured([rate, start], _GROWTH_COVARIANCE, partial(method, time=time)),
        value,
        variance=variance,
        what=f"B·exp({time:g}·A) at A = {rate:g}, B = {start:g} (n normal pairs, covariance {covariance})",
    )


@sound("estimator", "delta-growth")
def _delta_growth() -> list[Claim]:
    """B exp(At) from measurements of A and B, in closed form and by the sensitivities of x' = Ax."""
    rate, start, time = GROWTH.values()
    return [
        growth_claim(delta.delta_growth),
        known_value(
            "sensitivities",
            lambda _: delta.delta_ode(
                lambda t, x, theta: theta[0] * x, [rate], start, _GROWTH_COVARIANCE, time
            ),
            delta.delta_growth(rate, start, _GROWTH_COVARIANCE, time),
            tolerance=1e-7,
            what=f"the list of x({time:g}) and its interval's ends (x' = {rate:g}·x, x(0) = {start:g})",
        ),
    ]


@sound("estimator", "median")
def _median() -> Claim:
    """The median of normal draws, with the variance constant π/2 and an interval of order statistics."""
    return quick(on_normal(intervals.median), 0.0, variance=math.pi / 2, what=of_normal("median"))


@sound("estimator", "quantile")
def _quantile(p: float = 0.95) -> Claim:
    """An order statistic of normal draws, with the variance constant p(1 - p)/f(q)²."""
    truth = float(special.ndtri(p))
    return quick(
        on_normal(partial(intervals.quantile, p=p)),
        truth,
        variance=p * (1 - p) / float(normal_pdf(truth)) ** 2,
        what=of_normal(f"{p:g} quantile"),
    )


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
def _basic_bootstrap() -> list[Claim]:
    """Quantiles of θ* - θ, for a mean, a standard deviation, a median, a KDE and the better of two means."""

    def density_at_zero(samples: Array) -> Array:
        h = (
            samples.std(axis=1, keepdims=True) * samples.shape[1] ** -0.4
        )  # small, so that the bias is negligible
        return (normal_pdf(samples / h) / h).mean(axis=1)

    return [
        _resampling_claim(lambda rng, n: _basic(bootstrap.means, (n,))(rng), 0.0, "N(0, 1)"),
        _covers(
            "sd",
            _basic(lambda samples: samples.std(axis=1), (128,)),
            1.0,
            0.95,
            0.02,
            of="the standard deviation of N(0, 1) (128 draws)",
        ),
        # For a median the coverage converges only like n^(-1/4).
        _covers(
            "median",
            _basic(lambda samples: np.sort(samples)[:, 64], (129,)),
            0.0,
            0.95,
            0.12,
            of="the median of N(0, 1) (129 draws)",
        ),
        _covers(
            "KDE",
            _basic(density_at_zero, (128,)),
            float(normal_pdf(0)),
            0.95,
            0.05,
            of="the N(0, 1) density at 0 (a KDE of 128 draws)",
        ),
        _covers(
            "better of two means",
            _basic(bootstrap.max_of_means, (64, 2), [0, 1]),
            1.0,
            0.95,
            0.02,
            of="the larger mean of N(0, 1) and N(1, 1) (64 pairs)",
        ),
    ]


@sound("estimator", "bootstrap-t")
def _bootstrap_t() -> list[Claim]:
    """Quantiles of (θ* - θ)/se*: on skewed data it misses about equally often on each side."""

    def estimate(rng: Rng, n: int) -> Estimate:
        return bootstrap.bootstrap_t(rng, rng.standard_exponential(n), resamples=_RESAMPLES)

    return [
        _resampling_claim(estimate, 1.0, "Exp(1)"),
        known_probability(
            "too low at n = 30",
            repeated(lambda rng: estimate(rng, 30).high < 1),
            0.025,
            4000,
            tolerance=0.015,
            what="the probability that the 95% interval from 30 Exp(1) draws lies wholly below the mean",
        ),
    ]


@sound("estimator", "max-of-means")
def _max_of_means() -> list[Claim]:
    """The best of several means: a tie biases it up by 0.5642σ/√n, and breaks the bootstrap as predicted."""

    def bias(count: int) -> Claim:
        def draw(rng: Rng, n: int) -> Array:
            return 4 * bootstrap.max_of_means(rng.standard_normal((n, 16, count)))

        what = f"the bias, in units of σ/√n, of the largest of {count} means of n = 16 N(0, 1) draws"
        return known_mean(f"bias with {count} tied", draw, bootstrap.tie_bias(count), 50_000, what=what)

    return [
        quick(
            lambda rng, n: bootstrap.max_of_means(rng.standard_normal((n, 2))),
            0.0,
            variance=1 - 1 / math.pi,
            what="the larger of two tied means (from n pairs of independent N(0, 1) draws)",
        ),
        bias(2),
        bias(5),
        _covers(
            "bootstrap at a tie",
            _basic(bootstrap.max_of_means, (64, 2)),
            0.0,
            bootstrap.tie_coverage(),
            0.015,
            3000,
            of="the larger mean of N(0, 1) and N(0, 1) (64 pairs)",
        ),
    ]


def _coin(heads: int, tosses: int, cells: int = 4096) -> Posterior:
    ways = math.lgamma(tosses + 1) - math.lgamma(heads + 1) - math.lgamma(tosses - heads + 1)
    return posterior(lambda p: ways + heads * np.log(p) + (tosses - heads) * np.log1p(-p), 0, 1, cells=cells)


@sound("estimator", "bayes")
def _bayes() -> list[Claim]:
    """A coin under a flat prior: the Beta(8, 4) posterior, and the coverage of credible intervals."""

    def covered(rng: Rng, n: int) -> Array:
        p = rng.random(n)
        _, low, high = np.array([_coin(heads, 10).estimate() for heads in range(11)])[rng.binomial(10, p)].T
        return (low <= p) & (p <= high)

    def summary(_: Rng) -> list[float]:
        seen = _coin(7, 10)
        return [seen.evidence, seen.mean, seen.variance]

    return [
        known_value(
            "7 of 10",
            summary,
            [1 / 11, 2 / 3, 2 / 117],
            what="the list of evidence, posterior mean and variance after 7 heads in 10 tosses",
        ),
        known_probability(
            "coverage over the prior",
            covered,
            0.95,
            100_000,
            tolerance=1e-4,
            what="the 95% credible interval's coverage from 10 tosses (p drawn from the flat prior)",
        ),
        quick(
            lambda rng, n: _coin(rng.binomial(n, 0.3), n, 512).mean,
            0.3,
            variance=0.21,
            replications=1024,
            what="a coin's probability of heads (the posterior mean after n tosses, under a flat prior)",
        ),
    ]
