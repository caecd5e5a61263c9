"""The chains' quantiles, tails, means and variances against those of a target or of a reference run."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.check import Check
from mcvalidate.core.digits import shown, with_error
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Comparison, Evidence
from mcvalidate.families.chains.batch_means import ENOUGH_DF
from mcvalidate.families.chains.checks import convergence
from mcvalidate.families.chains.contrasts import MEAN, TAIL, VARIANCE, Contrast
from mcvalidate.families.chains.data import Chains
from mcvalidate.families.chains.draws import nth
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import measured, plain, ruled_out

CAUSE = "A wrong acceptance ratio, Jacobian or conditional distribution, or another model than was meant."
UNKNOWN_ERROR = "the batch-means standard error still grows with the batch length, so it is not yet known"
LONGER = "Run the chains at least ten times as long."
_WARM_UP = "it comes early in its chain, which may still have been warming up"
_TAIL_MARGIN = 1.3  # a tail's autocorrelation time varies more between runs than a central one does
_SUSPECT_LOG_P, _DECISIVE_LOG_P = math.log(0.01), math.log(1e-9)


class _Gaps:
    """The size of each difference beyond its slack, in standard errors that are taken on the high side."""

    def __init__(self, item: Contrast) -> None:
        own, other, edges = item.own, item.other, slice(MEAN)
        self.item = item
        self._sizes = own.n / own.time, other.n / other.time  # effective
        gap = own.mean - other.mean
        self.gaps = np.sign(gap) * np.maximum(np.abs(gap) - item.slack, 0)
        # A run that has missed a region by chance has too small a variance, so the larger one counts.
        inverse = sum(1 / size for size in self._sizes)
        self.errors = np.sqrt(np.maximum(own.variance, other.variance) * inverse)
        self.ratios = np.nan_to_num(np.abs(self.gaps) / self.errors, posinf=0)
        self.ratios[edges] = self.of_proportions(other.mean[edges] + self.gaps[edges])
        self.errors = np.where(self.ratios > 0, np.abs(self.gaps) / self.ratios, self.errors)
        df = np.minimum(own.df, other.df)
        self.is_known = df >= ENOUGH_DF
        self.df = np.where(self.is_known, df, math.inf)
        # The part of each error that is no margin. A tail needs all of it, and so does one that is not known.
        bare = np.sqrt(sum(side.time / side.n / side.caution for side in (own, other)) / inverse)
        self.bare = np.where(self.is_known & np.r_[~_is_tail(item), True, True], bare, 1.0)

    def of_proportions(self, ours: Array) -> Array:
        """The root of the binomial deviance at the effective sizes, or Wald's ratio if that is smaller.

        The first bounds a deficit of visits that come in clusters, and the second is cautious of an excess.
        """
        theirs = self.item.other.mean[:MEAN]
        own_size, their_size = (size[:MEAN] for size in self._sizes)
        if math.isinf(self.item.other.n):
            deviance = 2 * own_size * _divergence(ours, theirs)
        else:
            pooled = (own_size * ours + their_size * theirs) / (own_size + their_size)
            deviance = 2 * (own_size * _divergence(ours, pooled) + their_size * _divergence(theirs, pooled))
        variance = ours * (1 - ours) / own_size + theirs * (1 - theirs) / their_size
        return np.nan_to_num(np.sqrt(np.fmin(deviance, (ours - theirs) ** 2 / variance)))

    def strongest(self, places: Array) -> tuple[int, float]:
        """The most significant gap's place and corrected log p. One whose error is known is preferred."""
        log_p = convergence.student_log_p(self.ratios[places], self.df[places])
        best = int(np.where(self.is_known[places], log_p, np.maximum(log_p / 2, _DECISIVE_LOG_P)).argmin())
        return int(places[best]), nulls.best_of(float(log_p[best]), len(places))


def _is_tail(item: Contrast) -> Array:
    return np.minimum(item.levels, 1 - item.levels) < TAIL


def _divergence(p: Array, q: Array) -> Array:
    return np.maximum(special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q), 0)


class _AgainstAnother(Check):
    reads, cause = Chains, CAUSE
    affects = "Every estimate and interval from these draws, however long the chains are run."

    @property
    def applies(self) -> bool:
        return self.claim.target is not None or self.claim.reference is not None

    def evidence(self, chains: Chains) -> list[Evidence]:
        if not chains.contrasts:
            return [Evidence(log_p=None, detail="needs longer chains")]
        has_both = self.claim.target is not None and self.claim.reference is not None
        return [
            replace(found, label=f"{item.name} against {item.against}" if has_both else item.name)
            for item in chains.contrasts
            for found in self.of(item)
        ]

    def of(self, item: Contrast) -> list[Evidence]:
        raise NotImplementedError


