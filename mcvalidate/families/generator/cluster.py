"""Spread a generator's battery: by checks, scenarios, sequences or segments, as its runner allows."""

import itertools
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.block import Block
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.result import Evidence
from mcvalidate.families.generator import scenarios, seeding, sequences
from mcvalidate.families.generator.job import Job, Stages, run_stream
from mcvalidate.families.generator.nist.base import Bits, Measured, SequenceTest
from mcvalidate.families.generator.staged import PartialResult
from mcvalidate.families.generator.wide.cluster import by_segments
from mcvalidate.runtime.battery import Planned
from mcvalidate.runtime.cluster.connection import connect
from mcvalidate.runtime.cluster.dispatch import Cluster, Streams
from mcvalidate.runtime.cluster.portable import GeneratorCode, cannot_rebuild, generator_code
from mcvalidate.runtime.cluster.worker import Stop
from mcvalidate.runtime.report_builder import Findings
from mcvalidate.sources.opening import name_of
from mcvalidate.sources.source import Declared, ImpossibleValue
from mcvalidate.sources.words import BitReader


def run_on_cluster(address: str, job: Job) -> Stages:
    """A runner that yields just what the battery's own would."""
    code = generator_code(job.subject, Declared.of(job.settings), job.settings.seed)
    spread = {"stream": _by_checks, "seeding": _by_scenarios, "nist": _by_sequences, "segments": by_segments}
    with connect(address) as cluster:
        yield from spread[job.battery.runner](cluster, code, job)


def _diverged(job: Job) -> InputError:
    why = "its stream was not the same in every process, so it depends on more than its seed"
    return cannot_rebuild(name_of(job.subject), why)


class _Idle:
    needs, finished = 1, True

    def update(self, block: Block) -> None: ...

    def results(self) -> Sequence[Evidence]:
        return ()


class _Elsewhere(Planned):
    """Holds the place of a check that another worker runs, so that each keeps its share of alpha."""

    def build(self, first: Any) -> _Idle:
        return _Idle()


def _by_checks(cluster: Cluster, code: GeneratorCode, job: Job) -> Iterator[PartialResult]:
    """Checks are dealt in turn, since a battery lists those of a kind, and so of a cost, together."""
    checks = job.battery.checks
    count = min(cluster.slots, len(checks))

    def part(rank: int) -> Job:
        own = [item if at % count == rank else _Elsewhere(**vars(item)) for at, item in enumerate(checks)]
        return job.portable(battery=replace(job.battery, checks=tuple(own)))

    streams = Streams(cluster, [partial(_stages, code, part(rank)) for rank in range(count)])
    so_far, over = PartialResult(), False
    for messages in zip(*map(streams.items, range(count)), strict=False):
        parts: list[PartialResult] = [message[0] for message in messages]
        first, job.found.reading, job.found.tables = messages[0]
        if first is None or over:  # the runner's last word on how the source was read
            return
        if len({item and (item.fingerprint, item.judged_bytes, len(item.lanes)) for item in parts}) > 1:
            raise _diverged(job)
        if first.halted:  # by an impossible value, which every worker meets
            yield so_far.halting(first.halted, job.battery)
            return
        lanes = [parts[at % count].lanes[at] for at in range(len(checks))]
        so_far = replace(so_far, undecided=first.undecided)
        so_far = so_far.after(lanes, first.judged_bytes, first.source_ended, first.fingerprint)
        if job.on_progress:
            job.on_progress(so_far.judged_bytes, job.battery.max_bytes)
        yield so_far
        if so_far.is_last(job.settings.keep_going) and not (over := so_far.source_ended):
            return


def _stages(
    code: GeneratorCode, job: Job, stop: Stop
) -> Iterator[tuple[PartialResult | None, list[str], dict[str, Any]]]:
    code.verify()
    job = replace(job, on_progress=stop.checkpoint, found=Findings())
    for so_far in itertools.chain(run_stream(job), [None]):
        yield so_far, list(job.found.reading), dict(job.found.tables)


def _by_scenarios(cluster: Cluster, code: GeneratorCode, job: Job) -> Iterator[PartialResult]:
    family = scenarios.Streams(job.subject, job.settings)
    runnable = [scenario.name for scenario in seeding.planned(job) if not scenario.lacks(family)]
    streams = Streams(cluster, [partial(_scenario, code, job.portable(), name) for name in runnable])
    yield from seeding.run_seeding(job, lambda scenario: streams.items(runnable.index(scenario.name)))


def _scenario(code: GeneratorCode, job: Job, name: str, stop: Stop) -> Iterator[PartialResult]:
    code.verify()
    family, job = scenarios.Streams(job.subject, job.settings), replace(job, on_progress=stop.checkpoint)
    for scenario, budget in seeding.planned(job).items():
        if scenario.name == name:
            yield from seeding.run_scenario(job, family, scenario, budget)
        elif (scenario.name, name) == ("spawn", "jumped") and not scenario.lacks(family):
            scenario.source(
                family
            )  # a local run jumps from a parent that has spawned, which may have moved it


def _by_sequences(cluster: Cluster, code: GeneratorCode, job: Job) -> Iterator[PartialResult]:
    """The client cuts the stream too, so its end and its errors are met just as in a local run."""

    def measured(
        tests: Sequence[SequenceTest], cut: Iterator[Bits], job: Job, _: int
    ) -> Iterator[list[Measured]]:
        feeds: list[Iterator[Any]] = []
        for index, bits in enumerate(cut):
            if not feeds:
                limit = job.battery.max_bytes
                total = None if limit is None else (8 * limit + 7) // len(bits)
                count = min(cluster.slots, total or cluster.slots)
                turns = [slice(rank, total, count) for rank in range(count)]
                calls = [
                    partial(_measurements, code, job.portable(), tests, len(bits), turn) for turn in turns
                ]
                feeds = list(map(Streams(cluster, calls).items, range(count)))
            fingerprint, found = next(feeds[index % len(feeds)], (None, []))
            if fingerprint != _fingerprint(bits):
                raise _diverged(job)
            yield [replace(item, totals=item.totals.astype(dtype)) for item, dtype in found]

    yield from sequences.run_nist(job, measured)


def _measurements(
    code: GeneratorCode, job: Job, tests: Sequence[SequenceTest], length: int, turn: slice, stop: Stop
) -> Iterator[tuple[int, list[tuple[Measured, Any]]]]:
    code.verify()
    with job.opened("u8") as source:
        reader = BitReader(source)

        def cut() -> Iterator[Bits]:
            with suppress(InputError, SubjectError, ImpossibleValue):  # the client meets the same
                while len(bits := reader.read(length)) == length:
                    stop.checkpoint()
                    yield bits

        for bits in itertools.islice(cut(), turn.start, turn.stop, turn.step):
            yield _fingerprint(bits), [_narrowed(item) for item in sequences.measure(tests, bits)]


def _fingerprint(bits: Bits) -> int:
    return zlib.crc32(np.packbits(bits).data)


def _narrowed(item: Measured) -> tuple[Measured, Any]:
    """As 64-bit integers, the serial test's counts would be four times the size of their sequence."""
    totals = np.asarray(item.totals)
    small = totals.dtype.kind == "i" and totals.size and totals.min() >= 0
    narrow = totals.astype(np.min_scalar_type(totals.max())) if small else totals
    return replace(item, totals=narrow), totals.dtype
