"""Bootstrap intervals, and the largest of several means, on which they break.

A statistic takes a stack of samples, `samples[i]` being one, and returns a value for each: for example
`lambda samples: samples.mean(axis=1)`.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcvalidate.core.arguments import Array, checked_array, checked_real
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.estimators.intervals import Estimate

Statistic = Callable[[Array], Array]
_AT_ONCE = 2**20  # resampled values held in memory


def resampled(rng: np.random.Generator, data: Array, statistic: Statistic, resamples: int) -> Array:
    """The statistic of each resample of the rows of `data`."""
    batch = max(1, _AT_ONCE // data.size)
    counts = [
        min(batch, resamples - start) for start in range(0, checked_integer("resamples", resamples, 2), batch)
    ]
    values = np.concatenate(
        [
            np.atleast_1d(statistic(data.take(rng.integers(len(data), size=(count, len(data))), axis=0)))
            for count in counts
        ]
    )
    if values.shape != (resamples,):
        raise InputError("a statistic must take a stack of samples, and return one value for each")
    return values


def _tails(pivots: Array, level: float) -> tuple[float, float]:
    """At the ranks (B + 1)p, where a further pivot falls below with probability p."""
    tail = (1 - checked_real("level", level, 0, 1)) / 2
    ordered = np.sort(pivots)
    low, high = np.interp(
        (len(ordered) + 1) * np.array([tail, 1 - tail]) - 1, np.arange(len(ordered)), ordered
    )
    return float(low), float(high)


def basic_bootstrap(
    rng: np.random.Generator, data: ArrayLike, statistic: Statistic, resamples: int = 999, level: float = 0.95
) -> Estimate:
    """[θ - q_high, θ - q_low], where q are the quantiles of θ* - θ."""
    sample = checked_array("the data", data, None, least=2)
    pivots = resampled(rng, sample, statistic, resamples)
    value = float(statistic(sample[None])[0])
    low, high = _tails(pivots - value, level)
    return Estimate(value, value - high, value - low)


def means(samples: Array) -> Array:
    return samples.mean(axis=1)


def standard_errors(samples: Array) -> Array:
    return samples.std(axis=1, ddof=1) / math.sqrt(samples.shape[1])


def bootstrap_t(
    rng: np.random.Generator,
    data: ArrayLike,
    statistic: Statistic = means,
    standard_error: Statistic = standard_errors,
    resamples: int = 999,
    level: float = 0.95,
) -> Estimate:
    """The quantiles of (θ* - θ)/se*, scaled by se. Each side's error is O(1/n), against the usual O(1/√n)."""
    sample = checked_array("the data", data, None, least=2)
    value, error = float(statistic(sample[None])[0]), float(standard_error(sample[None])[0])

    def pivot(samples: Array) -> Array:
        # A resample of equal values has no spread, and its pivot is as far out as can be.
        return (statistic(samples) - value) / np.maximum(standard_error(samples), 1e-100 * error or 1.0)

    low, high = _tails(resampled(rng, sample, pivot, resamples), level)
    return Estimate(value, value - high * error, value - low * error)


def max_of_means(data: ArrayLike) -> Array:
    """The largest column mean of a table, or of each in a stack. It is biased upwards, most at a tie."""
    table = checked_array("the data", data, None)
    if table.ndim < 2:
        raise InputError("the data must have a row for each observation and a column for each alternative")
    return (np.ones(table.shape[-2]) @ table).max(axis=-1) / table.shape[-2]


def tie_bias(alternatives: int) -> float:
    """The bias of `max_of_means` over so many tied, independent normal columns, in units of σ/√n."""
    z = np.linspace(-10, 10, 2001)
    density = (
        checked_integer("alternatives", alternatives, 1)
        * special.ndtr(z) ** (alternatives - 1)
        * np.exp(-z * z / 2)
    )
    return float(np.trapezoid(z * density, z)) / math.sqrt(2 * math.pi)


def tie_coverage(level: float = 0.95) -> float:
    """What the coverage of `basic_bootstrap` tends to, for `max_of_means` over two tied, independent columns.

    With the two scaled means at S ± D/2, the pivot has the CDF Φ(t)Φ(t + D), and is read at t = S + D/2.
    """
    from scipy import integrate, optimize

    def covered(gap: float) -> float:
        ends = [
            optimize.brentq(lambda t, p=p: special.ndtr(t) * special.ndtr(t + gap) - p, -40, 40)
            for p in ((1 - level) / 2, (1 + level) / 2)
        ]
        low, high = special.ndtr((np.array(ends) - gap / 2) * math.sqrt(2))
        return (high - low) * math.exp(-gap * gap / 4) / math.sqrt(math.pi)

    checked_real("level", level, 0, 1)
    return float(integrate.quad(covered, 0, 15)[0])
