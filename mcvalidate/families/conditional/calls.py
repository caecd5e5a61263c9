"""Call a sampler on rows that `given` makes, and reduce its draws against their distributions."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError, blaming
from mcvalidate.families.conditional import ConditionalClaim
from mcvalidate.families.conditional.batches import Batch, Mismatch, Reducer, batch_of, read_rows
from mcvalidate.families.conditional.data import Draws
from mcvalidate.families.conditional.numbers import Numbers
from mcvalidate.families.conditional.tokens import Rows
from mcvalidate.families.sampler.draws import noise_of
from mcvalidate.runtime.forms import SIZED, Role
from mcvalidate.runtime.outputs import snapshot
from mcvalidate.runtime.progress import tick
from mcvalidate.runtime.randomness import Randomness, Stream
from mcvalidate.runtime.subject import Subject
from mcvalidate.runtime.trial import Trial
from mcvalidate.sources.npy import load_arrays
from mcvalidate.targets.libraries import adapted
from mcvalidate.targets.possible_values import impossible
from mcvalidate.targets.tensors import is_array

_PROBE = 13  # rows: an unlikely width, so that a wrong axis shows
_ENTRIES, _FEWEST_ROWS, _MOST_ROWS = 2**18, 16, 1024  # of one call


def returned_batch(draws: Any, target: Rows | Numbers) -> Batch:
    """Once a first call has fitted its rows, a wrong shape is the sampler's fault."""
    try:
        return batch_of(draws, target)
    except Mismatch as error:
        raise impossible("shape", str(error).partition(":")[0]) from None


@dataclass(frozen=True)
class Calls:
    """All that it takes to make the rows of a piece, their distributions and their draws."""

    sampler: Subject
    inputs: Callable[[Stream, int], Any]
    distributions: Callable[[Any], Rows | Numbers]
    tolerance: float
    width: int  # how many numbers describe a row's distributions
    draws_a_row: int

    @staticmethod
    def of(claim: ConditionalClaim, target: Any, trial: Trial) -> "Calls":
        if target is not None and (not callable(target) or adapted(target)):
            raise InputError(f"with given=, the target must be a function of the rows, not {target!r:.60}")
        apart = replace(trial.randomness, generator=None).under("given")
        inputs = _inputs(claim.given, trial, apart)
        rows, distributions = inputs(apart.stream(), _PROBE), partial(_distributions, target, claim.logits)
        sampler, output = trial.subject(
            claim.sampler, Role(1), lambda subject, stream: snapshot(subject(stream, snapshot(rows)))
        )
        batch = batch_of(output, own := distributions(rows))
        if len(batch.draws) != _PROBE:
            raise InputError(f"given was asked for {_PROBE} rows, which led to {len(batch.draws):,} draws")
        next(Reducer(noise_of(apart), 0.0)(batch))  # it loads the kernel, which would distort the time left
        each = batch.draws[0].size
        width = each * (own.values.shape[-1] if isinstance(own, Rows) else 1)
        return Calls(sampler, inputs, distributions, claim.tolerance, max(width, 1), max(each, 1))

    @property
    def size(self) -> int:
        return min(max(_ENTRIES // self.width, _FEWEST_ROWS), _MOST_ROWS)

    def piece(self, stream: Stream, count: int) -> Draws:
        apart = Randomness(stream.randomness.seed).under("given").stream()
        reducer = Reducer(noise_of(stream.randomness), self.tolerance, stream.first * self.draws_a_row)
        sizes = (min(self.size, count - done) for done in range(0, count, self.size))
        whole = reducer.whole(part for size in sizes for part in reducer(self.batch(stream, apart, size)))
        assert whole is not None
        return whole

    def batch(self, stream: Stream, apart: Stream, size: int) -> Batch:
        rows = self.inputs(apart, size)
        draws = self.sampler(stream, snapshot(rows))  # it may scale or mask them in place
        tick(size)
        return returned_batch(draws, self.distributions(rows))


def _inputs(given: Any, trial: Trial, randomness: Randomness) -> Callable[[Stream, int], Any]:
    if callable(given):
        return trial.subject(
            given, SIZED, lambda subject, stream: snapshot(subject(stream, _PROBE)), "given", randomness
        )[0]
    rows = load_arrays(os.fspath(given)) if isinstance(given, str | os.PathLike) else given
    rows = np.asarray(rows) if isinstance(rows, list) else rows
    if not (is_array(rows) and rows.ndim and len(rows)):
        raise InputError(f"given must be a function of (rng, n) or an array of rows, not {given!r:.60}")
    return lambda stream, n: rows[stream.rng.integers(len(rows), size=n)]


def _distributions(target: Any, are_logits: bool, rows: Any) -> Rows | Numbers:
    if target is None:
        return read_rows(rows, are_logits, are_inputs=True)
    with blaming("the target"):
        found = target(rows)
    return read_rows(found, are_logits, are_inputs=found is rows)
