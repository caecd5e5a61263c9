"""What a pass rules out is planted at its stated size, and must be caught."""

import pytest

import mcvalidate as mcv
from mcvalidate.subjects.quadrature.rules import midpoint, rectangle, simpson
from tests.checks.quadrature.test_checks import gauss

each_rule = pytest.mark.parametrize(
    ("rule", "order"), [(rectangle, 1), (midpoint, 2), (simpson, 4), (gauss(3), 6)]
)


@each_rule
@pytest.mark.parametrize("size", [1.0, -30.0])
def test_the_stated_order_is_caught(rule, order, size):
    least = order - mcv.check_quadrature(rule, order).detectable[0]["error"]

    def slower(f, a, b, n):
        return f.integral + size * f.size * (n / 4) ** (0.01 - least)

    results = mcv.check_quadrature(slower, order).results
    assert next(result for result in results if result.check == "order").outcome == "fail"


@each_rule
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("claimed", [True, False])
def test_the_stated_lasting_error_is_caught(rule, order, sign, claimed):
    order = order if claimed else None
    error = sign * mcv.check_quadrature(rule, order).detectable[-1]["error"]
    results = mcv.check_quadrature(lambda f, a, b, n: rule(f, a, b, n) + error * f.size, order).results
    assert next(result for result in results if result.check == "order").outcome == "fail"
