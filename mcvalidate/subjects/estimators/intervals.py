"""Means and proportions, their confidence intervals, and the sample size that a precision needs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcvalidate.core.arguments import Array, checked_array, checked_real
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer


class Estimate(NamedTuple):
    """A value and its confidence interval, in the form that `check_estimator` takes."""

    value: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2


def critical_value(level: float, df: float = math.inf) -> float:
    """The two-sided quantile of Student's t or, with infinite `df`, of the normal distribution."""
    upper = (1 + checked_real("level", level, 0, 1)) / 2
    return float(special.ndtri(upper) if math.isinf(df) else special.stdtrit(df, upper))


def interval(value: float, standard_error: float, level: float = 0.95, df: float = math.inf) -> Estimate:
    reach = critical_value(level, df) * float(standard_error)
    return Estimate(float(value), float(value) - reach, float(value) + reach)


def sample_mean(data: ArrayLike) -> float:
    return float(checked_array("the data", data).mean())


def sample_variance(data: ArrayLike) -> float:
    """With the divisor n - 1, which makes it unbiased."""
    return _mean_and_variance(data)[1]


def _mean_and_variance(data: ArrayLike) -> tuple[float, float, int]:
    values = checked_array("the data", data, least=2)
    mean = float(values.sum()) / len(values)
    centred = values - mean
    return mean, float(centred @ centred) / (len(values) - 1), len(values)


def clt_interval(data: ArrayLike, level: float = 0.95, student: bool = False) -> Estimate:
    """The mean ± z s/√n. With `student`, t takes the place of z, which is exact for normal data."""
    mean, variance, n = _mean_and_variance(data)
    return interval(mean, math.sqrt(variance / n), level, n - 1 if student else math.inf)


def batch_means(series: ArrayLike, batches: int = 16, level: float = 0.95) -> Estimate:
    """The mean of a correlated series, from batches that must each be long against its autocorrelation time.

    If the batches do not come out even, the first few values are dropped.
    """
    values = checked_array("the series", series, least=checked_integer("batches", batches, 2))
    return clt_interval(
        values[len(values) % batches :].reshape(batches, -1).mean(axis=1), level, student=True
    )


def proportion(successes: int, trials: int, level: float = 0.95) -> Estimate:
    """Wald's interval, which undercovers unless there are many successes and many failures."""
    share = checked_integer("successes", successes, 0, checked_integer("trials", trials, 1)) / trials
    return interval(share, math.sqrt(share * (1 - share) / trials), level)


def wald_coverage(trials: int, p: float, level: float = 0.95) -> float:
    """The exact probability that the interval of `proportion` holds p."""
    from scipy import stats

    counts = np.arange(checked_integer("trials", trials, 1) + 1)
    shares = counts / trials
    covers = np.abs(shares - checked_real("p", p, 0, 1)) <= critical_value(level) * np.sqrt(
        shares * (1 - shares) / trials
    )
    return float(stats.binom.pmf(counts[covers], trials, p).sum())


def sample_size(spread: float, half_width: float, level: float = 0.95) -> int:
    """The n at which z `spread`/√n is at most `half_width`."""
    ratio = checked_real("spread", spread, -1e-300) / checked_real("half_width", half_width, 0)
    return max(2, math.ceil((critical_value(level) * ratio) ** 2))


def pilot_size(pilot: ArrayLike, error: float, relative: bool = False, level: float = 0.95) -> int:
    """The sample size that a pilot sample suggests, for an absolute error or one relative to the mean."""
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
    """A mean to within about `error`. The pilot is discarded, since keeping it would bias the mean."""
    return clt_interval(draw(rng, pilot_size(draw(rng, pilot), error, relative, level)), level)


def quantile(data: ArrayLike, p: float, level: float = 0.95) -> Estimate:
    """The least value with a share p at or below it, and the order statistics round it that need no density.

    An end is infinite where the sample is too small to bound that side.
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
    """The middle value, or the mean of the middle two."""
    return quantile(data, 0.5, level)._replace(value=float(np.median(np.asarray(data))))
