"""The size of an estimator's errors, and the rate at which a size falls with n."""

import math
from collections.abc import Sequence

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.data.estimates import Replications

Measure = tuple[float, float]  # a value and its standard error
QUANTILE = 0.75
RATE_TOLERANCE = 1 / 8  # of the claimed rate, for logarithmic factors and terms of higher order
SLOW = "A wrong claim, a bias that falls more slowly than the noise, or draws that depend on each other."
STALLED = "A lasting bias, a tuning constant that does not shrink with n, or draws that are reused."
_NORMAL_NOISE = 0.91  # √replications times the standard error of that quantile's log, for normal errors


def slowest_rate(claimed: float) -> float:
    return claimed * (1 - RATE_TOLERANCE)


def typical(errors: Array, reps: Replications) -> Measure:
    """The upper quartile of the magnitudes, which exists whatever the tails, and the error of its log."""
    reach = min(0.24, 2 * math.sqrt(QUANTILE * (1 - QUANTILE) / len(reps)))
    low, middle, high = np.quantile(np.abs(errors), [QUANTILE - reach, QUANTILE, QUANTILE + reach])
    noise = math.log(high / low) / 4 if low > 0 else 1.0
    return float(middle), max(noise, _NORMAL_NOISE / math.sqrt(len(reps)), reps.atom / 2)


def fitted_rate(by_size: Sequence[Replications], *, spread: bool = False) -> Measure:
    return falling([(reps.n, *typical(reps.deviations if spread else reps.errors, reps)) for reps in by_size])


def falling(points: Sequence[tuple[int, float, float]]) -> Measure:
    """Minus the slope of log size on log n, by weighted regression. Each point has the error of its log."""
    usable = [point for point in points if point[1] > 0]
    if len(usable) < 2:
        return 0.0, math.inf
    n, sizes, noise = np.array(usable).T
    line, covariance = np.polyfit(np.log(n / n[0]), np.log(sizes), 1, w=1 / noise, cov="unscaled")
    return -float(line[0]), math.sqrt(covariance[0, 0])


def shortfall(rate: Measure, claimed: float) -> Measure:
    """By how much a rate is too slow. A size that grows is no worse than one that stands still."""
    return slowest_rate(claimed) - max(rate[0], 0.0), rate[1]
