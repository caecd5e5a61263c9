"""The variance constant, and what it gains over a baseline."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcvalidate.core.check import Check
from mcvalidate.core.digits import with_error
from mcvalidate.core.earned import critical_value
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Comparison, Evidence, Relation
from mcvalidate.families.estimator.allowances import VARIANCE_TOLERANCE
from mcvalidate.families.estimator.checks.asymptotics import EstimatorCheck, if_asymptotic
from mcvalidate.families.estimator.checks.errors import Measure, diagnosis
from mcvalidate.families.estimator.data import Baseline, Deterministic, Estimates, Replications, span
from mcvalidate.stats.means import MeanTest
from mcvalidate.stats.reporting import POWER, measured, plain, ruled_out

_LARGE = "A variance reduction that does not work (a wrong sign, centre or pairing), or correlated draws."
_SMALL = "The claim is for another method, or n counts pairs where the claim counts evaluations."


def _scaled(rate: float) -> str:
    return "n times the variance" if rate == 0.5 else f"n^{2 * rate:.3g} times the variance"


def scaled_squares(by_size: Sequence[Replications], rate: float) -> MeanTest:
    """Replications whose mean is the variance constant, n^(2 rate) times the variance."""
    parts = [
        (reps.deviations - reps.deviations.mean()) ** 2 * float(reps.n) ** (2 * rate) / (1 - 1 / len(reps))
        for reps in by_size
    ]
    return MeanTest(np.concatenate(parts))


@register("check/estimator", "estimator/variance")
class Variance(EstimatorCheck):
    """n^(2 rate) times the variance, at the larger sizes. It is always reported, and judged if claimed.

    The p-value is a betting bound on the mean of the squared deviations, beyond a tolerance of 5% for terms
    of higher order. Catches a variance about 20% too large or too small. Blind to bias.
    """

    affects = "Whoever sizes a run or an error bar from the claimed variance."

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        claimed, conservative, rate = self.claim.variance, self.claim.conservative, estimates.rate
        test = scaled_squares(estimates.late, rate)
        data = measured(test.mean, test.standard_error, "lower", claimed) | {
            "power": 2 * rate,
            "sizes": [reps.n for reps in estimates.late],
            "constants": plain(scaled_squares([reps], rate).mean for reps in estimates.late),
        }
        scaled = _scaled(rate)
        seen = f"at {span(estimates.late)}, {scaled} is {with_error(test.mean, test.standard_error)}"
        found = Evidence(log_p=0.0, statistic=test.mean, n=len(test.values), detail=seen, data=data)
        if claimed is None:
            return [found]
        low = 0.0 if conservative else claimed * (1 - VARIANCE_TOLERANCE)
        high = claimed * (1 + VARIANCE_TOLERANCE)

        def outside(by_size: Sequence[Replications]) -> Measure:
            part = scaled_squares(by_size, rate)
            return part.mean - high if test.mean > claimed else low - part.mean, part.standard_error

        relation: Relation = "at most" if conservative else "equal to"
        row = Comparison(scaled, test.mean, test.standard_error, claimed, relation, high - claimed)
        found = replace(
            found,
            log_p=test.outside(low, high, least=0),
            detail=f"{seen}; the claim is {'at most ' * conservative}{claimed:.5g}, "
            f"to within {VARIANCE_TOLERANCE:.0%}",
            cause=diagnosis(estimates) or (_LARGE if test.mean > claimed else _SMALL),
            comparisons=[replace(row, degrees_of_freedom=found.n - 1)],
        )
        return [if_asymptotic(found, estimates, outside)]

    def without_randomness(self, estimates: Estimates) -> list[Evidence]:
        detail = "it has none: every seed gives the same estimate"
        data = measured(0.0, 0.0, "lower") | {"power": 2 * estimates.rate}
        return [Evidence(log_p=0.0, statistic=0.0, detail=detail, data=data)]

    def rules_out(self, data: Estimates | Deterministic, alpha: float) -> list[Bound]:
        if isinstance(data, Deterministic) or (claimed := self.claim.variance) is None:
            return []
        test = scaled_squares(data.late, data.rate)
        z = critical_value(alpha, len(test.values) - 1) + POWER
        # The standard error grows with the variance, so one that is too large is the harder to catch.
        room = 1 - z * test.standard_error / test.mean if test.mean else 0.0
        error = claimed * ((1 + VARIANCE_TOLERANCE) / room - 1) if room > 0 else math.inf
        before = "an excess" if self.claim.conservative else "an error"
        return [ruled_out(_scaled(data.rate), error, f"{before} above", f" in {_scaled(data.rate)}")]


@register("check/estimator", "estimator/efficiency")
class Efficiency(Check):
    """The baseline's variance over the estimator's at the same n, and the same with their costs.

    It is reported and not judged. Blind to bias, which a smaller variance may have bought.
    """

    reads, exact, informative = Baseline, True, True

    @property
    def applies(self) -> bool:
        return self.claim.baseline is not None

    def evidence(self, data: Baseline) -> list[Evidence]:
        reference, cost, other, noise = data.estimates.reference, self.claim.cost, data.baseline, 0.0
        own = scaled_squares([reference], 0.5)
        if isinstance(other, Replications):
            test = scaled_squares([other], 0.5)
            other, noise = test.mean, test.standard_error
        if not own.mean or not other:
            return [Evidence(log_p=None, detail="needs an estimator and a baseline that both vary")]
        reduction = other / own.mean
        error = reduction * math.hypot(own.standard_error / own.mean, noise / other)
        detail = (
            f"at n = {reference.n:,} the variance reduction factor over the baseline is "
            f"{with_error(reduction, error)}, and for equal cost it is {reduction / cost:.3g}"
        )
        summary = measured(reduction / cost, error / cost, "higher")
        summary |= {"variance_reduction": reduction, "cost": cost, "sizes": [reference.n]}
        return [
            Evidence(log_p=0.0, statistic=reduction / cost, n=len(reference), detail=detail, data=summary)
        ]
