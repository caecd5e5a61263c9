"""How the catalogue's subjects are registered, and the test integrand that many of them share."""

import functools
import inspect
import math
from collections.abc import Callable
from numbers import Real
from typing import Any, cast

import numpy as np

from mcvalidate.core.claims import Draw
from mcvalidate.core.errors import InputError
from mcvalidate.core.registry import Factory
from mcvalidate.core.result import Relation
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.families.simulator import SimulatorClaim, ValueClaim
from mcvalidate.runtime.family import register_subject

INTEGRAL = (1 - 6 * math.exp(-5)) / 25  # of `bump` over [0, 1]
VARIANCE = (1 - 61 * math.exp(-10)) / 500 - INTEGRAL**2  # of `bump` at a uniform point


def sound(kind: str, name: str, **claimed: Any) -> Callable[[Factory], Factory]:
    """Decorates the subject itself if something is `claimed` of it, and otherwise a factory of claims."""
    return register_subject(kind, name, factory=not claimed, **claimed)


def fault(kind: str, name: str, **claimed: Any) -> Callable[[Factory], Factory]:
    return register_subject(kind, f"fault/{name}", expected="fail", factory=not claimed, **claimed)


def within(**ranges: tuple[float, float]) -> Callable[[Factory], Factory]:
    """For a factory: the ranges of parameters, ends included, beyond which time, memory or floats run out."""

    def decorate(factory: Factory) -> Factory:
        @functools.wraps(factory)
        def checked(*args: Any, **kwargs: Any) -> Any:
            for name, value in inspect.signature(factory).bind(*args, **kwargs).arguments.items():
                if name in ranges and value is not None:
                    require_within(name, value, *ranges[name])
            return factory(*args, **kwargs)

        return cast(Factory, checked)

    return decorate


def require_within(name: str, value: Any, low: float, high: float) -> None:
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value!r:.60}")


def bump(x: Any) -> Any:
    return x * np.exp(-5 * x)


def of_bump(how: str = "") -> str:
    return "the integral of x·exp(-5x) over [0, 1]" + (f" ({how})" if how else "")


def quick(estimate: Draw, truth: float, **claims: Any) -> EstimatorClaim:
    """At sizes a quarter as large as the default, since the whole catalogue is run often."""
    return EstimatorClaim(estimate, truth, reference_n=1024, **claims)


def known_value(
    label: str, compute: Any, target: Any, relation: Relation = "equal to", **more: Any
) -> ValueClaim:
    return ValueClaim(compute, target, relation, label=label, **more)


def known_mean(
    label: str, draw: Draw, target: float, n: int, relation: Relation = "equal to", **more: Any
) -> SimulatorClaim:
    """`draw(rng, n)` gives n independent replications."""
    return SimulatorClaim(
        draw, means={"": target}, n=n, relation=relation, vectorized=True, label=label, **more
    )


def known_probability(
    label: str, draw: Draw, target: float, n: int, relation: Relation = "equal to", **more: Any
) -> SimulatorClaim:
    """`draw(rng, n)` says in which of n independent trials the event happened."""
    return SimulatorClaim(
        draw, probabilities={"": target}, n=n, relation=relation, vectorized=True, label=label, **more
    )


def repeated(once: Callable[[np.random.Generator], Any]) -> Draw:
    return lambda rng, n: [once(rng) for _ in range(n)]
