"""Null distributions, as natural logs of p-values that stay accurate far below 1e-10 and never underflow."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

LOG_2 = math.log(2)
MIN_EXPECTED = 20.0  # the smallest expected count at which `g_test` trusts a cell
_TINY = 1e-290


def two_sided(log_lower: float, log_upper: float) -> float:
    return min(0.0, LOG_2 + min(log_lower, log_upper))


def best_of(log_p: float, tries: float) -> float:
    """Bonferroni's bound for the smallest of `tries` p-values."""
    return min(0.0, log_p + math.log(tries))


def normal_two_sided(z: float) -> float:
    return min(0.0, LOG_2 + float(special.log_ndtr(-abs(z))))


def normal_quantile(log_p: float) -> float:
    """The z whose two-sided p-value has this log."""
    return -float(special.ndtri_exp(log_p - LOG_2))


def gamma_tails(shape: float, x: float) -> tuple[float, float]:
    """Logs of P(G <= x) and P(G >= x) for a gamma distribution of scale 1.

    Where a tail underflows, its series is bounded above by a geometric one.
    """
    if x <= 0:
        return -math.inf, 0.0
    lower, upper = float(special.gammainc(shape, x)), float(special.gammaincc(shape, x))
    front = shape * math.log(x) - x - math.lgamma(shape)
    if lower < _TINY:
        return front - math.log(shape) - math.log1p(-x / (shape + 1)), 0.0
    if upper < _TINY:
        return 0.0, front - math.log(x - max(shape - 1, 0))
    return math.log(lower), math.log(upper)


def chi2_tails(x: float, df: float) -> tuple[float, float]:
    return gamma_tails(df / 2, x / 2)


def poisson_tails(count: int, mean: float) -> tuple[float, float]:
    """Logs of P(N <= count) and P(N >= count)."""
    return gamma_tails(count + 1, mean)[1], gamma_tails(count, mean)[0] if count else 0.0


def binomial_tails(count: int, n: int, p: float) -> tuple[float, float]:
    """Logs of P(N <= count) and P(N >= count)."""
    lower = float(special.betaincc(count + 1, n - count, p)) if count < n else 1.0
    upper = float(special.betainc(count, n - count + 1, p)) if count > 0 else 1.0
    if min(lower, upper) >= _TINY:
        return math.log(lower), math.log(upper)
    log_term = float(special.xlogy(count, p) + special.xlog1py(n - count, -p))
    log_term -= math.log(n + 1) + float(special.betaln(count + 1, n - count + 1))
    if log_term == -math.inf:
        return (-math.inf, 0.0) if lower < upper else (0.0, -math.inf)
    # The terms beyond the first fall at least as fast as the second does.
    if lower < upper:
        return log_term - math.log1p(-count * (1 - p) / ((n - count + 1) * p)), 0.0
    return 0.0, log_term - math.log1p(-(n - count) * p / ((count + 1) * (1 - p)))


def binomial_test(count: int, n: int, p: float, up_to: float | None = None) -> float:
    """The exact two-sided test of a probability p, or of one that may lie anywhere from p `up_to` another."""
    lower, upper = binomial_tails(int(count), int(n), p)
    return two_sided(lower, upper if up_to is None else binomial_tails(int(count), int(n), up_to)[1])


@dataclass(frozen=True)
class Fit:
    """Counts against their distribution: the corrected G statistic and its two-sided p-value."""

    statistic: float
    df: int
    log_p: float
    too_even: bool


def g_test(counts: ArrayLike, probabilities: ArrayLike) -> Fit:
    """Two-sided likelihood-ratio χ² test of multinomial counts. Each row of a 2-D table is one multinomial.

    G has the exact large-deviation rate of the multinomial, so its χ² distribution holds far into the tail
    where Pearson's does not. Williams's (1976) correction removes its bias. Rare cells are pooled
    until they expect `MIN_EXPECTED`, and rows too short for two cells are left out.
    """
    table = np.atleast_2d(np.asarray(counts, dtype=np.float64))
    masses = np.asarray(probabilities, dtype=np.float64)
    totals = table.sum(axis=1)
    if len(table) == 1:
        table, masses = _pool_rare(table[0], masses, float(totals[0]))
    usable = totals * masses.min() >= MIN_EXPECTED * (1 - 1e-9)
    table, totals = table[usable], totals[usable]
    df = len(table) * (len(masses) - 1)
    if df == 0:
        return Fit(0.0, 0, 0.0, False)
    expected = totals[:, None] * masses
    table = np.maximum(
        table, 1 / 6
    )  # Stirling's formula, on which the χ² distribution rests, overstates an empty cell
    # Written around the excess, so that nothing cancels when the counts are huge.
    excess = table - expected
    g = 2 * float(np.sum(table * np.log1p(excess / expected) - excess))
    inverses = 1 / masses
    rarity = float(np.sum(1 / totals) * np.sum(inverses))
    second_order = float(np.sum(totals**-2) * np.sum(np.square(inverses)))
    g = max(g, 0.0) / (1 + (rarity - float(np.sum(1 / totals)) + second_order) / (6 * df))
    # Counts are whole numbers, so both tails are widened by half a count. In the upper one that is
    # Yates's correction for two cells, and it decays as more cells smooth the steps out.
    lower = chi2_tails(g + rarity / 4, df)[0]
    upper = chi2_tails(max(math.sqrt(g) - math.sqrt(rarity) / (2 * df), 0.0) ** 2, df)[1]
    return Fit(g, df, two_sided(lower, upper), lower < upper)


def _pool_rare(counts: NDArray[Any], masses: NDArray[Any], total: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Join neighbouring cells, from the left, until each group expects enough."""
    if total * masses.min() >= MIN_EXPECTED:
        return counts[None], masses
    starts = _group_starts(masses * total)
    return np.add.reduceat(counts, starts)[None], np.add.reduceat(masses, starts)


def _group_starts(expected: NDArray[Any]) -> NDArray[Any]:
    if 0 < expected.min() == expected.max():  # the usual case, which needs no walk over the cells
        size = math.ceil(MIN_EXPECTED / expected[0])
        return np.arange(0, max(len(expected) - size, 0) + 1, min(size, len(expected)))
    reached = np.concatenate([[0], np.cumsum(expected)])
    ends = np.searchsorted(reached, reached + MIN_EXPECTED)  # of a group that starts at each cell
    # The walk from cell 0, by jumps that double: each round finds as many starts as all before it.
    jumps, starts = np.append(ends, len(ends)), np.zeros(1, np.intp)
    while jumps[0] < len(expected):
        starts, jumps = np.concatenate([starts, jumps[starts]]), jumps[jumps]
    starts = starts[starts < len(expected)]
    return starts[(ends[starts] <= len(expected)) | (starts == 0)]
