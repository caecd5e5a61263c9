"""The furthest that sums of fair signs stray, in windows of every size and place."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import i64, kernel, u64
from mcvalidate.stats import nulls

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
    """A cell holds, for each series, the ones less the zeros among at most `bits` fair bits.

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

    def _used(self) -> NDArray[Any]:
        return self._levels[self._levels["cells"] > 0]

    def _tries(self, level: int) -> int:
        return 2 * self._series * int(self._levels[level]["cells"]) * len(self._used())


@kernel
def _climb(
    cells: NDArray[np.int32], levels: NDArray[Any], last: NDArray[np.int32], totals: NDArray[Any]
) -> None:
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
