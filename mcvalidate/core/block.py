"""A piece of a stream, in the forms that checks read. Each form is made once and shared."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.sizes import format_size

MIN_WORD_BITS = 24
MOST_OUTCOMES = 10_000


@dataclass(frozen=True)
class Layout:
    """How a source's values become words.

    A value is one of `span` integers and is mapped to `value_bits` fair bits. Values narrower than
    24 bits are joined into one word, the first in the lowest place, so a word has 24 to 64 bits.
    """

    span: int
    low: int = 0  # the value that 0 stands for
    big_endian: bool = False  # as the values were saved
    filler_reach: int = 0  # a float's last bits may come from filler, which depends on so many later ones
    is_own: bool = field(default=False, compare=False)  # a value plus `low` is the integer that the user gave
    record: float = field(default=0, compare=False)  # values in a line or a row, if they came so

    @property
    def are_outcomes(self) -> bool:
        """Whether the values are such as the faces of a die, whose bits mean nothing to their user."""
        is_word = not self.has_filler and self.low in (0, -self.span // 2)
        return self.is_own and self.span <= MOST_OUTCOMES and not is_word

    def amount(self, size: int) -> str:
        """So many bytes of words, in the user's terms."""
        has_spare_bits = self.values_per_word > 1 and self.bits != 8 * self.word_bytes
        if self.are_outcomes or has_spare_bits:
            return f"{size // self.word_bytes * self.values_per_word:,} values"
        return format_size(size)

    @property
    def value_bits(self) -> int:
        # A span a hair above a power of two would otherwise gain a bit that is all filler.
        return max(1, (self.span - 1 - (self.span >> 8)).bit_length())

    @property
    def has_filler(self) -> bool:
        """Whether a value's fair bits are partly filler, and so not its own."""
        return self.span != 2**self.value_bits

    @property
    def is_plain(self) -> bool:
        """Whether the words are the source's own values."""
        return self.span == 2**self.bits

    @property
    def in_bytes(self) -> bool:
        """Whether the values fill a signed or unsigned type, so that they are a stream of bytes too."""
        return self.span in (2**8, 2**16, 2**32, 2**64) and self.low in (0, -self.span // 2)

    def probability_of_one(self, bit: int) -> float:
        """The probability that this bit of a value is set."""
        periods, rest = divmod(self.span, 2 << bit)
        return ((periods << bit) + max(0, rest - (1 << bit))) / self.span

    @property
    def values_per_word(self) -> int:
        return 1 if self.value_bits >= MIN_WORD_BITS else 64 // self.value_bits

    @property
    def bits(self) -> int:
        return self.value_bits * self.values_per_word

    @property
    def word_bytes(self) -> int:
        """What one word counts for in every amount of data."""
        return 4 if self.bits <= 32 else 8

    def native_bits(self, low_bits: int, width: int) -> int:
        """The width of what is cut for its `low_bits`. Values that cannot be cut evenly are taken whole."""
        return width if self.value_bits % 8 == 0 or self.value_bits < low_bits else self.value_bits


class Block:
    """Consecutive words. If the source is sound, all `layout.bits` bits of each are fair and independent."""

    def __init__(self, layout: Layout, words: NDArray[Any], values: NDArray[Any] | None = None) -> None:
        self.layout = layout
        self.narrow = words  # the words as they came, uint32 or uint64, for kernels that take either
        self._values = values
        self._folds: dict[tuple[int, int], Words] = {}

    def __len__(self) -> int:
        return len(self.narrow)

    @cached_property
    def words(self) -> Words:
        """One uint64 per word, in its low `layout.bits` bits."""
        return self.narrow.astype(np.uint64, copy=False)

    @cached_property
    def values(self) -> Words:
        """The source's own values, less the lowest possible one, for checks of exact structure."""
        return self.words if self._values is None else self._values.astype(np.uint64, copy=False)

    @cached_property
    def packed(self) -> Words:
        """All the bits end to end, 64 to an element, the first lowest, less any incomplete last one."""
        bits = self.layout.bits
        if bits == 64:
            return self.words
        if bits == 32:
            return self.narrow[: len(self) // 2 * 2].astype(np.uint32, copy=False).view(np.uint64)
        return _pack(self.words, bits, np.empty(len(self) * bits // 64, np.uint64))

    @cached_property
    def symbols(self) -> NDArray[Any]:
        """The bytes of the values as a device would send them, if `layout.in_bytes`, or else the values."""
        layout, own = self.layout, self.narrow if self._values is None else self._values
        if not layout.in_bytes:
            return np.require(own.astype(np.uint8) if layout.span <= 256 else self.values, None, ["C", "W"])
        if layout.low:
            own = own ^ own.dtype.type(-layout.low)
        order = ">" if layout.big_endian else "<"
        return np.require(own, f"{order}u{layout.value_bits // 8}", ["C", "W"]).view(np.uint8)

    def folded(self, bits: int, width: int) -> Words:
        """The lowest `bits` of every `width`, or of each value of an odd width, as in `packed`."""
        if (bits, width) not in self._folds:
            layout = self.layout
            if layout.native_bits(bits, width) == width:
                low = self.packed.view(f"u{width // 8}")
            else:
                shifts = np.arange(0, layout.bits, layout.value_bits, dtype=np.uint64)
                low = (self.words[:, None] >> shifts).ravel()
            self._folds[bits, width] = packed_low_bits(low, bits)
        return self._folds[bits, width]

    def head(self, count: int, skip: int = 0) -> "Block":
        """Up to `count` words, after the first `skip`."""
        if count >= len(self) and not skip:
            return self
        per_word, end = self.layout.values_per_word, skip + count
        values = None if self._values is None else self._values[skip * per_word : end * per_word]
        return Block(self.layout, self.narrow[skip:end], values)


def packed_low_bits(items: NDArray[Any], bits: int) -> Words:
    """The lowest 1, 2, 4, 8 or 16 bits of each item, 64 to an element, less any incomplete last one."""
    items = items[: len(items) - len(items) % (64 // bits)]
    eights = items.astype(np.uint16 if bits == 16 else np.uint8, copy=False).view(np.uint64)
    if bits >= 8:
        return eights
    return _squeeze(eights, u64(bits), np.empty(len(eights), f"u{bits}")).view(np.uint64)


@kernel
def _squeeze(eights: Words, bits: int, out: NDArray[Any]) -> NDArray[Any]:
    """Join the low bits of eight bytes: first in pairs, then in fours, then all."""
    gap, ones = u64(8) - bits, u64(1)
    of_bytes = ((ones << bits) - ones) * u64(0x0101010101010101)
    of_pairs = ((ones << u64(2) * bits) - ones) * u64(0x0001000100010001)
    of_fours = ((ones << u64(4) * bits) - ones) * u64(0x0000000100000001)
    for index in range(len(eights)):
        word = eights[index] & of_bytes
        word = (word | word >> gap) & of_pairs
        word = (word | word >> u64(2) * gap) & of_fours
        out[index] = word | word >> u64(4) * gap
    return out


@kernel
def _pack(words: Words, bits: int, out: Words) -> Words:
    pending, filled, written = u64(0), 0, 0
    for word in words:
        pending |= word << u64(filled)
        filled += bits
        if filled >= 64:
            out[written] = pending
            written += 1
            filled -= 64
            pending = word >> u64(bits - filled)
    return out
