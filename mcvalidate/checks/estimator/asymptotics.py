"""Rates, coverage and consistency are claims about large n.

Where the sizes show a defect fading, its evidence asks for larger ones. If it is still fading at the largest,
the question is left open.
"""

from dataclasses import replace

from mcvalidate.checks.estimator.tail_index import lightening
from mcvalidate.core.check import Check
from mcvalidate.core.result import Evidence
from mcvalidate.data.estimates import Deterministic, Estimates

# The key of `Evidence.data` for how many standard errors of evidence there are that a defect fades with n.
PRE_ASYMPTOTIC = "pre_asymptotic"
WORTH_GOING_ON, _EXCUSED = 2.0, 3.5
UNJUDGED = "Neither bias, rate nor coverage could be judged at these sizes."
SLOW = "A wrong claim, a bias that falls more slowly than the noise, or draws that depend on each other."
STALLED = "A lasting bias, a tuning constant that does not shrink with n, or draws that are reused."
RATE_TOLERANCE = 1 / 8  # of the claimed rate, for logarithmic factors and terms of higher order


def slowest_rate(claimed: float) -> float:
    return claimed * (1 - RATE_TOLERANCE)


class EstimatorCheck(Check):
    reads = Estimates, Deterministic
    needs_events = False  # even a claim about every size cannot be judged in the rare-event regime

    def evidence(self, data: Estimates | Deterministic) -> list[Evidence]:
        if isinstance(data, Deterministic):
            return self.without_randomness(data.estimates)
        return [self._asymptotic(item, data) for item in self.statistics(data)]

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        raise NotImplementedError

    def without_randomness(self, estimates: Estimates) -> list[Evidence]:
        return []

    def _asymptotic(self, item: Evidence, estimates: Estimates) -> Evidence:
        """Claims about every size have no `PRE_ASYMPTOTIC`."""
        fading = item.data.get(PRE_ASYMPTOTIC)
        if item.log_p is None:
            return item
        if estimates.is_rare_event(estimates.anchor) and (fading is not None or self.needs_events):
            same = f"{estimates.anchor.atom:.0%} of the estimates are the same, as when an event is too rare"
            return replace(item, wants_more=True, undecided=same)
        if fading is None:
            return item
        return replace(
            item,
            wants_more=fading > WORTH_GOING_ON or lightening(replace(estimates, origin=None)) > _EXCUSED,
            undecided="it is still improving with n" if fading > _EXCUSED else "",
        )
