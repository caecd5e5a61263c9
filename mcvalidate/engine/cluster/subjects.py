"""Spread `check`: whole subjects, or an estimator's replications while there are workers to spare."""

import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Draw, EstimatorClaim
from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError
from mcvalidate.core.kinds import REGISTERED
from mcvalidate.core.report import Report
from mcvalidate.engine.cluster.connection import connect
from mcvalidate.engine.cluster.dispatch import Cluster
from mcvalidate.engine.cluster.portable import Code
from mcvalidate.engine.cluster.worker import Stop
from mcvalidate.engine.experiments.replication import BlockKey, Replicator
from mcvalidate.engine.experiments.trial import Trial
from mcvalidate.engine.scheduling import run_subject, run_subjects, unstarted
from mcvalidate.engine.subjects import Request, Subject, prepare
from mcvalidate.sources.randomness import Randomness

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
            if self._spare and _estimates(subject):
                return run_subject(subject, stop, spread=partial(self._replicate, code, subject, stop))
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

    def _replicate(
        self,
        code: Code,
        subject: Subject,
        stop: threading.Event,
        estimate: Draw,
        randomness: Randomness,
        keys: Sequence[BlockKey],
    ) -> dict[BlockKey, Array]:
        place = next((at for at, other in enumerate(_estimates(subject)) if other[0] is estimate), None)
        if place is None:
            return {}
        cluster, count = self._cluster, min(self._cluster.slots, len(keys))
        call = partial(_blocks, code, subject.request, place, randomness)
        blocks: dict[BlockKey, Array] = {}
        for future in [cluster.start(partial(call, keys[rank::count])) for rank in range(count)]:
            blocks |= cluster.result(future, stop.is_set) or {}
        return blocks


def _estimates(subject: Subject) -> list[tuple[Draw, EstimatorClaim]]:
    """A worker finds an estimator by its place here. Pickled, its kernels would have to compile again."""
    claims = [claim for claim in subject.claims if isinstance(claim, EstimatorClaim)]
    return [(item, claim) for claim in claims for item in (claim.estimate, claim.baseline) if callable(item)]


def _report(code: Code, request: Request, stop: Stop) -> Report:
    code.verify()
    return run_subjects([prepare(request)], 1, lambda subject, _: run_subject(subject, stop))[0]


def _blocks(
    code: Code, request: Request, place: int, randomness: Randomness, keys: Sequence[BlockKey], stop: Stop
) -> dict[BlockKey, Array]:
    """Up to a block that goes wrong. The client makes that one itself, and so meets the fault in order."""
    code.verify()
    trial, blocks = Trial(request.subject, randomness, stop), {}
    estimate, claim = _estimates(prepare(request))[place]
    replicator = Replicator(claim, trial, baseline=estimate is not claim.estimate)
    with np.errstate(all="ignore"), suppress(InputError, SubjectError, ImpossibleOutput, KeyboardInterrupt):
        for key in keys:
            blocks[key] = replicator.block(*key)
    return blocks
