"""The source's own values, before they become bits: the faces of a die, the digits of a table."""

import math
from dataclasses import replace

import numpy as np

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.generator.checks.evidence import (
    DEPENDENT,
    Fault,
    Symptom,
    detectable_z,
    fit_evidence,
)
from mcvalidate.families.generator.checks.stores import Counts
from mcvalidate.stats import bounds, nulls, signatures
from mcvalidate.stats.reporting import proportion, ruled_out

MODULUS = 2 * 2 * 3 * 3 * 5 * 7 * 11
MAX_PAIRED_SPAN = 64
MAX_TRIPLED_SPAN = 128
_DIRECTIONS = 8


@register("check", "value-frequency")
class ValueFrequency:
    """How often each value occurs, and each disjoint pair if there are at most 64 values.

    A range of more than 13,860 values is counted modulo that number, which every n up to 7 divides. For 3 to
    128 values, also the most biased linear combination of three in a row, modulo their number. Null
    distributions: χ² for the G statistic, two-sided, at 20 or more expected per cell; Azuma's bound, with
    Bonferroni's. Outcomes, such as a die's, also get an exact binomial test each. Catches loaded dice, modulo
    bias, which it names, favoured digits, uneven residues and coarse planes, which conversion to bits would
    dilute. Blind to longer patterns. Source: Pearson (1900); Knuth, TAOCP 2, 3.3.2 A and B.
    """

    cause = "Some values are favoured: a loaded source, a modulo bias, or a wrongly declared range."
    affects = "Every use of the values themselves, or of x % n."
    counters = ("_singles", "_pairs", "_triples")

    def __init__(self, layout: Layout) -> None:
        self._layout, self._span = layout, layout.span
        span = layout.span
        whole, extra = divmod(span, MODULUS)
        self._pmf = np.where(np.arange(min(span, MODULUS)) < extra, (whole + 1) / span, whole / span)
        self._singles = np.zeros(len(self._pmf), np.int64)
        self._pairs = np.zeros(span**2 if span <= MAX_PAIRED_SPAN else 0, np.int64)
        self._triples = np.zeros(span**3 if 2 < span <= MAX_TRIPLED_SPAN else 0, np.int64)
        self.needs = -(-24 * len(self._pmf) // layout.values_per_word)
        if layout.are_outcomes:  # the exact test needs no more
            self.needs = 8

    def update(self, block: Block) -> None:
        _count_values(block.values, self._singles, self._pairs)
        if len(self._triples):
            _count_triples(block.values, u64(self._span), self._triples)

    def results(self) -> list[Evidence]:
        reduced = f" modulo {MODULUS:,}" if self._span > MODULUS else ""
        is_own = self._layout.is_own and not reduced
        low, counted = (self._layout.low, "") if is_own else (0, ", counted from 0 at the lowest,")
        what = f"The values{reduced}{counted}"
        evidence = [
            fit_evidence(self._singles, self._pmf, what, lambda cell: str(cell + low), label="single")
        ]
        if self._layout.are_outcomes:
            evidence = self._in_outcomes(evidence[0])
        if len(self._pairs):
            pmf = np.full(len(self._pairs), 1 / len(self._pairs))

            def named(cell: int) -> str:
                return str((cell // self._span + low, cell % self._span + low))

            pairs = fit_evidence(self._pairs, pmf, f"Pairs of values{counted}", named, label="pairs")
            if self._layout.are_outcomes and not isinstance(evidence[0], Symptom):  # they are even
                explains = max(signatures.deviance(self._pairs, pmf) - len(pmf), 0)  # with those that overlap
                pairs = Symptom.of(replace(pairs, cause=DEPENDENT), Fault.DEPENDENT_OUTCOMES, explains, True)
            evidence.append(pairs)
        return [*evidence, self._planes()] if len(self._triples) else evidence

    def _in_outcomes(self, together: Evidence) -> list[Evidence]:
        counts, n, span = self._singles, together.n, self._span
        worst, log_p = bounds.worst_count(counts, n, self._pmf, self._pmf)
        name, seen = worst + self._layout.low, int(counts[worst])
        furthest = Evidence(
            label="outcome",
            statistic=seen,
            log_p=log_p,
            n=n,
            detail=f"The outcome {name} came {seen:,} times in {n:,}, against {n / span:,.1f} expected.",
            comparisons=[
                proportion(f"the proportion of {name}, the furthest off", seen, n, 1 / span, tries=span)
            ],
            data=together.data,
        )
        if min(log_p, together.log_p or 0.0) > math.log(1e-4):
            return [together, furthest]
        source = signatures.modulo_source(counts)
        cause = signatures.modulo_bias(source, span, "lowest") if source else ""
        explains = max(signatures.deviance(counts, self._pmf) - span, 0) / 2
        return [
            Symptom.of(replace(item, cause=cause), Fault.UNEVEN_OUTCOMES, max(explains, -log_p), True)
            for item in (together, furthest)
        ]

    def rules_out(self, alpha: float) -> Bound | None:
        if not self._layout.are_outcomes:
            return None
        n, mass, z = int(self._singles.sum()), 1 / self._span, detectable_z(alpha, self._span)
        error = min(z * math.sqrt(mass * (1 - mass) / n) + z * z / (2 * n), 1)
        before, after = "an outcome whose probability is more than", f" from 1/{self._span:,}"
        return ruled_out("the probability of an outcome", error, before, after, is_main=True)

    def _planes(self) -> Evidence:
        """Where the newest value takes part, a combination's roots of unity are a martingale's steps."""
        from scipy import fft

        n = max(int(self._triples.sum()), 1)
        excess = (self._triples - n / len(self._triples)).astype(np.float32).reshape((self._span,) * 3)
        sums = np.abs(fft.rfftn(excess)[..., 1:])
        a, b, c = map(int, np.unravel_index(np.argmax(sums), sums.shape))
        bias = float(sums.max()) / n
        along = bias * math.cos(math.pi / _DIRECTIONS)  # the sum reaches this far in one of them
        return Evidence(
            label="triples",
            statistic=bias,
            log_p=nulls.best_of(-n * along**2 / 2, _DIRECTIONS * sums.size),
            n=n,
            detail=f"Over the source's own values x, {a}x[n] + {b}x[n+1] + {c + 1}x[n+2] modulo {self._span} "
            f"has a bias of {bias:.2g}, against about {math.sqrt(math.log(sums.size) / n):.2g}.",
            cause="Three values in a row are related, as on the planes of a congruential generator.",
        )


@kernel
def _count_triples(values: Words, span: int, triples: Counts) -> None:
    for index in range(len(values) - 2):
        triples[(values[index] * span + values[index + 1]) * span + values[index + 2]] += 1


@kernel
def _count_values(values: Words, singles: Counts, pairs: Counts) -> None:
    for value in values:
        singles[value % u64(MODULUS)] += 1
    if len(pairs):
        for index in range(len(values) // 2):
            pairs[values[2 * index] * u64(len(singles)) + values[2 * index + 1]] += 1
