"""Child processes whose output is read, and which never outlive this process."""

import contextlib
import math
import os
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.signals import STOPPING
from mcvalidate.core.sizes import format_size

STALL_SECONDS = 60.0
STALL_VARIABLE = "MCVALIDATE_STALL_SECONDS"
_TAIL_BYTES, _TAIL_LINES = 600, 6
_DRAIN_BYTES = 1 << 16
_FIRST_PAUSE, _LONGEST_PAUSE = 0.0002, 0.25  # seconds
# Each line names the process groups that are alive. The input ends when this process does, however it dies.
_WATCHER = 'while read -r line; do groups=$line; done; [ -z "$groups" ] || kill -s KILL -- $groups'


class Stalled(SubjectError):
    """A program neither wrote nor ended. Unlike an exit, that is never a way to refuse a seed."""


class Crashed(SubjectError):
    """A program died by a signal."""


class Children:
    """Starts programs, each in a process group of its own, so that what a wrapper starts ends with it.

    No handler runs on SIGKILL, and a library must not take over SIGTERM. So a small watcher process ends the
    groups if this one dies. A daemon that left its group only finds its output closed, as on Windows does
    whatever a program starts. Each thread needs its own instance, which can be used again after `close`.
    """

    def __init__(self, timeout: float = 0, waiting: Callable[[], None] = lambda: None) -> None:
        """`timeout` is in seconds of silence. `waiting` is called often during a read, and may raise."""
        self.timeout, self.waiting = timeout, waiting
        self._running: set[subprocess.Popen[bytes]] = set()
        self._watcher: subprocess.Popen[bytes] | None = None

    def start(self, words: Sequence[str], folder: str | None, name: str) -> "ProgramOutput":
        """Raises OSError if the system cannot run it."""
        timeout = self.timeout or _stall_seconds()
        if self._watcher is None and sys.platform != "win32":
            with contextlib.suppress(FileNotFoundError):  # a container may have no shell
                self._watcher = _spawn(["/bin/sh", "-c", _WATCHER], None, subprocess.PIPE, subprocess.DEVNULL)
        with _signals_deferred():
            process = _spawn(words, folder, subprocess.DEVNULL, subprocess.PIPE)
            self._running.add(process)
            self._tell_watcher()
        return ProgramOutput(self, process, name, timeout)

    def end(self, process: subprocess.Popen[bytes]) -> None:
        if process in self._running:
            _kill(process)
            self._running.remove(process)
            self._tell_watcher()  # before its number is free for another process
            _reap(process)

    def close(self) -> None:
        for process in list(self._running):
            self.end(process)
        if watcher := self._watcher:
            self._watcher = None
            _kill(watcher)
            _reap(watcher)

    def _tell_watcher(self) -> None:
        if self._watcher and self._watcher.stdin:
            groups = " ".join(f"-{process.pid}" for process in self._running)
            with contextlib.suppress(BrokenPipeError):
                self._watcher.stdin.write(f"{groups}\n".encode())


