"""Read saved draws, in any format that `certify` reads, for `check`."""

import math
import os
import stat
import tempfile
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.core.folder import anchored
from mcvalidate.core.limits import MOST_DRAWS
from mcvalidate.sources.opening import name_of, open_data
from mcvalidate.sources.source import Declared, Read
from mcvalidate.sources.stored import open_stored

_CHUNK = 1 << 20
_MOST_UNASKED = 1 << 27


@dataclass(frozen=True)
class Saved:
    """Draws from a file, with the absolute and relative rounding that printing them caused."""

    values: NDArray[Any]
    printed: tuple[float, float] = (0.0, 0.0)
    reading: str = ""


def read_draws(path: str, declared: Declared | None = None, n: int | None = None) -> Saved:
    """The first `n` draws, or all, from a file or from standard input for `-`."""
    name = name_of(path)
    if n is not None and n > MOST_DRAWS and not os.path.isfile(anchored(path)):
        raise InputError(f"n is {n:.3g}, and a run can take at most {MOST_DRAWS:,}")
    with open_data(path) as stream:
        stored = open_stored(stream, name, declared or Declared(), draws=True)
        width = math.prod(stored.shape)
        most = n or max(1, _most_values(stream, name) // width)
        values = _spooled(stored.read, most * width, name)
        is_cut = n is None and len(values) == most * width and len(stored.read(1)) > 0
    if not len(values):
        raise InputError(f"{name} holds no draws")
    values = values.reshape(-1, *stored.shape)
    printed, count = (0.0, 0.0), f"{len(values):,} draws were read"
    if stored.is_float and stored.printed:
        printed, how = _printed([Decimal(word.decode()) for word in stored.printed[: values.size]])
        count += f", taken to be rounded to {how}"
    rest = ["There are more, which were left unread: -n sets how many."] if is_cut else []
    return Saved(values, printed, " ".join([*stored.reading, f"{count}.", *rest]))


def _most_values(stream: Any, name: str) -> int:
    """A pipe, or what a small file unpacks to, must not fill the disk. A plain file is read whole."""
    try:
        status = os.fstat(stream.fileno())
    except (OSError, ValueError, AttributeError):  # a stand-in for standard input
        return _MOST_UNASKED
    if stat.S_ISCHR(status.st_mode):
        raise InputError(f"{name} is a device, which may never end: say how many draws to read with -n")
    return max(_MOST_UNASKED, 8 * status.st_size)


def _spooled(read: Read, wanted: int, name: str) -> NDArray[Any]:
    """The checks need the count up front, so a long stream waits on disk, not in memory."""
    chunk = read(min(wanted, _CHUNK))
    if len(chunk) < _CHUNK:
        return chunk
    dtype = chunk.dtype
    try:
        with tempfile.TemporaryFile() as file:
            while len(chunk):
                file.write(chunk.tobytes())
                wanted -= len(chunk)
                chunk = read(min(wanted, _CHUNK))
            file.flush()
            return np.memmap(file, dtype, "r")
    except OSError as error:
        raise InputError(f"cannot keep the draws of {name} in a temporary file: {error.strerror}") from None


def _printed(numbers: list[Decimal]) -> tuple[tuple[float, float], str]:
    """Numbers are printed to a fixed place if the largest of them reach as far right as any does."""
    parts = [number.as_tuple() for number in sorted(filter(Decimal.is_finite, numbers), key=abs) if number]
    if not parts:
        return (0.0, 0.0), "nothing"
    place, digits = min(int(part.exponent) for part in parts), max(len(part.digits) for part in parts)
    if -300 < place < 0 and digits < 15 and any(part.exponent == place for part in parts[-20:]):
        return (0.5 * 10.0**place, 0.0), f"{-place} decimal places"
    return (0.0, 5 * 10.0 ** -max(digits, 3)), f"{digits} significant digits"
