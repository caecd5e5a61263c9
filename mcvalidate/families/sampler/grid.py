"""Cut a distribution into cells, once, so that draws need only be counted.

Cells are halved until each is light enough, using the CDF alone. That finds atoms and singularities
by itself, and no error in a `ppf` can reach the verdict.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.targets.distribution import (
    DOUBLE,
    INT64,
    SUPPORT_HINT,
    Array,
    Distribution,
    Precision,
    just_below,
    widened,
)

FLOOR = 2.0**-53  # a CDF cannot tell a smaller tail from none
MIN_EXPECTED = 25
_MAX_EDGES = 50_000
_EXPONENTS = np.r_[0:16, 16:64:2, 64:1024:16]


class BrokenCdf(InputError):
    def __init__(self, what: str) -> None:
        super().__init__(what)
        self.what = what

    def __str__(self) -> str:
        return f"the target is at fault, not the sampler: its CDF {self.what}. {SUPPORT_HINT}"


@dataclass(frozen=True)
class Grid:
    """A sound draw is at most `edges[j]` with probability `least[j]` to `most[j]`, nominally `cdf[j]`."""

    edges: Array
    cdf: Array
    least: Array
    most: Array
    target_error: Array  # the part of that range which is due to error in the target
    coarseness: float  # the heaviest cell that could have been split further
    flaw: str = ""  # what is wrong with the target, if not enough to stop the run
    _partitions: dict[tuple[int, int], Array] = field(default_factory=dict, init=False)

    def with_error(self, error: Array) -> "Grid":
        least, most = np.maximum(self.least - error, 0), np.minimum(self.most + error, 1)
        return replace(self, least=least, most=most, target_error=self.target_error + error)

    def at_levels(self, levels: Any) -> Array:
        """The index of the first edge at which the CDF reaches each of these, or else of the last edge."""
        return np.searchsorted(self.cdf, levels).clip(0, len(self.cdf) - 1)

    @property
    def span(self) -> float:
        """The distance between the quartiles."""
        lower, upper = self.edges[self.at_levels([0.25, 0.75])]
        return float(upper) - float(lower)

    def partition(self, cells: int, n: int) -> Array:
        """Indices of edges that cut about `cells` equal cells, each of which expects enough of n draws."""
        if (cells, n) not in self._partitions:  # many coordinates may share the grid
            lightest = MIN_EXPECTED / max(n, 1)
            count = max(2, min(cells, int(0.5 / lightest)))
            heavy = np.flatnonzero(np.diff(self.cdf) >= 1 / count)
            candidates = np.union1d(self.at_levels(np.arange(1, count) / count), heavy)
            self._partitions[cells, n] = far_enough_apart(self.cdf, candidates, lightest)
        return self._partitions[cells, n]

    def cells(self, breaks: Array) -> tuple[Array, Array, Array]:
        """The nominal, least and greatest probability of each cell between the edges at these indices."""
        cdf, least, most = (
            np.concatenate([[0.0], own[breaks], [1.0]]) for own in (self.cdf, self.least, self.most)
        )
        return np.diff(cdf), np.maximum(least[1:] - most[:-1], 0), np.clip(most[1:] - least[:-1], FLOOR, 1)


def far_enough_apart(cdf: Array, candidates: Array, lightest: float) -> Array:
    """Those of these indices, taken from the left, that leave at least this probability in every cell."""
    chosen, reached = [], 0.0
    for index, level in zip(candidates.tolist(), cdf[candidates].tolist(), strict=True):
        if min(level - reached, 1 - level) >= lightest:
            chosen.append(index)
            reached = level
    return np.array(chosen, dtype=np.intp)


def build_grid(dist: Distribution, precision: Precision, n: int, cells: int) -> Grid:
    edges, cdf, unknown = _refine(dist, *_outward(dist), n, cells)
    error, flaw = _disorder(dist, edges, cdf, unknown)
    masses = np.diff(cdf)[just_below(edges[1:]) > precision.window(dist, edges[:-1], 2)[1]]
    coarseness = float(masses.max(initial=0.0))
    edges, cdf, down, up = _step_off_atoms(dist, precision, edges, cdf, 1 / (8 * cells))
    cdf = np.maximum.accumulate(cdf.clip(0, 1))
    grid = Grid(edges, cdf, cdf, cdf, np.zeros(len(edges)), coarseness, flaw)
    least, most = allowed(dist, precision, edges, grid.span, np.fmin(down, cdf), np.fmax(up, cdf))
    return replace(grid, least=least, most=most).with_error(np.full(len(edges), error + dist.error))


def allowed(
    dist: Distribution, precision: Precision, x: Array, span: float, down: Array, up: Array
) -> tuple[Array, Array]:
    """Widen the CDF's range at x by the resolution of the uniforms that a sound sampler starts from."""
    if (coarse := precision.half_error) and not dist.integer:
        below, above = map(dist.at, widened(x, coarse * span))
        down, up = np.fmax(np.fmin(below, down), down - coarse), np.fmin(np.fmax(above, up), up + coarse)
    down, up = down.clip(0, 1), up.clip(0, 1)
    resolution = precision.uniform_error
    # Coarse uniforms cut an endless tail short, but they never throw a draw far beyond it.
    fewer = np.minimum(resolution, 16 * (1 - down)) if dist.high == np.inf else resolution
    more = np.minimum(resolution, 16 * up) if dist.low == -np.inf else resolution
    slack = precision.cdf_tolerance + FLOOR
    return np.maximum(down - fewer - slack, 0), np.minimum(up + more + slack, 1)


