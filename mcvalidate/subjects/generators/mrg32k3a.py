"""L'Ecuyer's MRG32k3a: the difference of two recurrences of order three."""

from collections.abc import Sequence

import numpy as np

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.structure import Combined, MultipleRecursive
from mcvalidate.subjects.generators.base import BuiltIn, checked_integers, seeded_integers

_M1, _A12, _A13 = 2**32 - 209, 1403580, 810728
_M2, _A21, _A23 = 2**32 - 22853, 527612, 1370589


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
