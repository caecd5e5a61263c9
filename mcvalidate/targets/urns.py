"""Draws from urns: subsets, counts with and without replacement, contingency tables and Pólya's counts."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.errors import InputError
from mcvalidate.core.verdict import checked_integer
from mcvalidate.targets.distribution import Array, Distribution, Function, Precision
from mcvalidate.targets.model import Game, Target, View
from mcvalidate.targets.possible_values import impossible, refuse
from mcvalidate.targets.scipy_distributions import discrete_uniform
from mcvalidate.targets.tables import tabulated
from mcvalidate.targets.vectors import UNIFORM, Coordinates, flattened, place_name, spread

Table = tuple[int, Array]  # the least value, and the probabilities from it on
_LONGEST_TABLE = 2**22
_CHAINED = 8  # the counts whose distribution given the earlier ones is tested
_CHAINED_COUNTS, _CHAINED_TABLES = 2000, 200  # the largest totals at which that is cheap
_CAUSE = "A wrong probability of keeping an item, an index from the wrong range, or a biased draw again."
_AVOIDED = (
    "A draw that is rejected for being like the last, or a pool that is not filled again between draws."
)
_MEMBERS = 32  # the items whose membership of a subset is counted
_RANKED = 2**22  # up to so many subsets, each is counted by itself


def _integer_rows(block: Array, shape: tuple[int, ...]) -> Array:
    x = flattened(block, shape)
    if x.dtype.kind == "f":
        refuse(~np.isfinite(x) | (x != np.floor(x)), x, "non-integer", "are not integers")
    return x.astype(np.int64, copy=False)


def _from_ratios(low: int, high: int, ratio: Callable[[Array], Array]) -> Table:
    """`ratio(k)` is P(k + 1) / P(k), which stays accurate where logarithms of factorials would cancel."""
    if high - low > _LONGEST_TABLE:
        raise InputError(
            f"the target's counts take more than {_LONGEST_TABLE:,} values, too many to tabulate"
        )
    steps = np.log(ratio(np.arange(low, high, dtype=np.float64)))
    logs = np.r_[0, np.cumsum(steps, dtype=np.longdouble)]
    masses = np.exp((logs - logs.max()).astype(np.float64))
    return low, masses / masses.sum()


def hypergeometric(total: int, good: int, drawn: int) -> Table:
    bad = total - good
    return _from_ratios(
        max(0, drawn - bad),
        min(good, drawn),
        lambda k: (good - k) * (drawn - k) / ((k + 1) * (bad - drawn + k + 1)),
    )


def beta_binomial(trials: int, a: float, b: float) -> Table:
    return _from_ratios(0, trials, lambda k: (trials - k) * (k + a) / ((k + 1) * (trials - k - 1 + b)))


def _tabulated(table: Table) -> Distribution:
    return tabulated(table[1], low=table[0], error=1e-12)


class _Levels:
    """The randomised CDF of counts that each have their own parameters. It is uniform, whatever those are."""

    def __init__(self, table: Callable[..., Table]) -> None:
        @lru_cache(2**14)
        def sums(*parameters: int) -> Table:
            low, masses = table(*parameters)
            return low, np.r_[0, np.cumsum(masses)]

        self._sums = sums

    def __call__(self, counts: Array, rng: np.random.Generator, *parameters: Array) -> Array:
        keys = np.ravel_multi_index(parameters, [int(column.max()) + 1 for column in parameters])
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        tables = [self._sums(*row) for row in np.transpose(parameters)[first].tolist()]
        lengths = np.array([len(sums) for _, sums in tables])
        starts = np.cumsum(lengths) - lengths - [low for low, _ in tables]
        levels, places = np.concatenate([sums for _, sums in tables]), starts[which] + counts
        return levels[places] + rng.random(len(counts)) * (levels[places + 1] - levels[places])


def _given_earlier(name: str) -> View:
    return View(f"{name}, given the earlier ones", UNIFORM, 1e4, independent=True)


def _counts_target(
    description: str,
    trials: int,
    most: Array,
    of_classes: Callable[[Any], Distribution],
    levels: Mapping[int, Callable[[Array, np.random.Generator, Array], Array]],
    cdf: Function | None = None,
) -> Target:
    """Counts of at `most` so many in each class. `of_classes` gives the distribution of a sum of some.

    `levels` has, for some classes, the randomised CDF of the count given the trials that the earlier classes
    leave. That is uniform, and independent of the earlier counts.
    """
    views = [View("the sum of every other count", of_classes(np.arange(0, len(most), 2)), 0)]
    views += [_given_earlier(f"count {index}") for index in levels]

    def derive(x: Array, _: Precision, rng: np.random.Generator) -> list[Array]:
        off = ((x < 0) | (x > most)).any(axis=1) | (x.sum(axis=1) != trials)
        refuse(off, x, "support", f"lie outside the support, the possible counts that sum to {trials}")
        left = trials - np.cumsum(x, axis=1) + x
        return [x[:, ::2].sum(axis=1), *(level(x[:, at], rng, left[:, at]) for at, level in levels.items())]

    counts = Coordinates(
        most.shape, lambda at: View(f"count {at}", of_classes([at])), cdf, read=_integer_rows
    )
    return counts.target(description, views, derive)


def _binomial_cdf(k: Array, trials: Any, p: Any) -> Array:
    inside = special.betaincc(np.maximum(k, 0) + 1.0, np.maximum(trials - k, 1).astype(np.float64), p)
    return np.where(k < 0, 0.0, np.where(k >= trials, 1.0, inside))


def multinomial(p: Array, trials: int) -> Target:
    if p.ndim != 1 or not (np.all(p >= 0) and abs(p.sum() - 1) < 1e-6 and trials >= 0):
        raise InputError("the target is not a distribution: a multinomial's probabilities must sum to 1")

    def of_classes(chosen: Any) -> Distribution:
        cdf = partial(_binomial_cdf, trials=trials, p=min(p[chosen].sum(), 1.0))
        return Distribution(cdf=cdf, low=0, high=trials, integer=True)

    def level(chance: float, k: Array, rng: np.random.Generator, left: Array) -> Array:
        # Few pairs of a count and its trials occur, and the CDF is costly.
        keys = left * (trials + 1) + k if trials < 2**31 else np.arange(len(k))
        first, inverse = np.unique(keys, return_index=True, return_inverse=True)[1:]
        below, upto = (_binomial_cdf(k[first] - lag, left[first], chance)[inverse] for lag in (1, 0))
        return below + rng.random(len(k)) * (upto - below)

    chained, rest = spread(max(len(p) - 1, 1), _CHAINED), np.cumsum(p[::-1])[::-1]
    levels = {at: partial(level, min(p[at] / rest[at], 1.0)) for at in chained if p[at] > 0}
    description = f"a multinomial distribution of {trials:,} trials in {len(p)} classes"
    cdf = partial(_binomial_cdf, trials=trials, p=p)
    return _counts_target(description, trials, trials * (p > 0), of_classes, levels, cdf)


def _by_tables(
    description: str, trials: int, weights: Array, most: Array, table: Callable[..., Table]
) -> Target:
    """`table(trials, own, others)` is the distribution of a count, from the weights of the classes."""

    def of_classes(chosen: Any) -> Distribution:
        return _tabulated(table(trials, weights[chosen].sum(), np.delete(weights, chosen).sum()))

    def level(at: int) -> _Levels:
        return _Levels(lambda left: table(left, weights[at], weights[at + 1 :].sum()))

    chained = spread(len(weights) - 1, _CHAINED).tolist() if trials <= _CHAINED_COUNTS else []
    return _counts_target(description, trials, most, of_classes, {at: level(at) for at in chained})


def without_replacement(colours: Array, drawn: int) -> Target:
    if colours.min() < 0 or not 0 <= drawn <= colours.sum():
        raise InputError(f"the target is not a distribution: {drawn} cannot be drawn from {colours.tolist()}")

    def table(trials: int, own: int, others: int) -> Table:
        return hypergeometric(int(own + others), int(own), trials)

    description = f"a hypergeometric distribution of {drawn:,} items in {len(colours)} classes"
    return _by_tables(description, drawn, colours, colours, table)


def dirichlet_multinomial(alpha: Array, trials: int) -> Target:
    if len(alpha) < 2:
        raise InputError("a Dirichlet-multinomial target needs at least two classes")
    description = f"a Dirichlet-multinomial distribution of {trials:,} trials in {len(alpha)} classes"
    return _by_tables(description, trials, alpha, np.full(len(alpha), trials), beta_binomial)


def contingency_table(rows: Array, columns: Array) -> Target:
    """Independent rows and columns, given the margins."""
    shape, total, level = (len(rows), len(columns)), int(rows.sum()), _Levels(hypergeometric)
    free = [(i, j) for i in range(shape[0] - 1) for j in range(shape[1] - 1)]
    chained = [free[at] for at in spread(len(free), _CHAINED)] if total <= _CHAINED_TABLES else []

    def block_sum(row_sum: Any, column_sum: Any) -> Distribution:
        return _tabulated(hypergeometric(total, int(row_sum), int(column_sum)))

    def entry(at: int) -> View:
        return View(place_name(at, shape), block_sum(rows[at // shape[1]], columns[at % shape[1]]))

    alternate = block_sum(rows[::2].sum(), columns[::2].sum())
    views = [View("the sum over every other row and column", alternate, 0)]
    views += [_given_earlier(f"entry {cell}") for cell in chained]

    def derive(flat: Array, _: Precision, rng: np.random.Generator) -> list[Array]:
        x = flat.reshape(-1, *shape)
        off = np.c_[flat < 0, x.sum(axis=2) != rows, x.sum(axis=1) != columns]
        refuse(off, x, "support", "lie outside the support, the tables with these margins")
        values = [x[:, ::2, ::2].sum(axis=(1, 2))]
        for i, j in chained:
            rest = x[:, i:, j:]
            margins = rest.sum(axis=(1, 2)), rest[:, :, 0].sum(axis=1), rest[:, 0].sum(axis=1)
            values.append(level(x[:, i, j], rng, *margins))
        return values

    description = f"random {shape[0]} × {shape[1]} tables with given margins"
    return Coordinates(shape, entry, read=_integer_rows).target(description, views, derive)


def subsets(items: Any, size: Any, start: Any = 0) -> Target:
    """Every set of `size` among `items` successive integers is equally likely. Their order is not tested."""
    items = checked_integer("the number of items", items, 2, 2**53)
    size = checked_integer("the size of a subset", size, 1, min(items - 1, 10**4))
    start = checked_integer("the first item", start, -(2**53), 2**53)
    members, half, ranked = spread(items, _MEMBERS), items // 2, math.comb(items, size) <= _RANKED

    def gap_cdf(gap: Array) -> Array:
        return -np.expm1(np.log1p(-(gap[:, None] + 1.0) / (items - np.arange(size))).sum(axis=1))

    def count_among(good: int) -> Distribution:
        return _tabulated(hypergeometric(items, good, size))

    gap = Distribution(cdf=gap_cdf, low=0, high=items - size, integer=True, error=1e-13)
    gaps = ("below the least member", "above the greatest member", "above a member chosen at random")
    views = [View("a member chosen at random", discrete_uniform(start, start + items - 1))]
    views += [View(f"the number of items skipped {where}", gap, 0) for where in gaps]
    views.append(View("the number of runs of successive members", count_among(items - size + 1), 0))
    views.append(View("the number of members in the lower half", count_among(half), 0))
    views.append(View("the number of members at odd places", count_among(half), 0))
    views += [View(f"whether {start + item} is a member", count_among(1), 0) for item in members]
    if ranked:
        views.append(View("the subset's index", discrete_uniform(0, math.comb(items, size) - 1), 0))

    def project(block: Array, _: Precision, rng: np.random.Generator) -> list[Array]:
        given = _integer_rows(_as_rows(block, size), (size,))
        x, rows = np.sort(given, axis=1) - start, np.arange(len(given))
        span = f"{start} to {start + items - 1} (a third argument of subsets gives another first item)"
        refuse((x < 0) | (x >= items), given, "support", f"have a member outside {span}")
        skipped = np.diff(x, axis=1, prepend=-1, append=items) - 1
        refuse(skipped < 0, given, "support", "have a member twice, as if drawn with replacement")
        chosen = rng.integers(size, size=len(x))
        values = [x[rows, chosen] + start, skipped[:, 0], skipped[:, -1], skipped[rows, chosen + 1]]
        values += [1 + (skipped[:, 1:-1] > 0).sum(axis=1), (x < half).sum(axis=1), (x % 2).sum(axis=1)]
        values += [(x == item).sum(axis=1) for item in members]
        return [*values, _index(x)] if ranked else values

    def draw(rng: np.random.Generator, n: int) -> Array:
        return start + np.array([rng.choice(items, size, replace=False) for _ in range(n)])

    def members_of(block: Array) -> Array:
        return np.sort(_integer_rows(_as_rows(block, size), (size,)), axis=1) - start

    def steps(draws: Array) -> tuple[Array, Target]:
        x = members_of(draws)
        both = np.sort(np.hstack([x[:-1], x[1:]]), axis=1)
        shared = View("the number of members that two draws share", count_among(size), 0)
        target = Target("", [shared], lambda block, precision, rng: [block], cause=_AVOIDED)
        return (both[:, 1:] == both[:, :-1]).sum(axis=1), target

    game = Game(math.comb(items, size), members_of, "subset", range(start, start + items), steps)
    description = f"the uniform distribution on the sets of {size} of {items:,} items"
    return Target(description, views, project, draw=draw, cause=_CAUSE, game=lambda: game)


def _as_rows(block: Array, size: int) -> Array:
    first = block[0] if block.ndim == 2 or isinstance(block[0], set | frozenset | list | tuple) else ()
    if len(first) == size and all(isinstance(own, str) or not hasattr(own, "__float__") for own in first):
        raise InputError("subsets is a target for integers: return each member's place in the list of items")
    if block.dtype.kind != "O" or not isinstance(block[0], set | frozenset | list | tuple):
        return block
    for members in block:
        if not hasattr(members, "__len__") or len(members) != size:
            raise impossible("shape", f"the draw {members!r:.80} does not have {size} members")
    return np.array([list(members) for members in block])


def _index(ordered: Array) -> Array:
    """The place in the combinatorial number system: the sum of C(x[j], j + 1)."""
    skipped = ordered - np.arange(ordered.shape[1])
    binomials, index = np.arange(skipped.max() + 1), np.zeros(len(ordered), dtype=np.int64)
    for column in skipped.T:
        index += binomials[column]
        binomials = np.cumsum(binomials)  # Pascal's rule
    return index
