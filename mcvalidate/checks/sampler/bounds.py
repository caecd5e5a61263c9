"""P-values that hold far into the tail, for counts whose probability is known only within a range."""

from functools import reduce

import numpy as np
from scipy import special

from mcvalidate.core import nulls
from mcvalidate.targets.distribution import Array


def binomial_deviance(counts: Array, n: int, least: Array, most: Array) -> Array:
    """Twice the log likelihood ratio against the nearest allowed probability."""
    expected = np.clip(counts, n * least, n * most)
    return 2 * (special.kl_div(counts, expected) + special.kl_div(n - counts, n - expected))


def worst_count(counts: Array, n: int, least: Array, most: Array) -> tuple[int, float]:
    """The index of the least likely count, and its exact log p after Bonferroni's correction."""
    worst = int(binomial_deviance(counts, n, least, most).argmax())
    log_p = nulls.binomial_test(int(counts[worst]), n, float(least[worst]), float(most[worst]))
    return worst, nulls.best_of(log_p, len(counts))


def ranged_fit(counts: Array, nominal: Array, least: Array, most: Array) -> nulls.Fit:
    """The G test, with each cell held to its nearest allowed probability. That can only lower G."""
    fit, n = nulls.g_test(counts, nominal), counts.sum()
    if fit.too_even or fit.statistic == 0:
        return fit
    nearest = special.kl_div(counts, np.clip(counts, n * least, n * most)).sum()
    g = fit.statistic * min(1.0, nearest / max(special.kl_div(counts, n * nominal).sum(), 1e-300))
    return nulls.Fit(g, fit.df, nulls.best_of(nulls.chi2_tails(g, fit.df)[1], 2), False)


def independence(table: Array) -> nulls.Fit:
    """The G test that a table's axes are independent, with Williams's correction. No margin may be empty."""
    n, axes = table.sum(), range(table.ndim)
    df = table.size - sum(table.shape) + table.ndim - 1
    if df <= 0 or n == 0:
        return nulls.Fit(0.0, 0, 0.0, False)
    margins = [table.sum(axis=tuple(other for other in axes if other != axis)) / n for axis in axes]
    expected = n * reduce(np.multiply.outer, margins)
    g = float(2 * special.kl_div(table, expected).sum() / (1 + (1 / expected).sum() / (6 * df)))
    return nulls.Fit(g, df, nulls.chi2_tails(g, df)[1], False)


def bennett(total: Array, variance: Array | float, bound: Array | float) -> Array:
    """Bennett's (1962) two-sided log bound for a sum of centred terms, none larger than `bound`."""
    ratio = np.abs(total) * bound / variance
    return np.minimum(0, nulls.LOG_2 - variance / np.square(bound) * ((1 + ratio) * np.log1p(ratio) - ratio))
