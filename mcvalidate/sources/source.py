"""What every generator, file and pipe is reduced to: integers in a known range."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Layout
from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.limits import refuse_extreme
from mcvalidate.core.settings import Settings
from mcvalidate.core.verdict import checked_integer
from mcvalidate.sources.byte_summary import ByteSummary

# Gives the next `count` values, or fewer at the end of the data.
Read = Callable[[int], NDArray[Any]]
Bounds = tuple[int, int]
Where = Callable[[int], str]  # names the value with this index, for an error

HEAD = 1 << 16  # bytes that show a file's format and encoding
RAW_FORMATS = {"u8": "u1", "i8": "i1"} | {
    f"{kind}{bits}{suffix}": f"{order}{kind}{bits // 8}"
    for suffix, order in (("", "<"), ("be", ">"))
    for kind in "uif"
    for bits in (16, 32, 64)[kind == "f" :]
}
FORMATS = (*RAW_FORMATS, "bits", "hex", "base64", "digits", "text", "npy", "dieharder", "tokens")
_LONGEST_TOKEN = 8192  # bits
_FEWEST_EQUAL = 8


class ImpossibleValue(Exception):
    """A generator gave what it cannot, such as NaN. That is a failure, not an error."""


def by_number(index: int) -> str:
    return f"value number {index + 1:,}"


@dataclass(frozen=True)
class Source:
    read: Read  # unsigned integers from 0 to span - 1
    span: int
    reading: list[str]  # how the data is read; reading it may add to the list
    low: int = 0  # the value that 0 stands for
    summary: ByteSummary | None = None  # of what has been read, if that is saved bytes
    file_bytes: int | None = None  # the size, if it is a regular file
    undecided: str = ""  # why it cannot pass: what was inferred may as well be a fault
    refuted: Callable[[], str] = str  # why it cannot fail: what was read has disproved what was inferred
    unread: Callable[[], int] = int  # the bytes of a regular file that have not been fetched yet
    big_endian: bool = False  # this and the next three are as in `Layout`
    filler_reach: int = 0
    is_own: bool = False
    record: float = 0
    advice: str = ""  # another way to read it, for a report of a failure

    @property
    def layout(self) -> Layout:
        return Layout(self.span, self.low, self.big_endian, self.filler_reach, self.is_own, self.record)


@dataclass(frozen=True)
class Stored:
    """The values of saved data or of arrays as they were written, before their range is settled."""

    read: Read
    is_float: bool
    reading: list[str]
    claimed: Bounds | None = None  # the range that the format implies
    where: Where = by_number
    shape: tuple[int, ...] = ()  # of one draw
    printed: Sequence[bytes] = ()  # the first values, if they were numbers in text
    summary: ByteSummary | None = None
    record: float = 0  # values in a line, where they are no `shape`
    advice: str = ""
    type_bits: int = 0  # of an array's unsigned type, all of which its values may claim


@dataclass(frozen=True)
class Declared:
    """What the user said about the data."""

    format: str | None = None
    bits: int | None = None
    value_range: tuple[float, float] | None = None
    column: int | str | None = None
    decimal: str | None = None
    word: str = "u64"  # the format of raw data if none is given; the runner's choice, not the user's
    max_bytes: int | None = None  # the runner's limit, so that a short run is not read far ahead
    pattern: str | None = None

    @staticmethod
    def of(settings: Settings) -> "Declared":
        keys = "format", "bits", "value_range", "column", "decimal", "pattern"
        return Declared(**{key: getattr(settings, key) for key in keys})

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            refuse_extreme(key, value)
        if self.format is not None and self.format not in FORMATS:
            hint = suggestion(str(self.format), FORMATS)
            raise InputError(
                f"there is no format {self.format!r}.{hint} The formats are {', '.join(FORMATS)}."
            )
        if self.decimal not in (None, "comma", "point"):
            raise InputError(f"decimal must be comma or point, not {self.decimal!r}")
        if not isinstance(self.column, str | None):
            checked_integer("column", self.column, 1, 2**31)
        if self.bits is not None:
            checked_integer("bits", self.bits, 1, _LONGEST_TOKEN if self.format == "tokens" else 64)
        if self.value_range is None:
            return
        if self.bits is not None:
            raise InputError("give either bits or a range, not both")
        ends: Any = self.value_range
        is_pair = isinstance(ends, tuple | list) and len(ends) == 2
        if not (is_pair and all(isinstance(end, Real) for end in ends)):
            raise InputError(f"a range is a pair of numbers (low, high), not {ends!r}")
        if all(isinstance(end, Integral) for end in ends):
            low = checked_integer("the low end of the range", ends[0], -(2**63), 2**64 - 2)
            checked_integer("the high end of the range", ends[1], low + 1, 2 ** (63 if low < 0 else 64) - 1)
        elif not (max(map(abs, ends)) < 1e100 and ends[1] - ends[0] > 1e-100 and math.isfinite(sum(ends))):
            raise InputError("the high end of the range must be above the low end, and both finite")

    @property
    def bounds(self) -> Bounds | None:
        """The range, for values that are integers."""
        if self.value_range is None:
            return None if self.bits is None else (0, 2 ** int(self.bits) - 1)
        low, high = self.value_range
        if low != int(low) or high != int(high) or max(-2 * low - 1, high) >= 2**64:
            raise InputError(f"the values are integers, so their range cannot be {low} to {high}")
        return int(low), int(high)

    def refuse_layout(self, what: str) -> None:
        """For a subject that is not saved data."""
        for key in ("format", "column", "decimal", "pattern"):
            if getattr(self, key) is not None:
                raise InputError(f"a {key} applies to bytes, files and pipes, and {what}")


def on_few_values(source: Source, sample: NDArray[Any], what: str, flags: str) -> Source:
    """A source whose range or grid is a guess from a few values. It can fail only if they are all equal."""
    if len(sample) >= _FEWEST_EQUAL and sample.min() == sample.max():
        return source
    why = (
        f"{len(sample):,} values are too few to infer their {what}, which may be why they fail. "
        f"Declare it with {flags}."
    )
    return replace(source, refuted=lambda: why)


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
