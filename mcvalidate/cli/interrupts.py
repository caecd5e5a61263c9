"""Ctrl-C, SIGTERM and their like ask a run to stop. If it does not, the process reports and ends anyway."""

import contextvars
import math
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from mcvalidate.cli.supervisor import KILLED_BY, supervisor
from mcvalidate.core.signals import STOPPING

ANSWER_SECONDS = 5.0  # for compiled code to return to Python
STOP_SECONDS = 20.0  # for the run to judge what it has, and again for its reports to be written
HURRY_SECONDS = 1.5  # after another signal, and for a subject's threads once all is done
_ECHO_SECONDS = 0.5  # a signal to the whole process group comes again from the supervisor


class Interrupts:
    """It does nothing unless the process is ours, and little until a run has begun."""

    def __init__(self) -> None:
        self._is_allowed = False
        self._wakeup: socket.socket | None = None  # Python writes each signal's number to it
        self._earlier: dict[int, Any] = {}  # handlers
        self._number: int = signal.SIGINT
        self._answered_at = -math.inf
        self._was_answered = False
        self._ending = threading.RLock()  # held for good by the thread that writes the reports
        self._is_ending = False

    @property
    def status(self) -> int:
        """Of a run that was stopped with nothing to report."""
        return KILLED_BY + self._number

    def allow(self) -> None:
        """From here on, one Ctrl-C is one KeyboardInterrupt."""
        self._is_allowed = threading.current_thread() is threading.main_thread()
        if self._is_allowed and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            self._earlier[signal.SIGINT] = signal.signal(signal.SIGINT, self._answer)

    def watch(self, last_resort: Callable[[], int]) -> None:
        """`last_resort` reports what there is, from another thread, and gives the exit status."""
        if not self._is_allowed or self._wakeup:
            return
        context = contextvars.copy_context()
        self._last_resort = lambda: context.run(last_resort)
        for number in STOPPING:
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):  # not under nohup
                self._earlier[number] = signal.signal(number, self._answer)
        try:
            self._wakeup, heard = socket.socketpair()  # on Windows, a pipe will not do
        except OSError:  # a sandbox may forbid sockets. Then SIGTERM must stay able to end a stuck process.
            self._restore()
            return
        self._wakeup.setblocking(False)
        signal.set_wakeup_fd(self._wakeup.fileno(), warn_on_full_buffer=False)
        threading.Thread(target=self._listen, args=(heard,), daemon=True).start()
        if hasattr(os, "register_at_fork"):
            self._spare_forks()

    def begin_ending(self) -> None:
        """From here on no signal costs the reports. If another thread is writing them, this never returns."""
        if self._wakeup:
            self._is_ending = True
            self._ending.acquire()

    def close(self, status: int) -> None:
        self.begin_ending()
        supervisor.tell(status=status)
        if self._wakeup:
            self._stop_listening()
            for number in self._earlier:
                signal.signal(number, signal.SIG_DFL)
            # A subject's thread may never end, and Python would wait for it.
            if self._was_answered or sum(not thread.daemon for thread in threading.enumerate()) > 1:
                _later(HURRY_SECONDS if self._was_answered else STOP_SECONDS, lambda: _end_process(status))

    def _answer(self, number: int, frame: Any) -> None:
        now = time.monotonic()
        is_echo = now - self._answered_at < _ECHO_SECONDS
        self._number, self._was_answered = number, True
        if not (is_echo or self._is_ending):
            self._answered_at = now
            raise KeyboardInterrupt

    def _listen(self, heard: socket.socket) -> None:
        """It hears of signals while the main thread is in compiled code, where no handler can run."""
        first = None
        with suppress(OSError), heard:
            while byte := heard.recv(1):
                if byte[0] not in self._earlier:
                    continue
                supervisor.tell(kill_at=None)
                self._number = byte[0]
                if first is None:
                    first = time.monotonic()
                    _later(ANSWER_SECONDS, self._give_up_if_stuck)
                    _later(STOP_SECONDS, self._give_up)
                elif time.monotonic() - first > _ECHO_SECONDS:
                    _later(HURRY_SECONDS, self._give_up)

    def _stop_listening(self) -> None:
        if self._wakeup:
            signal.set_wakeup_fd(-1)
            self._wakeup.close()
            self._wakeup = None

    def _give_up_if_stuck(self) -> None:
        if not self._was_answered:
            self._give_up()

    def _give_up(self) -> None:
        _later(STOP_SECONDS, lambda: _end_process(self.status))  # as when no one reads standard output
        if self._ending.acquire(blocking=False):
            self._is_ending, status = True, self.status
            try:
                status = self._last_resort()
            finally:
                _end_process(status)

    def _restore(self) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, handler)

    def _spare_forks(self) -> None:
        """A subject's own pool ends its forked workers with SIGTERM, which is not meant for this process."""
        mask = threading.local()

        def block() -> None:
            mask.earlier = signal.pthread_sigmask(signal.SIG_BLOCK, self._earlier)

        def unblock() -> None:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask.earlier)

        def in_child() -> None:
            if self._wakeup:
                self._stop_listening()
                self._restore()
            unblock()

        os.register_at_fork(before=block, after_in_parent=unblock, after_in_child=in_child)


def _later(seconds: float, action: Callable[[], object]) -> None:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()


def _end_process(status: int) -> None:
    """Without waiting for any thread."""
    try:
        supervisor.tell(status=status)
        if multiprocessing := sys.modules.get("multiprocessing"):
            for child in multiprocessing.active_children():
                child.terminate()
    finally:
        os._exit(status)


interrupts = Interrupts()
