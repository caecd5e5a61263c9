"""Read the free-form parts of a report. A file may have been edited, so nothing in them is trusted."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from mcvalidate.core.report import Report
from mcvalidate.core.result import Result

Found = TypeVar("Found")
MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def attempt(read: Callable[..., Found], *args: Any) -> Found | None:
    """What `read` makes of a summary, or None if the summary is not what it should be."""
    try:
        return read(*args)
    except MALFORMED:
        return None


def number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > sys.float_info.max:
        return None
    return None if math.isnan(value) else float(value)


def consumed(report: Report) -> float:
    return number(report.provenance.get("consumed")) or 0.0


def family(check: str) -> str:
    """`rate` for `rate/slope(box)`, and `gap` for `gap(bits=4)/lengths`."""
    return check.partition("(")[0].partition("/")[0]


def setting(check: str) -> str:
    """The parameters or the case in a result's name, with their brackets."""
    return check[check.find("(") : check.rfind(")") + 1] if "(" in check else ""


@dataclass(frozen=True)
class Measurement:
    """An estimate that a result carries. `better` is `higher`, `lower`, or `target` for nearer to it."""

    estimate: float
    standard_error: float
    target: float | None
    better: str

    def __str__(self) -> str:
        if not self.standard_error:
            return f"{self.estimate:.{10 if self.better == 'target' else 4}g}"
        # As many digits as the error bar supports.
        size = math.floor(math.log10(max(abs(self.estimate), self.standard_error)))
        digits = min(size - math.floor(math.log10(self.standard_error)) + 2, 12)
        shown = f"{self.estimate:.0f}" if digits <= size + 1 < 10 else f"{self.estimate:#.{digits}g}"
        error = float(f"{self.standard_error:.2g}")
        return f"{shown} ± {error:#.2g}" if error < 10 else f"{shown} ± {error:g}"


def measurement(result: Result) -> Measurement | None:
    data: Mapping[str, Any] = result.data
    estimate, error = number(data.get("estimate")), number(data.get("standard_error"))
    target, better = number(data.get("target")), data.get("better")
    if estimate is None or error is None or error < 0 or better not in ("higher", "lower", "target"):
        return None
    return None if better == "target" and target is None else Measurement(estimate, error, target, better)
