"""Make a simulator's independent runs, or compute the numbers that are known exactly."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError, suggestion
from mcvalidate.core.limits import MOST_KEPT
from mcvalidate.core.settings import scaled
from mcvalidate.families.sampler.draws import call_subject
from mcvalidate.families.simulator import SimulatorClaim, ValueClaim
from mcvalidate.runtime.conduct import ENOUGH
from mcvalidate.runtime.progress import tick
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.trial import Trial

# Runs that share a stream. Blocks depend on the seed and their place alone, so they can be made in any order.
_BLOCK, _VECTORIZED_BLOCK = 64, 2**14
_PROBE = ("probe", 4)
_NAN = "A division by zero, an overflow, or a mean over a run in which nothing happened."
_SHAPE = "A run that ends early, or records a varying number of events."


@dataclass(frozen=True)
class Runs:
    outputs: Mapping[str, Array]  # by name, with a row for each independent run


@dataclass(frozen=True)
class Values:
    values: Array


def compute(claim: ValueClaim, trial: Trial) -> Iterator[Values]:
    output = call_subject(trial.subject, claim.compute, trial.randomness.rng())
    trial.consumed += 1
    yield Values(np.asarray(output, dtype=np.float64))


def simulate(claim: SimulatorClaim, trial: Trial) -> Iterator[Runs]:
    total = scaled(claim.n, MOST_KEPT)
    size = _VECTORIZED_BLOCK if claim.vectorized else _BLOCK
    # A worker is sent no target, which might not pickle and would have it import SciPy.
    make = partial(_block, trial.subject, claim.run, claim.outputs, claim.vectorized, trial.randomness)
    trial.spread_if_repeatable(partial(make, _PROBE))
    trial.expect(total, shorten="lower n or give jobs=")
    places = [(str(start), min(size, total - start)) for start in range(0, total, size)]
    blocks: list[dict[str, np.ndarray]] = []
    for (_, count), outputs in zip(places, trial.so_far(trial.map(make, places, ticks=True)), strict=False):
        blocks.append(as_columns(outputs, count, claim, blocks[0] if blocks else None))
        trial.consumed += count
    if trial.consumed < ENOUGH:
        trial.undecided = f"A verdict needs at least {ENOUGH} replications, not {trial.consumed}."
    else:
        yield Runs({name: np.concatenate([columns[name] for columns in blocks]) for name in blocks[0]})


def _block(
    subject: str,
    run: Callable[..., Any],
    names: Sequence[str],
    vectorized: bool,
    randomness: Randomness,
    place: tuple[str, int],
) -> dict[str, Any]:
    stream, count = place

    def runs(rng: np.random.Generator) -> dict[str, Any]:
        if vectorized:
            values = run(rng, count)
            tick(count)
            return {"": values}
        rows = []
        for _ in range(count):
            rows.append(picked(run(rng), names))
            tick()
        return {name: [row[name] for row in rows] for name in names}

    return call_subject(subject, runs, randomness.rng(stream))


def picked(output: Any, names: Sequence[str]) -> dict[str, Any]:
    """Copies of the outputs that something is claimed of, since a simulator may reuse its buffers."""
    if not hasattr(output, "keys"):
        raise InputError(f"a simulator must return a mapping from names to outputs, not {output!r:.60}")
    for name in names:
        if name not in output:
            hint = suggestion(name, returned := list(map(str, output.keys())))
            raise InputError(f"the simulator returned no {name!r}.{hint} It returned {', '.join(returned)}.")
    return {name: copy.copy(output[name]) for name in names}


def as_columns(
    outputs: Mapping[str, Any], count: int, claim: SimulatorClaim, earlier: Mapping[str, Array] | None
) -> dict[str, Array]:
    """For each name, an array with a row for each of `count` runs, shaped as in an `earlier` block."""
    columns = {}
    for name, values in outputs.items():
        what = repr(name) if name else "its output"
        changed = ImpossibleOutput("shape", f"the shape of {what} is not the same in every run", _SHAPE)
        try:
            columns[name] = column = np.array(values)
        except ValueError:
            raise changed from None
        if column.shape[:1] != (count,) or (earlier and column.shape[1:] != earlier[name].shape[1:]):
            raise changed
        for key in ("means", "sds", "probabilities"):
            if name in (targets := getattr(claim, key)):
                _expect_numbers(column, what, key, np.shape(targets[name]))
    return columns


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
