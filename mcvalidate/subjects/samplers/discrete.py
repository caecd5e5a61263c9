"""Discrete laws: coins, counts and tables."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.claims import SamplerClaim
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.samplers.inversion import exponential
from mcvalidate.subjects.samplers.parameters import (
    Array,
    Rng,
    normalised,
    require,
    require_probability,
    sound,
)

WEIGHTS = (0.1, 0.25, 0.0, 0.05, 0.4, 0.1999, 0.0001)


def bernoulli(rng: Rng, n: int, p: float) -> Array:
    """n draws that are 1 with chance p, and otherwise 0."""
    require_probability(p)
    return (rng.random(n) < p).astype(np.int64)


def binomial(rng: Rng, n: int, trials: int, p: float) -> Array:
    """n sums of so many Bernoulli draws. The cost grows with the trials."""
    total = np.zeros(n, dtype=np.int64)
    for _ in range(checked_integer("trials", trials, 0)):
        total += bernoulli(rng, n, p)
    return total


def discrete(rng: Rng, n: int, weights: ArrayLike, linear: bool = False) -> Array:
    """n indices with chances in proportion to the weights, by binary or linear search of their sums."""
    masses = normalised(weights)
    sums, u = np.cumsum(masses)[: np.flatnonzero(masses)[-1]], rng.random(n)
    if not linear:
        return np.searchsorted(sums, u, side="right")
    passed = np.zeros(n, dtype=np.int64)
    for level in sums:
        passed += u >= level
    return passed


def alias_table(weights: ArrayLike) -> tuple[Array, Array]:
    """For each index, the chance of keeping it and the index that replaces it otherwise (Vose 1991)."""
    masses = normalised(weights)
    heights, aliases = masses * len(masses), np.arange(len(masses))
    short, tall = np.flatnonzero(heights < 1).tolist(), np.flatnonzero(heights >= 1).tolist()
    while short and tall:
        taker, giver = short.pop(), tall[-1]
        aliases[taker] = giver
        heights[giver] -= 1 - heights[taker]
        if heights[giver] < 1:
            short.append(tall.pop())
    return heights, aliases  # what rounding leaves unpaired is its own alias


def alias(rng: Rng, n: int, weights: ArrayLike) -> Array:
    """The same law as `discrete`, in constant time a draw, by Walker's (1977) alias method."""
    heights, aliases = alias_table(weights)
    column = rng.integers(len(heights), size=n)
    return np.where(rng.random(n) < heights[column], column, aliases[column])


def geometric(rng: Rng, n: int, p: float) -> Array:
    """n draws with P(k) = (1 - p)p^k for k ≥ 0, as the whole part of an exponential draw."""
    require(0 <= p < 1, f"p must be at least 0 and below 1, not {p!r}")
    return np.floor(exponential(rng, n) / (-math.log(p) if p else math.inf)).astype(np.int64)


def geometric_by_counting(rng: Rng, n: int, p: float) -> Array:
    """The same law, by counting uniforms for as long as they fall below p."""
    require(0 <= p < 1, f"p must be at least 0 and below 1, not {p!r}")
    counts, going = np.zeros(n, dtype=np.int64), np.arange(n)
    while len(going := going[rng.random(len(going)) < p]):
        counts[going] += 1
    return counts


def pmf_of(weights: ArrayLike) -> dict[int, float]:
    return dict(enumerate(normalised(weights).tolist()))


@sound("bernoulli")
def _bernoulli(p: float = 0.3) -> SamplerClaim:
    """1 if U falls below p."""
    return SamplerClaim(partial(bernoulli, p=p), f"bernoulli({p})")


@sound("binomial")
def _binomial(trials: int = 20, p: float = 0.3) -> SamplerClaim:
    """A sum of Bernoulli draws."""
    return SamplerClaim(partial(binomial, trials=trials, p=p), f"binom({trials}, {p})")


@sound("discrete")
def _discrete(weights: Sequence[float] = WEIGHTS) -> list[SamplerClaim]:
    """A binary or linear search of the cumulative sums."""
    return [
        SamplerClaim(
            partial(discrete, weights=weights, linear=search == "linear"), pmf_of(weights), label=search
        )
        for search in ("binary", "linear")
    ]


@sound("alias")
def _alias(weights: Sequence[float] = WEIGHTS) -> SamplerClaim:
    """Walker's alias method."""
    return SamplerClaim(partial(alias, weights=weights), pmf_of(weights))


@sound("geometric")
def _geometric(p: float = 0.7) -> list[SamplerClaim]:
    """The whole part of ln U/ln p, or a count of uniforms below p."""
    target = f"geom(1 - {p}, loc=-1)"
    return [
        SamplerClaim(partial(geometric, p=p), target, label="inversion"),
        SamplerClaim(partial(geometric_by_counting, p=p), target, label="counting"),
    ]
