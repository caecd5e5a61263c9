import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.core import registry
from mcvalidate.plugin import register_posterior
from mcvalidate.subjects.sound.inference import autoregression
from tests.engine.test_slow_subjects import interrupted_after
from tests.outcomes import checks_with, headline


def prior(rng):
    return rng.standard_normal()


def simulate(rng, theta):
    return rng.normal(theta, 1, 3)


def exact(rng, data, k):
    return rng.normal(data.sum() / 4, 0.5, k)


def check(fit=exact, **options):
    return mcv.check_posterior(
        **{"prior": prior, "simulate": simulate, "n": 300, "seed": 1} | options, fit=fit
    )


@pytest.mark.parametrize(
    ("fit", "name", "sign", "term"),
    [
        (lambda rng, data, k: exact(rng, data, k) + 0.5, "bias", -1, "biased up"),
        (lambda rng, data, k: exact(rng, data, k) - 2, "bias", 1, "biased down"),
        (lambda rng, data, k: rng.normal(data.sum() / 4, 1, k), "width", -1, "too wide"),
        (lambda rng, data, k: np.full(k, data.sum() / 4), "width", 1, "too narrow"),
        (lambda rng, data, k: rng.normal(data.mean(), 3**-0.5, k), "shrinkage", -1, "too little"),
    ],
)
def test_the_fault_is_named_and_no_other(fit, name, sign, term):
    first = headline(report := check(fit))
    assert (first.check, np.sign(first.statistic)) == (f"{name}/theta", sign) and term in first.detail
    for item in report.results:
        if item.outcome == "fail" and item is not first and "shape" not in item.detail:
            assert (item.data["explained_by"], item.cause) == (name, first.cause) and term in item.detail


def test_mappings_vectors_and_ties():
    values = np.array([0.1, 0.2, 0.7])

    def fit(rng, seen, k, trust=0.8):
        which = np.where(rng.random(k) < trust, seen, rng.integers(3, size=k))
        return {
            "index": which.astype(float),
            "value": values[which].astype(np.float32),
            "free": rng.random((k, 2)),
            "lp": None,
        }

    def prior(rng):
        index = rng.integers(3)
        return {"index": index, "value": values[index], "free": rng.random(2)}

    model = {
        "prior": prior,
        "simulate": lambda rng, theta: theta["index"] if rng.random() < 0.8 else rng.integers(3),
        "log_likelihood": lambda theta, seen: np.log(np.eye(3)[seen] * 0.8 + 0.2 / 3)[theta["index"]],
        "n": 200,
    }
    report = check(fit, **model)
    assert report.verdict == "pass" and "bias/free[1]" in {item.check for item in report.results}
    first = headline(check(lambda rng, seen, k: fit(rng, seen, k, trust=0), **model))
    assert first.check == "likelihood" and "ignores" in first.detail


def test_only_a_quantity_of_the_data_catches_a_fit_that_ignores_them():
    def blind(rng, data, k):
        return rng.standard_normal(k)

    report = check(blind)
    assert report.verdict == "pass"
    assert [item.check for item in report.results if item.outcome == "note"] == ["fits/uninformed"]
    report = check(blind, quantities={"miss": lambda theta, data: abs(data[:2] - theta)})
    assert headline(report).check.startswith("bias/miss[")


def test_a_slow_chain_is_asked_for_more_draws_or_is_inconclusive():
    def slow(rng, data, k):
        return data.sum() / 4 + autoregression(rng, (k,), 0.99) / 2

    report = check(slow, n=100)
    assert report.verdict == "pass"
    assert next(item for item in report.results if item.check == "fits").data["draws"] > 256
    report = check(slow, n=100, draws=31)
    assert (report.verdict, checks_with("skipped", report)[0]) == ("inconclusive", "fits/length")
    assert "draws=" in report.summary


def test_a_fit_may_change_its_data_and_one_with_a_fixed_seed_cannot_fail():
    def destructive(rng, data, k):
        data /= 4
        return rng.normal(data.sum(), 0.5, k)

    assert check(destructive).verdict == "pass"
    report = check(lambda rng, data, k: exact(np.random.default_rng(1), data, k) + 1)
    assert report.verdict == "inconclusive" and "rng" in report.summary


def test_jobs_and_ctrl_c():
    model = {
        "prior": lambda rng: rng.random(),
        "simulate": lambda rng, theta: None,
        "fit": lambda rng, data, k: rng.random(k),
    }
    assert check(**model, n=100, jobs=2) == check(**model, n=100)
    report = check(interrupted_after(300, lambda rng, data, k: exact(rng, data, k) + 2))
    assert (report.verdict, report.interrupted) == ("fail", True)


def test_impossible_draws_fail():
    assert headline(check(lambda rng, data, k: np.full(k, np.nan))).check == "impossible-values/nan"
    report = check(prior=lambda rng: rng.random(), log_likelihood=lambda theta, data: np.log(theta))
    assert headline(report).check == "impossible-values/support"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fit": lambda rng, data, k: np.zeros((2, k))}, r"shape \(2, 256\), where \(k,\) is needed"),
        ({"fit": lambda rng, data, k: np.zeros(5)}, "must return k draws"),
        ({"fit": lambda rng, data, k: {"theta": np.zeros(k)}}, "returned a mapping"),
        ({"prior": lambda rng: {"mu": 0.0}, "simulate": lambda rng, theta: np.ones(3)}, "the fit must too"),
        ({"prior": lambda rng: "a"}, "must give numbers"),
        ({"prior": lambda rng: np.zeros(rng.integers(1, 3))}, "shapes must not change"),
        ({"simulate": None}, "simulate must be a function"),
        ({"log_likelihood": lambda theta, data: np.nan}, "NaN at the parameter that made the data"),
        ({"quantities": {"theta": max}}, "a name that no parameter has"),
        ({"quantities": [max]}, "quantities must map names"),
        ({"draws": 10}, "draws must be a whole number of at least 31"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(mcv.InputError, match=message):
        check(**options)


def test_by_name_and_as_a_plugin(monkeypatch):
    monkeypatch.setattr(registry, "_entries", dict(registry._entries))
    register_posterior("acme/normal", prior=prior, simulate=simulate)(exact)
    assert mcv.check("acme/normal", n=100, seed=1).verdict == "pass"
    model = {"prior": f"{__name__}:prior", "simulate": f"{__name__}:simulate"}
    assert mcv.check(f"{__name__}:exact", kind="posterior", **model, n=100, seed=1).verdict == "pass"
