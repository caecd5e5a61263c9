import math

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from tests.sweeps import sweep


def walk(rng):
    path = np.r_[0.1 + 0.2, 0.3 + np.cumsum(rng.standard_normal(3))]
    return {"path": path, "end": path[-1], "up": path[-1] > 0.3, "coin": rng.integers(2), "unclaimed": None}


CLAIMS = {
    "means": {"path": [0.3] * 4, "coin": 0.5},
    "sds": {"path": np.sqrt([0, 1, 2, 3]), "coin": 0.5},
    "probabilities": {"up": 0.5},
    "distributions": {"end": stats.norm(0.3, 3**0.5)},
}


def test_each_claimed_number_has_a_row_with_the_naive_estimate():
    seen = []
    report = mcv.check_simulator(lambda rng: seen.append(walk(rng)) or seen[-1], **CLAIMS, n=1000, seed=1)
    seen = seen[8:]  # the first runs find its form, and whether a seed repeats it
    rows, paths = {row["check"]: row for row in report.targets}, np.array([run["path"] for run in seen])
    assert report.verdict == "pass" and len(seen) == 1000
    assert rows["mean/path[2]"]["estimate"] == pytest.approx(paths[:, 2].mean())
    assert rows["mean/path[2]"]["standard_error"] == pytest.approx(stats.sem(paths[:, 2]))
    assert rows["sd/path[3]"]["estimate"] ** 2 == pytest.approx(paths[:, 3].var(ddof=1))
    assert rows["chance/up"]["estimate"] == np.mean(paths[:, 3] > 0.3)


@sweep("runs", sample=60, whole=300)
def test_false_alarms_are_no_more_frequent_than_alpha(runs):
    moments = {key: CLAIMS[key] for key in ("means", "sds", "probabilities")}
    verdicts = [
        mcv.check_simulator(walk, **moments, n=128, seed=seed, alpha=0.2).verdict for seed in range(runs)
    ]
    assert verdicts.count("fail") <= runs / 5 and "inconclusive" not in verdicts


@pytest.mark.parametrize(
    ("claims", "verdict"),
    [
        ({"means": {"end": 0.6}}, "fail"),
        ({"means": {"end": 0.6}, "tolerance": 0.3}, "pass"),
        ({"sds": {"end": 1.3}}, "fail"),
        ({"sds": {"end": 2.4}}, "fail"),
        ({"sds": {"end": 0}}, "fail"),
        ({"sds": {"end": 1.3}, "tolerance": 0.45}, "pass"),
        ({"probabilities": {"up": 0.42}}, "fail"),
        ({"distributions": {"end": "norm(0.6, 3**0.5)"}}, "fail"),
        ({"distributions": {"end": "norm(0.6, 3**0.5)"}, "tolerance": 0.07}, "pass"),
        ({"means": {"end": 0.3}, "n": 50}, "inconclusive"),
    ],
)
def test_verdicts(claims, verdict):
    assert mcv.check_simulator(walk, **{"n": 4000} | claims, seed=1).verdict == verdict


def test_an_event_that_was_never_seen_convicts_nothing():
    def ruin(rng):
        return {"loss": 1e6 * (rng.random() < 1e-7)}

    report = mcv.check_simulator(ruin, means={"loss": 0.1}, sds={"loss": 316.2}, n=1000, seed=1)
    assert report.verdict == "inconclusive" and "too rare" in report.summary


def test_a_buffer_may_be_reused():
    buffer = np.zeros(2)
    report = mcv.check_simulator(lambda rng: {"u": rng.random(out=buffer)}, sds={"u": [12**-0.5] * 2}, seed=1)
    assert report.verdict == "pass"


@pytest.mark.parametrize(
    "output", [lambda rng: math.nan, lambda rng: math.inf, lambda rng: [0.0] * rng.integers(1, 3)]
)
def test_impossible_output_fails(output):
    report = mcv.check_simulator(lambda rng: {"x": output(rng)}, means={"x": 0}, seed=1)
    assert [result.origin.check for result in report.results if result.outcome == "fail"] == [
        "impossible-values"
    ]


@pytest.mark.parametrize(
    ("run", "claims", "message"),
    [
        (walk, {}, "nothing is claimed"),
        (walk, {"means": {"ends": 0}}, "returned no 'ends'. Did you mean 'end'"),
        (
            walk,
            {"means": {"path": [0, 0]}},
            r"'path' has shape \(4,\), and its entry in means has shape \(2,\)",
        ),
        (walk, {"means": [0]}, "means must map"),
        (walk, {"means": {"end": math.nan}}, r"means\['end'\] must not hold NaN"),
        (walk, {"sds": {"end": -1}}, r"sds\['end'\] must be from 0"),
        (walk, {"probabilities": {"up": 1.5}}, r"probabilities\['up'\] must be from 0 to 1"),
        (walk, {"probabilities": {"end": 0.5}}, "'end' must be true or false"),
        (walk, {"means": {"end": 0}, "tolerance": -1}, "tolerance must be at least 0"),
        (walk, {"means": {"end": 0}, "n": 0}, "n must be a whole number"),
        (walk, {"distributions": {"end": "nrom"}}, "no target named 'nrom'"),
        (lambda rng: {"x": "a"}, {"means": {"x": 0}}, "'x' must be numbers"),
        (lambda rng: rng.random(), {"means": {"x": 0.5}}, "must return a mapping"),
        (3, {"means": {"x": 0.5}}, "must be a function"),
    ],
)
def test_a_claim_that_makes_no_sense_is_named(run, claims, message):
    with pytest.raises(mcv.InputError, match=message):
        mcv.check_simulator(run, **{"n": 200} | claims)


TIMES = np.arange(4.0)


@pytest.mark.parametrize(
    ("claims", "verdict"),
    [
        ({"distributions": {"path": stats.norm(0.3, TIMES**0.5)}}, "pass"),
        ({"distributions": {"path": stats.norm(0.3, TIMES)}}, "fail"),
        ({"distributions": {"path": [None, "norm(0.3)", None, "norm(0.3, 3**0.5)"]}}, "pass"),
        ({"distributions": {"path": "norm(0.3)"}}, "fail"),
        ({"means": {"path": 0.3 + TIMES / 3}, "tolerance": {"path": TIMES / 3}}, "pass"),
        ({"means": {"path": 0.3 + TIMES / 3, "coin": 0.5}, "tolerance": {"coin": 1}}, "fail"),
    ],
)
def test_each_entry_of_a_time_course_may_have_a_distribution_and_a_tolerance(claims, verdict):
    assert mcv.check_simulator(walk, **claims, n=1000, seed=1).verdict == verdict


@pytest.mark.parametrize(
    ("tolerance", "message"),
    [
        ({"end": 1}, "nothing is claimed"),
        ({"path": -1}, "at least 0"),
        ({"path": [1, 1]}, "shape of that output"),
    ],
)
def test_a_tolerance_that_makes_no_sense_is_named(tolerance, message):
    with pytest.raises(mcv.InputError, match=message):
        mcv.check_simulator(walk, {"path": [0.3] * 4}, tolerance=tolerance, n=100)


def test_a_fixed_output_in_single_precision_passes():
    assert mcv.check_simulator(lambda rng: {"x": np.float32(0.1)}, {"x": 0.1}, n=100).verdict == "pass"
