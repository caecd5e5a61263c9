"""What the health checks share: how they treat a stream's opening, and how they name a place in it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.result import Bound, Evidence

Stretches = Sequence[tuple[int, int]]  # the start and the length of each
OPENING_BYTES = 512
_FEWEST_VALUES = 8
TEXT_MODE = (
    "A text mode or a terminal changed the line ends, 0x0D and 0x0A. Open files and pipes in binary mode, "
    "and set the serial port to raw mode."
)
_DECODED = "The bytes were decoded or saved as text, such as UTF-8. Keep them binary from end to end."
_NOT_IN_UTF_8 = {0xC0, 0xC1, *range(0xF5, 0x100)}
_FLOW_CONTROL = {0x11, 0x13}
_LINE_ENDS = {0x0A, 0x0D}
_CONTROL = {*range(0x20), 0x7F}
# The first row that holds every missing value.
_REMOVED = [
    (_LINE_ENDS, TEXT_MODE),
    (_FLOW_CONTROL, "Software flow control took the bytes XON and XOFF. Turn it off on the serial port."),
    ({0x00}, "A zero byte was taken for the end of a string or for no data, or the values start at 1."),
    ({0xFF}, "0xFF was taken for the end of the data, or the values were reduced modulo 255 and not 256."),
    (_CONTROL, "A terminal took these bytes for control characters. Set the serial port to raw mode."),
    ({0x7D, 0x7E, 0xC0, 0xDB}, "These mark frames in HDLC or SLIP, whose escapes were not undone."),
]
_ADDED = [
    (_LINE_ENDS, f"A line end is sent after each block of data. Or else: {TEXT_MODE}"),
    ({0xC2, 0xC3, 0xEF, 0xBF, 0xBD, 0x3F}, _DECODED),
]
UNREACHED = (
    "Some values cannot come out: a missing code of a converter, a wrong modulus or mask, values that are "
    "filtered on the way, or a range that is narrower than was declared."
)


class Ruler:
    """Words for places and amounts of `Block.symbols`.

    Values of 8, 16, 32 or 64 bits are taken as bytes, so a wrong word size hides nothing, and an offset into
    a raw file is the file's own. Other values are taken one by one.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.per_value = layout.value_bits // 8 if layout.in_bytes else 1
        self.per_word = self.per_value * layout.values_per_word
        self.alphabet = 256 if layout.in_bytes else layout.span
        self.nats = math.log(self.alphabet)  # of one symbol
        self.unit = "byte" if layout.in_bytes else "value"

    def holding(self, bits: int) -> int:
        """The fewest symbols that hold so many bits."""
        return math.ceil(bits / math.log2(self.alphabet) - 1e-6)

    def amount(self, count: int) -> str:
        return f"1 {self.unit}" if count == 1 else f"{count:,} {self.unit}s"

    def ruled_out(self, fault: str, length: int, sentence: str) -> Bound:
        """The shortest fault of its sort that would have been found. The sentence has {} for its length."""
        return Bound(f"the length of {fault}, in {self.unit}s", length, sentence.format(self.amount(length)))

    def place(self, index: int) -> str:
        number = f"value number {index // self.per_value + 1:,}"
        if not self._layout.in_bytes:
            return number
        return f"offset {index:,}" if self.per_value == 1 else f"offset {index:,} ({number})"

    def spelled(self, symbols: Sequence[int]) -> str:
        if self._layout.in_bytes:
            return " ".join(f"0x{symbol:02X}" for symbol in symbols)
        return " ".join(str(int(symbol) + self._layout.low) for symbol in symbols)

    def located(self, stretches: Stretches, extent: int) -> dict[str, Any]:
        """`Evidence.data` for stretches among the first `extent` symbols."""
        return {
            "unit": self.unit,
            "extent": int(extent),
            "offsets": [int(start) for start, _ in stretches],
            "lengths": [int(length) for _, length in stretches],
        }


class HealthCheck(ABC):
    """Some sound generators open with a few zeros. So once a stream is longer than its opening, what lies
    wholly within that is left to the `opening` check, which makes a note of it.
    """

    sees_everything = True

    def __init__(self, layout: Layout) -> None:
        self._layout, self._ruler = layout, Ruler(layout)
        self._opening = OPENING_BYTES // layout.word_bytes * self._ruler.per_word
        self._first_blocks: list[Block] = []
        self._n = 0  # symbols
        self._start = 0  # of those that are judged
        self.needs = 1 if layout.in_bytes else -(-_FEWEST_VALUES // layout.values_per_word)

    def update(self, block: Block) -> None:
        self._n += len(block) * self._ruler.per_word
        if self._start:
            self._feed(block)
            return
        self._first_blocks.append(block)
        self._start = self._opening if self._n > self._opening else 0
        self._begin()
        for early in self._first_blocks:
            self._feed(early)
        if self._start:
            self._first_blocks.clear()

    def rules_out(self, alpha: float) -> list[Bound]:
        """A stream that is still in its opening cannot pass."""
        return self._ruled_out(math.log(alpha)) if self._start and alpha > 0 else []

    @abstractmethod
    def _begin(self) -> None:
        """Forget all that was fed."""

    @abstractmethod
    def _feed(self, block: Block) -> None: ...

    @abstractmethod
    def results(self) -> list[Evidence]: ...

    def _ruled_out(self, log_alpha: float) -> list[Bound]:
        return []

    def _evidence(self, statistic: float, log_p: float, stretches: Stretches, **words: Any) -> Evidence:
        """Of all that was read, with the places where the fault lies."""
        data = self._ruler.located(stretches, self._n)
        return Evidence(statistic=statistic, log_p=log_p, n=self._n, data=data, **words)


class Pieces:
    """Cuts a stream into whole pieces at fixed places, whatever its blocks, and copies only the seams."""

    def __init__(self, size: int, history: int, dtype: Any, skip: int = 0) -> None:
        self._size, self._history, self._skip = size, history, skip
        self.rest = np.zeros(history, dtype)  # the items from `position` on, after their history
        self.position = skip  # of the first item that is in no piece yet

    def cut(self, items: Array) -> Iterator[tuple[int, Array]]:
        """Runs of pieces, each with its position. The `history` items before a run come first in it."""
        skipped = min(self._skip, len(items))
        items, self._skip = items[skipped:], self._skip - skipped
        seam = self._history + (-len(self.rest)) % self._size
        yield from self._whole(np.concatenate([self.rest, items[:seam]]))
        if len(items) > seam:
            yield from self._whole(items[seam - self._history :])

    def _whole(self, items: Array) -> Iterator[tuple[int, Array]]:
        used = (len(items) - self._history) // self._size * self._size
        self.rest = items[used:].copy()
        self.position += used
        if used:
            yield self.position - used, items[: self._history + used]


def why_missing(values: Collection[int]) -> str:
    missing = set(values)
    if missing >= set(range(0x80, 0x100)):
        return "The top bit of each byte is lost, as on a 7-bit serial link, or these bytes are text."
    if missing >= _NOT_IN_UTF_8 and min(missing) >= 0x80 and 0xC2 not in missing:
        return _DECODED
    return next((cause for removed, cause in _REMOVED if missing <= removed), UNREACHED)


def why_frequent(value: int) -> str:
    other = "A constant is mixed into the data: a header, a frame marker, a status byte or padding."
    return next((cause for added, cause in _ADDED if value in added), other)
