"""What a battery's runner is given, and the runner of stream checks."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from mcvalidate.engine.battery import Battery
from mcvalidate.engine.staged import StagedRun, Standing
from mcvalidate.sources.opening import open_source
from mcvalidate.sources.source import Declared, Source
from mcvalidate.sources.words import WordReader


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
    executor: Executor | None = None
    on_progress: Callable[[int], None] | None = None  # gets the bytes read so far
    reading: list[str] = field(default_factory=list)
    tables: dict[str, Any] = field(default_factory=dict)

    @contextmanager
    def opened(self) -> Iterator[Source]:
        with open_source(self.subject, self.declared, self.seed) as source:
            self.reading = source.reading
            yield source


# Yields the run as it stands after each stage. The last one is the report.
Runner = Callable[[Job], Iterator[Standing]]


def run_stream(job: Job) -> Iterator[Standing]:
    with job.opened() as source:
        yield from StagedRun(
            WordReader(source),
            job.battery,
            alpha=job.alpha,
            strict=job.strict,
            keep_going=job.keep_going,
            executor=job.executor,
            on_progress=job.on_progress,
        )
