"""The index of the results, as Markdown for a repository browser and as HTML."""

import re
from collections.abc import Callable, Sequence

from mcvalidate.core.registry import Entry
from mcvalidate.core.report import Report
from mcvalidate.reports import facts, html_format, markdown, overview
from mcvalidate.reports.overview import Cell, Table, verdict_cell
from mcvalidate.reports.summaries import family, measurement, setting

Subject = tuple[Entry, Report]
Namer = Callable[[Entry], Cell]

TITLE = "Quality of the built-in subjects"
# A page with pictures takes 100 kB or more, so only these have one here.
ILLUSTRATED = ("randu", "pcg64", "fault/sum-of-twelve", "mean-value", "mm1")
_RENDERING = "mcvalidate report results/generator/mt19937.json --output mt19937.html"
_TARGETS = {
    "integrator": "Integrators",
    "estimator": "Estimators",
    "simulator": "Simulators",
    "theorem": "Theorems",
    "quadrature": "Quadrature rules",
    "kernel": "Markov kernels",
}
_QUANTITIES = {"bias": "value", "exactness": "degree of exactness", "variance": "variance constant"}
_SHOWN_PER_SUBJECT = 4


def path(entry: Entry, extension: str) -> str:
    return f"{entry.kind}/{entry.name}{extension}"


def as_markdown(subjects: Sequence[Subject]) -> str:
    contents = [table for table in _tables(subjects, _namer(())) if not table.is_grid]
    links = " · ".join(f"[{table.title}](#{table.title.lower().replace(' ', '-')})" for table in contents)
    pages = ", ".join(
        f"[{entry.name}]({path(entry, '.html')})" for entry, _ in subjects if entry.name in ILLUSTRATED
    )
    return markdown.document(
        [
            f"# {TITLE}",
            "<!-- Written by `make results`. -->",
            " ".join(_opening(subjects)),
            links,
            f"To see the pictures, download [index.html](index.html) or one of {pages}. Any other report "
            "can be rendered from the JSON beside it:",
            f"```\n{_RENDERING}\n```",
            *map(markdown.section, contents),
        ]
    )


def as_html(subjects: Sequence[Subject]) -> str:
    pictures = (
        f"The reports of {', '.join(ILLUSTRATED[:-1])} and {ILLUSTRATED[-1]} have pictures. The others are "
        "Markdown, each beside the JSON from which its pictures can be drawn."
    )
    contents = _tables(subjects, _namer(ILLUSTRATED))
    return html_format.index_page(TITLE, [*_opening(subjects), pictures], contents)


def _namer(illustrated: Sequence[str]) -> Namer:
    return lambda entry: Cell(entry.name, link=path(entry, ".html" if entry.name in illustrated else ".md"))


def _opening(subjects: Sequence[Subject]) -> list[str]:
    def agreeing(expected: str) -> str:
        verdicts = [report.verdict for entry, report in subjects if entry.expected == expected]
        return f"{verdicts.count(expected)} of {len(verdicts)}"

    report = subjects[0][1]
    return [
        f"{agreeing('pass')} sound subjects pass, and {agreeing('fail')} flawed ones are caught.",
        f"Each was run once at its default size, with seed {report.seed} and alpha {report.alpha:g}. "
        "Its name leads to its report.",
    ]


def _tables(subjects: Sequence[Subject], name: Namer) -> list[Table]:
    def sound(kind: str) -> list[Subject]:
        return [pair for pair in subjects if pair[0].kind == kind and pair[0].expected == "pass"]

    generators = [pair for pair in subjects if pair[0].kind == "generator"]
    generators.sort(key=lambda pair: pair[1].verdict != "pass")
    faults = [pair for pair in subjects if pair[0].kind != "generator" and pair[0].expected == "fail"]
    found = [
        _generators(generators, name),
        overview.against_checks(
            "Generators against checks", [(name(entry), report) for entry, report in generators]
        ),
        _samplers(sound("sampler"), name),
        *(_against_targets(title, sound(kind), name) for kind, title in _TARGETS.items()),
        _faults(faults, name),
    ]
    return [table for table in found if table.rows]


