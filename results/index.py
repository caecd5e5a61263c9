"""The index of the results, as Markdown for a repository browser and as HTML."""

from collections.abc import Callable, Sequence

from mcvalidate.core.registry import Entry
from mcvalidate.core.report import Report
from mcvalidate.core.result import Result
from mcvalidate.reports import facts, html_format, markdown, overview, targets, theory
from mcvalidate.reports.overview import Cell, Table, verdict_cell
from mcvalidate.theory.inspection import from_table

Subject = tuple[Entry, Report]
Namer = Callable[[Entry], Cell]

TITLE = "Quality of the built-in subjects"
# A page with pictures takes 100 kB or more, so only these have one here.
ILLUSTRATED = ("randu", "fault/sum-of-twelve", "mean-value", "mm1")
_RENDERING = "mcvalidate report results/generator/mt19937.json --output mt19937.html"
_TARGETS = {
    "integrator": "Integrators",
    "estimator": "Estimators",
    "simulator": "Simulators",
    "theorem": "Theorems",
    "quadrature": "Quadrature rules",
    "kernel": "Markov kernels",
}
_SHOWN_PER_SUBJECT = 6


def path(entry: Entry, extension: str) -> str:
    return f"{entry.kind}/{entry.name}{extension}"


def as_markdown(subjects: Sequence[Subject]) -> str:
    contents = [table for table in _tables(subjects, _to_markdown) if not table.is_grid]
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


def as_html(subjects: Sequence[Subject]) -> dict[str, str]:
    """The index and a page of reports for each kind, by their paths."""
    pictures = (
        f"The reports of {', '.join(ILLUSTRATED[:-1])} and {ILLUSTRATED[-1]} have pictures. The others are "
        "together on a page for each kind."
    )
    contents = _tables(subjects, _to_html)
    pages = {"index.html": html_format.index_page(TITLE, [*_opening(subjects), pictures], contents, {})}
    for kind in dict.fromkeys(entry.kind for entry, _ in subjects):
        reports = {entry.name: report for entry, report in subjects if entry.kind == kind}
        verdicts = overview.tables(list(reports.values()), [f"#{name}" for name in reports])[0]
        more = f"For the pictures and every result of one: mcvalidate report results/{kind}/NAME.json"
        paragraphs = [facts.verdicts(list(reports.values())), f"{more} --output NAME.html"]
        pages[f"{kind}/index.html"] = html_format.index_page(
            f"The built-in {kind}s", paragraphs, [verdicts], reports
        )
    return pages


def _to_markdown(entry: Entry) -> Cell:
    return Cell(entry.name, link=path(entry, ".md"))


def _to_html(entry: Entry) -> Cell:
    link = path(entry, ".html") if entry.name in ILLUSTRATED else f"{entry.kind}/index.html#{entry.name}"
    return Cell(entry.name, link=link)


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
        _theory(generators, name),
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


def _theory(subjects: Sequence[Subject], name: Namer) -> Table:
    rows = []
    for entry, report in subjects:
        if "theory" in report.tables:
            found = theory.headlines(from_table(report.tables["theory"]))
            rows.append([name(entry), verdict_cell(report), *map(Cell, found.values())])
    note = (
        "From the recurrence, before any scrambling of its output, as mcvalidate inspect gives it. The merit "
        "is the least in 2 to 8 dimensions: 1 is ideal, and under 0.1 is poor. The leading v bits of k(v) "
        "consecutive outputs are equidistributed, and a total defect of 0 is the best possible."
    )
    columns = ["Generator", "Verdict", "Period", "Spectral test", "Equidistribution"]
    return Table("Theory of the generators", columns, rows, note)


def _catchers(report: Report) -> str:
    checks = [group[0].origin.group for group in facts.findings(report, "fail")]
    return ", ".join(checks if len(checks) <= 4 else [*checks[:3], f"and {len(checks) - 3} more"])


def _samplers(subjects: Sequence[Subject], name: Namer) -> Table:
    rows = []
    for entry, report in subjects:
        gaps = [result.statistic for result in report.results if _is_cdf_gap(result)]
        gap = max((gap for gap in gaps if gap is not None), default=None)
        cells = [
            _target(entry, report),
            facts.amount(report).removesuffix(" draws"),
            "" if gap is None else f"{gap:.2g}",
        ]
        rows.append([name(entry), verdict_cell(report), *map(Cell, cells)])
    note = "The gap is the largest between the draws' CDF and the target's. Chance gives about 1/√draws."
    return Table("Samplers", ["Sampler", "Verdict", "What was tested", "Draws", "CDF gap"], rows, note)


def _is_cdf_gap(result: Result) -> bool:
    return (result.origin.check, result.origin.statistic) == ("shape", "ks")


def _target(entry: Entry, report: Report) -> str:
    cases = "; ".join(filter(None, dict.fromkeys(result.origin.case for result in report.results)))
    return f"{entry.summary} Cases: {cases}." if cases else " ".join(report.claims) or entry.summary


def _against_targets(title: str, subjects: Sequence[Subject], name: Namer) -> Table:
    rows = []
    for entry, report in subjects:
        found = overview.of_targets(report).rows
        shown = found[:_SHOWN_PER_SUBJECT] or [
            [Cell("see its report"), *[Cell("")] * 5, verdict_cell(report)]
        ]
        rows += [[Cell("") if place else name(entry), *cells] for place, cells in enumerate(shown)]
    note = f"Up to {_SHOWN_PER_SUBJECT} quantities of each. {targets.key([report for _, report in subjects])}"
    return Table(title, ["Subject", *targets.COLUMNS], rows, note, has_numbers=True)


def _faults(subjects: Sequence[Subject], name: Namer) -> Table:
    rows = [
        [name(entry), verdict_cell(report), Cell(entry.kind), Cell(entry.summary), Cell(_catchers(report))]
        for entry, report in subjects
    ]
    note = "Each is broken on purpose, and must fail."
    return Table("Faults", ["Fault", "Verdict", "Kind", "What is wrong", "Caught by"], rows, note)
