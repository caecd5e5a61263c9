"""Find the resolution of floats from a sample: the grid that they lie on, or lay on before rounding."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
DOUBLE_BITS = 53
_ROUNDING = 2.0**-51  # room for a few roundings, as in a sum of quotients
_MAX_DENOMINATOR = 2**46
_MAX_DECIMAL_CELLS = 10**12  # beyond this a double cannot tell which side of a tie it is on
_WITNESSES = 24
_HALF_UP = 0.5005  # ties are common where small values were printed with more decimals
_CONVINCING = 20.0  # log likelihood ratio


@dataclass(frozen=True)
class Grid:
    """A value from 0 to 1 lies in cell `floor(value * cells + offset)`."""

    cells: int
    offset: float
    words: str
    single: bool = False  # round to single precision first
    finer: int = 0  # the grid before rounding, if cells hold unequal numbers of its points
    significant: bool = False  # smaller values have more decimals

    def cell_of(self, unit: Floats) -> NDArray[np.int64]:
        exact = unit.astype(np.float32).astype(np.float64) if self.single else unit
        return (exact * self.cells + self.offset).astype(np.int64)


def find_grid(sample: Floats, low: float = 0.0, high: float = 1.0) -> Grid:
    width = high - low
    unit, scale = (sample - low) / width, max(abs(low), abs(high)) / width
    if len(np.unique(sample[:1024])) < 2:
        return Grid(2**DOUBLE_BITS, 0.0, f"floats with {DOUBLE_BITS} bits")
    scaled = unit * 2.0**DOUBLE_BITS
    is_single = scale * width < 1e38 and np.array_equal(sample, sample.astype(np.float32))
    if np.array_equal(scaled, np.floor(scaled)) and (scale == 1 or math.frexp(width)[0] == 0.5):
        # Differences, so that cell midpoints such as (x + 0.5) / 2^32 count as the cells.
        varying = int(np.bitwise_or.reduce(scaled.astype(np.int64) - int(scaled[0])))
        bits = max(1, DOUBLE_BITS - ((varying & -varying).bit_length() - 1))
        if bits <= 24 or not is_single:
            return Grid(2**bits, 0.0, f"floats with {bits} bits")
    if is_single:
        # Rounding ties to even biases the 24th bit. In another range, cells hold unequal numbers of floats.
        bits = 23 if (low, high) == (0, 1) else max(1, 12 - math.floor(math.log2(scale) + 1))
        words = f"floats rounded to single precision, whose leading {bits} bits are judged"
        return _coarser(unit, scale * 2.0**-24) or Grid(2**bits, 0.0, words)
    places = _places(sample)
    half = 0.0 if places is None else 0.5 * 10.0**-places / width
    coarser = _coarser(unit, half + scale * _ROUNDING)
    # A point is always printed alike. Tenths lie near eighths, but two of them share one.
    if coarser and (not half or len(np.unique(coarser.cell_of(unit))) == len(np.unique(unit))):
        return coarser
    if (low, high) == (0, 1) and _printed_singles(sample, places):
        return replace(find_grid(sample.astype(np.float32).astype(np.float64)), single=True)
    if places is not None and 2 <= (cells := round(0.5 / half)) <= _MAX_DECIMAL_CELLS / scale:
        return _decimal(unit, cells, places)
    bits = min(32, max(1, 40 - math.ceil(math.log2(scale))))
    return Grid(2**bits, 0.0, f"floats on no grid, whose leading {bits} bits are judged")


def points_within(unit: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """The first point of the finer grid that rounds to each value, and how many do."""

    def first_beyond(side: int) -> Floats:
        # Below 0.1 significant digits give one more decimal, and 0.1 itself has it on one side.
        cells = np.where(grid.significant & (unit * (1 + side * 1e-13) < 0.1), 10.0, 1.0) * grid.cells
        cell = np.rint(unit * cells) + (side > 0)
        point = np.ceil((cell - 0.5) * grid.finer / cells) - 1
        for _ in range(2):
            point += np.rint(point / grid.finer * cells) < cell
        return point

    start, stop = first_beyond(-1), first_beyond(1)
    exact = grid.significant & (unit <= 0.01)  # two more decimals tell all the points apart
    return np.where(exact, np.rint(unit * grid.finer), start), np.where(exact, 1, stop - start)


def _places(sample: Floats) -> int | None:
    """The decimals of the largest values. With significant digits, smaller ones have more."""
    sizes = np.abs(sample)
    decade = math.floor(math.log10(max(np.quantile(sizes, 0.99) * (1 - 1e-9), 1e-200)))
    largest = sample[sizes >= 10.0**decade]
    for places in range(max(0, -decade), min(15 - decade, 23)):
        if np.array_equal(np.rint(largest * 10.0**places) / 10.0**places, largest):
            return places
    return None


def _printed_singles(sample: Floats, places: int | None) -> bool:
    """Whether these are single-precision floats, printed with enough digits to get them back."""
    if places is not None and places < 8:
        return False
    some = sample[:2000]
    singles = some.astype(np.float32)
    near = np.abs(singles - some).max() <= 0.51 * 10.0 ** -(places or 15)
    return bool(near or np.array_equal(singles.astype(str).astype(np.float64), some))


def _decimal(unit: Floats, cells: int, places: int) -> Grid:
    """Rounding a grid that is only a little finer than the decimals leaves some of them more common."""
    words = f"numbers rounded to {places} decimal{'s' * (places != 1)}"
    significant = cells == 10**places and not _within(unit, cells, 0.01)
    grid = Grid(cells, _HALF_UP, words, significant=significant)
    seen = unit[unit > 0.1] if significant else unit

    def evidence(finer: int, among: Floats) -> float:
        counts = points_within(among, replace(grid, finer=finer))[1]
        return float(np.sum(np.log(np.maximum(counts, 0.01) * cells / finer)))

    powers = range(cells.bit_length(), min(cells.bit_length() + 6, 41))
    scores = {finer: evidence(finer, seen) for bits in powers for finer in (2**bits, 2**bits - 1)}
    best = max(scores, key=scores.__getitem__, default=0)
    if cells == 10**7 and evidence(2**24, seen[seen >= 0.5]) > _CONVINCING > evidence(
        2**24, seen[seen < 0.5]
    ):
        return Grid(10**6, _HALF_UP / 10, f"single-precision {words}, of which 6 are judged")
    # Each of two grids that nearly coincide is evidence for the other, so the best alone counts.
    if best and scores[best] > _CONVINCING:
        return replace(grid, finer=best, words=f"steps of 1/{best:,}, as {words}")
    return grid


def _coarser(unit: Floats, tolerance: float) -> Grid | None:
    """A grid with a point within `tolerance` of every value, if that is more than chance."""
    usual = {2**bits - less for bits in range(2, 47) for less in (0, 1)} | {10**k for k in range(1, 13)}
    for cells in sorted(usual):
        room = cells * tolerance * (1 + 1e-6)
        telling = room < 0.495 and len(unit) * math.log(2 * room) < -_CONVINCING
        if telling and _within(unit[:32], cells, room) and _within(unit, cells, room):
            return Grid(cells, 0.5, f"floats in steps of 1/{cells:,}")
    gaps = unit - unit[0]
    cells = _denominator(gaps, tolerance)
    if 1 < cells <= min(_MAX_DENOMINATOR, 0.125 / tolerance) and _within(gaps, cells, 2 * cells * tolerance):
        on_edge = abs((unit[0] * cells + 0.5) % 1 - 0.5) < 0.25
        return Grid(cells, 0.5 if on_edge else 0.0, f"floats in steps of 1/{cells:,}")
    return None


def _within(values: Floats, cells: int, room: float) -> bool:
    steps = values * cells
    return bool(np.abs(steps - np.rint(steps)).max() <= room)


def _denominator(gaps: Floats, tolerance: float) -> int:
    """The m for which the gaps are all near multiples of 1/m, by simultaneous approximation (LLL)."""
    from flint import fmpz_mat

    witnesses = list(dict.fromkeys(gaps[gaps != 0][:1024].tolist()))[:_WITNESSES]
    scale, size = 2**60, len(witnesses)
    rows = [[round(scale * tolerance) + 1, *(round(gap * scale) for gap in witnesses)]]
    rows += [[scale * (column == row) for column in range(size + 1)] for row in range(1, size + 1)]
    return abs(int(fmpz_mat(rows).lll()[0, 0])) // rows[0][0]
