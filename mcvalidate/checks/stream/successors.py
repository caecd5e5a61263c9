"""When the stream repeats a pattern by chance, is what follows related to what followed before?"""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.checks.stream.collisions import SCATTER
from mcvalidate.checks.stream.fields import Counts, Field
from mcvalidate.checks.stream.walsh import most_biased_mask
from mcvalidate.core import nulls
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import i64, kernel, trailing_zeros, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer

CELLS = 1 << 16
MIN_PAIRS = 16
_PIECE = 1024
_KINDS = ("XOR", "difference")


@register("check", "successors")
class Successors:
    """Compares the words that follow two equal keys. A key joins `bits` from each of `dimensions` words.

    A table of 2^`table_bits` slots remembers what followed a scattered 1 in 2^`sieve` of the keys.
    Equal keys mean nearly equal states if the state is small or slow to mix, and then the successors
    are close too. Statistics, on 16-bit parts of their XOR and difference: the commonest value, the
    most biased mask, the strongest harmonic. Null law: the later successor is fresh whatever the past,
    so these are independent and uniform; exact binomial tails and Rayleigh's bound, with Bonferroni's.
    Catches states up to about twice the key, however they are scrambled. Blind to well-mixed large ones.
    Source: a differential (Biham and Shamir, 1991) whose pairs come from the birthday paradox.
    """

    cause = "The state is small or mixes slowly, so equal outputs come from nearly equal states."
    affects = "Long simulations: distant parts of the stream echo each other, which narrows their error bars."

    def __init__(
        self,
        layout: Layout,
        dimensions: int = 1,
        bits: int = 32,
        side: str = "low",
        table_bits: int = 21,
        sieve: int = 4,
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
        self._counts = np.zeros((2, 2, CELLS), np.int64)  # by kind, by half, by value
        self._judged = 0
        self._evidence = Evidence(log_p=0.0, detail="No key came twice.")
        self.needs = math.isqrt(MIN_PAIRS << (self._key_bits + self._sieve + 1))

    def update(self, block: Block) -> None:
        key, following = self._field, self._next
        _compare(
            block.words,
            (u64(key.shift), key.mask, u64(key.bits), u64(self._dimensions)),
            (u64(following.shift), u64(following.bits)),
            (u64(SCATTER << (64 - self._key_bits) & (2**64 - 1)), u64(self._sieve), u64(self._table_bits)),
            self._table,
            self._counts,
        )

    def results(self) -> list[Evidence]:
        pairs = int(self._counts[0, 0].sum())
        if pairs == self._judged:
            return [self._evidence]
        self._judged, found = pairs, []
        for kind, halves in zip(_KINDS, self._counts, strict=True):
            for low, counts in zip(
                (self._next.shift, self._next.shift + self._next.bits - 16), halves, strict=True
            ):
                what = f"the {kind} of bits {low} to {low + 15} of the next words"
                found += [
                    _commonest(counts, pairs, what),
                    (_mask if kind == "XOR" else _harmonic)(counts, pairs, what),
                ]
        log_p, statistic, seen = min(found)
        self._evidence = Evidence(
            statistic=statistic,
            log_p=nulls.best_of(log_p, len(found) * CELLS),
            n=pairs,
            detail=f"After {pairs:,} pairs of equal {self._dimensions}-tuples of {self._field}, {seen}.",
        )
        return [self._evidence]


def _commonest(counts: Counts, pairs: int, what: str) -> tuple[float, float, str]:
    value = int(np.argmax(counts))
    seen = f"{what} is {value:#x} in {counts[value]:,}, against {pairs / CELLS:.2g} expected"
    return nulls.binomial_tails(int(counts[value]), pairs, 1 / CELLS)[1], int(counts[value]), seen


def _mask(counts: Counts, pairs: int, what: str) -> tuple[float, float, str]:
    mask, even = most_biased_mask(counts)
    seen = f"{what} has even parity under the mask {mask:#x} in {even / pairs:.2%}, against 50%"
    return nulls.binomial_test(even, pairs, 0.5), even / pairs, seen


def _harmonic(counts: Counts, pairs: int, what: str) -> tuple[float, float, str]:
    # Frequencies whose phases take only 2 or 4 values have a heavier tail; the masks cover those.
    sizes = np.abs(np.fft.rfft(counts))
    sizes[:: CELLS // 4] = 0
    frequency = int(np.argmax(sizes))
    size = float(sizes[frequency]) / pairs
    seen = (
        f"{what} has a harmonic of size {size:.2g} at frequency {frequency}, "
        f"against about {3 / pairs**0.5:.1g}"
    )
    return -pairs * size**2, size, seen


@kernel
def _compare(
    words: Words,
    key: tuple[int, int, int, int],
    following: tuple[int, int],
    hashing: tuple[int, int, int],
    table: Words,
    counts: Counts,
) -> None:
    """Keys are sifted by vector passes first, so that the table's cache misses can overlap."""
    shift, mask, bits, dimensions = key
    next_shift, next_bits = following
    multiplier, sieve, table_bits = hashing
    limit, next_mask, top = ~u64(0) >> sieve, (u64(1) << next_bits) - u64(1), next_bits - u64(16)
    keys, slots, entries = (
        np.empty(_PIECE, np.uint64),
        np.empty(_PIECE, np.uint64),
        np.empty(_PIECE, np.uint64),
    )
    earlier: NDArray[np.uint64] = np.empty(_PIECE, np.uint64)
    span = i64(dimensions)
    for start in range(0, len(words) - span, _PIECE):
        size = min(_PIECE, len(words) - span - start)
        keys[:] = 0
        for axis in range(span):
            source = words[start + axis :]
            for index in range(size):
                keys[index] = (keys[index] << bits) | ((source[index] >> shift) & mask)
        successors, kept = words[start + span :], 0
        for group in range(0, size, 64):
            part, chosen = keys[group : min(group + 64, size)], u64(0)
            for index in range(len(part)):
                chosen |= u64(part[index] * multiplier <= limit) << u64(index)
            while chosen:
                index = u64(group) + trailing_zeros(chosen)
                scattered = keys[index] * multiplier << sieve
                tag = (scattered << table_bits >> u64(32)) | u64(1)
                slots[kept] = scattered >> (u64(64) - table_bits)
                entries[kept] = (tag << u64(32)) | ((successors[index] >> next_shift) & next_mask)
                kept += 1
                chosen &= chosen - u64(1)
        for index in range(kept):
            earlier[index] = table[slots[index]]
            table[slots[index]] = entries[index]
        for index in range(kept):
            old, new = earlier[index], entries[index]
            if old >> u64(32) == new >> u64(32):
                for half in range(2):
                    low = top * u64(half)
                    counts[0, half, ((new ^ old) >> low) & u64(CELLS - 1)] += 1
                    counts[1, half, ((new >> low) - (old >> low)) & u64(CELLS - 1)] += 1
