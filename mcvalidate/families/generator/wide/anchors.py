"""Whether separate streams hold the same stretch, from a small sample that their own content chooses."""

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Block
from mcvalidate.core.jit import i64, kernel, trailing_zeros, u64
from mcvalidate.core.protocols import Words
from mcvalidate.families.generator.checks.vectors import LANES, range_mask, word_at
from mcvalidate.sources.source import Source
from mcvalidate.sources.words import WordReader

KEPT = 1 << 15  # the smallest hashes, so that a sample of a union is made from the samples of its parts
_WINDOW = 64  # bytes
_FIRST, _SECOND = u64(0xA7), u64(0x5C)  # a window starts with these, as one in 65,536 does
_ODD = u64(0x9E3779B97F4A7C15)


class AnchoringReader(WordReader):
    """Keeps hashes of the windows of the stream that it reads. Streams that overlap have the same there."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._found: list[Words] = [np.empty(0, np.uint64)]

    def read(self, count: int) -> Block:
        block, layout = super().read(count), self.layout
        is_wide = layout.value_bits >= 16 and not layout.in_bytes  # its bits shift when they are packed
        data = np.require(block.values if is_wide else block.packed, None, ["C", "W"]).view(np.uint8)
        self._found.append(_hashes(data, np.empty(len(data) // 1024 + 16, np.uint64)).copy())
        return block

    def sample(self) -> Words:
        return np.unique(np.concatenate(self._found))[:KEPT]


def joined(first: Words, second: Words) -> Words:
    return np.sort(np.concatenate([first, second]))[:KEPT]


def shared(sample: Words) -> int:
    """How many windows of a joined sample came in an earlier stream too."""
    return int(np.count_nonzero(sample[1:] == sample[:-1]))


@kernel
def _hashes(data: NDArray[np.uint8], out: Words) -> Words:
    count = 0
    for start in range(0, len(data) - LANES - _WINDOW, LANES):
        hits = range_mask(data, start, _FIRST, u64(0)) & range_mask(data, start + 1, _SECOND, u64(0))
        while hits and count < len(out):
            first, hashed = start + i64(trailing_zeros(hits)), u64(0)
            for place in range(first, first + _WINDOW, 8):
                hashed = (hashed ^ (hashed >> u64(32)) ^ word_at(data, place)) * _ODD
            out[count] = hashed
            count += 1
            hits &= hits - u64(1)
    return out[:count]
