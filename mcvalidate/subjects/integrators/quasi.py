"""Integrators on points that are spread more evenly than random ones."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.estimators.intervals import Estimate, clt_interval
from mcvalidate.subjects.integrators.box import Box, Function

Rng = np.random.Generator
_BITS = 52


def centre_grid(n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """The mean value at the centres of as many equal cells as n allows."""
    box = Box(low, high)
    k = box.cells_per_axis(n)
    return float(box.terms(f, (box.corners_of_cells(k) + 0.5) / k).mean())


def halton_points(n: int, dimension: int) -> Array:
    """The digits of 1, ..., n mirrored about the point, in one prime base for each axis."""
    return _points("Halton", checked_integer("n", n, 1) + 1, checked_integer("dimension", dimension, 1))[
        1:
    ].copy()


def sobol_points(n: int, dimension: int) -> Array:
    """The first n points, from the origin on, with SciPy's direction numbers. A power of 2 is best for n."""
    return _points(
        "Sobol", checked_integer("n", n, 1), checked_integer("dimension", dimension, 1, 21201)
    ).copy()


@functools.lru_cache(maxsize=2)  # a randomised rule asks for the same points again and again
def _points(name: str, n: int, dimension: int) -> Array:
    from scipy.stats import qmc

    engine = getattr(qmc, name)(dimension, scramble=False)
    return engine.random_base2((n - 1).bit_length())[:n] if name == "Sobol" else engine.random(n)


def halton(n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """The mean value at n Halton points. The error is O((ln n)^d / n)."""
    box = Box(low, high)
    return float(box.terms(f, halton_points(n, box.dimension)).mean())


def sobol(n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """The mean value at n Sobol points. The error is O((ln n)^d / n)."""
    box = Box(low, high)
    return float(box.terms(f, sobol_points(n, box.dimension)).mean())


def randomised_halton(
    rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike, copies: int = 16, level: float = 0.95
) -> Estimate:
    """Copies of n/`copies` points, each shifted at random modulo 1. The copies give the interval."""

    def shifted(count: int, dimension: int) -> Array:
        unit = halton_points(count, dimension).T[:, None] + rng.random((dimension, copies, 1))
        return unit - (unit >= 1)

    return _from_copies(shifted, n, f, Box(low, high), copies, level)


def randomised_sobol(
    rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike, copies: int = 16, level: float = 0.95
) -> Estimate:
    """As `randomised_halton`, but each copy's bits are XORed with random ones, which keeps it a net."""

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
