"""One quantity's averages along the chains, beside those of its target or of a reference run.

The averages are the proportions of draws up to some bin edges, and then a mean and a variance. Those two
are of draws clipped to a central range, so that every average is bounded whatever the tails.
"""

import math
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.digits import shown
from mcvalidate.families.chains.batch_means import Averages, averaged, batched, with_slow_tails
from mcvalidate.families.simulator import Entry
from mcvalidate.targets.distribution import INT64, Distribution, Precision, just_below

CLIPPED = 1 / 64  # of the distribution, on each side
TAIL = 0.1  # an edge with less beyond it is in a tail
MEAN, VARIANCE = -2, -1  # their places among the averages
_NEGLIGIBLE = 1e-9  # of the central range
_AT_THE_MEDIAN = 2 / math.pi  # the part of a normal mean's slow variance that shows in the CDF there
_GRID = 2**13
_OPENING = 4  # the first quarter of a chain may still be warming up


@dataclass(frozen=True)
class Extreme:
    value: str
    chain: int
    step: int
    probability: float  # at most, that one draw of the target lies as far out on that side


@dataclass(frozen=True)
class Contrast:
    name: str
    against: str  # "the target" or "the reference"
    edges: list[str]
    levels: Array  # the CDF at the edges, by the target or by both runs together
    own: Averages
    other: Averages
    slack: Array  # how far each pair of averages may differ through rounding and tolerance
    clipped: tuple[float, float, float]  # the least value in the moments, their centre, and the greatest
    raw_mean: float  # of the draws as they are
    has_moments: bool = True
    extremes: tuple[Extreme, ...] = ()  # of the whole chains, and of what follows their openings
    requested: float | None = None  # the error in the CDF to rule out
    formula: str = ""  # of a quantity that is made from two others


@dataclass(frozen=True)
class KnownMean:
    claim: Entry
    draws: Array
    own: Averages  # of the draws themselves
    slack: float  # the tolerance and the rounding
    tail_times: tuple[float, float]  # autocorrelation times, far out below and above


def against_mean(claim: Entry, values: Array, rounding: float) -> KnownMean:
    """`rounding` is relative, of draws that were printed."""
    eps = np.finfo(values.dtype if values.dtype.kind == "f" else np.float64).eps
    draws = values.astype(np.float64)
    centre = float(np.median(draws))
    own = averaged(batched([draws - centre]))
    edges, levels = sample_edges(np.sort(draws, axis=None), _levels(draws.size))
    times = levels  # of which there are none without edges
    if len(edges):
        times = _averages(draws, edges, levels, (edges[0], centre, edges[-1])).time[:MEAN]
    below, above = (float(times[side].max(initial=own.time[0])) for side in (levels < 0.5, levels > 0.5))
    slack = claim.tolerance + (4 * float(eps) + rounding) * float(np.abs(draws).mean())
    return KnownMean(claim, draws, replace(own, mean=own.mean + centre), slack, (below, above))


