"""Disjoint groups of successive words: their hands, their orders and their maxima."""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel, popcount, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.evidence import fit_evidence
from mcvalidate.families.generator.checks.fields import Counts, Field
from mcvalidate.families.generator.checks.waiting import occupancy

_CAUSE = "Successive outputs depend on each other: a small multiplier, a short lag, or too little mixing."

_MAXIMUM_BITS = 12


@register("check", "poker")
class Poker:
    """The number of distinct values in hands of `hand` words, each giving `bits` from one end.

    Null distribution: from the occupancy recursion, judged by G at 20 or more expected per cell.
    Catches values that repeat too much or too little at short range. Blind to their order.
    Source: Kendall and Babington Smith (1938); Knuth, TAOCP 2, 3.3.2 C.
    """

    cause = _CAUSE
    counters = ("_counts",)

    def __init__(self, layout: Layout, hand: int = 8, bits: int = 4, side: str = "high") -> None:
        self._field = Field.of(layout, bits, side, 6)
        self._hand = checked_integer("hand", hand, 2, 256)
        self._pmf = occupancy(2**bits, hand)[hand, 1 : min(hand, 2**bits) + 1]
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

    cause, affects = _CAUSE, "Shuffles, sorting by random keys, and order statistics."
    counters = ("_counts",)

    def __init__(self, layout: Layout, t: int = 5) -> None:
        self._t = checked_integer("t", t, 2, 9)
        self._counts = np.zeros(math.factorial(t), np.int64)
        self.needs = max(24 * len(self._counts), 1024) * t

    def update(self, block: Block) -> None:
        _count_orders(block.words, self._t, self._counts)

    def results(self) -> list[Evidence]:
        pmf = np.full(len(self._counts), 1 / len(self._counts))
        return [fit_evidence(self._counts, pmf, f"The orders of {self._t} successive words", self._ranks)]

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

    cause, affects = (
        _CAUSE,
        "Extremes, rare events and anything else that depends on the largest of several draws.",
    )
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
        what = f"The maxima of {self._t} successive words"
        return [
            fit_evidence(
                self._counts, np.diff(edges**self._t), what, lambda i: f"a maximum near {edges[i]:.4f}"
            )
        ]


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
