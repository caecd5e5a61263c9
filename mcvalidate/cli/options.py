"""Options that several commands share, and the expansion of wildcards in them."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from mcvalidate.core import folder

Text = str | None


def flag(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


Seed = Annotated[int | None, flag("N", "Fixes the run. By default one is drawn and reported.")]
Alpha = Annotated[float, flag("P", "The significance level of the whole run.")]
Scheduler = Annotated[Text, flag("ADDRESS", "Run on this Dask scheduler's workers, with the same results.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Output = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        readable=False,
        help="Also save the report, as .html, .json, .md, .csv, .xml (JUnit) or .txt. Repeatable.",
    ),
]
Title = Annotated[Text, flag("TEXT", "Your own heading for the report.")]
Remark = Annotated[Text, flag("TEXT", "Your own comment in the report.")]
Strict = Annotated[bool, typer.Option("--strict", help="Count notes as failures.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", help="Show every result, and the date, versions and inputs.")
]
Format = Annotated[
    Text,
    flag(
        "NAME",
        "Detected by default. Raw: u8 to u64, i8 to i64, f32, f64, with be added for big-endian. "
        "Others: bits, hex, base64, digits, text, npy, dieharder, and for certify tokens.",
        "--format",
    ),
]
Column = Annotated[Text, flag("NAME", "A column, a label in a log or a JSON key; a number from 1; or all.")]
Decimal = Annotated[Text, flag("MARK", "What marks decimals: comma or point.")]
Pattern = Annotated[Text, flag("REGEX", "Its groups are the values. Lines without a match are skipped.")]

_READ = ("source", "subjects", "paths", "old", "new", "restarts", "reference", "battery")
_WRITTEN = ("output", "checkpoint")


def expanded(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's arguments, by the names of its parameters, with `*` and `~` expanded in those of files.

    Windows' shells leave that to the program. A registered subject that matches wins over a file.
    """
    changed = {}
    for name, given in arguments.items():
        if name not in (*_READ, *_WRITTEN) or not given:
            continue
        if isinstance(given, list | tuple):
            changed[name] = [path for item in given for path in _paths(name, item)]
        elif len(paths := _paths(name, given)) == 1:
            changed[name] = paths[0]
    return arguments | changed


def _paths(name: str, given: Any) -> list[Any]:
    text = os.fspath(given)
    if folder.exists(text):
        return [given]
    text = os.path.expanduser(text)
    is_literal = name in _WRITTEN or (name == "subjects" and _matches_a_subject(text))
    found = [] if is_literal else folder.matches(text)
    return [type(given)(path) for path in found or [text]]


def _matches_a_subject(pattern: str) -> bool:
    from mcvalidate.api.subjects import matches_a_subject

    return any(char in pattern for char in "*?[") and matches_a_subject(pattern)
