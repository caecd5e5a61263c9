"""What to call a user's distribution or function in a report."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np


def is_a(thing: Any, *class_names: str) -> bool:
    """By name: many of SciPy's classes are private, and importing `scipy.stats` is slow."""
    return any(base.__name__ in class_names for base in type(thing).__mro__)


def describe(dist: Any) -> str:
    if is_a(dist, "rv_frozen"):
        with np.printoptions(threshold=8, linewidth=1000):
            given = [*map(str, dist.args), *(f"{key}={value}" for key, value in dist.kwds.items())]
        return f"{dist.dist.name}({', '.join(given)})"
    if hasattr(dist, "icdf"):
        text = " ".join(str(dist).split())
        return text if len(text) <= 200 else type(dist).__name__
    return str(getattr(dist, "name", type(dist).__name__.removesuffix("_frozen")))


def entry_name(name: str, index: tuple[int, ...]) -> str:
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def function_name(function: Any, otherwise: str) -> str:
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    return otherwise if name == "<lambda>" else name


def target_in_words(target: Any) -> str:
    if is_a(target, "Series"):
        target = dict(target.items())
    elif getattr(target, "ndim", 0) and hasattr(target, "tolist"):
        target = target.tolist()
    if isinstance(target, Mapping | list | tuple):
        pairs: list[Any] = list(target.items() if isinstance(target, Mapping) else enumerate(target))
        if isinstance(target, Mapping) and not any(isinstance(mass, Real) for _, mass in pairs):
            return " and ".join(
                f"{target_in_words(part)} for {name}" for name, part in pairs if part is not None
            )
        if not isinstance(target, Mapping) and not all(isinstance(mass, Real) for _, mass in pairs):
            return f"a list of {len(pairs):,} distributions"
        if len(pairs) > 6 or not all(isinstance(mass, Real) for _, mass in pairs):
            return f"a pmf on {len(pairs):,} values"
        noun = "weights" if sum(mass for _, mass in pairs) > 1.5 else "pmf"
        return f"the {noun} {{" + ", ".join(f"{value}: {float(mass):.4g}" for value, mass in pairs) + "}"
    if callable(target) and not hasattr(target, "rvs"):
        return "a distribution that is given as a function"
    return f"the distribution {target if isinstance(target, str) else describe(target)}"


def said_of(name: str, sentences: str) -> str:
    """Sentences on how something was read, if that is not the subject itself but has this name."""
    return f"For {name}: {sentences[:1].lower()}{sentences[1:]}" if name else sentences
