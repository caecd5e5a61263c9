"""Is the estimator as good at an odd, prime n as at a power of two?"""

import math

from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.estimator.checks.asymptotics import pre_asymptotic
from mcvalidate.families.estimator.checks.errors import mean_test, typical
from mcvalidate.families.estimator.checks.rate import exceeds
from mcvalidate.families.estimator.data import Estimates, OffGrid, Replications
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
        return [strongest(tries)] if tries else []

    def _at(self, reps: Replications, estimates: Estimates) -> list[Evidence]:
        below = [other for other in estimates.by_size if other.n < reps.n]
        # An error may be small by luck at one size.
        near = max(
            [*below[-2:], estimates.by_size[len(below)]], key=lambda other: typical(other.errors, other)[0]
        )
        size, usual = typical(reps.errors, reps)[0], typical(near.errors, near)[0]
        allowed = estimates.resolution + estimates.tolerance
        if len(reps) == 1:
            log_p = -math.inf if size > _WORSE**2 * usual + allowed + reps.floor else 0.0
        else:
            log_p = exceeds(near.errors, reps.errors, _WORSE, allowed)
        detail = f"at n = {reps.n:,} the error is about {size:.3g}, against {usual:.3g} at n = {near.n:,}"
        found = [Evidence(log_p=log_p, statistic=size, n=len(reps), detail=detail, harmless=True)]
        if self.claim.unbiased and len(reps) > 1 and not pre_asymptotic(estimates):
            test = mean_test(estimates, reps)
            detail = f"at n = {reps.n:,} the mean error is {test.mean:.3g} ± {test.standard_error:.2g}"
            found.append(
                Evidence(
                    log_p=test.outside(-allowed, allowed),
                    statistic=test.mean,
                    n=len(reps),
                    detail=detail,
                    harmless=True,
                )
            )
        return found
