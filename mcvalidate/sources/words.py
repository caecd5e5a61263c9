"""Turn a source's values, of any range, into blocks of fair bits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel, multiply_high, u64
from mcvalidate.core.protocols import Words
from mcvalidate.sources.source import Source

_KEPT_LOW_BITS = 16
_FILLER_SEED = 0x6D6376  # fixed, so that the same values always give the same results


class WordReader:
    """Reads a source as words. No value is dropped, so every lag keeps its meaning."""

    def __init__(self, source: Source) -> None:
        self.layout = source.layout
        self.values_read = 0
        self.dtype: str | None = None  # of the values, once some have been read
        self._source = source
        self._filler = np.random.SFC64(_FILLER_SEED)

    def read(self, count: int) -> Block:
        """The next `count` words, or fewer at the end of the source."""
        values = self._source.read(count * self.layout.values_per_word)
        self.values_read, self.dtype = self.values_read + len(values), values.dtype.name
        return self.block_of(values)

    def block_of(self, values: NDArray[Any]) -> Block:
        """The whole words that these values make."""
        layout = self.layout
        values = values[: len(values) - len(values) % layout.values_per_word]
        if not layout.has_filler:
            if layout.values_per_word == 1:
                return Block(layout, values if values.itemsize >= 4 else values.astype(np.uint64))
            return Block(layout, self._joined(values), values)
        values = values.astype(np.uint64, copy=False)
        fair = to_fair_bits(values, layout, self._filler.random_raw(len(values)))
        return Block(layout, fair if layout.values_per_word == 1 else self._joined(fair), values)

    def _joined(self, values: NDArray[Any]) -> Words:
        bits, count = self.layout.value_bits, self.layout.values_per_word
        if bits in (8, 16):
            return values.astype(f"<u{bits // 8}", copy=False).view("<u8").astype(np.uint64, copy=False)
        words = np.empty(len(values) // count, np.uint64)
        return _join(values.astype(np.uint64, copy=False), bits, count, words)


class BitReader:
    """Reads a source as single bits, the most significant of each value first."""

    def __init__(self, source: Source) -> None:
        self.layout = source.layout
        self.has_filler = self.layout.has_filler
        self.bits_read = 0
        self._source = source
        self._filler = np.random.SFC64(_FILLER_SEED)
        self._spare = np.empty(0, np.uint8)

    def read(self, count: int) -> NDArray[np.uint8]:
        """The next `count` bits, or fewer at the end of the source."""
        width = self.layout.value_bits
        # Whole bytes at a time, for the sake of the source's summary.
        values = self._source.read(8 * max(0, -(-(count - len(self._spare)) // (8 * width))))
        if self.has_filler:
            values = to_fair_bits(values.astype(np.uint64), self.layout, self._filler.random_raw(len(values)))
        size = next(size for size in (1, 2, 4, 8) if width <= 8 * size)
        bits = np.unpackbits(values.astype(f">u{size}").view(np.uint8)).reshape(-1, 8 * size)[:, -width:]
        joined = np.concatenate([self._spare, bits.ravel()])
        self._spare = joined[count:]
        self.bits_read += min(count, len(joined))
        return joined[:count]


def to_fair_bits(values: Words, layout: Layout, filler: Words) -> Words:
    """Map values that are uniform below `layout.span` to uniform `layout.value_bits`-bit words.

    The low bits are the value's own residue. The rest say where the value lies in its range, with
    trusted filler choosing a point inside its step, which makes the distribution exactly uniform. So flaws at
    either end of the value survive, and a span near a power of two is left almost untouched.
    """
    span, bits = layout.span, layout.value_bits
    kept = min(_KEPT_LOW_BITS, bits // 2)
    spare = 64 - span.bit_length()
    reciprocal = (2**127 - 1) // (span << spare)
    return _stretch(values, filler, u64(span >> kept << kept), kept, spare, u64(reciprocal), bits)


@kernel
def _stretch(
    values: Words, filler: Words, whole: int, kept: int, spare: int, reciprocal: int, bits: int
) -> Words:
    low_mask = (u64(1) << u64(kept)) - u64(1)
    fraction_mask = (u64(1) << u64(spare)) - u64(1)
    for index in range(len(values)):
        value, noise = values[index], filler[index]
        low = noise & low_mask
        if value < whole:  # above this the residues are incomplete, so there the filler gives them
            value, low = (value & ~low_mask) | low, value & low_mask
        point = (value << u64(spare)) | ((noise >> u64(kept)) & fraction_mask)
        fraction = multiply_high(point, reciprocal)  # of 2^63
        filler[index] = (fraction >> u64(63 - bits + kept) << u64(kept)) | low
    return filler


@kernel
def _join(values: Words, bits: int, count: int, out: Words) -> Words:
    for index in range(len(out)):
        word = u64(0)
        for place in range(count):
            word |= values[u64(index * count + place)] << u64(place * bits)
        out[index] = word
    return out
