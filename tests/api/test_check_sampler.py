import json
import random

import numpy as np
import pytest
from scipy import special, stats

import mcvalidate as mcv
from tests.api.sampler_cases import FAULTY, REPORTED, SOUND, keywords, normal, notes, outcomes


@pytest.mark.parametrize("name", REPORTED)
def test_a_reported_fault_fails_by_name_and_its_twin_passes(name):
    faulty, sound, target, symptom = REPORTED[name]
    assert symptom in outcomes(mcv.check_sampler(faulty, target, seed=1), "fail")
    mcv.check_sampler(sound, target, seed=1).assert_passed()


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTY)
def test_other_faults_of_the_same_kinds_fail(name):
    sampler, target, symptom = FAULTY[name]
    report = mcv.check_sampler(sampler, **keywords(target), seed=1)
    assert any(check.startswith(symptom) for check in outcomes(report, "fail")), str(report)
    assert all(result.cause and result.affects for result in report.results if result.outcome == "fail")


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND)
def test_awkward_sound_samplers_pass_without_a_note(name):
    sampler, target = SOUND[name]
    report = mcv.check_sampler(sampler, **keywords(target), n=10_000 if "many" in name else 200_000, seed=1)
    report.assert_passed()
    assert not notes(report)


def test_a_cancellation_that_costs_a_few_digits_is_only_a_note():
    distribution = stats.fatiguelife(29)

    def sampler(rng, n):
        x = 14.5 * normal(rng, n)
        return 1 + 2 * x * x + 2 * x * np.sqrt(1 + x * x)

    report = mcv.check_sampler(sampler, distribution, n=100_000, seed=1)
    assert (report.verdict, outcomes(report, "note")) == ("pass", ["fine-structure/grid"])


def test_a_seed_fixes_the_report_and_a_fresh_one_is_recorded(tmp_path):
    first = mcv.check_sampler(normal, "norm", n=1000)
    assert first == mcv.check_sampler(normal, "norm", n=1000, seed=first.seed)
    assert first.results != mcv.check_sampler(normal, "norm", n=1000, seed=first.seed + 1).results
    assert f"seed={first.seed}" in first.reproduce
    first.save(tmp_path / "report.json")
    assert mcv.Report.load(tmp_path / "report.json") == first
    saved = {
        result["check"]: result for result in json.loads((tmp_path / "report.json").read_text())["results"]
    }
    histogram = saved["shape/ks"]["data"]
    assert sum(histogram["observed"]) == 1000 == pytest.approx(sum(histogram["expected"]), rel=1e-4)


@pytest.mark.parametrize("name", ["float32 uniform", "to 2^63", "singular normal", "banana"])
def test_the_shares_of_alpha_sum_to_no_more_than_alpha(name):
    sampler, target = SOUND[name]
    report = mcv.check_sampler(sampler, **keywords(target), n=5000, seed=1, alpha=0.01)
    assert 0.005 < sum(result.alpha or 0 for result in report.results) <= 0.01 * (1 + 1e-9)


@pytest.mark.parametrize("n", [1, 2, 17, 99, 300])
def test_a_handful_of_draws_is_inconclusive_and_300_are_enough(n):
    verdict = "pass" if n == 300 else "inconclusive"
    assert mcv.check_sampler(normal, "norm", n=n, seed=1).verdict == verdict
    assert (
        mcv.check_sampler(np.random.default_rng(1).dirichlet([1, 2], n), "dirichlet([1, 2])").verdict
        == verdict
    )


def test_few_draws_can_still_fail():
    assert mcv.check_sampler([0.1, np.nan], "norm").verdict == "fail"
    assert mcv.check_sampler(lambda rng, n: normal(rng, n) + 1, "norm", n=300, seed=1).verdict == "fail"
    assert mcv.check_sampler([], "norm").verdict == "inconclusive"


def test_an_error_that_a_pass_rules_out_does_fail():
    error = mcv.check_sampler(normal, "norm", n=50_000, seed=1).detectable[0]["error"]
    assert error < 5 / 50_000**0.5
    shift = 2 * special.ndtri(0.5 + error / 2)
    assert mcv.check_sampler(normal, stats.norm(shift), n=50_000, seed=1).verdict == "fail"


