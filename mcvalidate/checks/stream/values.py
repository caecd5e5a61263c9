"""The source's own values, before they become bits: the faces of a die, the digits of a table."""

import numpy as np

from mcvalidate.checks.stream.evidence import fit_evidence
from mcvalidate.checks.stream.fields import Counts
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence

MODULUS = 2 * 2 * 3 * 3 * 5 * 7 * 11
MAX_PAIRED_SPAN = 64


@register("check", "value-frequency")
class ValueFrequency:
    """How often each value occurs, and each disjoint pair if there are at most 64 values.

    A range of more than 13,860 values is counted modulo that number, which every n up to 7 divides.
    Null law: χ² for the G statistic, two-sided, at 20 or more expected per cell. Catches loaded dice,
    favoured digits and uneven residues, which conversion to bits would dilute. Blind to longer patterns.
    Source: Pearson (1900); Knuth, TAOCP 2, 3.3.2 A and B.
    """

    cause = "Some values are favoured: a loaded source, a modulo bias, or a wrongly declared range."
    affects = "Every use of the values themselves, or of x % n."

    def __init__(self, layout: Layout) -> None:
        self._span = span = layout.span
        whole, extra = divmod(span, MODULUS)
        self._law = np.array([(whole + (cell < extra)) / span for cell in range(min(span, MODULUS))])
        self._singles = np.zeros(len(self._law), np.int64)
        self._pairs = np.zeros(span**2 if span <= MAX_PAIRED_SPAN else 0, np.int64)
        self.needs = -(-24 * len(self._law) // layout.values_per_word)

    def update(self, block: Block) -> None:
        _count_values(block.values, self._singles, self._pairs)

    def results(self) -> list[Evidence]:
        reduced = f" modulo {MODULUS:,}" if self._span > MODULUS else ""
        what = f"The values{reduced}, counted from 0 at the lowest,"
        evidence = [fit_evidence(self._singles, self._law, what, str, label="single")]
        if len(self._pairs):
            law = np.full(len(self._pairs), 1 / len(self._pairs))
            what = "Pairs of values, counted from 0 at the lowest,"
            evidence.append(
                fit_evidence(
                    self._pairs, law, what, lambda cell: str(divmod(cell, self._span)), label="pairs"
                )
            )
        return evidence


@kernel
def _count_values(values: Words, singles: Counts, pairs: Counts) -> None:
    for value in values:
        singles[value % u64(MODULUS)] += 1
    if len(pairs):
        for index in range(len(values) // 2):
            pairs[values[2 * index] * u64(len(singles)) + values[2 * index + 1]] += 1
