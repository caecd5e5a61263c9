"""Distributions of integer vectors: multinomial counts and permutations."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.errors import ImpossibleOutput, InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.targets.distribution import Array, Distribution, Precision
from mcvalidate.targets.model import Target, View
from mcvalidate.targets.possible_values import as_numbers, expect_shape, refuse
from mcvalidate.targets.scipy_distributions import discrete_uniform
from mcvalidate.targets.tables import table_distribution
from mcvalidate.targets.vectors import UNIFORM, left_out, spread, unviewed

_CHAINED = 8  # the counts whose distribution given the earlier ones is tested
_DIGITS = 16  # the digits of a permutation's Lehmer code that are tested
_RANKED = 8  # up to this many items, every order is counted by itself


def integer_rows(block: Array, dimension: int) -> Array:
    x = as_numbers(expect_shape(block, (dimension,)))
    if x.dtype.kind == "f":
        refuse(~np.isfinite(x) | (x != np.floor(x)), x, "non-integer", "are not integers")
    return x.astype(np.int64, copy=False)


def _binomial_cdf(k: Array, trials: Any, p: Any) -> Array:
    inside = special.betaincc(np.maximum(k, 0) + 1.0, np.maximum(trials - k, 1).astype(np.float64), p)
    return np.where(k < 0, 0.0, np.where(k >= trials, 1.0, inside))


def multinomial_target(trials: int, p: Array) -> Target:
    """Given the earlier counts each is binomial, so its randomised CDF is uniform and independent of them."""
    if p.ndim != 1 or not (np.all(p >= 0) and abs(p.sum() - 1) < 1e-6 and trials >= 0):
        raise InputError("the target is not a distribution: a multinomial's probabilities must sum to 1")
    dimension, viewed, rest = len(p), spread(len(p)), np.cumsum(p[::-1])[::-1]
    chained = [index for index in spread(max(dimension - 1, 1), _CHAINED) if p[index] > 0]

    def binomial(share: float) -> Distribution:
        return Distribution(
            cdf=lambda k: _binomial_cdf(k, trials, min(share, 1.0)), low=0, high=trials, integer=True
        )

    def count(index: int) -> View:
        return View(f"count {index}", binomial(p[index]))

    views = list(map(count, viewed))
    views.append(View("the sum of every other count", binomial(p[::2].sum()), 0))
    views += [
        View(f"count {index}, given the earlier ones", UNIFORM, 1e4, independent=True) for index in chained
    ]

    def project(block: Array, _: Precision, rng: np.random.Generator) -> list[Array]:
        x = integer_rows(block, dimension)
        off = (x < 0).any(axis=1) | (x.sum(axis=1) != trials) | x[:, p == 0].any(axis=1)
        refuse(off, x, "support", f"lie outside the support, the possible counts that sum to {trials}")
        left, levels = trials - np.cumsum(x, axis=1) + x, []
        for index in chained:
            k, remaining, share = x[:, index], left[:, index], min(p[index] / rest[index], 1.0)
            # Few pairs of a count and its trials occur, and the CDF is costly.
            keys = remaining * (trials + 1) + k if trials < 2**31 else np.arange(len(k))
            first, inverse = np.unique(keys, return_index=True, return_inverse=True)[1:]
            below, upto = (_binomial_cdf(k[first] - lag, remaining[first], share)[inverse] for lag in (1, 0))
            levels.append(below + rng.random(len(k)) * (upto - below))
        return [*x.T[viewed], x[:, ::2].sum(axis=1), *levels]

    rows, cdf = partial(integer_rows, dimension=dimension), partial(_binomial_cdf, trials=trials, p=p)
    description = f"a multinomial distribution of {trials:,} trials in {dimension} classes"
    return Target(description, views, project, unviewed=unviewed(left_out(dimension), rows, cdf, count))


def permutations(size: Any) -> Target:
    """Every order of so many distinct items, such as numbers or letters, is equally likely."""
    size = checked_integer("the number of items", size, 2, 10**4)
    viewed, digits = spread(size), spread(size - 1, _DIGITS)
    cycles, rises, item = _cycles_pmf(size), _rises_pmf(size), discrete_uniform(0, size - 1)
    tables = {
        "the number of fixed points": _fixed_points_pmf(size),
        "the number of cycles": cycles,
        "the parity": np.array([0.5, 0.5]),
        "the number of rises": rises,
        "the number of rises of the inverse": rises,
    }
    # The Lehmer code: how many later items are smaller.
    views = [
        View(f"the rank of item {i} among the later ones", discrete_uniform(0, size - 1 - i), 0, True)
        for i in digits
    ]

    def in_place(index: int) -> View:
        return View(f"the item in place {index}", item, 0)

    views += map(in_place, viewed)
    views += [
        View(name, table_distribution(np.arange(len(pmf)), pmf, error=1e-13), 0)
        for name, pmf in tables.items()
    ]
    views.append(View("the step between neighbours, modulo the size", discrete_uniform(1, size - 1), 0))
    if size <= _RANKED:
        views.append(View("the order's index", discrete_uniform(0, math.factorial(size) - 1), 0))

    items: Array | None = None  # those of the very first draw, which every later block must have too

    def project(block: Array, _: Precision, rng: np.random.Generator) -> list[Array]:
        nonlocal items
        rows = _item_rows(block, size)
        if items is None:
            items = np.sort(rows[0])
        x, places = _as_orders(rows, items), np.arange(size)
        lehmer = [(x[:, i + 1 :] < x[:, i : i + 1]).sum(axis=1) for i in digits]
        count, each, place = _count_cycles(x), np.arange(len(x)), rng.integers(size - 1, size=len(x))
        ascents = [(np.diff(order, axis=1) > 0).sum(axis=1) for order in (x, np.argsort(x, axis=1))]
        values = [*lehmer, *x.T[viewed], (x == places).sum(axis=1), count, count % 2, *ascents]
        values.append((x[each, place + 1] - x[each, place]) % size)
        if size <= _RANKED:
            values.append(np.array([math.factorial(size - 1 - i) for i in digits]) @ np.array(lehmer))
        return values

    def ranks(block: Array) -> Array:
        rows = _item_rows(block, size)
        return _ranks(rows, np.sort(rows[0]))

    def draw(rng: np.random.Generator, n: int) -> Array:
        return rng.permuted(np.tile(np.arange(size), (n, 1)), axis=1)

    description = f"the uniform distribution on the orders of {size} items"
    return Target(
        description,
        views,
        project,
        draw=draw,
        inferred=lambda draws: _other_items(draws, size),
        unviewed=unviewed(left_out(size), ranks, item.at, in_place),
        dimensions=len(digits),
    )


def _item_rows(block: Array, size: int) -> Array:
    if block.dtype.kind == "U" and block.ndim == 1 and all(len(word) == size for word in block):
        block = np.array(list(map(list, block)))
    rows = expect_shape(block, (size,))
    return rows.astype(str) if rows.dtype.kind == "O" else rows


def _listed(items: Array) -> str:
    names = [f"{item!r:.20}" for item in items.tolist()]
    return ", ".join(names if len(names) <= _RANKED else [*names[:3], "...", *names[-2:]])


def _other_items(draws: Array, size: int) -> str:
    """The items of the first draw, unless they count from 0. An off-by-one would look the same."""
    try:
        items = np.sort(_item_rows(draws[:1], size)[0])
    except ImpossibleOutput:  # projecting them says what is wrong
        return ""
    if items.tolist() == list(range(size)):
        return ""
    return f", taken from the first draw to be {_listed(items)} and not 0 to {size - 1}"


def _as_orders(rows: Array, items: Array) -> Array:
    """Each item as its rank among `items`, which are sorted."""
    size, ordered = len(items), np.sort(rows, axis=1)
    off = (ordered != items).any(axis=1) | (ordered[:, 1:] == ordered[:, :-1]).any(axis=1)
    orders = f"the orders of {size} distinct items, which are {_listed(items)} in the first draw"
    refuse(off, rows, "support", f"lie outside the support, {orders}")
    return _ranks(rows, items)


def _ranks(rows: Array, items: Array) -> Array:
    if rows.dtype.kind == items.dtype.kind == "i" and int(items[-1]) - int(items[0]) == len(items) - 1:
        return rows.astype(np.int64, copy=False) - items[0]
    return np.searchsorted(items, rows)


def _count_cycles(x: Array) -> Array:
    """Pointer doubling finds each cycle's smallest member."""
    smallest = places = np.arange(x.size)
    successor = (x + places[:: x.shape[1], None]).ravel()
    for _ in range((x.shape[1] - 1).bit_length()):
        smallest, successor = np.minimum(smallest, smallest[successor]), successor[successor]
    return (smallest == places).reshape(x.shape).sum(axis=1)


def _fixed_points_pmf(size: int) -> Array:
    inverse_factorials = np.exp(-special.gammaln(np.arange(size + 1) + 1))
    deranged = np.cumsum(inverse_factorials * (-1.0) ** np.arange(size + 1))
    return inverse_factorials * deranged[::-1]


def _cycles_pmf(size: int) -> Array:
    pmf = np.ones(1)
    for item in range(1, size + 1):
        pmf = np.convolve(pmf, [1 - 1 / item, 1 / item])[:200]
    return pmf


def _rises_pmf(size: int) -> Array:
    """The Eulerian numbers, as probabilities."""
    pmf = np.ones(1)
    for items in range(2, size + 1):
        rises = np.arange(items)
        pmf = ((rises + 1) * np.r_[pmf, 0] + (items - rises) * np.r_[0, pmf]) / items
    return pmf
