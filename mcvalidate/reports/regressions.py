"""Match the subjects of two runs, and collect what is worse: new failures, lost checks and measurements.

A measurement, such as a variance, a rate or a coverage, must be worse beyond its sampling error.
If nothing has changed, two runs differ by a sum of symmetric terms. Divided by its own standard error, such a
sum passes z with probability at most 2 exp(-z²/2), however skewed or heavy its terms (Efron, 1969).
"""

import dataclasses
import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from rich.text import Text

from mcvalidate.core.report import Report
from mcvalidate.core.result import Result
from mcvalidate.reports import facts, upgrades
from mcvalidate.reports.facts import Measurement, consumed, critical_z, measurement, printable
from mcvalidate.reports.json_format import SCHEMA

Kind = Literal["regression", "improvement", "remark"]
# In a subject that already failed, a result this near to failing crosses over from seed to seed.
_ALREADY_SUSPECT = 3
_FATAL = ("range", "impossible-values")  # a run ends at these
# These are listed only when something is wrong, so it is good news when they go.
_SYMPTOMS = (*_FATAL, "usage", "randomness")
# Whether these can be judged depends on the draws: a walk's number of cycles, or ties among estimates.
_SKIPPED_BY_CHANCE = {("nist-excursions", ""), ("nist-excursions-variant", ""), ("tails", "finite-variance")}
# A figure without sampling error still moves with rounding, from one machine to the next.
_EXACT_SLACK, _ROUNDING = 0.02, 1e-12
_NAMES = {"bias": "mean estimate", "autocorrelation": "autocorrelation time", "exactness": "degree"}
# A file may hold several runs of one subject, so the closest likeness is tried first.
_LIKENESSES: list[Callable[[Report], object]] = [
    lambda report: (report.subject, report.provenance.get("battery"), report.reading),
    lambda report: (report.subject, report.provenance.get("battery")),
    lambda report: (report.subject, report.reading),
    lambda report: report.subject,
]
_STYLES = {"regression": "bold red", "improvement": "bold green", "remark": "bold"}


@dataclass(frozen=True)
class Change:
    kind: Kind
    subject: str
    check: str  # empty if it concerns the whole subject
    detail: str


def _changed_outcomes(old: Report, new: Report) -> Iterator[Change]:
    def change(kind: Kind, check: str, detail: str) -> Change:
        return Change(kind, new.subject, check, detail)

    before, after = ({result.check: result for result in report.results} for report in (old, new))
    for result in new.results:
        earlier = before.get(result.check)
        was = earlier.outcome if earlier else "absent"
        if result.outcome == "fail" and was != "fail":
            excuse = _why_not_new(old, new, earlier, result)
            yield change(
                "remark" if excuse else "regression", result.check, f"fails{excuse}: {result.detail}"
            )
        elif result.outcome == "note" and was not in ("note", "fail"):
            yield change("remark", result.check, f"has a new note: {result.detail}")
    if new.verdict == "inconclusive" and old.verdict != "inconclusive":
        yield change("regression", "", f"was a {old.verdict} and is now inconclusive. {new.summary}")
        return
    if new.verdict == "fail" and old.verdict != "fail" and not facts.findings(new, "fail"):
        yield change("regression", "", f"now fails. {new.summary}")
    if new.verdict == "pass" and old.verdict != "pass":
        yield change("improvement", "", "now passes")
    gone = [result for result in old.results if _is_gone(result, after.get(result.check), new)]
    if gone and _stopped_early(old, new, gone):
        yield change(
            "remark", "", f"the new run stopped at its failure, before {len(gone)} of the old results"
        )
        return
    for result in gone:
        now = after.get(result.check)
        detail = f"is now skipped: {now.detail}" if now else "has vanished from the new run"
        yield change("regression", result.check, detail)
    if new.verdict == "pass" and consumed(new) < consumed(old) and facts.amount(new):
        yield change("remark", "", f"was tested on less: {facts.amount(new)}, against {facts.amount(old)}")


