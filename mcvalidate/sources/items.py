"""Arrays, and iterators of integers, floats, bytes or arrays, as sources."""

import array
import itertools
import math
import uuid
from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError, blaming
from mcvalidate.sources.integers import SAMPLE, in_rows
from mcvalidate.sources.raw import open_raw
from mcvalidate.sources.source import Declared, ImpossibleValue, Read, Source, Stored, from_chunks, peek
from mcvalidate.sources.stored import to_source

BYTES = (bytes, bytearray, memoryview)
_MAX_EMPTY = 1000  # empty pieces in a row that mean the end, as from file.read
_SCALARS_AT_ONCE = 1 << 14


def is_bytes(item: Any, declared: Declared) -> bool:
    """A memoryview of an array holds its numbers, unless it is cast to bytes or a format is given."""
    if isinstance(item, memoryview) and declared.format is None:
        return item.itemsize == 1 and getattr(item.obj, "itemsize", 0) != 1
    return isinstance(item, BYTES)


def from_array(values: NDArray[Any], declared: Declared) -> Source:
    """Read an array in C order. Only data that breaks a declared range is bad input."""
    if declared.format == "tokens":
        return from_items(iter(values.flat), "the array", declared)
    read = from_chunks(_numeric(chunk) for chunk in array_slices(values))
    if not values.size:
        raise InputError("the array is empty")
    reading = [f"Read as an array of {values.dtype.name}."]
    source = _from_numbers(read, values.dtype, declared, reading, InputError)
    return in_rows(source, math.prod(values.shape[1:]), declared)


def from_items(items: Iterator[Any], name: str, declared: Declared) -> Source:
    """The first item says what the rest must be."""
    if declared.format == "tokens":
        from mcvalidate.sources.tokens import from_strings  # it imports the readers of text

        return from_strings(items, name, declared)
    with blaming(name):
        head = list(itertools.islice(items, 1))
    if not head:
        raise InputError(f"{name} gave no values")
    first = head[0]
    items = itertools.chain(head, items)
    if is_bytes(first, declared):
        start, read_bytes = peek(from_chunks(_guarded(_byte_chunks(items), name)), 1)
        if not len(start):
            raise InputError(f"{name} is empty")
        replace(declared, format=None).refuse_layout(f"{name} gives raw bytes")
        return to_source(open_raw(read_bytes, name, declared, []), declared, ImpossibleValue)
    dtype: np.dtype[Any]
    if isinstance(first, Integral | np.bool_):
        chunks, what, dtype = _integer_chunks(items, declared), "integers", np.dtype(int)
    elif isinstance(first, Real):
        chunks, what, dtype = _float_chunks(items), "floats", np.dtype(float)
    elif isinstance(first, list | tuple | array.array) and all(isinstance(item, Real) for item in first[:1]):
        return from_items(itertools.chain.from_iterable(until_empty(items)), name, declared)
    elif hasattr(first, "__array__") or isinstance(first, memoryview):
        dtype = np.asarray(first).dtype
        chunks, what = _array_chunks(items, dtype), "arrays"
    else:
        raise InputError(
            f"{name} gave a {type(first).__name__}; it must give integers, floats, bytes or arrays"
            + '. For tokens, use format="tokens"' * isinstance(first, str | uuid.UUID)
        )
    dtype = first.dtype if isinstance(first, np.generic) else dtype
    read = from_chunks(_guarded(chunks, name))
    return _from_numbers(read, dtype, declared, [f"Its output comes as {what}."], ImpossibleValue)


def _from_numbers(
    read: Read, dtype: np.dtype[Any], declared: Declared, reading: list[str], misfit: type[Exception]
) -> Source:
    """A NumPy type claims its width, and a Python int nothing. An integer out of range raises `misfit`."""
    declared.refuse_layout("these are numbers")
    if (kind := dtype.kind) not in "biuf":
        raise InputError(f"values must be integers or floats, not {dtype.name}")
    claimed, type_bits = (0, 1) if kind == "b" else None, 8 * dtype.itemsize if kind == "u" else 0
    stored = Stored(read, kind == "f", reading, claimed, type_bits=type_bits)
    return to_source(stored, declared, ImpossibleValue if kind == "f" else misfit)


def array_slices(values: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Pieces of bounded size, so that a strided or memory-mapped array is never copied whole."""
    flat = np.asarray(values).reshape(-1) if values.flags.c_contiguous else values.flat
    return (np.asarray(flat[start : start + SAMPLE]) for start in range(0, values.size, SAMPLE))


def _numeric(chunk: NDArray[Any]) -> NDArray[Any]:
    """A writable copy in native byte order, which is the only kind that kernels are compiled for."""
    return chunk.astype(np.uint8 if chunk.dtype.kind == "b" else chunk.dtype.newbyteorder("=")).ravel()


def _guarded(chunks: Iterator[NDArray[Any]], name: str) -> Iterator[NDArray[Any]]:
    with blaming(name, ImpossibleValue):
        yield from chunks


def until_empty(pieces: Iterator[Any]) -> Iterator[Any]:
    empty = 0
    for piece in pieces:
        sized = hasattr(piece, "__len__") and getattr(piece, "ndim", 1) > 0
        empty = empty + 1 if sized and not len(piece) else 0
        if empty == _MAX_EMPTY:
            return
        yield piece


def _byte_chunks(items: Iterator[Any]) -> Iterator[NDArray[Any]]:
    gathered = bytearray()
    for item in until_empty(items):
        if not isinstance(item, BYTES):
            raise ImpossibleValue(f"it gave {item!r:.40} after giving bytes")
        gathered += item
        if len(gathered) >= SAMPLE:
            yield np.frombuffer(gathered, np.uint8)
            gathered = bytearray()
    yield np.frombuffer(gathered, np.uint8)


def _array_chunks(items: Iterator[Any], dtype: np.dtype[Any]) -> Iterator[NDArray[Any]]:
    for item in until_empty(items):
        chunk = np.asarray(item)
        if chunk.dtype != dtype:
            raise ImpossibleValue(f"it gave {chunk.dtype.name} after giving {dtype.name}")
        yield _numeric(chunk)


def _float_chunks(items: Iterator[Any]) -> Iterator[NDArray[Any]]:
    while batch := list(itertools.islice(items, _SCALARS_AT_ONCE)):
        yield _converted(batch, "d")


def _integer_chunks(items: Iterator[Any], declared: Declared) -> Iterator[NDArray[Any]]:
    """Integers never pass through floats, as they would in `np.array` beyond 2^63."""
    code = None
    while batch := list(itertools.islice(items, _SCALARS_AT_ONCE)):
        if isinstance(batch[0], np.bool_):
            batch = np.array(batch).tolist()
        if code is None:
            whole = [int(item) for item in batch if isinstance(item, Integral)]
            if declared.bounds is None and max(whole) >= 2**64:
                raise InputError("integers wider than 64 bits must be split into words or given as bytes")
            code = "q" if (declared.bounds or [min(whole)])[0] < 0 else "Q"
        yield _converted(batch, code)


def _converted(batch: list[Any], code: str) -> NDArray[Any]:
    converted = array.array(code)
    try:
        converted.extend(batch)
    except (TypeError, OverflowError):
        kind = {"d": "floats", "q": "signed 64-bit integers", "Q": "unsigned 64-bit integers"}[code]
        raise ImpossibleValue(f"it gave {batch[len(converted)]!r:.40} among {kind}") from None
    return np.frombuffer(converted, {"d": np.float64, "q": np.int64, "Q": np.uint64}[code])
