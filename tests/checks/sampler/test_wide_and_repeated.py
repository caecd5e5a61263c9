"""Coordinates that have no view of their own, and draws that are used twice."""

import itertools

import numpy as np
import pytest
import scipy.stats as st

import mcvalidate as mcv
from mcvalidate.families.sampler.checks.dependence import chances, repeats
from mcvalidate.families.sampler.sample import fingerprints
from mcvalidate.families.sampler.screening import MOST_BOUNDED, with_suspects
from mcvalidate.targets.reading import Given, read_target
from mcvalidate.targets.vectors import left_out
from tests.api.sampler_cases import leading, outcomes

WIDTH, N = 144, 1000
HIDDEN = int(left_out(WIDTH)[5])
MEANS = np.linspace(1, 2, WIDTH)


def unit(x):
    return x / np.linalg.norm(x, axis=1, keepdims=True)


def normals(rng):
    return rng.standard_normal((N, WIDTH))


WIDE = {
    "independent": (st.expon(0, MEANS), lambda rng: rng.exponential(MEANS, (N, WIDTH))),
    "counts": (st.poisson(MEANS), lambda rng: rng.poisson(MEANS, (N, WIDTH))),
    "modern": (st.Normal(mu=MEANS, sigma=1), lambda rng: MEANS + normals(rng)),
    "normal": (st.multivariate_normal(MEANS), lambda rng: MEANS + normals(rng)),
    "matrix": (
        st.matrix_normal(MEANS.reshape(12, 12)),
        lambda rng: (MEANS + normals(rng)).reshape(N, 12, 12),
    ),
    "t": (t := st.multivariate_t(MEANS, df=5), lambda rng: t.rvs(N, rng)),
    "Dirichlet": (st.dirichlet(MEANS), lambda rng: rng.dirichlet(MEANS, N)),
    "multinomial": (counts := st.multinomial(500, MEANS / MEANS.sum()), lambda rng: counts.rvs(N, rng)),
    "sphere": (f"sphere({WIDTH})", lambda rng: unit(normals(rng))),
    "permutations": (f"permutations({WIDTH})", lambda rng: 1 + normals(rng).argsort(axis=1)),
}


@pytest.mark.parametrize("name", WIDE)
def test_the_screen_picks_a_coordinate_whose_draws_were_chosen_for_being_large(name):
    target, draw = WIDE[name]
    rng = np.random.default_rng(1)
    x = np.concatenate([draw(rng), draw(rng)])
    x = x[np.sort(np.argsort(x.reshape(2 * N, -1)[:, HIDDEN], kind="stable")[N // 2 :])]
    plain = read_target(Given(target, None, None, None, 0.0), x)
    added = with_suspects(plain, x).views[len(plain.views) :]
    assert 0 < len(added) <= 5 and any(view.name.endswith(f" {HIDDEN}") for view in added)


@pytest.mark.parametrize("compared", [False, True])
@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (0.45, 1), (0, 1.4)])
def test_one_wrong_coordinate_among_those_without_a_view(compared, shift, scale):
    rng = np.random.default_rng(2)
    x = normals(rng)
    x[:, HIDDEN] = shift + scale * x[:, HIDDEN]
    report = mcv.compare_samplers(x, normals(rng)) if compared else mcv.check_sampler(x, st.norm(0 * MEANS))
    if (shift, scale) == (0, 1):
        assert report.verdict == "pass"
        assert all(term in report.detectable[0]["quantity"] for term in ("128", "screened", "1,000"))
    else:
        assert leading(report).origin.view == f"coordinate {HIDDEN}"


@pytest.mark.parametrize("compared", [False, True])
def test_detect_is_of_every_coordinate(compared):
    def check(x):
        if compared:
            return mcv.compare_samplers(x, normals(rng), detect=0.4)
        return mcv.check_sampler(x, st.norm(0 * MEANS), detect=0.4)

    report = check(normals(rng := np.random.default_rng(2)))
    quantity = report.detectable[0]["quantity"]
    views = next(int(word) for word in quantity.split() if word.isdigit())
    assert report.verdict == "pass" and views >= WIDTH and "screened" not in quantity


def test_detect_on_more_coordinates_than_can_be_bounded_is_inconclusive():
    x = np.random.default_rng(2).standard_normal((300, MOST_BOUNDED + 1))
    report = mcv.check_sampler(x, st.norm(0 * x[0]), detect=0.9)
    assert (report.verdict, "shape/detect" in outcomes(report, "skipped")) == ("inconclusive", True)
    assert "groups" in report.summary


def test_a_wide_draw_of_the_wrong_shape_or_with_nan_is_still_impossible():
    x = normals(np.random.default_rng(3))
    spoilt = np.where(np.arange(WIDTH) == HIDDEN, np.nan, x)
    for draws, label in ((x[:, 1:], "shape"), (spoilt, "nan")):
        for report in mcv.check_sampler(draws, st.norm(0 * MEANS)), mcv.compare_samplers(draws, x):
            assert leading(report).check == f"impossible-values/{label}"


def test_the_likelihood_ratio_of_repeats_has_mean_one():
    orders = np.array(list(set(itertools.permutations([0, 0, 0, 1, 1, 2, 2]))))
    ratios = [3.0 ** np.sum(x[1:] == x[:-1]) / np.prod(1 + 2 * chances(x)) for x in orders]
    assert np.mean(ratios) == pytest.approx(1)


@pytest.mark.parametrize("p", [0.02, 0.3, 0.9])
def test_repeats_in_a_random_order_have_valid_p_values(p):
    samples = np.random.default_rng(4).geometric(p, (1000, 400))
    assert np.mean([repeats(x, np.sort(x)).log_p < np.log(0.01) for x in samples]) <= 0.01


def test_fingerprints_tell_coarse_rows_apart():
    rows = np.array(list(itertools.product([-1.0, 1.0, 2.0], repeat=10)))
    for typed in (rows, rows.astype(np.int8), rows.astype(np.float16)):
        assert len(np.unique(fingerprints(np.r_[typed, typed]))) == len(rows)


def test_one_vector_that_is_used_twice_fails():
    x = unit(np.random.default_rng(5).standard_normal((2000, 5)))
    x[1500] = x[300]
    assert leading(mcv.check_sampler(x, "sphere(5)")).check == "fine-structure/duplicates"


@pytest.mark.parametrize(
    ("target", "draw"),
    [
        ("sphere(2)", lambda rng, n: unit(rng.standard_normal((n, 2))).astype(np.float16)),
        ("ball(2)", lambda rng, n: (unit(rng.normal(size=(n, 2))) * rng.random((n, 1)) ** 0.5).astype("f2")),
        (st.gamma([0.001] * 3), lambda rng, n: rng.gamma(0.001, size=(n, 3))),
        (st.bernoulli([0.01] * 30), lambda rng, n: rng.random((n, 30)) < 0.01),
        ("permutations(9)", lambda rng, n: rng.random((n, 9)).argsort(axis=1)),
    ],
)
def test_vectors_that_recur_by_nature_pass(target, draw):
    assert mcv.check_sampler(draw, target, n=20_000, seed=1).verdict == "pass"
