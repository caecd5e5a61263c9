"""What every format says of a report, whatever its markup.

A file may have been edited, so nothing in a report's free-form parts is trusted.
"""

import math
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from mcvalidate.core.digits import digits_to
from mcvalidate.core.report import Report
from mcvalidate.core.result import IN_DOUBT, WITHDRAWN, Result, number
from mcvalidate.core.sizes import format_size
from mcvalidate.core.verdict import leading, unexplained

if TYPE_CHECKING:
    from mcvalidate.noise.assessment import Assessment

OUTCOMES = ("fail", "note", "in doubt", "pass", "skipped")
NOTE_MEANING = "Real structure that does not fail the run, unless --strict is given."
Found = TypeVar("Found")
MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)
WIDTH, _NARROWEST = 100, 40
MARGIN = 13  # for a label


def amount(report: Report) -> str:
    count, unit = int(consumed(report)), report.provenance.get("unit")
    if count <= 0 or not isinstance(unit, str):
        return ""
    return format_size(count) if unit == "bytes" else f"{count:,} {unit}"


def tally(report: Report) -> str:
    counts: Counter[str] = Counter(map(outcome_in_words, report.results))
    return ", ".join(f"{counts[key]} {key}" for key in OUTCOMES if counts[key]) or "none"


def verdicts(reports: Sequence[Report]) -> str:
    counts = Counter(report.verdict for report in reports)
    parts = [f"{counts[key]} {key}" for key in ("fail", "inconclusive", "pass") if counts[key]]
    return f"{len(reports)} reports: {', '.join(parts)}." if reports else "There are no reports."


def worst_verdict(reports: Sequence[Report]) -> str:
    found = {report.verdict for report in reports}
    return next((verdict for verdict in ("fail", "inconclusive", "pass") if verdict in found), "inconclusive")


def tested(report: Report) -> list[tuple[str, str]]:
    """Labelled facts about the run. Those that the report lacks are left out."""
    battery, seconds = report.provenance.get("battery"), number(report.provenance.get("seconds"))
    rows = [
        ("Kind", report.kind),
        ("Battery", battery if isinstance(battery, str) and battery != report.kind else ""),
        ("Amount", amount(report)),
        ("Results", tally(report)),
        ("Seed", "" if report.seed is None else str(report.seed)),
        ("Alpha", f"{report.alpha:.3g}"),
        ("Time", "" if seconds is None else f"{seconds:.1f} s"),
    ]
    return [(label, text) for label, text in rows if text]


def record(report: "Report | Assessment") -> dict[str, list[str]]:
    """By label, what an auditor needs to file it. What the report lacks, and a damaged row, is left out."""
    found: dict[str, list[str | None]] = {
        "Remark": [report.remark],
        "Date": [date(report)],
        "Input": [attempt(_input, row) for row in report.inputs],
        "Versions": [versions(report)],
    }
    return {label: list(filter(None, texts)) for label, texts in found.items() if any(texts)}


def date(report: "Report | Assessment") -> str:
    return report.created.replace("T", " ").replace("Z", " UTC")


def _input(row: Mapping[str, Any]) -> str:
    name, source, size = row["name"], row.get("source"), f"{row['bytes']:,.0f} bytes"
    if source == "python":
        name = f"{name.partition(':')[2]} in the module {row['module']}"
        if not row["file"]:
            return f"{name}, which has no file"
        name += f", file {row['file']}"
    size += " read" * (source == "pipe")
    if row.get("sha256"):
        return f"{name}: {size}, SHA-256 {row['sha256']}"
    if prefix := row.get("prefix"):
        return f"{name}: {size}, of which the first {prefix['bytes']:,} were read, SHA-256 {prefix['sha256']}"
    sort = "a pipe or an open stream" if source == "pipe" else f"a {source}"
    why = f"{sort} is hashed only by a command with --output" if source else "it was not all read"
    return f"{name}: {size}, not hashed, as {why}"


def caveat(report: Report) -> str:
    """What a pass does not mean."""
    of_what = " of randomness or of security" * (report.kind == "generator")
    return f"A pass is no proof{of_what}: smaller flaws, and kinds not tested, may remain."


def guarantee(report: Report) -> str:
    return f"A sound subject fails the whole run with probability at most {report.alpha:.3g} (alpha)."


def versions(report: "Report | Assessment") -> str:
    known = report.provenance.get("versions")
    return (
        ", ".join(f"{name} {version}" for name, version in known.items()) if isinstance(known, dict) else ""
    )


def in_order(report: Report, outcome: str) -> list[Result]:
    """The results with this outcome, in the battery's order.

    But the one that the summary names comes first, and those that another explains come last.
    """
    chosen = [result for result in report.results if result.outcome == outcome]
    first, plain = None, set(map(id, unexplained(chosen)))
    if chosen and outcome == "fail" and not report.stages:
        named = (result for result in chosen if report.summary.startswith(f"Failed {result.check}:"))
        first = next(named, None) or leading(chosen)
    return sorted(chosen, key=lambda result: (result is not first, id(result) not in plain))


