"""A stretch of the stream that comes again, at any distance and any offset."""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import helper, i64, kernel, trailing_zeros, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.generator.checks.duplicates import count_repeats
from mcvalidate.families.generator.checks.evidence import Fault, Symptom
from mcvalidate.families.generator.checks.health.base import HealthCheck
from mcvalidate.families.generator.checks.stores import keep_below
from mcvalidate.families.generator.checks.vectors import LANES, range_mask, word_at
from mcvalidate.stats import nulls

WINDOW_BITS = 128
# Anchors are halved when there are this many: a little over a power of two, so just after a stage's end.
_EARLY_ANCHORS, _LATE_ANCHORS = 17 << 14, 17 << 16
_LATE_LEVEL = 9
_MOST_BYTES = 48 << 20
_MISSED = 0.004  # the probability that a replay of the length that is ruled out holds no anchor
_KEY, _END, _WINDOW = 0, 1, 2  # columns. A key is the window's rank, over 32 bits of its hash
_RANK_BITS = 32
_FIRST_RANK = 0xA7 << 24  # of a byte stream, so that no usual fill pattern is all anchors
_ODD, _OTHER_ODD = u64(0x9E3779B97F4A7C15), u64(0xBF58476D1CE4E5B9)

_RESET = (
    "The same state after a reset: the generator was seeded alike or not at all, so its output is replayed "
    "from the start. A capture that was saved twice, or a short period, looks the same."
)
_LOOP = "The output runs in a loop: a ring buffer that is no longer refilled, or a short cycle."
_COPY = (
    "Old data was replayed: a buffer or packet that was delivered twice, a ring buffer that was read faster "
    "than it was filled, or a state that was restored after sleep, a snapshot or a fork. If it goes on to "
    "the end, the generator has fallen into a cycle."
)


