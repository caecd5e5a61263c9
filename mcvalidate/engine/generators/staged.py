"""Run a battery over a stream in doubling stages, in one pass and bounded memory."""

import itertools
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from typing import Any

from mcvalidate.checks.impossible_values import out_of_range
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import blaming
from mcvalidate.core.result import Origin, Result
from mcvalidate.core.settings import Settings
from mcvalidate.core.sizes import format_size
from mcvalidate.core.verdict import failures, judge, skipped
from mcvalidate.engine.battery import Battery, Planned
from mcvalidate.sources.source import ImpossibleValue
from mcvalidate.sources.words import WordReader

# Block boundaries are fixed here, so neither threads nor the sizes of reads can change a result.
BLOCK_WORDS = 1 << 19
MAX_BLOCK_VALUES = 1 << 21
BLOCKS_PER_BATCH = 4  # handed to the threads at once, so that a slow check evens out

Progress = Callable[[int, int | None], None]  # gets the bytes read so far, and their limit


@dataclass(frozen=True)
class LaneResult:
    """One check as of a finished stage."""

    results: tuple[Result, ...]
    rules_out: str | None
    failed: bool


@dataclass(frozen=True)
class PartialResult:
    """A run as of its last finished stage."""

    results: tuple[Result, ...] = ()
    rules_out: tuple[str, ...] = ()
    stages: tuple[dict[str, Any], ...] = ()
    judged_bytes: int = 0
    source_ended: bool = False
    halted: str = ""  # the impossible value that ended the run
    # With these, processes that each ran some of the checks can put the stage together again.
    lanes: tuple[LaneResult, ...] = ()
    fingerprint: int = 0  # of the stream so far

    def after(
        self, lanes: Sequence[LaneResult], judged: int, ended: bool, fingerprint: int
    ) -> "PartialResult":
        """The standing one stage later."""
        results, stages = tuple(result for lane in lanes for result in lane.results), self.stages
        if judged > self.judged_bytes:
            logs = [result.log10_p for result in results if result.log10_p is not None]
            stages += ({"n": judged, "log10_p": min(logs, default=None)},)
        rules_out = tuple(dict.fromkeys(filter(None, (lane.rules_out for lane in lanes))))
        return PartialResult(results, rules_out, stages, judged, ended, "", tuple(lanes), fingerprint)

    def halting(self, seen: str, battery: Battery) -> "PartialResult":
        """With the impossible value that ends the run."""
        found = [] if "range" in battery.excluded else judge(Origin("range"), [out_of_range(seen)], Budget(0))
        return replace(self, results=(*found, *self.results), halted=seen, lanes=())

    def is_last(self, keep_going: bool) -> bool:
        return self.source_ended or (all if keep_going else any)(lane.failed for lane in self.lanes)


