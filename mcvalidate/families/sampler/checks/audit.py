"""Hold a target's CDF against its own density and `ppf`, so that its errors are not blamed on the sampler."""

import numpy as np

from mcvalidate.core.check import Audit, Excuse
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.sampler.grid import Grid
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.families.sampler.tally import Tally
from mcvalidate.families.sampler.witnesses import SMOOTH, flats_and_jumps, integrated, noise
from mcvalidate.targets.density import integral_with_error
from mcvalidate.targets.distribution import Array, Distribution, Function, Precision, just_below

_LEVELS = np.array([0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])
_SUMMED = 32  # integer cells up to this wide are summed exactly
_ROUGH = 1e-4  # the relative noise beyond which a density is a poor witness
_CLIFFS = 64


@register("check/sampler", "sampler/target")
class TargetAudit(Audit):
    """The target's own errors: a CDF that is out of order, or that disagrees with its density or its `ppf`.

    They are a note. A CDF that is plainly broken gives way to the integral of a sound density. Any other is
    held against that integral after a failure, which is withdrawn if the difference explains it. A density
    counts only as far as it is smooth and its total is 1. Blind to a wrong CDF that comes without a density.
    """

    reads = Sample
    cause = "An approximation or a numerical failure in the target's own functions."
    affects = "Whoever calls those functions, as a sampler by inversion does."
    _size, _inaccuracy = 0.0, ""
    _doubted: Sample | None = None

    def excuse(self, sample: Sample) -> Excuse | None:
        errors = list(map(_error_of, sample.tallies))
        error, tally = max(zip(errors, sample.tallies, strict=True), key=lambda pair: pair[0].max())
        self._size = size = float(error.max())
        if not size > 1e-12:
            return None
        where = tally.dist.show(tally.grid.edges[error.argmax()])
        self._inaccuracy = f"its CDF is inaccurate: at {where} it is {size:.2g} from its density's integral"
        self._doubted = sample.doubting(errors)
        blame = f"The target is at fault, not the sampler: {self._inaccuracy}."
        return Excuse(blame if size > 1e-3 else "", self._doubted)

    def evidence(self, sample: Sample) -> list[Evidence]:
        flaws = [flaw for tally in sample.tallies for flaw in (tally.grid.flaw, ppf_flaw(tally.dist)) if flaw]
        if self._size > 1e-6 or sample is self._doubted:
            flaws.append(self._inaccuracy)
        detail = f"the target is at fault: {'; '.join(dict.fromkeys(flaws))}"
        return [Evidence(log_p=-np.inf, detail=detail, harmless=True)] if flaws else []


