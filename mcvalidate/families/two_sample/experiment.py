"""Draw from a new sampler and from a reference, and count both at the same edges."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from numbers import Number
from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput, InputError
from mcvalidate.families.sampler.draws import Draws, noise_of
from mcvalidate.families.sampler.experiment import (
    cells_for,
    conduct,
    counted,
    first_draws,
    precision_of,
)
from mcvalidate.families.sampler.screening import MOST_BOUNDED, most_different
from mcvalidate.families.two_sample import TwoSampleClaim
from mcvalidate.families.two_sample.data import FREQUENCY, Marks, Pair, TwoSamples
from mcvalidate.families.two_sample.features import Features, marks_of
from mcvalidate.runtime.conduct import Output
from mcvalidate.runtime.records import Measured, Members, Record, is_an_array, plain
from mcvalidate.runtime.trial import Trial
from mcvalidate.sources.cells import coarsest
from mcvalidate.sources.field import CHOOSE
from mcvalidate.targets.by_example import Feature, Numbers, form_of
from mcvalidate.targets.distribution import ULPS, Array, Precision

_HELD = 2**23  # numbers and characters in each sample of structured draws
_FEW_VALUES = 64  # each of so few has a cell to itself


def draw_both(claim: TwoSampleClaim, trial: Trial) -> Iterator[Any]:
    randomness, consumed = trial.randomness, trial.consumed
    new = Draws(claim.new, trial, claim.n, "", randomness.under("new"), at_most=True)
    with _trusting():
        apart = randomness.under("reference")
        old = Draws(claim.reference, trial, claim.n, "the reference", apart, at_most=True)
    if min(new.n, old.n) == 0:
        trial.undecided = "There are no draws."
        return
    is_structured = bool(claim.quantities) or not old.is_numeric or (new.has_names and old.has_names)
    try:
        yield from _compared(new, old, is_structured, claim, trial)
    except (ImpossibleOutput, _FaultyReference):
        if is_structured or not _is_irregular(old):
            raise
        trial.consumed = consumed
        yield from _compared(new, old, True, claim, trial)


def _is_irregular(draws: Draws) -> bool:
    """Whether a few are no numbers, or have another length, which the first ones need not show."""
    try:
        rows = (block.tolist() for block in draws.blocks() if block.dtype.kind == "O")
        return any(not is_an_array(own) or len(set(map(np.shape, own))) > 1 for own in rows)
    except ImpossibleOutput:
        return bool(draws.subject and draws.subject.form.single)


def _compared(
    new: Draws, old: Draws, is_structured: bool, claim: TwoSampleClaim, trial: Trial
) -> Iterator[Any]:
    for side in (new, old) if is_structured else ():
        side.read_by(Measured(claim.quantities, keeps_it=True) if claim.quantities else plain, _HELD)
    blocks, old_blocks = counted(new, trial), counted(old, trial)
    head = first_draws(blocks, new, whole=is_structured)
    with _trusting():
        old_head = first_draws(old_blocks, old, whole=is_structured)
    if new.is_read or old.is_read:
        _refuse_unlike(head, old_head, are_plain=is_structured)
    own = precision_of(head, new, trial.randomness, claim.tolerance)
    other = precision_of(old_head, old, trial.randomness, claim.tolerance)
    if is_structured:
        head, old_head, marks, features = _as_features(head, old_head, claim, trial)
    else:
        marks, features = Marks.of(head, old_head), []
    width = len(features) or new.width
    every = claim.detect is not None and width <= MOST_BOUNDED
    with _trusting():
        reader = Numbers(old_head, head, (old.n, new.n), None if every else most_different, features)
        old_columns = reader.project(old_head)
    columns = reader.project(head)
    coarser = max(own, other, key=lambda item: (item.eps, item.floating))
    coarser = replace(coarser, printed=coarsest([own.printed, other.printed]))
    cells = int(np.clip(min(new.n, old.n) // 64, 32, 4096 if len(columns) == 1 else 256))
    cells = max(cells, 2 * cells_for(claim))
    pairs = {
        view.name: Pair(kept, view.dist, _of_field(view.name, coarser, new, old), cells)
        for view, kept in zip(reader.views, zip(columns, old_columns, strict=True), strict=True)
    }

    def count(side: int, first: list[Array], rest: Iterator[Array]) -> None:
        for block in chain([first], map(reader.project, rest)):
            for pair, column in zip(pairs.values(), block, strict=True):
                pair.update(side, column)

    count(0, columns, blocks)
    with _trusting():
        count(1, old_columns, old_blocks)
    sizes = next(iter(pairs.values())).sizes
    yield from conduct(new, own, min(sizes), trial)
    yield Output(sizes[0], None)
    if marks and marks.are_exact and not coarser.cdf_tolerance and (len(columns) == 1 or features):
        pairs |= _by_frequency(marks.sides[0], marks.sides[1], cells)
    rows, old_rows = reader.rows(head), reader.rows(old_head)
    both = None if rows is None or old_rows is None else (rows, old_rows)
    rounding = 4 * ULPS * coarser.eps + coarser.printed[1] if coarser.floating else 0.0
    yield TwoSamples(pairs, own, (new.calls, old.calls), width, reader, both, rounding, marks)


def _refuse_unlike(new: Array, old: Array, *, are_plain: bool) -> None:
    """The form of a file's draws was only inferred, so it cannot convict."""
    new_forms, old_forms = (
        " or ".join(sorted({_form(own if are_plain else plain(own)) for own in side[:_FEW_VALUES]}))
        for side in (new, old)
    )
    if new_forms != old_forms:
        raise InputError(
            f"the new draws were read as {new_forms:.200}, and the reference as {old_forms:.200}. Give "
            f"both in one form. {CHOOSE}"
        )


