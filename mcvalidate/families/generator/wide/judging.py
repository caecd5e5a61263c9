"""Judge a run's merged counts, and tell a flaw of the stream from a fault of its seeding."""

import math
from contextlib import closing
from dataclasses import replace

from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError
from mcvalidate.core.result import Evidence, Origin, Result
from mcvalidate.core.verdict import failures, judge, leading
from mcvalidate.families.generator import counters
from mcvalidate.families.generator.battery import Quota, StreamBattery
from mcvalidate.families.generator.experiment import Fed, Lane
from mcvalidate.families.generator.job import Job
from mcvalidate.families.generator.scenarios import STREAMS, Streams
from mcvalidate.families.generator.staged import LaneResult, PartialResult, judged_once
from mcvalidate.families.generator.wide.anchors import shared
from mcvalidate.families.generator.wide.checkpoint import Merged
from mcvalidate.families.generator.wide.segments import Totals, opened_segment, segment_seed
from mcvalidate.runtime.battery import load_battery

_RELATED_BYTES, _CONTROL_BYTES = 8 << 20, 32 << 20
_FOLLOWED, _MOST_FOLLOWED = 16, 64  # times the segments so far, and segments
_SKIPPED_AT_ONCE = 1 << 20  # values
_AFFECTS = "Parallel runs from different seeds: they are not independent, so their error bars are wrong."


def judged(job: Job, progress: Merged, budget: Budget) -> list[LaneResult]:
    """Each check on its merged counts. One that has failed is judged as it was then."""
    totals, checks = progress.totals, job.battery.checks
    assert totals
    outcomes = []
    for place, planned in enumerate(checks):
        lane = Lane(planned, totals.layout)
        counters.restore(lane.accumulator, totals.counts[place])
        share = budget.interim(progress.failed.get(place, totals.segments)).split(len(checks))[place]
        lane.allow(job.battery.segment)
        lane.seen = lane.allowed  # what a check needs, it needs in each segment
        outcomes += judged_once([(planned.origin, lane, share)], Fed(), job.settings.strict)
    if totals.refuted and any(outcome.failed for outcome in outcomes):
        raise InputError(totals.refuted)
    return outcomes


def overlap_note(job: Job, totals: Totals) -> Result | None:
    """Segments that share data are not more evidence, and their counts stray further than chance allows."""
    if not (count := shared(totals.anchors)):
        return None
    return _note(
        job,
        "overlap",
        f"{count:,} of {len(totals.anchors):,} sampled stretches came from more than one of "
        f"{totals.segments:,} seeds, where none should.",
        "Different seeds give the same stream, or a seed is only an offset into one stream, or the period "
        "is not much longer than this run. One stream, followed further, did not repeat itself.",
    )


def followed(job: Job, totals: Totals, budget: Budget) -> PartialResult:
    """One long stream. It repeats itself if segments overlap because the state is small or shrinks."""
    battery = job.battery
    size = min(_FOLLOWED * totals.segments, _MOST_FOLLOWED) * battery.segment
    checks = tuple(Quota.of_all(name, "overlap") for name in ("cycle", "replay"))
    size = min(size, battery.max_bytes or size)
    cycles = StreamBattery(battery.name, "", battery.family, checks, battery.min_bytes, size)
    one = replace(job, battery=cycles, settings=replace(job.settings, keep_going=False))
    with opened_segment(one, 0) as source:
        *_, last = one.staged(source, budget)
    return last


def kinship_note(job: Job, totals: Totals, budget: Budget) -> Result | None:
    """Streams that are alike, without being equal, add up their chance departures as a flaw would.

    Interleaved, they fail at once. That is put down to the seeds only if more of one stream alone passes.
    """
    failed = (
        _interleaved_failures(job, totals, STREAMS, _RELATED_BYTES, budget) if totals.segments > 1 else []
    )
    if not failed or _interleaved_failures(job, totals, 1, _CONTROL_BYTES, budget):
        return None
    return _note(
        job,
        "related",
        f"In the streams of {STREAMS} of the run's seeds, interleaved: {leading(failed).detail}",
        "The seed reaches only a part of the state, or is only added to the output.",
    )


def _interleaved_failures(job: Job, totals: Totals, count: int, size: int, budget: Budget) -> list[Result]:
    """Of the seeding battery's checks, on the first segments' streams beyond their warm-up."""
    streams = Streams(job.subject, job.settings)
    with closing(streams.family):
        seeds = (segment_seed(job.settings.seed, index) for index in range(count))
        source = streams.interleave([streams.seeded(seed) for seed in seeds])
        words = min(planned.after for planned in job.battery.checks) // totals.layout.word_bytes
        for left in range(count * words * totals.layout.values_per_word, 0, -_SKIPPED_AT_ONCE):
            source.read(min(left, _SKIPPED_AT_ONCE))
        settings = replace(job.settings, keep_going=False, strict=False)
        second = replace(job, battery=replace(load_battery("seeding"), max_bytes=size), settings=settings)
        *_, last = second.staged(source, budget.for_cross_check())
    return failures(last.results)


def _note(job: Job, label: str, detail: str, cause: str) -> Result:
    evidence = Evidence(label=label, log_p=-math.inf, detail=detail, harmless=True)
    strict = job.settings.strict
    return judge(Origin("seeds"), [evidence], Budget(0), strict=strict, cause=cause, affects=_AFFECTS)[0]
