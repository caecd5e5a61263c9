"""An estimator's pass is earned, and its report is true of its own values."""

import re
from functools import partial

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.families.estimator.checks.trend import PowerLaw, Trend
from mcvalidate.families.estimator.data import Estimates, Replications
from tests.outcomes import checks_with, headline

FEW = {"sizes": [100, 400, 1600], "replications": 256}
DEFAULT = dict(zip(64 * 4 ** np.arange(6), [4096] * 4 + [512, 128], strict=True))
PLANS = [DEFAULT, {100: 1000, 400: 1000, 1600: 1000}, {100: 500, 1000: 500}]


def mean(rng, n, lasting=0.0, transient=0.0, power=1.0):
    return rng.normal(lasting + transient * n**-power, n**-0.5)


def with_error(rng, n, lasting=0.0, width=1.0):
    return mean(rng, n, lasting), width * n**-0.5


def sample(rng, plan, bias):
    by_size = [Replications(int(n), rng.normal(bias(n), n**-0.5, k), None, 0.0) for n, k in plan.items()]
    return Estimates(by_size, 0.5)


def row(report, words):
    return next(row for row in report.targets if words in row["quantity"])


def test_the_profile_interval_against_a_naive_search():
    sizes, noise = np.array([10.0, 40, 160, 640]), np.array([0.04, 0.02, 0.01, 0.005])
    means = 0.02 + 5 / sizes + noise * [0.5, -1, 1, 0]
    lasting, curves = np.linspace(-0.1, 0.1, 2001), sizes ** -np.linspace(0.4, 3, 500)[:, None] / noise
    left = (means - lasting[:, None]) / noise
    chi2 = ((left**2).sum(axis=1)[:, None] - (left @ curves.T) ** 2 / (curves**2).sum(axis=1)).min(axis=1)
    inside = lasting[chi2 <= chi2.min() + 9]
    assert PowerLaw(sizes, means, noise, 0.4).interval(3) == pytest.approx(inside[[0, -1]], abs=2e-4)


@pytest.mark.parametrize("unbiased", [False, True])
@pytest.mark.parametrize("plan", PLANS)
def test_a_shift_that_the_pooled_z_test_rejects_is_doubted(plan, unbiased):
    rng, error = np.random.default_rng(1), sum(n * k for n, k in plan.items()) ** -0.5

    def doubts(shift):
        return sum(Trend(sample(rng, plan, lambda _: shift), unbiased).is_in_doubt for _ in range(100))

    assert doubts(0) == 0 and doubts(7.5 * error) >= 99


@pytest.mark.parametrize("transient", [0, 3, -30])
@pytest.mark.parametrize("plan", PLANS[:2])
def test_the_stated_bias_is_doubted_whatever_decays_before_it(plan, transient):
    rng, missed = np.random.default_rng(2), 0
    for sign in [-1, 1] * 50:
        stated = sign * Trend(sample(rng, plan, lambda n: transient / n), False).detectable()[0]
        missed += not Trend(sample(rng, plan, lambda n, b=stated: b + transient / n), False).is_in_doubt
    assert missed <= 1


def test_a_fifth_of_the_dispersion_neither_passes_nor_is_shown_as_a_tolerance():
    report = mcv.check_estimator(partial(mean, lasting=0.005), 0, sizes=[100, 400, 1600], seed=1)
    assert report.verdict == "inconclusive" and "bias/limit" in checks_with("skipped", report)
    assert all(row["tolerance"] < 1e-12 for row in report.targets if "mean" in row["quantity"])


def test_a_bias_that_is_seen_to_decay_passes_and_the_row_is_of_its_limit():
    report = mcv.check_estimator(partial(mean, transient=1, power=0.5), 0, seed=1)
    limit = row(report, "the mean estimate")
    assert report.verdict == "pass" and "extrapolated" in limit["quantity"]
    assert abs(limit["estimate"]) < 4 * limit["standard_error"] and limit["tolerance"] < 1e-12


def test_a_decay_that_speeds_up_passes_and_a_large_overshoot_does_not():
    def verdict(bias):
        return mcv.check_estimator(lambda rng, n: mean(rng, n, bias(n)), 0, n=256, seed=1).verdict

    assert verdict(lambda n: 0.24 * np.exp(-n / 100) * (16 / n) ** 0.6) == "pass"
    assert verdict(lambda n: 20 / n - 0.06) == "inconclusive"


