"""Raw binary data, from a file, a pipe or memory. Nothing is ever read twice."""

import contextlib
import io
import select
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.sizes import format_size
from mcvalidate.sources.floats import from_floats
from mcvalidate.sources.integers import bounded, describe
from mcvalidate.sources.source import Declared, Read, Source, peek

FORMATS = {"u8": "<u1", "u16": "<u2", "u32": "<u4", "u64": "<u8", "f32": "<f4", "f64": "<f8"}
DEFAULT_FORMAT = "u64"
_PIPE_BYTES = 1 << 20


def from_bytes(read_bytes: Read, name: str, declared: Declared, misfit: Callable[[str], Exception]) -> Source:
    """Cut bytes into values of the declared format. One that is out of range raises `misfit(message)`."""
    label = DEFAULT_FORMAT if declared.format is None else declared.format
    if label not in FORMATS:
        hint = suggestion(str(label), FORMATS)
        raise InputError(f"there is no format {label!r}.{hint} The formats are {', '.join(FORMATS)}.")
    dtype = np.dtype(FORMATS[label])
    default = ", the default (--format sets another)" if declared.format is None else ""
    reading = [f"Read as raw little-endian {label}{default}."]
    first, read_bytes = peek(read_bytes, 1)
    if not len(first):
        raise InputError(f"{name} is empty")

    def read(count: int) -> NDArray[Any]:
        data = read_bytes(count * dtype.itemsize)
        if extra := len(data) % dtype.itemsize:
            reading.append(f"A partial value at the end ({format_size(extra)}) was left out.")
        values = np.require(data[: len(data) - extra].view(dtype), requirements="A")
        return values.astype(dtype.newbyteorder("="), copy=False)

    if dtype.kind == "f":
        return from_floats(read, declared, reading, misfit)
    whole = (0, int(np.iinfo(dtype).max))
    low, high = bounds = declared.bounds or whole
    if low < 0 or high > whole[1]:
        raise InputError(f"{label} values cannot hold {describe(bounds)}")
    if bounds != whole:
        reading.append(f"Taken as {describe(bounds)}, as declared.")
    return bounded(read, bounds, reading, misfit)


def from_stream(stream: Any, name: str, declared: Declared) -> Source:
    """Read a binary file object. Stored data that does not fit its range is bad input, not a failure."""

    def misfit(text: str) -> InputError:
        return InputError(f"{name} does not fit its format and range: {text}")

    return from_bytes(stream_reader(stream, name), name, declared, misfit)


def stream_reader(stream: Any, name: str) -> Read:
    """Read exactly the bytes asked for, however the stream splits them, until it ends."""
    if isinstance(stream, io.TextIOBase):
        raise InputError(f"{name} is open as text: open it in binary mode")
    _widen_pipe(stream)
    ended = False

    def read(count: int) -> NDArray[Any]:
        nonlocal ended
        data = np.empty(count, np.uint8)
        filled = 0
        while filled < count and not ended:
            try:
                got = stream.readinto(data.data[filled:])
            except (OSError, ValueError) as error:
                raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
            if got is None:  # a non-blocking pipe with nothing in it yet
                select.select([stream], [], [])
                continue
            filled += got
            ended = got == 0
        return data[:filled]

    return read


def _widen_pipe(stream: Any) -> None:
    """A larger pipe means far fewer switches between the generator's process and ours."""
    with contextlib.suppress(ImportError, AttributeError, OSError, ValueError):
        import fcntl

        fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
