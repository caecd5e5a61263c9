"""Search for some bits of nearby words whose XOR is biased, then confirm it on fresh data."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import helper, i64, kernel, popcount, u32, u64
from mcvalidate.core.limits import Cost
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.evidence import TOO_SHORT, pictured
from mcvalidate.families.generator.checks.stores import Counts, FirstWords
from mcvalidate.families.generator.checks.views import checked_unit, one_of
from mcvalidate.families.generator.checks.walsh import walsh_hadamard
from mcvalidate.stats import nulls

_FRESH_PER_SAMPLE = 4
_STEPS_A_SECOND = 3e9
_FRESH_PER_COLUMN_SAMPLE = 3
CANDIDATES = 4
MAX_WINDOW_BITS = 24
_MOST_STEPS = 10**11  # about a minute
_COLUMN_STEPS_A_SECOND = 3e8
_PIECE = 2048


@register("check", "sparse-parity")
class SparseParity(FirstWords):
    """The most biased XOR of `terms` bits within a window of `span` bits.

    Every such set that holds one of `anchors` evenly spaced bits of the first word is tried on
    `samples` windows, and each anchor's best on four times as many fresh ones. With `gray`, each bit
    is first XORed with its neighbour, which makes addition act like a noisy XOR.
    Null distribution: every fresh parity has a bit that no earlier one has, so the count is exactly binomial.
    Catches correlated bit pairs and short add-rotate-XOR steps that reach the output. Blind to denser
    masks. Source: linear approximation, after Matsui (1993).
    """

    cause = "Too little mixing per step: a few bits of nearby outputs nearly determine another."
    affects = "Code that uses single bits or small fields of successive outputs. The output is predictable."

    def __init__(
        self,
        layout: Layout,
        terms: int = 3,
        span: int = 256,
        samples: int = 8192,
        anchors: int = 4,
        gray: bool = False,
    ) -> None:
        self._terms, self._bits = checked_integer("terms", terms, 2, 6), layout.bits
        self._width = -(-checked_integer("span", span, 64, 1 << 16) // layout.bits)
        self._samples = checked_integer("samples", samples, 256, 1 << 22) // 256 * 256
        count = min(checked_integer("anchors", anchors, 1, 64), layout.bits)
        self._anchors = np.linspace(0, layout.bits - 1, count).round().astype(int).tolist()
        if not isinstance(gray, bool):
            raise ValueError(f"gray must be true or false, not {gray!r}")
        self._gray = gray
        self.needs = self._samples * (self._width + _FRESH_PER_SAMPLE) + self._width
        places = self._width * layout.bits
        steps = self._samples * (places + count * math.comb(places - 1, terms - 1) / 64)
        copies = 2 if gray else 0
        self.cost = Cost(8 * self.needs * copies + self._samples * places // 8, steps / _STEPS_A_SECOND)
        (self.cost + Cost(8 * self.needs)).checked()
        super().__init__(self.needs)

    def _measure(self, words: Words) -> Evidence:
        searched, n = self._samples * self._width, self._samples * _FRESH_PER_SAMPLE
        coded = words[:searched] ^ (words[:searched] >> u64(1)) if self._gray else words[:searched]
        slices = _bit_slices(coded.reshape(-1, self._width), self._bits)
        candidates = [self._masks(most_biased(slices, anchor, self._terms)) for anchor in self._anchors]
        return _confirmed(words[searched:], n, candidates)

    def _masks(self, places: Counts) -> dict[int, int]:
        masks: dict[int, int] = {}
        for lag, bit in (divmod(place, self._bits) for place in places.tolist()):
            masks[lag] = masks.get(lag, 0) ^ ((3 if self._gray else 1) << bit) % 2**self._bits
        return masks


def _confirmed(fresh: Array, n: int, candidates: Sequence[Mapping[int, int]], what: str = "") -> Evidence:
    """The most biased of some XORs, each a mask for each lag, in `n` windows that no search has seen."""
    trials = []
    for masks in candidates:
        total = np.zeros(n, fresh.dtype)
        for lag, mask in masks.items():
            total ^= fresh[lag:][:n] & fresh.dtype.type(mask)
        trials.append((n - int(np.count_nonzero(np.bitwise_count(total) & 1)), masks))
    even, masks = max(trials, key=lambda trial: abs(2 * trial[0] - n))
    named = ", ".join(f"x[n{f'+{lag}' if lag else ''}] & {mask:#x}" for lag, mask in sorted(masks.items()))
    where = f"Over {what}, the" if what else "The"
    return Evidence(
        statistic=even / n,
        log_p=nulls.best_of(nulls.binomial_test(even, n, 0.5), len(trials)),
        n=n,
        detail=f"{where} bits {named} have even parity in {even / n:.2%} of fresh windows, against 50%.",
        data=pictured("The proportion of even parities", even / n, 0.5),
    )


@kernel
def _bit_slices(windows: Words, bits: int) -> Words:
    """Entry (g, b) holds bit b of each of the 64 windows of group g."""
    count, width = windows.shape
    slices = np.zeros((count // 64, width * bits), np.uint64)
    for window in range(count):
        for lag in range(width):
            word, row = windows[window, lag], slices[window // 64, lag * bits :]
            for bit in range(bits):
                row[bit] |= ((word >> u64(bit)) & u64(1)) << u64(window % 64)
    return slices


@kernel
def most_biased(slices: Words, anchor: int, terms: int) -> Counts:
    """The places of the best set. All but its last are enumerated, and the last is a vector lane."""
    groups, places = slices.shape
    middle = np.arange(terms - 2)
    best, best_distance = np.zeros(terms, np.int64), -1
    odd: NDArray[np.uint64] = np.zeros(places, np.uint64)
    prefix = np.empty(groups, np.uint64)
    while True:
        repeats_anchor = False  # `in` would make every run import numba's array mathematics
        for place in middle:
            repeats_anchor |= place == anchor
        if not repeats_anchor:
            for group in range(groups):
                bits = slices[group, anchor]
                for place in middle:
                    bits ^= slices[group, place]
                prefix[group] = bits
            low = middle[-1] + 1 if terms > 2 else 0
            counts = odd[low:]
            counts[:] = 0
            for group in range(0, groups, 4):
                a, b, c, d = prefix[group], prefix[group + 1], prefix[group + 2], prefix[group + 3]
                w, x = slices[group, low:], slices[group + 1, low:]
                y, z = slices[group + 2, low:], slices[group + 3, low:]
                for last in range(len(counts)):
                    counts[last] += (
                        popcount(w[last] ^ a)
                        + popcount(x[last] ^ b)
                        + popcount(y[last] ^ c)
                        + popcount(z[last] ^ d)
                    )
            for last in range(len(counts)):
                distance = abs(i64(counts[last]) - 32 * groups)
                if distance > best_distance and low + last != anchor:
                    best_distance, best[0], best[terms - 1] = distance, anchor, low + last
                    for index in range(terms - 2):
                        best[index + 1] = middle[index]
        moving = terms - 3
        while moving >= 0 and middle[moving] == places - terms + 1 + moving:
            moving -= 1
        if moving < 0:
            return best
        middle[moving] += 1
        for index in range(moving + 1, terms - 2):
            middle[index] = middle[index - 1] + 1


@register("check", "column-parity")
class ColumnParity(FirstWords):
    """The most biased XOR of any bits in `columns` positions of `rows` successive words.

    Each bit is first XORed with the one below, which makes addition act like a noisy XOR. Every set of
    positions that holds the lowest is tried on `samples` windows, and a Walsh-Hadamard transform tries every
    mask on a set at once. The best four are counted on three times as many fresh windows. With `unit`, the
    words are cut into pieces of so many bits, the "low" or the "high" piece first as `order` says.
    Null distribution: every fresh parity has a bit that no earlier one has, so the count is exactly binomial.
    Catches add-rotate-XOR steps with few rotations, however many bits take part. Blind to masks that are
    spread over more positions. Source: linear approximation, after Matsui (1993).
    """

    cause = "Too little mixing per step: some bits of nearby outputs nearly determine another."
    affects = SparseParity.affects

    def __init__(
        self,
        layout: Layout,
        columns: int = 3,
        rows: int = 6,
        samples: int = 1 << 16,
        unit: int | None = None,
        order: str = "low",
    ) -> None:
        checked_integer("columns", columns, 1, 6)
        self._rows = checked_integer("rows", rows, 2, min(16, MAX_WINDOW_BITS // columns))
        self._samples = checked_integer("samples", samples, 256, 1 << 24)
        unit = checked_unit(unit)
        self._layout, self._unit, self._bits = layout, unit, unit or layout.bits
        self._reversed = one_of("order", order, "low", "high") == "high"
        self._columns, sets = columns, math.comb(self._bits - 1, columns - 1)
        if (steps := sets * (samples + 2 ** (columns * rows))) > _MOST_STEPS:
            raise ValueError("these columns, rows and samples would take too long: lower one of them")
        self.cost = Cost(2 * self._bits * samples + 8 * columns * sets, steps / _COLUMN_STEPS_A_SECOND)
        count = (1 + _FRESH_PER_COLUMN_SAMPLE) * (samples + rows)
        length = -(-count * self._bits // 64) if unit else count
        self.needs = -(-(length + 1) * 64 // layout.bits) if unit else length
        super().__init__(length)

    def _take(self, block: Block) -> Words:
        return block.packed if self._unit else block.words

    def _measure(self, words: Words) -> Evidence:
        items: Array = words.view(f"u{self._bits // 8}") if self._unit else words
        if self._reversed and self._unit:
            items = items.reshape(-1, self._layout.word_bytes * 8 // self._bits)[:, ::-1].ravel()
        searched = self._samples + self._rows - 1
        if len(items) < 2 * searched:
            return TOO_SHORT
        coded = items[:searched] ^ (items[:searched] << 1)
        histories = np.empty((self._bits, self._samples), np.uint8 if self._rows <= 8 else np.uint16)
        for column, history in enumerate(histories):
            _history((coded >> column).astype(np.uint8) & 1, self._rows, history)
        others = itertools.combinations(range(1, self._bits), self._columns - 1)
        flat = itertools.chain.from_iterable((0, *rest) for rest in others)
        sets = np.fromiter(flat, np.int64).reshape(-1, self._columns)
        sizes, masks = best_masks(histories, sets, self._rows)
        best = np.argsort(-sizes, kind="stable")[:CANDIDATES]
        candidates = [self._masks(sets[index].tolist(), int(masks[index])) for index in best]
        fresh = items[searched:]
        what = f"{self._bits}-bit pieces x{', the highest of a word first' if self._reversed else ''}"
        return _confirmed(fresh, len(fresh) - self._rows + 1, candidates, what if self._unit else "")

    def _masks(self, columns: list[int], mask: int) -> dict[int, int]:
        """By lag, and on the words' own bits."""
        masks = dict.fromkeys(range(self._rows), 0)
        for (number, column), lag in itertools.product(enumerate(columns), range(self._rows)):
            if mask >> (number * self._rows + lag) & 1:
                masks[lag] ^= 3 << column >> 1
        return {lag: bits for lag, bits in masks.items() if bits}


