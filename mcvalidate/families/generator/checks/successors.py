"""When the stream repeats a pattern by chance, is what follows related to what followed before?"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import i64, kernel, trailing_zeros, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.collisions import SCATTER
from mcvalidate.families.generator.checks.differentials import (
    MIN_PAIRS,
    count_pair,
    empty_tables,
    least_uniform,
    pairs_in,
)
from mcvalidate.families.generator.checks.fields import Counts, Field

_PIECE = 1024


@register("check", "successors")
class Successors:
    """Compares the words that follow two equal keys. A key joins `bits` from each of `dimensions` words.

    A table of 2^`table_bits` slots remembers what followed a scattered 1 in 2^`sieve` of the keys. With
    `offset` 2 it compares the words after those, and with -1 the words before the keys. Equal keys mean
    nearly equal states if the state is small or slow to mix, and then the successors are close too.
    Statistics, on 16-bit parts of their XOR and difference: the commonest value, the number of values, the
    most biased mask, the strongest harmonic. Null distribution: the later successor is fresh whatever the
    past, so these are independent and uniform; binomial tails and the bounds of Bennett and Rayleigh, with
    Bonferroni's. Catches states up to about twice the key, however they are scrambled. Blind to well-mixed
    large ones. Source: a differential (Biham and Shamir, 1991) whose pairs come from the birthday paradox.
    """

    cause = "The state is small or mixes slowly, so equal outputs come from nearly equal states."
    affects = "Long simulations: distant parts of the stream echo each other, which narrows their error bars."
    counters = ("_counts",)

    def __init__(
        self,
        layout: Layout,
        dimensions: int = 1,
        bits: int = 32,
        side: str = "low",
        table_bits: int = 21,
        sieve: int = 4,
        offset: int = 1,
    ) -> None:
        self._dimensions = checked_integer("dimensions", dimensions, 1, 32)
        self._field = Field.of(layout, bits, side, 48 // dimensions)
        self._key_bits = dimensions * self._field.bits
        if self._key_bits < 16:
            raise ValueError("dimensions times bits must be at least 16")
        checked_integer("table_bits", table_bits, 16, 28)
        self._sieve = min(checked_integer("sieve", sieve, 0, 16), self._key_bits - 16)
        self._table_bits = min(table_bits, self._key_bits - self._sieve)
        self._table = np.zeros(2**self._table_bits, np.uint64)
        self._next = Field.of(layout, 32, side)
        if offset not in (-1, 1, 2, 3, 4):
            raise ValueError(f"offset must be -1 or from 1 to 4, not {offset!r}")
        self._offset, self._word_bits = int(offset), layout.bits
        self._counts = empty_tables()
        self._judged = 0
        self._evidence = Evidence(log_p=0.0, detail="No key came twice.")
        self.needs = math.isqrt(MIN_PAIRS << (self._key_bits + self._sieve + 1))

    def update(self, block: Block) -> None:
        key, following = self._field, self._next
        place = (
            self._offset if self._offset < 0 else self._dimensions - 1 + self._offset
        )  # from the key's start
        _compare(
            block.narrow,
            (u64(key.shift), key.mask, u64(key.bits), u64(self._dimensions)),
            (u64(following.shift), u64(following.bits), place),
            (u64(SCATTER << (64 - self._key_bits) & (2**64 - 1)), u64(self._sieve), u64(self._table_bits)),
            self._table,
            self._counts,
        )

    def results(self) -> list[Evidence]:
        pairs = pairs_in(self._counts)
        if pairs != self._judged:
            self._judged, following = pairs, self._next
            where = "the words before" if self._offset < 0 else "the next words"
            if self._offset > 1:
                where = f"the words {self._offset} later"
            if following.bits < self._word_bits:
                where = f"{following} of {where}"
            log_p, statistic, seen = least_uniform(self._counts, where)
            detail = f"Around {pairs:,} pairs of equal {self._dimensions}-tuples of {self._field}, {seen}."
            self._evidence = Evidence(statistic=statistic, log_p=log_p, n=pairs, detail=detail)
        return [self._evidence]


@kernel
def _compare(
    words: NDArray[Any],
    key: tuple[int, int, int, int],
    following: tuple[int, int, int],
    hashing: tuple[int, int, int],
    table: Words,
    counts: Counts,
) -> None:
    """Keys are sifted by vector passes first, so that the table's cache misses can overlap."""
    shift, mask, bits, dimensions = key
    next_shift, next_bits, place = following
    multiplier, sieve, table_bits = hashing
    limit, next_mask, top = ~u64(0) >> sieve, (u64(1) << next_bits) - u64(1), next_bits - u64(16)
    keys, slots, entries = (
        np.empty(_PIECE, np.uint64),
        np.empty(_PIECE, np.uint64),
        np.empty(_PIECE, np.uint64),
    )
    earlier: NDArray[np.uint64] = np.empty(_PIECE, np.uint64)
    span = i64(dimensions)
    end = len(words) - max(span - 1, place)
    for start in range(max(0, -place), end, _PIECE):
        size = min(_PIECE, end - start)
        keys[:] = 0
        for axis in range(span):
            source = words[start + axis :]
            for index in range(size):
                keys[index] = (keys[index] << bits) | ((u64(source[index]) >> shift) & mask)
        successors, kept = words[start + place :], 0
        for group in range(0, size, 64):
            part, chosen = keys[group : min(group + 64, size)], u64(0)
            for index in range(len(part)):
                chosen |= u64(part[index] * multiplier <= limit) << u64(index)
            while chosen:
                index = u64(group) + trailing_zeros(chosen)
                scattered = keys[index] * multiplier << sieve
                tag = (scattered << table_bits >> u64(32)) | u64(1)
                slots[kept] = scattered >> (u64(64) - table_bits)
                entries[kept] = (tag << u64(32)) | ((u64(successors[index]) >> next_shift) & next_mask)
                kept += 1
                chosen &= chosen - u64(1)
        for index in range(kept):
            earlier[index] = table[slots[index]]
            table[slots[index]] = entries[index]
        for index in range(kept):
            old, new = earlier[index], entries[index]
            if old >> u64(32) == new >> u64(32):
                count_pair(counts, new, old, top)
