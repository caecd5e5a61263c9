"""What a generator's runner is given, and the runner of stream checks."""

import io
import itertools
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError
from mcvalidate.core.settings import Settings
from mcvalidate.core.sizes import format_size, parse_size
from mcvalidate.core.verdict import failures
from mcvalidate.families.generator.battery import StreamBattery
from mcvalidate.families.generator.compiling import on_other_cores
from mcvalidate.families.generator.experiment import Feeder, Lane, Progress, stage_ends
from mcvalidate.families.generator.staged import LaneResult, PartialResult
from mcvalidate.runtime.battery import load_battery
from mcvalidate.runtime.driver import Driver, Standing
from mcvalidate.runtime.report_builder import Findings
from mcvalidate.sources.opening import is_data, open_source
from mcvalidate.sources.source import Declared, ImpossibleValue, Source
from mcvalidate.sources.words import WordReader

# What a runner yields: the run as it stands after each stage. The last one is the report.
Stages = Iterator[PartialResult]
_IN_MEMORY = (bytes, bytearray, memoryview, io.BytesIO, np.ndarray, list, tuple)
_SMALL_FILE = 256 << 20
_VALUES_AT_ONCE = 1 << 17
_SUMMARY_OF_A_PIPE = 64 << 20  # it has no whole to sum up, and more would cost a tenth of the run


@dataclass(frozen=True)
class Job:
    """One generator and one battery. The runner adds to the `reading` and the `tables` of `found`."""

    subject: Any
    settings: Settings
    battery: StreamBattery
    on_progress: Progress | None = None
    found: Findings = field(default_factory=Findings)
    unread: list[str] = field(default_factory=list)  # sentences on what a run that did not fail left out
    jobs: int = 1  # threads, or for segments processes
    checkpoint: Path | None = None

    def portable(self, **changes: Any) -> "Job":
        """Without what only this process has."""
        return replace(self, jobs=1, on_progress=None, found=Findings(), **changes)

    def stops(self, failed: Iterable[bool]) -> bool:
        """The stopping rule, from whether each check has failed."""
        return all(failed) if self.settings.keep_going else any(failed)

    @contextmanager
    def threads(self) -> Iterator[Executor | None]:
        executor = ThreadPoolExecutor(self.jobs, "mcvalidate") if self.jobs > 1 else None
        try:
            yield executor
        finally:
            if executor:
                executor.shutdown(cancel_futures=True)

    @contextmanager
    def opened(self, word: str = "u64") -> Iterator[Source]:
        declared = replace(Declared.of(self.settings), word=word, max_bytes=self.battery.max_bytes)
        with open_source(self.subject, declared, self.settings.seed) as source:
            self.found.reading = source.reading
            yield replace(source, big_endian=(declared.format or "").endswith("be"))

    def is_saved(self, source: Source) -> bool:
        """Whether the source is sure to have an end."""
        return source.file_bytes is not None or isinstance(self.subject, _IN_MEMORY)

    def left_unread(self, source: Source) -> str:
        """A sentence for the verdict's own line, about data that a run has stopped short of."""
        if not self.is_saved(source):
            return "Whatever followed was left unread." if is_data(self.subject) else ""
        if unread := source.unread():
            return f"The last {format_size(unread)} of the file, at least, were left unread."
        return "The rest was left unread." if _has_more(source) else ""

    def summarise(self, source: Source) -> None:
        if source.summary and source.summary.n:
            self.found.tables["bytes"] = source.summary.figures()

    def staged(
        self, source: Source, budget: Budget, reader: WordReader | None = None, to_the_end: bool = False
    ) -> Stages:
        """The battery's stages on one source. With `to_the_end`, the health checks go on beyond its limit."""
        reader, battery, so_far = reader or WordReader(source), self.battery, PartialResult()
        with on_other_cores(battery.checks, reader, self.jobs), self.threads() as executor:
            lanes, limit = [Lane(planned, reader.layout) for planned in battery.checks], battery.max_bytes
            ends, count = stage_ends(battery)
            # A part is kept for going on in any case, so that a file and a pipe get the same parts.
            may_go_on = limit is not None and any(lane.sees_everything for lane in lanes)
            budgets = budget.stages(count and count + may_go_on)
            if limit and may_go_on and to_the_end:
                ends = itertools.chain(ends, (limit << k for k in itertools.count(1)))
                budgets = itertools.chain(list(itertools.islice(budgets, count)), next(budgets).stages(None))
            shares = itertools.tee((stage.split(len(lanes)) for stage in budgets), len(lanes))
            standings = [
                Standing(lane.planned.origin, lane, map(itemgetter(place), shares[place]))
                for place, lane in enumerate(lanes)
            ]
            stages = Feeder(reader, lanes, limit, executor, self.on_progress).stages(ends)
            try:
                for fed in Driver(standings, self.settings.strict, self.stops).run(stages):
                    for lane, standing in zip(lanes, standings, strict=True):
                        lane.resting = standing.is_final
                    had_failed = bool(failures(so_far.results))
                    so_far = so_far.after(list(map(LaneResult.of, standings)), fed)
                    yield (so_far := so_far if had_failed else so_far.of_source(source))
            except ImpossibleValue as error:
                yield replace(so_far.halting(str(error), battery), undecided=source.undecided)


