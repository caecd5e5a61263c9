"""Make the pieces of one subject's work, in this process or by workers, with the same outcome either way.

A piece depends on its item alone. Workers get pieces in batches, and one that goes wrong there is made again
here, so that its error is raised in its turn and with its cause. Work that cannot be sent stays here,
and so does the rest of the work once a worker sees it draw from a generator of its own.
"""

import itertools
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mcvalidate.runtime.executors import Unsendable, Workers, flush_streams, ordered_map
from mcvalidate.runtime.pickling import pickled, pickled_function, state_of, unpickled, unpickled_function
from mcvalidate.runtime.progress import Display, checkpoint, listening, uncounted

T = TypeVar("T")
Parcel = tuple[str, bytes, bytes]  # the run, how to rebuild what is shared, and the function
_BATCH_SECONDS = 0.2  # so that a batch's round trip counts for little
_BATCH_BYTES = 16 << 20
_AHEAD = 3  # batches for each worker, so that none waits for the slowest
_OWN_GENERATOR = "it draws from a generator of its own, whose copies would repeat each other"
_held = threading.local()  # by each thread of a worker, since a subject need not be safe to share


@dataclass(frozen=True)
class Shared:
    """Objects that a worker builds for itself, in the same order. Pickled, their kernels would recompile."""

    objects: Sequence[Any] = ()
    rebuild: Callable[[], Sequence[Any]] = list


@dataclass(frozen=True)
class _Piece:
    result: Any
    seconds: float
    calls: Counter[int]  # by size


class Dispatcher:
    """Hands out one subject's pieces, and counts them for the display of its progress."""

    def __init__(self, name: str = "", workers: Workers | None = None, shared: Shared | None = None) -> None:
        self._name, self.workers, self._shared = name, workers, shared or Shared()
        self.has_divided = False
        self._display = Display(name)

    def watching(self) -> AbstractContextManager[None]:
        """Show the progress of one experiment, whose calls may cost more or less than another's."""
        self._display = Display(self._name)
        return self._display.watching()

    def expect(self, calls: int, size: int = 1, **options: Any) -> None:
        """Plan calls, as `Meter.expect` does."""
        self._display.expect(calls, size, **options)

    def stay(self, reason: str) -> None:
        """Do without the workers, and say why."""
        if self.workers:
            self.workers, self._display.lanes = None, 1
            self._display.say(f"it runs in this process alone: {reason}.")

    def map(
        self, function: Callable[[Any], T], items: Any, *, count: int | None = None, ticks: bool = False
    ) -> Iterator[T]:
        """`function(item)` for each item, in order. Items that have no length need a `count`, or its limit.

        The function is pickled, and may be a lambda. Progress is counted in pieces, unless the function
        `ticks` off calls that were `expect`ed.
        """
        count = len(items) if count is None else count
        if not ticks:
            self.expect(count)
        for item, piece in self._by_workers(function, iter(items), count):
            checkpoint()
            if piece is None:
                with nullcontext() if ticks else uncounted():
                    result = function(item)
                if not ticks:
                    self._display.record(1)
            else:
                result, counts = piece.result, +piece.calls if ticks else {1: 1}
                for size, calls in counts.items():
                    self._display.record(calls, size, piece.seconds / len(counts))
            yield result

    def _by_workers(
        self, function: Callable[[Any], Any], items: Iterator[Any], left: int
    ) -> Iterator[tuple[Any, _Piece | None]]:
        """Each item with its piece, or with None if that is to be made here."""
        sent: deque[list[Any]] = deque()
        size = 1

        def batches(workers: Workers) -> Iterator[bytes]:
            nonlocal left
            while batch := list(itertools.islice(items, max(1, min(size, left // (2 * workers.slots))))):
                left -= len(batch)
                sent.append(batch)
                yield pickled(batch)

        if (workers := self.workers) and left > 1:
            self.has_divided, self._display.lanes = True, workers.slots
            try:
                function_sent = pickled_function(function, self._shared.objects)
                make = partial(_make, (workers.run, pickled(self._shared.rebuild), function_sent))
                for reply in ordered_map(workers, make, batches(workers), lambda: _AHEAD * workers.slots):
                    if (pieces := unpickled(reply)) is None:
                        self.stay(_OWN_GENERATOR)
                        break
                    if seconds := sum(piece.seconds for piece in pieces):
                        size = int(len(pieces) * min(_BATCH_SECONDS / seconds, _BATCH_BYTES / len(reply)))
                    yield from itertools.zip_longest(sent.popleft(), pieces)
            except Unsendable as error:
                workers.refuse(error)
                self.stay(str(error))
        for item in itertools.chain(*sent, items):
            yield item, None


def _make(parcel: Parcel, batch: bytes) -> bytes:
    """On a worker: the pieces up to one that goes wrong, or None if one depends on a generator's past.

    The function is kept, with what it has compiled.
    """
    if getattr(_held, "parcel", None) != parcel:
        _held.function, _held.generators = unpickled_function(parcel[2], unpickled(parcel[1]))
        _held.parcel = parcel
    items, pieces = unpickled(batch), []

    def count(number: int, size: int) -> None:
        calls[size] += number

    with np.errstate(all="ignore"), listening(count), suppress(Exception, KeyboardInterrupt):
        for place, item in enumerate(items):
            calls: Counter[int] = Counter()
            before, started = _states(), time.perf_counter()
            result = _held.function(item)
            piece = _Piece(result, time.perf_counter() - started, calls.copy())
            if (after := _states()) != before:
                _held.function(unpickled(batch)[place])
                if _states() != after:
                    return pickled(None)
                # Those that moved end in the same state each time, so the function seeds them itself.
                states = zip(_held.generators, before, after, strict=True)
                _held.generators = [generator for generator, old, new in states if old == new]
            pieces.append(piece)
    flush_streams()
    return pickled(pieces)


def _states() -> list[bytes]:
    return list(map(state_of, _held.generators))
