"""The general single-server queue (G/G/1), simulated from event to event under five disciplines.

`"fifo"` (first in, first out), `"lifo"` (last in, first out) and `"priority"` (the lowest class first) never
interrupt a service. `"sharing"` (processor sharing) serves all who are present at once.
`"shortest-remaining"` serves whoever has the least service left, and does interrupt.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_array, checked_pmf
from mcvalidate.core.errors import InputError
from mcvalidate.subjects.processes.runs import Distribution, QueueRuns, Server, checked_durations

__all__ = ["QueueTrace", "lindley", "queue_trace", "simulate_queue"]


def simulate_queue(
    rng: np.random.Generator,
    gaps: Distribution,
    services: Distribution,
    horizon: float,
    *,
    discipline: str = "fifo",
    shares: ArrayLike = (1.0,),
    warm_up: float = 0.0,
    runs: int = 1,
) -> QueueRuns:
    """Simulate independent runs of a single-server queue that starts empty.

    Only totals are kept, so the memory depends on the longest queue and not on the horizon.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    gaps, services : callable, SciPy distribution or float
        The times between arrivals, and the service times. Each is a function of `(rng, n)` that returns `n`
        draws, a frozen distribution or a constant.
    horizon : float
        The time at which each run ends.
    discipline : {"fifo", "lifo", "priority", "sharing", "shortest-remaining"}, default "fifo"
        The order of service. Only the last two interrupt or share a service.
    shares : array_like, default (1.0,)
        The probability of each class of customer. Under `"priority"`, class 0 goes first.
    warm_up : float, default 0.0
        The time before which nothing counts towards the totals and averages.
    runs : int, default 1
        The number of independent runs.

    Returns
    -------
    QueueRuns
        The totals and averages of each run.

    References
    ----------
    Law (2015), *Simulation Modeling and Analysis*, 5th edition.

    Examples
    --------
    >>> gaps, services = lambda rng, n: rng.exponential(1, n), lambda rng, n: rng.exponential(0.5, n)
    >>> result = simulate_queue(np.random.default_rng(1), gaps, services, horizon=100_000)
    >>> round(float(result.mean_present[0]), 1)  # M/M/1 with the load ρ = 1/2 has ρ/(1 - ρ)
    1.0
    """
    masses = checked_pmf("shares", shares)
    return Server(horizon, warm_up, runs, discipline, len(masses)).simulate(rng, (gaps, services), masses)


@dataclass(frozen=True)
class QueueTrace:
    """The times of each customer in a queue, as `queue_trace` returns them.

    Parameters
    ----------
    arrivals, services, departures : numpy.ndarray
        Each customer's time of arrival, service time and time of departure. One who never leaves departs at
        infinity.

    References
    ----------
    Law (2015), *Simulation Modeling and Analysis*, 5th edition.

    Examples
    --------
    >>> trace = queue_trace(gaps=[1, 1, 1], services=[3, 1, 1])
    >>> trace.arrivals.tolist(), trace.departures.tolist(), trace.waits.tolist()
    ([1.0, 2.0, 3.0], [4.0, 5.0, 6.0], [0.0, 2.0, 2.0])
    """

    arrivals: Array
    services: Array
    departures: Array

    @property
    def waits(self) -> Array:
        """Each customer's time in the system, less service. It is NaN for one who never leaves."""
        with np.errstate(invalid="ignore"):
            return self.departures - self.arrivals - self.services

    def present(self, times: ArrayLike) -> Array:
        """Count the customers in the system just after each time.

        Parameters
        ----------
        times : array_like
            The times at which to count.

        Returns
        -------
        numpy.ndarray of int
            The number waiting or in service at each.

        References
        ----------
        Law (2015), *Simulation Modeling and Analysis*, 5th edition.

        Examples
        --------
        >>> trace = queue_trace(gaps=[1, 1], services=[3, 1])  # they stay from 1 to 4, and from 2 to 5
        >>> trace.present([0, 1, 2, 4, 5]).tolist()
        [0, 1, 2, 1, 0]
        """
        gone = np.searchsorted(np.sort(self.departures), times, "right")
        return np.searchsorted(self.arrivals, times, "right") - gone

    def area(self, time: float) -> float:
        """Integrate the number of customers in the system over time, from 0.

        Parameters
        ----------
        time : float
            The upper limit.

        Returns
        -------
        float
            The total time that customers have spent in the system by then.

        References
        ----------
        Law (2015), *Simulation Modeling and Analysis*, 5th edition.

        Examples
        --------
        >>> queue_trace(gaps=[1, 1], services=[3, 1]).area(4)  # from 1 to 4, and from 2 to 4
        5.0
        """
        return float((np.minimum(self.departures, time) - np.minimum(self.arrivals, time)).sum())


