"""Count a subject's calls, show a slow run's progress on standard error, and stop it when asked to."""

import os
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from threading import Event
from typing import Any

Listener = Callable[[int, int], None]
_LISTENER: ContextVar[Listener] = ContextVar("listener", default=lambda calls, size: None)
_IS_OVER: ContextVar[Callable[[], bool] | None] = ContextVar("is over", default=None)
QUIET_SECONDS = 1.0  # a shorter run shows nothing
LONG_SECONDS = 15.0  # a run with more than this left says so, in a log too, and again if that triples
_REDRAW_SECONDS = 0.2
_BAR, _NAME = 20, 24  # columns, so that the line fits in 80


def tick(calls: int = 1, size: int = 1) -> None:
    """Say that the subject has made so many calls or draws, each of this size.

    It works in whichever process runs the subject, and raises KeyboardInterrupt if the run is to stop.
    """
    _LISTENER.get()(calls, size)
    if (is_over := _IS_OVER.get()) and is_over():
        raise KeyboardInterrupt


def checkpoint(*_: object) -> None:
    """Call between blocks of work: only the main thread sees Ctrl-C by itself."""
    tick(0)


def listening(listener: Listener) -> AbstractContextManager[None]:
    return _setting(_LISTENER, listener)


def uncounted() -> AbstractContextManager[None]:
    """Ticks still redraw the display and stop the run."""
    outer = _LISTENER.get()
    return listening(lambda calls, size: outer(0, size))


def stopped_by(stop: Event) -> AbstractContextManager[None]:
    return _setting(_IS_OVER, stop.is_set)


def until(deadline: float) -> AbstractContextManager[None]:
    """Stop the run, as Ctrl-C would, at this time of `time.perf_counter` too."""
    outer = _IS_OVER.get() or bool
    return _setting(_IS_OVER, lambda: outer() or time.perf_counter() > deadline)


@contextmanager
def _setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


class Meter:
    """A call is taken to cost a fixed time, and a time in proportion to its size."""

    def __init__(self) -> None:
        self.started = self.latest = time.perf_counter()
        self.lanes = 1  # how many calls are made at once
        self.shorten = ""  # advice for a long run
        self._planned: Counter[int] = Counter()  # by size, as are the next two
        self._timed: Counter[int] = Counter()
        self._seconds: defaultdict[int, float] = defaultdict(float)
        self._is_warm = False

    def expect(self, calls: int, size: int = 1, *, shorten: str = "", instead: bool = False) -> None:
        """Plan more calls, or others `instead`, which `tick` counts off. `shorten` is advice: "lower n"."""
        if instead:
            self._planned.clear()
        self._planned[size] = max(self._planned[size], 0) + calls
        self.latest, self.shorten = time.perf_counter(), shorten or self.shorten

    def record(self, calls: int, size: int = 1, seconds: float | None = None) -> None:
        """By default they took all the time since the last record."""
        now = time.perf_counter()
        self._planned[size] -= calls
        if self._is_warm:  # the first call may import or compile
            self._timed[size] += calls
            self._seconds[size] += now - self.latest if seconds is None else seconds
        self.latest, self._is_warm = now, True

    @property
    def seconds_left(self) -> float | None:
        """None until something is planned and a call has been timed."""
        planned, timed = +self._planned, +self._timed
        if not (planned and timed):
            return None
        return sum(calls * self._cost(size) for size, calls in planned.items()) / self.lanes

    def _cost(self, size: int) -> float:
        costs = {known: self._seconds[known] / calls for known, calls in (+self._timed).items()}
        if size in costs:
            return costs[size]
        small, large = min(costs), max(costs)
        slope = costs[large] / large
        if small < large:
            slope = min(max((costs[large] - costs[small]) / (large - small), 0.0), slope)
        return costs[large] + slope * (size - large)


class Display(Meter):
    """A meter shown on one line. A carriage return redraws it, in a terminal and in a notebook alike."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = "".join(char if char.isprintable() else " " for char in name)
        self._is_on = os.environ.get("MCVALIDATE_PROGRESS") != "0"
        self._due = self.started + QUIET_SECONDS
        self._width = 0
        self._announced = 0.0  # the whole time, as it was last given

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Count and show the ticks of a run."""
        try:
            with listening(self._count):
                yield
        finally:
            self.clear()

    def _count(self, calls: int, size: int) -> None:
        if calls:
            self.record(calls, size)
        if (now := time.perf_counter()) < self._due:
            return
        self._due = now + _REDRAW_SECONDS
        spent, left = now - self.started, self.seconds_left
        if left is not None and left > LONG_SECONDS and spent + left > 3 * self._announced:
            self._announced = spent + left
            advice = f" To shorten it, {self.shorten}." if self.shorten else ""
            self.say(f"this will take about {duration(left)}.{advice} Ctrl-C gives the report so far.")
        if _is_watched():
            self._draw(f"{self._name[:_NAME]} {_state(spent, left)}")

    def say(self, message: str) -> None:
        self.clear()
        self._write(f"mcvalidate: {self._name}: {message}\n")

    def clear(self) -> None:
        if self._width:
            self._write(f"\r{' ' * self._width}\r")
            self._width = 0

    def _draw(self, line: str) -> None:
        self._write(f"\r{line.ljust(self._width)}")
        self._width = max(self._width, len(line))

    def _write(self, text: str) -> None:
        if self._is_on and sys.stderr is not None:
            with suppress(OSError, ValueError):  # a closed stream must not cost the report
                print(text, end="", file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


def _state(spent: float, left: float | None) -> str:
    if left is None:
        return f"has run for {duration(spent)}"
    done = spent / (spent + left)
    return f"[{('#' * int(_BAR * done)).ljust(_BAR)}] {done:.0%}, {duration(left)} left"


def _is_watched() -> bool:
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False