def _error_of(tally: Tally) -> Array:
    dist, grid = tally.dist, tally.grid
    if dist.density is None or dist.flat or len(grid.edges) < 2:
        return np.zeros(len(grid.edges))
    spread = grid.edges[np.searchsorted(grid.cdf, np.linspace(0, 1, 65)).clip(0, len(grid.cdf) - 1)]
    rough = noise(dist, spread)
    if dist.integer or rough > SMOOTH:
        errors, is_sound = sum_error(grid, dist.density, rough)
        return (
            errors if is_sound else np.max([errors, cliff_error(grid, dist), jump_error(grid, dist)], axis=0)
        )
    other = integrated(dist, grid.edges[:: len(grid.edges) // 64 + 1])
    return jump_error(grid, dist) if other is None else cdf_error(grid, other)


def cdf_error(grid: Grid, other: Distribution) -> Array:
    """At each edge, how far the CDF certainly is from the one that its density gives."""
    down, up = map(other.at, Precision().window(other, grid.edges))
    gap = np.maximum(down - grid.cdf, grid.cdf - up)
    return np.where(gap > other.error, 1.1 * gap + other.error, 0.0)


def sum_error(grid: Grid, density: Function, rough: float) -> tuple[Array, bool]:
    """The same cell by cell, for a pmf or a density with so much relative noise; and whether that is sound.

    Each tail is summed from its own end, where the terms are smallest.
    """
    edges = grid.edges.astype(np.float64)
    masses_of = _sums if grid.edges.dtype.kind == "i" else integral_with_error
    mass, error = masses_of(density, edges[:-1], edges[1:])
    # A CDF that reaches 0 or 1 too soon hides the rest of its tail, which the density still has.
    beyond = np.r_[0, 2.0 ** np.arange(50)]
    hidden = []
    for ends, tail in ((edges[0] - beyond[::-1], grid.cdf[0]), (edges[-1] + beyond, 1 - grid.cdf[-1])):
        is_spent = tail < 1e-15 and rough < _ROUGH
        hidden.append(
            max(np.nansum(masses_of(density, ends[:-1], ends[1:])[0]) - tail, 0) if is_spent else 0.0
        )
    # A density whose total is wrong is no better than that anywhere.
    excess = np.nansum(mass) + sum(hidden) - (grid.cdf[-1] - grid.cdf[0])
    is_sound = bool(rough < _ROUGH and abs(excess) < 0.01)
    error = error + (rough + max(abs(excess) - np.nansum(error), 0)) * mass
    gap = mass - np.diff(grid.cdf)
    certain = (np.abs(edges[1:]) < 2**50) & (np.abs(gap) > 10 * error + 1e-6 * mass) & (error < 0.01 * mass)
    gap = np.where(certain, gap, 0.0)
    from_left, from_right = np.r_[0, np.cumsum(gap)], np.r_[np.cumsum(gap[::-1])[::-1], 0]
    return 1.1 * np.abs(np.where(grid.cdf < 0.5, from_left + hidden[0], from_right + hidden[1])), is_sound


def jump_error(grid: Grid, dist: Distribution) -> Array:
    """A distribution that has a density has no jump, so its mass may lie anywhere in the flats beside it."""
    errors = np.zeros(len(grid.edges))
    for cell in flats_and_jumps(dist, grid):
        before, after = grid.cdf[cell : cell + 2]
        errors[(grid.cdf >= before - 1e-15) & (grid.cdf <= after + 1e-15)] += after - before
    return errors


def cliff_error(grid: Grid, dist: Distribution) -> Array:
    """With a density too noisy to say more, a jump in a tail still shows that the rest of it is misplaced."""
    edges, masses, errors = grid.edges, np.diff(grid.cdf), np.zeros(len(grid.edges))
    widths, around = np.diff(edges).astype(np.float64), np.array(grid.span / 100).astype(edges.dtype)
    for cell in np.flatnonzero((widths < around / 100) & (masses > 1e-12))[:_CLIFFS]:
        before, after = dist.at(edges[cell : cell + 2] + around * np.array([-1, 1]))
        beside = max(grid.cdf[cell] - before, after - grid.cdf[cell + 1]) / around
        if masses[cell] > 100 * beside * widths[cell]:
            errors[slice(cell, None) if grid.cdf[cell] > 0.5 else slice(cell + 2)] += 1.1 * masses[cell]
    return errors


def _sums(pmf: Function, left: Array, right: Array) -> tuple[Array, Array]:
    def joined(x: Array) -> Array:
        below = np.floor(x)
        return (1 + below - x) * pmf(below.astype(np.int64)) + (x - below) * pmf(below.astype(np.int64) + 1)

    mass, error = integral_with_error(joined, left + 0.5, right + 0.5)
    error += 1e-4 * mass
    narrow = right - left <= _SUMMED
    values = left[narrow, None] + np.arange(1, _SUMMED + 1)
    terms = pmf(values.astype(np.int64).ravel()).reshape(values.shape)
    mass[narrow], error[narrow] = np.where(values <= right[narrow, None], terms, 0).sum(axis=1), 0
    return mass, error


def ppf_flaw(dist: Distribution) -> str:
    """Describe a `ppf` that does not invert the CDF; otherwise return nothing."""
    if dist.ppf is None:
        return ""
    x = dist.ppf(_LEVELS)
    if np.isnan(x).any():
        return f"its ppf is NaN at {_LEVELS[np.isnan(x)][0]:g}"
    down, up = Precision().window(dist, x, 1000)
    miss = np.fmax(dist.at(just_below(down)) - _LEVELS, _LEVELS - dist.at(up))
    worst = int(np.nan_to_num(miss).argmax())
    if miss[worst] > 1e-6 + dist.error:
        return f"its ppf and its CDF disagree by {miss[worst]:.2g} at the {_LEVELS[worst]:g} quantile"
    return ""
