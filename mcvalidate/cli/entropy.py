"""`mcvalidate entropy`."""

from pathlib import Path
from typing import Annotated

import typer

from mcvalidate.cli import options
from mcvalidate.cli.certify import parse_range
from mcvalidate.cli.output import EXIT_STATUS, save_each, show, terminal_width
from mcvalidate.cli.run import CommandRun, importing
from mcvalidate.core.errors import InputError
from mcvalidate.core.expressions import is_import_path

_SOURCE = "A file of raw samples, or - for standard input. Raw binary has one in each byte."


def command(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=_SOURCE)],
    bits: Annotated[
        int | None, typer.Option(metavar="N", help="The width of a sample. By default, the least that fits.")
    ] = None,
    claim: Annotated[
        float | None, typer.Option(metavar="H", help="Fail if the estimate is below H bits per sample.")
    ] = None,
    restarts: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="For the restart test: 1,000 samples after each of 1,000 restarts."
        ),
    ] = None,
    mask: Annotated[
        str | None, typer.Option(metavar="BITS", help="Assess only these bits of each sample, such as 0x0f.")
    ] = None,
    max_samples: Annotated[
        int | None, typer.Option(metavar="N", help="How many samples to read. By default up to 16777216.")
    ] = None,
    data_format: options.Format = None,
    value_range: Annotated[
        str | None,
        typer.Option("--range", metavar="LOW..HIGH", help="The samples' range, in place of --bits."),
    ] = None,
    column: options.Column = None,
    decimal: options.Decimal = None,
    pattern: options.Pattern = None,
    as_json: options.Json = False,
    output: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", readable=False, help="Also save it, as .html, .json or .txt. Repeatable."
        ),
    ] = None,
) -> None:
    """Estimate a noise source's min-entropy per sample, by NIST SP 800-90B."""
    with importing(runs_user_code=is_import_path(source) or is_import_path(restarts or "")):
        from mcvalidate.api.entropy import entropy
        from mcvalidate.reports import entropy as rendering

    for path in output or ():
        rendering.check_destination(path)
    with CommandRun(output).running([source, restarts or source]):
        found = entropy(
            source,
            bits=bits,
            claim=claim,
            restarts=restarts,
            mask=_parse_mask(mask),
            max_samples=max_samples,
            format=data_format,
            value_range=parse_range(value_range),
            column=column,
            decimal=decimal,
            pattern=pattern,
        )
    try:
        save_each(found.save, output)
    finally:
        show(rendering.as_json(found) if as_json else rendering.as_text(found, terminal_width()))
    raise typer.Exit(EXIT_STATUS[found.verdict or "pass"])


def _parse_mask(text: str | None) -> int | None:
    try:
        return None if text is None else int(text, 0)
    except ValueError:
        raise InputError(f"--mask must be a number such as 0x0f or 0b1100, not {text!r}") from None
