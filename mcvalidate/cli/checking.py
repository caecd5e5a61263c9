"""`check`, which runs the checks on subjects, and `calibrate`, which runs them on sound data."""

import inspect
from typing import Annotated, Any

import typer

from mcvalidate.cli import options
from mcvalidate.cli.options import Text, flag
from mcvalidate.cli.output import progress_bar
from mcvalidate.cli.run import CommandRun, importing
from mcvalidate.core.errors import InputError
from mcvalidate.core.expressions import parse_value
from mcvalidate.core.verdict import DEFAULT_ALPHA

_SUBJECT = "A registered name or glob, module:function, a data file, or a suite file (.toml)."
_EXEC = "A program that writes {n} draws or runs, such as './sampler {seed} {n}'. No shell runs it."


def check(
    subjects: Annotated[list[str] | None, typer.Argument(metavar="[SUBJECT]...", help=_SUBJECT)] = None,
    kind: Text = None,
    exec: Annotated[Text, flag("COMMAND", _EXEC, "--exec")] = None,
    battery: Annotated[Text, flag("NAME", "A .toml file, in place of its family's built-in battery.")] = None,
    generator: Annotated[Text, flag("NAME", "Drive the subjects with this registered generator.")] = None,
    format: options.Format = None,
    column: options.Column = None,
    decimal: options.Decimal = None,
    pattern: options.Pattern = None,
    seed: options.Seed = None,
    alpha: options.Alpha = DEFAULT_ALPHA,
    jobs: Annotated[int, flag("N", "Cores to use. The results do not depend on it.")] = 1,
    scheduler: options.Scheduler = None,
    timeout: Annotated[
        float | None, flag("S", "Fail a subject if one call takes more CPU time than this, or crashes.")
    ] = None,
    strict: options.Strict = False,
    as_json: options.Json = False,
    output: options.Output = None,
    title: options.Title = None,
    remark: options.Remark = None,
    verbose: options.Verbose = False,
    **claimed: Any,
) -> None:
    """Test samplers, estimators, rules, kernels, simulators and MCMC. Several subjects share alpha."""
    run, given = CommandRun.of(locals())
    del given["subjects"], given["kind"], given["claimed"]
    given |= claimed | {"n": _number(claimed["n"])}
    from mcvalidate.api.subjects import check_named

    given.update(on_files=run.on_files, on_reports=run.on_reports, on_turn=run.on_turn)
    with run.running(subjects := subjects or []):
        reports = check_named(subjects, kind, **given | run.resumed(seed, jobs))
    run.finish(reports)


def signature(with_plugins: bool) -> inspect.Signature:
    """That of `check`, with a flag for each keyword of the families' claims. It imports all of those."""
    from mcvalidate.api.subjects import claim_flags, kinds

    flags = claim_flags(with_plugins)  # first, since plugins add kinds
    default, *others, last = kinds()
    kind = flag("NAME", f"What a subject is: {default} (the default), {', '.join(others)} or {last}.")
    annotations: dict[str, Any] = {"kind": Annotated[Text, kind]}
    for name, metavar, text in flags:
        if metavar is None:
            annotations[name] = Annotated[bool | None, typer.Option(help=text)]
        else:
            spelled = "-n" if name == "n" else f"--{name.replace('_', '-')}"
            annotations[name] = Annotated[Text, flag(metavar, text, spelled)]
    subjects, kind, *rest, _ = inspect.signature(check).parameters.values()
    claimed = [kind.replace(name=name, annotation=annotation) for name, annotation in annotations.items()]
    return inspect.Signature([subjects, *claimed, *rest])


def _number(text: str | None) -> int | None:
    try:
        n = None if text is None else parse_value(text)
    except InputError:
        raise InputError(f"n must be a whole number, such as 100000 or 1e7, not {text!r}") from None
    return int(n) if isinstance(n, float) and n.is_integer() else n


def calibrate(
    checks: Annotated[
        list[str] | None,
        typer.Argument(metavar="[CHECK]...", help="Names or globs. By default, every check."),
    ] = None,
    battery: Annotated[str, flag("NAME", "Whose checks to test: of any family, or a TOML file.")] = "quick",
    seconds: Annotated[float, flag("S", "CPU time in all. More reaches further into the tail.")] = 120,
    seed: options.Seed = None,
    alpha: options.Alpha = DEFAULT_ALPHA,
    as_json: options.Json = False,
    output: options.Output = None,
    verbose: options.Verbose = False,
) -> None:
    """Test the checks themselves: fail any whose p-values are too often small on sound data."""
    with importing(runs_user_code=False):
        from mcvalidate.api.calibrate import calibrate as calibrated

    run = CommandRun(output, as_json, verbose)
    with run.running(), progress_bar("Calibrating", in_bytes=False) as on_progress:
        report = calibrated(checks or [], battery, seconds, seed, alpha, on_progress)
    run.finish([report])
