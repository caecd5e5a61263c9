"""Feed a stream to its checks in growing stages, in one pass and bounded memory.

Blocks are shared, not copied. Their boundaries are fixed here, so neither threads nor the sizes of reads can
change a result.
"""

import itertools
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from fractions import Fraction

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.budget import Budget
from mcvalidate.core.check import Check
from mcvalidate.core.errors import blaming
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.core.sizes import format_size
from mcvalidate.families.generator.battery import Quota, StreamBattery
from mcvalidate.sources.words import WordReader

BLOCK_WORDS = 1 << 19
MAX_BLOCK_VALUES = 1 << 21
BLOCKS_PER_BATCH = 4  # handed to the threads at once, so that a slow check evens out
ENDLESS = 2**62  # bytes
_THREADED_WORDS = BLOCK_WORDS // 2  # in a stage. In a shorter one, threads would only trade the GIL
_SLOW_SECONDS = 0.002
Progress = Callable[[int, int | None], None]  # gets the bytes read so far, and their limit


@dataclass(frozen=True)
class Fed:
    """A stage: the checks have had their quotas of so many bytes. The counts are in the checks themselves."""

    bytes: int = 0
    source_ended: bool = False
    fingerprint: int = 0  # of the stream so far
    layout: Layout | None = None

    def amount(self, size: int) -> str:
        return self.layout.amount(size) if self.layout else format_size(size)


class Lane(Check):
    """An accumulator with its quota of data, as a check for the driver."""

    reads = Fed

    def __init__(self, planned: Quota, layout: Layout) -> None:
        self.accumulator = own = planned.build(layout)
        self.cause, self.affects = getattr(own, "cause", ""), getattr(own, "affects", "")
        self.sees_everything = getattr(own, "sees_everything", False)
        self.is_slow_to_conclude = getattr(own, "solves", False)
        # Its offsets count from the first byte, and would be wrong if it were given only a part.
        self.planned = (
            replace(planned, after=0, first=0, share=Fraction(1)) if self.sees_everything else planned
        )
        self._culprit = f"the check {planned.title}"
        self.word_bytes, self._amount = layout.word_bytes, layout.amount
        self.seen = self.allowed = self._concluded = self._statistics = 0
        self._news: Sequence[Evidence] | None = [Evidence(log_p=None, detail=self._needs())]
        self.resting = False  # its failure stands, so it needs no more
        self.last_feed_seconds = 0.0

    @property
    def hungry(self) -> bool:
        is_finished = getattr(self.accumulator, "finished", False)
        return not self.resting and self.seen < self.allowed and not is_finished

    def allow(self, total_bytes: int) -> None:
        self.allowed = self.planned.quota(total_bytes - total_bytes % self.word_bytes) // self.word_bytes

    def feed(self, blocks: Sequence[Block], position: int) -> None:
        started = time.thread_time()
        with blaming(self._culprit):
            for block in blocks:
                skip = max(0, self.planned.after // self.word_bytes - position)
                position += len(block)
                if self.hungry and skip < len(block):
                    part = block.head(self.allowed - self.seen, skip)
                    self.accumulator.update(part)
                    self.seen += len(part)
        self.last_feed_seconds = time.thread_time() - started

    def conclude(self) -> None:
        """Work out the evidence, on any thread, before the driver asks for it."""
        if self.seen > self._concluded and self.seen >= self.accumulator.needs:
            self._concluded, started = self.seen, time.thread_time()
            with blaming(self._culprit):
                self._news = self.accumulator.results()
                self._statistics = len(self._news)
            self.is_slow_to_conclude |= time.thread_time() - started > _SLOW_SECONDS

    def evidence(self, fed: Fed) -> Sequence[Evidence] | None:
        self.conclude()
        news, self._news = self._news, None
        return news

    def rules_out(self, fed: Fed, alpha: float) -> Sequence[Bound | str]:
        describe = getattr(self.accumulator, "rules_out", None)
        lines = describe(Budget(alpha).split(self._statistics)[0].alpha) if describe else None
        return [lines] if isinstance(lines, Bound | str) and lines else lines or ()

    def _needs(self) -> str:
        wanted = self.accumulator.needs * self.word_bytes
        if total := self.planned.total_for(wanted):
            return f"needs {self._amount(total)} of data"
        return f"needs {self._amount(wanted)}, more than its budget"


class Feeder:
    """Reads blocks and hands them to the lanes. Beyond the `limit`, only to those that see everything."""

    def __init__(
        self,
        reader: WordReader,
        lanes: Sequence[Lane],
        limit: int | None,
        executor: Executor | None = None,
        on_progress: Progress | None = None,
    ) -> None:
        self._reader, self._lanes, self._limit = reader, lanes, limit
        self._executor, self._on_progress = executor, on_progress
        self._word_bytes = reader.layout.word_bytes
        self._words = self._fingerprint = 0
        self._ended = False

    def stages(self, ends: Iterable[int]) -> Iterator[Fed]:
        for end in ends:
            for lane in self._lanes:
                lane.allow(end if lane.sees_everything else min(end, self._limit or ENDLESS))
            self._feed(end // self._word_bytes)
            yield Fed(self._words * self._word_bytes, self._ended, self._fingerprint, self._reader.layout)
            if self._ended:
                return

    def _feed(self, end: int) -> None:
        """A slow check concludes once it has its data, while the others read on."""
        feeding, start = list(self._lanes), self._words
        fed: list[Future[None]] = []
        concluding: list[Future[None]] = []
        while self._words < end and not self._ended:
            position = self._words
            batch = self._read_batch(end)  # while the threads work on the one before
            _wait(fed)
            concluding += self._conclude_slow([lane for lane in feeding if not lane.hungry])
            feeding = [lane for lane in feeding if lane.hungry]
            if self._executor and end - start > _THREADED_WORDS:
                feeding.sort(key=lambda lane: -lane.last_feed_seconds)  # so that the threads finish together
                fed = [self._executor.submit(lane.feed, batch, position) for lane in feeding]
            else:
                for lane in feeding:
                    lane.feed(batch, position)
            if self._on_progress:
                read = self._words * self._word_bytes
                self._on_progress(read, self._limit and max(self._limit, read))
        _wait(fed)
        _wait(concluding + self._conclude_slow(feeding))

    def _conclude_slow(self, lanes: list[Lane]) -> list[Future[None]]:
        """Threads get only long work. In many small steps they would only trade the GIL."""
        if not self._executor:
            return []
        return [self._executor.submit(lane.conclude) for lane in lanes if lane.is_slow_to_conclude]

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


def _wait(futures: list[Future[None]]) -> None:
    for future in futures:
        future.result()


def block_words(layout: Layout) -> int:
    return min(BLOCK_WORDS, MAX_BLOCK_VALUES // layout.values_per_word)


def stage_ends(battery: StreamBattery) -> tuple[Iterator[int], int | None]:
    """Where each stage ends, in bytes, and how many stages there are if they end at all."""
    growing = (battery.min_bytes * battery.growth**index for index in itertools.count())
    if (limit := battery.max_bytes) is None:
        return growing, None
    ends = [*itertools.takewhile(lambda end: end < limit, growing), limit]
    return iter(ends), len(ends)
