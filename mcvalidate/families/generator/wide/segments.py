"""The work of a run in segments, which any thread, process or worker can do from the job alone."""

import functools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from mcvalidate.core.block import Layout
from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError, SubjectError, blaming
from mcvalidate.core.protocols import Words
from mcvalidate.core.settings import keyed_permutation
from mcvalidate.core.sizes import format_size
from mcvalidate.families.generator import counters
from mcvalidate.families.generator.experiment import Feeder, Lane
from mcvalidate.families.generator.job import Job, run_stream
from mcvalidate.families.generator.staged import PartialResult
from mcvalidate.families.generator.wide.anchors import AnchoringReader, joined
from mcvalidate.runtime.progress import checkpoint
from mcvalidate.runtime.report_builder import Findings
from mcvalidate.sources.opening import name_of
from mcvalidate.sources.source import Source

_SEED_BITS = 30
MOST_SEGMENTS = 1 << _SEED_BITS


@dataclass(frozen=True)
class Totals:
    """The checks' counts, summed over some segments. Merging is exact, so its order does not matter."""

    segments: int
    layout: Layout
    counts: tuple[counters.Counted, ...]  # of each check
    anchors: Words
    undecided: str = ""  # these two as in a `Source`
    refuted: str = ""


def merged(parts: Iterable[Totals]) -> Totals:
    return functools.reduce(_added, parts)


def _added(first: Totals, second: Totals) -> Totals:
    if first.layout != second.layout:
        raise InputError(
            "the range that was inferred is not the same for all seeds. Declare it with --bits or --range."
        )
    return Totals(
        first.segments + second.segments,
        first.layout,
        tuple(map(counters.added, first.counts, second.counts)),
        joined(first.anchors, second.anchors),
        first.undecided or second.undecided,
        first.refuted or second.refuted,
    )


def segment_seed(seed: int, index: int) -> int:
    """No two are equal or simply related. They are odd and below 2^31, which every generator takes."""
    return 2 * keyed_permutation(seed, "segments", _SEED_BITS)(index) + 1


@contextmanager
def opened_segment(job: Job, index: int) -> Iterator[Source]:
    settings = replace(job.settings, seed=segment_seed(job.settings.seed, index))
    with replace(job, settings=settings, found=Findings()).opened() as source:
        if source.summary:
            source.summary.limit = 0  # the prelude has made one
        yield source


def count_segment(job: Job, index: int) -> Totals:
    battery, seed = job.battery, segment_seed(job.settings.seed, index)
    with opened_segment(job, index) as source:
        reader = AnchoringReader(source)
        lanes = [Lane(planned, reader.layout) for planned in battery.checks]
        (fed,) = Feeder(reader, lanes, None, on_progress=checkpoint).stages([battery.segment])
        if fed.source_ended:
            raise SubjectError(
                f"{name_of(job.subject)}, given the seed {seed}, ended after {format_size(fed.bytes)}, and "
                f"the {battery.name} battery reads {format_size(battery.segment)} from each seed."
            )
        counts = []
        for lane in lanes:
            with blaming(f"the check {lane.planned.title}"):
                counts.append(counters.counted(lane.accumulator))
        layout = replace(reader.layout, is_own=False, record=0)  # as a checkpoint has it
        return Totals(1, layout, tuple(counts), reader.sample(), source.undecided, source.refuted())


def run_prelude(job: Job, budget: Budget) -> tuple[PartialResult, list[str]]:
    """The battery's prelude on the stream of the run's own seed, and how that was read."""
    battery = job.battery.prelude
    assert battery and battery.max_bytes
    battery = replace(battery, max_bytes=min(battery.max_bytes, job.battery.max_bytes or battery.max_bytes))
    job = Job(job.subject, replace(job.settings, alpha=budget.alpha), battery, checkpoint)
    *_, last = run_stream(job)
    return last, job.found.reading