def test_more_replications_at_fixed_sizes_convict_of_nothing_asymptotic():
    def late(rng, n):
        return rng.normal(0.0125 / (1 + (n / 10_000) ** 2), n**-0.5)

    verdicts = {mcv.check_estimator(late, 0, seed=seed, **FEW).verdict for seed in range(4)}
    assert verdicts == {"inconclusive"}


def test_each_tolerance_that_was_not_given_is_explained():
    said = " ".join(mcv.check_estimator(with_error, 0, variance=1, seed=1, **FEW).reading)
    assert all(words in said for words in ("an eighth", "93% to 97%", "5%"))
    assert "envelope" in " ".join(mcv.check_estimator(lambda rng, n: 1 / n, 0, rate=1, seed=1).reading)


def test_the_coverage_is_that_of_its_own_intervals():
    def two_batches(rng, n):
        first, second = rng.normal(0, (2 / n) ** 0.5, 2)
        return (first + second) / 2, abs(first - second) / 2

    report = mcv.check_estimator(two_batches, 0, n=1024, replications=1024, seed=1)
    assert row(report, "coverage")["estimate"] == pytest.approx(1 - 2 * stats.t.sf(1.96, 1), abs=0.03)
    (note,) = [result for result in report.results if result.outcome == "note"]
    assert report.verdict == "pass" and note.check == "coverage" and "Student" in note.cause
    assert "coverage" not in [row["check"] for row in report.detectable]


def test_without_a_truth_the_coverage_is_of_the_mean_though_the_median_is_kinder():
    def skewed(rng, n):
        value = rng.standard_exponential() / n**0.5
        return value, value - 2.3 / n**0.5, value + 0.69 / n**0.5

    seen = row(mcv.check_estimator(skewed, n=1024, seed=1), "coverage")
    assert seen["estimate"] == pytest.approx(np.exp(-0.31) - np.exp(-3.3), abs=0.03)


@pytest.mark.parametrize("sizes", [{}, FEW, {"n": 65536, "replications": 64}])
def test_a_plain_bias_leads(sizes):
    report = mcv.check_estimator(partial(with_error, lasting=-0.3), 0, seed=1, **sizes)
    assert headline(report).check == "bias"


def test_a_bias_that_the_intervals_show_first_is_convicted_at_larger_sizes():
    report = mcv.check_estimator(partial(with_error, lasting=0.004), 0, seed=1)
    assert checks_with("fail", report) == ["bias", "coverage"]
    assert headline(report).check == "bias"


def test_narrow_intervals_are_not_put_down_to_a_bias():
    report = mcv.check_estimator(partial(with_error, width=0.5), 0, seed=1, **FEW)
    assert checks_with("fail", report) == ["coverage"] and "explained_by" not in headline(report).data


def test_every_check_has_its_bound_as_a_number_and_the_bias_is_first():
    report = mcv.check_estimator(with_error, 0, variance=1, seed=1)
    assert [row["check"] for row in report.detectable] == ["bias", "rate", "coverage", "variance"]
    assert report.detectable[0]["error"] < 12 * report.targets[0]["standard_error"]
    for factor in 1 + np.array([-1, 1]) * report.detectable[-1]["error"]:
        flawed = mcv.check_estimator(lambda rng, n, k=factor: k**0.5 * mean(rng, n), 0, variance=1, seed=2)
        assert flawed.verdict == "fail"


@pytest.mark.parametrize(("unbiased", "most"), [(False, 2.5), (True, 1.5)])
def test_detect_takes_few_more_draws_than_a_z_test(unbiased, most):
    sizes = []

    def counted(rng, n):
        sizes.append(n)
        return mean(rng, n, 2)

    report = mcv.check_estimator(counted, 2, unbiased=unbiased, detect="0.1%", seed=1)
    assert report.verdict == "pass" and report.detectable[0]["error"] <= 0.002
    assert sum(sizes) < most * ((stats.norm.isf(5e-7) + stats.norm.isf(0.01)) / 0.002) ** 2


def test_detect_says_what_would_do():
    report = mcv.check_estimator(mean, 0, detect=0.005, seed=1, **FEW)
    assert report.verdict == "inconclusive"
    enough = int(re.search(r"replications = ([\d,]+)", report.summary)[1].replace(",", ""))
    mcv.check_estimator(mean, 0, detect=0.005, seed=1, **FEW | {"replications": enough}).assert_passed()


