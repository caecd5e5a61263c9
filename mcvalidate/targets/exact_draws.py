"""Exact draws from a target, to start chains from."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array, checked_pmf
from mcvalidate.core.claims import Draw
from mcvalidate.core.errors import InputError
from mcvalidate.targets.distribution import Distribution
from mcvalidate.targets.reading import Given, read_target

_POWERS = 2.0 ** np.r_[-1000:-40:8, -40:40, 40:1000:8]
_ERROR = 1e-9  # in the CDF of the draws, which no feasible number of chains could show
_MAX_NODES = 2**21
_GIVE_START = (
    "chains cannot be started from this target, so also give start=, a function of (rng, n) that draws from "
    "it exactly. The reason:"
)


def exact_draws(target: Any) -> Draw:
    """A function of (rng, n). Raises an InputError that asks for one if there is none."""
    if isinstance(target, Mapping):
        labels, masses = np.array(list(target)), checked_pmf("the target", list(target.values()))
        return lambda rng, n: labels[rng.choice(len(masses), n, p=masses)]
    if hasattr(target, "rvs"):
        return lambda rng, n: target.rvs(size=n, random_state=rng)
    if hasattr(target, "sample"):
        return lambda rng, n: target.sample((n,), rng=rng)
    try:
        with np.errstate(all="ignore"):
            known = read_target(Given(target), np.zeros(0))
            if known.draw is not None:
                return known.draw
            if [view.name for view in known.views] != [""]:
                raise InputError("it is not a distribution of one number")
            return _by_inversion(known.views[0].dist)
    except InputError as error:
        raise InputError(f"{_GIVE_START} {error}") from None


def confirm(target: Any, states: Array) -> None:
    """A density is integrated where it is looked at, and the chains may have found a mode that was missed."""
    if not callable(target) or hasattr(target, "rvs") or hasattr(target, "sample"):
        return
    points = states.ravel().astype(np.float64)
    try:
        blind, guided = (read_target(Given(target), hints) for hints in (points[:0], points))
    except InputError:  # the check of the last states meets it again
        return
    some = points[:256]
    if np.abs(blind.views[0].dist.at(some) - guided.views[0].dist.at(some)).max() > 1000 * _ERROR:
        raise InputError(f"{_GIVE_START} its density has a mode too narrow to be found by quadrature")


def _by_inversion(dist: Distribution) -> Draw:
    nodes, levels = _tabulate(dist)
    # An atom is the upper end of a piece that cannot be halved.
    widths = np.where(np.nextafter(nodes[:-1], np.inf) < nodes[1:], np.diff(nodes), 0.0)
    masses = np.diff(levels)

    def draw(rng: np.random.Generator, n: int) -> Array:
        pieces = np.repeat(np.arange(len(masses)), rng.multinomial(n, masses / masses.sum()))
        return rng.permutation(nodes[pieces + 1] - widths[pieces] * rng.random(n))

    return draw


def _tabulate(dist: Distribution) -> tuple[Array, Array]:
    """Halve pieces until the CDF is straight on each, to within `_ERROR`."""
    if dist.integer or dist.error > 100 * _ERROR:
        raise InputError("its CDF cannot be inverted accurately")
    nodes = np.unique(np.r_[-_POWERS, 0, _POWERS, np.nextafter(dist.low, -np.inf), dist.high])
    levels = dist.at(nodes)
    usable = np.isfinite(nodes) & ~np.isnan(levels)  # a formula may overflow far out
    nodes, levels = nodes[usable], levels[usable]
    pieces, found = np.array([nodes[:-1], nodes[1:], levels[:-1], levels[1:]]), [np.array([nodes, levels])]
    while pieces.size and sum(part.shape[1] for part in found) < _MAX_NODES:
        left, right, low, high = pieces
        middle = left / 2 + right / 2
        level, mass = dist.at(middle), high - low
        # The relative bound finds the ends of the support, and the cap on the mass any staircase.
        bent = np.abs(level - (low + high) / 2) > np.clip(mass / 100, 1e-15, _ERROR)
        split = (bent | (mass > 1e-4)) & (mass > 1e-14) & (left < middle) & (middle < right)
        found.append(np.array([middle, level])[:, split])
        halves = np.array([[left, middle, low, level], [middle, right, level, high]])
        pieces = np.hstack(list(halves[:, :, split]))
    nodes, levels = np.hstack(found)
    nodes, levels = np.sort(nodes), levels[np.argsort(nodes)]
    rising = np.maximum.accumulate(levels)
    if pieces.size or not len(nodes) or not max(abs(levels[0]), abs(rising[-1] - 1)) < _ERROR:
        raise InputError("its CDF does not run from 0 to 1 over the whole line, or is too rough to invert")
    if not (rising - levels).max() < _ERROR:
        raise InputError("its CDF falls somewhere, as a formula does outside its support")
    return nodes, rising
