import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.families.sampler.checks.densities import drift
from mcvalidate.families.sampler.exchanges import Exchanges, Scores
from mcvalidate.targets import spaces
from mcvalidate.targets.distribution import Precision

check = partial(mcv.check_sampler, n=4000, seed=1)


def normals(width, scale=1.0):
    return lambda rng, n: scale * rng.normal(size=(n, width))


def standard(x):
    return -0.5 * (x**2).sum(-1)


def correlation_factors(df):
    """Those of a Wishart matrix follow LKJ, with eta = (df - 2) / 2 in three dimensions."""

    def draw(rng, n):
        z = rng.normal(size=(n, 3, df))
        z /= np.linalg.norm(z, axis=2, keepdims=True)
        return np.linalg.cholesky(z @ z.swapaxes(1, 2))

    return draw


def correlations(df):
    return lambda rng, n: (root := correlation_factors(df)(rng, n)) @ root.swapaxes(1, 2)


def two_modes(share):
    return lambda rng, n: normals(2)(rng, n) + 20 * (rng.random((n, 1)) < share)


def counts(p):
    return lambda rng, n: rng.multinomial(9, p, n)


# name: (log density, a sound sampler, a faulty one)
CASES = {
    "one point at a time": (lambda x: -0.5 * x @ x, normals(3), normals(3, 1.5)),
    "x and y": (lambda x, y: -0.5 * (x * x + y * y), normals(2), lambda rng, n: abs(normals(2)(rng, n))),
    "many dimensions": (standard, normals(40), normals(40, 1.05)),
    "terms to be summed": (stats.expon.logpdf, stats.expon([0, 0]), normals(2)),
    "one number": (lambda x: 2 * np.log(x) - x + 5000, stats.gamma(3), stats.gamma(3.4)),
    "a simplex": (
        stats.dirichlet([0.3, 2, 3]).logpdf,
        stats.dirichlet([0.3, 2, 3]),
        stats.dirichlet([0.5, 2, 3]),
    ),
    "a sphere": (lambda x: 5 * x[..., 2], *(stats.vonmises_fisher([0, 0, 1], kappa) for kappa in (5, 7))),
    "LKJ's factors": (lambda x: np.log(x[..., 1, 1]), correlation_factors(4), correlation_factors(5)),
    "LKJ's matrices": (lambda x: np.linalg.slogdet(x)[1], correlations(6), correlations(4)),
    "Wishart's": (
        lambda x: np.linalg.slogdet(x)[1] - np.trace(x, axis1=-1, axis2=-2) / 2,
        *(stats.wishart(df, np.eye(2)) for df in (5, 6)),
    ),
    "counts with a fixed sum": (
        stats.poisson([2, 3, 5]).logpmf,
        counts([0.2, 0.3, 0.5]),
        counts([0.3, 0.2, 0.5]),
    ),
    "the weights of two modes": (
        lambda x: np.logaddexp(standard(x), standard(x - 20)),
        two_modes(0.5),
        two_modes(0.25),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_sound_draws_pass_and_faulty_ones_fail(name):
    log_pdf, sound, faulty = CASES[name]
    n = {"one point at a time": 1000, "the weights of two modes": 20_000}.get(name, 4000)
    check(sound, log_pdf=log_pdf, n=n).assert_passed()
    assert check(faulty, log_pdf=log_pdf, n=n).verdict == "fail"


def test_the_statistic_is_the_naive_one():
    pilot, starts, ends = np.random.default_rng(1).normal(size=(3, 500, 3))
    ends[:, 1] += ends[:, 0]
    exchanges = Exchanges(pilot, str, 0.0, {}, [])
    for rows in (slice(200), slice(200, None)):
        exchanges.update(starts[rows], ends[rows])
    before, after = map(Scores(pilot), (starts, ends))
    changes = after[0] * after[1] - before[0] * before[1]
    found = drift(exchanges, "pairs", exchanges.groups["pairs"])
    assert found.statistic == pytest.approx(changes.sum() / np.linalg.norm(changes))
    assert found.log_p == pytest.approx(math.log(2) - found.statistic**2 / 2)


def test_the_p_values_are_valid():
    dist = stats.dirichlet([0.3, 2, 3])
    reports = [
        check(dist.rvs(300, random_state=seed), log_pdf=dist.logpdf, n=300, seed=seed) for seed in range(30)
    ]
    found = [
        item.p_value for report in reports for item in report.results if item.origin.check == "log-density"
    ]
    assert len(found) == 120 and np.mean(np.array(found) < 0.1) <= 0.1


@pytest.mark.parametrize(
    ("space", "free"),
    [
        (spaces.Simplex((4,), Precision()), lambda x: x[:3]),
        (spaces.CorrelationCholesky((3, 3), Precision()), lambda x: x[np.tril_indices(3, -1)]),
        (spaces.Box((3,), Precision(), np.array([0, -np.inf, 1]), np.array([np.inf, 2, 4])), lambda x: x),
    ],
)
def test_a_jacobian_is_the_numerical_one_up_to_a_constant(space, free):
    u, gaps = np.random.default_rng(1).normal(size=(2, 3)), []
    with np.errstate(all="ignore"):
        x = space.points(u)
        assert space.coordinates(x, None) == pytest.approx(u)
        for own, point, claimed in zip(u, x, space.log_jacobian(u, x), strict=True):
            slopes = [(free(moved) - free(point)) / 1e-7 for moved in space.points(own + 1e-7 * np.eye(3))]
            gaps.append(np.linalg.slogdet(slopes)[1] - claimed)
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-5)


def test_a_formula_that_needs_its_support_is_refused_without_it():
    given = {"sampler": stats.expon([0, 0]), "log_pdf": lambda x: -x.sum(-1)}
    with pytest.raises(mcv.InputError, match=r"no finite integral.*support="):
        check(**given)
    check(**given, support=(0, np.inf)).assert_passed()
    with pytest.raises(mcv.InputError, match="Did you mean 'simplex'"):
        check(**given, support="simplx")


def test_draws_that_cannot_move_are_no_evidence():
    draws = np.random.default_rng(1).normal(size=(1000, 2))
    known = set(draws[:, 0])
    assert check(draws, log_pdf=lambda x: 0.0 if x[0] in known else -np.inf, n=1000).verdict == "inconclusive"


@pytest.mark.parametrize("shift", [2.7, 4.5, 5.5])
def test_an_inferred_support_does_not_convict(shift):
    """Symmetric normal matrices, of which nearly all happen to be positive definite."""

    def draw(rng, n):
        lower = np.tril(rng.normal(size=(n, 2, 2)))
        return lower + np.tril(lower, -1).swapaxes(1, 2) + shift * np.eye(2)

    def log_pdf(x):
        return -np.square(np.tril(x - shift * np.eye(2))).sum((-1, -2)) / 2

    assert check(draw, log_pdf=log_pdf).verdict != "fail"
    assert check(draw, log_pdf=log_pdf, support="symmetric").verdict == "pass"


def test_a_draw_off_the_simplex_fails_if_that_is_declared_or_the_density_rules_it_out():
    def draw(rng, n):
        free = rng.normal(1 / 3, 0.08, (n, 2))
        return np.c_[free, 1 - free.sum(axis=1)]

    def log_pdf(x):
        return -np.square((x[..., :2] - 1 / 3) / 0.08).sum(-1) / 2

    inferred = check(draw, log_pdf=log_pdf)
    assert inferred.verdict == "inconclusive" and "support=" in inferred.summary
    assert check(draw, log_pdf=log_pdf, support="simplex").verdict == "fail"
    assert check(draw, log_pdf=lambda x: log_pdf(x) + 0 * np.log(x).sum(-1)).verdict == "fail"
