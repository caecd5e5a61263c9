"""A simple state and a non-linear function: pcg32 (XSH RR 64/32), SplitMix64, and the middle square."""

from collections.abc import Sequence

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Congruential, Counter, Words
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.generators.base import MAX_32, MAX_64, BuiltIn, checked_integers, seeded_integers

_MULTIPLIER = 6364136223846793005
_STEP = 0x9E3779B97F4A7C15


@register("generator", "pcg32", expected="pass")
class Pcg32(BuiltIn):
    """O'Neill's pcg32: a 64-bit LCG with a permuted 32-bit output."""

    high = MAX_32

    def __init__(self, seed: int, state: Sequence[int] | None = None) -> None:
        if state is None:
            x, stream = seeded_integers(seed, 2, 0, MAX_64)
            state = x, stream | 1
        self._state, self._increment = checked_integers("state", state, [(0, MAX_64)] * 2)
        if self._increment % 2 == 0:
            raise ValueError(f"state[1], the increment, must be odd, not {self._increment}")

    def structure(self) -> Congruential:
        return Congruential(_MULTIPLIER, self._increment, 2**64, scrambled=True)

    def _fill(self, out: Words) -> None:
        self._state = _pcg32(out, u64(self._state), u64(self._increment))


@kernel
def _pcg32(out: Words, x: int, increment: int) -> int:
    for i in range(len(out)):
        word = (x ^ x >> u64(18)) >> u64(27) & u64(MAX_32)
        out[i] = (word | word << u64(32)) >> (x >> u64(59)) & u64(MAX_32)  # a 32-bit rotation
        x = x * u64(_MULTIPLIER) + increment
    return x


@register("generator", "splitmix64", expected="pass")
class SplitMix64(BuiltIn):
    """SplitMix64: a 64-bit counter with an odd step, through a mixing bijection."""

    def __init__(self, seed: int, state: int | None = None) -> None:
        if state is None:
            (state,) = seeded_integers(seed, 1, 0, MAX_64)
        self._counter = checked_integer("state", state, 0, MAX_64)

    def structure(self) -> Counter:
        return Counter(64)

    def _fill(self, out: Words) -> None:
        _splitmix64(out, u64(self._counter))
        self._counter = (self._counter + len(out) * _STEP) & MAX_64


@kernel
def _splitmix64(out: Words, counter: int) -> None:
    for i in range(len(out)):
        counter += u64(_STEP)
        x = (counter ^ counter >> u64(30)) * u64(0xBF58476D1CE4E5B9)
        x = (x ^ x >> u64(27)) * u64(0x94D049BB133111EB)
        out[i] = x ^ x >> u64(31)


@register("generator", "middle-square", expected="fail")
class MiddleSquare(BuiltIn):
    """Von Neumann's: the middle ten digits of the square. It soon falls into a short cycle."""

    def __init__(self, seed: int, digits: int = 10, state: int | None = None) -> None:
        digits = checked_integer("digits", digits, 2, 18)
        if digits % 2:
            raise ValueError(f"digits must be even, so that the square has a middle, not {digits}")
        self.high, self._half = 10**digits - 1, 10 ** (digits // 2)
        if state is None:  # zeros at either end would spread
            (draw,) = seeded_integers(seed, 1, 10 ** (digits - 1), self.high)
            state = draw | 1
        self._state = checked_integer("state", state, 0, self.high)

    def _fill(self, out: Words) -> None:
        _middle_square(out, u64(self._state), u64(self._half))
        self._state = int(out[-1])


@kernel
def _middle_square(out: Words, x: int, half: int) -> None:
    upper, lower = x // half, x % half  # long multiplication in base `half` stays within 64 bits
    for i in range(len(out)):
        middle = u64(2) * upper * lower + lower * lower // half
        upper, lower = (upper * upper + middle // half) % half, middle % half
        out[i] = upper * half + lower
