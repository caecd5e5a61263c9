"""The Mersenne Twister's theory, which takes seconds to derive but a millisecond to recognise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.structure import BinaryLinear
from mcvalidate.theory.inspection import Condition, Inspection

# A test holds this to what `analyse` derives.
MT19937 = Inspection(
    recurrence="linear over GF(2), with 19937 bits of state; "
    "the minimal polynomial has degree 19937 and 135 terms",
    period=2**19937 - 1,
    full_period=True,
    maximal_period=True,
    conditions=(
        Condition("the characteristic polynomial is irreducible", True),
        Condition("it is primitive: x has order 2^19937 - 1", True),
    ),
    state_bits=19937,
    primitive=True,
    equidistribution=(19937, 9968, 6240, 4984, 3738, 3115, 2493, 2492, 1869, 1869, 1248)
    + (1246,) * 5
    + (623,) * 16,
)


def is_mt19937(generator: BinaryLinear) -> bool:
    """Whether the words, with their tempering undone, follow its recurrence."""
    if (generator.state_bits, generator.word_bits, generator.scrambled) != (19937, 32, False):
        return False
    y: NDArray[Any] = generator.words.astype(np.uint32)
    y ^= y >> 18
    y ^= y << 15 & 0xEFC60000
    x = y
    for _ in range(4):
        x = y ^ (x << 7 & 0x9D2C5680)
    x = x ^ x >> 11 ^ x >> 22
    joined = x[:-624] & 0x80000000 | x[1:-623] & 0x7FFFFFFF
    twisted = x[397:-227] ^ joined >> 1 ^ (joined & 1) * 0x9908B0DF
    return bool(twisted.any()) and np.array_equal(x[624:], twisted)
