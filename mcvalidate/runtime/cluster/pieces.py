"""A cluster as the workers of `Trial.map`."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from mcvalidate.core.errors import InputError
from mcvalidate.runtime.cluster import worker
from mcvalidate.runtime.cluster.dispatch import Cluster
from mcvalidate.runtime.workers import Batch, Piece, Unsendable, Workers


class ClusterWorkers(Workers):
    def __init__(self, cluster: Cluster) -> None:
        super().__init__()
        self._cluster = cluster

    @property
    def slots(self) -> int:
        return self._cluster.slots

    def start(self, batch: Batch) -> Any:
        return self._cluster.start(partial(_perform, batch))

    def result(self, started: Any, waiting: Callable[[], None]) -> list[Piece]:
        def give_up() -> bool:
            waiting()
            return False

        return self._cluster.result(started, give_up)

    def cancel(self, started: Any) -> None:
        with suppress(Exception):  # the client may be gone, and its tasks with it
            started.release()

    def refuse(self, error: Unsendable) -> None:
        raise InputError(f"the subject cannot be sent to a worker: {error}. Run it without a scheduler.")


def _perform(batch: Batch, stop: worker.Stop) -> list[Piece]:
    try:
        return batch(stop)
    except Unsendable as error:
        raise worker.missing(error) from None
