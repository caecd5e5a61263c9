"""Do the draws go as far out as they should, and no further?"""

import math

import numpy as np

from mcvalidate.core.check import Check
from mcvalidate.core.digits import as_count
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.sampler.bin_counts import BinCounts
from mcvalidate.families.sampler.checks.shape import allowance, largest_error, of_every_view, scope_of, worded
from mcvalidate.families.sampler.grid import FLOOR, allowed
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.stats import bounds, nulls
from mcvalidate.stats.reporting import rounded, ruled_out
from mcvalidate.targets.distribution import Array, just_below

AFFECTS = "Rare-event estimates: risk, reliability, extreme quantiles and small p-values."
CAUSE = "Clipping, a truncated table or series, underflow, or a wrong branch for the tail."
_LEVELS = 2.0 ** -np.arange(4, 54)


@register("check/sampler", "sampler/tails")
class Tails(Check):
    """Counts beyond the quantiles 1/16, 1/32, ... on both sides, and the minimum and the maximum.

    Each count is binomial and the extremes have the distributions of order statistics, so all are exact.
    Catches a tail that is cut off, too light or too heavy, and a single wild draw. Blind to missing
    mass below about 20/n. Source: David and Nagaraja, Order Statistics.
    """

    reads, trusts_target, cause, affects = Sample, True, CAUSE, AFFECTS

    def evidence(self, sample: Sample) -> list[Evidence]:
        return worded(sample, of_every_view(sample, tails), explained_by="shape")

    def rules_out(self, sample: Sample, alpha: float) -> list[Bound]:
        first = sample.marginals[0]
        # Four statistics share alpha, and each tail is tried at up to 50 levels, on two sides.
        missing = (math.log(400 * sample.tries) - math.log(alpha)) / first.n
        missing += max(map(allowance, sample.marginals))
        if missing >= largest_error(sample, alpha) / 2 or first.dist.labels is not None:
            return []
        where = scope_of(sample)
        quantity, before = f"the probability of a missing tail{where}", "a missing tail with more than"
        return [ruled_out(quantity, missing, before, f" of the probability{where}")]


def tails(binned: BinCounts) -> list[Evidence]:
    return [_counts(binned, upper=False), _counts(binned, upper=True), *_extremes(binned)]


def _counts(binned: BinCounts, *, upper: bool) -> Evidence:
    grid, n = binned.grid, binned.n
    levels = _LEVELS[0.01 / n < _LEVELS]
    beyond = grid.cdf.searchsorted(1 - levels) if upper else grid.cdf.searchsorted(levels, "right") - 1
    breaks = np.unique(beyond.clip(0, len(grid.cdf) - 1))
    counts, nominal, least, most = (own[breaks] for own in (binned.at_most, grid.cdf, grid.least, grid.most))
    if upper:
        counts, nominal, least, most = n - counts, 1 - nominal, 1 - most, np.maximum(1 - least, FLOOR)
    worst, log_p = bounds.worst_count(counts, n, least, most)
    side = "upper" if upper else "lower"
    return Evidence(
        label=side,
        log_p=log_p,
        statistic=counts[worst],
        n=n,
        detail=f"the {side} tail has {counts[worst]:,} draw{'s' * int(counts[worst] != 1)} "
        f"{binned.describe(breaks[[worst]], int(upper))}, where {as_count(n * nominal[worst])} are expected",
        data={
            "edges": grid.edges[breaks].tolist(),
            "observed": counts.tolist(),
            "expected": rounded(n * nominal),
        },
    )


def _extremes(binned: BinCounts) -> list[Evidence]:
    down, up = binned.precision.window(binned.dist, binned.extremes)
    least, most = _cdf_range(binned, just_below(down))[0], _cdf_range(binned, up)[1]
    # For each extreme: the least probability of a draw beyond it, and the greatest of one that reaches it.
    probabilities = {"minimum": (least[0], most[0]), "maximum": (1 - most[1], 1 - least[1])}
    evidence = []
    for value, (name, (beyond, reached)) in zip(binned.extremes, probabilities.items(), strict=True):
        too_near = binned.n * math.log1p(-min(beyond, 1 - FLOOR))
        too_far = math.log(binned.n * max(reached, FLOOR))
        if too_near < too_far:
            expected = f"the tail beyond it should hold {as_count(float(f'{binned.n * beyond:.3g}'))} draws"
        else:
            expected = f"at most {binned.n * reached:,.3g} draws should be so far out in the tail"
        log_p = nulls.two_sided(too_near, too_far)
        detail = f"the {name} is {binned.dist.show(value)}, and {expected}"
        evidence.append(Evidence(label=name, log_p=log_p, statistic=value, n=binned.n, detail=detail))
    return evidence


def _cdf_range(binned: BinCounts, x: Array) -> tuple[Array, Array]:
    """The CDF's allowed range at x. The grid stands in where the CDF itself cannot be trusted."""
    grid, dist = binned.grid, binned.dist
    cell = np.searchsorted(grid.edges, x)
    levels, errors = np.r_[0, grid.cdf, 1], np.pad(grid.target_error, 1, mode="edge")
    floor, ceiling = levels[cell], levels[cell + 1]
    is_inside = (cell > 0) & (cell < len(grid.edges))
    cdf = np.where(is_inside, dist.at(x.clip(grid.edges[0], grid.edges[-1])), np.nan)
    trusted = (cdf >= floor) & (cdf <= ceiling)
    down, up = np.where(trusted, cdf, floor), np.where(trusted, cdf, ceiling)
    least, most = allowed(dist, binned.precision, x, grid.span, down, up)
    error = np.maximum(errors[cell], errors[cell + 1])
    return np.maximum(least - error, 0), np.minimum(most + error, 1)
