"""A pass is earned: doubt is settled by more data, and `detect` and `seconds` size the run."""

import json
import math
import re

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.core.earned import beyond_textbook
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.families.sampler.checks.moments import Moments
from mcvalidate.runtime import growth, progress

Z_TEST = (stats.norm.isf(1e-6 / 2) + stats.norm.isf(0.01)) ** 2  # its draws, for a shift of one deviation


class Counted:
    """A vectorised simulator or a sampler, which counts its draws."""

    def __init__(self, draw, name=None):
        self.draw, self.name, self.draws = draw, name, 0

    def __call__(self, rng, n):
        self.draws += n
        return {self.name: self.draw(rng, n)} if self.name else self.draw(rng, n)


def coin(heads):
    return Counted(lambda rng, n: (rng.random(n) < heads).astype(int))


def normal(mean=0.0):
    return Counted(lambda rng, n: rng.normal(mean, 1, n), "x")


def sold_insurance(rng, n):
    return {"x": rng.uniform(0, 2, n) - 2000 * (rng.random(n) < 1 / 2000)}


def advised(report):
    return int(re.search(r"needs about (?:n = )?([\d,]*\d)", report.summary)[1].replace(",", ""))


@pytest.fixture
def clock(monkeypatch):
    """Time passes only when a subject says so."""

    class Clock:
        now = 0.0

        def perf_counter(self):
            return self.now

        def taking(self, seconds, draw):
            def timed(rng, n):
                self.now += seconds * n
                return draw(rng, n)

            return timed

    monkeypatch.setattr(growth, "time", fake := Clock())
    monkeypatch.setattr(progress, "time", fake)
    return fake


@pytest.mark.parametrize(
    ("row", "critical"),
    [
        ({}, stats.norm.isf(0.005)),
        ({"tries": 100}, stats.norm.isf(0.00005)),
        ({"degrees_of_freedom": 7}, stats.t.isf(0.005, 7)),
        ({"tolerance": 3}, 1.5 + stats.norm.isf(0.005)),
    ],
)
def test_the_textbook_test(row, critical):
    for factor in (0.99, 1.01, -1.01):
        found = beyond_textbook([Comparison("x", 5 + 2 * factor * critical, 2, 5, **row)], 0.01)
        assert (found is not None) == (abs(factor) > 1)
    assert not beyond_textbook([Comparison("x", -100, 1, 0, "at most", **row)], 0.01)


def test_a_row_beyond_the_textbook_test_is_no_pass_whatever_its_check_says(monkeypatch):
    lenient = Evidence(log_p=0.0, detail="it looks fine", comparisons=[Comparison("the thing", 9, 1, 0)])
    monkeypatch.setattr(Moments, "evidence", lambda self, sample: [lenient])
    report = mcv.check_sampler(stats.norm(), "norm", n=100, seed=1)
    assert report.verdict == "inconclusive" and report.provenance["consumed"] == 1600
    assert report.targets[-1]["outcome"] == "skipped" and not report.detectable


def test_a_wrong_unit_fails_on_sixteen_times_the_runs_and_says_what_that_assumes():
    report = mcv.check_simulator(lambda rng: {"x": 60 * rng.lognormal()}, {"x": 1.6487}, n=200, seed=1)
    assert report.verdict == "fail" and report.provenance["consumed"] == 3200
    assert "1 in 230" in report.summary


def test_bounds_convict_without_more_runs():
    run = Counted(lambda rng, n: 60 * rng.lognormal(size=n), "x")
    report = mcv.check_simulator(run, {"x": 1.6487}, n=200, bounds={"x": (0, None)}, seed=1)
    assert report.verdict == "fail" and run.draws < 250 and "rare" not in report.summary


def test_more_runs_meet_a_rare_outcome_that_the_first_missed():
    reports = [mcv.check_simulator(sold_insurance, {"x": 0}, n=1000, seed=seed) for seed in range(30)]
    assert {report.verdict for report in reports} == {"pass"}
    assert {report.provenance["consumed"] for report in reports} == {1000, 4000, 16_000}


def test_saved_runs_that_may_lack_a_rare_outcome_neither_pass_nor_fail():
    values = np.random.default_rng(1).uniform(0, 2, 200_000)
    verdicts = [mcv.check_simulator({"x": values[:n]}, {"x": 0}).verdict for n in (1000, 200_000)]
    assert verdicts == ["inconclusive", "fail"]


