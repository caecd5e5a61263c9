"""Linear relations among the residues of words modulo 3, 5 or 17."""

import math
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel, u32, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.contexts import MIN_SYMBOLS, WindowCounts
from mcvalidate.families.generator.checks.views import checked_unit
from mcvalidate.stats import nulls

MAX_CELLS = 1 << 23


@register("check", "residues")
class Residues:
    """The most biased linear combination, modulo 3, 5 or 17, of `k` successive words or `unit`-bit pieces.

    These moduli divide 2^8 - 1, so rotating a word multiplies its residue, and adding words adds their
    residues unless there is a carry. One Fourier transform of the tuple counts tries every combination. Null
    distribution: each is a martingale sum of roots of unity, so Rayleigh's tail, shrunk for overlap, with
    Bonferroni's bound. Catches generators built on additions and rotations. Blind to those that also XOR or
    multiply. Source: Kelsey, Schneier and Wagner (1999), "Mod n cryptanalysis".
    """

    cause = "The generator only adds and rotates, and both are nearly linear modulo 3, 5 and 17."
    affects = "Code that takes x % n of successive outputs, as dice and shuffles do."
    counters = ("_counts",)

    def __init__(self, layout: Layout, modulus: int = 17, k: int = 4, unit: int | None = None) -> None:
        if modulus not in (3, 5, 17):
            raise ValueError(f"modulus must be 3, 5 or 17, not {modulus!r}")
        self._modulus, self._unit = int(modulus), checked_unit(unit)
        k = checked_integer("k", k, 1, int(math.log(MAX_CELLS, modulus)))
        self._counts = WindowCounts(self._modulus, k)
        whole, extra = divmod(2 ** (self._unit or layout.bits), self._modulus)
        self._pmf = np.array([whole + (residue < extra) for residue in range(self._modulus)], float)
        self._pmf /= self._pmf.sum()
        self.needs = MIN_SYMBOLS

    def update(self, block: Block) -> None:
        pieces = block.packed.view(f"u{self._unit // 8}").astype(np.uint64) if self._unit else block.words
        self._counts.add(_residues(pieces, u32(self._modulus), np.empty(len(pieces), np.uint8)))

    def results(self) -> list[Evidence]:
        n, order = self._counts.n, self._counts.supported(1 / self._modulus, 1)
        excess: Any = self._counts.marginal(order).reshape((self._modulus,) * order)
        excess = excess - n * reduce(np.multiply.outer, [self._pmf] * order)
        power = np.abs(np.fft.rfftn(excess.astype(np.float32))[..., 1:]) ** 2 / n
        *earlier, newest = map(int, np.unravel_index(np.argmax(power), power.shape))
        strongest = float(power.max())
        terms = [
            f"{c}x[n-{lag}]".replace("-0]", "]") for lag, c in enumerate([newest + 1, *earlier[::-1]]) if c
        ]
        pieces = f"{self._unit}-bit pieces" if self._unit else "words"
        bias, usual = math.sqrt(strongest / n), math.sqrt(math.log(power.size + 1) / n)
        return [
            Evidence(
                statistic=bias,
                log_p=nulls.best_of(-strongest / (1 + math.sqrt(2 * strongest / n)), power.size),
                n=n,
                detail=f"Over {pieces} x, {' + '.join(terms)} modulo {self._modulus} has a bias of "
                f"{bias:.2g}, against about {usual:.2g} by chance.",
            )
        ]


@kernel
def _residues(words: Words, modulus: int, out: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The sum of a word's 16-bit parts has the same residue, and is small enough to divide by multiplying."""
    reciprocal, pairs = u32((1 << 32) // modulus + 1), u64(0x0000FFFF0000FFFF)
    for index in range(len(words)):
        halves = (words[index] & pairs) + ((words[index] >> u64(16)) & pairs)
        total = u64(u32(halves + (halves >> u64(32))))
        out[index] = total - u64(u32(total * u64(reciprocal) >> u64(32))) * u64(modulus)
    return out
