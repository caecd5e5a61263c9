"""Integers as a source: their range is declared, given by their type, or inferred and stated."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources.source import Bounds, Read, Source, Where, by_number, peek

SAMPLE = 1 << 16
LARGE_SAMPLE = 1 << 20  # for a range that the first does not fill, but this one might
DECLARE = "--bits or --range (bits= or value_range= in Python)"
SURE = 20  # values that an end of a range must expect before its absence means anything
_STRAYS = 8


def describe(bounds: Bounds) -> str:
    low, high = bounds
    if low == 0 and high & (high + 1) == 0:
        return f"{high.bit_length()}-bit integers"
    return f"integers from {low:,} to {high:,}"


def bounded(
    read: Read,
    bounds: Bounds,
    reading: list[str],
    error: Callable[[str], Exception],
    where: Where = by_number,
) -> Source:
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
            found = f"{where(position + index)} is {int(values[index]):,}"
            raise error(f"{found}, outside the range {low:,} to {high:,}")
        position += len(values)
        if low == 0:
            return values.view(f"u{values.itemsize}")
        return values.astype(np.uint64) - np.uint64(low % 2**64)

    return Source(read_within, high - low + 1, reading, low)


def inferred(read: Read, reading: list[str], where: Where = by_number) -> Source:
    """A source whose range is worked out from its first values."""
    sample, read = peek(read, wanted := SAMPLE)
    if not len(sample):
        raise InputError("the source gave no values")
    if len(sample) / SURE < int(sample.max()) - int(sample.min()) < LARGE_SAMPLE:
        sample, read = peek(read, wanted := LARGE_SAMPLE)
    bounds = infer_bounds(sample, where, whole=len(sample) < wanted)
    low, top = bounds
    # A sample cannot tell 0 to 999,999 from 1 to 1,000,000. Counting the top as 0 is exact for both.
    either = low == 0 and top % 10 == 0 and (sample.min() > 0 or sample.max() < top)
    what = f"{describe((0, top - 1))} or from 1 to {top:,}" if either else describe(bounds)
    reading.append(
        f"Taken as {what}, inferred from the first {len(sample):,} values. That cannot reveal "
        f"a range narrower than was meant, such as a top bit that is always 0: declare it with {DECLARE}."
    )

    def error(text: str) -> InputError:
        return InputError(f"{text}, which was inferred. If the value is right, use {DECLARE}.")

    source = bounded(read, bounds, reading, error, where)
    return Source(lambda count: source.read(count) % np.uint64(top), top, reading) if either else source


def infer_bounds(sample: NDArray[Any], where: Where = by_number, *, whole: bool = False) -> Bounds:
    """A range that the sample fills, or else the whole number of bits or digits that it nearly does.

    `whole` says that no values follow. A stream that is plainly not uniform on any range gets the
    bits that hold it: it is judged, not sent back with a question.
    """
    ordered, n = np.sort(sample), len(sample)
    smallest, largest = int(ordered[0]), int(ordered[-1])
    _refuse_strays(sample, ordered, where)
    seen = largest - smallest + 1
    if 1 < seen <= n / SURE:
        return smallest, largest
    bits = max(largest, -smallest - 1, 1).bit_length()
    in_bits = (-(2**bits) if smallest < 0 else 0), 2**bits - 1
    top = 10 ** len(str(max(largest, -smallest) - 1))
    for low, high in in_bits, (-top if smallest < 0 else 0, top):
        unreached = max(smallest - low, high - largest) / (high - low + 1)
        if unreached * n <= SURE and high < 2 ** (63 if low else 64):
            return (smallest, largest) if whole and 1 < seen <= n / 4 else (low, high)
    if seen == 1 or not _may_be_uniform(ordered):
        return in_bits
    if whole and seen <= n:
        return smallest, largest
    raise InputError(
        f"the first {n:,} values run from {smallest:,} to {largest:,}, which is not a whole number of "
        f"bits or digits. Declare their range with {DECLARE}."
    )


def _may_be_uniform(ordered: NDArray[Any]) -> bool:
    n, seen = len(ordered), int(ordered[-1]) - int(ordered[0]) + 1
    repeats = np.count_nonzero(ordered[1:] == ordered[:-1])
    parts = min(8, seen)
    places = (ordered.astype(np.uint64) - np.uint64(int(ordered[0]) % 2**64)) * (parts / seen)
    counts = np.bincount((places + 1e-9).astype(int).clip(0, parts - 1), minlength=parts)
    steps = 2 * n / seen if seen % parts else 0
    return bool(repeats <= n * n / seen + 2 * SURE and np.ptp(counts) <= 8 * n**0.5 + steps)


def _refuse_strays(sample: NDArray[Any], ordered: NDArray[Any], where: Where) -> None:
    """Two lines run together would otherwise widen the range, and fail a sound source."""
    n, trimmed = len(ordered), min(_STRAYS, len(ordered) // 200)
    core = ordered[trimmed : n - trimmed]
    low, high = int(core[0]), int(core[-1])
    margin = (high - low + 1) * 3 * SURE // n
    for stray in int(ordered[-1]), int(ordered[0]):
        if low < high and not low - margin <= stray <= high + margin and _may_be_uniform(core):
            raise InputError(
                f"{where(int(np.argmax(sample == stray)))} is {stray:,}, but nearly all others lie from "
                f"{low:,} to {high:,}. Mend it, or declare the range with {DECLARE}."
            )
