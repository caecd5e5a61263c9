"""The estimators draw their sufficient statistics directly, so that the default sizes are cheap."""

import itertools
import math
from functools import partial

import numpy as np
import pytest
from scipy import special

import mcvalidate as mcv
from tests.outcomes import headline


def mean(rng, n, z=1.96, shift=0.0):
    value = rng.standard_normal() / math.sqrt(n) + shift
    return value, value - z / math.sqrt(n), value + z / math.sqrt(n)


def wald(rng, n, p, z=1.96):
    share = rng.binomial(n, p) / n
    reach = z * math.sqrt(share * (1 - share) / n)
    return share, share - reach, share + reach


def spikes(rng, n):
    return rng.standard_normal() / math.sqrt(n) + 1e4 * rng.binomial(n, 1e-5) / n


def thirty_bit_strata(rng, n):
    return 0.5 - 2.0**-31 + rng.standard_normal() * n**-2.5


def by_check(report):
    return {result.check: result for result in report.results}


@pytest.mark.parametrize(
    ("estimate", "truth", "claims", "verdict"),
    [
        (mean, 0, {"unbiased": True, "variance": 1}, "pass"),
        (mean, None, {}, "pass"),
        (partial(mean, z=2.576), 0, {"level": 0.99}, "pass"),
        (partial(mean, z=1.645), 0, {"coverage": 0.9}, "pass"),
        (partial(mean, shift=1e9), 1e9, {"unbiased": True, "variance": 1}, "pass"),
        (lambda rng, n: mean(rng, n, shift=3 / n), 0, {}, "pass"),
        (lambda rng, n: mean(rng, n)[0] + 16 / n - n**-0.5, 0, {}, "pass"),
        (lambda rng, n: (n * mean(rng, n)[0] + 1000) / (n + 1000), 0, {}, "pass"),
        (lambda rng, n: 0.3 * (u := rng.random()) / u, 0.3, {"unbiased": True}, "pass"),
        (lambda rng, n: rng.beta(n, 1), 1, {"rate": 1}, "pass"),
        (thirty_bit_strata, 0.5, {"unbiased": True, "rate": 2.5}, "pass"),
        (partial(wald, p=1e-3), 1e-3, {"unbiased": True}, "pass"),
        (lambda rng, n: 1 + (-1) ** n.bit_length() / n, 1, {"rate": 1}, "pass"),
        (partial(wald, p=1e-6), 1e-6, {"unbiased": True}, "inconclusive"),
        (partial(wald, p=1e-15), 1e-15, {}, "inconclusive"),
        (spikes, 0.1, {"unbiased": True}, "pass"),
        (lambda rng, n: mean(rng, n)[0], 0, {"sizes": [100]}, "inconclusive"),
        (partial(mean, z=1.645), 0, {}, "fail"),
        (partial(mean, z=2.576), None, {}, "fail"),
        (partial(wald, p=math.pi / 4, z=1.645), math.pi / 4, {}, "fail"),
        (partial(mean, shift=0.01), 0, {}, "fail"),
        (lambda rng, n: mean(rng, n)[0] + 10 / n - 0.02, 0, {}, "fail"),
        (lambda rng, n: mean(rng, n)[0] + 10 / n - 0.01, 0, {}, "fail"),
        (lambda rng, n: mean(rng, n)[0] + 10000 / n - 1, 0, {}, "fail"),
        (lambda rng, n: mean(rng, n, shift=1 / n), 0, {"unbiased": True}, "fail"),
        (lambda rng, n: mean(rng, n ** (2 / 3)), None, {}, "fail"),
        (lambda rng, n: mean(rng, min(n, 4096)), 0, {}, "fail"),
        (lambda rng, n: mean(np.random.default_rng(1), n), 0, {}, "fail"),
        (lambda rng, n: 3.14, math.pi, {}, "fail"),
        (lambda rng, n: 0.0, math.pi, {}, "fail"),
        (lambda rng, n: 0.31 + 0 * rng.random(), 0.3, {}, "fail"),
    ],
)
def test_verdicts_at_the_defaults(estimate, truth, claims, verdict):
    report = mcv.check_estimator(estimate, truth, seed=1, **claims)
    assert report.verdict == verdict, str(report)


@pytest.mark.parametrize("x", [0.403, 0.61, 1.024, 1.5])
def test_a_histogram_whose_bins_move_passes(x):
    def height(rng, n):
        width = 8 * n ** (-1 / 3)
        left = x // width * width
        return rng.binomial(n, special.ndtr(left + width) - special.ndtr(left)) / (n * width)

    truth = math.exp(-x * x / 2) / math.sqrt(2 * math.pi)
    assert mcv.check_estimator(height, truth, rate=1 / 3, seed=1).verdict == "pass"


def test_a_slope_that_steepens_towards_the_wrong_rate_is_no_excuse():
    assert mcv.check_estimator(lambda rng, n: rng.pareto(1.5, n).mean(), 2, n=65536, seed=4).verdict == "fail"


