"""Reports as CSV: a row for each result, with the same columns for one report as for many."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from mcvalidate.core.report import Report
from mcvalidate.reports.summaries import measurement
from mcvalidate.reports.terminal import printable

_OF_REPORT = ("subject", "kind", "verdict", "seed")
_OF_RESULT = (
    "check",
    "outcome",
    "statistic",
    "p_value",
    "log10_p",
    "alpha",
    "n",
    "detail",
    "cause",
    "affects",
)
_OF_MEASUREMENT = ("estimate", "standard_error", "target")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def dumps(reports: Sequence[Report]) -> str:
    rows = [[_inert(value) for value in row] for report in reports for row in _rows(report)]
    # As objects, so that whole numbers stay whole beside empty cells.
    frame = pd.DataFrame(rows, columns=[*_OF_REPORT, *_OF_RESULT, *_OF_MEASUREMENT], dtype=object)
    return frame.to_csv(index=False, lineterminator="\n")


def _rows(report: Report) -> Iterator[list[Any]]:
    """A report without results still gets a row, so that its verdict is not lost."""
    for result in report.results or [None]:
        sources = (
            (report, _OF_REPORT),
            (result, _OF_RESULT),
            (result and measurement(result), _OF_MEASUREMENT),
        )
        yield [getattr(source, name, None) for source, names in sources for name in names]


def _inert(value: Any) -> Any:
    """A leading apostrophe makes a spreadsheet show a formula as text.

    Where the list separator is a semicolon, a cell can also begin after one.
    """
    if not isinstance(value, str):
        return value
    parts = printable(value).split(";")
    return ";".join("'" * part.lstrip(' "').startswith(_FORMULA_STARTS) + part for part in parts)
