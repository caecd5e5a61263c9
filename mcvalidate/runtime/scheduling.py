"""Run prepared subjects, one or many, with one alpha."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from mcvalidate.core.budget import Budget
from mcvalidate.core.report import Report
from mcvalidate.runtime.loop import run_claims
from mcvalidate.runtime.processes import opened
from mcvalidate.runtime.report_builder import Findings, Invocation, Run, build_report
from mcvalidate.runtime.requests import Request, Subject, functions_of, registered
from mcvalidate.runtime.workers import Shared

GRACE_SECONDS = 4.0  # after Ctrl-C, for the subjects on other threads to return
_POLL_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait

Runner = Callable[[Subject, threading.Event], Report]
OnReports = Callable[[list[Report]], None]


def sharing(subjects: Sequence[Subject], alpha: float) -> list[Subject]:
    """Each with an equal part of alpha, or its own if that is smaller."""
    shared = []
    for subject, share in zip(subjects, Budget(alpha).split(len(subjects)), strict=True):
        settings = subject.request.settings
        settings = replace(settings, alpha=min(settings.alpha, share.alpha))
        shared.append(replace(subject, request=replace(subject.request, settings=settings)))
    return shared


def run_subject(subject: Subject, stop: threading.Event | None = None, **where: Any) -> Report:
    """One subject's report. It depends on nothing but its request."""
    request, stop = subject.request, stop or threading.Event()
    if subject.kind != "generator":
        return run_claims(
            subject.claims, _run(subject), request.battery, key=subject.name, stop=stop, **where
        )

    from mcvalidate.families.generator.certification import certify

    def checkpoint(*_: Any) -> None:
        if stop.is_set():
            raise KeyboardInterrupt

    return certify(request.subject, _run(subject), request.battery, on_progress=checkpoint)


def run_here(subjects: Sequence[Subject], jobs: int, on_reports: OnReports | None = None) -> list[Report]:
    """Subjects run side by side in threads, which is enough for the compiled ones that are built in.

    The pieces of any other, or of a subject that is alone, go to processes.
    """

    def runner(subject: Subject, stop: threading.Event) -> Report:
        entry = registered(subject.request.subject)
        is_built_in = entry is not None and entry.is_built_in
        if not subject.is_divisible or (is_built_in and len(subjects) > 1):
            return run_subject(subject, stop)
        shared = Shared(subject.functions, partial(functions_of, subject.request)) if is_built_in else None
        return run_subject(subject, stop, workers=workers, shared=shared)

    with opened(jobs) as workers:
        return run_subjects(subjects, jobs, runner, on_reports, GRACE_SECONDS)


def unstarted(subject: Subject, *_: Any) -> Report:
    return build_report(_run(subject), Findings(interrupted=True), battery="", unit="draws", passed="")


def unprepared(request: Request) -> Report:
    return unstarted(Subject(request, request.kind or "sampler"))


def run_subjects(
    subjects: Sequence[Subject],
    jobs: int,
    runner: Runner = run_subject,
    on_reports: OnReports | None = None,
    grace: float = math.inf,
) -> list[Report]:
    """After Ctrl-C, the unfinished ones are reported as interrupted.

    `on_reports` gets the reports as they would then stand, at the start and whenever a subject ends. A thread
    that has not returned after `grace` seconds, or by the next Ctrl-C, is left behind.
    """
    batch = _Batch(subjects, runner, on_reports or (lambda reports: None))
    if jobs == 1 or len(subjects) == 1:
        batch.run_in_turn()
    else:
        batch.run_on_threads(jobs, grace)
    return batch.reports


class _Batch:
    def __init__(self, subjects: Sequence[Subject], runner: Runner, on_reports: OnReports) -> None:
        self._runner, self._on_reports = runner, on_reports
        self._waiting = deque(enumerate(subjects))
        self._ended: SimpleQueue[tuple[int, Report | BaseException]] = SimpleQueue()
        self._unfinished = set(range(len(subjects)))
        self._errors: dict[int, BaseException] = {}
        self._stop = threading.Event()
        self.reports = list(map(unstarted, subjects))
        on_reports(list(self.reports))

    def run_in_turn(self) -> None:
        with suppress(KeyboardInterrupt):
            while self._waiting and not self._stop.is_set():
                place, subject = self._waiting.popleft()
                self.reports[place] = self._check(subject)
                self._on_reports(list(self.reports))

    def run_on_threads(self, jobs: int, grace: float) -> None:
        """They are daemons, unlike an executor's, so that a hung subject cannot keep the process alive."""
        error = None
        try:
            for _ in range(min(jobs, len(self.reports))):
                threading.Thread(target=copy_context().run, args=(self._work,), daemon=True).start()
            while self._unfinished and not error and not self._stop.is_set():
                self._collect()
                error = self._first_error()
        except KeyboardInterrupt:
            pass
        finally:
            self._stop.set()
        deadline = time.monotonic() + grace
        with suppress(KeyboardInterrupt):
            while self._unfinished and time.monotonic() < deadline:
                self._collect()
        if error:
            raise error

    def _first_error(self) -> BaseException | None:
        """It waits for the subjects before it, so that the threads cannot change which one is raised."""
        if self._errors and all(place > min(self._errors) for place in self._unfinished):
            return self._errors[min(self._errors)]
        return None

    def _collect(self) -> None:
        with suppress(Empty):
            place, outcome = self._ended.get(timeout=_POLL_SECONDS)
            self._unfinished.remove(place)
            if isinstance(outcome, BaseException):
                self._errors[place] = outcome
            else:
                self.reports[place] = outcome
                self._on_reports(list(self.reports))

    def _work(self) -> None:
        with suppress(IndexError):  # none is left
            while True:
                place, subject = self._waiting.popleft()
                try:
                    self._ended.put((place, self._check(subject)))
                except BaseException as error:
                    self._ended.put((place, error))

    def _check(self, subject: Subject) -> Report:
        try:
            report = unstarted(subject) if self._stop.is_set() else self._runner(subject, self._stop)
        except KeyboardInterrupt:
            report = unstarted(subject)
        if report.interrupted:
            self._stop.set()
        return report


def _run(subject: Subject) -> Run:
    request = subject.request
    given = {"kind": request.kind, **request.keywords, **request.settings.changed()}
    invocation = request.invocation or Invocation("check", [request.subject], given)
    return Run(subject.name, subject.kind, request.settings, invocation, subject.about)
