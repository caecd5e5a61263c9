"""Can the estimator be used as people will use it: at an odd or a small n, and again from a seed?"""

import math
from dataclasses import replace

from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.estimator.checks.asymptotics import pre_asymptotic
from mcvalidate.families.estimator.checks.errors import mean_error, mean_test, typical
from mcvalidate.families.estimator.checks.rate import exceeds
from mcvalidate.families.estimator.data import Estimates, OffGrid, Replications
from mcvalidate.runtime.conduct import Usage
from mcvalidate.stats.reporting import strongest

_WORSE = 4.0


@register("check/estimator", "estimator/odd-sizes")
class OddSizes(Check):
    """The error at two prime sizes against that at the usual ones, and a bias there if none is allowed.

    An error over four times as large, by the test of `estimator/rate`, is a note, and so is the bias. An
    estimator that raises at such an n has refused it. Catches a lost remainder of pairs, batches or strata.
    Blind to a fault at other sizes.
    """

    reads = OffGrid
    cause = (
        "A remainder of n that is dropped from pairs, batches or strata, or points that need a power of two."
    )
    affects = "Whoever calls it with such an n."

    @property
    def applies(self) -> bool:
        return self.claim.sizes is None

    def evidence(self, data: OffGrid) -> list[Evidence]:
        tries = [item for reps in data.by_size for item in self._at(reps, data.estimates)]
        return [replace(strongest(tries), harmless=True)] if tries else []

    def _at(self, reps: Replications, estimates: Estimates) -> list[Evidence]:
        below = [other for other in estimates.by_size if other.n < reps.n]
        # An error may be small by luck at one size.
        nearby = [*below[-2:], estimates.by_size[len(below)]]
        near = max(nearby, key=lambda other: typical(other.errors, other)[0])
        size, usual = typical(reps.errors, reps)[0], typical(near.errors, near)[0]
        allowed = estimates.resolution + estimates.tolerance
        if len(reps) == 1:
            log_p = -math.inf if size > _WORSE**2 * usual + allowed + reps.floor else 0.0
        else:
            log_p = exceeds(near.errors, reps.errors, _WORSE, allowed)
        what = "the error" if len(reps) == 1 else "the upper quartile of |error|"
        detail = f"at n = {reps.n:,} {what} is {size:.3g}, against {usual:.3g} at n = {near.n:,}"
        found = [Evidence(log_p=log_p, statistic=size, n=len(reps), detail=detail)]
        if self.claim.unbiased and len(reps) > 1 and not pre_asymptotic(estimates):
            test = mean_test(estimates, reps)
            log_p, detail = test.outside(-allowed, allowed), mean_error(reps, test)
            found.append(Evidence(log_p=log_p, statistic=test.mean, n=len(reps), detail=detail))
        return found


@register("check/estimator", "estimator/usage")
class EstimatorUsage(Check):
    """An estimator that equal seeds do not repeat, or that cannot work at a size below 100.

    Each is a note, and is listed only if it happens. Blind to hidden state that two calls share.
    """

    reads, exact = Usage, True
    cause = "It uses global random state, or keeps state of its own between calls."
    affects = "Anyone who needs a seed to repeat a run."

    def evidence(self, usage: Usage) -> list[Evidence]:
        notes = []
        if not usage.repeats:
            detail = "two calls with equally seeded generators gave different estimates"
            notes.append(Evidence(label="reproducible", log_p=-math.inf, detail=detail, harmless=True))
        if usage.refusal:
            small = Evidence(
                label="small-n",
                log_p=-math.inf,
                detail=usage.refusal,
                cause="It needs a larger sample, to fill its batches or strata.",
                affects="Whoever calls it with so small a sample.",
                harmless=True,
            )
            notes.append(small)
        return notes
