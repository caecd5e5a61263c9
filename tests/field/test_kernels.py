"""Kernels as people write them: on grids, for one chain, with named states, or subtly wrong."""

import math
from functools import partial

import numpy as np
import pytest
import scipy.stats as st

import mcvalidate as mcv
from benchmarks.composed.kernels import compose
from benchmarks.composed.run import tally
from tests.field import nuts
from tests.outcomes import checks_with

check = partial(mcv.check_kernel, seed=1)
small = partial(check, n=4000, steps=4)
NORMAL3, PAIR = st.multivariate_normal(np.zeros(3)), st.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]])


def failed_features(report):
    return {result.data.get("feature") for result in report.results if result.outcome == "fail"}


def normals(width):
    return lambda rng, n: rng.standard_normal((n, width))


def walk_on_tenths(rng, x):
    y = x + 0.1 * rng.choice([-1, 1], len(x))
    return np.where((y > -0.05) & (y < 0.95), y, x)


def on_simplex(rng, x):
    both = x[:, 0] + x[:, 1]
    x[:, 0] = both * rng.random(len(x))
    x[:, 1] = both - x[:, 0]
    return np.roll(x, 1, axis=1)


def with_rounded_zero(rng, x):
    z = rng.standard_normal(len(x))
    return np.c_[z, z + 0.1 - z - 0.1]


def test_rounding_is_no_flow():
    check(walk_on_tenths, start=lambda rng, n: rng.integers(10, size=n) / 10).assert_passed()
    matrix = (np.eye(10, k=1) + np.eye(10, k=-1) + np.diag([1, *[0] * 8, 1])) / 2
    check(walk_on_tenths, {k / 10: 0.1 for k in range(10)}, matrix=matrix, n=4000).assert_passed()
    small(on_simplex, start=lambda rng, n: rng.dirichlet([1, 1, 1], n)).assert_passed()
    small(with_rounded_zero, start=lambda rng, n: normals(2)(rng, n) * [1, 0]).assert_passed()


@pytest.mark.parametrize(
    ("step", "target"),
    [
        (lambda rng, x: x.astype(np.float32).astype(float), NORMAL3),
        (lambda rng, x: x.astype(np.float16).astype(float), NORMAL3),
        (lambda rng, x: x.round(4), NORMAL3),
        (lambda rng, x: np.exp(np.log(x.astype(np.float32))).astype(float), st.norm(1000)),
        (lambda rng, x: x + (jump := rng.standard_normal(len(x))) - jump, st.norm()),
    ],
)
def test_rounding_is_no_movement(step, target):
    report = check(step, target, n=20_000, steps=4)
    assert (report.verdict, checks_with("skipped", report)[0]) == ("inconclusive", "movement")
    assert "rounding" in report.summary


def test_rare_moves_are_no_failure():
    def flip(rng, x):
        return np.where(rng.random(len(x)) < 1e-7, 1 - x, x)

    def jump(rng, x):
        return np.where(rng.random(len(x)) < 1e-10, rng.standard_normal(len(x)), x)

    assert check(flip, matrix=[[1 - 1e-7, 1e-7], [1e-7, 1 - 1e-7]]).verdict == "inconclusive"
    assert small(jump, "norm").verdict == "inconclusive"
    assert small(lambda rng, x: x ^ rng.binomial(1, 1e-10, len(x)), [0.5, 0.5]).verdict == "inconclusive"


@pytest.mark.parametrize("seed", [900205, 900718, 900949])
def test_a_small_run_of_a_kernel_that_seldom_accepts_is_inconclusive(seed):
    assert compose(seed).sound().verdict == "inconclusive"


def seldom(rate, move):
    return lambda rng, x: np.where(rng.random(len(x)) < rate, move(rng, x), x)


@pytest.mark.parametrize("step", [seldom(3e-4, lambda rng, x: np.abs(x)), lambda rng, x: x + 1e-5])
def test_a_drift_that_few_chains_show_does_not_pass(step):
    assert check(step, "norm", n=1024, steps=1).verdict == "inconclusive"


def test_more_chains_settle_a_kernel_that_seldom_moves():
    report = check(seldom(0.003, lambda rng, x: rng.standard_normal(len(x))), "norm", n=1024, steps=1)
    assert (
        report.verdict == "pass"
        and next(item.n for item in report.results if item.check == "movement") > 1024
    )


