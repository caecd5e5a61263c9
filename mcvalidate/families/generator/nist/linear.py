"""Linear structure over GF(2)."""

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import kernel, popcount, u32, u64
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.matrix_rank import shortfall_log_pmf
from mcvalidate.families.generator.nist.base import Bits, ClassTest, Counts, blocks_of

_SIDE = 32
_AFFECTS = "Cryptography, coding and other work that is linear over GF(2). Most simulations do not feel it."


@register("check/nist", "nist-rank")
class Rank(ClassTest):
    """How many 32 by 32 matrices of bits have full rank, one less, or fewer.

    Null distribution: multinomial with exact probabilities, by χ² for NIST. Catches linear relations among
    bits up to 1,024 apart. Blind to larger states. Source: SP 800-22, section 2.5.
    """

    title, needs = "Rank", 38 * _SIDE**2
    cause = "Some bits are XORs of earlier ones, or are constant."
    affects = _AFFECTS

    def __init__(self, n: int) -> None:
        self.n = n
        full, one_less = np.exp(shortfall_log_pmf(_SIDE)[:2])
        self.pmf = self.nist_pmf = np.array([full, one_less, 1 - full - one_less])

    def count(self, bits: Bits) -> Counts:
        matrices = np.packbits(blocks_of(bits, _SIDE**2), axis=1).view(np.uint32)
        return np.bincount(np.minimum(_shortfalls(matrices), 2), minlength=3)


@register("check/nist", "nist-linear-complexity")
class LinearComplexity(ClassTest):
    """The length of the shortest shift register that gives each block of `block` bits, by class.

    Null distribution: multinomial (Rueppel, 1986), by χ² for NIST, whose program has 0.01047 for the first
    class; the verdict has 1/96. Catches registers shorter than half a block. Blind to longer ones,
    such as the Mersenne Twister. Source: SP 800-22, section 2.10.
    """

    title = "LinearComplexity"
    cause = "The bits follow a short linear recurrence, as from a shift register."
    affects = _AFFECTS
    pmf = 1 / np.array([96, 32, 8, 2, 4, 16, 48])
    nist_pmf = np.array([0.01047, 0.03125, 0.125, 0.5, 0.25, 0.0625, 0.020833])

    def __init__(self, n: int, block: int = 500) -> None:
        self.n, self.block = n, checked_integer("block", block, 64, 5000)
        self.needs = 200 * block

    def count(self, bits: Bits) -> Counts:
        # The publication's T is this whole number, to within 2^-block.
        excess = (complexities(blocks_of(bits, self.block)) - (self.block + 1) // 2) * (-1) ** self.block
        return np.bincount(excess.clip(-3, 3) + 3, minlength=7)


@kernel
def _shortfalls(matrices: NDArray[np.uint32]) -> Counts:
    """Eliminates in place. A row that the earlier ones have reduced to zero adds no rank."""
    shortfalls = np.zeros(len(matrices), np.int64)
    for index in range(len(matrices)):
        rows = matrices[index]
        for row in range(_SIDE):
            pattern = rows[row]
            shortfalls[index] += pattern == 0
            pivot = pattern & u32(~pattern + u32(1))
            for other in range(_SIDE):
                rows[other] ^= pattern if rows[other] & pivot else u32(0)
    return shortfalls


@kernel
def complexities(blocks: Bits) -> Counts:
    """Berlekamp and Massey's algorithm, on polynomials packed 64 coefficients to a word."""
    count, length = blocks.shape
    found = np.empty(count, np.int64)
    state = np.empty((3, length // 64 + 2), np.uint64)
    recent, current, spare = state[0], state[1], state[2]  # `recent` holds the newest bit lowest
    for index in range(count):
        state[:] = 0
        current[0] = spare[0] = 1
        degree = 0
        for step in range(length):
            words = (step + 1) // 64 + 1
            carry, spare_carry, products = u64(blocks[index, step]), u64(0), u64(0)
            for word in range(words):
                old, old_spare = recent[word], spare[word]
                recent[word], carry = (old << u64(1)) | carry, old >> u64(63)
                spare[word], spare_carry = (old_spare << u64(1)) | spare_carry, old_spare >> u64(63)
                products ^= recent[word] & current[word]
            if popcount(products) & u64(1):
                grows = 2 * degree <= step
                for word in range(words):
                    before = current[word]
                    current[word] = before ^ spare[word]
                    spare[word] = before if grows else spare[word]
                degree = step + 1 - degree if grows else degree
        found[index] = degree
    return found
