"""Floats as a source, judged at the resolution that they really have."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources.grids import Floats, Grid, find_grid, rounding_error, unprinted
from mcvalidate.sources.integers import LARGE_SAMPLE, SAMPLE, SURE
from mcvalidate.sources.rounding import AHEAD, Support, by_rank, merged, near_copies, supported, with_filler
from mcvalidate.sources.source import Bounds, Declared, Read, Source, Where, by_number, on_few_values, peek

_ROUNDING_SAMPLE = 1 << 20
_FEW = 128
_MOST_STRAYS = 0.05  # a larger proportion outside [0, 1] is another range, and not a slip
_OTHER_RANGE = (
    ". For uniform numbers in another range use --range (value_range= in Python); for another "
    "distribution, use check"
)
_UNEVEN = (
    "No flaw was found in the order of the values, but some are more common than their neighbours. Rounding "
    "twice leaves that, and so would a fault. Give the generator's integers or more digits, or declare the "
    "bits that must be uniform with --bits (bits= in Python)."
)


def from_floats(
    read: Read,
    declared: Declared,
    reading: list[str],
    error: Callable[[str], Exception],
    where: Where = by_number,
) -> Source:
    """Each float becomes the number of its cell. One outside the range raises `error(message)`.

    Rounding may overstep an end such as 3.3. The first 65,536 values suggest a grid, and up to 2,097,152
    decide how much of it is judged. Unevenness too slight for those to show can still fail a much longer run.
    """
    low, high = map(float, declared.value_range or (0, 1))
    sample, read = peek(read, SAMPLE)
    if not len(sample):
        raise InputError("the source gave no values")
    precision = np.finfo(sample.dtype).nmant + 1
    if declared.bits is not None and declared.bits > precision:
        raise InputError(f"{sample.dtype.name} values hold at most {precision} bits, not {declared.bits}")
    if declared.value_range is None:
        _refuse_other_range(sample, where)
    wide = sample.astype(float)
    least, most = low - rounding_error(wide, low), high + rounding_error(wide, high)

    def inside(values: NDArray[Any]) -> NDArray[np.float64]:
        values = values.astype(np.float64, copy=False)
        return values[(values >= least) & (values <= most)]

    grid = find_grid(inside(sample), low, high, precision)
    if grid.paired and declared.bits is not None:
        grid = replace(grid, cells=2 * grid.cells, offset=2 * grid.offset, paired=False)
    wanted = SAMPLE
    if SAMPLE / SURE**2 < grid.cells <= LARGE_SAMPLE / SURE and not grid.inexact:
        wanted = LARGE_SAMPLE  # enough to see whether the ends are reached
    elif declared.bits is None and not (grid.is_word and grid.cells > SAMPLE):
        wanted = min(_ROUNDING_SAMPLE, max(SAMPLE, (declared.max_bytes or 2**62) // 4))
    sample, read = peek(read, wanted)
    if declared.bits is not None and (not grid.offset or grid.cells + 1 < 2**declared.bits):
        if grid.offset and grid.cells in [10**places for places in range(13)]:
            raise InputError(f"{grid.words} hold fewer than {declared.bits} bits")
        grid = Grid(2**declared.bits, 0.0, "", single=grid.single, spread=grid.spread)
        first, span = 0, grid.cells
    elif grid.finer:
        first, span = 0, grid.finer + grid.finer % 2
    elif grid.inexact:
        first, span = 0, grid.cells
    else:
        first, span = _ends(grid, grid.cell_of((inside(sample) - low) / (high - low)))
    support = Support(span)
    if declared.bits is None:
        support = _support(grid, inside(sample), (low, high), (first, span), whole=len(sample) < wanted)
        what = support.words or grid.words + (", never at either end" if first else "")
        ends = f", from {low:g} to {high:g}" if declared.value_range else ""
        reading.append(
            f"Taken as {what}{ends}, inferred from the first {len(sample):,} values. That cannot "
            "reveal a resolution coarser than was meant: declare it with --bits (bits= in Python)."
        )
    else:
        reading.append(f"The leading {declared.bits} bits of each float are judged, as declared.")
    judged = support.cells if declared.bits is None else 2**declared.bits
    straddles = declared.bits is not None and judged != span
    read_filled = with_filler(read) if grid.needs_filler or straddles or support.by_rank else None
    position = 0

    def read_cells(count: int) -> NDArray[Any]:
        nonlocal position
        values, filler = read_filled(count) if read_filled else (read(count), np.empty(0, np.uint64))
        values, dither = values.astype(np.float64, copy=False), (filler >> np.uint64(11)) * 2.0**-53
        if len(values) and not (values.min() >= least and values.max() <= most):
            index = int(np.argmin((values >= least) & (values <= most)))
            found = f"{where(position + index)} is {float(values[index])!r}, outside [{low:g}, {high:g}]"
            raise error(found + _OTHER_RANGE * (math.isfinite(values[index]) and not declared.value_range))
        numbers = _cells(values, grid, low, high, dither)
        if first:
            numbers -= first
            if len(values) and (numbers.min() < 0 or numbers.max() >= span):
                index = int(np.argmax((numbers < 0) | (numbers >= span)))
                raise InputError(f"{where(position + index)} is at an end that none before it reached")
        position += len(values)
        numbers[(numbers < 0) | (numbers >= span)] %= span  # any `span` cells in a row are uniform modulo it
        if support.by_rank:
            return numbers + dither
        if straddles:  # a point within the cell, so that cells that straddle two add no bias
            points = numbers + (filler & np.uint64(1023)) / 1024
            numbers = np.minimum(points * (judged / span), judged - 1).astype(np.int64)
        elif judged != span:
            numbers = merged(numbers, span, judged)
        return numbers.view(np.uint64)

    source = Source(read_cells, judged, reading, filler_reach=AHEAD if read_filled else 0)
    if support.by_rank:
        source = replace(source, read=by_rank(read_cells, judged), undecided=_UNEVEN)
    if declared.bits is None and (copied := near_copies(sample)):
        source = replace(source, undecided=copied)
    if declared.bits is None and len(sample) < _FEW:
        return on_few_values(source, sample, "resolution", "--bits (bits= in Python)")
    return source


def _refuse_other_range(sample: NDArray[Any], where: Where) -> None:
    """That floats lie from 0 to 1 is only assumed, so it cannot convict those that plainly do not."""
    outside = np.flatnonzero(np.isfinite(sample) & ((sample < 0) | (sample > 1)))
    if len(outside) > max(SURE, _MOST_STRAYS * len(sample)):
        found = f"{where(int(outside[0]))} is {float(sample[outside[0]])!r}, outside [0, 1]"
        raise InputError(f"{found} like {len(outside):,} of the first {len(sample):,}{_OTHER_RANGE}")


def _support(grid: Grid, sample: Floats, ends: tuple[float, float], cells: Bounds, whole: bool) -> Support:
    """How much of the grid to judge. `cells` is (first, count).

    All of it, if it is plainly the generator's: whole numbers, or exact multiples of 2^-k for k up to 32 (16
    in single precision) that do not reach both ends.
    """
    first, span = cells
    # Rounding to the nearest reaches both ends, and they share one cell's worth of values.
    is_rounded = span == grid.cells and all(end in sample for end in ends)
    is_integers = span == 2 or not (sample % 1).any()
    if not grid.inexact and (is_integers or (grid.is_word and not is_rounded)):
        return Support(span)
    finest = replace(grid, cells=2**grid.inexact) if grid.inexact else grid
    count = finest.cells if grid.inexact else span
    numbers = _cells(sample, finest, *ends, np.random.default_rng(0).random(len(sample)))
    rounded = is_rounded or grid.needs_filler
    support = supported((numbers - first) % count, count, sample, whole=whole, rounded=rounded)
    return support if support.cells < span or support.by_rank else Support(span)


def _cells(values: Floats, grid: Grid, low: float, high: float, dither: Floats) -> NDArray[np.int64]:
    values = _unrounded(values, grid, low, high, dither)
    unit = values if (low, high) == (0, 1) else (values - low) / (high - low)
    return unprinted(unit, grid, dither) if grid.finer else grid.cell_of(unit)


def _unrounded(values: Floats, grid: Grid, low: float, high: float, dither: Floats) -> Floats:
    """A point of the interval that rounds to each value, which is narrower towards 0 from a power of two."""
    below: Any = grid.spread
    above: Any = grid.spread
    if grid.precision:
        fraction, exponent = np.frexp(values)
        half = np.ldexp(0.5 * (values != 0), exponent - grid.precision)
        below, above = (np.where(fraction == edge, half / 2, half) for edge in (0.5, -0.5))
    elif not grid.spread:
        return values
    start, stop = np.clip(values - below, low, high), np.clip(values + above, low, high)
    return start + dither * (stop - start)


def _ends(grid: Grid, seen: NDArray[np.int64]) -> tuple[int, int]:
    """The first cell, and how many there are.

    Usually 1 takes the place of 0, which is exact for [0, 1), for (0, 1] and for rounding to the
    nearest cell. But both may be as common as the rest (rand() / RAND_MAX), or neither may occur.
    """
    cells, expected = grid.cells, len(seen) / grid.cells
    if grid.steps:
        filled = int(np.ptp(seen)) + 1
        return 0, filled if expected >= SURE and filled >= cells - 2 else cells
    bottom, top = int(np.sum(seen == 0)), int(np.sum(seen == cells))
    if expected >= SURE and not (bottom and top):
        is_open = not bottom and not top and cells > 2 and seen.min() == 1 and seen.max() == cells - 1
        return (1, cells - 1) if is_open else (0, cells)
    if grid.offset and cells & (cells + 1) == 0:
        return 0, cells + 1
    between = expected * min(1.44, 0.5 + cells / (cells + 1))  # one cell's share, and two of cells + 1
    closed = bottom and top and bottom + top > max(between, expected + 5 * math.sqrt(expected))
    return 0, cells + bool(closed)
