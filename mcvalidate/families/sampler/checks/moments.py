"""Are the mean, the variance and the next two moments right?"""

import math
from typing import Any

import numpy as np

from mcvalidate.core.check import Check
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
_FEW_OUTSIDE = 20  # draws in the outermost cells, which chance may put there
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
    how, own_mean = _approximation(binned, breaks, counts, masses)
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
        what = name if order <= 2 else f"{name} moment"
        about = " about the target's mean" if order > 1 else ""
        if order == 1 and values[0] < 0 < values[-1] and abs(centre) < unit * math.sqrt(variance / n) / 100:
            shift = -scale * expected  # a mean of 0, but for the histogram's own error
        quantity, estimate, target = (
            f"the {what}{about}, {how}",
            shift + scale * seen,
            shift + scale * expected,
        )
        tolerance = scale * _slack(grid, breaks, terms if seen > expected else -terms)
        row = Comparison(quantity, estimate, scale * math.sqrt(variance / n), target, tolerance=tolerance)
        detail = f"{quantity}, is {estimate:.6g}, where {target:.6g} is expected{own_mean * (order == 1)}"
        evidence.append(
            Evidence(
                label=name,
                log_p=_chernoff(grid, breaks, terms - expected, seen - expected, n),
                statistic=estimate,
                n=n,
                detail=detail,
                comparisons=[row] if order <= 2 else [],
            )
        )
    return evidence


def _approximation(binned: BinCounts, breaks: Array, counts: Array, masses: Array) -> tuple[str, str]:
    """How the moments were taken, and the draws' own mean if pulling in the outermost may have changed it."""
    if counts[[0, -1]].sum() <= 2 * binned.n * masses[[0, -1]].sum() + _FEW_OUTSIDE:
        return "from a histogram", ""
    low, high = map(binned.dist.show, binned.grid.edges[breaks[[0, -1]]])
    own = f"; unclipped, the first {len(binned.kept):,} draws have the mean {binned.kept.mean():.6g}"
    return f"with the draws clipped near {low} and {high}", own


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
