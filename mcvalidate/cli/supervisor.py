"""A process that outlives the command's work, since a subject can end any process that it runs in.

The command forks at its start. The child, the worker, does all that the command does, and writes to a pipe
which subjects are running, the reports so far and at last its exit status. The parent passes signals on and
waits. It imports nothing heavy and opens no report, unless the worker ends without that last word. If
one subject of `check` was running then, a new worker goes on with the others. If several were, it runs
them again one at a time, which shows the culprit.
"""

import binascii
import json
import os
import select
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

from mcvalidate.core.report import Report, ended_by
from mcvalidate.core.signals import STOPPING, end_with

KILL_SECONDS = 8.0  # for the worker to say that it heard a signal. If it cannot, stuck code holds the GIL.
DELIVERY_SECONDS = 20  # after a signal, for the supervisor's own reports to be written
KILLED_BY = 128  # plus the signal's number is the exit status, as in a shell
_PR_SET_PDEATHSIG = 1
_CHUNK_BYTES = 1 << 16


class Supervisor:
    """What the worker says to it. Where there is none, as in a fork of the worker, that is dropped."""

    def __init__(self) -> None:
        self._pipe: int | None = None
        self._writing = threading.Lock()
        self.lost: Worker | None = None  # the worker that this one replaces

    def start(self) -> "Worker | None":
        """In the worker, None at once. In the supervisor, the worker once it has ended out of order."""
        while (worker := self._fork()) and worker.can_be_replaced:
            self.lost = worker
        return worker

    def _fork(self) -> "Worker | None":
        if not hasattr(os, "fork") or threading.active_count() > 1:
            return None
        numbers = [*STOPPING, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2]
        numbers = [own for own in numbers if signal.getsignal(own) != signal.SIG_IGN]  # not under nohup
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [*numbers, signal.SIGCHLD])
        parent, worker = os.getpid(), None
        handlers = {own: signal.signal(own, lambda *_: None) for own in (*numbers, signal.SIGCHLD)}
        try:
            reading, writing = os.pipe()
            pid = os.fork()
        except OSError:  # at a limit on processes or files, the command runs alone
            pass
        else:
            os.close(writing if pid else reading)
            if pid:
                worker = self.lost.successor(pid) if self.lost else Worker(pid)
                worker.follow(reading, numbers)
                if not worker.can_be_replaced:
                    _limit_delivery(numbers)
                    return worker
            else:
                self._pipe = writing
                os.register_at_fork(after_in_child=self._disown)
                _die_with(parent)
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return worker

    def tell(self, **news: Any) -> None:
        """The keywords are fields of `Worker`. Each line starts afresh, as Ctrl-C may cut the last short."""
        if self._pipe is not None:
            line = memoryview(f"\n{json.dumps(news)}\n".encode())
            with self._writing, suppress(OSError):
                while line:
                    line = line[os.write(self._pipe, line) :]

    def hand_over(self, reports: Sequence[Report]) -> None:
        """In place of all earlier ones."""
        if self._pipe is not None:
            self.tell(parcels=list(map(_packed, reports)))

    def on_turn(self, place: int, running: str, report: Report | None = None) -> None:
        """The subject that now runs in this place of the reports, if any, and the report once it has one."""
        if self._pipe is not None:
            self.tell(turn=[place, running, report and _packed(report)])

    def _disown(self) -> None:
        if (pipe := self._pipe) is not None:
            self._pipe = None
            with suppress(OSError):
                os.close(pipe)


