"""Reports as GitHub-flavoured Markdown."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import quote

from tabulate import tabulate

from mcvalidate.core.report import Report
from mcvalidate.reports import facts, overview, tables
from mcvalidate.reports.facts import format_p, printable
from mcvalidate.reports.overview import Cell, Table

# Markup anywhere, what makes a bare link, and what starts a list or a rule.
_MARKUP = re.compile(r"[\\`*_\[\]|~$#]|:(?=//)|(?<=www)\.|^[-+](?![\w.])")
_NUMBERED = re.compile(r"^(\d+)([.)](?= |$))")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def dumps(reports: Sequence[Report]) -> str:
    if len(reports) == 1:
        return document(_report(reports[0], "#"))
    parts = ["# Quality report", facts.verdicts(reports), *map(section, overview.tables(reports))]
    return document([*parts, *(part for report in reports for part in _report(report, "##"))])


def document(parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, parts)) + "\n"


def escape(text: str) -> str:
    escaped = _MARKUP.sub(r"\\\g<0>", printable(text).strip())
    return _NUMBERED.sub(r"\1\\\2", escaped).translate(_ENTITIES)


def section(table: Table, level: str = "##") -> str:
    rows = [[_cell(cell) for cell in row] for row in table.rows]
    text = tabulate(rows, list(map(escape, table.columns)), "github", disable_numparse=True)
    # Padding to the longest sentence would double the file and help no reader.
    heading, _, *body = re.sub(" {2,}", " ", text).split("\n")
    grid = "\n".join([heading, "|---" * len(table.columns) + "|", *body])
    return document([f"{level} {escape(table.title)}", escape(table.note), grid]).rstrip()


def _cell(cell: Cell) -> str:
    text = escape(cell.text)
    if cell.link:
        return f"[{text}]({quote(cell.link)})"
    return f"**{text}**" if cell.outcome == "fail" else text


def _fenced(lines: Sequence[str]) -> str:
    text = "\n".join(map(printable, lines))
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}\n{text}\n{fence}"


def _bullets(lines: Sequence[str]) -> str:
    return "\n".join(f"- {escape(line)}" for line in lines)


def _report(report: Report, level: str) -> Iterator[str]:
    yield report.title and f"**{escape(report.title)}**"
    yield f"{level} {report.verdict.upper()}: {escape(report.subject)}"
    yield escape(report.summary)
    if report.verdict == "pass":
        yield facts.caveat(report)
    if report.claims:
        yield from (f"{level}# What was claimed", _bullets(report.claims))
    if (compared := overview.of_targets(report)).rows:
        yield section(compared, f"{level}#")
    yield f"{level}# The run"
    yield "\n".join(f"- **{label}:** {escape(text)}" for label, text in facts.tested(report))
    yield " ".join(map(escape, [*report.reading, facts.guarantee(report)]))
    record = facts.record(report).items()
    yield "\n".join(f"- **{label}:** {escape(text)}" for label, texts in record for text in texts)
    if report.reproduce:
        yield from ("To reproduce it:", _fenced([report.reproduce]))
    if report.rules_out:
        yield from (f"{level}# What the run rules out", _bullets(report.rules_out))
    for outcome, title in (("fail", "Failures"), ("note", "Notes")):
        yield from _findings(report, outcome, f"{level}# {title}", f"{level}##")
    for extra in tables.extras(report):
        yield from (f"{level}# {extra.title}", _bullets(extra.notes))
        if extra.lines:
            yield _fenced(extra.lines)
    if report.results:
        rows = [
            [
                Cell(item.check),
                Cell(facts.outcome_in_words(item), item.outcome),
                Cell(format_p(item)),
                Cell(facts.detail(item)),
            ]
            for item in report.results
        ]
        columns = ["Check", "Outcome", "p-value", "Observed against expected"]
        yield section(Table("Every result", columns, rows), f"{level}#")


def _findings(report: Report, outcome: str, heading: str, level: str) -> Iterator[str]:
    groups = facts.findings(report, outcome)
    if groups:
        yield heading
    for first, *others in groups:
        yield f"{level} {escape(first.check)} ({escape(facts.p_in_words(first))})"
        fields = {
            "Seen": facts.sentence(first.detail),
            "Cause": first.cause,
            "Affects": first.affects,
            "Also": "; ".join(other.check for other in others),
        }
        yield "\n".join(f"- **{label}:** {escape(text)}" for label, text in fields.items() if text)
        if witness := facts.witness_of(first):
            yield "This shows it without mcvalidate:"
            yield textwrap.indent(witness, "    ")
