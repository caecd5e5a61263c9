"""Maurer's universal statistic."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array
from mcvalidate.core.jit import kernel
from mcvalidate.core.registry import register
from mcvalidate.families.generator.nist import null_tails
from mcvalidate.families.generator.nist.base import Bits, Counts, Measured, SequenceTest, blocks_of, normal_p

_WIDTHS = range(6, 17)
_PRINTED_VARIANCES = (2.954, 3.125, 3.238, 3.311, 3.356, 3.384, 3.401, 3.410, 3.416, 3.419, 3.421)
_SKEW = 3.0  # the size of a term, in the sense of Bernstein's inequality


@register("check/nist", "nist-universal")
class Universal(SequenceTest):
    """The mean log distance between equal blocks of 6 to 16 bits, which estimates their entropy.

    Null distribution: normal, with Maurer's fitted variance for NIST, which is too small. The verdict bounds
    it by the limit for wide blocks (Coron and Naccache, 1998). Catches compressible sequences.
    Blind to structure that leaves short blocks even. Source: SP 800-22, section 2.9.
    """

    title, symbol, needs = "Universal", "mean log distance", 1010 * 6 * 2**6
    cause = "Short blocks recur too soon, so the data could be compressed, or too regularly."

    def __init__(self, n: int) -> None:
        self.n = n
        self._width = max((width for width in _WIDTHS if n >= 1010 * width * 2**width), default=_WIDTHS[0])
        self._warm_up = 10 * 2**self._width
        self._tested = n // self._width - self._warm_up
        self._mean, self._variance = log_distance_moments(self._width)

    def measure(self, bits: Bits) -> Measured:
        width, tested = self._width, self._tested
        total = float(np.log2(distances(blocks_of(bits, width))[self._warm_up :]).sum())
        fitted = 0.7 - 0.8 / width + (4 + 32 / width) * tested ** (-3 / width) / 15
        mean, variance = float(f"{self._mean:.8g}"), _PRINTED_VARIANCES[width - _WIDTHS[0]]  # as printed
        z = (total / tested - mean) / (fitted * math.sqrt(variance / tested))
        return Measured(normal_p(z), total / tested, *self._tails(total, 1), np.array([total]))

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        return self._tails(float(totals[0]), sequences)[0]

    def _tails(self, total: float, sequences: int) -> tuple[float, float]:
        tested, patterns = self._tested * sequences, 2**self._width * sequences
        variance = self._variance * ((1 - 6 / math.pi**2) * tested + patterns / 2)
        unseen = patterns * math.exp(-10)  # in the warm-up, so that their first distances are cut short
        return null_tails.near_normal(total - self._mean * tested, variance, _SKEW, 1 + unseen)


def log_distance_moments(width: int) -> tuple[float, float]:
    """The mean and variance of the binary log of a geometric distance."""
    distance = np.arange(1, 40 * 2**width)
    pmf = 2.0**-width * np.exp((distance - 1) * math.log1p(-(2.0**-width)))
    logs = np.log2(distance)
    mean = float(np.sum(pmf * logs))
    return mean, float(np.sum(pmf * (logs - mean) ** 2))


@kernel
def distances(blocks: Bits) -> Counts:
    """From each block back to its last occurrence, or to the start."""
    last_seen = np.zeros(1 << blocks.shape[1], np.int64)
    found = np.empty(len(blocks), np.int64)
    for index in range(len(blocks)):
        pattern = 0
        for bit in blocks[index]:
            pattern = 2 * pattern + bit
        found[index] = index + 1 - last_seen[pattern]
        last_seen[pattern] = index + 1
    return found
