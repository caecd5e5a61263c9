import re

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import mcvalidate as mcv
from mcvalidate.api.subjects import check_named
from mcvalidate.subjects.sound.inference import autoregression
from tests.outcomes import checks_with

X, Y = autoregression(np.random.default_rng(1), (2, 4, 4000), 0.5)
COVARIANCE = [[1, 0.6], [0.6, 1]]
PAIR, APART = np.stack([X, 0.6 * X + 0.8 * Y], axis=-1), np.stack([X, Y], axis=-1)
EXACT = np.random.default_rng(2).multivariate_normal([0, 0], COVARIANCE, 10_000)
COUNTS = stats.poisson(3).ppf(special.ndtr([X, Y]))
STEP = np.arange(4000)


@pytest.mark.parametrize(
    ("draws", "known", "verdict"),
    [
        (PAIR, {"target": stats.multivariate_normal([0, 0], COVARIANCE)}, "pass"),
        (PAIR[0], {"target": stats.multivariate_normal([0, 0], COVARIANCE)}, "pass"),
        (APART, {"target": stats.multivariate_normal([0, 0], COVARIANCE)}, "fail"),
        (PAIR, {"reference": EXACT, "target": "norm"}, "pass"),
        (APART, {"reference": EXACT}, "fail"),
        (APART * [1, 2], {"target": [None, "norm(0, 2)"]}, "pass"),
        (APART * [1, 2], {"target": stats.norm(0, [1, 2.5])}, "fail"),
        ({"a": X, "b": np.exp(Y), "c": 0 * X}, {"target": {"b": "lognorm(1)"}}, "pass"),
        ({"v": APART}, {"target": {"v[1]": "norm(0.2)"}}, "fail"),
        ([{"a": X[0]}, {"a": X[1, :3000]}], {"target": lambda x: np.exp(-x * x / 2)}, "pass"),
        (pd.DataFrame({"chain": np.repeat(range(4), 4000), "a": X.ravel()}), {"target": "norm"}, "pass"),
        (X > 0, {"target": [0.5, 0.5]}, "pass"),
        (X > 0.2, {"reference": Y > 0}, "fail"),
        (COUNTS[0], {"target": "poisson(3)"}, "pass"),
        (COUNTS[0] / 10, {"reference": (COUNTS[1] / 10).astype(np.float32)}, "pass"),
        ((1000 + X / 100).astype(np.float32), {"target": "norm(1000, 0.01)"}, "pass"),
        (1.2 * X, {"target": "norm", "tolerance": 0.045}, "pass"),
        (1.2 * X, {"target": "norm", "tolerance": "4.5%"}, "pass"),
        ({"a": 1.2 * X, "b": Y}, {"reference": {"a": Y, "b": X}, "tolerance": {"a": 0.045}}, "pass"),
        ({"a": 1.3 * X, "b": Y}, {"reference": {"a": Y, "b": X}, "tolerance": {"b": 0.001}}, "fail"),
        ({"a": X, "b": Y}, {"reference": {"a": Y}}, "inconclusive"),
        ({"a": X + 1, "b": Y}, {"reference": {"a": Y}}, "fail"),
        ({"a": X, "lp__": Y}, {"reference": {"a": Y, "c": X}}, "pass"),
        ({"a": X, "b": Y}, {"reference": {"a": Y}, "target": {"b": "norm"}}, "pass"),
        ({"a": X, "v": APART}, {"reference": {"a": Y}, "target": {"v[0]": "norm"}}, "inconclusive"),
        (np.where(STEP == 7, np.nan, X), {}, "fail"),
    ],
)
def test_verdicts(draws, known, verdict):
    assert mcv.check_chains(draws, **known, seed=1).verdict == verdict


@pytest.mark.parametrize(
    ("draws", "known", "check", "term"),
    [
        (X[0, :3], {}, "convergence/length", "too short"),
        (0 * X, {"target": "norm"}, "convergence/length", "stuck"),
        (0 * X + np.c_[:4], {}, "convergence/length", "mix"),
        (X + 20 * (STEP < 5), {"target": "norm"}, "extremes/x", "warming up"),
        (X + np.c_[[0, 0, 0, 0.35]], {}, "agreement/x", "mix slowly"),
        (X, {"reference": Y[:, :30]}, "convergence/reference", "reference"),
        (EXACT, {}, "convergence/length", "swapaxes"),
    ],
)
def test_what_cannot_be_known_is_inconclusive(draws, known, check, term):
    report = mcv.check_chains(draws, **known, seed=1)
    assert (report.verdict, checks_with("skipped", report)[0]) == ("inconclusive", check)
    assert term in report.summary


