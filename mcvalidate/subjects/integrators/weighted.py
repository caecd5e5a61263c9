"""Integrators that weight each random point by the volume round it.

They are biased and give no confidence interval, but on smooth integrands they converge faster than plain
Monte Carlo. The geometry is that of the box scaled to the unit cube, and is costly beyond a few dimensions.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array
from mcvalidate.subjects.integrators import Box, Function
from mcvalidate.subjects.quadrature.rules import uneven_trapezoid

__all__ = ["delaunay", "voronoi"]


def delaunay(rng: np.random.Generator, n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """Integrate the linear interpolant on the Delaunay triangulation of uniform points and the corners.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of random points.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.

    Returns
    -------
    float
        The estimate, which is exact if `f` is linear.

    References
    ----------
    Yakowitz, Krimmel and Szidarovszky (1978), "Weighted Monte Carlo integration", for one dimension.

    Examples
    --------
    >>> round(delaunay(np.random.default_rng(1), 20, lambda x: x.sum(axis=1), [0, 0], [1, 2]), 10)
    3.0
    """
    box = Box(low, high)
    unit = np.r_[box.corners_of_cells(2), box.uniforms(rng, n)]
    if box.dimension == 1:
        unit.sort(axis=0)
        return uneven_trapezoid(unit[:, 0], box.terms(f, unit))
    from scipy.spatial import Delaunay

    simplices = Delaunay(unit).simplices
    edges = unit[simplices[:, 1:]] - unit[simplices[:, :1]]
    sizes = np.abs(np.linalg.det(edges)) / math.factorial(box.dimension)
    return float(sizes @ box.terms(f, unit)[simplices].mean(axis=1))


def voronoi(rng: np.random.Generator, n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """Estimate an integral by weighting each uniform point by the part of the box that is nearest to it.

    In one dimension both ends are points too. That makes it the trapezoid rule on random nodes, with an error
    of order `n^-2`.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of random points.
    f : callable
        The integrand, which takes an array of points and returns a value for each.
    low, high : float or array_like
        The ends of the interval, or opposite corners of the box.

    Returns
    -------
    float
        The estimate.

    References
    ----------
    Yakowitz, Krimmel and Szidarovszky (1978), "Weighted Monte Carlo integration", for one dimension.

    Examples
    --------
    >>> round(voronoi(np.random.default_rng(1), 1000, np.sin, 0, np.pi), 3)  # the integral is 2
    2.0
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
