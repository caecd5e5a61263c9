"""Means, proportions and quantiles, their confidence intervals, and the sample size for a given precision."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcvalidate.core.arguments import Array, checked_array, checked_real
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer

__all__ = [
    "Estimate",
    "batch_means",
    "clt_interval",
    "median",
    "pilot_size",
    "proportion",
    "quantile",
    "sample_mean",
    "sample_size",
    "sample_variance",
    "two_stage_mean",
    "wald_coverage",
]


class Estimate(NamedTuple):
    """A point estimate and its confidence interval, as a named tuple in the form `check_estimator` takes.

    Parameters
    ----------
    value, low, high : float
        The point estimate, and the ends of the interval.

    References
    ----------
    Wasserman (2004), *All of Statistics*.

    Examples
    --------
    >>> estimate = Estimate(value=2.0, low=1.5, high=2.5)
    >>> estimate.half_width
    0.5
    """

    value: float  #: The point estimate.
    low: float  #: The lower end of the interval.
    high: float  #: The upper end of the interval.

    @property
    def half_width(self) -> float:
        """Half the length of the interval."""
        return (self.high - self.low) / 2


def critical_value(level: float, df: float = math.inf) -> float:
    """The two-sided quantile of Student's t or, with infinite `df`, of the normal distribution."""
    upper = (1 + checked_real("level", level, 0, 1)) / 2
    return float(special.ndtri(upper) if math.isinf(df) else special.stdtrit(df, upper))


def interval(value: float, standard_error: float, level: float = 0.95, df: float = math.inf) -> Estimate:
    reach = critical_value(level, df) * float(standard_error)
    return Estimate(float(value), float(value) - reach, float(value) + reach)


def sample_mean(data: ArrayLike) -> float:
    """Return the arithmetic mean, which is an unbiased estimate of the expectation.

    Parameters
    ----------
    data : array_like
        The observations.

    Returns
    -------
    float
        Their mean.

    References
    ----------
    Wasserman (2004), *All of Statistics*.

    Examples
    --------
    >>> sample_mean([1, 2, 6])
    3.0
    """
    return float(checked_array("the data", data).mean())


def sample_variance(data: ArrayLike) -> float:
    """Return the sample variance with the divisor `n - 1`, which makes it unbiased.

    Parameters
    ----------
    data : array_like
        Independent observations, of which there must be at least two.

    Returns
    -------
    float
        The variance `s²`.

    References
    ----------
    Wasserman (2004), *All of Statistics*.

    Examples
    --------
    >>> sample_variance([1, 2, 6])  # (4 + 1 + 9)/2
    7.0
    """
    return _mean_and_variance(data)[1]


def _mean_and_variance(data: ArrayLike) -> tuple[float, float, int]:
    values = checked_array("the data", data, least=2)
    mean = float(values.sum()) / len(values)
    centred = values - mean
    return mean, float(centred @ centred) / (len(values) - 1), len(values)


def clt_interval(data: ArrayLike, level: float = 0.95, student: bool = False) -> Estimate:
    """Estimate a mean, with the confidence interval `mean ± z s/√n` of the central limit theorem.

    Parameters
    ----------
    data : array_like
        Independent observations, of which there must be at least two.
    level : float, default 0.95
        The confidence level.
    student : bool, default False
        Whether Student's t quantile takes the place of `z`, which makes the interval exact for normal data.

    Returns
    -------
    Estimate
        The estimate and its confidence interval.

    References
    ----------
    Wasserman (2004), *All of Statistics*.

    Examples
    --------
    >>> np.round(clt_interval([1, 2, 3, 4, 5], student=True), 3).tolist()  # 3 ± 2.776 √(2.5/5)
    [3.0, 1.037, 4.963]
    """
    mean, variance, n = _mean_and_variance(data)
    return interval(mean, math.sqrt(variance / n), level, n - 1 if student else math.inf)


