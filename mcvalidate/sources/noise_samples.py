"""Captured values as samples of at most 8 bits, which is all that SP 800-90B's estimators take."""

import array
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources.items import is_bytes
from mcvalidate.sources.opening import is_data, name_of, open_data, open_source
from mcvalidate.sources.source import RAW_FORMATS, Declared, ImpossibleValue, Where, by_number
from mcvalidate.sources.stored import open_stored

MOST_BITS = 8
_EXACT_FLOATS = 2**53
_SAMPLES_A_LEVEL = 4  # floats that repeat less than this show no converter's levels
_DECLARE = " The estimate depends on the width: declare it with --bits (bits= in Python)."
_PACKED = " If each byte packs eight samples, leave out --bits, and read the bit string's estimates per bit."
_FROM_SAVED_DATA = 1 << 24  # samples read by default, which take a minute if they have 8 bits
_FROM_LIVE_SOURCE = 1_000_000
_MORE = "--max-samples (max_samples= in Python)"


@dataclass(frozen=True)
class Values:
    name: str
    values: NDArray[Any]
    reading: list[str]
    where: Where = by_number
    row: int = 1  # values in a row, if they came as a table
    is_cut: bool = False  # there were more


def read_values(subject: Any, declared: Declared, limit: int | None) -> Values:
    """Reads whatever `certify` does. Raw data has one sample in each byte, or in each word that holds it."""
    name = name_of(subject)
    wide_enough = next(size for size in (8, 16, 32, 64) if size >= (declared.bits or 1))
    declared = replace(declared, word=f"u{wide_enough}")
    most = limit or _FROM_SAVED_DATA
    if is_data(subject):
        with open_data(subject) as stream:
            found = _from_stream(stream, name, declared, most)
    elif is_bytes(subject, declared):
        found = _from_stream(io.BytesIO(subject), name, declared, most)
    elif isinstance(subject, io.IOBase) or hasattr(subject, "readinto"):
        found = _from_stream(subject, name, declared, most)
    elif _is_array(subject):
        found = _from_array(subject, name, declared, most)
    else:
        return _from_live_source(subject, name, declared, limit or _FROM_LIVE_SOURCE)
    if len(found.values) <= most:
        return found
    left = f"Only the first {most:,} samples were read, and there are more: {_MORE} sets how many."
    return replace(found, values=found.values[:most], reading=[*found.reading, left], is_cut=True)


def _from_stream(stream: Any, name: str, declared: Declared, most: int) -> Values:
    is_raw = declared.format in RAW_FORMATS
    if is_raw:  # `bits` would be taken for an unsigned range, which a signed format cannot hold
        declared = replace(declared, bits=None)
    elif declared.bounds is None:  # small values in whole bytes are no mistake here
        declared = replace(declared, bits=8)
    stored = open_stored(stream, name, declared, draws=is_raw)
    values = stored.read(most + 1)
    return Values(name, values, stored.reading, stored.where, math.prod(stored.shape))


def _is_array(subject: Any) -> bool:
    if isinstance(subject, list | tuple):
        return not (subject and isinstance(subject[0], bytes | bytearray))
    return isinstance(subject, array.array | memoryview | range) or hasattr(subject, "__array__")


def _from_array(subject: Any, name: str, declared: Declared, most: int) -> Values:
    declared.refuse_layout("these are numbers")
    try:
        values = np.asarray(subject)
        if values.dtype == object:
            values = np.array(values.tolist())
        if values.dtype == float and isinstance(subject, list | tuple) and _are_unsigned(subject):
            values = np.array(subject, np.uint64)  # NumPy makes floats of them if some reach 2^63
    except ValueError:
        raise InputError(f"the rows of the {name} differ in length") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"samples must be integers of up to 64 bits or floats, not {values.dtype.name}")
    shape = f" of shape {values.shape}, row by row" if values.ndim > 1 else ""
    reading = [f"Read as an array of {values.dtype.name}{shape}."]
    first = values.flat[: most + 1]
    native = np.uint8 if first.dtype == bool else first.dtype.newbyteorder("=")
    return Values(name, first.astype(native, copy=False), reading, row=math.prod(values.shape[1:]))


def _are_unsigned(items: Sequence[Any]) -> bool:
    return all(isinstance(item, int) and item >= 0 for item in items)


def _from_live_source(subject: Any, name: str, declared: Declared, count: int) -> Values:
    try:
        with open_source(subject, declared, seed=0) as source:
            values = source.read(count)
    except ImpossibleValue as error:
        raise InputError(f"{name} does not give samples: {error}") from None
    if source.low:
        values = (values + np.uint64(source.low % 2**64)).view(np.int64 if source.low < 0 else np.uint64)
    if len(values) == count:
        source.reading.append(f"It was asked for {count:,} samples: {_MORE} sets how many.")
    return Values(name, values, source.reading)


@dataclass(frozen=True)
class Samples:
    values: NDArray[np.uint8]
    bits: int
    mask: int | None  # the bits that were kept, if not all
    capacity: int  # the most entropy that could be shown; a higher claim cannot be judged
    reading: list[str]


