"""What `inspect` found, as text or as JSON."""

import json
import math
import textwrap
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from mcvalidate.reports.json_format import SCHEMA
from mcvalidate.reports.terminal import WIDTH, printable
from mcvalidate.theory.inspection import Figure, Inspection, spelled

_INDENT = 15
_LONGEST_JSON_NUMBER = 10**4300  # Python's JSON reader refuses longer ones
_ANSWERS = {True: "yes", False: "no", None: "not known"}


def as_json(subject: str, found: Inspection) -> str:
    period = found.period
    document: dict[str, Any] = {
        "schema": SCHEMA,
        "subject": subject,
        "recurrence": found.recurrence,
        "period": period if period is None or period < _LONGEST_JSON_NUMBER else str(Decimal(period)),
        "log2_period": None if period is None else math.log2(period),
        "tail": None if period is None else found.tail,
        "full_period": found.full_period,
        "maximal_period": found.maximal_period,
        "conditions": [{"condition": item.text, "holds": item.holds} for item in found.conditions],
    }
    if found.equivalent:
        document["equivalent"] = found.equivalent
    if found.spectrum:
        for key in ("nu_squared", "vector", "merit", "planes"):
            document[key] = {figure.dimension: getattr(figure, key) for figure in found.spectrum}
    if found.quarter_spectrum:
        document["nu_squared_quarter"] = {item.dimension: item.nu_squared for item in found.quarter_spectrum}
    if found.state_bits or found.primitive is not None:
        document["primitive"] = found.primitive
    if found.equidistribution:
        document["equidistribution"] = dict(enumerate(found.equidistribution, 1))
        document["total_defect"] = found.total_defect
    return json.dumps({**document, "notes": found.notes}, indent=1, allow_nan=False)


def as_text(subject: str, found: Inspection) -> str:
    lines = [printable(subject)]
    if found.recurrence:
        lines += _field("Recurrence", *found.recurrence.split("; "))
    lines += _field("Period", _period(found))
    if found.full_period is not None or found.conditions:
        longest = found.maximal_period and not found.full_period
        but = ", but the longest that its form and modulus allow" if longest else ""
        lines += _field("Full period", _ANSWERS[found.full_period] + but)
    lines += _field("Conditions", *(f"{_ANSWERS[item.holds]}: {item.text}" for item in found.conditions))
    if found.equivalent:
        label = "Single LCG" if "c" in found.equivalent else "Single MRG"
        lines += _field(label, *(f"{name} = {value}" for name, value in found.equivalent.items()))
    if found.spectrum:
        lines += ["", *_spectral(found.spectrum, found.quarter_spectrum)]
    if found.equidistribution:
        lines += ["", *_equidistribution(found)]
    if found.notes:
        lines += ["", *_field("Notes", *found.notes)]
    return "\n".join(lines)


def _period(found: Inspection) -> str:
    if found.period is None:
        return "not known"
    period, size = found.period, f"about 2^{math.log2(found.period):.1f}"
    neat = period > 2**16 and 1 in (period.bit_count(), (period + 1).bit_count())
    if period >= 10**60:
        text = spelled(period) if neat else size
    else:
        text = f"{period} ({spelled(period) if neat else size})" if period > 2**16 else str(period)
    if found.start:
        text += f", from state {found.start}"
    return text + (f", after a tail of {found.tail} that never recurs" if found.tail else "")


def _spectral(figures: Sequence[Figure], quarter: Sequence[Figure]) -> Iterator[str]:
    yield from _field(
        "Spectral test",
        "Tuples of t outputs lie on parallel planes, 1/nu apart. Merit compares nu with the best that any "
        "lattice of this density has: 1 is ideal, and under 0.1 is poor.",
    )
    columns: list[list[object]] = [
        ["t", *(figure.dimension for figure in figures)],
        ["nu^2", *(figure.nu_squared for figure in figures)],
        *([["nu^2 mod m/4", *(figure.nu_squared for figure in quarter)]] if quarter else []),
        ["merit", *("-" if figure.merit is None else f"{figure.merit:#.3g}" for figure in figures)],
        ["planes", *(figure.planes for figure in figures)],
    ]
    vectors = ["shortest vector", *(str(figure.vector) for figure in figures)]
    widths = [max(len(str(cell)) for cell in column) for column in columns]
    for *row, vector in zip(*columns, vectors, strict=True):
        cells = [str(cell).rjust(width) for cell, width in zip(row, widths, strict=True)]
        yield "    " + "  ".join([*cells, vector])


def _equidistribution(found: Inspection) -> Iterator[str]:
    verdict = f"The total defect is {found.total_defect}" if found.total_defect else "It is maximal for all v"
    yield from _field(
        "Dimension",
        f"The leading v bits of k(v) consecutive outputs are equidistributed over a period. {verdict}.",
    )
    rows = {
        "v": range(1, len(found.equidistribution) + 1),
        "k(v)": found.equidistribution,
        "at most": found.dimension_bounds,
    }
    width = len(str(found.state_bits)) + 2
    step = 16 if 16 * width < WIDTH - 11 else 8
    for start in range(0, len(found.equidistribution), step):
        if start:
            yield ""
        for label, values in rows.items():
            yield f"    {label:<7}" + "".join(f"{value:>{width}}" for value in values[start : start + step])


def _field(label: str, *paragraphs: str) -> Iterator[str]:
    for paragraph in paragraphs:
        for line in textwrap.wrap(paragraph, WIDTH - 2 - _INDENT, break_long_words=False):
            yield f"  {label:<{_INDENT}}{line}"
            label = ""
