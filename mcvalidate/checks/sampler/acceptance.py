"""Does a rejection sampler accept as often as theory says?"""

from mcvalidate.core import nulls
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence

AFFECTS = "The cost of each draw, and any constant that is estimated from the acceptance rate."


@register("check/sampler", "sampler/acceptance")
def acceptance(accepted: int, proposed: int, rate: float, slack: float) -> list[Evidence]:
    """The number of proposals accepted, against its exact binomial distribution.

    Catches a wrong bound or a test applied twice, even where the distribution of the draws is right. Blind
    to which proposals are kept. Source: Devroye, Non-Uniform Random Variate Generation, II.3.
    """
    return [
        Evidence(
            log_p=nulls.binomial_test(accepted, proposed, max(rate - slack, 0), min(rate + slack, 1)),
            statistic=accepted / proposed,
            n=proposed,
            detail=f"{accepted / proposed:.5g} of the proposals were accepted, where {rate:.5g} is claimed",
            cause="A wrong bound on the ratio of the densities, or a wrong acceptance test.",
        )
    ]
