"""Entropies and divergences. Those of a pmf are in bits by default, and those of a density in nats."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcvalidate.core.arguments import Array, checked_array, checked_pmf, checked_real
from mcvalidate.core.errors import InputError


def _unit(base: float) -> float:
    return math.log(checked_real("base", base, 1))


def frequencies(codes: ArrayLike, size: int) -> Array:
    """The share of each of 0, ..., size - 1. A measure of this pmf is its plug-in estimate."""
    values = np.asarray(codes)
    if values.dtype.kind not in "iub" or not values.size or values.min() < 0 or values.max() >= size:
        raise InputError(f"the codes must be whole numbers from 0 to {size - 1}")
    return np.bincount(values.ravel(), minlength=size) / values.size


def entropy(p: ArrayLike, base: float = 2) -> float:
    """-Σ p log p."""
    return float(special.entr(checked_pmf("p", p, None)).sum()) / _unit(base)


def differential_entropy(
    pdf: Callable[[float], ArrayLike], low: float = -math.inf, high: float = math.inf
) -> float:
    """-∫ f ln f, by adaptive quadrature. The limits should be near where the mass is."""
    from scipy.integrate import quad

    mass = quad(pdf, low, high, limit=200)[0]
    if abs(mass - 1) > 1e-6:
        raise InputError(f"the pdf is not a density between these limits: its integral is {mass:.8g}")
    return float(quad(lambda x: special.entr(pdf(x)), low, high, limit=200)[0])


def renyi(p: ArrayLike, order: float, base: float = 2) -> float:
    """log(Σ p^α)/(1 - α), which is Shannon's entropy at α = 1."""
    masses = checked_pmf("p", p, None)
    if checked_real("order", order, -1e-300) == 1:
        return entropy(masses, base)
    peak = masses.max()
    return (
        (order * math.log(peak) + math.log(((masses[masses > 0] / peak) ** order).sum()))
        / (1 - order)
        / _unit(base)
    )


def tsallis(p: ArrayLike, order: float) -> float:
    """(1 - Σ p^α)/(α - 1), which is Shannon's entropy in nats at α = 1."""
    nats = renyi(p, order, math.e)
    return nats if order == 1 else math.expm1((1 - order) * nats) / (1 - order)


def max_entropy(features: ArrayLike, means: ArrayLike) -> Array:
    """The pmf of most entropy under which each feature has the given mean: it is ∝ exp(λ·features).

    `features` has a row for each point, and a column for each constraint if there are several.
    """
    from scipy.optimize import minimize

    table = checked_array("the features", features, None)
    table, wanted = table.reshape(len(table), -1), checked_array("the means", np.atleast_1d(means))
    if len(wanted) != table.shape[1]:
        raise InputError(f"{table.shape[1]} features need as many means, not {len(wanted)}")
    gaps = table - wanted
    gaps /= np.abs(gaps).max(axis=0) + 1e-300

    def pmf(weights: Array) -> Array:
        return special.softmax(gaps @ weights)

    def curvature(weights: Array) -> Array:
        return np.atleast_2d(np.cov(gaps.T, aweights=pmf(weights), bias=True))

    # The dual problem is convex, and its gradient is how far the constraints are from being met.
    weights = minimize(
        lambda weights: special.logsumexp(gaps @ weights),
        np.zeros(len(wanted)),
        jac=lambda weights: pmf(weights) @ gaps,
        hess=curvature,
        method="trust-exact",
        options={"gtol": 1e-12, "maxiter": 200},
    ).x
    if np.abs(pmf(weights) @ gaps).max() > 1e-7:
        raise InputError("no distribution on these points has those means")
    return pmf(weights)


def kl_divergence(p: ArrayLike, q: ArrayLike, base: float = 2) -> float:
    """Σ p log(p/q). It is 0 if p is q, and infinite if q rules out what p allows."""
    first, second = checked_pmf("p", p, None), checked_pmf("q", q, None)
    if first.shape != second.shape:
        raise InputError(f"p has shape {first.shape} and q has shape {second.shape}")
    return max(0.0, float(special.rel_entr(first, second).sum())) / _unit(base)


def agreement(p: ArrayLike, q: ArrayLike) -> float:
    """2^-D with D in bits: the typical likelihood of one draw from p under q, against that under p."""
    return 2 ** -kl_divergence(p, q)


def mutual_information(joint: ArrayLike, base: float = 2) -> float:
    """The divergence of a table of probabilities from the product of its margins."""
    table = checked_pmf("the joint distribution", joint, 2)
    return kl_divergence(table, np.outer(table.sum(axis=1), table.sum(axis=0)), base)


def normal_mutual_information(correlation: float, base: float = 2) -> float:
    return -math.log1p(-(checked_real("correlation", correlation, -1, 1) ** 2)) / 2 / _unit(base)
