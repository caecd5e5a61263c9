"""`mcvalidate emit`."""

import sys
from typing import Annotated

import typer

from mcvalidate.cli import options, streams
from mcvalidate.cli.output import complain
from mcvalidate.cli.run import CommandRun, importing
from mcvalidate.core.errors import InputError
from mcvalidate.core.expressions import is_import_path


def command(
    generator: Annotated[
        str, typer.Argument(metavar="GENERATOR", help="A registered name or module:object.")
    ],
    seed: options.Seed = None,
    max_bytes: Annotated[
        str | None,
        typer.Option(metavar="SIZE", help="Stop after this much, such as 1G. By default it never stops."),
    ] = None,
) -> None:
    """Write a generator's raw little-endian words to standard output, for other tools.

    A 32-bit or 64-bit generator's words are written as they are. Any other range is written as its
    fair bits, end to end, so that no tool fails it for bits that it does not claim.
    """
    with importing(runs_user_code=is_import_path(generator)):
        from mcvalidate.api.generator import raw_words
        from mcvalidate.core.sizes import parse_size
        from mcvalidate.core.verdict import seed_or_fresh

    left = None if max_bytes is None else parse_size(max_bytes, "--max-bytes")
    chosen = seed_or_fresh(seed)
    with CommandRun().running(), raw_words(generator, chosen) as blocks:
        if streams.results().isatty():
            raise InputError("emit writes binary data: pipe it into a program or redirect it to a file")
        if seed is None and sys.stderr.isatty():
            complain(f"--seed {chosen} repeats this stream")
        while left != 0 and (block := next(blocks, None)) is not None:
            data = block[:left]
            if not streams.write(data.data):
                break
            left = left and left - len(data)
