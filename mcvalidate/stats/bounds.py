"""P-values that hold far into the tail, for counts whose probability is known only within a range."""

import math
from bisect import bisect_left
from functools import reduce

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.stats import nulls


def binomial_deviance(counts: Array, n: int, least: Array, most: Array) -> Array:
    """Twice the log likelihood ratio against the nearest allowed probability."""
    expected = np.clip(counts, n * least, n * most)
    return 2 * (special.kl_div(counts, expected) + special.kl_div(n - counts, n - expected))


def worst_count(counts: Array, n: int, least: Array, most: Array) -> tuple[int, float]:
    """The index of the least likely count, and its exact log p after Bonferroni's correction."""
    worst = int(binomial_deviance(counts, n, least, most).argmax())
    log_p = nulls.binomial_test(int(counts[worst]), n, float(least[worst]), float(most[worst]))
    return worst, nulls.best_of(log_p, len(counts))


def deviance(counts: Array, expected: Array) -> Array:
    """Each cell's term of G. Stirling's formula, on which the χ² limit rests, overstates an empty cell."""
    return 2 * special.kl_div(np.maximum(counts, np.minimum(expected, 1 / 6)), expected)


def g_tail(g: float, df: int, counts: Array, expected: Array) -> float:
    """The upper tail of G, widened by half a count as in `nulls.g_test`: Yates's correction, if df is 1.

    A count weighs more in a cell that has fallen short, so such a cell is taken at its geometric mean.
    """
    sizes = np.sqrt(expected * np.clip(counts, 1, expected))
    half_count = math.sqrt(np.sum(1 / sizes)) / (2 * df)
    return nulls.chi2_tails(max(math.sqrt(max(g, 0.0)) - half_count, 0.0) ** 2, df)[1]


def ranged_fit(counts: Array, nominal: Array, least: Array, most: Array) -> nulls.Fit:
    """The G test, with each cell held to its nearest allowed probability. That can only lower G."""
    fit, n = nulls.g_test(counts, nominal), counts.sum()
    if fit.too_even or fit.statistic == 0:
        return fit
    nearest = special.kl_div(counts, np.clip(counts, n * least, n * most)).sum()
    g = fit.statistic * min(1.0, nearest / max(special.kl_div(counts, n * nominal).sum(), 1e-300))
    log_p = g_tail(g, fit.df, counts, np.maximum(n * nominal, nulls.MIN_EXPECTED))  # rarer cells were pooled
    return nulls.Fit(g, fit.df, nulls.best_of(log_p, 2), False)


def independence(table: Array) -> nulls.Fit:
    """The G test that a table's axes are independent, with Williams's correction. No margin may be empty."""
    n, axes = table.sum(), range(table.ndim)
    df = table.size - sum(table.shape) + table.ndim - 1
    if df <= 0 or n == 0:
        return nulls.Fit(0.0, 0, 0.0, False)
    margins = [table.sum(axis=tuple(other for other in axes if other != axis)) / n for axis in axes]
    expected = n * reduce(np.multiply.outer, margins)
    g = float(deviance(table, expected).sum() / (1 + (1 / expected).sum() / (6 * df)))
    return nulls.Fit(g, df, g_tail(g, df, table, expected), False)


def bennett(total: Array, variance: Array | float, bound: Array | float) -> Array:
    """Bennett's (1962) two-sided log bound for a sum of centred terms, none larger than `bound`."""
    ratio = np.abs(total) * bound / variance
    return np.minimum(0, nulls.LOG_2 - variance / np.square(bound) * ((1 + ratio) * np.log1p(ratio) - ratio))


def detectable_probability(most: float, trials: int, alpha: float) -> float:
    """The least probability above `most` that the binomial test catches 99 times in 100; 1 if none."""
    threshold = math.log(alpha / 2)
    count = bisect_left(
        range(trials + 1), True, key=lambda count: nulls.binomial_tails(count, trials, most)[1] <= threshold
    )
    return float(special.betaincinv(count, trials - count + 1, 0.99)) if count <= trials else 1.0
