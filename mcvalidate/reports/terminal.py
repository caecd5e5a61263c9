"""A report in plain words, for a terminal."""

import textwrap
from collections import Counter

from rich.text import Text

from mcvalidate.core.report import Report
from mcvalidate.core.result import Result
from mcvalidate.reports import tables
from mcvalidate.reports.summaries import number

WIDTH = 100
EXPLAINED = 3  # findings given in full; one flaw often trips a dozen checks
_STYLES = {"pass": "bold green", "fail": "bold red", "note": "bold yellow", "inconclusive": "bold yellow"}
_LABEL_WIDTH = 11


def printable(text: object) -> str:
    """Spell out control characters, so that a user's text cannot drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def format_p(result: Result) -> str:
    """The p-value that decided the outcome."""
    if result.p_value is None:
        return "-"
    if result.log10_p is None:
        return f"{result.p_value:.2g}"
    return f"1e{result.log10_p:.0f}" if result.log10_p < -300 else f"{10**result.log10_p:.2g}"


def as_text(report: Report, *, width: int = WIDTH, verbose: bool = False) -> Text:
    page = _Page(width)
    page.heading(report.verdict, report.subject)
    page.paragraph(report.summary)
    for line in report.reading:
        page.paragraph(line)
    for outcome in ("fail", "note"):
        _findings(page, [result for result in report.results if result.outcome == outcome], verbose)
    page.blank()
    for extra in tables.extras(report):
        for line in extra.lines:
            page.text.append(f"  {printable(line)}\n")
        if extra.lines:
            page.blank()
        for index, note in enumerate(extra.notes):
            page.field("" if index else extra.label, note)
    for index, defect in enumerate(report.rules_out):
        page.field("" if index else "Rules out", defect)
    for result in report.results:
        if verbose and result.outcome == "pass":
            page.field("Passed", f"{result.check} (p = {format_p(result)}): {result.detail}")
    _skipped(page, report, verbose)
    counts = Counter(result.outcome for result in report.results)
    tally = ", ".join(f"{counts[key]} {key}" for key in ("fail", "note", "pass", "skipped") if counts[key])
    seconds = number(report.provenance.get("seconds"))
    took = "" if seconds is None else f"; {seconds:.1f} s"
    page.field(
        "Results", f"{tally or 'none'}; a sound subject fails with chance at most {report.alpha:g}{took}"
    )
    if report.reproduce:
        page.field("Reproduce", report.reproduce, wrap=False)
    page.text.rstrip()
    return page.text


def _findings(page: "_Page", results: list[Result], verbose: bool) -> None:
    """Explain each distinct cause once, in the battery's order, and name the rest."""
    causes: set[str] = set()
    others = []
    for result in results:
        if not verbose and (result.cause in causes or len(causes) == EXPLAINED):
            others.append(result.check)
            continue
        causes.add(result.cause)
        page.blank()
        page.heading(result.outcome, f"{result.check}  (p = {format_p(result)})")
        for label, text in (("Seen", result.detail), ("Cause", result.cause), ("Affects", result.affects)):
            if text:
                page.field(label, text)
    if others:
        page.blank()
        page.field("Also", _names(others))


def _skipped(page: "_Page", report: Report, verbose: bool) -> None:
    skipped = [result for result in report.results if result.outcome == "skipped"]
    if report.verdict == "fail" and not verbose:
        return
    shown = skipped if verbose or len(skipped) <= 8 else skipped[:5]
    for index, result in enumerate(shown):
        page.field("" if index else "Skipped", f"{result.check}: {result.detail}")
    if len(shown) < len(skipped):
        page.field("", f"and {len(skipped) - len(shown)} more (--verbose lists them)")


def _names(checks: list[str]) -> str:
    counts = Counter(check.partition("(")[0] for check in checks)
    return ", ".join(name if count == 1 else f"{name} ({count} times)" for name, count in counts.items())


class _Page:
    def __init__(self, width: int) -> None:
        self.text = Text()
        self._width = max(width, 40)

    def blank(self) -> None:
        self.text.append("\n")

    def heading(self, outcome: str, title: str) -> None:
        self.text.append(outcome.upper(), _STYLES[outcome])
        self.text.append(f"  {printable(title)}\n", "bold")

    def paragraph(self, text: str) -> None:
        for line in self._wrap(text, 2):
            self.text.append(f"  {line}\n")

    def field(self, label: str, text: str, *, wrap: bool = True) -> None:
        for line in self._wrap(text, 2 + _LABEL_WIDTH) if wrap else [printable(text)]:
            self.text.append(f"  {label:<{_LABEL_WIDTH}}", "dim")
            self.text.append(f"{line}\n")
            label = ""

    def _wrap(self, text: str, indent: int) -> list[str]:
        return textwrap.wrap(
            printable(text), self._width - indent, break_on_hyphens=False, break_long_words=False
        )
