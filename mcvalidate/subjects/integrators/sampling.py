"""Integrators that average over random points. Each returns a value with its confidence interval."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_real
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.estimators.intervals import Estimate, clt_interval, interval, proportion
from mcvalidate.subjects.integrators.box import Box, Function
from mcvalidate.subjects.quadrature.rules import values_at

Rng = np.random.Generator


def mean_value(
    rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike, level: float = 0.95
) -> Estimate:
    """The volume times the mean of f at n uniform points."""
    box = Box(low, high)
    return clt_interval(box.terms(f, box.uniforms(rng, n)), level)


def volume(
    rng: Rng, n: int, inside: Function, low: ArrayLike, high: ArrayLike, level: float = 0.95
) -> Estimate:
    """Hit or miss: the volume of the part of the box where `inside` is true."""
    box = Box(low, high)
    hits = np.count_nonzero(values_at(inside, box.points(box.uniforms(rng, n))))
    return Estimate(*(box.volume * share for share in proportion(int(hits), n, level)))


def hit_or_miss(
    rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike, height: float, level: float = 0.95
) -> Estimate:
    """The volume under f, which must lie between 0 and `height`, from the share of darts below it."""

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
    """n pairs of a point and its mirror image in the centre. It gains where f is monotone."""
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
    """f less `beta` times a control whose integral is known. The best beta leaves 1 - ρ² of the variance.

    By default beta is fitted to the same points, which adds a bias of order 1/n.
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
    """The mean of f/density at the points `draw(rng, n)`: the integral where the density is positive."""
    points = np.asarray(draw(rng, n))
    weights = values_at(density, points)
    if not weights.min() > 0:
        raise InputError(f"the density is {weights.min():g} at a point that was drawn from it")
    return clt_interval(values_at(f, points) / weights, level)


def stratified(
    rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike, per_cell: int = 2, level: float = 0.95
) -> Estimate:
    """`per_cell` points in each of as many equal cells as n allows. It never adds variance."""
    box = Box(low, high)
    terms = _in_cells(
        rng, box, f, checked_integer("n", n, checked_integer("per_cell", per_cell, 2)), per_cell
    )
    spread = terms - terms.mean(axis=0)
    freedom = terms.size - terms.shape[1]
    return interval(terms.mean(), math.sqrt(np.vdot(spread, spread) / freedom / terms.size), level, freedom)


def jittered_grid(rng: Rng, n: int, f: Function, low: ArrayLike, high: ArrayLike) -> float:
    """One point in each cell, which gives no interval. For smooth f the error is ~ n^(-1/2 - 1/d)."""
    return float(_in_cells(rng, Box(low, high), f, n, 1).mean())


def _in_cells(rng: Rng, box: Box, f: Function, n: int, per_cell: int) -> Array:
    k = box.cells_per_axis(n // per_cell)
    corners = np.tile(box.corners_of_cells(k), (per_cell, 1))
    return box.terms(f, (corners + box.uniforms(rng, len(corners))) / k).reshape(per_cell, -1)
