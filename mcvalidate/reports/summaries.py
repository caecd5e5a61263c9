"""Read the free-form parts of a report. A file may have been edited, so nothing in them is trusted."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from mcvalidate.core.report import Report
from mcvalidate.core.result import Result, number

Found = TypeVar("Found")
MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def attempt(read: Callable[..., Found], *args: Any) -> Found | None:
    """What `read` makes of a summary, or None if the summary is not what it should be."""
    try:
        return read(*args)
    except MALFORMED:
        return None


def consumed(report: Report) -> float:
    return number(report.provenance.get("consumed")) or 0.0


def critical_z(alpha: float, comparisons: int) -> float:
    """Standard errors that no one of so many symmetric sums passes, but with probability alpha."""
    return math.sqrt(2 * (math.log(2 * max(comparisons, 1)) - math.log(alpha)))


def digits_to(value: float, resolution: float) -> int:
    """The significant digits of `value` that reach the second digit of `resolution`."""
    size = math.floor(math.log10(max(abs(value), resolution)))
    return min(size - math.floor(math.log10(resolution)) + 2, 17)


def with_error(estimate: float, standard_error: float) -> tuple[str, str]:
    """Both as text, with as many digits as the error supports."""
    digits, error = digits_to(estimate, standard_error), float(f"{standard_error:.2g}")
    shown = f"{estimate:.0f}" if standard_error >= 10 and abs(estimate) < 1e9 else f"{estimate:#.{digits}g}"
    return shown.removesuffix("."), f"{error:#.2g}" if error < 10 else f"{error:g}"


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
        return " ± ".join(with_error(self.estimate, self.standard_error))


def measurement(result: Result) -> Measurement | None:
    data: Mapping[str, Any] = result.data
    estimate, error = number(data.get("estimate")), number(data.get("standard_error"))
    target, better = number(data.get("target")), data.get("better")
    if estimate is None or error is None or error < 0 or better not in ("higher", "lower", "target"):
        return None
    return None if better == "target" and target is None else Measurement(estimate, error, target, better)
