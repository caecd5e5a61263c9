"""Is the sampler right where the search found it least plausible, and where could it not be tested?"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mcvalidate.core.check import Check, Nested, Nesting
from mcvalidate.core.errors import InputError
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence, Result
from mcvalidate.core.verdict import leading
from mcvalidate.families.parametric.axes import Axis, Choices, Range, shown, varying
from mcvalidate.families.parametric.data import RARE, Limit, ScreeningRun, Search, Suspect
from mcvalidate.families.parametric.members import in_words
from mcvalidate.runtime.timeouts import CRASH, HANG

_EXACT = 100  # a whole limit below this is given as it is
_GAPS = {
    "untestable": (
        "target",
        "the target is unreliable",
        "A numerical failure in the target's own functions at extreme parameters.",
    ),
    "raised": (
        "errors",
        "the sampler raised an exception",
        "Parameters that it refuses on purpose, or an overflow or a division by zero within it.",
    ),
}
_MOST_POINTS = 1000
_CEILING = 300.0  # of minus log10 p, which an impossible value is given as well
_TICKS = 6


@register("check/family", "family/parameters")
class Parameters(Nesting):
    """The sampler battery on fresh draws, at up to three points that a search of the parameters chose.

    The draws that chose the points are not judged, so alpha covers the whole search however long it is. Only
    an impossible value stands as it was seen. Catches a fault at any point searched, and says how far along
    each parameter it goes. Blind to a fault in a stretch that lies between the points.
    """

    reads = Search
    essential = "No point could be tested."

    def evidence(self, search: Search) -> list[Evidence]:
        return [Evidence(log_p=None, detail="needs a point at which the target can be trusted")]

    def nested(self, search: Search) -> list[Nested]:
        self._search = search
        self._failed: list[Result] = []
        return [
            Nested(
                suspect.claim,
                leave_out=(RARE,) * bool(place),  # each point has had a brief search, and one has the whole
                seed=suspect.seed,
                only=("sampler/impossible-values", *[RARE] * suspect.run.is_rare)
                * math.isinf(suspect.run.neg_log10_p),
            )
            for place, suspect in enumerate(search.suspects)
        ]

    def untestable(self, error: InputError) -> Evidence:
        return Evidence(log_p=None, detail=f"a point could not be confirmed, because {error}")

    def reworded(self, result: Result) -> Result:
        if result.outcome != "fail":
            return result
        label, search = result.origin.case, self._search
        suspect = next(own for own in search.suspects if own.claim.label == label)
        where = extent(search.axes, suspect)
        detail = (f"it fails {where}. At {label}, " if where else f"it fails at {label}: ") + result.detail
        if not self._failed:
            result = replace(result, data={**(result.data if suspect.run.is_rare else {}), **summary(search)})
        if not any(_outranks(own, result) for own in self._failed if own.origin.case == label):
            result = replace(result, cause=f"{result.cause} To see it alone: {suspect.call}")
        self._failed.append(result)
        return replace(result, detail=detail)

    def rules_out(self, search: Search, alpha: float) -> list[Bound]:
        """What holds at every point that has a bound, and at the typical one if that says more."""
        bounds = sorted((run.bound for run in search.screened if run.bound), key=lambda own: own.error or 0.0)
        counts = {own.sentence: (count, own) for count, own in enumerate(bounds, 1)}
        shown = dict.fromkeys(own.sentence for own in bounds[-1:] + bounds[len(bounds) // 2 :][:1])
        return [
            replace(
                own,
                quantity=f"{own.quantity} at {count} of the {len(search.screened)} points",
                sentence=f"at {count} of the {len(search.screened)} points, {own.sentence}",
                is_main=count == len(bounds),
            )
            for count, own in map(counts.__getitem__, shown)
        ]


def _outranks(earlier: Result, later: Result) -> bool:
    """Whether the later failure cannot lead the report, whatever else fails."""
    pair = [earlier, later] if earlier.surprise >= later.surprise else [later, earlier]
    return "explained_by" not in earlier.data and leading(pair) is earlier


def extent(axes: Sequence[Axis], suspect: Suspect) -> str:
    """Such as "for beta above about 90". Nothing if the limits were not sought."""
    if not suspect.limits:
        return ""
    limits, point = suspect.limits, suspect.run.point
    parts = [_along(axis, limits[axis.name], point[axis.name]) for axis in axes if axis.name in limits]
    words = f"for {' and '.join(filter(None, parts))}" if any(parts) else "throughout"
    return f"{words}, moving one parameter at a time" if len(parts) > 1 else words


def _along(axis: Axis, limit: Any, value: Any) -> str:
    if isinstance(axis, Choices):
        return "" if len(limit) == len(axis.values) else f"{axis.name} = {' or '.join(map(shown, limit))}"
    assert isinstance(limit, Limit)
    low, high = axis.low if limit.low is None else limit.low, axis.high if limit.high is None else limit.high
    name = f"most {axis.name}" if limit.has_gaps else axis.name
    if low == high:
        return f"{axis.name} = {shown(value)}"
    if _about(axis, low) == _about(axis, high):
        return f"{axis.name} near {_about(axis, low)}"
    if axis.integer and limit.high is None and limit.low is not None and abs(low) < _EXACT:
        return f"{name} of {low} or more"
    if limit.low is None and limit.high is None:
        return name if limit.has_gaps else ""
    if limit.low is None:
        return f"{name} below about {_about(axis, high)}"
    if limit.high is None:
        return f"{name} above about {_about(axis, low)}"
    return f"{name} from about {_about(axis, low)} to {_about(axis, high)}"


def _about(axis: Range, value: float) -> str:
    return shown(float(axis.tidy(value, 1, within=0.003)))


@register("check/family", "family/coverage")
class Coverage(Check):
    """The points at which the target is unreliable or the sampler raises an exception, and the map.

    Each sort is a note, and the search goes on. If they are more than half of the points, the run is
    inconclusive. Under `timeout=`, a point where a call hangs or crashes is a failure. Blind to a
    wrong target that agrees with itself.
    """

    reads, exact, informative = Search, True, True
    affects = "Whoever uses such parameters: the sampler is not tested there."

    def evidence(self, search: Search) -> list[Evidence]:
        count, draws = len(search.screened), [run.n for run in search.runs]
        failed = sum(run.seen == "fail" for run in search.screened)
        sizes = f"{min(draws, default=0):,} to {max(draws, default=0):,}"
        detail = f"{count} points were searched, with {sizes} draws each"
        if failed:
            detail += f", and {failed} of them failed in screening"
        if search.steered:
            detail += f". At {search.steered} of them, extreme random words were tried too"
        evidence = [Evidence(label="map", log_p=0.0, n=count, detail=detail, data=summary(search))]
        for kind in (HANG, CRASH):
            runs = [run for run in search.runs if run.lost and run.lost.kind == kind]
            if runs and (lost := runs[0].lost):
                first = f"{in_words(runs[0].point)}, with n={runs[0].n} and seed={runs[0].seed}"
                detail = f"a call {lost.seen} {_where(search, runs)}. The first was {first}"
                evidence.append(replace(lost.evidence(detail), data=summary(search)))
        for seen, (label, what, cause) in _GAPS.items():
            if runs := [run for run in search.runs if run.seen == seen]:
                detail = f"{what} {_where(search, runs)}. At {in_words(runs[0].point)}: {runs[0].remark}"
                evidence.append(
                    Evidence(label=label, log_p=-math.inf, detail=detail, cause=cause, harmless=True)
                )
        return evidence


def _where(search: Search, runs: Sequence[ScreeningRun]) -> str:
    parts = []
    for axis in search.axes:
        values = [run.point[axis.name] for run in runs]
        if isinstance(axis, Range) and len(runs) > 1:
            parts.append(f"{axis.name} from {shown(min(values))} to {shown(max(values))}")
    return f"at {len(runs)} of {len(search.runs)} points" + (f", with {' and '.join(parts)}" if parts else "")


def summary(search: Search) -> dict[str, Any]:
    """The axes along which the failures have a limit come first, since a picture has room for two."""
    limits = next((suspect.limits for suspect in search.suspects if suspect.limits), {})
    axes = varying(search.axes) or search.axes[:1]
    axes = sorted(axes, key=lambda axis: limits.get(axis.name) == Limit(None, None))
    runs = search.runs[:: -(-len(search.runs) // _MOST_POINTS) or 1]
    return {
        "parameters": [
            {
                "name": axis.name,
                "places": [round(axis.place(run.point[axis.name]), 3) for run in runs],
                "ticks": _ticks(axis),
            }
            for axis in axes
        ],
        "seen": [run.seen for run in runs],
        "surprise": [round(min(run.neg_log10_p, _CEILING), 1) + 0.0 for run in runs],
    }


def _ticks(axis: Axis) -> list[list[Any]]:
    """Places on the scale, each with a number or the text of a choice."""
    if isinstance(axis, Choices):
        values = axis.values[:: -(-len(axis.values) // _TICKS)]
        return [[round(axis.place(value), 3), shown(value).strip("'")[:12]] for value in values]
    decades = [sign * 10.0**power for power in range(-300, 301) for sign in (1, -1)]
    near_one = [1 - 10.0**-power for power in range(2, 7)] if axis.high <= 1 else []
    is_narrow = sum(value in axis for value in decades) < 3
    halves = [factor * value for value in decades for factor in (2, 5)] if is_narrow else []
    ticks = {axis.place(end): end for end in (axis.low, axis.high)}
    for value in [0, 1, *sorted(decades, key=lambda value: abs(math.log(abs(value)))), *near_one, *halves]:
        if value in axis and min(abs(axis.place(value) - place) for place in ticks) > 0.85 / _TICKS:
            ticks[axis.place(value)] = value
    return [[round(place, 3), float(ticks[place])] for place in sorted(ticks)]
