"""Hand calls to the workers and collect their results, whichever workers are lost on the way."""

import threading
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.version import __version__
from mcvalidate.runtime.cluster import worker
from mcvalidate.runtime.cluster.worker import Order, Reply
from mcvalidate.runtime.executors import Unsendable, Workers

SILENT_SECONDS = 30.0  # before the scheduler counts as lost
UNMANNED_SECONDS = 30.0  # with no worker left: a nanny may be restarting one
MAX_LOSSES = 3  # of workers under one piece of work, as in Dask
_POLL_SECONDS = 0.25
_FETCH_SECONDS = 5.0
_STEPS_AHEAD = 16

Call = Callable[[], Any]  # it is pickled, so it is a partial of a module's function


class WorkerTraceback(Exception):
    """Stands in for the cause of an error that was raised on a worker."""


class Cluster(Workers):
    """One run's use of a Dask client. Several threads may wait on it."""

    def __init__(self, client: Any, address: str) -> None:
        super().__init__()
        self.client, self.address = client, address
        self._changed = threading.Condition()
        self._workers: dict[str, int] = {}
        self._asked = -_POLL_SECONDS
        self._unmanned_since: float | None = None

    def workers(self) -> dict[str, int]:
        """The threads of each live worker."""
        if time.monotonic() - self._asked >= _POLL_SECONDS:
            self._workers, self._asked = self.ask(self.client.nthreads), time.monotonic()
        return self._workers

    @property
    def slots(self) -> int:
        return max(1, sum(self.workers().values()))

    def ask(self, question: Callable[[], Any]) -> Any:
        """Call the client with a time limit, which its methods lack."""
        with self._connected():
            return self.client.sync(question, callback_timeout=SILENT_SECONDS)

    def order(self, call: Call) -> Order:
        import cloudpickle

        try:
            return Order(self.run, __version__, cloudpickle.dumps(call))
        except Exception as error:
            raise InputError(
                f"the subject cannot be sent to a worker: {error}. Give it as module:object."
            ) from None

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> "Remote":
        """Run it on any worker. Dask runs it again if that worker is lost."""
        return Remote(self, self.schedule(worker.perform, self.order(partial(function, *args, **kwargs))))

    def refuse(self, error: Unsendable) -> None:
        raise InputError(f"the subject cannot be sent to a worker: {error}. Run it without a scheduler.")

    def halt(self) -> None:
        """Tell the running calls to return what they have."""
        with suppress(InputError), self._connected():
            self.client.sync(
                lambda: self.client.run(worker.halt, self.run, on_error="ignore"),
                callback_timeout=_FETCH_SECONDS,
            )

    def schedule(self, task: Callable[..., Any], *args: Any, **placement: Any) -> Any:
        with self._connected():
            future = self.client.submit(task, *args, key=f"mcvalidate-{uuid.uuid4().hex}", **placement)
            future.add_done_callback(self._wake)
        return future

    def reply(self, future: Any) -> Reply | None:
        """None while it is under way, which it is again if its worker was lost before it was fetched."""
        from distributed import KilledWorker

        with self._connected():
            try:
                return future.result(timeout=_FETCH_SECONDS) if _settled(future) else None
            except TimeoutError:
                return None
            except KilledWorker:
                raise deadly() from None

    def wait(self, futures: Sequence[Any]) -> None:
        """Until one is done, or for a moment."""
        with self._changed:
            self._changed.wait_for(lambda: any(map(_settled, futures)), _POLL_SECONDS)
        if self.workers():
            self._unmanned_since = None
            return
        since = self._unmanned_since = self._unmanned_since or time.monotonic()
        if time.monotonic() - since > UNMANNED_SECONDS:
            raise InputError(f"the scheduler at {self.address} has lost all its workers")

    def _wake(self, _: Any) -> None:
        with self._changed:
            self._changed.notify_all()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """A client that has lost its scheduler raises errors of many kinds."""
        try:
            if self.client.status != "running":
                raise ConnectionError
            yield
        except Exception as error:
            if self.client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(f"the connection to the scheduler at {self.address} was lost") from None


class Remote(Future[Any]):
    """A Dask task that gives a `Reply`. Waiting for it is what watches over the scheduler and its workers."""

    def __init__(self, cluster: Cluster, task: Any) -> None:
        super().__init__()
        self._cluster, self.task = cluster, task

    def result(self, timeout: float | None = None) -> Any:
        """Any timeout stands for a moment."""
        while (reply := self._cluster.reply(self.task)) is None:
            self._cluster.wait([self.task])
            if timeout is not None and not _settled(self.task):
                raise TimeoutError
        _raise_from(reply)
        return reply.items[0]

    def cancel(self) -> bool:
        with suppress(Exception):  # the client may be gone, and its tasks with it
            self.task.release()
        return super().cancel()


class Streams:
    """Generators that run side by side, each staying on one worker, a little ahead of their reader.

    Each must always yield the same items, since one whose worker is lost starts again on another.
    """

    def __init__(self, cluster: Cluster, calls: Sequence[Call]) -> None:
        self._cluster = cluster
        self._streams = [_Stream(cluster.order(call), -rank) for rank, call in enumerate(calls)]

    def items(self, index: int) -> Iterator[Any]:
        stream = self._streams[index]
        while True:
            self._keep_busy()
            if not stream.replies:
                self._cluster.wait([other.step for other in self._streams if other.step])
                continue
            reply = stream.replies.popleft()
            yield from reply.items
            _raise_from(reply)
            if reply.ended:
                return

    def _keep_busy(self) -> None:
        cluster, workers = self._cluster, self._cluster.workers()
        for stream in self._streams:
            if stream.home and stream.home not in workers:
                stream.leave()
                stream.losses += 1
                if stream.losses > MAX_LOSSES:
                    raise deadly()
            if stream.step and (reply := cluster.reply(stream.step)):
                stream.receive(reply)
            if stream.finished or stream.step or len(stream.replies) >= _STEPS_AHEAD or not workers:
                continue
            if not stream.home:
                load = Counter(other.home for other in self._streams)
                stream.home = min(workers, key=lambda address: load[address] / workers[address])
                stream.cursor = cluster.schedule(worker.Cursor, stream.order, workers=[stream.home])
            stream.step = cluster.schedule(
                worker.step, stream.cursor, stream.received, workers=[stream.home], priority=stream.priority
            )


class _Stream:
    def __init__(self, order: Order, priority: int) -> None:
        self.order, self.priority = order, priority
        self.replies: deque[Reply] = deque()
        self.received = self.losses = 0
        self.finished = False
        self.home: str | None = None
        self.cursor: Any = None
        self.step: Any = None

    def receive(self, reply: Reply) -> None:
        self.replies.append(reply)
        self.received += len(reply.items)
        self.step, self.finished = None, reply.ended or reply.error is not None
        if self.finished:
            self.leave()

    def leave(self) -> None:
        self.home = self.cursor = self.step = None  # Dask drops a task with its last future


def deadly() -> SubjectError:
    return SubjectError(
        "one worker after another died on the same work: the subject may crash its process or fill its memory"
    )


def _settled(future: Any) -> bool:
    return future.status not in ("pending", "lost")


def _raise_from(reply: Reply) -> None:
    if reply.error is not None:
        raise reply.error from WorkerTraceback(reply.trace)
