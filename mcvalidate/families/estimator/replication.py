"""Choose an estimator's sample sizes, and replicate it on streams that are keyed by size and block."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import InputError
from mcvalidate.core.limits import MOST_KEPT
from mcvalidate.families.estimator import REPLICATIONS, Component, EstimatorClaim
from mcvalidate.families.estimator.data import Replications
from mcvalidate.families.estimator.output import HIGH, LOW, STANDARD_ERROR, VALUE, as_table, read
from mcvalidate.runtime.forms import SIZED
from mcvalidate.runtime.outputs import are_equal
from mcvalidate.runtime.programs import printed_by
from mcvalidate.runtime.randomness import Handle, Randomness, Stream
from mcvalidate.runtime.subject import Subject
from mcvalidate.runtime.trial import Trial

REFERENCE_N = 4096
BLOCK = 32  # replications that share a stream: opening one costs more than a small replication does
_BATCH = 1024  # replications from one start of a program
SMALLEST = 16
_DITHER = 4  # times the rounding
_SIX_DIGITS, _ALL_DIGITS = 5.1e-6, 5.1e-15  # as relative errors
_EPS, _EPS_SINGLE = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)

Plan = dict[int, int]  # the replications at each size
BlockKey = tuple[int, int, int]  # the size, the block's number and its replications


@dataclass(frozen=True)
class Probe:
    is_reproducible: bool
    deterministic: bool
    words_per_draw: float  # a measure of cost that, unlike time, is the same in every run


def plans(claim: EstimatorClaim, probe: Probe, trial: Trial) -> list[Plan]:
    """The first stage's sizes, and the larger ones to go on to while a defect is still decaying with n."""
    wanted = claim.replications or REPLICATIONS
    largest, full = claim.n, max(min(BLOCK, wanted), trial.scaled(wanted, MOST_KEPT, "replications"))
    if claim.sizes is not None:
        return [dict.fromkeys(claim.sizes, 1 if probe.deterministic else full)]
    costliness = 1 if probe.words_per_draw < 24 else 4 if probe.words_per_draw < 80 else 16
    reference_n = claim.reference_n or REFERENCE_N // costliness
    if probe.deterministic:
        return [dict.fromkeys(_descent(largest or 64 * reference_n, 2, SMALLEST), 1)]
    if largest is not None:
        sizes = _descent(largest, 4 if largest >= 256 else 2, SMALLEST if largest >= 64 else 2)
        return [_thinned(sizes, max(size for size in sizes if size <= reference_n), full)]
    stages = [
        _thinned(_descent(16 * top, 4, max(reference_n // 64, SMALLEST)), top, full)
        for top in (reference_n * 4**stage for stage in range(claim.stages))
    ]
    # A bias that decays stands out most at a small size, where replications are cheap.
    if claim.unbiased or claim.detect is not None:
        stages = [{SMALLEST: 0} | plan | {SMALLEST: 4 * full} for plan in stages]
    if claim.detect is not None:  # whole blocks, which a larger run can use again
        stages = [{n: count + -count % BLOCK for n, count in plan.items()} for plan in stages]
    return stages


def _descent(largest: int, ratio: int, smallest: int) -> list[int]:
    sizes = [largest]
    while sizes[0] // ratio >= smallest:
        sizes.insert(0, sizes[0] // ratio)
    return sizes


def _thinned(sizes: list[int], reference_n: int, full: int) -> Plan:
    return {
        n: full if n <= reference_n else max(min(BLOCK, full), full * reference_n // (2 * n)) for n in sizes
    }


class Replicator:
    """Blocks depend on the seed, the size and their number alone, so they can be made in any order."""

    def __init__(self, claim: EstimatorClaim, trial: Trial, n: int, *, baseline: bool = False) -> None:
        """It is first called at the size n, to learn its form."""
        self._claim, self._trial, self._is_baseline = claim, trial, baseline
        estimate, name = (claim.baseline, "the baseline") if baseline else (claim.estimate, "")
        randomness = trial.randomness.under("baseline") if baseline else trial.randomness
        part = claim.component or Component(0, claim, trial.memo)
        reader = functools.partial(read, truth=part.whole.truth, level=claim.level)
        subject, _ = trial.subject(estimate, SIZED, functools.partial(_calls, reader, n, 1), name, randomness)
        self._index, self._caller = part.index, _Caller(subject, reader, randomness)
        # Each with the component that it was made for, and is counted by. A redraw has another seed.
        self._blocks: dict[BlockKey, tuple[Array, int]] = part.calls.setdefault(randomness.seed, {})
        self._counted: set[BlockKey] = set()
        self._first: Array | None = None  # the form that every call must have

    def probe(self, n: int) -> Probe:
        subject = self._caller.subject
        counted = [self._caller.randomness.counting("probe", name) for name in "abcd"]
        streams, counters = zip(*counted, strict=True)
        rows = [self._kept(self._caller.calls(stream, n, 1, self._first)) for stream in streams]
        words = max(counter() for counter in counters)
        spawned = getattr(streams[0].rng.bit_generator.seed_seq, "n_children_spawned", 0)
        is_unseen = subject.form.handle is not Handle.NUMPY
        if subject.form.handle is Handle.NOTHING:  # if it reseeds a global generator, that ends in one state
            ends = [stream.global_states for stream in streams]
            is_unseen = any(not are_equal(ends[0][name], ends[1][name]) for name in subject.globals)
        varies = not subject.repeats or not all(are_equal(row, rows[0]) for row in rows)
        return Probe(subject.is_reproducible, not (varies or words or spawned or is_unseen), words / n)

    def expect(self, plan: Plan) -> None:
        for n, count in plan.items():
            calls = sum(key[2] for key in self._keys(n, count) if key not in self._blocks)
            self._trial.pieces.expect(calls, n, shorten="lower n or replications, or give jobs=")

    def at_size(self, n: int, count: int) -> Replications:
        keys = self._keys(n, count)
        missing = [key for key in keys if key not in self._blocks]
        for key in keys:
            if key in self._blocks and key not in self._counted and self._blocks[key][1] == self._index:
                self._kept(self._blocks[key][0])
        self._counted.update(keys)
        made = self._trial.pieces.map(self._caller.block, missing, ticks=True)
        for key, block in zip(missing, made, strict=True):
            if self._first is not None and (np.isnan(block[0]) != np.isnan(self._first[0])).any():
                block = self._caller.block(key, self._first)  # made again, to say how its form differs
            self._blocks[key] = self._kept(block), self._index
        table = np.concatenate([self._blocks[key][0][:, self._index] for key in keys])
        values, errors, ends = (np.array(table[:, at]) for at in (VALUE, STANDARD_ERROR, [LOW, HIGH]))
        truth = None if self._is_baseline else self._claim.truth
        own = None if np.isnan(errors[0]) else _standard_errors(values, errors)
        floor = max(_rounding(values, truth), self._printing(values, n))
        return Replications(n, values, None if np.isnan(ends[0, 0]) else ends, truth, floor, own)

    def _kept(self, block: Array) -> Array:
        self._first = block
        self._trial.consumed += len(block)
        return block

    def _keys(self, n: int, count: int) -> list[BlockKey]:
        size = _BATCH if self._caller.subject.is_batched else BLOCK
        return [(n, start // size, min(size, count - start)) for start in range(0, count, size)]

    def _printing(self, values: Array, n: int) -> float:
        """What printing may have moved a program's estimates by. It averages out if they vary by more."""
        (absolute, relative), how = printed_by(self._caller.subject.form.call, values)
        rounding, size = absolute + relative * np.abs(values).max(), np.abs(values).max()
        are_counts = np.allclose(n * values, np.round(n * values), 0, 1e-9) and n * rounding < 1
        if not how or are_counts or values.std() > _DITHER * rounding:
            return 0.0
        if rounding > (_ALL_DIGITS if np.ptp(values) else _SIX_DIGITS) * size:
            self._trial.undecided = f"Rounding to {how} hides how the estimates vary: print more digits."
        return float(rounding)


@dataclass(frozen=True)
class _Caller:
    """All that a worker needs to make a block."""

    subject: Subject
    reader: Callable[..., Any]
    randomness: Randomness

    def block(self, key: BlockKey, like: Array | None = None) -> Array:
        n, index, count = key
        return self.calls(self.randomness.stream(str(n), str(index), first=index * BLOCK), n, count, like)

    def calls(self, stream: Stream, n: int, count: int, like: Array | None) -> Array:
        return as_table(_calls(self.reader, n, count, self.subject, stream), n, like)


def _calls(reader: Callable[..., Any], n: int, count: int, subject: Subject, stream: Stream) -> list[Any]:
    return subject.each(stream, itertools.repeat((n,), count), lambda output: reader(output, n), size=n)


def _standard_errors(values: Array, second: Array) -> Array:
    """The second of a pair, unless it is plainly something else."""
    gaps, deviation = second - values, values.std()
    if gaps.min() > 0 and gaps.std() < deviation / 2 and np.median(gaps) < 20 * deviation:
        raise InputError(
            "a pair is read as (value, standard error), and the second of these follows the first. "
            "Return an interval as (value, low, high), or give a vector of two as the truth."
        )
    return second


def _rounding(values: Array, truth: float | None) -> float:
    """A few units in the last place; or as much as a long sum can gather, if that explains every error."""
    median = float(np.median(values))
    scale, errors = max(abs(truth or 0.0), abs(median)), values - (median if truth is None else truth)
    is_single = np.array_equal(values, values.astype(np.float32)) and (values != values.round()).any()
    eps, units = (_EPS_SINGLE, 16) if is_single else (_EPS, 2**14)
    gathered = units * eps * (1e-3 if scale < 1e-15 and not truth else scale)
    return gathered if np.abs(errors).max() <= gathered else 2 * eps * scale
