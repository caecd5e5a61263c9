"""`mcvalidate calibrate`."""

from typing import Annotated

import typer

from mcvalidate.cli import options
from mcvalidate.cli.output import progress_bar
from mcvalidate.cli.run import CommandRun, importing
from mcvalidate.core.verdict import DEFAULT_ALPHA


def command(
    checks: Annotated[
        list[str] | None,
        typer.Argument(metavar="[CHECK]...", help="Names or globs. By default, every check."),
    ] = None,
    battery: Annotated[
        str, typer.Option(metavar="NAME", help="Whose checks to test: of any family, or a TOML file.")
    ] = "quick",
    seconds: Annotated[
        float, typer.Option(metavar="S", help="CPU time in all. More reaches further into the tail.")
    ] = 120,
    seed: options.Seed = None,
    alpha: options.Alpha = DEFAULT_ALPHA,
    as_json: options.Json = False,
    output: options.Output = None,
    verbose: options.Verbose = False,
) -> None:
    """Test the checks themselves: fail any whose p-values are too often small on sound data."""
    with importing(runs_user_code=False):
        from mcvalidate.api.calibrate import calibrate

    run = CommandRun(output, as_json, verbose)
    with run.running(), progress_bar("Calibrating", in_bytes=False) as on_progress:
        report = calibrate(checks or [], battery, seconds, seed, alpha, on_progress)
    run.finish([report])