@kernel
def _history(bits: NDArray[np.uint8], rows: int, out: Array) -> None:
    """Each window's bits of one position, the earliest lowest."""
    out[:] = 0
    for lag in range(rows):
        source = bits[lag:]
        for index in range(len(out)):
            out[index] |= u32(source[index]) << u32(lag)


@kernel
def best_masks(histories: Array, sets: Counts, rows: int) -> tuple[Counts, Counts]:
    """For each set of positions, the largest sum of signs under any mask, and that mask.

    Counts have 8 bits and sums 16, to stay in the cache. Only a gross bias makes one wrap round, which can
    cost a candidate but never make a failure.
    """
    samples, size = histories.shape[1], 1 << sets.shape[1] * rows
    counts, sums, cells = np.empty(size, np.int8), np.empty(size, np.int16), np.empty(_PIECE, np.uint32)
    sizes, masks = np.zeros(len(sets), np.int64), np.zeros(len(sets), np.int64)
    for number in range(len(sets)):
        counts[:] = -(samples // size)  # centred, which changes only the sum for no mask
        for start in range(0, samples, _PIECE):
            length = min(_PIECE, samples - start)
            cells[:] = 0
            for place in range(sets.shape[1]):
                source, shift = histories[sets[number, place], start:], u32(place * rows)
                for index in range(length):
                    cells[index] |= u32(u32(source[index]) << shift)
            for index in range(length):
                counts[cells[index]] += 1
        for index in range(size):
            sums[index] = counts[index]
        walsh_hadamard(sums)
        sums[0] = highest = lowest = np.int16(0)
        for index in range(size):
            highest, lowest = max(highest, sums[index]), min(lowest, sums[index])
        furthest = highest if highest >= -np.int64(lowest) else lowest
        sizes[number], masks[number] = abs(np.int64(furthest)), _place_of(sums, furthest)
    return sizes, masks


@helper
def _place_of(sums: NDArray[np.int16], value: Any) -> Any:
    """The last place that has it, and never 0, which is no mask."""
    place = np.int32(1)
    for index in range(len(sums)):
        place = max(place, np.int32(index) if sums[index] == value else np.int32(0))
    return place
