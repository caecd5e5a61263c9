"""What a test of SP 800-22 offers. Measuring a sequence is a pure function of its bits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.result import Bound
from mcvalidate.families.generator.nist import null_tails

Bits = NDArray[np.uint8]  # one bit to an element
Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Measured:
    """One sequence under one test. All but `totals` hold one number for each of the test's rows."""

    p_value: ArrayLike  # as NIST's program gives it; NaN where that declines the sequence
    statistic: ArrayLike
    irregular: ArrayLike  # log probability of a sequence this far from expectation, valid in the far tail
    regular: ArrayLike  # likewise, of one this close to it
    totals: Array  # added up over the sequences for `pooled`


class SequenceTest:
    """Built from the length of a sequence, then the parameters in the battery."""

    title: str  # as in finalAnalysisReport.txt
    symbol = "χ²"
    cause: str
    affects = "Any use that needs independent fair bits, such as keys, nonces and simulations."
    labels: Sequence[str] = ("",)
    needs = 100  # bits in a sequence
    declined = ""  # what a sequence lacks when its p-value is NaN

    def __init__(self, n: int) -> None:
        self.n = n

    def measure(self, bits: Bits) -> Measured:
        raise NotImplementedError

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        """For each row, the log p of all the sequences as one sample."""
        raise NotImplementedError

    def rules_out(self, bits: int, alpha: float) -> list[Bound]:
        return []


class ClassTest(SequenceTest):
    """A test that sorts independent blocks into classes."""

    pmf: Array
    nist_pmf: Array

    def count(self, bits: Bits) -> Counts:
        raise NotImplementedError

    def measure(self, bits: Bits) -> Measured:
        counts = self.count(bits)
        statistic = pearson(counts, self.nist_pmf)
        p_value = chi2_p(statistic, len(counts) - 1)
        irregular, regular = null_tails.worst_class(counts, self.pmf), null_tails.too_even(counts, self.pmf)
        return Measured(p_value, statistic, irregular, regular, counts)

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        return null_tails.classes(totals, self.pmf)


def pearson(counts: Array, pmf: Array) -> Any:
    expected = counts.sum(axis=-1, keepdims=True) * pmf
    return ((counts - expected) ** 2 / expected).sum(axis=-1)


def chi2_p(statistic: Any, df: Any) -> Any:
    return special.gammaincc(df / 2, np.maximum(statistic, 0) / 2)


def normal_p(z: Any) -> Any:
    return special.erfc(np.abs(z) / math.sqrt(2))


def blocks_of(bits: Bits, length: int) -> Bits:
    """Whole blocks as rows. The bits left over are not used."""
    return bits[: len(bits) // length * length].reshape(-1, length)
