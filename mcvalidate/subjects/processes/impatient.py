"""A first-in, first-out queue whose customers abandon it, even during service, when patience runs out."""

import numpy as np

from mcvalidate.subjects.processes.runs import Distribution, QueueRuns, Server

__all__ = ["impatient_queue"]


def impatient_queue(
    rng: np.random.Generator,
    gaps: Distribution,
    services: Distribution,
    patiences: Distribution,
    horizon: float,
    *,
    warm_up: float = 0.0,
    runs: int = 1,
) -> QueueRuns:
    """Simulate independent runs of a single-server queue with abandonment that starts empty.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    gaps, services, patiences : callable, SciPy distribution or float
        The times between arrivals, the service times, and the longest that each customer will stay after
        arriving. Each is given as for `simulate_queue`.
    horizon : float
        The time at which each run ends.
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
    Ancker and Gafarian (1963), "Some queuing problems with balking and reneging, I".

    Examples
    --------
    >>> unit = lambda rng, n: rng.exponential(1, n)
    >>> result = impatient_queue(np.random.default_rng(1), unit, unit, unit, horizon=50_000)
    >>> round(float(result.mean_present[0]), 1)  # 1/(e - 1) = 0.582 when all three rates are 1
    0.6
    """
    return Server(horizon, warm_up, runs).simulate(rng, (gaps, services, patiences))
