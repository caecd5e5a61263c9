"""`check`, the listing of subjects, and the way into the runtime that every `check_` function takes."""

import inspect
import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar, copy_context
from dataclasses import replace
from typing import Any

import mcvalidate
from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, minding_memory
from mcvalidate.core.folder import starting_here
from mcvalidate.core.provenance import record_code
from mcvalidate.core.report import Report
from mcvalidate.core.settings import Settings, apart
from mcvalidate.core.verdict import DEFAULT_ALPHA, checked_jobs
from mcvalidate.runtime import requests, scheduling, suite
from mcvalidate.runtime.battery import built_in_batteries
from mcvalidate.runtime.examination import run_claims
from mcvalidate.runtime.executors import opened
from mcvalidate.runtime.family import families, family_of_kind, is_switch
from mcvalidate.runtime.forms import is_distribution, name_of
from mcvalidate.runtime.pieces import Dispatcher
from mcvalidate.runtime.report_builder import Invocation, Run
from mcvalidate.sources.program import Program

BatteryName = str | os.PathLike[str] | None
_SCALE = ContextVar("scale", default=1.0)


@starting_here()
@minding_memory()
def check_object(kind: str, /, **keywords: Any) -> Report:
    """The report on a function or an array, from all the arguments of its kind's public function."""
    jobs, scheduler = checked_jobs(keywords.pop("jobs", 1)), keywords.pop("scheduler", None)
    family, (claimed, given) = family_of_kind(kind), apart(keywords)
    subject, settings = claimed.pop(family.subject), Settings.of(**given, scale=_SCALE.get())
    family.refuse_unknown(claimed)
    claimed = family.changed(claimed)
    if callable(subject) or is_distribution(subject):
        record_code(subject)
    claims = [requests.claim_with_programs(family, subject, claimed, settings)]
    name = f"the {family.noun}"
    if callable(subject) or is_distribution(subject):
        name = name_of(subject, name)
    elif not family.takes_files:
        name = f"the saved {family.unit}"
    arguments, shown = [family.subject], claimed | settings.changed()
    if family.function == "check":
        shown = {"kind": kind, **shown}
    elif next(iter(inspect.signature(getattr(mcvalidate, family.function)).parameters)) != family.subject:
        arguments, shown = [], {family.subject: subject, **shown}
    invocation = Invocation(family.function, arguments, shown, is_command=False)
    run = Run(name, family.listed_as, settings, invocation)
    battery = requests.chosen_battery(claims, settings, name)
    with opened(jobs, scheduler) as workers:
        return run_claims(claims, run, battery, Dispatcher(name, workers))


def at_scale(scale: float, function: Callable[..., Report], /, *args: Any, **keywords: Any) -> Report:
    """Call a public function with every sample size multiplied."""
    context = copy_context()
    context.run(_SCALE.set, scale)
    return context.run(function, *args, **keywords)