def configured(settings: Settings, battery: Any = None, many: str = "") -> StreamBattery:
    """The battery as the settings change it. Settings that cannot be are refused.

    `many` is "streams" or "keyed", if the subject was given so.
    """
    Declared.of(settings)
    battery = battery or load_battery(settings.battery or "quick", ["generator"])
    if many and (settings.format == "tokens" or battery.runner not in ("stream", "streams")):
        what = "--format tokens" if settings.format == "tokens" else f"the {battery.name} battery"
        raise InputError(f"{what} does not go with --{many} ({many}= in Python)")
    if battery.runner == "streams" and not many:
        raise InputError(f"the {battery.name} battery needs --streams or --keyed")
    if many and battery.runner == "stream":
        battery = load_battery("streams")
    if settings.max_bytes is not None:
        battery = replace(battery, max_bytes=parse_size(settings.max_bytes, "max_bytes"))
    if settings.format == "tokens" and battery.runner not in ("stream", "tokens"):
        raise InputError(f"the {battery.name} battery cannot test tokens: use quick or standard")
    if battery.runner == "tokens" and settings.format != "tokens":
        raise InputError(f"the {battery.name} battery needs --format tokens")
    if battery.runner != "nist" and (settings.sequences, settings.sequence_bits) != (None, None):
        raise InputError("sequences and their length apply only to the nist battery")
    return battery


def run_stream(job: Job) -> Stages:
    with job.opened() as source:
        reader, so_far = WordReader(source), PartialResult()
        if source.summary and source.file_bytes is None:
            source.summary.limit = _SUMMARY_OF_A_PIPE
        to_the_end = job.is_saved(source) and job.settings.max_bytes is None
        for so_far in job.staged(source, Budget(job.settings.alpha), reader, to_the_end):
            job.summarise(source)
            yield so_far
        layout, limit, fed, reading = reader.layout, job.battery.max_bytes, so_far.fed, job.found.reading
        has_failed = bool(failures(so_far.results))
        if has_failed and source.advice:
            reading.append(source.advice)
        if has_failed and layout.values_per_word > 1 and not layout.are_outcomes:
            reading.append(
                f"Where a finding speaks of words or of x[n], each joins {layout.values_per_word} values of "
                f"{layout.value_bits} bits, with the first in the lowest place."
            )
        if fed.source_ended:
            if spare := reader.values_read % (group := layout.values_per_word):
                reading.append(f"Values are tested in groups of {group}, which left out the last {spare}.")
        elif not has_failed:
            job.unread.append(job.left_unread(source))
        elif source.file_bytes and source.file_bytes <= _SMALL_FILE:
            allowed = min(limit or _SMALL_FILE, _SMALL_FILE) // layout.word_bytes * layout.values_per_word
            _read_on(source, allowed - reader.values_read)
            job.summarise(source)
        if fed.bytes == limit and not fed.source_ended and is_data(job.subject):
            reading.append(f"Reading stopped at {fed.amount(fed.bytes)}; --max-bytes sets that.")
        if limit and fed.bytes > limit:
            job.unread.append(f"Beyond the first {format_size(limit)}, only the health checks ran.")


def _has_more(source: Source) -> bool:
    """Look one value ahead, without a word of it in the report."""
    said = list(source.reading)
    try:
        return len(source.read(1)) > 0
    except (InputError, ImpossibleValue):
        return True
    finally:
        source.reading[:] = said


def _read_on(source: Source, count: int) -> None:
    """After an early failure, so that the count of values and the summary are those of the whole file."""
    try:
        while count > 0 and len(source.read(min(count, _VALUES_AT_ONCE))):
            count -= _VALUES_AT_ONCE
    except InputError as error:
        source.reading.append(f"Beyond the values that were tested: {error}")
