"""How often each bit is set, and how often each byte occurs."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import helper, i64, kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.generator.checks.evidence import (
    Fault,
    Symptom,
    chi2_evidence,
    detectable_z,
    fit_evidence,
    pictured,
)
from mcvalidate.families.generator.checks.stores import Counts, Histogram
from mcvalidate.families.generator.checks.values import ValueFrequency
from mcvalidate.families.generator.checks.walsh import most_biased_mask
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import proportion, ruled_out

_SURELY_STUCK = 32  # values
_MOSTLY = 0.75
_STUCK_BIT = (
    "A stuck bit: a data line that is shorted or open, a wrong mask, or a register that is narrower than the "
    "word that is read."
)
_BIAS = (
    "Bias: the source favours ones or zeros, as with a threshold that is off centre, and its output is not "
    "whitened."
)


@register("check", "bit-frequency")
class BitFrequency:
    """The proportion of ones at each bit position, and over all of them.

    Where the range is not a power of two, also at each bit of the source's own values.
    Null distribution: exact binomial counts, with Bonferroni's bound over the positions.
    Catches stuck and biased bits. Blind to all dependence. Source: Knuth, TAOCP 2, 3.3.2 A.
    """

    cause = (
        "A biased or stuck bit: a wrong mask or modulus, a hardware fault, or an output without whitening."
    )
    affects = "Every use of that bit. A bias in a high bit shifts the mean of every uniform."
    needs = 8
    counters = ("_ones", "_own_ones", "_n")

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._ones, self._own_ones = np.zeros((2, 64), np.int64)
        self._own_bits = (layout.span - 1).bit_length()
        self._n = 0

    def update(self, block: Block) -> None:
        halves = self._layout.bits == 32 and len(block) % 2 == 0  # two words at a time
        _count_ones(block.packed if halves else block.words, self._ones)
        if self._layout.has_filler:
            _count_ones(block.values, self._own_ones)
        self._n += len(block) * self._layout.values_per_word

    def results(self) -> list[Evidence]:
        bits, n = self._layout.value_bits, self._n
        used = 64 if self._layout.bits == 32 else self._layout.bits
        ones = self._ones[:used].reshape(-1, bits).sum(axis=0)
        total = int(ones.sum())
        log_p = nulls.binomial_test(total, n * bits, 0.5)
        overall = Symptom(
            label="total",
            statistic=total / (n * bits),
            log_p=log_p,
            n=n * bits,
            fault=Fault.BIAS,
            explains=-log_p,
            detail=f"{total / (n * bits):.4%} of all bits are set, against 50%.",
            cause=_BIAS,
            comparisons=[proportion("the proportion of ones in all bits", total, n * bits, 0.5)],
        )
        found = [self._position(ones, -log_p), overall, *([self._own()] if self._layout.has_filler else [])]
        return self._in_outcomes(found, ones) if self._layout.are_outcomes else found

    def _in_outcomes(self, found: list[Evidence], ones: Counts) -> list[Evidence]:
        """The same tests. Each is of a set of outcomes, and the set that is furthest off is named."""
        layout, n = self._layout, self._n
        counts = self._own_ones if layout.has_filler else ones
        bit, mass, _ = self._furthest_own(counts)
        members = [str(value + layout.low) for value in range(layout.span) if value >> bit & 1]
        named = ", ".join(members if len(members) <= 6 else [*members[:5], "...", members[-1]])
        detail = (
            f"The outcome{'s' * (len(members) > 1)} {named} came {counts[bit]:,} times in {n:,}, "
            f"against {n * mass:,.1f} expected."
        )
        words = {"detail": detail, "cause": ValueFrequency.cause, "affects": ValueFrequency.affects}
        data = pictured("The count of those outcomes", counts[bit], n * mass)
        return [
            replace(item, **words, comparisons=(), data=data, in_outcomes=True)  # type: ignore[arg-type, call-arg]
            for item in (*found[:2], *(Symptom.of(own, Fault.BIAS, -(own.log_p or 0)) for own in found[2:]))
        ]

    def _position(self, ones: Counts, shared: float) -> Evidence:
        """`shared` is what one bias that all the bits have would explain."""
        bits, n = len(ones), self._n
        worst = int(np.argmax(np.abs(ones - n / 2)))
        log_p = nulls.best_of(nulls.binomial_test(ones[worst], n, 0.5), bits)
        detail = f"Bit {worst} (0 is the lowest) is set in {ones[worst] / n:.4%} of values, against 50%."
        if (low := self._layout.low) and self._layout.is_own and not self._layout.in_bytes:
            detail += f" These are the bits of each value's distance from the lowest, {low:,}."
        stuck = np.flatnonzero((ones == 0) | (ones == n)).tolist() if n >= _SURELY_STUCK else []
        used = int(np.flatnonzero(ones)[-1]) + 1 if ones.any() else bits
        if len(stuck) > max(1, bits - used):
            detail += f" Bits {', '.join(map(str, stuck))} never change."
        elif used < bits and stuck:
            detail += (
                f" The top {bits - used} bits are never set: if it claims only {used}, say --bits {used}."
            )
        cause = _STUCK_BIT if stuck else ""
        if stuck and stuck == list(range(7, bits, 8)) and not ones[7]:
            cause += " The top bit of each byte is lost on a 7-bit serial link, and in text."
        apart = float(np.sum(special.rel_entr(ones, n / 2) + special.rel_entr(n - ones, n / 2)))
        quantity = f"the proportion of ones in bit {worst}, the furthest off"
        return Symptom(
            label="position",
            statistic=ones[worst] / n,
            log_p=log_p,
            n=n,
            fault=Fault.BIAS,
            explains=0.0 if shared > _MOSTLY * apart and not stuck else apart,
            detail=detail,
            cause=cause,
            comparisons=[proportion(quantity, ones[worst], n, 0.5, tries=bits)],
            data={"ones": ones.tolist()},
        )

    def _furthest_own(self, ones: Counts) -> tuple[int, float, float]:
        """The bit of the source's own values that is furthest off, its probability of a one, and log p."""
        masses = [self._layout.probability_of_one(bit) for bit in range(self._own_bits)]
        logs = [nulls.binomial_test(ones[bit], self._n, mass) for bit, mass in enumerate(masses)]
        worst = int(np.argmin(logs))
        return worst, masses[worst], nulls.best_of(logs[worst], len(logs))

    def _own(self) -> Evidence:
        bit, mass, log_p = self._furthest_own(self._own_ones)
        observed = self._own_ones[bit] / self._n
        detail = (
            f"Bit {bit} of the source's own values, counted from 0 at the lowest, is set in "
            f"{observed:.4%} of them, against {mass:.4%}."
        )
        return Evidence(label="own", statistic=observed, log_p=log_p, n=self._n, detail=detail)

    def rules_out(self, alpha: float) -> Bound:
        # The exact test's critical count is whole, so it can lie up to one count beyond the normal one.
        bias = min(detectable_z(alpha, self._own_bits) / (2 * math.sqrt(self._n)) + 1 / self._n, 1)
        even = "that of uniform values" if self._layout.has_filler else "1/2"
        if self._layout.are_outcomes:
            before = "every other outcome, or every other block of them, with a probability more than"
            return ruled_out("the probability of alternate outcomes", bias, before, " from its own")
        before = "a bit whose probability of being set is more than"
        return ruled_out("the probability that a bit is set", bias, before, f" from {even}", is_main=True)


