"""A process that makes calls which may never return, or may end it.

The child limits itself: `limit` sets timers whose signals end it, so that it ends even when it is stuck in
compiled code, or when its parent has gone. It is a fork where that is safe, which costs milliseconds and
needs no pickling. Otherwise it is a new interpreter, which takes a second, and gets its function pickled.
"""

import faulthandler
import gc
import os
import pickle
import select
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Literal, NoReturn, Self

from mcvalidate.runtime.executors import Unsendable, flush_streams
from mcvalidate.runtime.pickling import pickled_function, unpickled_function
from mcvalidate.runtime.progress import checkpoint, listening, stopped_by

CAN_FORK = sys.platform == "linux"  # the system libraries of macOS do not survive one
_HAS_TIMERS = hasattr(signal, "setitimer")
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 0.008  # for Python to stop an overdue call, before the kernel ends the process
_INTERRUPTED_SECONDS = 3.0
_BUSY = 20  # without a timer of CPU time, a limit is so many times as long by the clock
_COMPILERS = ("importlib.", "numba.core.", "jax._src.compiler", "torch._dynamo.", "torch._inductor.")
_COMPILING_SECONDS = 120.0
_START = "import sys; sys.path[:] = sys.argv[1:]; from mcvalidate.runtime.child import _main; _main()"
_call = SimpleNamespace(limits=(0, 0), due=0.0, spared_until=0.0)  # the one under way in a child


@dataclass(frozen=True)
class Ended:
    """In place of a result: the call used up its CPU time, or its time by the clock, or the child died.

    One that ran out of the clock's time had `stalled` if it was asleep, and else `starved` for a processor.
    """

    how: Literal["overdue", "stalled", "starved", "died"]
    status: int = 0

    def __str__(self) -> str:
        with suppress(ValueError):
            return f"the signal {signal.Signals(-self.status).name}"
        return f"the exit status {self.status}"


class Overdue(BaseException):
    """It stops a loop in Python, which spares the cost of another child."""


def limit(cpu_seconds: float, clock_seconds: float) -> None:
    """In a child: stop the call after so long. 0 lifts a limit. Imports and compilers are not counted."""
    if _HAS_TIMERS:
        _call.limits, _call.spared_until = (cpu_seconds, clock_seconds), 0.0
        _set_timers(cpu_seconds, clock_seconds)
    elif seconds := _BUSY * cpu_seconds or clock_seconds:
        faulthandler.dump_traceback_later(seconds, exit=True, file=sys.__stderr__ or 2)
    else:
        faulthandler.cancel_dump_traceback_later()


def _set_timers(cpu_seconds: float, clock_seconds: float) -> None:
    _call.due, look = time.process_time() + cpu_seconds, min(cpu_seconds, _POLL_SECONDS)
    signal.setitimer(signal.ITIMER_VIRTUAL, look, look)
    signal.setitimer(signal.ITIMER_PROF, cpu_seconds and cpu_seconds + _GRACE_SECONDS)
    signal.setitimer(signal.ITIMER_REAL, clock_seconds)


def _look(_: int, frame: Any) -> None:
    """Every so often during a call, unless it is stuck in compiled code."""
    is_compiling, now = False, time.process_time()
    while frame and frame.f_code is not _result.__code__:
        is_compiling |= frame.f_globals.get("__name__", "").startswith(_COMPILERS)
        frame = frame.f_back
    if not (frame and _call.limits[0]):
        return
    if is_compiling and not _call.spared_until:
        _call.spared_until = now + max(_COMPILING_SECONDS, _call.limits[0])
        _set_timers(_call.spared_until - now, 0)
    elif not is_compiling and _call.spared_until:
        limit(*_call.limits)
    elif now > _call.due:
        limit(0, 0)
        raise Overdue


