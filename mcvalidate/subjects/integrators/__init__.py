"""Monte Carlo and quasi-Monte Carlo integration over a box, in any dimension `d`.

Most methods are called as `method(rng, n, f, low, high)`, without `rng` if nothing is random. If `low` and
`high` are numbers, `f` receives an array of numbers. If they are the corners of a box, it receives an array
with a row for each point.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.quadrature.rules import values_at

Function = Callable[[Array], Any]


class Box:
    """If `low` and `high` are numbers, an integrand gets numbers; otherwise a row for each point."""

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        try:
            self.low = np.asarray(low, dtype=np.float64)
            self.sides = np.asarray(high, dtype=np.float64) - self.low
            lengths = self.sides.ravel().tolist()
        except (TypeError, ValueError):
            lengths = []
        if not lengths or self.sides.ndim > 1 or not all(0 < length < math.inf for length in lengths):
            raise InputError(
                f"a box needs finite corners, with low below high, not {low!r:.40} and {high!r:.40}"
            )
        self.dimension, self.volume = len(lengths), math.prod(lengths)

    def uniforms(self, rng: np.random.Generator, n: int) -> Array:
        """n points of the unit cube, each from consecutive outputs of the generator."""
        return rng.random((checked_integer("n", n, 1), self.dimension))

    def points(self, unit: Array) -> Array:
        if self.sides.ndim == 0:
            return self.low + self.sides * unit[:, 0]
        # Coordinate by coordinate in memory: NumPy is slow along short rows.
        points = np.array(unit, order="F")
        points *= self.sides
        points += self.low
        return points

    def terms(self, f: Function, unit: Array) -> Array:
        """The volume times f, at the images of these points of the unit cube."""
        return self.volume * values_at(f, self.points(unit))

    def cells_per_axis(self, n: int) -> int:
        """The largest k with k^d at most n."""
        k = round(checked_integer("n", n, 1) ** (1 / self.dimension))
        return k - (k**self.dimension > n)

    def corners_of_cells(self, k: int) -> Array:
        return np.indices((k,) * self.dimension).reshape(self.dimension, -1).T
