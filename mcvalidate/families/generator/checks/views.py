"""The parts of a stream that checks look at. Each is one-to-one or a selection, so fair bits stay fair."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout, packed_low_bits
from mcvalidate.core.jit import kernel, popcount, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.verdict import checked_integer

_COMBINED = {
    "none": "the stream",
    "xor": "the XORs of neighbours",
    "difference": "the differences of neighbours",
}


def one_of(name: str, value: str, *choices: str) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    return value


def checked_unit(unit: int | None) -> int | None:
    """The width of the pieces that words are cut into, if they are."""
    if unit not in (None, 8, 16, 32):
        raise ValueError(f"unit must be 8, 16 or 32, not {unit!r}")
    return unit and int(unit)


@dataclass(frozen=True)
class Field:
    """Some bits at one end of each word."""

    bits: int
    shift: int
    side: str

    @classmethod
    def of(cls, layout: Layout, bits: int, side: str, most: int = 64) -> "Field":
        """A field wider than the word is the whole word."""
        bits = min(checked_integer("bits", bits, 1, most), layout.bits)
        return cls(bits, layout.bits - bits if one_of("side", side, "high", "low") == "high" else 0, side)

    @property
    def mask(self) -> Any:
        return u64(2**self.bits - 1)

    @property
    def affects(self) -> str:
        if self.side == "high":
            return "Any simulation: the high bits decide every uniform that is drawn."
        return "Code that uses the low bits: x % n, coin flips by x & 1, hashing, raw bytes."

    def __str__(self) -> str:
        end = "highest" if self.side == "high" else "lowest"
        return f"the {end} bit" if self.bits == 1 else f"the {end} {self.bits} bits"

    def digits(self, block: Block) -> NDArray[np.uint8]:
        """The field of each word, if it has at most 8 bits."""
        return _digits(block.narrow, u64(self.shift), self.mask, np.empty(len(block), np.uint8))

    def points(self, block: Block, dimensions: int = 1, stride: int = 1) -> Words:
        """Disjoint tuples of fields, from every `stride`-th word, each joined into one number."""
        out = np.empty(len(block) // (dimensions * stride), np.uint64)
        return _points(block.narrow, u64(self.shift), self.mask, u64(self.bits), dimensions, stride, out)


@kernel
def _digits(words: Array, shift: int, mask: int, out: NDArray[np.uint8]) -> NDArray[np.uint8]:
    for index in range(len(words)):
        out[index] = (u64(words[index]) >> shift) & mask
    return out


@kernel
def _points(
    words: Array, shift: int, mask: int, bits: int, dimensions: int, stride: int, out: Words
) -> Words:
    if dimensions == 1 and stride == 1:  # this form vectorises
        for index in range(len(out)):
            out[index] = (words[index] >> shift) & mask
        return out
    step = u64(dimensions * stride)
    for start in range(0, len(out), 256):  # a pass per coordinate, over a piece that stays in the cache
        piece = out[start : start + 256]
        piece[:] = 0
        for axis in range(dimensions):
            first, place = u64(start) * step + u64(axis * stride), bits * u64(dimensions - 1 - axis)
            for index in range(len(piece)):
                piece[index] |= ((words[first + u64(index) * step] >> shift) & mask) << place
    return out


class BitView:
    """All bits, or the `low_bits` of each word; of the words, or of the XORs or differences of neighbours.

    The view is cut into pieces of `unit` bits: by default a word, or 32 of the low bits.
    """

    def __init__(
        self, layout: Layout, low_bits: int | None = None, combine: str = "none", unit: int | None = None
    ) -> None:
        if low_bits not in (None, 1, 2, 4, 8, 16):
            raise ValueError(f"low_bits must be 1, 2, 4, 8 or 16, not {low_bits!r}")
        if unit not in (None, *(8 << power for power in range(10))):
            raise ValueError(f"unit must be a power of two from 8 to 4,096, not {unit!r}")
        self._layout = layout
        self._low = None if low_bits is None else Field.of(layout, low_bits, "low")
        self._combine = one_of("combine", combine, *_COMBINED)
        self.unit = int(unit or (32 if low_bits else layout.bits))
        self.affects = self._low.affects if self._low else ""

    def __str__(self) -> str:
        whole = _COMBINED[self._combine]
        return f"{self._low} of {whole}" if self._low else whole

    def words_for(self, pieces: int) -> int:
        return -(-pieces * self.unit // (self._low.bits if self._low else self._layout.bits))

    def packed(self, block: Block) -> Words:
        """The view's bits, 64 to an element, the earliest lowest."""
        block = self._combined(block)
        return packed_low_bits(block.narrow, self._low.bits) if self._low else block.packed

    def weights(self, block: Block) -> NDArray[np.uint32]:
        """The number of ones in each piece."""
        if not self._low and self.unit == self._layout.bits:
            words = self._combined(block).narrow
            return _weights(words, np.empty(len(words), np.uint32))
        pieces = self.packed(block).view(f"u{min(self.unit, 64) // 8}")
        weights = _weights(pieces, np.empty(len(pieces), np.uint32))
        for _ in range((self.unit // 128).bit_length()):
            weights = pair_sums(weights)
        return weights

    def _combined(self, block: Block) -> Block:
        if self._combine == "none":
            return block
        mask, out = u64(2**self._layout.bits - 1), np.empty(len(block), np.uint64)
        return Block(self._layout, _with_previous(block.words, self._combine == "xor", mask, out))


@kernel
def _with_previous(words: Words, xor: bool, mask: int, out: Words) -> Words:
    if len(words):
        out[0] = words[0]  # alone, which keeps the map one-to-one
    earlier, later, rest = words[:-1], words[1:], out[1:]
    for index in range(len(rest)):
        rest[index] = later[index] ^ earlier[index] if xor else (later[index] - earlier[index]) & mask
    return out


@kernel
def _weights(words: Array, out: NDArray[np.uint32]) -> NDArray[np.uint32]:
    for index in range(len(words)):
        out[index] = popcount(u64(words[index]))
    return out


@kernel
def pair_sums(weights: NDArray[np.uint32]) -> NDArray[np.uint32]:
    sums = np.empty(len(weights) // 2, np.uint32)
    for index in range(len(sums)):
        sums[index] = weights[2 * index] + weights[2 * index + 1]
    return sums
