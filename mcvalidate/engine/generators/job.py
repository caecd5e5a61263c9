"""What a battery's runner is given, and the runner of stream checks."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from mcvalidate.core.errors import InputError
from mcvalidate.engine.battery import Battery
from mcvalidate.engine.generators.staged import PartialResult, StagedRun
from mcvalidate.sources.opening import open_source
from mcvalidate.sources.source import Declared, Source
from mcvalidate.sources.words import WordReader

_SMALL_FILE = 256 << 20
_VALUES_AT_ONCE = 1 << 17
_SUMMARY_OF_A_PIPE = 64 << 20  # it has no whole to sum up, and more would cost a tenth of the run


@dataclass(kw_only=True)
class Job:
    """One subject and one battery. The runner adds to `reading` and `tables`, which the report shows."""

    subject: Any
    declared: Declared
    seed: int
    battery: Battery
    alpha: float
    strict: bool = False
    keep_going: bool = False
    sequences: int | None = None
    sequence_bits: int | None = None
    executor: Executor | None = None
    on_progress: Callable[[int], None] | None = None  # gets the bytes read so far
    reading: list[str] = field(default_factory=list)
    tables: dict[str, Any] = field(default_factory=dict)

    @contextmanager
    def opened(self) -> Iterator[Source]:
        with open_source(self.subject, self.declared, self.seed) as source:
            self.reading = source.reading
            yield source

    def summarise(self, source: Source) -> None:
        if source.summary and source.summary.n:
            self.tables["bytes"] = source.summary.figures()


# Yields the run as it stands after each stage. The last one is the report.
Runner = Callable[[Job], Iterator[PartialResult]]


def run_stream(job: Job) -> Iterator[PartialResult]:
    with job.opened() as source:
        reader, so_far = WordReader(source), PartialResult()
        if source.summary and source.file_bytes is None:
            source.summary.limit = _SUMMARY_OF_A_PIPE
        for so_far in StagedRun(
            reader,
            job.battery,
            alpha=job.alpha,
            strict=job.strict,
            keep_going=job.keep_going,
            executor=job.executor,
            on_progress=job.on_progress,
        ):
            job.summarise(source)
            yield so_far
        layout, limit = reader.layout, job.battery.max_bytes
        if so_far.source_ended and (spare := reader.values_read % layout.values_per_word):
            job.reading.append(
                f"A partial word at the end ({spare} of {layout.values_per_word} values) was left out."
            )
        elif not so_far.source_ended and source.file_bytes and source.file_bytes <= _SMALL_FILE:
            allowed = min(limit or _SMALL_FILE, _SMALL_FILE) // layout.word_bytes * layout.values_per_word
            _read_on(source, allowed - reader.values_read)
            job.summarise(source)


def _read_on(source: Source, count: int) -> None:
    """After an early failure, so that the count of values and the summary are those of the whole file."""
    try:
        while count > 0 and len(source.read(min(count, _VALUES_AT_ONCE))):
            count -= _VALUES_AT_ONCE
    except InputError as error:
        source.reading.append(f"Beyond the values that were tested: {error}")
