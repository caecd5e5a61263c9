"""Guess the grid that floats lie on, or lay on before rounding. `rounding.py` tests the guess."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcvalidate.sources.rounding import OFF_GRID_BITS, Floats

DOUBLE_BITS, SINGLE_BITS = 53, 24
_FEW_BITS = 16  # significant ones, as in half precision and bfloat16
_WHOLE_WORD = {DOUBLE_BITS: 32, SINGLE_BITS: 16}  # up to these widths, a grid is taken as the generator's
_FEWEST_STEPS = 100
_NEARLY = 2.0**-12  # what a constant of four digits may leave out of the range
_ROUNDING = 2.0**-51  # room for a few roundings, as in a sum of quotients
_MAX_DENOMINATOR = 2**46
_MAX_DECIMAL_CELLS = 10**12  # beyond this a double cannot tell which side of a tie it is on
_GAPS = 24  # from which a denominator is sought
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
    phase: float = 0.0  # of those points: a half for midpoints, as in (x + 0.5) / 2^32
    significant: bool = False  # smaller values have more decimals
    steps: float = 0.0  # from 0 to 1, in place of `cells`, if they are not a whole number
    precision: int = 0  # significant bits, if so few that each value must be spread over its interval
    spread: float = 0.0  # likewise half the last decimal, if the range does not end on one
    paired: bool = False  # each cell holds two steps
    inexact: int = 0  # bits at which to look for rounding error, if arithmetic may have left some
    is_word: bool = False  # exact multiples of 2^-k, with bits to spare in their type

    @property
    def needs_filler(self) -> bool:
        return bool(self.finer or self.precision or self.spread)

    def cell_of(self, unit: Floats) -> NDArray[np.int64]:
        exact = unit.astype(np.float32).astype(np.float64) if self.single else unit
        return (exact * (self.steps or self.cells) + self.offset).astype(np.int64)


def find_grid(sample: Floats, low: float = 0.0, high: float = 1.0, precision: int = DOUBLE_BITS) -> Grid:
    """`precision` is that of the type that the values came in."""
    unit = (sample - low) / (high - low)
    if len(np.unique(unit[:1024])) < 2:
        return Grid(2**DOUBLE_BITS, 0.0, f"floats with {DOUBLE_BITS} bits", is_word=True)
    if np.isin(unit, (0, 1)).all():
        return Grid(1, 0.5, "floats with two values")
    grid = _find_grid(sample, low, high, precision)
    if grid.steps and abs((places := math.log10(grid.steps / (high - low))) - round(places)) < 1e-4:
        return _cut_decimals(high - low, round(places))
    if grid.inexact:
        return grid
    # A decimal constant, such as 3.0517e-5, leaves values on every 30,517th step of a decimal grid.
    cells = grid.cell_of(unit)
    if (stride := int(np.gcd.reduce(cells - cells[0]))) > 1:
        if grid.cells % stride == 0 and grid.offset and not grid.steps:
            return _whole(unit, grid.cells // stride)
        if scaled := _scaled(unit, (grid.steps or grid.cells) / stride):
            return scaled
    return grid


def rounding_error(sample: Floats, end: float) -> float:
    """How far beyond an end of the range rounding may have taken a value."""
    if (end * 256).is_integer() or not (sample := sample[np.isfinite(sample)]).any():
        return 0.0
    used, places = _significant_bits(sample), _places(sample)
    largest = float(np.abs(sample).max())
    if places is None and used <= SINGLE_BITS and largest < 1e38:  # decimals, held in a narrow type
        narrow = sample[:1024].astype("f2" if used <= 11 and largest < 6e4 else "f4")
        places = _places(narrow.astype(str).astype(float))
    binary = largest * 2.0 ** (1 - max(used, 8))
    return binary + (0.0 if places is None else 0.5 * 10.0**-places)


def _find_grid(sample: Floats, low: float, high: float, precision: int) -> Grid:
    width, largest = high - low, max(abs(low), abs(high))
    unit, scale = (sample - low) / width, largest / width
    used = _significant_bits(sample)
    is_single = used <= SINGLE_BITS
    precision = min(precision, SINGLE_BITS if is_single else DOUBLE_BITS)

    def resolved(significant: int) -> int:
        """The bits of the range that so many significant bits tell apart, even among the largest values."""
        return max(1, math.floor(math.log2(width)) + significant - math.ceil(math.log2(largest)))

    scaled, places = unit * 2.0**DOUBLE_BITS, None if is_single else _places(sample)
    if np.array_equal(scaled, np.floor(scaled)) and (scale == 1 or math.frexp(width)[0] == 0.5):
        # Differences, so that cell midpoints such as (x + 0.5) / 2^32 count as the cells.
        bits = DOUBLE_BITS - _trailing_zeros(scaled.astype(np.int64) - int(scaled[0]))
        if bits == 0:
            return Grid(1, 0.5, "floats with two values")
        decimal = places is not None and width * 10**places < 2**bits
        if not decimal and (not is_single or bits <= max(resolved(used), SINGLE_BITS if used > 22 else 0)):
            return _binary(unit, bits, resolved(precision), precision, scale)
    # A grid that is finer than the floats themselves is their own, and only the smallest reach it.
    finest = width * 2.0 ** (used - math.ceil(math.log2(largest)))
    for significant in (SINGLE_BITS, used)[: is_single + (used <= _FEW_BITS)]:
        if (coarser := _before_rounding(unit, scale, significant)) and coarser.cells <= finest:
            return coarser
    if used <= _FEW_BITS:
        bits, words = resolved(used), f"floats with {used} significant bits"
        # Rounding to the nearest reaches the top of the range. Truncation does not, and needs no filler.
        aligned = low == 0 and math.frexp(high)[0] == 0.5
        if aligned and unit.max() < 1 and len(unit) > 40 << bits:
            return Grid(2**bits, 0.0, words)
        return Grid(2**bits, 0.5, words, precision=used, inexact=bits)
    if is_single:
        # Rounding ties to even biases the 24th bit. In another range, cells hold unequal numbers of floats.
        bits = 23 if (low, high) == (0, 1) else max(1, 12 - math.floor(math.log2(scale) + 1))
        words = f"floats rounded to single precision, whose leading {bits} bits are judged"
        return Grid(2**bits, 0.0, words, inexact=bits if (low, high) == (0, 1) else 0)
    half = 0.0 if places is None else 0.5 * 10.0**-places / width
    coarser = _coarser(unit, half + scale * _ROUNDING) if half else _before_rounding(unit, scale, precision)
    # A point is always printed alike. Tenths lie near eighths, but two of them share one.
    if coarser and (not half or len(np.unique(coarser.cell_of(unit))) == len(np.unique(unit))):
        return coarser
    if (low, high) == (0, 1) and _printed_singles(sample, places):
        return replace(find_grid(sample.astype(np.float32).astype(np.float64)), single=True)
    if places is not None and 2 <= (cells := round(0.5 / half)) <= _MAX_DECIMAL_CELLS / scale:
        ends = np.array([low, high]) * 10.0**places
        on_decimals = np.allclose(ends, np.rint(ends), rtol=1e-14, atol=1e-6)
        return _decimal(unit, cells, places) if on_decimals else _cut_decimals(width, places)
    bits = min(OFF_GRID_BITS, max(1, 40 - math.ceil(math.log2(scale))))
    return Grid(2**bits, 0.0, f"floats on no grid, whose leading {bits} bits are judged", inexact=bits + 8)


def _significant_bits(sample: Floats) -> int:
    return DOUBLE_BITS - _trailing_zeros(sample.view(np.int64) | 1 << DOUBLE_BITS - 1)


def _trailing_zeros(numbers: NDArray[np.int64]) -> int:
    joined = int(np.bitwise_or.reduce(numbers))
    return (joined & -joined).bit_length() - 1


def _binary(unit: Floats, bits: int, resolved: int, precision: int, scale: float) -> Grid:
    """Multiples of 2^-bits. Near the limit of the type, a sum or difference puts any value on that grid."""
    shown = precision - 5  # from here on, ties are common enough for a sample to show their bias
    if bits < resolved and bits <= _WHOLE_WORD.get(precision, 8):
        return Grid(2**bits, 0.0, f"floats with {bits} bits", is_word=True)
    coarser = _before_rounding(unit, scale, precision)
    if coarser and coarser.cells < 2 ** (bits - 2):
        return coarser
    bits = min(bits, resolved)
    if 1 < bits < shown:
        return Grid(2 ** (bits - 1), 0.0, f"floats with {bits} bits, less the last, which may be rounded")
    return Grid(2**bits, 0.0, f"floats with {bits} bits", inexact=bits)


def _before_rounding(unit: Floats, scale: float, precision: int) -> Grid | None:
    """A grid within what a sum of larger numbers may lose, or else a finer one within a rounding or two."""
    errors = {DOUBLE_BITS: (2.0**-38, _ROUNDING), SINGLE_BITS: (2.0**-17.9, 2.0**-21, 2.0**-24)}
    grids = (_coarser(unit, scale * error) for error in errors.get(precision, [2.0**-precision]))
    grid = next(filter(None, grids), None)
    if not grid or grid.steps or grid.cells <= 2 ** _WHOLE_WORD.get(precision, 64):
        return grid
    # So fine a grid may be one that the arithmetic rounded to, with ties to even.
    if grid.cells.bit_count() == 1 or (precision == SINGLE_BITS and grid.cells % 2 == 0):
        words = f"{grid.words}, in pairs, since ties may be rounded"
        return Grid(grid.cells // 2, grid.offset / 2, words, paired=True)
    return grid


def _whole(unit: Floats, cells: int) -> Grid:
    on_edge = abs((unit[0] * cells + 0.5) % 1 - 0.5) < 0.25
    return Grid(cells, 0.5 if on_edge else 0.0, f"floats in steps of 1/{cells:,}")


def _cut_decimals(width: float, places: int) -> Grid:
    """The range ends between two decimals, so the outermost are rarer than the rest."""
    bits = max(1, math.floor(math.log2(width * 10.0**places)))
    words = f"numbers rounded to {places} decimal{'s' * (places != 1)}, whose leading {bits} bits are judged"
    return Grid(2**bits, 0.0, words, spread=0.5 * 10.0**-places, inexact=bits)


def _scaled(unit: Floats, steps: float) -> Grid | None:
    """Steps that do not divide the range. Nearly 2^k of them are k-bit integers times a rounded constant."""
    if steps < _FEWEST_STEPS:
        return None
    power = 2 ** round(math.log2(steps))
    near = abs(steps - power) <= 2 + power * _NEARLY and np.ptp(unit) * steps < power - 0.5
    offset = (0.5 - float(unit.min()) * steps) % 1
    return Grid(power if near else round(steps), offset, f"floats in steps of {1 / steps:.10g}", steps=steps)


def unprinted(unit: Floats, grid: Grid, dither: Floats) -> NDArray[np.int64]:
    """For each value, any of the finer grid's points that round to it, with equal probabilities."""
    span = grid.finer + grid.finer % 2
    start, points = _points_within(unit, grid)
    start, stop = np.maximum(start, 0), np.minimum(start + points, span)
    return (start + np.floor(dither * (stop - start))).astype(np.int64) % span


