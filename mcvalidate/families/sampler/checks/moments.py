"""Are the mean, the variance and the next two moments right?"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mcvalidate.core.check import Check
from mcvalidate.core.digits import shown
from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.families.sampler.bin_counts import BinCounts
from mcvalidate.families.sampler.checks.shape import of_every_view, worded
from mcvalidate.families.sampler.grid import Grid
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import not_run
from mcvalidate.targets.distribution import Array

NAMES = ("mean", "variance", "third", "fourth")
_MORE_POINTS = 2048  # at most, at which the CDF is evaluated to find the target's own moments
_ENOUGH_BINS = 8  # for their standard error to be that of the draws
_SLOPES = 2.0 ** np.arange(-4, 2.1, 0.5)


@register("check/sampler", "sampler/moments")
class Moments(Check):
    """The first four moments about the target's mean, where they exist.

    Each draw counts as the middle of its cell, and the outermost are pulled in. The exact moment generating
    function of that bounded variable gives Chernoff's (1952) bound, which holds however skewed the
    distribution is. Catches a small shift or stretch sooner than KS. Blind to errors that keep them.
    """

    reads, trusts_target = Sample, True
    cause = "A slightly wrong constant, location or scale, or an approximation in place of the distribution."
    affects = "Averages over these draws converge to the wrong value."

    def evidence(self, sample: Sample) -> list[Evidence]:
        return worded(sample, of_every_view(sample, moments), explained_by="shape")


def moments(binned: BinCounts) -> list[Evidence]:
    grid, n = binned.grid, binned.n
    tail = np.minimum(grid.cdf, 1 - grid.cdf)
    breaks = np.union1d(grid.partition(256, n), np.flatnonzero((tail >= 1 / n) & (tail < 1 / 256))[::2])
    if binned.dist.labels is not None or not len(breaks):
        return [not_run(name, "needs a distribution of numbers that vary", n) for name in NAMES]
    masses, values = grid.cells(breaks)[0], _middles(grid, breaks, binned.dist.integer)
    index = _tail_index(grid) if math.isinf(binned.dist.high - binned.dist.low) else math.inf
    centre, counts = masses @ values, binned.counts(breaks)
    unit = np.abs(values - centre).max()
    own = _OwnMoments(binned, breaks, values)
    evidence = []
    for order, name in enumerate(NAMES, 1):
        if index < 1.02 * order or not 0 < unit < math.inf:
            evidence.append(not_run(name, "the target has no such moment", n))
            continue
        terms = ((values - centre) / unit) ** order
        expected, seen = masses @ terms, counts @ terms / n
        # A few far draws move the mean by many of the target's standard errors, but not of their own.
        variance = max(masses @ (terms - expected) ** 2, counts @ (terms - seen) ** 2 / n)
        shift, scale = centre if order == 1 else 0, unit**order
        if order == 1 and values[0] < 0 < values[-1] and abs(centre) < unit * math.sqrt(variance / n) / 100:
            shift = -scale * expected  # a mean of 0, but for the histogram's own error
        tolerance = scale * _slack(grid, breaks, terms if seen > expected else -terms)
        what = name if order <= 2 else f"{name} moment"
        quantity = f"the {what}" + " about the target's mean" * (order > 1)
        estimate, target = shift + scale * seen, shift + scale * expected
        row = Comparison(quantity, estimate, scale * math.sqrt(variance / n), target, tolerance=tolerance)
        row, detail = own.described(row, order)
        evidence.append(
            Evidence(
                label=name,
                log_p=_chernoff(grid, breaks, terms - expected, seen - expected, n),
                statistic=row.estimate,
                n=n,
                detail=detail,
                comparisons=[row] if order <= 2 else [],
            )
        )
    return evidence


class _OwnMoments:
    """Those of the target and of the draws themselves, to which a reader will compare the binned ones."""

    def __init__(self, binned: BinCounts, breaks: Array, values: Array) -> None:
        self._binned, dist, grid = binned, binned.dist, binned.grid
        edges, cdf = _subdivided(binned)
        masses, widths = np.diff(cdf), np.diff(edges) - dist.integer
        middles = edges[1:] - widths / 2
        self._mean = masses @ middles / masses.sum()
        self._masses, self._distances = masses, middles - self._mean
        self._sd = sd = np.sqrt(masses @ self._distances**2)
        # The midpoint rule's error, to second order, and the probability that is misplaced or off the grid.
        self._errors, self._lost = masses * widths**2 / 12 / sd**2, dist.error + cdf[0] + 1 - cdf[-1]
        beyond = min(dist.low, binned.extremes[0]), max(dist.high, binned.extremes[1])
        ends = [shown(values[at], sd, 3) for at in (0, -1) if abs(beyond[at] - values[at]) > sd / 10]
        how = f"clipped at {' and '.join(ends)}" if ends else "binned"
        self._coarse = f", with draws and target both {how}"
        single = np.diff(np.r_[0, grid.cdf, 1]) * np.r_[False, np.diff(grid.edges) == 1, False]
        self._is_by_value = dist.integer and np.maximum.reduceat(single, np.r_[0, breaks + 1]).sum() > 0.98
        self._is_fine = self._is_by_value or len(values) >= _ENOUGH_BINS
        squares = (distances := binned.kept - self._mean) ** 2
        sums = np.array([squares.sum(), squares @ distances, squares @ squares])
        self._of_draws = np.r_[binned.kept.mean(), sums / len(squares)]

    def _of_target(self, order: int, error: float) -> float:
        """To the digits that are certain. NaN if those do not reach the standard error."""
        sizes = (self._sd + np.abs(self._distances)) ** order
        doubt = order * self._errors @ sizes + self._lost * (4 * self._sd) ** order
        doubt = max(doubt, error / 1000, 1e-12 * self._sd**order)
        if not 0 < doubt < max(error / 10, 1e-9 * self._sd**order):
            return math.nan
        moment = self._mean if order == 1 else self._masses @ self._distances**order
        return round(float(moment), -math.ceil(math.log10(doubt))) + 0.0

    def described(self, row: Comparison, order: int) -> tuple[Comparison, str]:
        """Moved to the target's own moment, if the estimate is then the draws' own. Its z stays the same."""
        kept, n, error = self._binned.kept, self._binned.n, row.standard_error
        own, true, gap = self._of_draws[order - 1], self._of_target(order, error), row.estimate - row.target
        allowed = error * (0.5 + 4 * math.sqrt(n / len(kept) - 1)) + abs(gap) / 50 + 1e-9 * self._sd**order
        is_own = abs(true + gap - own) <= allowed and self._is_fine
        if (is_own and error > 1e-9 * abs(true)) or abs(true - row.target) < error / 10:
            row = replace(row, estimate=true + gap, target=true)
        is_exact = is_own and self._is_by_value and abs(true + gap - own) <= allowed / 5
        how = "" if is_exact else ", from a histogram" if is_own else self._coarse
        estimate = own if is_exact and len(kept) == n else row.estimate
        step = max(error, self._sd**order / n)
        detail = f"{row.quantity}{how}{',' * bool(how)} is {shown(estimate, step)}"
        detail += f", where {shown(row.target, step, 6)} is expected"
        if not is_own:
            target = f"the target has {shown(true, step, 6)} and " * bool(abs(true - row.target) > 0)
            draws = f"first {len(kept):,} draws" if len(kept) < n else "draws"
            detail += f"; as they are, {target}the {draws} have {shown(own, step, 6)}"
        return replace(row, quantity=row.quantity + how), detail


def _subdivided(binned: BinCounts) -> tuple[Array, Array]:
    """The grid's edges and CDF, with more points in the cells whose width matters most to a moment."""
    grid, edges = binned.grid, binned.grid.edges.astype(np.float64)
    weights = np.cbrt(np.diff(grid.cdf) * (np.diff(edges) - binned.dist.integer) ** 2)
    more = np.nan_to_num(min(2 * len(edges), _MORE_POINTS) * weights / weights.sum()).astype(np.intp)
    cells = np.repeat(np.arange(len(more)), more)
    fractions = (np.arange(len(cells)) - (np.cumsum(more) - more)[cells] + 1) / (more[cells] + 1)
    points = grid.edges[cells] + (fractions * np.diff(edges)[cells]).astype(grid.edges.dtype)
    levels = binned.dist.at(points).clip(grid.cdf[cells], grid.cdf[cells + 1])
    edges, first = np.unique(np.r_[edges, points], return_index=True)
    return edges, np.r_[grid.cdf, levels][first]


