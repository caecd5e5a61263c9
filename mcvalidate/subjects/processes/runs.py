"""What the queue simulators share: the results of their runs, and exponential durations for their input."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_real
from mcvalidate.core.errors import ImpossibleOutput, InputError, suggestion
from mcvalidate.core.jit import helper, kernel
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.processes.scheduler import (
    COUNTERS,
    HEAP,
    PENDING,
    cancel,
    doubled,
    new_heap,
    schedule,
)

__all__ = ["QueueRuns", "exponential"]

Distribution = Any  # a function of (rng, n), a SciPy distribution, or a constant
DISCIPLINES = ("fifo", "lifo", "priority", "sharing", "shortest-remaining")
_FIFO, _LIFO, _PRIORITY, _SHARING, _SHORTEST = range(5)
# The columns of a run's totals. The last three are repeated for each class of customer.
_PRESENT, _AREA, _EVENTS, _ABANDONED, _SERVED, _WAITED, _STAYED = range(7)
_ARRIVAL, _SERVICE, _CLASS, _NUMBER = range(4)  # what is known of each customer
_AHEAD, _BEHIND = range(2)  # their neighbours in the line
_NOW, _WORK, _RUN, _ARRIVED, _FINISH, _FRONT = range(6)  # the state between blocks
_LARGEST_BLOCK = 2**14
_STALLED = 10  # blocks of customers who all arrive at the same instant


class NegativeDuration(ImpossibleOutput, InputError):
    """Bad input to a simulator, and a failure of a subject that is built on one."""


@dataclass(frozen=True)
class QueueRuns:
    """The results of a queue simulation, as arrays with a row for each run.

    All but `present` and `events` count only what happened after the warm-up. `served`, `total_wait` and
    `total_sojourn` have a column for each class of customer.

    Parameters
    ----------
    present, mean_present : numpy.ndarray
        The number in the system at the horizon, and its average over time.
    events : numpy.ndarray
        The number of arrivals and departures.
    abandoned, served : numpy.ndarray
        The number who gave up, and the number whose service was completed.
    total_wait, total_sojourn : numpy.ndarray
        The total time that those served spent in the system, without and with their service.

    References
    ----------
    Law (2015), *Simulation Modeling and Analysis*, 5th edition.

    Examples
    --------
    Customers arrive at the times 2, 4, ..., 12, and each stays for one unit.

    >>> from mcvalidate.subjects.processes.queue import simulate_queue
    >>> result = simulate_queue(np.random.default_rng(1), gaps=2, services=1, horizon=12.5)
    >>> result.served.tolist(), result.present.tolist(), result.mean_present.tolist()  # 5.5/12.5
    ([[5]], [1], [0.44])
    """

    present: Array
    mean_present: Array
    events: Array
    abandoned: Array
    served: Array
    total_wait: Array
    total_sojourn: Array


def exponential(rate: float) -> Callable[[np.random.Generator, int], Array]:
    """Return a sampler of exponential durations, for the gaps, services or patiences of a queue.

    Parameters
    ----------
    rate : float
        The rate, which is the reciprocal of the mean duration.

    Returns
    -------
    callable
        A function of `(rng, n)` that returns `n` durations.

    References
    ----------
    Law (2015), *Simulation Modeling and Analysis*, 5th edition.

    Examples
    --------
    >>> round(float(exponential(4)(np.random.default_rng(1), 100_000).mean()), 2)
    0.25
    """
    scale = 1 / checked_real("rate", rate, 0)
    return lambda rng, n: rng.exponential(scale, n)


def checked_durations(name: str, values: Any, count: int) -> Array:
    durations = np.ascontiguousarray(values, dtype=np.float64)
    if durations.shape != (count,):
        raise InputError(f"expected {count:,} {name}, not an array of shape {durations.shape}")
    if not durations.min(initial=0) >= 0:
        raise NegativeDuration(
            "negative",
            f"one of the {name} is {durations.min():.4g}: the clock would run backwards",
            "A lost minus sign in -ln(U)/λ, or a distribution that is not confined to positive values.",
        )
    return durations


def _drawn(name: str, distribution: Distribution, rng: np.random.Generator, count: int) -> Array:
    if hasattr(distribution, "rvs"):
        values = distribution.rvs(size=count, random_state=rng)
    else:
        values = distribution(rng, count) if callable(distribution) else np.full(count, distribution)
    return checked_durations(name, values, count)


class Server:
    """Successive runs of a single-server queue, which takes its customers a block at a time."""

    def __init__(
        self, horizon: float, warm_up: float, runs: int, discipline: str = "fifo", classes: int = 1
    ) -> None:
        if not 0 <= checked_real("warm_up", warm_up) < checked_real("horizon", horizon, 0):
            raise InputError(f"warm_up must be at least 0 and below the horizon, not {warm_up!r}")
        self._totals = np.zeros((checked_integer("runs", runs, 1), _SERVED + 3 * classes))
        if discipline not in DISCIPLINES:
            hint = suggestion(str(discipline), DISCIPLINES)
            raise InputError(
                f"the discipline must be one of {', '.join(DISCIPLINES)}, not {discipline!r}.{hint}"
            )
        self._settings = DISCIPLINES.index(discipline), float(horizon), float(warm_up)
        self._keys, self._links = new_heap()
        self._people, self._line = np.zeros((4, len(self._keys))), np.zeros((2, len(self._keys)), np.int64)
        self._state = np.zeros(6)

    def simulate(
        self, rng: np.random.Generator, distributions: Sequence[Distribution], shares: ArrayLike = (1.0,)
    ) -> QueueRuns:
        """`distributions` are those of the gaps, the service times and any patiences."""
        named = list(zip(("gaps", "service times", "patiences"), distributions, strict=False))
        sums, count, stalled = np.cumsum(shares)[:-1], 256, 0  # blocks start small, for short runs
        while stalled < _STALLED:
            block = [_drawn(name, distribution, rng, count) for name, distribution in named]
            classes = (
                sums.searchsorted(rng.random(count), "right") if len(sums) else np.zeros(count, np.int64)
            )
            if self.admit(classes, np.zeros(0), *block):
                return self._results()
            count, stalled = min(2 * count, _LARGEST_BLOCK), 0 if block[0].any() else stalled + 1
        raise InputError("the gaps are all zero, so the clock never reaches the horizon")

    def admit(
        self, classes: Array, departures: Array, gaps: Array, services: Array, patiences: Array | None = None
    ) -> bool:
        """Returns whether the last run is over. Unless `departures` is empty, it gets each customer's."""
        done, customers = 0, (gaps, services, patiences, classes)
        while True:
            queue = (self._keys, self._links, self._people, self._line, self._state)
            done = _serve(*customers, done, *queue, self._totals, departures, *self._settings)
            if (is_over := self._state[_RUN] == len(self._totals)) or done == len(gaps):
                return bool(is_over)
            self._keys, self._links = doubled(self._keys, self._links)
            self._people, self._line = np.tile(self._people, 2), np.tile(self._line, 2)

    def _results(self) -> QueueRuns:
        totals, (_, horizon, warm_up) = self._totals, self._settings
        present, events, abandoned = totals[:, [_PRESENT, _EVENTS, _ABANDONED]].astype(np.int64).T
        served, waited, stayed = (totals[:, column::3] for column in (_SERVED, _WAITED, _STAYED))
        mean_present = totals[:, _AREA] / (horizon - warm_up)
        return QueueRuns(present, mean_present, events, abandoned, served.astype(np.int64), waited, stayed)


