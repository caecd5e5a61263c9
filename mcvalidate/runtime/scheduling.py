"""Run prepared subjects, one or many, with one alpha."""

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from operator import is_

from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import SubjectError, described, is_interrupt
from mcvalidate.core.inputs import recording
from mcvalidate.core.report import Report, ended_by
from mcvalidate.runtime.examination import run_claims
from mcvalidate.runtime.executors import Daemons, WorkerDied, Workers, opened, ordered_map
from mcvalidate.runtime.family import family_of_kind
from mcvalidate.runtime.pieces import Dispatcher, Shared
from mcvalidate.runtime.progress import checkpoint, stopped_by
from mcvalidate.runtime.report_builder import Findings, Invocation, Run, build_report
from mcvalidate.runtime.requests import Prepared, Request, functions_of, prepare, registered

GRACE_SECONDS = 4.0  # after Ctrl-C, for the subjects on other threads to return
Runner = Callable[[Prepared], Report]
OnReports = Callable[[list[Report]], None]
# Of a place among the reports, the name of the subject that now runs there, and its report once it has ended.
OnTurn = Callable[[int, str, Report | None], None]


def unheard(*_: object) -> None:
    pass


def prepared_in_turn(place: int, on_turn: OnTurn, request: Request) -> Prepared:
    """A subject's exception is kept for its turn to run, so that it costs no other subject its verdict."""
    on_turn(place, request.name or request.subject, None)
    try:
        return prepare(request)
    except BaseException as error:  # a panic in Rust, or a cancelled task, is no Exception
        if isinstance(error, Exception | KeyboardInterrupt) and not isinstance(error, SubjectError):
            raise
        return Prepared(request, request.kind or request.family.kind, error=error)
    finally:
        on_turn(place, "", None)


def settled(request: Request, outcome: Report | str) -> Prepared:
    report = ended_by(outcome, unprepared(request)) if isinstance(outcome, str) else outcome
    return Prepared(request, request.kind or request.family.kind, report=report)


def sharing(subjects: Sequence[Prepared], alpha: float) -> list[Prepared]:
    """Each with an equal part of alpha, or its own if that is smaller."""
    shared = []
    for subject, share in zip(subjects, Budget(alpha).split(len(subjects)), strict=True):
        settings = subject.request.settings
        settings = replace(settings, alpha=min(settings.alpha, share.alpha))
        shared.append(replace(subject, request=replace(subject.request, settings=settings)))
    return shared


def run_subject(subject: Prepared, workers: Workers | None = None, shared: Shared | None = None) -> Report:
    """One subject's report. It depends on nothing but its request."""
    with recording(subject.inputs):
        if run := family_of_kind(subject.kind).part("run"):
            return run(subject, _run(subject))
        pieces = Dispatcher(subject.name, workers, shared)
        key = "" if subject.request.program else subject.name  # a program may be moved or renamed
        return run_claims(subject.claims, _run(subject), subject.request.battery, pieces, key=key)


def run_here(
    subjects: Sequence[Prepared], jobs: int, on_reports: OnReports | None = None, on_turn: OnTurn = unheard
) -> list[Report]:
    """Subjects run side by side in threads, which is enough for the compiled ones that are built in.

    The pieces of any other, or of a subject that is alone, go to processes.
    """
    alone = threading.Lock()

    def runner(subject: Prepared) -> Report:
        entry = None if subject.request.program else registered(subject.request.subject)
        if entry is None or not entry.is_built_in:
            try:
                return run_subject(subject, workers)
            except WorkerDied:
                if len(subjects) == 1:
                    raise
            with alone, opened(jobs) as own:  # another subject may have broken the pool
                return run_subject(subject, own)
        shared = Shared(subject.functions, partial(functions_of, subject.request))
        return run_subject(subject, workers if len(subjects) == 1 else None, shared)

    with opened(jobs) as workers:
        return run_subjects(subjects, jobs, runner, on_reports, GRACE_SECONDS, on_turn)


def unstarted(subject: Prepared) -> Report:
    if subject.report:
        return subject.report
    unit = family_of_kind(subject.kind).unit
    with recording(subject.inputs):
        return build_report(_run(subject), Findings(interrupted=True), battery="", unit=unit, passed="")


def unprepared(request: Request) -> Report:
    return unstarted(Prepared(request, request.kind or request.family.kind))


def run_subjects(
    subjects: Sequence[Prepared],
    jobs: int,
    runner: Runner = run_subject,
    on_reports: OnReports | None = None,
    grace: float = math.inf,
    on_turn: OnTurn = unheard,
) -> list[Report]:
    """After Ctrl-C, the unfinished ones are reported as interrupted. An error is the outcome of its subject.

    A subject that is alone raises its error instead.

    `on_reports` gets the reports as they would then stand, at the start and whenever a subject ends. A thread
    that has not returned after `grace` seconds, or by the next Ctrl-C, is left behind.
    """
    reports, stop = list(map(unstarted, subjects)), threading.Event()
    published: list[Report] = []

    def check(place: int) -> None:
        if (subject := subjects[place]).report:
            return
        try:
            with stopped_by(stop):
                checkpoint()
                on_turn(place, subject.name, None)
                if subject.error:
                    raise subject.error
                reports[place] = runner(subject)
        except BaseException as error:
            if not is_interrupt(error):
                if len(subjects) == 1:
                    raise
                reports[place] = ended_by(described(error), reports[place])
        finally:
            on_turn(place, "", reports[place])
        if reports[place].interrupted:
            stop.set()

    def publish() -> None:
        if on_reports and not (published and all(map(is_, reports, published))):
            published[:] = reports
            on_reports(list(published))
        if stop.is_set():
            raise KeyboardInterrupt

    threads = Daemons(min(jobs, len(subjects))) if min(jobs, len(subjects)) > 1 else None
    try:
        with suppress(KeyboardInterrupt):
            publish()
            for _ in ordered_map(threads, check, range(len(subjects)), lambda: len(subjects), publish):
                publish()
    finally:
        stop.set()
        if threads:
            threads.leave(grace)
    return list(reports)


def _run(subject: Prepared) -> Run:
    request = subject.request
    given = {"kind": request.kind, **request.keywords, **request.settings.changed()}
    invocation = request.invocation or Invocation("check", [request.subject], given)
    return Run(subject.name, subject.kind, request.settings, invocation, subject.about)
