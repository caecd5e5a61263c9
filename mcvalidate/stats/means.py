"""Tests of a mean that hold far into the tail for skewed, discrete and heavy-tailed replications.

Bet a fraction λ on each replication. If their mean is at most 0 and none can lie below -1/λ, the wealth Π(1 +
λx) has mean at most 1, so its reciprocal is a p-value (Waudby-Smith and Ramdas, 2024). The best λ gives half
the empirical likelihood ratio statistic, and the p-value is then Chernoff's bound on its χ² distribution.

No test of a mean is valid for every distribution (Bahadur and Savage, 1956), so this one states what it
assumes: the outcomes that were never seen lie, on average, within `REACH` times the farthest that was. A
Pareto tail of index a needs a/(a - 1) times, and gets more when the sample shows such a tail. Bounded values
need no such assumption.
"""

import math

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.stats import nulls

REACH = 4.0
STAKES = 0.95 * 0.6 ** np.arange(12)


def log_excesses(sizes: Array, count: int) -> Array:
    """Logs of the `count` largest over the next: exponential with mean 1/a under a Pareto tail."""
    top = np.sort(sizes)[-count - 1 :]
    return np.log(top[1:] / top[0]) if top[0] > 0 else np.zeros(0)


class MeanTest:
    """`variance` is what other data say that the replications have, which a rare outcome may hide here."""

    def __init__(self, values: Array, variance: float = 0.0) -> None:
        self.values, self.mean = values, float(values.mean())
        self._median = float(np.median(values))
        distances = np.abs(values - self._median)
        self._variance = max(float(values.var()), variance)
        self.standard_error = math.sqrt(float(values.var()) / max(len(values) - 1, 1))
        self.likely_error = math.sqrt(self._variance / max(len(values) - 1, 1))
        excesses = log_excesses(distances, int(math.sqrt(len(values))))
        # Two standard errors up: the samples that lack their large outcomes also look too light.
        heaviness = min(excesses.mean() * (1 + 2 / math.sqrt(len(excesses))), 0.95) if len(excesses) else 0.0
        self._reach = max(REACH, 1.5 / (1 - heaviness)) * float(distances.max())

    def above(self, bound: float, least: float = -math.inf) -> float:
        """Log p for a mean of at most `bound`. `least` is the smallest possible value, if there is one."""
        return self._log_p(1, bound, max(self._median - self._reach, least))

    def below(self, bound: float) -> float:
        return self._log_p(-1, bound, self._median + self._reach)

    def outside(self, low: float, high: float, least: float = -math.inf) -> float:
        return nulls.two_sided(self.below(low), self.above(high, least))

    def _log_p(self, sign: int, bound: float, worst: float) -> float:
        gain = sign * (self.mean - bound)
        if not gain > 0:
            return 0.0
        stake = 1 / max(self._variance / gain, 1.01 * sign * (bound - worst), gain / 8)
        return min(0.0, -float(np.log1p(stake * sign * (self.values - bound)).sum()))


def log_wealth(gaps: Array) -> float:
    """The log wealth from betting a unit, split over `STAKES`, that the gaps (all above -1) are positive."""
    logs = [np.log1p(stake * gaps).sum() for stake in STAKES]
    return float(special.logsumexp(logs)) - math.log(len(STAKES))


def growth(size: Array, square: Array) -> Array:
    """Roughly the log wealth gained on each gap, from their mean's size and their mean square."""
    stake = size / np.maximum(np.maximum(square, size), 1e-30)
    return stake * (size - stake * square / 2)
