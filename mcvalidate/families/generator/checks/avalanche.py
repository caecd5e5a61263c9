"""How many bits differ between words a power of two apart?"""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel, popcount, u64
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.evidence import TOO_SHORT, describe_fit, product_sum_log_p
from mcvalidate.families.generator.checks.stores import Counts
from mcvalidate.stats import nulls

MIN_PAIRS = 4096
_PIECE = 2048


@register("check", "avalanche")
class Avalanche:
    """The Hamming distance between words 1, 2, 4, ... apart, for `scales` such lags.

    Statistics at each lag: the mean, the variance, the count in each tail, and G on the histogram. Null
    distribution: the distances at one lag are independent and binomial; normal, exact binomial and χ² tails,
    with Bonferroni's bound. Catches counters behind a weak hash, whose inputs at those lags differ in few
    bits. Blind to other lags. Source: the avalanche criterion of Webster and Tavares (1985).
    """

    cause = "A counter or a small step is hashed too weakly, so related states give related outputs."
    affects = "Simulations that use many bits of each word, or that index random numbers by position."
    counters = ("_counts",)

    def __init__(self, layout: Layout, scales: int = 1) -> None:
        self._bits = layout.bits
        self._counts = np.zeros((checked_integer("scales", scales, 1, 16), layout.bits + 1), np.int64)
        self._pmf = np.array([math.comb(layout.bits, k) / 2**layout.bits for k in range(layout.bits + 1)])
        self.needs = 2 * MIN_PAIRS

    def update(self, block: Block) -> None:
        for scale, counts in enumerate(self._counts):
            _count_distances(block.narrow[: -(1 << scale)], block.narrow[1 << scale :], counts)

    def results(self) -> list[Evidence]:
        found = [
            (*finding, 1 << scale, int(counts.sum()))
            for scale, counts in enumerate(self._counts)
            if counts.sum() >= MIN_PAIRS
            for finding in self._findings(counts)
        ]
        if not found:
            return [TOO_SHORT]
        log_p, statistic, seen, lag, n = min(found)
        detail = f"The number of bits that differ between words {lag:,} apart {seen}."
        return [Evidence(statistic=statistic, log_p=nulls.best_of(log_p, len(found)), n=n, detail=detail)]

    def _findings(self, counts: Counts) -> list[tuple[float, float, str]]:
        n, bits = int(counts.sum()), self._bits
        centred = np.arange(bits + 1) - bits / 2
        excess, variance = float(counts @ centred) / n, float(counts @ centred**2) / n
        mean, of_mean = excess + bits / 2, nulls.normal_two_sided(2 * excess * math.sqrt(n / bits))
        # The squares are skewed, so their normal tail is shrunk as for a tenth as many.
        of_variance = product_sum_log_p(
            (variance - bits / 4) * math.sqrt(8 * n / (bits * (bits - 1))), n // 10
        )
        fit = nulls.g_test(counts, self._pmf)
        return [
            (of_mean, mean, f"has mean {mean:.5f}, against {bits / 2:g}"),
            (of_variance, variance, f"has variance {variance:.5f}, against {bits / 4:g}"),
            (fit.log_p, fit.statistic, f"gives {describe_fit(fit)}"),
            self._heaviest_tail(counts, n),
        ]

    def _heaviest_tail(self, counts: Counts, n: int) -> tuple[float, float, str]:
        """Rare near-copies and near-complements, which G pools away."""
        tails = []
        for side, ordered in (("at most", counts), ("all but at most", counts[::-1])):
            for distance in range(0, self._bits // 4, 2):
                count = int(ordered[: distance + 1].sum())
                probability = float(self._pmf[: distance + 1].sum())
                seen = f"is {side} {distance} in {count:,} pairs, against {n * probability:.3g} expected"
                tails.append((nulls.binomial_tails(count, n, probability)[1], count, seen))
        log_p, count, seen = min(tails)
        return nulls.best_of(log_p, len(tails)), count, seen


@kernel
def _count_distances(earlier: Array, later: Array, counts: Counts) -> None:
    """Two distances are counted at once, so the stores are half as many and seldom wait on each other."""
    distances: NDArray[np.uint8] = np.empty(_PIECE, np.uint8)
    twos, table = distances.view(np.uint16), np.zeros(65 * 256, np.uint32)
    for start in range(0, len(later), _PIECE):
        first, second = earlier[start:], later[start : start + _PIECE]
        for index in range(len(second)):
            distances[index] = popcount(u64(first[index] ^ second[index]))
        for index in range(len(second) // 2):
            table[twos[index]] += 1
        if len(second) % 2:
            counts[distances[len(second) - 1]] += 1
    for a in range(len(counts)):
        for b in range(len(counts)):
            counts[a] += table[256 * a + b] + table[256 * b + a]
