"""A report's results as a table."""

import pandas as pd

from mcvalidate.core.report import Report

_COLUMNS = ["check", "statistic", "p_value", "outcome", "n", "detail", "log10_p", "alpha", "cause", "affects"]


def to_frame(report: Report) -> pd.DataFrame:
    rows = [[getattr(result, column) for column in _COLUMNS] for result in report.results]
    return pd.DataFrame(rows, columns=_COLUMNS)
