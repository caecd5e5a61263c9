"""Steele, Lea and Flood's SplitMix64, as in Java's SplittableRandom."""

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.structure import Counter
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.generators.base import MAX_64, BuiltIn, seeded_integers

_STEP = 0x9E3779B97F4A7C15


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
