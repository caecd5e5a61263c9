"""Do the intervals cover as often as they say?"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.checks.estimator import tails
from mcvalidate.checks.estimator.ladder import SETTLING, Ladder, Rung, measured, plain, span, strongest
from mcvalidate.core import nulls
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence

AFFECTS = "Whoever acts on the error bars: narrow ones give false certainty, and wide ones waste draws."
_NARROW = "Bars too narrow or off centre: a wrong quantile or variance, correlated draws, or an ignored bias."
_WIDE = "Bars too wide: a wrong quantile, a lost divisor, or a variance that ignores a variance reduction."


def band(level: float, atom: float = 0.0) -> tuple[float, float]:
    """The coverages that pass: 0.93 to 0.97 at 0.95. Those of a discrete estimate jump by part of an atom."""
    slack = 0.02 * math.sqrt(level * (1 - level) / (0.95 * 0.05))
    jump = max(0.0, atom / 6 - slack / 2)  # the slack takes in small ones
    return max(0, level - slack - min(jump, 0.05)), min(1, level + min(slack, 0.4 * (1 - level)) + jump)


@register("check/estimator", "estimator/coverage")
def coverage(ladder: Ladder, level: float, exact: Callable[[int], float] | None = None) -> list[Evidence]:
    """How many intervals hold the truth, against a band round the level or against the exact coverage.

    The count is binomial, and pooling sizes only thins its tails (Hoeffding, 1956). Without a truth, each
    size's own centre stands in, which tests the bars against the spread. Catches 90% or 99% in place of 95%.
    Blind to which side the misses fall on.
    """
    if ladder.anchor.ends is None:
        return [Evidence(log_p=None, detail="needs an estimator that returns (value, low, high)")]
    hits = {rung: _hits(rung, level) for rung in ladder.rungs}
    if exact is None:
        judged = ladder.late
        groups = [judged[start:] for start in range(len(judged))]
        targets = dict.fromkeys(hits, level)
        bands = {rung: band(level, rung.atom) for rung in hits}
    else:
        judged = [ladder.anchor]
        groups = [[rung] for rung in hits]
        targets = {rung: exact(rung.n) for rung in hits}
        bands = {rung: (target, target) for rung, target in targets.items()}
    worst = strongest([_count(group, hits, bands) for group in groups])
    data = measured(*_share(judged, hits), "target", targets[judged[0]]) | {
        "sizes": [rung.n for rung in hits],
        "replications": [len(rung) for rung in hits],
        "coverage": plain(count / len(rung) for rung, count in hits.items()),
        "low": plain(low for low, _ in bands.values()),
        "high": plain(high for _, high in bands.values()),
    }
    if exact is None:
        data[SETTLING] = _improving(ladder, hits, level)
    return [replace(worst, cause=tails.diagnosis(ladder) or worst.cause, data=data)]


def _hits(rung: Rung, level: float) -> int:
    assert rung.ends is not None
    low, high = rung.ends[:, 0] - rung.floor, rung.ends[:, 1] + rung.floor
    centres = [rung.values.mean(), np.median(rung.values)] if rung.truth is None else [rung.truth]
    counts = [int(((low <= centre) & (centre <= high)).sum()) for centre in centres]
    return min(counts, key=lambda count: abs(count - level * len(rung)))


def _share(rungs: Sequence[Rung], hits: dict[Rung, int]) -> tuple[float, float]:
    count, total = sum(hits[rung] for rung in rungs), sum(map(len, rungs))
    smoothed = (count + 1) / (total + 2)
    return count / total, math.sqrt(smoothed * (1 - smoothed) / total)


def _count(rungs: Sequence[Rung], hits: dict[Rung, int], bands: dict[Rung, tuple[float, float]]) -> Evidence:
    count, total = sum(hits[rung] for rung in rungs), sum(map(len, rungs))
    low, high = np.average([bands[rung] for rung in rungs], axis=0, weights=list(map(len, rungs))).clip(0, 1)
    too_few, too_many = (
        nulls.binomial_tails(count, total, low)[0],
        nulls.binomial_tails(count, total, high)[1],
    )
    centre = "the centre of the estimates" if rungs[0].truth is None else "the truth"
    wanted = f"{low:.2%}" if low == high else f"{low:.1%} to {high:.1%}"
    return Evidence(
        log_p=nulls.two_sided(too_few, too_many),
        statistic=count / total,
        n=total,
        detail=f"at {span(rungs)}, {count / total:.2%} of {total:,} intervals cover {centre}, "
        f"where {wanted} should",
        cause=_NARROW if too_few < too_many else _WIDE,
    )


def _improving(ladder: Ladder, hits: dict[Rung, int], level: float) -> float:
    """Standard errors by which the coverage has come nearer to the level, up to the anchor or beyond it."""
    direction = math.copysign(1, level - _share(ladder.late, hits)[0])
    onwards = [rung for rung in ladder.rungs if rung.n >= ladder.anchor.n]
    gains = []
    for small, large in (([ladder.earlier], onwards), (onwards[:1], onwards[1:] or onwards)):
        (early, first), (late, second) = _share(small, hits), _share(large, hits)
        # Passing through the level on the way to the other side is no improvement.
        nearer = abs(late - level) < abs(early - level)
        gains.append(nearer * direction * (late - early) / math.hypot(first, second))
    return round(max(gains), 2)


def rules_out(ladder: Ladder, level: float, alpha: float) -> list[str]:
    if ladder.anchor.ends is None:
        return []
    count, total = sum(_hits(rung, level) for rung in ladder.late), sum(map(len, ladder.late))
    low = special.betaincinv(count, total - count + 1, alpha / 2) if count else 0.0
    high = special.betainccinv(count + 1, total - count, alpha / 2) if count < total else 1.0
    low, high = math.floor(1000 * low) / 1000, math.ceil(1000 * high) / 1000
    return [f"a coverage outside {low:.1%} to {high:.1%} at {span(ladder.late)}"]
