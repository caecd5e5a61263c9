"""What `inspect` found, as text or as JSON."""

import json
import textwrap
from collections.abc import Iterable, Iterator

from mcvalidate.reports.json_format import SCHEMA
from mcvalidate.reports.terminal import WIDTH, printable
from mcvalidate.reports.theory_wording import (
    SPECTRAL_TEST,
    equidistribution,
    equidistribution_grid,
    period,
    spectral_grid,
)
from mcvalidate.theory.inspection import Inspection, json_fields

_INDENT = 15
_ANSWERS = {True: "yes", False: "no", None: "not known"}


def as_json(subject: str, found: Inspection) -> str:
    return json.dumps({"schema": SCHEMA, "subject": subject, **json_fields(found)}, indent=1, allow_nan=False)


def as_text(subject: str, found: Inspection) -> str:
    lines = [printable(subject)]
    if found.recurrence:
        lines += _field("Recurrence", *found.recurrence.split("; "))
    lines += _field("Period", period(found))
    if found.full_period is not None or found.conditions:
        longest = found.maximal_period and not found.full_period
        but = ", but the longest that its form and modulus allow" if longest else ""
        lines += _field("Full period", _ANSWERS[found.full_period] + but)
    lines += _field("Conditions", *(f"{_ANSWERS[item.holds]}: {item.text}" for item in found.conditions))
    if found.equivalent:
        label = "Single LCG" if "c" in found.equivalent else "Single MRG"
        lines += _field(label, *(f"{name} = {value}" for name, value in found.equivalent.items()))
    if found.spectrum:
        lines += ["", *_field("Spectral test", SPECTRAL_TEST)]
        lines += _indented(spectral_grid(found))
    if found.equidistribution:
        lines += ["", *_field("Dimension", equidistribution(found))]
        lines += _indented(equidistribution_grid(found))
    if found.notes:
        lines += ["", *_field("Notes", *found.notes)]
    return "\n".join(lines)


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}".rstrip() for line in lines]


def _field(label: str, *paragraphs: str) -> Iterator[str]:
    for paragraph in paragraphs:
        for line in textwrap.wrap(paragraph, WIDTH - 2 - _INDENT, break_long_words=False):
            yield f"  {label:<{_INDENT}}{line}"
            label = ""
