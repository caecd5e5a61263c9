"""Waiting times: for one value to come again, and for every value to come."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import i64, kernel, trailing_zeros, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.generator.checks.evidence import fit_evidence
from mcvalidate.families.generator.checks.fields import Counts, Field
from mcvalidate.stats import nulls

_CAUSE = "Values cluster or avoid each other over many steps, as in lagged recurrences and short periods."


@register("check", "gap")
class Gap:
    """The gaps between words whose `bits` at one end are all 0, and the number of such words.

    Null distributions: the gaps are geometric, judged by G at 20 or more expected per cell; the number is
    exactly binomial. Catches lagged recurrences, with or without a carry. Blind to other values.
    Source: Knuth, TAOCP 2, 3.3.2 D.
    """

    cause = _CAUSE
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

    cause = _CAUSE

    def __init__(self, layout: Layout, bits: int = 3, side: str = "high") -> None:
        self._field = Field.of(layout, bits, side, 6)
        self._values = values = 2**bits
        self._lengths = np.zeros(16 * values + 1, np.int64)
        self._state = np.zeros(2, np.uint64)
        self._pmf = np.diff(occupancy(values, 16 * values - 1)[values - 1 :, values], append=1.0)
        self.needs = 1024 * values
        self.affects = self._field.affects

    def update(self, block: Block) -> None:
        _collect(self._field.digits(block), u64(2**self._values - 1), self._state, self._lengths)

    def results(self) -> list[Evidence]:
        what = f"The waits for all {self._values} values of {self._field}"
        return [
            fit_evidence(
                self._lengths[self._values :], self._pmf, what, lambda i: f"a wait of {i + self._values}"
            )
        ]


def occupancy(values: int, draws: int) -> NDArray[np.float64]:
    """Entry (n, k) is the probability that n uniform draws from `values` show exactly k distinct ones."""
    table = np.zeros((draws + 1, values + 1))
    table[0, 0] = 1
    seen = np.arange(values + 1) / values
    for n in range(draws):
        table[n + 1] = table[n] * seen
        table[n + 1, 1:] += (table[n] * (1 - seen))[:-1]
    return table


@kernel
def _count_gaps(words: NDArray[Any], mask: int, open_gap: int, gaps: Counts) -> int:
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