@helper
def _overlap(start: float, end: float, warm_up: float) -> float:
    """The length of [start, end] that lies after the warm-up."""
    return max(end, warm_up) - max(start, warm_up)


@kernel
def _serve(
    gaps: Array, services: Array, patiences: Array | None, classes: Array, first: int, keys: Array,
    links: Array, people: Array, line: Array, state: Array, totals: Array, departures: Array, discipline: int,
    horizon: float, warm_up: float,
) -> int:  # fmt: skip
    """Admit customers from `first` on, until they, the runs or the slots run out. Returns how far it got.

    The heap holds everyone present, keyed so that the next to leave is on top. Under sharing, the key is the
    work per head at which the customer is done. Otherwise the one on top is being served: `finish` is when
    that ends, and a key of minus infinity keeps a service that may not be interrupted there.

    With `patiences`, the key is when the customer gives up, which wins a tie with `finish`. The order of
    service is then kept in `line`, a ring that starts at `front`.
    """
    now, work, run, finish = state[_NOW], state[_WORK], int(state[_RUN]), state[_FINISH]
    index, front = first, int(state[_FRONT])
    while index < len(gaps) and run < len(totals) and links[COUNTERS, PENDING] < len(keys):
        arrival = now + gaps[index]
        until, area, events = min(arrival, horizon), 0.0, 0
        while links[COUNTERS, PENDING] > 0:
            top, present = links[HEAP, 0], links[COUNTERS, PENDING]
            if discipline == _SHARING:
                finish = now + max(keys[top] - work, 0.0) * present
            gives_up = patiences is not None and keys[top] <= finish
            due = keys[top] if gives_up else finish
            if due > until:
                break
            area += present * _overlap(now, due, warm_up)
            now, work, events = due, keys[top], events + 1
            leaver = top if patiences is None or gives_up else front
            if now >= warm_up and gives_up:
                totals[run, _ABANDONED] += 1
            elif now >= warm_up:
                column, sojourn = 3 * int(people[_CLASS, leaver]), now - people[_ARRIVAL, leaver]
                totals[run, _SERVED + column] += 1
                totals[run, _WAITED + column] += sojourn - people[_SERVICE, leaver]
                totals[run, _STAYED + column] += sojourn
            if len(departures):
                departures[int(people[_NUMBER, leaver])] = now
            cancel(keys, links, leaver)
            if patiences is not None:
                ahead, behind = line[_AHEAD, leaver], line[_BEHIND, leaver]
                line[_BEHIND, ahead], line[_AHEAD, behind] = behind, ahead
                if leaver == front:
                    front, finish = behind, now + people[_SERVICE, behind]
            elif present > 1 and discipline == _SHORTEST:
                finish = now + keys[links[HEAP, 0]]
            elif present > 1 and discipline != _SHARING:
                finish, keys[links[HEAP, 0]] = now + people[_SERVICE, links[HEAP, 0]], -math.inf
        present = links[COUNTERS, PENDING]
        totals[run, _AREA] += area + present * _overlap(now, until, warm_up)
        totals[run, _EVENTS] += events + (arrival <= horizon)
        if arrival > horizon:
            totals[run, _PRESENT], links[COUNTERS, PENDING] = present, 0
            now, run = 0.0, run + 1
        else:
            need = key = services[index]
            if patiences is not None:
                key = arrival + patiences[index]
            elif discipline == _SHARING:
                work = work + (arrival - now) / present if present else 0.0
                key = work + need
            elif discipline == _SHORTEST:
                if present:
                    keys[links[HEAP, 0]] = min(finish - arrival, keys[links[HEAP, 0]])
            elif not present:
                key = -math.inf
            else:
                key = -state[_ARRIVED] if discipline == _LIFO else classes[index] * (discipline == _PRIORITY)
            now, slot = arrival, schedule(keys, links, key)
            if patiences is not None:
                if not present:
                    front, finish, line[_AHEAD, slot] = slot, now + need, slot
                back = line[_AHEAD, front]
                line[_BEHIND, back], line[_AHEAD, slot] = slot, back
                line[_BEHIND, slot], line[_AHEAD, front] = front, slot
            elif links[HEAP, 0] == slot:
                finish = now + need
            people[_ARRIVAL, slot], people[_SERVICE, slot] = now, need
            people[_CLASS, slot], people[_NUMBER, slot] = classes[index], state[_ARRIVED]
            state[_ARRIVED] += 1
        index += 1
    state[_NOW], state[_WORK], state[_RUN], state[_FINISH], state[_FRONT] = now, work, run, finish, front
    return index
