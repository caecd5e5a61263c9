import math
from functools import partial

import numpy as np
import pytest
from scipy import integrate

import mcvalidate as mcv
from mcvalidate import InputError
from mcvalidate.core import registry
from mcvalidate.subjects.estimators.intervals import critical_value
from mcvalidate.subjects.integrators import cases, quasi, sampling, weighted
from mcvalidate.subjects.integrators.genz import FAMILIES, Genz
from mcvalidate.subjects.registration import VARIANCE, bump
from tests.subjects.answers import ANSWERS, close


def registered(name, index=0):
    return registry.get("integrator", name).factory()[index]


def variance_of(estimate, n=10**6):
    return n * (estimate(np.random.default_rng(1), n).half_width / critical_value(0.95)) ** 2


@pytest.mark.parametrize(
    ("key", "name", "index"),
    [
        ("mc-crude", "mean-value", 0),
        ("mc-hit-or-miss", "hit-or-miss", 0),
        ("mc-antithetic", "antithetic", 0),
        ("mc-control-u", "control-variate", 0),
        ("mc-control-exp(-5u)", "control-variate", 1),
        ("mc-importance-exp2", "importance", 0),
        ("mc-importance-exp5", "importance", 1),
        ("mc-importance-gamma", "importance", 2),
    ],
)
def test_known_variances(key, name, index):
    known, case = ANSWERS[key], registered(name, index)
    assert [case.truth, case.variance, case.cost] == close(
        [known["mean"], known["variance"], known["evaluations_per_draw"]]
    )
    assert VARIANCE / case.variance / case.cost == close(known["gain_over_crude_per_evaluation"])
    assert variance_of(case.estimate) == close(known["variance"], rel=0.03)


@pytest.mark.parametrize(
    ("key", "control"), [("mc-control-u", lambda x: x), ("mc-control-exp(-5u)", lambda x: np.exp(-5 * x))]
)
def test_known_controls(key, control):
    known, (arguments, left) = ANSWERS[key], cases.best_control(control)
    assert [arguments["beta"], arguments["control_integral"]] == close([known["b"], known["control_mean"]])
    assert 1 - left / VARIANCE == close(known["correlation"] ** 2)
    wrong_sign = partial(sampling.control_variate, **arguments | {"beta": -known["b"]})
    assert variance_of(wrong_sign) == close(known["wrong_sign_variance"], rel=0.01)
    centred = arguments | {"control": lambda x: control(x) - control(x).mean(), "control_integral": 0}
    rng = np.random.default_rng
    assert sampling.control_variate(rng(1), 99, **centred).value == close(
        sampling.mean_value(rng(1), 99, bump, 0, 1).value
    )
    assert close(known["wrong_sample_mean_centring_variance"]) == VARIANCE


def test_known_darts_and_pairs():
    known, darts, disc = ANSWERS["pi-hit-or-miss"], ANSWERS["mc-hit-or-miss"], registered("hit-or-miss", 1)
    assert disc.variance == close(known["variance"])
    for n, value in known["grid"].items():
        assert quasi.centre_grid(int(n), cases.in_ball, [-1, -1], [1, 1]) == value
        assert math.sqrt(disc.variance / int(n)) == close(known["standard_error"][n])
    curve = registered("hit-or-miss")
    height = curve.estimate.keywords["height"]
    assert [height, curve.truth / height] == close([darts["height"], darts["hit_probability"]])
    assert 2 * registered("antithetic").variance / VARIANCE - 1 == close(
        ANSWERS["mc-antithetic"]["correlation"]
    )


def test_known_quasi_random_points():
    known = ANSWERS["halton"]
    assert quasi.halton_points(7, 2) == close(np.c_[known["base2"], known["base3"]])
    for n, value in known["estimate"].items():
        assert quasi.halton(int(n), bump, 0, 1) == close(value)
    assert quasi.sobol_points(4, 2).tolist() == [[0, 0], [0.5, 0.5], [0.75, 0.25], [0.25, 0.75]]


@pytest.mark.parametrize("family", FAMILIES)
def test_genz_integrals_against_cubature(family):
    f = Genz(family, [1.5, 3, 0.7], [0.3, 0.8, 0.55])
    pieces = [np.where(side, [f.shift, [1] * 3], [[0] * 3, f.shift]) for side in np.ndindex(2, 2, 2)]
    assert f.integral == close(sum(integrate.cubature(f, *corners).estimate for corners in pieces), rel=1e-7)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize(
    "method",
    [
        sampling.mean_value,
        sampling.antithetic,
        sampling.stratified,
        sampling.jittered_grid,
        partial(sampling.hit_or_miss, height=1),
        weighted.delaunay,
        weighted.voronoi,
        quasi.randomised_halton,
        quasi.randomised_sobol,
    ],
)
def test_any_box_in_any_dimension(method, dimension):
    low, high = np.array([-1, 0.5, 2])[:dimension], np.array([1, 1, 5])[:dimension]
    f, runs = (
        Genz("gaussian", np.ones(dimension), np.full(dimension, 0.4)),
        1 if method is weighted.voronoi else 20,
    )
    rng = np.random.default_rng(1)
    values = [
        np.ravel(method(rng, 400, lambda x: f((x - low) / (high - low)), low, high))[0] for _ in range(runs)
    ]
    assert np.mean(values) == close(
        f.integral * np.prod(high - low), rel=0.08 if method is weighted.delaunay else 0.02
    )


def test_voronoi_cells_are_the_shares_of_nearest_points():
    rng = np.random.default_rng(1)
    points, darts = rng.random((12, 3)), rng.random((200_000, 3))
    nearest = np.square(darts[:, None] - points).sum(axis=2).argmin(axis=1)
    assert weighted.cell_volumes(points).sum() == close(1)
    assert weighted.cell_volumes(points) == close(np.bincount(nearest) / len(darts), abs=0.003)


@pytest.mark.parametrize(("generator", "verdict"), [("randu", "fail"), ("pcg64", "pass")])
def test_a_bad_generator_gets_the_volume_of_a_ball_wrong(generator, verdict):
    assert mcv.check("ball-volume", seed=1, generator=generator, n=4096).verdict == verdict


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rng: sampling.mean_value(rng, 10, bump, 1, 0), "low below high"),
        (lambda rng: sampling.mean_value(rng, 10, bump, [0, 0], [1, 1]), "one value for each"),
        (lambda rng: sampling.mean_value(rng, 10, lambda x: x * math.nan, 0, 1), "NaN"),
        (lambda rng: sampling.hit_or_miss(rng, 100, bump, 0, 1, 0.01), "between 0 and the height"),
        (
            lambda rng: sampling.importance(rng, 9, bump, lambda r, n: r.random(n), np.zeros_like),
            "density is 0",
        ),
        (lambda rng: Genz("gauss", [1], [0.5]), "Did you mean 'gaussian'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(np.random.default_rng(1))
