"""Generators that add earlier outputs mod a power of two: lagged Fibonacci, glibc's and the LFSR."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import BinaryLinear, LaggedSum, Words
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.generators.base import MAX_32, BuiltIn, checked_integers, seeded_integers

MAX_LAG = 50_000


class _Lagged(BuiltIn):
    def __init__(self, lags: Sequence[int], bits: int, history: Sequence[int]) -> None:
        self.high = 2**bits - 1
        # As a tuple, the usual two lags stay in registers; an array serves for any other number.
        self._lags = tuple(map(u64, lags)) if len(lags) == 2 else np.array(lags, np.uint64)
        self._history = np.array(history, np.uint64)  # the last max(lags) values, oldest first

    def _fill(self, out: Words) -> None:
        _add_lagged(out, self._history, self._lags, u64(self.high))
        self._history = np.concatenate([self._history[len(out) :], out[-len(self._history) :]])


@register("generator", "lagged-fibonacci", expected="fail")
class LaggedFibonacci(_Lagged):
    """x[n] = (x[n-24] + x[n-55]) mod 2^32, or with other lags and widths."""

    def __init__(
        self, seed: int, short: int = 24, long: int = 55, bits: int = 32, state: Sequence[int] | None = None
    ) -> None:
        long = checked_integer("long", long, 3, MAX_LAG)
        short = checked_integer("short", short, 1, long - 1)
        bits = checked_integer("bits", bits, 1, 64)
        if state is None:
            history = seeded_integers(seed, long, 0, 2**bits - 1)
            history[0] |= 1
        else:
            history = checked_integers("state", state, [(0, 2**bits - 1)] * long)
            if not any(value % 2 for value in history):
                raise ValueError("state must hold an odd number, or the lowest bit would always be 0")
        super().__init__((short, long), bits, history)
        self._structure = LaggedSum(short, long, bits)

    def structure(self) -> LaggedSum:
        return self._structure


@register("generator", "glibc-random", expected="fail")
class GlibcRandom(BuiltIn):
    """glibc's random and rand: x[n] = (x[n-3] + x[n-31]) mod 2^32, less its lowest bit."""

    high = 2**31 - 1

    def __init__(self, seed: int, state: int | None = None) -> None:
        if state is None:
            (state,) = seeded_integers(seed, 1, 1, 2**31 - 2)
        first = checked_integer("state", state, 0, MAX_32) or 1  # as srandom reads its argument
        signed = first - (first >> 31 << 32)
        table = [first] + [signed * pow(16807, i, 2**31 - 1) % (2**31 - 1) for i in range(1, 31)]
        self._sums = _Lagged((3, 31), 32, table[3:] + table[:3])
        self._sums.take(310)

    def structure(self) -> LaggedSum:
        return LaggedSum(3, 31, 32)

    def _fill(self, out: Words) -> None:
        self._sums.fill(out)
        out >>= u64(1)


@register("generator", "lfsr", expected="fail")
class Lfsr(_Lagged):
    """A linear feedback shift register, one bit at a time; x^31 + x^3 + 1 unless told otherwise."""

    def __init__(
        self, seed: int, polynomial: int | Sequence[int] = (31, 3, 0), state: int | None = None
    ) -> None:
        degree, *lower = _exponents(polynomial)
        if state is None:
            history = seeded_integers(seed, degree, 0, 1)
            history[0] |= not any(history)
        else:
            state = checked_integer("state", state, 1)
            if state >> degree:
                raise ValueError(f"state must be below 2**{degree}, as the polynomial has that degree")
            history = [state >> i & 1 for i in range(degree)]
        self._start = state or 1
        super().__init__([degree - exponent for exponent in lower], 1, history)

    def structure(self) -> BinaryLinear:
        restarted, degree = copy.copy(self), len(self._history)
        restarted._history = np.array([self._start >> i & 1 for i in range(degree)], np.uint64)
        start = str(self._start) if self._start < 2**64 else hex(self._start)
        return BinaryLinear(degree, 1, restarted.take(2 * degree), start=start)


def _exponents(polynomial: Any) -> list[int]:
    """The exponents, highest first, from a list of them or from the integer with those bits."""
    form = "a list of exponents such as (7, 1, 0), or the integer 2**7 + 2**1 + 2**0"
    if isinstance(polynomial, int) and polynomial > 0:
        polynomial = [i for i in range(polynomial.bit_length()) if polynomial >> i & 1]
    if not isinstance(polynomial, list | tuple):
        raise ValueError(f"polynomial must be {form}, not {polynomial!r:.80}")
    exponents = checked_integers("polynomial", polynomial, [(0, MAX_LAG)] * len(polynomial))
    if len(set(exponents)) < len(exponents):
        raise ValueError("polynomial must not repeat an exponent")
    if 0 not in exponents or len(exponents) < 2:
        raise ValueError(f"polynomial needs a constant term and a higher one: give {form}")
    return sorted(exponents, reverse=True)


@kernel
def _add_lagged(out: Words, history: Words, lags: Any, mask: int) -> None:
    known, count = u64(len(history)), u64(len(out))
    for i in range(min(known, count)):
        total = u64(0)
        for lag in lags:
            total += out[i - lag] if i >= lag else history[known + i - lag]
        out[i] = total & mask
    for i in range(known, max(known, count)):
        total = u64(0)
        for lag in lags:
            total += out[i - lag]
        out[i] = total & mask
