"""Run a battery over a stream in growing stages, in one pass and bounded memory."""

import itertools
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from typing import Any

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.budget import Budget
from mcvalidate.core.result import Origin, Result
from mcvalidate.core.settings import Settings
from mcvalidate.core.verdict import judge
from mcvalidate.families.generator.lanes import Lane, LaneResult, simplest_first
from mcvalidate.runtime.battery import Battery
from mcvalidate.runtime.conduct import out_of_range
from mcvalidate.sources.source import ImpossibleValue
from mcvalidate.sources.words import WordReader

# Block boundaries are fixed here, so neither threads nor the sizes of reads can change a result.
BLOCK_WORDS = 1 << 19
MAX_BLOCK_VALUES = 1 << 21
BLOCKS_PER_BATCH = 4  # handed to the threads at once, so that a slow check evens out
_ENDLESS = 2**62  # bytes

Progress = Callable[[int, int | None], None]  # gets the bytes read so far, and their limit


@dataclass(frozen=True)
class PartialResult:
    """A run as of its last finished stage."""

    results: tuple[Result, ...] = ()
    rules_out: tuple[str, ...] = ()
    stages: tuple[dict[str, Any], ...] = ()
    judged_bytes: int = 0
    source_ended: bool = False
    halted: str = ""  # the impossible value that ended the run
    undecided: str = ""  # why it cannot pass: what was inferred of the source may as well be a fault
    # With these, processes that each ran some of the checks can put the stage together again.
    lanes: tuple[LaneResult, ...] = ()
    fingerprint: int = 0  # of the stream so far

    def after(
        self, lanes: Sequence[LaneResult], judged: int, ended: bool, fingerprint: int
    ) -> "PartialResult":
        """The partial result one stage later."""
        results, stages = in_order(lanes), self.stages
        if judged > self.judged_bytes:
            logs = [result.log10_p for result in results if result.log10_p is not None]
            stages += ({"n": judged, "log10_p": min(logs, default=None)},)
        rules_out = tuple(dict.fromkeys(line for lane in lanes for line in lane.rules_out))
        return replace(
            self,
            results=results,
            rules_out=rules_out,
            stages=stages,
            judged_bytes=judged,
            source_ended=ended,
            lanes=tuple(lanes),
            fingerprint=fingerprint,
        )

    def halting(self, seen: str, battery: Battery) -> "PartialResult":
        """With the impossible value that ends the run."""
        found = [] if "range" in battery.excluded else judge(Origin("range"), [out_of_range(seen)], Budget(0))
        return replace(self, results=(*found, *self.results), halted=seen, lanes=())

    def is_last(self, keep_going: bool) -> bool:
        return self.source_ended or (all if keep_going else any)(lane.failed for lane in self.lanes)


def in_order(lanes: Sequence[LaneResult]) -> tuple[Result, ...]:
    results = [result for lane in lanes for result in lane.results]
    return simplest_first(results, [suspect for lane in lanes for suspect in lane.suspects])


class StagedRun:
    """Iterate to run. Each step is one stage; it stops at the first that fails unless `keep_going`.

    With `to_the_end`, the health checks go on alone beyond the battery's limit.
    """

    def __init__(
        self,
        reader: WordReader,
        battery: Battery,
        budget: Budget,
        settings: Settings,
        executor: Executor | None = None,
        on_progress: Progress | None = None,
        to_the_end: bool = False,
    ) -> None:
        self._reader, self._battery, self._budget = reader, battery, budget
        self._strict, self._keep_going = settings.strict, settings.keep_going
        self._executor, self._on_progress = executor, on_progress
        self._lanes = [Lane(planned, reader.layout) for planned in battery.checks]
        self._words = self._fingerprint = 0
        self._ended = False
        self._to_the_end = to_the_end

    def __iter__(self) -> Iterator[PartialResult]:
        word_bytes = self._reader.layout.word_bytes
        so_far = PartialResult()
        for end, budget in self._stages():
            try:
                self._consume(end // word_bytes, budget)
            except ImpossibleValue as error:
                yield so_far.halting(str(error), self._battery)
                return
            lanes = [lane.outcome() for lane in self._lanes]
            yield (so_far := so_far.after(lanes, self._words * word_bytes, self._ended, self._fingerprint))
            if so_far.is_last(self._keep_going):
                return

    def _stages(self) -> Iterator[tuple[int, Budget]]:
        """Where each ends, and its part of alpha. The same data gets the same parts from a file or a pipe."""
        ends, count = stage_ends(self._battery)
        limit = self._battery.max_bytes
        may_go_on = limit is not None and any(lane.sees_everything for lane in self._lanes)
        budgets = self._budget.stages(count and count + may_go_on)
        yield from zip(ends, budgets, strict=False)
        if limit and may_go_on and self._to_the_end:
            yield from zip((limit << k for k in itertools.count(1)), next(budgets).stages(None), strict=False)

    def _consume(self, end: int, budget: Budget) -> None:
        """Feed and judge one stage. A slow check is judged once it has its data, while the others read on."""
        word_bytes = self._reader.layout.word_bytes
        limit = self._battery.max_bytes or _ENDLESS
        for lane, share in zip(self._lanes, budget.split(len(self._lanes)), strict=True):
            lane.allow(end if lane.sees_everything else min(end, limit // word_bytes), share)
        feeding, start = self._lanes, self._words
        fed: list[Future[None]] = []
        judged_early: list[Future[None]] = []
        while self._words < end and not self._ended:
            position = self._words
            batch = self._read_batch(end)  # while the threads work on the one before
            self._wait(fed)
            judged_early += self._judge_slow([lane for lane in feeding if not lane.hungry])
            feeding = [lane for lane in feeding if lane.hungry]
            if self._executor and end - start > BLOCK_WORDS * BLOCKS_PER_BATCH:
                feeding.sort(key=lambda lane: -lane.last_feed_seconds)  # so that the threads finish together
                fed = [self._executor.submit(lane.feed, batch, position) for lane in feeding]
            else:
                for lane in feeding:
                    lane.feed(batch, position)
            if self._on_progress:
                read = self._words * word_bytes
                self._on_progress(read, self._battery.max_bytes and max(limit, read))
        self._wait(fed)
        self._wait(judged_early + self._judge_slow(feeding))
        for lane in self._lanes:
            lane.judge(self._strict)

    def _judge_slow(self, lanes: list[Lane]) -> list[Future[None]]:
        """Threads get only long work. In many small steps they would only trade the GIL."""
        if not self._executor:
            return []
        slow = [lane for lane in lanes if lane.is_slow_to_judge]
        return [self._executor.submit(lane.judge, self._strict) for lane in slow]

    def _read_batch(self, end: int) -> list[Block]:
        size = block_words(self._reader.layout)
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

    @staticmethod
    def _wait(futures: list[Future[None]]) -> None:
        for future in futures:
            future.result()


def block_words(layout: Layout) -> int:
    return min(BLOCK_WORDS, MAX_BLOCK_VALUES // layout.values_per_word)


def stage_ends(battery: Battery) -> tuple[Iterator[int], int | None]:
    """Where each stage ends, in bytes, and how many stages there are if they end at all."""
    growing = (battery.min_bytes * battery.growth**index for index in itertools.count())
    if (limit := battery.max_bytes) is None:
        return growing, None
    ends = [*itertools.takewhile(lambda end: end < limit, growing), limit]
    return iter(ends), len(ends)
