"""`mcvalidate emit`."""

import sys
from typing import Annotated

import typer

from mcvalidate.cli import options
from mcvalidate.cli.output import complain, quiet_if_closed, running
from mcvalidate.core.errors import InputError, SubjectError

_BLOCK_WORDS = 1 << 15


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
    from mcvalidate.core.sizes import parse_size
    from mcvalidate.core.verdict import seed_or_fresh
    from mcvalidate.sources.opening import open_source
    from mcvalidate.sources.source import Declared, ImpossibleValue
    from mcvalidate.sources.words import WordReader

    left = None if max_bytes is None else parse_size(max_bytes, "--max-bytes")
    out, chosen = sys.stdout.buffer, seed_or_fresh(seed)
    try:
        with quiet_if_closed(), running(), open_source(generator, Declared(), chosen) as source:
            if out.isatty():
                raise InputError("emit writes binary data: pipe it into a program or redirect it to a file")
            if seed is None and sys.stderr.isatty():
                complain(f"--seed {chosen} repeats this stream")
            reader = WordReader(source)
            while left != 0 and len(block := reader.read(_BLOCK_WORDS)):
                data = block.packed.astype("<u8", copy=False).view("u1")[:left]
                out.write(data.data)
                left = left and left - len(data)
    except ImpossibleValue as error:
        raise SubjectError(f"{generator}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot write the stream: {error.strerror}") from None