class ProgramOutput:
    """A program's standard output, as a binary stream. Its end is the end of the data, or an error."""

    def __init__(self, owner: Children, process: subprocess.Popen[bytes], name: str, timeout: float) -> None:
        self._owner, self._process, self.name, self._timeout = owner, process, name, timeout
        self.output: Any = process.stdout
        self._errors: Any = process.stderr  # None once it has ended
        self._tail = b""
        self._bytes_read = 0

    def readinto(self, buffer: memoryview) -> int:
        deadline = time.monotonic() + self._timeout
        while not self._wait(self.output, _LONGEST_PAUSE):
            # One more look, since the whole wait may have passed while this process was suspended.
            if time.monotonic() > deadline and not self._wait(self.output, 0):
                raise self._failure() or self._stall("wrote nothing")
        if count := self.output.readinto(buffer):
            self._bytes_read += count
        else:
            self._finish()
        return int(count)

    def close(self) -> None:
        self._owner.end(self._process)

    @property
    def progress(self) -> str:
        return f"after writing {format_size(self._bytes_read)}" if self._bytes_read else "before any output"

    def last_words(self) -> str:
        """A sentence, with a space before it, that quotes the end of its standard error, if it wrote any."""
        lines = [line.strip() for line in self._tail.decode(errors="replace").splitlines() if line.strip()]
        text = " | ".join(lines[-_TAIL_LINES:])
        text = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
        return f' Its standard error ends: "{text}"' if text else ""

    def _finish(self) -> None:
        deadline, pause = time.monotonic() + self._timeout, _FIRST_PAUSE
        while self._process.poll() is None:
            if time.monotonic() > deadline:
                raise self._stall("closed its standard output, but did not exit")
            self._wait(None, pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
        _kill(self._process)  # whatever it left behind could write to standard error for ever
        while self._errors and _readable([self._errors], 0) and time.monotonic() < deadline:
            self._wait(None, 0)
        self.close()
        if failure := self._failure():
            raise failure
        if not self._bytes_read:
            raise SubjectError(
                f"{self.name} exited without writing to its standard output.{self.last_words()}"
            )

    def _wait(self, pipe: IO[bytes] | None, seconds: float) -> bool:
        """Whether `pipe` can be read. Standard error is drained meanwhile, lest it hold up the program."""
        self._owner.waiting()
        ready = _readable([item for item in (pipe, self._errors) if item], seconds)
        if self._errors in ready:
            if data := self._errors.read(_DRAIN_BYTES):
                self._tail = (self._tail + data)[-_TAIL_BYTES:]
            else:
                self._errors = None
        return pipe in ready

    def _failure(self) -> SubjectError | None:
        if not (status := self._process.poll()):
            return None
        how = f"exited with status {status}" if status > 0 else f"was killed by {_signal_name(-status)}"
        is_crash = status < 0 and _signal_name(-status) != "SIGKILL"  # which comes from outside
        error = Crashed if is_crash else SubjectError
        return error(f"{self.name} {how} {self.progress}.{self.last_words()}")

    def _stall(self, what: str) -> Stalled:
        return Stalled(
            f"{self.name} stalled {self.progress}: it {what} for {self._timeout:g} seconds "
            f"({'the timeout' if self._owner.timeout else STALL_VARIABLE} sets that).{self.last_words()}"
        )


def _stall_seconds() -> float:
    text = os.environ.get(STALL_VARIABLE)
    try:
        seconds = float(text) if text else STALL_SECONDS
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise InputError(f"{STALL_VARIABLE} must be a positive number of seconds, not {text!r:.60}")
    return seconds


@contextlib.contextmanager
def _signals_deferred() -> Iterator[None]:
    """A handler that raised between a program's start and its record would leave it running."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = STOPPING if is_main else ()
    handlers = {number: own for number in numbers if callable(own := signal.getsignal(number))}
    heard: list[Any] = []
    try:
        for number in handlers:
            signal.signal(number, lambda *call: heard.append(call))  # a mask would pass to the program
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number, frame in heard:
            handlers[number](number, frame)


def _spawn(words: Sequence[str], folder: str | None, stdin: int, output: int) -> subprocess.Popen[bytes]:
    """In a new session, Ctrl-C reaches only this process, and is not mistaken for a crash of the program."""
    if sys.platform == "win32" and folder and os.path.dirname(words[0]):
        words = [os.path.join(folder, words[0]), *words[1:]]  # Windows would look from this process's folder
    return subprocess.Popen(
        words,
        bufsize=0,
        stdin=stdin,
        stdout=output,
        stderr=output,
        cwd=folder,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _kill(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS gives the second for a zombie
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)


def _reap(process: subprocess.Popen[bytes]) -> None:
    for pipe in process.stdin, process.stdout, process.stderr:
        if pipe:
            pipe.close()
    process.wait()


def _signal_name(number: int) -> str:
    try:
        return signal.Signals(number).name
    except ValueError:
        return f"signal {number}"


if sys.platform == "win32":
    import _winapi
    import msvcrt

    def _readable(pipes: list[IO[bytes]], seconds: float) -> list[IO[bytes]]:
        """Windows cannot wait on such pipes, only look into them."""
        started = time.monotonic()
        while not (ready := list(filter(_has_news, pipes))):
            if (waited := time.monotonic() - started) >= seconds:
                break
            time.sleep(0 if waited < _FIRST_PAUSE else waited / 4)
        return ready

    def _has_news(pipe: IO[bytes]) -> bool:
        try:
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe.fileno()), 0)[0])
        except BrokenPipeError:
            return True

else:

    def _readable(pipes: list[IO[bytes]], seconds: float) -> list[IO[bytes]]:
        poll = select.poll()  # `select` fails on a descriptor above 1023
        for pipe in pipes:
            poll.register(pipe, select.POLLIN)
        ready = dict(poll.poll(1000 * seconds))
        return [pipe for pipe in pipes if pipe.fileno() in ready]