@register("check", "replay")
class Replay(HealthCheck):
    """Whether 128 bits in a row come again, at any byte offset, or at any value if those are not bytes.

    It keeps only the windows whose own content marks them as anchors, so a replay has the same ones as its
    original. At first every window is an anchor. They are thinned as the stream grows, to one in 512 at 384
    MiB. Null distribution: the union bound over all pairs of offsets. Catches buffers that come twice, and
    the same state after a reset. Blind to a replay too short to hold an anchor, and to near copies. Source:
    Manber (1994), "Finding similar files in a large file system".
    """

    affects = "Every key, nonce or simulation that draws on both places: it gets the same numbers twice."

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._dtype = np.dtype(np.uint8 if self._ruler.alphabet <= 256 else np.uint64)
        per_column = 8 // self._dtype.itemsize
        self._columns = -(-self._ruler.holding(WINDOW_BITS) // per_column)
        self._window = self._columns * per_column  # symbols
        self._shift = 0 if layout.in_bytes else min((layout.span - 1).bit_length(), 63)

    def _begin(self) -> None:
        width = _WINDOW + self._columns
        self._anchors = np.empty((min(_LATE_ANCHORS, _MOST_BYTES // (8 * width)), width), np.uint64)
        self._count = self._level = self._position = 0  # one window in 2^level is an anchor
        self._tail: Array = np.empty(0, self._dtype)

    def _feed(self, block: Block) -> None:
        symbols, overlap = block.symbols, self._window - 1
        seam = np.concatenate([self._tail, symbols[:overlap]])
        self._collect(seam, self._position - len(self._tail))
        self._collect(symbols, self._position)
        self._tail = (symbols if len(symbols) > overlap else seam)[-overlap:].copy()
        self._position += len(symbols)

    def _collect(self, data: Array, position: int) -> None:
        end = self._window
        while end <= len(data) and self._level <= _RANK_BITS:
            room = self._anchors[: _EARLY_ANCHORS if self._level < _LATE_LEVEL else None]
            ranks = 1 << _RANK_BITS - self._level
            if self._count == len(room):
                self._level += 1
                self._count = keep_below(room, _KEY, u64(ranks // 2 << 32))
            elif self._layout.in_bytes:
                end, self._count = _anchor_bytes(data, position, end, ranks, room, self._count)
            else:
                end, self._count = _anchor_values(data, position, end, ranks, room, self._count, self._shift)

    def results(self) -> list[Evidence]:
        ends = self._anchors[: self._count, _END].view(np.int64)
        earlier = self._earlier_copies()
        copies = np.flatnonzero((earlier >= 0) & (ends[: len(earlier)] > self._start))
        if not len(copies):
            return [Evidence(log_p=0.0, statistic=0, n=self._n, detail="No stretch came again.")]
        distances, ruler = np.where(earlier >= 0, ends - ends[earlier], 0), self._ruler
        distance = int(distances[copies[0]])
        others = np.flatnonzero(np.append(distances, 0) != distance)  # the very first anchor is always one
        after = int(np.searchsorted(others, copies[0]))
        first, last = int(others[after - 1]) + 1, int(others[after]) - 1
        start = int(ends[first]) - self._window
        length = int(ends[last]) - start
        if earlier[first] == 0 or start - distance < self._opening:
            cause = _RESET
        else:
            cause = _LOOP if distance + self._window < length else _COPY
        return [
            Symptom(
                statistic=length,
                log_p=self._log_p(),
                n=self._n,
                fault=Fault.REPLAY,
                explains=length * ruler.nats,
                detail=f"At least {ruler.amount(length)} from {ruler.place(start)} repeat those from "
                f"{ruler.place(start - distance)}, {ruler.amount(distance)} earlier.",
                cause=cause,
                data=ruler.located([(start, length)], self._n) | {"original": start - distance},
            )
        ]

    def _earlier_copies(self) -> NDArray[np.int64]:
        """For each anchor, the last before it with the same window, or -1. Empty if no key comes twice."""
        anchors = self._anchors[: self._count]
        keys = np.ascontiguousarray(anchors[:, _KEY])
        if not count_repeats(keys[None]):
            return np.empty(0, np.int64)
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        twins = np.flatnonzero(keys[1:] == keys[:-1])
        before, after = order[twins], order[twins + 1]
        same = (anchors[before, _WINDOW:] == anchors[after, _WINDOW:]).all(axis=1)
        earlier = np.full(len(anchors), -1)
        earlier[after[same]] = before[same]
        return earlier

    def _log_p(self) -> float:
        """Two windows are equal with the same probability whether or not they overlap."""
        return nulls.best_of(-self._window * self._ruler.nats, self._n**2 / 2)

    def _ruled_out(self, log_alpha: float) -> list[Bound]:
        windows = math.ceil(math.log(_MISSED) / math.log1p(-(0.5**self._level))) if self._level else 1
        length = self._window - 1 + windows + self._layout.filler_reach * self._ruler.per_value
        if self._log_p() > log_alpha or self._start + 2 * length > self._n:
            return []
        return [self._ruler.ruled_out("a replay", length, "a replay of {} that came earlier, at any offset")]


@helper
def _keep(data: Array, position: int, end: int, rank: int, anchors: Words, row: int) -> None:
    hashed, per_column = u64(0), 8 // data.itemsize
    for column in range(anchors.shape[1] - _WINDOW):
        word = word_at(data, end - (column + 1) * per_column)
        anchors[row, _WINDOW + column] = word
        hashed = (hashed ^ (hashed >> u64(32)) ^ word) * _ODD
    anchors[row, _KEY] = (rank << u64(32)) | (hashed >> u64(32))
    anchors[row, _END] = position + end


@kernel
def _anchor_bytes(
    data: NDArray[np.uint8], position: int, end: int, ranks: int, anchors: Words, count: int
) -> tuple[int, int]:
    """Add the anchors that end at `end` or later, until there is no room. Returns the next end and the count.

    A window's rank is its last four bytes, so its very last byte dismisses most windows.
    """
    low, reach = u64(_FIRST_RANK >> 24), u64((ranks - 1) >> 24)
    while end <= len(data):
        lanes = min(LANES, len(data) + 1 - end)
        hopeful = range_mask(data, end - 1, low, reach) if lanes == LANES else (u64(1) << u64(lanes)) - u64(1)
        while hopeful:
            stop = end + i64(trailing_zeros(hopeful))
            hopeful &= hopeful - u64(1)
            rank = (word_at(data, stop - 8) - (u64(_FIRST_RANK) << u64(32))) >> u64(32)
            if rank < u64(ranks):
                _keep(data, position, stop, rank, anchors, count)
                count += 1
                if count == len(anchors):
                    return stop + 1, count
        end += lanes
    return end, count


@kernel
def _anchor_values(
    data: Array, position: int, end: int, ranks: int, anchors: Words, count: int, shift: int
) -> tuple[int, int]:
    """Likewise. A window's rank is a hash of its last values, each `shift` bits wide, that fill 64 bits."""
    recent = u64(0)
    for index in range(max(0, end - 1 - 64 // shift), len(data)):
        recent = (recent << u64(shift)) + u64(data[u64(index)])
        mixed = (recent + _ODD) * _ODD
        rank = ((mixed ^ (mixed >> u64(32))) * _OTHER_ODD) >> u64(32)
        if rank < u64(ranks) and index + 1 >= end:
            _keep(data, position, index + 1, rank, anchors, count)
            count += 1
            if count == len(anchors):
                return index + 2, count
    return len(data) + 1, count
