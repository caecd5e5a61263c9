"""A bias that comes and goes: in all the bits, in one of them, or in how often they change."""

import copy
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block
from mcvalidate.core.jit import i64, kernel, popcount, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.generator.checks.evidence import Fault, Symptom
from mcvalidate.families.generator.checks.health.base import HealthCheck, Pieces
from mcvalidate.families.generator.checks.vectors import COUNTED_WORDS, count_places
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import ruled_out

CELL = 32  # words of up to 64 bits
LANE_CELL = COUNTED_WORDS  # likewise, for each bit apart
_ONES, _FLIPS, _CHANGES = range(3)
_AT_ONCE = 512 * LANE_CELL  # so that the cells stay in the cache
_STATED_LEVEL = 4
_FILLER = np.random.SFC64(0x6D6376).random_raw(LANE_CELL)  # trusted, to complete the last cell

_DRIFT = (
    "A bias that comes and goes: the source's balance drifts with temperature, supply voltage or "
    "interference, or had not settled after power-up."
)
_OTHER_CAUSES = {
    _FLIPS: "For a while the source was sampled too fast, or followed a clock or other interference.",
    _CHANGES: "For a while the words follow a pattern: a counter, a ramp, timestamps or other memory.",
}
_WANDER = f"{_DRIFT} A slow signal that is sampled too fast looks the same."
_ALL_ALONG = "Some bits are biased, or follow their neighbours, all along."
_ONE_BIT = "A bit is stuck or biased for a while: a loose contact, marginal timing or a failing channel."
LEVELS = 19  # so that the sums fit 32 bits
_FEWEST_CELLS = 16  # to tell a stretch from the whole
_LEVEL = [(name, "i8") for name in ("cells", "peak", "peak_at", "peak_series")] + [("energy", "f8")]


@dataclass(frozen=True)
class Peak:
    log_p: float
    series: int
    start: int  # in cells of the lowest level
    cells: int
    excess: int  # of ones over zeros
    is_local: bool  # whether the stream as a whole leans much less that way


class Windows:
    """The furthest that sums of fair signs stray, in windows of every size and place.

    A cell holds, for each series, the ones less the zeros among at most `bits` fair bits.
    Each level's cells are pairs of those below, and any two neighbours at a level are a window.
    """

    def __init__(self, series: int, bits: int) -> None:
        self._series, self._bits = series, bits
        self._levels = np.zeros(LEVELS, _LEVEL)
        self._last = np.zeros((LEVELS, series), np.int32)
        self._totals = np.zeros(series, np.int64)  # of the top level

    def add(self, cells: NDArray[np.int32]) -> None:
        """It overwrites `cells`."""
        _climb(cells, self._levels, self._last, self._totals)

    def peak(self) -> Peak:
        """By Hoeffding's bound. The levels share the p-value equally, and so do a level's windows."""
        peaks = [Peak(0.0, 0, 0, 0, 0, False)]
        read = int(self._levels[0]["cells"])
        unpaired = self._last[:-1][self._levels["cells"][:-1] % 2 == 1]
        totals = self._totals + unpaired.sum(axis=0)
        for level, state in enumerate(self._used()):
            excess, series, end = int(state["peak"]), int(state["peak_series"]), int(state["peak_at"]) + 1
            log_p = nulls.best_of(-(excess**2) / (4 * self._bits << level), self._tries(level))
            start, cells = max(end - 2, 0) << level, min(end, 2) << level
            overall = int(totals[series]) / read
            is_local = read >= _FEWEST_CELLS and overall * cells * excess < 0.75 * excess**2
            peaks.append(Peak(log_p, series, start, cells, excess, is_local))
        return min(peaks, key=lambda peak: peak.log_p)

    def wander(self) -> tuple[float, int, float]:
        """The level at which the first series' squares are largest: log p, the cells in one, and their ratio
        to what is expected. The sums are sub-Gaussian, so Chernoff's bound for χ² holds for them.
        """
        found = [(0.0, 1, 1.0)]
        for level, state in enumerate(used := self._used()):
            ratio = float(state["energy"]) / int(state["cells"]) / (self._bits << level)
            log_p = -int(state["cells"]) * (ratio - 1 - math.log(ratio)) / 2 if ratio > 1 else 0.0
            found.append((nulls.best_of(log_p, len(used)), 1 << level, ratio))
        return min(found, key=lambda item: item[0])

    def telling_excess(self, level: int, log_alpha: float) -> float:
        """What a window at this level must reach to be significant."""
        return math.sqrt((4 * self._bits << level) * (math.log(self._tries(level)) - log_alpha))

    def _used(self) -> Array:
        return self._levels[self._levels["cells"] > 0]

    def _tries(self, level: int) -> int:
        return 2 * self._series * int(self._levels[level]["cells"]) * len(self._used())