def as_samples(found: Values, declared: Declared, mask: int | None) -> Samples:
    if len(found.values) < 2:
        raise InputError(f"an estimate needs at least 2 samples, and {found.name} has {len(found.values)}")
    reading = list(found.reading)
    values = found.values
    if values.dtype.kind == "f":
        values = _from_floats(found, declared, reading)
    values, width = _with_width(found, values, declared, reading)
    is_declared = declared.bounds is not None
    capacity = width if is_declared else 8 * values.itemsize
    if mask is None and width <= MOST_BITS:
        return Samples(values.astype(np.uint8) & np.uint8(2**width - 1), width, None, capacity, reading)

    if mask is None:
        varying = _places(int(np.bitwise_or.reduce(values ^ values[0])) % 2**width) or [0]
        kept = varying[:MOST_BITS]
        reading.append(
            f"The estimators take at most {MOST_BITS} bits, so the lowest that vary were kept, as section "
            f"6.4 of the standard allows: {_spelled(kept)}. --mask (mask= in Python) chooses others."
        )
    else:
        kept = _places(mask)
        if kept[-1] >= capacity:
            raise InputError(f"the mask {mask:#x} has bit {kept[-1]}, but the samples have {capacity} bits")
        reading.append(f"The mask keeps {_spelled(kept)}.")
    samples = np.zeros(len(values), np.uint8)
    for place, bit in enumerate(kept):
        samples |= (values >> bit & 1).astype(np.uint8) << place
    if mask is not None or len(varying) > MOST_BITS:
        capacity = len(kept)
    return Samples(samples, len(kept), sum(1 << bit for bit in kept), capacity, reading)


def _with_width(
    found: Values, values: NDArray[Any], declared: Declared, reading: list[str]
) -> tuple[NDArray[Any], int]:
    smallest, largest = int(values.min()), int(values.max())
    signed = ", in two's complement" if smallest < 0 else ""
    bounds = declared.bounds
    if bounds is None:
        width = max(largest, -smallest - 1).bit_length() + 1 if signed else max(largest.bit_length(), 1)
        advice = _DECLARE if 1 < width < MOST_BITS else ""
        extent = f"they run from {smallest:,} to {largest:,}"
        reading.append(f"Taken as {width}-bit samples{signed}, since {extent}.{advice}")
        return values, width
    low, high = bounds
    width = max((high - low).bit_length(), 1)
    if declared.bits and signed:
        low, high = -(2 ** (width - 1)), 2 ** (width - 1) - 1
    if smallest < low or largest > high:
        index = int(np.argmax((values < low) | (values > high)))
        raise InputError(
            f"{found.name} does not fit its range: {found.where(index)} is {int(values[index]):,}, outside "
            f"{low:,} to {high:,}. To assess only some bits of each value, use --mask (mask= in Python)."
            + (_PACKED if width == 1 and values.itemsize == 1 else "")
        )
    if declared.bits or low == 0:
        reading.append(f"Taken as {width}-bit samples{signed}, as declared.")
        return values, width
    reading.append(f"Taken as {width}-bit samples, counted from {low:,}, the low end of their range.")
    return values.astype(np.uint64) - np.uint64(low % 2**64), width


def _from_floats(found: Values, declared: Declared, reading: list[str]) -> NDArray[np.int64]:
    """Whole numbers stand for themselves. Others, such as volts, stand for the codes of a converter."""
    values = found.values.astype(np.float64)
    if not np.isfinite(values).all():
        index = int(np.argmin(np.isfinite(values)))
        raise InputError(f"{found.name} does not hold samples: {found.where(index)} is {values[index]}")
    if (values == np.rint(values)).all():
        if np.abs(values).max() > _EXACT_FLOATS:
            raise InputError(
                f"{found.name} holds floats so large that their low bits are lost: give integers"
            )
        return values.astype(np.int64)
    if declared.value_range:
        raise InputError(f"a range is for integers, and {found.name} holds fractions: leave it out")
    levels, numbers = np.unique(values, return_inverse=True)
    if len(levels) <= max(2**MOST_BITS, len(values) // _SAMPLES_A_LEVEL):
        reading.append(f"The floats take {len(levels):,} levels, which were numbered upwards from 0.")
        return numbers
    if declared.bits and declared.bits < 54 and levels[0] >= 0 and levels[-1] < 1:
        reading.append(f"The leading {declared.bits} bits of each float were taken.")
        return (values * 2.0**declared.bits).astype(np.int64)
    raise InputError(
        f"{found.name} holds floats that hardly ever repeat, and entropy is that of digital samples. "
        "Give the converter's integers, or for floats from 0 to 1 declare --bits (bits= in Python)."
    )


def _places(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


def _spelled(places: list[int]) -> str:
    if len(places) == 1:
        return f"bit {places[0]}"
    if places[-1] - places[0] == len(places) - 1:
        return f"bits {places[0]} to {places[-1]}"
    return f"bits {', '.join(map(str, places))}"
