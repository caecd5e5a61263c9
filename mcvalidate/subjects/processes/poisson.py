"""The Poisson process."""

import math

import numpy as np

from mcvalidate.core.arguments import Array, checked_real


def poisson_process(rng: np.random.Generator, rate: float, horizon: float) -> Array:
    """The times of the events up to `horizon`, by adding up exponential gaps."""
    expected = checked_real("rate", rate, 0) * checked_real("horizon", horizon, 0)
    batch = math.ceil(expected + 4 * math.sqrt(expected)) + 4
    times = rng.exponential(1 / rate, batch).cumsum()
    while times[-1] <= horizon:
        times = np.r_[times, times[-1] + rng.exponential(1 / rate, batch).cumsum()]
    return times[: times.searchsorted(horizon, "right")]
