"""Take reversible Metropolis steps from each draw, under a target that is only a log density."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.families.sampler.exchanges import Exchanges
from mcvalidate.runtime.conduct import ENOUGH
from mcvalidate.runtime.progress import checkpoint
from mcvalidate.runtime.trial import Trial
from mcvalidate.targets.atoms import atoms_by_coordinate
from mcvalidate.targets.distribution import SUPPORT_HINT, ULPS, Array, Precision
from mcvalidate.targets.log_density import LogDensity
from mcvalidate.targets.possible_values import finite_points, refuse
from mcvalidate.targets.spaces import Box, Space, space_for
from mcvalidate.targets.vectors import spread

_PILOT = 4096  # draws that tune the steps, and are not tested
_FEWEST_IN_PILOT = 16
_NUMBERS_AT_ONCE = 2**17
_FOLLOWED = 4  # the coordinates whose order is tested
_LEAST_MOVED = 0.05
_MOST_SLACK = 0.2


def step_from_draws(
    target: LogDensity,
    head: Array,
    rest: Iterator[Array],
    precision: Precision,
    calls: list[int],
    rng: np.random.Generator,
    trial: Trial,
) -> Exchanges | None:
    """None if no steps can be taken, for a reason that the trial is told.

    Up to a fifth of the draws tune the steps, and are only searched for impossible values.
    """
    first = finite_points(head)
    atoms = {} if target.is_lattice else atoms_by_coordinate(target.at, first)
    first = _clear_of(atoms, first)
    if atoms:
        trial.undecided = (
            "The log density gives a probability, not a density, at a value that the draws repeat. Steps "
            "cannot test such draws, so they were left out. Test each coordinate against its own target."
        )
    if not len(first):
        return None
    space = space_for(target.support, first[:_PILOT], precision, is_lattice=target.is_lattice)
    walk, held_out = _Walk(target, space, rng), min(len(first) // 5, _PILOT)
    if not walk.tune(first[:held_out]):
        trial.undecided = "Too few draws lie clear of the support's boundary for steps to be taken from them."
        return None
    rows = first.reshape(len(first), -1)
    varying = np.flatnonzero(np.ptp(rows, axis=0))
    kept = {f"coordinate {i}": rows[:, i].copy() for i in varying[spread(len(varying), _FOLLOWED)]}
    exchanges = Exchanges(walk.pilot, space.coordinate_name, walk.slack, kept, calls)
    size = max(16, _NUMBERS_AT_ONCE // rows.shape[1])
    later = (_clear_of(atoms, finite_points(block)) for block in rest)
    for block in itertools.chain([first[held_out:]], later):
        for start in range(0, len(block), size):
            exchanges.update(*walk.starts_and_ends(block[start : start + size]))
            checkpoint()
    tested = trial.consumed - held_out
    trial.reading.append(
        f"It was taken to live on {space.words}. Metropolis steps moved {exchanges.moved:,} of {tested:,} "
        "draws. They cannot see a wrong weight of modes that they do not cross, a missing mode, "
        "or lost precision."
    )
    if exchanges.moved < max(ENOUGH, _LEAST_MOVED * tested):
        trial.undecided = f"Metropolis steps moved only {exchanges.moved:,} of {tested:,} draws."
    elif walk.slack > _MOST_SLACK:
        trial.undecided = "The rounding of the draws or of the log density is too coarse for a verdict."
    elif walk.has_strays:
        trial.undecided = (
            f"Some draws lie outside {space.words}, where the log density is finite. "
            "That set was only inferred: declare the right one with support=."
        )
    return exchanges


def _clear_of(atoms: dict[int, Array], draws: Array) -> Array:
    """A step could leave an atom, and none could return to it."""
    for place, values in atoms.items():
        draws = draws[~np.isin(draws.reshape(-1, math.prod(draws.shape[1:]))[:, place], values)]
    return draws


class _Walk:
    """Each kernel is reversible, and so is a sequence of them that reads the same backwards."""

    def __init__(self, target: LogDensity, space: Space, rng: np.random.Generator) -> None:
        self._target, self._space, self._rng = target, space, rng
        self.has_strays = False  # from a set that was inferred, and that the target does not insist on

    def tune(self, draws: Array) -> bool:
        """Whether there are enough of them to tune by."""
        inner = draws[self._space.interior(draws)] if len(draws) else draws
        if len(inner) < _FEWEST_IN_PILOT:
            return False
        self._centre = np.median(self._space.coordinates(inner, self._rng), axis=0)
        u, heights = self._admitted(draws)
        if len(u) < _FEWEST_IN_PILOT:
            return False
        self.pilot, self._examples = self._space.observed(u, heights), u
        lower, upper = np.quantile(u, [0.16, 0.84], axis=0)
        self._scale = np.select([upper > lower, u.std(axis=0) > 0], [(upper - lower) / 2, u.std(axis=0)], 1.0)
        self._refuse_improper(float(np.median(heights)))
        self._axes, self._lengths = None, np.ones(u.shape[1])
        if len(u) >= 10 * u.shape[1]:
            standard = ((u - self._centre) / self._scale).clip(-4, 4)
            variances, self._axes = np.linalg.eigh(standard.T @ standard / len(u))
            self._lengths = np.sqrt(np.maximum(variances, 1e-8))
        self.slack = 4 * self._space.precision.cdf_tolerance + self._rounding(inner, u, heights)
        return True

    def starts_and_ends(self, draws: Array) -> tuple[Array, Array]:
        u, heights = self._admitted(draws)
        if not len(u):
            return self.pilot[:0], self.pilot[:0]
        starts = self._space.observed(u, heights)
        kernels = [self._difference, self._autoregressive, self._random_walk, self._autoregressive]
        if self._space.is_lattice:
            kernels = [self._difference, self._hop, self._hop, self._hop]
        for propose in [*kernels, self._difference, *kernels[::-1]]:
            proposed, correction = propose(u)
            new = self._height(proposed)
            accepted = np.isfinite(new) & (np.log(self._rng.random(len(u))) < new - heights + correction)
            u, heights = np.where(accepted[:, None], proposed, u), np.where(accepted, new, heights)
        return starts, self._space.observed(u, heights)

    def _height(self, u: Array) -> Array:
        """The log density of the coordinates. Points off the interior are never shown to the target."""
        space, x = self._space, self._space.points(u)
        is_inner = space.interior(x)
        if not is_inner.any():
            return np.full(len(u), -np.inf)
        x = x.copy()
        x[~is_inner] = x[is_inner.argmax()]
        at = self._target.at(x.astype(np.int64) if space.is_lattice else x)
        return np.where(is_inner, at + space.log_jacobian(u, x), -np.inf)

    def _admitted(self, draws: Array) -> tuple[Array, Array]:
        """The coordinates and heights of the draws that can take steps. Impossible ones are refused."""
        space, is_exact = self._space, not self._space.precision.tolerance
        stray = space.outside(draws)
        impossible = stray & is_exact
        if self._target.support is None and not space.is_lattice and impossible.any():
            impossible[stray] = ~np.isfinite(self._target.at(draws[stray]))
            self.has_strays = True
        refuse(impossible, draws, "support", f"lie outside the support, {space.words}")
        places = np.flatnonzero(~stray & space.interior(draws))
        if not len(places):
            return np.zeros((0, len(self._centre))), np.zeros(0)
        u = space.coordinates(draws[places], self._rng)
        heights = self._height(u)
        void = np.flatnonzero(~(heights > -np.inf))
        void = void[space.interior(space.points(u[void]))] if len(void) else void
        if len(void) and is_exact:
            impossible[places[void[~self._is_near_the_support(u[void])]]] = True
            refuse(impossible, draws, "support", "lie where the log density is -inf or NaN")
        return u[np.isfinite(heights)], heights[np.isfinite(heights)]

    def _is_near_the_support(self, u: Array) -> Array:
        if self._space.is_lattice:
            return np.zeros(len(u), dtype=bool)
        size = np.abs(u) + np.abs(u - self._centre)
        nudges = [np.sign(self._centre - u), *self._rng.choice([-1, 1], (16, *u.shape))]
        return np.any([self._height(u + self._space.slack * size * way) > -np.inf for way in nudges], axis=0)

    def _refuse_improper(self, typical: float) -> None:
        """A formula such as -x, which is meant for x > 0, would carry every draw away."""
        if type(self._space) is not Box:
            return
        lengths = self._scale + np.abs(self._centre) + 1
        axes = np.eye(len(lengths))[spread(len(lengths), 32)] * lengths
        near, far = (self._height(self._centre + reach * np.r_[axes, -axes]) for reach in (1e8, 1e16))
        if np.any((far >= near) & (near >= typical)):
            raise InputError(
                f"the target is not a distribution: its density has no finite integral. {SUPPORT_HINT}"
            )

    def _rounding(self, draws: Array, u: Array, heights: Array) -> float:
        """How far rounding may move a coordinate, in its own scale, plus the noise of the log density."""
        space, precision = self._space, self._space.precision
        if space.is_lattice:
            return 0.0
        step = self._rng.choice([-1, 1], draws.shape) * (ULPS * precision.eps + precision.printed[1])
        rounded = draws * (1 + step) + precision.printed[0]
        exact, moved = (space.coordinates(x, np.random.default_rng(0)) for x in (draws, rounded))
        shift = np.fmin(np.abs(moved - exact) / self._scale, 1).mean(axis=0).max()
        nudge = 1e-4 * (u - np.roll(u, 1, axis=0))
        bend = np.abs(self._height(u + nudge) + self._height(u - nudge) - 2 * heights)
        return float(shift + np.median(np.nan_to_num(bend, nan=0.0, posinf=0.0)))

    def _log_uniform(self, low: float, high: float, count: int) -> Array:
        return np.exp(self._rng.uniform(np.log(low), np.log(high), (count, 1)))

    def _difference(self, u: Array) -> tuple[Array, Any]:
        """Differential evolution. A whole difference of two other draws leads from one mode to another."""
        first, second = self._examples[self._rng.integers(len(self._examples), size=(2, len(u)))]
        if self._space.is_lattice:
            return u + first - second, 0.0
        share = self._log_uniform(0.3, 2.5, len(u)) / u.shape[1] ** 0.5
        return u + np.where(self._rng.random(share.shape) < 0.25, 1.0, share) * (first - second), 0.0

    def _random_walk(self, u: Array) -> tuple[Array, Any]:
        share = self._log_uniform(0.2, 3.0, len(u)) / u.shape[1] ** 0.5
        return u + share * self._scale * self._rng.standard_normal(u.shape), 0.0

    def _autoregressive(self, u: Array) -> tuple[Array, Any]:
        """The preconditioned Crank-Nicolson step, which stays long in any dimension."""
        standard = (u - self._centre) / self._scale
        white = (standard if self._axes is None else standard @ self._axes) / self._lengths
        fresh = np.minimum(self._log_uniform(0.1, 2.0, len(u)), 1.0)
        other = np.sqrt(1 - fresh**2) * white + fresh * self._rng.standard_normal(u.shape)
        standard = other * self._lengths if self._axes is None else (other * self._lengths) @ self._axes.T
        correction = (np.einsum("ij,ij->i", other, other) - np.einsum("ij,ij->i", white, white)) / 2
        return self._centre + self._scale * standard, correction

    def _hop(self, u: Array) -> tuple[Array, Any]:
        """A whole step in one coordinate, which half the time another pays for, to keep a fixed sum."""
        rows, (own, other) = np.arange(len(u)), self._rng.integers(u.shape[1], size=(2, len(u)))
        size = self._rng.choice([-1, 1], len(u)) * self._rng.geometric(1 / (1 + self._scale[own]))
        proposed = u.copy()
        proposed[rows, own] += size
        proposed[rows, other] -= np.where((self._rng.random(len(u)) < 0.5) & (other != own), size, 0)
        return proposed, 0.0
