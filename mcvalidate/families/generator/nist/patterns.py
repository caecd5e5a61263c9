"""Counts of the patterns in a sliding window."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.nist import null_tails
from mcvalidate.families.generator.nist.base import Bits, Counts, Measured, SequenceTest, blocks_of, chi2_p
from mcvalidate.stats import nulls

_MOST_TEMPLATES = 148  # of longer ones, NIST's program takes this many at even steps
_UNEVEN = "Some patterns of bits are more common than others, or all are more even than chance allows."


@register("check/nist", "nist-non-overlapping-template")
class NonOverlappingTemplate(SequenceTest):
    """The count, in each of `blocks` blocks, of each `m`-bit pattern that cannot overlap itself.

    Null distribution: χ² for NIST. A count is a sum of independent trials, at most one for every m bits, so
    the verdict bounds its tails by a binomial's (Hoeffding, 1956). Catches a favoured or missing
    pattern. Blind to periodic patterns. Source: SP 800-22, section 2.7.
    """

    title = "NonOverlappingTemplate"
    cause = "A pattern of bits is too common or too rare, as when a marker or framing is left in the data."

    def __init__(self, n: int, m: int = 9, blocks: int = 8) -> None:
        self.n, self._m = n, checked_integer("m", m, 2, 16)
        self._blocks = checked_integer("blocks", blocks, 1, 100)
        templates = aperiodic(m)
        self._templates = templates[:: max(1, len(templates) // _MOST_TEMPLATES)][:_MOST_TEMPLATES]
        self.labels = [f"{template:0{m}b}" for template in self._templates]
        self.needs = blocks * (5 * 2**m + m - 1)  # five expected in a block
        self._block = n // blocks
        self._mean, self._trials = (self._block - m + 1) / 2**m, self._block // m

    def measure(self, bits: Bits) -> Measured:
        m, blocks = self._m, self._blocks
        rows = blocks_of(bits, self._block)[:blocks]
        counts = np.array([window_counts(row, m)[self._templates] for row in rows])
        variance = self._block * (2.0**-m - (2 * m - 1) * 4.0**-m)
        statistic = ((counts - self._mean) ** 2).sum(axis=0) / variance
        distinct, places = np.unique(counts.ravel(), return_inverse=True)
        each = null_tails.binomial(distinct, self._trials, self._mean / self._trials)[places].reshape(
            counts.shape
        )
        widened = (np.sqrt(statistic) + math.sqrt(blocks / variance) / 2) ** 2  # by half a count in each
        regular = np.log(np.maximum(special.gammainc(blocks / 2, widened / 2), 1e-300))
        irregular = null_tails.fisher(-each.sum(axis=0), blocks)
        return Measured(chi2_p(statistic, blocks), statistic, irregular, regular, counts.sum(axis=0))

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        return null_tails.binomial(totals, self._trials * self._blocks * sequences, self._mean / self._trials)


@register("check/nist", "nist-approximate-entropy")
class ApproximateEntropy(SequenceTest):
    """The entropy of a bit given the `m` before it, with the sequence closed into a circle.

    Null distribution: χ² for NIST, which drifts when patterns are rare; the verdict sums the squared
    imbalance after each pattern over that pattern's own count. Catches dependence within m + 1 bits.
    Blind to longer lags. Source: SP 800-22, section 2.12.
    """

    title, cause = "ApproximateEntropy", _UNEVEN

    def __init__(self, n: int, m: int = 10) -> None:
        self.n, self._m = n, checked_integer("m", m, 1, 20)
        self.needs = 2 ** (m + 6)

    def measure(self, bits: Bits) -> Measured:
        counts = circular_counts(bits, self._m + 1)
        pairs = counts.reshape(-1, 2)
        statistic = 2 * float(special.rel_entr(pairs, pairs.mean(axis=1, keepdims=True)).sum())
        return Measured(
            chi2_p(statistic, 2**self._m), statistic, *null_tails.balances(*_last_bit(counts)), counts
        )

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        return nulls.two_sided(*null_tails.balances(*_last_bit(totals)))


@register("check/nist", "nist-serial")
class Serial(SequenceTest):
    """Good's first and second differences of ψ², on all `m`-bit patterns of the circular sequence.

    They are sums of squared imbalances: of a pattern's last bit, and of its first XOR its last,
    given the bits between. Null distribution: χ² for NIST; the verdict scales each by its own count, since
    long runs fatten the tail otherwise. Catches dependence within m bits. Blind to longer lags.
    Source: SP 800-22, section 2.11.
    """

    title, cause, labels = "Serial", _UNEVEN, ("first", "second")

    def __init__(self, n: int, m: int = 16) -> None:
        self.n, self._m = n, checked_integer("m", m, 2, 22)
        self.needs = max(100, 2 ** (m + 3))

    def measure(self, bits: Bits) -> Measured:
        counts = circular_counts(bits, self._m)
        groups = _last_bit(counts), _end_bits(counts)
        df = np.array([len(excess) for excess, _ in groups])
        statistic = np.array([float(np.sum(excess**2)) for excess, _ in groups]) * df / self.n
        irregular, regular = np.transpose([null_tails.balances(*group) for group in groups])
        return Measured(chi2_p(statistic, df), statistic, irregular, regular, counts)

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        return [nulls.two_sided(*null_tails.balances(*split(totals))) for split in (_last_bit, _end_bits)]


def aperiodic(m: int) -> Counts:
    """The patterns of which no beginning is also an end, in rising order."""
    patterns = np.arange(2**m)
    for length in range(1, m):
        patterns = patterns[patterns >> (m - length) != patterns & (2**length - 1)]
    return patterns


def circular_counts(bits: Bits, m: int) -> Counts:
    return window_counts(np.concatenate([bits, bits[: m - 1]]), m)


def _last_bit(counts: Counts) -> tuple[Counts, Counts]:
    return counts[0::2] - counts[1::2], counts[0::2] + counts[1::2]


def _end_bits(counts: Counts) -> tuple[Counts, Counts]:
    excess, sizes = (part.reshape(2, -1) for part in _last_bit(counts))
    return excess[0] - excess[1], sizes[0] + sizes[1]


@kernel
def window_counts(bits: Bits, m: int) -> Counts:
    counts = np.zeros(1 << m, np.int64)
    window, mask = u64(0), u64((1 << m) - 1)
    for bit in bits[: m - 1]:
        window = window + window + u64(bit)
    for bit in bits[m - 1 :]:
        window = window + window + u64(bit)
        counts[window & mask] += 1
    return counts
