"""Replace a target's CDF, before any draw is counted, if it is plainly broken.

A target with a density describes its distribution twice. Its CDF is plainly broken if it is NaN, is out of
order, or has a flat or a jump that the density lacks. It is then replaced by the first of these that exists:

1. the integral of the density, if that is quick to evaluate, smooth, and has a total of 1;
2. for a flat or a jump, the same CDF with its tails extrapolated past their cliffs (`targets/cliffs.py`).

Failing both, NaN or disorder stops the run, and a flat or a jump is left to the cross-check that follows a
failure (`checks/cross_check.py`). The draws only show where to look, so a sampler that shares the CDF's fault
still fails.
"""

from dataclasses import replace

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.families.sampler.grid import BrokenCdf, Grid, build_grid
from mcvalidate.families.sampler.slow_cdf import has_slow_density
from mcvalidate.targets.cliffs import with_tails_extrapolated
from mcvalidate.targets.density import density_distribution, relative_noise
from mcvalidate.targets.distribution import Array, Distribution, Precision, just_below

_SMOOTH = 1e-7  # the relative noise of a density that can stand in for the CDF
_NOTICEABLE = 1e-7  # of the probability
_PROBES, _FALL = 8, 1e-3
_BY_DENSITY = "The integral of its density was used instead"
_BY_EXTRAPOLATION = "It was carried on as a power or an exponential"


def repaired_grid(
    dist: Distribution, precision: Precision, n: int, cells: int, draws: Array
) -> tuple[Distribution, Grid]:
    """The distribution that the draws are held to, and its grid, whose `flaw` describes any repair."""

    def replaced_by(other: Distribution, *flaws: str) -> tuple[Distribution, Grid]:
        return other, replace(build_grid(other, precision, n, cells), flaw="; ".join(filter(None, flaws)))

    try:
        grid = build_grid(dist, precision, n, cells)
        _expect_order(dist, grid, draws[:_PROBES])
    except BrokenCdf as error:
        if other := _integral_of_density(dist, draws):
            return replaced_by(other, f"its CDF {error.what}. {_BY_DENSITY}")
        raise
    if not len(bins := flats_and_jumps(dist, grid)):
        return dist, grid
    if other := _integral_of_density(dist, grid.edges[:: len(grid.edges) // 64 + 1]):
        if flaw := _disagreement(grid, bins, other):
            return replaced_by(other, grid.flaw, f"{flaw}. {_BY_DENSITY}")
    elif other := with_tails_extrapolated(dist):
        return replaced_by(other, f"its CDF is inaccurate: a tail ends abruptly. {_BY_EXTRAPOLATION}")
    return dist, grid


def _expect_order(dist: Distribution, grid: Grid, points: Array) -> None:
    """A CDF by quadrature may rise at a narrow peak and be 0 again beyond it, where the grid looked."""
    points = points[(points > grid.edges[0]) & (points < grid.edges[-1])]
    if dist.density is None or dist.integer or not len(points):
        return
    above, levels = np.searchsorted(grid.edges, points), dist.at(points)
    falls = np.nan_to_num(np.maximum(levels - grid.most[above], grid.least[above - 1] - levels))
    if falls.max() > _FALL:
        where = dist.show(points[falls.argmax()])
        raise BrokenCdf(f"is not monotone: it is out of order by {falls.max():.3g} at {where}")


def _integral_of_density(dist: Distribution, hints: Array) -> Distribution | None:
    if dist.density is None or dist.integer:
        return None
    ordered = np.sort(hints)
    if has_slow_density(dist, ordered) or relative_noise(dist, ordered) > _SMOOTH:
        return None
    try:
        other, total = density_distribution(dist.density, dist.low, dist.high, hints)
    except InputError:
        return None
    if other.error > 1e-4 or abs(total - 1) > 1e-6 + other.error:
        return None
    return replace(other, low=dist.low, high=dist.high, offset=dist.offset, scale=dist.scale)


def _disagreement(grid: Grid, bins: Array, integral: Distribution) -> str:
    """Describe the worst of these bins, unless the density's integral has the same flats and jumps."""
    left = Precision().window(integral, grid.edges[bins])[0]
    right = Precision().window(integral, grid.edges[bins + 1])[1]
    gaps = np.abs(integral.at(right) - integral.at(left) - np.diff(grid.cdf)[bins])
    if gaps.max() < _NOTICEABLE + 10 * integral.error:
        return ""
    where = integral.show(right[gaps.argmax()])
    return f"its CDF is inaccurate: near {where} it is {gaps.max():.2g} from its density's integral"


def jumps(dist: Distribution, grid: Grid) -> Array:
    """Whether each bin is no wider than rounding, and yet holds noticeable probability."""
    low, high = Precision().window(dist, grid.edges, 8)
    is_narrow = just_below(grid.edges[1:]) <= high[:-1]
    return (low[:-1] > dist.low) & (high[1:] < dist.high) & is_narrow & (np.diff(grid.cdf) > _NOTICEABLE)


def flats_and_jumps(dist: Distribution, grid: Grid) -> Array:
    """The indices of the bins where the CDF has one, and the density seems not to."""
    edges, masses = grid.edges, np.diff(grid.cdf)
    if dist.density is None or dist.integer:
        return np.zeros(0, dtype=np.intp)
    low, high = Precision().window(dist, edges, 8)
    is_empty = (low[:-1] > dist.low) & (high[1:] < dist.high) & (masses <= 0)
    if not len(bins := np.flatnonzero(is_empty | jumps(dist, grid))):
        return bins
    left, right = edges[bins], edges[bins + 1]
    heights = dist.density(np.r_[left, left / 2 + right / 2, right]).reshape(3, -1)
    is_flat = is_empty[bins] & (heights.min(axis=0) * (right - left) > _NOTICEABLE)
    explained = 1000 * np.nan_to_num(heights, posinf=np.inf).max(axis=0) * (high[bins + 1] - low[bins])
    is_at_a_pole = (low[bins] <= 0) & (high[bins + 1] >= 0) & (heights.min(axis=0) > 1e100)
    return bins[is_flat | ((masses[bins] > explained) & ~is_at_a_pole)]
