"""Linear complexity: the shortest shift register that gives one bit of each word."""

import math

import numpy as np

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel, popcount, u64
from mcvalidate.core.limits import Cost
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.stores import Counts, FirstWords
from mcvalidate.families.generator.checks.views import one_of
from mcvalidate.stats import nulls

MAX_LENGTH = 1 << 22
PROFILE_POINTS = 32
_POSITIONS = {
    "lowest": "the lowest bit",
    "ends": "the lowest or highest bit",
    "each": "any bit",
    "pairs": "any bit",
}
_GROWS_UP_TO = 1 << 16
_STEPS_A_SECOND = 3e11
_SPARSE_TERMS = 9
_LARGE_DEGREE = 500
_ANY_USE = (
    "Anything that uses that bit, above all binary matrices, coding and hashing. The output is predictable."
)
_FEW_USES = (
    "Few simulations: linearity of so high a degree harms only work that is itself linear over "
    "GF(2), such as ranks of large binary matrices, and anything that needs unpredictability."
)


@register("check", "linear-complexity")
class LinearComplexity:
    """The length L of the shortest GF(2) recurrence for a bit of each of the first `length` words.

    `positions` is "lowest", "ends" (the lowest two bits, the highest, and the XOR of all), "each" (every bit)
    or "pairs" (also the XOR of every two neighbours). Where the words are not the source's own values, it
    takes as many of those too: only their lowest bit, if the range is not a power of two. Null distribution:
    exact; L strays from n/2 with probability falling fourfold per step. Catches every GF(2)-linear generator
    of up to length/2 bits of state, and scramblers that leave one bit of low degree. Blind to larger states
    and to noise. Source: Massey (1969); Rueppel (1986).
    """

    cause = (
        "The generator is linear over GF(2), as shift registers, xorshifts and Mersenne Twisters are, "
        "or that bit has a short period."
    )
    solves = True

    def __init__(self, layout: Layout, length: int = 50_000, positions: str = "ends") -> None:
        length = checked_integer("length", length, 256, MAX_LENGTH)
        # The time is quadratic, so a long run waits for all its data and is made once.
        self.needs = length if length > _GROWS_UP_TO else 256
        self._positions = one_of("positions", positions, *_POSITIONS)
        self._parts = [_Recurrences(length, positions, layout, own=False)]
        self._are_outcomes = layout.are_outcomes
        if layout.has_filler:
            self._positions = "lowest"
        if not layout.is_plain:
            self._parts.append(_Recurrences(length, self._positions, layout, own=True))
        sum((part.cost for part in self._parts), Cost()).checked()

    @property
    def finished(self) -> bool:
        return self._parts[0].finished

    def update(self, block: Block) -> None:
        for part in self._parts:
            part.update(block)

    def results(self) -> list[Evidence]:
        return [evidence for part in self._parts for evidence in part.results()]

    def rules_out(self, alpha: float) -> Bound | None:
        degree, which = self._parts[-1].detectable(alpha), _POSITIONS[self._positions]
        if self._are_outcomes and self._positions == "lowest":
            which = "the pattern of odd and even values"
        sentence = f"a GF(2) recurrence of degree up to {degree:,} in {which}"
        return Bound(f"the degree of a GF(2) recurrence in {which}", degree, sentence) if degree > 0 else None


