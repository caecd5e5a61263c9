"""`check`, the listing of subjects, and the way into the runtime that every `check_` function takes."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, minding_memory
from mcvalidate.core.folder import starting_here
from mcvalidate.core.naming import function_name
from mcvalidate.core.report import Report
from mcvalidate.core.settings import Settings, apart
from mcvalidate.core.verdict import DEFAULT_ALPHA, checked_jobs
from mcvalidate.families.sampler.draws import name_of
from mcvalidate.runtime import requests, scheduling, suite
from mcvalidate.runtime.battery import built_in_batteries
from mcvalidate.runtime.kinds import KINDS, claim_of
from mcvalidate.runtime.loop import run_claims
from mcvalidate.runtime.processes import opened
from mcvalidate.runtime.report_builder import Invocation, Run

BatteryName = str | os.PathLike[str] | None


@starting_here()
@minding_memory()
def check_object(kind_name: str, /, **keywords: Any) -> Report:
    """The report on a function or an array, from all the arguments of its kind's public function."""
    jobs, scheduler = checked_jobs(keywords.pop("jobs", 1)), keywords.pop("scheduler", None)
    kind, (claimed, given) = KINDS[kind_name], apart(keywords)
    subject, settings = claimed.pop(kind.subject), Settings.of(**given)
    claimed = kind.changed(claimed)
    claims = [claim_of(kind_name, subject, claimed)]
    name = name_of(subject) if kind.noun == "sampler" else function_name(subject, f"the {kind.noun}")
    if kind_name == "chains" and not callable(subject):
        name = "the chains"
    invocation = Invocation(kind.function, [kind.subject], claimed | settings.changed(), is_command=False)
    if not kind.comes_first:
        invocation = replace(
            invocation, arguments=[], keywords={kind.subject: subject, **invocation.keywords}
        )
    battery = requests.chosen_battery(claims, settings, name)
    with opened(jobs, scheduler) as workers:
        return run_claims(claims, Run(name, kind.listed_as, settings, invocation), battery, workers=workers)


def check(
    subject: str | os.PathLike[str],
    *,
    kind: str | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    strict: bool = False,
    battery: BatteryName = None,
    **keywords: Any,
) -> Report:
    """Test one subject by its name, as the command `mcvalidate check` does.

    Parameters
    ----------
    subject : str or path
        A registered name such as `"mm1"` or `"mm1(arrival_rate=0.8)"`, `"module:function"`, or a file of
        draws.
    kind : str, optional
        What a function is: "sampler" (the default), "two-sample", "family", "estimator", "quadrature",
        "kernel", "simulator", "chains" or "posterior".
    seed : int, optional
        Fixes the report. By default one is drawn and recorded.
    alpha : float
        The significance level of the whole run: the probability, at most, that a sound subject fails.
    strict : bool
        Count notes as failures.
    battery : str or path, optional
        A TOML file that names the checks to run, in place of the built-in battery of its family.
    **keywords
        Those of the function for that kind, such as `n`, `jobs`, `generator` or `truth`.

    Returns
    -------
    Report
        The verdict, with the result of each check.

    Raises
    ------
    InputError
        An argument cannot be used, or there is no such subject.
    SubjectError
        The subject raised an exception.

    References
    ----------
    Gandy and Scott (2020), "Unit testing for MCMC and other Monte Carlo methods", arXiv:2001.06465.

    Examples
    --------
    >>> import mcvalidate as mcv
    >>> mcv.check("simpson").verdict
    'pass'
    >>> mcv.check("fault/simpson-no-h").verdict
    'fail'
    """
    if not isinstance(subject, str | os.PathLike):
        raise InputError(
            f"check takes a name, not {subject!r:.60}: for an object use check_sampler or its like"
        )
    name = os.fsdecode(subject)
    if suite.is_suite(name) or requests.expand(name, kind) != [name]:
        raise InputError(f"check gives one report, and {name!r} may be many subjects: use `mcvalidate check`")
    return check_named([name], kind, seed=seed, alpha=alpha, strict=strict, battery=battery, **keywords)[0]


@starting_here()
@minding_memory()
def check_named(
    patterns: Sequence[str],
    kind: str | None,
    /,
    jobs: int = 1,
    scheduler: str | None = None,
    on_files: Callable[[list[str]], None] | None = None,
    on_reports: scheduling.OnReports | None = None,
    **keywords: Any,
) -> list[Report]:
    """The reports on names, globs and suite files. `on_files` is told which data they read."""
    claimed, given = apart({key: value for key, value in keywords.items() if value is not None})
    settings, jobs = Settings.of(**given), checked_jobs(jobs)
    request = requests.Request("", settings, kind, claimed, may_be_saved=scheduler is None)
    whole = Invocation("check", patterns, {"kind": kind, **claimed, **settings.changed()})
    prepared: list[requests.Subject] = []
    names = list(dict.fromkeys(name for pattern in patterns for name in requests.expand(pattern, kind)))
    if kind == "chains" and len(names) > 1 and all(map(requests.is_saved, names)):
        request, names = replace(request, more_files=names[1:], invocation=whole), names[:1]
    if on_reports:  # importing a subject, or the first look at it, may hang too
        on_reports([scheduling.unprepared(replace(request, subject=name)) for name in names])
    for name in names:
        if suite.is_suite(name):
            prepared += suite.load_suite(name, replace(request, invocation=whole))
        else:
            prepared.append(requests.prepare(replace(request, subject=name)))
    if on_files:
        on_files([path for subject in prepared for path in subject.request.files])
    prepared = scheduling.sharing(prepared, settings.alpha)
    if scheduler is None:
        return scheduling.run_here(prepared, jobs, on_reports)
    from mcvalidate.runtime.cluster.subjects import run_on_cluster

    return run_on_cluster(scheduler, prepared)


def catalogue() -> list[dict[str, str]]:
    rows = [
        {"name": item.name, "kind": "battery", "summary": item.description} for item in built_in_batteries()
    ]
    for entry in registry.entries():
        row = {"name": entry.name, "kind": entry.kind, "summary": entry.summary}
        rows.append(row if entry.expected is None else {**row, "expected": entry.expected})
    return rows
