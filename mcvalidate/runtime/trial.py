"""What an experiment is given, and where it notes what it did."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError
from mcvalidate.runtime.progress import Display, Meter, listening
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.workers import Piece, Shared, Unsendable, Workers, spread

T = TypeVar("T")
OWN_RANDOMNESS = (
    "equal seeds gave it different output, so copies of it might repeat each other's random numbers. "
    "Draw them all from rng"
)


@dataclass
class Trial:
    subject: str
    randomness: Randomness
    stop: threading.Event
    wanted: Callable[[type], bool] = lambda _: True  # whether any check reads such data
    workers: Workers | None = None
    shared: Shared = field(default_factory=Shared)
    wants_more: bool = False  # the checks ask for a larger sample than the last

    consumed: int = 0
    reading: list[str] = field(default_factory=list)
    undecided: str = ""  # why the run cannot be a pass
    interrupted: bool = False

    def __post_init__(self) -> None:
        self._meter = Meter()
        self._display = Display(self.subject, self._meter)

    def checkpoint(self) -> None:
        """Call between blocks of work: only the main thread sees Ctrl-C by itself."""
        if self.stop.is_set():
            raise KeyboardInterrupt
        self._display.refresh()

    def expect(self, calls: int, size: int = 1, *, shorten: str = "", instead: bool = False) -> None:
        """Plan more calls, or others `instead`, which `tick` counts off. `shorten` is advice: "lower n"."""
        if instead:
            self._meter.drop_plans()
        self._meter.expect(calls, size)
        self._meter.shorten = shorten or self._meter.shorten

    def map(self, function: Callable[[Any], T], items: Iterable[Any], *, ticks: bool = False) -> Iterator[T]:
        """`function(item)` for each item, in order, made here or by the workers.

        Each piece must depend on its item alone, and so open a stream of its own. The function is pickled:
        it may be a lambda, but must not hold this trial. What it raises is raised here, in its turn.
        Progress is counted in pieces, unless the function `ticks` off calls that the experiment `expect`s.
        """
        items = list(items)
        if not ticks:
            self.expect(len(items))
        for item, piece in zip(items, self._pieces(function, items), strict=True):
            self.checkpoint()
            if piece is None:
                with listening(self._count if ticks else lambda calls, size: self.checkpoint()):
                    result = function(item)
                if not ticks:
                    self._meter.record(1)
            else:
                result, counts = piece.result, piece.calls if ticks else {1: 1}
                for size, calls in counts.items():
                    self._meter.record(calls, size, piece.seconds / len(counts))
            yield result

    def so_far(self, results: Iterable[T]) -> Iterator[T]:
        """Ctrl-C ends the results, and what came before it can still be judged."""
        try:
            yield from results
        except KeyboardInterrupt:
            self.interrupted = True

    def spread_if_repeatable(self, probe: Callable[[], Any]) -> None:
        """Call before `map`, with a few calls of the subject on a fixed stream."""
        if not self.workers:
            return
        try:
            with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
                if repr(probe()) != repr(probe()):
                    self.stay(OWN_RANDOMNESS)
        except (ImpossibleOutput, InputError, SubjectError):
            pass  # the run meets it again, as it would with one job

    def stay(self, reason: str) -> None:
        """Do without the workers, and say why."""
        if self.workers:
            self.workers, self._meter.lanes = None, 1
            self._display.say(f"it runs in this process alone: {reason}.")

    @contextmanager
    def watched(self) -> Iterator[None]:
        """While the experiment runs."""
        self._meter.lanes = self.workers.slots if self.workers else 1
        try:
            with listening(self._count):
                yield
        finally:
            self._display.clear()

    def _count(self, calls: int, size: int) -> None:
        self._meter.record(calls, size)
        self.checkpoint()

    def _pieces(self, function: Callable[[Any], Any], items: list[Any]) -> Iterator[Piece | None]:
        """None stands for a piece that is to be made here."""
        given = 0
        if (workers := self.workers) and items:
            try:
                for piece in spread(workers, self.shared, function, items, self.checkpoint):
                    given += 1
                    yield piece
            except Unsendable as error:
                workers.refuse(error)
                self.stay(str(error))
        yield from [None] * (len(items) - given)
