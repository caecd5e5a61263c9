"""The commands on generators and noise sources: `certify`, `entropy`, `inspect` and `emit`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from mcvalidate.cli import options
from mcvalidate.cli.options import Text, flag
from mcvalidate.cli.output import EXIT_STATUS, complain, progress_bar, save_each, show, terminal_width
from mcvalidate.cli.run import CommandRun, importing
from mcvalidate.cli.streams import results, write
from mcvalidate.core.errors import InputError
from mcvalidate.core.expressions import is_import_path, parse_value
from mcvalidate.core.folder import matches
from mcvalidate.core.sizes import parse_size
from mcvalidate.core.verdict import DEFAULT_ALPHA, seed_or_fresh

_SOURCE = "A registered name, 'lcg(a=5, c=1, m=2**32)', module:object, a file, or - for standard input."
_EXEC = "In place of SOURCE, run a program such as './gen {seed}' and read its output. No shell is used."
_STREAMS = "In place of SOURCE, many streams: a glob in quotes, a .npy file of rows, or module:object."
_KEYED = "In place of SOURCE, a function of indices such as f(key, counter), as module:function."
_SAMPLES = "A file of raw samples, or - for standard input. Raw binary has one in each byte."
_INSPECTED = "A name from `mcvalidate list`, or 'lcg(a=5, c=3, m=2**16)'."


def certify(
    source: Annotated[Text, typer.Argument(metavar="SOURCE", help=_SOURCE)] = None,
    exec: Annotated[Text, flag("COMMAND", _EXEC, "--exec")] = None,
    streams: Annotated[Text, flag("GLOB", _STREAMS, "--streams")] = None,
    keyed: Annotated[Text, flag("FUNCTION", _KEYED)] = None,
    battery: Annotated[str, flag("NAME", "A built-in battery or a .toml file.")] = "quick",
    max_bytes: Annotated[
        Text, flag("SIZE", "How much to test, such as 4G. The battery has a default.")
    ] = None,
    format: options.Format = None,
    bits: Annotated[int | None, flag("N", "Each value claims only N bits, or each token N.")] = None,
    value_range: Annotated[
        Text, flag("LOW..HIGH", "The range claimed, both ends included.", "--range")
    ] = None,
    column: options.Column = None,
    decimal: options.Decimal = None,
    pattern: options.Pattern = None,
    sequences: Annotated[
        int | None, flag("N", "For nist: how many. By default a whole file, or else 100.")
    ] = None,
    sequence_bits: Annotated[
        int | None, flag("N", "For nist: the length of a sequence. By default 1000000.")
    ] = None,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="Do not stop at the first failure.")
    ] = False,
    strict: options.Strict = False,
    seed: options.Seed = None,
    alpha: options.Alpha = DEFAULT_ALPHA,
    jobs: Annotated[
        int | None, flag("N", "Cores to use, by default all. The results do not depend on it.")
    ] = None,
    scheduler: options.Scheduler = None,
    checkpoint: Annotated[Text, flag("FILE", "For wide: save the counts here, and go on from them.")] = None,
    as_json: options.Json = False,
    output: options.Output = None,
    title: options.Title = None,
    remark: options.Remark = None,
    verbose: options.Verbose = False,
) -> None:
    """Test a generator, a program, a file or a pipe."""
    run, given = CommandRun.of(locals())
    with importing(runs_user_code=is_import_path(source or streams or keyed or "")):
        from mcvalidate.api.certify import certify_watched

    inputs = [source] if source else matches(streams) if streams else (exec or "").split()
    if checkpoint and any(os.path.realpath(path) == os.path.realpath(checkpoint) for path in output or ()):
        raise InputError(f"cannot write {checkpoint}: it cannot be both the checkpoint and a report")
    subject = source or exec or streams or keyed or ""
    with run.running(inputs, subject), progress_bar("Testing", in_bytes=True) as on_progress:
        given["value_range"] = _parse_range(value_range)
        report = certify_watched(**given, on_progress=on_progress, on_stage=run.on_stage)
    run.finish([report])


def _parse_range(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    low, dots, high = text.partition("..")
    if not dots:
        raise InputError(f"--range must be LOW..HIGH, such as 1..6 or 1..2**31-2, not {text!r}")
    return parse_value(low), parse_value(high)


def entropy(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=_SAMPLES)],
    bits: Annotated[int | None, flag("N", "The width of a sample. By default, the least that fits.")] = None,
    claim: Annotated[float | None, flag("H", "Fail if the estimate is below H bits per sample.")] = None,
    restarts: Annotated[
        Text, flag("FILE", "For the restart test: 1,000 samples after each of 1,000 restarts.")
    ] = None,
    mask: Annotated[Text, flag("BITS", "Assess only these bits of each sample, such as 0x0f.")] = None,
    max_samples: Annotated[
        int | None, flag("N", "How many samples to read. By default up to 16777216.")
    ] = None,
    format: options.Format = None,
    value_range: Annotated[
        Text, flag("LOW..HIGH", "The samples' range, in place of --bits.", "--range")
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
    title: options.Title = None,
    remark: options.Remark = None,
) -> None:
    """Estimate a noise source's min-entropy per sample, by NIST SP 800-90B."""
    run, given = CommandRun.of(locals())
    with importing(runs_user_code=is_import_path(source) or is_import_path(restarts or "")):
        from mcvalidate.api.entropy import entropy as assess
        from mcvalidate.reports import entropy as rendering

    for path in output or ():
        rendering.check_destination(path)
    with run.running([source, restarts or source], source):
        given |= {"mask": _parse_mask(mask), "value_range": _parse_range(value_range)}
        found = run.titled(assess(**given))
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


def inspect(
    generator: Annotated[str, typer.Argument(metavar="GENERATOR", help=_INSPECTED)],
    as_json: options.Json = False,
) -> None:
    """Work out a generator's period, spectral test and equidistribution from theory."""
    with importing(runs_user_code=is_import_path(generator)):
        from mcvalidate.api.generator import analysed
        from mcvalidate.reports import theory

    with CommandRun().running(subject=generator):
        found = analysed(generator)
    show(theory.as_json(generator, found) if as_json else theory.as_text(generator, found))


def emit(
    generator: Annotated[
        str, typer.Argument(metavar="GENERATOR", help="A registered name or module:object.")
    ],
    seed: options.Seed = None,
    max_bytes: Annotated[
        Text, flag("SIZE", "Stop after this much, such as 1G. By default it never stops.")
    ] = None,
) -> None:
    """Write a generator's raw little-endian words to standard output, for other tools.

    A 32-bit or 64-bit generator's words are written as they are. Any other range is written as its
    fair bits, end to end, so that no tool fails it for bits that it does not claim.
    """
    with importing(runs_user_code=is_import_path(generator)):
        from mcvalidate.api.generator import raw_words

    left = None if max_bytes is None else parse_size(max_bytes, "--max-bytes")
    chosen = seed_or_fresh(seed)
    with CommandRun().running(subject=generator), raw_words(generator, chosen) as blocks:
        if results().isatty():
            raise InputError("emit writes binary data: pipe it into a program or redirect it to a file")
        if seed is None and sys.stderr.isatty():
            complain(f"--seed {chosen} repeats this stream")
        while left != 0 and (block := next(blocks, None)) is not None:
            data = block[:left]
            if not write(data.data):
                break
            left = left and left - len(data)
