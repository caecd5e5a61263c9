"""Workers on this machine, for `jobs=`, and the choice between them and a cluster."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any

from mcvalidate.core import folder
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.runtime.workers import Batch, Piece, Unsendable, Workers

_POLL_SECONDS = 0.1
_IDLE_SECONDS = 300  # after which the workers of a client that was killed end themselves, at the latest
_DIED = "a worker process died: the subject may crash its process or fill its memory"


@contextmanager
def opened(jobs: int, scheduler: str | None = None) -> Iterator[Workers | None]:
    """None for one job. The processes end with the run, so none holds a module that has since been edited."""
    if scheduler is not None:
        from mcvalidate.runtime.cluster.connection import connect
        from mcvalidate.runtime.cluster.pieces import ClusterWorkers

        with connect(scheduler) as cluster:
            yield ClusterWorkers(cluster)
    elif jobs == 1:
        yield None
    else:
        processes = Processes(jobs)
        try:
            yield processes
        finally:
            processes.close()


class Processes(Workers):
    """They are started by the first batch. Several threads may share them."""

    def __init__(self, jobs: int) -> None:
        super().__init__()
        self._jobs = jobs
        self._pool: Any = None
        self._is_closed = False
        self._starting = threading.Lock()

    @property
    def slots(self) -> int:
        return self._jobs

    def start(self, batch: Batch) -> Any:
        import loky

        with self._starting:
            if self._is_closed:  # the caller is a thread that an interrupted run left behind
                raise KeyboardInterrupt
            if self._pool is None:
                self._pool = loky.ProcessPoolExecutor(
                    self._jobs,
                    timeout=_IDLE_SECONDS,
                    initializer=_settle,
                    initargs=(sys.stdout is sys.stderr, os.getpid(), folder.start()),
                )
        try:
            return self._pool.submit(_perform, batch)
        except BrokenExecutor:
            raise SubjectError(_DIED) from None

    def result(self, started: Any, waiting: Callable[[], None]) -> list[Piece]:
        while not wait([started], _POLL_SECONDS).done:
            waiting()
        try:
            return started.result()
        except BrokenExecutor:
            waiting()  # Ctrl-C also ends a worker that is still starting
            raise SubjectError(_DIED) from None
        except (InputError, SubjectError) as error:  # such as a plugin that only this process has registered
            raise Unsendable(f"a worker cannot load it ({error})") from None
        except Unsendable:
            raise
        except Exception as error:
            raise Unsendable(f"it cannot go to a worker and back ({error})") from None

    def close(self) -> None:
        with self._starting:
            self._is_closed = True
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def _settle(is_redirected: bool, client: int, start: str) -> None:
    """The client alone answers Ctrl-C, and what a subject prints goes where it would have gone there."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if is_redirected:
        sys.stdout = sys.stderr
        with suppress(OSError):
            os.dup2(2, 1)
    with suppress(OSError):
        os.chdir(start)  # a module that changes the folder does so again here, from the same place
    if sys.platform == "win32" or os.getppid() == client:
        threading.Thread(target=_end_with, args=(client,), daemon=True).start()


def _end_with(client: int) -> None:
    if sys.platform == "win32":
        import _winapi

        _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, client), _winapi.INFINITE)
    else:
        while os.getppid() == client:  # it gets another parent when its client is killed
            time.sleep(5 * _POLL_SECONDS)
    os._exit(1)


def _perform(batch: Batch) -> list[Piece]:
    try:
        return batch(threading.Event())
    finally:
        with suppress(AttributeError, OSError, ValueError):  # it may be absent, full or closed
            sys.stdout.flush()
