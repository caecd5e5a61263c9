"""Read saved chains, and set each quantity beside its target or mean, the reference and the other chains."""

import hashlib
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError
from mcvalidate.core.settings import keyed_seed
from mcvalidate.core.stated import check_errors
from mcvalidate.families.chains import ChainsClaim, pairing
from mcvalidate.families.chains.contrasts import against_mean, against_reference, against_target
from mcvalidate.families.chains.data import Chains, Run, chain_cdfs
from mcvalidate.families.chains.draws import ChainDraws, as_vectors, nth, read_chains
from mcvalidate.families.chains.labels import is_bookkeeping
from mcvalidate.runtime.progress import checkpoint
from mcvalidate.runtime.trial import Trial
from mcvalidate.stats.diagnostics import FEWEST_STEPS, diagnose

_NAN = "A division by zero or an overflow, or a proposal outside the support that was kept."
_DISTINCT = 50  # values: two chains with so many are not equal by chance


def read(claim: ChainsClaim, trial: Trial) -> Iterator[Chains]:
    given = _given(claim.draws, "draws", trial, pairing.shapes_of(claim), pairing.is_unnamed(claim))
    trial.reading += [f"There {_sized(given)}.", *given.reading, *pairing.renumbered(given)]
    draws, copies = _without_copies(given)
    trial.consumed = draws.shape[0] * draws.shape[1]
    columns = _finite_columns(draws)
    noise = np.random.default_rng(keyed_seed(trial.randomness.seed, "noise"))
    targeted = pairing.with_targets(draws, claim, noise)
    means = list(pairing.with_means(draws, claim))
    named = {*pairing.targets_by_name(draws, claim.target), *(own.name for own, _ in means)}
    spelled = {own: label for own, label in pairing.spellings(draws).items() if own not in columns}
    must_vary = [spelled.get(item.name, item.name) for item in targeted if item.must_vary]
    reference, shared = None, {}
    if claim.reference is not None:
        shared = _reference_columns(claim.reference, draws, trial)
        reference = _run(shared, [name for name in shared if np.ptp(columns[name])], trial)
        must_vary += list(reference.diagnostics)
        trial.undecided = _never_compared(draws, shared, named)
    tolerances, requested = _errors_by_column(claim, draws, shared, named)
    run = _run(columns, must_vary, trial)
    if constant := [name for name in columns if not np.ptp(columns[name]) and name not in run.stuck]:
        trial.reading.append(f"These never change: {_listed(constant)}.")

    cdfs = trial.pieces.map(lambda item: chain_cdfs(*item), [(own, columns[own]) for own in run.diagnostics])
    found = Chains(run, reference, list(filter(None, cdfs)), copies)
    if not (named or shared):
        found.requested = pairing.least(list(requested.values()))
    if run.is_long_enough:
        found.means += trial.pieces.map(lambda item: against_mean(item[0], item[1], draws.rounding), means)
    if run.is_long_enough and (reference is None or reference.is_long_enough):
        for item in targeted:
            checkpoint()
            contrast = against_target(item.name, item.draws, item.dist, item.precision)
            found.contrasts.append(replace(contrast, requested=item.requested))
        for name, formula, own, other, *slack in pairing.with_reference(columns, shared, tolerances):
            checkpoint()
            contrast, asked = against_reference(name, own, other, *slack), requested.get(name, math.inf)
            found.contrasts.append(replace(contrast, requested=pairing.least(asked), formula=formula))
    yield found


def _never_compared(draws: ChainDraws, shared: Collection[str], named: Collection[str]) -> str:
    """What the reference lacks is examined only if it has a target or a mean of its own."""
    left = [
        name
        for name, array in draws.arrays.items()
        if not (is_bookkeeping(name) or name in named)
        and any(label not in shared and label not in named for label, _ in pairing.entries(name, array))
    ]
    if not left:
        return ""
    return (
        f"The reference lacks {_listed(left)}, so not all of the draws were compared. Match the names, give "
        "such a parameter a target or a mean, or leave it out of the draws."
    )


