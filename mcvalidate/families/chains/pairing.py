"""Which numbers of the chains are held against which distribution, or against which of the reference's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError, blaming, suggestion
from mcvalidate.core.naming import entry_name
from mcvalidate.families.chains.draws import ChainDraws
from mcvalidate.targets.distribution import Distribution, Precision
from mcvalidate.targets.entries import at_entry, by_entry, is_named, vector_shape
from mcvalidate.targets.reading import Given, read_target

_UNNAMED = "x"
_HINTS = 2**16  # draws that show a quadrature where to look
_PAIRS, _PAIRED = 16, 256
_STEPS_FOR_PAIRS = 4096


@dataclass(frozen=True)
class Targeted:
    name: str
    draws: Array  # [chain, step]
    dist: Distribution
    precision: Precision

    @property
    def must_vary(self) -> bool:
        return self.dist.low < self.dist.high


def entries(name: str, array: Array) -> Iterator[tuple[str, Array]]:
    for index in np.ndindex(array.shape[2:]):
        yield entry_name(name or _UNNAMED, index), array[:, :, *index]


def shapes_of(target: Any) -> dict[str, tuple[int, ...]]:
    """The shape of one draw, for the names whose targets say."""
    named = target if is_named(target) else {"": target}
    return {name: vector_shape(part) for name, part in named.items()}


def with_targets(
    draws: ChainDraws, target: Any, tolerance: float, noise: np.random.Generator
) -> list[Targeted]:
    if target is None:
        return []
    known = draws.arrays | {
        label: column for name, array in draws.arrays.items() for label, column in entries(name, array)
    }
    if not is_named(target):
        if len(draws.arrays) > 1:
            raise InputError(f"the draws have several names, so the target must map some of {_names(draws)}")
        target = {next(iter(draws.arrays)): target}
    found = []
    for name, part in target.items():
        if name not in known:
            hint = suggestion(str(name), known)
            raise InputError(
                f"the target names {name!r}, which the draws lack.{hint} They have {_names(draws)}."
            )
        array: Array = known[name]
        label = name or _UNNAMED
        precision = Precision.of(array.dtype, printed=(0.0, draws.rounding), tolerance=tolerance)
        for index, own in by_entry(part, array.shape[2:], label):
            with blaming("the target", ImpossibleOutput):
                found += _views(entry_name(label, index), at_entry(array, 2, index), own, precision, noise)
    return found


def _views(
    name: str, array: Array, given: Any, precision: Precision, noise: np.random.Generator
) -> list[Targeted]:
    rows = array.reshape(-1, *array.shape[2:])
    target = read_target(Given(given), rows[:: max(1, len(rows) // _HINTS)])
    try:
        columns = target.project(rows, precision, noise)
    except ImpossibleOutput as error:
        if error.label == "shape":
            raise InputError(f"the target does not fit {name}: {error}") from None
        raise ImpossibleOutput(error.label, f"for {name}, {error}", error.cause) from None
    found = []
    for view, column in zip(target.views, columns, strict=True):
        magnified = (view.magnifies or 0) * (precision.eps + sum(precision.printed))
        own = replace(precision, tolerance=precision.tolerance + magnified)
        label = f"{view.name} of {name}" if view.name else name
        found.append(Targeted(label, column.reshape(array.shape[:2]), view.dist, own))
    return found


def with_reference(
    columns: Mapping[str, Array], reference: Mapping[str, Array]
) -> Iterator[tuple[str, Array, Array, float]]:
    """Each name, its draws in both runs, and the size of the terms whose rounding those carry.

    Right marginals can hide a wrong dependence, so the most correlated pairs add their sums and differences.
    """
    for name, other in reference.items():
        yield name, columns[name], other, 0.0
    names = [name for name in reference if np.ptp(reference[name])][:_PAIRED]
    if len(names) < 2:
        return
    runs = (columns, reference)
    thinned = [np.array([_thinned(run[name]) for name in names]) for run in runs]
    low, middle, high = np.quantile(np.hstack(thinned), [0.1, 0.5, 0.9], axis=1)
    scale = np.where(high > low, high - low, 1.0)
    # Both runs count alike, so that the choice does not favour pairs on which they differ by chance.
    strength = np.abs(np.corrcoef(np.hstack(thinned).clip((low - scale)[:, None], (high + scale)[:, None])))
    first, second = np.triu_indices(len(names), 1)
    for place in np.argsort(-np.nan_to_num(strength[first, second]), kind="stable")[:_PAIRS]:
        i, j = first[place], second[place]
        scaled = [[(run[names[k]] - middle[k]) / scale[k] for k in (i, j)] for run in runs]
        offset = 1 + abs(middle[i]) / scale[i] + abs(middle[j]) / scale[j]
        for word, sign in (("sum", 1), ("difference", -1)):
            own, other = (left + sign * right for left, right in scaled)
            yield f"the scaled {word} of {names[i]} and {names[j]}", own, other, offset


def _thinned(draws: Array) -> Array:
    return draws.ravel()[:: max(1, draws.size // _STEPS_FOR_PAIRS)]


def _names(draws: ChainDraws) -> str:
    return ", ".join(name or "no names" for name in list(draws.arrays)[:20])
