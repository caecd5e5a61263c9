"""The distributions that decide the verdict, as natural logs of p-values: exact, or on the safe side."""

import math
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.stats import nulls

_TINY = 1e-290


def binomial(counts: Any, trials: Any, probability: Any, slack: float = 0) -> Any:
    """Two-sided, for arrays of counts that may each be wrong by `slack`."""
    counts, trials, probability = np.broadcast_arrays(np.asarray(counts, np.float64), trials, probability)
    above = counts > trials * probability
    # Both tails are upper ones: of the successes, or of the failures.
    far = np.where(above, counts, trials - counts) - slack
    probability = np.where(above, probability, 1 - probability)
    far = np.clip(far, 0, trials)
    tail = np.where(far > 0, special.betainc(np.maximum(far, 1), trials - far + 1, probability), 1.0)
    mean = trials * probability
    chernoff = -special.rel_entr(far, mean) - special.rel_entr(trials - far, trials - mean)
    return np.minimum(0, nulls.LOG_2 + np.where(tail > _TINY, np.log(np.maximum(tail, _TINY)), chernoff))


def too_balanced(ones: int, n: int) -> float:
    """The probability that `n` fair bits split at least this evenly."""
    fewer = min(ones, n - ones)
    return math.log1p(-2 * float(special.betainc(n - fewer + 1, fewer, 0.5))) if fewer else 0.0


def worst_class(counts: Array, pmf: Array, slack: float = 0) -> Any:
    """Bonferroni's bound on the exact distribution of each class. Each row of a table is one multinomial."""
    each = binomial(counts, counts.sum(axis=-1, keepdims=True), pmf, slack)
    return np.minimum(0, each.min(axis=-1) + math.log(pmf.shape[-1]))


def too_even(counts: Array, pmf: Array) -> float:
    fit = nulls.g_test(counts, pmf)
    return fit.log_p - nulls.LOG_2 if fit.too_even and fit.log_p < 0 else 0.0


def classes(counts: Array, pmf: Array) -> float:
    """G sees a flaw spread over the classes; the exact bound sees one in a class too rare for G."""
    return nulls.best_of(min(nulls.g_test(counts, pmf).log_p, float(worst_class(counts, pmf))), 2)


def squares(total: float, count: float, coarseness: float) -> tuple[float, float]:
    """Irregular and regular tails for a sum of `count` squares, each of a sum of N fair signs over √N.

    Such a square has mean 1 and lighter tails than χ². `coarseness` is the sum of 1/N, by which
    each tail is widened because the sums move in steps.
    """
    upper = max(math.sqrt(total) - math.sqrt(coarseness / count), 0.0) ** 2
    return nulls.chi2_tails(upper, count)[1], nulls.chi2_tails(total + coarseness, count)[0]


def balances(excess: Array, sizes: Array) -> tuple[float, float]:
    """`squares` for groups of fair signs, each scaled by the size that its group really had."""
    met = sizes > 0
    weights = 1 / sizes[met]
    total = float(np.sum(excess[met].astype(np.float64) ** 2 * weights))
    return squares(total, len(weights), float(weights.sum()))


def near_normal(deviation: float, variance: float, step: float, slack: float) -> tuple[float, float]:
    """Irregular and regular tails of a sum of terms of about size `step`, whose mean is known to `slack`.

    The far tail is widened for skew as in Bernstein's inequality.
    """
    far = max(abs(deviation) - slack, 0.0)
    irregular = nulls.normal_two_sided(far / math.sqrt(variance + far * step / 3))
    return irregular, math.log(math.erf((abs(deviation) + slack) / math.sqrt(2 * variance)))


def fisher(total: Any, count: int) -> Any:
    """The probability that minus the logs of `count` independent p-values add up to `total` or more."""
    total = np.asarray(total, np.float64)
    tail = special.gammaincc(count, total)
    chernoff = count - total + special.xlogy(count, total / count)
    return np.where(tail > _TINY, np.log(np.maximum(tail, _TINY)), chernoff)
