"""The random walk whose steps are the bits."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.jit import i64, kernel
from mcvalidate.core.registry import register
from mcvalidate.families.generator.nist import null_tails
from mcvalidate.families.generator.nist.base import (
    Bits,
    Counts,
    Measured,
    SequenceTest,
    chi2_p,
    normal_p,
    pearson,
)
from mcvalidate.stats import nulls

_REACH = 9
_MOST_VISITS = 5
_LEAST_CYCLES = 500
_TOO_FEW_CYCLES = f"a walk that returns to zero {_LEAST_CYCLES} times; many sound sequences have none"
_UNLIKE_A_WALK = "The running balance of ones and zeros is pulled back, or pushed away, near zero."


@register("check/nist", "nist-cumulative-sums")
class CumulativeSums(SequenceTest):
    """The furthest that the walk strays from zero, from its start and from its end.

    Null distribution: that of Brownian motion for NIST; the reflection principle on exact binomial tails for
    the verdict. Catches bias, also early or late only. Blind to patterns that stay balanced.
    Source: SP 800-22, section 2.13.
    """

    title, symbol, labels = "CumulativeSums", "furthest sum", ("forward", "backward")
    cause = "Ones or zeros are in excess over a long stretch, or their balance is held too tightly."

    def measure(self, bits: Bits) -> Measured:
        n, (lowest, highest, end) = self.n, _extremes(bits)
        furthest = np.array([max(highest, -lowest), max(highest - end, end - lowest)])
        # By reflection the walk reaches a level at most twice as often as it ends at or beyond it.
        irregular = np.minimum(0, nulls.LOG_2 + null_tails.binomial((n + furthest + 1) // 2, n, 0.5))
        # It stays in a strip no more often than the strip's largest eigenvalue allows.
        regular = np.log(2 * furthest + 1) / 2 + n * np.log(np.cos(math.pi / (2 * furthest + 2)))
        p_values = [_brownian_p(int(level), n) for level in furthest]
        return Measured(p_values, furthest, irregular, np.minimum(0, regular), np.zeros(0))

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        return 0.0  # the walks joined together would show only what the frequency test does


@register("check/nist", "nist-excursions")
class Excursions(SequenceTest):
    """How many of the walk's cycles, from zero to zero, visit each state from -4 to 4 how often.

    Null distribution: χ² for NIST; for the verdict, binomial in each class, allowing for the unfinished last
    cycle. Catches short-range dependence. Blind to all that happens far from zero.
    Source: SP 800-22, section 2.14.
    """

    title, cause, declined, needs = "RandomExcursions", _UNLIKE_A_WALK, _TOO_FEW_CYCLES, 2 * _LEAST_CYCLES
    _states = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
    labels = tuple(f"x={state:+}" for state in _states)

    def __init__(self, n: int) -> None:
        self.n = n
        escape = 1 / (2 * np.abs(self._states))[:, None]
        at_least = escape * (1 - escape) ** np.arange(_MOST_VISITS)
        self.pmf = -np.diff(at_least, prepend=1, append=0)

    def measure(self, bits: Bits) -> Measured:
        counts = cycles_by_visits(bits)[0][self._states + _REACH]
        statistic = pearson(counts, self.pmf)
        p_values = chi2_p(statistic, _MOST_VISITS) if _enough(counts[0].sum(), self.n) else math.nan
        return Measured(p_values, statistic, self.pooled(counts, 1), 0.0, counts)

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        return null_tails.worst_class(totals, self.pmf, slack=sequences)


@register("check/nist", "nist-excursions-variant")
class ExcursionsVariant(SequenceTest):
    """The walk's visits to each state from -9 to 9, against its number of cycles.

    Null distribution: normal for NIST, though the visits are skewed; Chernoff's bound on their exact
    distribution for the verdict. Catches short-range dependence. Blind to all that happens far from zero.
    Source: SP 800-22, section 2.15.
    """

    title, symbol = "RandomExcursionsVariant", "visits"
    cause, declined, needs = _UNLIKE_A_WALK, _TOO_FEW_CYCLES, 2 * _LEAST_CYCLES
    _states = np.array([state for state in range(-_REACH, _REACH + 1) if state])
    labels = tuple(f"x={state:+}" for state in _states)

    def measure(self, bits: Bits) -> Measured:
        table, totals = cycles_by_visits(bits)
        cycles, visits = int(table[0].sum()), totals[self._states + _REACH]
        z = (visits - cycles) / np.sqrt(cycles * (4 * np.abs(self._states) - 2))
        totals = np.append(visits, cycles)
        p_values = normal_p(z) if _enough(cycles, self.n) else math.nan
        return Measured(p_values, visits, self.pooled(totals, 1), 0.0, totals)

    def pooled(self, totals: Array, sequences: int) -> ArrayLike:
        visits, cycles = totals[:-1], int(totals[-1])
        escape = 1 / (2 * np.abs(self._states))
        # A sequence ends within a cycle, which would on average have made up to 1 / escape more visits.
        finished, completed = max(cycles - sequences, 0), visits + sequences / escape
        many = _visits_bound(np.maximum(visits, cycles), cycles, escape)
        few = _visits_bound(np.minimum(completed, finished), finished, escape) if finished else 0.0
        return np.minimum(0, nulls.LOG_2 + np.minimum(many, few))


def _enough(cycles: int, n: int) -> bool:
    return bool(cycles >= max(_LEAST_CYCLES, 0.005 * math.sqrt(n)))


def _visits_bound(visits: Array, cycles: int, escape: Array) -> Any:
    """Chernoff's bound. A cycle reaches the state with probability `escape`, and leaves for good likewise."""
    stay, mean = 1 - escape, visits / cycles
    # One cycle's generating function is (stay + (escape - stay) u) / (1 - stay u). The best u
    # solves a quadratic.
    middle = escape**2 - mean * (escape**2 - 2 * stay**2)
    u = 2 * mean * stay / (middle + np.sqrt(middle**2 + 4 * (mean * stay) ** 2 * (escape - stay)))
    return cycles * np.log((stay + (escape - stay) * u) / (1 - stay * u)) - visits * np.log(u)


