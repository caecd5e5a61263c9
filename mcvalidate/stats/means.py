"""Tests of a mean that hold far into the tail for skewed, discrete and heavy-tailed replications.

Bet a fraction λ on each replication. If their mean is at most 0 and none can lie below -1/λ, the wealth Π(1 +
λx) has mean at most 1, so its reciprocal is a p-value (Waudby-Smith and Ramdas, 2024). The best λ gives half
the empirical likelihood ratio statistic, and the p-value is then Chernoff's bound on its χ² distribution.

No test of a mean is valid for every distribution (Bahadur and Savage, 1956), so this one states what it
assumes: on each side of the median, the outcomes that were never seen lie, on average, within `REACH` times
the farthest that was. A Pareto tail of index a needs a/(a - 1) times, and gets more when the sample shows
such a tail. It picks λ from the data that it bets on, so it is not valid under optional stopping.
`bounded_log_p` has neither weakness.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import POWER

REACH = 4.0
STAKES = 0.95 * 0.6 ** np.arange(12)
_RUNG = 0.6  # the ratio of successive stakes


def log_excesses(sizes: Array, count: int) -> Array:
    """Logs of the `count` largest over the next: exponential with mean 1/a under a Pareto tail."""
    top = np.sort(sizes)[-count - 1 :]
    return np.log(top[1:] / top[0]) if top[0] > 0 else np.zeros(0)


def deviation_of(values: Array) -> float:
    """The standard deviation, also of values whose squares a float cannot hold."""
    with np.errstate(over="ignore", invalid="ignore"):
        if 1e-140 < (found := float(values.std())) < 1e140 or not (unit := float(np.abs(values).max())):
            return found
    return unit * float((values / unit).std())


class MeanTest:
    """`variance` is what other data say that the replications have, which a rare outcome may hide here."""

    def __init__(self, values: Array, variance: float = 0.0) -> None:
        self.values, self.mean, own = values, float(values.mean()), deviation_of(values)
        self._deviation, root = max(own, math.sqrt(variance)), math.sqrt(max(len(values) - 1, 1))
        self.standard_error, self.likely_error = own / root, self._deviation / root

    def above(self, bound: float, least: float = -math.inf) -> float:
        """Log p for a mean of at most `bound`. `least` is the smallest possible value, if there is one."""
        return self._log_p(1, bound, max(self._reaches[0], least)) if self.mean > bound else 0.0

    def below(self, bound: float) -> float:
        return self._log_p(-1, bound, self._reaches[1]) if self.mean < bound else 0.0

    def outside(self, low: float, high: float, least: float = -math.inf) -> float:
        return nulls.two_sided(self.below(low), self.above(high, least))

    @cached_property
    def _reaches(self) -> tuple[float, float]:
        """How far down and how far up the outcomes that were never seen may lie."""
        ordered, count = np.sort(self.values), math.isqrt(len(self.values))
        median = float(ordered[(len(ordered) - 1) // 2] / 2 + ordered[len(ordered) // 2] / 2)
        down, up = reach_of(median - ordered[: count + 1]), reach_of(ordered[-count - 1 :] - median)
        return median - down, median + up

    def _log_p(self, sign: int, bound: float, worst: float) -> float:
        gain = sign * (self.mean - bound)
        stake = 1 / max(self._deviation * (self._deviation / gain), 1.01 * sign * (bound - worst), gain / 8)
        return min(0.0, -float(np.log1p(stake * sign * (self.values - bound)).sum()))


def reach_of(distances: Array, time: float = 1.0, nearest: float = 0.0) -> float:
    """How far the outcomes that were never seen may lie on average, from the farthest that were.

    `time` is their autocorrelation time, and the farthest counts as at least `nearest`.
    """
    excesses = log_excesses(distances, len(distances) - 1)
    # Hill's estimate, two standard errors up: the samples that lack their large outcomes also look too light.
    visits = max(len(excesses) / time, 1)
    heaviness = min(excesses.mean() * (1 + 2 / math.sqrt(visits)), 0.95) if len(excesses) else 0.0
    return max(REACH, 1.5 / (1 - heaviness)) * max(float(distances.max()), nearest)


def bounded_log_p(gaps: Array, room: float) -> float:
    """Log p for gaps whose mean is at most 0, and none of which can lie below -`room`. It is exact.

    The k-th of a fixed ladder of stakes gets 1 / (k (k + 1)) of the wealth, and those near the best count.
    """
    if not (gain := float(gaps.mean())) > 0:
        return 0.0
    if room <= 0:
        return -math.inf
    size = math.hypot(gain, deviation_of(gaps))
    best = min(gain / size * (room / size), 1.0)  # if the gaps are small
    nearest = max(1, round(math.log(max(best, 1e-300)) / math.log(_RUNG)))
    rungs = {1, *range(max(1, nearest - 1), nearest + 1), (nearest + 1) // 2}  # a heavy tail calls for more
    logs = [np.log1p(_RUNG ** (k - 0.9) / room * gaps).sum() - math.log(k * (k + 1)) for k in sorted(rungs)]
    return min(0.0, -float(special.logsumexp(logs)))


def with_reference_error(log_p_beyond: Callable[[float], float], gap: float, error: float) -> float:
    """Log p against a reference value that has a normal error, which may explain any part of the gap.

    `log_p_beyond(slack)` is that of the data if it explains so much. Fisher's method combines the two.
    """
    if not error or not gap > 0:
        return log_p_beyond(0.0)

    def neg_log_p(part: float) -> float:
        return -max(log_p_beyond(part * gap), -1e100) - float(special.log_ndtr(-part * gap / error))

    from scipy import optimize

    least = min(float(optimize.minimize_scalar(neg_log_p, bounds=(0, 1)).fun), neg_log_p(0), neg_log_p(1))
    return math.log1p(least) - least


def detectable_shift(values: Array, critical: float, reference_error: float = 0.0) -> float:
    """A shift that the t-test of another such sample rejects at this critical value, 99 times in 100.

    That sample may have a larger variance than this one, or an outlier that both pulls its mean back and
    inflates its standard error.
    """
    n, deviations = len(values), values - values.mean()
    if not (unit := float(np.abs(deviations).max())):
        return critical * reference_error
    squares, reference = np.square(deviations / unit), reference_error / unit
    variance = float(squares.mean())
    noise = min(float(squares.std()) / variance / math.sqrt(n), 0.5)  # relative, of the variance
    usual, rest = math.sqrt(variance * (1 + 2 * noise) / (n - 1)), math.sqrt(max(variance - 1 / n, 0) / n)
    pull = _outlier(np.abs(deviations) / unit) / n
    return unit * max(
        critical * math.hypot(usual, reference) + POWER * usual,
        critical * math.hypot(rest, pull, reference) + pull + rest,
    )


def _outlier(distances: Array) -> float:
    """The distance that one sample in 100 reaches, by a generalised Pareto fit (Hosking and Wallis, 1987)."""
    count = min(4 * math.isqrt(len(distances)), len(distances) - 1)
    threshold, *top = np.sort(distances)[-count - 1 :]
    excesses = np.array(top) - threshold
    excesses = excesses[excesses > 0]
    seen = top[-1] * (1 + 10 / max(len(excesses), 1) ** 2)  # a few events say little of how large others are
    if len(excesses) < 2:
        return float(seen)
    mean, weighted = excesses.mean(), (excesses * np.linspace(1, 0, len(excesses))).mean()
    shape = float(np.clip(2 - mean / max(mean - 2 * weighted, 1e-9 * mean), 0.01, 0.9))
    return float(max(seen, threshold + mean * (1 - shape) * ((100 * len(excesses)) ** shape - 1) / shape))


def log_wealth(gaps: Array) -> float:
    """The log wealth from betting a unit, split over `STAKES`, that the gaps (all above -1) are positive."""
    logs = [np.log1p(stake * gaps).sum() for stake in STAKES]
    return float(special.logsumexp(logs)) - math.log(len(STAKES))


def growth(size: Array, square: Array) -> Array:
    """Roughly the log wealth gained on each gap, from their mean's size and their mean square."""
    stake = size / np.maximum(np.maximum(square, size), 1e-30)
    return stake * (size - stake * square / 2)
