"""Does the number of ones in a piece of the stream depend on the pieces before it?"""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel, u32
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.contexts import MIN_SYMBOLS, ContextTable
from mcvalidate.families.generator.checks.evidence import chi2_evidence
from mcvalidate.families.generator.checks.views import BitView, pair_sums
from mcvalidate.stats import nulls

ORDER = 9
_LARGEST_PIECE = 1 << 32  # bits, so that a weight fits in 32
_WORTH_A_PASS = 1 << 15  # weights: for fewer, the calls cost more than the counting

Weights = NDArray[np.uint32]


class _Scale:
    """Pieces of `bits` bits, classed as light, middling or heavy."""

    counters = ("table",)

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.lightest_middling = math.ceil(bits / 2 - 0.43 * math.sqrt(bits) / 2)
        edge = math.exp(nulls.binomial_tails(self.lightest_middling - 1, bits, 0.5)[0])
        pmf = np.array([edge, 1 - 2 * edge, edge])
        shapes = np.array([[1, 1, 1], [-1, 0, 1], [1 - 2 * edge, -2 * edge, 1 - 2 * edge]])
        self.table = ContextTable(pmf, shapes / np.sqrt(shapes**2 @ pmf)[:, None], ORDER)
        self._waiting: list[Weights] = []
        self._unpaired: Weights = np.empty(0, np.uint32)

    def add(self, weights: Weights, least: int) -> Weights | None:
        """Once `least` weights wait, count them, and give them back to be paired."""
        self._waiting.append(weights)
        if sum(map(len, self._waiting)) < least:
            return None
        weights = np.concatenate(self._waiting) if len(self._waiting) > 1 else weights
        self._waiting = []
        low, high = u32(self.lightest_middling), u32(self.bits - self.lightest_middling)
        self.table.add(_classify(weights, low, high, np.empty(len(weights), np.uint8)))
        if len(self._unpaired):
            weights = np.concatenate([self._unpaired, weights])
        self._unpaired = weights[len(weights) // 2 * 2 :].copy()
        return weights


@register("check", "hamming-weight")
class HammingWeight:
    """Dependence among the Hamming weights of 9 neighbouring pieces of the stream, at doubling scales.

    A piece has `unit` bits (by default a word), then twice as many, for `scales` scales. `low_bits`
    and `combine` choose the view. Pieces are classed as light, middling or heavy. Two statistics: the
    strongest product of orthogonal polynomials in the classes, and G for a class given those before.
    Null distributions: the normal tail, shrunk for rare classes, and χ², each with Bonferroni's bound.
    Catches shift-register and add-rotate-XOR generators that mix too little. Blind to structure
    that leaves weights alone, such as lattices. Source: Blackman and Vigna (2022), "A new test for
    Hamming-weight dependencies"; the scales follow Doty-Humphrey's BCFN.
    """

    cause = "Too little mixing per step: words with many ones, or few, leave a trace in later words."
    affects = "Simulations that use many bits of each word, such as spin systems, random walks and bit masks."
    counters = ("_scales",)

    def __init__(
        self,
        layout: Layout,
        unit: int | None = None,
        scales: int = 1,
        low_bits: int | None = None,
        combine: str = "none",
    ) -> None:
        self._view = BitView(layout, low_bits, combine, unit)
        most = min(24, (_LARGEST_PIECE // self._view.unit).bit_length())
        levels = range(checked_integer("scales", scales, 1, most))
        self._scales = [_Scale(self._view.unit << level) for level in levels]
        self.needs = self._view.words_for(MIN_SYMBOLS)

    def update(self, block: Block) -> None:
        self._climb(self._view.weights(block), _WORTH_A_PASS)

    def settle(self) -> None:
        self._climb(np.empty(0, np.uint32), 0)

    def _climb(self, weights: Weights, least: int) -> None:
        for scale in self._scales:
            counted = scale.add(weights, least)
            if counted is None or scale is self._scales[-1]:
                return
            weights = pair_sums(counted)

    def results(self) -> list[Evidence]:
        self.settle()
        first, *larger = self._scales
        ready = [first, *(scale for scale in larger if scale.table.n >= MIN_SYMBOLS - ORDER)]
        return [self._term(ready), self._tuples(ready)]

    def _term(self, ready: list[_Scale]) -> Evidence:
        terms = {scale: scale.table.strongest_term() for scale in ready}
        at, term = min(terms.items(), key=lambda item: item[1].log_p)
        lags = ", ".join(str(lag) for lag, function in enumerate(reversed(term.functions)) if function)
        return Evidence(
            label="term",
            statistic=term.z,
            log_p=nulls.best_of(term.log_p, len(ready)),
            n=at.table.n,
            detail=f"The weights of {at.bits:,}-bit pieces of {self._view}, at lags {lags}, have a joint "
            f"moment of {term.z / math.sqrt(at.table.n):.2g} ({term.z:.1f} standard errors), against 0.",
            affects=self._view.affects,
        )

    def _tuples(self, ready: list[_Scale]) -> Evidence:
        order, fit, at = min(((*scale.table.fit(), scale) for scale in ready), key=lambda own: own[1].log_p)
        what = f"The weights of {order} neighbouring {at.bits:,}-bit pieces of {self._view}"
        return chi2_evidence(fit, what, at.table.n, len(ready), label="tuples", affects=self._view.affects)


@kernel
def _classify(weights: NDArray[np.uint32], low: int, high: int, out: NDArray[np.uint8]) -> NDArray[np.uint8]:
    for index in range(len(weights)):
        out[index] = np.uint8(weights[index] >= low) + np.uint8(weights[index] > high)
    return out
