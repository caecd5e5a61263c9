"""Generators that combine several recurrences: Wichmann and Hill's, and L'Ecuyer's MRG32k3a."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Combined, Congruential, MultipleRecursive, Words
from mcvalidate.core.registry import register
from mcvalidate.subjects.generators.base import BuiltIn, checked_integers, chunks, seeded_integers
from mcvalidate.subjects.generators.lcg import Lcg

_M1, _A12, _A13 = 2**32 - 209, 1403580, 810728
_M2, _A21, _A23 = 2**32 - 22853, 527612, 1370589


class _WichmannHill(BuiltIn):
    _multipliers: tuple[int, ...]
    _moduli: tuple[int, ...]
    _scale = 1  # the components run on x times this, mod their moduli

    def __init__(self, seed: int, state: Sequence[int] | None = None) -> None:
        if state is None:
            draws = seeded_integers(seed, len(self._moduli), 0, 2**64)
            starts = [1 + draw % (m - 1) for draw, m in zip(draws, self._moduli, strict=True)]
        else:
            starts = checked_integers("state", state, [(1, m - 1) for m in self._moduli])
        rows = list(zip(self._multipliers, self._moduli, starts, strict=True))
        self._components = [Lcg(seed, a, 0, m, x * self._scale % m) for a, m, x in rows]
        self._structure = Combined(
            tuple(Congruential(a, 0, m, 1 if state is None else x) for a, m, x in rows)
        )

    def structure(self) -> Combined:
        return self._structure

    def _step_all(self, count: int) -> Words:
        states = np.empty((len(self._moduli), count), np.uint64)
        for component, row in zip(self._components, states, strict=True):
            component.fill(row)
        return states


@register("generator", "wichmann-hill-1982", expected="fail")
class WichmannHill1982(_WichmannHill):
    """Three 15-bit LCGs summed mod 1; gives u times the product of the moduli, exactly."""

    _multipliers = (171, 172, 170)
    _moduli = (30269, 30307, 30323)
    high = math.prod(_moduli) - 1

    def _fill(self, out: Words) -> None:
        m = self.high + 1
        weights = np.array([m // modulus for modulus in self._moduli], np.uint64)
        for chunk in chunks(out):
            _exact_sum(chunk, self._step_all(len(chunk)), weights, u64(m))


@register("generator", "wichmann-hill-2006", expected="pass")
class WichmannHill2006(_WichmannHill):
    """Four 31-bit LCGs summed mod 1; gives the leading 64 bits of u."""

    _multipliers = (11600, 47003, 23000, 33000)
    _moduli = (2147483579, 2147483543, 2147483423, 2147483123)
    _scale = 2**64

    def _fill(self, out: Words) -> None:
        inverses = np.array([pow(-m, -1, 2**64) for m in self._moduli], np.uint64)
        for chunk in chunks(out):
            _leading_bits(chunk, self._step_all(len(chunk)), inverses, 1 / np.array(self._moduli))


@kernel
def _exact_sum(out: Words, states: Words, weights: Words, m: int) -> None:
    for i in range(len(out)):
        total = u64(0)
        for j in range(3):
            total += states[j, i] * weights[j]
            total = min(total, total - m)  # below m, the difference wraps round and loses
        out[i] = total


@kernel
def _leading_bits(out: Words, rests: Words, inverses: Words, reciprocals: NDArray[np.float64]) -> None:
    # With 2^64 x = q m + r, the quotient q is -r/m mod 2^64. Only the carry out of the sum of r/m is
    # found in floating point, so about one output in 2^50 is off by one.
    for i in range(len(out)):
        whole, fraction = u64(0), 0.0
        for j in range(4):
            whole += rests[j, i] * inverses[j]
            fraction += np.int32(rests[j, i]) * reciprocals[j]
        out[i] = whole + u64(np.int32(fraction))


@register("generator", "mrg32k3a", expected="pass")
class Mrg32k3a(BuiltIn):
    """L'Ecuyer's combined multiple recursive generator; u is the output over 2^32 - 208."""

    low, high = 1, _M1

    def __init__(self, seed: int, state: Sequence[int] | None = None) -> None:
        if state is None:
            state = seeded_integers(seed, 6, 1, _M2 - 1)
        words = checked_integers("state", state, [(0, _M1 - 1)] * 3 + [(0, _M2 - 1)] * 3)
        if not (any(words[:3]) and any(words[3:])):
            raise ValueError("state must not be all zero in its first three numbers, nor in its last three")
        self._state = np.array(words, np.uint64)

    def structure(self) -> Combined:
        return Combined((MultipleRecursive((0, _A12, -_A13), _M1), MultipleRecursive((_A21, 0, -_A23), _M2)))

    def _fill(self, out: Words) -> None:
        _mrg32k3a(out, self._state)


@kernel
def _mrg32k3a(out: Words, state: Words) -> None:
    x3, x2, x1, y3, y2, y1 = state[0], state[1], state[2], state[3], state[4], state[5]
    m1, m2 = u64(_M1), u64(_M2)
    for i in range(len(out)):
        # Division by a constant compiles to a multiplication.
        x3, x2, x1 = x2, x1, (u64(_A12) * x2 + u64(_A13) * (m1 - x3)) % m1
        y3, y2, y1 = y2, y1, (u64(_A21) * y1 + u64(_A23) * (m2 - y3)) % m2
        below = x1 - y1 - u64(1)
        out[i] = min(below, below + m1) + u64(1)  # x - y mod m1, with m1 for 0, and no branch
    state[0], state[1], state[2], state[3], state[4], state[5] = x3, x2, x1, y3, y2, y1
