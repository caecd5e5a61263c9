"""Markov kernels that leave a density invariant. Each row of `states` is a chain."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_array, checked_covariance, checked_real

Rng = np.random.Generator
LogDensity = Callable[[Array], Array]  # up to a constant, for each row
Move = Callable[[Rng, Array], Array]


def random_walk(scale: float) -> Move:
    """The symmetric proposal x + scale Z."""
    checked_real("scale", scale, 0)
    return lambda rng, states: states + scale * rng.standard_normal(states.shape)


def metropolis(
    rng: Rng,
    states: ArrayLike,
    log_density: LogDensity,
    propose: Move,
    log_proposal: Callable[[Array, Array], Array] | None = None,
) -> Array:
    """One Metropolis-Hastings step. `log_proposal(x, y)` is log q(x → y); leave it out if q is symmetric."""
    old = np.asarray(states)
    new = propose(rng, old)
    with np.errstate(invalid="ignore", divide="ignore"):  # a NaN ratio rejects
        log_ratio = log_density(new) - log_density(old)
        if log_proposal is not None:
            log_ratio = log_ratio + log_proposal(new, old) - log_proposal(old, new)
        accepted = np.log(rng.random(len(old))) < log_ratio
    return np.where(accepted.reshape(-1, *[1] * (old.ndim - 1)), new, old)


def independence_metropolis(
    rng: Rng,
    states: ArrayLike,
    log_density: LogDensity,
    draw: Callable[[Rng, int], Array],
    log_proposal: LogDensity,
) -> Array:
    """One step with proposals `draw(rng, n)` that ignore the state, and have the density `log_proposal`."""
    return metropolis(
        rng, states, lambda x: log_density(x) - log_proposal(x), lambda rng, x: draw(rng, len(x))
    )


def annealing(
    rng: Rng, states: ArrayLike, log_density: LogDensity, propose: Move, temperatures: Iterable[float]
) -> Array:
    """A Metropolis step on f^(1/T) for each T in turn. As T falls to 0, chains gather at the modes."""
    current = np.asarray(states)
    for temperature in temperatures:
        coldness = 1 / checked_real("a temperature", temperature, 0)
        current = metropolis(rng, current, lambda x: coldness * log_density(x), propose)  # noqa: B023
    return current


def gibbs(rng: Rng, states: ArrayLike, conditionals: Sequence[Move], random_scan: bool = False) -> Array:
    """Redraw each coordinate j in turn by `conditionals[j](rng, states)`.

    With `random_scan`, each chain redraws one coordinate chosen at random, which makes the kernel reversible.
    """
    current = np.array(states)
    chosen = rng.integers(len(conditionals), size=len(current)) if random_scan else None
    for column, conditional in enumerate(conditionals):
        rows = slice(None) if chosen is None else chosen == column
        current[rows, column] = conditional(rng, current[rows])
    return current


def normal_conditionals(mean: ArrayLike, covariance: ArrayLike) -> list[Move]:
    """For `gibbs`: the distribution of each coordinate of a normal vector given the others."""
    centre = checked_array("the mean", mean)
    precision = np.linalg.inv(checked_covariance(covariance, len(centre)))

    def conditional(j: int) -> Move:
        pull, spread = precision[j] / precision[j, j], precision[j, j] ** -0.5
        return lambda rng, x: x[:, j] - (x - centre) @ pull + spread * rng.standard_normal(len(x))

    return [conditional(j) for j in range(len(centre))]
