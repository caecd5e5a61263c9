"""Bootstrap confidence intervals, and the largest of several means, for which they can fail.

A statistic takes a stack of samples, of which `samples[i]` is one, and returns a value for each, as
`lambda samples: samples.mean(axis=1)` does. In the formulas, `θ` is the statistic of the data and `θ*` is
that of a resample.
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

__all__ = ["basic_bootstrap", "bootstrap_t", "max_of_means", "tie_bias", "tie_coverage"]

Statistic = Callable[[Array], Array]
_AT_ONCE = 2**20  # resampled values held in memory


def resampled(rng: np.random.Generator, data: Array, statistic: Statistic, resamples: int) -> Array:
    """The statistic of each resample of the rows of `data`."""
    batch, parts = max(1, _AT_ONCE // data.size), []
    for start in range(0, checked_integer("resamples", resamples, 2), batch):
        rows = rng.integers(len(data), size=(min(batch, resamples - start), len(data)))
        parts.append(np.atleast_1d(statistic(data.take(rows, axis=0))))
    values = np.concatenate(parts)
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
    """Estimate a statistic, with the basic bootstrap confidence interval `[θ - q_high, θ - q_low]`.

    Here `q_low` and `q_high` are quantiles of `θ* - θ`.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    data : array_like
        At least two independent observations, as numbers or as rows.
    statistic : callable
        Takes a stack of samples and returns a value for each.
    resamples : int, default 999
        The number of bootstrap resamples.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its confidence interval.

    References
    ----------
    Davison and Hinkley (1997), *Bootstrap Methods and Their Application*.

    Examples
    --------
    >>> estimate = basic_bootstrap(np.random.default_rng(1), [0, 2] * 50, lambda s: s.mean(axis=1))
    >>> np.round(estimate, 1).tolist()  # normal theory gives 1 ± 1.96/√100
    [1.0, 0.8, 1.2]
    """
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
    """Estimate a statistic, with the studentised bootstrap confidence interval.

    The quantiles of `(θ* - θ)/se*`, where `se*` is the resample's own standard error, are scaled by the
    standard error of `θ`. The coverage error of each side is `O(1/n)`, against the usual `O(1/√n)`.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    data : array_like
        At least two independent observations, as numbers or as rows.
    statistic, standard_error : callable, optional
        Each takes a stack of samples and returns a value for each. By default they are the mean and `s/√n`.
    resamples : int, default 999
        The number of bootstrap resamples.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its confidence interval.

    References
    ----------
    Davison and Hinkley (1997), *Bootstrap Methods and Their Application*.

    Examples
    --------
    >>> estimate = bootstrap_t(np.random.default_rng(1), [0, 2] * 50)
    >>> np.round(estimate, 1).tolist()  # normal theory gives 1 ± 1.96/√100
    [1.0, 0.8, 1.2]
    """
    sample = checked_array("the data", data, None, least=2)
    value, error = float(statistic(sample[None])[0]), float(standard_error(sample[None])[0])

    def pivot(samples: Array) -> Array:
        # A resample of equal values has no spread, and its pivot is as far out as can be.
        return (statistic(samples) - value) / np.maximum(standard_error(samples), 1e-100 * error or 1.0)

    low, high = _tails(resampled(rng, sample, pivot, resamples), level)
    return Estimate(value, value - high * error, value - low * error)


def max_of_means(data: ArrayLike) -> Array:
    """Return the largest column mean of a table.

    As an estimate of the largest expectation it is biased upwards, and most of all at a tie.

    Parameters
    ----------
    data : array_like
        A table with a row for each observation and a column for each alternative, or a stack of tables.

    Returns
    -------
    float or numpy.ndarray
        The largest mean of the table, or of each table in the stack.

    References
    ----------
    Smith and Winkler (2006), "The optimizer's curse: skepticism and postdecision surprise in decision
    analysis".

    Examples
    --------
    >>> float(max_of_means([[1, 4], [3, 2]]))  # the column means are 2 and 3
    3.0
    """
    table = checked_array("the data", data, None)
    if table.ndim < 2:
        raise InputError("the data must have a row for each observation and a column for each alternative")
    return (np.ones(table.shape[-2]) @ table).max(axis=-1) / table.shape[-2]


def tie_bias(alternatives: int) -> float:
    """Return the bias of `max_of_means` for independent normal columns with equal means and variances.

    Parameters
    ----------
    alternatives : int
        The number of columns.

    Returns
    -------
    float
        The bias in units of `σ/√n`, which is the expected maximum of so many standard normal variables.

    References
    ----------
    Smith and Winkler (2006), "The optimizer's curse: skepticism and postdecision surprise in decision
    analysis".

    Examples
    --------
    >>> round(tie_bias(2), 4)  # 1/√π
    0.5642
    """
    count, z = checked_integer("alternatives", alternatives, 1), np.linspace(-10, 10, 2001)
    density = count * special.ndtr(z) ** (count - 1) * np.exp(-z * z / 2)
    return float(np.trapezoid(z * density, z)) / math.sqrt(2 * math.pi)


def tie_coverage(level: float = 0.95) -> float:
    """Return the limiting coverage of `basic_bootstrap` for `max_of_means` of two tied, independent columns.

    With the two scaled means at `S ± D/2`, the bootstrap pivot has the distribution function `Φ(t)Φ(t + D)`,
    and is read at `t = S + D/2`. The columns are taken to have equal variances.

    Parameters
    ----------
    level : float, default 0.95
        The nominal confidence level.

    Returns
    -------
    float
        The coverage probability as the sample size tends to infinity.

    References
    ----------
    Fang and Santos (2014), "Inference on directionally differentiable functions", arXiv:1404.3763.

    Examples
    --------
    >>> round(tie_coverage(0.95), 3)  # it does not tend to the nominal level
    0.938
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
