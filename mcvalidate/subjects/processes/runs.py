"""What the queue simulators share: durations, the tally of each run, and the feeding of customers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array, checked_real
from mcvalidate.core.errors import ImpossibleOutput, InputError
from mcvalidate.core.jit import helper
from mcvalidate.core.verdict import checked_integer

Distribution = Any  # a function of (rng, n), a SciPy distribution, or a constant
# The columns of a tally. Three more follow for each class: those served, their waits and their sojourns.
PRESENT, AREA, EVENTS, ABANDONED, SERVED, WAITED, STAYED = range(7)
_LARGEST_BLOCK = 2**14
_STALLED = 10  # blocks of customers who all arrive at the same instant


class NegativeDuration(ImpossibleOutput, InputError):
    """Bad input to a simulator, and a failure of a subject that is built on one."""


@dataclass(frozen=True)
class QueueRuns:
    """A row for each run. All but `present` and `events` count only what happened after the warm-up."""

    present: Array  # at the horizon
    mean_present: Array  # the average over time
    events: Array  # arrivals and departures
    abandoned: Array
    served: Array  # this and the next two have a column for each class
    total_wait: Array  # of those served: their time in the system, less their service
    total_sojourn: Array

    @staticmethod
    def of(tally: Array, duration: float) -> "QueueRuns":
        present, events, abandoned = tally[:, [PRESENT, EVENTS, ABANDONED]].astype(np.int64).T
        served, waited, stayed = (tally[:, column::3] for column in (SERVED, WAITED, STAYED))
        return QueueRuns(
            present, tally[:, AREA] / duration, events, abandoned, served.astype(np.int64), waited, stayed
        )


def exponential(rate: float) -> Callable[[np.random.Generator, int], Array]:
    """The distribution of exponential durations with this rate."""
    scale = 1 / checked_real("rate", rate, 0)
    return lambda rng, n: rng.exponential(scale, n)


def new_tally(runs: int, horizon: float, warm_up: float, classes: int = 1) -> Array:
    if not 0 <= checked_real("warm_up", warm_up) < checked_real("horizon", horizon, 0):
        raise InputError(f"warm_up must be at least 0 and below the horizon, not {warm_up!r}")
    return np.zeros((checked_integer("runs", runs, 1), SERVED + 3 * classes))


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


def customers(
    rng: np.random.Generator, distributions: Sequence[tuple[str, Distribution]]
) -> Iterator[list[Array]]:
    """Endless blocks of draws from each distribution, the gaps first. They start small, for short runs."""
    count, stalled = 256, 0
    while stalled < _STALLED:
        block = [
            checked_durations(name, _drawn(distribution, rng, count), count)
            for name, distribution in distributions
        ]
        stalled = 0 if block[0].any() else stalled + 1
        yield block
        count = min(2 * count, _LARGEST_BLOCK)
    raise InputError("the gaps are all zero, so the clock never reaches the horizon")


def _drawn(distribution: Distribution, rng: np.random.Generator, count: int) -> Any:
    if hasattr(distribution, "rvs"):
        return distribution.rvs(size=count, random_state=rng)
    return distribution(rng, count) if callable(distribution) else np.full(count, distribution)


@helper
def overlap(start: float, end: float, warm_up: float) -> float:
    """The length of [start, end] that lies after the warm-up."""
    return max(end, warm_up) - max(start, warm_up)
