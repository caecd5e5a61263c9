"""Search a few bit positions of several successive words for a biased XOR, then confirm it on fresh data."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import helper, kernel, u32
from mcvalidate.core.limits import Cost
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.evidence import parity_evidence
from mcvalidate.families.generator.checks.fields import Counts, one_of
from mcvalidate.families.generator.checks.solving import FirstWords

FRESH_PER_SAMPLE = 3
CANDIDATES = 4
MAX_WINDOW_BITS = 24
_MOST_STEPS = 10**11  # about a minute
_STEPS_A_SECOND = 3e8
_PIECE = 2048
_IN_CACHE = 1 << 12  # sums that are transformed together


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
    affects = "Code that uses single bits or small fields of successive outputs. The output is predictable."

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
        if unit not in (None, 8, 16, 32):
            raise ValueError(f"unit must be 8, 16 or 32, not {unit!r}")
        self._layout, self._unit, self._bits = layout, unit, int(unit or layout.bits)
        self._reversed = one_of("order", order, "low", "high") == "high"
        self._columns, sets = columns, math.comb(self._bits - 1, columns - 1)
        if (steps := sets * (samples + 2 ** (columns * rows))) > _MOST_STEPS:
            raise ValueError("these columns, rows and samples would take too long: lower one of them")
        self.cost = Cost(2 * self._bits * samples + 8 * columns * sets, steps / _STEPS_A_SECOND)
        count = (1 + FRESH_PER_SAMPLE) * (samples + rows)
        length = -(-count * self._bits // 64) if unit else count
        self.needs = -(-(length + 1) * 64 // layout.bits) if unit else length
        super().__init__(length)

    def _take(self, block: Block) -> Words:
        return block.packed if self._unit else block.words

    def _measure(self, words: Words) -> Evidence:
        items: NDArray[Any] = words.view(f"u{self._bits // 8}") if self._unit else words
        if self._reversed and self._unit:
            items = items.reshape(-1, self._layout.word_bytes * 8 // self._bits)[:, ::-1].ravel()
        searched = self._samples + self._rows - 1
        if len(items) < 2 * searched:
            return Evidence(log_p=None, detail="needs a little more data")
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
        return parity_evidence(fresh, len(fresh) - self._rows + 1, candidates, what if self._unit else "")

    def _masks(self, columns: list[int], mask: int) -> dict[int, int]:
        """By lag, and on the words' own bits."""
        masks = dict.fromkeys(range(self._rows), 0)
        for (number, column), lag in itertools.product(enumerate(columns), range(self._rows)):
            if mask >> (number * self._rows + lag) & 1:
                masks[lag] ^= 3 << column >> 1
        return {lag: bits for lag, bits in masks.items() if bits}


@kernel
def _history(bits: NDArray[np.uint8], rows: int, out: NDArray[Any]) -> None:
    """Each window's bits of one position, the earliest lowest."""
    out[:] = 0
    for lag in range(rows):
        source = bits[lag:]
        for index in range(len(out)):
            out[index] |= u32(source[index]) << u32(lag)


@kernel
def best_masks(histories: NDArray[Any], sets: Counts, rows: int) -> tuple[Counts, Counts]:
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
        _transform(sums)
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


@helper
def _transform(sums: NDArray[np.int16]) -> None:
    """Walsh-Hadamard, in place: Pease's passes within each stretch that fits the cache, then between them."""
    length = min(len(sums), _IN_CACHE)
    spare, half = np.empty(length, np.int16), length // 2
    for start in range(0, len(sums), length):
        stretch = sums[start : start + length]
        source, target, width, swapped = stretch, spare[:], 1, False
        while width < length:
            added, subtracted = target[:half], target[half:]
            for index in range(half):
                first, second = source[2 * index], source[2 * index + 1]
                added[index], subtracted[index] = first + second, first - second
            source, target, width, swapped = target, source, 2 * width, not swapped
        if swapped:
            for index in range(length):
                stretch[index] = spare[index]
    while length < len(sums):
        for start in range(0, len(sums), 2 * length):
            low, high = sums[start : start + length], sums[start + length : start + 2 * length]
            for index in range(length):
                low[index], high[index] = low[index] + high[index], low[index] - high[index]
        length *= 2
