"""Where work is done: in this thread, on others, in processes or on a cluster, and always in order."""

import os
import signal
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from contextvars import copy_context
from queue import SimpleQueue
from typing import Any, TypeVar

from mcvalidate.core import folder
from mcvalidate.core.errors import SubjectError
from mcvalidate.core.signals import end_with
from mcvalidate.runtime.progress import checkpoint

T = TypeVar("T")
_POLL_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait
_IDLE_SECONDS = 300  # after which the workers of a client that was killed end themselves, at the latest


class WorkerDied(SubjectError):
    """All the work of its pool is lost, whoever was at fault."""


def ordered_map(
    executor: Executor | None,
    function: Callable[[Any], T],
    items: Iterable[Any],
    ahead: Callable[[], int],
    waiting: Callable[[], None] = checkpoint,
) -> Generator[T, None, None]:
    """`function(item)` for each item, in order, so that no executor can change a result.

    Without an executor, each is made when it is asked for. With one, `ahead()` items are under way at a time.
    An error, of the function or of the items, is raised in its turn. `waiting` is called every so often, and
    may raise. Whatever has not started is cancelled when the results are no longer wanted.
    """
    if executor is None:
        yield from map(function, items)
        return
    under_way: deque[Future[T]] = deque()
    try:
        for future in _submitted(executor, function, items):
            under_way.append(future)
            while len(under_way) >= ahead():
                yield _result(under_way[0], waiting)
                under_way.popleft()
        while under_way:
            yield _result(under_way[0], waiting)
            under_way.popleft()
    finally:
        for future in under_way:
            future.cancel()


def _submitted(executor: Executor, function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[Future[T]]:
    try:
        for item in items:
            yield executor.submit(function, item)
    except (Exception, KeyboardInterrupt) as error:
        failed: Future[T] = Future()
        failed.set_exception(error)
        yield failed


def _result(future: Future[T], waiting: Callable[[], None]) -> T:
    try:
        while not future.done():
            with suppress(TimeoutError):
                return future.result(_POLL_SECONDS)
            waiting()
        return future.result()
    except BrokenExecutor:
        waiting()  # Ctrl-C also ends a worker that is still starting
        raise WorkerDied(
            "a worker process died: the subject may crash its process or fill its memory"
        ) from None


class Daemons(Executor):
    """Threads that, unlike a `ThreadPoolExecutor`'s, do not keep the process alive if their work hangs."""

    def __init__(self, count: int) -> None:
        self._queue: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._threads = [
            threading.Thread(target=copy_context().run, args=(self._work,), daemon=True) for _ in range(count)
        ]
        for thread in self._threads:
            thread.start()

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        self._queue.put((future, lambda: function(*args, **kwargs)))
        return future

    def leave(self, grace: float) -> None:
        """Wait so many seconds, or until Ctrl-C, for the work in hand."""
        deadline = time.monotonic() + grace
        for _ in self._threads:
            self._queue.put(None)
        with suppress(KeyboardInterrupt):
            for thread in self._threads:
                while thread.is_alive() and time.monotonic() < deadline:
                    thread.join(_POLL_SECONDS)

    def _work(self) -> None:
        for future, call in iter(self._queue.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(call())
                except BaseException as error:
                    future.set_exception(error)


class Unsendable(Exception):
    """The work cannot be pickled, or a worker cannot load it."""


class Workers(Executor):
    """Processes on this machine, or a cluster. Several threads may share them."""

    def __init__(self) -> None:
        self.run = uuid.uuid4().hex  # a worker may outlive it, and must not keep its function for the next

    @property
    def slots(self) -> int:
        raise NotImplementedError

    def refuse(self, error: Unsendable) -> None:
        """Raise, unless the work may be done in this process instead."""


@contextmanager
def opened(jobs: int, scheduler: str | None = None) -> Iterator[Workers | None]:
    """None for one job. The processes end with the run, so none holds a module that has since been edited."""
    if scheduler is not None:
        from mcvalidate.runtime.cluster.connection import connect

        with connect(scheduler) as cluster:
            yield cluster
    elif jobs == 1:
        yield None
    else:
        with Processes(jobs) as processes:
            yield processes


class Processes(Workers):
    """They are started by the first work."""

    def __init__(self, jobs: int) -> None:
        super().__init__()
        self._jobs = jobs
        self._pool: Any = None
        self._is_closed = False
        self._starting = threading.Lock()

    @property
    def slots(self) -> int:
        return self._jobs

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        import loky

        with self._starting:
            if self._is_closed:  # the caller is a thread that an interrupted run left behind
                raise KeyboardInterrupt
            if self._pool is None:
                self._pool = loky.ProcessPoolExecutor(
                    self._jobs,
                    timeout=_IDLE_SECONDS,
                    initializer=_init_worker,
                    initargs=(sys.stdout is sys.stderr, os.getpid(), folder.start()),
                )
        return self._pool.submit(function, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._starting:
            self._is_closed = True
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def flush_streams() -> None:
    """Before a fork, which would print again what they hold, or in a process that may be killed."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):  # it may be absent, full or closed
            stream.flush()


def _init_worker(is_redirected: bool, client: int, start: str) -> None:
    """The client alone answers Ctrl-C, and what a subject prints goes where it would have gone there."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if is_redirected:
        sys.stdout = sys.stderr
        with suppress(OSError):
            os.dup2(2, 1)
    with suppress(OSError):
        os.chdir(start)  # a module that changes the folder does so again here, from the same place
    if sys.platform == "win32" or os.getppid() == client:
        threading.Thread(target=end_with, args=(client,), daemon=True).start()
