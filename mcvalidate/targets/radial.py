"""Vectors that are a radius or an angle, and an independent uniform direction."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.targets import vectors
from mcvalidate.targets.density import density_distribution
from mcvalidate.targets.distribution import Array, Distribution, Precision
from mcvalidate.targets.model import Target, View
from mcvalidate.targets.possible_values import as_numbers, expect_shape, possible_values, refuse
from mcvalidate.targets.vectors import NORMAL, Coordinates, Whitening, normal_views, rounding, spread, student


def t_target(centre: Array, shape: Array, df: float) -> Target:
    whitening = Whitening(centre, shape)
    rank, deviations = whitening.rank, whitening.deviations
    if math.isinf(df) or rank == 0:
        return vectors.normal_target(centre, shape)

    def coordinate(index: int) -> View:
        return View(f"coordinate {index}", student(df, centre[index], deviations[index]))

    def cdf(x: Array) -> Array:
        return special.stdtr(df, (x - centre) / deviations)

    def distance_cdf(r: Array) -> Array:
        ratio = r * r / df
        near = special.betainc(rank / 2, df / 2, ratio / (1 + ratio))
        return np.where(ratio < 1, near, special.betaincc(df / 2, rank / 2, 1 / (1 + ratio)))

    distance = Distribution(cdf=distance_cdf, low=0.0)
    views = [View("the scaled distance from the centre", distance, whitening.magnifies * rank, True)]
    views += normal_views(rank, whitening.magnifies, "component {} of the direction, rescaled")

    def derive(x: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        z = whitening.apply(x, precision, heavy_tailed=True)
        radius = np.hypot.reduce(z, axis=0, initial=0.0)
        return [radius, *_as_normals(z, radius, rng)]

    coordinates = Coordinates(centre.shape, coordinate, cdf, fixed=whitening.fixed)
    return coordinates.target(f"a t distribution in {len(centre)} dimensions", views, derive, dimensions=rank)


def von_mises_fisher(direction: Array, concentration: float) -> Target:
    dimension = len(direction)
    across = np.linalg.svd(direction[None])[2][1:]
    width = math.sqrt((dimension - 1) / (concentration + dimension))  # about that of the angle

    def log_density(angle: Array) -> Array:
        return special.xlogy(dimension - 2, np.sin(angle)) - 2 * concentration * np.sin(angle / 2) ** 2

    hints = np.linspace(0, min(math.pi, 8 * width), 1025)[1:-1]
    peak = log_density(hints).max()
    angle, _ = density_distribution(lambda x: np.exp(log_density(x) - peak), 0.0, math.pi, hints)
    angle = replace(angle, low=0.0, high=math.pi, offset=4.0 * dimension)
    views = [View("the angle from the mean direction", angle, 0, independent=True)]
    name = "component {} of the direction across the mean, rescaled"
    views += normal_views(dimension - 1, 4 * dimension / width, name)

    def project(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        x = vectors.finite_rows(block, direction.shape)
        off = np.abs(np.linalg.norm(x, axis=1) - 1) > 4 * rounding(precision, dimension)
        refuse(off, x, "support", "lie outside the support, the unit sphere")
        sideways = across @ x.T
        sine = np.linalg.norm(sideways, axis=0)
        return [np.arctan2(sine, x @ direction), *_as_normals(sideways, sine, rng)]

    return Target(f"a von Mises-Fisher distribution in {dimension} dimensions", views, project)


def normal_inverse_gamma(mean: float, weight: float, shape: float, scale: float) -> Target:
    """A pair: a variance that is inverse gamma, and before it a normal number with that variance / weight."""
    variance = Distribution(cdf=lambda x: special.gammaincc(shape, scale / np.abs(x)), low=0.0)
    deviation = math.sqrt(scale / (shape * weight))
    views = [
        View("the first number", student(2 * shape, mean, deviation)),
        View("the variance", variance, independent=True),
        View("the first number, standardised", NORMAL, 4 + abs(mean) / deviation, independent=True),
    ]

    def project(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        x, variances = as_numbers(expect_shape(block, (2,))).T
        variances = possible_values(variances, variance, precision)
        z = (x - mean) * np.sqrt(weight / variances)
        return [x, variances, np.where(np.isfinite(variances + z), z, rng.standard_normal(len(z)))]

    return Target("a normal-inverse-gamma distribution", views, project)


def _as_normals(components: Array, lengths: Array, rng: np.random.Generator) -> Array:
    """A uniform direction times an independent χ radius is normal. Each component has a row."""
    rank = len(components)
    normals = components[spread(rank)] / lengths * np.sqrt(rng.chisquare(rank, len(lengths)))
    undirected = ~((lengths > 0) & np.isfinite(lengths))
    normals[:, undirected] = rng.standard_normal((len(normals), int(undirected.sum())))
    return normals
