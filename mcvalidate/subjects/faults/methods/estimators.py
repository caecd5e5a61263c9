"""Faulty estimators, measures of information and theorems."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mcvalidate.core.claims import Claim
from mcvalidate.subjects.estimators import delta, information, intervals
from mcvalidate.subjects.estimators import information_cases as measures
from mcvalidate.subjects.estimators import interval_cases as cases
from mcvalidate.subjects.estimators.delta_cases import growth_claim
from mcvalidate.subjects.estimators.density import normal_pdf
from mcvalidate.subjects.estimators.density_cases import histogram_claim
from mcvalidate.subjects.quadrature.rules import simpson
from mcvalidate.subjects.registration import altered, fault, known_value, quick
from mcvalidate.subjects.theorems.cases import moments_claim
from mcvalidate.subjects.theorems.characteristic import derivative_at_zero

Rng = np.random.Generator


@fault("estimator", "sample-variance-divisor")
def _divisor() -> Claim:
    """The divisor is n, yet the estimate is called unbiased."""
    biased = cases.on_normal(lambda data: intervals.sample_variance(data) * (1 - 1 / len(data)))
    return altered("estimator", "sample-variance", estimate=biased)


def _at_level(level: float) -> Claim:
    return quick(
        cases.on_normal(partial(intervals.clt_interval, level=level)), 0.0, what=cases.of_normal("mean")
    )


@fault("estimator", "clt-interval-90")
def _ninety() -> Claim:
    """A one-sided quantile in a two-sided interval, which then covers 90%."""
    return _at_level(0.9)


@fault("estimator", "clt-interval-99")
def _ninety_nine() -> Claim:
    """The quantile of a 99% interval in one that is called 95%."""
    return _at_level(0.99)


@fault("estimator", "pilot-size-extra-term")
def _extra_term() -> Claim:
    """n + 1 terms are summed and divided by n."""

    def estimate(rng: Rng, n: int) -> float:
        size = intervals.pilot_size(cases.bumps(rng, 100), cases.error_at(n))
        return cases.bumps(rng, size + 1).sum() / size

    return altered("estimator", "pilot-size", estimate=estimate, replications=1024)


@fault("estimator", "delta-growth-rate-for-time")
def _rate_for_time() -> Claim:
    """The gradient has the rate a where the time t belongs."""

    def method(rate: float, start: float, covariance: np.ndarray, time: float) -> intervals.Estimate:
        scales = np.array([rate / time, 1])
        return delta.delta_growth(rate, start, covariance * np.outer(scales, scales), time)

    return growth_claim(method)


@fault("estimator", "histogram-growing-width")
def _growing_width() -> Claim:
    """The bins widen like n^(1/5), where they should narrow."""
    return histogram_claim(power=0.2)


@fault("estimator", "histogram-rate")
def _histogram_rate() -> Claim:
    """The error is claimed to fall like n^-4, where it is n^-0.4."""
    return histogram_claim(rate=4)


@fault("estimator", "normal-pdf-no-sigma")
def _no_sigma(sd: float = 2.0) -> Claim:
    """The normal density has lost its factor 1/σ, so its mass is σ."""
    return known_value(
        "mass",
        lambda _: simpson(lambda x: normal_pdf(x / sd), -12 * sd, 12 * sd, 600),
        1.0,
        what=f"the mass within ±12σ of the normal density with σ = {sd:g}",
    )


@fault("estimator", "entropy-sign")
def _entropy_sign() -> Claim:
    """Σ p log p without its minus sign."""
    estimate = measures.from_counts(lambda p: -information.entropy(p), measures.P)
    return altered("estimator", "entropy", "plug-in", estimate=estimate)


@fault("estimator", "entropy-normal-minimum")
def _normal_minimum() -> Claim:
    """The normal distribution is claimed to have the least entropy for its variance."""
    return altered("estimator", "max-entropy", "other laws of variance 1", relation="at least")


@fault("estimator", "kl-divergence-strictly-positive")
def _strictly_positive() -> Claim:
    """The divergence is claimed never to be zero."""
    zero = altered(
        "estimator", "kl-divergence", "from itself", target=math.ulp(0), relation="at least", tolerance=0
    )
    return replace(zero, what=f"{zero.what} (claimed to be above 0)")


@fault("estimator", "kl-divergence-mixed-bases")
def _mixed_bases() -> Claim:
    """The agreement is taken as exp(-D), with D in bits."""
    score = math.exp(-information.kl_divergence(measures.P, measures.UNIFORM))
    return altered("estimator", "kl-divergence", "agreement", compute=lambda _: score)


@fault("theorem", "moments-sign")
def _moments_sign() -> Claim:
    """-i^k in place of (-i)^k, which makes E[X²] negative."""
    return moments_claim(lambda c, k: (-(1j**k) * derivative_at_zero(c, k)).real)
