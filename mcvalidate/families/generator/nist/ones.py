"""Stretches of ones within blocks."""

import math

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.jit import i64, kernel
from mcvalidate.core.registry import register
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.nist.base import Bits, ClassTest, Counts, blocks_of

# The least length of sequence, its block, and the first and last class of longest run.
_SIZES = ((750_000, 10_000, 10, 16), (6272, 128, 4, 9), (0, 8, 1, 4))
_PRINTED_PMF = (0.0882, 0.2092, 0.2483, 0.1933, 0.1208, 0.0675, 0.0727)  # for 10,000 bits; not exact
_MOST_MATCHES = 5


@register("check/nist", "nist-longest-run")
class LongestRun(ClassTest):
    """The longest run of ones in each block of 8, 128 or 10,000 bits, by class.

    Null distribution: χ² on the printed probabilities for NIST; exact probabilities for the verdict. Catches
    runs that are cut short or that stick. Blind to runs of zeros. Source: SP 800-22, section 2.4.
    """

    title, needs = "LongestRun", 128
    cause = "Long runs of ones are too common or too rare, as when an output sticks or runs are limited."

    def __init__(self, n: int) -> None:
        self.n = n
        _, self.block, self._first, self._last = next(size for size in _SIZES if n >= size[0])
        at_most = [_no_run_beyond(length, self.block) for length in range(self._first, self._last)]
        self.pmf = np.diff([0, *at_most, 1])
        self.nist_pmf = np.array(_PRINTED_PMF) if self.block == 10_000 else self.pmf

    def count(self, bits: Bits) -> Counts:
        longest, _ = _scan(blocks_of(bits, self.block), 1)
        return np.bincount(longest.clip(self._first, self._last) - self._first, minlength=len(self.pmf))


@register("check/nist", "nist-overlapping-template")
class OverlappingTemplate(ClassTest):
    """How often `m` ones in a row occur, overlaps included, in each block of `block` bits.

    Null distribution: χ² on compound-Poisson probabilities for NIST; the exact ones of Hamano and Kaneko
    (2007) for the verdict. Catches too many or too few runs of ones. Blind to other patterns.
    Source: SP 800-22, section 2.8.
    """

    title = "OverlappingTemplate"
    cause = "Runs of ones are too common, too rare or too clustered."

    def __init__(self, n: int, m: int = 9, block: int = 1032) -> None:
        self.n, self._m = n, checked_integer("m", m, 2, 21)
        self.block = checked_integer("block", block, m + _MOST_MATCHES, 1 << 16)
        self.pmf = _matches_pmf(m, block)
        self.nist_pmf = _compound_poisson((block - m + 1) / 2 ** (m + 1))
        self.needs = block * math.ceil(5 / max(self.nist_pmf.min(), 1e-12))  # five in every class

    def count(self, bits: Bits) -> Counts:
        _, matches = _scan(blocks_of(bits, self.block), self._m)
        return np.bincount(np.minimum(matches, _MOST_MATCHES), minlength=_MOST_MATCHES + 1)


def _no_run_beyond(length: int, block: int) -> float:
    """From the Markov chain whose state is the current run."""
    step = np.eye(length + 1, k=1) / 2
    step[:, 0] = 0.5
    return float(np.linalg.matrix_power(step, block)[0].sum())


def _matches_pmf(m: int, block: int) -> Array:
    """From the Markov chain whose state is the matches so far and the current run, both capped."""
    step = np.zeros((_MOST_MATCHES + 1, m) * 2)
    for matches, run in np.ndindex(_MOST_MATCHES + 1, m):
        step[matches, run, matches, 0] += 0.5
        step[matches, run, min(matches + (run == m - 1), _MOST_MATCHES), min(run + 1, m - 1)] += 0.5
    states = (_MOST_MATCHES + 1) * m
    return np.linalg.matrix_power(step.reshape(states, states), block)[0].reshape(-1, m).sum(axis=1)


def _compound_poisson(eta: float) -> Array:
    """A Poisson number of clumps of mean `eta`, each of geometric size."""
    pmf = [math.exp(-eta)]
    for total in range(1, _MOST_MATCHES):
        ways = sum(math.comb(total - 1, k - 1) * eta**k / math.factorial(k) for k in range(1, total + 1))
        pmf.append(pmf[0] * ways / 2**total)
    return np.array([*pmf, 1 - sum(pmf)])


@kernel
def _scan(blocks: Bits, m: int) -> tuple[Counts, Counts]:
    """Each block's longest run of ones, and the places at which at least `m` of them end."""
    longest, matches = np.empty(len(blocks), np.int64), np.empty(len(blocks), np.int64)
    for index in range(len(blocks)):
        run = best = found = 0
        for bit in blocks[index]:
            run = (run + 1) & -i64(bit)
            best = max(best, run)
            found += run >= m
        longest[index], matches[index] = best, found
    return longest, matches
