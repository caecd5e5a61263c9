"""Quadrature rules: the order of convergence and the degree of exactness."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mcvalidate.core.arguments import checked_real
from mcvalidate.core.claims import Claim, check_callable
from mcvalidate.core.verdict import checked_integer


@dataclass(frozen=True)
class QuadratureClaim(Claim):
    family = "quadrature"

    rule: Callable[..., Any]
    order: float | None = None
    degree: int | None = None

    def __post_init__(self) -> None:
        check_callable(self.rule, "a rule", "(f, a, b, n)")
        if self.order is not None:
            self._set(order=checked_real("order", self.order, 0))
        if self.degree is not None:
            self._set(degree=checked_integer("degree", self.degree, 0, 99))

    def sentence(self) -> str:
        order = "converges" if self.order is None else f"has order {self.order:g}"
        exact = "" if self.degree is None else f", and is exact on polynomials up to degree {self.degree}"
        return f"{self.what or 'the rule'} {order} on smooth integrands{exact}"
