"""Do the intervals cover as often as they say?"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.checks.estimator.asymptotics import (
    PRE_ASYMPTOTIC,
    UNJUDGED,
    EstimatorCheck,
)
from mcvalidate.checks.estimator.tail_index import diagnosis
from mcvalidate.checks.reporting import measured, plain, proportion, showing, strongest
from mcvalidate.core import nulls
from mcvalidate.core.arguments import checked_real
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.data.estimates import Deterministic, Estimates, Replications, span

AFFECTS = "Whoever acts on the error bars: narrow ones give false certainty, and wide ones waste draws."
_NARROW = "Bars too narrow or off centre: a wrong quantile or variance, correlated draws, or an ignored bias."
_WIDE = "Bars too wide: a wrong quantile, a lost divisor, or a variance that ignores a variance reduction."


def band(level: float, atom: float = 0.0) -> tuple[float, float]:
    """The coverages that pass: 0.93 to 0.97 at 0.95. Those of a discrete estimate jump by part of an atom."""
    slack = 0.02 * math.sqrt(level * (1 - level) / (0.95 * 0.05))
    jump = max(0.0, atom / 6 - slack / 2)  # the slack takes in small ones
    return max(0, level - slack - min(jump, 0.05)), min(1, level + min(slack, 0.4 * (1 - level)) + jump)


@register("check/estimator", "estimator/coverage")
class Coverage(EstimatorCheck):
    """How many intervals hold the truth, against a band round the level or against the exact coverage.

    The count is binomial, and pooling sizes only thins its tails (Hoeffding, 1956). Without a truth, each
    size's own centre stands in, which tests the bars against the spread. Catches 90% or 99% in place of 95%.
    Blind to which side the misses fall on.
    """

    affects, essential = AFFECTS, UNJUDGED

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        return coverage(estimates, self.claim.level, None if self.claim.coverage is None else self._exact)

    def _exact(self, n: int) -> float:
        known = self.claim.coverage(n) if callable(self.claim.coverage) else self.claim.coverage
        return min(max(checked_real("coverage", known, -1e-9, 1 + 1e-9), 0.0), 1.0)

    def rules_out(self, data: Estimates | Deterministic, alpha: float) -> list[str]:
        if isinstance(data, Deterministic) or data.anchor.ends is None:
            return []
        count, total = sum(_hits(reps, self.claim.level) for reps in data.late), sum(map(len, data.late))
        low = special.betaincinv(count, total - count + 1, alpha / 2) if count else 0.0
        high = special.betainccinv(count + 1, total - count, alpha / 2) if count < total else 1.0
        low, high = math.floor(1000 * low) / 1000, math.ceil(1000 * high) / 1000
        return [f"a coverage outside {low:.1%} to {high:.1%} at {span(data.late)}"]


def coverage(
    estimates: Estimates, level: float, exact: Callable[[int], float] | None = None
) -> list[Evidence]:
    if estimates.anchor.ends is None:
        return [Evidence(log_p=None, detail="needs an estimator that returns (value, low, high)")]
    hits = {reps: _hits(reps, level) for reps in estimates.by_size}
    if exact is None:
        judged = estimates.late
        groups = [judged[start:] for start in range(len(judged))]
        targets = dict.fromkeys(hits, level)
        bands = {reps: band(level, reps.atom) for reps in hits}
    else:
        judged = [estimates.anchor]
        groups = [[reps] for reps in hits]
        targets = {reps: exact(reps.n) for reps in hits}
        bands = {reps: (target, target) for reps, target in targets.items()}
    tries = [_count(group, hits, bands, targets[group[0]]) for group in groups]
    worst = showing(tries[groups.index(judged)].comparisons, strongest(tries))
    data = measured(*_share(judged, hits), "target", targets[judged[0]]) | {
        "sizes": [reps.n for reps in hits],
        "replications": [len(reps) for reps in hits],
        "coverage": plain(count / len(reps) for reps, count in hits.items()),
        "low": plain(low for low, _ in bands.values()),
        "high": plain(high for _, high in bands.values()),
    }
    if exact is None:
        data[PRE_ASYMPTOTIC] = _improving(estimates, hits, level)
    return [replace(worst, cause=diagnosis(estimates) or worst.cause, data=data)]


def _hits(reps: Replications, level: float) -> int:
    assert reps.ends is not None
    low, high = reps.ends[:, 0] - reps.floor, reps.ends[:, 1] + reps.floor
    centres = [reps.values.mean(), np.median(reps.values)] if reps.truth is None else [reps.truth]
    counts = [int(((low <= centre) & (centre <= high)).sum()) for centre in centres]
    return min(counts, key=lambda count: abs(count - level * len(reps)))


def _share(by_size: Sequence[Replications], hits: dict[Replications, int]) -> tuple[float, float]:
    count, total = sum(hits[reps] for reps in by_size), sum(map(len, by_size))
    smoothed = (count + 1) / (total + 2)
    return count / total, math.sqrt(smoothed * (1 - smoothed) / total)


def _count(
    by_size: Sequence[Replications],
    hits: dict[Replications, int],
    bands: dict[Replications, tuple[float, float]],
    target: float,
) -> Evidence:
    count, total = sum(hits[reps] for reps in by_size), sum(map(len, by_size))
    low, high = np.average([bands[reps] for reps in by_size], axis=0, weights=list(map(len, by_size))).clip(
        0, 1
    )
    centre = "the centre of the estimates" if by_size[0].truth is None else "the truth"
    wanted = f"{low:.2%}" if low == high else f"{low:.1%} to {high:.1%}"
    return Evidence(
        log_p=nulls.binomial_test(count, total, low, high),
        statistic=count / total,
        n=total,
        detail=f"at {span(by_size)}, {count / total:.2%} of {total:,} intervals cover {centre}, "
        f"where {wanted} should",
        cause=_NARROW if count / total < (low + high) / 2 else _WIDE,
        comparisons=[proportion(f"the coverage at {span(by_size)}", count, total, target, (low, high))],
    )


def _improving(estimates: Estimates, hits: dict[Replications, int], level: float) -> float:
    """Standard errors by which the coverage has come nearer to the level, up to the anchor or beyond it."""
    direction = math.copysign(1, level - _share(estimates.late, hits)[0])
    onwards = [reps for reps in estimates.by_size if reps.n >= estimates.anchor.n]
    gains = []
    for small, large in (([estimates.earlier], onwards), (onwards[:1], onwards[1:] or onwards)):
        (early, first), (late, second) = _share(small, hits), _share(large, hits)
        # Passing through the level on the way to the other side is no improvement.
        nearer = abs(late - level) < abs(early - level)
        gains.append(nearer * direction * (late - early) / math.hypot(first, second))
    return round(max(gains), 2)
