"""Floats in [0, 1] as a source, judged at the resolution that they really have."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources.integers import SAMPLE
from mcvalidate.sources.source import Declared, Read, Source, peek

DOUBLE_BITS = 53
_ROUNDING = 2.0**-50  # room for a few roundings, as in a sum of quotients
_MAX_DENOMINATOR = 2**46
_WITNESSES = 24


def from_floats(
    read: Read, declared: Declared, reading: list[str], error: Callable[[str], Exception]
) -> Source:
    """Each float becomes the number of its cell. One outside [0, 1] raises `error(message)`."""
    if declared.value_range is not None:
        raise InputError("a range applies to integers; floats must lie in [0, 1]")
    sample, read = peek(read, SAMPLE)
    if not len(sample):
        raise InputError("the source gave no values")
    if declared.bits is None:
        cells, offset, resolution = _grid(sample[(sample >= 0) & (sample <= 1)].astype(np.float64))
        reading.append(
            f"Taken as {resolution}, inferred from the first {len(sample):,} values. That cannot reveal a "
            "resolution coarser than was meant: declare it with --bits (bits= in Python)."
        )
    else:
        most = np.finfo(sample.dtype).nmant + 1
        if declared.bits > most:
            raise InputError(f"{sample.dtype.name} values hold at most {most} bits, not {declared.bits}")
        cells, offset = 2**declared.bits, 0.0
        reading.append(f"The leading {declared.bits} bits of each float are judged, as declared.")
    # Division by 2^k - 1 (rand() / RAND_MAX) gives 1 a cell of its own. Otherwise 1 takes the place
    # of 0, which is exact for (0, 1] and for values rounded to the nearest cell.
    span = cells + 1 if offset and cells & (cells + 1) == 0 else cells
    position = 0

    def read_cells(count: int) -> NDArray[Any]:
        nonlocal position
        values = read(count).astype(np.float64, copy=False)
        if len(values) and not (values.min() >= 0 and values.max() <= 1):
            index = int(np.argmin((values >= 0) & (values <= 1)))
            raise error(f"value number {position + index + 1:,} is {float(values[index])!r}, outside [0, 1]")
        position += len(values)
        numbers = (values * cells + offset).astype(np.int64).view(np.uint64)
        numbers[numbers == span] = 0
        return numbers

    return Source(read_cells, span, reading)


def _grid(sample: NDArray[np.float64]) -> tuple[int, float, str]:
    """The number of cells, what to add before rounding down, and the same in words."""
    if len(np.unique(sample[:1024])) < 2:
        return 2**DOUBLE_BITS, 0.0, f"floats with {DOUBLE_BITS} bits"
    scaled = sample * 2.0**DOUBLE_BITS
    is_single = np.array_equal(sample, sample.astype(np.float32))
    if np.array_equal(scaled, np.floor(scaled)):
        # Differences, so that cell midpoints such as (x + 0.5) / 2^32 count as the cells.
        varying = int(np.bitwise_or.reduce(scaled.astype(np.int64) - int(scaled[0])))
        bits = max(1, DOUBLE_BITS - ((varying & -varying).bit_length() - 1))
        if bits <= 24 or not is_single:
            return 2**bits, 0.0, f"floats with {bits} bits"
    if is_single:
        # Rounding ties to even biases the 24th bit.
        return 2**23, 0.0, "floats rounded to single precision, whose leading 23 bits are judged"
    if denominator := _denominator(sample):
        on_edge = abs((sample[0] * denominator + 0.5) % 1 - 0.5) < 0.25
        return denominator, 0.5 if on_edge else 0.0, f"floats in steps of 1/{denominator:,}"
    return 2**32, 0.0, "floats on no grid, whose leading 32 bits are judged"


def _denominator(sample: NDArray[np.float64]) -> int | None:
    """The m for which all values lie a multiple of 1/m apart, by simultaneous approximation (LLL)."""
    from flint import fmpz_mat

    gaps = sample - sample[0]
    witnesses = list(dict.fromkeys(gaps[gaps != 0][:1024].tolist()))[:_WITNESSES]
    scale, size = 2**51, len(witnesses)
    rows = [[1, *(round(gap * scale) for gap in witnesses)]]
    rows += [[scale * (column == row) for column in range(size + 1)] for row in range(1, size + 1)]
    denominator = abs(int(fmpz_mat(rows).lll()[0, 0]))
    if not 1 < denominator <= _MAX_DENOMINATOR:
        return None
    steps = gaps * denominator
    return denominator if np.abs(steps - np.rint(steps)).max() <= denominator * _ROUNDING else None
