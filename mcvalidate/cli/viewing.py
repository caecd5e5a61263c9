"""The commands that run no subject: `list`, `report` and `compare`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from mcvalidate.cli import options
from mcvalidate.cli.output import check_outputs, save_reports, show, show_reports, terminal_width
from mcvalidate.core.errors import InputError
from mcvalidate.core.report import titled
from mcvalidate.core.verdict import DEFAULT_ALPHA, checked_alpha

_ALPHA = "The probability, at most, that sampling error makes any measurement look worse."


def listing(as_json: options.Json = False) -> None:
    """List the subjects, checks and batteries."""
    from mcvalidate.api.subjects import catalogue
    from mcvalidate.reports.facts import printable

    rows = catalogue()
    if as_json:
        show(json.dumps(rows, indent=1))
        return
    lines = []
    for kind in dict.fromkeys(row["kind"] for row in rows):
        group = [row for row in rows if row["kind"] == kind]
        width = max(len(row["name"]) for row in group)
        lines += ["", f"{kind} (with its expected verdict)" if "expected" in group[0] else kind]
        for row in group:
            cells = [row["name"].ljust(width), row.get("expected"), row["summary"]]
            lines.append(printable("  " + "  ".join(filter(None, cells))))
    show("\n".join(lines[1:]))


def report(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE.json...", readable=False, help="Reports saved as JSON.")
    ],
    as_json: options.Json = False,
    output: options.Output = None,
    title: options.Title = None,
    remark: options.Remark = None,
    verbose: options.Verbose = False,
) -> None:
    """Render saved reports, or tabulate several. Exits with 0 whatever their verdicts."""
    from mcvalidate.reports import files

    check_outputs(output, paths)
    reports = [titled(report, title, remark) for path in paths for report in files.load(path)]
    if not reports:
        raise InputError(f"there is no report in {', '.join(map(str, paths))}")
    try:
        save_reports(reports, output)
    finally:
        is_table = len(reports) > 1 and not as_json
        if is_table:
            from mcvalidate.reports.text_format import as_text

            show(as_text(reports, terminal_width()) + ("\n " if verbose else ""))
        if verbose or not is_table:
            show_reports(reports, as_json=as_json, verbose=verbose)


def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD.json", readable=False, help="The baseline.")],
    new: Annotated[Path, typer.Argument(metavar="NEW.json", readable=False, help="The run to judge.")],
    alpha: Annotated[float, options.flag("P", _ALPHA)] = DEFAULT_ALPHA,
    as_json: options.Json = False,
) -> None:
    """Exit with 1 if the new reports are worse than the old."""
    from mcvalidate.reports import files, regressions

    alpha, before = checked_alpha(alpha), files.load(old)
    if not before:
        raise InputError(f"there is no report in {old}, so nothing to compare with")
    comparison = regressions.compare(before, files.load(new), alpha)
    show(regressions.as_json(comparison) if as_json else regressions.as_text(comparison, terminal_width()))
    raise typer.Exit(1 if comparison.regressions else 0)
