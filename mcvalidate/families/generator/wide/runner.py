"""The runner of the wide battery.

The work is the prelude and then the segments, each of which depends on its number alone. A pool makes them
ahead of time, wherever there is room. Their counts are merged in order, and judged whenever the number of
segments has doubled and at the end. So neither the pool nor a pause at a checkpoint can change the report.
"""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError
from mcvalidate.core.result import Result
from mcvalidate.core.sizes import format_size
from mcvalidate.core.verdict import failures
from mcvalidate.families.generator.experiment import Fed
from mcvalidate.families.generator.job import Job, Stages
from mcvalidate.families.generator.staged import PartialResult
from mcvalidate.families.generator.wide.checkpoint import Checkpoint, Merged
from mcvalidate.families.generator.wide.judging import followed, judged, kinship_note, overlap_note
from mcvalidate.families.generator.wide.segments import (
    MOST_SEGMENTS,
    Totals,
    count_segment,
    merged,
    run_prelude,
)
from mcvalidate.runtime.executors import opened
from mcvalidate.runtime.pieces import Dispatcher
from mcvalidate.sources.opening import name_of, require_seeded
from mcvalidate.sources.source import Declared, ImpossibleValue

Work = Callable[[int], Any]  # of a segment's number, or of the prelude's
SAVE_SECONDS = 30.0
_PRELUDE = -1
_ALWAYS_ALLOWED = 16  # processes. Beyond that, more than there are cores would only take memory
_NOT_INDEPENDENT = (
    "The streams of different seeds are not independent, so their evidence cannot be added up. The seeding "
    "battery tests the seeds, and the deep battery one long stream."
)


class Pool:
    """This process, or several: threads would wait for the GIL, and a generator's state may be a global.

    A generator that cannot be pickled runs in this process alone.
    """

    def __init__(self, pieces: Dispatcher) -> None:
        self._pieces = pieces

    def span(self) -> int:
        """The most segments whose counts it merges by itself."""
        return 1

    def results(self, work: Work, spans: Iterator[range], count: int) -> Iterator[Any]:
        return self._pieces.map(work, (span[0] for span in spans), count=count)


def run_segments(job: Job) -> Stages:
    run = SegmentedRun(job)
    with opened(min(job.jobs, max(_ALWAYS_ALLOWED, os.cpu_count() or 1))) as workers:
        yield from run.on(Pool(Dispatcher(name_of(job.subject), workers)))


