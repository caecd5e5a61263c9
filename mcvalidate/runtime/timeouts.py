"""`timeout=`: do a run's work in a child process, where each call of the subject has a limit.

The limit is in CPU time, so a busy machine does not count against the subject. A call that waits instead,
for a lock or for another program, is ended by the clock a little later.
"""

import math
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.result import Evidence
from mcvalidate.runtime.child import Child, Ended, Overdue, limit
from mcvalidate.runtime.executors import Unsendable, flush_streams
from mcvalidate.runtime.pickling import pickled, unpickled

T = TypeVar("T")
HANG, CRASH = "hang", "crash"
CAUSES = {
    HANG: "A loop whose end depends on a rounded sum, on NaN, or on an acceptance that never comes.",
    CRASH: "An index past the end of an array in compiled code, or a failed assertion there.",
}
_TIMES_CPU, _MORE_SECONDS = 2.0, 0.5  # the limit by the clock
KILLED = -9  # by the system, for want of memory, or by the user
_limits = (0, 0.0, 0.0)  # the process that has them, and the seconds of CPU time and by the clock


def timeout() -> float:
    """Of the run that this process was started for, or 0."""
    return _limits[1] if _limits[0] == os.getpid() else 0.0


def watch(is_calling: bool) -> None:
    """A call of the subject starts, or none is under way any longer."""
    if _limits[0] and timeout():
        limit(_limits[1] * is_calling, _limits[2] * is_calling)


@contextmanager
def watched() -> Iterator[None]:
    watch(True)
    try:
        yield
    finally:
        watch(False)


@dataclass(frozen=True)
class Lost:
    """In place of the result of work in which the subject hung or crashed."""

    kind: str
    seen: str

    def evidence(self, detail: str) -> Evidence:
        affects = "Everyone who makes such a call: it ends or blocks their whole job."
        return Evidence(
            label=self.kind, log_p=-math.inf, detail=detail, cause=CAUSES[self.kind], affects=affects
        )


def within(seconds: float, work: Callable[[], T]) -> T | Lost:
    """`work()`, or its exception. What it changes is lost with the child."""
    clock = _TIMES_CPU * seconds + _MORE_SECONDS
    has_threads = _has_threads()
    with Child(partial(_limited, work, seconds), is_quiet=False) as child:
        child.forks &= "jax" not in sys.modules  # whose threads every call needs
        while isinstance(reply := _reply(child, clock), Ended):
            if reply.how == "starved":
                clock *= 4
            elif reply.how != "overdue" and child.forks and has_threads:
                child.forks = False  # it may have missed a thread that a fork lacks
            else:
                return _lost(reply, seconds)
    result, error, cause = unpickled(reply)
    if error:
        raise error from cause
    return result


def _reply(child: Child, clock: float) -> Any:
    try:
        return child.map([clock])[0]
    except KeyboardInterrupt:
        return child.interrupted()
    except Unsendable as error:
        raise InputError(
            f"timeout= could not use a fork, and needs a new process for the subject, but {error}"
        ) from None


def _has_threads() -> bool:
    with suppress(OSError):
        return len(os.listdir("/proc/self/task")) > 1
    return True


def _lost(ended: Ended, seconds: float) -> Lost:
    if ended.how != "died":
        how = "of CPU time" if ended.how == "overdue" else "and was waiting for something"
        return Lost(HANG, f"did not return within {seconds:g} s {how}")
    if ended.status == KILLED:
        raise SubjectError("the subject's process was killed: it may have filled the memory")
    return Lost(CRASH, f"ended its process with {ended}")


def _limited(work: Callable[[], Any], seconds: float, clock: float) -> bytes:
    global _limits
    _limits = os.getpid(), seconds, clock
    try:
        return pickled((work(), None, None))
    except (Exception, KeyboardInterrupt) as error:
        if cause := error.__cause__:
            cause.add_note("".join(["In the child process:\n", *traceback.format_tb(cause.__traceback__)]))
        with suppress(Unsendable):  # an exception of the subject's own may not survive the journey
            unpickled(reply := pickled((None, error, cause)))
            return reply
        return pickled((None, error, None))
    except BaseException as error:  # such as a panic in Rust, which would look like an exit with status 0
        if isinstance(error, Overdue):
            raise
        return pickled((None, SubjectError(f"the subject raised {type(error).__name__}: {error}"), None))
    finally:
        flush_streams()
