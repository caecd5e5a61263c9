"""One pass that finds the symbols which meet each of many conditions, and the runs that they form.

A condition is to equal the symbol at some lag, or to lie in some range. In a sound stream the symbols
meet it independently and with one probability, which is all that the p-values here use.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.jit import helper, i64, kernel, leading_zeros, popcount, trailing_zeros, u64
from mcvalidate.core.protocols import Words
from mcvalidate.families.generator.checks.health.base import Pieces, Stretches
from mcvalidate.families.generator.checks.stores import Counts
from mcvalidate.families.generator.checks.vectors import LANES, equal_mask, range_mask
from mcvalidate.stats import nulls

PIECE = 4096  # symbols; also the longest lag
LONG = 64  # runs of this length and more are counted together
IN_FULL = 1 << 22  # so many symbols are scanned in full for every condition, whatever its stride
SAMPLE = 16  # symbols kept from the end of the longest run
_MARKS = 32  # places kept for each length of run
_CHUNKS = PIECE // LANES
_ALL = u64(2**64 - 1)
_PLAN = [("lag", "i8"), ("low", "u8"), ("reach", "u8"), ("least", "i8"), ("stride", "i8")]
_COUNTS = [(name, "i8") for name in ("open", "total", "densest", "densest_at", "longest", "longest_at")]


@dataclass(frozen=True)
class Condition:
    lag: int = 0  # without one, the condition is to lie from `low` to `low + reach`
    low: int = 0
    reach: int = 0
    least: int = 1  # the shortest run to record, at most 32
    stride: int = 1  # above 1, a late piece is scanned only if a probe of one chunk in so many meets a run


@dataclass(frozen=True)
class Finding:
    """So many matches, or runs of them, where `expected` were expected."""

    log_p: float
    count: int
    expected: float
    stretches: Stretches  # all of them, or the first few


@dataclass(frozen=True)
class Matched:
    """What one condition has found among the symbols from `start` to `end`."""

    condition: Condition
    probability: float  # that one symbol meets it
    start: int
    end: int
    record: Any
    runs: Counts  # by length
    marks: Counts
    sample: Words

    def longest_run(self) -> Finding:
        length, start = int(self.record["longest"]), int(self.record["longest_at"])
        log_p = nulls.best_of(length * math.log(self.probability), self.end)
        return Finding(log_p, length, math.log(self.end) / -math.log(self.probability), [(start, length)])

    def runs_of(self, length: int) -> Finding:
        """Each run is a fresh trial, and there are no more of them than symbols. So the count of those that
        reach `length` is stochastically below a binomial one.
        """
        count, probability = int(self.runs[length:].sum()), self.probability**length
        kept = [self.marks[size, : self.runs[size]] for size in range(length, LONG + 1)] if count else []
        starts = sorted(int(start) for marks in kept for start in marks)[:_MARKS]
        log_p = nulls.binomial_tails(count, self.end, probability)[1]
        return Finding(log_p, count, self.end * probability, [(start, length) for start in starts])

    def total(self) -> Finding:
        count, n = int(self.record["total"]), max(self.end - max(self.start, self.condition.lag), 0)
        log_p = nulls.binomial_tails(count, n, self.probability)[1] if count else 0.0
        return Finding(log_p, count, n * self.probability, [(self.end - n, n)])

    def too_few(self) -> Finding:
        """Only for a condition without a stride, whose matches are all counted."""
        found = self.total()
        n = found.stretches[0][1]
        return replace(found, log_p=nulls.binomial_tails(found.count, n, self.probability)[0] if n else 0.0)

    def is_throughout(self) -> bool:
        """Whether the whole stream has half the excess of matches that its densest piece has."""
        whole, piece = self.total(), self.densest_piece()
        return 2 * (whole.count - whole.expected) * PIECE > (piece.count - piece.expected) * self.end

    def densest_piece(self) -> Finding:
        count, start = int(self.record["densest"]), int(self.record["densest_at"])
        n = min(PIECE, self.end)
        log_p = nulls.best_of(nulls.binomial_tails(count, n, self.probability)[1], -(-self.end // PIECE))
        return Finding(log_p, count, n * self.probability, [(start, min(n, self.end - start))])


class Matches:
    """Matches before `start`, and runs that end by then, are left out."""

    def __init__(self, conditions: Sequence[Condition], alphabet: int, start: int) -> None:
        self._conditions, self._alphabet, self._start = conditions, alphabet, start
        self._pieces = Pieces(PIECE, PIECE, np.uint8 if alphabet <= 256 else np.uint64)
        records = np.zeros(len(conditions), _PLAN + _COUNTS)
        for name, _ in _PLAN:
            records[name] = np.array([getattr(item, name) for item in conditions], records[name].dtype)
        runs = np.zeros((len(conditions), LONG + 1), np.int64)
        marks = np.zeros((*runs.shape, _MARKS), np.int64)
        self._state = records, runs, marks, np.zeros((len(conditions), SAMPLE), np.uint64)
        self._masks = np.empty(_CHUNKS + 1, np.uint64)
        self._telling = LANES // 2 + 48 // alphabet  # matches in a probe that chance seldom gives

    def add(self, symbols: Array) -> None:
        for position, data in self._pieces.cut(symbols):
            end = position + len(data) - PIECE
            _scan(data, position, self._start, end, self._telling, *self._state, self._masks)

    def found(self) -> list[Matched]:
        rest, position = self._pieces.rest, self._pieces.position
        records, runs, marks, samples = self._state  # a mark counts only once its run does, so needs no copy
        state: tuple[Any, Any, Any, Any] = records.copy(), runs.copy(), marks, samples.copy()
        end = position + len(rest) - PIECE
        _scan(np.resize(rest, 2 * PIECE), position, self._start, end, 0, *state, self._masks)
        return [
            Matched(condition, (condition.reach + 1) / self._alphabet, self._start, end, *parts)
            for condition, *parts in zip(self._conditions, *state, strict=True)
        ]


@kernel
def _scan(
    data: Array,
    position: int,
    start: int,
    end: int,
    telling: int,
    records: Array,
    runs: Counts,
    marks: Counts,
    samples: Words,
    masks: Words,
) -> None:
    """`data` is a piece of history, then whole pieces from `position` on. Nothing matches from `end` on.

    `masks` is room for the run that is open, then for each chunk. Were its length a constant here, the loops
    over it would be unrolled and not vectorised.
    """
    for at in range(PIECE, len(data), PIECE):
        first = position + at - PIECE
        for number in range(len(records)):
            record = records[number]
            sparse = record.stride > 1 and first >= IN_FULL and record.open < record.least
            if sparse and not _probe(data, at, record.lag, record.stride, telling):
                record.open = 0
                continue
            _compare(data, at, record, masks)
            if first < record.lag or first + PIECE > end:
                for chunk in range(_CHUNKS):
                    place = first + chunk * LANES
                    masks[chunk + 1] &= _lowest(end - place) & ~_lowest(record.lag - place)
            masks[0] = ~_lowest(LANES - record.open)
            total, has_run = _summarise(masks, record.least)
            for chunk in range(min((start - first) // LANES, _CHUNKS)):
                total -= i64(popcount(masks[chunk + 1]))
            record.total += total
            if total > record.densest:
                record.densest, record.densest_at = total, first
            if (has_run and _has_half_run(masks, record.least)) or record.open >= record.least:
                stop = _walk(masks, first, start, record, runs[number], marks[number])
                for index in range(SAMPLE if stop >= 0 else 0):
                    samples[number, index] = data[at + stop - SAMPLE + index]
            else:
                record.open = leading_zeros(~masks[_CHUNKS])


@helper
def _lowest(count: int) -> int:
    """A mask of the lowest bits. `count` may be below 0 or above 64."""
    return _ALL if count >= LANES else (u64(1) << u64(max(count, 0))) - u64(1)


@helper
def _probe(data: Array, at: int, lag: int, stride: int, telling: int) -> bool:
    index = at
    while index < at + PIECE:
        if i64(popcount(equal_mask(data, index, index - lag))) >= telling:
            return True
        index += stride * LANES
    return False


@helper
def _compare(data: Array, at: int, record: Any, masks: Words) -> None:
    lag, low, reach = record.lag, record.low, record.reach
    if lag:
        for chunk in range(_CHUNKS):
            masks[chunk + 1] = equal_mask(data, at + chunk * LANES, at + chunk * LANES - lag)
    else:
        for chunk in range(_CHUNKS):
            masks[chunk + 1] = range_mask(data, at + chunk * LANES, low, reach)


@helper
def _summarise(masks: Words, least: int) -> tuple[int, bool]:
    """The matches, and whether a run of `least` may be among them, judged by its two ends and its middle."""
    total = found = u64(0)
    far, near = u64(least - 1), u64(least // 2)
    for chunk in range(len(masks) - 1):
        before, mask = masks[chunk] >> u64(1), masks[chunk + 1]
        total += popcount(mask)
        ends = mask & ((mask << far) | (before >> (u64(63) - far)))
        found |= ends & ((mask << near) | (before >> (u64(63) - near)))
    return i64(total), found != 0


@helper
def _has_half_run(masks: Words, least: int) -> bool:
    """A run of `least` leaves half of that in one chunk. This tells more where matches are common."""
    half, found = (least + 1) // 2, u64(0)
    one, two = u64(min(half - 1, 1)), u64(min(max(half - 2, 0), 2))
    four, eight = u64(min(max(half - 4, 0), 4)), u64(min(max(half - 8, 0), 8))
    for chunk in range(len(masks)):
        mask = masks[chunk] & (masks[chunk] >> one)
        mask &= mask >> two
        mask &= mask >> four
        found |= mask & (mask >> eight)
    return found != 0


@helper
def _walk(masks: Words, first: int, start: int, record: Any, runs: Counts, marks: Counts) -> int:
    """Record the runs that end in this piece. Returns where in it the longest so far ends, or -1."""
    least, length, longest_stop = record.least, record.open, -1
    for chunk in range(_CHUNKS):
        mask = masks[chunk + 1]
        if mask == _ALL:
            length += LANES
            continue
        carried, length = length, i64(leading_zeros(~mask))
        starts, width = mask & (_ALL >> u64(length)), 1
        while width < least and starts:  # keep the bits that begin `least` ones in a row
            step = min(width, least - width)
            starts &= starts >> u64(step)
            width += step
        if carried and carried + i64(trailing_zeros(~mask)) >= least:
            starts |= u64(1)
        while starts:
            begin = i64(trailing_zeros(starts))
            stop = begin + i64(trailing_zeros(~(mask >> u64(begin))))
            starts &= ~_lowest(stop + 1)
            size, end = stop - begin + (0 if begin else carried), first + chunk * LANES + stop
            if end <= start:
                continue
            kind = min(size, LONG)
            if runs[kind] < _MARKS:
                marks[kind, runs[kind]] = end - size
            runs[kind] += 1
            if size > record.longest:
                record.longest, record.longest_at = size, end - size
                longest_stop = end - first
    record.open = length
    return longest_stop