def check(
    subject: Any = None,
    *,
    exec: str | Sequence[str | os.PathLike[str]] | None = None,
    kind: str | None = None,
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    strict: bool = False,
    battery: BatteryName = None,
    **keywords: Any,
) -> Report:
    """Test one subject by its name, or a program, as the command `mcvalidate check` does.

    Parameters
    ----------
    subject : str, path or object
        A registered name such as `"mm1"` or `"mm1(arrival_rate=0.8)"`, `"module:function"`, or a file of
        draws. With `kind`, it may be the function or the data itself.
    exec : str or list of str, optional
        A program in place of `subject`, such as `"./sampler {seed} {n}"`. It writes `{n}` draws or runs to
        its standard output, one on each line, or as `format` says. No shell runs it.
    kind : str, optional
        What a function is: "sampler" (the default), "two-sample", "family", "estimator", "quadrature",
        "kernel", "simulator", "chains", "posterior", "conditional", or a family that a plugin adds.
    seed : int, optional
        Fixes the report. By default one is drawn and recorded.
    alpha : float
        The significance level of the whole run: the probability, at most, that a sound subject fails.
    strict : bool
        Count notes as failures.
    battery : str or path, optional
        A TOML file that names the checks to run, in place of the built-in battery of its family.
    **keywords
        Those of the function for that kind, such as `n`, `jobs`, `timeout` or `truth`.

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
    keywords |= {"seed": seed, "alpha": alpha, "strict": strict, "battery": battery}
    if subject is None or exec is not None:
        return check_named([] if subject is None else [subject], kind, exec=exec, **keywords)[0]
    if not isinstance(subject, str | os.PathLike):
        if kind is None or (family := family_of_kind(kind)).run:
            raise InputError(
                f"check takes a name, not {subject!r:.60}: for an object use check_sampler or its like"
            )
        return check_object(kind, **{**keywords, family.subject: subject})
    name = os.fsdecode(subject)
    if suite.is_suite(name) or requests.expand(name, kind) != [name]:
        raise InputError(f"check gives one report, and {name!r} may be many subjects: use `mcvalidate check`")
    return check_named([name], kind, **keywords)[0]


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
    on_turn: scheduling.OnTurn = scheduling.unheard,
    outcomes: Mapping[int, Report | str] | None = None,
    exec: Any = None,
    **keywords: Any,
) -> list[Report]:
    """The reports on names, globs and suite files, or a program. `on_files` is told which data they read.

    A subject whose place is in `outcomes` is not touched. It has its report there, or why it has none.
    """
    if bool(patterns) == (exec is not None):
        both = ", but not both" * bool(patterns)
        raise InputError(f"give a subject to test, or a program with --exec (exec= in Python){both}")
    claimed, given = apart({key: value for key, value in keywords.items() if value is not None})
    settings, jobs = Settings.of(**given, scale=_SCALE.get()), checked_jobs(jobs)
    request = requests.Request("", settings, kind, claimed, is_for_cluster=scheduler is not None)
    whole = Invocation("check", patterns, {"kind": kind, **claimed, **settings.changed()})
    prepared: list[requests.Prepared] = []
    names = list(dict.fromkeys(name for pattern in patterns for name in requests.expand(pattern, kind)))
    if exec is not None:
        names = [(program := Program.of(exec)).command]
        whole = replace(whole, keywords={"exec": program.command, **whole.keywords})
        request = replace(request, program=program, invocation=whole)
    if request.family.takes_files and len(names) > 1 and all(map(requests.is_saved, names)):
        request, names = replace(request, more_files=names[1:], invocation=whole), names[:1]
    if on_reports and outcomes is None:  # importing a subject, or the first look at it, may hang too
        on_reports([scheduling.unprepared(replace(request, subject=name)) for name in names])
    places = itertools.count()

    def prepare(own: requests.Request) -> requests.Prepared:
        place = next(places)
        if outcomes and place in outcomes:
            return scheduling.settled(own, outcomes[place])
        if on_files:
            on_files(own.files)
        return scheduling.prepared_in_turn(place, on_turn, own)

    for name in names:
        if exec is None and suite.is_suite(name):
            prepared += suite.load_suite(name, replace(request, invocation=whole), prepare)
        else:
            prepared.append(prepare(replace(request, subject=name)))
    if len(prepared) == 1 and prepared[0].error:
        raise prepared[0].error
    prepared = scheduling.sharing(prepared, settings.alpha)
    if scheduler is None:
        return scheduling.run_here(prepared, jobs, on_reports, on_turn)
    from mcvalidate.runtime.cluster.subjects import run_on_cluster

    return run_on_cluster(scheduler, prepared, on_reports, on_turn)


def catalogue() -> list[dict[str, str]]:
    rows = [
        {"name": item.name, "kind": "battery", "summary": item.description} for item in built_in_batteries()
    ]
    for entry in registry.entries():
        row = {"name": entry.name, "kind": entry.kind, "summary": entry.summary}
        rows.append(row if entry.expected is None else {**row, "expected": entry.expected})
    return rows


def matches_a_subject(pattern: str) -> bool:
    return bool(requests.matching(pattern))


def claim_flags(with_plugins: bool) -> list[tuple[str, str | None, str]]:
    """Each keyword of the claims, with its metavar or None for a switch, and a help that names its kinds."""
    metavars: dict[str, str | None] = {}
    takers: dict[str, dict[str, list[str]]] = defaultdict(dict)  # the kinds, by the keyword and their help
    for family in families(with_plugins=with_plugins):
        for name, keyword in family.keywords.items():
            metavars.setdefault(
                name, None if is_switch(keyword) else keyword.metadata.get("metavar", "VALUE")
            )
            text = keyword.metadata.get("help", "")
            takers[name].setdefault(text[:1].lower() + text[1:], []).append(family.kind)
    return [
        (name, metavars[name], " ".join(f"{', '.join(own).capitalize()}: {text}" for text, own in by.items()))
        for name, by in takers.items()
    ]


def kinds() -> list[str]:
    """The default one first."""
    return [family.kind for family in families() if not family.run]
