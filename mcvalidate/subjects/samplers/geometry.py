"""Uniform points in a ball, on a circle and on a sphere."""

import math
from functools import partial

import numpy as np

from mcvalidate.core.claims import Acceptance, SamplerClaim
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.registration import sound
from mcvalidate.subjects.samplers.parameters import Array, Rng
from mcvalidate.subjects.samplers.rejection import collect


def ball_share(dimension: int) -> float:
    """The part of the cube [-1, 1]^d that the unit ball fills."""
    return math.exp(dimension / 2 * math.log(math.pi / 4) - math.lgamma(dimension / 2 + 1))


def ball_attempt(rng: Rng, m: int, dimension: int) -> Array:
    points = 2 * rng.random((m, checked_integer("dimension", dimension, 1, 100))) - 1
    return points[np.einsum("ij,ij->i", points, points) < 1]


def ball_in_cube(rng: Rng, n: int, dimension: int) -> Array:
    """n points in the unit ball, by rejection from the cube. Beyond about 15 dimensions it gives up."""
    return collect(rng, n, partial(ball_attempt, dimension=dimension))


def circle(rng: Rng, n: int) -> Array:
    """n points on the unit circle, from uniform angles."""
    angles = 2 * np.pi * rng.random(n)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def circle_attempt(rng: Rng, m: int) -> Array:
    points = ball_attempt(rng, m, 2)
    u, v = points[points.any(axis=1)].T
    return np.column_stack([u * u - v * v, 2 * u * v]) / (u * u + v * v)[:, None]


def circle_from_disc(rng: Rng, n: int) -> Array:
    """n points on the unit circle with no trigonometry, by doubling the angle of a point in the disc."""
    return collect(rng, n, circle_attempt)


def lift_to_sphere(disc: Array) -> Array:
    """Marsaglia's (1972) map from the unit disc to the unit sphere, which keeps areas in proportion."""
    s = np.einsum("ij,ij->i", disc, disc)[:, None]
    return np.hstack([2 * disc * np.sqrt(1 - s), 1 - 2 * s])


def marsaglia_sphere(rng: Rng, n: int) -> Array:
    """n points on the unit sphere in three dimensions."""
    return lift_to_sphere(ball_in_cube(rng, n, 2))


@sound("sampler", "ball-in-cube")
def ball_claims(dimension: int | None = None) -> list[SamplerClaim]:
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
def _circle() -> list[SamplerClaim]:
    """A uniform angle, or a point of the disc with its angle doubled."""
    acceptance = Acceptance(circle_attempt, math.pi / 4)
    return [
        SamplerClaim(circle, "sphere(2)", label="angle"),
        SamplerClaim(circle_from_disc, "sphere(2)", acceptance=acceptance, label="disc"),
    ]


@sound("sampler", "marsaglia-sphere")
def _marsaglia_sphere() -> SamplerClaim:
    """A point of the disc, lifted to the sphere."""
    acceptance = Acceptance(partial(ball_attempt, dimension=2), math.pi / 4)
    return SamplerClaim(marsaglia_sphere, "sphere(3)", acceptance=acceptance)
