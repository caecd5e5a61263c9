"""Smooth integrands with known integrals. They are defined on the whole line, as some rules look outside."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

Function = Callable[[Any], Any]
Interval = tuple[float, float]

INTERVALS: tuple[Interval, ...] = (
    (0.0, 1.0),
    (0.3, 2.9),
    (-1.7, 0.6),
    (-9.5, -3.25),
    (2.1, 2.45),
    (10.0, 47.0),
)


@dataclass(frozen=True)
class Integrand:
    """`shape` of t = (x - a)/(b - a), on [a, b]. A rule that needs true slopes may call `derivative`."""

    formula: str
    shape: Function
    slope: Function
    primitive: Function
    interval: Interval = (0.0, 1.0)

    def __call__(self, x: Any) -> Any:
        return self.shape(self._unit(x))

    def derivative(self, x: Any) -> Any:
        return self.slope(self._unit(x)) / self.length

    def _unit(self, x: Any) -> Any:
        return (np.asarray(x) - self.interval[0]) / self.length

    @property
    def length(self) -> float:
        return self.interval[1] - self.interval[0]

    @cached_property
    def integral(self) -> float:
        return float(self.primitive(1.0) - self.primitive(0.0)) * self.length

    @cached_property
    def size(self) -> float:
        """The integral of its magnitude, roughly. Errors are relative to this."""
        return float(np.abs(self.shape(np.linspace(0, 1, 101))).mean()) * self.length

    def __str__(self) -> str:
        a, b = self.interval
        t = f"(x {'+' if a < 0 else '-'} {abs(a):g})/{self.length:g}" if self.interval != (0, 1) else "x"
        return f"{self.formula} on [{a:g}, {b:g}], with t = {t}"


def power(degree: int, interval: Interval) -> Integrand:
    """Off centre, so that symmetry does not make an odd power exact."""
    return Integrand(
        f"(t - 0.3)^{degree}",
        lambda t: (t - 0.3) ** degree,
        lambda t: degree * (t - 0.3) ** max(degree - 1, 0),
        lambda t: (t - 0.3) ** (degree + 1) / (degree + 1),
        interval,
    )


def exponential(rate: float, interval: Interval, height: float = 1.0) -> Integrand:
    return Integrand(
        {1.0: "", -1.0: "-"}.get(height, f"{height:g} ") + f"exp({rate:g}t)",
        lambda t: height * np.exp(rate * t),
        lambda t: height * rate * np.exp(rate * t),
        lambda t: height * np.exp(rate * t) / rate,
        interval,
    )


def wave(frequency: float, phase: float, interval: Interval) -> Integrand:
    return Integrand(
        f"cos({frequency:g}t + {phase:g})",
        lambda t: np.cos(frequency * t + phase),
        lambda t: -frequency * np.sin(frequency * t + phase),
        lambda t: np.sin(frequency * t + phase) / frequency,
        interval,
    )


def hump(width: float, interval: Interval) -> Integrand:
    return Integrand(
        f"1/(1 + ({width:g}t + 0.4)²)",
        lambda t: 1 / (1 + (width * t + 0.4) ** 2),
        lambda t: -2 * width * (width * t + 0.4) / (1 + (width * t + 0.4) ** 2) ** 2,
        lambda t: np.arctan(width * t + 0.4) / width,
        interval,
    )


def combined(weight: float, first: Integrand, other_weight: float, second: Integrand) -> Integrand:
    def mix(f: Function, g: Function) -> Function:
        return lambda t: weight * f(t) + other_weight * g(t)

    return Integrand(
        f"{weight:g} ({first.formula}) + {other_weight:g} ({second.formula})",
        mix(first.shape, second.shape),
        mix(first.slope, second.slope),
        mix(first.primitive, second.primitive),
        first.interval,
    )


def family() -> list[Integrand]:
    """On each interval: gentle and steep, of either sign, tiny and huge. Steep ones show high orders."""
    members = []
    for index, interval in enumerate(INTERVALS):
        sign = (-1) ** index
        members += [
            power(index + 1, interval),
            exponential(sign * (1 + index / 2), interval, (1, -1, 1e9, -1e-9, 3, -0.2)[index]),
            exponential(-sign * (15 + 12 * index), interval),
            wave(2.3 + 4.1 * index, 0.4 + index, interval),
            hump(1 + index / 2, interval),
        ]
    return members
