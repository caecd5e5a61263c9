"""Where a target's CDF is plainly broken and its density is sound, the density's integral takes its place.

Plainly broken is NaN, falling, or a flat or a jump that the density does not have. A density is sound if it
is smooth and its integral is 1. Failing that, a tail that overflow cuts off is carried on. The draws have
no say, so a sampler that shares the CDF's fault still fails.
"""

from dataclasses import replace

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.families.sampler.grid import BrokenCdf, Grid, build_grid
from mcvalidate.families.sampler.slow_cdf import has_quick_density
from mcvalidate.targets.cliffs import continued
from mcvalidate.targets.density import density_distribution, roughness
from mcvalidate.targets.distribution import Array, Distribution, Precision, just_below

SMOOTH = 1e-7  # the relative noise of a density that can be integrated
_NOTICEABLE = 1e-7  # of the probability
_PROBES, _FALL = 8, 1e-3
_BY_DENSITY = "The integral of its density was used instead"


def trusted_grid(
    dist: Distribution, precision: Precision, n: int, cells: int, draws: Array
) -> tuple[Distribution, Grid]:
    try:
        grid = build_grid(dist, precision, n, cells)
        _expect_order(dist, grid, draws[:_PROBES])
    except BrokenCdf as error:
        if (other := integrated(dist, draws)) is None:
            raise
        return _remade(other, precision, n, cells, f"its CDF {error.what}. {_BY_DENSITY}")
    if not len(suspects := flats_and_jumps(dist, grid)):
        return dist, grid
    if other := integrated(dist, grid.edges[:: len(grid.edges) // 64 + 1]):
        left = Precision().window(other, grid.edges[suspects])[0]
        right = Precision().window(other, grid.edges[suspects + 1])[1]
        gaps = np.abs(other.at(right) - other.at(left) - np.diff(grid.cdf)[suspects])
        if gaps.max() < _NOTICEABLE + 10 * other.error:
            return dist, grid
        where = dist.show(right[gaps.argmax()])
        flaw = f"its CDF is inaccurate: near {where} it is {gaps.max():.2g} from its density's integral"
        return _remade(
            other, precision, n, cells, "; ".join(filter(None, [grid.flaw, f"{flaw}. {_BY_DENSITY}"]))
        )
    other = dist
    for sign in (-1, 1):
        other = continued(replace(other, density=dist.density), sign) or other
    if other is dist:
        return dist, grid
    flaw = "its CDF is inaccurate: a tail ends abruptly. It was carried on as a power or an exponential"
    return _remade(other, precision, n, cells, flaw)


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


def _remade(
    dist: Distribution, precision: Precision, n: int, cells: int, flaw: str
) -> tuple[Distribution, Grid]:
    return dist, replace(build_grid(dist, precision, n, cells), flaw=flaw)


def integrated(dist: Distribution, hints: Array) -> Distribution | None:
    """The distribution that the density gives, if that is sound and quick."""
    if dist.density is None or dist.integer or not has_quick_density(dist, hints):
        return None
    if noise(dist, np.sort(hints)) > SMOOTH:
        return None
    try:
        other, total = density_distribution(dist.density, dist.low, dist.high, hints)
    except InputError:
        return None
    if other.error > 1e-4 or abs(total - 1) > 1e-6 + other.error:
        return None
    return replace(other, low=dist.low, high=dist.high, offset=dist.offset, scale=dist.scale)


def noise(dist: Distribution, ordered: Array) -> float:
    """The relative noise of the density, among points that are spread as the distribution is."""
    if not len(ordered):
        return 0.0
    deciles = ordered[(np.linspace(0.1, 0.9, 9) * (len(ordered) - 1)).astype(int)]
    gaps = np.diff(deciles.astype(np.float64))
    return roughness(dist, deciles[1:-1], np.minimum(gaps[:-1], gaps[1:]))


def flats_and_jumps(dist: Distribution, grid: Grid) -> Array:
    """The cells where the CDF has one, and the density seems not to."""
    edges, masses = grid.edges, np.diff(grid.cdf)
    if dist.density is None or dist.integer or len(edges) < 2:
        return np.zeros(0, dtype=np.intp)
    low, high = Precision().window(dist, edges, 8)
    inner = (low[:-1] > dist.low) & (high[1:] < dist.high)
    is_jump = (masses > _NOTICEABLE) & (just_below(edges[1:]) <= high[:-1])
    cells = np.flatnonzero(inner & (is_jump | (masses <= 0)))
    if not len(cells):
        return cells
    left, right = edges[cells], edges[cells + 1]
    heights = dist.density(np.r_[left, left / 2 + right / 2, right]).reshape(3, -1)
    is_flat = (masses[cells] <= 0) & (heights.min(axis=0) * (right - left) > _NOTICEABLE)
    explained = 1000 * np.nan_to_num(heights, posinf=np.inf).max(axis=0) * (high[cells + 1] - low[cells])
    is_at_a_pole = (low[cells] <= 0) & (high[cells + 1] >= 0) & (heights.min(axis=0) > 1e100)
    return cells[is_flat | ((masses[cells] > explained) & ~is_at_a_pole)]
