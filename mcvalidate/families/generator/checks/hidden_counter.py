"""Compare the stream with itself at distances where a counter in the state has come round."""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel, u32, u64
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.differentials import (
    MIN_PAIRS,
    count_pair,
    empty_tables,
    least_uniform,
    pairs_in,
)
from mcvalidate.families.generator.checks.fields import Counts, one_of
from mcvalidate.stats import nulls

_MOST_ROWS = 1 << 15
_MOST_KEPT = 1 << 26  # pieces
_COLUMNS_AT_ONCE = 14  # with their two neighbours, one cache line of each row
_SCATTER = u32(0x9E3779B1)


@register("check", "hidden-counter")
class HiddenCounter:
    """Compares the neighbours of two 32-bit pieces that have equal keys and lie a multiple of `period` apart.

    Many small generators add a counter or a Weyl sequence to a chaotic state. At such distances the counter's
    low bits are the same, so equal keys mean close states. A key is `bits` at one end of each 16-bit half.
    The first `phases` pieces of each period are kept. Statistics, on 16-bit parts of the XOR and the
    difference of the pieces after, and of those before: the commonest value, the number of values, the most
    biased mask, the strongest harmonic. Null distribution: the outer neighbour of a pair is fresh, so these
    are independent and uniform; binomial tails and the bounds of Bennett and Rayleigh, with Bonferroni's.
    Catches up to about 48 bits of state beside a counter. Blind to larger states that mix well. Source: a
    related-key differential (Biham, 1994), with the counter as the key.
    """

    cause = (
        "The state is small but for a counter. Whenever the counter comes round, equal outputs come from "
        "nearly equal states."
    )
    affects = "Long simulations: distant parts of the stream echo each other, which narrows their error bars."
    counters = ("_tables",)

    def __init__(
        self, layout: Layout, bits: int = 12, side: str = "low", period: int = 1 << 15, phases: int = 512
    ) -> None:
        self._bits, self._side = checked_integer("bits", bits, 4, 16), one_of("side", side, "high", "low")
        self._period = checked_integer("period", period, 4, 1 << 24)
        phases = checked_integer("phases", phases, 1, min(period - 2, 1 << 16))
        self._mask = ((2**bits - 1) << (16 - bits if side == "high" else 0)) * 0x10001
        self._kept = np.empty((min(_MOST_ROWS, _MOST_KEPT // phases), phases + 2), np.uint32)
        self._position = 0  # in pieces, since the first row of `_kept`
        self._tables = empty_tables(2)  # of the pieces before, and of those after
        rows = min(math.isqrt(2 * MIN_PAIRS * 4**bits // phases) + 2, len(self._kept))
        self.needs = -(-rows * period * 32 // layout.bits)

    def update(self, block: Block) -> None:
        pieces, room = block.packed.view(np.uint32), len(self._kept) * self._period
        while len(pieces):
            taken, pieces = pieces[: room - self._position], pieces[room - self._position :]
            _keep(taken, self._position, self._period, self._kept)
            self._position += len(taken)
            if self._position == room:
                self.settle()

    def settle(self) -> None:
        self._compare_into(self._tables)
        self._position = 0

    def results(self) -> list[Evidence]:
        tables = self._tables.copy() if pairs_in(self._tables[0]) else empty_tables(2)
        self._compare_into(tables)
        if not (pairs := pairs_in(tables[0])):
            return [Evidence(log_p=0.0, detail="No key came twice at the same place in the period.")]
        log_p, statistic, seen = min(map(least_uniform, tables, ("the pieces before", "the pieces after")))
        key = (
            "that are equal"
            if self._bits == 16
            else f"whose halves agree in their {self._side} {self._bits} bits"
        )
        detail = (
            f"Around {pairs:,} pairs of 32-bit pieces {key}, a multiple of {self._period:,} apart, {seen}."
        )
        return [Evidence(statistic=statistic, log_p=nulls.best_of(log_p, 2), n=pairs, detail=detail)]

    def _compare_into(self, tables: Counts) -> None:
        rows = (self._position + self._period - self._kept.shape[1]) // self._period  # that are complete
        if rows > 1:
            _compare(self._kept[:rows], u32(self._mask), rows.bit_length() + 1, tables[0], tables[1])


@kernel
def _keep(pieces: NDArray[np.uint32], position: int, period: int, kept: NDArray[np.uint32]) -> None:
    for row in range(position // period, (position + len(pieces) - 1) // period + 1):
        start = row * period - position
        first, last = max(0, -start), min(kept.shape[1], len(pieces) - start)
        if first < last:
            source, target = pieces[start + first : start + last], kept[row, first:last]
            for index in range(len(source)):
                target[index] = source[index]


@kernel
def _compare(kept: NDArray[np.uint32], mask: int, slot_bits: int, before: Counts, after: Counts) -> None:
    """A slot holds the last row that fell in it. What an earlier column left there never has an equal key."""
    rows, phases = len(kept), kept.shape[1] - 2
    keys = np.empty((_COLUMNS_AT_ONCE, rows + 16), np.uint32)  # padded, or its rows would share cache sets
    slots, table = np.empty(rows, np.uint32), np.zeros(1 << slot_bits, np.uint16)
    for start in range(1, phases + 1, _COLUMNS_AT_ONCE):
        count = min(_COLUMNS_AT_ONCE, phases + 1 - start)
        for row in range(rows):
            line = kept[row, start:]
            for column in range(count):
                keys[column, row] = line[column] & mask
        for column in range(count):
            own, at = keys[column], start + column
            for row in range(rows):
                slots[row] = u32(own[row] * _SCATTER) >> u32(32 - slot_bits)
            for row in range(rows):
                earlier = table[slots[row]]
                table[slots[row]] = row
                if own[earlier] == own[row] and earlier < row:
                    count_pair(before, u64(kept[row, at - 1]), u64(kept[earlier, at - 1]), u64(16))
                    count_pair(after, u64(kept[row, at + 1]), u64(kept[earlier, at + 1]), u64(16))
