"""An event scheduler with cancellation, on which to build a discrete-event simulation.

It is a binary heap that knows where each event is. A cancelled event leaves the heap at once, so memory
depends only on how many events are pending.
"""

import math
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array, checked_real
from mcvalidate.core.errors import InputError
from mcvalidate.core.jit import helper, kernel

__all__ = ["EventScheduler"]

# The functions work on two arrays, so that compiled simulators can call them; `EventScheduler` wraps them for
# Python. An event lives in a slot: `times[slot]` is when it is due.
# The rows of `links`. HEAP lists the pending slots in heap order, and then the free ones.
HEAP, PLACE, SERIAL, COUNTERS = range(4)
PENDING, ISSUED = range(2)


def new_heap(capacity: int = 64) -> tuple[Array, Array]:
    links = np.zeros((4, capacity), dtype=np.int64)
    links[HEAP] = links[PLACE] = np.arange(capacity)
    return np.zeros(capacity), links


def doubled(times: Array, links: Array) -> tuple[Array, Array]:
    """The same heap, with twice as many slots."""
    more_times, more_links = new_heap(2 * len(times))
    more_times[: len(times)], more_links[:, : len(times)] = times, links
    return more_times, more_links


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
    """The pending events of a simulation, in order of time.

    `now` is the time of the last event taken, and starts at 0. `len` gives the number of pending events.
    Events that are due at the same time come out in the order in which they were scheduled.

    References
    ----------
    Law (2015), *Simulation Modeling and Analysis*, 5th edition.

    Examples
    --------
    >>> events = EventScheduler()
    >>> timeout, service = events.schedule(5.0, "gives up"), events.schedule(2.0, "is served")
    >>> events.pop(), events.now, events.cancel(timeout), len(events)
    ('is served', 2.0, True, 0)
    """

    def __init__(self) -> None:
        self.now = 0.0
        self._times, self._links = new_heap()
        self._events: dict[int, tuple[int, Any]] = {}  # by serial number: the slot and the event

    def __len__(self) -> int:
        return len(self._events)

    def schedule(self, delay: float, event: Any) -> int:
        """Make an event due after a delay.

        Parameters
        ----------
        delay : float
            The time from `now` until the event, which may not be negative.
        event : object
            What `pop` will return.

        Returns
        -------
        int
            A handle for `cancel`.

        References
        ----------
        Law (2015), *Simulation Modeling and Analysis*, 5th edition.

        Examples
        --------
        >>> events = EventScheduler()
        >>> handle = events.schedule(1.5, "arrival")
        >>> len(events), events.peek()
        (1, 1.5)
        """
        if checked_real("delay", delay) < 0:
            raise InputError(f"a delay of {delay:g} would make the clock run backwards")
        if len(self) == len(self._times):
            self._times, self._links = doubled(self._times, self._links)
        slot = schedule(self._times, self._links, self.now + delay)
        handle = int(self._links[SERIAL, slot])
        self._events[handle] = slot, event
        return handle

    def cancel(self, handle: int) -> bool:
        """Withdraw an event.

        Parameters
        ----------
        handle : int
            What `schedule` returned for the event.

        Returns
        -------
        bool
            Whether the event was still pending.

        References
        ----------
        Law (2015), *Simulation Modeling and Analysis*, 5th edition.

        Examples
        --------
        >>> events = EventScheduler()
        >>> handle = events.schedule(1.5, "arrival")
        >>> events.cancel(handle), events.cancel(handle)
        (True, False)
        """
        if handle not in self._events:
            return False
        cancel(self._times, self._links, self._events.pop(handle)[0])
        return True

    def peek(self) -> float:
        """Return the time of the next event, without advancing the clock.

        Returns
        -------
        float
            When the next event is due, or infinity if none is pending.

        References
        ----------
        Law (2015), *Simulation Modeling and Analysis*, 5th edition.

        Examples
        --------
        >>> EventScheduler().peek()
        inf
        """
        return float(self._times[self._links[HEAP, 0]]) if self._events else math.inf

    def pop(self) -> Any:
        """Advance the clock to the next event, and remove that event.

        Returns
        -------
        object
            The event. If none is pending, `IndexError` is raised.

        References
        ----------
        Law (2015), *Simulation Modeling and Analysis*, 5th edition.

        Examples
        --------
        >>> events = EventScheduler()
        >>> handle = events.schedule(1.5, "arrival")
        >>> events.pop(), events.now
        ('arrival', 1.5)
        """
        if not self._events:
            raise IndexError("no event is pending")
        self.now, handle = self.peek(), int(self._links[SERIAL, self._links[HEAP, 0]])
        event = self._events[handle][1]
        self.cancel(handle)
        return event
