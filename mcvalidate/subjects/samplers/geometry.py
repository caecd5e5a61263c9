"""Points that are uniformly distributed in a ball, on a circle or on a sphere."""

import math
from functools import partial

import numpy as np

from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.sampler import Acceptance, SamplerClaim
from mcvalidate.subjects.registration import Claims, sound
from mcvalidate.subjects.samplers import Array, Rng
from mcvalidate.subjects.samplers.rejection import collect

__all__ = ["ball_in_cube", "circle", "circle_from_disc", "marsaglia_sphere"]


def ball_share(dimension: int) -> float:
    """The part of the cube [-1, 1]^d that the unit ball fills."""
    return math.exp(dimension / 2 * math.log(math.pi / 4) - math.lgamma(dimension / 2 + 1))


def ball_attempt(rng: Rng, m: int, dimension: int) -> Array:
    points = 2 * rng.random((m, checked_integer("dimension", dimension, 1, 100))) - 1
    return points[np.einsum("ij,ij->i", points, points) < 1]


def ball_in_cube(rng: Rng, n: int, dimension: int) -> Array:
    """Draw uniform points in the unit ball, by rejection from the cube round it.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of points.
    dimension : int
        The dimension. Beyond about 15, so few points are accepted that it gives up and raises an error.

    Returns
    -------
    numpy.ndarray
        The points, with shape `(n, dimension)`.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> x = ball_in_cube(np.random.default_rng(1), 50_000, dimension=3)
    >>> round(float(np.linalg.norm(x, axis=1).mean()), 2)  # the mean radius is d/(d + 1)
    0.75
    """
    return collect(rng, n, partial(ball_attempt, dimension=dimension))


def circle(rng: Rng, n: int) -> Array:
    """Draw uniform points on the unit circle, from uniform angles.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of points.

    Returns
    -------
    numpy.ndarray
        The points, with shape `(n, 2)`.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> x = circle(np.random.default_rng(1), 10_000)
    >>> (x**2).mean(axis=0).round(1).tolist()  # each coordinate has the variance 1/2
    [0.5, 0.5]
    """
    angles = 2 * np.pi * rng.random(n)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def circle_attempt(rng: Rng, m: int) -> Array:
    points = ball_attempt(rng, m, 2)
    u, v = points[points.any(axis=1)].T
    return np.column_stack([u * u - v * v, 2 * u * v]) / (u * u + v * v)[:, None]


def circle_from_disc(rng: Rng, n: int) -> Array:
    """Draw uniform points on the unit circle with no trigonometry, by doubling angles in the disc.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of points.

    Returns
    -------
    numpy.ndarray
        The points, with shape `(n, 2)`.

    References
    ----------
    von Neumann (1951), "Various techniques used in connection with random digits".

    Examples
    --------
    >>> x = circle_from_disc(np.random.default_rng(1), 10_000)
    >>> (x**2).mean(axis=0).round(1).tolist()  # each coordinate has the variance 1/2
    [0.5, 0.5]
    """
    return collect(rng, n, circle_attempt)


def lift_to_sphere(disc: Array) -> Array:
    """Marsaglia's (1972) map from the unit disc to the unit sphere, which keeps areas in proportion."""
    s = np.einsum("ij,ij->i", disc, disc)[:, None]
    return np.hstack([2 * disc * np.sqrt(1 - s), 1 - 2 * s])


def marsaglia_sphere(rng: Rng, n: int) -> Array:
    """Draw uniform points on the unit sphere in three dimensions, from uniform points in the disc.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of points.

    Returns
    -------
    numpy.ndarray
        The points, with shape `(n, 3)`.

    References
    ----------
    Marsaglia (1972), "Choosing a point from the surface of a sphere".

    Examples
    --------
    >>> x = marsaglia_sphere(np.random.default_rng(1), 10_000)
    >>> abs(x).mean(axis=0).round(1).tolist()  # each coordinate is uniform on [-1, 1]
    [0.5, 0.5, 0.5]
    """
    return lift_to_sphere(ball_in_cube(rng, n, 2))


@sound("sampler", "ball-in-cube")
def _ball_in_cube(dimension: int | None = None) -> list[SamplerClaim]:
    """Points of the cube that fall inside the ball, by default in 2, 3 and 10 dimensions."""
    return [
        SamplerClaim(
            partial(ball_in_cube, dimension=d),
            f"ball({d})",
            n=300_000 if d < 6 else 10_000,
            acceptance=Acceptance(partial(ball_attempt, dimension=d), ball_share(d)),
            label=f"d={d}",
        )
        for d in ((2, 3, 10) if dimension is None else (dimension,))
    ]


@sound("sampler", "circle")
def _circle() -> Claims:
    """A uniform angle, or a point of the disc with its angle doubled."""
    acceptance = Acceptance(circle_attempt, math.pi / 4)
    yield SamplerClaim(circle, "sphere(2)", label="angle")
    yield SamplerClaim(circle_from_disc, "sphere(2)", acceptance=acceptance, label="disc")


@sound("sampler", "marsaglia-sphere")
def _marsaglia_sphere() -> SamplerClaim:
    """A point of the disc, lifted to the sphere."""
    acceptance = Acceptance(partial(ball_attempt, dimension=2), math.pi / 4)
    return SamplerClaim(marsaglia_sphere, "sphere(3)", acceptance=acceptance)