def against_target(name: str, draws: Array, dist: Distribution, precision: Precision) -> Contrast:
    ends = _quantiles(dist, np.r_[CLIPPED, 1 - CLIPPED, _levels(draws.size)], draws)
    if dist.low < 0 < dist.high:
        ends[np.abs(ends) < _NEGLIGIBLE * (ends[1] - ends[0])] = 0
    low, high, edges = ends[0], ends[1], np.unique(ends[2:])
    levels = dist.at(edges)
    inside = (levels > 0) & (levels < 1) & (edges <= dist.known_to)
    edges, levels = edges[inside], levels[inside]
    down, up = precision.window(dist, edges)
    allowed = precision.cdf_tolerance + dist.error
    slack = np.maximum(dist.at(up) - levels, levels - dist.at(down)) + allowed
    moments, variances, bounds = _clipped_moments(dist, low, high)
    width = float(high - low)
    shift = (allowed + 2 * _NEGLIGIBLE) * width + float(precision.reach(dist, ends[:2]).max())
    known, clipped = np.r_[levels, moments], (low, moments[0], high)
    ones = np.ones(len(known))
    return Contrast(
        name,
        "the target",
        [_shown(dist, edge, width) for edge in edges],
        levels,
        _averages(draws, edges, levels, clipped),
        Averages(known, np.r_[levels * (1 - levels), variances], ones, math.inf * ones, math.inf),
        np.r_[slack, bounds + shift * np.array([1, 2 * width])],
        clipped,
        float(draws.mean(dtype=np.float64)),
        dist.labels is None,
        tuple(_extreme(draws, start, dist, precision, width) for start in (0, draws.shape[1] // _OPENING)),
    )


def against_reference(
    name: str, draws: Array, other: Array, tolerance: float, offset: float = 0.0
) -> Contrast:
    """`offset` is the size of the terms whose rounding the values carry."""
    pooled = np.sort(np.concatenate([draws.ravel(), other.ravel()]).astype(np.float64))
    low, high = pooled[(np.array([CLIPPED, 1 - CLIPPED]) * len(pooled)).astype(int)]
    edges, levels = sample_edges(pooled, _levels(min(draws.size, other.size)), offset)
    bounds = (low, float(pooled.clip(low, high).mean()), high)
    width = high - low
    shift = tolerance * width + min(1e-6 * (max(abs(low), abs(high)) + offset), 0.01 * width or math.inf)
    own, theirs = (_averages(run.astype(np.float64), edges, levels, bounds) for run in (draws, other))
    slack = np.r_[np.full(len(edges), tolerance), shift, 2 * width * shift]
    named = [shown(edge, width / 10) for edge in edges]
    return Contrast(name, "the reference", named, levels, own, theirs, slack, bounds, float(draws.mean()))


def sample_edges(ordered: Array, levels: Array, offset: float = 0.0) -> tuple[Array, Array]:
    """Bin edges just above the quantiles, so that no rounding moves an atom across; and the CDF at them."""
    quantiles = ordered[(levels * len(ordered)).astype(int)]
    if quantiles[-1] == ordered[-1]:  # no draw lies above the largest value, so the next one serves
        quantiles = np.r_[quantiles, ordered[max(np.searchsorted(ordered, quantiles[-1]) - 1, 0)]]
    width = float(np.ptp(quantiles)) or math.inf
    edges = quantiles + np.minimum(1e-5 * (np.abs(quantiles) + offset), 1e-3 * width)
    counts, first = np.unique(np.searchsorted(ordered, edges, side="right"), return_index=True)
    inside = counts < len(ordered)
    return edges[first][inside], counts[inside] / len(ordered)


def _levels(n: int) -> Array:
    """The eighths, and tails that halve until they expect a handful of draws."""
    tails = 0.5 ** np.arange(4, max(n.bit_length() - 3, 5))
    return np.r_[tails[::-1], np.arange(1, 8) / 8, 1 - tails]


def _averages(draws: Array, edges: Array, levels: Array, bounds: tuple[float, float, float]) -> Averages:
    low, centre, high = bounds
    centred = draws.clip(low, high) - np.float64(centre)
    found = averaged(batched(chain((draws <= edge for edge in edges), [centred, centred**2])))
    mean = found.mean.copy()
    mean[MEAN] += centre
    time = with_slow_tails(found, draws, edges, levels, CLIPPED)
    # A faint slow movement shows best in the mean, and moves the central proportions as well.
    is_central = np.r_[np.minimum(levels, 1 - levels) >= TAIL, False, False]
    time = np.where(is_central, np.maximum(time, _AT_THE_MEDIAN * found.time[MEAN]), time)
    df = np.where(is_central, np.minimum(found.df, found.df[MEAN]), found.df)
    return replace(found, mean=mean, time=time, df=df)


def _quantiles(dist: Distribution, levels: Array, draws: Array) -> Array:
    """Near enough, since the CDF is asked at each. It starts from the draws, where a formula holds."""

    def typed(x: Array) -> Array:
        return np.floor(x.clip(INT64.min / 2, INT64.max / 2)).astype(np.int64) if dist.integer else x

    start, middle = float(np.median(draws)), float(np.ptp(draws.astype(np.float64))) or 1.0
    steps = min(middle, 1e250) * 2.0 ** np.arange(-64, 128)
    nodes = np.r_[start - steps[::-1], start, start + steps]
    nodes = nodes[np.isfinite(nodes)]
    rising = np.fmax.accumulate(np.nan_to_num(dist.at(typed(nodes))))
    above = np.searchsorted(rising, levels).clip(1, len(nodes) - 1)
    low, high, rows = nodes[above - 1], nodes[above], np.arange(len(levels))
    for _ in range(8):
        points = np.linspace(low, high, 17, axis=1)
        values = dist.at(typed(points.ravel())).reshape(points.shape)
        above = (values < levels[:, None]).sum(axis=1).clip(1, 16)
        low, high = points[rows, above - 1], points[rows, above]
    return typed(high)


def _clipped_moments(dist: Distribution, low: float, high: float) -> tuple[Array, Array, Array]:
    """The mean and the variance; the variances of those two functions; and bounds on the sums' errors."""
    grid = np.linspace(low, high, _GRID)
    grid = np.unique(np.r_[low, grid[1:-1].astype(np.int64).clip(low, high), high]) if dist.integer else grid
    masses = np.diff(np.r_[0, dist.at(grid), 1])
    left = np.r_[low, grid[:-1] + int(dist.integer), high].astype(np.float64)
    right = np.r_[grid, high].astype(np.float64)
    middles, radii = left / 2 + right / 2, (right - left) / 2
    centre = float(low + masses @ (middles - low))
    centre = 0.0 if abs(centre) < _NEGLIGIBLE * (high - low) else centre
    squares = (middles - centre) ** 2
    variance = masses @ squares
    bounds = np.array([masses @ radii, masses @ (radii * (2 * np.abs(middles - centre) + radii))])
    variances = np.array([variance, masses @ (squares - variance) ** 2])
    return np.array([centre, variance]), variances, bounds


def _extreme(draws: Array, start: int, dist: Distribution, precision: Precision, width: float) -> Extreme:
    later = draws[:, start:]
    places = [later.argmin(), later.argmax()]
    ends = later.ravel()[places]
    down, up = precision.window(dist, ends)
    beyond = np.nan_to_num([dist.at(up[:1])[0], 1 - dist.at(just_below(down[1:]))[0]], nan=1.0)
    side = int(beyond.argmin())
    which, step = divmod(int(places[side]), later.shape[1])
    allowed = precision.cdf_tolerance + dist.error + 2 * np.finfo(np.float64).eps
    return Extreme(_shown(dist, ends[side], width), which, start + step, max(beyond[side], 0) + allowed)


def _shown(dist: Distribution, value: float, width: float) -> str:
    return dist.show(value) if dist.integer else shown(value, width / 10)