@pytest.mark.parametrize(
    "claim", [{"probabilities": {"x": 0.1}}, {"means": {"x": 0.1}, "bounds": {"x": (0, 1)}}]
)
def test_an_exact_test_that_has_failed_stops_the_run(claim):
    calls = []
    report = mcv.check_simulator(
        lambda rng: {"x": calls.append(1) or rng.random() < 0.9}, **claim, n=10**6, seed=1
    )
    assert report.verdict == "fail" and len(calls) < 300


def test_the_interim_analyses_and_redraws_spend_no_more_than_alpha():
    def fails(seed):
        return (
            mcv.check_simulator(run, probabilities={"x": 0.3}, n=1024, alpha=0.1, seed=seed).verdict == "fail"
        )

    def run(rng, n):
        return {"x": rng.random(n) < 0.3}

    assert stats.binom.sf(sum(map(fails, range(100))) - 1, 100, 0.1) > 0.01


@pytest.mark.parametrize("detect", [0.1, 0.01])
def test_detect_takes_little_more_than_a_z_test(detect):
    run, heads = normal(), coin(0.5)
    for report in (
        mcv.check_simulator(run, {"x": 0}, detect=detect, seed=1),
        mcv.check_sampler(heads, [0.5, 0.5], detect=detect / 2, seed=1),
    ):
        assert report.verdict == "pass" and report.detectable[0]["error"] <= detect
    assert all(1 < own.draws / (Z_TEST / detect**2) < 2.5 for own in (run, heads))


@pytest.mark.parametrize("seed", range(3))
def test_an_error_of_the_size_that_was_asked_does_not_pass(seed):
    assert mcv.check_simulator(normal(10.1), {"x": 10}, detect="1%", seed=seed).verdict == "fail"
    assert mcv.check_sampler(coin(0.51), [0.5, 0.5], detect="1%", seed=seed).verdict == "fail"
    assert mcv.compare_samplers(coin(0.04), coin(0.02), detect=0.02, seed=seed).verdict == "fail"


def test_a_gross_error_is_found_long_before_the_size_that_detect_needs():
    heads = coin(0.6)
    assert mcv.check_sampler(heads, [0.5, 0.5], detect=1e-4, seed=1).verdict == "fail" and heads.draws < 10**4


