"""Read saved draws, in any format that `certify` reads, for `check`."""

import math
import tempfile
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources.draws import Saved
from mcvalidate.sources.opening import name_of, open_data
from mcvalidate.sources.source import Declared, Read
from mcvalidate.sources.stored import open_stored

_CHUNK = 1 << 20


def read_draws(path: str, declared: Declared | None = None, n: int | None = None) -> Saved:
    """The first `n` draws, or all, from a file or from standard input for `-`."""
    name = name_of(path)
    with open_data(path) as stream:
        stored = open_stored(stream, name, declared or Declared(), draws=True)
        width = math.prod(stored.shape)
        values = _spooled(stored.read, math.inf if n is None else n * width, name)
    if not len(values):
        raise InputError(f"{name} holds no draws")
    values = values.reshape(-1, *stored.shape)
    printed, count = (0.0, 0.0), f"{len(values):,} draws were read"
    if stored.is_float and stored.printed:
        printed, how = _printed([Decimal(word.decode()) for word in stored.printed[: values.size]])
        count += f", taken to be rounded to {how}"
    return Saved(values, printed, " ".join([*stored.reading, f"{count}."]))


def _spooled(read: Read, wanted: float, name: str) -> NDArray[Any]:
    """The checks need the count up front, so a long stream waits on disk, not in memory."""
    chunk = read(int(min(wanted, _CHUNK)))
    if len(chunk) < _CHUNK:
        return chunk
    dtype = chunk.dtype
    try:
        with tempfile.TemporaryFile() as file:
            while len(chunk):
                file.write(chunk.tobytes())
                wanted -= len(chunk)
                chunk = read(int(min(wanted, _CHUNK)))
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
