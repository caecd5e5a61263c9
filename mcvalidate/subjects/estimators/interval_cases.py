"""The test problems of means, proportions and quantiles, with their confidence and credible intervals."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim, Draw
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.subjects.estimators import intervals
from mcvalidate.subjects.estimators.bayes import Posterior, posterior
from mcvalidate.subjects.estimators.density import normal_pdf
from mcvalidate.subjects.estimators.intervals import Estimate
from mcvalidate.subjects.registration import (
    INTEGRAL,
    VARIANCE,
    Claims,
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


def on_normal(method: Callable[[Array], Any]) -> Draw:
    return lambda rng, n: method(rng.standard_normal(n))


def on_exponential(method: Callable[[Array], Any]) -> Draw:
    return lambda rng, n: method(rng.standard_exponential(n))


def of_normal(quantity: str) -> str:
    return f"the {quantity} of N(0, 1) (from n draws)"


def of_exponential(quantity: str) -> str:
    return f"the {quantity} of Exp(1) (from n draws)"


def bumps(rng: Rng, n: int) -> Array:
    return bump(rng.random(n))


@sound("estimator", "sample-mean")
def _sample_mean() -> Claim:
    """The mean of exponential draws: unbiased, with variance σ²/n."""
    return quick(
        on_exponential(intervals.sample_mean), 1.0, unbiased=True, variance=1.0, what=of_exponential("mean")
    )


@sound("estimator", "sample-variance")
def _sample_variance() -> Claim:
    """s² with the divisor n - 1, on normal draws: unbiased, with variance 2σ⁴/n."""
    return quick(
        on_normal(intervals.sample_variance), 1.0, unbiased=True, variance=2.0, what=of_normal("variance")
    )


@sound("estimator", "clt-interval")
def _clt_interval() -> Claims:
    """The mean ± z s/√n: it undercovers at small n just as Student's t says, and is right at large n."""

    def exact(n: int) -> float:
        return 2 * special.stdtr(n - 1, intervals.critical_value(0.95)) - 1

    yield EstimatorClaim(
        on_normal(intervals.clt_interval),
        0.0,
        coverage=exact,
        sizes=[10],
        replications=16384,
        label="normal, n = 10",
        what=of_normal("mean"),
    )
    yield quick(
        on_exponential(intervals.clt_interval),
        1.0,
        variance=1.0,
        label="exponential",
        what=of_exponential("mean"),
    )


@sound("estimator", "proportion")
def _proportion(p: float = 0.1) -> Claims:
    """Wald's interval: its exact coverage at n = 100, and the nominal one at large n."""

    def estimate(rng: Rng, n: int) -> Estimate:
        return intervals.proportion(rng.binomial(n, p), n)

    what = f"the success probability of Bernoulli({p:g}) trials"
    claim = partial(EstimatorClaim, estimate, p, unbiased=True, what=what)
    yield claim(
        coverage=partial(intervals.wald_coverage, p=p), sizes=[100], replications=16384, label="n = 100"
    )
    yield claim(variance=p * (1 - p), label="large n")


def error_at(n: int) -> float:
    """The half-width that n draws of the test integrand give."""
    return intervals.critical_value(0.95) * math.sqrt(VARIANCE / n)


@sound("estimator", "pilot-size")
def _pilot_size() -> Claims:
    """A discarded pilot sample sets n = (zs/ε)²: the mean stays unbiased, and the half-width is about ε."""

    def half_width(rng: Rng) -> float:
        return intervals.two_stage_mean(rng, bumps, 0.05, relative=True).half_width / INTEGRAL

    yield quick(
        lambda rng, n: intervals.two_stage_mean(rng, bumps, error_at(n)),
        INTEGRAL,
        unbiased=True,
        what=of_bump("a pilot of 100 sets the sample size, aiming at the precision of n points"),
    )
    yield known_mean(
        "relative half-width",
        repeated(half_width),
        0.05,
        1000,
        tolerance=0.001,
        what="the mean relative half-width for E[U·exp(-5U)] (U uniform; a pilot of 100 aims at 5%)",
    )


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


def _coin(heads: int, tosses: int, cells: int = 4096) -> Posterior:
    ways = math.lgamma(tosses + 1) - math.lgamma(heads + 1) - math.lgamma(tosses - heads + 1)
    return posterior(lambda p: ways + heads * np.log(p) + (tosses - heads) * np.log1p(-p), 0, 1, cells=cells)


@sound("estimator", "bayes")
def _bayes() -> Claims:
    """A coin under a flat prior: the Beta(8, 4) posterior, and the coverage of credible intervals."""

    def covered(rng: Rng, n: int) -> Array:
        p = rng.random(n)
        _, low, high = np.array([_coin(heads, 10).estimate() for heads in range(11)])[rng.binomial(10, p)].T
        return (low <= p) & (p <= high)

    def summary(_: Rng) -> list[float]:
        seen = _coin(7, 10)
        return [seen.evidence, seen.mean, seen.variance]

    yield known_value(
        "7 of 10",
        summary,
        [1 / 11, 2 / 3, 2 / 117],
        what="the list of evidence, posterior mean and variance after 7 heads in 10 tosses",
    )
    yield known_probability(
        "coverage over the prior",
        covered,
        0.95,
        100_000,
        tolerance=1e-4,
        what="the 95% credible interval's coverage from 10 tosses (p drawn from the flat prior)",
    )
    yield quick(
        lambda rng, n: _coin(rng.binomial(n, 0.3), n, 512).mean,
        0.3,
        variance=0.21,
        replications=1024,
        what="a coin's probability of heads (the posterior mean after n tosses, under a flat prior)",
    )