class SegmentedRun:
    """The loop that merges segments, and decides when to save and when to judge them."""

    def __init__(self, job: Job) -> None:
        battery, settings = job.battery, job.settings
        require_seeded(job.subject, Declared.of(settings), settings.seed, f"the {battery.name} battery")
        self._checkpoint = Checkpoint(job.checkpoint, job) if job.checkpoint else None
        self._progress = self._saved = self._checkpoint.load() if self._checkpoint else Merged()
        self._saved_at = time.monotonic()
        limit = battery.max_bytes or MOST_SEGMENTS * battery.segment
        if (done := self._progress.segments * battery.segment) > limit:
            raise InputError(
                f"{job.checkpoint} already holds {format_size(done)}, which is more than max_bytes"
            )
        if limit < battery.segment:  # one short segment, from which no longer run could go on
            battery, self._checkpoint = replace(battery, segment=limit), None
        self._total = min(limit // battery.segment, MOST_SEGMENTS)
        self._job, self._on_progress, self._found = job.portable(battery=battery), job.on_progress, job.found
        budgets = Budget(settings.alpha).split([8 if battery.prelude else 0, 8, 1])
        self._prelude_budget, self._budget, self._cycle_budget = budgets
        self._prelude = PartialResult()
        self._findings = self._progress.stages, self._progress.failed  # the latest stage's too
        self._judged_at, self._is_over = 0, False

    def on(self, pool: Pool) -> Stages:
        work = partial(_work, self._job, self._prelude_budget)
        results = pool.results(work, self._spans(pool), 1 + self._total - self._progress.segments)
        if battery := self._job.battery.prelude:
            first, self._found.reading = next(results)
            if first.halted or (failures(first.results) and not self._job.settings.keep_going):
                yield first
                return
            self._prelude = replace(first, results=first.within(battery.name).results)
        self._found.reading += self._explanation()
        so_far = self._before_this_stage()
        yield so_far
        try:
            while not self._is_over:
                count = self._progress.segments
                if count == self._total or count.bit_count() == 1:  # the end, or a doubling
                    self._save()
                    yield (so_far := self._stage())
                if not self._is_over:
                    self._merge(next(results))
        except ImpossibleValue as error:
            yield so_far.halting(str(error), self._job.battery)
        except KeyboardInterrupt:
            self._save()
            if self._progress.segments > self._judged_at:
                yield self._stage()
            raise
        finally:
            self._save()

    def _spans(self, pool: Pool) -> Iterator[range]:
        """They stop at each doubling, but the next ones start before it is judged."""
        if self._job.battery.prelude:
            yield range(_PRELUDE, 0)
        start = self._progress.segments
        while start < self._total:
            yield (span := range(start, min(start + pool.span(), 1 << start.bit_length(), self._total)))
            start = span.stop

    def _merge(self, more: Totals) -> None:
        before, (stages, failed) = self._progress.totals, self._findings
        totals = merged([before, more]) if before else more
        if before:  # a check that has failed keeps the counts that failed it
            counts = (before.counts[at] if at in failed else own for at, own in enumerate(totals.counts))
            totals = replace(totals, counts=tuple(counts))
        self._progress = Merged(totals, stages, failed)  # in one step, whenever Ctrl-C comes
        if self._on_progress:
            self._on_progress(totals.segments * self._job.battery.segment, self._job.battery.max_bytes)
        if time.monotonic() - self._saved_at > SAVE_SECONDS:
            self._save()

    def _stage(self) -> PartialResult:
        job, progress, totals = self._job, self._progress, self._progress.totals
        assert totals
        self._judged_at, self._is_over = totals.segments, True
        lanes = judged(job, progress, self._budget)
        earlier_failures = [result for place in progress.failed for result in lanes[place].results]
        newly = [place for place, lane in enumerate(lanes) if lane.failed and place not in progress.failed]
        if note := overlap_note(job, totals):
            one = followed(job, totals, self._cycle_budget)
            if cycle := failures(one.within("one-stream").results):
                read = max(one.fed.bytes, totals.segments * job.battery.segment)
                return replace(self._before_this_stage(*cycle, *earlier_failures), fed=Fed(read))
        elif newly:
            note = kinship_note(job, totals, self._budget)
        if note:
            return replace(self._before_this_stage(*earlier_failures, note), undecided=_NOT_INDEPENDENT)
        so_far = self._before_this_stage().after(lanes, Fed(totals.segments * job.battery.segment))
        results = (*self._prelude.results, *so_far.results)
        so_far = replace(so_far, results=results, doubt=self._prelude.doubt or so_far.doubt)
        self._findings = so_far.stages, progress.failed | dict.fromkeys(newly, totals.segments)
        self._is_over = totals.segments == self._total or job.stops(lane.failed for lane in lanes)
        return so_far

    def _before_this_stage(self, *results: Result) -> PartialResult:
        progress = self._progress
        return PartialResult(
            results=(*self._prelude.results, *results),
            stages=progress.stages,
            fed=Fed(progress.stages[-1]["n"] if progress.stages else 0),
            undecided=self._prelude.undecided or (progress.totals.undecided if progress.totals else ""),
        )

    def _explanation(self) -> list[str]:
        battery = self._job.battery
        lines = [
            f"It was read in segments of {format_size(battery.segment)}, each from a seed of its own, so a "
            "flaw that shows only further into one stream is not seen."
        ]
        if battery.prelude:
            lines.append(
                f"The {battery.prelude.name} battery ran on one more stream, from the run's own seed."
            )
        if battery.max_bytes and battery.max_bytes % battery.segment:
            lines.append("The amount was rounded down to whole segments.")
        return lines

    def _save(self) -> None:
        """A full disk must not end a run that has taken weeks."""
        if self._checkpoint and self._saved is not self._progress:
            try:
                self._checkpoint.save(self._progress)
            except InputError as error:
                warnings.warn(f"{error}. The run goes on without saving.", stacklevel=1)
            self._saved, self._saved_at = self._progress, time.monotonic()


def _work(job: Job, prelude_budget: Budget, index: int) -> Any:
    return run_prelude(job, prelude_budget) if index == _PRELUDE else count_segment(job, index)