@pytest.mark.parametrize(("detect", "verdict"), [(1e-3, "pass"), (1e-9, "inconclusive")])
def test_detect_without_randomness(detect, verdict):
    report = mcv.check_estimator(lambda rng, n: 1 / n, 0, rate=1, detect=detect, seed=1)
    assert report.verdict == verdict
    assert checks_with("skipped", report) == ([] if verdict == "pass" else ["bias/detect"])


@pytest.mark.parametrize("detect", [{"b": 0.01}, "0.5%", {"a": 1, "b": "0.5%"}])
def test_detect_by_component(detect):
    def both(rng, n):
        return {"a": mean(rng, n), "b": mean(rng, n, 2)}

    report = mcv.check_estimator(both, {"a": 0, "b": 2}, sizes=[16, 64, 256], detect=detect, seed=1)
    errors = {row["check"]: row["error"] for row in report.detectable}
    assert report.verdict == "pass" and 0.007 < errors["bias(b)"] <= 0.01


def test_seconds_gives_a_report_that_its_size_repeats():
    report = mcv.check_estimator(mean, 0, n=256, seconds=0.5, seed=1)
    again = eval(report.reproduce, {"mcvalidate": mcv, "estimate": mean})
    assert "seconds" not in report.reproduce and again.targets == report.targets
    assert again.provenance["consumed"] == report.provenance["consumed"]


@pytest.mark.parametrize(("lasting", "verdict"), [(10.4, "pass"), (10.7, "fail")])
def test_a_tolerance_in_percent(lasting, verdict):
    report = mcv.check_estimator(partial(mean, lasting=lasting), 10, tolerance="5%", seed=1, **FEW)
    assert report.verdict == verdict and report.targets[0]["tolerance"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        ({"detect": 0.1}, "against a truth"),
        ({"truth": 0, "detect": "1%"}, "percentage"),
        ({"truth": 1, "detect": 0}, "above 0"),
        ({"truth": 1, "detect": "1%", "tolerance": "2%"}, "larger than the tolerance"),
        ({"truth": {"wait": 1}, "detect": {"wiat": 1}}, "wait"),
        ({"truth": 1, "tolerance": "a bit"}, "percentage"),
        ({"truth": 1, "seconds": 0}, "seconds"),
    ],
)
def test_bad_requests(claims, words):
    with pytest.raises(mcv.InputError, match=words):
        mcv.check_estimator(mean, **claims)


def test_a_redraw_of_a_component_is_fresh():
    seen = []

    def pair(rng, n):
        seen.append(value := mean(rng, n, 0.006))
        return [mean(rng, n), value]

    report = mcv.check_estimator(pair, [0, 0], unbiased=True, sizes=[1000], replications=700, seed=1)
    assert report.verdict == "fail"
    count = next(result.n for result in report.results if result.check == "bias(component 1)")
    assert count in (4 * 700, 16 * 700)
    assert row(report, "component 1")["estimate"] == pytest.approx(np.mean(seen[-count:]))
    assert not set(seen[-count:]) & set(seen[:-count])


@pytest.mark.parametrize(
    ("estimate", "claims", "check", "term"),
    [
        (mean, {"coverage": 0.95, **FEW}, "coverage", "interval"),
        (lambda rng, n: 1 / n, {"coverage": 0.95, "rate": 1}, "coverage", "interval"),
        (with_error, {"sizes": [100], "rate": 1}, "rate", "sizes"),
        (partial(with_error, lasting=0.02), {"sizes": [100]}, "bias/limit", "unbiased=True"),
    ],
)
def test_what_is_claimed_and_not_examined_does_not_pass(estimate, claims, check, term):
    report = mcv.check_estimator(estimate, 0, seed=1, **claims)
    assert (
        report.verdict == "inconclusive"
        and check in checks_with("skipped", report)
        and term in report.summary
    )


def test_what_is_not_claimed_is_said():
    report = mcv.check_estimator(mean, 0, unbiased=True, sizes=[100], replications=256, seed=1)
    report.assert_passed()
    assert {"rate", "coverage"} <= set(checks_with("skipped", report))
    assert "n = 100" in report.claims[0] and "coverage" in report.reading[0]