class _Recurrences(FirstWords):
    """The search in the words, or in the source's `own` values."""

    def __init__(self, length: int, positions: str, layout: Layout, own: bool) -> None:
        super().__init__(length)
        self._own, self._layout = own, layout
        self._masks = _masks(layout.value_bits if own else layout.bits, positions)
        self.cost = Cost(seconds=len(self._masks) * length**2 / _STEPS_A_SECOND)
        # The min-entropy of a bit, below 1 if the range is odd.
        self._entropy = -math.log2(1 - layout.probability_of_one(0)) if own else 1.0

    def detectable(self, alpha: float) -> int:
        return int((self._filled * self._entropy + math.log2(alpha / (2 * len(self._masks)))) / 2) - 1

    def _take(self, block: Block) -> Words:
        return block.values if self._own else block.words

    def _log_p(self, degree: int, n: int) -> float:
        if self._entropy == 1:
            return complexity_log_p(degree, n)
        return min(0.0, (2 * degree - n * self._entropy) * nulls.LOG_2)  # at most 4^L sequences are so simple

    def _name(self, mask: int, n: int) -> str:
        layout, what = self._layout, "values" if self._own else "words"
        if mask.bit_count() > 1:
            return f"The parity of the bits {mask:#x} of {n:,} {what}"
        if self._own or layout.values_per_word == 1 or layout.has_filler:
            return f"Bit {mask.bit_length() - 1} of {n:,} {what}"
        place, bit = divmod(mask.bit_length() - 1, layout.value_bits)
        return f"Bit {bit} of value {place + 1} in each of {n:,} groups of {layout.values_per_word} values"

    def _measure(self, words: Words) -> Evidence:
        n = len(words)
        runs = [(*shortest_recurrence(words, mask), mask) for mask in self._masks]
        degree, polynomial, profile, mask = min(runs, key=lambda run: self._log_p(run[0], n))
        detail = (
            f"{self._name(mask, n)} obeys a linear recurrence of degree {degree:,}, "
            f"against about {n // 2:,} by chance."
        )
        if degree < n // 2 and 1 < len(lags := _lags(polynomial)) <= _SPARSE_TERMS:
            detail += f" It is b[n] = {' ^ '.join(f'b[n-{lag}]' for lag in lags[1:])}."
        return Evidence(
            label="own" if self._own else "",
            statistic=degree,
            log_p=nulls.best_of(self._log_p(degree, n), len(runs)),
            n=n,
            detail=detail,
            affects=_FEW_USES if degree > _LARGE_DEGREE else _ANY_USE,
            data={"profile": profile.tolist()},  # L after each 32nd of the words
        )


def _masks(width: int, positions: str) -> list[int]:
    bits = [1 << bit for bit in range(width)]
    masks = {
        "lowest": bits[:1],
        "ends": [*bits[:2], bits[-1], sum(bits)],
        "each": bits,
        "pairs": bits + [3 * bit for bit in bits[:-1]],
    }
    return list(dict.fromkeys(masks[positions]))


def complexity_log_p(degree: int, n: int) -> float:
    """Of the 2^n sequences, 2^min(2L - 1, 2n - 2L) have complexity L > 0. The tails are geometric sums."""
    if 2 * degree <= n:
        return min(
            0.0, math.log(2 / 3) + (2 * degree + 1 - n) * nulls.LOG_2 + math.log1p(0.5 ** (2 * degree + 1))
        )
    return min(0.0, math.log(8 / 3) + (n - 2 * degree) * nulls.LOG_2)


def shortest_recurrence(words: Words, mask: int) -> tuple[int, Words, Counts]:
    """Berlekamp-Massey on the parity of `word & mask`: degree, packed connection polynomial, profile."""
    bits = np.bitwise_count(words[::-1] & u64(mask)) & 1
    backwards = np.zeros(len(words) // 64 + 3, "<u8")
    backwards.view(np.uint8)[: -(-len(words) // 8)] = np.packbits(bits, bitorder="little")
    return _berlekamp_massey(backwards, len(words))


def _lags(polynomial: Words) -> list[int]:
    return np.flatnonzero(np.unpackbits(polynomial.view(np.uint8), bitorder="little")).tolist()


@kernel
def _berlekamp_massey(backwards: Words, n: int) -> tuple[int, Words, Counts]:
    size = len(backwards)
    # The sequence at each of the 64 alignments, so that a discrepancy is a plain AND of two rows.
    aligned = np.zeros((64, size), np.uint64)
    for shift in range(64):
        for index in range(size - 1):
            aligned[shift, index] = (backwards[index] >> u64(shift)) | (
                backwards[index + 1] << u64(1) << u64(63 - shift)
            )
    current = np.zeros(size + 1, np.uint64)
    before, spare = np.zeros(size + 2, np.uint64), np.zeros(size + 2, np.uint64)  # these start at element 1
    current[0] = before[1] = 1
    profile = np.zeros(PROFILE_POINTS, np.int64)
    degree, before_words, gap = 0, 1, 1
    for step in range(n):
        start, used = n - 1 - step, degree // 64 + 1
        window = aligned[start % 64, start // 64 : start // 64 + used]
        total = u64(0)
        for index in range(used):
            total ^= current[index] & window[index]
        if popcount(total) & u64(1):
            grows = 2 * degree <= step
            if grows:
                saved = spare[1:]
                for index in range(used):
                    saved[index] = current[index]
                saved[used] = 0
            target, upper, bit = current[gap // 64 :], before[1:], u64(gap % 64)
            for index in range(before_words + 1):
                target[index] ^= (upper[index] << bit) | (before[index] >> u64(1) >> (u64(63) - bit))
            if grows:
                before, spare = spare, before
                degree, before_words, gap = step + 1 - degree, used, 0
        gap += 1
        profile[step * PROFILE_POINTS // n] = degree
    return degree, current, profile