def _why_not_new(old: Report, new: Report, earlier: Result | None, result: Result) -> str:
    """Any failure of a subject that had none is new.

    In one that already failed, it is not new if its old p-value was below 0.001, if the same check failed in
    another way with another seed, or if the old run stopped before it got so far.
    """
    if old.verdict != "fail":
        return ""
    if earlier and earlier.outcome == "pass" and earlier.surprise > _ALREADY_SUSPECT:
        return ", as it nearly did in the old run, which also failed"
    failing = {other.origin.group for other in old.results if other.outcome == "fail"}
    if old.seed != new.seed and result.origin.group in failing:
        return ", as the same check did in another way with the old seed"
    had_less = earlier is None or earlier.outcome == "skipped" or earlier.n < result.n
    if had_less and consumed(old) < consumed(new):
        return ", further on than the old run got before its own failure"
    return ""


def _is_gone(result: Result, now: Result | None, new: Report) -> bool:
    if result.outcome == "skipped" or (now and now.outcome != "skipped"):
        return False
    if now:
        group = result.origin.group
        return not _SKIPPED_BY_CHANCE & {(group, ""), (group, result.origin.statistic)}
    if result.outcome == "pass" or (result.outcome == "fail" and result.log10_p is not None):
        return True
    # A note or an impossibility may be listed only when it happens.
    still_runs = any(_configured(other) == _configured(result) for other in new.results)
    return not (still_runs or result.origin.group in _SYMPTOMS)


def _stopped_early(old: Report, new: Report, gone: list[Result]) -> bool:
    """A run ends at its first failing stage, or at an impossible value. Neither loses a check.

    A staged run still lists the checks that it never reached, as skipped.
    """
    failed = [result for result in new.results if result.outcome == "fail"]
    if any(result.origin.group in _FATAL for result in failed):
        return True
    if not failed or consumed(new) >= consumed(old):
        return False
    return not new.stages or set(map(_configured, gone)) <= set(map(_configured, new.results))


def _configured(result: Result) -> tuple[str, str, str]:
    """The check with its parameters, whichever of its statistics this is."""
    return result.origin.group, result.origin.parameters, result.origin.case


@dataclass(frozen=True)
class Pair:
    subject: str
    check: str
    name: str  # of what is measured
    old: Measurement
    new: Measurement
    obstacle: str  # why the two cannot be compared, if they cannot


def _measured_in_both(old: Report, new: Report) -> list[Pair]:
    before = {result.check: result for result in old.results}
    found = []
    for result in new.results:
        earlier = before.get(result.check)
        # An exact value may be that of a random input, and its own check holds it to its target.
        if earlier is None or result.origin.group == "value":
            continue
        first, second = measurement(earlier), measurement(result)
        if first and second and first.better == second.better:
            name = _NAMES.get(result.origin.group, result.origin.group)
            found.append(Pair(new.subject, result.check, name, first, second, _obstacle(earlier, result)))
    return found


def _obstacle(old: Result, new: Result) -> str:
    if old.data.get("power") != new.data.get("power"):
        return "the claimed rates differ"
    if old.data.get("resolved") is False:
        return "the old figure is only a bound"
    sizes = [result.data.get("sizes") for result in (old, new)]
    # The integrand that a rule's order is shown on decides how many sizes it has.
    return "the sizes differ" if all(sizes) and sizes[0] != sizes[1] and new.origin.group != "order" else ""


