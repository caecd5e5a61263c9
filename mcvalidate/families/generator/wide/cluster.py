"""A cluster as the pool of a run in segments. Counts are merged on the workers, as a tree."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from mcvalidate.core.errors import InputError
from mcvalidate.families.generator.job import Job
from mcvalidate.families.generator.staged import PartialResult
from mcvalidate.families.generator.wide.pools import Pending, Pool, Task
from mcvalidate.families.generator.wide.runner import SegmentedRun
from mcvalidate.families.generator.wide.segments import count_segment, merged
from mcvalidate.runtime.cluster.dispatch import Cluster
from mcvalidate.runtime.cluster.portable import GeneratorCode
from mcvalidate.runtime.cluster.worker import Reply, Stop

_FAN_IN = 4


def by_segments(cluster: Cluster, code: GeneratorCode, job: Job) -> Iterator[PartialResult]:
    yield from SegmentedRun(job).on(_ClusterPool(cluster, code))


class _ClusterPool(Pool):
    """The client fetches two sums in the time that a segment takes, however many workers there are."""

    def __init__(self, cluster: Cluster, code: GeneratorCode) -> None:
        self._cluster, self._code = cluster, code

    @property
    def slots(self) -> int:  # type: ignore[override]
        return self._cluster.slots

    @property
    def span(self) -> int:  # type: ignore[override]
        return max(1, self.slots // 2)

    def start(self, task: Task) -> Pending:
        return partial(self._cluster.result, self._submit(task))

    def start_segments(self, job: Job, indices: range) -> Pending:
        level = [self._submit(partial(count_segment, job, index)) for index in indices]
        while len(level) > 1:  # only the root is held, so Dask drops each part once it is merged
            groups = (level[start : start + _FAN_IN] for start in range(0, len(level), _FAN_IN))
            level = [self._cluster.submit(_merge, *group, priority=1) for group in groups]
        return partial(self._cluster.result, level[0])

    def _submit(self, task: Task) -> Any:
        return self._cluster.start(partial(_verified, self._code, task))


def _verified(code: GeneratorCode, task: Task, stop: Stop) -> Any:
    code.verify()
    return task(stop)


def _merge(*replies: Reply) -> Reply:
    if failed := [reply for reply in replies if reply.error is not None]:
        return failed[0]
    try:
        return Reply([merged(reply.items[0] for reply in replies)])
    except InputError as error:
        return Reply(error=error)