@pytest.mark.parametrize("shift", [0, 0.1, 1, 5])
def test_a_row_for_the_cdf_has_the_standard_error_of_its_own_level(shift):
    n = 2000
    x = np.random.default_rng(1).normal(shift, size=n)
    for report in mcv.check_sampler(x, "norm", seed=1), mcv.check_conditional(x, stats.norm(0 * x), seed=1):
        (row,) = (own for own in report.targets if own["check"].endswith("/ks"))
        variance = max(level * (1 - level) for level in (row["estimate"], row["target"]))
        assert row["standard_error"] == pytest.approx((variance / n) ** 0.5)


def test_one_draw_in_a_tail_leaves_no_doubt():
    report = mcv.check_sampler([-3.0], "norm", seed=1)
    assert report.verdict == "inconclusive" and "shape/ks" in outcomes(report, "pass")


def test_a_tolerance_passes_only_what_lies_within_it():
    def table(rng, n):  # its CDF is off by at most 1/128
        return special.ndtri((rng.integers(64, size=n) + 0.5) / 64)

    verdicts = [
        mcv.check_sampler(table, "norm", n=500_000, seed=1, tolerance=d).verdict for d in (0, 0.004, 1 / 128)
    ]
    assert verdicts == ["fail", "fail", "pass"]
    assert mcv.check_sampler([np.nan] * 300, "norm", tolerance=0.5).verdict == "fail"


def test_ignoring_the_rng_is_a_note():
    own = random.Random(1)
    report = mcv.check_sampler(lambda rng: own.random(), "uniform", n=2000, seed=1)
    assert (report.verdict, outcomes(report, "note")) == ("pass", ["reproducible"])
    assert (
        mcv.check_sampler(lambda rng: own.random(), "uniform", n=2000, seed=1, strict=True).verdict == "fail"
    )


@pytest.mark.parametrize(
    ("calls", "shift", "verdict"), [(0, 0, "inconclusive"), (261, 0, "inconclusive"), (261, 1, "fail")]
)
def test_ctrl_c_gives_an_interrupted_report(calls, shift, verdict):
    remaining = iter(range(calls))

    def sampler(rng, n):
        if next(remaining, None) is None:
            raise KeyboardInterrupt
        return normal(rng, n) + shift

    report = mcv.check_sampler(sampler, "norm", seed=1)
    assert (report.verdict, report.interrupted) == (verdict, True)
    assert (report.provenance["consumed"] > 100_000) == bool(calls)


def normal_with(cdf=special.ndtr, ppf=special.ndtri, pdf=stats.norm.pdf):
    methods = {
        "_cdf": lambda _, x: cdf(x),
        "_pdf": lambda _, x: pdf(x),
        "_ppf": lambda _, u: ppf(u),
    }
    return type("Custom", (stats.rv_continuous,), methods)()()


class ShortPoisson(stats.rv_discrete):
    def _pmf(self, k):
        return stats.poisson.pmf(k, 3)

    def _cdf(self, k):
        return np.where(k >= 10, 1, stats.poisson.cdf(k, 3))


@pytest.mark.parametrize(
    ("target", "verdict", "words"),
    [
        (normal_with(cdf=lambda x: special.expit(1.702 * x)), "inconclusive", "CDF is inaccurate"),
        (normal_with(cdf=lambda x: np.where(x > 3.5, 1, special.ndtr(x))), "pass", "CDF is inaccurate"),
        (normal_with(cdf=lambda x: special.ndtr(x).round(4)), "pass", "CDF is inaccurate"),
        (normal_with(cdf=lambda x: np.where(x > 4, np.nan, special.ndtr(x))), "pass", "CDF is NaN"),
        (normal_with(cdf=lambda x: 0.9 * special.ndtr(x)), "pass", "levels off at 0.9"),
        (normal_with(ppf=lambda u: 1.05 * special.ndtri(u)), "pass", "ppf and its CDF disagree"),
        (normal_with(ppf=lambda u: u * np.nan), "pass", "ppf is NaN"),
    ],
)
def test_an_inaccurate_target_is_blamed_but_excuses_no_bad_sampler(target, verdict, words):
    report = mcv.check_sampler(normal, target, n=300_000, seed=1)
    (note,) = (result for result in report.results if result.outcome == "note")
    assert (report.verdict, note.check) == (verdict, "target")
    assert words in note.detail
    assert mcv.check_sampler(lambda rng, n: 1.2 * normal(rng, n), target, n=20_000, seed=1).verdict == "fail"


