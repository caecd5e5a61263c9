"""Hold a target's CDF against its own density and `ppf`, so that its errors are not blamed on the sampler."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mcvalidate.core.check import Audit, Excuse
from mcvalidate.core.errors import InputError
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.data.grid import Grid
from mcvalidate.data.sample import Sample
from mcvalidate.data.tally import Tally
from mcvalidate.targets.density import density_distribution, integral_with_error
from mcvalidate.targets.distribution import Array, Distribution, Function, Precision, just_below

_LEVELS = np.array([0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])
_SUMMED = 32  # integer cells up to this wide are summed exactly


@register("check/sampler", "sampler/target")
class TargetAudit(Audit):
    """The target's own errors: a CDF that is out of order, or that disagrees with its density or its `ppf`.

    They are a note. After a failure the CDF is held against the integral of the density, and if the
    difference explains the failure, that is withdrawn. Blind to a wrong CDF that comes without a density.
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
    if dist.density is not None and dist.integer and not dist.flat:
        return sum_error(grid, dist.density)
    if dist.density is not None and not dist.integer:
        with suppress(InputError):  # a density that cannot be integrated is no witness
            integrated, total = density_distribution(
                dist.density, dist.low, dist.high, grid.edges[:: len(grid.edges) // 64 + 1]
            )
            if abs(total - 1) < 1e-6 + integrated.error:
                return cdf_error(grid, replace(integrated, offset=dist.offset))
    return np.zeros(len(grid.edges))


def cdf_error(grid: Grid, integrated: Distribution) -> Array:
    """At each edge, how far the CDF certainly is from the one that its density gives."""
    down, up = map(integrated.at, Precision().window(integrated, grid.edges))
    gap = np.maximum(down - grid.cdf, grid.cdf - up)
    return np.where(gap > integrated.error, 1.1 * gap + integrated.error, 0.0)


def sum_error(grid: Grid, pmf: Function) -> Array:
    """The same on the integers. Each tail is summed from its own end, where the terms are smallest."""
    edges = grid.edges.astype(np.float64)
    mass, error = _sums(pmf, edges[:-1], edges[1:])
    gap = mass - np.diff(grid.cdf)
    certain = (np.abs(edges[1:]) < 2**50) & (np.abs(gap) > 10 * error + 1e-6 * mass) & (error < 0.01 * mass)
    gap = np.where(certain, gap, 0.0)
    from_left, from_right = np.r_[0, np.cumsum(gap)], np.r_[np.cumsum(gap[::-1])[::-1], 0]
    # A CDF that reaches 0 or 1 too soon hides the rest of its tail, which the pmf still has.
    beyond = np.r_[0, 2.0 ** np.arange(50)]
    left, right = edges[0] - beyond[::-1], edges[-1] + beyond
    hidden = [np.nansum(_sums(pmf, ends[:-1], ends[1:])[0]) for ends in (left, right)]
    from_left += max(hidden[0] - grid.cdf[0], 0) * (grid.cdf[0] < 1e-15)
    from_right += max(hidden[1] - (1 - grid.cdf[-1]), 0) * (grid.cdf[-1] > 1 - 1e-15)
    return 1.1 * np.abs(np.where(grid.cdf < 0.5, from_left, from_right))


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