def _row(gaps: _Gaps, place: int, quantity: str, tries: int = 1, upper: bool = False) -> Comparison:
    item, error = gaps.item, float(gaps.errors[place] * gaps.bare[place])
    own, other = (1 - side.mean[place] if upper else side.mean[place] for side in (item.own, item.other))
    slack, df = item.slack[place], float(gaps.df[place])
    return Comparison(quantity, own, error, other, tolerance=slack, tries=tries, degrees_of_freedom=df)


def _evidence(gaps: _Gaps, place: int, log_p: float, rows: list[Comparison]) -> Evidence:
    item, row = gaps.item, rows[0]
    seen, error = with_error(row.estimate, row.standard_error), row.standard_error
    return Evidence(
        log_p=log_p,
        statistic=row.estimate,
        n=int(item.own.n),
        detail=f"{row.quantity} is {seen}, and {item.against} gives {shown(row.target, error)}",
        undecided="" if gaps.is_known[place] else UNKNOWN_ERROR,
        remedy=LONGER,
        comparisons=rows,
        data=measured(row.estimate, row.standard_error, "target", row.target),
    )


class _Proportions(_AgainstAnother):
    in_tails: bool

    def places(self, item: Contrast) -> Array:
        return np.flatnonzero(_is_tail(item) == self.in_tails)

    def of(self, item: Contrast) -> list[Evidence]:
        if not len(places := self.places(item)):
            return []
        gaps = _Gaps(item)
        place, log_p = gaps.strongest(places)
        # The gap that comes nearest to a proof need not be the largest, which must not pass unseen.
        log_ps = convergence.student_log_p(gaps.ratios / gaps.bare, gaps.df)
        rows = []
        for own in dict.fromkeys([place, int(places[log_ps[places].argmin()])]):
            upper = self.in_tails and item.levels[own] > 0.5
            quantity = f"P({item.formula or item.name} {'>' if upper else '≤'} {item.edges[own]})"
            rows.append(_row(gaps, own, quantity, len(places), upper))
        found = _evidence(gaps, place, log_p, rows if log_ps[places].min() < _SUSPECT_LOG_P else rows[:1])
        if self.in_tails:
            return [found if rows[0].estimate < rows[0].target else replace(found, cause=CAUSE)]
        curve = {
            "levels": plain(item.levels),
            "difference": plain((item.own.mean - item.other.mean)[:MEAN]),
            "band": plain((convergence.BAND * gaps.errors + item.slack)[:MEAN]),
        }
        return [replace(found, data={**found.data, **curve})]


@register("check/mcmc", "mcmc/quantiles")
class Quantiles(_Proportions):
    """The proportion of draws up to each octile of the distribution, against the target's or the reference's.

    Each proportion is taken as binomial at its effective sample size, which comes from batch means of every
    length, and the ratio is held to Student's t. That assumes that the chains are stationary, and have shown
    their slowest movement. Catches a wrong centre, width or shape. Blind to the tails.
    """

    in_tails = False

    def rules_out(self, chains: Chains, alpha: float) -> list[Bound]:
        bounds = []
        for item in (own for own in chains.contrasts if len(own.levels)):
            # All the eighths of a rare event are in a tail, which has the same test.
            places = self.places(item) if len(self.places(item)) else np.arange(len(item.levels))
            gaps, share = _Gaps(item), alpha / (len(chains.contrasts) * len(places))
            # The fault may move a proportion to where its variance is largest.
            errors = 0.5 * gaps.bare * np.sqrt(item.own.time / item.own.n + item.other.time / item.other.n)
            effects = errors * convergence.detectable_z(np.where(gaps.is_known, gaps.df, ENOUGH_DF), share)
            limit, floor = (effects + 2 * item.slack)[places].max(), 2 * item.slack[places].max()
            bounds.append(Bound(item.name, min(limit, 1), "", item.requested, floor))
        found = convergence.weakest(bounds) if bounds else []
        first = chains.contrasts[0].name if len(chains.contrasts) == 1 else "any quantity"
        return [_in_cdf(own, own.quantity if place else first) for place, own in enumerate(found)]


def _in_cdf(bound: Bound, name: str) -> Bound:
    quantity = f"the CDF of {name}"
    said = ruled_out(quantity, bound.error or 0.0, "an error above", f" in {quantity}, at any of its octiles")
    return replace(said, requested=bound.requested, floor=bound.floor, is_main=True)