def test_an_inaccurate_discrete_target_is_blamed():
    report = mcv.check_sampler(lambda rng, n: rng.poisson(3, n), ShortPoisson()(), n=300_000, seed=1)
    assert (report.verdict, outcomes(report, "note")) == ("pass", ["target"])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"target": {0: 0.5, 1: 0.4}}, "sums to 0.9"),
        ({"target": {0: 1.5, 1: -0.5}}, "takes the value -0.5"),
        ({"pdf": lambda x: np.cos(x) * np.exp(-x * x)}, "density is negative"),
        ({"pdf": lambda x: 1}, "no finite integral"),
        ({"pdf": lambda x: 0 * x}, "is zero"),
        ({"target": stats.norm.sf}, "does not rise to 1"),
        (
            {"target": lambda x: special.ndtr(x) + 0.05 * np.sin(20 * x) * np.exp(-x * x)},
            "target is at fault.*monotone",
        ),
        (
            {"target": lambda x: np.where(abs(x - 0.5) < 0.1, np.nan, special.ndtr(x))},
            "target is at fault.*NaN",
        ),
        (
            {"target": normal_with(cdf=lambda x: 0.9 * special.ndtr(x), pdf=np.zeros_like)},
            "levels off at 0.9",
        ),
        ({"target": lambda x: x.missing}, "the target raised AttributeError"),
        ({"target": stats.gamma}, "needs its parameters"),
        ({"target": stats.gamma(-1)}, "invalid parameters"),
        ({"target": stats.norm([0, 1], [1, -1])}, "invalid parameters"),
        ({"target": "norm", "log_pdf": np.negative}, "only one of them"),
        ({"target": "gama(2)"}, "Did you mean 'gamma'"),
        ({"target": "kstest"}, "no target named"),
        ({"target": [0.5, 0.6]}, "sums to 1.1"),
        ({"target": ["a", "b"]}, "must list probabilities"),
        ({"target": 0.5}, "a target must be"),
        ({}, "give either a target"),
        ({"target": "norm", "support": (0, 1)}, "only for a target that is given as a function"),
        ({"pdf": np.exp, "support": (1, 0)}, "low below high"),
        ({"target": "norm", "n": 0}, "n must be"),
        ({"target": "norm", "tolerance": -1}, "tolerance must be"),
        ({"target": "norm", "generator": "nope"}, "no generator named"),
    ],
)
def test_bad_input_gets_a_clear_error(given, words):
    with pytest.raises(mcv.InputError, match=words):
        mcv.check_sampler(normal, **{"n": 1000, "seed": 1} | given)


@pytest.mark.parametrize("sampler", [lambda a, b, c: 1, "draws.npy", 3, {1: 2}])
def test_what_is_not_a_sampler_is_refused(sampler):
    with pytest.raises(mcv.InputError, match="a sampler must be"):
        mcv.check_sampler(sampler, "norm")


def test_a_sampler_that_raises_is_an_error_with_its_cause():
    with pytest.raises(mcv.SubjectError, match="ZeroDivisionError") as caught:
        mcv.check_sampler(lambda rng, n: 1 / 0, "norm")
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_draws_beyond_the_kept_share_are_checked_too():
    draws = np.random.default_rng(1).random(2_400_000)
    draws[-20_000:] /= 2
    assert "shape/ks" in outcomes(mcv.check_sampler(draws, "uniform"), "fail")
    draws[-1] = np.nan
    assert outcomes(mcv.check_sampler(draws, "uniform"), "fail") == ["impossible-values/nan"]
