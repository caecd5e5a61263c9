"""Fill in what older reports lack. This is the only module that takes a result's name or prose apart."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mcvalidate.core.report import Report
from mcvalidate.core.result import Origin, Result, number
from mcvalidate.reports.facts import measurement

_BRACKETED = re.compile(r"([^(]*)\((.+)\)(?:/(.+))?", re.DOTALL)
_SCENARIOS = ("consecutive", "one-bit", "spawn", "jumped", "weak-seeds", "first-outputs", "overlap")
_RELATIONS = {"higher": "at least", "lower": "equal to", "target": "equal to"}
_QUANTITIES = {
    "bias": "mean estimate",
    "chance": "probability",
    "exactness": "degree of exactness",
    "variance": "variance constant",
}


def with_origins(report: Report) -> Report:
    """An origin that does not spell its result's name was never set, or the name has been edited."""
    results = tuple(
        result if result.origin.name == result.check else replace(result, origin=_origin(result, report.kind))
        for result in report.results
    )
    return replace(report, results=results)


def _origin(result: Result, kind: str) -> Origin:
    parts = _BRACKETED.fullmatch(result.check)
    path, inside, after = parts.groups("") if parts else (result.check, "", "")
    within, _, rest = path.partition("/")
    if not rest or within not in (_SCENARIOS if kind == "generator" else ("law",)):
        within, rest = "", path
    if inside and (after or kind == "generator"):
        origin = Origin(rest, after, parameters=inside, within=within)
    else:
        check, _, statistic = rest.partition("/")
        view = re.match(r"for ([^,]+), ", result.detail)
        origin = Origin(check, statistic, case=inside, within=within, view=view[1] if view else "")
    return origin if origin.name == result.check else Origin(result.check)


def targets(report: Report) -> Iterator[dict[str, Any]]:
    """The rows of a report that kept its estimates only in its results' `data`, with no tolerance."""
    keys = ("estimate", "standard_error", "target", "relation")
    for result in report.results:
        data, origin = result.data, result.origin
        if (found := measurement(result)) and found.target is not None:
            values = [found.estimate, found.standard_error, found.target, _RELATIONS[found.better]]
        elif "relation" in data and None not in (number(data.get("value")), number(data.get("bound"))):
            values = [data["value"], None, data["bound"], data["relation"]]
        else:
            continue
        name = f"the {_QUANTITIES.get(origin.check, origin.check)}"
        yield {
            "quantity": f"{origin.case}: {name}" if origin.case else name,
            **dict(zip(keys, values, strict=True)),
            "tolerance": None,
            "check": result.check,
            "outcome": result.outcome,
        }
