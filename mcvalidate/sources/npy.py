"""NumPy's .npy files, streamed. Nothing is unpickled."""

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.core.folder import anchored
from mcvalidate.core.inputs import InputFile
from mcvalidate.core.limits import MOST_BYTES
from mcvalidate.core.sizes import format_size
from mcvalidate.sources.source import Declared, Read, Stored, from_chunks

MAGIC = b"\x93NUMPY"
MAX_HEADER = 10_000
MAX_FORTRAN_BYTES = 1 << 30  # such an array is stored by columns, so it has to be held whole
_CHUNK_BYTES = 1 << 20
_DAMAGED = (OSError, ValueError, EOFError, MemoryError, OverflowError, zipfile.BadZipFile, zlib.error)


class _Array(NamedTuple):
    shape: tuple[int, ...]
    by_columns: bool
    dtype: np.dtype[Any]


def open_npy(read_bytes: Read, name: str, declared: Declared) -> Stored:
    shape, _, dtype = first = _header(read_bytes, name, read_bytes(len(MAGIC)).tobytes())
    width = math.prod(shape[1:])
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        raise InputError(f"{name} holds {dtype}; it must hold integers or floats of up to 64 bits")
    if min(shape, default=0) <= 0:
        raise InputError(f"{name} holds no array of values")
    column = _column(declared.column, shape, name)
    place = f", column {column + 1}" if column is not None else ", row by row" if width > 1 else ""
    reading = [f"Read as .npy: {dtype.name} of shape {shape}{place}."]

    def chunks() -> Iterator[NDArray[Any]]:
        """Calls of np.save on an open file leave one array after another."""
        yield from _values(first, read_bytes, name, column)
        said, appended = reading[0], 0
        while start := read_bytes(len(MAGIC)).tobytes():
            if start != MAGIC:
                reading.append("What follows the array is no array, and was left out.")
                return
            array = _header(read_bytes, name, start)
            if (array.dtype, array.shape[1:]) != (dtype, shape[1:]) or min(array.shape, default=0) < 0:
                unlike = f"{array.dtype.name} of shape {array.shape}"
                reading.append(
                    f"An array of another kind follows ({unlike}). The rest of the file was left out."
                )
                return
            appended += 1
            others = "was the array" if appended == 1 else f"were {appended:,} arrays"
            reading[0] = f"{said} So {others} after it."
            yield from _values(array, read_bytes, name, column)

    rows, claimed = shape[1:] if declared.column is None else (), (0, 1) if dtype.kind == "b" else None
    return Stored(from_chunks(chunks()), dtype.kind == "f", reading, claimed, shape=rows)


def _values(array: _Array, read_bytes: Read, name: str, column: int | None) -> Iterator[NDArray[Any]]:
    shape, by_columns, dtype = array
    size, width = math.prod(shape), math.prod(shape[1:])
    by_columns = by_columns and size > max(shape, default=size)
    if by_columns and size * dtype.itemsize > MAX_FORTRAN_BYTES:
        limit = format_size(MAX_FORTRAN_BYTES)
        raise InputError(f"{name} is in Fortran order and over {limit}: save np.ascontiguousarray of it")
    native = np.dtype(np.uint8) if dtype.kind == "b" else dtype.newbyteorder("=")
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


def _header(read_bytes: Read, name: str, magic: bytes) -> _Array:
    try:
        major, _ = npy.read_magic(io.BytesIO(magic + read_bytes(2).tobytes()))
        length = read_bytes(2 if major == 1 else 4).tobytes()
        if (size := int.from_bytes(length, "little")) > MAX_HEADER:
            raise ValueError(f"its header is longer than {MAX_HEADER:,} bytes")
        parse = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):  # advice on old headers
            return _Array(*parse(io.BytesIO(length + read_bytes(size).tobytes())))
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError) as error:
        raise InputError(f"cannot read {name} as .npy: {error}") from None


def _column(column: int | str | None, shape: tuple[int, ...], name: str) -> int | None:
    if column in (None, "all"):
        return None
    width = math.prod(shape[1:])
    if len(shape) > 2 or not str(column).isdecimal() or not 1 <= int(str(column)[:20]) <= width:
        raise InputError(f"{name} has shape {shape}, and no column {column!r}: they are numbered from 1")
    return int(column) - 1


def load_arrays(path: str) -> Any:
    """The whole array of an .npy file, or those of an .npz file by name."""
    try:
        with io.BufferedReader(InputFile(anchored(path), path, whole=True)) as file:
            loaded = np.load(file, allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                return loaded
            if sum(member.file_size for member in loaded.zip.infolist()) > MOST_BYTES:
                raise ValueError(f"it unpacks to more than {format_size(MOST_BYTES)}")
            return dict(loaded)
    except _DAMAGED as error:
        raise InputError(f"cannot read {path}: {error}") from None
