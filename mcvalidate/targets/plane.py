"""A density in two dimensions, by the midpoint rule on a plane that is squeezed into a square."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.targets.density import checked_density
from mcvalidate.targets.distribution import Array, Distribution, Precision
from mcvalidate.targets.model import SIDE, Rectangles, Target, View, vectorised
from mcvalidate.targets.possible_values import refuse
from mcvalidate.targets.vectors import finite_rows

Interval = tuple[float, float]
_STEPS = 48 * SIDE


@dataclass(frozen=True)
class _Axis:
    """x = centre + scale·tan(angle), with the angles evenly spaced."""

    low: float
    high: float
    centre: float
    scale: float

    def angle(self, x: Any) -> Any:
        return np.arctan((x - self.centre) / self.scale)

    def angles(self, count: int) -> Array:
        return np.linspace(self.angle(self.low), self.angle(self.high), count + 1)

    def place(self, angle: Array) -> Array:
        return self.centre + self.scale * np.tan(angle)

    def marginal(self, masses: Array, error: float) -> Distribution:
        angles, sums = self.angles(_STEPS), np.r_[0, np.cumsum(masses)]
        error += float(np.abs(np.diff(masses)).max())  # of interpolating within a step
        return Distribution(
            cdf=lambda x: np.interp(self.angle(x), angles, sums), low=self.low, high=self.high, error=error
        )


def plane_target(function: Callable[..., Any], support: tuple[Interval, Interval], draws: Array) -> Target:
    """The draws only centre and scale the quadrature."""
    density = _of_two(function)
    axes = [_fitted(*ends, column) for ends, column in zip(support, draws.T, strict=True)]
    masses, errors = _integrate(density, axes, draws)
    if not errors.sum() < 0.02 * masses.sum():  # the draws may be nowhere near the target
        axes = [_Axis(*ends, float(np.clip(0, *ends)), 1.0) for ends in support]
        masses, errors = _integrate(density, axes, draws)
    total, error = masses.sum(), errors.sum()
    if not error < 0.1 * total < np.inf:
        raise InputError(
            "the target's density is zero, has no finite integral, or is too narrow to integrate. "
            "If it holds only on a rectangle, give that as support=((x0, x1), (y0, y1))."
        )
    masses, errors = masses / total, (errors + masses * error / total) / (total - error)
    views = [
        View(f"coordinate {index}", axis.marginal(masses.sum(axis=1 - index), errors.sum() / 2))
        for index, axis in enumerate(axes)
    ]
    edges = [np.r_[axis.low, axis.place(axis.angles(SIDE)[1:-1]), axis.high] for axis in axes]
    cells = (table.reshape(SIDE, -1, SIDE, _STEPS // SIDE).sum(axis=(1, 3)) for table in (masses, errors))

    def project(block: Array, precision: Precision, _: object) -> list[Array]:
        points = finite_rows(block, (2,))
        if not precision.tolerance:
            nudge = 16 * precision.reach(views[0].dist, np.abs(points).max(axis=1))
            (low, high), outside = np.transpose(support), np.ones(len(points), bool)
            for step in ((0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)):
                if len(near := points[outside] + np.outer(nudge[outside], step)):
                    outside[outside] = ((near < low) | (near > high)).any(axis=1) | (density(*near.T) <= 0)
            refuse(outside, points, "support", "lie outside the support, where the density is zero")
        return list(points.T)

    return Target("a density in two dimensions", views, project, Rectangles((edges[0], edges[1]), *cells))


def _of_two(function: Callable[..., Any]) -> Callable[[Array, Array], Array]:
    """It may take x and y, or an array with a point in each row."""
    try:
        inspect.signature(function).bind(0)
    except (TypeError, ValueError):
        return vectorised(function)
    of_rows = vectorised(function)

    def density(x: Array, y: Array) -> Array:
        # With two points, a function of one point would mistake the rows for its coordinates.
        points = np.c_[x, y]
        return of_rows(np.r_[points, points[:1]])[:-1] if len(x) == 2 else of_rows(points)

    return density


def _fitted(low: float, high: float, column: Array) -> _Axis:
    column = column[np.isfinite(column)].clip(low, high)
    lower, centre, upper = np.quantile(column, [0.1, 0.5, 0.9]) if len(column) else (0.0, 0.0, 0.0)
    # Rounded, so that the cells do not follow the draws that are counted in them.
    scale = 2.0 ** np.round(np.log2((upper - lower) / 2)) if upper > lower else 1.0
    return _Axis(low, high, float(np.round(2 * centre / scale) * scale / 2), float(scale))


def _integrate(density: Callable[..., Array], axes: list[_Axis], draws: Array) -> tuple[Array, Array]:
    middles = [axis.angles(2 * _STEPS)[1::2] for axis in axes]
    x, y = (part.ravel() for part in np.meshgrid(*map(_Axis.place, axes, middles), indexing="ij"))
    least, most = draws.min(axis=0, initial=np.inf), draws.max(axis=0, initial=-np.inf)
    inside = (x > least[0]) & (x < most[0]) & (y > least[1]) & (y < most[1])
    masses = checked_density(density(x, y), inside, x, y).reshape(_STEPS, _STEPS)
    masses *= np.outer(*(np.cos(angles) ** -2 for angles in middles))
    # Second differences bound the rule's error where the density is smooth, and where it jumps.
    errors = np.zeros_like(masses)
    for table, bound in ((masses, errors), (masses.T, errors.T)):
        bound[1:-1] += np.abs(np.diff(table, 2, axis=0)) / 3
        bound[[0, -1]] += 3 * np.abs(table[[0, -1]] - table[[1, -2]])
    return masses, errors
