"""Make a simulator's independent runs, or compute the numbers that are known exactly."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError
from mcvalidate.core.limits import MOST_KEPT
from mcvalidate.families.simulator import SimulatorClaim, ValueClaim
from mcvalidate.runtime.forms import Form
from mcvalidate.runtime.outputs import Fields, Ragged, as_fields, picked
from mcvalidate.runtime.progress import tick
from mcvalidate.runtime.randomness import Stream
from mcvalidate.runtime.subject import Subject
from mcvalidate.runtime.trial import Trial

_VECTORIZED_PIECE = 2**14  # runs that share a stream
_NAN = "A division by zero, an overflow, or a mean over a run in which nothing happened."
_SHAPE = "A run that ends early, or records a varying number of events."


@dataclass(frozen=True)
class Runs:
    outputs: Mapping[str, Array]  # by name, with a row for each independent run


@dataclass(frozen=True)
class Values:
    values: Array


def simulate(claim: SimulatorClaim | ValueClaim, trial: Trial) -> Iterator[Runs | Values]:
    if isinstance(claim, ValueClaim):
        output = trial.once(claim.compute, "")
        trial.consumed += 1
        yield Values(np.asarray(output, dtype=np.float64))
        return
    # A worker is sent no target, which might not pickle and would have it import SciPy.
    if claim.vectorized:
        many = partial(_many, Subject(trial.name, Form(claim.run)))
        pieces = trial.replications(many, trial.scaled(claim.n, MOST_KEPT), _VECTORIZED_PIECE)
    else:
        pieces = trial.in_pieces(
            claim.run, claim.n, read=partial(picked, names=claim.outputs, who="the simulator")
        )
    blocks: list[Fields] = []
    for piece in pieces:
        blocks.append(_as_columns(piece, claim, blocks[0] if blocks else None))
    if not trial.undecided:
        yield Runs({name: np.concatenate([columns[name] for columns in blocks]) for name in blocks[0]})


def _many(subject: Subject, stream: Stream, count: int) -> Any:
    outputs = subject(stream, count)
    tick(count)
    if np.shape(outputs)[:1] != (count,):
        raise _changed("")
    return outputs


def _as_columns(piece: Any, claim: SimulatorClaim, earlier: Fields | None) -> Fields:
    """For each name, an array with a row for each run, shaped as in an `earlier` piece."""
    try:
        columns = as_fields(piece)
    except Ragged as error:
        raise _changed(error.name) from None
    for name, column in columns.items():
        if earlier and column.shape[1:] != earlier[name].shape[1:]:
            raise _changed(name)
        for key in ("means", "sds", "probabilities"):
            if name in (targets := getattr(claim, key)):
                _expect_numbers(column, _called(name), key, np.shape(targets[name]))
    return columns


def _changed(name: str) -> ImpossibleOutput:
    return ImpossibleOutput("shape", f"the shape of {_called(name)} is not the same in every run", _SHAPE)


def _called(name: str) -> str:
    return repr(name) if name else "its output"


def _expect_numbers(column: Array, what: str, key: str, shape: tuple[int, ...]) -> None:
    if column.shape[1:] != shape:
        raise InputError(f"{what} has shape {column.shape[1:]}, and its entry in {key} has shape {shape}")
    try:
        if column.dtype.kind not in "biufO":
            raise TypeError
        numbers = column.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers to be in {key}, not {column[0]!r:.60}") from None
    if not np.isfinite(numbers).all():
        raise ImpossibleOutput("nan", f"a run gave NaN or infinity as {what}", _NAN)
    if key == "probabilities" and (other := numbers[(numbers != 0) & (numbers != 1)]).size:
        raise InputError(f"{what} must be true or false to have a probability, and a run gave {other[0]:g}")
