"""What theory says of queues with Poisson arrivals, in the long run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_pmf, checked_real
from mcvalidate.core.errors import InputError


@dataclass(frozen=True)
class SteadyState:
    """Means. The count waiting, like the wait, leaves out service."""

    load: float
    wait: float
    sojourn: float
    waiting: float
    present: float


def mg1(arrival_rate: float, mean_service: float, mean_square: float) -> SteadyState:
    """The Pollaczek-Khinchine means, for FIFO and for LIFO without interruption. `mean_square` is E[S²]."""
    load = checked_real("arrival_rate", arrival_rate, 0) * checked_real("mean_service", mean_service, 0)
    if load >= 1:
        raise InputError(
            f"the queue is unstable: its load is {load:.4g}, and a steady state needs less than 1"
        )
    if checked_real("mean_square", mean_square) < mean_service**2 * (1 - 1e-12):
        raise InputError("mean_square is E[S²], which cannot be below the square of the mean")
    wait = arrival_rate * mean_square / (2 * (1 - load))
    return SteadyState(load, wait, wait + mean_service, arrival_rate * wait, arrival_rate * wait + load)


def mm1(arrival_rate: float, service_rate: float) -> SteadyState:
    """Exponential service. Under processor sharing, any distribution of that mean has this sojourn."""
    mean = 1 / checked_real("service_rate", service_rate, 0)
    return mg1(arrival_rate, mean, 2 * mean**2)


def priority_waits(arrival_rate: float, mean_service: float, mean_square: float, shares: ArrayLike) -> Array:
    """Cobham's mean wait of each class, when all have one service distribution and none interrupts."""
    state = mg1(arrival_rate, mean_service, mean_square)
    spare = 1 - state.load * np.r_[0, checked_pmf("shares", shares).cumsum()]
    return arrival_rate * mean_square / 2 / (spare[:-1] * spare[1:])


def impatient_law(arrival_rate: float, service_rate: float, quit_rate: float) -> Array:
    """The pmf of the number present when each gives up at `quit_rate`, down to 1e-30 of its peak."""
    rates = {"arrival_rate": arrival_rate, "service_rate": service_rate, "quit_rate": quit_rate}
    for name, rate in rates.items():
        checked_real(name, rate, 0)
    count = 64
    while True:
        logs = np.r_[0, np.log(arrival_rate / (service_rate + quit_rate * np.arange(1, count))).cumsum()]
        weights = np.exp(logs - logs.max())
        if weights[-1] < 1e-30:
            weights = weights[: np.flatnonzero(weights >= 1e-30)[-1] + 1]
            return weights / weights.sum()
        count *= 2
