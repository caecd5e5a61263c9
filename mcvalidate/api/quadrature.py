"""`check_quadrature`."""

from collections.abc import Callable
from typing import Any

from mcvalidate.api.subjects import BatteryName, check_object
from mcvalidate.core.report import Report
from mcvalidate.core.verdict import DEFAULT_ALPHA


def check_quadrature(
    rule: Callable[..., Any],
    order: float | None = None,
    *,
    degree: int | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    strict: bool = False,
    battery: BatteryName = None,
) -> Report:
    """Measure a rule's order and degree of exactness, and test linearity and change of interval.

    Args:
        rule: a function of `(f, a, b, n)`. `f` takes arrays, is defined beyond `[a, b]` and has a
            `derivative`. It returns the integral, `(integral, error)` or a SciPy result. n is a multiple of
            12, or a power of two or the like if the rule raises for those. Other n and reversed limits are
            tried too, and give only notes.
        order: the error is claimed to fall at least as fast as `n**-order`. If None, it must converge.
        degree: the rule is claimed to be exact on polynomials up to this degree.
        seed: only recorded, as is `alpha`: nothing here is random.
        strict: count notes as failures, such as an order above the claim or a rule that is not linear.
        battery: a TOML file that names the checks to run, in place of the built-in battery.

    Raises:
        InputError: an argument cannot be used, or the rule returns a form that is not understood.
        SubjectError: the rule raised.
    """
    seed = seed or 0
    return check_object("quadrature", **locals())