@register("check", "local-bias")
class LocalBias(HealthCheck):
    """The stretch that is furthest from fair, in windows of 512 bytes to 128 MiB that overlap by half.

    It counts the ones, the changes between neighbouring bits, the bits that differ from those 8 bytes
    earlier, and from 2 KiB on, the ones at each of 64 places. It also sums the squared excess of ones at each
    size. Null distributions: Hoeffding's bound with the union bound over the windows, and Chernoff's for the
    squares. Catches drift, bursts of interference, a bit that sticks for a while, and counters. Blind to a
    flaw that keeps all of these counts even. Source: the adaptive proportion test of NIST SP 800-90B, 4.4.2;
    Hoeffding (1963).
    """

    affects = "Whatever draws on that stretch: it holds less entropy than the average suggests."

    def _begin(self) -> None:
        in_bytes = self._layout.in_bytes
        self._bits = 64 if in_bytes else self._layout.bits
        self._per_word = 8 if in_bytes else self._layout.values_per_word  # symbols
        self._pieces = Pieces(8 * LANE_CELL, 8, np.uint8, skip=8 * self._start // self._per_word)
        places = np.arange(64).reshape(8, 8).T.ravel()
        self._full = np.where(places < self._bits, LANE_CELL, 0).astype(np.int32)
        self._windows = Windows(3, CELL * self._bits), Windows(64, LANE_CELL)

    def _feed(self, block: Block) -> None:
        data = block.symbols if self._layout.in_bytes else np.ascontiguousarray(block.words).view(np.uint8)
        for _, pieces in self._pieces.cut(data):
            self._add(np.require(pieces.view("<u8"), np.uint64, ["A", "W"]), *self._windows)

    def _add(self, words: Words, sums: Windows, lanes: Windows) -> None:
        for start in range(1, len(words), _AT_ONCE):
            sums.add(_count_sums(words[start - 1 : start + _AT_ONCE], self._bits, CELL))
            lanes.add(_count_lanes(words[start : start + _AT_ONCE], self._full))

    def results(self) -> list[Evidence]:
        sums, lanes = self._windows
        if len(rest := self._pieces.rest) > 8:
            sums, lanes = copy.deepcopy(self._windows)
            words = np.append(np.uint64(0), _FILLER >> u64(64 - self._bits))
            words.view(np.uint8)[: len(rest)] = rest
            self._add(words, sums, lanes)
        return [self._of_sums(sums), self._of_lanes(lanes.peak()), self._wander(sums)]

    def _of_sums(self, sums: Windows) -> Evidence:
        peak = sums.peak()
        bits = peak.cells * CELL * (self._bits - 1 if peak.series == _FLIPS else self._bits)
        rate = f"{_proportion(peak.excess, bits):.2%}"
        seen = {
            _ONES: f"{rate} of the bits are set",
            _FLIPS: f"neighbouring bits differ {rate} of the time",
            _CHANGES: f"{rate} of the bits differ from those {self._ruler.amount(self._per_word)} earlier",
        }
        return self._of_peak("stretch", peak, CELL, seen[peak.series], _OTHER_CAUSES.get(peak.series, _DRIFT))

    def _of_lanes(self, peak: Peak) -> Evidence:
        layout = self._layout
        place, byte = divmod(peak.series, 8)
        if layout.in_bytes and layout.big_endian:
            byte = 7 - byte
        bit = (8 * byte + place) % layout.value_bits
        rate = _proportion(peak.excess, peak.cells * LANE_CELL)
        among = "" if layout.value_bits == self._bits else " in some of the values"
        seen = f"bit {bit} (0 is the lowest) is set {rate:.2%} of the time{among}"
        return self._of_peak("bit", peak, LANE_CELL, seen, _ONE_BIT)

    def _of_peak(self, label: str, peak: Peak, cell: int, seen: str, cause: str) -> Evidence:
        start = min(self._start + peak.start * cell * self._per_word, self._n)
        length = min(peak.cells * cell * self._per_word, self._n - start)
        detail = f"In the {self._ruler.amount(length)} from {self._ruler.place(start)}, {seen}, against 50%."
        if not peak.cells:
            detail = "No stretch is further from fair than chance allows."
        stretches, cause = [(start, length)] if peak.cells else [], cause if peak.is_local else _ALL_ALONG
        found = self._evidence(
            abs(peak.excess), peak.log_p, stretches, label=label, detail=detail, cause=cause
        )
        return Symptom.of(found, Fault.PASSING_BIAS, -peak.log_p) if peak.is_local else found

    def _wander(self, sums: Windows) -> Evidence:
        log_p, cells, ratio = sums.wander()
        detail = (
            f"From one stretch of {self._ruler.amount(cells * CELL * self._per_word)} to the next, "
            f"the proportion of ones has {ratio:.3g} times the variance that chance gives it."
        )
        whole = [(self._start, self._n - self._start)]
        found = self._evidence(ratio, log_p, whole, label="wander", detail=detail, cause=_WANDER)
        return Symptom.of(found, Fault.PASSING_BIAS, -log_p)

    def _ruled_out(self, log_alpha: float) -> list[Bound]:
        """Any stretch of three cells holds a whole window."""
        sums, lanes = self._windows
        stuck = 3 * LANE_CELL * self._per_word
        biased = 3 * (CELL << _STATED_LEVEL) * self._per_word
        if self._layout.has_filler or self._layout.filler_reach or self._start + biased > self._n:
            return []
        bits = 2 * (CELL << _STATED_LEVEL) * self._bits
        bias = (sums.telling_excess(_STATED_LEVEL, log_alpha) + 2.33 * math.sqrt(bits)) / (2 * bits)
        after = lasts = f" that lasts {self._ruler.amount(biased)}"
        if lanes.telling_excess(0, log_alpha) < 2 * LANE_CELL:
            after += f", or a bit that is stuck for {self._ruler.amount(stuck)}"
        return [ruled_out(f"a bias{lasts}", bias, "a bias of", after)]


def _proportion(excess: int, bits: int) -> float:
    return 0.5 + excess / (2 * max(bits, 1))


@kernel
def _count_sums(words: Words, bits: int, cell: int) -> NDArray[np.int32]:
    """The cells of all words but the first. Were `cell` a constant, its loop would not be vectorised."""
    counts = np.empty((len(words) - 1) // cell, np.uint64)
    inner = (u64(1) << u64(bits - 1)) - u64(1)
    for number in range(len(counts)):
        first, packed = u64(number * cell), u64(0)
        for index in range(cell):  # three counts in one word, so that one sum across a vector gives them all
            word = words[first + u64(index + 1)]
            flips = popcount((word ^ (word >> u64(1))) & inner)
            changes = popcount(word ^ words[first + u64(index)])
            packed += popcount(word) + (flips << u64(16)) + (changes << u64(32))
        counts[number] = packed
    sums = np.empty((len(counts), 3), np.int32)
    for number, packed in enumerate(counts):
        sums[number, _ONES] = 2 * i64(packed & u64(0xFFFF)) - cell * bits
        sums[number, _FLIPS] = 2 * i64((packed >> u64(16)) & u64(0xFFFF)) - cell * (bits - 1)
        sums[number, _CHANGES] = 2 * i64(packed >> u64(32)) - cell * bits
    return sums


@kernel
def _count_lanes(words: Words, full: NDArray[np.int32]) -> NDArray[np.int32]:
    """Series 8 i + j is bit i of byte j. `full` has the bits in a cell of each, or 0 if it is unused."""
    lanes = np.empty((len(words) // LANE_CELL, len(full)), np.int32)
    counters = np.empty(8 * len(lanes), np.uint64)
    for number in range(len(lanes)):
        count_places(words, number * LANE_CELL, counters, 8 * number)
    counts = counters.view(np.uint8)
    for number in range(len(lanes)):
        for series in range(len(full)):
            lanes[number, series] = 2 * np.int32(counts[u64(64 * number + series)]) - full[series]
    return lanes


@kernel
def _climb(cells: NDArray[np.int32], levels: Array, last: NDArray[np.int32], totals: Array) -> None:
    count, width = cells.shape
    flat, sums = cells.reshape(-1), np.empty(cells.size, np.int32)
    for level in range(LEVELS):
        if not count:
            return
        state, size = levels[level], count * width
        for series in range(width):
            sums[series] = last[level, series] + flat[series]
            last[level, series] = flat[size - width + series]
        earlier, later, rest = flat[: size - width], flat[width:size], sums[width:size]
        for index in range(len(rest)):
            rest[index] = earlier[index] + later[index]
        highest = lowest = np.int32(0)
        for index in range(size):
            highest, lowest = max(highest, sums[index]), min(lowest, sums[index])
        furthest = max(i64(highest), -i64(lowest))
        if furthest > abs(state.peak):
            index = 0
            while abs(sums[index]) != furthest:
                index += 1
            state.peak, state.peak_at = sums[index], state.cells + index // width
            state.peak_series = index % width
        energy = state.energy
        for row in range(count):
            energy += float(cells[row, 0]) ** 2
        state.energy = energy
        if level == LEVELS - 1:
            for row in range(count):
                for series in range(width):
                    totals[series] += cells[row, series]
        first = 1 - state.cells % 2  # the window that ends here is a cell of the next level
        state.cells += count
        count = (count - first + 1) // 2
        for row in range(count):
            for series in range(width):
                cells[row, series] = sums[u64((first + 2 * row) * width + series)]
