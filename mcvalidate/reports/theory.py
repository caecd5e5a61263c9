"""What `inspect` found, as text or as JSON, and the phrases and grids of it that a report shares."""

import json
import math
from collections.abc import Iterable, Iterator

from mcvalidate.reports.facts import labelled, printable
from mcvalidate.reports.json_format import SCHEMA
from mcvalidate.theory.inspection import Inspection, json_fields, spelled

_MARGIN = 17
_ANSWERS = {True: "yes", False: "no", None: "not known"}
SPECTRAL_TEST = (
    "Tuples of t outputs lie on parallel planes, 1/nu apart. Merit compares nu with the best that any "
    "lattice of this density has: 1 is ideal, and under 0.1 is poor."
)
_GRID_WIDTH = 89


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
    return labelled(label, paragraphs, margin=_MARGIN)


def period(found: Inspection, *, in_full_below: int = 10**60) -> str:
    if found.period is None:
        return "not known"
    period, size = found.period, f"about 2^{math.log2(found.period):.1f}"
    neat = period > 2**16 and 1 in (period.bit_count(), (period + 1).bit_count())
    if period >= in_full_below:
        text = spelled(period) if neat else size
    else:
        text = f"{period} ({spelled(period) if neat else size})" if period > 2**16 else str(period)
    if found.start:
        text += f", from state {found.start}"
    return text + (f", after a tail of {found.tail} that never recurs" if found.tail else "")


def headlines(found: Inspection) -> dict[str, str]:
    """The period, the spectral test and the equidistribution, each in a phrase. Empty if not known."""
    merits = [(figure.merit, figure.dimension) for figure in found.spectrum if figure.merit is not None]
    k = found.equidistribution
    return {
        "period": period(found, in_full_below=10**10) if found.period else "",
        "spectral test": "least merit {:#.3g}, in {} dimensions".format(*min(merits)) if merits else "",
        "equidistribution": f"k({len(k)}) = {k[-1]}, total defect {found.total_defect}" if k else "",
    }


def equidistribution(found: Inspection) -> str:
    verdict = f"The total defect is {found.total_defect}" if found.total_defect else "It is maximal for all v"
    return f"The leading v bits of k(v) consecutive outputs are equidistributed over a period. {verdict}."


def spectral_grid(found: Inspection) -> Iterator[str]:
    figures, quarter = found.spectrum, found.quarter_spectrum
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
        yield "  ".join([*cells, vector])


def equidistribution_grid(found: Inspection) -> Iterator[str]:
    rows = {
        "v": range(1, len(found.equidistribution) + 1),
        "k(v)": found.equidistribution,
        "at most": found.dimension_bounds,
    }
    width = len(str(found.state_bits)) + 2
    step = 16 if 16 * width < _GRID_WIDTH else 8
    for start in range(0, len(found.equidistribution), step):
        if start:
            yield ""
        for label, values in rows.items():
            yield f"{label:<7}" + "".join(f"{value:>{width}}" for value in values[start : start + step])
