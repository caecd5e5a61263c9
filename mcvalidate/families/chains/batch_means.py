"""The error of an average along chains, from the means of batches of every length.

One length of batch is blind to correlation that lasts longer. So the variance is estimated at each length,
from batches of single chains and from batches of all the chains together, which need not be independent.
The shortest batches that no longer ones contradict give the degrees of freedom, and the longer ones may
still raise the estimate.

A run seldom holds the longest stays in a tail. The autocorrelation time that it shows there is too short
exactly when it has visited that tail too little, which is when a test would fail. So each tail is given the
longest of three: its own, the trend of the tails inside it, and the time that a random walk with the run's
own jumps would spend there.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mcvalidate.core.arguments import Array

ENOUGH_DF = 24  # degrees of freedom, below which an error is not taken as known
_TIMES_PER_BATCH = 5  # autocorrelation times; for geometric decay such batches understate a variance by 10%
_CAUTION = 1.25  # multiplies every variance
_MOST_GROWTH = 2
_ALONE = 1.5  # and this that of a single chain
_CONTRADICTS, _SUGGESTS, _RAISES = 3.3, 2.0, 1.0  # standard deviations of an estimate from longer batches
_MOST_BATCHES, _MOST_IN_ALL = 512, 2**14
_CENTRAL = 0.2  # an edge with as much on each side is in no tail
_GROWTH = 1.5  # of the time towards a tail: any less may be noise
_STEEPEST = 2  # a random walk on a Cauchy tail takes 4 times as long where the tail holds half as much
_CARRIED = 3  # edges
_DIFFUSION = 8  # twice what an exponential tail gives, since a heavier one gives more
_FARTHEST, _FEWEST_JUMPS = 0.005, 20  # the draws whose jumps are measured


@dataclass(frozen=True)
class Batches:
    """Of several functions of the draws, along the last axis."""

    means: Array  # [chain, batch, function]
    totals: Array  # [chain, function]: the means over whole chains
    squares: Array  # likewise, of the squares
    steps: int

    def apart(self) -> "Batches":
        """As one chain, with a function for each chain and function."""
        means = self.means.swapaxes(0, 1).reshape(1, self.means.shape[1], -1)
        return Batches(means, self.totals.reshape(1, -1), self.squares.reshape(1, -1), self.steps)


@dataclass(frozen=True)
class Averages:
    """An entry for each function. The variance of a mean is `variance * time / n`."""

    mean: Array
    variance: Array
    time: Array  # the integrated autocorrelation time, taken on the high side
    df: Array  # the degrees of freedom of that
    n: float  # infinite for a known distribution
    caution: float = 1.0  # the factor of `time` that is there only to prevent false alarms


def batched(functions: Iterable[Array]) -> Batches:
    """Each function's values are an array of [chain, step]."""
    means, totals, squares = [], [], []
    for values in functions:
        chains, steps = values.shape
        most = max(min(_MOST_BATCHES, steps // 2, _MOST_IN_ALL // chains), 2)
        edges = np.linspace(0, steps, 2 ** (most.bit_length() - 1) + 1).round().astype(int)
        sums = np.add.reduceat(values, edges[:-1], axis=1, dtype=np.float64)
        means.append(sums / np.diff(edges))
        totals.append(sums.sum(axis=1) / steps)
        squares.append(totals[-1] if values.dtype == bool else np.square(values).mean(axis=1))
    return Batches(np.stack(means, axis=-1), np.stack(totals, axis=-1), np.stack(squares, axis=-1), steps)


def averaged(batches: Batches, *, has_company: bool = False) -> Averages:
    """`has_company` says that a single chain is compared with others of its run."""
    mean, square = batches.totals.mean(axis=0), batches.squares.mean(axis=0)
    variance = np.maximum(square - mean**2, 0)
    varies = variance > 1e-12 * square
    lengths, df, long_run = _at_every_length(batches)
    times = np.where(varies, long_run / np.where(varies, variance, 1), 0)  # [length, function]

    is_longer = (lengths >= lengths[:, None])[:, :, None]  # [this length, another, function]
    least = np.where(is_longer, times / _upper(df, _CONTRADICTS)[:, None], 0).max(axis=1)
    if len(batches.means) == 1:  # its two halves may contradict, but are too few to estimate from
        is_longer = is_longer & (df > 1)[:, None]
    likely = np.where(is_longer, times / _upper(df, _RAISES)[:, None], 0).max(axis=1)
    floored = np.maximum(times, 1)
    usable = (lengths[:, None] >= _TIMES_PER_BATCH * times) & (least <= floored)
    usable_df = np.where(usable, df[:, None], 0)
    best, columns = usable_df.argmax(axis=0), np.arange(len(mean))
    time = np.where(usable.any(axis=0), np.maximum(floored, likely)[best, columns], floored.max(axis=0))
    caution = _CAUTION
    if len(batches.means) == 1 and not has_company:
        # One chain cannot show what lasts longer than it does, so any growth with the length is carried on.
        grown = np.where(is_longer, times / _upper(df, _SUGGESTS)[:, None], 0).max(axis=1) / floored
        time, caution = time * np.clip(grown[best, columns] ** 2, 1, _MOST_GROWTH), caution * _ALONE
    n = len(batches.means) * batches.steps
    return Averages(mean, variance, caution * time, usable_df[best, columns], n, caution)


def _at_every_length(batches: Batches) -> tuple[Array, Array, Array]:
    """The lengths, the degrees of freedom, and the estimates of n times the variance of the mean."""
    means, rows = batches.means, []
    while True:
        chains, count, functions = means.shape
        length = batches.steps / count
        if chains * count > 1:
            rows.append(
                (length, chains * count - 1, length * means.reshape(-1, functions).var(axis=0, ddof=1))
            )
        if count == 1:
            lengths, df, variances = map(np.array, zip(*rows, strict=True))
            return lengths, df, variances
        if chains > 1:
            rows.append((length, count - 1, length * chains * means.mean(axis=0).var(axis=0, ddof=1)))
        means = (means[:, ::2] + means[:, 1::2]) / 2


def _upper(df: Array, deviations: float) -> Array:
    """The upper quantile of χ²/df at a normal score of `deviations` (Wilson and Hilferty, 1931)."""
    variance = 2 / (9 * df)
    return (1 - variance + deviations * np.sqrt(variance)) ** 3


def with_slow_tails(found: Averages, draws: Array, edges: Array, levels: Array, clipped: float) -> Array:
    """Autocorrelation times raised for slow tails: at each edge, then of the `clipped` moments."""
    if not len(edges):
        return found.time
    own, masses = found.time[: len(edges)], np.minimum(levels, 1 - levels)
    central = own[masses >= min(_CENTRAL, masses.max())].max()
    trends = _trends(own, central, levels, found.mean[: len(edges)])
    at_edges = np.where(masses < _CENTRAL, np.maximum(trends, _random_walk(draws, edges, levels)), own)
    within = at_edges[masses > clipped / 1.5].max(initial=0)
    return np.r_[at_edges, np.maximum(found.time[len(edges) :], within if within > _GROWTH * central else 0)]


def _trends(times: Array, central: float, levels: Array, proportions: Array) -> Array:
    """Each edge's time, extrapolated outwards until several tails beyond it were visited often enough."""
    masses, is_lower = np.minimum(levels, 1 - levels), levels < 0.5
    depths = np.log(0.5 / np.minimum(masses, 0.25))
    powers = np.clip(2 * np.log(times / (_GROWTH * central)) / depths, 0, _STEEPEST)
    is_visited = np.where(is_lower, proportions, 1 - proportions) >= masses / 2
    is_outside = (masses[:, None] <= masses) & (is_lower[:, None] == is_lower)  # [outer, inner]
    is_outside[:, masses.argmax()] = True
    visited = (is_outside & is_visited).sum(axis=1)  # on the way to each edge
    is_carried = is_outside & (visited[:, None] - visited < _CARRIED)
    return np.where(is_carried, times * (masses / masses[:, None]) ** powers, 0).max(axis=1)


def _random_walk(draws: Array, edges: Array, levels: Array) -> Array:
    """The square of the distance over which a tail thins by a factor e, over that of a jump from far out."""
    draws, edges = draws.astype(np.float64), edges.astype(np.float64)
    starts, jumps = draws[:, :-1].ravel(), np.diff(draws, axis=1).ravel()
    count = min(max(int(_FARTHEST * len(starts)), _FEWEST_JUMPS), len(starts) // 2)
    order = np.argpartition(starts, [count, len(starts) - count])
    masses, times = np.minimum(levels, 1 - levels), np.zeros(len(edges))
    lower, upper = np.flatnonzero(levels < 0.5)[::-1], np.flatnonzero(levels > 0.5)
    for outwards, farthest in (lower, order[:count]), (upper, order[-count:]):
        if len(outwards) > 1:
            lengths = np.diff(edges[outwards]) / np.diff(np.log(masses[outwards]))
            stays = _DIFFUSION * np.r_[lengths, lengths[-1]] ** 2 / np.square(jumps[farthest]).mean()
            times[outwards] = np.fmin(stays, draws.size)
    return times
