import functools
import itertools
import random
import re

import numpy as np
import pytest
import scipy.stats
from scipy import stats

import mcvalidate as mcv
from mcvalidate.families.parametric.axes import axis_of
from mcvalidate.families.parametric.design import design
from tests.api.family_cases import FAULTS
from tests.api.sampler_cases import leading, outcomes

short = functools.partial(mcv.check_family, n=256, points=8, seed=1)


def gamma(rng, n, a):
    return rng.gamma(a, size=n)


def wrong_where(is_wrong):
    return lambda rng, n, **p: rng.normal(size=n) + (5 if is_wrong(**p) else 0)


@pytest.mark.parametrize("name", ["numpy#29609", "numpy#19637"])
def test_a_reported_fault_is_found_from_a_wide_range(name):
    sampler, target, parameters, words = FAULTS[name]
    assert re.search(words, leading(short(sampler, target, parameters, points=12)).detail)


@pytest.mark.parametrize(
    ("is_wrong", "parameters", "words"),
    [
        (lambda a: a > 90, {"a": (1e-3, 1e6)}, "for a above about 90."),
        (lambda a: a == 1, {"a": (0.1, 10.0)}, "for a = 1."),
        (lambda k: 5 <= k <= 40, {"k": (1, 1000)}, "for k from about 5 to 40."),
        (lambda k: k >= 3, {"k": (1, 9)}, "for k of 3 or more."),
        (lambda p: p > 0.999, {"p": (0, 1)}, "for p above about 0.999."),
        (
            lambda a, how: how == "b" and a < 0.5,
            {"a": (1e-3, 9.0), "how": ["a", "b"]},
            "about 0.5 and how = 'b',",
        ),
    ],
)
def test_the_limits_are_where_the_fault_is(is_wrong, parameters, words):
    assert words in leading(short(wrong_where(is_wrong), stats.norm(), parameters, n=128, points=16)).detail


def test_the_call_that_is_given_repeats_the_failure_and_the_map_is_drawn(tmp_path):
    def sampler(rng, n, a):
        return rng.gamma(a * (1.5 if a > 100 else 1), size=n)

    report = short(sampler, stats.gamma, {"a": (0.1, 1e3)})
    first = next(result for result in report.results if result.outcome == "fail")
    call = first.cause.partition("To see it alone: ")[2]
    alone = eval(call, {"mcvalidate": mcv, "functools": functools, "scipy": scipy, "sampler": sampler})
    repeated = next(result for result in alone.results if result.outcome == "fail")
    assert first.detail.endswith(repeated.detail) and first.log10_p == repeated.log10_p
    assert re.search(r"^  a  [. ]+\+?[# ]+#$", str(report), re.M)
    report.save(tmp_path / "report.json")
    assert mcv.Report.load(tmp_path / "report.json") == report
    assert "Each value of the parameters that was searched" in report._repr_html_()


def test_a_value_that_is_impossible_stands_though_it_may_not_come_again():
    def sampler(rng, n, a):
        return np.where(rng.random(n) < 2e-4, np.nan, rng.normal(size=n))

    assert outcomes(short(sampler, "norm()", {"a": [1, 2, 3, 4]}, n=2000), "fail")[0].startswith(
        "parameters/impossible-values/nan"
    )


def test_a_scipy_family_brings_its_own_domain():
    assert "whole n from 0 to 1000 and p from 0 to 1," in short(stats.binom).claims[0]


@pytest.mark.parametrize(
    ("sampler", "target", "parameters"),
    [
        (random.expovariate, lambda lambd: stats.expon(scale=1 / lambd), {"lambd": (0.1, 10.0)}),
        (lambda rng, n, p: rng.binomial(n, p), stats.binom, {"n": range(1, 9), "p": 0.3}),
        (lambda rng, n, a: rng.power(a, n), lambda x, a: np.clip(x, 0, 1) ** a, {"a": (0.5, 4.0)}),
        (lambda d: stats.dirichlet([2.0] * d), None, {"d": [2, 3]}),
        (stats.Normal, None, {"mu": (-5.0, 5.0), "sigma": (-1.0, 5.0)}),
    ],
)
def test_other_forms_of_a_family_pass(sampler, target, parameters):
    short(sampler, target, parameters, n=128, points=4).assert_passed()


def test_a_log_density_may_be_the_target():
    def sampler(rng, n, s):
        return min(s, 10) * rng.normal(size=(n, 3))

    report = short(
        sampler, log_pdf=lambda x, s: -(x**2).sum(-1) / (2 * s * s), parameters={"s": [1, 30]}, n=1000
    )
    assert leading(report).origin.case == "s=30" and "s = 30." in leading(report).detail