@pytest.mark.parametrize("case", [900205, 900718, 900949])
def test_a_small_run_does_not_convict_a_kernel_that_seldom_accepts(case):
    verdicts = [compose(case).sound(seed=seed).verdict for seed in range(case, case + 4)]
    assert verdicts == ["inconclusive"] * 4


RARE_EVENTS = {
    "logistic": lambda rng, n: rng.logistic(size=n) < -25,
    "Gumbel": lambda rng, n: rng.gumbel(size=n) > 25,
    "exponential": lambda rng, n: rng.exponential(size=n) > 20,
    "Poisson": lambda rng, n: rng.poisson(1e-10, n) > 0,
    "integer": lambda rng, n: rng.integers(10**10, size=n) == 0,
    "normal": lambda rng, n: np.abs(rng.standard_normal(n)) < 1e-10,
    "window": lambda rng, n: np.abs(rng.uniform(-1, 1, n)) < 1e-10,
}


@pytest.mark.parametrize("event", RARE_EVENTS.values(), ids=RARE_EVENTS)
def test_a_move_is_found_however_its_rare_event_is_drawn(event):
    assert small(lambda rng, x: np.where(event(rng, len(x)), -x, x), "norm").verdict == "inconclusive"


def test_a_kernel_that_cannot_move_fails():
    assert small(lambda rng, x: np.where(rng.random(len(x)) < math.nan, -x, x), "norm").verdict == "fail"
    assert small(lambda rng, x: x, [0.5, 0.5]).verdict == "fail"
    assert small(lambda rng, x: x ^ (rng.random(len(x)) < math.nan), [0.5, 0.5]).verdict == "fail"
    assert small(lambda rng, x: x, matrix=[[0.9, 0.1], [0.1, 0.9]]).verdict == "fail"


def one_chain(rng, x, size=1.0):
    y = x + size * rng.standard_normal(x.shape)
    return y if np.log(rng.random()) < 0.5 * (np.sum(x**2) - np.sum(y**2)) else x


def gibbs(rng, x, spread=0.8):
    x[0] = 0.6 * x[1] + spread * rng.standard_normal()
    x[1] = 0.6 * x[0] + spread * rng.standard_normal()
    return x


def on_sphere(rng, x, axis=None):
    y = x + rng.standard_normal(x.shape)
    return y / np.linalg.norm(y, axis=axis, keepdims=True)


@pytest.mark.parametrize(
    ("step", "target"),
    [
        (one_chain, NORMAL3),
        (partial(one_chain, size=6), NORMAL3),
        (gibbs, PAIR),
        (partial(gibbs, spread=1), PAIR),
        (on_sphere, "sphere(3)"),
        (lambda rng, x: 0.6 * x + 0.8 * rng.standard_normal(), "norm"),
    ],
)
def test_a_kernel_for_one_chain_is_inconclusive_unless_declared(step, target):
    report = check(step, target, n=20_000, steps=4)
    assert report.verdict == "inconclusive" and "vectorized=False" in report.summary


