"""Spread `check`: whole subjects, or their pieces of work while there are workers to spare."""

import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from mcvalidate.core.report import Report
from mcvalidate.runtime.cluster.connection import connect
from mcvalidate.runtime.cluster.dispatch import Cluster
from mcvalidate.runtime.cluster.pieces import ClusterWorkers
from mcvalidate.runtime.cluster.portable import Code
from mcvalidate.runtime.cluster.worker import Stop
from mcvalidate.runtime.kinds import REGISTERED
from mcvalidate.runtime.requests import Request, Subject, functions_of, prepare
from mcvalidate.runtime.scheduling import run_subject, run_subjects, unstarted
from mcvalidate.runtime.workers import Shared

GRACE_SECONDS = 10.0  # after Ctrl-C, for the workers to hand in what they have


def run_on_cluster(address: str, subjects: Sequence[Subject]) -> list[Report]:
    """The reports of `run_subjects`."""
    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(connect(address))
        except KeyboardInterrupt:
            return list(map(unstarted, subjects))
        # Each thread waits for one subject. Twice the slots leave no worker idle between two.
        return run_subjects(
            subjects, 2 * cluster.slots, _Runner(cluster, spare=len(subjects) < cluster.slots)
        )


class _Runner:
    def __init__(self, cluster: Cluster, *, spare: bool) -> None:
        self._cluster, self._spare = cluster, spare
        self._halting = threading.Lock()
        self._deadline: float | None = None

    def __call__(self, subject: Subject, stop: threading.Event) -> Report:
        kinds = ("generator",) if subject.kind == "generator" else REGISTERED
        future, code = None, Code.of(subject.request.subject, *kinds)
        try:
            if self._spare and subject.is_divisible:
                shared = Shared(subject.functions, partial(_verified_functions, code, subject.request))
                return run_subject(subject, stop, workers=ClusterWorkers(self._cluster), shared=shared)
            future = self._cluster.start(partial(_report, code, subject.request))
            report = self._cluster.result(future, partial(self._too_late, stop))
        except KeyboardInterrupt:
            stop.set()
            report = future and self._cluster.result(future, partial(self._too_late, stop))
        return report or unstarted(subject)

    def _too_late(self, stop: threading.Event) -> bool:
        if not stop.is_set():
            return False
        with self._halting:
            if self._deadline is None:
                self._cluster.halt()
                self._deadline = time.monotonic() + GRACE_SECONDS
        return time.monotonic() > self._deadline


def _report(code: Code, request: Request, stop: Stop) -> Report:
    code.verify()
    return run_subjects([prepare(request)], 1, lambda subject, _: run_subject(subject, stop))[0]


def _verified_functions(code: Code, request: Request) -> list[Any]:
    code.verify()
    return functions_of(request)
