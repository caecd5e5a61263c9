"""Quadrature rules: the order of convergence and the degree of exactness."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mcvalidate.core.arguments import checked_real
from mcvalidate.core.claims import Claim, check_callable, keyword
from mcvalidate.core.verdict import checked_integer
from mcvalidate.runtime.family import Family


@dataclass(frozen=True)
class QuadratureClaim(Claim):
    rule: Callable[..., Any]
    order: float | None = keyword(None, "P", "The error falls like n^-P.")
    degree: int | None = keyword(None, "D", "The degree of exactness.")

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


FAMILY = Family(
    name="quadrature",
    kind="quadrature",
    claim=QuadratureClaim,
    experiment="experiment:integrate",
    impossible="A result that is not one finite number.",
    examples="mcvalidate.subjects.sound.methods:rules",
    catalogue={"quadrature": ["quadrature", "faults.methods"]},
    function="check_quadrature",
    noun="rule",
    unit="integrals",
)