@register("check/mcmc", "mcmc/tails")
class Tails(_Proportions):
    """The proportion of draws in tails that hold 1/16, 1/32 and so on of the distribution.

    The test is that of `mcmc/quantiles`. A run seldom holds the longest stays in a tail, so each tail is
    given at least the autocorrelation time of the last tails inside it that were visited, more if that grows
    outwards, and at least that of a random walk with the run's own jumps. Catches a tail that is cut off, or
    too heavy. Blind to one that a sound chain would visit only a few dozen times.
    """

    in_tails = True
    cause = "A bound or a clip on the state, a step too long for a narrow region, or too light a proposal."
    affects = (
        "Whoever estimates an extreme quantile, the end of an interval or the probability of a rare event."
    )

    def rules_out(self, chains: Chains, alpha: float) -> list[Bound]:
        """Where no tail is visited often enough, a central edge serves, which `mcmc/quantiles` tests."""
        masses = []
        for item in (own for own in chains.contrasts if len(own.levels)):
            gaps, slack = _Gaps(item), item.slack[:MEAN]
            tries = np.where(is_tail := _is_tail(item), is_tail.sum(), (~is_tail).sum())
            share = alpha / len(chains.contrasts) / tries
            critical = _TAIL_MARGIN * convergence.detectable_z(gaps.df[:MEAN], share)
            for emptied, beyond in (1 - slack, 1 - item.levels), (slack, item.levels):
                detectable = (gaps.of_proportions(emptied.clip(0, 1)) > critical) & (slack < beyond)
                masses.append(beyond[detectable & gaps.is_known[:MEAN]].min(initial=1.0))
        before = "a tail that is never visited, if its probability is above"
        return [ruled_out("the probability of a tail", max(masses), before)] if masses else []


class _Moment(_AgainstAnother):
    place: int

    def of(self, item: Contrast) -> list[Evidence]:
        if not item.has_moments:
            return []
        gaps = _Gaps(item)
        _, log_p = gaps.strongest(np.array([self.place]))
        width, name = item.clipped[2] - item.clipped[0], item.formula or item.name
        low, centre, high = (shown(own, width / 10) for own in item.clipped)
        moment = f"mean of {name}" if self.place == MEAN else f"mean square of {name} about {centre}"
        row = _row(gaps, self.place, f"the {moment} (clipped to [{low}, {high}])")
        found = _evidence(gaps, self.place, log_p, [row])
        if self.place == MEAN and abs(item.raw_mean - row.estimate) > row.standard_error:
            raw = shown(item.raw_mean, row.standard_error)
            return [replace(found, detail=f"{found.detail}; unclipped, the draws have the mean {raw}")]
        return [found]


@register("check/mcmc", "mcmc/mean")
class Mean(_Moment):
    """The mean of the draws, clipped to the central 97% of the distribution so that it always exists.

    Its error comes from batch means, with the assumptions of `mcmc/quantiles`, and the ratio is held to
    Student's t. Catches a shift. Blind to a change of width.
    """

    place = MEAN


@register("check/mcmc", "mcmc/variance")
class Variance(_Moment):
    """The mean square of the clipped draws about the mean that they should have.

    The test is that of `mcmc/mean`. Catches draws that are too wide or too narrow, as from a step without its
    Metropolis correction. Blind to a small shift.
    """

    place = VARIANCE


@register("check/mcmc", "mcmc/extremes")
class Extremes(_AgainstAnother):
    """The draw that lies farthest out in a tail of the target.

    The p-value is the number of draws times the probability of both such tails, which is a bound under any
    correlation. A draw in the first quarter of its chain is put down to warm-up, and leaves the run
    inconclusive. Catches rare wild values. Blind to anything less extreme.
    """

    cause = "A divergent step that was accepted, or an overflow in the density."

    @property
    def applies(self) -> bool:
        return self.claim.target is not None

    def of(self, item: Contrast) -> list[Evidence]:
        if not item.extremes:
            return []
        anywhere, late = (nulls.best_of(math.log(own.probability), 2 * item.own.n) for own in item.extremes)
        is_late = late <= max(anywhere, _DECISIVE_LOG_P)
        found = item.extremes[1 if is_late else 0]
        return [
            Evidence(
                log_p=late if is_late else anywhere,
                n=int(item.own.n),
                detail=f"{item.name} is {found.value} at the {nth(found.step)} step of the "
                f"{nth(found.chain)} chain, and the "
                f"target has at most {found.probability:.2g} of its probability so far out",
                undecided="" if is_late else _WARM_UP,
                remedy="Discard more of the first steps.",
            )
        ]
