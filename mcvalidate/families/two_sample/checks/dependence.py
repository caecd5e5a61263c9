"""Are the draws independent, and do their coordinates go together as the reference's do?"""

import numpy as np

from mcvalidate.core.check import Check, CrossCheck, ErrorInTarget
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.sampler.checks import dependence
from mcvalidate.families.sampler.checks.conduct import Reproducible
from mcvalidate.families.sampler.checks.ranks import Ranks
from mcvalidate.families.two_sample.checks.counts import fisher
from mcvalidate.families.two_sample.data import TwoSamples
from mcvalidate.stats import nulls
from mcvalidate.targets.vectors import spread

_PARTS = "Parts of a draw that go together in another way, or that differ themselves."
_EXAMINED = 64  # the pairs that differ most, which alone get the exact test


@register("check/two-sample", "two-sample/dependence")
class Dependence(Check):
    """The statistics of `sampler/dependence` on the order of the new draws, which need no target.

    Of more than six coordinates, every pair is also compared with the reference's, by how often both lie on
    one side of their medians. Blind to other dependence within a draw, which the comparison of shapes seeks.
    """

    reads, affects = TwoSamples, dependence.AFFECTS

    def evidence(self, samples: TwoSamples) -> list[Evidence]:
        return [*_in_order(samples, 0), *agreement(samples)]


@register("check/two-sample", "two-sample/reference")
class ReferenceCrossCheck(CrossCheck):
    """After a failed comparison, the statistics of `sampler/dependence` on the reference.

    If its draws are dependent, the failures become notes and the run is inconclusive. It has no result of
    its own. Blind to a reference with the wrong distribution.
    """

    reads = TwoSamples

    def error_in_target(self, samples: TwoSamples) -> ErrorInTarget:
        blame = "The reference is at fault: its draws are not independent, so the two cannot be compared."
        return ErrorInTarget(blame, evidence=_in_order(samples, 1))

    def evidence(self, samples: TwoSamples) -> list[Evidence]:
        return []


def _in_order(samples: TwoSamples, side: int) -> list[Evidence]:
    pairs = [(name, pair) for name, pair in samples.pairs.items() if name not in samples.reader.unsteady]
    followed = (pairs[at] for at in spread(len(pairs) - samples.reader.screening.picked, dependence.FOLLOWED))
    ranks = {name: Ranks(pair.kept[side], pair.ordered[side]) for name, pair in followed}
    marks = samples.marks.sides[side] if samples.marks and samples.marks.are_whole else None
    return dependence.in_order(ranks, samples.calls[side], marks)


def agreement(samples: TwoSamples) -> list[Evidence]:
    """How often two coordinates lie on the same side of their pooled medians, by Fisher's exact test."""
    if samples.rows is None or samples.precision.cdf_tolerance:
        return []
    size = min(map(len, samples.rows))
    (chosen, new), (_, old) = (dependence.affordable(rows[:size]) for rows in samples.rows)
    size, pooled = len(new), np.r_[new, old]
    marks, median = dependence.upper_half(pooled), np.median(pooled, axis=0)
    distances = np.abs(pooled - median)
    # Rounding may decide the side of a value that is near the median.
    reach = samples.rounding * (np.abs(median) + np.median(distances, axis=0))
    near = ((distances <= reach) & (reach > 0)).mean(axis=0)
    first, second = np.triu_indices(len(chosen), 1)
    counts = []
    for side in (marks[:size], marks[size:]):
        both = dependence.together(side)
        counts.append(size - np.diag(both)[first] - np.diag(both)[second] + 2 * both[first, second])
    table, slack = np.array(counts), 2 * (near[first] + near[second])
    total = table.sum(axis=0)
    z = (np.abs(table[0] - table[1]) - slack * size) / np.sqrt(1 + total * (1 - total / (2 * size)))
    asked = np.argsort(-z)[:_EXAMINED]
    log_p = fisher(table[:, asked], (size, size), slack[asked])
    worst = asked[log_p.argmin()]
    evidence = Evidence(
        label="pairs",
        log_p=nulls.best_of(float(log_p.min()), len(first)),
        statistic=(table[0, worst] - table[1, worst]) / size,
        n=2 * size,
        detail=f"{samples.reader.pair(chosen[first[worst]], chosen[second[worst]])} lie on the same side of "
        f"their medians in {table[0, worst]:,.0f} of {size:,} new draws, "
        f"against {table[1, worst]:,.0f} of the reference",
        cause=_PARTS if samples.reader.features else dependence.COORDINATES,
        data={"explained_by": "shape"} if samples.reader.features else {},
    )
    return [evidence]


register("check/two-sample", "two-sample/reproducible")(Reproducible)
