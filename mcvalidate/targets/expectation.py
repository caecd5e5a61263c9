"""The shape and sort of value that a target expects, so that a file can be read to fit it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from mcvalidate.core.naming import is_a
from mcvalidate.targets.entries import is_named
from mcvalidate.targets.libraries import adapted
from mcvalidate.targets.model import Target
from mcvalidate.targets.reading import Given, named_target
from mcvalidate.targets.scipy_distributions import frozen
from mcvalidate.targets.tensors import is_array

_EXAMPLES = 32


@dataclass(frozen=True)
class Expected:
    shape: tuple[int, ...] | None = None  # of one draw; None if the file decides
    # "labels" are those of a pmf, and "items" are any that can be sorted.
    sort: Literal["any", "numbers", "integers", "labels", "items"] = "any"
    labels: Mapping[str, Any] = field(default_factory=dict)  # each by its text
    fields: Mapping[str, "Expected"] = field(default_factory=dict)
    takes_pairs: bool = False  # a function, which may be a density in the plane


def expected_by(given: Given) -> Expected:
    if given.log_pdf is not None:
        return Expected(sort="numbers")
    if np.ndim(given.support) == 2:
        return Expected((2,), "numbers")
    return _expected(given.pdf if given.target is None else given.target)


def _expected(target: Any) -> Expected:
    target = named_target(target) if isinstance(target, str) else target
    if is_named(target):
        return Expected(fields={str(name): _expected(own) for name, own in target.items() if own is not None})
    if isinstance(target, Mapping) or is_a(target, "Series"):
        return _of_keys(list(target.keys()))
    if isinstance(target, list | tuple) or is_array(target):
        is_pmf = is_array(target) or all(isinstance(item, Real) for item in target)
        return Expected((), "integers") if is_pmf else Expected((len(target),), "numbers")
    if adapter := adapted(target):
        return Expected(adapter.shape, "numbers")
    if isinstance(target, Target) or is_a(target, "multi_rv_frozen"):
        return _by_example(target)
    target = frozen(target)
    if callable(getattr(target, "support", None)) and not isinstance(target, type):
        is_discrete = is_a(target, "rv_discrete_frozen", "rv_discrete", "DiscreteDistribution")
        return Expected(np.shape(target.support()[0]), "integers" if is_discrete else "numbers")
    return Expected((), "numbers", takes_pairs=True)


def _of_keys(keys: list[Any]) -> Expected:
    shape: tuple[int, ...] = ()
    if any(isinstance(key, tuple | frozenset) for key in keys):
        if len({len(key) if isinstance(key, tuple | frozenset) else -1 for key in keys}) > 1:
            return Expected()
        shape, keys = (len(keys[0]),), [item for key in keys for item in key]
    if all(isinstance(key, Real) for key in keys):
        return Expected(shape, "integers" if all(isinstance(key, Integral) for key in keys) else "numbers")
    return Expected(shape, "labels", {str(key): key for key in keys})


def _by_example(target: Any) -> Expected:
    rng = np.random.default_rng(0)
    try:
        if isinstance(target, Target):
            draws = target.draw(rng, _EXAMPLES) if target.draw else None
        else:
            draws = target.rvs(2, random_state=rng) if hasattr(target, "rvs") else target.mean()[None]
    except (TypeError, ValueError):  # reading the target says what is wrong with it, if anything is
        draws = None
    if isinstance(draws, tuple):
        return Expected((len(draws),), "numbers")
    if draws is None or draws.dtype.kind == "c":
        return Expected(sort="numbers")
    is_order = isinstance(target, Target) and draws.ndim == 2 and (np.sort(draws) == np.sort(draws[0])).all()
    return Expected(draws.shape[1:], "items" if is_order else "numbers")
