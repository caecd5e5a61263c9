"""Make pieces of work in other processes, in batches, and hand them back in order."""

import functools
import io
import pickle
import threading
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.settings import SCALE
from mcvalidate.runtime.progress import listening

BATCH_SECONDS = 0.2  # so that a batch's round trip counts for little
_AHEAD = 3  # batches for each worker, so that none waits for the slowest


@dataclass(frozen=True)
class Piece:
    result: Any
    seconds: float
    calls: Counter[int]  # by size


Parcel = tuple[str, bytes, bytes]  # the run, how to rebuild what is shared, and the function
Batch = Callable[[threading.Event], list[Piece]]


class Unsendable(Exception):
    """The work cannot be pickled, or a worker cannot load it."""


@dataclass(frozen=True)
class Shared:
    """Objects that a worker builds for itself, in the same order. Pickled, their kernels would recompile."""

    objects: Sequence[Any] = ()
    rebuild: Callable[[], Sequence[Any]] = list


class Workers:
    """Processes on this machine, or a cluster."""

    def __init__(self) -> None:
        self.run = uuid.uuid4().hex  # a worker may outlive it, and must not keep its function for the next

    @property
    def slots(self) -> int:
        raise NotImplementedError

    def start(self, batch: Batch) -> Any:
        raise NotImplementedError

    def result(self, started: Any, waiting: Callable[[], None]) -> list[Piece]:
        """`waiting` is called every so often, and may raise."""
        raise NotImplementedError

    def cancel(self, started: Any) -> None:
        """Its result is no longer wanted."""

    def refuse(self, error: Unsendable) -> None:
        """Raise, unless the work may be done in this process instead."""


def spread(
    workers: Workers,
    shared: Shared,
    function: Callable[[Any], Any],
    items: Sequence[Any],
    waiting: Callable[[], None],
) -> Iterator[Piece | None]:
    """Each item's piece, or None if it went wrong: the caller then makes it, and meets the fault in order."""
    parcel = (workers.run, _pickled(shared.rebuild), _pickled(function, shared.objects))
    under_way: deque[tuple[Any, int]] = deque()
    sent, size = 0, 1
    try:
        while under_way or sent < len(items):
            while sent < len(items) and len(under_way) < _AHEAD * workers.slots:
                count = max(1, min(size, (len(items) - sent) // (2 * workers.slots)))
                batch = functools.partial(_make, parcel, _pickled(items[sent : sent + count]), SCALE.get())
                under_way.append((workers.start(batch), count))
                sent += count
            pieces = workers.result(under_way[0][0], waiting)
            _, count = under_way.popleft()
            if seconds := sum(piece.seconds for piece in pieces):
                size = int(BATCH_SECONDS * len(pieces) / seconds)
            yield from pieces
            yield from [None] * (count - len(pieces))
    finally:
        for started, _ in under_way:
            workers.cancel(started)


def _pickled(thing: Any, left_out: Sequence[Any] = ()) -> bytes:
    import cloudpickle

    places = {id(item): place for place, item in enumerate(left_out)}

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            return places.get(id(item))

    file = io.BytesIO()
    try:
        Pickler(file).dump(thing)
    except Exception as error:
        raise Unsendable(f"it cannot be pickled ({error})") from None
    return file.getvalue()


def _loaded(parcel: Parcel) -> Callable[[Any], Any]:
    _, rebuild, function = parcel
    objects = pickle.loads(rebuild)()

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return objects[place]

    return Unpickler(io.BytesIO(function)).load()


_held = threading.local()  # by each thread of a worker, since a subject need not be safe to share


def _make(parcel: Parcel, items: bytes, scale: float, stop: threading.Event) -> list[Piece]:
    """On a worker: the pieces, up to one that goes wrong. The function is kept, with what it has compiled."""
    try:
        if getattr(_held, "parcel", None) != parcel:
            _held.function, _held.parcel = _loaded(parcel), parcel
        wanted = pickle.loads(items)
    except (ImportError, AttributeError) as error:
        raise Unsendable(f"a worker cannot load it ({error})") from None

    def count(number: int, size: int) -> None:
        calls[size] += number
        if stop.is_set():
            raise KeyboardInterrupt

    pieces, token = [], SCALE.set(scale)
    with np.errstate(all="ignore"), listening(count), suppress(Exception, KeyboardInterrupt):
        for item in wanted:
            calls: Counter[int] = Counter()
            started = time.perf_counter()
            result = _held.function(item)
            pieces.append(Piece(result, time.perf_counter() - started, calls))
    SCALE.reset(token)
    return pieces
