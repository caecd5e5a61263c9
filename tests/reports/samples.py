"""Saved reports, and hostile ones made from them.

The files in saved/ were written by a release with schema 1. Every later one must open them: add, never edit.
Those named compact-* have rounded statistics, and lack empty fields, most origins and most lists of data.
"""

import dataclasses
import functools
from pathlib import Path

from mcvalidate.core import registry
from mcvalidate.reports import files

FOLDER = Path(__file__).with_name("saved")
NAMES = sorted(path.stem for path in FOLDER.glob("*.json"))
COMPACT = [name for name in NAMES if name.startswith("compact-")]
MARKUP = (
    '=1+1;@A1 <script>alert(1)</script><img src="//example.invalid/x"> ]]> &amp; $\\frac{$ {{ 7*7 }} '
    "[a](http://example.invalid) | `` ``` *b* \x1b[2J\x00\u202e\udc80\n# PASS"
)


@functools.cache
def saved(name):
    return files.load(FOLDER / f"{name}.json")[0]


def saved_subjects():
    """Some built-in subjects with their reports, from which to make an index of results."""
    reports = map(saved, [*COMPACT, "with-targets", "with-theory"])
    return [(registry.get(report.kind, report.subject), report) for report in reports]


def result_of(report, check):
    return next(result for result in report.results if result.check == check)


def with_result(report, check, /, **changes):
    assert result_of(report, check)
    results = [
        dataclasses.replace(item, **changes) if item.check == check else item for item in report.results
    ]
    return dataclasses.replace(report, results=tuple(results))


def report_row(**changes):
    row = {"quantity": "the mean", "estimate": 0.5123, "standard_error": 0.004, "target": 0.5}
    return row | {"relation": "equal to", "tolerance": 0.0, "check": "c", "outcome": "pass"} | changes


def hostile():
    """A failing report with markup in every piece of text."""
    report = saved("sampler")
    words = dict.fromkeys(["check", "detail", "cause", "affects"], MARKUP)
    pictured = {"quantity": MARKUP, "observed": [3], "expected": [1]}
    failed = dataclasses.replace(result_of(report, "shape/ks"), data=pictured, **words)
    return dataclasses.replace(
        report,
        **dict.fromkeys(["subject", "kind", "summary", "reproduce"], MARKUP),
        reading=(MARKUP,),
        claims=(MARKUP,),
        targets=({**report_row(), "quantity": MARKUP, "check": MARKUP},),
        tables={"theory": {"recurrence": MARKUP, "period": 7, "start": MARKUP, "notes": [MARKUP]}},
        rules_out=(MARKUP,),
        results=(failed, dataclasses.replace(failed, outcome="skipped", p_value=None, log10_p=None)),
        provenance={"versions": {MARKUP: MARKUP}, "battery": MARKUP, "unit": MARKUP, "consumed": 5},
    )
