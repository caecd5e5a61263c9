"""NumPy's .npy files, streamed. Nothing is unpickled."""

import math
import tokenize
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.core.sizes import format_size
from mcvalidate.sources.compression import AsFile
from mcvalidate.sources.source import Declared, Read, Stored, from_chunks, peek

MAGIC = b"\x93NUMPY"
MAX_HEADER = 10_000
MAX_FORTRAN_BYTES = 1 << 30  # such an array is stored by columns, so it has to be held whole
_CHUNK_BYTES = 1 << 20


def open_npy(read_bytes: Read, name: str, declared: Declared) -> Stored:
    try:
        shape, by_columns, dtype, read_bytes = _header(read_bytes)
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError) as error:
        raise InputError(f"cannot read {name} as .npy: {error}") from None
    size, width = math.prod(shape), math.prod(shape[1:])
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        raise InputError(f"{name} holds {dtype}; it must hold integers or floats of up to 64 bits")
    if size <= 0 or min(shape, default=0) <= 0:
        raise InputError(f"{name} holds no array of values")
    by_columns = by_columns and size > max(shape)
    if by_columns and size * dtype.itemsize > MAX_FORTRAN_BYTES:
        limit = format_size(MAX_FORTRAN_BYTES)
        raise InputError(f"{name} is in Fortran order and over {limit}: save np.ascontiguousarray of it")
    column = _column(declared.column, shape, name)
    native = np.dtype(np.uint8) if dtype.kind == "b" else dtype.newbyteorder("=")

    def chunks() -> Any:
        step = size if by_columns else _CHUNK_BYTES // dtype.itemsize
        for start in range(0, size, step):
            wanted = min(step, size - start) * dtype.itemsize
            data = read_bytes(wanted)
            if len(data) < wanted:
                held = start + len(data) // dtype.itemsize
                raise InputError(f"{name} is cut short: it has {held:,} of its {size:,} values")
            values: NDArray[Any] = data.view(dtype).astype(native)
            if by_columns:
                values = values.reshape(shape, order="F").ravel()
            yield values if column is None else values[(column - start) % width :: width].copy()

    place = f", column {column + 1}" if column is not None else ", row by row" * (width > 1)
    reading = [f"Read as .npy: {dtype.name} of shape {shape}{place}."]
    rows = shape[1:] if declared.column is None else ()
    return Stored(
        from_chunks(chunks()), dtype.kind == "f", reading, (0, 1) if dtype.kind == "b" else None, shape=rows
    )


def _header(read_bytes: Read) -> tuple[tuple[int, ...], bool, np.dtype[Any], Read]:
    start, read_bytes = peek(read_bytes, 12)
    file: Any = AsFile(read_bytes)
    major, _ = npy.read_magic(file)
    if int.from_bytes(start[8 : 10 if major == 1 else 12].tobytes(), "little") > MAX_HEADER:
        raise ValueError(f"its header is longer than {MAX_HEADER:,} bytes")
    with warnings.catch_warnings(action="ignore"):  # advice on old headers
        return *(npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(file), read_bytes


def _column(column: int | str | None, shape: tuple[int, ...], name: str) -> int | None:
    if column in (None, "all"):
        return None
    width = math.prod(shape[1:])
    if len(shape) > 2 or not str(column).isdecimal() or not 1 <= int(str(column)[:20]) <= width:
        raise InputError(f"{name} has shape {shape}, and no column {column!r}: they are numbered from 1")
    return int(column) - 1
