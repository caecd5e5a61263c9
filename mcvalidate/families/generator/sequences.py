"""Run the tests of SP 800-22 over a source cut into sequences, in one pass and bounded memory."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.battery import Quota, StreamBattery
from mcvalidate.families.generator.checks.opening import HEALTH_CHECKS
from mcvalidate.families.generator.experiment import ENDLESS, Fed, Lane
from mcvalidate.families.generator.job import Job
from mcvalidate.families.generator.nist.base import Bits, Measured, SequenceTest
from mcvalidate.families.generator.nist.second_level import (
    LEVEL,
    UNIFORMITY_LEVEL,
    SecondLevel,
    passing_range,
)
from mcvalidate.families.generator.staged import (
    LaneResult,
    PartialResult,
    first_doubt,
    judged_once,
    simplest_first,
)
from mcvalidate.runtime.executors import Workers, ordered_map
from mcvalidate.runtime.pieces import Dispatcher
from mcvalidate.sources.opening import name_of
from mcvalidate.sources.source import Source
from mcvalidate.sources.words import BitReader, WordReader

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
            Lane(Quota.of_all(name, "health"), source.layout) for name in (*HEALTH_CHECKS, "opening")
        ]
        for lane in self._lanes:
            lane.allow(ENDLESS)
        self._waiting: list[Array] = []
        self._count = 0  # of the values that wait
        self.source = replace(source, read=self._read)

    def _read(self, count: int) -> Array:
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
        shares = zip(self._lanes, budget.split(len(self._lanes)), strict=True)
        return judged_once([(lane.planned.origin, lane, share) for lane, share in shares], Fed(), strict)


def measure(tests: Sequence[SequenceTest], bits: Bits) -> list[Measured]:
    """All the work on one sequence. It depends on nothing else, so it can run anywhere."""
    return [test.measure(bits) for test in tests]


def run_nist(job: Job, workers: Workers | None = None) -> Iterator[PartialResult]:
    """There is one stage, since NIST's table is wanted whole even when a test fails."""
    given, limit = job.settings.sequence_bits, job.battery.max_bytes
    length = DEFAULT_BITS if given is None else checked_integer("sequence_bits", given, MIN_BITS, MAX_BITS)
    asked = job.settings.sequences
    count = None if asked is None else checked_integer("sequences", asked, 1, 2**40)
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
            for measured in _measured(panel.tests, sequences, length, job, workers):
                panel.add(measured)
                if job.on_progress:
                    job.on_progress(panel.sequences * length // 8, job.battery.max_bytes)
        except KeyboardInterrupt:
            yield panel.partial(job, watch)
            raise
        job.found.reading += _reading(reader, panel.sequences, length, count, asked is not None)
        job.summarise(source)
        so_far = panel.partial(job, watch, source_ended=panel.sequences != count)
        so_far = so_far.of_source(source)
        if not so_far.fed.source_ended:
            job.unread.append(job.left_unread(source))
        yield so_far


def _measured(
    tests: Sequence[SequenceTest], sequences: Iterator[Bits], length: int, job: Job, workers: Workers | None
) -> Iterator[list[Measured]]:
    if workers:
        pieces = Dispatcher(name_of(job.subject), workers)
        work = partial(_measure_packed, tests, length)
        for found in pieces.map(work, map(np.packbits, sequences), count=ENDLESS):
            yield [replace(item, totals=item.totals.astype(dtype)) for item, dtype in found]
        return
    ahead = 1 + max(2, _BITS_IN_FLIGHT // max(length, 1 << 20))
    with job.threads() as threads:
        executor = threads if length <= _BITS_IN_FLIGHT else None  # a longer transform takes gigabytes
        yield from ordered_map(executor, partial(measure, tests), sequences, lambda: ahead)


def _measure_packed(tests: Sequence[SequenceTest], length: int, packed: Bits) -> list[tuple[Measured, Any]]:
    """Totals are narrowed: in 64 bits, the serial test's would be four times the size of their sequence."""
    found = []
    for item in measure(tests, np.unpackbits(packed, count=length)):
        totals = np.asarray(item.totals)
        is_small = totals.dtype.kind == "i" and totals.size and totals.min() >= 0
        narrow = totals.astype(np.min_scalar_type(totals.max())) if is_small else totals
        found.append((replace(item, totals=narrow), totals.dtype))
    return found


class _Panel:
    """A battery's tests for one length of sequence."""

    def __init__(self, battery: StreamBattery, length: int) -> None:
        self._length, self.sequences = length, 0
        self._checks = {planned.origin: SecondLevel(planned.build(length)) for planned in battery.checks}
        self._running = [item for item in self._checks.values() if length >= item.test.needs]
        self.tests = [item.test for item in self._running]

    def add(self, measured: Sequence[Measured]) -> None:
        for item, one in zip(self._running, measured, strict=True):
            item.add(one)
        self.sequences += 1

    def partial(self, job: Job, watch: Watch | None, source_ended: bool = False) -> PartialResult:
        fed, strict = Fed(self.sequences * self._length // 8, source_ended), job.settings.strict
        budgets = Budget(job.settings.alpha).split(len(self._checks) + (watch is not None))
        health = watch.judged(budgets.pop(), strict) if watch else []
        faults = tuple(result for result in simplest_first(health) if result.outcome in ("fail", "note"))
        bounds = tuple(bound for lane in health for bound in lane.rules_out)
        lanes = [LaneResult(faults, bounds, doubt=first_doubt(health))]
        lanes += judged_once(zip(self._checks, self._checks.values(), budgets, strict=True), fed, strict)
        if self.sequences:
            job.found.tables["nist"] = {
                "sequences": self.sequences,
                "sequence_bits": self._length,
                "level": LEVEL,
                "uniformity_level": UNIFORMITY_LEVEL,
                "least_passing": passing_range(self.sequences)[0],
            }
        so_far = PartialResult().after(lanes, fed)
        return so_far if self.sequences else replace(so_far, rules_out=())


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
