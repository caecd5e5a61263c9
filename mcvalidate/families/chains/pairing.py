"""Which numbers of the chains are held against which distribution, mean or numbers of the reference."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.digits import shown
from mcvalidate.core.errors import ImpossibleOutput, InputError, blaming, suggestion
from mcvalidate.core.naming import entry_name
from mcvalidate.families.chains import ChainsClaim
from mcvalidate.families.chains.draws import ChainDraws
from mcvalidate.families.chains.entries import own_names
from mcvalidate.families.chains.labels import in_order
from mcvalidate.families.simulator import Entry, entries_of, errors_in
from mcvalidate.targets.distribution import Distribution, Precision
from mcvalidate.targets.entries import at_entry, by_entry, is_named, vector_shape
from mcvalidate.targets.reading import Given, read_target

UNNAMED = "x"
_HINTS = 2**16  # draws that show a quadrature where to look
_PAIRS, _PAIRED = 16, 256
_STEPS_FOR_PAIRS = 4096


@dataclass(frozen=True)
class Targeted:
    name: str
    draws: Array  # [chain, step]
    dist: Distribution
    precision: Precision
    requested: float | None

    @property
    def must_vary(self) -> bool:
        return self.dist.low < self.dist.high


def entries(name: str, array: Array) -> Iterator[tuple[str, Array]]:
    for index in np.ndindex(array.shape[2:]):
        yield entry_name(name or UNNAMED, index), array[:, :, *index]


def spellings(draws: ChainDraws) -> dict[str, str]:
    """The user's name for each entry that a report calls by another, and the report's."""
    found: dict[str, str] = {}
    for name, array in draws.arrays.items():
        pairs = zip(own_names(name or UNNAMED, draws.axes.get(name, {})), entries(name, array), strict=False)
        found |= {own: label for own, (label, _) in pairs if own != label}
    return found


def renumbered(draws: ChainDraws) -> list[str]:
    first = list(spellings(draws).items())[:1]
    return [f"Entries are counted from 0 here, so {label} is the draws' {own}." for own, label in first]


def shapes_of(claim: ChainsClaim) -> dict[str, tuple[int, ...]]:
    """The shape of one draw of each name that is claimed, as far as its target or mean says."""
    named = claim.target if is_named(claim.target) else {"": claim.target}
    claims = (own for own in (claim.means, claim.tolerance, claim.detect) if isinstance(own, Mapping))
    shapes: dict[str, tuple[int, ...]] = {name: () for own in claims for name in own}
    shapes |= {name: vector_shape(part) for name, part in named.items()}
    return shapes | {name: own.value.shape for name, own in claim.known_means.items() if own.value.ndim}


def is_unnamed(claim: ChainsClaim) -> bool:
    """Whether what is claimed is of one array, and names none of its entries."""
    has_one_target = claim.target is not None and not is_named(claim.target)
    return has_one_target or "" in claim.known_means or isinstance(claim.reference, np.ndarray)


def by_name(draws: ChainDraws, claimed: Mapping[str, Any], what: str) -> dict[str, tuple[Array, Any]]:
    """The draws and the claim of each name or entry. A claim that is given alone has the name ""."""
    if list(claimed) == [""]:
        if len(draws.arrays) > 1:
            raise InputError(f"the draws have several names, so {what} must map some of {_names(draws)}")
        claimed = {next(iter(draws.arrays)) or UNNAMED: claimed[""]}
    known = {name or UNNAMED: array for name, array in draws.arrays.items()} | {
        label: column for name, array in draws.arrays.items() for label, column in entries(name, array)
    }
    if known.keys().isdisjoint(spelled := spellings(draws)):  # or else theta[1] would have two meanings
        known |= {own: known[label] for own, label in spelled.items()}
    for name in claimed:
        if name not in known:
            hint = suggestion(str(name), known) + "".join(f" {line}" for line in renumbered(draws))
            raise InputError(f"{what} names {name!r}, which the draws lack.{hint} They have {_names(draws)}.")
    return {name: (known[name], own) for name, own in claimed.items()}


def targets_by_name(draws: ChainDraws, target: Any) -> dict[str, tuple[Array, Any]]:
    named = {} if target is None else target if is_named(target) else {"": target}
    return by_name(draws, named, "the target") if named else {}


def errors_in_cdf(claim: ChainsClaim, name: str, shape: tuple[int, ...]) -> tuple[Array, Array]:
    tolerance, requested = errors_in(claim, name, np.ones(shape))
    for key, errors in ("tolerance", tolerance), ("detect", requested[np.isfinite(requested)]):
        if (errors >= 1).any():
            raise InputError(f"{key} is an error in the CDF of {name}, so it must be below 1")
    return tolerance, requested


def least(requested: Any) -> float | None:
    return error if math.isfinite(error := float(np.min(requested))) else None


def with_targets(draws: ChainDraws, claim: ChainsClaim, noise: np.random.Generator) -> list[Targeted]:
    found = []
    for name, (array, part) in targets_by_name(draws, claim.target).items():
        tolerances, requested = errors_in_cdf(claim, name, array.shape[2:])
        for index, own in by_entry(part, array.shape[2:], name):
            tolerance = float(np.max(tolerances[index]))
            precision = Precision.of(array.dtype, printed=(0.0, draws.rounding), tolerance=tolerance)
            with blaming("the target", ImpossibleOutput):
                views = _projections(
                    entry_name(name, index), at_entry(array, 2, index), own, precision, noise
                )
            found += [Targeted(*view, least(requested[index])) for view in views]
    return found


def with_means(draws: ChainDraws, claim: ChainsClaim) -> Iterator[tuple[Entry, Array]]:
    for name, (array, mean) in by_name(draws, claim.known_means, "means").items():
        shape = array.shape[2:]
        key = name if isinstance(claim.means, Mapping) else next(iter(draws.arrays))
        given = claim.means[name] if isinstance(claim.means, Mapping) else claim.means
        value, error = (
            in_order(own, given, draws.axes.get(key, {})) for own in (mean.value, mean.standard_error)
        )
        mean = replace(mean, value=value, standard_error=error)
        if mean.value.ndim and mean.value.shape != shape:
            raise InputError(f"{name} has shape {shape}, and its known mean has shape {mean.value.shape}")
        for entry in entries_of(claim, name, mean, shape):
            yield entry, at_entry(array, 2, entry.index)


def _projections(
    name: str, array: Array, given: Any, precision: Precision, noise: np.random.Generator
) -> list[tuple[str, Array, Distribution, Precision]]:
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
        found.append((label, column.reshape(array.shape[:2]), view.dist, own))
    return found


def with_reference(
    columns: Mapping[str, Array], reference: Mapping[str, Array], tolerances: Mapping[str, float]
) -> Iterator[tuple[str, str, Array, Array, float, float]]:
    """Each name and formula, its draws in both runs, its tolerance, and the size of its terms, for rounding.

    Right marginals can hide a wrong dependence, so the most correlated pairs add their sums and differences.
    """
    for name, other in reference.items():
        yield name, "", columns[name], other, tolerances[name], 0.0
    names = [name for name in reference if np.ptp(reference[name])][:_PAIRED]
    if len(names) < 2:
        return
    runs = (columns, reference)
    thinned = np.hstack([[_thinned(run[name]) for name in names] for run in runs])
    low, middle, high = np.quantile(thinned, [0.1, 0.5, 0.9], axis=1)
    scale = np.where(high > low, high - low, 1.0)
    # Both runs count alike, so that the choice does not favour pairs on which they differ by chance.
    strength = np.abs(np.corrcoef(thinned.clip((low - scale)[:, None], (high + scale)[:, None])))
    first, second = np.triu_indices(len(names), 1)
    for place in np.argsort(-np.nan_to_num(strength[first, second]), kind="stable")[:_PAIRS]:
        i, j = first[place], second[place]
        scaled = [[(run[names[k]] - middle[k]) / scale[k] for k in (i, j)] for run in runs]
        offset = 1 + abs(middle[i]) / scale[i] + abs(middle[j]) / scale[j]
        tolerance = max(tolerances[names[i]], tolerances[names[j]])
        a, b = (f"({names[k]} - {shown(middle[k], scale[k])})/{scale[k]:.4g}" for k in (i, j))
        for word, sign, formula in ("sum", 1, f"{a} + {b}"), ("difference", -1, f"{a} - {b}"):
            own, other = (left + sign * right for left, right in scaled)
            name = f"the scaled {word} of {names[i]} and {names[j]}"
            yield name, formula.replace("- -", "+ "), own, other, tolerance, offset


def _thinned(draws: Array) -> Array:
    return draws.ravel()[:: max(1, draws.size // _STEPS_FOR_PAIRS)]


def _names(draws: ChainDraws) -> str:
    return ", ".join(name or "no names" for name in list(draws.arrays)[:20])
