"""What the built-in generators share: the checks on `fill`, and the making of a state from a seed.

NumPy's `SeedSequence` expands a seed, and never to a degenerate state: an LCG starts on a longest cycle, and
a linear generator away from zero. A `state` overrides the seed.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from mcvalidate.core.protocols import Words
from mcvalidate.core.verdict import checked_integer

MAX_32 = 2**32 - 1
MAX_64 = 2**64 - 1
CHUNK = 8192  # words of scratch space at a time: few enough to stay in the cache


class BuiltIn(ABC):
    """Gives integers that claim to be independent and uniform from `low` to `high`, both included."""

    low = 0
    high = MAX_64

    def fill(self, out: Words) -> None:
        """Write the next `len(out)` outputs."""
        if not isinstance(out, np.ndarray) or out.dtype != np.uint64 or out.ndim != 1:
            raise TypeError("out must be a one-dimensional array of uint64")
        if len(out):
            self._fill(out)

    def take(self, count: int) -> Words:
        """The next `count` outputs, in a new array."""
        out = np.empty(count, np.uint64)
        self.fill(out)
        return out

    @abstractmethod
    def _fill(self, out: Words) -> None:
        """As `fill`, for an array that is not empty."""


def chunks(out: Words) -> Iterator[Words]:
    return (out[start : start + CHUNK] for start in range(0, len(out), CHUNK))


def seed_sequence(seed: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(checked_integer("seed", seed, 0))


def seeded_integers(seed: int, count: int, low: int, high: int) -> list[int]:
    """`count` integers from `low` to `high`, reduced from 128 bits each so that none is favoured."""
    halves = seed_sequence(seed).generate_state(2 * count, np.uint64).reshape(count, 2).tolist()
    return [low + (upper << 64 | lower) % (high - low + 1) for lower, upper in halves]


def checked_integers(name: str, values: object, bounds: Sequence[tuple[int, int]]) -> list[int]:
    """A list with one whole number for each (low, high) in `bounds`."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if not isinstance(values, list | tuple) or len(values) != len(bounds):
        raise ValueError(f"{name} must be a list of {len(bounds)} whole numbers, not {values!r:.80}")
    return [checked_integer(f"{name}[{i}]", value, *bounds[i]) for i, value in enumerate(values)]


def nonzero_words(seed: int, state: object, count: int, high: int) -> Words:
    """The state of a linear generator, which must not be all zero: `state` if given, else from `seed`."""
    if state is None:
        return np.array(seeded_integers(seed, count, 1, high), np.uint64)
    words = [checked_integer("state", state, 0, high)] if count == 1 else state
    checked = checked_integers("state", words, [(0, high)] * count)
    if not any(checked):
        raise ValueError("state must not be all zero: the generator would never leave it")
    return np.array(checked, np.uint64)
