"""Correlations between bits: at single lags, and small ones at many lags together."""

import math
from dataclasses import replace

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.evidence import (
    TOO_SHORT,
    Fault,
    Symptom,
    chi2_evidence,
    detectable_z,
    product_sum_log_p,
)
from mcvalidate.families.generator.checks.stores import Buffer
from mcvalidate.families.generator.checks.views import BitView, Field, one_of
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import ruled_out

_VALUE_BITS = 16
_TOO_FAST = "The source is sampled too fast, or its bandwidth is too low, so each value stays near the last."
MIN_ROWS = 64


class _Series:
    """The summed power spectra of a sequence's segments, which give its circular correlations."""

    def __init__(self, label: str, what: str, lags: int, mean: float, variance: float) -> None:
        self._label, self._what, self._lags, self._mean, self._variance = label, what, lags, mean, variance
        self.length = max(1024, 4 << (lags - 1).bit_length())
        self._buffer = Buffer(self.length, np.float32)
        self._power = np.zeros(self.length // 2 + 1)
        self._n = 0

    def add(self, numbers: Array) -> None:
        segments = self._buffer.rows(numbers.view(f"i{numbers.itemsize}"))
        if len(segments):
            segments -= np.float32(self._mean)
            spectra = np.fft.rfft(segments).view(np.float32)
            squares = np.einsum("ij,ij->j", spectra, spectra)
            self._power += squares[::2] + squares[1::2]
            self._n += segments.size

    def evidence(self) -> Evidence:
        correlations = np.fft.irfft(self._power)[1 : self._lags + 1] / (self._n * self._variance)
        lag = int(np.argmax(np.abs(correlations))) + 1
        strongest = float(correlations[lag - 1])
        z = strongest * math.sqrt(self._n)
        found = Evidence(
            label=self._label,
            statistic=strongest,
            log_p=nulls.best_of(product_sum_log_p(z, self._n), self._lags),
            n=self._n,
            detail=f"{self._what} {lag:,} apart have correlation {strongest:.2g} "
            f"({z:.1f} standard errors), against 0.",
        )
        if self._label == "own" and lag == 1 and strongest > 0:
            return Symptom.of(replace(found, cause=_TOO_FAST), Fault.OVERSAMPLING, z * z / 2)
        return found

    def detectable(self, alpha: float) -> float:
        z = detectable_z(alpha, self._lags)
        half = z * z / (2 * math.sqrt(self._n))
        z = half + math.hypot(z, half)  # which `product_sum_log_p` shrinks to the former
        # A circular segment has only three quarters of its pairs at the longest lag.
        return z / math.sqrt(self._n) / (1 - self._lags / self.length)


@register("check", "autocorrelation")
class Autocorrelation:
    """The strongest correlation, at lags 1 to `lags`, of the words' "values" or of their Hamming "weights".

    Where narrow values are joined into words, "values" also takes the source's own, and their lowest bits.
    Circular correlations of segments four times as long come from their summed power spectra.
    Null distribution: the normal tail, shrunk for overlap, with Bonferroni's bound over the lags.
    Catches drift, echoes and tables that are reused. Blind to dependence that is not pairwise.
    Source: Knuth, TAOCP 2, 3.3.2 K.
    """

    cause = (
        "A word is correlated with an earlier one: a lagged recurrence, a "
        "reused buffer, or a drifting source."
    )
    affects = "Time series, random walks, and error bars that assume independent draws."

    def __init__(self, layout: Layout, lags: int = 256, of: str = "values") -> None:
        self._lags = checked_integer("lags", lags, 1, 1 << 20)
        self._of = one_of("of", of, "values", "weights")
        self._field, self._view = Field.of(layout, _VALUE_BITS, "high"), BitView(layout)
        moments = (layout.bits / 2, layout.bits / 4) if of == "weights" else _uniform(2**_VALUE_BITS)
        self._words = _Series("", f"The {of} of words", self._lags, *moments)
        self._own: list[_Series] = []  # the source's own values, then their lowest bits
        if of == "values" and layout.values_per_word > 1:
            self._own.append(_Series("own", "The source's own values", self._lags, *_uniform(layout.span)))
            if layout.span > 2:
                odd, what = layout.probability_of_one(0), "The lowest bits of the source's own values"
                self._own.append(_Series("own-lowest", what, self._lags, odd, odd * (1 - odd)))
        self.needs = max(8192, self._words.length)

    def update(self, block: Block) -> None:
        self._words.add(self._view.weights(block) if self._of == "weights" else self._field.points(block))
        for is_lowest, series in enumerate(self._own):
            series.add(block.values.astype(np.uint8) & 1 if is_lowest else block.values)

    def results(self) -> list[Evidence]:
        return [series.evidence() for series in (self._words, *self._own)]

    def rules_out(self, alpha: float) -> Bound | None:
        if self._of != "values":
            return None
        series, where = self._own[0] if self._own else self._words, f" at any lag up to {self._lags:,}"
        return ruled_out(
            f"the correlation{where}", min(series.detectable(alpha), 1), "a correlation above", where
        )


def _uniform(span: int) -> tuple[float, float]:
    """The mean and variance of the integers below `span`."""
    return (span - 1) / 2, (span**2 - 1) / 12


@register("check", "portmanteau")
class Portmanteau:
    """The sum of the squared autocorrelations, at lags 1 to `lags`, of the weights of `unit`-bit pieces.

    The correlations are circular, within rows four times as long, and are summed as exact integers. Null
    distribution: χ², two-sided, widened for the number of rows. Catches a rippled spectrum, and bits whose
    period is shorter than all the data together, even behind a shuffle: their chance correlations come again,
    and add up. Blind to one lag alone, and to dependence that is not pairwise. Source: Box and Pierce (1970).
    """

    cause = "Some bits have a short period or an uneven spectrum, so the same correlations come again."
    affects = "Long simulations that use those bits: their error bars are wrong."
    counters = ("_sums", "_rows")

    def __init__(self, layout: Layout, lags: int = 1024, unit: int = 64) -> None:
        self._lags = checked_integer("lags", lags, 16, 1 << 16)
        self._view = BitView(layout, unit=unit)
        self._length = 4 << (lags - 1).bit_length()
        self._buffer = Buffer(self._length, np.float64)
        self._sums = np.zeros((2, lags), np.int64)  # positive and negative apart, since counts have no sign
        self._rows = 0
        self.needs = self._view.words_for(MIN_ROWS * self._length)

    def update(self, block: Block) -> None:
        rows = self._buffer.rows(self._view.weights(block))
        if len(rows):
            spectra = np.fft.rfft(2 * rows - self._view.unit)
            sums = np.fft.irfft((spectra.real**2 + spectra.imag**2).sum(axis=0))[1 : self._lags + 1]
            self._sums += np.rint([sums, -sums]).clip(0).astype(np.int64)
            self._rows += len(rows)

    def results(self) -> list[Evidence]:
        if self._rows < MIN_ROWS // 2:
            return [TOO_SHORT]
        n, lags = self._rows * self._length, self._lags
        z = (self._sums[0] - self._sums[1]) / (self._view.unit * math.sqrt(n))
        statistic = float(z @ z)
        narrowed = lags + (statistic - lags) / math.sqrt(1 + 8 / self._rows)
        fit = nulls.Fit(statistic, lags, nulls.two_sided(*nulls.chi2_tails(narrowed, lags)), False)
        what = f"The correlations of the weights of {self._view.unit}-bit pieces, at lags up to {lags:,},"
        return [chi2_evidence(fit, what, n)]
