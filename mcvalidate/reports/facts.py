"""What every document says of a report, whatever its markup."""

from collections import Counter
from collections.abc import Sequence

from mcvalidate.core.report import Report
from mcvalidate.core.result import Result, number
from mcvalidate.core.sizes import format_size
from mcvalidate.core.verdict import leading
from mcvalidate.reports.summaries import consumed

OUTCOMES = ("fail", "note", "pass", "skipped")
NOTE_MEANING = "Real structure that does not fail the run, unless --strict is given."


def amount(report: Report) -> str:
    count, unit = int(consumed(report)), report.provenance.get("unit")
    if count <= 0 or not isinstance(unit, str):
        return ""
    return format_size(count) if unit == "bytes" else f"{count:,} {unit}"


def tally(report: Report) -> str:
    counts: Counter[str] = Counter(result.outcome for result in report.results)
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


def guarantee(report: Report) -> str:
    return f"A sound subject fails the whole run with probability at most {report.alpha:.3g} (alpha)."


def versions(report: Report) -> str:
    known = report.provenance.get("versions")
    return (
        ", ".join(f"{name} {version}" for name, version in known.items()) if isinstance(known, dict) else ""
    )


def findings(report: Report, outcome: str) -> list[list[Result]]:
    """The results with this outcome, by check, since one flaw often trips a check many times.

    The one that the summary names comes first, and the rest keep the battery's order.
    """
    groups: dict[str, list[Result]] = {}
    chosen = [result for result in report.results if result.outcome == outcome]
    if chosen and outcome == "fail" and not report.stages:
        first = leading(chosen)
        chosen.sort(key=lambda result: result is not first)
    for result in chosen:
        groups.setdefault(result.origin.group, []).append(result)
    return list(groups.values())


def caught_by(report: Report) -> str:
    return ", ".join(group[0].origin.group for group in findings(report, "fail"))


def threshold(result: Result) -> str:
    """The p-value at which a result fails. Where nothing is left to chance there is none."""
    return f"{result.alpha:.1e}" if result.alpha else "-"


def sentence(text: str) -> str:
    """Details come as clauses or as sentences. A formula at the start keeps its case."""
    first = text.partition(" ")[0]
    if first.isascii() and first.isalpha() and (len(first) > 1 or first == "a"):
        text = text[0].upper() + text[1:]
    return text if not text or text.endswith(".") else f"{text}."
