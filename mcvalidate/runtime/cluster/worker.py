"""What runs inside a Dask task. The scheduler imports this too, so it imports little."""

import pickle
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from mcvalidate.core import version
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.runtime.executors import Unsendable
from mcvalidate.runtime.progress import checkpoint, stopped_by

SLICE_SECONDS = 0.2  # a step does at least this much, so that its round trip counts for little
_halted: deque[str] = deque(maxlen=1000)  # the runs that were interrupted


@dataclass(frozen=True)
class Order:
    """A call to make on a worker. It stays pickled, so the scheduler needs none of the user's code."""

    run: str
    version: str
    call: bytes  # a function of nothing


@dataclass
class Reply:
    items: list[Any] = field(default_factory=list)
    ended: bool = False
    error: Exception | None = None  # raised after the items
    trace: str = ""


class Stop(threading.Event):
    """Set once the run is interrupted, or nobody waits for the task: its client may even have been killed."""

    def __init__(self, run: str) -> None:
        super().__init__()
        self._run = run
        self._task: Any = None

    def follow_this_task(self) -> None:
        from distributed import get_worker

        worker = get_worker()
        self._task = worker.state.tasks[worker.get_current_task()]

    def is_set(self) -> bool:
        return self._task.state == "cancelled" or self._run in _halted


class Cursor:
    """A generator paused between tasks. Dask holds it as a result, and so frees it when the client goes."""

    def __init__(self, order: Order) -> None:
        self.order, self.stop = order, Stop(order.run)
        self.items: Iterator[Any] | None = None
        self.position = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Cursor, (self.order,)  # a copy starts again, and `step` catches up


def halt(run: str) -> None:
    _halted.append(run)


def other_version(who: str, theirs: str, ours: str) -> InputError:
    return InputError(f"{who} has mcvalidate {theirs}, and this is {ours}. Install the same version on all.")


def perform(order: Order) -> Reply:
    """The call's result, as the one item."""
    return _replying(Stop(order.run), lambda reply: reply.items.append(_load(order)()))


def step(cursor: Cursor, start: int) -> Reply:
    """The items from number `start` on, for a slice of time. Earlier ones are made again if need be."""

    def advance(reply: Reply) -> None:
        if cursor.items is None or cursor.position > start:
            cursor.items, cursor.position = _load(cursor.order)(), 0
        until = time.monotonic() + SLICE_SECONDS
        for item in cursor.items:
            cursor.position += 1
            checkpoint()
            if cursor.position > start:
                reply.items.append(item)
                if time.monotonic() >= until:
                    return
        reply.ended = True

    return _replying(cursor.stop, advance)


def name() -> str:
    from distributed import get_worker

    return f"the worker at {get_worker().address}"


def _load(order: Order) -> Callable[[], Any]:
    if order.version != version.__version__:  # it joined after the run began
        raise other_version(name(), version.__version__, order.version)
    try:
        return pickle.loads(order.call)
    except (ImportError, AttributeError) as error:
        raise missing(error) from None


def missing(error: Exception) -> InputError:
    reason = str(error).partition(". ")[0].rstrip(".")
    hint = "Install it on every worker, or put it on their PYTHONPATH."
    return InputError(f"{name()} cannot load the subject: {reason}. {hint}")


def _replying(stop: Stop, work: Callable[[Reply], None]) -> Reply:
    """No exception is left to Dask: some would end the worker, and a subject's own may not pickle."""
    from mcvalidate.sources.source import ImpossibleValue

    reply = Reply()
    try:
        stop.follow_this_task()
        with stopped_by(stop):
            work(reply)
    except Unsendable as error:
        reply.error = missing(error)
    except BaseException as error:
        reply.error, reply.trace = RuntimeError(f"{name()} raised {error!r}"), traceback.format_exc()
        for kind in InputError, SubjectError, ImpossibleValue:
            if isinstance(error, kind):
                reply.error = kind(str(error))
    return reply
