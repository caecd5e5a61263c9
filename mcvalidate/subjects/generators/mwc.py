"""Marsaglia's multiply-with-carry, with lag one."""

import math

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.structure import MultiplyWithCarry
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.generators.base import BuiltIn, seeded_integers


@register("generator", "mwc", expected="fail")
class Mwc(BuiltIn):
    """Multiply-with-carry: carry, x <- divmod(a x + carry, 2^32), an LCG in disguise."""

    def __init__(self, seed: int, a: int = 4294957665, bits: int = 32, state: int | None = None) -> None:
        bits = checked_integer("bits", bits, 3, 32)
        a = checked_integer("a", a, 2, 2**bits - 1)
        m = (a << bits) - 1  # states 0 and m are fixed points
        if state is None:
            self._state = min(seeded_integers(seed, 64, 1, m - 1), key=lambda x: math.gcd(x, m))
        else:
            self._state = checked_integer("state", state, 1, m - 1)
        self.high = 2**bits - 1
        self._structure = MultiplyWithCarry(a, bits, 1 if state is None else self._state)

    def structure(self) -> MultiplyWithCarry:
        return self._structure

    def _fill(self, out: Words) -> None:
        a, bits = self._structure.a, self._structure.bits
        self._state = _mwc(out, u64(self._state), u64(a), u64(bits), u64(self.high))


@kernel
def _mwc(out: Words, state: int, a: int, bits: int, mask: int) -> int:
    for i in range(len(out)):
        state = a * (state & mask) + (state >> bits)
        out[i] = state & mask
    return state
