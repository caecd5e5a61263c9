import math

import numpy as np
import pytest
from scipy import integrate

import mcvalidate as mcv
from mcvalidate.families.quadrature.data import SIZES, Convergence
from mcvalidate.families.quadrature.integrands import family


def gauss(points):
    nodes, weights = np.polynomial.legendre.leggauss(points)

    def rule(f, a, b, n):
        h = (b - a) / n
        return (f(a + h * (np.arange(n)[:, None] + (1 + nodes) / 2)) @ weights).sum() * h / 2

    return rule


def outcomes(rule, *claims, **more):
    return {result.check: result for result in mcv.check_quadrature(rule, *claims, **more).results}


def test_the_integrals_and_slopes_are_right():
    for f in family():
        x, h = f.interval[0] + 0.37 * f.length, 1e-20
        assert f.integral == pytest.approx(
            integrate.quad(f, *f.interval, epsabs=0, epsrel=1e-11)[0], rel=1e-10
        )
        assert f.derivative(x) == pytest.approx(f(x + h * 1j).imag / h)


def test_the_order_ignores_the_floor_and_a_change_of_sign():
    h = 1 / np.array(SIZES)
    assert Convergence(np.maximum(h**4, 1e-11), 1e-10).order == pytest.approx(4)
    assert Convergence(np.abs(h**2 - 48 * h**3), 1e-10).best_order > 1.9
    assert not Convergence(np.full(3, 1e-16), 1e-10).measurable


@pytest.mark.parametrize("points", [1, 2, 3, 4])
def test_gauss_rules_show_their_order_and_degree(points):
    results = outcomes(gauss(points), 2 * points, degree=2 * points - 1)
    assert {result.outcome for result in results.values()} == {"pass"}
    assert results["order"].statistic == pytest.approx(2 * points, abs=0.3)
    assert outcomes(gauss(points), 2 * points + 1)["order"].outcome == "fail"
    if points < 4:
        assert results["exactness/degree"].statistic == 2 * points - 1
        assert outcomes(gauss(points), degree=2 * points)["exactness/degree"].outcome == "fail"


def test_rules_that_reach_the_floor_at_once_pass():
    mcv.check_quadrature(gauss(12), 24, degree=23).assert_passed()
    mcv.check_quadrature(lambda f, a, b, n: np.float32(gauss(2)(f, a, b, n)), 4).assert_passed()


def test_an_understated_order_is_a_note():
    assert outcomes(gauss(2), 3)["order/understated"].outcome == "note"
    assert mcv.check_quadrature(gauss(2), 3, strict=True).verdict == "fail"


@pytest.mark.parametrize(
    ("rule", "check"),
    [
        (lambda f, a, b, n: gauss(1)(f, a, b, n) / (b - a), "invariance/interval"),
        (lambda f, a, b, n: abs(gauss(1)(f, a, b, n)), "invariance/linearity"),
        (lambda f, a, b, n: gauss(1)(f, a, b, n) * (1 + 1e-6), "order"),
        (
            lambda f, a, b, n: f(np.arange(a, b, (b - a) / n) + (b - a) / n / 2).sum() * (b - a) / n,
            "exactness/every-n",
        ),
        (lambda f, a, b, n: math.nan, "impossible-values/nan"),
        (lambda f, a, b, n: (1.0, 0.1), "order"),
        (lambda f, a, b, n: f(np.linspace(a, b, n)), "impossible-values/shape"),
        (lambda f, a, b, n: None, "impossible-values/shape"),
    ],
)
def test_defects_are_caught(rule, check):
    assert outcomes(rule, 2)[check].outcome == "fail"


def test_errors():
    with pytest.raises(mcv.SubjectError, match="the rule raised ZeroDivisionError"):
        mcv.check_quadrature(lambda f, a, b, n: 1 / 0, 2)
    with pytest.raises(mcv.InputError, match="order must be"):
        mcv.check_quadrature(gauss(1), -2)
    with pytest.raises(mcv.InputError, match="a rule must be"):
        mcv.check_quadrature("simpson", 4)


@pytest.mark.parametrize("bad_size", [12, 96])
def test_the_integrals_up_to_an_impossible_value_are_counted(bad_size):
    sizes = []

    def rule(f, a, b, n):
        sizes.append(n)
        x = np.linspace(a, b, n + 1)
        return np.nan if n == bad_size else np.trapezoid(f(x), x)

    report = mcv.check_quadrature(rule, order=2, seed=1)
    assert report.verdict == "fail" and report.provenance["consumed"] == len(sizes) > 0
