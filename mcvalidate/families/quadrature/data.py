"""A rule's errors as n grows, and the order that they show above the rounding floor."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.families.quadrature.integrands import Integrand

SIZES = tuple(12 * k for k in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256))
_POINTS = 4  # an order is not read from fewer errors
_GROSS = 0.01  # a relative error that no tolerance explains


@dataclass(frozen=True)
class Grid:
    description: str
    sizes: tuple[int, ...]
    sweep: Sequence[int]  # more of its small sizes


_POWERS = tuple(2**k for k in range(4, 13))
# A rule is judged on the first that it accepts.
GRIDS = (
    Grid("", SIZES, range(12, 492, 12)),
    Grid("a multiple of 12 plus one", tuple(n + 1 for n in SIZES), range(13, 493, 12)),
    Grid("a multiple of 120", tuple(10 * n for n in SIZES[:10]), range(120, 1320, 120)),
    Grid("a power of two", _POWERS, _POWERS[:6]),
    Grid("a power of two plus one", tuple(n + 1 for n in _POWERS), [n + 1 for n in _POWERS[:6]]),
)

Error = tuple[float, int, str]  # relative, with its n and its integrand


@dataclass(frozen=True)
class Convergence:
    errors: Array
    floor: float
    sizes: tuple[int, ...] = SIZES
    has_plateau: bool = False  # the largest sizes gave the same value for the same work, as a tolerance does

    @property
    def gross(self) -> bool:
        return bool(self.errors[-1] > _GROSS)

    def bound_at(self, n: int) -> float:
        """The largest error from the size at or below n on."""
        index = max(int(np.searchsorted(self.sizes, n, side="right")) - 1, 0)
        return float(self.envelope[index]) if index < len(self.envelope) else self.floor

    @cached_property
    def envelope(self) -> Array:
        """The largest error from each size on, while above the floor. It bridges a change of sign."""
        largest = np.maximum.accumulate(self.errors[::-1])[::-1]
        return largest[largest > self.floor]

    @cached_property
    def _orders(self) -> Array:
        """From each earlier size to the last that is above the floor."""
        sizes = np.array(self.sizes[: len(self.envelope)])
        return np.log(self.envelope[:-1] / self.envelope[-1]) / np.log(sizes[-1] / sizes[:-1])

    @property
    def measurable(self) -> bool:
        return len(self.envelope) >= _POINTS

    @property
    def order(self) -> float:
        """Over the last three sizes, which span at least a doubling of n."""
        return float(self._orders[-2])

    @property
    def best_order(self) -> float:
        """The most that any stretch shows, since terms of higher order can slow any one of them."""
        return float(self._orders[:-1].max()) if self.measurable else math.inf


@dataclass(frozen=True)
class SmoothErrors:
    by_integrand: Mapping[Integrand, Convergence]
    # Relative errors up to this are rounding: of sums, of tabulated weights, or of numerical derivatives.
    floor: float


@dataclass(frozen=True)
class PolynomialErrors:
    worst: Sequence[Error]  # for each degree from 0, up to the first that is not exact
    sweeps: Sequence[Sequence[Error]]  # for constants and for lines, at many n
    floor: float


@dataclass(frozen=True)
class Discrepancies:
    """Between values that a linear rule, and one that is the same on every interval, makes equal."""

    linearity: Mapping[str, Convergence]
    interval: Mapping[str, Convergence]


@dataclass(frozen=True)
class OffGrid:
    """Errors at other n and with reversed limits, as far as the rule accepts them."""

    usual: Mapping[Integrand, Convergence]  # on the grid
    series: Sequence[Mapping[Integrand, Convergence]]
    backwards: Mapping[Integrand, Convergence]
    polynomials: Sequence[Error]  # constants and the claimed degree, at every small n
    exact_on_grid: bool  # for those
    floor: float
