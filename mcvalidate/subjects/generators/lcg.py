"""Linear congruential generators, x <- (a x + c) mod m, and multiply-with-carry, which is one in disguise."""

import math

import numpy as np

from mcvalidate.core.jit import helper, kernel, multiply_high, u64
from mcvalidate.core.protocols import Congruential, MultiplyWithCarry, Words
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.generators.base import BuiltIn, seeded_integers

MERSENNE_31 = 2**31 - 1
_DRAND48 = 0x5DEECE66D, 11, 2**48  # a, c and m
_LANES = 64  # each output comes from the one this far back, so no multiplication waits for the last
_WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


@register("generator", "lcg", expected="fail")
class Lcg(BuiltIn):
    """x <- (a x + c) mod m, for any m up to 2^64; minstd unless told otherwise."""

    def __init__(
        self, seed: int, a: int = 16807, c: int = 0, m: int = MERSENNE_31, state: int | None = None
    ) -> None:
        m = checked_integer("m", m, 2, 2**64)
        a = checked_integer("a", a, 1, m - 1)
        c = checked_integer("c", c, 0, m - 1)
        if state is not None:
            state = checked_integer("state", state, 0 if c else 1, m - 1)
        self.low, self.high = int(c == 0 and _is_odd_prime(m)), m - 1
        self._structure = Congruential(a, c, m, 1 if state is None else state)
        self._state = _good_state(seed, a, c, m) if state is None else state
        self._leap = pow(a, _LANES, m), c * sum(pow(a, power, m) for power in range(_LANES)) % m

    def structure(self) -> Congruential:
        return self._structure

    def _fill(self, out: Words) -> None:
        a, c, m = self._structure.a, self._structure.c, self._structure.m
        out[0] = (a * self._state + c) % m
        _extend(out[:_LANES], 1, a, c, m)
        _extend(out, _LANES, *self._leap, m)
        self._state = int(out[-1])


def _named(name: str, a: int, c: int, m: int, summary: str) -> None:
    @register("generator", name, expected="fail", summary=summary)
    def make(seed: int, state: int | None = None) -> Lcg:
        return Lcg(seed, a, c, m, state)


_named("minstd", 16807, 0, MERSENNE_31, 'The "minimal standard": a = 16807, m = 2^31-1.')
_named(
    "lcg-48271",
    48271,
    0,
    MERSENNE_31,
    "The revised minimal standard, C++'s minstd_rand: a = 48271, m = 2^31-1.",
)
_named("lcg-630360016", 630360016, 0, MERSENNE_31, "a = 630360016, m = 2^31-1.")
_named("randu", 65539, 0, 2**31, "IBM's RANDU, whose triples lie on 15 planes: a = 65539, m = 2^31.")
_named("zeisel", 16555425264690, 0, 27817185604309, "The single LCG that equals wichmann-hill-1982.")
_named("drand48", *_DRAND48, "POSIX drand48: all 48 bits of its state, as its doubles show them.")


@register("generator", "java", expected="fail")
class Java(BuiltIn):
    """java.util.Random.nextInt: the leading 32 bits of drand48's state."""

    high = 2**32 - 1

    def __init__(self, seed: int, state: int | None = None) -> None:
        self._lcg = Lcg(seed, *_DRAND48, state)

    def structure(self) -> Congruential:
        return self._lcg.structure()

    def _fill(self, out: Words) -> None:
        self._lcg.fill(out)
        out >>= u64(16)


def _good_state(seed: int, a: int, c: int, m: int) -> int:
    """A state on a longest cycle: one whose first step shares as little with m as any does."""
    candidates = seeded_integers(seed, 256, 0 if c else 1, m - 1)
    return min(candidates, key=lambda x: math.gcd((a - 1) * x + c if c else x, m))


def _is_odd_prime(n: int) -> bool:
    """Miller-Rabin, which these witnesses make exact below 2^64."""
    if any(n % witness == 0 for witness in _WITNESSES):
        return n in _WITNESSES[1:]
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    return all(
        pow(witness, (n - 1) >> twos, n) == 1
        or any(pow(witness, (n - 1) >> shift, n) == n - 1 for shift in range(1, twos + 1))
        for witness in _WITNESSES
    )


def _extend(out: Words, lag: int, a: int, c: int, m: int) -> None:
    """Set out[i] = (a out[i - lag] + c) mod m from i = lag on."""
    if len(out) <= lag:
        return
    if m & (m - 1) == 0:
        _extend_masked(out, u64(lag), u64(a), u64(c), u64(m - 1))
    else:
        _extend_reduced(out, u64(lag), u64(a), u64(c), u64(m), u64((a << 64) // m))


@kernel
def _extend_masked(out: Words, lag: int, a: int, c: int, mask: int) -> None:
    for i in range(lag, u64(len(out))):
        out[i] = (a * out[i - lag] + c) & mask


@kernel
def _extend_reduced(out: Words, lag: int, a: int, c: int, m: int, ratio: int) -> None:
    # Shoup's method: `ratio` is a/m in 64 bits, which gives the quotient of a x by m or one less.
    if m >> u64(63):
        for i in range(lag, u64(len(out))):
            x = out[i - lag]
            quotient = multiply_high(ratio, x)
            product, multiple = a * x, quotient * m
            bit_64 = multiply_high(a, x) - multiply_high(quotient, m) - u64(product < multiple)
            rest = product - multiple
            out[i] = _add(rest - (m if (bit_64 != 0) | (rest >= m) else u64(0)), c, m)
    else:
        for i in range(lag, u64(len(out))):
            x = out[i - lag]
            rest = a * x - multiply_high(ratio, x) * m
            rest = min(rest, rest - m) + c  # below m, the difference wraps round and loses
            out[i] = min(rest, rest - m)


@helper
def _add(x: int, c: int, m: int) -> int:
    return x + c - (m if x >= m - c else u64(0))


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