class Child:
    """It is started by the first call, and again after each that ends it."""

    def __init__(self, function: Callable[[Any], Any], *, is_quiet: bool = True) -> None:
        self._function, self.forks, self._is_quiet = function, CAN_FORK, is_quiet
        self._was_running: deque[bool] = deque(maxlen=5)  # at the latest looks
        self._pid = 0
        self._process: subprocess.Popen[bytes] | None = None
        self._has_ended = False  # since then it answers item by item, which is slower

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.end()

    def map(self, items: Sequence[Any], most_ended: int = sys.maxsize) -> list[Any]:
        """`function(item)` or `Ended` for each item, until so many have ended. It may raise `Unsendable`."""
        results: list[Any] = []
        while len(results) < len(items) and most_ended > 0:
            if not self._pid:
                self._start()
            rest = items[len(results) :]
            is_stepwise = self._has_ended or len(rest) == 1
            try:
                _send(self._requests, (rest, is_stepwise))
                while len(results) < len(items):
                    results += self._reply()
                    if isinstance(results[-1], Ended):
                        most_ended -= 1
                        break
            except (EOFError, BrokenPipeError):
                ended, self._has_ended = _ended(self.end(), sum(self._was_running) > 1), True
                results += [ended] * is_stepwise
                most_ended -= is_stepwise
        return results

    def interrupted(self) -> Any:
        """Pass Ctrl-C on to the one call under way, and give its result if that comes soon."""
        if self._pid and sys.platform != "win32":
            os.kill(self._pid, signal.SIGINT)
            with suppress(EOFError):
                if self._has_replied(_INTERRUPTED_SECONDS):
                    return _received(self._replies)[0]
        raise KeyboardInterrupt

    def end(self) -> int:
        """With any process that it started. Returns its exit status."""
        if not (pid := self._pid):
            return 0
        self._pid = 0
        try:
            if sys.platform == "win32":
                self._process.kill()
            else:
                for kill in (os.killpg, os.kill):
                    with suppress(ProcessLookupError, PermissionError):
                        kill(pid, signal.SIGKILL)
            if self._process:
                return self._process.wait()
            with suppress(ChildProcessError):  # the program ignores SIGCHLD
                return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
            return 0
        finally:
            os.close(self._requests)
            os.close(self._replies)

    def _start(self) -> None:
        parcel = None if self.forks else pickled_function(self._function, ())
        (requests, self._requests), (self._replies, replies) = os.pipe(), os.pipe()
        self._was_running.clear()
        try:
            if parcel is not None:
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _START, *map(str, sys.path)],
                    stdin=requests,
                    stdout=replies,
                    stderr=subprocess.DEVNULL if self._is_quiet else None,
                )
                self._pid = self._process.pid
            else:
                if not self._is_quiet:
                    flush_streams()
                with warnings.catch_warnings(action="ignore"):  # of threads. The caller tries the fork out
                    self._pid = os.fork()
                if not self._pid:
                    pipes = requests, replies, self._requests, self._replies
                    _serve(lambda: self._function, pipes, self._is_quiet)
        except OSError as error:
            os.close(self._requests)
            os.close(self._replies)
            raise Unsendable(f"no process can be started ({error})") from None
        finally:
            os.close(requests)
            os.close(replies)
        if parcel is not None:
            with suppress(BrokenPipeError):
                _send(self._requests, parcel)

    def _reply(self) -> list[Any]:
        checkpoint()
        if sys.platform != "win32":
            while not self._has_replied(_POLL_SECONDS):
                checkpoint()
                with suppress(OSError), open(f"/proc/{self._pid}/stat", "rb") as file:
                    self._was_running.append(file.read().rpartition(b") ")[2].startswith(b"R"))
                if self._is_gone():  # a process that it started may still hold the pipe
                    raise EOFError
        if isinstance(reply := _received(self._replies), BaseException):
            raise reply
        return reply

    def _has_replied(self, seconds: float) -> bool:
        watch = select.poll()
        watch.register(self._replies, select.POLLIN)
        return bool(watch.poll(1000 * seconds))

    def _is_gone(self) -> bool:
        with suppress(ChildProcessError):
            flags = os.WEXITED | os.WNOHANG | os.WNOWAIT
            return CAN_FORK and bool(os.waitid(os.P_PID, self._pid, flags))
        return True


def _ended(status: int, was_running: bool) -> Ended:
    if not _HAS_TIMERS:
        return Ended("overdue" if status == 1 else "died", status)
    if status in (-signal.SIGPROF, -signal.SIGALRM):
        return Ended("overdue" if status == -signal.SIGPROF else "starved" if was_running else "stalled")
    return Ended("died", status)


def _send(pipe: int, message: Any) -> None:
    data = pickle.dumps(message)
    rest = memoryview(len(data).to_bytes(8) + data)
    while rest:
        rest = rest[os.write(pipe, rest) :]


def _received(pipe: int) -> Any:
    def read(size: int) -> bytearray:
        data = bytearray()
        while len(data) < size:
            if not (more := os.read(pipe, size - len(data))):
                raise EOFError
            data += more
        return data

    return pickle.loads(read(int.from_bytes(read(8))))


def _main() -> NoReturn:
    requests, replies = os.dup(0), os.dup(1)
    os.dup2(2, 1)
    _serve(lambda: unpickled_function(_received(requests), list)[0], (requests, replies), is_quiet=False)


def _serve(opened: Callable[[], Any], pipes: Sequence[int], is_quiet: bool) -> NoReturn:
    """A fork must never return into its parent's code."""
    requests, replies, *unused = pipes
    try:
        for pipe in unused:
            os.close(pipe)
        _detach(is_quiet)
        function = opened()
        if torch := sys.modules.get("torch"):
            torch.set_num_threads(1)  # its pool of threads does not survive a fork
        with listening(lambda *_: None), stopped_by(threading.Event()):
            while True:
                items, is_stepwise = _received(requests)
                _answer(function, items, is_stepwise, replies)
    except Exception as error:
        _send(replies, error)
    finally:
        os._exit(0)


def _answer(function: Callable[[Any], Any], items: Sequence[Any], is_stepwise: bool, replies: int) -> None:
    """The items after one that is overdue are left for another request."""
    results = []
    for count, item in enumerate(items, 1):
        results.append(result := _result(function, item))
        if is_stepwise or count == len(items) or isinstance(result, Ended):
            limit(0, 0)
            _send(replies, results)
            results = []
        if isinstance(result, Ended):
            return


def _result(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    except Overdue:
        return Ended("overdue")


def _detach(is_quiet: bool) -> None:
    gc.freeze()  # a collection would copy all of the parent's pages, and look like a slow call
    faulthandler.disable()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # in its own group, only its parent sends it
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in range(3 if is_quiet else 1):
        os.dup2(nowhere, stream)
    if is_quiet:
        sys.stdout = sys.stderr = os.fdopen(nowhere, "w", errors="replace")
    if sys.platform != "win32":
        import resource

        os.setpgid(0, 0)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.signal(signal.SIGVTALRM, _look)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, (signal.SIGPROF, signal.SIGALRM, signal.SIGVTALRM))
