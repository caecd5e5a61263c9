"""Floats as a source, judged at the resolution that they really have."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources.grids import Grid, find_grid, points_within
from mcvalidate.sources.integers import LARGE_SAMPLE, SAMPLE, SURE
from mcvalidate.sources.source import Declared, Read, Source, Where, by_number, peek

_FILLER_SEED = 0x666C74  # fixed, so that the same values always give the same results
_OTHER_RANGE = (
    ". For uniform numbers in another range use --range (value_range= in Python); for another law, use check"
)


def from_floats(
    read: Read,
    declared: Declared,
    reading: list[str],
    error: Callable[[str], Exception],
    where: Where = by_number,
) -> Source:
    """Each float becomes the number of its cell. One outside the range raises `error(message)`."""
    low, high = map(float, declared.value_range or (0, 1))
    sample, read = peek(read, SAMPLE)
    if not len(sample):
        raise InputError("the source gave no values")
    if declared.bits is not None and declared.bits > (most := np.finfo(sample.dtype).nmant + 1):
        raise InputError(f"{sample.dtype.name} values hold at most {most} bits, not {declared.bits}")

    def inside(values: NDArray[Any]) -> NDArray[np.float64]:
        return values[(values >= low) & (values <= high)].astype(np.float64)

    grid = find_grid(inside(sample), low, high)
    if len(sample) / SURE**2 < grid.cells <= LARGE_SAMPLE / SURE:
        sample, read = peek(read, LARGE_SAMPLE)  # enough to see whether the ends are reached
    if declared.bits is not None and (not grid.offset or grid.cells + 1 < 2**declared.bits):
        if grid.offset and grid.cells in [10**places for places in range(13)]:
            raise InputError(f"{grid.words} hold fewer than {declared.bits} bits")
        grid = Grid(2**declared.bits, 0.0, "", single=grid.single)
        first, span = 0, grid.cells
    elif grid.finer:
        first, span = 0, grid.finer + grid.finer % 2
    else:
        first, span = _ends(grid, grid.cell_of((inside(sample) - low) / (high - low)))
    if declared.bits is None:
        ends = ", never at either end" * first + f", from {low:g} to {high:g}" * bool(declared.value_range)
        reading.append(
            f"Taken as {grid.words}{ends}, inferred from the first {len(sample):,} values. That cannot "
            "reveal a resolution coarser than was meant: declare it with --bits (bits= in Python)."
        )
    else:
        reading.append(f"The leading {declared.bits} bits of each float are judged, as declared.")
    judged = span if declared.bits is None else 2**declared.bits
    fillers = np.random.default_rng(_FILLER_SEED).spawn(2)
    position = 0

    def read_cells(count: int) -> NDArray[Any]:
        nonlocal position
        values = read(count).astype(np.float64, copy=False)
        if len(values) and not (values.min() >= low and values.max() <= high):
            index = int(np.argmin((values >= low) & (values <= high)))
            found = f"{where(position + index)} is {float(values[index])!r}, outside [{low:g}, {high:g}]"
            raise error(found + _OTHER_RANGE * (math.isfinite(values[index]) and not declared.value_range))
        unit = values if (low, high) == (0, 1) else (values - low) / (high - low)
        numbers = grid.cell_of(unit)
        if grid.finer:  # any of the points that round to a cell, with equal chances
            start, points = points_within(unit, grid)
            start, stop = np.maximum(start, 0), np.minimum(start + points, span)
            numbers = (start + np.floor(fillers[0].random(len(values)) * (stop - start))).astype(np.int64)
        if first:
            numbers -= first
            if len(values) and (numbers.min() < 0 or numbers.max() >= span):
                index = int(np.argmax((numbers < 0) | (numbers >= span)))
                raise InputError(f"{where(position + index)} is at an end that none before it reached")
        position += len(values)
        numbers[numbers >= span] = 0
        if judged != span:  # a point within the cell, so that cells that straddle two add no bias
            points = numbers + fillers[1].integers(1 << 10, size=len(values)) / (1 << 10)
            numbers = np.minimum(points * (judged / span), judged - 1).astype(np.int64)
        return numbers.view(np.uint64)

    return Source(read_cells, judged, reading)


def _ends(grid: Grid, seen: NDArray[np.int64]) -> tuple[int, int]:
    """The first cell, and how many there are.

    Usually 1 takes the place of 0, which is exact for [0, 1), for (0, 1] and for rounding to the
    nearest cell. But both may be as common as the rest (rand() / RAND_MAX), or neither may occur.
    """
    cells, expected = grid.cells, len(seen) / grid.cells
    bottom, top = int(np.sum(seen == 0)), int(np.sum(seen == cells))
    if expected >= SURE and not (bottom and top):
        is_open = not bottom and not top and cells > 2 and seen.min() == 1 and seen.max() == cells - 1
        return (1, cells - 1) if is_open else (0, cells)
    if grid.offset and cells & (cells + 1) == 0:
        return 0, cells + 1
    closed = bottom and top and bottom + top > max(1.44 * expected, expected + 5 * math.sqrt(expected))
    return 0, cells + bool(closed)
