"""Make a simulator's independent runs, or compute the numbers that are known exactly."""

import inspect
import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError
from mcvalidate.core.limits import MOST_KEPT, refuse_to_hold
from mcvalidate.families.simulator import DEFAULT_RUNS, MOMENTS, SimulatorClaim, ValueClaim
from mcvalidate.families.simulator.data import Interim, Runs, Values
from mcvalidate.families.simulator.saved import read_runs
from mcvalidate.runtime.forms import SIZED, Form, needs_a_size
from mcvalidate.runtime.outputs import Fields, Ragged, as_fields, picked
from mcvalidate.runtime.programs import printed_by
from mcvalidate.runtime.progress import tick
from mcvalidate.runtime.randomness import Stream
from mcvalidate.runtime.subject import Subject
from mcvalidate.runtime.trial import REDRAWS, PieceSize, Trial, single_calls

ENOUGH_TO_CONVICT = REDRAWS[-1] * DEFAULT_RUNS  # of runs that cannot be followed by more
_VECTORIZED_PIECE, _PIECE_NUMBERS = 2**14, 2**21  # runs that share a stream, and their numbers at most
_PROBE = 7  # an unlikely dimension, so that transposed output shows as a wrong length
_FIRST_INTERIM, _INTERIMS_APART = 256, 4
_MOST_NUMBERS = 2**27  # to which a run grows by itself
_NAN = "A division by zero, an overflow, or a mean over a run in which nothing happened."
_SHAPE = "A run that ends early, or records a varying number of events."
_OUTSIDE = "A wrong sign, unit or formula, or bounds that are too narrow."


def simulate(claim: SimulatorClaim | ValueClaim, trial: Trial) -> Iterator[Runs | Interim | Values]:
    if isinstance(claim, ValueClaim):
        output = trial.once(claim.compute, "")
        trial.consumed += 1
        yield Values(np.asarray(output, dtype=np.float64))
    elif callable(claim.run):
        yield from _made(claim, trial)
    else:
        columns, printed = read_runs(claim.run, claim.outputs)
        if (claim.n or 0) > (held := len(columns[claim.outputs[0]])):
            raise InputError(f"n is {claim.n:,}, but there are only {held:,} saved runs")
        trial.consumed = claim.n or held
        columns = _as_columns({name: column[: claim.n] for name, column in columns.items()}, claim, None)
        if trial.has_enough(trial.consumed):
            yield Runs(columns, trial.consumed >= ENOUGH_TO_CONVICT, printed)


def _made(claim: SimulatorClaim, trial: Trial) -> Iterator[Runs | Interim]:
    """It goes on from the whole pieces that a smaller run made."""
    count = trial.scaled(claim.n or DEFAULT_RUNS, MOST_KEPT)
    make, size, width = _maker(claim, trial)
    refuse_to_hold(16 * width * count, f"{count:,} runs of {width:,} numbers", "lower n, or claim less")
    trial.room = min(trial.room, _MOST_NUMBERS / (width * count))
    whole: list[Fields] = trial.memo.setdefault("whole pieces", [])
    blocks, interim = whole.copy(), _FIRST_INTERIM
    trial.consumed = start = sum(len(columns[claim.outputs[0]]) for columns in whole)
    for piece in trial.replications(make, count - start, size):
        blocks.append(_as_columns(piece, claim, blocks[0] if blocks else None))
        if trial.consumed == (start := start + size(start)):
            whole.append(blocks[-1])
        if interim <= trial.consumed <= count // 2 and trial.wanted(Interim):
            interim = _INTERIMS_APART * trial.consumed
            yield Interim(_runs(claim, blocks, [], is_last=False))
            if trial.has_failed():
                break
    if trial.has_enough(trial.consumed):
        following = next((growth for growth in REDRAWS if growth > trial.growth), None)
        cannot_grow = following and trial.room < following / trial.growth and count >= ENOUGH_TO_CONVICT
        is_last = trial.consumed == count and bool(cannot_grow or not following)
        yield _runs(claim, blocks, trial.reading, is_last)


def _maker(claim: SimulatorClaim, trial: Trial) -> tuple[Any, PieceSize, int]:
    """A function of a stream and a count, the runs in each piece, and the numbers in each run."""
    # A worker is sent no target, which might not pickle and would have it import SciPy.
    targets = {**claim.probabilities, **claim.sds, **claim.means}
    labels = {name: list(own.index) for name, own in targets.items() if hasattr(own, "iloc")}
    read = partial(_read, claim.outputs, labels)
    if claim.vectorized:
        return partial(_many, None, Subject(trial.name, Form(claim.run))), lambda _: _VECTORIZED_PIECE, 1
    if not needs_a_size(claim.run):
        make, some = trial.caller(claim.run, read=read)
        return make, single_calls, _width(_as_columns(some, claim, None))
    subject, some = trial.subject(claim.run, SIZED, lambda own, stream: read(own(stream, _PROBE)))
    if any(np.shape(column)[:1] != (_PROBE,) for column in as_fields(some).values()):
        raise InputError(
            f"the simulator takes {inspect.signature(claim.run)}, so it must return n runs of each output, "
            "along the first axis. If it makes one run, give its other parameters their values."
        )
    width = _width(_as_columns(some, claim, None))
    return partial(_many, read, subject), partial(_piece_size, subject.is_batched, width), width


