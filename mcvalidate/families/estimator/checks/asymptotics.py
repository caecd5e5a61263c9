"""When a violation at finite sizes refutes a claim about large n: of bias, rate, coverage or variance.

A sound estimator is taken to reach its limit in two phases. In the first anything may happen, but it shows in
the distribution of the estimates: they tie, their dispersion grows, or their skew or tails have yet to settle
(`pre_asymptotic`). In the second, every defect is a term of higher order, and so decays with n. A violation
therefore convicts only if neither phase explains it:

1. It is there at the largest sizes, and these are neither the first of several nor a redraw of fixed ones.
2. Those sizes are past the first phase.
3. It does not decay over them, and they span enough for a decay to have shown.

Otherwise the sizes are raised, and if they run out the verdict is inconclusive. So this rule only withholds a
failure. It makes a pass of one thing alone: a slow rate that is seen to have come right at the largest sizes.
Sizes that the user gave are never raised: more replications can clear a claim there, but not fail it.
What a pass needs of the bias is in `trend`.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.core.check import Check
from mcvalidate.core.result import Evidence
from mcvalidate.families.estimator.allowances import slowest_rate
from mcvalidate.families.estimator.checks.errors import (
    CHANGED,
    SHOWN,
    Measure,
    diagnosis,
    fitted_rate,
    heaviness,
    typical,
)
from mcvalidate.families.estimator.data import Deterministic, Estimates, Replications, span

UNJUDGED = "Neither bias, rate nor coverage could be judged at these sizes."
_TIED = 0.2  # of the replications
_SKEWED = 0.1

Defect = Callable[[Sequence[Replications]], Measure]  # how far a run of sizes is beyond what is allowed


class EstimatorCheck(Check):
    """It has one statistic for a random estimator, and may have another for a deterministic one."""

    reads = Estimates, Deterministic

    def evidence(self, data: Estimates | Deterministic) -> list[Evidence]:
        if isinstance(data, Deterministic):
            return [replace(item, wants_more=True) for item in self.without_randomness(data.estimates)]
        return self.statistics(data)

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        return []

    def without_randomness(self, estimates: Estimates) -> list[Evidence]:
        return []


def if_asymptotic(item: Evidence, estimates: Estimates, defect: Defect | None, width: int = 1) -> Evidence:
    """Mark a violation undecided unless it is asymptotic. `defect`, if any, measures it on `width` sizes."""
    if not item.log_p or item.log_p > -math.log(2):
        return item
    if estimates.provisional:
        return replace(item, wants_more=True, undecided=estimates.provisional)
    reason = pre_asymptotic(estimates)
    if defect:
        sizes = estimates.by_size[-(len(estimates.recent) + width - 1) :]
        first = min(sizes.index(estimates.reference), len(sizes) - width)
        size, error = defect(sizes[first:])
        if _is_decaying(sizes, first, defect, width):
            if width > 1 and size < CHANGED * error < math.inf:  # the test had reached back to smaller sizes
                detail = f"{item.detail}; by {span(sizes[first:])} the difference has decayed"
                log_p = max(item.log_p, float(special.log_ndtr(-size / error)))
                return replace(item, log_p=log_p, detail=detail, comparisons=())
            reason = "it is still improving with n"
        elif not size > SHOWN * error:
            reason = reason or "the largest sizes do not show it"
        elif not (first and estimates.is_wide) and not _dispersion_falls(estimates):
            reason = reason or "so few sizes cannot show whether it decays"
    return replace(item, wants_more=bool(reason), undecided=reason)


def pre_asymptotic(estimates: Estimates) -> str:
    """What shows that the estimates are not yet as they will be for large n, if anything does."""
    by_size, recent, reference = estimates.by_size, estimates.recent, estimates.reference
    errors = [typical(reps.errors, reps)[0] for reps in recent]
    if reference.truth is not None and len(errors) > 2 and all(a < b for a, b in itertools.pairwise(errors)):
        return ""  # an error that grows with every size is not waiting for anything
    if reference.atom >= _TIED and not _is_stuck(estimates):
        return f"{reference.atom:.0%} of the estimates are the same, as when an event is too rare"
    dispersions = [typical(reps.deviations, reps) for reps in recent]
    for (before, first), (after, second) in itertools.combinations(dispersions, 2):
        if after > before * math.exp(CHANGED * math.hypot(first, second)):
            return "the random error of the estimates still grows with n"
    is_heavy = bool(diagnosis(estimates))
    if is_heavy and _is_decaying(by_size, by_size.index(reference), heaviness, 1):
        return "the tails of the estimates still lighten with n"
    (before, first), (after, second) = _skew(recent[0]), _skew(reference)
    margin = 0.0 if is_heavy else SHOWN * math.hypot(first, second)  # a sum without a variance stays skewed
    is_steady = len(recent) > 1 and before - after + margin < _SKEWED
    if after - SHOWN * second > _SKEWED and not is_steady:
        return "the estimates are skewed, as they are before the central limit theorem applies"
    return ""


def _is_stuck(estimates: Estimates) -> bool:
    """Whether the estimates end up constant, at a value other than the 0 or 1 that a rare event gives."""
    first, reference, last = estimates.by_size[0], estimates.reference, estimates.by_size[-1]
    is_still = (
        not last.variance and np.median(reference.errors) == last.errors[0] and last.values[0] not in (0, 1)
    )
    return is_still and (first.atom < reference.atom / 2 or not any(reps.variance for reps in estimates.late))


def _skew(reps: Replications) -> Measure:
    """From -1 to 1, by the outer 5% points: Bowley's measure as Hinkley (1975) widened it."""
    low, high = np.quantile(reps.deviations, [0.05, 0.95])
    return abs(high + low) / (high - low) if high > low else 0.0, max(len(reps) ** -0.5, reps.atom)


def _is_decaying(sizes: Sequence[Replications], first: int, defect: Defect, width: int) -> bool:
    for split in range(first, len(sizes) - width + 1):
        late, second = defect(sizes[split:])
        for start, end in itertools.combinations(range(split + width), 2):
            early, error = defect(sizes[start:end]) if end - start >= width else (0.0, math.inf)
            if early - late > CHANGED * math.hypot(error, second):
                return True
    return False


def _dispersion_falls(estimates: Estimates) -> bool:
    """Whether the dispersion falls at the claimed rate. With few sizes, only that shows them asymptotic."""
    rate, error = fitted_rate(estimates.by_size, centred=True)
    return error < math.inf and rate + SHOWN * error > slowest_rate(estimates.rate)
