"""Quadrature rules as people write them: for some n only, by a tolerance, or with an error estimate."""

from functools import partial

import numpy as np
import pytest
from scipy import integrate

import mcvalidate as mcv
from mcvalidate import check_quadrature as check
from tests.outcomes import checks_with


def simpson(f, a, b, n, odd):
    """scipy#5618. `odd` says what becomes of the last of an odd number of intervals."""
    y, h, m = f(np.linspace(a, b, n + 1)), (b - a) / n, n - n % 2
    last = {"parabola": (5 * y[-1] + 8 * y[-2] - y[-3]) / 12, "trapezoid": (y[-1] + y[-2]) / 2, "lost": 0}
    return h / 3 * (y[0:m:2] + 4 * y[1:m:2] + y[2 : m + 1 : 2]).sum() + (n % 2 and h * last[odd])


def midpoint(f, a, b, n):
    return (b - a) * f(a + (b - a) * (np.arange(n) + 0.5) / n).mean()


def boole(f, a, b, n):
    y = f(np.linspace(a, b, n + 1))
    return 2 * (b - a) / (45 * n) * sum(np.dot([7, 32, 12, 32, 7], y[i : i + 5]) for i in range(0, n - 3, 4))


def romberg(f, a, b, n):
    return integrate.romb(f(np.linspace(a, b, n + 1)), dx=(b - a) / n)


def adaptive(f, a, b, n, depth=40):
    """With reversed limits its tolerance is negative, and it would take 2^40 pieces."""
    middle = (a + b) / 2
    whole, halves = midpoint(f, a, b, n), midpoint(f, a, b, 2 * n)
    if not depth or abs(whole - halves) <= 1e99 * (b - a):
        return halves
    return adaptive(f, a, middle, n, depth - 1) + adaptive(f, middle, b, n, depth - 1)


def only(accepts):
    def rule(f, a, b, n):
        if not accepts(n):
            raise ValueError(n)
        return midpoint(f, a, b, n)

    return rule


@pytest.mark.parametrize(
    ("rule", "claims", "note"),
    [
        (partial(simpson, odd="lost"), {"order": 4, "degree": 3}, "sizes"),
        (partial(simpson, odd="lost"), {}, "sizes"),
        (partial(simpson, odd="trapezoid"), {"order": 4}, "sizes"),
        (boole, {"order": 6}, "sizes"),
        (lambda f, a, b, n: np.nan if n % 2 else midpoint(f, a, b, n), {"order": 2}, "sizes"),
        (lambda f, a, b, n: np.sign(b - a) * midpoint(f, a, b, n), {"order": 2}, "reversed-limits"),
    ],
)
def test_a_fault_off_the_grid_is_a_note(rule, claims, note):
    report = check(rule, **claims)
    assert report.verdict == "pass"
    assert [result.check for result in report.results if result.outcome == "note"] == [f"off-grid/{note}"]


@pytest.mark.parametrize(
    ("rule", "claims"),
    [
        (partial(simpson, odd="parabola"), {"order": 4, "degree": 2}),
        (partial(simpson, odd="it raises"), {"order": 4, "degree": 3}),
        (adaptive, {"order": 2}),
        (lambda f, a, b, n: np.float32(midpoint(f, a, b, n)), {"order": 2, "degree": 1}),
        (lambda f, a, b, n: integrate.quad(f, a, b, limit=n), {}),
        (lambda f, a, b, n: integrate.quad(f, a, b, epsabs=0, full_output=True), {}),
        (lambda f, a, b, n: integrate.fixed_quad(f, a, b, n=n), {}),
        (lambda f, a, b, n: integrate.cubature(f, [a], [b]), {}),
        (lambda f, a, b, n: {"integral": midpoint(f, a, b, n), "error": 0}, {"order": 2}),
    ],
)
def test_a_sound_rule_has_no_note(rule, claims):
    check(rule, **claims, strict=True).assert_passed()


@pytest.mark.parametrize(
    "accepts",
    [
        lambda n: n.bit_count() == 1,
        lambda n: (n - 1).bit_count() == 1,
        lambda n: n % 2,
        lambda n: n % 2 == 0,
        lambda n: n % 5 == 0,
        lambda n: n % 8 == 0,
    ],
)
def test_a_rule_is_judged_on_the_sizes_that_it_accepts(accepts):
    check(only(accepts), 2, degree=1, strict=True).assert_passed()
    assert check(only(accepts), 3).verdict == "fail"


def test_romberg_passes():
    check(romberg, 6).assert_passed()


@pytest.mark.parametrize(
    ("rule", "order"),
    [
        (lambda f, a, b, n: integrate.tanhsinh(f, a, b).integral, None),
        (lambda f, a, b, n: midpoint(f, a, b, 500), None),
        (lambda f, a, b, n: midpoint(f, a, b, min(n, 100)), 2),
    ],
)
def test_a_rule_that_ignores_n_is_inconclusive(rule, order):
    report = check(rule, order)
    assert report.verdict == "inconclusive" and "tolerance" in report.summary
    assert checks_with("skipped", report)[0] == "order"
    assert not any("factor of h" in result.cause for result in report.results)


@pytest.mark.parametrize(
    "rule",
    [lambda f, a, b, n: integrate.quad(f, 0, 1), lambda f, a, b, n: abs(integrate.quad(f, a, b)[0])],
)
def test_a_tolerance_does_not_excuse_a_gross_error(rule):
    assert check(rule).verdict == "fail"


@pytest.mark.parametrize("output", ["1.0", {"area": 1.0}, object(), ((1.0, 2.0), 0.1)])
def test_a_form_that_is_not_understood_is_refused(output):
    with pytest.raises(mcv.InputError, match="a rule must return"):
        check(lambda f, a, b, n: output)


def test_a_form_that_changes_fails():
    assert check(lambda f, a, b, n: midpoint(f, a, b, n) if n < 99 else "too many").verdict == "fail"
