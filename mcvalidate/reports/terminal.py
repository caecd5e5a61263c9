"""A report in plain words, for a terminal."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from rich.text import Text

from mcvalidate.core.report import Report
from mcvalidate.core.result import Result, number
from mcvalidate.reports import facts, tables, targets, upgrades
from mcvalidate.reports.facts import MARGIN, WIDTH, p_in_words, printable, tally, witness_of

EXPLAINED = 3  # findings given in full; one flaw often trips a dozen checks
_STYLES = {"pass": "bold green", "fail": "bold red", "note": "bold yellow", "inconclusive": "bold yellow"}
_CLAIMS_SHOWN, _ROWS_SHOWN = 4, 6
_CLAIMS_OF_A_FAILURE, _ROWS_OF_A_FAILURE = 3, 2  # fewer, so that the failure is on the first screen
_BOUNDS_OF_A_PASS = 3
_NARROWEST_QUANTITY = 24
_HEADING = ("Quantity", "Estimate", "SE", "Target", "Tolerance", "z", "")


def as_text(report: Report, *, width: int = WIDTH, verbose: bool = False, is_saved: bool = False) -> Text:
    """Unless the text is verbose or goes to a file, a pass is brief and the run's record is left out."""
    page, report = _Page(width), upgrades.with_origins(report)
    if report.title:
        page.text.append(f"{printable(report.title)}\n", "bold")
    page.heading(report.verdict, report.subject)
    is_whole = verbose or is_saved
    is_brief = report.verdict == "pass" and not is_whole
    if is_brief:
        _brief(page, report)
    else:
        _body(page, report, verbose)
    seconds = number(report.provenance.get("seconds"))
    parts = [
        tally(report),
        f"false-alarm probability ≤ {report.alpha:.3g}",
        "" if seconds is None else f"{seconds:.1f} s",
        "--verbose shows more" * is_brief,
    ]
    if report.results or not report.error:
        page.field("Results", "; ".join(filter(None, parts)))
    for label, texts in facts.record(report).items():
        if is_whole or label == "Remark":
            page.field(label, *texts)
    if report.reproduce:
        page.line("  Reproduce".ljust(MARGIN) + printable(report.reproduce))
    page.text.rstrip()
    return page.text


def _brief(page: "_Page", report: Report) -> None:
    """All that was assumed in reading is kept. A check that only informs gets its first sentence."""
    details = tuple(f": {result.detail}." for result in report.results)
    reading = [
        f"{line.partition('. ')[0].removesuffix('.')}." if line.endswith(details) else line
        for line in report.reading
    ]
    page.paragraph(report.summary)
    page.paragraph(" ".join(dict.fromkeys(reading)))
    claims = list(report.claims if len(report.claims) <= 2 else report.claims[:1])
    if more := len(report.claims) - len(claims):
        claims.append(f"(--verbose lists {more} more.)")
    page.field("Tested", " ".join(claims))
    page.field("Rules out", *report.rules_out[:_BOUNDS_OF_A_PASS])
    if nist := facts.attempt(tables.nist_notes, report):
        page.field("NIST", nist[0])
    page.paragraph(facts.caveat(report))
    for first, *others in facts.findings(report, "note"):
        page.heading("note", first.check + f" and {len(others)} more" * bool(others))
        page.field("Seen", first.detail)


def _body(page: "_Page", report: Report, verbose: bool) -> None:
    page.paragraph(report.summary)
    if report.verdict == "pass":
        page.paragraph(facts.caveat(report))
    for line in report.reading:
        page.paragraph(line)
    _claims(page, report, verbose)
    _targets(page, report, verbose)
    for outcome in ("fail", "note"):
        _findings(page, facts.in_order(report, outcome), verbose)
    page.blank()
    for extra in tables.extras(report):
        if extra.brief and not verbose:
            page.field(extra.label, extra.brief)
            continue
        for line in extra.lines:
            page.text.append(f"  {printable(line)}\n")
        if extra.lines:
            page.blank()
        page.field(extra.label, *extra.notes)
    page.field("Rules out", *report.rules_out)
    for result in report.results:
        if verbose and result.outcome == "pass":
            page.field("Passed", f"{result.check} ({p_in_words(result)}): {result.detail}")
    _skipped(page, report, verbose)


