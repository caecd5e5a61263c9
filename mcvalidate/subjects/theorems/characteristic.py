"""Characteristic functions c(t) = E[exp(itX)], and the way back to densities, probabilities and moments.

The inversions use the midpoint rule up to `cutoff`, beyond which c must be negligible, in steps of `step`.
They wrap round: there must be next to no mass further than 2π/`step` from the points asked about.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_array, checked_real
from mcvalidate.core.verdict import checked_integer

Characteristic = Callable[[Array], Array]


def normal_characteristic(mean: float = 0.0, sd: float = 1.0) -> Characteristic:
    return lambda t: np.exp(1j * mean * t - np.square(sd * t) / 2)


def empirical_characteristic(data: ArrayLike) -> Characteristic:
    values = checked_array("the data", data)
    return np.vectorize(lambda t: np.exp(1j * t * values).mean(), otypes=[np.complex128])


def of_sum(*terms: Characteristic) -> Characteristic:
    """Of the sum of independent variables: the product."""
    return lambda t: np.prod([term(t) for term in terms], axis=0)


def _midpoints(cutoff: float, step: float) -> Array:
    return np.arange(checked_real("step", step, 0) / 2, checked_real("cutoff", cutoff, step), step)


def density(c: Characteristic, x: ArrayLike, cutoff: float = 200.0, step: float = 0.02) -> Array:
    """∫ exp(-itx) c(t) dt / 2π."""
    t = _midpoints(cutoff, step)
    weights = c(t) * step / math.pi
    return np.vectorize(lambda point: (np.exp(-1j * point * t) @ weights).real, otypes=[np.float64])(x)


def density_by_fft(c: Characteristic, low: float, high: float, points: int = 4096) -> tuple[Array, Array]:
    """Equally spaced x from `low` on, and the density there. [low, high] must hold nearly all of the mass."""
    length = checked_real("high", high, checked_real("low", low)) - low
    t = 2 * math.pi * np.fft.fftfreq(checked_integer("points", points, 2), length / points)
    return low + length * np.arange(points) / points, np.fft.fft(c(t) * np.exp(-1j * t * low)).real / length


def probability(c: Characteristic, a: float, b: float, cutoff: float = 200.0, step: float = 0.02) -> float:
    """F(b) - F(a), by Lévy's formula."""
    t = _midpoints(cutoff, step)
    return float(((np.exp(-1j * t * a) - np.exp(-1j * t * b)) * c(t) / (1j * t)).real.sum()) * step / math.pi


def derivative_at_zero(c: Characteristic, order: int, radius: float = 0.25) -> complex:
    """From the polynomial through c at 17 Chebyshev points within `radius` of 0."""
    chebyshev: Any = np.polynomial.chebyshev
    coefficients = chebyshev.chebinterpolate(lambda s: c(s * checked_real("radius", radius, 0)), 16)
    return (
        complex(chebyshev.chebval(0, chebyshev.chebder(coefficients, checked_integer("order", order, 0, 6))))
        / radius**order
    )


def moment(c: Characteristic, order: int, radius: float = 0.25) -> float:
    """E[X^k] = (-i)^k c^(k)(0), for k up to 6. `radius` times the size of X should be about 1 or less."""
    return ((-1j) ** order * derivative_at_zero(c, order, radius)).real
