"""Counts of ones, and of changes between neighbours."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.nist import null_tails
from mcvalidate.families.generator.nist.base import Bits, Measured, SequenceTest, blocks_of, chi2_p, normal_p
from mcvalidate.stats import nulls
from mcvalidate.stats.bounds import detectable_probability
from mcvalidate.stats.reporting import ruled_out


@register("check/nist", "nist-frequency")
class Frequency(SequenceTest):
    """The excess of ones over zeros in the whole sequence.

    Null distribution: normal for NIST, binomial for the verdict. Catches bias. Blind to order.
    Source: SP 800-22, section 2.1.
    """

    title, symbol = "Frequency", "ones less zeros"
    cause = "Ones and zeros are not equally likely, or are balanced by force."

    def measure(self, bits: Bits) -> Measured:
        n, ones = self.n, int(np.count_nonzero(bits))
        tails = null_tails.binomial(ones, n, 0.5), null_tails.too_balanced(ones, n)
        return Measured(normal_p((2 * ones - n) / math.sqrt(n)), 2 * ones - n, *tails, np.array([ones]))

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        return null_tails.binomial(totals, self.n * sequences, 0.5)

    def rules_out(self, bits: int, alpha: float) -> list[Bound]:
        """From the exact binomial test of all the bits, which has a fifth of the row's alpha or more."""
        bias = detectable_probability(0.5, bits, alpha / 5) - 0.5
        before = "a proportion of ones that is off by"
        return [ruled_out("the proportion of ones", bias, before, is_main=True)] if bias < 0.5 else []


@register("check/nist", "nist-block-frequency")
class BlockFrequency(SequenceTest):
    """The squared excess of ones, summed over blocks of `block` bits.

    Null distribution: χ², which the verdict widens for whole counts. Catches bias that comes and goes, and
    blocks that are too well balanced. Blind to order within a block. Source: SP 800-22, section 2.2.
    """

    title = "BlockFrequency"
    cause = "The proportion of ones drifts, or is held too steady, over short stretches."

    def __init__(self, n: int, block: int = 128) -> None:
        self.n, self.block = n, checked_integer("block", block, 2, 1 << 30)
        self.needs = max(100, block)

    def measure(self, bits: Bits) -> Measured:
        excess = 2 * blocks_of(bits, self.block).sum(axis=1, dtype=np.int64) - self.block
        statistic, count = float(np.sum(excess**2)) / self.block, len(excess)
        tails = null_tails.squares(statistic, count, count / self.block)
        return Measured(chi2_p(statistic, count), statistic, *tails, np.array([statistic]))

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        count = self.n // self.block * sequences
        return nulls.two_sided(*null_tails.squares(totals[0], count, count / self.block))


@register("check/nist", "nist-runs")
class Runs(SequenceTest):
    """The number of runs of equal bits.

    Null distribution: normal given the proportion of ones for NIST, whose p-value is 0 if that is four
    standard errors from a half; binomial for the verdict. Catches correlation between neighbours.
    Blind to longer lags. Source: SP 800-22, section 2.3.
    """

    title, symbol = "Runs", "runs"
    cause = "Each bit depends on the one before, as when a noise source is sampled too fast."

    def measure(self, bits: Bits) -> Measured:
        n, changes = self.n, int(np.count_nonzero(bits[1:] != bits[:-1]))
        proportion = np.count_nonzero(bits) / n
        change_rate = 2 * proportion * (1 - proportion)
        applies = abs(proportion - 0.5) <= 2 / math.sqrt(n) and change_rate > 0
        p_value = normal_p((changes + 1 - n * change_rate) / (math.sqrt(n) * change_rate)) if applies else 0.0
        tails = null_tails.binomial(changes, n - 1, 0.5), null_tails.too_balanced(changes, n - 1)
        return Measured(p_value, changes + 1, *tails, np.array([changes]))

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        return null_tails.binomial(totals, (self.n - 1) * sequences, 0.5)