def _read(names: list[str], labels: dict[str, list[Any]], output: Any) -> dict[str, Any]:
    """The named entries of a pandas object go in their target's order, which `value_counts` does not keep."""
    found = picked(output, names, "the simulator")
    for name, order in labels.items():
        if hasattr(own := found[name], "iloc") and sorted(map(str, own.keys())) == sorted(order, key=str):
            found[name] = own[order]
    return found


def _piece_size(is_batched: bool, width: int, start: int) -> int:
    """About an eighth of the runs so far, so that a run can stop or go on at little cost.

    For a program, which is slow to start, it is about half.
    """
    most = _PIECE_NUMBERS // width
    if is_batched:
        return max(_FIRST_INTERIM, min(most, 1 << (start // 2).bit_length() >> 1))
    return max(single_calls(start), min(most, _VECTORIZED_PIECE, 1 << (start // 8).bit_length() >> 1))


def _many(read: Any, subject: Subject, stream: Stream, count: int) -> Any:
    outputs = read(subject(stream, count)) if read else {"": subject(stream, count)}
    tick(count)
    for name, column in outputs.items():
        if not hasattr(column, "__len__") or len(column) != count:
            seen = f"asked for {count:,} runs, it gave another number of {_called(name)}"
            raise ImpossibleOutput("shape", seen, _SHAPE)
    return outputs


def _width(columns: Fields) -> int:
    return max(1, sum(math.prod(column.shape[1:]) for column in columns.values()))


def _runs(claim: SimulatorClaim, blocks: list[Fields], reading: list[str], is_last: bool) -> Runs:
    columns = {name: np.concatenate([own[name] for own in blocks]) for name in blocks[0]}
    printed = {name: printed_by(claim.run, column) for name, column in columns.items()}
    reading += [f"{name!r} is taken to be rounded to {how}." for name, (_, how) in printed.items() if how]
    return Runs(columns, is_last, {name: rounding for name, (rounding, how) in printed.items() if how})


def _as_columns(piece: Any, claim: SimulatorClaim, earlier: Fields | None) -> Fields:
    """For each name, an array with a row for each run, shaped as in an `earlier` piece."""
    try:
        columns = as_fields(piece)
    except Ragged as error:
        raise _changed(error.name) from None
    for name, column in columns.items():
        if earlier and column.shape[1:] != earlier[name].shape[1:]:
            raise _changed(name)
        for key in MOMENTS:
            if target := claim.targets.get((key, name)):
                _expect_numbers(column, _called(name), key, target.value.shape)
        if name in claim.bounds:
            _expect_numbers(column, _called(name), "bounds", column.shape[1:])
            _expect_within(column.astype(np.float64), _called(name), *claim.bounds[name])
    return columns


def _changed(name: str) -> ImpossibleOutput:
    return ImpossibleOutput("shape", f"the shape of {_called(name)} is not the same in every run", _SHAPE)


def _called(name: str) -> str:
    return repr(name) if name else "its output"


def _expect_within(numbers: Array, what: str, low: float, high: float) -> None:
    """But for rounding, as in a wait that is a difference of two times."""
    rounding = 1e-6 * np.abs(numbers).max(axis=0, initial=0.0)
    if (stray := numbers[(numbers < low - rounding) | (numbers > high + rounding)]).size:
        seen = f"a run gave {stray[0]:.6g} as {what}, which must lie from {low:g} to {high:g}"
        raise ImpossibleOutput("support", seen, _OUTSIDE)


def _expect_numbers(column: Array, what: str, key: str, shape: tuple[int, ...]) -> None:
    if column.shape[1:] != shape:
        raise InputError(f"{what} has shape {column.shape[1:]}, and its entry in {key} has shape {shape}")
    try:
        if column.dtype.kind not in "biufO":
            raise TypeError
        numbers = column.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers to be in {key}, not {_odd_one(column)!r:.60}") from None
    if not np.isfinite(numbers).all():
        raise ImpossibleOutput("nan", f"a run gave NaN or infinity as {what}", _NAN)
    if key == "probabilities" and (other := numbers[(numbers != 0) & (numbers != 1)]).size:
        raise InputError(f"{what} must be true or false to have a probability, and a run gave {other[0]:g}")


def _odd_one(column: Array) -> Any:
    """In a column of text, a word is more telling than a number."""
    items = column.ravel().tolist()
    return next((item for item in items if not re.fullmatch(r"[-+.\deE]+", str(item))), items[0])
