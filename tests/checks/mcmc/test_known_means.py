import numpy as np
import pytest
from scipy import special, stats

import mcvalidate as mcv
from mcvalidate.api.subjects import check_named
from mcvalidate.subjects.sound.inference import autoregression

SHAPE, RHO = (4, 4000), 0.5
ERROR = ((1 + RHO) / (1 - RHO) / 16_000) ** 0.5  # of the mean of such an autoregression


def normal(seed):
    return autoregression(np.random.default_rng(seed), SHAPE, RHO)


def check(draws, means, **more):
    return mcv.check_chains(draws, means=means, seed=1, **more)


X, PAIR = normal(0), np.stack([normal(1), 5 + normal(2)], axis=-1)


def test_the_row_is_of_the_unclipped_draws_in_their_units():
    draws = 1e9 + 60 * X
    (row,) = (row for row in check({"e": draws}, {"e": 1e9}).targets if row["check"] == "known-mean/e")
    assert row["estimate"] == pytest.approx(draws.mean(), abs=1e-4)
    assert row["standard_error"] == pytest.approx(60 * ERROR, rel=0.2)


@pytest.mark.parametrize(
    ("draws", "means", "more", "verdict"),
    [
        (X, 0, {}, "pass"),
        (X, 0.3, {}, "fail"),
        (X, X.mean() + 6.5 * ERROR, {}, "inconclusive"),
        (X[:, :50], 0, {}, "inconclusive"),
        (X, "<= 0.3", {}, "pass"),
        (X, ">= 0.3", {}, "fail"),
        (X, "0.3 +- 0.1", {}, "pass"),
        (X, "1 +- 0.01", {}, "fail"),
        (100 * X, 30, {"tolerance": 30}, "pass"),
        (X + 10, 10.5, {"tolerance": "5%"}, "pass"),
        (X + 10, 10.5, {"tolerance": "1%"}, "fail"),
        (X + 10, 10, {"detect": "2%"}, "pass"),
        (X + 10, 10, {"detect": "0.5%"}, "inconclusive"),
        ({"v": PAIR}, {"v": [0, 5]}, {}, "pass"),
        ({"v": PAIR[0]}, {"v": [0, 5]}, {}, "pass"),
        ({"v": PAIR}, {"v": 0}, {}, "fail"),
        ({"v": PAIR}, {"v[1]": 5}, {}, "pass"),
        ({"v": PAIR}, {"v": [0, 6]}, {"tolerance": {"v": [0, 1]}}, "pass"),
        ({"v": PAIR}, {"v": [1, 5]}, {"tolerance": {"v": [0, 1]}}, "fail"),
        ({"v": PAIR}, {"v": [0, 5]}, {"detect": {"v": [1, 0.01]}}, "inconclusive"),
        ({"x": X, "c": 0 * X + 0.1}, {"c": 0.1}, {}, "pass"),
        ({"x": X, "c": 0 * X}, {"c": 1e-6}, {}, "inconclusive"),
        (X > 0, 0.5, {}, "pass"),
        (60 * np.exp(X), np.exp(0.5), {}, "fail"),
        (np.exp(X) / 60, np.exp(0.5), {}, "fail"),
    ],
)
def test_verdicts(draws, means, more, verdict):
    assert check(draws, means, **more).verdict == verdict


@pytest.mark.parametrize(
    ("means", "more", "words"),
    [
        ({"w": 0}, {}, "which the draws lack"),
        ({"v": [0, 1, 2]}, {}, "shape"),
        ({"v": "about 3"}, {}, "cannot read"),
        ({"v": np.nan}, {}, "means"),
        ({"v": 0}, {"tolerance": {"w": 1}}, "of which nothing is claimed"),
        ({"v": 0}, {"tolerance": 2, "target": "norm"}, "below 1"),
        ({"v": 0}, {"detect": "1%"}, "the target of v is 0"),
        ({"v": 0}, {"detect": 1, "tolerance": 1}, "larger than the tolerance"),
    ],
)
def test_refusals(means, more, words):
    with pytest.raises(mcv.InputError, match=words):
        check({"v": PAIR}, means, **more)


@pytest.mark.parametrize("dist", [stats.lognorm(3), stats.pareto(1.1)])
def test_a_heavy_tail_is_no_failure(dist):
    reports = [check(dist.ppf(special.ndtr(normal(seed))), dist.mean(), alpha=0.05) for seed in range(20)]
    assert {report.verdict for report in reports} == {"pass", "inconclusive"}


def test_an_error_of_the_stated_size_does_not_pass():
    bound = check(X, 0).detectable[0]
    assert bound["check"] == "known-mean" and bound["error"] <= 12 * ERROR
    assert "pass" not in {
        check(normal(seed) + (-1) ** seed * bound["error"], 0).verdict for seed in range(20)
    }


def test_the_flag_takes_text(tmp_path):
    np.savez(path := str(tmp_path / "draws.npz"), energy=X - 1.2)
    reports = [
        check_named([path], "chains", means=means)[0] for means in ("{energy: -6/5}", "{energy: '>= 0'}")
    ]
    assert [report.verdict for report in reports] == ["pass", "fail"]