def batch_means(series: ArrayLike, batches: int = 16, level: float = 0.95) -> Estimate:
    """Estimate the mean of a correlated series, with a confidence interval from the means of batches.

    Parameters
    ----------
    series : array_like
        A stationary series. If it does not divide into equal batches, the first few values are dropped.
    batches : int, default 16
        The number of batches, at least 2. Each must be long compared with the autocorrelation time.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its Student's t confidence interval.

    References
    ----------
    Asmussen and Glynn (2007), *Stochastic Simulation: Algorithms and Analysis*.

    Examples
    --------
    >>> estimate = batch_means([1, 3, 2, 4, 3, 5], batches=3)  # the batch means are 2, 3 and 4
    >>> estimate.value, round(estimate.half_width, 3)  # 3 ± 4.303/√3
    (3.0, 2.484)
    """
    values = checked_array("the series", series, least=checked_integer("batches", batches, 2))
    return clt_interval(
        values[len(values) % batches :].reshape(batches, -1).mean(axis=1), level, student=True
    )


def proportion(successes: int, trials: int, level: float = 0.95) -> Estimate:
    """Estimate a probability, with Wald's confidence interval `p ± z √(p(1 - p)/n)`.

    Its coverage is below the confidence level unless there are many successes and many failures.

    Parameters
    ----------
    successes, trials : int
        The number of successes, and the number of independent trials.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its confidence interval.

    References
    ----------
    Brown, Cai and DasGupta (2001), "Interval estimation for a binomial proportion".

    Examples
    --------
    >>> np.round(proportion(50, 100), 3).tolist()  # 0.5 ± 1.96 × 0.05
    [0.5, 0.402, 0.598]
    """
    share = checked_integer("successes", successes, 0, checked_integer("trials", trials, 1)) / trials
    return interval(share, math.sqrt(share * (1 - share) / trials), level)


def wald_coverage(trials: int, p: float, level: float = 0.95) -> float:
    """Return the exact probability that the confidence interval of `proportion` contains `p`.

    Parameters
    ----------
    trials : int
        The number of trials.
    p : float
        The true probability of success, strictly between 0 and 1.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    float
        The coverage probability.

    References
    ----------
    Brown, Cai and DasGupta (2001), "Interval estimation for a binomial proportion".

    Examples
    --------
    >>> round(wald_coverage(100, 0.1), 4)  # below the nominal 0.95
    0.9324
    """
    from scipy import stats
    from statsmodels.stats.proportion import proportion_confint

    counts = np.arange(checked_integer("trials", trials, 1) + 1)
    p, level = checked_real("p", p, 0, 1), checked_real("level", level, 0, 1)
    low, high = proportion_confint(counts, trials, 1 - level, method="normal")
    covers = (low <= p) & (p <= high)
    return float(stats.binom.pmf(counts[covers], trials, p).sum())


def sample_size(spread: float, half_width: float, level: float = 0.95) -> int:
    """Return the least sample size `n` at which `z spread/√n` is at most `half_width`.

    Parameters
    ----------
    spread : float
        The standard deviation of one observation.
    half_width : float
        The greatest acceptable half-width of the confidence interval for the mean.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    int
        The sample size, which is at least 2.

    References
    ----------
    Asmussen and Glynn (2007), *Stochastic Simulation: Algorithms and Analysis*.

    Examples
    --------
    >>> sample_size(spread=1, half_width=0.1)  # (1.96/0.1)² = 384.1
    385
    """
    ratio = checked_real("spread", spread, -1e-300) / checked_real("half_width", half_width, 0)
    return max(2, math.ceil((critical_value(level) * ratio) ** 2))


