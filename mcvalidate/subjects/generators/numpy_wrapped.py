"""NumPy's bit generators, and models of physical sources in which PCG64 stands in for nature."""

import copy
import sys
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from mcvalidate.core.protocols import BinaryLinear, Congruential, Counter, Words
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.generators.base import (
    MAX_32,
    MAX_64,
    BuiltIn,
    checked_integers,
    chunks,
    seed_sequence,
)

_MAX_128 = 2**128 - 1


class _Wrapped(BuiltIn):
    bit_generator: Any

    def _fill(self, out: Words) -> None:
        for chunk in chunks(out):
            chunk[:] = self.bit_generator.random_raw(len(chunk))

    def _set_state(self, **fields: Any) -> None:
        self.bit_generator.state = {**self.bit_generator.state, "state": fields}


@register("generator", "pcg64", expected="pass")
class Pcg64(_Wrapped):
    """NumPy's default: a 128-bit LCG with a permuted output."""

    _numpy_name = "PCG64"
    _multiplier = 0x2360ED051FC65DA44385DF649FCCF645

    def __init__(self, seed: int, state: Sequence[int] | None = None) -> None:
        self.bit_generator = getattr(np.random, self._numpy_name)(seed_sequence(seed))
        if state is not None:
            x, increment = checked_integers("state", state, [(0, _MAX_128)] * 2)
            if increment % 2 == 0:
                raise ValueError(f"state[1], the increment, must be odd, not {increment}")
            self._set_state(state=x, inc=increment)

    def structure(self) -> Congruential:
        increment = self.bit_generator.state["state"]["inc"]
        return Congruential(self._multiplier, increment, 2**128, scrambled=True)


@register("generator", "pcg64dxsm", expected="pass")
class Pcg64Dxsm(Pcg64):
    """NumPy's PCG64DXSM: a 128-bit LCG with a stronger output permutation."""

    _numpy_name = "PCG64DXSM"
    _multiplier = 0xDA942042E4DD58B5


@register("generator", "sfc64", expected="pass")
class Sfc64(_Wrapped):
    """NumPy's SFC64: a small chaotic map with a counter."""

    def __init__(self, seed: int, state: Sequence[int] | None = None) -> None:
        self.bit_generator = np.random.SFC64(seed_sequence(seed))
        if state is not None:
            self._set_state(state=np.array(checked_integers("state", state, [(0, MAX_64)] * 4), np.uint64))


@register("generator", "philox", expected="pass")
class Philox(_Wrapped):
    """NumPy's Philox 4x64-10: a keyed bijection of a counter."""

    def __init__(self, seed: int, state: Sequence[int] | None = None) -> None:
        if state is None:
            self.bit_generator = np.random.Philox(seed_sequence(seed))
        else:
            counter, key = checked_integers("state", state, [(0, 2**256 - 1), (0, _MAX_128)])
            self.bit_generator = np.random.Philox(counter=counter, key=key)

    def structure(self) -> Counter:
        return Counter(256, outputs=4)


@register("generator", "mt19937", expected="fail")
class Mt19937(_Wrapped):
    """The Mersenne Twister, as in NumPy, Python and C++: every bit is linear over GF(2)."""

    high = MAX_32

    def __init__(self, seed: int, state: int | None = None) -> None:
        self.bit_generator = np.random.MT19937(seed_sequence(seed))
        if state is not None:  # RandomState seeds as the authors' init_genrand does
            legacy: Any = np.random.RandomState(checked_integer("state", state, 0, MAX_32))
            self._set_state(**legacy.get_state(legacy=False)["state"])

    def structure(self) -> BinaryLinear:
        return BinaryLinear(19937, 32, copy.deepcopy(self).take(2 * 19937))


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
