"""An event scheduler with cancellation: a binary heap that knows where each event is.

A cancelled event leaves the heap at once, so memory depends only on how many are pending. The functions
work on two arrays, so that compiled simulators can call them; `EventScheduler` wraps them for Python.
An event lives in a slot: `times[slot]` is when it is due, and equal times come out in order of scheduling.
"""

import math
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array, checked_real
from mcvalidate.core.errors import InputError
from mcvalidate.core.jit import helper, kernel

# The rows of `links`. HEAP lists the pending slots in heap order, and then the free ones.
HEAP, PLACE, SERIAL, COUNTERS = range(4)
PENDING, ISSUED = range(2)


def new_heap(capacity: int = 64) -> tuple[Array, Array]:
    links = np.zeros((4, capacity), dtype=np.int64)
    links[HEAP] = links[PLACE] = np.arange(capacity)
    return np.zeros(capacity), links


def doubled(array: Array) -> Array:
    return np.concatenate([array, np.zeros_like(array)], axis=-1)


def doubled_heap(times: Array, links: Array) -> tuple[Array, Array]:
    links = doubled(links)
    links[HEAP, len(times) :] = links[PLACE, len(times) :] = np.arange(len(times), 2 * len(times))
    return doubled(times), links


@helper
def _earlier(times: Array, links: Array, slot: int, other: int) -> bool:
    if times[slot] == times[other]:
        return links[SERIAL, slot] < links[SERIAL, other]
    return times[slot] < times[other]


@helper
def _settle(times: Array, links: Array, slot: int, place: int) -> None:
    """Put `slot` into the hole at `place`, moving the hole up or down to where it belongs."""
    while place > 0 and _earlier(times, links, slot, links[HEAP, (place - 1) >> 1]):
        parent = links[HEAP, (place - 1) >> 1]
        links[HEAP, place], links[PLACE, parent] = parent, place
        place = (place - 1) >> 1
    while 2 * place + 1 < links[COUNTERS, PENDING]:
        below = 2 * place + 1
        if below + 1 < links[COUNTERS, PENDING]:
            below += _earlier(times, links, links[HEAP, below + 1], links[HEAP, below])
        child = links[HEAP, below]
        if not _earlier(times, links, child, slot):
            break
        links[HEAP, place], links[PLACE, child] = child, place
        place = below
    links[HEAP, place], links[PLACE, slot] = slot, place


@kernel
def schedule(times: Array, links: Array, time: float) -> int:
    """Returns the event's slot. There must be a free one."""
    place = links[COUNTERS, PENDING]
    slot = links[HEAP, place]
    times[slot], links[SERIAL, slot] = time, links[COUNTERS, ISSUED]
    links[COUNTERS, PENDING] += 1
    links[COUNTERS, ISSUED] += 1
    _settle(times, links, slot, place)
    return slot


@kernel
def cancel(times: Array, links: Array, slot: int) -> None:
    """Remove a pending event. The next one due is always in the slot `links[HEAP, 0]`."""
    links[COUNTERS, PENDING] -= 1
    end, place = links[COUNTERS, PENDING], links[PLACE, slot]
    last = links[HEAP, end]
    links[HEAP, end], links[PLACE, slot] = slot, end
    if last != slot:
        _settle(times, links, last, place)


class EventScheduler:
    """Pending events in order of time. `now` is the time of the last one taken."""

    def __init__(self) -> None:
        self.now = 0.0
        self._times, self._links = new_heap()
        self._events: dict[int, tuple[int, Any]] = {}  # by serial number: the slot and the event

    def __len__(self) -> int:
        return len(self._events)

    def schedule(self, delay: float, event: Any) -> int:
        """Make `event` due after `delay`, and return a handle for `cancel`."""
        if checked_real("delay", delay) < 0:
            raise InputError(f"a delay of {delay:g} would make the clock run backwards")
        if len(self) == len(self._times):
            self._times, self._links = doubled_heap(self._times, self._links)
        slot = schedule(self._times, self._links, self.now + delay)
        handle = int(self._links[SERIAL, slot])
        self._events[handle] = slot, event
        return handle

    def cancel(self, handle: int) -> bool:
        """Withdraw an event, and say whether it was still pending."""
        if handle not in self._events:
            return False
        cancel(self._times, self._links, self._events.pop(handle)[0])
        return True

    def peek(self) -> float:
        """When the next event is due, or infinity."""
        return float(self._times[self._links[HEAP, 0]]) if self._events else math.inf

    def pop(self) -> Any:
        """Advance the clock to the next event, and return it."""
        if not self._events:
            raise IndexError("no event is pending")
        self.now, handle = self.peek(), int(self._links[SERIAL, self._links[HEAP, 0]])
        event = self._events[handle][1]
        self.cancel(handle)
        return event
