"""What the estimators share: their input, their result and the standard's 99% confidence bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[np.uint8]  # numbered from 0 in the order of their values, with none left out

# The standard prints 2.576. NIST's program uses the exact quantile, and its results are the reference.
Z = NormalDist().inv_cdf(0.995)
_HALVINGS = 60


@dataclass(frozen=True)
class Estimate:
    entropy: float  # bits per symbol
    hit_rate: float = 0.0  # the proportion of symbols that a predictor got right
    length: int = 0  # a predictor's leading window, lag or order at the end; or the longest repeat


def upper_bound(proportion: float, n: int) -> float:
    """The upper confidence bound on a probability, from its proportion of `n` trials."""
    return min(1.0, proportion + Z * math.sqrt(proportion * (1 - proportion) / (n - 1)))


def entropy_of(probability: float) -> float:
    return abs(math.log2(probability))


def solve_decreasing(function: Callable[[float], float], target: float, least: float) -> float:
    """The probability at which `function` falls to `target`, or `least` if it is there already."""
    if function(least) <= target:
        return least
    low, high = least, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if function(middle) > target:
            low = middle
        else:
            high = middle
    return high


def count_symbols(symbols: Symbols) -> NDArray[np.int64]:
    """In slices, because `bincount` widens its input to 64 bits."""
    counts = np.zeros(256, np.int64)
    for part in np.array_split(symbols, len(symbols) // 2**16 + 1):
        counts += np.bincount(part, minlength=256)
    return counts
