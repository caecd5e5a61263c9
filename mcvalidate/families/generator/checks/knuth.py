"""Knuth's tests of successive words: their hands, orders and maxima, and the waits for some values."""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import i64, kernel, popcount, trailing_zeros, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.evidence import fit_evidence
from mcvalidate.families.generator.checks.stores import Counts
from mcvalidate.families.generator.checks.views import Field
from mcvalidate.stats import nulls

_DEPENDENT = "Successive outputs depend on each other: a small multiplier, a short lag, or too little mixing."
_MAXIMUM_BITS = 12
_CLUSTERED = "Values cluster or avoid each other over many steps, as in lagged recurrences and short periods."


@register("check", "poker")
class Poker:
    """The number of distinct values in hands of `hand` words, each giving `bits` from one end.

    Null distribution: from the occupancy recursion, judged by G at 20 or more expected per cell.
    Catches values that repeat too much or too little at short range. Blind to their order.
    Source: Kendall and Babington Smith (1938); Knuth, TAOCP 2, 3.3.2 C.
    """

    cause = _DEPENDENT
    counters = ("_counts",)

    def __init__(self, layout: Layout, hand: int = 8, bits: int = 4, side: str = "high") -> None:
        self._field = Field.of(layout, bits, side, 6)
        self._hand = checked_integer("hand", hand, 2, 256)
        self._pmf = _occupancy(2**bits, hand)[hand, 1 : min(hand, 2**bits) + 1]
        self._counts = np.zeros(len(self._pmf), np.int64)
        self.needs = 1024 * hand
        self.affects = self._field.affects

    def update(self, block: Block) -> None:
        _count_hands(self._field.digits(block), self._hand, self._counts)

    def results(self) -> list[Evidence]:
        what = f"Hands of {self._hand} from {self._field}"
        return [fit_evidence(self._counts, self._pmf, what, lambda i: f"a hand of {i + 1} distinct values")]


@register("check", "permutations")
class Permutations:
    """The relative order of groups of `t` words.

    Null distribution: the t! orders are equally likely, judged by G at 20 or more expected per cell. Groups
    with a tie are left out, which keeps that exact. Catches recurrences with short lags, such as
    Fibonacci's. Blind to low bits. Source: Knuth, TAOCP 2, 3.3.2 F.
    """

    cause, affects = _DEPENDENT, "Shuffles, sorting by random keys, and order statistics."
    counters = ("_counts",)

    def __init__(self, layout: Layout, t: int = 5) -> None:
        self._t = checked_integer("t", t, 2, 9)
        self._counts = np.zeros(math.factorial(t), np.int64)
        self.needs = max(24 * len(self._counts), 1024) * t

    def update(self, block: Block) -> None:
        _count_orders(block.words, self._t, self._counts)

    def results(self) -> list[Evidence]:
        return [fit_evidence(self._counts, None, f"The orders of {self._t} successive words", self._ranks)]

    def _ranks(self, code: int) -> str:
        unused = list(range(1, self._t + 1))
        smaller_later = np.unravel_index(code, tuple(range(self._t, 0, -1)))
        return f"the order {' '.join(str(unused.pop(count)) for count in smaller_later)}"


@register("check", "maximum-of-t")
class MaximumOfT:
    """The largest of each group of `t` words, to 12 bits.

    Null distribution: P(maximum < x) = x^t, judged by G at 20 or more expected per cell.
    Catches large or small values that come together. Blind to low bits. Source: Knuth, TAOCP 2, 3.3.2 H.
    """

    cause = _DEPENDENT
    affects = "Extremes, rare events and anything else that depends on the largest of several draws."
    counters = ("_counts",)

    def __init__(self, layout: Layout, t: int = 8) -> None:
        self._t = checked_integer("t", t, 2, 64)
        self._shift = u64(layout.bits - _MAXIMUM_BITS)
        self._counts = np.zeros(2**_MAXIMUM_BITS, np.int64)
        self.needs = 1024 * t

    def update(self, block: Block) -> None:
        _count_maxima(block.words, self._t, self._shift, self._counts)

    def results(self) -> list[Evidence]:
        edges = np.linspace(0, 1, len(self._counts) + 1)
        pmf, what = np.diff(edges**self._t), f"The maxima of {self._t} successive words"
        return [fit_evidence(self._counts, pmf, what, lambda i: f"a maximum near {edges[i]:.4f}")]


@kernel
def _count_hands(digits: NDArray[np.uint8], hand: int, counts: Counts) -> None:
    for start in range(0, len(digits) - hand + 1, hand):
        seen = u64(0)
        for place in range(hand):
            seen |= u64(1) << u64(digits[u64(start + place)])
        counts[popcount(seen) - u64(1)] += 1


@kernel
def _count_orders(words: Words, t: int, counts: Counts) -> None:
    """An order's number is its Lehmer code."""
    for start in range(0, len(words) - t + 1, t):
        code, distinct = 0, True
        for place in range(t - 1):
            word = words[u64(start + place)]
            code *= t - place
            for later in range(place + 1, t):
                other = words[u64(start + later)]
                code += other < word
                distinct &= other != word
        counts[u64(code)] += distinct


