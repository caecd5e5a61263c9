"""How the catalogue's subjects are registered, and the test integrand that many of them share."""

import functools
import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from mcvalidate.core import registry
from mcvalidate.core.claims import Claim, Draw
from mcvalidate.core.errors import InputError
from mcvalidate.core.result import Relation
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.families.simulator import SimulatorClaim, ValueClaim
from mcvalidate.runtime.family import register_subject

Claims = Iterator[Claim]
INTEGRAL = (1 - 6 * math.exp(-5)) / 25  # of `bump` over [0, 1]
VARIANCE = (1 - 61 * math.exp(-10)) / 500 - INTEGRAL**2  # of `bump` at a uniform point


def sound(
    kind: str, name: str, within: Mapping[str, tuple[float, float]] | None = None, **claimed: Any
) -> Callable[[registry.Factory], registry.Factory]:
    """Decorates the subject itself if something is `claimed` of it, and otherwise a factory of claims.

    A factory takes the subject's parameters, and returns or yields its claims. `within` has the ranges of
    parameters, ends included, beyond which time, memory or floats run out.
    """
    expected: registry.Expected = "fail" if name.startswith("fault/") else "pass"
    register = register_subject(kind, name, expected=expected, factory=not claimed, **claimed)

    def decorate(factory: registry.Factory) -> registry.Factory:
        @functools.wraps(factory)
        def claims(*args: Any, **kwargs: Any) -> Any:
            for key, value in inspect.signature(factory).bind(*args, **kwargs).arguments.items():
                if within and key in within and value is not None:
                    require_within(key, value, *within[key])
            made = factory(*args, **kwargs)
            return list(made) if isinstance(made, Iterator) else made

        register(factory if claimed else claims)
        return factory

    return decorate


def fault(kind: str, name: str, **more: Any) -> Callable[[registry.Factory], registry.Factory]:
    return sound(kind, f"fault/{name}", **more)


def altered(kind: str, name: str, case: str = "", **changes: Any) -> Claim:
    """For a fault: the claim of a sound subject that has the label `case`, with these fields changed."""
    (claim,) = (claim for claim in registry.get(kind, name).factory() if claim.label == case)
    return replace(claim, **changes)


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