def _errors_by_column(
    claim: ChainsClaim, draws: ChainDraws, shared: Collection[str], named: Collection[str]
) -> tuple[dict[str, float], dict[str, float]]:
    """`tolerance` and `detect` against the reference; or between the chains, if nothing else is claimed."""
    tolerances: dict[str, float] = {}
    requested: dict[str, float] = {}
    names = set(named)
    for name, array in draws.arrays.items():
        labels = [label for label, _ in pairing.entries(name, array)]
        if labels[0] in shared or not (shared or named):
            names.add(name or pairing.UNNAMED)
            allowed, asked = pairing.errors_in_cdf(claim, name or pairing.UNNAMED, array.shape[2:])
            tolerances |= dict(zip(labels, allowed.ravel().tolist(), strict=True))
            requested |= dict(zip(labels, asked.ravel().tolist(), strict=True))
    check_errors("tolerance", claim.tolerance, names)
    check_errors("detect", claim.detect, names)
    return tolerances, requested


def _given(
    draws: Any, what: str, trial: Trial, shapes: Mapping[str, tuple[int, ...]], is_unnamed: bool
) -> ChainDraws:
    if callable(draws):
        draws = trial.once(draws, what, "" if what == "draws" else what)
    return read_chains(as_vectors(draws) if is_unnamed else draws, what, shapes)


def _reference_columns(reference: Any, draws: ChainDraws, trial: Trial) -> dict[str, Array]:
    """Those of the names that both runs have."""
    shapes = {name: array.shape[2:] for name, array in draws.arrays.items()}
    other, _ = _without_copies(_given(reference, "reference", trial, shapes, "" in shapes).like(draws))
    shared = {name: other.arrays[name] for name in shapes if name in other.arrays}
    if not shared:
        raise InputError(
            f"the draws and the reference share no name: one has {_listed(shapes)}, "
            f"and the other {_listed(other.arrays)}"
        )
    for name, array in shared.items():
        if array.shape[2:] != shapes[name] and max(array[0, 0].size, draws.arrays[name][0, 0].size) > 1:
            raise InputError(
                f"{repr(name) if name else 'a draw'} has shape {shapes[name]} in the draws "
                f"and {array.shape[2:]} in the reference"
            )
        shared[name] = array.reshape(*other.shape, *shapes[name])
    trial.reading += [f"In the reference there {_sized(other)}.", *other.reading]
    if alone := sorted(shapes.keys() ^ other.arrays.keys()):
        trial.reading.append(f"Only one of the two runs has {_listed(alone)}.")
    try:
        return _finite_columns(ChainDraws(shared))
    except ImpossibleOutput as error:
        raise InputError(f"the reference is at fault, not the draws: {error}") from None


def _finite_columns(draws: ChainDraws) -> dict[str, Array]:
    columns = {}
    for name, array in draws.arrays.items():
        for label, column in pairing.entries(name, array):
            if not np.isfinite(column).all():
                chain, step = np.argwhere(~np.isfinite(column))[0]
                seen = f"{label} is {column[chain, step]} at the {nth(step)} step of the {nth(chain)} chain"
                raise ImpossibleOutput("nan", seen, _NAN)
            columns[label] = np.ascontiguousarray(column, dtype=np.float64)
    return columns


def _run(columns: Mapping[str, Array], must_vary: list[str], trial: Trial) -> Run:
    chains, steps = next(iter(columns.values())).shape
    if steps < FEWEST_STEPS:
        return Run(chains, steps, {})
    varying = {name: column for name, column in columns.items() if np.ptp(column)}
    stuck = [name for name in columns if name not in varying and (name in must_vary or not varying)]
    diagnostics = dict(zip(varying, trial.pieces.map(diagnose, varying.values()), strict=True))
    return Run(chains, steps, diagnostics, stuck)


def _without_copies(draws: ChainDraws) -> tuple[ChainDraws, dict[int, int]]:
    first_seen: dict[bytes, int] = {}
    copies = {}
    for chain in range(draws.shape[0]):
        parts = [array[chain] for array in draws.arrays.values()]
        digest = hashlib.blake2b(b"".join(part.tobytes() for part in parts)).digest()
        original = first_seen.setdefault(digest, chain)
        if original != chain and any(len(np.unique(part)) >= _DISTINCT for part in parts):
            copies[chain] = original
    if not copies:
        return draws, copies
    arrays = {name: np.delete(array, list(copies), axis=0) for name, array in draws.arrays.items()}
    return replace(draws, arrays=arrays), copies


def _sized(draws: ChainDraws) -> str:
    chains, steps = draws.shape
    return f"{'is 1 chain' if chains == 1 else f'are {chains:,} chains'} of {steps:,} steps"


def _listed(names: Any) -> str:
    shown = [name or "one array without a name" for name in names]
    return ", ".join(shown if len(shown) <= 6 else [*shown[:5], f"and {len(shown) - 5:,} more"])
