"""Integrators that weight random points by the room round them. They are biased, and converge faster."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array
from mcvalidate.subjects.integrators.box import Box, Function
from mcvalidate.subjects.quadrature.rules import uneven_trapezoid


def delaunay(rng: np.random.Generator, n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """Linear interpolation on the triangulation of n uniform points and the corners. Exact on linear f."""
    box = Box(low, high)
    unit = np.r_[box.corners_of_cells(2), box.uniforms(rng, n)]
    if box.dimension == 1:
        unit.sort(axis=0)
        return uneven_trapezoid(unit[:, 0], box.terms(f, unit))
    from scipy.spatial import Delaunay

    simplices = Delaunay(unit).simplices
    sizes = np.abs(np.linalg.det(unit[simplices[:, 1:]] - unit[simplices[:, :1]])) / math.factorial(
        box.dimension
    )
    return float(sizes @ box.terms(f, unit)[simplices].mean(axis=1))


def voronoi(rng: np.random.Generator, n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """Each of n uniform points is weighted by the part of the box that is nearest to it.

    In one dimension both ends are points too, which makes it the trapezoid rule, with an error ~ n^-2.
    """
    box = Box(low, high)
    if box.dimension == 1:
        return delaunay(rng, n, f, low, high)
    unit = box.uniforms(rng, n)
    return float(cell_volumes(unit) @ box.terms(f, unit))


def cell_volumes(unit: Array) -> Array:
    """Of the Voronoi cells of points in the unit cube. Mirror images in each face cut the cells off there."""
    from scipy.spatial import ConvexHull, Voronoi

    axes = np.eye(unit.shape[1], dtype=bool)
    diagram = Voronoi(
        np.concatenate([unit, *(np.where(axis, side - unit, unit) for axis in axes for side in (0, 2))])
    )
    regions = (diagram.regions[index] for index in diagram.point_region[: len(unit)])
    return np.array([ConvexHull(diagram.vertices[region]).volume for region in regions])
