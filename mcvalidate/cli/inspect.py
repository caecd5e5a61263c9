"""`mcvalidate inspect`."""

from typing import Annotated

import typer

from mcvalidate.cli import options
from mcvalidate.cli.output import show
from mcvalidate.cli.run import CommandRun, importing
from mcvalidate.core.expressions import is_import_path

Generator = Annotated[
    str,
    typer.Argument(metavar="GENERATOR", help="A name from `mcvalidate list`, or 'lcg(a=5, c=3, m=2**16)'."),
]


def command(generator: Generator, as_json: options.Json = False) -> None:
    """Work out a generator's period, spectral test and equidistribution from theory."""
    with importing(runs_user_code=is_import_path(generator)):
        from mcvalidate.api.generator import analysed
        from mcvalidate.reports import theory

    with CommandRun().running():
        found = analysed(generator)
    show(theory.as_json(generator, found) if as_json else theory.as_text(generator, found))