def _outward(dist: Distribution) -> tuple[Array, Array]:
    """Walk out from zero until each tail is spent. Many CDFs return rubbish much further out."""
    if dist.integer:
        steps = np.r_[0, 2 ** _EXPONENTS[_EXPONENTS < 63], INT64.max]
        first, last = max(dist.low - 1, INT64.min), min(dist.high, dist.known_to, INT64.max)
    else:
        steps = np.r_[0, 2.0**_EXPONENTS, DOUBLE.max]
        first, last = np.nextafter(dist.low, -np.inf), dist.high
    found: dict[float, float] = {}
    for sign in (1, -1):
        found.update(_walk(dist, np.unique(np.clip(sign * steps, first, last))[::sign], sign))
    points = sorted(found)
    return np.array(points, dtype=steps.dtype), np.array([found[point] for point in points])


def _walk(dist: Distribution, points: Array, sign: int) -> dict[float, float]:
    found: dict[float, float] = {}
    previous = 1.0
    for start in range(0, len(points), 4):
        batch = points[start : start + 4]
        for point, level in zip(batch.tolist(), dist.at(batch).tolist(), strict=True):
            tail = 1 - level if sign > 0 else level
            if previous < 1e-6 and not -1e-9 <= tail <= previous:
                return found
            found[point] = level
            if tail <= FLOOR:
                return found
            previous = previous if np.isnan(tail) else tail
    return found


def _refine(dist: Distribution, edges: Array, cdf: Array, n: int, cells: int) -> tuple[Array, Array, Array]:
    """Also returns the points at which the CDF was NaN."""
    unknown = edges[np.isnan(cdf)]
    edges, cdf = edges[~np.isnan(cdf)], cdf[~np.isnan(cdf)]
    while 1 < len(edges) < _MAX_EDGES:
        tail = np.minimum(cdf[:-1], 1 - cdf[1:])
        heavy = np.flatnonzero(np.diff(cdf) > np.clip(tail, min(0.02 / n, 1 / cells), 1 / cells))
        left, right = edges[heavy], edges[heavy + 1]
        middle = _between(left, right)
        fresh = (left < middle) & (middle < right)
        if len(unknown):
            fresh &= ~np.isin(middle, unknown)
        if not fresh.any():
            break
        middle, places = middle[fresh], heavy[fresh] + 1
        levels = dist.at(middle)
        known = ~np.isnan(levels)
        unknown = np.r_[unknown, middle[~known]]
        edges = np.insert(edges, places[known], middle[known])
        cdf = np.insert(cdf, places[known], levels[known])
        rises = cdf[1:] != cdf[:-1]
        needed = np.r_[True, rises[1:] | rises[:-1], True]
        edges, cdf = edges[needed], cdf[needed]
    return edges, cdf, unknown