def test_infinite_variance_is_named_and_other_shapes_are_notes():
    report = mcv.check_estimator(lambda rng, n: rng.standard_cauchy(), 0, seed=1)
    assert "infinite variance" in by_check(report)["rate/slope"].cause
    maximum = partial(mcv.check_estimator, lambda rng, n: rng.beta(n, 1), 1, rate=1, seed=1)
    assert by_check(maximum())["tails/normality"].outcome == "note"
    assert maximum(strict=True).verdict == "fail"


@pytest.mark.parametrize(
    ("estimate", "label", "term"),
    [
        (lambda rng, n: math.nan, "nan", "estimate"),
        (lambda rng, n: rng.random() if rng.random() > 1e-3 else math.nan, "nan", "NaN"),
        (lambda rng, n: (0, math.nan, 1), "nan", "interval"),
        (lambda rng, n: math.inf, "infinite", "infinite"),
        (lambda rng, n: rng.random(n), "shape", "(1024,)"),
        (lambda rng, n: (rng.random(), -1.0), "interval", "negative"),
        (lambda rng, n: mean(rng, n) if rng.random() < 0.9 else 0.0, "shape", "changed"),
        (lambda rng, n: None, "shape", "None"),
        (lambda rng, n: "1", "shape", "'1'"),
        (lambda rng, n: 1j, "shape", "1j"),
        (partial(mean, z=-1.96), "interval", "swapped"),
    ],
)
def test_impossible_output_fails_and_is_named(estimate, label, term):
    first = headline(mcv.check_estimator(estimate, 0, seed=1))
    assert first.check == f"impossible-values/{label}" and term in first.detail


def test_an_estimator_that_needs_a_larger_sample_gets_a_note():
    report = mcv.check_estimator(lambda rng, n: mean(rng, n // 100 * 100), 0, seed=1, replications=256)
    assert report.verdict == "pass" and by_check(report)["usage/small-n"].outcome == "note"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"truth": math.nan}, "truth must be"),
        ({"truth": [1, 2]}, "truth must be"),
        ({"rate": -0.5}, "rate must be"),
        ({"level": 95}, "level must be"),
        ({"variance": 0}, "variance must be"),
        ({"unbiased": True}, "against a truth"),
        ({"sizes": []}, "sizes must be"),
        ({"sizes": 100}, "sizes must be"),
        ({"sizes": [10.5]}, "whole number"),
        ({"sizes": [10], "n": 10}, "not both"),
        ({"replications": 3}, "at least 8"),
        ({"truth": 0, "coverage": 2}, "coverage must be"),
        ({"generator": "nonesuch"}, "no generator"),
        ({"baseline": lambda rng, n: None}, "baseline cannot be used"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(mcv.InputError, match=words):
        mcv.check_estimator(mean, **{"replications": 32, "seed": 1, **arguments})


def test_an_exception_is_an_error_of_the_subject():
    with pytest.raises(mcv.SubjectError, match="the estimator raised ZeroDivisionError"):
        mcv.check_estimator(lambda rng, n: 1 / 0)


def test_ctrl_c_gives_an_interrupted_report():
    calls = itertools.count()

    def estimate(rng, n):
        if next(calls) == 500:
            raise KeyboardInterrupt
        return mean(rng, n)

    report = mcv.check_estimator(estimate, 0)
    assert report.interrupted and report.verdict == "inconclusive" and report.provenance["consumed"] > 400


def test_each_size_has_streams_of_its_own_and_the_call_reproduces():
    both = mcv.check_estimator(mean, 0, unbiased=True, sizes=[10, 20], replications=64)
    one = mcv.check_estimator(mean, 0, unbiased=True, sizes=[20], replications=64, seed=both.seed)
    assert by_check(both)["bias"].data["bias"][1:] == by_check(one)["bias"].data["bias"]
    call = f"(estimate, truth=0, unbiased=True, sizes=[10, 20], replications=64, seed={both.seed})"
    assert both.reproduce == f"mcvalidate.check_estimator{call}"


def test_a_buffer_that_is_reused_is_copied():
    buffer = np.empty(3)

    def estimate(rng, n):
        buffer[:] = mean(rng, n)
        return buffer

    check = partial(mcv.check_estimator, truth=0, replications=64, seed=1)
    assert check(estimate).results == check(mean).results


def test_an_estimator_that_resamples_gets_a_lower_range_of_sizes():
    def costly(rng, n):
        return mean(rng, n)[0] + 0 * rng.random(100 * n)[0]

    assert by_check(mcv.check_estimator(costly, 0, replications=32, seed=1))["bias"].data["sizes"][-1] == 4096


def test_variance_and_efficiency_are_reported_with_their_errors():
    report = mcv.check_estimator(mean, 0, baseline=lambda rng, n: 3 * mean(rng, n)[0], cost=2, seed=1)
    for check, expected in (("variance", 1), ("efficiency", 4.5), ("rate/slope", 0.5), ("coverage", 0.95)):
        data = by_check(report)[check].data
        assert abs(data["estimate"] - expected) < 4 * data["standard_error"] < 0.15 * expected
    efficiency = by_check(report)["efficiency"]
    assert efficiency.data["variance_reduction"] == pytest.approx(2 * efficiency.statistic)
    assert any(efficiency.detail in line for line in report.reading)
