"""Faster limits of sequences."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_array, checked_real
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.quadrature.rules import Function, Rule


def richardson(steps: ArrayLike, values: ArrayLike, order: float) -> Array:
    """From each two neighbouring values, the limit at step 0 if the error is a multiple of step^order."""
    h, a = _paired(steps, values)
    powers = h ** checked_real("order", order, 0)
    return (powers[1:] * a[:-1] - powers[:-1] * a[1:]) / (powers[1:] - powers[:-1])


def polynomial_limit(steps: ArrayLike, values: ArrayLike, power: float = 1) -> float:
    """The value at step 0 of the polynomial in step^power through all the points, by Neville's scheme."""
    h, a = _paired(steps, values)
    x = h ** checked_real("power", power, 0)
    for k in range(1, len(x)):
        a = (x[k:] * a[:-1] - x[:-k] * a[1:]) / (x[k:] - x[:-k])
    return float(a[0])


def extrapolated(rule: Rule, order: float) -> Rule:
    """The rule that combines `rule` on n and on n/2 intervals so as to remove its error of this order."""

    def improved(f: Function, a: float, b: float, n: int) -> float:
        if checked_integer("n", n, 2) % 2:
            raise InputError(f"extrapolation halves n, so it needs an even n, not {n}")
        fine = rule(f, a, b, n)
        return fine + (fine - rule(f, a, b, n // 2)) / (2**order - 1)

    checked_real("order", order, 0)
    return improved


def _paired(steps: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
    h, a = checked_array("steps", steps, least=2), checked_array("values", values)
    if len(h) != len(a) or h.min() <= 0 or len(np.unique(h)) < len(h):
        raise InputError("there must be one step for each value, all positive and all different")
    return h, a


def aitken(sequence: ArrayLike) -> Array:
    """Aitken's Δ², which is two terms shorter. Exact on A + cλ^n. A term without curvature is kept."""
    a = checked_array("the sequence", sequence, least=3)
    bends = np.diff(a, 2)
    return a[2:] - np.divide(np.diff(a)[1:] ** 2, bends, out=np.zeros(len(bends)), where=bends != 0)


def shanks(sequence: ArrayLike, times: int = 1) -> Array:
    """Shanks's first transformation, which is Aitken's, applied `times` times."""
    a = checked_array("the sequence", sequence, least=2 * checked_integer("times", times, 1) + 1)
    for _ in range(times):
        a = aitken(a)
    return a


def wynn_epsilon(sequence: ArrayLike, order: int) -> Array:
    """Shanks's transformation of any order, by Wynn's (1956) table. Exact on A plus `order` geometric terms.

    On the partial sums of a power series it gives the Padé approximants with denominators of that degree.
    Where a lower order has already converged, its value is kept.
    """
    even = checked_array("the sequence", sequence, least=2 * checked_integer("order", order, 1) + 1)
    odd = np.zeros(len(even) + 1)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for _ in range(order):
            odd = odd[1:-1] + 1 / np.diff(even)
            better = even[1:-1] + 1 / np.diff(odd)
            even = np.where(np.isfinite(better), better, even[2:])
    return even


def archimedes_pi(doublings: int) -> Array:
    """n tan(π/n) for n = 6, 12, 24, ...: half the perimeter of the polygon round the unit circle."""
    cotangents = [math.sqrt(3)]
    for _ in range(checked_integer("doublings", doublings, 0, 1000)):
        cotangents.append(cotangents[-1] + math.hypot(1, cotangents[-1]))
    return 6 * 2.0 ** np.arange(len(cotangents)) / cotangents
