"""Where the stream repeats a key by chance, are the differences between the words around it uniform?"""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import helper, i64, kernel, trailing_zeros, u32, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.collisions import SCATTER
from mcvalidate.families.generator.checks.stores import Counts
from mcvalidate.families.generator.checks.views import Field, one_of
from mcvalidate.families.generator.checks.walsh import most_biased_mask
from mcvalidate.stats import nulls

Finding = tuple[float, float, str]  # the log of a p-value, a statistic, and what was seen
CELLS = 1 << 16
MIN_PAIRS = 16
_KINDS = ("XOR", "difference")
_PARTS = ("low halves", "high halves", "low bytes of both halves", "high bytes of both halves")
_PIECE = 1024
_MOST_ROWS = 1 << 15
_MOST_KEPT = 1 << 26  # pieces
_COLUMNS_AT_ONCE = 14  # with their two neighbours, one cache line of each row
_SCATTER_32 = u32(0x9E3779B1)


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
        self._counts = _empty_tables()
        self._judged = 0
        self._evidence = Evidence(log_p=0.0, detail="No key came twice.")
        self.needs = math.isqrt(MIN_PAIRS << (self._key_bits + self._sieve + 1))

    def update(self, block: Block) -> None:
        key, following = self._field, self._next
        place = self._offset + (self._dimensions - 1 if self._offset > 0 else 0)  # from the key's start
        _compare_successors(
            block.narrow,
            (u64(key.shift), key.mask, u64(key.bits), u64(self._dimensions)),
            (u64(following.shift), u64(following.bits), place),
            (u64(SCATTER << (64 - self._key_bits) & (2**64 - 1)), u64(self._sieve), u64(self._table_bits)),
            self._table,
            self._counts,
        )

    def results(self) -> list[Evidence]:
        pairs = _pairs_in(self._counts)
        if pairs != self._judged:
            self._judged, following = pairs, self._next
            where = "the words before" if self._offset < 0 else "the next words"
            if self._offset > 1:
                where = f"the words {self._offset} later"
            if following.bits < self._word_bits:
                where = f"{following} of {where}"
            log_p, statistic, seen = _least_uniform(self._counts, where)
            detail = f"Around {pairs:,} pairs of equal {self._dimensions}-tuples of {self._field}, {seen}."
            self._evidence = Evidence(statistic=statistic, log_p=log_p, n=pairs, detail=detail)
        return [self._evidence]