def test_too_small_a_sample_is_inconclusive_and_the_size_that_it_names_does():
    def checks():
        rng = np.random.default_rng(1)
        yield lambda n: mcv.check_sampler(coin(0.5), [0.5, 0.5], detect=0.01, n=n, seed=1)
        yield lambda n: mcv.check_sampler(rng.random(n), "uniform", detect=0.01)
        yield lambda n: mcv.check_simulator(normal(), {"x": 0}, detect=0.03, n=n, seed=1)
        yield lambda n: mcv.check_simulator({"x": rng.normal(size=n)}, {"x": 0}, detect={"x": 0.03})

    for check in checks():
        small = check(1000)
        assert small.verdict == "inconclusive" and small.detectable[0]["error"] > 0.03
        assert (
            check(advised(small)).verdict == "pass" and check(advised(small) // 2).verdict == "inconclusive"
        )


def test_an_error_that_no_run_could_rule_out_is_not_chased():
    run = normal()
    report = mcv.check_simulator(run, {"x": 0}, detect=1e-7, seed=1)
    assert report.verdict == "inconclusive" and advised(report) > 10**15 and run.draws < 30_000
    report = mcv.check_simulator(run, {"x": "0 +- 0.1"}, detect=0.2, seed=1)
    assert report.verdict == "inconclusive" and "No size" in report.summary


def test_detect_holds_for_every_output_and_entry():
    def run(rng, n):
        return {"path": rng.normal([0, 1, 10], [0, 1, 1], (n, 3)), "u": rng.random(n)}

    report = mcv.check_simulator(
        run, {"path": [0, 1, 10]}, distributions={"u": "uniform"}, detect="5%", seed=1
    )
    assert report.verdict == "pass"
    assert [row["quantity"] for row in report.detectable] == ["the mean of path[1]", "u: the CDF"]
    assert all(row["error"] <= 0.05 for row in report.detectable)


def test_seconds_are_spent_and_the_size_repeats_the_run(clock):
    timed = mcv.check_sampler(clock.taking(1e-4, coin(0.5)), [0.5, 0.5], seconds=60, seed=1)
    n = timed.provenance["consumed"]
    assert timed.verdict == "pass" and 40 < clock.now < 60 and n > 400_000
    assert f"n={n}" in timed.reproduce and "seconds" not in timed.reproduce
    assert mcv.check_sampler(coin(0.5), [0.5, 0.5], n=n, seed=1).targets == timed.targets


@pytest.mark.parametrize(("detect", "verdict"), [(0.001, "inconclusive"), (0.5, "pass"), (None, "pass")])
def test_seconds_bound_a_simulator(clock, detect, verdict):
    timed = mcv.check_simulator(clock.taking(1e-4, normal()), {"x": 0}, detect=detect, seconds=10, seed=1)
    assert timed.verdict == verdict and clock.now < (1 if detect == 0.5 else 10) and not timed.interrupted
    again = mcv.check_simulator(normal(), {"x": 0}, detect=detect, n=timed.provenance["consumed"], seed=1)
    assert (again.verdict, again.targets) == (verdict, timed.targets)


def test_a_subject_that_slows_down_is_stopped_and_its_last_whole_run_reported(clock):
    def slowing(rng):
        clock.now += 1e-4 if clock.now < 0.1 else 1.0
        return {"x": rng.normal()}

    report = mcv.check_simulator(slowing, {"x": 0}, seconds=10, seed=1)
    assert (report.verdict, report.provenance["consumed"]) == ("pass", 400) and clock.now < 12


def test_a_doubt_that_time_cannot_settle_is_no_pass_and_no_interruption(clock):
    for cost in (1e-2, 10.0):
        report = mcv.check_simulator(clock.taking(cost, normal(0.5)), {"x": 0}, seconds=10, seed=1)
        assert report.verdict == "inconclusive" and not report.interrupted


def test_a_registered_subject_takes_detect_in_place_of_its_own_sizes():
    report = mcv.check("lindley", detect="20%", seed=1)
    asked = [row["error"] for row in report.detectable if row["check"].startswith("mean")]
    assert report.verdict == "pass" and 0.1 < asked[0] <= 0.2
    assert mcv.check("lindley", detect="20%", n=200, seed=1).verdict == "inconclusive"
    with pytest.raises(mcv.InputError, match="no meaning for simpson"):
        mcv.check("simpson", detect="1%")


def test_the_bounds_are_saved_as_numbers_and_the_sentences_follow_them(tmp_path):
    report = mcv.check_sampler(stats.norm(), "norm", n=10_000, seed=1)
    report.save(path := tmp_path / "report.json")
    assert (
        mcv.Report.load(path).detectable
        == report.detectable
        == tuple(json.loads(path.read_text())["detectable"])
    )
    for row, sentence in zip(report.detectable, report.rules_out, strict=True):
        assert 1 <= float(re.search(r"\d[\d.e-]*", sentence)[0]) / row["error"] < 1.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"detect": 0}, "detect must be above 0"),
        ({"detect": "lots"}, "a percentage such as"),
        ({"detect": "1%"}, "the target of x is 0"),
        ({"detect": {"y": 1}}, "nothing is claimed"),
        ({"detect": {}}, "names no output"),
        ({"detect": 0.1, "tolerance": 0.1}, "larger than the tolerance"),
        ({"detect": math.nan}, "finite number"),
        ({"seconds": 0}, "seconds must be"),
        ({"seconds": "soon"}, "seconds must be"),
    ],
)
def test_a_request_that_makes_no_sense_is_named(options, message):
    with pytest.raises(mcv.InputError, match=message):
        mcv.check_simulator(normal(), {"x": 0}, **options)


@pytest.mark.parametrize(("noise", "bounds"), [(0, {}), (0, {"x": (0, 100)}), (0.05, {"x": (-1, 101)})])
def test_detect_does_not_stop_before_a_rare_outcome_that_the_claim_allows_could_show(noise, bounds):
    def loss(rng, n):
        return {"x": rng.normal(0, noise, n) + 100 * (rng.random(n) < 0.005)}

    reports = [
        mcv.check_simulator(loss, {"x": "<= 0.05"}, detect=0.1, bounds=bounds, seed=seed) for seed in range(5)
    ]
    assert {report.verdict for report in reports} == {"fail"}


def test_one_far_draw_of_a_small_reference_leaves_no_doubt():
    reference = np.random.default_rng(30).normal(size=500)
    assert mcv.compare_samplers(stats.norm(), reference, n=50_000, seed=1).verdict == "pass"


def test_seconds_go_on_while_there_is_a_doubt(clock):
    rare = clock.taking(1e-6, lambda rng, n: {"x": rng.random(n) < 2e-6})
    assert mcv.check_simulator(rare, {"x": 2e-6}, seconds=20, seed=3).verdict == "pass"


def test_detect_ends_a_timed_run_before_its_n(clock):
    report = mcv.check_simulator(normal(), {"x": 0}, detect=0.5, seconds=5, n=20_000, seed=1)
    assert report.verdict == "pass" and report.provenance["consumed"] < 1000
