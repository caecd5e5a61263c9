"""Every command and option, from the command line's own definitions."""

import re
from typing import Any

import typer.main

from docs.generate.text import prose, table
from mcvalidate.cli import app

OPENING = """\
Each command also has `--help`, and `python -m mcvalidate` is the same as `mcvalidate`. The [exit
status](verdicts.md#verdicts) is 0 for a pass, 1 for a failure, 2 for bad input or a subject's error, and 3
for an inconclusive run."""


def parts() -> list[str]:
    found = ["# Commands", OPENING]
    for name, command in typer.main.get_command(app).commands.items():
        command = command.whole() if hasattr(command, "whole") else command
        arguments = [item.metavar or item.name.upper() for item in command.params if is_argument(item)]
        found += [
            f"## {name}",
            *map(prose, command.help.split("\n\n")),
            f"```text\n{' '.join(['mcvalidate', name, *arguments, '[OPTIONS]'])}\n```",
            table(["Argument or option", "Meaning"], map(row, command.params)),
        ]
    return found


def is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def row(parameter: Any) -> list[str]:
    flags = "" if is_argument(parameter) else ", ".join(parameter.opts + parameter.secondary_opts)
    meaning = prose(re.sub(r"--[\w-]+", r"`\g<0>`", parameter.help or ""))
    if parameter.default is not None and parameter.default is not False:
        meaning += f" Default: `{parameter.default}`."
    return [f"`{' '.join(filter(None, [flags, parameter.metavar]))}`", meaning]