@register("check", "byte-frequency")
class ByteFrequency:
    """The 256 byte values, over the whole stream and at each of the 8 places in 64 bits.

    Null distribution: χ² for the G statistic, two-sided, at 20 or more expected per cell.
    Catches dependence among the bits of a byte, and counters that are too even. Blind to order.
    Source: Knuth, TAOCP 2, 3.3.2 A.
    """

    cause = "Some byte values are favoured, or they come round too evenly, as in a counter or a short cycle."
    affects = "Anything that takes the output as bytes or small integers."
    counters = ("_counts",)

    def __init__(self, layout: Layout) -> None:
        self.needs = 32 * 256 * 64 // layout.bits
        self._counts = np.zeros((8, 256), np.int64)

    def update(self, block: Block) -> None:
        _count_bytes(block.packed, self._counts)

    def results(self) -> list[Evidence]:
        pmf, n = np.full(256, 1 / 256), int(self._counts.sum())
        whole = nulls.g_test(self._counts.sum(axis=0), pmf)
        fits = [nulls.g_test(row, pmf) for row in self._counts]
        place = int(np.argmin([fit.log_p for fit in fits]))
        return [
            chi2_evidence(whole, "The counts of the byte values", n, label="all"),
            chi2_evidence(fits[place], f"The values of byte {place} of every 8", n // 8, 8, label="position"),
        ]


@register("check", "pair-frequency")
class PairFrequency:
    """The 65,536 values of the stream's 16-bit pieces, and the most biased XOR of their bits.

    Null distributions: χ² for the G statistic, two-sided, at 20 or more expected per cell; exact binomial
    tails with Bonferroni's bound. Catches uneven pairs of bytes, and small generators that deal out each
    value equally often: their counts grow too even within a few hundredths of the period. Blind to order.
    Source: Knuth, TAOCP 2, 3.3.2 A.
    """

    cause = (
        "Some values are favoured, or they come round too evenly because the period "
        "is not much longer than the run."
    )
    affects = (
        "Long simulations: histograms come out biased, or smoother than chance, so error bars are wrong."
    )
    counters = ("_counts",)

    def __init__(self, layout: Layout) -> None:
        self.needs = 21 * 2**16 * 16 // layout.bits
        self._counts = Histogram(2**16)

    def update(self, block: Block) -> None:
        self._counts.add(block.packed.view(np.uint16))

    def results(self) -> list[Evidence]:
        counts = self._counts.counts
        n, (mask, even) = int(counts.sum()), most_biased_mask(counts)
        return [
            fit_evidence(counts, None, "The counts of the 16-bit values", hex, label="all"),
            Evidence(
                label="parity",
                statistic=even / n,
                log_p=nulls.best_of(nulls.binomial_test(even, n, 0.5), 2**16),
                n=n,
                detail=f"The bits {mask:#x} of 16-bit pieces have even parity "
                f"{even / n:.4%} of the time, against 50%.",
            ),
        ]


_NIBBLES = u64(0x1111111111111111)
_BYTES = u64(0x0F0F0F0F0F0F0F0F)
_LANES = 32


@kernel
def _count_ones(words: Words, ones: Counts) -> None:
    """Add 15 words at a time in nibble counters, spill those into bytes, and the bytes into `ones`."""
    group = 15 * _LANES
    spills = np.zeros((8, _LANES), np.uint64)
    whole = len(words) // group
    for number in range(whole):
        piece = words[number * group : (number + 1) * group]
        for place in range(4):
            for lane in range(_LANES):
                nibbles = u64(0)
                for row in range(15):
                    nibbles += (piece[row * _LANES + lane] >> u64(place)) & _NIBBLES
                spills[place, lane] += nibbles & _BYTES
                spills[place + 4, lane] += (nibbles >> u64(4)) & _BYTES
        if number % 17 == 16 or number == whole - 1:
            _drain(spills, ones)
    for word in words[whole * group :]:
        for bit in range(64):
            ones[bit] += i64((word >> u64(bit)) & u64(1))


@helper
def _drain(spills: Words, ones: Counts) -> None:
    for place in range(8):
        for byte in range(8):
            total = u64(0)
            for lane in range(_LANES):
                total += (spills[place, lane] >> u64(8 * byte)) & u64(255)
            ones[8 * byte + place] += i64(total)
    spills[:] = 0


@kernel
def _count_bytes(words: Words, counts: Counts) -> None:
    for word in words:
        for place in range(8):
            counts[place, (word >> u64(8 * place)) & u64(255)] += 1
