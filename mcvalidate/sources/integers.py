"""Integers as a source: their range is declared, given by their type, or inferred and stated."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources.source import Bounds, Read, Source, peek

SAMPLE = 1 << 16
DECLARE = "--bits or --range (bits= or value_range= in Python)"
_SURE = 40  # values that each end of a range must expect before its absence means anything


def describe(bounds: Bounds) -> str:
    low, high = bounds
    if low == 0 and high & (high + 1) == 0:
        return f"{high.bit_length()}-bit integers"
    return f"integers from {low:,} to {high:,}"


def bounded(read: Read, bounds: Bounds, reading: list[str], error: Callable[[str], Exception]) -> Source:
    """A source of integers within `bounds`. One outside them raises `error(message)`."""
    low, high = bounds
    position = 0

    def read_within(count: int) -> NDArray[Any]:
        nonlocal position
        values = read(count)
        if not len(values):
            return np.empty(0, np.uint64)
        limits = np.iinfo(values.dtype)
        if (low > limits.min and int(values.min()) < low) or (high < limits.max and int(values.max()) > high):
            index = int(np.argmax((values < low) | (values > high)))
            found = f"value number {position + index + 1:,} is {int(values[index]):,}"
            raise error(f"{found}, outside the range {low:,} to {high:,}")
        position += len(values)
        if low == 0:
            return values.view(f"u{values.itemsize}")
        return values.astype(np.uint64) - np.uint64(low % 2**64)

    return Source(read_within, high - low + 1, reading)


def inferred(read: Read, reading: list[str]) -> Source:
    """A source whose range is worked out from its first values."""
    sample, read = peek(read, SAMPLE)
    if not len(sample):
        raise InputError("the source gave no values")
    bounds = infer_bounds(sample)
    reading.append(
        f"Taken as {describe(bounds)}, inferred from the first {len(sample):,} values. That cannot reveal "
        f"a range narrower than was meant, such as a top bit that is always 0: declare it with {DECLARE}."
    )
    return bounded(
        read, bounds, reading, lambda text: InputError(f"{text}, which was inferred. Use {DECLARE}.")
    )


def infer_bounds(sample: NDArray[Any]) -> Bounds:
    """A small range that the sample fills, or else the whole number of bits that holds it."""
    smallest, largest, n = int(sample.min()), int(sample.max()), len(sample)
    seen = largest - smallest + 1
    if 1 < seen <= n // _SURE:
        return smallest, largest
    bits = max(largest, -smallest - 1, 1).bit_length()
    low, high = (-(2**bits) if smallest < 0 else 0), 2**bits - 1
    # A stream that is plainly not uniform on any range is judged, not sent back with a question.
    repeats = n - len(np.unique(sample))
    counts = np.bincount(
        ((sample.astype(np.float64) - smallest) * (8 / seen)).astype(int).clip(0, 7), minlength=8
    )
    broken = seen == 1 or repeats > n * n / seen + _SURE or np.ptp(counts) > 8 * n**0.5 + 2 * n / seen
    unreached = max(smallest - low, high - largest) / (high - low + 1)
    # In a short range even one missing value at an end would show up as a false alarm.
    doubtful = unreached * n > _SURE or (unreached > 0 and seen < n // 8)
    if doubtful and not broken:
        raise InputError(
            f"the first {n:,} values run from {smallest:,} to {largest:,}, which is not a whole number of "
            f"bits. Declare their range with {DECLARE}."
        )
    return low, high
