"""What every generator, file and pipe is reduced to: integers in a known range."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer

# Gives the next `count` values, or fewer at the end of the data.
Read = Callable[[int], NDArray[Any]]
Bounds = tuple[int, int]


class ImpossibleOutput(Exception):
    """A generator gave what it cannot, such as NaN. That is a failure, not an error."""


@dataclass(frozen=True)
class Source:
    read: Read  # unsigned integers from 0 to span - 1
    span: int
    reading: list[str]  # how the data is read; reading it may add to the list


@dataclass(frozen=True)
class Declared:
    """What the user said about the data."""

    format: str | None = None
    bits: int | None = None
    value_range: Bounds | None = None

    def __post_init__(self) -> None:
        if self.bits is not None:
            checked_integer("bits", self.bits, 1, 64)
        if self.value_range is None:
            return
        if self.bits is not None:
            raise InputError("give either bits or a range, not both")
        if not isinstance(self.value_range, tuple | list) or len(self.value_range) != 2:
            raise InputError(f"a range is a pair (low, high), not {self.value_range!r}")
        low = checked_integer("the low end of the range", self.value_range[0], -(2**63), 2**64 - 2)
        checked_integer("the high end of the range", self.value_range[1], low + 1, min(low, 0) + 2**64 - 1)

    @property
    def bounds(self) -> Bounds | None:
        if self.value_range is not None:
            return int(self.value_range[0]), int(self.value_range[1])
        return None if self.bits is None else (0, 2 ** int(self.bits) - 1)


def from_chunks(chunks: Iterator[NDArray[Any]]) -> Read:
    """Cut arrays of any sizes into the sizes that are asked for."""
    rest: NDArray[Any] = np.empty(0, np.uint8)

    def read(count: int) -> NDArray[Any]:
        nonlocal rest
        parts, have = [rest] if len(rest) else [], len(rest)
        while have < count and (chunk := next(chunks, None)) is not None:
            parts.append(chunk)
            have += len(chunk)
        joined = np.concatenate(parts) if len(parts) > 1 else parts[0] if parts else rest
        rest = joined[count:]
        return joined[:count]

    return read


def peek(read: Read, count: int) -> tuple[NDArray[Any], Read]:
    """The first `count` values, and a reader that still starts with them."""
    sample = rest = read(count)

    def replay(wanted: int) -> NDArray[Any]:
        nonlocal rest
        taken, rest = rest[:wanted], rest[wanted:]
        if len(taken) == wanted or len(sample) < count:
            return taken
        more = read(wanted - len(taken))
        return np.concatenate([taken, more]) if len(taken) and len(more) else more if len(more) else taken

    return sample, replay
