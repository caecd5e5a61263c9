"""The classical inequalities, and the quantities that the limit theorems speak of."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_array, checked_real


def markov_bound(mean: float, threshold: float) -> float:
    """On P(W > threshold), for any W that is never negative."""
    return min(1.0, checked_real("mean", mean, -1e-300) / checked_real("threshold", threshold, 0))


def chebyshev_bound(variance: float, distance: float) -> float:
    """On P(|X - E[X]| > distance)."""
    return markov_bound(
        checked_real("variance", variance, -1e-300), checked_real("distance", distance, 0) ** 2
    )


def proportion_bound(trials: int, distance: float) -> float:
    """On the probability that a share of successes is further than `distance` from p, whatever p is."""
    return chebyshev_bound(1 / (4 * checked_real("trials", trials, 0)), distance)


def jensen_gap(function: Callable[[Array], Array], data: ArrayLike) -> float:
    """The mean of the function less the function of the mean, which is never negative if it is convex."""
    values = checked_array("the data", data)
    return float(np.mean(function(values)) - function(values.mean(keepdims=True))[0])


def least_importance_variance(f: Callable[[float], float], low: float, high: float) -> float:
    """(∫|f|)² - (∫f)². By Jensen's inequality no importance density does better than one ∝ |f|."""
    from scipy.integrate import quad

    return float(
        quad(lambda x: abs(f(x)), low, high, limit=200)[0] ** 2 - quad(f, low, high, limit=200)[0] ** 2
    )


def running_mean(data: ArrayLike) -> Array:
    """The mean so far, along the last axis. It converges to E[X] if E|X| is finite."""
    values = checked_array("the data", data, None)
    return values.cumsum(axis=-1) / np.arange(1, values.shape[-1] + 1)


def standardised_mean(data: ArrayLike, mean: float, sd: float | None = None) -> Array:
    """√n (mean of the last axis - `mean`)/`sd`, which tends to N(0, 1). By default sd is the sample's."""
    values = checked_array("the data", data, None)
    spread = values.std(axis=-1, ddof=1) if sd is None else checked_real("sd", sd, 0)
    return math.sqrt(values.shape[-1]) * (values.mean(axis=-1) - mean) / spread
