"""Densities with a point mass, or with rounding noise."""

from functools import partial

import numpy as np
import pytest
from scipy import special, stats

import mcvalidate as mcv
from mcvalidate.targets.reading import Given, read_target

check = partial(mcv.check_sampler, n=5000, seed=1)


def draws(dist, p, shape=5000):
    rng = np.random.default_rng(1)
    return np.where(rng.random(shape) < p, 0.0, dist.rvs(shape, random_state=rng))


def hurdle(dist, p):
    return lambda x: np.where(x == 0, np.log(p), np.log1p(-p) + dist.logpdf(x))


GAMMA, NORMAL = stats.gamma(2), stats.norm()
MODELS = {
    "hurdle": (GAMMA, 0.3, {"log_pdf": hurdle(GAMMA, 0.3)}),
    "up to a constant": (GAMMA, 0.3, {"log_pdf": lambda x: hurdle(GAMMA, 0.3)(x) + 700}),
    "as a pdf": (GAMMA, 0.9, {"pdf": lambda x: np.exp(hurdle(GAMMA, 0.9)(x))}),
    "no jump": (stats.expon(), 0.5, {"log_pdf": hurdle(stats.expon(), 0.5)}),
    "within the support": (NORMAL, 0.2, {"log_pdf": hurdle(NORMAL, 0.2)}),
    "added to the density": (NORMAL, 0.2, {"pdf": lambda x: 0.2 * (x == 0) + 0.8 * NORMAL.pdf(x)}),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_cdf_has_the_atom(name):
    dist, p, given = MODELS[name]
    x = np.array([-1, -1e-9, 0, 0.5, 3])
    with np.errstate(all="ignore"):
        found = read_target(Given(None, **given), draws(dist, p)).views[0].dist.at(x)
    assert found == pytest.approx(p * (x >= 0) + (1 - p) * dist.cdf(x), abs=1e-7)


@pytest.mark.parametrize(("p", "verdict"), [(0.3, "pass"), (0.36, "fail"), (0, "fail")])
def test_the_weight_of_the_atom_is_tested(p, verdict):
    assert check(draws(GAMMA, p), log_pdf=hurdle(GAMMA, 0.3)).verdict == verdict


@pytest.mark.parametrize("dist", [stats.expon(), NORMAL])
def test_an_atom_that_only_the_draws_have_is_a_fault(dist):
    assert check(draws(dist, 0.3), log_pdf=dist.logpdf).verdict == "fail"


def test_atoms_at_both_ends():
    def log_pdf(x):
        return np.select([x == 0, x == 1], np.log([0.1, 0.2]), np.log(0.7) + stats.beta.logpdf(x, 2, 3))

    inflated = np.where(np.random.default_rng(2).random(5000) < 0.2, 1, draws(stats.beta(2, 3), 0.125))
    assert check(inflated, log_pdf=log_pdf).verdict == "pass"


@pytest.mark.parametrize(("mean", "verdict"), [(4, "pass"), (4.5, "fail")])
def test_zero_inflated_counts_that_are_floats(mean, verdict):
    def log_pmf(x):
        return np.log(0.3 * (x == 0) + 0.7 * np.exp(x * np.log(4) - 4 - special.gammaln(x + 1)))

    assert check(draws(stats.poisson(mean), 0.3), log_pdf=log_pmf).verdict == verdict


def test_half_of_a_density_has_no_atom():
    assert check(draws(stats.expon(), 0), log_pdf=stats.laplace.logpdf, support=(0, np.inf)).verdict == "pass"


@pytest.mark.parametrize(("dist", "verdict"), [(GAMMA, "inconclusive"), (stats.gamma(3), "fail")])
def test_steps_leave_out_vectors_with_an_atom(dist, verdict):
    assert check(draws(dist, 0.3, (5000, 2)), log_pdf=hurdle(GAMMA, 0.3)).verdict == verdict


@pytest.mark.parametrize(("scale", "verdict"), [(1, "pass"), (1.3, "fail")])
def test_a_density_may_dip_below_zero_by_rounding(scale, verdict):
    def density(x):
        return np.exp(-x * x / 2) + 1e-13 * np.sin(30 * x)

    assert check(scale * draws(NORMAL, 0), pdf=density, support=(-20, 20)).verdict == verdict


def test_so_may_a_pmf():
    def pmf(k):
        return stats.poisson(3).pmf(k) - 1e-17 * (k == 40)

    assert check(stats.poisson(3).rvs(5000, random_state=1), pmf).verdict == "pass"
    assert check(lambda rng, n: rng.integers(2, size=n), [0.5, 0.5, -1e-17]).verdict == "pass"


@pytest.mark.parametrize(("mean", "verdict"), [(4, "pass"), (4.5, "fail")])
@pytest.mark.parametrize(
    "given",
    [
        {"log_pdf": lambda k: k * np.log(4) - special.gammaln(k + 1), "support": (0, np.inf)},
        {"pdf": lambda k: 4.0**k * special.rgamma(k + 1)},
    ],
)
def test_a_formula_with_a_factorial_is_a_pmf_even_of_floats(given, mean, verdict):
    assert check(draws(stats.poisson(mean), 0), **given).verdict == verdict


def test_whole_floats_do_not_make_a_density_a_pmf():
    dist = stats.norm(30, 5)
    assert check(draws(dist, 0).round(), log_pdf=dist.logpdf).verdict == "fail"


def test_a_wrong_atom_leads_and_is_named_by_its_value():
    report = check(draws(GAMMA, 0.4), log_pdf=hurdle(GAMMA, 0.3))
    assert report.summary.startswith("Failed shape/cell") and " 0: " in report.summary


def test_a_kernel_density_estimate_is_a_target():
    estimate = stats.gaussian_kde([1, 2, 2.5, 7, 9])
    assert check(estimate.resample(2000, seed=1)[0], estimate, n=None).verdict == "pass"


@pytest.mark.parametrize(("p", "verdict"), [(0.3, "pass"), (0.35, "fail")])
def test_a_formula_that_sums_to_one_on_the_integers_alone_is_a_pmf(p, verdict):
    given = {"log_pdf": lambda k: (k - 1) * np.log(0.7) + np.log(0.3), "support": (1, np.inf)}
    assert check(draws(stats.geom(p), 0), **given).verdict == verdict
