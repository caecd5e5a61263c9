"""`mcvalidate check`."""

from functools import partial
from typing import Annotated, Any

import typer

from mcvalidate.cli import options
from mcvalidate.cli.output import check_outputs
from mcvalidate.cli.run import CommandRun, importing
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import DEFAULT_ALPHA

_SUBJECT = "A registered name or glob, module:function, a data file, or a suite file (.toml)."
_KIND = (
    "What a subject is: sampler (the default), two-sample, family, estimator, quadrature, kernel, simulator, "
    "chains or posterior."
)
Text = str | None


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    subjects: Annotated[list[str], typer.Argument(metavar="SUBJECT...", help=_SUBJECT)],
    kind: Annotated[Text, _flag("NAME", _KIND)] = None,
    n: Annotated[
        Text, typer.Option("-n", metavar="N", help="How many draws, chains or runs, such as 1e7.")
    ] = None,
    target: Annotated[
        Text, _flag("DIST", "Sampler, kernel, chains: such as 'gamma(a=2.5)' or 'ball(3)'.")
    ] = None,
    pdf: Annotated[Text, _flag("MODULE:F", "Sampler: a density, in place of --target.")] = None,
    log_pdf: Annotated[Text, _flag("MODULE:F", "Sampler: a log density, in place of --target.")] = None,
    parameters: Annotated[Text, _flag("MAP", "Family: ranges, such as '{a: (0.001, 1e6)}'.")] = None,
    points: Annotated[Text, _flag("N", "Family: how many values of the parameters are screened.")] = None,
    support: Annotated[Text, _flag("LOW,HIGH", "Sampler: where a CDF or a density holds.")] = None,
    tolerance: Annotated[Text, _flag("D", "How far a CDF, a truth or an output may be off.")] = None,
    reference: Annotated[
        Text, _flag("SAMPLER", "Two-sample, chains: module:function or a file to compare with.")
    ] = None,
    truth: Annotated[Text, _flag("X", "Estimator: the true value, such as 0.5 or pi/4.")] = None,
    rate: Annotated[Text, _flag("R", "Estimator: the error falls like n^-R. By default 0.5.")] = None,
    level: Annotated[Text, _flag("P", "Estimator: the confidence level. By default 0.95.")] = None,
    unbiased: Annotated[bool, typer.Option("--unbiased", help="Estimator: no bias at any n.")] = False,
    conservative: Annotated[bool, typer.Option("--conservative", help="Estimator: may cover more.")] = False,
    variance: Annotated[Text, _flag("V", "Estimator: the limit of n^(2R) times the variance.")] = None,
    coverage: Annotated[Text, _flag("P", "Estimator: the exact coverage, or module:f of n.")] = None,
    baseline: Annotated[Text, _flag("V", "Estimator: n times a variance, or module:f, to beat.")] = None,
    cost: Annotated[Text, _flag("C", "Estimator: its cost, where the baseline's is 1.")] = None,
    sizes: Annotated[Text, _flag("N,N,...", "Estimator: the sample sizes.")] = None,
    replications: Annotated[Text, _flag("N", "Estimator: how many at each size.")] = None,
    order: Annotated[Text, _flag("P", "Quadrature: the error falls like n^-P.")] = None,
    degree: Annotated[Text, _flag("D", "Quadrature: the degree of exactness.")] = None,
    start: Annotated[Text, _flag("MODULE:F", "Kernel: draws the starting states from the target.")] = None,
    matrix: Annotated[Text, _flag("ROWS", "Kernel: such as '[[0.9, 0.1], [0.5, 0.5]]'.")] = None,
    reversible: Annotated[bool, typer.Option("--reversible", help="Kernel: detailed balance.")] = False,
    vectorized: Annotated[
        bool | None, typer.Option(help="Kernel: it steps many states at once, or one.")
    ] = None,
    steps: Annotated[Text, _flag("N", "Kernel: how often the chains are stepped.")] = None,
    means: Annotated[Text, _flag("MAP", "Simulator: such as '{wait: 4.2, busy: 5/6}'.")] = None,
    sds: Annotated[Text, _flag("MAP", "Simulator: standard deviations, likewise.")] = None,
    probabilities: Annotated[Text, _flag("MAP", "Simulator: of outputs that are true or false.")] = None,
    distributions: Annotated[Text, _flag("MAP", "Simulator: such as '{count: \"poisson(3)\"}'.")] = None,
    prior: Annotated[Text, _flag("MODULE:F", "Posterior: draws a parameter. The subject is the fit.")] = None,
    simulate: Annotated[Text, _flag("MODULE:F", "Posterior: makes data from a parameter.")] = None,
    log_likelihood: Annotated[Text, _flag("MODULE:F", "Posterior: of a parameter and data.")] = None,
    draws: Annotated[Text, _flag("K", "Posterior: how many draws a fit is asked for.")] = None,
    quantities: Annotated[Text, _flag("MODULE:MAP", "Kernel, posterior: your own, by name.")] = None,
    battery: Annotated[
        Text, _flag("NAME", "A .toml file, in place of its family's built-in battery.")
    ] = None,
    generator: Annotated[Text, _flag("NAME", "Drive the subjects with this registered generator.")] = None,
    data_format: options.Format = None,
    column: options.Column = None,
    decimal: options.Decimal = None,
    pattern: options.Pattern = None,
    seed: options.Seed = None,
    alpha: options.Alpha = DEFAULT_ALPHA,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    strict: options.Strict = False,
    as_json: options.Json = False,
    output: options.Output = None,
    verbose: options.Verbose = False,
) -> None:
    """Test samplers, estimators, rules, kernels, simulators and MCMC. Several subjects share alpha."""
    given: dict[str, Any] = dict(
        locals(),
        n=_number(n),
        format=data_format,
        unbiased=unbiased or None,
        reversible=reversible or None,
        conservative=conservative or None,
    )
    for key in ("subjects", "kind", "data_format", "as_json", "output", "verbose"):
        del given[key]
    with importing(runs_user_code=True):  # a flag or a suite file may name some too
        from mcvalidate.api.subjects import check_named

    run, on_files = CommandRun(output, as_json, verbose), partial(check_outputs, output)
    with run.running(subjects):
        reports = check_named(subjects, kind, on_files=on_files, on_reports=run.on_reports, **given)
    run.finish(reports)


def _number(text: str | None) -> int | None:
    from mcvalidate.core.expressions import parse_value

    try:
        n = None if text is None else parse_value(text)
    except InputError:
        raise InputError(f"n must be a whole number, such as 100000 or 1e7, not {text!r}") from None
    return int(n) if isinstance(n, float) and n.is_integer() else n