def _points_within(unit: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """The first point of the finer grid that rounds to each value, and how many do."""

    def first_beyond(side: int) -> Floats:
        # Below 0.1 significant digits give one more decimal, and 0.1 itself has it on one side.
        cells = np.where(grid.significant & (unit * (1 + side * 1e-13) < 0.1), 10.0, 1.0) * grid.cells
        cell = np.rint(unit * cells) + (side > 0)
        point = np.ceil((cell - 0.5) * grid.finer / cells - grid.phase) - 1
        for _ in range(2):
            point += np.rint((point + grid.phase) / grid.finer * cells) < cell
        return point

    start, stop = first_beyond(-1), first_beyond(1)
    exact = grid.significant & (unit <= 0.01)  # two more decimals tell all the points apart
    return np.where(exact, np.rint(unit * grid.finer - grid.phase), start), np.where(exact, 1, stop - start)


def _places(sample: Floats) -> int | None:
    """The decimals of the largest values. With significant digits, smaller ones have more."""
    sizes = np.abs(sample)
    decade = math.floor(math.log10(max(np.quantile(sizes, 0.99) * (1 - 1e-9), 1e-200)))
    largest = sample[sizes >= 10.0**decade]
    for places in range(max(0, -decade), min(15 - decade, 23)):
        # Arithmetic after rounding, as in 1 - x, leaves a few decimals only nearly exact.
        error = np.abs(np.rint(largest * 10.0**places) / 10.0**places - largest).max(initial=0)
        if error <= (_ROUNDING * 10.0 ** (decade + 1) if places + decade < 11 else 0):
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

    def evidence(finer: int, among: Floats, phase: float = 0.0) -> float:
        counts = _points_within(among, replace(grid, finer=finer, phase=phase))[1]
        return float(np.sum(np.log(np.maximum(counts, 0.01) * cells / finer)))

    powers = range(cells.bit_length(), min(cells.bit_length() + 6, 41))
    usual = [(2**bits - less, phase) for bits in powers for less, phase in ((0, 0.0), (1, 0.0), (0, 0.5))]
    scores = {(finer, phase): evidence(finer, seen, phase) for finer, phase in usual}
    best, phase = max(scores, key=scores.__getitem__, default=(0, 0.0))
    upper, lower = seen[seen >= 0.5], seen[seen < 0.5]  # single precision has steps of 2^-24 in the upper
    if cells == 10**7 and evidence(2**24, upper) > _CONVINCING > evidence(2**24, lower):
        return Grid(10**6, _HALF_UP / 10, f"single-precision {words}, of which 6 are judged")
    # Each of two grids that nearly coincide is evidence for the other, so the best alone counts.
    if best and scores[best, phase] > _CONVINCING:
        return replace(grid, finer=best, phase=phase, words=f"steps of 1/{best:,}, as {words}")
    return grid


def _coarser(unit: Floats, tolerance: float) -> Grid | None:
    """A grid with a point within `tolerance` of every value, if that is more than chance."""
    gaps, reach = unit - unit.min(), float(np.ptp(unit))
    if reach <= tolerance:
        return None
    steps = _denominator(gaps / reach, tolerance / reach) / reach
    if 1 < (cells := round(steps)) <= min(_MAX_DENOMINATOR, 0.125 / tolerance):
        if _within(gaps, cells, 2 * cells * tolerance):
            return _whole(unit, cells)
        if _within(gaps, steps, 2 * cells * tolerance) and (scaled := _scaled(unit, steps)):
            return scaled
    # A grid that is nearly as fine as the tolerance can only be recognised.
    usual = {2**bits - less for bits in range(2, 47) for less in (0, 1)} | {10**k for k in range(1, 13)}
    for cells in sorted(usual):
        room = cells * tolerance * (1 + 1e-6)
        telling = room < 0.495 and len(unit) * math.log(2 * room) < -_CONVINCING
        if telling and _within(unit[:32], cells, room) and _within(unit, cells, room):
            return Grid(cells, 0.5, f"floats in steps of 1/{cells:,}")
    return None


def _within(values: Floats, cells: float, room: float) -> bool:
    steps = values * cells
    return bool(np.abs(steps - np.rint(steps)).max() <= room)


def _denominator(gaps: Floats, tolerance: float) -> int:
    """The m for which the gaps are all near multiples of 1/m, by simultaneous approximation (LLL)."""
    from flint import fmpz_mat

    distinct = list(dict.fromkeys(gaps[gaps != 0][:1024].tolist()))[:_GAPS]
    scale, size = 2**60, len(distinct)
    rows = [[round(scale * tolerance) + 1, *(round(gap * scale) for gap in distinct)]]
    rows += [[scale * (column == row) for column in range(size + 1)] for row in range(1, size + 1)]
    return abs(int(fmpz_mat(rows).lll()[0, 0])) // rows[0][0]