def pilot_size(pilot: ArrayLike, error: float, relative: bool = False, level: float = 0.95) -> int:
    """Return the sample size that a pilot sample suggests for estimating a mean to within `error`.

    Parameters
    ----------
    pilot : array_like
        The pilot sample, of at least two observations.
    error : float
        The desired half-width of the confidence interval.
    relative : bool, default False
        Whether `error` is relative to the mean, and not absolute.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    int
        The sample size, which is at least 2.

    References
    ----------
    Asmussen and Glynn (2007), *Stochastic Simulation: Algorithms and Analysis*.

    Examples
    --------
    >>> pilot_size([1, 2, 3], error=0.1)  # s = 1, and (1.96/0.1)² = 384.1
    385
    """
    mean, variance, _ = _mean_and_variance(pilot)
    if relative and mean == 0:
        raise InputError("a relative error needs a pilot sample whose mean is not zero")
    return sample_size(math.sqrt(variance), error * abs(mean) if relative else error, level)


def two_stage_mean(
    rng: np.random.Generator,
    draw: Callable[[np.random.Generator, int], Array],
    error: float,
    pilot: int = 100,
    relative: bool = False,
    level: float = 0.95,
) -> Estimate:
    """Estimate a mean to within about `error`, with a sample whose size is chosen from a pilot sample.

    The pilot sample is discarded, since keeping it would bias the mean.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    draw : callable
        `draw(rng, n)` returns `n` independent observations.
    error : float
        The desired half-width of the confidence interval.
    pilot : int, default 100
        The size of the pilot sample.
    relative : bool, default False
        Whether `error` is relative to the mean, and not absolute.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its confidence interval.

    References
    ----------
    Asmussen and Glynn (2007), *Stochastic Simulation: Algorithms and Analysis*.

    Examples
    --------
    >>> estimate = two_stage_mean(np.random.default_rng(1), lambda rng, n: rng.random(n), error=0.01)
    >>> round(estimate.value, 1), round(estimate.half_width, 2)  # the mean is 1/2
    (0.5, 0.01)
    """
    return clt_interval(draw(rng, pilot_size(draw(rng, pilot), error, relative, level)), level)


def quantile(data: ArrayLike, p: float, level: float = 0.95) -> Estimate:
    """Estimate a quantile as the least observation with a proportion `p` of the data at or below it.

    The ends of the confidence interval are order statistics, so no density is needed. Their ranks come from
    the normal approximation to the binomial distribution.

    Parameters
    ----------
    data : array_like
        Independent observations.
    p : float
        The probability, strictly between 0 and 1.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate and its confidence interval. An end is infinite if the sample is too small to bound that
        side.

    References
    ----------
    Asmussen and Glynn (2007), *Stochastic Simulation: Algorithms and Analysis*.

    Examples
    --------
    >>> quantile(np.arange(1, 101), 0.9)  # the ends have the ranks 90.5 ± 1.96 × 3
    Estimate(value=90.0, low=85.0, high=96.0)
    """
    values = np.sort(checked_array("the data", data))
    n = len(values)
    centre = n * checked_real("p", p, 0, 1)
    reach = critical_value(level) * math.sqrt(centre * (1 - p))
    low, high = round(centre - reach + 0.5), round(centre + reach + 0.5)
    rank = max(1, math.ceil(centre - 1e-9))
    return Estimate(
        float(values[rank - 1]),
        float(values[min(low, rank) - 1]) if low >= 1 else -math.inf,
        float(values[max(high, rank) - 1]) if high <= n else math.inf,
    )


def median(data: ArrayLike, level: float = 0.95) -> Estimate:
    """Estimate the median as the middle observation, or the mean of the middle two.

    Parameters
    ----------
    data : array_like
        Independent observations.
    level : float, default 0.95
        The confidence level.

    Returns
    -------
    Estimate
        The estimate, and the confidence interval that `quantile` gives.

    References
    ----------
    Asmussen and Glynn (2007), *Stochastic Simulation: Algorithms and Analysis*.

    Examples
    --------
    >>> median(np.arange(1, 101))  # the ends have the ranks 50.5 ± 1.96 × 5
    Estimate(value=50.5, low=41.0, high=60.0)
    """
    return quantile(data, 0.5, level)._replace(value=float(np.median(np.asarray(data))))
