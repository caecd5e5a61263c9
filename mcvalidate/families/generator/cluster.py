"""Spread a generator's battery: by checks, scenarios, sequences or segments, as its runner allows."""

import hashlib
import itertools
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

from mcvalidate.core.block import Block
from mcvalidate.core.errors import InputError
from mcvalidate.core.result import Evidence
from mcvalidate.families.generator import scenarios, seeding, sequences
from mcvalidate.families.generator.battery import Quota
from mcvalidate.families.generator.job import Job, Stages, run_stream
from mcvalidate.families.generator.staged import PartialResult
from mcvalidate.families.generator.wide.runner import Pool, SegmentedRun, Work
from mcvalidate.families.generator.wide.segments import merged
from mcvalidate.runtime.cluster import worker
from mcvalidate.runtime.cluster.connection import connect
from mcvalidate.runtime.cluster.dispatch import Cluster, Remote, Streams
from mcvalidate.runtime.cluster.portable import Code, cannot_rebuild, refuse_data
from mcvalidate.runtime.cluster.worker import Reply
from mcvalidate.runtime.executors import ordered_map
from mcvalidate.runtime.progress import checkpoint
from mcvalidate.runtime.report_builder import Findings
from mcvalidate.sources.named import is_built_in
from mcvalidate.sources.opening import (
    SAFE_SEEDS,
    ignores_seed,
    is_data,
    is_seeded,
    lacks_seed,
    name_of,
    opening,
)
from mcvalidate.sources.program import Program
from mcvalidate.sources.source import Declared

_FAN_IN = 4  # counts that one task adds up


def run_on_cluster(address: str, job: Job) -> Stages:
    """A runner that yields just what the battery's own would."""
    code, runner = _code_of(job), job.battery.runner
    with connect(address) as cluster:
        if runner == "nist":
            yield from sequences.run_nist(job, cluster)
        elif runner == "segments":
            yield from SegmentedRun(job).on(_Adding(cluster, code))
        else:
            yield from (_by_scenarios if runner == "seeding" else _by_checks)(cluster, code, job)


@dataclass(frozen=True)
class ProgramCode:
    """A program's executable, and its first values, which stand for the scripts and libraries it loads."""

    program: Program
    declared: Declared
    seed: int
    digest: str | None
    first_values: bytes | None

    def verify(self) -> None:
        """Call on a worker. It starts the program once, and only if the executable is the client's."""
        name = self.program.words[0]
        digest = _executable_digest(self.program, self.seed)
        if digest is None and self.digest is not None:
            raise InputError(
                f"{worker.name()} cannot find the program {name}. Put it at the same path on every worker."
            )
        if digest != self.digest:
            raise InputError(f"{worker.name()} has another version of {name}. Give the workers this one.")
        if opening(self.program, self.declared, self.seed) != self.first_values:
            raise InputError(
                f"{worker.name()} gets another stream from {self.program.command} with the same seed. "
                "Give the workers the same version of all that it runs or reads."
            )


GeneratorCode = Code | ProgramCode


def _code_of(job: Job) -> GeneratorCode:
    """What a worker verifies before it rebuilds the generator. One that its seed does not fix is refused."""
    subject, declared, seed = job.subject, Declared.of(job.settings), job.settings.seed
    name, is_program = name_of(subject), isinstance(subject, Program)
    if is_data(subject):
        raise refuse_data(name)
    if not is_seeded(subject):
        raise cannot_rebuild(name, lacks_seed(subject))
    code: GeneratorCode
    if is_program:
        first_values = opening(subject, declared, seed)
        code = ProgramCode(subject, declared, seed, _executable_digest(subject, seed), first_values)
    else:
        code = Code.of(subject, "generator")
    # A Python generator with a fixed state is as easy to rebuild as any.
    if not is_built_in(subject) and (
        why := ignores_seed(subject, declared, seed, may_be_constant=not is_program)
    ):
        raise cannot_rebuild(name, why)
    return code


def _executable_digest(program: Program, seed: int) -> str | None:
    """None for one that is missing or cannot be read."""
    try:
        path = program.with_seed(seed % SAFE_SEEDS).executable() or ""
        status = os.stat(path)
        return _file_digest(path, status.st_ino, status.st_size, status.st_ctime_ns)
    except OSError:
        return None


