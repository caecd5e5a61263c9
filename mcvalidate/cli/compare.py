"""`mcvalidate compare`."""

from pathlib import Path
from typing import Annotated

import typer

from mcvalidate.cli import options
from mcvalidate.cli.output import show, terminal_width
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import DEFAULT_ALPHA, checked_alpha

_ALPHA = "The probability, at most, that sampling error makes any measurement look worse."


def command(
    old: Annotated[Path, typer.Argument(metavar="OLD.json", readable=False, help="The baseline.")],
    new: Annotated[Path, typer.Argument(metavar="NEW.json", readable=False, help="The run to judge.")],
    alpha: Annotated[float, typer.Option(metavar="P", help=_ALPHA)] = DEFAULT_ALPHA,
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
