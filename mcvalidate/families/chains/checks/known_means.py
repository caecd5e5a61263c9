"""The means of the draws as they are, against values that the user knows."""

import math

import numpy as np

from mcvalidate.core.check import Check
from mcvalidate.core.digits import shown, with_error
from mcvalidate.core.earned import excess
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Comparison, Evidence
from mcvalidate.families.chains.batch_means import ENOUGH_DF
from mcvalidate.families.chains.checks import averages, convergence
from mcvalidate.families.chains.contrasts import KnownMean
from mcvalidate.families.chains.data import Chains
from mcvalidate.stats import nulls
from mcvalidate.stats.means import reach_of
from mcvalidate.stats.reporting import measured, ruled_out

_NEAREST = 3.0  # standard deviations, as which the farthest draw counts at least
_WIDEST = 12.0  # standard errors, to which a long tail may raise a bound
_SIDES = {"equal to": "from", "at most": "above", "at least": "below"}


@register("check/mcmc", "mcmc/known-mean")
class KnownMeans(Check):
    """The mean of the draws, unclipped and in their units, against a value that `means` gives.

    Its error comes from batch means, with the assumptions of `mcmc/quantiles`. A failure needs both Student's
    test and Bernstein's bound, which allows for a region that the chains have missed on the side of the known
    mean. That is taken to lie within four times the farthest draw there, or more if the tail is heavy. A gap
    that only Student's test rejects leaves the run inconclusive. Blind to any fault that keeps the mean.
    """

    reads = Chains
    cause = f"{averages.CAUSE} Or a distant region that the chains never visited."
    affects = "Every estimate of this mean from these draws."

    @property
    def applies(self) -> bool:
        return self.claim.means is not None

    def evidence(self, chains: Chains) -> list[Evidence]:
        if not chains.means:
            return [Evidence(log_p=None, detail="needs longer chains")]
        return list(map(known_mean, chains.means))

    def rules_out(self, chains: Chains, alpha: float) -> list[Bound]:
        by_name: dict[str, list[Bound]] = {}
        for item in chains.means:
            by_name.setdefault(item.claim.name, []).append(_bound(item, alpha / len(chains.means)))
        return [bound for bounds in by_name.values() for bound in convergence.weakest(bounds)]


def _error(item: KnownMean, caution: float) -> float:
    own = item.own
    return math.sqrt(own.variance[0] * own.time[0] / caution / own.n + item.claim.reference_error**2)


def _row(item: KnownMean) -> Comparison:
    claim, own = item.claim, item.own
    is_known = own.df[0] >= ENOUGH_DF
    return Comparison(
        f"the mean of {claim.label}",
        float(own.mean[0]),
        _error(item, own.caution if is_known else 1.0),
        claim.target,
        claim.relation,
        item.slack,
        degrees_of_freedom=float(own.df[0]) if is_known else math.inf,
    )


def known_mean(item: KnownMean) -> Evidence:
    row, error, claim = _row(item), _error(item, 1.0), item.claim
    gap, log_p, undecided = excess(row.estimate, row.target, row.relation, row.tolerance), 0.0, ""
    relation = "" if row.relation == "equal to" else f"{row.relation} "
    detail = f"{row.quantity} is {with_error(row.estimate, row.standard_error)}, "
    detail += f"and should be {relation}{shown(row.target, row.standard_error, 8)}"
    if gap > 0:
        log_p = float(convergence.student_log_p(np.divide(gap, error), row.degrees_of_freedom))
    if gap > 0 and not item.own.variance[0]:
        undecided = "it never changes, so the sampler may only be stuck"
    elif gap > 0:
        sign = 1 if row.estimate < row.target else -1
        reach = _reach(item, sign)
        stake = min(gap / error**2, item.own.n / item.tail_times[sign > 0] / reach)
        log_p = max(log_p, nulls.best_of((stake * error) ** 2 / 2 - stake * gap, 2))
        if math.isinf(row.degrees_of_freedom):
            undecided = averages.UNKNOWN_ERROR
        if gap > convergence.BAND * row.standard_error:
            side, end = "above" if sign > 0 else "below", row.estimate + sign * reach
            detail += f" (any region that the chains missed is assumed not to lie {side} {shown(end, reach)})"
    return Evidence(
        label=claim.label,
        log_p=log_p,
        statistic=row.estimate,
        n=int(item.own.n),
        detail=detail,
        undecided=undecided,
        remedy=averages.LONGER,
        comparisons=[row],
        data=measured(row.estimate, row.standard_error, "target", row.target),
    )


def _reach(item: KnownMean, sign: int) -> float:
    """How far from the mean the outcomes that were never seen may lie, on average, on this side."""
    draws = sign * item.draws.ravel()
    count, median = math.isqrt(len(draws)), np.median(draws)
    top = np.partition(draws, -count - 1)[-count - 1 :] - median
    return reach_of(top, item.tail_times[sign > 0], _NEAREST * math.sqrt(item.own.variance[0]))


def _bound(item: KnownMean, alpha: float) -> Bound:
    """About 10 to 12 standard errors. With a heavy tail, it holds only for runs of a similar variance."""
    row, claim = _row(item), item.claim
    z = float(convergence.detectable_z(max(item.own.df[0], ENOUGH_DF), alpha))
    if variance := item.own.variance[0]:
        # With a long tail, another run's standard error may be much larger than this one's.
        kurtosis = np.square(np.square(item.draws - row.estimate) / variance).mean()
        z = max(z, min(z * (1 + math.sqrt(kurtosis * item.own.time[0] / item.own.n)), _WIDEST))
    return ruled_out(
        row.quantity,
        row.tolerance + z * row.standard_error,
        f"a mean of {claim.label} that is more than",
        f" {_SIDES[row.relation]} {shown(row.target, row.standard_error, 8)}",
        requested=claim.requested,
        floor=row.tolerance + z * claim.reference_error,
        is_main=True,
    )
