"""Correlation between words, at every lag up to a limit."""

import math

import numpy as np

from mcvalidate.checks.stream.evidence import detectable_z, product_sum_log_p
from mcvalidate.checks.stream.fields import Buffer, Field, one_of
from mcvalidate.checks.stream.views import BitView
from mcvalidate.core import nulls
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer

_VALUE_BITS = 16


@register("check", "autocorrelation")
class Autocorrelation:
    """The strongest correlation, at lags 1 to `lags`, of the words' "values" or of their Hamming "weights".

    Circular correlations of segments four times as long come from their summed power spectra.
    Null law: the normal tail, shrunk for overlap, with Bonferroni's bound over the lags.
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
        self._length = max(1024, 4 << (lags - 1).bit_length())
        self._mean, self._variance = (2**_VALUE_BITS - 1) / 2, (4**_VALUE_BITS - 1) / 12
        if of == "weights":
            self._mean, self._variance = layout.bits / 2, layout.bits / 4
        self._buffer = Buffer(self._length, np.float32)
        self._power = np.zeros(self._length // 2 + 1)
        self._n = 0
        self.needs = max(8192, self._length)

    def update(self, block: Block) -> None:
        from scipy import fft

        numbers = self._view.weights(block) if self._of == "weights" else self._field.points(block)
        segments = self._buffer.rows(numbers.view(f"i{numbers.itemsize}"))
        if len(segments):
            segments -= np.float32(self._mean)
            spectra = fft.rfft(segments).view(np.float32)
            squares = np.einsum("ij,ij->j", spectra, spectra)
            self._power += squares[::2] + squares[1::2]
            self._n += segments.size

    def results(self) -> list[Evidence]:
        correlations = np.fft.irfft(self._power)[1 : self._lags + 1] / (self._n * self._variance)
        lag = int(np.argmax(np.abs(correlations))) + 1
        strongest = float(correlations[lag - 1])
        z = strongest * math.sqrt(self._n)
        return [
            Evidence(
                statistic=strongest,
                log_p=nulls.best_of(product_sum_log_p(z, self._n), self._lags),
                n=self._n,
                detail=f"The {self._of} of words {lag:,} apart have correlation {strongest:.2g} "
                f"({z:.1f} standard errors), against 0.",
            )
        ]

    def rules_out(self, alpha: float) -> str | None:
        # A circular segment has only three quarters of its pairs at the longest lag.
        size = detectable_z(alpha, self._lags) / math.sqrt(self._n) / (1 - self._lags / self._length)
        return (
            f"a correlation above {size:.2g} at any lag up to {self._lags:,}"
            if self._of == "values"
            else None
        )
