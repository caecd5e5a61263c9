"""Random permutations, order statistics and hands of cards."""

from functools import partial

import numpy as np

from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.subjects.registration import Claims, sound
from mcvalidate.subjects.samplers import Array, Rng
from mcvalidate.subjects.samplers.inversion import exponential

__all__ = ["fisher_yates", "four_card_straight", "rank_shuffle", "sorted_uniforms"]

HANDS = 270_725  # of four cards from 52


def apply_swaps(partners: Array, size: int) -> Array:
    """Start each row as 0, ..., size - 1, then swap place i with `partners[row, i]`, for each i in turn."""
    orders = np.tile(np.arange(size, dtype=np.min_scalar_type(size)), (len(partners), 1))
    rows = np.arange(len(partners))
    for place, partner in enumerate(partners.T):
        orders[rows, partner], orders[:, place] = orders[:, place].copy(), orders[rows, partner]
    return orders


def fisher_yates(rng: Rng, n: int, size: int, dealt: int | None = None) -> Array:
    """Draw uniformly random permutations of `0, ..., size - 1`, by the Fisher-Yates shuffle.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    size : int
        The number of items.
    dealt : int, optional
        If given, only the first `dealt` items of each permutation are drawn.

    Returns
    -------
    numpy.ndarray of int
        The permutations, with a row for each.

    References
    ----------
    Durstenfeld (1964), "Algorithm 235: Random permutation".

    Examples
    --------
    >>> orders = fisher_yates(np.random.default_rng(1), 20_000, size=5)
    >>> round(float((orders == np.arange(5)).sum(axis=1).mean()), 1)  # one fixed point on average
    1.0
    """
    size = checked_integer("size", size, 1)
    dealt = size if dealt is None else checked_integer("dealt", dealt, 1, size)
    return apply_swaps(rng.integers(np.arange(dealt), size, (n, dealt)), size)[:, :dealt].astype(np.int64)


def ranks(values: Array) -> Array:
    """Each value's place in its row in ascending order, from 0."""
    return np.argsort(np.argsort(values, axis=-1), axis=-1)


def rank_shuffle(rng: Rng, n: int, size: int) -> Array:
    """Draw uniformly random permutations of `0, ..., size - 1`, as the ranks of uniform draws.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    size : int
        The number of items.

    Returns
    -------
    numpy.ndarray of int
        The permutations, with shape `(n, size)`.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> orders = rank_shuffle(np.random.default_rng(1), 20_000, size=5)
    >>> round(float((orders == np.arange(5)).sum(axis=1).mean()), 1)  # one fixed point on average
    1.0
    """
    return ranks(rng.random((n, checked_integer("size", size, 1))))


def sorted_uniforms(rng: Rng, n: int, size: int) -> Array:
    """Draw uniform samples in ascending order with no sorting, from partial sums of exponential draws.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n, size : int
        The number of samples, and the number of values in each.

    Returns
    -------
    numpy.ndarray
        The order statistics, with shape `(n, size)`.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> x = sorted_uniforms(np.random.default_rng(1), 10_000, size=4)
    >>> x.mean(axis=0).round(1).tolist()  # the k-th has the mean k/(size + 1)
    [0.2, 0.4, 0.6, 0.8]
    """
    sums = np.cumsum(exponential(rng, (n, checked_integer("size", size, 1) + 1)), axis=1)
    return sums[:, :-1] / sums[:, -1:]


def is_straight(hands: Array, ace_at_either_end: bool = False) -> Array:
    """Whether each row of cards, numbered 0 to 51, has consecutive ranks. The ace is rank 0."""
    values = hands % 13
    straight = np.all(np.diff(np.sort(values, axis=1), axis=1) == 1, axis=1)
    return straight | is_straight(hands + 12) if ace_at_either_end else straight


def four_card_straight(rng: Rng, n: int, ace_at_either_end: bool = False) -> Array:
    """Deal hands of four cards from 52, and say which have consecutive ranks, in any suits.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of hands.
    ace_at_either_end : bool, default False
        Whether the ace may be high as well as low. This raises the straights from 2,560 to 2,816 of the
        270,725 hands.

    Returns
    -------
    numpy.ndarray of int
        For each hand, 1 if it is a straight and otherwise 0.

    References
    ----------
    Durstenfeld (1964), "Algorithm 235: Random permutation", for the shuffle.

    Examples
    --------
    >>> straights = four_card_straight(np.random.default_rng(1), 100_000)
    >>> bool(abs(straights.mean() - 2560 / 270_725) < 0.0015)
    True
    """
    return is_straight(fisher_yates(rng, n, 52, 4), ace_at_either_end).astype(np.int64)


@sound("sampler", "fisher-yates", within={"size": (2, 10**4)})
def _fisher_yates(size: int | None = None) -> list[SamplerClaim]:
    """Swap each item with one at or after it, by default for 5 items and for 52."""
    sizes = (5, 52) if size is None else (size,)
    return [
        SamplerClaim(partial(fisher_yates, size=k), f"permutations({k})", label=f"size={k}") for k in sizes
    ]


@sound("sampler", "rank-shuffle", within={"size": (2, 10**4)})
def _rank_shuffle(size: int = 6) -> SamplerClaim:
    """The ranks of uniform draws."""
    return SamplerClaim(partial(rank_shuffle, size=size), f"permutations({size})")


@sound("sampler", "sorted-uniforms", within={"size": (1, 10**4)})
def _sorted_uniforms(size: int = 5) -> Claims:
    """Partial sums of exponentials, over their total: the k-th is beta and the gaps are Dirichlet."""

    def kth(rng: Rng, n: int, k: int) -> Array:
        return sorted_uniforms(rng, n, size)[:, k - 1]

    def gaps(rng: Rng, n: int) -> Array:
        return np.diff(sorted_uniforms(rng, n, size), prepend=0, append=1)

    for k in sorted({1, (size + 1) // 2, size}):
        target, what = f"beta({k}, {size + 1 - k})", f"order statistic {k} of {size} uniforms"
        yield SamplerClaim(partial(kth, k=k), target, n=500_000, label=f"k={k}", what=what)
    what = f"the gaps that {size} sorted uniforms leave in [0, 1]"
    yield SamplerClaim(gaps, f"dirichlet({[1] * (size + 1)})", label="gaps", what=what)


@sound("sampler", "four-card-straight")
def _four_card_straight() -> list[SamplerClaim]:
    """Whether four cards from 52 have consecutive ranks."""
    return [
        SamplerClaim(
            partial(four_card_straight, ace_at_either_end=either),
            f"bernoulli({straights}/{HANDS})",
            n=1_000_000,
            label=label,
            what="the indicator of a straight in 4 cards from 52",
        )
        for label, either, straights in (("ace low", False, 2560), ("ace at either end", True, 2816))
    ]
