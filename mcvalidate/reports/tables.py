"""A generator's theory, NIST's table and the figures of `ent` as lines of text, from a report's `tables`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mcvalidate.core.report import Report
from mcvalidate.core.result import Result
from mcvalidate.reports import theory
from mcvalidate.reports.facts import attempt
from mcvalidate.theory.inspection import from_table

_BINS = 10
KEY = "# fails, + fails at some of the points there, . passes, ? could not be tested."
_COLUMNS = 64


@dataclass(frozen=True)
class Extra:
    title: str
    label: str  # its short name, for a terminal
    lines: Sequence[str]  # to be set in columns
    notes: Sequence[str]
    brief: str = ""  # if there is one, all that a terminal shows unless it is verbose


def extras(report: Report) -> list[Extra]:
    """The tables that the report has, without any that is damaged."""
    found = (
        attempt(_theory, report),
        attempt(lambda: Extra("Map of the parameters", "Map", lines(report), [KEY])),
        attempt(lambda: Extra("NIST's table", "NIST", nist_lines(report), nist_notes(report))),
        attempt(lambda: Extra("Figures on the bytes", "Bytes", [], byte_lines(report))),
    )
    return [extra for extra in found if extra and extra.notes]


def _theory(report: Report) -> Extra:
    found = from_table(report.tables["theory"])
    notes = [f"Recurrence: {found.recurrence}."] if found.recurrence else []
    lines: list[str] = []
    if found.period:
        notes.append(f"Period: {theory.period(found)}.")
    if found.spectrum:
        notes.append(f"Spectral test: {theory.SPECTRAL_TEST}")
        lines += theory.spectral_grid(found)
    if found.equidistribution:
        notes.append(f"Equidistribution: {theory.equidistribution(found)}")
        lines += theory.equidistribution_grid(found)
    known = "; ".join(f"{name}: {text}" for name, text in theory.headlines(found).items() if text)
    brief = f"The recurrence's {known}." if known else " ".join(found.notes)
    return Extra("Theory", "Theory", lines, [*notes, *found.notes], brief)


def nist_lines(report: Report) -> list[str]:
    """The layout of finalAnalysisReport.txt, with our outcome beside each row."""
    rows = _nist_rows(report)
    many = report.tables["nist"]["sequences"] > 1
    size = max(3, *(len(str(count)) for row in rows for count in row.data["bins"]), 0)
    digits = len(str(report.tables["nist"]["sequences"]))
    shares = max(10, 2 * digits + 3)
    heading = " P-VALUE   "
    if many:
        counts = "".join(f"{f'C{index + 1}':>{size}} " for index in range(_BINS))
        heading = f"{counts}{heading}{'PROPORTION':>{shares}} "
    heading += "OUTCOME STATISTICAL TEST"
    lines = [heading, "-" * len(heading)]
    for row in rows:
        data = row.data
        p_value, flagged = data["nist_p_value"], data["flagged"]
        marks = {key: "*" if key in flagged else " " for key in ("p_value", "proportion")}
        line = f"{'----' if p_value is None else format(p_value, '.6f'):>8} {marks['p_value']} "
        if many:
            counts = "".join(f"{count:>{size}} " for count in data["bins"])
            share = f"{data['passed']}/{data['sequences']:<{digits}} {marks['proportion']}"
            line = f"{counts}{line}{share:>{shares}} "
        lines.append(f"{line}{row.outcome:<7} {data['test']} {row.origin.statistic}".rstrip())
    return lines


def nist_notes(report: Report) -> list[str]:
    table, rows = report.tables["nist"], _nist_rows(report)
    flagged = sum(bool(row.data["flagged"]) for row in rows)
    criteria = f"a p-value below {table['level']}"
    if table["sequences"] > 1:
        criteria = (
            f"fewer than {table['least_passing']:,} of {table['sequences']:,} sequences passing at "
            f"{table['level']}, or a uniformity p-value below {table['uniformity_level']}"
        )
    return [
        f"NIST's criteria ({criteria}) flag {flagged} of {len(rows)} rows, marked *. Over so many rows they "
        "often flag a sound generator, so the outcomes and the verdict keep to alpha instead.",
        "This is not an accreditation, nor proof of cryptographic strength.",
    ]


def byte_lines(report: Report) -> list[str]:
    figures = report.tables.get("bytes")
    if not figures:
        return []

    def shown(key: str, places: int) -> str:
        return "undefined" if figures[key] is None else f"{figures[key]:.{places}f}"

    return [
        f"As ent gives them, for {figures['bytes']:,} bytes; these decide nothing.",
        f"entropy {shown('entropy', 6)} bits per byte; min-entropy {shown('min_entropy', 6)} "
        "(SP 800-90B, most common value)",
        f"χ² {shown('chi_squared', 2)}, exceeded {100 * figures['chi_squared_p']:.2f}% of the time; "
        f"mean {shown('mean', 4)}",
        f"Monte Carlo π {shown('pi', 9)}; serial correlation {shown('serial_correlation', 6)}",
    ]


def _nist_rows(report: Report) -> list[Result]:
    return [result for result in report.results if "nist_p_value" in result.data]


def lines(report: Report) -> list[str]:
    """For each parameter, a strip with the values under it."""
    data = [result.data for result in report.results if {"parameters", "seen"} <= result.data.keys()][-1]
    margin = max(len(parameter["name"]) for parameter in data["parameters"]) + 2
    found = []
    for parameter in data["parameters"]:
        found.append(parameter["name"].ljust(margin) + _strip(parameter["places"], data["seen"]))
        found.append(" " * margin + _scale(parameter))
    return found


def _column(place: float) -> int:
    return round(min(max(place, 0), 1) * (_COLUMNS - 1))


def _strip(places: Sequence[float], seen: Sequence[str]) -> str:
    columns: list[set[str]] = [set() for _ in range(_COLUMNS)]
    for place, outcome in zip(places, seen, strict=True):
        columns[_column(place)].add(outcome)
    return "".join(map(_mark, columns)).rstrip()


def _mark(seen: set[str]) -> str:
    if "fail" in seen:
        return "+" if "pass" in seen else "#"
    return "." if "pass" in seen else "?" if seen else " "


def _scale(parameter: Mapping[str, Any]) -> str:
    line = ""
    for place, value in parameter["ticks"]:
        if (column := _column(place)) > len(line) or not line:
            line = line.ljust(column) + (value if isinstance(value, str) else f"{value:.7g}")
    return line
