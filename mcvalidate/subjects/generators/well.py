"""Panneton, L'Ecuyer and Matsumoto's WELL512a."""

import copy
from collections.abc import Sequence

import numpy as np

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.structure import BinaryLinear
from mcvalidate.subjects.generators.base import MAX_32, BuiltIn, nonzero_words


@register("generator", "well512a", expected="fail")
class Well512a(BuiltIn):
    """WELL512a: maximally equidistributed, and linear over GF(2) in every bit."""

    high = MAX_32

    def __init__(self, seed: int, state: Sequence[int] | None = None) -> None:
        self._ring = nonzero_words(seed, state, 16, MAX_32)

    def structure(self) -> BinaryLinear:
        return BinaryLinear(512, 32, copy.deepcopy(self).take(1024))

    def _fill(self, out: Words) -> None:
        _well512a(out, self._ring)
        self._ring = np.roll(self._ring, len(out) % 16)  # the newest word goes back to the front


@kernel
def _well512a(out: Words, ring: Words) -> None:
    head, newest, wrap, word = u64(0), ring[0], u64(15), u64(MAX_32)
    for i in range(len(out)):
        far, near = ring[head + u64(13) & wrap], ring[head + u64(9) & wrap]
        left = (newest ^ newest << u64(16) ^ far ^ far << u64(15)) & word
        right = near ^ near >> u64(11)
        both = left ^ right
        ring[head] = both
        head = head + wrap & wrap
        oldest = ring[head]
        shifted = oldest << u64(2) ^ left << u64(18) ^ right << u64(28) ^ both << u64(5) & u64(0xDA442D24)
        newest = (oldest ^ right ^ shifted) & word
        out[i] = newest
    ring[head] = newest
