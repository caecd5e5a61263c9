"""The entries of a vector, whether they are an array, Stan's `theta.1`, or `theta[1]` or `theta[0]`."""

import math
import re
from collections.abc import Collection
from itertools import product

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.families.chains.labels import Axes
from mcvalidate.targets.entries import at_entry

Index = tuple[int, ...]
_DOTTED = re.compile(r"(.+?)((?:\.[1-9]\d*)+)")
_BRACKETED = re.compile(r"(.+)\[(\d+(?:, ?\d+)*)\]")


def as_arrays(columns: dict[str, Array], axes: dict[str, Axes]) -> dict[str, Array]:
    """Stan's `theta.1.2` is `theta[0, 1]`. The last axis of each array that is given runs over the steps."""
    entries: dict[str, dict[Index, str]] = {}
    for column in columns:
        name, index = _undotted(column)
        entries.setdefault(name, {})[index] = column
    arrays: dict[str, Array] = {}
    for name, places in entries.items():
        whole = _stacked({index: columns[column] for index, column in places.items()})
        arrays |= {own: columns[own] for own in places.values()} if whole is None else {name: whole}
        if whole is not None and whole.ndim > 2:
            axes[name] = {"": [places[index] for index in sorted(places)]}
    return arrays


def with_vectors(
    arrays: dict[str, Array], claimed: Collection[str], axes: dict[str, Axes]
) -> dict[str, Array]:
    """`theta[1]`, `theta[2]`, ... become one array if `theta` is claimed, and none of them by itself."""
    found = dict(arrays)
    for vector, places in _vectors(arrays).items() if set(claimed) - set(arrays) else ():
        names = [places[index][0] for index in sorted(places)]
        if vector in claimed and vector not in arrays and set(names).isdisjoint(claimed):
            whole = _stacked({index: arrays[name] for index, (name, _) in places.items()})
            if whole is not None:
                found = {name: own for name, own in found.items() if name not in names} | {vector: whole}
                axes[vector] = {"": names}
    return found


def own_names(name: str, axes: Axes) -> list[str]:
    """The user's for the entries of an array: its columns, or its labels as in `theta[Choate]`."""
    return axes.get("") or [f"{name}[{', '.join(map(str, own))}]" for own in product(*axes.values()) if own]


def _stacked(entries: dict[Index, Array]) -> Array | None:
    """With the indices as its last axes. None if an entry is missing."""
    shape = tuple(last + 1 for last in max(entries))
    if math.prod(shape) != len(entries) or not all(index in entries for index in np.ndindex(shape)):
        return None
    stacked = np.stack([entries[index] for index in np.ndindex(shape)], axis=-1)
    return stacked.reshape((*stacked.shape[:-1], *shape))


def _undotted(column: str) -> tuple[str, Index]:
    match = _DOTTED.fullmatch(column)
    return (match[1], tuple(int(number) - 1 for number in match[2][1:].split("."))) if match else (column, ())


def _vectors(arrays: dict[str, Array]) -> dict[str, dict[Index, tuple[str, Index]]]:
    """Where each entry of each vector is. Indices in brackets count from 1, unless one of them is 0."""
    found: dict[str, dict[Index, tuple[str, Index]]] = {}
    for name, array in arrays.items():
        if array.ndim > 2:
            found[name] = {index: (name, index) for index in np.ndindex(array.shape[2:])}
            continue
        match = _BRACKETED.fullmatch(name)
        vector, index = (
            (match[1], tuple(int(n) - 1 for n in match[2].split(","))) if match else _undotted(name)
        )
        if index:
            found.setdefault(vector, {})[index] = name, ()
    for vector, places in found.items():
        if min(map(min, places)) < 0:
            found[vector] = {tuple(n + 1 for n in index): place for index, place in places.items()}
    return found


def respelled(arrays: dict[str, Array], like: dict[str, Array]) -> dict[str, Array]:
    """Each vector that has the same entries in both takes the names that it has in `like`."""
    theirs, found = _vectors(arrays), dict(arrays)
    for vector, places in _vectors(like).items():
        if places.keys() != theirs.get(vector, {}).keys() or places == theirs[vector]:
            continue
        for name, _ in theirs[vector].values():
            found.pop(name, None)
        entries: dict[str, list[Array]] = {}
        for index, (name, _) in places.items():
            source, within = theirs[vector][index]
            entries.setdefault(name, []).append(at_entry(arrays[source], 2, within))
        for name, columns in entries.items():
            found[name] = np.stack(columns, axis=-1).reshape(*columns[0].shape, *like[name].shape[2:])
    return found
