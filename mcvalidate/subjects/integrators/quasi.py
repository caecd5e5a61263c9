"""Quasi-Monte Carlo integration, on points that are spread more evenly than random ones.

The plain rules are deterministic and give no measure of their error. The randomised rules are unbiased and
give a confidence interval.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.estimators.intervals import Estimate, clt_interval
from mcvalidate.subjects.integrators import Box, Function

__all__ = [
    "centre_grid",
    "halton",
    "halton_points",
    "randomised_halton",
    "randomised_sobol",
    "sobol",
    "sobol_points",
]

Rng = np.random.Generator
_BITS = 52


def centre_grid(n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """Integrate by the mean of `f` at the centres of the cells of a regular grid.

    Parameters
    ----------
    n : int
        The most points to use. The grid has as many equal cells as this allows.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.

    Returns
    -------
    float
        The approximation to the integral.

    References
    ----------
    Davis and Rabinowitz (1984), *Methods of Numerical Integration*, 2nd edition.

    Examples
    --------
    >>> centre_grid(256, lambda x: (x**2).sum(axis=1) < 1, [-1, -1], [1, 1])  # π, as 4 × 208/256
    3.25
    """
    box = Box(low, high)
    k = box.cells_per_axis(n)
    return float(box.terms(f, (box.corners_of_cells(k) + 0.5) / k).mean())


def halton_points(n: int, dimension: int) -> Array:
    """Return the first points of the Halton sequence, leaving out the origin.

    They are the digits of `1, ..., n` reflected about the radix point, in one prime base for each axis.

    Parameters
    ----------
    n, dimension : int
        The number of points, and the number of coordinates of each.

    Returns
    -------
    numpy.ndarray
        Points of the unit cube, with shape `(n, dimension)`.

    References
    ----------
    Niederreiter (1992), *Random Number Generation and Quasi-Monte Carlo Methods*.

    Examples
    --------
    >>> halton_points(3, 2).round(3).tolist()  # in the bases 2 and 3
    [[0.5, 0.333], [0.25, 0.667], [0.75, 0.111]]
    """
    n, dimension = checked_integer("n", n, 1), checked_integer("dimension", dimension, 1)
    return _points("Halton", n + 1, dimension)[1:].copy()


def sobol_points(n: int, dimension: int) -> Array:
    """Return the first points of the Sobol sequence, from the origin on, with SciPy's direction numbers.

    Parameters
    ----------
    n, dimension : int
        The number of points, which is best a power of 2, and the number of coordinates, at most 21,201.

    Returns
    -------
    numpy.ndarray
        Points of the unit cube, with shape `(n, dimension)`.

    References
    ----------
    Niederreiter (1992), *Random Number Generation and Quasi-Monte Carlo Methods*.

    Examples
    --------
    >>> sobol_points(4, 2).tolist()
    [[0.0, 0.0], [0.5, 0.5], [0.75, 0.25], [0.25, 0.75]]
    """
    n, dimension = checked_integer("n", n, 1), checked_integer("dimension", dimension, 1, 21201)
    return _points("Sobol", n, dimension).copy()


@functools.lru_cache(maxsize=2)  # a randomised rule asks for the same points again and again
def _points(name: str, n: int, dimension: int) -> Array:
    from scipy.stats import qmc

    engine = getattr(qmc, name)(dimension, scramble=False)
    return engine.random_base2((n - 1).bit_length())[:n] if name == "Sobol" else engine.random(n)


def halton(n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """Integrate by the mean of `f` at Halton points.

    For `f` of bounded variation the error is `O((ln n)^d / n)`.

    Parameters
    ----------
    n : int
        The number of points.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.

    Returns
    -------
    float
        The approximation to the integral.

    References
    ----------
    Niederreiter (1992), *Random Number Generation and Quasi-Monte Carlo Methods*.

    Examples
    --------
    >>> round(halton(4096, lambda x: x.prod(axis=1), [0, 0], [1, 1]), 2)  # the integral of xy is 1/4
    0.25
    """
    box = Box(low, high)
    return float(box.terms(f, halton_points(n, box.dimension)).mean())


def sobol(n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """Integrate by the mean of `f` at Sobol points.

    For `f` of bounded variation the error is `O((ln n)^d / n)`.

    Parameters
    ----------
    n : int
        The number of points, which is best a power of 2.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.

    Returns
    -------
    float
        The approximation to the integral.

    References
    ----------
    Niederreiter (1992), *Random Number Generation and Quasi-Monte Carlo Methods*.

    Examples
    --------
    >>> round(sobol(4096, lambda x: x.prod(axis=1), [0, 0], [1, 1]), 3)  # the integral of xy is 1/4
    0.25
    """
    box = Box(low, high)
    return float(box.terms(f, sobol_points(n, box.dimension)).mean())


def randomised_halton(
    rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike, copies: int = 16, level: float = 0.95
) -> Estimate:
    """Estimate an integral from copies of the Halton points, each shifted at random modulo 1.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of points in all the copies together.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.
    copies : int, default 16
        The number of independent randomisations, at least 2. Each has `n // copies` points.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The mean of the copies' estimates, and Student's t confidence interval from their spread.

    References
    ----------
    Cranley and Patterson (1976), "Randomization of number theoretic methods for multiple integration".

    Examples
    --------
    >>> estimate = randomised_halton(np.random.default_rng(1), 4096, np.sin, 0, np.pi)
    >>> round(estimate.value, 3)  # the integral is 2
    2.0
    """

    def shifted(count: int, dimension: int) -> Array:
        unit = halton_points(count, dimension).T[:, None] + rng.random((dimension, copies, 1))
        return unit - (unit >= 1)

    return _from_copies(shifted, n, f, Box(low, high), copies, level)


def randomised_sobol(
    rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike, copies: int = 16, level: float = 0.95
) -> Estimate:
    """Estimate an integral from copies of the Sobol points, each with a random digital shift.

    The bits of each copy are combined with random ones by exclusive or, which keeps the points a net.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of points in all the copies together.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.
    copies : int, default 16
        The number of independent randomisations, at least 2. Each has `n // copies` points.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The mean of the copies' estimates, and Student's t confidence interval from their spread.

    References
    ----------
    Owen (2013), *Monte Carlo Theory, Methods and Examples*.

    Examples
    --------
    >>> estimate = randomised_sobol(np.random.default_rng(1), 4096, np.sin, 0, np.pi)
    >>> round(estimate.value, 3)  # the integral is 2
    2.0
    """

    def shifted(count: int, dimension: int) -> Array:
        digits = (sobol_points(count, dimension).T[:, None] * 2**_BITS).astype(np.int64)
        return (digits ^ rng.integers(2**_BITS, size=(dimension, copies, 1))) * 2.0**-_BITS

    return _from_copies(shifted, n, f, Box(low, high), copies, level)


def _from_copies(
    shifted: Callable[[int, int], Array], n: int, f: Function, box: Box, copies: int, level: float
) -> Estimate:
    count = checked_integer("n", n, checked_integer("copies", copies, 2)) // copies
    terms = box.terms(f, shifted(count, box.dimension).reshape(box.dimension, -1).T)
    return clt_interval(terms.reshape(copies, count).mean(axis=1), level, student=True)
