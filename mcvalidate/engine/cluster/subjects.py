"""Spread `check`: whole subjects, or an estimator's replications while there are workers to spare."""

import os
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.arguments import Array
from mcvalidate.core.cases import Draw, EstimatorCase
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.report import Report
from mcvalidate.core.run import Options, Run
from mcvalidate.engine import subjects
from mcvalidate.engine.cluster.connection import connect
from mcvalidate.engine.cluster.dispatch import Cluster
from mcvalidate.engine.cluster.portable import Code, refuse_data
from mcvalidate.engine.cluster.worker import Stop
from mcvalidate.engine.replication import BlockKey, Replicator
from mcvalidate.engine.sampler import Findings, recording
from mcvalidate.sources.randomness import Randomness

GRACE_SECONDS = 10.0  # after Ctrl-C, for the workers to hand in what they have


def check_on_cluster(address: str, names: Sequence[str], seed: int, options: Options) -> list[Report]:
    """The reports of `check_subjects`."""
    codes = {name: _code(name) for name in names}
    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(connect(address))
        except KeyboardInterrupt:
            return subjects.check_subjects(names, seed, options, 1, _unstarted)
        checker = _Checker(cluster, codes, spare=len(names) < cluster.slots)
        # Each thread waits for one subject. Twice the slots leave no worker idle between two.
        return subjects.check_subjects(names, seed, options, 2 * cluster.slots, checker)


def _code(name: str) -> Code:
    stem = name.partition("(")[0].strip()
    saved = name == "-" or os.path.exists(name)
    if saved and not any(registry.find(kind, stem) for kind in subjects.RUNNERS):
        raise refuse_data("standard input" if name == "-" else name)
    return Code.of(name, *subjects.RUNNERS)


def _unstarted(name: str, seed: int, options: Options, stop: threading.Event) -> Report:
    return subjects.unstarted(name, seed, options)


class _Checker:
    def __init__(self, cluster: Cluster, codes: dict[str, Code], *, spare: bool) -> None:
        self._cluster, self._codes, self._spare = cluster, codes, spare
        self._halting = threading.Lock()
        self._deadline: float | None = None

    def __call__(self, name: str, seed: int, options: Options, stop: threading.Event) -> Report:
        future = None
        try:
            built = subjects.build_subject(name, options) if self._spare else None
            if estimates := _estimates(built):
                spread = partial(self._replicate, name, options, estimates, stop)
                return subjects.run_built(
                    built, replace(subjects.run_of(name, seed, options, stop), spread=spread)
                )
            future = self._cluster.start(partial(_report, self._codes[name], name, seed, options))
            report = self._cluster.result(future, partial(self._too_late, stop))
        except KeyboardInterrupt:
            stop.set()
            report = future and self._cluster.result(future, partial(self._too_late, stop))
        return report or subjects.unstarted(name, seed, options)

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
        name: str,
        options: Options,
        estimates: list[Draw],
        stop: threading.Event,
        estimate: Draw,
        randomness: Randomness,
        keys: Sequence[BlockKey],
    ) -> dict[BlockKey, Array]:
        place = next((at for at, other in enumerate(estimates) if other is estimate), None)
        if place is None:
            return {}
        cluster, count = self._cluster, min(self._cluster.slots, len(keys))
        call = partial(_blocks, self._codes[name], name, options, place, randomness)
        blocks: dict[BlockKey, Array] = {}
        for future in [cluster.start(partial(call, keys[rank::count])) for rank in range(count)]:
            blocks |= cluster.result(future, stop.is_set) or {}
        return blocks


def _estimates(built: Any) -> list[Draw]:
    """A worker finds an estimator by its place here. Pickled, its kernels would have to compile again."""
    cases = [
        case
        for case in (built if isinstance(built, Sequence) else [built])
        if isinstance(case, EstimatorCase)
    ]
    return [item for case in cases for item in (case.estimate, case.baseline) if callable(item)]


def _report(code: Code, name: str, seed: int, options: Options, stop: Stop) -> Report:
    code.verify()
    return subjects.check_subject(name, seed, options, stop)


def _blocks(
    code: Code,
    name: str,
    options: Options,
    place: int,
    randomness: Randomness,
    keys: Sequence[BlockKey],
    stop: Stop,
) -> dict[BlockKey, Array]:
    """Up to a block that goes wrong. The client makes that one itself, and so meets the fault in order."""
    code.verify()
    estimate, found = _estimates(subjects.build_subject(name, options))[place], Findings()
    replicator = Replicator(estimate, None, randomness, Run(name, 0, options, stop=stop), found)
    blocks = {}
    with recording(found), suppress(InputError, SubjectError):
        for key in keys:
            blocks[key] = replicator.block(*key)
    return blocks
