"""Match the subjects of two runs, and collect what changed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mcvalidate.core.report import Report
from mcvalidate.reports import upgrades
from mcvalidate.reports.regressions import measurements, outcomes
from mcvalidate.reports.regressions.change import Change
from mcvalidate.reports.summaries import critical_z

# A file may hold several runs of one subject, so the closest likeness is tried first.
_LIKENESSES: list[Callable[[Report], object]] = [
    lambda report: (report.subject, report.provenance.get("battery"), report.reading),
    lambda report: (report.subject, report.provenance.get("battery")),
    lambda report: (report.subject, report.reading),
    lambda report: report.subject,
]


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
        if report.verdict == "fail":
            changes.append(Change("regression", report.subject, "", f"is new, and fails. {report.summary}"))
        else:
            changes.append(
                Change("remark", report.subject, "", f"is new, and its verdict is {report.verdict}")
            )
    # A lone subject was probably renamed, so its measurements are still worth knowing.
    renamed = [(old[0], new[0])] if instead and not matched else []
    pairs = [pair for before, after in matched + renamed for pair in measurements.pairs(before, after)]
    judged = sum(not pair.obstacle for pair in pairs)
    z = critical_z(alpha, judged)
    changes += [change for before, after in matched for change in outcomes.changes(before, after)]
    changes += filter(None, (measurements.judge(pair, z) for pair in pairs))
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