def test_the_length_that_is_advised_is_enough():
    draws = autoregression(np.random.default_rng(1), (4, 20_000), 0.9)
    advice = re.search(r"([\d,]+) steps in each chain", mcv.check_chains(draws[:, :1000]).summary)
    assert mcv.check_chains(draws[:, : int(advice[1].replace(",", ""))], "norm", seed=1).verdict == "pass"


@pytest.mark.parametrize(
    ("draws", "known", "message"),
    [
        (None, {}, "must be numbers"),
        ([], {}, "no numbers"),
        ("missing.csv", {}, "no file"),
        (APART.swapaxes(0, 1), {}, "swapaxes"),
        ({"a": X, "b": Y[:2]}, {}, "chains and steps"),
        ({"mu": X}, {"target": {"nu": "norm"}}, "Did you mean 'mu'"),
        ({"a": X, "b": Y}, {"target": "norm"}, "several names"),
        (APART, {"target": "sphere(3)"}, "does not fit"),
        (APART, {"target": ["norm"] * 3}, "a list of 3"),
        ({"a": X}, {"reference": {"b": Y}}, "share no name"),
        (X, {"reference": APART}, "in the reference"),
        (X, {"reference": Y * np.nan}, "the reference is at fault"),
        (X, {"tolerance": 2}, "tolerance must be"),
    ],
)
def test_bad_input_is_named(draws, known, message):
    with pytest.raises(mcv.InputError, match=message):
        mcv.check_chains(draws, **known)


def test_check_sampler_points_here_for_a_chain_alone():
    def points(draws):
        return "check_chains" in str(mcv.check_sampler(draws, "norm", seed=1))

    assert points(X[0]) and not points(1.2 * EXACT[:, 0]) and not points(np.sort(EXACT[:, 0]))


@pytest.fixture
def stan_files(tmp_path):
    """A 2 by 2 matrix in Stan's order of columns, after 10 saved steps of warm-up."""
    for chain in range(2):
        lines = [
            "# method = sample (Default)",
            "#   num_warmup = 20",
            "#   save_warmup = true",
            "#   thin = 2",
        ]
        lines += [
            "lp__,divergent__,mu,m.1.1,m.2.1,m.1.2,m.2.2",
            *["0,1,99,99,99,99,99"] * 10,
            "# Adaptation terminated",
        ]
        for step, (x, y) in enumerate(APART[chain, :1500]):
            lines.append(f"nan,{int(step == 5)},{x:.6g},1,{y + 5:.6g},{y:.6g},1")
        (tmp_path / f"out_{chain}.csv").write_text("\n".join([*lines, "", "#  Elapsed Time: 0.1 seconds"]))
    return sorted(tmp_path.iterdir())


def test_stans_files(stan_files):
    report = mcv.check_chains(stan_files, {"mu": "norm", "m[1, 0]": "norm(5)", "m[0, 1]": "norm"}, seed=1)
    assert report.verdict == "pass"
    assert report.provenance["consumed"] == 2 * 1500
    for term in "2 chains", "10 saved", "2 of the steps as divergent", "m[0, 0], m[1, 1]":
        assert term in " ".join(report.reading)
    stan_files[0].write_text(stan_files[0].read_text().rpartition(",1\n")[0])
    with pytest.raises(mcv.InputError, match=r"cannot read the draws in .*out_0"):
        mcv.check_chains(stan_files)


def test_files_are_one_subject_on_the_command_line_and_in_a_suite(stan_files, tmp_path):
    np.savez(tmp_path / "exact.npz", mu=EXACT[:, 0])
    (tmp_path / "suite.toml").write_text(
        '[[subjects]]\nsubject = "out_*.csv"\nkind = "chains"\n'
        'reference = "exact.npz"\ntarget = {mu = "norm"}'
    )
    (flagged,) = check_named(list(map(str, stan_files)), "chains", target='{mu: "norm(1)"}')
    (listed,) = check_named([str(tmp_path / "suite.toml")], None, seed=1)
    assert (flagged.verdict, listed.verdict) == ("fail", "inconclusive") and "lacks m," in listed.summary
    assert "2 chains" in flagged.reading[0] and flagged.reading[0] == listed.reading[0]
