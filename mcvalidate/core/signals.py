"""How a process is ended from outside: by a signal that asks a run to stop, or by the end of its parent."""

import os
import signal
import sys
import time

STOPPING: tuple[signal.Signals, ...] = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
)
_POLL_SECONDS = 0.5


def end_with(parent: int) -> None:
    """Wait, on a thread of its own, until the parent has gone, and then end this process."""
    if sys.platform == "win32":
        import _winapi

        _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:  # an orphan gets another
            time.sleep(_POLL_SECONDS)
    os._exit(1)
