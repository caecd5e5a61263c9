"""Piecewise cubics through given values and slopes, ways to guess the slopes, and the area underneath."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_array
from mcvalidate.core.errors import InputError


def _chords(x: ArrayLike, y: ArrayLike, least: int = 2) -> tuple[Array, Array]:
    nodes, heights = checked_array("x", x, least=least), checked_array("y", y)
    widths = np.diff(nodes)
    if len(nodes) != len(heights) or not (widths > 0).all():
        raise InputError("x must increase, and y must have a value for each x")
    return widths, np.diff(heights) / widths


def hermite_coefficients(x: ArrayLike, y: ArrayLike, slopes: ArrayLike) -> Array:
    """Row k holds each interval's coefficient of t^k, where t is measured from its left end."""
    (h, chords), m = _chords(x, y), checked_array("slopes", slopes)
    if len(m) != len(h) + 1:
        raise InputError(f"{len(h) + 1} nodes need as many slopes, not {len(m)}")
    left, right = m[:-1], m[1:]
    return np.array(
        [np.asarray(y)[:-1], left, (3 * chords - 2 * left - right) / h, (left + right - 2 * chords) / h**2]
    )


def cubic_area(x: ArrayLike, coefficients: Array) -> float:
    powers = np.arange(1, 5)[:, None]
    return float((coefficients * np.diff(np.asarray(x)) ** powers / powers).sum())


def hermite_rule(x: ArrayLike, y: ArrayLike, slopes: ArrayLike) -> float:
    """The area under the cubics. Order 4 with true slopes."""
    return cubic_area(x, hermite_coefficients(x, y, slopes))


def node_slopes(x: ArrayLike, y: ArrayLike, method: str = "parabolic") -> Array:
    """Slopes from the two chords at each node, and the end chords at the ends. The area has order 3.

    The methods are the "secant" over both neighbours, the "mean" of the chords, and the slope of the
    "parabolic" curve through all three points.
    """
    h, chords = _chords(x, y)
    before = {"secant": h[:-1], "mean": (h[:-1] + h[1:]) / 2, "parabolic": h[1:]}
    if method not in before:
        raise InputError(f"the method must be one of {', '.join(before)}, not {method!r}")
    share = before[method] / (h[:-1] + h[1:])
    return np.r_[chords[0], share * chords[:-1] + (1 - share) * chords[1:], chords[-1]]


def akima_slopes(x: ArrayLike, y: ArrayLike) -> Array:
    """Akima's (1970) slopes, which lean to the straighter side and so do not overshoot near a corner."""
    return weighted_chords(x, y, lambda total: total == 0)


def weighted_chords(x: ArrayLike, y: ArrayLike, takes_mean: Callable[[Array], Array]) -> Array:
    """`takes_mean` says, from the sum of the two weights, where the plain mean of the chords is used."""
    s = _chords(x, y, least=3)[1]
    s = np.r_[3 * s[0] - 2 * s[1], 2 * s[0] - s[1], s, 2 * s[-1] - s[-2], 3 * s[-1] - 2 * s[-2]]
    bends = np.abs(np.diff(s))
    left, right, before, after = s[1:-2], s[2:-1], bends[:-2], bends[2:]
    with np.errstate(invalid="ignore"):
        return np.where(
            takes_mean(before + after), (left + right) / 2, (after * left + before * right) / (before + after)
        )
