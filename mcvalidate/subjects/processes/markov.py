"""Markov chains on the states 0, 1, ..., in discrete and in continuous time."""

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_real, checked_square, checked_stochastic
from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.targets.stationary import stationary_law as stationary_law

Rng = np.random.Generator
_HOPELESS = 1e-7  # an acceptance below this would keep a bridge waiting for hours


def markov_step(rng: Rng, states: ArrayLike, matrix: ArrayLike) -> Array:
    """The next state of each chain, drawn from its row of the transition matrix."""
    sums = _row_sums(checked_stochastic(matrix))
    return _draw(rng, _checked_states(states, len(sums)), sums)


def markov_chain(rng: Rng, starts: ArrayLike, matrix: ArrayLike, steps: int) -> Array:
    """A path of `steps` steps from each start, along the last axis and with the start first."""
    sums = _row_sums(checked_stochastic(matrix))
    path = [_checked_states(starts, len(sums))]
    for _ in range(checked_integer("steps", steps, 0)):
        path.append(_draw(rng, path[-1], sums))
    return np.stack(path, axis=-1)


def bridge_attempt(rng: Rng, tries: int, matrix: ArrayLike, start: int, end: int, steps: int) -> Array:
    """Of `tries` paths from `start`, those that are in `end` after `steps` steps."""
    paths = markov_chain(rng, np.full(tries, start), matrix, steps)
    return paths[paths[:, -1] == end]


def markov_bridge(rng: Rng, n: int, matrix: ArrayLike, start: int, end: int, steps: int) -> Array:
    """n paths from `start` that are in `end` after `steps` steps, by rejection."""
    square = checked_stochastic(matrix)
    _checked_states([start, end], len(square))
    probability = np.linalg.matrix_power(square, checked_integer("steps", steps, 0))[start, end]
    if probability < _HOPELESS:
        raise InputError(
            f"a path from {start} is in {end} at step {steps} with probability {probability:.2g}: too rare"
        )
    kept, missing = [np.zeros((0, steps + 1), dtype=np.int64)], checked_integer("n", n, 0)
    while missing > 0:
        tries = min(int(1.1 * missing / probability) + 16, 2**22 // (steps + 1) + 1)
        kept.append(bridge_attempt(rng, tries, square, start, end, steps))
        missing -= len(kept[-1])
    return np.concatenate(kept)[:n]


def ctmc_exact(rng: Rng, starts: ArrayLike, rates: ArrayLike, time: float) -> Array:
    """Each chain's state at `time`: hold for an exponential time, then jump. `rates` is the generator Q."""
    q = _checked_generator(rates)
    leaving = -np.diag(q)
    jumps = np.divide(q + np.diag(leaving), leaving[:, None], out=np.eye(len(q)), where=leaving[:, None] > 0)
    sums, first = _row_sums(jumps), _checked_states(starts, len(q))
    states, left = first.flatten(), np.full(first.size, checked_real("time", time, -1e-300))
    active = np.flatnonzero(leaving[states] > 0)
    while len(active):
        left[active] -= rng.standard_exponential(len(active)) / leaving[states[active]]
        active = active[left[active] > 0]
        states[active] = _draw(rng, states[active], sums)
        active = active[leaving[states[active]] > 0]
    return states.reshape(first.shape)


def fixed_step_matrix(rates: ArrayLike, step: float) -> Array:
    """The matrix 1 + QΔt."""
    q = _checked_generator(rates)
    fastest = -np.diag(q).min()
    if checked_real("step", step, 0) * fastest > 1:
        raise InputError(f"with a step above {1 / fastest:.4g}, the matrix 1 + QΔt is not stochastic")
    return np.eye(len(q)) + q * step


def ctmc_fixed_step(rng: Rng, starts: ArrayLike, rates: ArrayLike, time: float, steps: int) -> Array:
    """Each chain's state at `time`, by `steps` steps of 1 + QΔt. The distribution is off by O(Δt)."""
    sums = _row_sums(
        fixed_step_matrix(rates, checked_real("time", time, 0) / checked_integer("steps", steps, 1))
    )
    states = _checked_states(starts, len(sums))
    for _ in range(steps):
        states = _draw(rng, states, sums)
    return states


def ctmc_law(rates: ArrayLike, time: float) -> Array:
    """exp(Qt): row i is the distribution at `time` from state i."""
    from scipy.linalg import expm

    return expm(_checked_generator(rates) * checked_real("time", time, -1e-300)).clip(0)


def birth_death_rates(births: ArrayLike, deaths: ArrayLike) -> Array:
    """The generator with `births[k]` from k up to k + 1, and `deaths[k]` from k + 1 down to k."""
    q = np.diag(np.asarray(births, dtype=np.float64), 1) + np.diag(np.asarray(deaths, dtype=np.float64), -1)
    return _checked_generator(q - np.diag(q.sum(axis=1)))


def _row_sums(matrix: Array) -> Array:
    sums = matrix.cumsum(axis=1)
    return sums / sums[:, -1:]


def _draw(rng: Rng, states: Array, sums: Array) -> Array:
    """The first column whose cumulative sum exceeds a uniform, by bisection in all rows at once."""
    size = len(sums)
    u, flat, low = rng.random(states.shape), sums.ravel(), states * size
    while size > 1:
        half = size // 2
        low = low + half * (flat[low + (half - 1)] <= u)
        size -= half
    return low - states * len(sums)


def _checked_states(states: ArrayLike, size: int) -> Array:
    array = np.asarray(states)
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= size):
        raise InputError(f"states must be whole numbers from 0 to {size - 1}")
    return array.astype(np.int64)


def _checked_generator(rates: ArrayLike) -> Array:
    q = checked_square("the rate matrix", rates)
    if (q - np.diag(np.diag(q))).min() < 0 or np.abs(q.sum(axis=1)).max() > 1e-9 * np.abs(q).max():
        raise InputError("the rate matrix is not a generator: its rows must sum to 0, with no negative rate")
    return q
