import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from tests.command import mcvalidate

check = partial(mcv.check_kernel, n=20_000, steps=8, seed=1)
NORMAL, FLIP = stats.norm(), [[0.9, 0.1], [0.3, 0.7]]


def relax(rng, x, spread=0.6):
    x *= 0.8
    return x + spread * rng.standard_normal(x.shape)


def flip(rng, x):
    return np.where(rng.random(len(x)) < np.where(x, 0.3, 0.1), 1 - x, x)


def normals(rng, n):
    return rng.standard_normal((n, 3))


def failures(report):
    return {result.check.partition("/")[0] for result in report.results if result.outcome == "fail"}


@pytest.mark.parametrize(
    ("step", "target", "more"),
    [
        (relax, NORMAL, {"reversible": True}),
        (relax, "norm", {}),
        (relax, NORMAL.cdf, {}),
        (relax, lambda x: np.exp(-x * x / 2), {}),
        (relax, stats.Normal(), {}),
        (relax, None, {"start": normals}),
        (relax, stats.matrix_normal(np.zeros((2, 2))), {}),
        (relax, lambda x: np.exp(-x * x / 2), {"start": lambda rng, n: rng.standard_normal(n)}),
        (lambda rng, x: relax(rng, x).astype(np.float32), NORMAL, {}),
        (flip, [0.75, 0.25], {"matrix": FLIP}),
        (flip, None, {"matrix": FLIP}),
        (flip, stats.bernoulli(0.25), {"matrix": FLIP}),
        (lambda rng, x: flip(rng, x) * 1.0, {0: 0.75, 1: 0.25}, {}),
        (
            lambda rng, x: np.where(flip(rng, x == "wet"), "wet", "dry"),
            {"dry": 0.75, "wet": 0.25},
            {"matrix": FLIP},
        ),
        (
            lambda rng, x: rng.permuted(x, axis=1),
            {(0, 1): 0.5, (1, 0): 0.5},
            {"matrix": np.full((2, 2), 0.5)},
        ),
    ],
)
def test_sound_kernels_pass(step, target, more):
    check(step, target, **more).assert_passed()


@pytest.mark.parametrize(
    ("step", "target", "more", "caught_by"),
    [
        (partial(relax, spread=0.7), NORMAL, {}, {"flow", "paths", "law"}),
        (partial(relax, spread=0.7), None, {"start": normals}, {"flow", "paths"}),
        (lambda rng, x: x + 1e-3, NORMAL, {}, {"flow"}),
        (lambda rng, x: x, NORMAL, {}, {"movement"}),
        (lambda rng, x: flip(rng, flip(rng, x)), None, {"matrix": FLIP}, {"transitions"}),
        (lambda rng, x: (x + 0.3) % 1, stats.uniform(), {"reversible": True}, {"detailed-balance"}),
        (lambda rng, x: x + 1, None, {"matrix": FLIP}, {"impossible-values"}),
        (lambda rng, x: x * math.nan, NORMAL, {}, {"impossible-values"}),
        (lambda rng, x: x[:, None], NORMAL, {}, {"impossible-values"}),
        (lambda rng, x: (x, x > 0), NORMAL, {}, {"impossible-values"}),
        (lambda rng, x: None, NORMAL, {}, {"impossible-values"}),
    ],
)
def test_faulty_kernels_fail(step, target, more, caught_by):
    assert failures(check(step, target, **more)) == caught_by


@pytest.mark.parametrize("step", [lambda rng, x: -x, lambda rng, x: np.c_[relax(rng, x[:, :2]), x[:, 2]]])
def test_a_kernel_that_cannot_explore_gets_a_note(step):
    report = check(step, start=normals)
    assert report.verdict == "pass"
    assert [result.check for result in report.results if result.outcome == "note"] == ["movement/conserved"]


def test_the_autocorrelation_time_is_reported():
    report = check(relax, NORMAL)
    data = report.results[-1].data
    assert abs(data["estimate"] - 9) < 4 * data["standard_error"] < 2
    assert any(f"{data['effective_sample_size']:,.0f}" in line for line in report.reading)


@pytest.mark.parametrize(
    ("target", "more", "words"),
    [
        (None, {}, "give a target"),
        (NORMAL.logpdf, {}, "cannot be started.*start="),
        (lambda x, y: np.exp(-x * x - y * y), {}, "cannot be started.*start="),
        (lambda x: x * x, {}, "cannot be started.*start="),
        ({"mu": NORMAL}, {"start": lambda rng, n: {"nu": np.zeros(n)}}, "'mu', which the states lack"),
        (NORMAL, {"start": lambda rng, n: {"mu": np.zeros(n)}}, "a mapping from names to targets"),
        (None, {"start": lambda rng, n: {"mu": np.zeros(n), "nu": 1.0}}, "starting states"),
        ([0.5, 0.6], {}, "sums to 1.1"),
        (None, {"matrix": [[0.5, 0.6], [0.5, 0.5]]}, "not stochastic"),
        ([0.5, 0.25, 0.25], {"matrix": FLIP}, "2 states and the target has 3"),
        (NORMAL, {"matrix": FLIP}, "a matrix needs"),
        (
            stats.norm(1),
            {"start": lambda rng, n: rng.standard_normal(n)},
            "start does not draw from the target",
        ),
        (None, {"start": lambda rng, n: 1.0}, "starting states"),
        (NORMAL, {"steps": 0}, "steps must be"),
    ],
)
def test_bad_arguments(target, more, words):
    with pytest.raises(mcv.InputError, match=words):
        check(relax, target, **more)


def test_ctrl_c_gives_an_interrupted_report():
    def step(rng, x):
        raise KeyboardInterrupt

    assert check(step, NORMAL).interrupted


def test_the_command_gives_the_same_reports_whatever_the_jobs():
    subjects = ["independence-metropolis", "markov-bridge", "fault/simpson-no-h", "entropy"]
    one, two = (mcvalidate("check", *subjects, "--seed", 1, "--jobs", jobs, "--json") for jobs in (1, 2))
    timeless = [[line for line in done.text.splitlines() if '"seconds"' not in line] for done in (one, two)]
    assert one.returncode == two.returncode == 1 and timeless[0] == timeless[1]


def test_the_command_names_an_unstable_queue():
    done = mcvalidate("check", "mm1(arrival_rate=2)")
    assert done.returncode == 2 and "unstable" in done.complaint


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_quantity_of_ones_own_shows_what_no_pair_of_coordinates_does(vectorized):
    def step(rng, x, flawed=True):
        fresh = rng.standard_normal(x.shape)
        if flawed:
            fresh[..., 0] *= np.sign(fresh.prod(axis=-1))
        return fresh

    check = partial(
        mcv.check_kernel,
        start=lambda rng, n: rng.standard_normal((n, 5)),
        n=500,
        steps=1,
        seed=1,
        vectorized=vectorized,
    )
    product = {"the product": lambda x: x.prod(axis=-1)}
    assert check(step).verdict == check(partial(step, flawed=False), quantities=product).verdict == "pass"
    assert "the product" in check(step, quantities=product).summary


@pytest.mark.parametrize(
    ("quantity", "message"),
    [
        (np.sum, "one number for each state"),
        (np.log, "NaN or infinite at a draw of the target"),
        (lambda x: np.sin(x) ** 2 + np.cos(x) ** 2 - 1, "varies only by rounding"),
        (3, "must be a function"),
    ],
)
def test_a_quantity_that_cannot_be_used_is_named(quantity, message):
    with pytest.raises(mcv.InputError, match=message):
        mcv.check_kernel(relax, NORMAL, quantities={"q": quantity})
