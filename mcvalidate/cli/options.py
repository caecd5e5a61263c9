"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Seed = Annotated[
    int | None, typer.Option(metavar="N", help="Fixes the run. By default one is drawn and reported.")
]
Alpha = Annotated[
    float, typer.Option(metavar="P", help="The chance, at most, that a sound subject fails the run.")
]
Jobs = Annotated[int, typer.Option(metavar="N", help="Threads to use. The results do not depend on it.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Output = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", readable=False, help="Also save the report, as .json or .txt. Repeatable."),
]
Strict = Annotated[bool, typer.Option("--strict", help="Count notes as failures.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Show every result.")]
