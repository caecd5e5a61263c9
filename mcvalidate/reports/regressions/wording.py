"""A comparison as text or as JSON."""

import dataclasses
import json
import textwrap

from rich.text import Text

from mcvalidate.reports.json_format import SCHEMA
from mcvalidate.reports.regressions.compare import Comparison
from mcvalidate.reports.terminal import printable

_STYLES = {"regression": "bold red", "improvement": "bold green", "remark": "bold"}


def as_json(comparison: Comparison) -> str:
    document = {"schema": SCHEMA, "regressed": bool(comparison.regressions), **dataclasses.asdict(comparison)}
    return json.dumps(document, indent=1)


def as_text(comparison: Comparison, width: int) -> Text:
    text, count = Text(), len(comparison.regressions)
    text.append(
        _counted(count, "regression").upper() if count else "NO REGRESSION",
        _STYLES["regression" if count else "improvement"],
    )
    text.append(f"  in {_counted(comparison.subjects, 'subject')} compared")
    if comparison.measurements:
        text.append(
            f", with {_counted(comparison.measurements, 'measurement')} at alpha {comparison.alpha:g}"
        )
    for kind, style in _STYLES.items():
        for change in (change for change in comparison.changes if change.kind == kind):
            text.append(f"\n\n{kind.capitalize()}", style)
            text.append(f"  {printable(change.subject)}  {printable(change.check)}".rstrip())
            for line in textwrap.wrap(printable(change.detail), max(width, 40) - 2, break_on_hyphens=False):
                text.append(f"\n  {line}")
    return text


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
