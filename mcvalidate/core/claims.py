"""A subject and what is claimed of it. A claim checks its own fields, and runs nothing.

The fields are the keywords of the matching `check_` function, but for those that are `internal`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer

Draw = Callable[[np.random.Generator, int], Any]


def internal(default: Any) -> Any:
    return field(default=default, kw_only=True, metadata={"internal": True})


@dataclass(frozen=True, kw_only=True)
class Claim:
    family: ClassVar[str]  # of the checks that test it
    divisible: ClassVar[bool] = False  # its experiment has pieces that workers can make

    label: str = internal("")  # tells apart the claims of one subject
    what: str = internal("")  # the quantity or the draws, in words and with their parameters

    @property
    def stages(self) -> int:
        """How many samples, at most, a check may be asked to judge."""
        return 1

    def parts(self) -> Sequence["Claim"]:
        """The claims to examine in its place."""
        return [self]

    def sentence(self) -> str:
        raise NotImplementedError

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def _check_size(self, n: Any) -> None:
        if n is not None:
            n = int(n) if isinstance(n, float) and n.is_integer() else n
            self._set(n=checked_integer("n", n, 1, 2**62))

    def _check_cdf_tolerance(self, tolerance: Any) -> None:
        if tolerance is not None and not (isinstance(tolerance, Real) and 0 <= float(tolerance) < 1):
            raise InputError(f"tolerance must be at least 0 and below 1, not {tolerance!r}")
        self._set(tolerance=tolerance or 0.0)


def check_callable(function: Any, noun: str, arguments: str) -> None:
    if not callable(function):
        raise InputError(f"{noun} must be a function of {arguments}, not {function!r:.60}")


def checked_quantities(quantities: Any, arguments: str) -> dict[str, Any] | None:
    if quantities is None:
        return None
    if not isinstance(quantities, Mapping) or not all(isinstance(name, str) and name for name in quantities):
        raise InputError(f"quantities must map names to functions of {arguments}, not {quantities!r:.60}")
    for name, function in quantities.items():
        check_callable(function, f"the quantity {name}", arguments)
    return dict(quantities)


def to_within(tolerance: float, of: str = "") -> str:
    return f", to within {tolerance:.2g}{of}" if tolerance else ""
