"""Raw binary data, from a file, a pipe or memory. Nothing is ever read twice."""

import contextlib
import io
import select
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core import inputs
from mcvalidate.core.errors import InputError
from mcvalidate.core.sizes import format_size
from mcvalidate.sources.byte_summary import ByteSummary
from mcvalidate.sources.integers import describe
from mcvalidate.sources.source import RAW_FORMATS, Declared, Read, Stored

_PIPE_BYTES = 1 << 20
_PAUSE_SECONDS = 0.001


def open_raw(
    read_bytes: Read, name: str, declared: Declared, reading: list[str], spelled: str = ""
) -> Stored:
    """Cut bytes into values of the declared format, or of the format `spelled` if they came from hex."""
    label = spelled or declared.format or declared.word
    if label not in RAW_FORMATS:
        raise InputError(f"the format {label} is for files and pipes, and {name} gives raw bytes")
    dtype = np.dtype(RAW_FORMATS[label])
    order = "" if dtype.itemsize == 1 else "big-endian " if label.endswith("be") else "little-endian "
    what = order + label.removesuffix("be")
    if spelled:
        reading.append(f"Its bytes are taken as {what}{' (--bits 8, 16 or 32 cuts others)' * bool(order)}.")
    else:
        default = "" if declared.format else ", the default (--format sets another)"
        reading.append(f"Read as raw {what}{default}.")
    whole = None if dtype.kind == "f" else (int(np.iinfo(dtype).min), int(np.iinfo(dtype).max))
    if whole and declared.bounds and not whole[0] <= declared.bounds[0] <= declared.bounds[1] <= whole[1]:
        raise InputError(f"{label} values cannot hold {describe(declared.bounds)}")
    summary = ByteSummary() if whole and declared.bounds in (None, whole) else None

    def read(count: int) -> NDArray[Any]:
        data = read_bytes(count * dtype.itemsize)
        if summary:
            summary.update(data)
        if extra := len(data) % dtype.itemsize:
            reading.append(f"A partial value at the end ({format_size(extra)}) was left out.")
        values = np.require(data[: len(data) - extra].view(dtype), requirements="A")
        return values.astype(dtype.newbyteorder("="), copy=False)

    return Stored(read, whole is None, reading, whole, summary=summary)


def stream_reader(stream: Any, name: str) -> Read:
    """Read exactly the bytes asked for, however the stream splits them, until it ends."""
    if isinstance(stream, io.TextIOBase):
        raise InputError(f"{name} is open as text: open it in binary mode")
    widen_pipe(stream)
    # A buffered `readinto` loops in C, where it can miss Ctrl-C and wait for ever.
    readinto = stream.readinto1 if isinstance(stream, io.BufferedReader) else stream.readinto
    ended = False
    is_noted = isinstance(stream, io.BytesIO) or (isinstance(stream, inputs.InputFile) and stream.is_regular)
    note = None if is_noted else inputs.pipe(name)

    def read(count: int) -> NDArray[Any]:
        nonlocal ended
        data = np.empty(count, np.uint8)
        filled = 0
        while filled < count and not ended:
            try:
                got = readinto(data.data[filled:])
            except (OSError, ValueError) as error:
                raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
            if got is None:  # a non-blocking pipe with nothing in it yet
                _wait_for(stream)
                continue
            filled += got
            ended = got == 0
        if note:
            note(data.data[:filled])
        return data[:filled]

    return read


def _wait_for(stream: Any) -> None:
    try:
        select.select([stream], [], [])
    except (OSError, TypeError, ValueError):  # Windows waits only for sockets, and POSIX for low descriptors
        time.sleep(_PAUSE_SECONDS)


def widen_pipe(stream: Any) -> None:
    """A larger pipe means far fewer switches between the generator's process and ours."""
    with contextlib.suppress(ImportError, AttributeError, OSError, ValueError):
        import fcntl

        fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
