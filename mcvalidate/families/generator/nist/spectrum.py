"""The discrete Fourier transform."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array
from mcvalidate.core.registry import register
from mcvalidate.families.generator.nist import null_tails
from mcvalidate.families.generator.nist.base import Bits, Measured, SequenceTest, normal_p

_ABOVE = 0.05
# For each peak. Parseval's identity fixes the total power, which takes the second term away.
_VARIANCE = _ABOVE * (1 - _ABOVE) - (_ABOVE * math.log(_ABOVE)) ** 2
_BIAS = 0.25  # bounds what the real first coefficient and the signs' kurtosis add to the mean count


@register("check/nist", "nist-fourier")
class Fourier(SequenceTest):
    """How many Fourier coefficients stay below the height that 95% should.

    Null distribution: normal. NIST's variance, 0.95 * 0.05 n / 4, is 5% too small; the verdict divides by
    3.79 (compare Pareschi, Rovatti and Setti, 2012). Catches a spectrum that is not flat. Blind to a few
    peaks, however high. Source: SP 800-22, section 2.6.
    """

    title, symbol, needs = "FFT", "peaks below the threshold", 1000
    cause = "The spectrum is not flat: the bits repeat, or are filtered."

    def measure(self, bits: Bits) -> Measured:
        n = self.n
        spectrum = np.fft.rfft(bits * 2.0 - 1)[: n // 2]
        below = int(np.count_nonzero(spectrum.real**2 + spectrum.imag**2 < -n * math.log(_ABOVE)))
        z = (below - (1 - _ABOVE) * n / 2) / math.sqrt(n * _ABOVE * (1 - _ABOVE) / 4)
        return Measured(normal_p(z), below, *self._tails(below, 1), np.array([below]))

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        return self._tails(int(totals[0]), sequences)[0]

    def _tails(self, below: int, sequences: int) -> tuple[float, float]:
        peaks = self.n // 2 * sequences
        return null_tails.near_normal(
            below - (1 - _ABOVE) * peaks, _VARIANCE * peaks, 1, 0.5 + _BIAS * sequences
        )
