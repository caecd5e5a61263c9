"""Two classic ways to step a multiplicative LCG without dividing a double-width product."""

import numpy as np

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.generators.lcg import MERSENNE_31, Lcg


@register("generator", "overflow-free-step", expected="fail")
class OverflowFreeStep(Lcg):
    """x <- a x mod m by Schrage's method, or by folding the high bits of a x onto the low ones."""

    def __init__(
        self,
        seed: int,
        a: int = 16807,
        m: int = MERSENNE_31,
        method: str = "schrage",
        state: int | None = None,
    ) -> None:
        super().__init__(seed, a, 0, checked_integer("m", m, 2, 2**63 - 1), state)
        a, m = self._structure.a, self._structure.m
        if method not in ("schrage", "fold"):
            raise ValueError(f"method must be 'schrage' or 'fold', not {method!r}")
        q, r = divmod(m, a)
        if method == "schrage" and r >= q:
            raise ValueError(
                f"a = {a} does not suit Schrage's method, which needs r < q in m = a q + r: "
                f"here q = {q} and r = {r}. For m = 2^k - 1, use method='fold'"
            )
        if method == "fold" and (m & (m + 1) or m >= 2**32):
            raise ValueError(f"m must be 2^k - 1 with k at most 32 for method='fold', not {m}")
        self._method = method

    def _fill(self, out: Words) -> None:
        a, m = self._structure.a, self._structure.m
        if self._method == "schrage":
            _schrage(out, self._state, a, m)
        else:
            _fold(out, u64(self._state), u64(a), u64(m), u64(m.bit_length()))
        self._state = int(out[-1])


@kernel
def _schrage(out: Words, x: int, a: int, m: int) -> None:
    q, r = m // a, m % a
    for i in range(len(out)):
        whole = np.int64(u64(x) // u64(q)).item()  # unsigned, which spares the sign corrections
        x = a * (x - whole * q) - r * whole
        if x < 0:
            x += m
        out[i] = x


@kernel
def _fold(out: Words, x: int, a: int, m: int, bits: int) -> None:
    for i in range(len(out)):
        product = a * x
        x = (product & m) + (product >> bits)
        if x >= m:
            x -= m
        out[i] = x