def target_lines(rows: Sequence[Sequence[str]], width: int) -> list[list[str]]:
    """The lines of the heading, then those of each row. The quantity takes what room the numbers leave."""
    table = [_HEADING, *rows]
    first, *sizes = (max(map(len, map(printable, column))) for column in zip(*table, strict=True))
    room = min(first, width - sum(sizes) - 2 * len(sizes))
    found = []
    for quantity, *cells in table:
        numbers = "".join(f"  {cell:>{size}}" for cell, size in zip(cells, sizes, strict=True)).rstrip()
        if room < min(first, _NARROWEST_QUANTITY):
            found.append([*textwrap.wrap(printable(quantity), width), numbers])
        else:
            start, *rest = textwrap.wrap(printable(quantity), max(room, 3), subsequent_indent="  ") or [""]
            found.append([f"{start:<{room}}{numbers}", *rest])
    return found


def _claims(page: "_Page", report: Report, verbose: bool) -> None:
    limit = _CLAIMS_OF_A_FAILURE if report.verdict == "fail" else _CLAIMS_SHOWN
    shown = report.claims if verbose or len(report.claims) <= limit + 1 else report.claims[:limit]
    if shown:
        page.blank()
    page.field("Tested", *shown)
    if len(shown) < len(report.claims):
        page.field("", f"and {len(report.claims) - len(shown)} more claims (--verbose lists them)")


def _targets(page: "_Page", report: Report, verbose: bool) -> None:
    """Every row that did not pass, and the first of the others while there is room."""
    shown = rows = targets.rows(report)
    passed = [row for row in rows if row.outcome == "pass"]
    limit = _ROWS_OF_A_FAILURE if report.verdict == "fail" else _ROWS_SHOWN
    hidden = {id(row) for row in passed[max(limit - (len(rows) - len(passed)), 0) :]}
    if not verbose and len(hidden) > 1:
        shown = [row for row in rows if id(row) not in hidden]
    if not rows:
        return
    page.blank()
    styles = ["dim", *(_STYLES[row.outcome] if row.outcome in ("fail", "note") else "" for row in shown)]
    for lines, style in zip(
        target_lines([row.texts() for row in shown], page.width - 2), styles, strict=True
    ):
        page.text.append("".join(f"  {line}\n" for line in lines), style)
    if len(shown) < len(rows):
        page.paragraph(f"and {len(hidden)} more that passed (--verbose lists them)", "dim")
    page.paragraph(targets.key([report]), "dim")


def _findings(page: "_Page", results: list[Result], verbose: bool) -> None:
    """Explain each distinct cause once, and name the rest."""
    causes: set[str] = set()
    others = []
    for result in results:
        if not verbose and (result.cause in causes or len(causes) == EXPLAINED):
            others.append(result)
            continue
        causes.add(result.cause)
        page.blank()
        page.heading(result.outcome, f"{result.check}  ({p_in_words(result)})")
        for label, text in (("Seen", result.detail), ("Cause", result.cause), ("Affects", result.affects)):
            page.field(label, text)
        if (witness := witness_of(result)) and (verbose or result.outcome == "fail"):
            page.field("Witness", "This shows it without mcvalidate:")
            page.text.append(f"\n{witness}\n")
    if others:
        page.blank()
        page.field("Also", _names(others))


def _skipped(page: "_Page", report: Report, verbose: bool) -> None:
    skipped = sorted(facts.in_order(report, "skipped"), key=facts.outcome_in_words)  # doubts first
    if report.verdict == "fail" and not verbose:
        return
    shown = skipped if verbose or len(skipped) <= 8 else skipped[:5]
    for label, group in groupby(shown, facts.outcome_in_words):
        page.field(label.capitalize(), *(f"{result.check}: {facts.detail(result)}" for result in group))
    if len(shown) < len(skipped):
        page.field("", f"and {len(skipped) - len(shown)} more (--verbose lists them)")


def _names(results: list[Result]) -> str:
    """Without their parameters and cases."""
    origins = [result.origin for result in results]
    counts = Counter(
        replace(origin, parameters="", case="", statistic="" if origin.parameters else origin.statistic).name
        for origin in origins
    )
    return ", ".join(name if count == 1 else f"{name} ({count} times)" for name, count in counts.items())


class _Page:
    def __init__(self, width: int) -> None:
        self.text = Text()
        self.width = max(width, 40)

    def blank(self) -> None:
        self.text.append("\n")

    def heading(self, outcome: str, title: str) -> None:
        self.text.append(outcome.upper(), _STYLES[outcome])
        self.text.append(f"  {printable(title)}\n", "bold")

    def paragraph(self, text: str, style: str = "") -> None:
        for line in facts.wrapped(text, self.width):
            self.text.append(f"  {line}\n", style)

    def field(self, label: str, *paragraphs: str) -> None:
        for line in facts.labelled(label, paragraphs, self.width):
            self.line(line)

    def line(self, line: str) -> None:
        self.text.append(line[:MARGIN], "dim")
        self.text.append(f"{line[MARGIN:]}\n")