class _Lane:
    """One check with its quota of data. After a failure it rests, so that the failure stands."""

    def __init__(self, planned: Planned, layout: Layout) -> None:
        self.planned = planned
        self.check = planned.build(layout)
        self.word_bytes = layout.word_bytes
        self.seen = self.allowed = self.judged = 0
        self.results = self._too_little()
        self.resting = False
        self.last_feed_seconds = 0.0

    @property
    def hungry(self) -> bool:
        return not self.resting and self.seen < self.allowed and not getattr(self.check, "finished", False)

    def allow(self, total_words: int, budget: Budget) -> None:
        self.budget = budget
        self.allowed = self.planned.quota(total_words * self.word_bytes) // self.word_bytes

    def feed(self, blocks: Sequence[Block], position: int) -> None:
        started = time.thread_time()
        with blaming(f"the check {self.planned.title}"):
            for block in blocks:
                skip = max(0, self.planned.after // self.word_bytes - position)
                position += len(block)
                if self.hungry and skip < len(block):
                    part = block.head(self.allowed - self.seen, skip)
                    self.check.update(part)
                    self.seen += len(part)
        self.last_feed_seconds = time.thread_time() - started

    def judge(self, strict: bool) -> None:
        if self.resting or self.seen == self.judged or self.seen < self.check.needs:
            return
        self.judged = self.seen
        words = {key: getattr(self.check, key, "") for key in ("cause", "affects")}
        with blaming(f"the check {self.planned.title}"):
            self.results = judge(
                self.planned.origin, self.check.results(), self.budget, strict=strict, **words
            )
        self.resting = bool(failures(self.results))

    def rules_out(self) -> str | None:
        passed = self.results and all(result.outcome == "pass" for result in self.results)
        describe = getattr(self.check, "rules_out", None)
        return describe(self.results[0].alpha) if describe and passed else None

    def _too_little(self) -> list[Result]:
        wanted = self.check.needs * self.word_bytes
        total = self.planned.total_for(wanted)
        needs = f"{format_size(total)} of data" if total else f"{format_size(wanted)}, more than its budget"
        return [skipped(self.planned.origin, f"needs {needs}")]


class StagedRun:
    """Iterate to run. Each step is one stage; it stops at the first that fails unless `keep_going`."""

    def __init__(
        self,
        reader: WordReader,
        battery: Battery,
        budget: Budget,
        settings: Settings,
        executor: Executor | None = None,
        on_progress: Progress | None = None,
    ) -> None:
        self._reader, self._battery, self._budget = reader, battery, budget
        self._strict, self._keep_going = settings.strict, settings.keep_going
        self._executor, self._on_progress = executor, on_progress
        self._lanes = [_Lane(planned, reader.layout) for planned in battery.checks]
        self._words = self._fingerprint = 0
        self._ended = False

    def __iter__(self) -> Iterator[PartialResult]:
        word_bytes = self._reader.layout.word_bytes
        ends, count = stage_ends(self._battery)
        so_far = PartialResult()
        for end, budget in zip(ends, self._budget.stages(count), strict=False):
            try:
                self._consume(end // word_bytes, budget)
            except ImpossibleValue as error:
                yield so_far.halting(str(error), self._battery)
                return
            lanes = [LaneResult(tuple(lane.results), lane.rules_out(), lane.resting) for lane in self._lanes]
            yield (so_far := so_far.after(lanes, self._words * word_bytes, self._ended, self._fingerprint))
            if so_far.is_last(self._keep_going):
                return

    def _consume(self, end: int, budget: Budget) -> None:
        """Feed and judge one stage. A check is judged once it has had its share, while the others read on."""
        for lane, share in zip(self._lanes, budget.split(len(self._lanes)), strict=True):
            lane.allow(end, share)
        feeding = self._lanes
        fed: list[Future[None]] = []
        judged: list[Future[None]] = []
        while self._words < end and not self._ended:
            position = self._words
            batch = self._read_batch(end)  # while the threads work on the one before
            self._wait(fed)
            full = [lane for lane in feeding if not lane.hungry]
            feeding = [lane for lane in feeding if lane.hungry]
            if self._executor:  # the slowest first, so that the threads finish together
                feeding.sort(key=lambda lane: -lane.last_feed_seconds)
            fed = self._start(_Lane.feed, feeding, batch, position)
            judged += self._start(_Lane.judge, full, self._strict)
            if self._on_progress:
                self._on_progress(self._words * self._reader.layout.word_bytes, self._battery.max_bytes)
        self._wait(fed)
        self._wait(judged + self._start(_Lane.judge, feeding, self._strict))

    def _read_batch(self, end: int) -> list[Block]:
        size = min(BLOCK_WORDS, MAX_BLOCK_VALUES // self._reader.layout.values_per_word)
        batch: list[Block] = []
        while len(batch) < (BLOCKS_PER_BATCH if self._executor else 1) and self._words < end:
            wanted = min(size, end - self._words)
            block = self._reader.read(wanted)
            self._words += len(block)
            if len(block):
                batch.append(block)
                self._fingerprint = zlib.crc32(block.head(1).words.data, self._fingerprint)
            if len(block) < wanted:
                self._ended = True
                break
        return batch

    def _start(self, task: Callable[..., None], lanes: list[_Lane], *args: Any) -> list[Future[None]]:
        if self._executor:
            return [self._executor.submit(task, lane, *args) for lane in lanes]
        for lane in lanes:
            task(lane, *args)
        return []

    @staticmethod
    def _wait(futures: list[Future[None]]) -> None:
        for future in futures:
            future.result()


def stage_ends(battery: Battery) -> tuple[Iterator[int], int | None]:
    """Where each stage ends, in bytes, and how many stages there are if they end at all."""
    doubling = (battery.min_bytes << index for index in itertools.count())
    if (limit := battery.max_bytes) is None:
        return doubling, None
    ends = [*itertools.takewhile(lambda end: end < limit, doubling), limit]
    return iter(ends), len(ends)