def _brownian_p(level: int, n: int) -> float:
    """The publication's two sums, without the terms that lie beyond 40 standard deviations."""
    step = level / math.sqrt(n)
    most = int(10 / step) + 2

    def strips(first: float, offset: int) -> float:
        k = np.arange(max(int(first), -most), min(int((n // level - 1) / 4), most) + 1)
        return float(
            np.sum(special.ndtr((4 * k + offset + 2) * step) - special.ndtr((4 * k + offset) * step))
        )

    p_value = 1 - strips((1 - n // level) / 4, -1) + strips((-3 - n // level) / 4, 1)
    return min(max(p_value, 0.0), 1.0)


@kernel
def _extremes(bits: Bits) -> tuple[int, int, int]:
    position = lowest = highest = 0
    for bit in bits:
        position += 2 * i64(bit) - 1
        lowest, highest = min(lowest, position), max(highest, position)
    return lowest, highest, position


@kernel
def cycles_by_visits(bits: Bits) -> tuple[Counts, Counts]:
    """For each state from -9 to 9: the cycles by their visits to it, and all visits. The end closes one."""
    states = 2 * _REACH + 1
    table = np.zeros((states, _MOST_VISITS + 1), np.int64)
    totals, visits = np.zeros(states, np.int64), np.zeros(states, np.int64)
    position = 0
    for index in range(len(bits)):
        position += 2 * i64(bits[index]) - 1
        if abs(position) <= _REACH:
            visits[position + _REACH] += 1
        if position == 0 or index == len(bits) - 1:
            for state in range(states):
                table[state, min(visits[state], _MOST_VISITS)] += 1
                totals[state] += visits[state]
                visits[state] = 0
    return table, totals
