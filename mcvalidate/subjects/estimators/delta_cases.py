"""The test problems of the delta method."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim, Draw
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.subjects.estimators import delta
from mcvalidate.subjects.estimators.interval_cases import of_exponential, of_normal, on_exponential, on_normal
from mcvalidate.subjects.estimators.intervals import Estimate
from mcvalidate.subjects.registration import Claims, known_value, quick, sound

Rng = np.random.Generator
_GROWTH = 0.1, 100.0, 5.0  # the rate, the start and the time
_GROWTH_COVARIANCE = np.array([[1e-5, 1e-3], [1e-3, 1.0]])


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
def _delta_sd() -> Claims:
    """The standard deviation: the variance constant is 1/2 if normal, 2 if exponential."""
    yield quick(
        on_normal(delta.delta_sd), 1.0, variance=0.5, label="normal", what=of_normal("standard deviation")
    )
    yield EstimatorClaim(
        on_exponential(delta.delta_sd),
        1.0,
        variance=2.0,
        label="exponential",
        what=of_exponential("standard deviation"),
    )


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
    rate, start, time = _GROWTH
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
def _delta_growth() -> Claims:
    """B exp(At) from measurements of A and B, in closed form and by the sensitivities of x' = Ax."""
    rate, start, time = _GROWTH
    yield growth_claim(delta.delta_growth)
    yield known_value(
        "sensitivities",
        lambda _: delta.delta_ode(lambda t, x, theta: theta[0] * x, [rate], start, _GROWTH_COVARIANCE, time),
        delta.delta_growth(rate, start, _GROWTH_COVARIANCE, time),
        tolerance=1e-7,
        what=f"the list of x({time:g}) and its interval's ends (x' = {rate:g}·x, x(0) = {start:g})",
    )
