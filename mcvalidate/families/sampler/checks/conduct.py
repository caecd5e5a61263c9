"""How the sampler behaves, apart from its draws: its acceptance rate, and whether a seed repeats it."""

import math

from mcvalidate.core.check import Check
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.sampler.sample import Proposals
from mcvalidate.runtime.conduct import Usage
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import proportion


@register("check/sampler", "sampler/acceptance")
class AcceptanceRate(Check):
    """The number of proposals accepted, against its exact binomial distribution.

    Catches a wrong bound or a test applied twice, even where the distribution of the draws is right. Blind
    to which proposals are kept. Source: Devroye, Non-Uniform Random Variate Generation, II.3.
    """

    reads = Proposals
    cause = "A wrong bound on the ratio of the densities, or a wrong acceptance test."
    affects = "The cost of each draw, and any constant that is estimated from the acceptance rate."

    @property
    def applies(self) -> bool:
        return self.claim.acceptance is not None

    def evidence(self, tried: Proposals) -> list[Evidence]:
        n, rate, slack = tried.proposed, self.claim.acceptance.rate, 16 * tried.precision.cdf_tolerance
        allowed, seen = (max(rate - slack, 0), min(rate + slack, 1)), tried.accepted / n
        log_p = nulls.binomial_test(tried.accepted, n, *allowed)
        detail = f"{seen:.5g} of the proposals were accepted, where {rate:.5g} is claimed"
        row = proportion("the acceptance rate", tried.accepted, n, rate, allowed)
        return [Evidence(log_p=log_p, statistic=seen, n=n, detail=detail, comparisons=[row])]


@register("check/sampler", "sampler/reproducible")
class Reproducible(Check):
    """Two calls with equally seeded generators, which must give the same draws.

    Nothing is left to chance, and a difference is only a note. Blind to hidden state that two calls share.
    """

    reads, exact = Usage, True
    cause = "It uses global random state, or keeps state of its own between calls."
    affects = "Anyone who sets one seed to repeat a run."

    def evidence(self, usage: Usage) -> list[Evidence]:
        otherwise = "different draws, so some of its randomness comes from elsewhere"
        seen = "the same draws" if usage.repeats else otherwise
        detail = f"two calls with equally seeded generators gave {seen}"
        return [Evidence(log_p=0.0 if usage.repeats else -math.inf, detail=detail, harmless=True)]