@lru_cache(maxsize=16)
def _file_digest(path: str, *version: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _Idle:
    needs, finished = 1, True

    def update(self, block: Block) -> None: ...

    def results(self) -> Sequence[Evidence]:
        return ()


class _Elsewhere(Quota):
    """Holds the place of a check that another worker runs, so that each keeps its share of alpha."""

    def build(self, first: Any) -> _Idle:
        return _Idle()


def _by_checks(cluster: Cluster, code: GeneratorCode, job: Job) -> Stages:
    """Each worker makes the whole stream from the seed, and keeps the state of its own checks.

    Checks are dealt in turn, since a battery lists those of a kind, and so of a cost, together.
    """
    checks = job.battery.checks
    count = min(cluster.slots, len(checks))

    def part(rank: int) -> Job:
        own = [item if at % count == rank else _Elsewhere(**vars(item)) for at, item in enumerate(checks)]
        return job.portable(battery=replace(job.battery, checks=tuple(own)))

    streams = Streams(cluster, [partial(_stages, code, part(rank)) for rank in range(count)])
    so_far, over = PartialResult(), False
    for messages in zip(*map(streams.items, range(count)), strict=False):
        parts: list[PartialResult] = [message[0] for message in messages]
        first, job.found.reading, job.found.tables = messages[0]
        if first is None or over:  # the runner's last word on how the source was read
            return
        if len({item and (item.fed, len(item.lanes)) for item in parts}) > 1:
            why = "its stream was not the same in every process, so it depends on more than its seed"
            raise cannot_rebuild(name_of(job.subject), why)
        if first.halted:  # by an impossible value, which every worker meets
            yield so_far.halting(first.halted, job.battery)
            return
        lanes = [parts[at % count].lanes[at] for at in range(len(checks))]
        so_far = replace(so_far, undecided=first.undecided).after(lanes, first.fed)
        if job.on_progress:
            job.on_progress(so_far.fed.bytes, job.battery.max_bytes)
        yield so_far
        if not (over := first.fed.source_ended) and job.stops(lane.failed for lane in lanes):
            return


def _stages(
    code: GeneratorCode, job: Job
) -> Iterator[tuple[PartialResult | None, list[str], dict[str, Any]]]:
    code.verify()
    job = replace(job, on_progress=checkpoint, found=Findings())
    for so_far in itertools.chain(run_stream(job), [None]):
        yield so_far, list(job.found.reading), dict(job.found.tables)


def _by_scenarios(cluster: Cluster, code: GeneratorCode, job: Job) -> Stages:
    family = scenarios.Streams(job.subject, job.settings)
    runnable = [scenario.name for scenario in seeding.planned(job, family) if not scenario.lacks(family)]
    work = partial(_scenario, code, job.portable())
    with closing(ordered_map(cluster, work, runnable, lambda: len(runnable))) as stages:
        yield from seeding.run_seeding(job, lambda scenario: next(stages))


def _scenario(code: GeneratorCode, job: Job, name: str) -> list[PartialResult]:
    code.verify()
    family, job = scenarios.Streams(job.subject, job.settings), replace(job, on_progress=checkpoint)
    plan = {scenario.name: (scenario, budget) for scenario, budget in seeding.planned(job, family).items()}
    # A local run jumps from a parent that has spawned, and may have moved.
    if name == "jumped" and "spawn" in plan and not plan["spawn"][0].lacks(family):
        plan["spawn"][0].source(family)
    return list(seeding.run_scenario(job, family, *plan[name]))


class _Adding(Pool, Executor):
    """A cluster on which the counts of a span of segments are added up as a tree.

    The client then fetches two sums in the time that a segment takes, however many workers there are.
    """

    def __init__(self, cluster: Cluster, code: GeneratorCode) -> None:
        self._cluster, self._code, self._latest = cluster, code, 1

    def span(self) -> int:
        return max(1, self._cluster.slots // 2)

    def results(self, work: Work, spans: Iterator[range], count: int) -> Iterator[Any]:
        return ordered_map(self, work, spans, lambda: max(2, 2 * self._cluster.slots // self._latest))

    def submit(self, work: Any, /, *args: Any, **kwargs: Any) -> Remote:
        (span,), cluster = args, self._cluster
        level = [cluster.submit(_verified, self._code, work, index).task for index in span]
        while len(level) > 1:  # only the root is held, so Dask drops each part once it is added
            groups = (level[start : start + _FAN_IN] for start in range(0, len(level), _FAN_IN))
            level = [cluster.schedule(_merge, *group, priority=1) for group in groups]
        self._latest = len(span)
        return Remote(cluster, level[0])


def _verified(code: GeneratorCode, work: Work, index: int) -> Any:
    code.verify()
    return work(index)


def _merge(*replies: Reply) -> Reply:
    if failed := [reply for reply in replies if reply.error is not None]:
        return failed[0]
    try:
        return Reply([merged(reply.items[0] for reply in replies)])
    except InputError as error:
        return Reply(error=error)
