"""A report's estimates beside their targets, in the words and digits that every format shares."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from mcvalidate.core.digits import digits_to
from mcvalidate.core.earned import excess
from mcvalidate.core.report import Report
from mcvalidate.core.result import Outcome, number
from mcvalidate.reports.facts import attempt, critical_z, with_error

TITLE = "Estimates against targets"
COLUMNS = ("Quantity", "Estimate", "Std. error", "Target", "Tolerance", "z", "Outcome")
_SIGNS = {"equal to": "=", "at most": "≤", "at least": "≥"}
_ROUNDING = 1e-9  # a tolerance below this share of its target allows for nothing else
_FEWEST_DIGITS = 6  # of a number that has no sampling error


@dataclass(frozen=True)
class Row:
    """A row of `Report.targets`. What is None was not recorded."""

    quantity: str
    estimate: float
    standard_error: float | None
    target: float
    relation: str
    tolerance: float | None
    check: str
    outcome: str

    @property
    def excess(self) -> float:
        return excess(self.estimate, self.target, self.relation, self.tolerance or 0.0)

    def texts(self) -> list[str]:
        """One for each of the `COLUMNS`."""
        size, gap = max(abs(self.estimate), abs(self.target)), abs(self.estimate - self.target)
        if self.standard_error:
            estimate, error = with_error(self.estimate, self.standard_error)
            digits = max(digits_to(size, self.standard_error), _FEWEST_DIGITS)
        else:
            is_telling = gap > _ROUNDING * size or (gap and self.outcome != "pass")
            digits = max(digits_to(size, gap), _FEWEST_DIGITS) if is_telling else _FEWEST_DIGITS
            estimate, error = f"{self.estimate:.{digits}g}", "?" if self.standard_error is None else "-"
        target = f"{_SIGNS[self.relation]} {self.target:.{digits}g}"
        outcome = "in doubt" if self.outcome == "skipped" else self.outcome  # it was measured, and withdrawn
        return [self.quantity, estimate, error, target, self._tolerance(), self._z(), outcome]

    def _tolerance(self) -> str:
        if self.tolerance is None:
            return "not recorded"
        if self.tolerance <= (self.standard_error or 0.0) / 100:  # it would not show in the estimate's digits
            return "0"
        if not self.standard_error and self.tolerance <= _ROUNDING * (abs(self.target) or 1):
            return "rounding"
        return f"{self.tolerance:.3g}"

    def _z(self) -> str:
        if self.excess <= 0:
            return "within"
        if not self.standard_error:
            return "?" if self.tolerance is None else "outside"
        errors = self.excess / self.standard_error
        text = f"{errors:.1f}" if errors < 100 else f"{errors:,.0f}" if errors < 1e6 else f"{errors:.0e}"
        return f"≤ {text}" if self.tolerance is None else text


def rows(report: Report) -> list[Row]:
    """Without any that is damaged."""
    return [row for saved in report.targets if (row := attempt(_row, saved))]


def key(reports: Sequence[Report]) -> str:
    """What the column `z` means, in a line."""
    if all(row.standard_error == 0 for report in reports for row in rows(report)):
        return "With no sampling error, each value must lie within its tolerance of the target."
    usual = [critical_z(report.alpha, len(report.results)) for report in reports if report.alpha]
    limit = f" Chance explains up to about {max(usual):.0f}." if usual else ""
    if any(row.outcome == "skipped" for report in reports for row in rows(report)):
        limit += " A row is in doubt if it is too far off to pass, but its own test cannot show a fault."
    return f"z: standard errors (SE) outside the target and its tolerance.{limit}"


def _row(saved: Mapping[str, Any]) -> Row | None:
    estimate, target = number(saved["estimate"]), number(saved["target"])
    error, tolerance = number(saved.get("standard_error")), number(saved.get("tolerance"))
    quantity, relation, outcome = saved["quantity"], saved["relation"], saved.get("outcome", "")
    if estimate is None or target is None or not math.isfinite(estimate - target):
        return None
    if min(error or 0, tolerance or 0) < 0 or relation not in _SIGNS or not isinstance(quantity, str):
        return None
    outcome = outcome if outcome in get_args(Outcome) else ""
    return Row(quantity, estimate, error, target, relation, tolerance, str(saved.get("check", "")), outcome)
