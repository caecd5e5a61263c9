"""What the checks of a simulator's outputs share: one statistic and one bound for each claimed number."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.check import Check
from mcvalidate.core.claims import to_within
from mcvalidate.core.digits import shown
from mcvalidate.core.earned import critical_value, shortfall
from mcvalidate.core.result import Bound, Comparison, Evidence
from mcvalidate.families.simulator import DEFAULT_RUNS, MOMENTS, Entry
from mcvalidate.families.simulator.checks.known_values import AFFECTS, CAUSE, as_bound, summary
from mcvalidate.families.simulator.data import Interim, Runs
from mcvalidate.stats.reporting import plain, ruled_out

_DRAWN = 400  # entries of a time course, at most
_BAND = 3  # standard errors


class OutputCheck(Check):
    cause, affects = CAUSE, AFFECTS
    key: str  # the field of the claim
    how = ""  # the errors that a pass rules out: no test of a moment sees one that comes from rare outcomes

    def __init__(self, claim: object) -> None:
        super().__init__(claim)
        self.reads = (Runs, Interim) if self.applies and self.looks_early else Runs

    @property
    def applies(self) -> bool:
        return bool(getattr(self.claim, self.key, None))

    def statistic(self, values: Array, entry: Entry, runs: Runs) -> Evidence:
        raise NotImplementedError

    def detectable(self, values: Array, entry: Entry, alpha: float) -> tuple[float, float]:
        """The minimum detectable effects: how far below the target, and how far above it."""
        raise NotImplementedError

    def evidence(self, data: Runs | Interim) -> list[Evidence]:
        runs, found = data.runs if isinstance(data, Interim) else data, []
        for name in getattr(self.claim, self.key):
            entries = [self.statistic(values, entry, runs) for values, entry in self._columns(runs, name)]
            found += _with_time_course(entries) if len(entries) > 1 else entries
        return found

    def rules_out(self, runs: Runs, alpha: float) -> list[Bound]:
        """For an array, the entry that is furthest from what was requested, or else the largest error."""
        names, found = getattr(self.claim, self.key), []
        share = alpha / sum(self.claim.targets[self.key, name].value.size for name in names)
        for name in names:
            bounds = (self._bound(*own, runs.outputs[name], share) for own in self._columns(runs, name))
            found.append(max(bounds, key=lambda bound: (shortfall(bound), bound.error)))
        return found

    def _bound(self, values: Array, entry: Entry, whole: Array, alpha: float) -> Bound:
        below, above = self.detectable(values, entry, alpha)
        error = {"at most": above, "at least": below}.get(entry.relation, max(below, above))
        is_short = self.how and len(whole) < DEFAULT_RUNS and not np.ptp(values)
        if entry.requested and is_short and (whole == whole[0]).all():
            # An output that has yet to vary says nothing of how large its events are.
            error = max(error, entry.requested * math.sqrt(DEFAULT_RUNS / len(whole)))
        name = entry.label if entry.requested else entry.name  # the others may have been asked for less
        what = f"{MOMENTS[self.key]} of {name}" if name else MOMENTS[self.key]
        off = "off" if entry.relation == "equal to" else "beyond its bound"
        return ruled_out(
            self.claim.quantity(self.key, name),
            error,
            f"a {what} that is {off} by more than",
            self.how,
            requested=entry.requested,
            floor=entry.tolerance + critical_value(alpha) * entry.reference_error,
            is_main=True,
        )

    def _columns(self, runs: Runs, name: str) -> Iterator[tuple[Array, Entry]]:
        for entry in self.claim.entries(self.key, name):
            yield runs.outputs[name][:, *entry.index].astype(np.float64), entry


def against(entry: Entry, row: Comparison, error: float, log_p: float, n: int, seen: str) -> Evidence:
    """`error` is the standard error of the estimate. That of its row is joined by the reference's."""
    value = as_bound(shown(entry.target, error, 8), entry.relation)
    source = f"the target is {value}"
    if entry.reference_error:
        source = f"the reference gives {value} ± {entry.reference_error:.2g}"
    detail = f"{seen}, and {source}{to_within(entry.tolerance)}"
    return Evidence(
        label=entry.label,
        log_p=log_p,
        statistic=row.estimate,
        n=n,
        detail=f"for {entry.label}, {detail}" if entry.label else detail,
        comparisons=[replace(row, standard_error=math.hypot(row.standard_error, entry.reference_error))],
        data=summary(row.estimate, error, entry.target, entry.relation),
    )


def _with_time_course(entries: list[Evidence]) -> list[Evidence]:
    """An array's most significant entry keeps the whole for a picture, and the others point there."""
    worst = min(entries, key=lambda item: item.log_p or 0.0)
    stride = -(-len(entries) // _DRAWN)
    places = sorted({*range(0, len(entries), stride), entries.index(worst)})
    rows = [entries[place].comparisons[0] for place in places]
    course = {
        "entries": places,
        "course": plain(row.estimate for row in rows),
        "theory": plain(row.target for row in rows),
        "band": plain(_BAND * row.standard_error + row.tolerance for row in rows),
    }
    pointer = {"drawn_with": worst.label}
    return [replace(item, data={**item.data, **(course if item is worst else pointer)}) for item in entries]
