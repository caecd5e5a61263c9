"""Characteristic functions, and their inversion to densities, probabilities and moments.

The characteristic function of `X` is `c(t) = E[exp(itX)]`. Here it is any function that takes and returns
arrays.

`density` and `probability` use the midpoint rule in steps of `step` up to `cutoff`, beyond which `c` must be
negligible. They are subject to aliasing: there must be next to no mass further than `2π/step` from the points
asked about.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_array, checked_real
from mcvalidate.core.verdict import checked_integer

__all__ = [
    "density",
    "density_by_fft",
    "empirical_characteristic",
    "moment",
    "normal_characteristic",
    "of_sum",
    "probability",
]

Characteristic = Callable[[Array], Array]


def normal_characteristic(mean: float = 0.0, sd: float = 1.0) -> Characteristic:
    """Return the characteristic function of a normal distribution, `exp(i mean t - sd² t²/2)`.

    Parameters
    ----------
    mean, sd : float, default 0.0 and 1.0
        The mean and the standard deviation.

    Returns
    -------
    callable
        The characteristic function.

    References
    ----------
    Durrett (2019), *Probability: Theory and Examples*, 5th edition.

    Examples
    --------
    >>> round(float(normal_characteristic(sd=2)(0.5).real), 4)  # exp(-1/2)
    0.6065
    """
    return lambda t: np.exp(1j * mean * t - np.square(sd * t) / 2)


def empirical_characteristic(data: ArrayLike) -> Characteristic:
    """Return the empirical characteristic function, which is the mean of `exp(itx)` over the data.

    Parameters
    ----------
    data : array_like
        The observations.

    Returns
    -------
    callable
        The characteristic function.

    References
    ----------
    Durrett (2019), *Probability: Theory and Examples*, 5th edition.

    Examples
    --------
    >>> empirical_characteristic([-1, 1])([0, np.pi / 3]).real.round(12).tolist()  # cos t
    [1.0, 0.5]
    """
    values = checked_array("the data", data)
    return np.vectorize(lambda t: np.exp(1j * t * values).mean(), otypes=[np.complex128])


def of_sum(*terms: Characteristic) -> Characteristic:
    """Return the characteristic function of a sum of independent variables, which is the product of theirs.

    Parameters
    ----------
    *terms : callable
        The characteristic function of each variable.

    Returns
    -------
    callable
        The characteristic function of the sum.

    References
    ----------
    Durrett (2019), *Probability: Theory and Examples*, 5th edition.

    Examples
    --------
    >>> c = of_sum(normal_characteristic(sd=0.3), normal_characteristic(sd=0.4))
    >>> round(moment(c, 2), 6)  # the variances add
    0.25
    """
    return lambda t: np.prod([term(t) for term in terms], axis=0)


def _midpoints(cutoff: float, step: float) -> Array:
    return np.arange(checked_real("step", step, 0) / 2, checked_real("cutoff", cutoff, step), step)


def density(c: Characteristic, x: ArrayLike, cutoff: float = 200.0, step: float = 0.02) -> Array:
    """Invert a characteristic function to a density, as `∫ exp(-itx) c(t) dt / 2π`.

    Parameters
    ----------
    c : callable
        The characteristic function, which takes and returns arrays.
    x : array_like
        The points at which the density is wanted.
    cutoff, step : float, default 200.0 and 0.02
        The upper limit and the step of the integration over `t`.

    Returns
    -------
    numpy.ndarray
        The density at each point.

    References
    ----------
    Abate and Whitt (1992), "The Fourier-series method for inverting transforms of probability distributions".

    Examples
    --------
    >>> round(float(density(normal_characteristic(), 0)), 6)  # 1/√(2π)
    0.398942
    """
    t = _midpoints(cutoff, step)
    weights = c(t) * step / math.pi
    return np.vectorize(lambda point: (np.exp(-1j * point * t) @ weights).real, otypes=[np.float64])(x)


def density_by_fft(c: Characteristic, low: float, high: float, points: int = 4096) -> tuple[Array, Array]:
    """Invert a characteristic function to a density on a grid, by the fast Fourier transform.

    Parameters
    ----------
    c : callable
        The characteristic function, which takes and returns arrays.
    low, high : float
        The ends of an interval that must hold nearly all of the mass.
    points : int, default 4096
        The number of grid points.

    Returns
    -------
    x : numpy.ndarray
        Equally spaced points, from `low` up to but not including `high`.
    density : numpy.ndarray
        The density at each.

    References
    ----------
    Abate and Whitt (1992), "The Fourier-series method for inverting transforms of probability distributions".

    Examples
    --------
    >>> x, f = density_by_fft(normal_characteristic(), -8, 8, points=64)
    >>> float(x[32]), round(float(f[32]), 6)  # 1/√(2π) at 0
    (0.0, 0.398942)
    """
    length = checked_real("high", high, checked_real("low", low)) - low
    t = 2 * math.pi * np.fft.fftfreq(checked_integer("points", points, 2), length / points)
    return low + length * np.arange(points) / points, np.fft.fft(c(t) * np.exp(-1j * t * low)).real / length


def probability(c: Characteristic, a: float, b: float, cutoff: float = 200.0, step: float = 0.02) -> float:
    """Invert a characteristic function to the probability `F(b) - F(a)`, by Lévy's formula.

    Parameters
    ----------
    c : callable
        The characteristic function, which takes and returns arrays.
    a, b : float
        The ends of the interval, which must be finite.
    cutoff, step : float, default 200.0 and 0.02
        The upper limit and the step of the integration over `t`.

    Returns
    -------
    float
        The probability of the interval.

    References
    ----------
    Abate and Whitt (1992), "The Fourier-series method for inverting transforms of probability distributions".

    Examples
    --------
    >>> round(probability(normal_characteristic(), -1.96, 1.96), 4)
    0.95
    """
    t = _midpoints(cutoff, step)
    return float(((np.exp(-1j * t * a) - np.exp(-1j * t * b)) * c(t) / (1j * t)).real.sum()) * step / math.pi


def derivative_at_zero(c: Characteristic, order: int, radius: float = 0.25) -> complex:
    """From the polynomial through c at 17 Chebyshev points within `radius` of 0."""
    chebyshev: Any = np.polynomial.chebyshev
    coefficients = chebyshev.chebinterpolate(lambda s: c(s * checked_real("radius", radius, 0)), 16)
    derivative = chebyshev.chebder(coefficients, checked_integer("order", order, 0, 6))
    return complex(chebyshev.chebval(0, derivative)) / radius**order


def moment(c: Characteristic, order: int, radius: float = 0.25) -> float:
    """Return the moment `E[X^k]`, which is `(-i)^k` times the `k`-th derivative of `c` at 0.

    Parameters
    ----------
    c : callable
        The characteristic function, which takes and returns arrays.
    order : int
        The order `k`, from 0 to 6.
    radius : float, default 0.25
        The derivative is found from `c` within this distance of 0. The radius times the typical size of `X`
        should be about 1 or less.

    Returns
    -------
    float
        The moment about 0.

    References
    ----------
    Durrett (2019), *Probability: Theory and Examples*, 5th edition.

    Examples
    --------
    >>> round(moment(normal_characteristic(), 4), 4)  # the fourth moment of N(0, 1)
    3.0
    """
    return ((-1j) ** order * derivative_at_zero(c, order, radius)).real
