"""The Walsh-Hadamard transform."""

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import kernel
from mcvalidate.families.generator.checks.fields import Counts


def most_biased_mask(counts: Counts) -> tuple[int, int]:
    """The non-zero mask under which the counted values' parity is most uneven, and how many are even."""
    sums = walsh_hadamard(counts.astype(np.float64))
    mask = int(np.argmax(np.abs(sums[1:]))) + 1
    return mask, round((sums[0] + sums[mask]) / 2)


@kernel
def walsh_hadamard(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Entry m is the sum of values[x] (-1)^parity(x & m). The length is a power of two.

    Overwrites `values`. Every pass has the same shape (Pease's form), so every pass vectorises.
    """
    other, half = np.empty_like(values), len(values) // 2
    width = 1
    while width < len(values):
        sums, differences = other[:half], other[half:]
        for index in range(half):
            first, second = values[2 * index], values[2 * index + 1]
            sums[index], differences[index] = first + second, first - second
        values, other = other, values
        width *= 2
    return values