def _middles(grid: Grid, breaks: Array, integer: bool) -> Array:
    """The target's mean within each cell, as well as the whole grid gives it."""
    edges = grid.edges.astype(np.float64)
    fine = np.r_[edges[0], edges[:-1] / 2 + edges[1:] / 2 + integer / 2, edges[-1]]
    masses, starts = np.diff(np.r_[0, grid.cdf, 1]), np.r_[0, breaks + 1]
    inner = np.clip(fine, fine[max(breaks[0] - 1, 0)], fine[min(breaks[-1] + 2, len(edges))])
    totals = np.add.reduceat(masses, starts)
    return np.where(totals > 0, np.add.reduceat(masses * inner, starts) / totals, inner[starts])


def _tail_index(grid: Grid) -> float:
    """The power at which the heavier tail falls, far out. Moments of lower order exist."""
    edges = grid.edges.astype(np.float64)
    median = edges[grid.at_levels(0.5)]
    index = math.inf
    for tail, distance in ((grid.cdf[::-1], median - edges[::-1]), (1 - grid.cdf, edges - median)):
        far = np.flatnonzero((tail < 0.25) & (tail > 1e-13) & (distance > 0))
        inner = far[distance[far] <= distance[far].max(initial=0) / 2]
        if len(inner):
            near, last = inner[-1], far[-1]
            index = min(index, np.log(tail[near] / tail[last]) / np.log(distance[last] / distance[near]))
    return index


def _chernoff(grid: Grid, breaks: Array, terms: Array, excess: float, n: int) -> float:
    masses = grid.cells(breaks)[0]
    variance = masses @ terms**2
    if excess == 0 or variance < 1e-24:
        return 0.0
    best_if_normal = np.clip(excess / variance, -40, 40)
    slopes = best_if_normal * _SLOPES
    growth = np.expm1(np.outer(slopes, terms))
    slack = _slack(grid, breaks, growth)
    return nulls.best_of(float(n * np.min(np.log1p(growth @ masses + slack) - slopes * excess)), 2)


def _slack(grid: Grid, breaks: Array, terms: Array) -> Any:
    """Summing by parts gives the most that any CDF within the allowed range can add to the terms' mean."""
    steps, cdf = np.diff(terms), grid.cdf[breaks]
    return np.maximum(steps * (cdf - grid.least[breaks]), steps * (cdf - grid.most[breaks])).sum(axis=-1)
