import dataclasses
import math

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.reports.regressions import compare
from tests.reports.samples import result_of, saved, with_result


def changes(old, new, alpha=1e-6):
    lists = [item if isinstance(item, list) else [item] for item in (old, new)]
    return [(change.kind, change.check) for change in compare(*lists, alpha).changes]


def without(report, check):
    return dataclasses.replace(report, results=tuple(item for item in report.results if item.check != check))


def shifted(report, check, errors, **more):
    data = result_of(report, check).data
    return with_result(
        report, check, data={**data, "estimate": data["estimate"] + errors * data["standard_error"], **more}
    )


def integrate(seed, waste=1):
    def mean_value(rng, n):
        return np.exp(rng.random(n // waste)).mean()

    return mcv.check_estimator(mean_value, truth=math.e - 1, seed=seed)


def test_a_doubled_variance_is_a_regression_and_a_new_seed_is_not():
    old, same, doubled = integrate(1), integrate(2), integrate(3, waste=2)
    assert doubled.verdict == "pass"
    assert changes(old, same) == []
    assert changes(old, doubled) == [("regression", "variance")]
    assert changes(doubled, old) == [("improvement", "variance")]


@pytest.mark.parametrize(
    ("check", "errors", "kind"),
    [
        ("rate/slope", -12, "regression"),
        ("rate/slope", 12, "improvement"),
        ("coverage", -12, "regression"),
        ("coverage", 14, "regression"),
        ("efficiency", -12, "regression"),
        ("variance", 5, None),
    ],
)
def test_each_measurement_has_its_direction(check, errors, kind):
    old = saved("integrator")
    assert changes(old, shifted(old, check, errors)) == [(kind, check)] * bool(kind)


def test_alpha_is_shared_by_all_the_measurements():
    old = saved("integrator")
    new, others = (
        shifted(old, "variance", 8.5),
        [dataclasses.replace(old, subject=str(i)) for i in range(100)],
    )
    assert changes(old, new) == [("regression", "variance")]
    assert changes([old, *others], [new, *others]) == []
    assert changes([old, *others], [new, *others], alpha=1e-3) == [("regression", "variance")]


def test_figures_at_other_sizes_are_not_judged():
    old = saved("integrator")
    assert changes(old, shifted(old, "variance", 50, sizes=[8, 16])) == [("remark", "variance")]


@pytest.mark.parametrize(("order", "found"), [(1.99, []), (1.0, [("regression", "order")])])
def test_an_exact_figure_may_move_only_by_rounding(order, found):
    old = saved("quadrature")
    new = with_result(old, "order", data={**result_of(old, "order").data, "estimate": order})
    assert changes(old, new) == found


def test_a_p_value_that_moved_is_no_regression():
    old = saved("passing-generator")
    assert changes(old, with_result(old, "bit-frequency/total", p_value=1e-8, log10_p=-8)) == []


def test_a_run_that_stopped_at_a_new_failure_has_lost_no_check():
    old, new = saved("passing-generator"), dataclasses.replace(saved("generator"), subject="pcg64")
    failed = [("regression", result.check) for result in new.results if result.outcome == "fail"]
    assert changes(old, new) == [*failed, ("remark", "")]
    assert changes(new, old) == [("improvement", "")]


def test_a_subject_that_already_failed():
    old = saved("sampler")
    assert changes(old, with_result(old, "moments/mean", outcome="fail")) == [("regression", "moments/mean")]
    assert result_of(old, "tails/maximum").surprise > 3
    assert changes(old, with_result(old, "tails/maximum", outcome="fail")) == [("remark", "tails/maximum")]


def test_a_known_flaw_may_show_differently_with_another_seed():
    old = saved("sampler")
    new = dataclasses.replace(old, seed=2)
    for check, kind in (("moments/mean", "remark"), ("dependence/serial", "regression")):
        assert changes(old, with_result(new, check, outcome="fail")) == [(kind, check)]


def test_a_failure_that_the_old_run_never_reached_is_not_new():
    old = saved("generator")
    check = next(result.check for result in old.results if result.outcome == "skipped")
    new = with_result(old, check, outcome="fail")
    assert changes(old, new) == [("regression", check)]
    assert changes(old, dataclasses.replace(new, provenance={"consumed": 2**30})) == [("remark", check)]


@pytest.mark.parametrize(
    ("name", "check"), [("integrator", "coverage"), ("sampler", "shape/ks"), ("estimator", "coverage")]
)
def test_a_check_that_vanished_or_is_skipped(name, check):
    old = saved(name)
    assert changes(old, without(old, check)) == [("regression", check)]
    assert changes(old, with_result(old, check, outcome="skipped")) == [("regression", check)]


def test_a_check_that_chance_skipped_or_a_symptom_that_went():
    old = saved("integrator")
    assert changes(old, with_result(old, "tails/finite-variance", outcome="skipped")) == []
    assert changes(with_result(old, "bias", check="usage/small-n", outcome="note"), old) == []


def test_an_inconclusive_run_is_one_regression():
    old = saved("integrator")
    assert changes(old, dataclasses.replace(old, verdict="inconclusive", results=())) == [("regression", "")]


def test_subjects_are_matched_in_any_order():
    first, second, failing = saved("integrator"), saved("theorem"), saved("sampler")
    by_battery = [saved("passing-generator"), saved("nist")]
    assert changes([first, *by_battery], [*by_battery[::-1], first]) == []
    assert changes([first, second], [second]) == changes([first], [first, failing]) == [("regression", "")]
    assert changes([first], [first, second]) == [("remark", "")]
