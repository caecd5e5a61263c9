"""Generators of shifts and XORs: Marsaglia's xorshift, its scrambled descendants, and WELL512a."""

import copy
from collections.abc import Sequence

import numpy as np

from mcvalidate.core.jit import helper, kernel, u64
from mcvalidate.core.protocols import BinaryLinear, Words
from mcvalidate.core.registry import register
from mcvalidate.subjects.generators.base import MAX_32, MAX_64, BuiltIn, nonzero_words


@register("generator", "xorshift32", expected="fail")
class Xorshift32(BuiltIn):
    """Marsaglia's 32-bit xorshift, with shifts 13, 17 and 5."""

    low, high = 1, MAX_32

    def __init__(self, seed: int, state: int | None = None) -> None:
        self._state = nonzero_words(seed, state, 1, MAX_32)

    def structure(self) -> BinaryLinear:
        return BinaryLinear(32, 32, copy.deepcopy(self).take(64))

    def _fill(self, out: Words) -> None:
        _xorshift32(out, self._state)


class _Scrambled(BuiltIn):
    _state_words: int

    def __init__(self, seed: int, state: Sequence[int] | None = None) -> None:
        self._state = nonzero_words(seed, state, self._state_words, MAX_64)

    def structure(self) -> BinaryLinear:
        twin, state_bits = copy.deepcopy(self), 64 * self._state_words
        first_words = np.empty(2 * state_bits, np.uint64)
        for i in range(len(first_words)):
            first_words[i] = twin._state[0]
            twin.take(1)
        return BinaryLinear(state_bits, 64, first_words, scrambled=True)


@register("generator", "xorshift128+", expected="fail")
class Xorshift128Plus(_Scrambled):
    """Vigna's xorshift128+, with shifts 23, 18 and 5: its lowest bit is linear."""

    _state_words = 2

    def _fill(self, out: Words) -> None:
        _xorshift128_plus(out, self._state)


@register("generator", "xoroshiro128+", expected="fail")
class Xoroshiro128Plus(_Scrambled):
    """Blackman and Vigna's xoroshiro128+, with constants 24, 16 and 37: its lowest bit is linear."""

    _state_words = 2

    def _fill(self, out: Words) -> None:
        _xoroshiro128_plus(out, self._state)


@register("generator", "xoshiro256++", expected="pass")
class Xoshiro256PlusPlus(_Scrambled):
    """Blackman and Vigna's xoshiro256++."""

    _state_words = 4

    def _fill(self, out: Words) -> None:
        _xoshiro256_plus_plus(out, self._state)


@helper
def _rotate_left(x: int, places: int) -> int:
    return x << u64(places) | x >> u64(64 - places)


@kernel
def _xorshift32(out: Words, state: Words) -> None:
    x = state[0]
    for i in range(len(out)):
        x ^= x << u64(13) & u64(MAX_32)
        x ^= x >> u64(17)
        x ^= x << u64(5) & u64(MAX_32)
        out[i] = x
    state[0] = x


@kernel
def _xorshift128_plus(out: Words, state: Words) -> None:
    older, newer = state[0], state[1]
    for i in range(len(out)):
        out[i] = older + newer
        mixed = older ^ older << u64(23)
        older, newer = newer, mixed ^ mixed >> u64(18) ^ newer ^ newer >> u64(5)
    state[0], state[1] = older, newer


@kernel
def _xoroshiro128_plus(out: Words, state: Words) -> None:
    a, b = state[0], state[1]
    for i in range(len(out)):
        out[i] = a + b
        both = a ^ b
        a, b = _rotate_left(a, 24) ^ both ^ both << u64(16), _rotate_left(both, 37)
    state[0], state[1] = a, b


@kernel
def _xoshiro256_plus_plus(out: Words, state: Words) -> None:
    a, b, c, d = state[0], state[1], state[2], state[3]
    for i in range(len(out)):
        out[i] = _rotate_left(a + d, 23) + a
        ac, bd = a ^ c, b ^ d
        a, b, c, d = a ^ bd, b ^ ac, ac ^ b << u64(17), _rotate_left(bd, 45)
    state[0], state[1], state[2], state[3] = a, b, c, d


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
