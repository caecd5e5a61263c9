"""The values that a parameter of a family may take, and a scale on which to spread a search over them."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError

NEIGHBOUR = 1e-6  # the relative distance of a real number's neighbours
_FINEST = 1e-3  # of the scale
_MOST_CHOICES = 10**6


@dataclass(frozen=True)
class Choices:
    name: str
    values: tuple[Any, ...]

    def __str__(self) -> str:
        if len(self.values) == 1:
            return f"{self.name} = {shown(self.values[0])}"
        listed = ", ".join(map(shown, self.values)) if len(self.values) <= 8 else f"{len(self.values)} values"
        return f"{self.name} among {listed}"

    def place(self, value: Any) -> float:
        index = next(at for at, own in enumerate(self.values) if own is value or shown(own) == shown(value))
        return (index + 0.5) / len(self.values)


@dataclass(frozen=True)
class Range:
    """Its scale is logarithmic, on both sides of 0 if it has that, and towards 1 too for a probability."""

    name: str
    low: float
    high: float
    integer: bool

    def __str__(self) -> str:
        name = f"whole {self.name}" if self.integer else self.name
        return f"{name} from {shown(self.low)} to {shown(self.high)}"

    def __contains__(self, value: Any) -> bool:
        return self.low <= value <= self.high and (not self.integer or value == int(value))

    def place(self, value: float) -> float:
        """From 0 at the low end to 1 at the high one."""
        start, end = self._stretched(self.low), self._stretched(self.high)
        return (self._stretched(value) - start) / (end - start) if end > start else 0.5

    def value(self, place: float) -> float:
        if not 0 < place < 1:
            return self.low if place <= 0 else self.high
        start, end = self._stretched(self.low), self._stretched(self.high)
        exact = self._unstretched(start + place * (end - start))
        return self.nearest(exact) if self.integer else self.tidy(self.nearest(exact), 3)

    def nearest(self, value: float) -> float:
        return min(max(round(value) if self.integer else float(value), self.low), self.high)

    def tidy(self, value: float, least_digits: int, within: float = _FINEST) -> float:
        """To as few digits as keep it so near its place."""
        for digits in range(least_digits, 17):
            short = float(f"{value:.{digits}g}")
            if short in self and abs(self.place(short) - self.place(value)) < within:
                return self.nearest(short)
        return value

    @property
    def _is_probability(self) -> bool:
        return self.low >= 0 and 0.99 <= self.high <= 1 and not self.integer

    @property
    def _pads(self) -> tuple[float, float]:
        """Where the scale of a probability turns linear, at 0 and at 1."""
        return 0.0 if self.low else NEIGHBOUR, 0.0 if self.high < 1 else NEIGHBOUR

    @property
    def _unit(self) -> float:
        """Likewise for a range that has 0."""
        return 1.0 if self.integer else 1e-3 * min(1.0, max(-self.low, self.high))

    def _stretched(self, x: float) -> float:
        if self._is_probability:
            return math.log(x + self._pads[0]) - math.log(1 - x + self._pads[1])
        if self.low > 0 or self.high < 0:
            return math.log(x) if x > 0 else -math.log(-x)
        return math.asinh(x / self._unit)

    def _unstretched(self, t: float) -> float:
        if self._is_probability:
            return (math.exp(t) * (1 + self._pads[1]) - self._pads[0]) / (1 + math.exp(t))
        if self.low > 0 or self.high < 0:
            return math.exp(t) if self.low > 0 else -math.exp(-t)
        return self._unit * math.sinh(t)


Axis = Range | Choices


def varying(axes: Iterable[Axis]) -> list[Axis]:
    return [axis for axis in axes if isinstance(axis, Range) or len(axis.values) > 1]


def shown(value: Any) -> str:
    """As Python reads it back, if it is a number or text."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float) and float(f"{value:g}") == value:
        return f"{value:g}"
    return getattr(value, "__name__", None) or " ".join(repr(value).split())


def axis_of(name: Any, given: Any, is_integer: bool | None = None) -> Axis:
    """A pair is a range, of integers if both ends are, unless it is (0, 1). `is_integer` overrules that."""
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"a parameter's name must be that of an argument, not {name!r:.60}")
    if isinstance(given, range) and given.step == 1 and given.stop > given.start:
        given, is_integer = (given.start, given.stop - 1), True
    if isinstance(given, tuple) and len(given) == 2 and all(map(_is_number, given)):
        return _range(name, *given, is_integer)
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        return Choices(name, (given,))
    if isinstance(given, set | frozenset):
        given = sorted(given, key=shown)
    listed = given.tolist() if isinstance(given, np.ndarray) and given.ndim == 1 else given
    values = tuple(itertools.islice(listed, _MOST_CHOICES + 1))
    if len(values) > _MOST_CHOICES:
        raise InputError(f"the parameter {name} has over {_MOST_CHOICES:,} values: give a range, (low, high)")
    if not values:
        raise InputError(f"the parameter {name} has no values")
    return Choices(name, values)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _range(name: str, low: Any, high: Any, is_integer: bool | None) -> Axis:
    if not -1e300 <= low <= high <= 1e300:
        raise InputError(f"the range of {name} must be (low, high), finite and in order, not ({low}, {high})")
    if is_integer is None:
        is_integer = isinstance(low, Integral) and isinstance(high, Integral) and (low, high) != (0, 1)
    ends = (math.ceil(low), math.floor(high)) if is_integer else (float(low), float(high))
    if ends[0] > ends[1]:
        raise InputError(f"{name} takes whole numbers, and there is none from {low} to {high}")
    return Choices(name, ends[:1]) if ends[0] == ends[1] else Range(name, ends[0], ends[1], is_integer)