def test_the_search_goes_on_past_an_unreliable_target_and_a_refusal():
    def sampler(rng, n, a):
        if a > 500:
            raise OverflowError("too large")
        return rng.normal(size=n)

    def target(limit):
        return lambda a: (lambda x: np.where(abs(x) < 1, np.nan, stats.norm.cdf(x))) if a < limit else "norm"

    report = short(sampler, target(0.02), {"a": (0.01, 1e3)})
    assert (report.verdict, outcomes(report, "note")) == ("pass", ["coverage/target", "coverage/errors"])
    assert short(sampler, target(100), {"a": [1, 2, 3, 200]}).verdict == "inconclusive"


def test_jobs_do_not_change_the_report():
    search = functools.partial(short, wrong_where(lambda a: a > 90), "norm()", {"a": (1.0, 1e3)}, n=128)
    assert search(jobs=2) == search()


def test_ctrl_c_gives_the_report_so_far():
    calls = itertools.count()

    def sampler(rng, n, a):
        if next(calls) == 60:
            raise KeyboardInterrupt
        return gamma(rng, n, a)

    report = short(sampler, stats.gamma)
    assert (report.verdict, report.interrupted) == ("inconclusive", True)


def test_a_family_by_its_name_as_on_the_command_line():
    options = {"parameters": "{beta: (0.5, 1e4)}", "points": "3", "n": 100, "seed": 1}
    assert "beta above" in leading(mcv.check("scipy.stats:gennorm", kind="family", **options)).detail


def test_the_design_has_the_ends_and_the_values_where_algorithms_switch():
    points = itertools.islice(design([axis_of("a", (0.0, 1e4))], np.random.default_rng(1)), 128)
    assert {0, 1e-17, 0.999999, 1, 1.000001, 10, 256, 1000, 1e4} <= {point["a"] for point in points}
    points = itertools.islice(design([axis_of("k", (1, 2**20))], np.random.default_rng(1)), 128)
    assert {1, 2, 255, 256, 257, 999, 2**20} <= {point["k"] for point in points}
    assert len({point["k"] for point in design([axis_of("k", (1, 40))], np.random.default_rng(1))}) == 40


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"parameters": {"a": (5, 1)}}, "finite and in order"),
        ({"parameters": {"a": (1, np.inf)}}, "finite and in order"),
        ({"parameters": {"a": []}}, "has no values"),
        ({"parameters": [1, 2]}, "must map names"),
        ({"parameters": {"b": (1, 2)}}, "does not take the parameters"),
        ({"parameters": {"a": (-2.0, -1.0)}}, "refuses all"),
        ({"target": None, "parameters": {"a": (1, 2)}}, "give a target"),
        ({"target": lambda a: "norm"}, "give the parameters"),
        ({"target": lambda a: 3, "parameters": {"a": (1, 2)}}, "as at every other point, a target must be"),
        ({"target": "gama"}, "Did you mean 'gamma'"),
        ({"sampler": stats.gamma(2)}, "without its parameters"),
        ({"points": 0}, "points must be"),
    ],
)
def test_bad_input_gets_a_clear_error(given, words):
    with pytest.raises(mcv.InputError, match=words):
        short(**{"sampler": gamma, "target": stats.gamma} | given)


def test_a_sampler_that_always_raises_is_an_error():
    with pytest.raises(mcv.SubjectError, match="ZeroDivisionError"):
        short(lambda rng, n, a: 1 / 0, stats.gamma)


def test_detect_holds_at_every_point():
    def search(sampler, **more):
        return mcv.check_family(sampler, "gamma", {"a": [1.0, 2.0, 3.0]}, detect="5%", seed=1, **more)

    def gamma(rng, n, a):
        return rng.gamma(a, size=n)

    report = search(gamma)
    assert report.verdict == "pass" and 0.04 < report.detectable[0]["error"] <= 0.05
    assert search(gamma, n=1000).verdict == "inconclusive"
    # This scale moves the exponential's CDF by at most 0.051.
    assert search(lambda rng, n, a: gamma(rng, n, a) * (1.15 if a == 1 else 1)).verdict == "fail"


def test_a_choice_that_no_point_had_does_not_pass():
    choices = {"a": [1.0, 2.0, 3.0]}
    report = mcv.check_family(
        lambda rng, n, a: rng.gamma(a, size=n), "gamma", choices, n=1000, points=2, seed=1
    )
    assert report.verdict == "inconclusive" and "points" in report.summary