def findings(report: Report, outcome: str) -> list[list[Result]]:
    """The same by check, since one flaw often trips a check many times."""
    groups: dict[str, list[Result]] = {}
    for result in in_order(report, outcome):
        groups.setdefault(result.origin.group, []).append(result)
    return list(groups.values())


def caught_by(report: Report) -> str:
    return ", ".join(group[0].origin.group for group in findings(report, "fail"))


def outcome_in_words(result: Result) -> str:
    """A result that was measured and then withdrawn is saved as skipped."""
    is_withdrawn = result.outcome == "skipped" and result.detail.startswith(WITHDRAWN)
    return "in doubt" if is_withdrawn else result.outcome


def detail(result: Result) -> str:
    """For a place beside `outcome_in_words`, which need not be said twice."""
    return result.detail.removeprefix(IN_DOUBT)


def threshold(result: Result) -> str:
    """The p-value at which a result fails. Where nothing is left to chance there is none."""
    return f"{result.alpha:.1e}" if result.alpha else "-"


def sentence(text: str) -> str:
    """Details come as clauses or as sentences. A formula at the start keeps its case."""
    first = text.partition(" ")[0]
    if first.isascii() and first.isalpha() and (len(first) > 1 or first == "a"):
        text = text[0].upper() + text[1:]
    return text if not text or text.endswith(".") else f"{text}."


def attempt(read: Callable[..., Found], *args: Any) -> Found | None:
    """What `read` makes of a summary, or None if the summary is not what it should be."""
    try:
        return read(*args)
    except MALFORMED:
        return None


def consumed(report: Report) -> float:
    return number(report.provenance.get("consumed")) or 0.0


def critical_z(alpha: float, comparisons: int) -> float:
    """Standard errors that no one of so many symmetric sums passes, but with probability alpha."""
    return math.sqrt(2 * (math.log(2 * max(comparisons, 1)) - math.log(alpha)))


def with_error(estimate: float, standard_error: float) -> tuple[str, str]:
    """Both as text, with as many digits as the error supports."""
    digits, error = digits_to(estimate, standard_error), float(f"{standard_error:.2g}")
    shown = f"{estimate:.0f}" if standard_error >= 10 and abs(estimate) < 1e9 else f"{estimate:#.{digits}g}"
    return shown.removesuffix("."), f"{error:#.2g}" if error < 10 else f"{error:g}"


@dataclass(frozen=True)
class Measurement:
    """An estimate that a result carries. `better` is `higher`, `lower`, or `target` for nearer to it."""

    estimate: float
    standard_error: float
    target: float | None
    better: str

    def __str__(self) -> str:
        if not self.standard_error:
            return f"{self.estimate:.{10 if self.better == 'target' else 4}g}"
        return " ± ".join(with_error(self.estimate, self.standard_error))


def measurement(result: Result) -> Measurement | None:
    data: Mapping[str, Any] = result.data
    estimate, error = number(data.get("estimate")), number(data.get("standard_error"))
    target, better = number(data.get("target")), data.get("better")
    if estimate is None or error is None or error < 0 or better not in ("higher", "lower", "target"):
        return None
    return None if better == "target" and target is None else Measurement(estimate, error, target, better)


def printable(text: object) -> str:
    """Spell out control characters, so that a user's text cannot drive the terminal."""
    characters = "".join(str(text))  # a plain str, whatever its class was
    if characters.isprintable():
        return characters
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in characters)


def wrapped(text: str, width: int = WIDTH, indent: int = 2) -> list[str]:
    """Lines that fit after the indent, which they lack. A name or a hash is never broken."""
    room = max(width, _NARROWEST) - indent
    return textwrap.wrap(printable(text), room, break_on_hyphens=False, break_long_words=False)


def labelled(
    label: str, paragraphs: Iterable[str], width: int = WIDTH, margin: int = MARGIN
) -> Iterator[str]:
    """Lines with the label in the margin of the first."""
    for paragraph in paragraphs:
        for line in wrapped(paragraph, width, margin):
            yield f"  {label}".ljust(margin) + line
            label = ""


def format_p(result: Result) -> str:
    """The p-value that decided the outcome."""
    if result.p_value is None:
        return "-"
    if result.log10_p is None:
        return f"{result.p_value:.2g}"
    return "< 1e-300" if result.log10_p < -300 else f"{10**result.log10_p:.2g}"


def p_in_words(result: Result) -> str:
    if result.p_value == 0 and result.log10_p is None:
        return "not a matter of chance"
    return f"p = {format_p(result)}".replace("= <", "<")


def witness_of(result: Result) -> str:
    """Lines of Python that show a fault. A saved report may hold anything here."""
    text = result.data.get("witness")
    lines = text.split("\n") if isinstance(text, str) else []
    return "\n".join("".join(filter(str.isprintable, line)) for line in lines)
