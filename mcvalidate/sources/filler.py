"""Trusted randomness that stands in for what rounding took from floats."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import helper, kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.sources.source import Read, from_chunks

AHEAD = 32
_RANKED_AT_ONCE = 1 << 20


def with_filler(read: Read) -> Callable[[int], tuple[NDArray[Any], Words]]:
    """Read floats, each with 64 bits that are a hash of it and of the next 31.

    So the filler repeats exactly when the stream does, and cannot hide a cycle.
    """
    held = np.empty(0)

    def read_filled(count: int) -> tuple[NDArray[Any], Words]:
        nonlocal held
        values = np.concatenate([held, read(count + AHEAD - len(held))], dtype=np.float64)
        held = values[count:]
        return values[:count], window_hashes(values.view(np.uint64))[:count]

    return read_filled


def by_rank(read: Read, span: int) -> Read:
    """Trusted uniform integers below `span`, arranged in the order of the values that are read.

    Independent values of any one distribution give exactly uniform, independent integers. So a flaw in the
    result is a flaw in the order of the values, whatever rounding did to their frequencies.
    """

    def blocks() -> Iterator[Words]:
        trusted = np.random.default_rng(0)
        while len(values := read(_RANKED_AT_ONCE)):
            counts = trusted.multinomial(len(values), np.full(span, 1 / span))
            block = np.empty(len(values), np.uint64)
            block[np.argsort(values)] = np.repeat(np.arange(span), counts)
            yield block

    return from_chunks(blocks())


@helper
def _mix(word: int) -> int:
    """SplitMix64's finaliser."""
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return word ^ (word >> u64(31))


@kernel
def window_hashes(words: Words) -> Words:
    out, window = np.empty_like(words), u64(0)
    for index in range(len(words) - 1, -1, -1):
        window = (window << u64(64 // AHEAD)) + _mix(words[index] + u64(0x9E3779B97F4A7C15))
        out[index] = _mix(_mix(window))
    return out