@kernel
def _count_maxima(words: Words, t: int, shift: int, counts: Counts) -> None:
    for start in range(0, len(words) - t + 1, t):
        largest = u64(0)
        for place in range(t):
            largest = max(largest, words[u64(start + place)])
        counts[largest >> shift] += 1


@register("check", "gap")
class Gap:
    """The gaps between words whose `bits` at one end are all 0, and the number of such words.

    Null distributions: the gaps are geometric, judged by G at 20 or more expected per cell; the number is
    exactly binomial. Catches lagged recurrences, with or without a carry. Blind to other values.
    Source: Knuth, TAOCP 2, 3.3.2 D.
    """

    cause = _CLUSTERED
    counters = ("_gaps", "_n")

    def __init__(self, layout: Layout, bits: int = 4, side: str = "high") -> None:
        self._field = Field.of(layout, bits, side, 12)
        self._gaps = np.zeros(16 * 2**bits + 1, np.int64)  # the last takes all longer ones
        self._open = self._n = 0
        self.needs = 256 * 2**bits
        self.affects = self._field.affects

    def update(self, block: Block) -> None:
        mask = self._field.mask << u64(self._field.shift)
        self._open = _count_gaps(block.narrow, mask, self._open, self._gaps)
        self._n += len(block)

    def results(self) -> list[Evidence]:
        p, hits = 0.5**self._field.bits, int(self._gaps.sum())
        pmf = p * (1 - p) ** np.arange(len(self._gaps))
        pmf[-1] /= p
        what = f"The gaps between words with 0 in {self._field}"
        return [
            fit_evidence(self._gaps, pmf, what, lambda gap: f"a gap of {gap}", label="lengths"),
            Evidence(
                label="count",
                statistic=hits,
                log_p=nulls.binomial_test(hits, self._n, p),
                n=self._n,
                detail=f"{hits:,} words have 0 in {self._field}, against {self._n * p:,.0f} expected.",
            ),
        ]


@register("check", "coupon-collector")
class CouponCollector:
    """How many words it takes for `bits` at one end to show every value.

    A collection is abandoned after 16 words per value, so a missing value cannot stall the check.
    Null distribution: from the occupancy recursion, judged by G at 20 or more expected per cell.
    Catches values that come too evenly or in clumps. Blind to the other bits.
    Source: Greenwood (1955); Knuth, TAOCP 2, 3.3.2 E.
    """

    cause = _CLUSTERED

    def __init__(self, layout: Layout, bits: int = 3, side: str = "high") -> None:
        self._field = Field.of(layout, bits, side, 6)
        self._values = values = 2**bits
        self._lengths = np.zeros(16 * values + 1, np.int64)
        self._state = np.zeros(2, np.uint64)
        self._pmf = np.diff(_occupancy(values, 16 * values - 1)[values - 1 :, values], append=1.0)
        self.needs = 1024 * values
        self.affects = self._field.affects

    def update(self, block: Block) -> None:
        _collect(self._field.digits(block), u64(2**self._values - 1), self._state, self._lengths)

    def results(self) -> list[Evidence]:
        what = f"The waits for all {self._values} values of {self._field}"
        waits = self._lengths[self._values :]
        return [fit_evidence(waits, self._pmf, what, lambda i: f"a wait of {i + self._values}")]


def _occupancy(values: int, draws: int) -> Array:
    """Entry (n, k) is the probability that n uniform draws from `values` show exactly k distinct ones."""
    table = np.zeros((draws + 1, values + 1))
    table[0, 0] = 1
    seen = np.arange(values + 1) / values
    for n in range(draws):
        table[n + 1] = table[n] * seen
        table[n + 1, 1:] += (table[n] * (1 - seen))[:-1]
    return table


@kernel
def _count_gaps(words: Array, mask: int, open_gap: int, gaps: Counts) -> int:
    """Hits are found 64 words at a time, without a branch per word."""
    last = -1 - open_gap
    for start in range(0, len(words), 64):
        piece, hits = words[start : start + 64], u64(0)
        for index in range(len(piece)):
            hits |= u64((u64(piece[index]) & mask) == 0) << u64(index)
        while hits:
            place = start + i64(trailing_zeros(hits))
            gaps[u64(min(place - last, len(gaps)) - 1)] += 1
            last = place
            hits &= hits - u64(1)
    return len(words) - 1 - last


@kernel
def _collect(digits: NDArray[np.uint8], complete: int, state: Words, lengths: Counts) -> None:
    seen, length, limit = state[0], state[1], u64(len(lengths) - 1)
    for digit in digits:
        seen |= u64(1) << u64(digit)
        length += u64(1)
        if seen == complete or length == limit:
            lengths[length] += 1
            seen = length = u64(0)
    state[0], state[1] = seen, length
