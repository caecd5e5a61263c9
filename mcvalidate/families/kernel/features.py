"""Numbers read off each state, and cells for them. Both are fixed by a sample that is not tested."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.digits import shown

_PAIRED = 5
_LEVELS = np.r_[1e-3, 0.005, 0.02, np.arange(1, 16) / 16, 0.98, 0.995, 1 - 1e-3]
_ATOMS = 64  # up to so many values, each gets a cell
_GENERIC = (3 - 5**0.5) / 2  # far from every simple fraction, so an edge misses unseen atoms too
_CLIP = 1.5  # scales from the median, which is 2.5 standard deviations of a normal distribution
_SINGLE = float(np.finfo(np.float32).eps)
_TERMS = {
    "standardised": "x - median, over the target's 90% quantile of |x - median|",
    "centred product": "that of their differences from the target's medians",
}


def as_rows(states: Array) -> Array:
    return states.reshape(len(states), -1).astype(np.float64, copy=False)


def epsilon(states: Array) -> float:
    return float(np.finfo(states.dtype if states.dtype.kind == "f" else np.float64).eps)


def explained(detail: str) -> str:
    """With the meaning of any term in it that `Features` has made up."""
    return detail + "".join(f" ({term}: {meaning})" for term, meaning in _TERMS.items() if term in detail)


def numbered(width: int) -> list[str]:
    return [f"coordinate {index}" for index in range(width)] if width > 1 else ["the state"]


def pairs(width: int) -> list[tuple[int, int]]:
    """All among a few of so many coordinates."""
    chosen = np.unique(np.linspace(0, width - 1, _PAIRED).round().astype(int)).tolist()
    return list(itertools.combinations(chosen, 2))


class Score(NamedTuple):
    """What the mean of a score estimates, in the units of the state: `origin` plus `unit` times that mean."""

    name: str
    unit: float
    clipped: str = f"each clipped to ±{_CLIP}"
    origin: float = 0.0


_OVERALL = (
    Score("the mean of all standardised coordinates", 2 * _CLIP),
    Score("the mean square of all standardised coordinates", _CLIP**2),
    Score("the mean product of standardised neighbours", 2 * _CLIP**2),
)


class Features:
    """Every coordinate, and the distance from the median; for vectors, also sums and products.

    A standardised coordinate is less its median, and over its `scale`: the 90% quantile of that distance.
    """

    def __init__(self, reference: Array, names: Sequence[str] = ()) -> None:
        rows = as_rows(reference)
        self.width = rows.shape[1]
        self.names = list(names) or numbered(self.width)
        self._pairs = {
            f"{names[i]} and {names[j]}" if names else f"coordinates {i} and {j}": (i, j)
            for i, j in pairs(self.width)
        }
        self._rounding = max(4 * epsilon(reference), 1e-12) if reference.dtype.kind == "f" else 0.0
        self._centre = np.median(rows, axis=0)
        distances, self._noise = np.abs(rows - self._centre), self._rounding * np.abs(self._centre)
        # Scaling by a dispersion that is only rounding would make a feature of the rounding.
        scales = [np.quantile(distances, 0.9, axis=0), distances.max(axis=0)]
        constant = np.maximum(np.abs(self._centre), 1)
        self.scale = np.select([scale > self._noise for scale in scales], scales, constant)
        self._edges = self._place_edges(reference)
        units = {f"the centred product of {pair}": self._area(pair) for pair in self._pairs}
        units = units or {"the distance from the median": self.scale[0]}  # if there is one coordinate
        self.edges = {name: own * units.get(name, 1.0) for name, own in self._edges.items()}  # as named
        self.score_count = 2 * self.width + len(self._pairs) + (3 if self.width > 1 else 0)

    def _place_edges(self, reference: Array) -> dict[str, Array]:
        edges, derived = {}, min(1e-5 + float((self._noise / self.scale).max()), 0.01)
        for index, (name, column) in enumerate(self.of(reference).items()):
            values = np.unique(column)
            if index >= self.width:
                edges[name] = _edges(column, values, derived, 1.0)
            else:  # an atom at 0 is rounded as its neighbours are, but a density may pile up there
                scale = self.scale[index] if len(values) < 0.99 * len(column) else 0.0
                edges[name] = _edges(column, values, self._rounding, scale)
        return edges

    def _area(self, pair: str) -> float:
        return float(self.scale[list(self._pairs[pair])].prod())

    def varying(self, states: Array) -> Array:
        """Which coordinates differ among the states by more than rounding."""
        return np.ptp(as_rows(states), axis=0) > 2 * self._noise

    def of(self, states: Array) -> dict[str, Array]:
        columns = np.ascontiguousarray(as_rows(states).T)
        scaled = (columns - self._centre[:, None]) / self.scale[:, None]
        found = dict(zip(self.names, columns, strict=True))
        distance = f"the {'standardised ' * (self.width > 1)}distance from the median"
        found[distance] = np.sqrt(np.square(scaled).sum(axis=0))
        if self.width > 1:
            found["the sum of the standardised coordinates"] = scaled.sum(axis=0)
        for pair, (i, j) in self._pairs.items():
            found[f"the centred product of {pair}"] = scaled[i] * scaled[j]
            found[f"the standardised difference of {pair}"] = scaled[i] - scaled[j]
        if self.width > 2:
            found["the sum of standardised neighbours' products"] = (scaled[1:] * scaled[:-1]).sum(axis=0)
        return found

    def drift(self, before: Array, after: Array) -> Array:
        """Of the changes beyond rounding in the first scores, unclipped: the count, sum and squares."""
        old, new = as_rows(before), as_rows(after)
        is_single = (new == new.astype(np.float32)).all() and (new != np.floor(new)).any()
        rounding = 16 * max(epsilon(after), _SINGLE if is_single else 1e-12) * (np.abs(old) + self.scale)
        change = np.where(np.abs(new - old) > rounding, (new - old) / self.scale, 0.0)
        changes = np.hstack([change, change * ((new + old - 2 * self._centre) / self.scale)])
        counts = np.full(2 * self.width, len(old))
        units = np.repeat([2 * _CLIP, _CLIP**2], self.width)
        return np.array([counts, changes.sum(axis=0) / units, np.square(changes).sum(axis=0) / units**2])

    def cells(self, states: Array) -> dict[str, Array]:
        """For each feature, how many of its bin edges lie below each state."""
        return {  # for so few edges, counting is faster than a binary search
            name: (column > self._edges[name][:, None]).view(np.uint8).sum(axis=0, dtype=np.uint8)
            for name, column in self.of(states).items()
        }

    def score(self, row: int) -> Score:
        """What a row of the `scores` stands for."""
        own = self._in_units(row)
        # The squares of very large or very small states are more than a float can hold.
        return own if 1e-250 < own.unit < 1e250 else Score(f"{own.name} (rescaled)", 1.0, own.clipped)

    def _in_units(self, row: int) -> Score:
        if row < 2 * self.width:
            at = row % self.width
            name, median, reach = self.names[at], self._centre[at], _CLIP * self.scale[at]
            low, middle, high = (shown(median + side * reach, reach) for side in (-1, 0, 1))
            if row < self.width:
                return Score(f"the mean of {name}", 2 * reach, f"clipped to [{low}, {high}]", median)
            return Score(f"the mean square of {name} about {middle}", reach**2, f"clipped to [{low}, {high}]")
        others = [
            Score(f"the mean centred product of {pair}", 2 * _CLIP**2 * self._area(pair), "each clipped")
            for pair in self._pairs
        ]
        return [*others, *_OVERALL][row - 2 * self.width]

    def scores(self, states: Array) -> Array:
        """A row for each `score`, from coordinates that are scaled and clipped so that no range exceeds 1."""
        columns, width, shape = as_rows(states).T, self.width, (self.score_count, len(states))
        found = np.empty(shape, np.float32)
        unit, squares = found[:width], found[width : 2 * width]
        scaled = np.subtract(columns, self._centre[:, None], order="C")
        np.multiply(scaled, 1 / (_CLIP * self.scale[:, None]), out=unit, casting="same_kind")
        np.clip(unit, -1, 1, out=unit)
        np.square(unit, out=squares)
        unit *= 0.5
        for row, (i, j) in enumerate(self._pairs.values(), 2 * width):
            np.multiply(unit[i], 2 * unit[j], out=found[row])
        if width > 1:
            found[-3], found[-2] = np.einsum("ij->j", unit) / width, np.einsum("ij->j", squares) / width
            found[-1] = np.einsum("ij,ij->j", unit[1:], unit[:-1]) * (2 / (width - 1))
        return found


def _edges(column: Array, values: Array, rounding: float, scale: float) -> Array:
    """Inside the gap above each quantile, and clear of rounding, so that no atom can slip across one."""
    chosen = values if len(values) <= _ATOMS else np.sort(column)[(_LEVELS * (len(column) - 1)).astype(int)]
    clear = chosen + rounding * (np.abs(chosen) + scale)
    reach = max(values[-1] - values[0], scale, 4 * rounding * abs(values[0]))
    following = np.r_[values, clear[-1] + reach][np.searchsorted(values, clear, side="right")]
    distinct = np.unique(following, return_index=True)[1]
    low, high = clear[distinct], following[distinct]
    edges = low + _GENERIC * (high - low)
    if len(values) > _ATOMS:
        return edges
    # A whole number between two states, such as a spin of 0, must be told from both.
    has_room = (high - low > 1.5) & (high <= values[-1]) & bool((values == values.round()).all())
    return np.sort(np.r_[values[0] - _GENERIC * reach, edges, (high - _GENERIC * (high - low))[has_room]])


def changed(before: Array, after: Array) -> Array:
    """Which chains moved by more than the rounding of their type."""
    start = as_rows(before)
    return (np.abs(as_rows(after) - start) > 16 * epsilon(after) * np.abs(start)).any(axis=1)


class Motion:
    """Show it every step but a chain's first: rounding to any grid moves a state once, and then no more."""

    def __init__(self, features: Features, states: Array) -> None:
        self._scale = features.scale
        self.still = np.flatnonzero(features.varying(states))
        self.varying = len(self.still)

    def update(self, before: Array, after: Array) -> None:
        if not len(self.still):
            return
        differ = (before != after).reshape(len(after), -1).any(axis=0)
        suspects = self.still[differ[self.still]]
        old, new = (as_rows(states)[:, suspects] for states in (before, after))
        # Doubles may hold what was computed in single precision. Whole numbers are exact.
        whole, single = (new == np.floor(new)).all(axis=0), (new == new.astype(np.float32)).all(axis=0)
        eps = np.maximum(epsilon(after), np.where(single, _SINGLE, 0))
        rounding = np.where(whole, 0, 16 * (eps * np.abs(old) + _SINGLE * self._scale[suspects]))
        self.still = np.setdiff1d(self.still, suspects[(np.abs(new - old) > rounding).any(axis=0)])
