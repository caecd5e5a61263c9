"""The delta method: the variance of a smooth function of estimates is ∇G C ∇Gᵀ."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_array, checked_covariance, checked_real
from mcvalidate.core.errors import InputError
from mcvalidate.subjects.estimators.intervals import Estimate, interval

Smooth = Callable[[Array], float]


def delta_variance(gradient: ArrayLike, covariance: ArrayLike) -> float:
    slopes = checked_array("the gradient", gradient)
    return float(slopes @ checked_covariance(covariance, len(slopes)) @ slopes)


def delta_method(
    function: Smooth,
    data: ArrayLike,
    gradient: Callable[[Array], ArrayLike] | None = None,
    level: float = 0.95,
) -> Estimate:
    """`function` of the column means of `data`. Without a `gradient`, central differences give one."""
    rows = checked_array("the data", data, 2, least=2)
    n = len(rows)
    means = np.ones(n) @ rows / n
    centred = rows - means
    if gradient is None:
        steps = 1e-5 * np.maximum(np.abs(means), np.abs(centred[:16]).max(axis=0)) + 1e-300
        slopes = np.array([function(means + h) - function(means - h) for h in np.diag(steps)]) / (2 * steps)
    else:
        slopes = np.asarray(gradient(means))
    influence = centred @ slopes
    return interval(function(means), math.sqrt(influence @ influence / (n - 1) / n), level)


def delta_sd(data: ArrayLike, level: float = 0.95) -> Estimate:
    """The standard deviation √(E[Y²] - E[Y]²), whose variance is (μ4 - σ⁴)/(4σ²n)."""
    values = checked_array("the data", data, least=2)
    squares = np.square(values - values.mean())
    variance = float(squares.mean())
    spread = math.sqrt(squares.var() / (4 * variance * len(values))) if variance else 0.0
    return interval(math.sqrt(variance), spread, level)


def delta_area(height: float, width: float, covariance: ArrayLike, level: float = 0.95) -> Estimate:
    """The product of two estimates, given their covariance."""
    return interval(height * width, math.sqrt(delta_variance([width, height], covariance)), level)


def delta_growth(
    rate: float, start: float, covariance: ArrayLike, time: float, level: float = 0.95
) -> Estimate:
    """start e^(rate time), given the covariance of the estimates (rate, start)."""
    growth = math.exp(checked_real("rate", rate) * checked_real("time", time))
    spread = math.sqrt(delta_variance([time * start * growth, growth], covariance))
    return interval(start * growth, spread, level)


def delta_ode(
    slope: Callable[[float, float, Array], float],
    parameters: ArrayLike,
    start: float,
    covariance: ArrayLike,
    time: float,
    level: float = 0.95,
) -> Estimate:
    """x(time) where x' = slope(t, x, parameters), given the covariance of the estimates (*parameters, start).

    The sensitivities s = ∂x/∂θ are integrated along with x, by s' = (∂slope/∂x) s + ∂slope/∂θ.
    """
    from scipy.integrate import solve_ivp

    theta = checked_array("the parameters", parameters)

    def system(t: float, state: Array) -> Array:
        point = np.r_[theta, state[0]]
        steps = 1e-6 * np.where(point == 0, 1, np.abs(point))
        ahead, behind = ([slope(t, p[-1], p[:-1]) for p in point + sign * np.diag(steps)] for sign in (1, -1))
        partials = np.subtract(ahead, behind) / (2 * steps)
        return np.r_[slope(t, state[0], theta), partials[-1] * state[1:] + np.r_[partials[:-1], 0]]

    solution = solve_ivp(
        system, (0, time), np.r_[start, np.zeros(len(theta)), 1], "DOP853", rtol=1e-10, atol=1e-12
    )
    if not solution.success:
        raise InputError(f"the equation could not be solved up to time {time:g}: {solution.message}")
    value, *sensitivities = solution.y[:, -1]
    return interval(value, math.sqrt(delta_variance(sensitivities, covariance)), level)