@kernel
def _compare_successors(
    words: Array,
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
    keys, slots = np.empty(_PIECE, np.uint64), np.empty(_PIECE, np.uint64)
    entries, earlier = np.empty(_PIECE, np.uint64), np.empty(_PIECE, np.uint64)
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
                _count_pair(counts, new, old, top)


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
    affects = Successors.affects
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
        self._tables = _empty_tables(2)  # of the pieces before, and of those after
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
        tables = self._tables.copy() if _pairs_in(self._tables[0]) else _empty_tables(2)
        self._compare_into(tables)
        if not (pairs := _pairs_in(tables[0])):
            return [Evidence(log_p=0.0, detail="No key came twice at the same place in the period.")]
        log_p, statistic, seen = min(map(_least_uniform, tables, ("the pieces before", "the pieces after")))
        in_part = f"whose halves agree in their {self._side} {self._bits} bits"
        pieces = f"32-bit pieces {'that are equal' if self._bits == 16 else in_part}"
        detail = f"Around {pairs:,} pairs of {pieces}, a multiple of {self._period:,} apart, {seen}."
        return [Evidence(statistic=statistic, log_p=nulls.best_of(log_p, 2), n=pairs, detail=detail)]

    def _compare_into(self, tables: Counts) -> None:
        rows = (self._position + self._period - self._kept.shape[1]) // self._period  # that are complete
        if rows > 1:
            _compare_rows(self._kept[:rows], u32(self._mask), rows.bit_length() + 1, tables[0], tables[1])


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
def _compare_rows(kept: NDArray[np.uint32], mask: int, slot_bits: int, before: Counts, after: Counts) -> None:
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
                slots[row] = u32(own[row] * _SCATTER_32) >> u32(32 - slot_bits)
            for row in range(rows):
                earlier = table[slots[row]]
                table[slots[row]] = row
                if own[earlier] == own[row] and earlier < row:
                    _count_pair(before, u64(kept[row, at - 1]), u64(kept[earlier, at - 1]), u64(16))
                    _count_pair(after, u64(kept[row, at + 1]), u64(kept[earlier, at + 1]), u64(16))


def _empty_tables(*sets: int) -> Counts:
    """Counts by kind of difference, by part of the word, and by value."""
    return np.zeros((*sets, len(_KINDS), len(_PARTS), CELLS), np.int64)


@helper
def _count_pair(tables: Counts, first: int, second: int, high_shift: int) -> None:
    """The halves have 16 bits. They overlap in a word of fewer than 32, and each part is still uniform."""
    mask, byte, eight = u64(CELLS - 1), u64(255), u64(8)
    for kind in range(2):
        if kind:
            low, high = (first - second) & mask, ((first >> high_shift) - (second >> high_shift)) & mask
        else:
            low, high = (first ^ second) & mask, ((first ^ second) >> high_shift) & mask
        tables[kind, 0, low] += 1
        tables[kind, 1, high] += 1
        tables[kind, 2, (low & byte) | (high & byte) << eight] += 1
        tables[kind, 3, low >> eight | (high >> eight) << eight] += 1


def _pairs_in(tables: Counts) -> int:
    return int(tables[0, 0].sum())


def _least_uniform(tables: Counts, words: str) -> Finding:
    """The strongest finding in any table, allowing for the search. `words` names what was compared."""
    pairs, found = _pairs_in(tables), []
    for kind, parts in zip(_KINDS, tables, strict=True):
        for part, counts in zip(_PARTS, parts, strict=True):
            what = f"the {kind} of the {part} of {words}"
            spectrum = _mask if kind == "XOR" else _harmonic
            found += [test(counts, pairs, what) for test in (_commonest, _distinct, spectrum)]
    log_p, statistic, seen = min(found)
    return nulls.best_of(log_p, len(found)), statistic, seen


def _commonest(counts: Counts, pairs: int, what: str) -> Finding:
    value = int(np.argmax(counts))
    seen = f"{what} is {value:#x} in {counts[value]:,}, against {pairs / CELLS:.2g} expected"
    log_p = nulls.binomial_tails(int(counts[value]), pairs, 1 / CELLS)[1]
    return nulls.best_of(log_p, CELLS), int(counts[value]), seen


def _distinct(counts: Counts, pairs: int, what: str) -> Finding:
    """Too few distinct values. The empty cells are a sum of independent Bernoulli variables, so Bennett's
    inequality holds for them.
    """
    distinct, log_empty = int(np.count_nonzero(counts)), pairs * math.log1p(-1 / CELLS)
    empty, mean = math.exp(log_empty), -CELLS * math.expm1(log_empty)
    together = math.expm1(pairs * math.log1p(-1 / (CELLS - 1) ** 2))
    variance = max(mean * empty + CELLS * (CELLS - 1) * empty**2 * together, 1e-9)
    short = max(mean - distinct, 0.0)
    log_p = short - (variance + short) * math.log1p(short / variance)
    return log_p, distinct, f"{what} takes {distinct:,} values, against {mean:,.0f} expected"


def _mask(counts: Counts, pairs: int, what: str) -> Finding:
    mask, even = most_biased_mask(counts)
    seen = f"{what} has even parity under the mask {mask:#x} in {even / pairs:.2%}, against 50%"
    return nulls.best_of(nulls.binomial_test(even, pairs, 0.5), CELLS), even / pairs, seen


def _harmonic(counts: Counts, pairs: int, what: str) -> Finding:
    # Frequencies whose phases take only 2 or 4 values have a heavier tail; the masks cover those.
    sizes = np.abs(np.fft.rfft(counts))
    sizes[:: CELLS // 4] = 0
    frequency = int(np.argmax(sizes))
    size = float(sizes[frequency]) / pairs
    usual = 3 / pairs**0.5
    seen = f"{what} has a harmonic of size {size:.2g} at frequency {frequency}, against about {usual:.1g}"
    return nulls.best_of(-pairs * size**2, CELLS), size, seen
