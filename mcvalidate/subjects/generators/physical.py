"""Models of physical sources. PCG64 stands in for nature."""

import sys
from numbers import Real

import numpy as np

from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.generators.base import MAX_32, BuiltIn, chunks, seed_sequence
from mcvalidate.subjects.generators.numpy_wrapped import Pcg64


@register("generator", "coin-bits", expected="pass")
class CoinBits(BuiltIn):
    """Fair coin tosses read as the binary digits of u; gives u times 2^bits."""

    def __init__(self, seed: int, bits: int = 32) -> None:
        self._bits = checked_integer("bits", bits, 1, 64)
        self.high = 2**self._bits - 1
        self._tosses = Pcg64(seed)

    def _fill(self, out: Words) -> None:
        self._tosses.fill(out)
        out >>= np.uint64(64 - self._bits)


@register("generator", "decay-clock", expected="pass")
class DecayClock(BuiltIn):
    """32 bits of 1 - exp(-rate T), T the time between decays; a dead time spoils it."""

    high = MAX_32

    def __init__(self, seed: int, rate: float = 1.0, dead_time: float = 0.0) -> None:
        for name, value in (("rate", rate), ("dead_time", dead_time)):
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= value <= sys.float_info.max:
                raise ValueError(f"{name} must be a finite number that is not negative, not {value!r:.80}")
        if rate == 0:
            raise ValueError("rate must be above 0")
        self._blind = float(rate) * float(dead_time)  # in mean waits, the only unit that matters
        self._nature = np.random.default_rng(seed_sequence(seed))

    def _fill(self, out: Words) -> None:
        for chunk in chunks(out):
            # Decays have no memory: once the counter wakes, the wait starts afresh.
            waits = self._blind + self._nature.standard_exponential(len(chunk))
            chunk[:] = np.minimum(np.expm1(-waits) * -(2.0**32), MAX_32)