def _form(draw: Any) -> str:
    if type(draw) is Record:
        return f"records of {', '.join(f'{name} ({_form(own)})' for name, own in draw)}"
    if type(draw) is Members:
        return "sets"
    if isinstance(draw, tuple) and draw:
        return _form(draw[0]) if len(draw) == 1 else f"rows of {len(draw):,} {_form(draw[0])}"
    return "labels" if isinstance(draw, str) else "numbers" if isinstance(draw, Number) else "objects"


def _of_field(name: str, precision: Precision, *sides: Draws) -> Precision:
    """Each column of a file of records has a rounding of its own."""
    printed = [side.printed_by_field[name] for side in sides if name in side.printed_by_field]
    return replace(precision, printed=coarsest(printed)) if printed else precision


def _as_features(
    new: Array, old: Array, claim: TwoSampleClaim, trial: Trial
) -> tuple[Array, Array, Marks | None, list[Feature]]:
    """A row of numbers for each structured draw of either sample.

    NaN in a field is a value of its own, but a run in which only the new sampler has it cannot pass.
    """
    noise = noise_of(trial.randomness)
    order = noise.permutation(len(new) + len(old))
    pooled, back = np.concatenate([new, old])[order].tolist(), np.argsort(order)
    found = Features(pooled, order < len(new), noise)
    for name, sort in found.unread:
        reason = f"{name} is a {sort.__name__}, which has no fields to read, and too few of which are equal"
        if not claim.quantities or name in claim.quantities:
            raise InputError(f"{reason}. Give quantities=, functions of a draw, as in {{'size': len}}")
        trial.reading.append(f"Only the quantities and the other parts were compared: {reason}.")
    for own in found.all:
        nan = [code for code, label in enumerate(own.labels or ()) if label == "NaN" and not own.is_returned]
        if nan and not (own.column[order >= len(new)] == nan[0]).any():
            name = own.name.removeprefix("the type of ")
            trial.undecided = f"Some new draws have NaN in {name}, and none of the reference's do."
    rows = np.column_stack([own.column[back] for own in found.all])
    marks = None
    if not found.unread and (codes := marks_of(pooled)) is not None:
        marks = Marks(np.split(codes[back], [len(new)]), found.is_exact, are_whole=True)
    return rows[: len(new)], rows[len(new) :], marks, found.all


def _by_frequency(new: Array, old: Array, cells: int) -> dict[str, Pair]:
    """Cells that follow the values mix rare tokens with common ones, and so hide what befalls the rare."""
    _, which, counts = np.unique(np.r_[new, old], return_inverse=True, return_counts=True)
    if len(counts) <= _FEW_VALUES or counts.max() == 1:
        return {}
    kept = counts[which[: len(new)]], counts[which[len(new) :]]
    pair = Pair(kept, form_of(integer=True), Precision(floating=False), cells)
    for side, column in enumerate(kept):
        pair.update(side, column)
    return {FREQUENCY: pair}


class _FaultyReference(InputError):
    pass


@contextmanager
def _trusting() -> Iterator[None]:
    try:
        yield
    except ImpossibleOutput as error:
        raise _FaultyReference(f"the reference is at fault, not the new sampler: {error}") from None
