"""Numbers read off each state, and cells for them. Both are fixed by a sample that is not tested."""

import itertools

import numpy as np

from mcvalidate.core.arguments import Array

_COORDINATES = 64
_PAIRED = 5
_LEVELS = np.r_[1e-3, 0.005, 0.02, np.arange(1, 16) / 16, 0.98, 0.995, 1 - 1e-3]


def as_rows(states: Array) -> Array:
    return states.reshape(len(states), -1).astype(np.float64)


class Features:
    """Each coordinate and its distance from the median; for vectors, also sums, products and the radius."""

    def __init__(self, reference: Array) -> None:
        rows = as_rows(reference)
        self.width = rows.shape[1]
        self._centre = np.median(rows, axis=0)
        spread = np.quantile(np.abs(rows - self._centre), 0.9, axis=0)
        self._spread = np.where(spread > 0, spread, 1.0)
        self.cuts = {name: _cuts(column, _LEVELS) for name, column in self.of(reference).items()}

    def _some(self, count: int) -> list[int]:
        return np.unique(np.linspace(0, self.width - 1, count).round().astype(int)).tolist()

    def coordinates(self, states: Array) -> dict[str, Array]:
        rows = as_rows(states)
        if self.width == 1:
            return {"the state": rows[:, 0]}
        return {f"coordinate {index}": rows[:, index] for index in self._some(_COORDINATES)}

    def of(self, states: Array) -> dict[str, Array]:
        scores = (as_rows(states) - self._centre) / self._spread
        found = self.coordinates(states)
        found["the scaled distance from the median"] = np.sqrt(np.square(scores).sum(axis=1))
        if self.width > 1:
            found["the sum of the scaled coordinates"] = scores.sum(axis=1)
            for i, j in itertools.combinations(self._some(_PAIRED), 2):
                found[f"the scaled product of coordinates {i} and {j}"] = scores[:, i] * scores[:, j]
                found[f"the scaled difference of coordinates {i} and {j}"] = scores[:, i] - scores[:, j]
        if self.width > 2:
            found["the scaled product of neighbouring coordinates"] = (scores[:, 1:] * scores[:, :-1]).sum(
                axis=1
            )
        return found

    def cells(self, states: Array) -> dict[str, Array]:
        """For each feature, how many of its cuts lie below each state."""
        return {
            name: np.searchsorted(self.cuts[name], column).astype(np.uint8)
            for name, column in self.of(states).items()
        }


def _cuts(column: Array, levels: Array) -> Array:
    """Just above the quantiles, so that rounding cannot carry an atom across one."""
    values = np.unique(column)
    values = values if len(values) <= 64 else np.unique(np.quantile(column, levels, method="lower"))
    return values + 1e-6 * np.diff(values, append=values[-1] + max(1.0, abs(values[-1])))


def changed(before: Array, after: Array) -> Array:
    """Which chains moved by more than rounding."""
    start = as_rows(before)
    rounding = 16 * np.finfo(after.dtype if after.dtype.kind == "f" else np.float64).eps
    return (np.abs(as_rows(after) - start) > rounding * np.abs(start)).any(axis=1)