def _generators(subjects: Sequence[Subject], name: Namer) -> Table:
    rows = [
        [
            name(entry),
            verdict_cell(report),
            Cell(facts.amount(report)),
            Cell(_catchers(report)),
            Cell(entry.summary),
        ]
        for entry, report in subjects
    ]
    note = "By the quick battery, which stops at the first stage that fails."
    return Table("Generators", ["Generator", "Verdict", "Tested on", "Caught by", "What it is"], rows, note)


def _catchers(report: Report) -> str:
    checks = [family(group[0].check) for group in facts.findings(report, "fail")]
    return ", ".join(checks if len(checks) <= 4 else [*checks[:3], f"and {len(checks) - 3} more"])


def _samplers(subjects: Sequence[Subject], name: Namer) -> Table:
    rows = []
    for entry, report in subjects:
        gaps = [result.statistic for result in report.results if result.check.startswith("shape/ks")]
        gap = max((gap for gap in gaps if gap is not None), default=None)
        cells = [
            _target(entry, report),
            facts.amount(report).removesuffix(" draws"),
            "" if gap is None else f"{gap:.2g}",
        ]
        rows.append([name(entry), verdict_cell(report), *map(Cell, cells)])
    note = "The gap is the largest between the draws' CDF and the target's. Chance gives about 1/√draws."
    return Table("Samplers", ["Sampler", "Verdict", "Target", "Draws", "CDF gap"], rows, note)


def _target(entry: Entry, report: Report) -> str:
    named = [found[1] for line in report.reading if (found := re.search(r"the target is (.+)\.$", line))]
    cases = "; ".join(filter(None, dict.fromkeys(setting(result.check)[1:-1] for result in report.results)))
    return "; ".join(named) or entry.summary + f" Cases: {cases}." * bool(cases)


def _against_targets(title: str, subjects: Sequence[Subject], name: Namer) -> Table:
    rows = []
    for entry, report in subjects:
        for place, cells in enumerate(
            _quantities(report)[:_SHOWN_PER_SUBJECT] or [["see its report", "", ""]]
        ):
            start = [Cell(""), Cell("")] if place else [name(entry), verdict_cell(report)]
            rows.append([*start, *map(Cell, cells)])
    note = (
        f"Up to {_SHOWN_PER_SUBJECT} quantities of each, with one standard error. Where a target is a limit "
        "for large n, the report gives the tolerance."
    )
    return Table(title, ["Subject", "Verdict", "Quantity", "Observed", "Analytic target"], rows, note)


def _quantities(report: Report) -> list[list[str]]:
    """Values first, then rates and coverages, then laws."""
    ranked = []
    for result in report.results:
        check, case, data = family(result.check), setting(result.check)[1:-1], result.data
        label = _QUANTITIES.get(check, check)
        label = case if case and check in ("value", "mean", "chance") else label + f", {case}" * bool(case)
        if (found := measurement(result)) and found.target is not None:
            rank = {"value": 1, "rate": 2, "coverage": 2, "variance": 3}.get(check, 0)
            ranked.append((rank, [label, str(found), f"{found.target:.10g}"]))
        elif "bound" in data:
            ranked.append((1, [label, f"{data['value']:.6g}", f"{data['relation']} {data['bound']:.6g}"]))
        elif one := re.fullmatch(r"(value \d+ of \S+) is (\S+), and theory gives (.+)", result.detail):
            ranked.append((1, [f"{label}, {one[1]}", one[2], one[3]]))
        elif result.check.partition("(")[0].endswith("shape/ks") and result.statistic is not None:
            ranked.append((0, [f"CDF gap{f', {case}' * bool(case)}", f"{result.statistic:.2g}", "0"]))
    return [cells for _, cells in sorted(ranked, key=lambda row: row[0])]


def _faults(subjects: Sequence[Subject], name: Namer) -> Table:
    rows = [
        [name(entry), verdict_cell(report), Cell(entry.kind), Cell(entry.summary), Cell(_catchers(report))]
        for entry, report in subjects
    ]
    note = "Each is broken on purpose, and must fail."
    return Table("Faults", ["Fault", "Verdict", "Kind", "What is wrong", "Caught by"], rows, note)
