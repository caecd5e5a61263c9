"""Runs: of rising and falling words, and of equal bits."""

import math

import numpy as np

from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import i64, kernel, trailing_zeros, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.generator.checks.evidence import Fault, Symptom, fit_evidence
from mcvalidate.families.generator.checks.stores import Counts
from mcvalidate.stats import nulls

LONGEST_BIT_RUN = 64
_TOO_FAST = (
    "The source is sampled too fast: it has not changed by the next sample, so each bit tends to repeat the "
    "last. Sample less often, or keep only every n-th bit. Two data lines that touch look the same."
)


@register("check", "runs-test")
class RunsUpAndDown:
    """The number of monotone runs of words.

    Null distribution: normal with mean (2n - 1)/3, less a term for ties, and variance (16n - 29)/90; its
    skewness is 0.23/√n, so the tail holds from 8,192 words. Catches trends, zigzags and small
    multipliers. Blind to low bits. Source: Levene and Wolfowitz (1944); Knuth, TAOCP 2, 3.3.2 G.
    """

    cause = "A word's size depends on its neighbours': a small multiplier, a counter, or a drifting source."
    affects = "Any simulation that uses successive draws together."
    needs = 8192

    def __init__(self, layout: Layout) -> None:
        self._tie = 0.5**layout.bits
        self._tail: Words = np.empty(0, np.uint64)
        self._turns = self._n = 0

    def update(self, block: Block) -> None:
        seam = np.concatenate([self._tail, block.words[:2]])
        self._turns += _count_turns(seam) + _count_turns(block.words)
        self._tail = (block.words if len(block) > 1 else seam)[-2:].copy()
        self._n += len(block)

    def results(self) -> list[Evidence]:
        n, runs = self._n, self._turns + 1
        mean = 1 + (n - 2) * 2 / 3 * (1 - self._tie**2)  # a tie counts as a fall
        z = (runs - mean) / math.sqrt((16 * n - 29) / 90)
        detail = f"{n:,} words make {runs:,} runs up and down, against {mean:,.0f} expected."
        return [Evidence(statistic=z, log_p=nulls.normal_two_sided(z), n=n, detail=detail)]


@register("check", "bit-runs")
class BitRuns:
    """The number of runs of equal bits in the whole stream, and their lengths.

    Null distributions: the changes between neighbours are exactly binomial; the lengths are geometric, judged
    by G at 20 or more expected per cell. Catches sticky or alternating bits, typical of hardware.
    Blind to long-range structure. Source: Golomb (1967); NIST SP 800-22, 2.3.
    """

    cause = "Neighbouring bits agree too often or too seldom, as when a physical source is sampled too fast."
    affects = "Anything that takes the output bit by bit."
    needs = 16

    def __init__(self, layout: Layout) -> None:
        self._lengths = np.zeros(LONGEST_BIT_RUN, np.int64)
        self._open = self._bits = 0
        self._last = u64(0)

    def update(self, block: Block) -> None:
        if len(packed := block.packed):
            previous = self._last if self._bits else packed[0] & u64(1)
            self._open = _count_bit_runs(packed, previous, self._open, self._lengths)
            self._last = packed[-1] >> u64(63)
            self._bits += 64 * len(packed)

    def results(self) -> list[Evidence]:
        changes, places = int(self._lengths.sum()), self._bits - 1
        pmf = 0.5 ** np.minimum(np.arange(1, LONGEST_BIT_RUN + 1), LONGEST_BIT_RUN - 1)
        log_p, what = nulls.binomial_test(changes, places, 0.5), "The lengths of runs of bits"
        return [
            Symptom(
                fault=Fault.OVERSAMPLING,
                explains=-log_p,
                cause=_TOO_FAST if 2 * changes < places else "",
                label="count",
                statistic=changes + 1,
                log_p=log_p,
                n=self._bits,
                detail=f"Neighbouring bits differ {changes / places:.4%} of the time, against 50%.",
            ),
            fit_evidence(self._lengths, pmf, what, lambda i: f"length {i + 1}", label="lengths"),
        ]


@kernel
def _count_turns(words: Words) -> int:
    turns = 0
    for index in range(len(words) - 2):
        turns += (words[index] < words[index + 1]) != (words[index + 1] < words[index + 2])
    return turns


@kernel
def _count_bit_runs(packed: Words, previous: int, open_length: int, lengths: Counts) -> int:
    start = -open_length  # of the open run, from the current element's first bit
    for element in packed:
        changes = element ^ ((element << u64(1)) | previous)
        previous = element >> u64(63)
        while changes:
            place = i64(trailing_zeros(changes))
            lengths[u64(min(place - start, LONGEST_BIT_RUN) - 1)] += 1
            start = place
            changes &= changes - u64(1)
        start -= 64
    return -start
