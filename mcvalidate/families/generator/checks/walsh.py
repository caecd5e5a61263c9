"""The Walsh-Hadamard transform."""

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.jit import kernel
from mcvalidate.families.generator.checks.stores import Counts

_IN_CACHE = 1 << 12  # sums that are transformed together


def most_biased_mask(counts: Counts) -> tuple[int, int]:
    """The non-zero mask under which the counted values' parity is most uneven, and how many are even."""
    sums = walsh_hadamard(counts.astype(np.float64))
    mask = int(np.argmax(np.abs(sums[1:]))) + 1
    return mask, round((sums[0] + sums[mask]) / 2)


@kernel
def walsh_hadamard(sums: Array) -> Array:
    """In place, entry m becomes the sum of sums[x] (-1)^parity(x & m). The length is a power of two.

    Pease's passes, which all vectorise, go within each stretch that fits the cache, and then others between.
    """
    length = min(len(sums), _IN_CACHE)
    spare, half = np.empty(length, sums.dtype), length // 2
    for start in range(0, len(sums), length):
        stretch = sums[start : start + length]
        source, target, width, swapped = stretch, spare[:], 1, False
        while width < length:
            added, subtracted = target[:half], target[half:]
            for index in range(half):
                first, second = source[2 * index], source[2 * index + 1]
                added[index], subtracted[index] = first + second, first - second
            source, target, width, swapped = target, source, 2 * width, not swapped
        if swapped:
            for index in range(length):
                stretch[index] = spare[index]
    while length < len(sums):
        for start in range(0, len(sums), 2 * length):
            low, high = sums[start : start + length], sums[start + length : start + 2 * length]
            for index in range(length):
                low[index], high[index] = low[index] + high[index], low[index] - high[index]
        length *= 2
    return sums
