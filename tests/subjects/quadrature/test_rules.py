import math
from functools import partial

import numpy as np
import pytest
from scipy import integrate, interpolate

from mcvalidate import InputError
from mcvalidate.subjects.faults.methods import rules as faults
from mcvalidate.subjects.quadrature import extrapolation, hermite, rules
from mcvalidate.subjects.registration import INTEGRAL, bump
from tests.subjects.answers import ANSWERS, close


def slope(x):
    return (1 - 5 * x) * np.exp(-5 * x)


def graded(slopes, area=hermite.hermite_rule):
    def rule(f, a, b, n):
        x = (np.arange(n + 1) / n) ** 1.5
        return area(x, f(x), slopes(x, f(x)))

    return rule


RULES = {
    "left-rectangle": rules.rectangle,
    "midpoint": rules.midpoint,
    "trapezoid": rules.trapezoid,
    "corrected-trapezoid": partial(rules.corrected_trapezoid, derivative=slope),
    "corrected-trapezoid-3-32": partial(rules.corrected_trapezoid, weight=3 / 32),
    "extended-trapezoid": rules.extended_trapezoid,
    "simpson": rules.simpson,
    "richardson-simpson": extrapolation.extrapolated(rules.simpson, 4),
    "weddle": rules.weddle,
    "hermite-exact": graded(lambda x, y: slope(x)),
    **{
        f"hermite-{name}": graded(partial(hermite.node_slopes, method=name))
        for name in ("secant", "mean", "parabolic")
    },
    "hermite-akima": graded(hermite.akima_slopes),
    "wrong-3-32-without-slopes": faults.slopes_lost,
    "wrong-extended-end-term": faults.wrong_end_node,
    "wrong-slopes-not-divided-by-h": faults.slopes_not_divided,
    "wrong-hermite-p2": graded(lambda x, y: slope(x), faults.area_with_wrong_square),
}


@pytest.mark.parametrize("key", [key for key in ANSWERS if key.startswith("quad-")])
def test_known_values_and_orders(key):
    known, rule = ANSWERS[key], partial(RULES[key.removeprefix("quad-")], bump, 0, 1)
    assert close(ANSWERS["integral-xexp"]["value"]) == INTEGRAL
    for n, value in known["value"].items():
        assert rule(int(n)) == close(value, rel=1e-12)
        assert rule(int(n)) - INTEGRAL == close(known["error"][n], abs=1e-13)
    n = 192 if known["observed_order"] < 6 else 48  # beyond that, order 6 is below a double's rounding
    assert math.log2(abs((rule(n) - INTEGRAL) / (rule(2 * n) - INTEGRAL))) == close(
        known["observed_order"], abs=0.011
    )


@pytest.mark.parametrize(
    ("key", "weight"), [("plain_rule", 0), ("corrected_1_12", 1 / 12), ("corrected_3_32", 3 / 32)]
)
def test_bound_constants_are_the_norms_of_the_peano_kernels(key, weight):
    def kernel(t):
        ramp = rules.corrected_trapezoid(lambda x: np.maximum(x - t, 0), 0, 1, 1, lambda x: x > t, weight)
        return abs(ramp - (1 - t) ** 2 / 2)

    assert integrate.quad(kernel, 0, 1, epsabs=1e-11, limit=200)[0] == close(
        ANSWERS["trapezoid-bound-constants"][key], rel=1e-7
    )


def test_archimedes():
    known, values = ANSWERS["archimedes-pi"], extrapolation.archimedes_pi(6)
    steps = 0.5 ** np.arange(7)
    once = extrapolation.richardson(steps, values, 2)
    found = {
        "pi_n": values,
        "shanks": extrapolation.shanks(values),
        "shanks_twice": extrapolation.shanks(values, 2),
        "richardson": once,
        "richardson_twice": extrapolation.richardson(steps[1:], once, 4),
    }
    for name, sequence in found.items():
        assert sequence == close(list(known[name].values()), rel=1e-13)
        assert sequence[-1] - math.pi == close(known["error_at_384"][name], abs=1e-14)


def test_against_scipy():
    x, uneven = np.linspace(-1, 2, 17), np.sort(np.random.default_rng(1).uniform(-1, 2, 17))
    y = np.sin(3 * uneven)
    assert rules.simpson(np.exp, -1, 2, 16) == close(integrate.simpson(np.exp(x), x=x))
    assert rules.uneven_trapezoid(uneven, y) == close(integrate.trapezoid(y, uneven))
    counts = [1, 2, 4, 8, 16]
    romberg = extrapolation.polynomial_limit(
        np.reciprocal(counts, dtype=float), [rules.trapezoid(np.exp, -1, 2, n) for n in counts], 2
    )
    assert romberg == close(integrate.romb(np.exp(x), 3 / 16))
    assert hermite.akima_slopes(uneven, y) == close(interpolate.Akima1DInterpolator(uneven, y)(uneven, 1))
    assert hermite.node_slopes(uneven, y) == close(np.gradient(y, uneven))
    spline = interpolate.CubicHermiteSpline(uneven, y, np.cos(uneven))
    assert hermite.hermite_coefficients(uneven, y, np.cos(uneven)) == close(spline.c[::-1], rel=1e-8)


def test_wynn_gives_pade_approximants_and_keeps_what_has_converged():
    series = [(-1) ** k / (k + 1) for k in range(7)]
    above, below = interpolate.pade(series, 3)
    assert extrapolation.wynn_epsilon(np.cumsum(series), 3) == close([above(1) / below(1)])
    assert extrapolation.wynn_epsilon(2 + 0.5 ** np.arange(7), 2) == close([2, 2, 2])
    assert extrapolation.aitken([1, 1, 1]) == [1]


def test_product_grid_multiplies_one_dimensional_rules():
    value = rules.product_grid(lambda x: np.exp(x[:, 0]) * np.sin(x[:, 1]), [0, 1], [2, 4], 6, rules.weddle)
    assert value == close(rules.weddle(np.exp, 0, 2, 6) * rules.weddle(np.sin, 1, 4, 6))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rules.simpson(np.exp, 0, 1, 7), "needs an even n, not 7"),
        (lambda: rules.weddle(np.exp, 0, 1, 8), "multiple of 6"),
        (lambda: rules.midpoint(np.exp, 0, math.inf, 8), "b must be a finite number"),
        (lambda: rules.trapezoid(np.exp, 0, 1, 0), "n must be"),
        (lambda: rules.trapezoid(lambda x: x[1:], 0, 1, 4), "one value for each"),
        (lambda: hermite.akima_slopes([0, 2, 1], [0, 1, 2]), "x must increase"),
        (lambda: extrapolation.richardson([1, 1], [2, 3], 2), "all different"),
        (lambda: extrapolation.shanks([1, 2, 3], 2), "at least 5"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
