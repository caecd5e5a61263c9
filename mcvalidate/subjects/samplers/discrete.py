"""Discrete distributions: Bernoulli trials, counts of them, and finite tables of probabilities."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.claims import Draw
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.subjects.registration import Claims, sound
from mcvalidate.subjects.samplers import Array, Rng, normalised, require
from mcvalidate.subjects.samplers.inversion import exponential

__all__ = ["alias", "bernoulli", "binomial", "discrete", "geometric", "geometric_by_counting"]

WEIGHTS = (0.1, 0.25, 0.0, 0.05, 0.4, 0.1999, 0.0001)


def bernoulli(rng: Rng, n: int, p: float) -> Array:
    """Draw values that are 1 with probability `p`, and otherwise 0.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    p : float
        The probability of a 1.

    Returns
    -------
    numpy.ndarray of int
        The `n` draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> round(float(bernoulli(np.random.default_rng(1), 200_000, p=0.3).mean()), 2)  # p
    0.3
    """
    require(0 <= p <= 1, f"p must be from 0 to 1, not {p!r}")
    return (rng.random(n) < p).astype(np.int64)


def binomial(rng: Rng, n: int, trials: int, p: float) -> Array:
    """Draw from the binomial distribution by summing Bernoulli draws.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    trials : int
        The number of trials in each draw. The cost is proportional to it.
    p : float
        The probability of success in each trial.

    Returns
    -------
    numpy.ndarray of int
        The `n` draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> x = binomial(np.random.default_rng(1), 100_000, trials=10, p=0.3)
    >>> round(float(x.mean()), 1), round(float(x.var()), 1)  # 10p and 10p(1 - p)
    (3.0, 2.1)
    """
    total = np.zeros(n, dtype=np.int64)
    for _ in range(checked_integer("trials", trials, 0)):
        total += bernoulli(rng, n, p)
    return total


def discrete(rng: Rng, n: int, weights: ArrayLike, linear: bool = False) -> Array:
    """Draw indices with probabilities proportional to the weights, by searching their cumulative sums.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    weights : array_like
        The relative probabilities of 0, 1, and so on. None may be negative, and not all may be zero.
    linear : bool, default False
        Whether to use linear search in place of binary search. Both give the same draws.

    Returns
    -------
    numpy.ndarray of int
        The `n` draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> x = discrete(np.random.default_rng(1), 10_000, weights=[5, 2, 3])
    >>> (np.bincount(x) / len(x)).round(1).tolist()
    [0.5, 0.2, 0.3]
    """
    masses = normalised(weights)
    sums, u = np.cumsum(masses)[: np.flatnonzero(masses)[-1]], rng.random(n)
    if not linear:
        return np.searchsorted(sums, u, side="right")
    passed = np.zeros(n, dtype=np.int64)
    for level in sums:
        passed += u >= level
    return passed


def alias_table(weights: ArrayLike) -> tuple[Array, Array]:
    """For each index, the probability of keeping it and the index that otherwise replaces it (Vose 1991)."""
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
    """Draw from the same distribution as `discrete` by the alias method, in constant time for each draw.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    weights : array_like
        The relative probabilities of 0, 1, and so on. None may be negative, and not all may be zero.

    Returns
    -------
    numpy.ndarray of int
        The `n` draws.

    References
    ----------
    Walker (1977), "An efficient method for generating discrete random variables with general distributions".

    Examples
    --------
    >>> x = alias(np.random.default_rng(1), 10_000, weights=[5, 2, 3])
    >>> (np.bincount(x) / len(x)).round(1).tolist()
    [0.5, 0.2, 0.3]
    """
    heights, aliases = alias_table(weights)
    column = rng.integers(len(heights), size=n)
    return np.where(rng.random(n) < heights[column], column, aliases[column])


def geometric(rng: Rng, n: int, p: float) -> Array:
    """Draw from `P(k) = (1 - p)p^k` for `k ≥ 0`, as the integer part of an exponential draw.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    p : float
        The probability of continuing, with `0 ≤ p < 1`. The `p` of NumPy and SciPy is that of stopping.

    Returns
    -------
    numpy.ndarray of int
        The `n` draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> round(float(geometric(np.random.default_rng(1), 100_000, p=0.6).mean()), 1)  # p/(1 - p)
    1.5
    """
    require(0 <= p < 1, f"p must be at least 0 and below 1, not {p!r}")
    return np.floor(exponential(rng, n) / (-math.log(p) if p else math.inf)).astype(np.int64)


def geometric_by_counting(rng: Rng, n: int, p: float) -> Array:
    """Draw from the same distribution as `geometric`, by counting uniforms while they fall below `p`.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    p : float
        The probability of continuing, with `0 ≤ p < 1`.

    Returns
    -------
    numpy.ndarray of int
        The `n` draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> x = geometric_by_counting(np.random.default_rng(1), 100_000, p=0.6)
    >>> round(float(x.mean()), 1)  # p/(1 - p)
    1.5
    """
    require(0 <= p < 1, f"p must be at least 0 and below 1, not {p!r}")
    counts, going = np.zeros(n, dtype=np.int64), np.arange(n)
    while len(going := going[rng.random(len(going)) < p]):
        counts[going] += 1
    return counts


def weighted_claim(sampler: Draw, weights: Sequence[float], label: str = "") -> SamplerClaim:
    pmf = dict(enumerate(normalised(weights).tolist()))
    return SamplerClaim(sampler, pmf, label=label, what=f"an index from 0 with the weights {weights}")


@sound("sampler", "bernoulli")
def _bernoulli(p: float = 0.3) -> SamplerClaim:
    """1 if U falls below p."""
    return SamplerClaim(partial(bernoulli, p=p), f"bernoulli({p})")


@sound("sampler", "binomial", within={"trials": (0, 10**6)})
def _binomial(trials: int = 20, p: float = 0.3) -> SamplerClaim:
    """A sum of Bernoulli draws."""
    return SamplerClaim(partial(binomial, trials=trials, p=p), f"binom({trials}, {p})")


@sound("sampler", "discrete")
def _discrete(weights: Sequence[float] = WEIGHTS) -> list[SamplerClaim]:
    """A binary or linear search of the cumulative sums."""
    return [
        weighted_claim(partial(discrete, weights=weights, linear=search == "linear"), weights, search)
        for search in ("binary", "linear")
    ]


@sound("sampler", "alias")
def _alias(weights: Sequence[float] = WEIGHTS) -> SamplerClaim:
    """Walker's alias method."""
    return weighted_claim(partial(alias, weights=weights), weights)


@sound("sampler", "geometric", within={"p": (0, 0.99999)})
def _geometric(p: float = 0.7) -> Claims:
    """The whole part of ln U/ln p, or a count of uniforms below p."""
    target = f"geom(1 - {p}, loc=-1)"
    yield SamplerClaim(partial(geometric, p=p), target, label="inversion")
    yield SamplerClaim(partial(geometric_by_counting, p=p), target, label="counting")
