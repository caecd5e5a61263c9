"""`mcvalidate report`."""

from pathlib import Path
from typing import Annotated

import typer

from mcvalidate.cli import options
from mcvalidate.cli.output import check_outputs, save_reports, show, show_reports, terminal_width
from mcvalidate.core.errors import InputError


def command(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE.json...", readable=False, help="Reports saved as JSON.")
    ],
    as_json: options.Json = False,
    output: options.Output = None,
    verbose: options.Verbose = False,
) -> None:
    """Render saved reports, or tabulate several. Exits with 0 whatever their verdicts."""
    from mcvalidate.reports import files

    check_outputs(output, paths)
    reports = [report for path in paths for report in files.load(path)]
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
