"""The smallest errors that the tests of a simulator's outputs catch 99 times in 100."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy import special

from mcvalidate.checks.mean_test import MeanTest, log_excesses
from mcvalidate.checks.reporting import POWER
from mcvalidate.core import nulls
from mcvalidate.core.arguments import Array

MISS = 0.01


def mean_gaps(values: Array, alpha: float, least: float = -math.inf) -> tuple[float, float]:
    """How far below a range, and how far above it, the mean of such values must lie to be caught.

    A tail that looks heavy makes `MeanTest` cautious, so it is also tried on an unlucky sample.
    """
    tests, threshold = (MeanTest(values), MeanTest(_unlucky(values))), math.log(alpha / 2)
    mean, error = tests[0].mean, tests[0].standard_error
    below = _smallest(lambda gap: all(test.below(mean + gap) <= threshold for test in tests), error)
    above = _smallest(lambda gap: all(test.above(mean - gap, least) <= threshold for test in tests), error)
    return below + POWER * error, above + POWER * error


def _unlucky(values: Array) -> Array:
    """The sample with a tail that looks as heavy as about 1 in 200 does, by Hill's fit of a Pareto tail."""
    median = np.median(values)
    order = np.argsort(-np.abs(values - median))
    distances = np.abs(values[order] - median)
    apart = distances[distances > 0]
    if len(apart) < 4:
        return values
    count = math.isqrt(len(apart))
    heaviness = min(float(log_excesses(apart, count).mean()), 1.0)
    step = apart[0] - apart[np.argmax(apart < apart[0])]  # ties hide the tail of a count from that fit
    distances[0] = max(apart[0] + 2 * step, apart[count] * (2 * count / MISS) ** heaviness)
    # The tail is measured from the √n-th farthest value. At worst, a step of a count falls just there.
    rank = math.isqrt(len(values))
    luck = math.ceil(POWER * math.sqrt(rank))
    if luck < rank < len(apart) - luck:
        distances[rank - luck : rank] = apart[rank - luck]
        distances[rank : rank + luck] = apart[rank + luck]
    return median + np.copysign(distances, values[order] - median)


def _smallest(is_caught: Callable[[float], bool], error: float) -> float:
    low, high = 4 * error, 8 * error
    while not is_caught(high):
        low, high = high, 2 * high
        if not 0 < high < 1e6 * error:
            return math.inf
    for _ in range(4):
        middle = (low + high) / 2
        low, high = (low, middle) if is_caught(middle) else (middle, high)
    return high


def probability_caught(most: float, trials: int, alpha: float) -> float:
    """The least probability above `most` that the binomial test catches; 1 if there is none."""
    threshold = math.log(alpha / 2)
    count = bisect_left(
        range(trials + 1), True, key=lambda count: nulls.binomial_tails(count, trials, most)[1] <= threshold
    )
    return float(special.betaincinv(count, trials - count + 1, 1 - MISS)) if count <= trials else 1.0
