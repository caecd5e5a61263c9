"""Von Neumann's middle-square method."""

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.generators.base import BuiltIn, seeded_integers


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
