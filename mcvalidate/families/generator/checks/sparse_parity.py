"""Search for a few bits whose XOR is biased, then confirm it on fresh data."""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.block import Layout
from mcvalidate.core.jit import i64, kernel, popcount, u64
from mcvalidate.core.limits import Cost
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.evidence import parity_evidence
from mcvalidate.families.generator.checks.fields import Counts
from mcvalidate.families.generator.checks.solving import FirstWords

FRESH_PER_SAMPLE = 4
_STEPS_A_SECOND = 3e9


@register("check", "sparse-parity")
class SparseParity(FirstWords):
    """The most biased XOR of `terms` bits within a window of `span` bits.

    Every such set that holds one of `anchors` evenly spaced bits of the first word is tried on
    `samples` windows, and each anchor's best on four times as many fresh ones. With `gray`, each bit
    is first XORed with its neighbour, which makes addition act like a noisy XOR.
    Null distribution: every fresh parity has a bit that no earlier one has, so the count is exactly binomial.
    Catches correlated bit pairs and short add-rotate-XOR steps that reach the output. Blind to denser
    masks. Source: linear approximation, after Matsui (1993).
    """

    cause = "Too little mixing per step: a few bits of nearby outputs nearly determine another."
    affects = "Code that uses single bits or small fields of successive outputs. The output is predictable."

    def __init__(
        self,
        layout: Layout,
        terms: int = 3,
        span: int = 256,
        samples: int = 8192,
        anchors: int = 4,
        gray: bool = False,
    ) -> None:
        self._terms, self._bits = checked_integer("terms", terms, 2, 6), layout.bits
        self._width = -(-checked_integer("span", span, 64, 1 << 16) // layout.bits)
        self._samples = checked_integer("samples", samples, 256, 1 << 22) // 256 * 256
        count = min(checked_integer("anchors", anchors, 1, 64), layout.bits)
        self._anchors = np.linspace(0, layout.bits - 1, count).round().astype(int).tolist()
        if not isinstance(gray, bool):
            raise ValueError(f"gray must be true or false, not {gray!r}")
        self._gray = gray
        self.needs = self._samples * (self._width + FRESH_PER_SAMPLE) + self._width
        places = self._width * layout.bits
        steps = self._samples * (places + count * math.comb(places - 1, terms - 1) / 64)
        copies = 2 if gray else 0
        self.cost = Cost(8 * self.needs * copies + self._samples * places // 8, steps / _STEPS_A_SECOND)
        (self.cost + Cost(8 * self.needs)).checked()
        super().__init__(self.needs)

    def _measure(self, words: Words) -> Evidence:
        searched, n = self._samples * self._width, self._samples * FRESH_PER_SAMPLE
        coded = words[:searched] ^ (words[:searched] >> u64(1)) if self._gray else words[:searched]
        slices = _bit_slices(coded.reshape(-1, self._width), self._bits)
        candidates = [self._masks(most_biased(slices, anchor, self._terms)) for anchor in self._anchors]
        return parity_evidence(words[searched:], n, candidates)

    def _masks(self, places: Counts) -> dict[int, int]:
        masks: dict[int, int] = {}
        for lag, bit in (divmod(place, self._bits) for place in places.tolist()):
            masks[lag] = masks.get(lag, 0) ^ ((3 if self._gray else 1) << bit) % 2**self._bits
        return masks


@kernel
def _bit_slices(windows: Words, bits: int) -> Words:
    """Entry (g, b) holds bit b of each of the 64 windows of group g."""
    count, width = windows.shape
    slices = np.zeros((count // 64, width * bits), np.uint64)
    for window in range(count):
        for lag in range(width):
            word, row = windows[window, lag], slices[window // 64, lag * bits :]
            for bit in range(bits):
                row[bit] |= ((word >> u64(bit)) & u64(1)) << u64(window % 64)
    return slices


@kernel
def most_biased(slices: Words, anchor: int, terms: int) -> Counts:
    """The places of the best set. All but its last are enumerated, and the last is a vector lane."""
    groups, places = slices.shape
    middle = np.arange(terms - 2)
    best, best_distance = np.zeros(terms, np.int64), -1
    odd: NDArray[np.uint64] = np.zeros(places, np.uint64)
    prefix = np.empty(groups, np.uint64)
    while True:
        repeats_anchor = False  # `in` would make every run import numba's array mathematics
        for place in middle:
            repeats_anchor |= place == anchor
        if not repeats_anchor:
            for group in range(groups):
                bits = slices[group, anchor]
                for place in middle:
                    bits ^= slices[group, place]
                prefix[group] = bits
            low = middle[-1] + 1 if terms > 2 else 0
            counts = odd[low:]
            counts[:] = 0
            for group in range(0, groups, 4):
                a, b, c, d = prefix[group], prefix[group + 1], prefix[group + 2], prefix[group + 3]
                w, x = slices[group, low:], slices[group + 1, low:]
                y, z = slices[group + 2, low:], slices[group + 3, low:]
                for last in range(len(counts)):
                    counts[last] += (
                        popcount(w[last] ^ a)
                        + popcount(x[last] ^ b)
                        + popcount(y[last] ^ c)
                        + popcount(z[last] ^ d)
                    )
            for last in range(len(counts)):
                distance = abs(i64(counts[last]) - 32 * groups)
                if distance > best_distance and low + last != anchor:
                    best_distance, best[0], best[terms - 1] = distance, anchor, low + last
                    for index in range(terms - 2):
                        best[index + 1] = middle[index]
        moving = terms - 3
        while moving >= 0 and middle[moving] == places - terms + 1 + moving:
            moving -= 1
        if moving < 0:
            return best
        middle[moving] += 1
        for index in range(moving + 1, terms - 2):
            middle[index] = middle[index - 1] + 1
