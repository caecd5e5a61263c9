"""Bounds on counts against exact enumeration: P(p <= level) is at most the level, far into the tail."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from mcvalidate.families.sampler.checks import residues, shape
from mcvalidate.families.sampler.grid import Grid
from mcvalidate.families.two_sample.checks import counts as two_sample
from mcvalidate.stats import bounds

DEEPEST, SHALLOWEST = math.log(1e-13), math.log(1e-3)
NEGLIGIBLE = math.log(1e-19)  # outcomes that are less likely are taken to be significant


def worst_ratio(outcomes, log_masses, log_p):
    """The largest P(p <= level) / level, at every level in the range that an outcome attains."""
    likely = log_masses > NEGLIGIBLE
    logs = np.array([log_p(outcome) for outcome in outcomes[likely]])
    order = np.argsort(logs)
    logs, reached = (
        logs[order],
        np.exp(log_masses[likely][order]).cumsum() + np.exp(log_masses[~likely]).sum(),
    )
    assert reached[-1] == pytest.approx(1)
    judged = (logs > DEEPEST) & (logs < SHALLOWEST)
    return (reached[judged] / np.exp(logs[judged])).max()


def multinomial(n, masses):
    free = np.indices([n + 1] * (len(masses) - 1)).reshape(len(masses) - 1, -1).T
    outcomes = np.column_stack([free, n - free.sum(axis=1)])[free.sum(axis=1) <= n]
    return outcomes, stats.multinomial.logpmf(outcomes, n, masses)


def two_rows(first, columns):
    """Every table with these column totals whose first row has this total."""
    top = np.array(
        [(*free, first - sum(free)) for free in itertools.product(*(range(c + 1) for c in columns[:-1]))]
    )
    top = top[(top[:, -1] >= 0) & (top[:, -1] <= columns[-1])]
    return np.stack([top, columns - top], axis=1), stats.multivariate_hypergeom.logpmf(top, columns, first)


CELLS = [
    (50, [0.5, 0.5]),
    (100, [0.5, 0.5]),
    (100, [0.25, 0.75]),
    (400, [0.5, 0.5]),
    (2500, [0.01, 0.99]),
    (3000, [0.01, 0.99]),
    (90, [1 / 3] * 3),
    (100, [0.25, 0.25, 0.5]),
]
TABLES = [
    (50, [50, 50]),
    (100, [100, 100]),
    (100, [50, 150]),
    (500, [500, 500]),
    (250, [250, 2250]),
    (5000, [50, 9950]),
    (75, [50, 50, 50]),
    (500, [50, 50, 900]),
]


@pytest.mark.parametrize(("n", "masses"), CELLS)
def test_the_g_test_of_fit(n, masses):
    masses = np.array(masses)
    assert worst_ratio(*multinomial(n, masses), lambda c: bounds.ranged_fit(c, *[masses] * 3).log_p) <= 1


@pytest.mark.parametrize("truth", [0.24, 0.26])
def test_the_g_test_of_fit_at_the_edge_of_its_range(truth):
    masses = np.array([0.25, 0.75])
    ranges = masses, masses - 0.01, masses + 0.01
    assert (
        worst_ratio(*multinomial(120, [truth, 1 - truth]), lambda c: bounds.ranged_fit(c, *ranges).log_p) <= 1
    )


@pytest.mark.parametrize(("first", "columns"), TABLES)
def test_the_g_test_of_independence(first, columns):
    assert worst_ratio(*two_rows(first, columns), lambda table: bounds.independence(table).log_p) <= 1


@pytest.mark.parametrize(("n", "modulus"), [(50, 2), (100, 2), (1000, 2), (75, 3)])
def test_residues(n, modulus):
    outcomes = multinomial(n, [1 / modulus] * modulus)
    assert worst_ratio(*outcomes, lambda counts: residues._even(counts[None], np.zeros(1), "").log_p) <= 1


@pytest.mark.parametrize(("n", "masses"), CELLS[:6])
def test_anderson_darling(n, masses):
    cdf = np.cumsum(masses)[:-1]
    grid = Grid(np.arange(len(cdf)), cdf, cdf, cdf, 0 * cdf, 0.0)

    def log_p(counts):
        return shape.anderson_darling(SimpleNamespace(grid=grid, n=n, at_most=counts.cumsum()[:-1])).log_p

    assert worst_ratio(*multinomial(n, masses), log_p) <= 1


@pytest.mark.parametrize(("first", "columns"), TABLES[:6])
def test_fishers_bound_and_rank_scores(first, columns):
    sizes = first, sum(columns) - first

    def scores(table):
        pair = SimpleNamespace(table=lambda cuts: table, sizes=sizes, dist=SimpleNamespace(labels=None))
        return two_sample._scores(pair, None, 1, "").log_p

    outcomes = two_rows(first, columns)
    assert worst_ratio(*outcomes, lambda table: two_sample.fisher(table[:, :1], sizes, np.zeros(1))[0]) <= 1
    assert worst_ratio(*outcomes, scores) <= 1