def test_a_kernel_that_cannot_take_many_chains_is_refused():
    with pytest.raises(mcv.InputError, match="vectorized=False"):
        small(lambda rng, x: x if x * rng.normal() > 0 else -x, "norm")
    with pytest.raises(mcv.SubjectError, match="ZeroDivisionError"):
        small(lambda rng, x: 1 // 0, "norm")


def test_a_declared_kernel_is_judged():
    def weather(rng, today):
        return "wet" if rng.random() < {"dry": 0.1, "wet": 0.7}[today] else "dry"

    check(one_chain, NORMAL3, n=5000, steps=4, vectorized=False).assert_passed()
    matrix = [[0.9, 0.1], [0.3, 0.7]]
    small(weather, {"dry": 0.75, "wet": 0.25}, matrix=matrix, vectorized=False).assert_passed()
    assert small(partial(gibbs, spread=1), PAIR, vectorized=False).verdict == "fail"
    assert small(one_chain, NORMAL3, vectorized=True).verdict == "fail"


def stretch(rng, x, power=2):
    """Goodman and Weare's move, in which each half of the chains is moved by the other."""
    for own, others in (halves := np.array_split(x, 2), halves[::-1]):
        z, partner = (1 + rng.random(len(own))) ** 2 / 2, rng.choice(others, len(own))
        y = partner + z[:, None] * (own - partner)
        accepted = np.log(rng.random(len(own))) < power * np.log(z) + (own**2 - y**2).sum(axis=1) / 2
        own[accepted] = y[accepted]
    return x


def test_chains_may_interact_or_share_a_valid_move():
    small(stretch, NORMAL3).assert_passed()
    assert small(partial(stretch, power=3), NORMAL3).verdict == "fail"
    small(lambda rng, x: x @ st.ortho_group.rvs(3, random_state=rng), NORMAL3, strict=True).assert_passed()
    for seed in range(4):
        check(lambda rng, x: rng.permutation(x), start=normals(3), n=10_000, seed=seed).assert_passed()


def named_start(rng, n):
    return {"mu": rng.standard_normal(n), "tau": rng.gamma(2, size=n)}


def test_states_may_be_mappings():
    def alone(rng, state):
        return {"tau": rng.gamma(2), "mu": 0.6 * state["mu"] + 0.8 * rng.normal()}

    check(lambda rng, x: named_start(rng, len(x["mu"])), start=named_start).assert_passed()
    small(alone, {"mu": "norm", "tau": st.gamma(2)}, vectorized=False).assert_passed()
    wrong = small(alone, {"mu": "norm", "tau": st.gamma(3)}, vectorized=False)
    assert wrong.verdict == "fail" and "tau" in failed_features(wrong)
    assert small(lambda rng, x: {"mu": x["mu"]}, start=named_start).verdict == "fail"


@pytest.mark.parametrize(
    ("step", "target"),
    [
        (partial(on_sphere, axis=1), "sphere(3)"),
        (lambda rng, x: x[:, ::-1] * rng.choice([-1, 1], x.shape), "ball(4)"),
        (lambda rng, x: rng.permuted(x, axis=1), "permutations(5)"),
        (lambda rng, x: rng.binomial(x.astype(int), 0.5) + rng.poisson(2, len(x)), st.poisson(4).cdf),
        (lambda rng, x: rng.beta(0.5, 2, len(x)), st.beta(0.5, 2).cdf),
    ],
)
def test_a_sampler_target_is_a_kernel_target(step, target):
    check(step, target, n=20_000, steps=4).assert_passed()


def test_a_density_with_a_hidden_mode_needs_a_start():
    def step(rng, x):
        return np.where(rng.random(len(x)) < 0.5, rng.normal(0, 1, len(x)), rng.normal(1234, 0.001, len(x)))

    with pytest.raises(mcv.InputError, match=r"start=.*too narrow"):
        small(step, lambda x: st.norm.pdf(x) + st.norm.pdf(x, 1234, 0.001))


@pytest.mark.parametrize(("width", "sizes"), [(200, {"steps": 8}), (2000, {"n": 1000, "steps": 2})])
def test_one_wrong_coordinate_fails(width, sizes):
    def step(rng, x):
        y = 0.6 * x + 0.8 * rng.standard_normal(x.shape)
        y[:, 1] += 0.4
        return y

    report = check(step, start=normals(width), **sizes)
    assert report.verdict == "fail" and "coordinate 1" in failed_features(report)


@pytest.mark.slow
@pytest.mark.parametrize(("faulty", "verdict"), [(False, "pass"), (True, "fail")])
def test_the_no_u_turn_sampler(faulty, verdict):
    """stan#2178. Averaged along the paths, the faulty kernel's variance is 3.95 ± 0.005, against 4."""
    covariance = np.array([[1, 1.5], [1.5, 4]])
    precision, target = np.linalg.inv(covariance), st.multivariate_normal([0, 0], covariance)
    assert check(lambda rng, x: nuts.step(rng, x, precision, 0.2, faulty), target).verdict == verdict


def test_composed_kernels():
    counts = tally("kernels", range(12), twins_every=3, quiet=True)
    assert {found for role, found in counts if role == "twin"} == {"fail"}
    assert {found for role, found in counts if role != "twin"} == {"pass"}


@pytest.mark.parametrize(("shift", "verdict"), [(0, "pass"), (1e-7, "inconclusive")])
def test_a_drift_that_crosses_no_level_does_not_pass(shift, verdict):
    def first_coordinate_only(rng, x):
        return np.c_[rng.standard_normal(len(x)), x[:, 1] + shift]

    start = lambda rng, n: rng.standard_normal((n, 2))  # noqa: E731
    assert mcv.check_kernel(first_coordinate_only, start=start, n=1024, steps=1, seed=1).verdict == verdict
