"""A report's results as a table."""

import dataclasses

import pandas as pd

from mcvalidate.core.report import Report
from mcvalidate.core.result import Result

_COLUMNS = [field.name for field in dataclasses.fields(Result) if field.repr and field.name != "data"]


def to_frame(report: Report) -> pd.DataFrame:
    rows = [[getattr(result, column) for column in _COLUMNS] for result in report.results]
    return pd.DataFrame(rows, columns=_COLUMNS)
