"""After a failure, cross-check the target's CDF, so that an error in the target is not blamed on the sampler.

The result is the error in the target at each bin edge, and the failed checks are judged again with that much
allowed. The draws play no part in it. It is found in one of two ways.

1. The density (or pmf) is integrated over the bins. If the total is 1, to within a numerical error that is
   itself small, the density is as credible as the CDF. The error at an edge is then the difference between
   the two, wherever numerical error cannot explain it.
2. Otherwise the density shows only that the distribution has no jumps. The probability in a jump of the CDF
   is then misplaced, and the error is that much wherever it may belong.

The integral takes a bounded number of evaluations: a slow density gets fewer bins, but is never left out.
"""

import numpy as np
from scipy import special

from mcvalidate.core.check import CrossCheck, ErrorInTarget
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.sampler.grid import Grid
from mcvalidate.families.sampler.repair import flats_and_jumps, jumps
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.families.sampler.slow_cdf import has_slow_density
from mcvalidate.targets.density import bin_integrals, bin_sums, relative_noise
from mcvalidate.targets.distribution import Array, Distribution, Precision, just_below

_CREDIBLE = 1e-3  # the largest numerical error in the total of a density that is compared with the CDF
_SIGNIFICANT = 10  # times its numerical error, for a difference to count
_MARGIN = 1.1  # on the error that is found
_SPLITS = 2000  # of bins, where a quick density needs them
_FEW_LEVELS = special.ndtr(np.linspace(-6, 6, 33))  # the bin edges for a slow density
_PAST_THE_END = 2.0 ** np.arange(-12, 300, 4)  # further bin edges, in units of the grid's width
_LARGEST_COUNT = 2**50  # beyond which a pmf, computed in doubles, cannot tell neighbours apart
_PPF_LEVELS = np.array([0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])


@register("check/sampler", "sampler/target")
class TargetCrossCheck(CrossCheck):
    """The target's own errors: a CDF that is out of order, or that disagrees with its density or its `ppf`.

    They are a note. A CDF that is plainly broken gives way to the integral of a sound density. Any other is
    held against that integral after a failure, which is withdrawn if the difference explains it. A density
    counts only as far as it is smooth and its total is 1. Blind to a wrong CDF that comes without a density.
    """

    reads = Sample
    cause = "An approximation or a numerical failure in the target's own functions."
    affects = "Whoever calls those functions, as a sampler by inversion does."
    _size, _inaccuracy = 0.0, ""
    _with_errors: Sample | None = None

    def error_in_target(self, sample: Sample) -> ErrorInTarget | None:
        errors = [target_error(binned.dist, binned.grid) for binned in sample.marginals]
        error, binned = max(zip(errors, sample.marginals, strict=True), key=lambda pair: pair[0].max())
        self._size = size = float(error.max())
        if not size > 1e-12:
            return None
        where = binned.dist.show(binned.grid.edges[error.argmax()])
        self._inaccuracy = f"its CDF is inaccurate: at {where} it is {size:.2g} from its density's integral"
        self._with_errors = sample.with_errors(errors)
        blame = f"The target is at fault, not the sampler: {self._inaccuracy}."
        return ErrorInTarget(blame if size > 1e-3 else "", self._with_errors)

    def evidence(self, sample: Sample) -> list[Evidence]:
        flaws = [flaw for own in sample.marginals for flaw in (own.grid.flaw, ppf_flaw(own.dist)) if flaw]
        if self._size > 1e-6 or sample is self._with_errors:
            flaws.append(self._inaccuracy)
        detail = f"the target is at fault: {'; '.join(dict.fromkeys(flaws))}"
        return [Evidence(log_p=-np.inf, detail=detail, harmless=True)] if flaws else []


def target_error(dist: Distribution, grid: Grid) -> Array:
    """How far the CDF may be from the truth at each bin edge."""
    if dist.density is None or dist.flat or len(grid.edges) < 2:
        return np.zeros(len(grid.edges))
    quantiles = grid.edges[grid.at_levels(np.linspace(0, 1, 65))]
    noise, is_slow = relative_noise(dist, quantiles), has_slow_density(dist, quantiles)
    if noise < _CREDIBLE and (error := _difference_from_density(dist, grid, noise, is_slow)) is not None:
        return error
    return _misplaced_by_jumps(dist, grid, noise)


