"""Faults in a table of values, which has a row for each draw, and a record of what a subject returned."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, groupby
from typing import Any

import numpy as np

from benchmarks.composed.streams import Array, pick


@dataclass(frozen=True)
class Fault:
    """A mutation, with all its choices but the size."""

    name: str
    columns: Any  # a slice: all of them, or one
    column: int  # whose value decides whether a draw is dropped
    centre: Array
    spread: Array
    ends: Array  # the least and greatest values
    cut: float
    sign: int
    unit: float
    lag: int
    fresh: Callable[[np.random.Generator, int], Array] | None = None  # draws to take the dropped ones' place

    @property
    def title(self) -> str:
        return self.name if self.columns == slice(None) else f"{self.name}, one coordinate"

    @property
    def largest(self) -> float:
        return MUTATIONS[self.name][1]

    def __call__(self, rng: np.random.Generator, x: Array, size: float) -> Array:
        changed = x.copy()
        changed[:, self.columns] = MUTATIONS[self.name][0](self, rng, x, size)[:, self.columns]
        return changed

    def of(self, x: Array) -> "Fault":
        """About the centre and the spread of these values."""
        return replace(self, centre=x.mean(axis=0), spread=x.std(axis=0))


def _some(rng: np.random.Generator, x: Array, size: float) -> Array:
    return rng.random((len(x), 1)) < size


def dropped(fault: Fault, rng: np.random.Generator, x: Array, size: float) -> Array:
    """Some of the draws beyond a quantile. To drop draws whatever their value would do no harm."""
    lost = _some(rng, x, size)[:, 0] & (fault.sign * (x[:, fault.column] - float(fault.cut)) >= 0)
    if lost.any():
        x = x.copy()
        x[lost] = fault.fresh(rng, int(lost.sum()))
    return x


def _copied(rng: np.random.Generator, x: Array, size: float, sources: Array) -> Array:
    return np.where(_some(rng, x, size) & (sources >= 0)[:, None], x[sources.clip(0)], x)


def off_by_one(fault: Fault, rng: np.random.Generator, x: Array, size: float) -> Array:
    """Within the values that occur, since one outside the support is plain to see."""
    if fault.sign > 0:
        return x + (_some(rng, x, size) & (x < fault.ends[1]))
    return x - (_some(rng, x, size) & (x > fault.ends[0]))


# Each with its largest size: a proportion of the draws, a number of standard deviations or a relative error.
MUTATIONS: dict[str, tuple[Callable[[Fault, np.random.Generator, Array, float], Array], float]] = {
    "unit": (lambda f, rng, x, size: x * f.unit, 0),
    "shift": (lambda f, rng, x, size: x + f.sign * size * f.spread, 10),
    "scale": (lambda f, rng, x, size: x * (1 + size) ** f.sign, 4),
    "spread": (lambda f, rng, x, size: f.centre + (x - f.centre) * (1 + size) ** f.sign, 4),
    "dropped": (dropped, 1),
    "zeroed": (lambda f, rng, x, size: np.where(_some(rng, x, size), 0, x), 1),
    "repeated": (lambda f, rng, x, size: _copied(rng, x, size, np.arange(len(x)) - 1), 0.5),
    "repeated later": (
        lambda f, rng, x, size: _copied(rng, x, size, np.arange(len(x)) - rng.integers(1, f.lag, len(x))),
        0.5,
    ),
    "off by one": (off_by_one, 1),
    "a step late": (lambda f, rng, x, size: np.where(_some(rng, x, size), np.c_[x[:, :1], x[:, :-1]], x), 1),
}
OF_REALS = ["unit", "shift", "shift", "scale", "spread", "dropped", "zeroed"]
OF_INTEGERS = ["unit", "off by one", "off by one", "off by one", "dropped", "zeroed"]
REPEATS = ["repeated", "repeated later"]


def fault_for(
    rng: np.random.Generator, x: Array, names: Sequence[str] = (), more: Sequence[str] = (), fresh: Any = None
) -> Fault:
    """One of these mutations, or by default of those for the type of x, which are sound draws."""
    is_real = x.dtype.kind == "f"
    name = pick(rng, [*(names or (OF_REALS if is_real else OF_INTEGERS)), *more])
    column, sign = int(rng.integers(x.shape[1])), pick(rng, [-1, 1])
    alone = x.shape[1] > 1 and name not in ("dropped", *REPEATS) and rng.random() < 0.7
    low, centre, high = np.quantile(x.astype(float), [0.16, 0.5, 0.84], axis=0)
    values = np.sort(x[:, column])[::sign]
    cut = values[int(pick(rng, [0.5, 0.8, 0.95]) * len(x))]
    cut = cut if cut != values[0] else values[np.argmax(values != cut)]
    return Fault(
        name,
        slice(column, column + 1) if alone else slice(None),
        column,
        centre,
        np.where(high > low, (high - low) / 2, x.std(axis=0)),
        np.array([x.min(axis=0), x.max(axis=0)]),
        cut,
        sign,
        pick(rng, [60, 1 / 60, 1000, 2.54] if is_real else [2, 60]),
        pick(rng, [10, 200]),
        fresh,
    )


class Record:
    """What a subject returned, by the stream that it was given."""

    def __init__(self) -> None:
        self._calls: list[tuple[np.random.Generator, Any]] = []

    def add(self, rng: np.random.Generator, item: Any) -> None:
        self._calls.append((rng, item))

    def streams(self) -> list[list[Any]]:
        return [[item for _, item in own] for _, own in groupby(self._calls, key=lambda call: id(call[0]))]

    def calls(self, fewest: int = 8) -> list[Any]:
        """Without the probes of the subject's form, which come first and make few calls on a stream."""
        return [item for own in dropwhile(lambda own: len(own) < fewest, self.streams()) for item in own]