def _between(left: Array, right: Array) -> Array:
    if left.dtype.kind != "f":
        return (left >> 1) + (right >> 1) + (left & right & 1)
    near, far = np.minimum(np.abs(left), np.abs(right)), np.maximum(np.abs(left), np.abs(right))
    # Halving would take a thousand steps to reach the smallest numbers, so go by exponents there.
    # Subnormals count as zero, and many CDFs are wrong among them.
    towards_zero = np.maximum(far * np.minimum(far, 0.25), DOUBLE.tiny)
    by_exponent = np.sign(left + right) * np.where(near > 0, np.sqrt(near) * np.sqrt(far), towards_zero)
    straddles = (left < 0) & (right > 0)
    halfway = left + (right - left) * np.where(straddles, 0.4, 0.5)
    return np.where((far / 4 > near) & ~straddles, by_exponent, halfway)


def _disorder(dist: Distribution, edges: Array, cdf: Array, unknown: Array) -> tuple[float, str]:
    """The error that the CDF betrays by itself, and its description. A large one stops the run."""
    masses = np.diff(np.r_[0.0, cdf, 1.0])[np.searchsorted(edges, unknown)]
    flaws = []
    if len(unknown):
        where = dist.show(min(unknown[masses == masses.max()], key=abs))
        flaws.append((masses.max() / 10, 0.0, f"is NaN at {where}"))
    if len(edges):
        beyond, fall = np.maximum(-cdf, cdf - 1), np.maximum.accumulate(cdf) - cdf
        worst, lowest = beyond.argmax(), fall.argmax()
        flaws.append((beyond[worst], beyond[worst], f"is {cdf[worst]:.9g} at {dist.show(edges[worst])}"))
        falls = f"is not monotone: it has fallen by {fall[lowest]:.3g} at {dist.show(edges[lowest])}"
        flaws.append((fall[lowest], fall[lowest], falls))
    if len(edges) > 1:
        for end, inner, limit in ((0, 1, 0), (-1, -2, 1)):
            if abs(float(edges[end])) == DOUBLE.max and abs(edges[inner]) < 1e200 and cdf[end] == cdf[inner]:
                flaws.append((abs(cdf[end] - limit), 0.0, f"levels off at {cdf[end]:.9g}, not at {limit}"))
    size, _, what = max(flaws)
    if size > 1e-4:
        raise BrokenCdf(what)
    return 4 * max(0.0, *(error for _, error, _ in flaws)), f"its CDF {what}" if size > 1e-9 else ""


def _step_off_atoms(
    dist: Distribution, precision: Precision, edges: Array, cdf: Array, heavy: float
) -> tuple[Array, Array, Array, Array]:
    """Rounding may carry a whole atom across an edge that touches it, so move such edges clear."""
    if dist.integer and not precision.reach(dist, edges).any():
        return edges, cdf, cdf, cdf
    below, above = precision.window(dist, edges)
    down, up, levels = dist.at(below), dist.at(above), np.r_[0, cdf, 1]
    down = np.where(np.isnan(down), levels[np.searchsorted(edges, below, side="right")], down)
    up = np.where(np.isnan(up), levels[np.searchsorted(edges, above) + 1], up)
    straddling = np.flatnonzero(up - down > heavy)
    aside = np.concatenate(precision.window(dist, edges[straddling], 3))
    aside_down, aside_up = map(dist.at, precision.window(dist, aside))
    aside_cdf = dist.at(aside)
    sharper = 20 * (aside_up - aside_down) < np.tile((up - down)[straddling], 2)
    sharper &= np.isfinite(aside + aside_cdf)
    kept = np.ones(len(edges), dtype=bool)
    kept[np.tile(straddling, 2)[sharper]] = False
    pairs = ((edges, aside), (cdf, aside_cdf), (down, aside_down), (up, aside_up))
    edges, cdf, down, up = (np.r_[old[kept], new[sharper]] for old, new in pairs)
    order = np.unique(edges, return_index=True)[1]
    return edges[order], cdf[order], down[order], up[order]
