"""`mcvalidate check`."""

from typing import Annotated

import typer

from mcvalidate.cli import options
from mcvalidate.cli.output import finish, running
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import DEFAULT_ALPHA, checked_integer, seed_or_fresh


def command(
    subjects: Annotated[
        list[str],
        typer.Argument(
            metavar="SUBJECT...", help="A registered name or glob, module:function, or a data file."
        ),
    ],
    target: Annotated[
        str | None,
        typer.Option(
            metavar="LAW", help="What a sampler should follow, such as 'gamma(a=2.5)' or 'ball(3)'."
        ),
    ] = None,
    n: Annotated[str | None, typer.Option("-n", metavar="N", help="How many draws, such as 1e7.")] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="D", help="How far a sampler's CDF may be from the target's.")
    ] = None,
    generator: Annotated[
        str | None, typer.Option(metavar="NAME", help="Drive the subjects with this registered generator.")
    ] = None,
    data_format: options.Format = None,
    column: options.Column = None,
    decimal: options.Decimal = None,
    seed: options.Seed = None,
    alpha: options.Alpha = DEFAULT_ALPHA,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    strict: options.Strict = False,
    as_json: options.Json = False,
    output: options.Output = None,
    verbose: options.Verbose = False,
) -> None:
    """Test samplers, estimators, rules, kernels and simulators. Several subjects share alpha."""
    from mcvalidate.core.run import Options, checked_options
    from mcvalidate.engine.subjects import check_subjects, expand

    chosen = Options(
        alpha=alpha,
        n=_number(n),
        target=target,
        tolerance=tolerance,
        generator=generator,
        strict=strict,
        format=data_format,
        column=column,
        decimal=decimal,
    )
    chosen, jobs = checked_options(chosen), checked_integer("jobs", jobs, 1, 1024)
    with running(output, subjects):
        names, seed = expand(subjects), seed_or_fresh(seed)
        if scheduler is None:
            reports = check_subjects(names, seed, chosen, jobs)
        else:
            from mcvalidate.engine.cluster.subjects import check_on_cluster

            reports = check_on_cluster(scheduler, names, seed, chosen)
    finish(reports, as_json=as_json, outputs=output, verbose=verbose)


def _number(text: str | None) -> int | None:
    from mcvalidate.core.expressions import parse_value

    try:
        return None if text is None else parse_value(text)
    except InputError:
        raise InputError(f"n must be a whole number, such as 100000 or 1e7, not {text!r}") from None
