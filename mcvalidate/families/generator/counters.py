"""A stream check's counts, taken out and put back, so that separate streams can be judged as one.

A check that allows this names in `counters` the attributes that hold all of its evidence: whole numbers and
arrays of them, which add up from stream to stream, or objects and lists of objects with `counters` of their
own. If it holds data that it has not counted yet, `settle()` counts them. Checkpoints store the counts in
this order.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array

Counted = tuple[Array, ...]  # each in the narrowest unsigned type that will do


def counted(check: Any) -> Counted:
    """This ends the check's stream."""
    arrays = (np.ravel(getattr(owner, name)) for owner, name in _places(check, settle=True))
    return tuple(array.astype(np.min_scalar_type(array.max(initial=0))) for array in arrays)


def lengths(check: Any) -> list[int]:
    return [np.size(getattr(owner, name)) for owner, name in _places(check)]


def added(first: Counted, second: Counted) -> Counted:
    def add(a: Array, b: Array) -> Array:
        narrowest = np.min_scalar_type(int(a.max(initial=0)) + int(b.max(initial=0)))
        return np.add(a, b, dtype=narrowest, casting="unsafe")

    return tuple(add(a, b) for a, b in zip(first, second, strict=True))


def restore(check: Any, counts: Sequence[Array]) -> None:
    """Give them to a check that has seen nothing."""
    for (owner, name), array in zip(_places(check), counts, strict=True):
        if isinstance(own := getattr(owner, name), np.ndarray):
            own[...] = array.reshape(own.shape)
        else:
            setattr(owner, name, int(array[0]))


def _places(owner: Any, settle: bool = False) -> Iterator[tuple[Any, str]]:
    if settle and hasattr(owner, "settle"):
        owner.settle()
    for name in owner.counters:
        value = getattr(owner, name)
        if isinstance(value, np.ndarray | int | np.integer):
            yield owner, name
            continue
        for part in value if isinstance(value, list) else [value]:
            yield from _places(part, settle)