def judge(pair: Pair, z: float) -> Change | None:
    old, new = pair.old, pair.new
    loss = _badness(new) - _badness(old)
    noise = math.hypot(old.standard_error, new.standard_error)
    allowed = z * noise if noise else _EXACT_SLACK * abs(_badness(old))
    if not abs(loss) > allowed + _ROUNDING * max(abs(old.estimate), 0.0 if noise else 1.0):
        return None
    detail = f"the {pair.name} went from {old} to {new}"
    if new.better == "target":
        detail += f", with a target of {new.target:.10g}"
    if pair.obstacle:
        return Change("remark", pair.subject, pair.check, f"{detail}; not judged, since {pair.obstacle}")
    margin = f" by {abs(loss) / noise:.1f} standard errors, where {z:.1f} are allowed" if noise else ""
    if loss > 0:
        return Change("regression", pair.subject, pair.check, f"{detail}: worse{margin}")
    return Change("improvement", pair.subject, pair.check, detail)


def _badness(found: Measurement) -> float:
    if found.better == "target" and found.target is not None:
        return abs(found.estimate - found.target)
    return found.estimate if found.better == "lower" else -found.estimate


@dataclass(frozen=True)
class Comparison:
    alpha: float
    subjects: int
    measurements: int
    changes: Sequence[Change]

    @property
    def regressions(self) -> list[Change]:
        return [change for change in self.changes if change.kind == "regression"]


def compare(old: Sequence[Report], new: Sequence[Report], alpha: float) -> Comparison:
    """`alpha` is shared by all the measurements of all the subjects."""
    old, new = (list(map(upgrades.with_origins, reports)) for reports in (old, new))
    matched, vanished, added = _match(old, new)
    instead = f", which has {added[0].subject} instead" if len(vanished) == len(added) == 1 else ""
    changes = [
        Change("regression", item.subject, "", f"has vanished from the new run{instead}") for item in vanished
    ]
    for report in added:
        if report.verdict == "fail" or report.error:
            how = "fails" if report.verdict == "fail" else "ended in an error"
            changes.append(Change("regression", report.subject, "", f"is new, and {how}. {report.summary}"))
        else:
            changes.append(
                Change("remark", report.subject, "", f"is new, and its verdict is {report.verdict}")
            )
    # A lone subject was probably renamed, so its measurements are still worth knowing.
    renamed = [(old[0], new[0])] if instead and not matched else []
    pairs = [pair for before, after in matched + renamed for pair in _measured_in_both(before, after)]
    judged = sum(not pair.obstacle for pair in pairs)
    z = critical_z(alpha, judged)
    changes += [change for before, after in matched for change in _changed_outcomes(before, after)]
    changes += filter(None, (judge(pair, z) for pair in pairs))
    return Comparison(alpha, len(matched + renamed), judged, changes)


def _match(
    old: Sequence[Report], new: Sequence[Report]
) -> tuple[list[tuple[Report, Report]], list[Report], list[Report]]:
    matched, old, new = [], list(old), list(new)
    for likeness in _LIKENESSES:
        unmatched = []
        for report in old:
            place = next((i for i, other in enumerate(new) if likeness(other) == likeness(report)), None)
            if place is None:
                unmatched.append(report)
            else:
                matched.append((report, new.pop(place)))
        old = unmatched
    return matched, old, new


def as_json(comparison: Comparison) -> str:
    document = {"schema": SCHEMA, "regressed": bool(comparison.regressions), **dataclasses.asdict(comparison)}
    return json.dumps(document, indent=1)


def as_text(comparison: Comparison, width: int) -> Text:
    text, count = Text(), len(comparison.regressions)
    text.append(
        _counted(count, "regression").upper() if count else "NO REGRESSION",
        _STYLES["regression" if count else "improvement"],
    )
    text.append(f"  in {_counted(comparison.subjects, 'subject')} compared")
    if comparison.measurements:
        text.append(
            f", with {_counted(comparison.measurements, 'measurement')} at alpha {comparison.alpha:g}"
        )
    for kind, style in _STYLES.items():
        for change in (change for change in comparison.changes if change.kind == kind):
            text.append(f"\n\n{kind.capitalize()}", style)
            text.append(f"  {printable(change.subject)}  {printable(change.check)}".rstrip())
            for line in facts.wrapped(change.detail, width):
                text.append(f"\n  {line}")
    return text


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