def queue_trace(
    gaps: ArrayLike, services: ArrayLike, discipline: str = "fifo", classes: ArrayLike | None = None
) -> QueueTrace:
    """Serve the given customers in a single-server queue, and return the times of each.

    Parameters
    ----------
    gaps, services : array_like
        The time from the previous arrival, or from 0, to each customer's, and their service times. Customers
        beyond the last service time never finish.
    discipline : {"fifo", "lifo", "priority", "sharing", "shortest-remaining"}, default "fifo"
        The order of service.
    classes : array_like of int, optional
        Each customer's class, which is 0 by default. Under `"priority"`, class 0 goes first.

    Returns
    -------
    QueueTrace
        The times of arrival, service and departure.

    References
    ----------
    Law (2015), *Simulation Modeling and Analysis*, 5th edition.

    Examples
    --------
    >>> queue_trace([1, 1, 1], [3, 1, 1], "lifo").departures.tolist()  # the third overtakes the second
    [4.0, 6.0, 5.0]
    """
    count = len(checked_array("gaps", gaps))
    given = checked_array("services", services, least=0)
    needs = checked_durations("service times", np.r_[given, [math.inf] * (count - len(given))], count)
    ranks = np.zeros(count, np.int64) if classes is None else np.asarray(classes)
    if ranks.shape != (count,) or ranks.dtype.kind not in "iu" or ranks.min() < 0:
        raise InputError(f"classes must be {count} whole numbers, none negative")
    spacings, departures = checked_durations("gaps", gaps, count), np.full(count, math.inf)
    server = Server(float(np.finfo(np.float64).max), 0, 1, discipline, int(ranks.max()) + 1)
    # One more customer, who never comes, lets the rest finish.
    server.admit(np.r_[ranks, 0].astype(np.int64), departures, np.r_[spacings, math.inf], np.r_[needs, 0])
    return QueueTrace(spacings.cumsum(), needs, departures)


def lindley(gaps: ArrayLike, services: ArrayLike) -> Array:
    """Return each customer's wait under first in, first out, by Lindley's recursion.

    The first customer does not wait, and each next wait is `max(0, wait + service - gap)`.

    Parameters
    ----------
    gaps, services : array_like
        The gaps and the service times, with the customers along the last axis. `gaps[k]` is the time from the
        previous arrival to that of customer `k`, so the first gap is not used.

    Returns
    -------
    numpy.ndarray
        The waits before service, in the shape of `services`.

    References
    ----------
    Lindley (1952), "The theory of queues with a single server".

    Examples
    --------
    >>> lindley(gaps=[1, 1, 1, 5], services=[3, 1, 1, 1]).tolist()
    [0.0, 2.0, 2.0, 0.0]
    """
    spacings, needs = checked_array("gaps", gaps, None), checked_array("services", services, None)
    count = needs.shape[-1]
    if spacings.shape[:-1] != needs.shape[:-1] or spacings.shape[-1] < count:
        raise InputError(
            f"each of the service times {needs.shape} needs a gap, but there are {spacings.shape}"
        )
    for name, array in (("gaps", spacings), ("service times", needs)):
        checked_durations(name, array.ravel(), array.size)
    # The recursion reflects a random walk at 0, which is the walk less its running minimum.
    walk = np.zeros(needs.shape)
    np.cumsum(needs[..., :-1] - spacings[..., 1:count], axis=-1, out=walk[..., 1:])
    return walk - np.minimum.accumulate(walk, axis=-1)
