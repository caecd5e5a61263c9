"""Reports as a plain text file."""

from collections.abc import Sequence

from mcvalidate.core.report import Report


def dumps(reports: Sequence[Report]) -> str:
    parts = list(map(str, reports))
    if len(reports) != 1:
        from mcvalidate.reports.overview_text import as_text

        parts.insert(0, as_text(reports))
    return "\n".join(f"{part}\n" for part in parts)
