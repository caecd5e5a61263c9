import functools
import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from mcvalidate.stats import nulls


@pytest.mark.parametrize(
    ("shape", "x"), [(0.5, 30), (0.5, 5000), (50, 1e-5), (50, 3000), (2000, 300), (2000, 2400)]
)
def test_gamma_tails_match_mpmath_beyond_underflow(shape, x):
    exact = (mpmath.gammainc(shape, 0, x, regularized=True), mpmath.gammainc(shape, x, regularized=True))
    assert nulls.gamma_tails(shape, x) == pytest.approx([float(mpmath.log(tail)) for tail in exact], abs=1e-3)


@functools.cache
def binomial_weights():
    return [math.comb(3000, k) * 2 ** (3000 - k) for k in range(3001)]  # p = 1/3


@pytest.mark.parametrize("count", [0, 1, 300, 1000, 1100, 2900, 3000])
def test_binomial_tails_match_exact_arithmetic(count):
    weights = binomial_weights()
    exact = [math.log(sum(part)) - 3000 * math.log(3) for part in (weights[: count + 1], weights[count:])]
    assert nulls.binomial_tails(count, 3000, 1 / 3) == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize(("count", "mean"), [(0, 800), (3, 4), (40, 4), (2, 1e-9)])
def test_poisson_tails(count, mean):
    terms = stats.poisson.logpmf(np.arange(2000), mean)
    exact = special.logsumexp(terms[: count + 1]), special.logsumexp(terms[count:])
    assert nulls.poisson_tails(count, mean) == pytest.approx(exact, abs=1e-6)


def test_g_matches_scipy_at_large_counts():
    masses = np.array([0.1, 0.2, 0.3, 0.4])
    counts = np.random.default_rng(1).multinomial(10**7, masses)
    reference = stats.power_divergence(counts, 10**7 * masses, lambda_="log-likelihood")
    assert nulls.g_test(counts, masses).statistic == pytest.approx(reference.statistic, rel=1e-5)


@pytest.mark.parametrize(
    ("n", "masses"), [(40, [0.5, 0.5]), (2000, [0.01, 0.99]), (101, [0.2, 0.3, 0.5]), (60, [1 / 3] * 3)]
)
def test_g_holds_far_into_the_tail_at_the_smallest_counts(n, masses):
    """By enumeration."""
    outcomes = [
        (*head, n - sum(head))
        for head in itertools.product(range(n + 1), repeat=len(masses) - 1)
        if sum(head) <= n
    ]
    probabilities = stats.multinomial.pmf(outcomes, n, masses)
    p_values = np.exp([nulls.g_test(outcome, masses).log_p for outcome in outcomes])
    for level in 10.0 ** -np.arange(2, 13):
        assert probabilities[p_values <= level].sum() <= level


def test_g_fails_a_fit_that_is_too_good_only_where_that_is_unlikely():
    assert nulls.g_test([100] * 256, [1 / 256] * 256).log_p < -100
    assert nulls.g_test([10**6] * 2, [0.5] * 2).log_p > math.log(stats.binom.pmf(10**6, 2 * 10**6, 0.5))


def test_g_pools_rare_cells_without_losing_their_counts():
    masses = 0.5 ** np.minimum(np.arange(1, 41), 39)
    counts = np.round(1024 * masses)
    assert nulls.g_test(counts, masses).df == 5
    counts[-1] = 200
    assert nulls.g_test(counts, masses).log_p < -100
