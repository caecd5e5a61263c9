"""Each draw beside where Metropolis steps took it. If the draws are right, the two are exchangeable."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import special

from mcvalidate.targets.distribution import Array
from mcvalidate.targets.vectors import spread

_LEVELS = special.ndtr(np.linspace(-3, 3, 25))
_PAIRED = 256  # the coordinates of which every pair is read


class Scores:
    """Bounded normal scores of each column, fixed by draws that are not tested."""

    def __init__(self, pilot: Array) -> None:
        self._curves = []
        for quantiles in np.quantile(pilot, _LEVELS, axis=0, method="nearest").T:
            knots, which = np.unique(quantiles, return_inverse=True)
            scores = np.bincount(which, special.ndtri(_LEVELS)) / np.bincount(which)
            if len(knots) == 1:  # it should perhaps vary, and the steps will then show that
                knots = np.r_[np.nextafter(knots, -np.inf), knots, np.nextafter(knots, np.inf)]
                scores = np.array([-1.0, 0.0, 1.0])
            self._curves.append((knots, scores))

    def __call__(self, rows: Array) -> Array:
        columns = zip(rows.T, self._curves, strict=True)
        return np.array([np.interp(column, *curve) for column, curve in columns])


class Exchanges:
    """For each feature, the sum of its changes from start to end and the sum of their squares.

    The last column of a start or an end is the log density, and the others are coordinates.
    """

    def __init__(
        self,
        pilot: Array,
        name: Callable[[int], str],
        slack: float,
        kept: Mapping[str, Array],
        calls: Sequence[int],
    ) -> None:
        """`slack` is the fraction of a typical change that rounding may explain. `kept` are first draws."""
        self.slack, self.kept, self.calls = slack, kept, calls
        self.n = self.moved = 0
        self._scores, self._name, self._width = Scores(pilot), name, pilot.shape[1]
        self._paired = spread(self._width - 1, _PAIRED)
        self._pairs = np.triu_indices(len(self._paired), 1)
        self.sums = np.zeros(2 * self._width + len(self._pairs[0]))
        self.squares = np.zeros_like(self.sums)

    def update(self, starts: Array, ends: Array) -> None:
        moved = (starts != ends).any(axis=1)
        self.n, self.moved = self.n + len(starts), self.moved + int(moved.sum())
        before, after = self._scores(starts[moved]), self._scores(ends[moved])
        changes = np.r_[after - before, after**2 - before**2]
        old, new = before[self._paired], after[self._paired]
        products = new @ new.T - old @ old.T
        squares = new**2 @ (new**2).T - 2 * (new * old) @ (new * old).T + old**2 @ (old**2).T
        self.sums += np.r_[changes.sum(axis=1), products[self._pairs]]
        self.squares += np.r_[np.einsum("ij,ij->i", changes, changes), squares[self._pairs]]

    @property
    def groups(self) -> dict[str, Array]:
        """The features of each sort."""
        width, every = self._width, np.arange(len(self.sums))
        return {
            "level": np.array([width - 1, 2 * width - 1]),
            "location": every[: width - 1],
            "spread": every[width : 2 * width - 1],
            "pairs": every[2 * width :],
        }

    def describe(self, feature: int) -> str:
        if feature >= 2 * self._width:
            first, second = (self._paired[side[feature - 2 * self._width]] for side in self._pairs)
            return f"the product of the ranks of {self._name(first)} and {self._name(second)}"
        power, column = divmod(feature, self._width)
        what = "the log density" if column == self._width - 1 else self._name(column)
        return f"the distance of {what} from its median" if power else what
