"""How the catalogue's methods are registered, and the test integrand that many of them share."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mcvalidate.core.cases import Draw, EstimatorCase
from mcvalidate.core.registry import Factory, register

INTEGRAL = (1 - 6 * math.exp(-5)) / 25  # of `bump` over [0, 1]
VARIANCE = (1 - 61 * math.exp(-10)) / 500 - INTEGRAL**2  # of `bump` at a uniform point


def sound(kind: str, name: str) -> Callable[[Factory], Factory]:
    return register(kind, name, expected="pass")


def fault(kind: str, name: str) -> Callable[[Factory], Factory]:
    return register(kind, f"fault/{name}", expected="fail")


def bump(x: Any) -> Any:
    return x * np.exp(-5 * x)


def quick(estimate: Draw, truth: float, **claims: Any) -> EstimatorCase:
    """On a ladder a quarter as high as the default, since the whole catalogue is run often."""
    return EstimatorCase(estimate, truth, anchor=1024, **claims)


def repeated(once: Callable[[np.random.Generator], Any]) -> Draw:
    return lambda rng, n: [once(rng) for _ in range(n)]
