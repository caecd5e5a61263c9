"""Tables over several reports, before any markup."""

from collections.abc import Sequence
from dataclasses import dataclass

from mcvalidate.core.report import Report
from mcvalidate.reports import facts, targets, upgrades

MARKS = {"fail": "✗", "note": "!", "pass": "✓", "skipped": "-", "": ""}
_KEY = "✓ pass, ✗ fail, ! note, - skipped, blank if the check was not run."


@dataclass(frozen=True)
class Cell:
    text: str
    outcome: str = ""  # an outcome or verdict, which colours the cell
    link: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    is_grid: bool = False  # every column after the first holds one mark
    has_numbers: bool = False  # the columns are those of `targets`, perhaps after others


def tables(reports: Sequence[Report], links: Sequence[str] | None = None) -> list[Table]:
    """The verdicts, each kind's subjects against checks, and estimates against targets."""
    names = [
        Cell(name, link=link)
        for name, link in zip(_names(reports), links or [""] * len(reports), strict=True)
    ]
    named = list(zip(names, map(upgrades.with_origins, reports), strict=True))
    found = [_verdicts(named)]
    for kind in dict.fromkeys(report.kind for report in reports):
        title = f"{kind.removesuffix('s') or 'subject'}s against checks".capitalize()
        found.append(against_checks(title, [pair for pair in named if pair[1].kind == kind]))
    found.append(_against_targets(named))
    return [table for table in found if table.rows and len(table.columns) > 1]


def verdict_cell(report: Report) -> Cell:
    return Cell(f"{report.verdict} (error)" if report.error else report.verdict, report.verdict)


def against_checks(title: str, named: Sequence[tuple[Cell, Report]]) -> Table:
    checks = list(dict.fromkeys(result.origin.group for _, report in named for result in report.results))
    rows = []
    for name, report in named:
        seen = {(result.origin.group, result.outcome) for result in report.results}
        worst = [next((key for key in facts.OUTCOMES if (check, key) in seen), "") for check in checks]
        rows.append([name, *(Cell(MARKS[outcome], outcome) for outcome in worst)])
    return Table(title, ["Subject", *checks], rows, _KEY, is_grid=True)


def of_targets(report: Report) -> Table:
    rows = [_target_cells(row) for row in targets.rows(report)]
    return Table(targets.TITLE, targets.COLUMNS, rows, targets.key([report]), has_numbers=True)


def _target_cells(row: targets.Row) -> list[Cell]:
    *texts, outcome = row.texts()
    return [*map(Cell, texts), Cell(outcome, outcome)]


def _against_targets(named: Sequence[tuple[Cell, Report]]) -> Table:
    rows = [[name, *_target_cells(row)] for name, report in named for row in targets.rows(report)]
    key = targets.key([report for _, report in named])
    return Table(targets.TITLE, ["Subject", *targets.COLUMNS], rows, key, has_numbers=True)


def _verdicts(named: Sequence[tuple[Cell, Report]]) -> Table:
    rows = [
        [name, verdict_cell(report), Cell(facts.amount(report)), Cell(facts.caught_by(report))]
        for name, report in named
    ]
    return Table("Verdicts", ["Subject", "Verdict", "Tested on", "Caught by"], rows)


def _names(reports: Sequence[Report]) -> list[str]:
    """Several runs of one subject are told apart by their place."""
    subjects = [report.subject for report in reports]
    return [
        name if subjects.count(name) == 1 else f"{name} (run {subjects[:index].count(name) + 1})"
        for index, name in enumerate(subjects)
    ]
