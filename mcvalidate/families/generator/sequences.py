"""Run the tests of SP 800-22 over a source cut into sequences, in one pass and bounded memory."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError
from mcvalidate.core.expressions import Call
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer, failures, judge, skipped
from mcvalidate.families.generator.checks.opening import HEALTH_CHECKS
from mcvalidate.families.generator.job import Job
from mcvalidate.families.generator.lanes import Lane, LaneResult
from mcvalidate.families.generator.nist import tally
from mcvalidate.families.generator.nist.base import Bits, Measured, SequenceTest
from mcvalidate.families.generator.staged import PartialResult, in_order
from mcvalidate.runtime.battery import Battery, Planned
from mcvalidate.sources.source import Source
from mcvalidate.sources.words import BitReader, WordReader

_ENDLESS = 2**58  # words
_AT_ONCE = 1 << 18  # values
DEFAULT_BITS = 1_000_000
DEFAULT_SEQUENCES = 100  # from a source that may never end
MIN_BITS, MAX_BITS = 100, 1 << 27
_BITS_IN_FLIGHT = 1 << 25


@register("check/implied", "health")
class Watch:
    """The health checks and `opening`, on all that the nist battery reads.

    They share as much of alpha as one of NIST's tests has. Their results join NIST's only where they fail or
    give a note. Blind to whatever those checks are blind to.
    """

    def __init__(self, source: Source) -> None:
        self._source, self._words = source, WordReader(source)
        self._lanes = [
            Lane(Planned(Call(name, (), {}), Fraction(1), 0, "health"), source.layout)
            for name in (*HEALTH_CHECKS, "opening")
        ]
        for lane in self._lanes:
            lane.allow(_ENDLESS, Budget(0))
        self._waiting: list[NDArray[Any]] = []
        self._count = 0  # of the values that wait
        self.source = replace(source, read=self._read)

    def _read(self, count: int) -> NDArray[Any]:
        values = self._source.read(count)
        if len(values):
            self._waiting.append(values)
            self._count += len(values)
        if self._count >= _AT_ONCE:
            self._feed()
        return values

    def _feed(self) -> None:
        if not self._count:
            return
        values = np.concatenate(self._waiting)
        block = self._words.block_of(values)
        self._waiting = [values[len(block) * block.layout.values_per_word :]]
        self._count = len(self._waiting[0])
        for lane in self._lanes:
            lane.feed([block], 0)

    def judged(self, budget: Budget, strict: bool) -> list[LaneResult]:
        self._feed()
        for lane, share in zip(self._lanes, budget.split(len(self._lanes)), strict=True):
            lane.allow(_ENDLESS, share)
            lane.judge(strict)
        return [lane.outcome() for lane in self._lanes]


def measure(tests: Sequence[SequenceTest], bits: Bits) -> list[Measured]:
    """All the work on one sequence. It depends on nothing else, so it can run anywhere."""
    return [test.measure(bits) for test in tests]


def run_nist(
    job: Job, elsewhere: Callable[..., Iterator[list[Measured]]] | None = None
) -> Iterator[PartialResult]:
    """There is one stage, since NIST's table is wanted whole even when a test fails."""
    given, limit = job.settings.sequence_bits, job.battery.max_bytes
    length = DEFAULT_BITS if given is None else checked_integer("sequence_bits", given, MIN_BITS, MAX_BITS)
    count = (
        None
        if job.settings.sequences is None
        else checked_integer("sequences", job.settings.sequences, 1, 2**40)
    )
    if limit is not None:
        length = min(length, 8 * limit) if given is None else length
        count = min(count or 2**62, 8 * limit // length)
        if not count:
            raise InputError(f"max_bytes is less than one sequence of {length:,} bits")
    _Panel(job.battery, length)  # a bad parameter is refused before any data is read
    with job.opened("u8") as source:
        if count is None and source.file_bytes is None:
            count = DEFAULT_SEQUENCES
        if count:
            job = replace(job, battery=replace(job.battery, max_bytes=count * length // 8))
        watch = None if "health" in job.battery.excluded else Watch(source)
        reader = BitReader(watch.source if watch else source)
        first = reader.read(length)
        if given is None:
            length = max(len(first), MIN_BITS)
        panel = _Panel(job.battery, length)
        rest = (reader.read(length) for _ in (itertools.count() if count is None else range(count - 1)))
        sequences = itertools.takewhile(lambda bits: len(bits) == length, itertools.chain([first], rest))
        try:
            for measured in (elsewhere or _measured)(
                panel.tests, sequences, job, max(2, _BITS_IN_FLIGHT // max(length, 1 << 20))
            ):
                panel.add(measured)
                if job.on_progress:
                    job.on_progress(panel.sequences * length // 8, job.battery.max_bytes)
        except KeyboardInterrupt:
            yield panel.partial(job, watch)
            raise
        job.found.reading += _reading(
            reader, panel.sequences, length, count, job.settings.sequences is not None
        )
        job.summarise(source)
        so_far = replace(panel.partial(job, watch), source_ended=panel.sequences != count)
        if failures(so_far.results) and (why := source.refuted()):
            raise InputError(why)
        if not so_far.source_ended:
            job.unread.append(job.left_unread(source))
        yield replace(so_far, undecided=source.undecided)


def _measured(
    tests: Sequence[SequenceTest], sequences: Iterator[Bits], job: Job, ahead: int
) -> Iterator[list[Measured]]:
    """In the order of the sequences, so that the threads cannot change a result."""
    pending: deque[Future[list[Measured]]] = deque()
    with job.threads() as executor:
        try:
            for bits in sequences:
                if executor is None or len(bits) > _BITS_IN_FLIGHT:  # its Fourier transform takes gigabytes
                    yield measure(tests, bits)
                    continue
                pending.append(executor.submit(measure, tests, bits))
                if len(pending) > ahead:
                    yield pending.popleft().result()
        except (Exception, KeyboardInterrupt):  # the sequences that were read still count, as on one thread
            yield from (future.result() for future in pending)
            raise
        yield from (future.result() for future in pending)


class _Panel:
    """A battery's tests for one length of sequence, with their tallies."""

    def __init__(self, battery: Battery, length: int) -> None:
        self._length, self.sequences = length, 0
        self._tallies = {planned.origin: tally.Tally(planned.build(length)) for planned in battery.checks}
        self._running = [item for item in self._tallies.values() if length >= item.test.needs]
        self.tests = [item.test for item in self._running]

    def add(self, measured: Sequence[Measured]) -> None:
        for item, one in zip(self._running, measured, strict=True):
            item.add(one)
        self.sequences += 1

    def partial(self, job: Job, watch: Watch | None) -> PartialResult:
        bits = self.sequences * self._length
        budgets = Budget(job.settings.alpha).split(len(self._tallies) + (watch is not None))
        health = watch.judged(budgets.pop(), job.settings.strict) if watch else []
        results = [result for result in in_order(health) if result.outcome in ("fail", "note")]
        rules_out = [line for lane in health for line in lane.rules_out]
        for (origin, item), budget in zip(self._tallies.items(), budgets, strict=True):
            if not item.sequences:
                results.append(
                    skipped(origin, f"needs a sequence of {max(item.test.needs, self._length):,} bits")
                )
                continue
            results += (
                judged := judge(
                    origin, item.evidence(), budget, cause=item.test.cause, affects=item.test.affects
                )
            )
            if not failures(judged):
                rules_out += item.test.rules_out(bits, budget.alpha)
        if not self.sequences:
            return PartialResult(tuple(results))
        job.found.tables["nist"] = {
            "sequences": self.sequences,
            "sequence_bits": self._length,
            "level": tally.LEVEL,
            "uniformity_level": tally.UNIFORMITY_LEVEL,
            "least_passing": tally.passing_range(self.sequences)[0],
        }
        least = min((result.log10_p for result in results if result.log10_p is not None), default=None)
        return PartialResult(
            tuple(results), tuple(rules_out), ({"n": bits // 8, "log10_p": least},), bits // 8
        )


def _reading(reader: BitReader, done: int, length: int, count: int | None, asked: bool) -> list[str]:
    noun = "sequence" if done == 1 else "sequences"
    lines = [f"Cut into {done:,} {noun} of {length:,} bits, most significant bit first."]
    if reader.has_filler:
        lines.append(
            f"The range is not a power of two, so each value was spread over {reader.layout.value_bits} bits "
            "with trusted filler. NIST's program has no such step."
        )
    if done == count:
        return lines if asked else [*lines, "Reading stopped there; --sequences sets that."]
    if asked:
        lines.append(f"The data ended before the {count:,} sequences that were asked for.")
    if spare := reader.bits_read - done * length:
        lines.append(f"A partial sequence at the end ({spare:,} bits) was left out.")
    return lines
