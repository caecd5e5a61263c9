"""Each statistic against a naive implementation or an exact distribution."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from mcvalidate.families.sampler import Acceptance, SamplerClaim
from mcvalidate.families.sampler.bin_counts import BinCounts
from mcvalidate.families.sampler.checks import conduct, dependence, fine, moments, residues, shape, tails
from mcvalidate.families.sampler.checks.ranks import Ranks
from mcvalidate.families.sampler.grid import build_grid
from mcvalidate.families.sampler.sample import Proposals
from mcvalidate.families.two_sample.checks.counts import fisher
from mcvalidate.stats import bounds
from mcvalidate.targets.distribution import Distribution, Precision
from mcvalidate.targets.reading import read_target

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the engine silences them
X = np.random.default_rng(5).normal(0.02, 1.01, 20_000)


def binned_of(x, target, cells=1024):
    dist, precision = read_target(SamplerClaim(x, target), x).views[0].dist, Precision.of(x.dtype)
    binned = BinCounts(dist, precision, build_grid(dist, precision, len(x), cells), x)
    for block in np.array_split(x, 3):
        binned.update(block)
    return binned


def by_label(evidence):
    return {item.label: item for item in evidence}


def test_the_counts_and_the_distances_are_the_textbook_ones():
    binned = binned_of(X, "norm")
    assert binned.at_most.tolist() == [np.sum(edge >= X) for edge in binned.grid.edges]
    found = by_label(shape.shape(binned))
    assert found["ks"].statistic == pytest.approx(stats.kstest(X, "norm").statistic, abs=1 / 1024)
    assert found["ks"].log_p >= math.log(stats.kstwo.sf(found["ks"].statistic, len(X)))
    u, odd = stats.norm.cdf(np.sort(X)), np.arange(1, 2 * len(X), 2)
    anderson_darling = -len(X) - np.mean(odd * np.log(u * (1 - u[::-1])))
    assert found["anderson-darling"].statistic == pytest.approx(anderson_darling, rel=0.05)


def test_a_long_run_is_counted_exactly_by_buckets():
    x = np.random.default_rng(1).normal(size=400_000)
    edges = binned_of(x, "norm").grid.edges
    x[-3 * len(edges) :] = np.r_[edges, np.nextafter(edges, np.inf), np.nextafter(edges, -np.inf)]
    binned = binned_of(x, "norm")
    assert binned._buckets and binned.at_most.tolist() == np.searchsorted(np.sort(x), edges, "right").tolist()


def test_chi_square_is_the_g_test_and_a_range_only_lowers_it():
    counts, p = np.array([2600, 2400, 5000]), np.array([0.25, 0.25, 0.5])
    g = stats.power_divergence(counts, 10_000 * p, lambda_=0).statistic
    assert shape.chi_square(counts, p, p, p).statistic == pytest.approx(g, rel=1e-3)
    assert shape.chi_square(counts, p, p - 0.005, p + 0.005).statistic == pytest.approx(g / 4, rel=0.01)


def test_tail_counts_and_extremes_have_their_exact_distributions():
    found = by_label(tails.tails(binned_of(X, "norm")))
    upper = found["upper"].data
    assert upper["observed"] == [np.sum(edge < X) for edge in upper["edges"]]
    exact = [
        stats.binomtest(k, len(X), stats.norm.sf(edge))
        for k, edge in zip(*map(upper.get, ["observed", "edges"]), strict=True)
    ]
    assert math.exp(found["upper"].log_p) >= min(test.pvalue for test in exact)
    clipped = by_label(tails.tails(binned_of(X.clip(max=3), "norm")))["maximum"]
    assert clipped.log_p == pytest.approx(math.log(2) + len(X) * stats.norm.logcdf(3))


def test_moments_are_near_the_plain_ones_and_only_those_that_exist_are_tested():
    found = by_label(moments.moments(binned_of(X, "norm")))
    assert found["mean"].statistic == pytest.approx(X.mean(), abs=1e-3)
    assert found["variance"].statistic == pytest.approx(np.mean(X**2), abs=3e-3)
    for target, count in (("cauchy", 0), ("t(2)", 1), ("pareto(2.5)", 2), ("t(3.5)", 3), ("expon", 4)):
        evidence = moments.moments(binned_of(np.abs(X) + 1, target))
        assert sum(item.log_p is not None for item in evidence) == count, target


@pytest.mark.parametrize("ones", [0, 5, 40, 60, 90])
def test_the_moment_bound_holds_for_a_very_skewed_distribution(ones):
    x = (np.arange(30_000) < ones).astype(np.int64)
    exact = min(stats.binom.logcdf(ones, len(x), 1e-3), stats.binom.logsf(ones - 1, len(x), 1e-3))
    assert exact <= moments.moments(binned_of(x, "bernoulli(1e-3)"))[0].log_p <= exact + 5


def test_ties_among_integers_are_counted_against_their_exact_mean():
    x = np.random.default_rng(1).integers(10**5, size=3000)
    ties = by_label(fine.fine_structure(binned_of(x, "randint(0, 10**5)")))["ties"]
    assert ties.statistic == len(x) - len(set(x.tolist()))
    assert (
        f"{float(len(x) - 10**5 * (1 - Fraction(99_999, 10**5) ** len(x))):.6g} are expected" in ties.detail
    )


def test_steps_of_binary_and_decimal_grids():
    x = np.array([0.375, 48.0, -0.1, 1.25e-7, math.pi])
    assert fine.binary_step(x).tolist() == [1 / 8, 16, 2.0**-55, 1 / Fraction(1.25e-7).denominator, 2.0**-48]
    assert fine.decimal_step(x) == pytest.approx([1e-3, 1, 0.1, 1e-9, 0], rel=1e-9, abs=0)


@pytest.mark.parametrize("span", [100, 1000, 4097, 49_152])
def test_the_classes_of_neighbours_have_exactly_their_share_of_the_range(span):
    k = np.arange(span, dtype=np.uint64)
    for size in (2**15, 2**31 - 1, 2**32, 2**64):
        data = residues._phases(k, Fraction(size % span, span), "").data
        assert data["observed"] == pytest.approx(data["expected"], abs=0.5)


def test_serial_correlations_and_tables_are_the_plain_ones():
    x = X + 0.1 * np.roll(X, 50)
    ranks = Ranks(x)
    scores = ranks.scores(magnitude=False).astype(float)
    assert np.corrcoef(scores, stats.norm.ppf(stats.rankdata(x) / (len(x) + 1)))[0, 1] > 0.99
    data = dependence.dependence(ranks, [len(x)])[0].data
    assert data["lags"][-1] == 50
    plain = [np.mean(scores[lag:] * scores[:-lag]) for lag in data["lags"]]
    assert data["correlations"] == pytest.approx(plain, abs=1e-4)
    table = np.array([[300, 250, 420], [310, 200, 500]])
    g = stats.chi2_contingency(table, lambda_=0)
    assert bounds.independence(table).statistic == pytest.approx(g.statistic, rel=0.01)
    assert bounds.independence(table).df == g.dof


@pytest.mark.parametrize(("n", "ones"), [(300, 3), (300, 10), (2000, 6), (2000, 40), (300, 100)])
def test_the_serial_bound_covers_the_exact_distribution_of_runs_for_rare_values(n, ones):
    for runs in range(1, ones // 2 + 1):
        x = np.zeros(n, dtype=np.int64)
        for run, places in enumerate(np.array_split(np.arange(ones), runs)):
            x[10 + places + run * (n - ones - 20) // runs] = 1
        ways = sum(math.comb(ones - 1, k - 1) * math.comb(n - ones + 1, k) for k in range(1, runs + 1))
        exact = math.log(ways) - math.log(math.comb(n, ones))
        scores = Ranks(x).scores(magnitude=False).astype(float)
        bound = bounds.bennett(max(scores[1:] @ scores[:-1] - 1, 0), n - 1, scores.max() ** 2)
        assert bound >= exact or exact < math.log(1e-20)


@pytest.mark.parametrize("table", [(40, 0), (500, 380), (3, 60), (200, 210)])
def test_the_two_sample_bound_is_just_above_fishers_exact_test(table):
    sizes, dist = (3000, 2000), stats.hypergeom(5000, sum(table), 3000)
    exact = math.log(2) + min(dist.logcdf(table[0]), dist.logsf(table[0] - 1))
    assert exact - 1e-9 <= fisher(np.array(table)[:, None], sizes, np.zeros(1))[0] <= exact + 0.3


def test_acceptance_is_the_exact_binomial_test():
    check = conduct.AcceptanceRate(SamplerClaim(None, acceptance=Acceptance(len, 0.76)))
    (evidence,) = check.evidence(Proposals(700, 1000, Precision()))
    assert evidence.log_p == pytest.approx(math.log(2) + stats.binom.logcdf(700, 1000, 0.76))


def test_the_grid_finds_atoms_and_keeps_its_edges_clear_of_them():
    dist = Distribution(cdf=lambda x: 0.7 * stats.norm.cdf(x) + 0.3 * (x >= 0.1))
    grid = build_grid(dist, Precision(), 10**6, 512)
    masses = np.diff(grid.cdf)
    assert np.sort(masses)[-2] <= 1 / 512
    assert masses.max() == pytest.approx(0.3)
    assert grid.edges[masses.argmax() :][:2] == pytest.approx(0.1, rel=1e-13)
    assert np.max(grid.most - grid.least) < 1e-13


@pytest.mark.parametrize(
    ("pdf", "support", "dist"),
    [
        (lambda x: np.exp(-abs(x - 3)), None, stats.laplace(3)),
        (lambda x: x**-0.7 * np.exp(-x), (0, np.inf), stats.gamma(0.3)),
        (lambda x: 1 / (1 + x * x), None, stats.cauchy()),
        (lambda x: (x - x * x) ** -0.5, (0, 1), stats.arcsine()),
    ],
)
def test_an_integrated_density_is_within_its_stated_error(pdf, support, dist):
    draws = dist.rvs(1000, random_state=1)
    integrated = read_target(SamplerClaim(draws, pdf=pdf, support=support), draws).views[0].dist
    x = dist.ppf(np.linspace(1e-6, 1 - 1e-6, 101))
    assert np.abs(integrated.at(x) - dist.cdf(x)).max() <= integrated.error < 1e-5


def test_rectangles_of_the_plane_are_within_their_stated_error():
    draws = np.random.default_rng(1).exponential(size=(1000, 2))
    case = SamplerClaim(draws, pdf=lambda x, y: np.exp(-x - y) * (x > 0) * (y > 0))
    cells = read_target(case, draws).rectangles
    exact = np.outer(*(np.diff(stats.expon.cdf(edges)) for edges in cells.edges))
    assert np.all(np.abs(cells.masses - exact) <= cells.errors + 1e-15)
    assert cells.errors.sum() < 0.01
    assert np.array_equal(cells.count(draws), np.histogram2d(*draws.T, bins=cells.edges)[0])
