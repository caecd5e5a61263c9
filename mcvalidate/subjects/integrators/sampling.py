"""Integrators that average over random points: plain Monte Carlo, and ways to reduce its variance.

All but `jittered_grid` return an estimate with its confidence interval, whose coverage tends to the
confidence level as `n` grows.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_real
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.estimators.intervals import Estimate, clt_interval, interval, proportion
from mcvalidate.subjects.integrators import Box, Function
from mcvalidate.subjects.quadrature.rules import values_at

__all__ = [
    "antithetic",
    "control_variate",
    "hit_or_miss",
    "importance",
    "jittered_grid",
    "mean_value",
    "stratified",
    "volume",
]

Rng = np.random.Generator


def mean_value(
    rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike, level: float = 0.95
) -> Estimate:
    """Estimate an integral as the volume of the box times the mean of `f` at uniform points.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of points.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its confidence interval.

    References
    ----------
    Owen (2013), *Monte Carlo Theory, Methods and Examples*.

    Examples
    --------
    >>> estimate = mean_value(np.random.default_rng(1), 10_000, np.sin, 0, np.pi)
    >>> round(estimate.value, 1), round(estimate.half_width, 2)  # 2, and 1.96 √((π²/2 - 4)/n)
    (2.0, 0.02)
    """
    box = Box(low, high)
    return clt_interval(box.terms(f, box.uniforms(rng, n)), level)


def volume(
    rng: Rng, n: int, inside: Function, low: ArrayLike, high: ArrayLike, level: float = 0.95
) -> Estimate:
    """Estimate the volume of a region by hit or miss, from the proportion of uniform points inside it.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of points.
    inside : callable
        Takes an array of points, and says for each whether it is in the region.
    low, high : float or array_like
        Opposite corners of a box that contains the region.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its Wald confidence interval.

    References
    ----------
    Owen (2013), *Monte Carlo Theory, Methods and Examples*.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> ball = volume(rng, 200_000, lambda x: (x**2).sum(axis=1) < 1, [-1, -1, -1], [1, 1, 1])
    >>> round(ball.value, 1)  # 4π/3 = 4.19
    4.2
    """
    box = Box(low, high)
    hits = np.count_nonzero(values_at(inside, box.points(box.uniforms(rng, n))))
    return Estimate(*(box.volume * share for share in proportion(int(hits), n, level)))


def hit_or_miss(
    rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike, height: float, level: float = 0.95
) -> Estimate:
    """Estimate an integral from the proportion of uniform points that fall under the graph of `f`.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of points.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.
    height : float
        The height up to which points are drawn. `f` must lie between 0 and this.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its Wald confidence interval.

    References
    ----------
    Owen (2013), *Monte Carlo Theory, Methods and Examples*.

    Examples
    --------
    >>> estimate = hit_or_miss(np.random.default_rng(1), 100_000, np.sin, 0, np.pi, height=1)
    >>> round(estimate.value, 1)  # the integral is 2
    2.0
    """

    def below(points: Array) -> Array:
        values = values_at(f, points)
        if not (values.min() >= 0 and values.max() <= height * (1 + 1e-12)):
            raise InputError(
                f"f must lie between 0 and the height {height:g}, but runs from "
                f"{values.min():g} to {values.max():g}"
            )
        return height * rng.random(n) < values

    checked_real("height", height, 0)
    return Estimate(*(height * base for base in volume(rng, n, below, low, high, level)))


def antithetic(
    rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike, level: float = 0.95
) -> Estimate:
    """Estimate an integral from pairs of a uniform point and its reflection in the centre of the box.

    This reduces the variance where `f` is monotone.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of pairs.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its confidence interval.

    References
    ----------
    Owen (2013), *Monte Carlo Theory, Methods and Examples*, chapter 8.

    Examples
    --------
    >>> round(antithetic(np.random.default_rng(1), 10_000, np.exp, 0, 1).value, 2)  # e - 1 = 1.718
    1.72
    """
    box = Box(low, high)
    unit = box.uniforms(rng, n)
    return clt_interval((box.terms(f, unit) + box.terms(f, 1 - unit)) / 2, level)


def control_variate(
    rng: Rng,
    n: int,
    f: Function,
    low: ArrayLike,
    high: ArrayLike,
    control: Function,
    control_integral: float,
    beta: float | None = None,
    level: float = 0.95,
) -> Estimate:
    """Estimate an integral after subtracting `beta` times a control whose integral is known.

    The best `beta` multiplies the variance by `1 - ρ²`, where `ρ` is the correlation of `f` and the control.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of points.
    f, control : callable
        The integrand and the control. Each takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.
    control_integral : float
        The integral of the control over the box.
    beta : float, optional
        The coefficient. By default it is fitted to the same points, which adds a bias of order `1/n`.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its confidence interval.

    References
    ----------
    Owen (2013), *Monte Carlo Theory, Methods and Examples*, chapter 8.

    Examples
    --------
    >>> estimate = control_variate(np.random.default_rng(1), 10_000, np.exp, 0, 1, lambda x: x, 0.5)
    >>> round(estimate.value, 2)  # e - 1 = 1.718
    1.72
    """
    box = Box(low, high)
    unit = box.uniforms(rng, n)
    terms, known = box.terms(f, unit), box.terms(control, unit)
    if beta is None:
        centred = known - known.mean()
        beta = float(centred @ terms / (centred @ centred)) if centred.any() else 0.0
    return clt_interval(terms - beta * (known - control_integral), level)


def importance(
    rng: Rng, n: int, f: Function, draw: Callable[[Rng, int], Array], density: Function, level: float = 0.95
) -> Estimate:
    """Estimate an integral by importance sampling, as the mean of `f/density` at draws from the density.

    The integral is taken over the region where the density is positive.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of points.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    draw : callable
        `draw(rng, n)` returns `n` points from the importance distribution.
    density : callable
        The density of that distribution, which must integrate to 1.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its confidence interval.

    References
    ----------
    Owen (2013), *Monte Carlo Theory, Methods and Examples*.

    Examples
    --------
    >>> draw, density = lambda rng, n: rng.exponential(2, n), lambda x: np.exp(-x / 2) / 2
    >>> estimate = importance(np.random.default_rng(1), 20_000, lambda x: x**2 * np.exp(-x), draw, density)
    >>> round(estimate.value, 1)  # Γ(3) = 2
    2.0
    """
    points = np.asarray(draw(rng, n))
    weights = values_at(density, points)
    if not weights.min() > 0:
        raise InputError(f"the density is {weights.min():g} at a point that was drawn from it")
    return clt_interval(values_at(f, points) / weights, level)


def stratified(
    rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike, per_cell: int = 2, level: float = 0.95
) -> Estimate:
    """Estimate an integral from equally many uniform points in each cell of a regular grid.

    The variance is never more than that of `mean_value` with as many points.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The most points to use. The grid has as many equal cells as this allows.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.
    per_cell : int, default 2
        The number of points in each cell, at least 2.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its confidence interval.

    References
    ----------
    Owen (2013), *Monte Carlo Theory, Methods and Examples*, chapter 8.

    Examples
    --------
    >>> round(stratified(np.random.default_rng(1), 1000, np.exp, 0, 1).value, 3)  # e - 1
    1.718
    """
    box = Box(low, high)
    terms = _in_cells(
        rng, box, f, checked_integer("n", n, checked_integer("per_cell", per_cell, 2)), per_cell
    )
    residuals = terms - terms.mean(axis=0)
    df = terms.size - terms.shape[1]
    return interval(terms.mean(), math.sqrt(np.vdot(residuals, residuals) / df / terms.size), level, df)


def jittered_grid(rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """Estimate an integral from one uniform point in each cell of a regular grid.

    For smooth `f` the error is of order `n^(-1/2 - 1/d)`.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The most points to use. The grid has as many equal cells as this allows.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.

    Returns
    -------
    float
        The estimate. One point in each cell gives no confidence interval.

    References
    ----------
    Haber (1966), "A modified Monte-Carlo quadrature".

    Examples
    --------
    >>> round(jittered_grid(np.random.default_rng(1), 1000, np.exp, 0, 1), 3)  # e - 1
    1.718
    """
    return float(_in_cells(rng, Box(low, high), f, n, 1).mean())


def _in_cells(rng: Rng, box: Box, f: Function, n: int, per_cell: int) -> Array:
    k = box.cells_per_axis(n // per_cell)
    corners = np.tile(box.corners_of_cells(k), (per_cell, 1))
    return box.terms(f, (corners + box.uniforms(rng, len(corners))) / k).reshape(per_cell, -1)
