"""Read a set of streams once, in under a gigabyte, and keep what its checks need.

That is each stream's first outputs, its sum, and a sample of its windows. A window is a few outputs in a row,
which hold at least 128 bits. It is sampled if the hash of its content is below a threshold, so two streams
that overlap have the same windows sampled there, whatever their offset. The threshold is halved whenever
the sample is full. The first windows of each stream are all kept.
"""

import bisect
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.families.generator.checks.stores import keep_below
from mcvalidate.families.generator.experiment import ENDLESS, Progress
from mcvalidate.sources.source import Declared, ImpossibleValue, Source, from_chunks
from mcvalidate.sources.stream_sets import StreamSet, end_to_end

WINDOW_BITS = 128
KEPT = 1 << 24  # first outputs, of all streams together
CAPACITY, _DENSE = 1 << 20, 1 << 18  # windows in the sample, and at the starts of all streams together
_AT_ONCE = 1 << 16
_SUMMED_BITS = 32
ODD = u64(0x9E3779B97F4A7C15)


class Windows:
    """A window's key is its content in full, so equal keys are equal outputs."""

    def __init__(self, span: int) -> None:
        self._bits = (span - 1).bit_length()
        self._per_word = 64 // self._bits
        words = math.ceil(WINDOW_BITS / (self._per_word * math.log2(span)))
        self.width = words * self._per_word  # in outputs
        self.dropped = max(self._bits - _SUMMED_BITS, 0)  # low bits that a sum leaves out
        self._rows = np.empty((CAPACITY + _AT_ONCE, 2 + words), np.uint64)  # place, hash and key
        self._count, self._threshold = 0, 2**64 - 1

    @property
    def rate(self) -> float:
        return (self._threshold + 1) / 2**64

    def sample(self) -> tuple[NDArray[np.int64], NDArray[np.bool_], Words]:
        """In order: each one's place among all outputs, whether its content chose it, and its key."""
        rows = self._rows[: self._count]
        return rows[:, 0].astype(np.int64), rows[:, 1] > 0, rows[:, 2:]

    def add(self, values: Words, place: int, dense: int) -> int:
        """Take the first `dense` windows, and sample the rest. Gives the sum of the values."""
        room, threshold = self._rows[self._count :], u64(self._threshold)
        added, total = _sample(values, place, dense, threshold, self._bits, self.dropped, room)
        self._count += added
        while self._count > CAPACITY:
            self._threshold >>= 1
            self._count = keep_below(self._rows[: self._count], 1, u64(self._threshold + 1))
        return int(total)


class Survey:
    """Of up to `length` outputs of each stream, and `further` more of the first."""

    def __init__(
        self, streams: StreamSet, declared: Declared, length: int, further: int, progress: Progress | None
    ) -> None:
        self.streams, count = streams, len(streams)
        self.heads: list[Words] = []
        self.sums = np.zeros(count)  # of each stream's values, as fractions of their range
        self._ends: list[int] = []
        try:
            self.source, self._ends = end_to_end(streams, length, declared, further)
            self.windows = Windows(self.source.span)
            self._read(progress, None if length == ENDLESS else count * length + further)
        except (InputError, ImpossibleValue) as error:
            error.args = (re.sub(r"value number ([\d,]*\d)", self._located, str(error)),)
            raise
        self.starts = np.array([0, *self._ends])
        self.lengths = np.diff(self.starts)
        self.is_cut = bool(length in self.lengths[1:] or self.lengths[0] == length + further)

    @property
    def extent(self) -> str:
        """How far it looked, in words."""
        first, *others = self.lengths.tolist()
        least, most = min(others, default=first), max(others, default=first)
        each = f"{least:,}" if least == most else f"{least:,} to {most:,}"
        apart = "" if least <= first <= most else f" ({first:,} of {self.streams.one(0)})"
        return f"{each} outputs" + f" of each of {len(self.streams):,} streams{apart}" * bool(others)

    def bytes_of(self, outputs: int) -> int:
        return outputs // self.source.layout.values_per_word * self.source.layout.word_bytes

    def first(self, count: int) -> tuple[Words, NDArray[np.int64]]:
        """A row for each stream with up to so many of its first outputs, and how many each row has."""
        lengths = np.array([min(len(head), count) for head in self.heads])
        rows = np.zeros((len(lengths), lengths.max()), np.uint64)
        for row, head in zip(rows, self.heads, strict=True):
            row[: len(head)] = head[:count]
        return rows, lengths

    def joined(self, size: int, interleave: bool) -> Source:
        """About `size` bytes of the streams' first outputs, as one stream."""
        layout = self.source.layout
        rows, lengths = self.first(-(-size // layout.word_bytes * layout.values_per_word // len(self.heads)))
        filled = np.arange(rows.shape[1]) < lengths[:, None]
        values = rows.T[filled.T] if interleave else rows[filled]
        return replace(self.source, read=from_chunks(iter([values])))

    def _read(self, progress: Progress | None, outputs: int | None) -> None:
        count, windows, ends = len(self.streams), self.windows, self._ends
        kept, dense, place = KEPT // count, _DENSE // count, 0
        heads: list[list[Words]] = [[np.empty(0, np.uint64)] for _ in range(count)]
        carried = heads[0][0]
        while len(block := np.require(self.source.read(_AT_ONCE), np.uint64, ["C", "W"])):
            while len(block):
                index = bisect.bisect(ends, place)
                position = place - (ends[index - 1] if index else 0)
                piece = block[: ends[index] - place] if index < len(ends) else block
                if position < kept:
                    heads[index].append(piece[: kept - position])
                # A window may begin in the piece before, but not in the stream before.
                carried = carried[len(carried) - min(position, windows.width - 1) :]
                again, before = int((carried >> windows.dropped).sum()), len(carried)
                carried = np.concatenate([carried, piece])
                total = windows.add(carried, place - before, dense - position + before) - again
                self.sums[index] += (total + len(piece) / 2) * 2**windows.dropped / self.source.span
                block, place = block[len(piece) :], place + len(piece)
            if progress:
                progress(self.bytes_of(place), outputs and self.bytes_of(outputs))
        while heads:  # one at a time, so that the outputs are not all held twice
            self.heads.append(np.concatenate(heads.pop()))
        self.heads.reverse()

    def _located(self, match: re.Match[str]) -> str:
        place = int(match[1].replace(",", "")) - 1
        if not hasattr(self, "source"):
            return f"{match[0]} of the streams, end to end,"
        index = bisect.bisect(self._ends, place)
        return f"output {place - [0, *self._ends][index]:,} of {self.streams.one(index)}"


@kernel
def _sample(
    values: Words, place: int, dense: int, threshold: int, bits: int, dropped: int, out: Words
) -> tuple[int, Any]:
    per_word, words = 64 // bits, out.shape[1] - 2
    width, mask = words * per_word, ~u64(0) >> u64(64 - per_word * bits)
    count, total, latest = 0, u64(0), u64(0)
    for index in range(len(values)):
        value = values[u64(index)]
        total += value >> u64(dropped)
        latest = (latest << u64(bits & 63)) + value if per_word > 1 else value
        hashed = ((latest & mask) + ODD) * ODD | u64(1)
        start = index + 1 - width
        if (hashed <= threshold or start < dense) and start >= 0:
            out[count, 0], out[count, 1] = place + start, u64(0) if start < dense else hashed
            for word in range(words):
                key = u64(0)
                for at in range(start + word * per_word, start + (word + 1) * per_word):
                    key = (key << u64(bits & 63)) + values[u64(at)]
                out[count, 2 + word] = key
            count += 1
    return count, total
