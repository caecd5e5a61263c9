"""The t-tuple and longest-repeated-substring estimators (6.3.5 and 6.3.6).

Equal tuples are neighbours among the sorted suffixes, so one pass over those counts every length.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import i64, kernel, leading_zeros, u64
from mcvalidate.noise.estimate import Estimate, Symbols, entropy_of, upper_bound

_COMMON = 35  # occurrences that make a tuple's frequency worth estimating
_MARK = 64
_LENGTHS_AT_ONCE = 1 << 18  # periodic data repeats at millions of lengths


@dataclass(frozen=True)
class Repeats:
    """By length, from 0 to that of the longest tuple that occurs twice."""

    n: int
    most: NDArray[np.int32]  # occurrences of the most common tuple
    pairs: NDArray[np.int64]  # of equal tuples

    @property
    def longest(self) -> int:
        return len(self.most) - 1

    def longest_common(self, common: int) -> int:
        return int(np.count_nonzero(self.most[1:] >= common))


def count_repeats(symbols: Symbols) -> Repeats:
    from pydivsufsort import divsufsort
    from threadpoolctl import threadpool_limits

    width = 1 if symbols.max() <= 1 else 8
    octets = np.packbits(symbols) if width == 1 else symbols
    words = np.pad(octets, (0, 16 - len(octets) % 8)).view(">u8").astype(np.uint64)
    with threadpool_limits(1, "openmp"):  # a forked child would wait for ever for its parent's threads
        order = divsufsort(symbols)
    shared = _shared_prefixes(words, width, order)
    most, ending = _count_groups(shared, int(shared.max()))
    np.maximum.accumulate(most[::-1], out=most[::-1])
    np.cumsum(ending[::-1], out=ending[::-1])
    return Repeats(len(symbols), most, ending)


def t_tuple(repeats: Repeats, common: int = _COMMON) -> Estimate | None:
    """From the proportion of the most common tuple, at each length at which it occurs 35 times."""
    roots = [
        (repeats.most[lengths] / (repeats.n - lengths + 1)) ** (1 / lengths)
        for lengths in _in_parts(1, repeats.longest_common(common))
    ]
    return _estimate(roots, repeats)


def longest_repeated_substring(repeats: Repeats, common: int = _COMMON) -> Estimate | None:
    """From the probability that two tuples are equal, at the lengths too long for `t_tuple`."""
    roots = []
    for lengths in _in_parts(repeats.longest_common(common) + 1, repeats.longest):
        tuples = repeats.n - lengths + 1
        roots.append((repeats.pairs[lengths] / (tuples * (tuples - 1) / 2)) ** (1 / lengths))
    return _estimate(roots, repeats)


def _in_parts(first: int, last: int) -> Iterator[NDArray[np.int64]]:
    for start in range(first, last + 1, _LENGTHS_AT_ONCE):
        yield np.arange(start, min(start + _LENGTHS_AT_ONCE, last + 1))


def _estimate(roots: list[NDArray[np.float64]], repeats: Repeats) -> Estimate | None:
    if not roots:
        return None
    proportion = float(max(part.max() for part in roots))
    return Estimate(entropy_of(upper_bound(proportion, repeats.n)), length=repeats.longest)


@kernel
def _shared_prefixes(words: NDArray[np.uint64], width: int, order: NDArray[np.int32]) -> NDArray[np.int32]:
    """Replaces each sorted suffix by the length that it shares with the one before it.

    A suffix shares at most k symbols less than the one that starts k steps earlier. So every 64th suffix,
    taken in the order of the text, gives the others a head start, and long repeats need linear time.
    """
    n = len(order)
    symbols_a_word = 64 // width

    def word_at(start: int) -> int:
        index, offset = divmod(u64(start * width), u64(64))
        return words[index] << offset | words[index + u64(1)] >> u64(1) >> (u64(63) - offset)

    def shared(first: int, second: int, at_least: int) -> int:
        length, room = max(at_least, 0), n - max(first, second)
        while length < room:
            difference = word_at(first + length) ^ word_at(second + length)
            if difference:
                length += i64(leading_zeros(difference)) * symbols_a_word // 64
                break
            length += symbols_a_word
        return min(length, room)

    marks = np.zeros((n - 1) // _MARK + 1, np.int32)
    before = n
    for start in order:
        if start % _MARK == 0:
            marks[start // _MARK] = before
        before = start
    length = 0
    for mark in range(len(marks)):
        length = shared(mark * _MARK, marks[mark], length - _MARK)
        marks[mark] = length
    before = n
    for rank in range(n):
        start = order[rank]
        order[rank] = shared(start, before, marks[start // _MARK] - start % _MARK)
        before = start
    return order


@kernel
def _count_groups(shared: NDArray[np.int32], longest: int) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """By length: the largest group of suffixes that share just so much, and the pairs that do."""
    largest = np.zeros(longest + 1, np.int32)
    pairs = np.zeros(longest + 1, np.int64)
    # A stack of the groups that are open, each inside the one below it.
    lengths = np.zeros(longest + 1, np.int32)
    starts = np.zeros(longest + 1, np.int32)
    top = 0
    for rank in range(1, len(shared) + 1):
        length = shared[rank] if rank < len(shared) else 0
        start = rank - 1
        while lengths[top] > length:
            start = starts[top]
            size = rank - start
            largest[lengths[top]] = max(largest[lengths[top]], size)
            pairs[lengths[top]] += size * (size - 1) // 2
            top -= 1
            pairs[max(lengths[top], length)] -= size * (size - 1) // 2  # the enclosing group counts them too
        if lengths[top] < length:
            top += 1
            lengths[top] = length
            starts[top] = start
    return largest, pairs
