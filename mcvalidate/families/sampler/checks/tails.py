"""Do the draws go as far out as they should, and no further?"""

import math

import numpy as np

from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.sampler.checks.shape import allowance, largest_error, scope, unless_reused
from mcvalidate.families.sampler.grid import FLOOR, allowed
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.families.sampler.tally import Tally
from mcvalidate.stats import bounds, nulls
from mcvalidate.stats.reporting import over_views, rounded, rounded_up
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

    reads, trusts_target, affects = Sample, True, AFFECTS

    def evidence(self, sample: Sample) -> list[Evidence]:
        return over_views((view.name, unless_reused(tally, tails(tally))) for view, tally in sample.views)

    def rules_out(self, sample: Sample, alpha: float) -> list[str]:
        first = sample.tallies[0]
        # Four statistics share alpha, and each tail is tried at up to 50 levels, on two sides.
        missing = (math.log(400 * len(sample.tallies)) - math.log(alpha)) / first.n
        missing += max(map(allowance, sample.tallies))
        if missing >= largest_error(sample, alpha) / 2 or first.dist.labels is not None:
            return []
        where = scope(len(sample.tallies), sample.draws[:1].size)
        return [f"a missing tail with more than {rounded_up(missing)} of the probability{where}"]


def tails(tally: Tally) -> list[Evidence]:
    return [_counts(tally, upper=False), _counts(tally, upper=True), *_extremes(tally)]


def _counts(tally: Tally, *, upper: bool) -> Evidence:
    grid, n = tally.grid, tally.n
    levels = _LEVELS[0.01 / n < _LEVELS]
    beyond = (
        np.searchsorted(grid.cdf, 1 - levels) if upper else np.searchsorted(grid.cdf, levels, "right") - 1
    )
    cuts = np.unique(beyond.clip(0, len(grid.cdf) - 1))
    counts, nominal, least, most = tally.at_most[cuts], grid.cdf[cuts], grid.least[cuts], grid.most[cuts]
    if upper:
        counts, nominal, least, most = n - counts, 1 - nominal, 1 - most, np.maximum(1 - least, FLOOR)
    worst, log_p = bounds.worst_count(counts, n, least, most)
    side, relation = ("upper", "above") if upper else ("lower", "at or below")
    return Evidence(
        label=side,
        log_p=log_p,
        statistic=counts[worst],
        n=n,
        detail=f"the {side} tail has {counts[worst]:,} draws {relation} "
        f"{tally.dist.show(grid.edges[cuts[worst]])}, where {n * nominal[worst]:,.6g} are expected",
        cause=CAUSE,
        data={
            "edges": grid.edges[cuts].tolist(),
            "observed": counts.tolist(),
            "expected": rounded(n * nominal),
        },
    )


def _extremes(tally: Tally) -> list[Evidence]:
    down, up = tally.precision.window(tally.dist, tally.extremes)
    least, most = _cdf_range(tally, just_below(down))[0], _cdf_range(tally, up)[1]
    # For each extreme: the least probability of a draw beyond it, and the greatest of one that reaches it.
    probabilities = {"minimum": (least[0], most[0]), "maximum": (1 - most[1], 1 - least[1])}
    evidence = []
    for value, (name, (beyond, reached)) in zip(tally.extremes, probabilities.items(), strict=True):
        too_near = tally.n * math.log1p(-min(beyond, 1 - FLOOR))
        too_far = math.log(tally.n * max(reached, FLOOR))
        if too_near < too_far:
            expected = f"the tail beyond it should hold {tally.n * beyond:,.3g} draws"
        else:
            expected = f"at most {tally.n * reached:,.3g} draws should be so far out in the tail"
        evidence.append(
            Evidence(
                label=name,
                log_p=nulls.two_sided(too_near, too_far),
                statistic=value,
                n=tally.n,
                detail=f"the {name} is {tally.dist.show(value)}, and {expected}",
                cause=CAUSE,
            )
        )
    return evidence


def _cdf_range(tally: Tally, x: Array) -> tuple[Array, Array]:
    """The CDF's allowed range at x. The grid stands in where the CDF itself cannot be trusted."""
    grid, dist = tally.grid, tally.dist
    cell = np.searchsorted(grid.edges, x)
    levels, errors = np.r_[0, grid.cdf, 1], np.pad(grid.target_error, 1, mode="edge")
    floor, ceiling = levels[cell], levels[cell + 1]
    cdf = np.where(
        (cell > 0) & (cell < len(grid.edges)), dist.at(x.clip(grid.edges[0], grid.edges[-1])), np.nan
    )
    trusted = (cdf >= floor) & (cdf <= ceiling)
    down, up = np.where(trusted, cdf, floor), np.where(trusted, cdf, ceiling)
    least, most = allowed(dist, tally.precision, x, grid.span, down, up)
    error = np.maximum(errors[cell], errors[cell + 1])
    return np.maximum(least - error, 0), np.minimum(most + error, 1)