@dataclass
class Worker:
    """What the supervisor knows of it."""

    pid: int
    delivery: dict[str, Any] = field(default_factory=dict)  # where and how the reports are wanted
    subject: str = ""  # of a command that has only one
    parcels: list[str] = field(default_factory=list)  # the reports so far
    running: dict[int, str] = field(default_factory=dict)  # by their place among those
    may_restart: bool = False  # the command can go on without the subject that ends its worker
    blamed: dict[int, tuple[str, str]] = field(default_factory=dict)  # each such subject, and how it did
    is_serial: bool = False  # its subjects take turns, since several were running when a worker ended
    seed: int | None = None  # of the whole command, however many workers it takes
    kill_at: float | None = None
    status: int | None = None  # if it ended in order
    code: int = 0  # how its process ended, negative for a signal
    was_stuck: bool = False
    passed_on: set[int] = field(default_factory=set)

    @property
    def was_stopped(self) -> bool:
        """By a signal to the command, which is no fault of a subject."""
        return self.was_stuck or -self.code in self.passed_on

    @property
    def suspects(self) -> dict[int, str]:
        return {place: name for place, name in self.running.items() if name}

    @property
    def culprit(self) -> dict[int, tuple[str, str]]:
        """As in `blamed`. There is none if several subjects were running."""
        return {
            place: (name, self.why_lost) for place, name in self.suspects.items() if len(self.suspects) == 1
        }

    @property
    def next_is_serial(self) -> bool:
        return self.is_serial or len(self.suspects) > 1

    @property
    def can_be_replaced(self) -> bool:
        is_new = bool(self.culprit.keys() - self.blamed) or (len(self.suspects) > 1 and not self.is_serial)
        return self.may_restart and is_new and not self.passed_on

    @property
    def why_lost(self) -> str:
        names = [*self.suspects.values()] or [*filter(None, [self.subject])]
        during = f"while it ran {' and '.join(names)}" if names else "before the command had finished"
        advice = ". --jobs 1 shows which of them ended it" * (len(names) > 1 and not self.may_restart)
        if self.code >= 0:
            return f"the process exited with status {self.code} {during}{advice}"
        return (
            f"the process was killed by signal {-self.code} ({signal.strsignal(-self.code)}) {during}{advice}"
        )

    def successor(self, pid: int) -> "Worker":
        """It starts with what this one had handed over, so that nothing is lost if it ends early too."""
        blamed, is_serial = self.blamed | self.culprit, self.next_is_serial
        return Worker(pid, self.delivery, parcels=list(self.parcels), blamed=blamed, is_serial=is_serial)

    def outcomes(self) -> dict[int, Report | str]:
        """By place, the subjects that must not run again: each one's report, or only why it was lost."""
        reports = dict(enumerate(self.reports()))
        found: dict[int, Report | str] = {}
        for place, (name, why) in (self.blamed | self.culprit).items():
            has_report = place in reports and reports[place].subject == name  # not so, while a suite is read
            found[place] = ended_by(why, reports[place]) if has_report else why
        return found | {place: own for place, own in reports.items() if not own.interrupted}

    def reports(self) -> list[Report]:
        import pickle

        return [pickle.loads(binascii.a2b_base64(parcel)) for parcel in self.parcels]

    def follow(self, pipe: int, numbers: Sequence[int]) -> None:
        """Until it ends, which the end of the pipe does not show: a subject's own children may hold that."""
        woken, waking = os.pipe()
        for descriptor in pipe, woken, waking:
            os.set_blocking(descriptor, False)
        signal.set_wakeup_fd(waking, warn_on_full_buffer=False)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [*numbers, signal.SIGCHLD])
        poll, unread, ended = select.poll(), bytearray(), 0  # `select` fails on a descriptor above 1023
        for descriptor in pipe, woken:
            poll.register(descriptor, select.POLLIN)
        while not ended:
            poll.poll(None if self.kill_at is None else 1000 * max(self.kill_at - time.monotonic(), 0))
            _drain(woken, received := bytearray())  # first, or an end that comes now would wake no one
            ended, how = os.waitpid(self.pid, os.WNOHANG)
            if not _drain(pipe, unread):
                with suppress(KeyError):
                    poll.unregister(pipe)
            for line in _take_lines(unread):
                self._note(line)
            for number in (own for own in received if own in numbers):
                self.passed_on.add(number)
                if not ended:
                    self._pass_on(number)
            if not ended and self.kill_at is not None and time.monotonic() >= self.kill_at:
                self.was_stuck, self.kill_at = True, None
                os.kill(self.pid, signal.SIGKILL)
        if self.status is not None:  # whatever a library's exit handler did after that
            os._exit(self.status)
        self.code = os.waitstatus_to_exitcode(how)
        signal.set_wakeup_fd(-1)
        for descriptor in pipe, woken, waking:
            os.close(descriptor)

    def end_alike(self) -> NoReturn:
        """A shell stops its loop only for a command that died of the signal."""
        if -self.code != signal.SIGKILL:
            signal.signal(-self.code, signal.SIG_DFL)
        os.kill(os.getpid(), -self.code)
        os._exit(KILLED_BY - self.code)  # the first process of a container cannot signal itself

    def _pass_on(self, number: int) -> None:
        if self.kill_at is None and number in STOPPING:
            self.kill_at = time.monotonic() + KILL_SECONDS
        os.kill(self.pid, number)

    def _note(self, line: bytes) -> None:
        with suppress(ValueError):  # it was cut short
            news = json.loads(line)
            if turn := news.pop("turn", None):
                place, name, parcel = turn
                self.running[place] = name
                if parcel:
                    self.parcels[place] = parcel
            vars(self).update(news)


def _limit_delivery(numbers: Sequence[int]) -> None:
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    for number in numbers:
        signal.signal(number, lambda *_: signal.alarm(DELIVERY_SECONDS))


def _packed(report: Report) -> str:
    import pickle

    try:
        data = pickle.dumps(report)
    except Exception:  # a plugin's result may hold anything
        results = tuple(replace(result, data={}) for result in report.results)
        data = pickle.dumps(replace(report, results=results, tables={}))
    return binascii.b2a_base64(data, newline=False).decode()


def _drain(pipe: int, into: bytearray) -> bool:
    """Whether more may come."""
    try:
        while chunk := os.read(pipe, _CHUNK_BYTES):
            into += chunk
    except BlockingIOError:
        return True
    return False


def _take_lines(unread: bytearray) -> list[bytes]:
    end = unread.rfind(b"\n") + 1
    lines = bytes(unread[:end]).splitlines()
    del unread[:end]
    return list(filter(None, lines))


def _die_with(parent: int) -> None:
    """SIGKILL cannot be passed on. Linux does that even for a worker that is stuck."""
    with suppress(ImportError, OSError, AttributeError):
        import ctypes

        is_set = ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL)) == 0
        if is_set and os.getppid() == parent:
            return
    threading.Thread(target=end_with, args=(parent,), daemon=True).start()


supervisor = Supervisor()
