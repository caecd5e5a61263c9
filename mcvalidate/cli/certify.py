"""`mcvalidate certify`."""

import os
from typing import Annotated

import typer

from mcvalidate.cli import options
from mcvalidate.cli.output import progress_bar
from mcvalidate.cli.run import CommandRun, importing
from mcvalidate.core.errors import InputError
from mcvalidate.core.expressions import is_import_path
from mcvalidate.core.verdict import DEFAULT_ALPHA

_SOURCE = "A registered name, 'lcg(a=5, c=1, m=2**32)', module:object, a file, or - for standard input."
_EXEC = "In place of SOURCE, run a program such as './gen {seed}' and read its output. No shell is used."


def command(
    source: Annotated[str | None, typer.Argument(metavar="SOURCE", help=_SOURCE)] = None,
    program: Annotated[str | None, typer.Option("--exec", metavar="COMMAND", help=_EXEC)] = None,
    battery: Annotated[
        str, typer.Option(metavar="NAME", help="A built-in battery or a .toml file.")
    ] = "quick",
    max_bytes: Annotated[
        str | None,
        typer.Option(metavar="SIZE", help="How much to test, such as 4G. The battery has a default."),
    ] = None,
    data_format: options.Format = None,
    bits: Annotated[int | None, typer.Option(metavar="N", help="Each value claims only N bits.")] = None,
    value_range: Annotated[
        str | None,
        typer.Option("--range", metavar="LOW..HIGH", help="The range claimed, both ends included."),
    ] = None,
    column: options.Column = None,
    decimal: options.Decimal = None,
    pattern: options.Pattern = None,
    sequences: Annotated[
        int | None,
        typer.Option(metavar="N", help="For nist: how many. By default a whole file, or else 100."),
    ] = None,
    sequence_bits: Annotated[
        int | None, typer.Option(metavar="N", help="For nist: the length of a sequence. By default 1000000.")
    ] = None,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="Do not stop at the first failure.")
    ] = False,
    strict: options.Strict = False,
    seed: options.Seed = None,
    alpha: options.Alpha = DEFAULT_ALPHA,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", help="Cores to use, by default all. The results do not depend on it."),
    ] = None,
    scheduler: options.Scheduler = None,
    checkpoint: Annotated[
        str | None, typer.Option(metavar="FILE", help="For wide: save the counts here, and go on from them.")
    ] = None,
    as_json: options.Json = False,
    output: options.Output = None,
    verbose: options.Verbose = False,
) -> None:
    """Test a generator, a program, a file or a pipe."""
    with importing(runs_user_code=is_import_path(source or "")):
        from mcvalidate.api.certify import certify_watched

    inputs = [source] if source else (program or "").split()
    if checkpoint and any(os.path.realpath(path) == os.path.realpath(checkpoint) for path in output or ()):
        raise InputError(f"cannot write {checkpoint}: it cannot be both the checkpoint and a report")
    run = CommandRun(output, as_json, verbose)
    with run.running(inputs), progress_bar("Testing", in_bytes=True) as on_progress:
        report = certify_watched(
            source,
            exec=program,
            battery=battery,
            seed=seed,
            alpha=alpha,
            max_bytes=max_bytes,
            format=data_format,
            bits=bits,
            value_range=parse_range(value_range),
            column=column,
            decimal=decimal,
            pattern=pattern,
            sequences=sequences,
            sequence_bits=sequence_bits,
            keep_going=keep_going,
            strict=strict,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=checkpoint,
            on_progress=on_progress,
            on_stage=run.on_stage,
        )
    run.finish([report])


def parse_range(text: str | None) -> tuple[float, float] | None:
    from mcvalidate.core.expressions import parse_value

    if text is None:
        return None
    low, dots, high = text.partition("..")
    if not dots:
        raise InputError(f"--range must be LOW..HIGH, such as 1..6 or 1..2**31-2, not {text!r}")
    return parse_value(low), parse_value(high)