def _difference_from_density(dist: Distribution, grid: Grid, noise: float, is_slow: bool) -> Array | None:
    """None if the density is not credible."""
    edges, cdf = _bin_edges(dist, grid, is_slow)
    if dist.density is None or len(edges) < 2:
        return None
    if dist.integer:
        masses, errors = bin_sums(dist.density, edges)
    else:
        masses, errors = bin_integrals(dist.density, edges, noise, 0 if is_slow else _SPLITS)
    errors += (noise + 1e-7) * masses
    gaps = masses - np.diff(cdf)
    excess = abs(gaps.sum())
    if not (errors.sum() < _CREDIBLE and excess < _SIGNIFICANT * errors.sum() + dist.error):
        return None
    # A density whose total is wrong is no better than that anywhere.
    gaps[np.abs(gaps) <= _SIGNIFICANT * (errors + excess * masses)] = 0
    # Each tail is summed from its own end, where the terms are smallest.
    from_left, from_right = np.r_[0, np.cumsum(gaps)], np.r_[np.cumsum(gaps[::-1])[::-1], 0]
    difference = np.abs(np.where(cdf < 0.5, from_left, from_right))
    found = np.where(difference > dist.error, _MARGIN * difference, 0.0)
    # An edge of the grid that was left out takes the larger error of its neighbours.
    below, above = np.searchsorted(edges, grid.edges, side="right") - 1, np.searchsorted(edges, grid.edges)
    return np.maximum(found.take(below, mode="clip"), found.take(above, mode="clip"))


def _bin_edges(dist: Distribution, grid: Grid, is_slow: bool) -> tuple[Array, Array]:
    """The edges between which the density is integrated, and the CDF at each."""
    edges = grid.edges[np.r_[0, grid.at_levels(_FEW_LEVELS), -1]] if is_slow else grid.edges
    # A CDF that reaches 0 or 1 too soon hides the rest of its tail, which the density still has.
    first, last = float(edges[0]), float(edges[-1])
    reach = (last - first) * (_PAST_THE_END[:12] if is_slow else _PAST_THE_END)
    below = np.maximum(first - reach, min(dist.low - dist.integer, first)) if grid.cdf[0] < 1e-15 else first
    above = np.minimum(last + reach, max(dist.high, last)) if grid.cdf[-1] > 1 - 1e-15 else last
    edges = np.r_[below, edges, above]
    edges = edges[np.abs(edges) < (_LARGEST_COUNT if dist.integer else np.inf)]
    edges = np.unique(edges.astype(grid.edges.dtype))
    return edges, grid.cdf.take(np.searchsorted(grid.edges, edges), mode="clip")


def _misplaced_by_jumps(dist: Distribution, grid: Grid, noise: float) -> Array:
    """A jump's probability may belong in the flats beside it, and a cliff's in the tail that it cuts off."""
    cdf, masses, errors = grid.cdf, np.diff(grid.cdf), np.zeros(len(grid.edges))
    for jump in flats_and_jumps(dist, grid):
        errors[(cdf >= cdf[jump] - 1e-15) & (cdf <= cdf[jump + 1] + 1e-15)] += masses[jump]
    # Where the density's value says nothing, a cliff is known by taking most of what is left of its tail.
    is_unknown = (noise >= _CREDIBLE) | (dist.integer & (np.abs(grid.edges[1:]) >= _LARGEST_COUNT))
    below, above = cdf[:-1], 1 - cdf[1:]
    for cliff in np.flatnonzero(is_unknown & jumps(dist, grid) & (masses > np.minimum(below, above))):
        tail = slice(cliff + 2) if below[cliff] < above[cliff] else slice(cliff, None)
        errors[tail] = np.maximum(errors[tail], _MARGIN * masses[cliff])
    return errors


def ppf_flaw(dist: Distribution) -> str:
    """Describe a `ppf` that does not invert the CDF; otherwise return nothing."""
    if dist.ppf is None:
        return ""
    x = dist.ppf(_PPF_LEVELS)
    if np.isnan(x).any():
        return f"its ppf is NaN at {_PPF_LEVELS[np.isnan(x)][0]:g}"
    down, up = Precision().window(dist, x, 1000)
    miss = np.fmax(dist.at(just_below(down)) - _PPF_LEVELS, _PPF_LEVELS - dist.at(up))
    worst = int(np.nan_to_num(miss).argmax())
    if miss[worst] > 1e-6 + dist.error:
        return f"its ppf and its CDF disagree by {miss[worst]:.2g} at the {_PPF_LEVELS[worst]:g} quantile"
    return ""
