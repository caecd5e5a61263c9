"""Does the error fall as fast as is claimed?"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.registry import register
from mcvalidate.core.result import NEEDS_LARGER, Bound, Comparison, Evidence
from mcvalidate.families.estimator.allowances import RATE_TOLERANCE, slowest_rate
from mcvalidate.families.estimator.checks import deterministic
from mcvalidate.families.estimator.checks.asymptotics import UNJUDGED, Defect, EstimatorCheck, if_asymptotic
from mcvalidate.families.estimator.checks.errors import (
    CHANGED,
    QUANTILE,
    SHOWN,
    SLOW,
    STALLED,
    Measure,
    diagnosis,
    fitted_rate,
    shortfall,
    typical,
)
from mcvalidate.families.estimator.data import Deterministic, Estimates, Replications, span
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import POWER, measured, plain, showing, strongest

_PROVED = 2 / 3  # of the claimed rate: the sizes are raised until the largest show so much


@register("check/estimator", "estimator/rate")
class Rate(EstimatorCheck):
    """The rate at which the error falls, against the claimed one, and an error that stops falling.

    Each of the largest sizes is held against a sixteenth of it, and one also against a 64th, rescaled
    by the slowest rate allowed, by Mood's (1950) test at the upper quartile: its hypergeometric distribution
    is exact for errors of any shape. It is enough that the dispersion falls, since `estimator/bias` holds the
    mean to the same rate. `fit` is a regression over those sizes, which can only raise them or leave the run
    inconclusive. Catches n^-0.4 claimed as n^-0.5. Blind to what happens beyond the largest size. A rate
    faster than the claim passes.

    Without randomness, the sizes double, and the largest error in their last quarter, rescaled by that rate,
    may be three times the largest in their first half. That catches a rate short by 0.35.
    """

    essential = UNJUDGED
    affects = "Whoever buys accuracy with more draws: it comes more slowly than planned, or never."

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        if len(estimates.by_size) == 1 and self.claim.claims_rate:
            undecided = "The rate that is claimed cannot be judged at one size. Give more sizes."
            return [Evidence(log_p=None, detail="needs two sizes", undecided=undecided)]
        return rate(estimates)

    def without_randomness(self, estimates: Estimates) -> list[Evidence]:
        return deterministic.envelope(estimates)

    def rules_out(self, data: Estimates | Deterministic, alpha: float) -> list[Bound]:
        """The rate may be near 0, or below it, if the estimates rest on a handful of events."""
        if isinstance(data, Deterministic) or not (pairs := _pairs(data)) or not data.reference.variance:
            return []
        z, slowest = nulls.normal_quantile(math.log(alpha / len(pairs))) + POWER, []
        for early, late in pairs:
            noise = math.hypot(*(typical(reps.deviations, reps)[1] for reps in (early, late)))
            unseen = math.log(_jump(early, late) * math.exp(z * noise), late.n / early.n)
            slowest.append(slowest_rate(data.rate) - unseen)
        limit = math.floor(100 * max(slowest)) / 100
        return [Bound("the rate", data.rate - limit, f"a rate below {limit:g} over {span(data.recent)}")]


def rate(estimates: Estimates) -> list[Evidence]:
    last, pairs, claimed = estimates.by_size[-1], _pairs(estimates), estimates.rate
    # The errors' rate is reported as it is measured: over every size at which they are more than rounding.
    shown = _resolved(estimates.regular, estimates.resolution)
    if len(shown) < 2 and not _resolved([last], estimates.resolution):
        return [Evidence(log_p=0.0, n=len(last), detail=f"at n = {last.n:,} the error is only rounding")]
    if not pairs:
        return [Evidence(log_p=None, detail="needs two sizes at which the estimates vary")]
    is_centred = last.truth is None or bool(estimates.tolerance)
    (observed, error), heavy = fitted_rate(shown, centred=is_centred), diagnosis(estimates)
    sizes = [typical(reps.deviations if is_centred else reps.errors, reps) for reps in shown]
    noun, slowest = "random error" if is_centred else "error", slowest_rate(claimed)
    slope = strongest([_falls(*pair, estimates, slowest) for pair in pairs])
    fitted = Comparison(
        f"the rate at which the {noun} falls", observed, error, claimed, "at least", claimed - slowest
    )
    rule = f"the claimed rate is {claimed:.3g}, and one significantly below {slowest:.3g} fails"
    slope = replace(
        showing([fitted] if error < math.inf and observed + 3 * error > slowest else [], slope),
        label="slope",
        statistic=observed,
        n=sum(map(len, shown)),
        detail=f"over {span(shown or estimates.regular)} the {noun} falls at the rate "
        f"{observed:.3f} ± {error:.3f}; {rule}, by a rank test of two sizes: {slope.detail}",
        cause=heavy or SLOW,
        data=(measured(observed, error, "higher", claimed) if error < math.inf else {})
        | {
            "tolerance": claimed * RATE_TOLERANCE,
            "sizes": [reps.n for reps in shown],
            "errors": plain(size for size, _ in sizes),
            "relative_errors": plain(noise for _, noise in sizes),
        },
    )
    stall = strongest([_falls(*pair, estimates, claimed / 2) for pair in pairs[-2:]])
    must = "and must keep falling at half the claimed rate or more"
    stall = replace(
        stall, label="keeps-falling", detail=f"{stall.detail}, {must}", cause=heavy or STALLED, comparisons=()
    )

    def slowness(by_size: Sequence[Replications]) -> Measure:
        return shortfall(fitted_rate(by_size, centred=True), claimed)

    # Without a variance the slope steepens too, but towards a rate below 1/2: only the tails tell.
    defect = None if heavy else slowness
    slope, stall = (if_asymptotic(item, estimates, defect, 2) for item in (slope, stall))
    return [slope, stall, _fit(estimates, defect)]


def _resolved(by_size: Sequence[Replications], resolution: float) -> list[Replications]:
    return [reps for reps in by_size if typical(reps.errors, reps)[0] > resolution]


def _fit(estimates: Estimates, defect: Defect | None) -> Evidence:
    """Ties weaken a rank test more than they do a regression, whose p-value is only approximate."""

    def fitted(by_size: Sequence[Replications]) -> Measure:
        resolved = _resolved(by_size, estimates.resolution)
        return max(fitted_rate(resolved), fitted_rate(resolved, centred=True))

    (observed, error), slowest = fitted(estimates.recent), slowest_rate(estimates.rate)
    fit = Evidence(
        label="fit",
        log_p=float(special.log_ndtr((observed - slowest) / error)),
        statistic=observed,
        n=sum(map(len, estimates.recent)),
        detail=f"over {span(estimates.recent)} the fitted rate is {observed:.3f} ± {error:.3f}",
    )
    fit = if_asymptotic(fit, estimates, defect, 2)
    # Asking for larger sizes fails nobody, so it need not be as rare as alpha.
    is_suspect = (fit.log_p or 0.0) < special.log_ndtr(-CHANGED) and estimates.is_wide
    latest, noise = fitted(estimates.largest)
    is_unproved = estimates.may_grow and -math.inf < latest - SHOWN * noise < _PROVED * estimates.rate
    reason = f"Larger sizes are needed to judge the rate: {fit.detail}, and {slowest:.3g} is needed."
    if is_suspect or is_unproved:
        fit = replace(fit, log_p=None, detail=NEEDS_LARGER + fit.detail)
    return replace(fit, wants_more=True, undecided=reason)


def _pairs(estimates: Estimates) -> list[tuple[Replications, Replications]]:
    largest = estimates.largest
    pairs = [(estimates.before(largest[0], 64), largest[0]), *((estimates.before(r), r) for r in largest)]
    return [(early, late) for early, late in dict.fromkeys(pairs) if early is not late]


def _jump(early: Replications, late: Replications) -> float:
    """Estimates on a lattice have quantiles that jump by about an atom."""
    return 1 + 1.2 * (early.atom + late.atom)


def _falls(early: Replications, late: Replications, estimates: Estimates, power: float) -> Evidence:
    allowed = (early.n / late.n) ** power * _jump(early, late)
    apart, claimed = math.log(late.n / early.n), estimates.rate
    of_random = exceeds(early.deviations, late.deviations, allowed, estimates.resolution)
    log_p = max(of_random, exceeds(early.errors, late.errors, allowed, estimates.resolution))
    # It is enough that either falls. The row is of the random error, unless the error decides.
    noun = "error" if of_random < log_p else "random error"
    (before, first), (after, second) = (
        typical(reps.errors if noun == "error" else reps.deviations, reps) for reps in (early, late)
    )
    quantity = f"the rate at which the {noun} falls, {span([early, late])}"
    seen, error = math.log(before / after) if before and after else math.nan, math.hypot(first, second)
    tolerance = claimed + math.log(allowed) / apart
    row = Comparison(quantity, seen / apart, error / apart, claimed, "at least", tolerance)
    return Evidence(
        log_p=log_p,
        statistic=after / before if before else None,
        n=len(early) + len(late),
        comparisons=[row] if after > estimates.resolution else [],
        detail=f"the upper quartile of |estimate - {'truth' if noun == 'error' else 'median'}| goes from "
        f"{before:.3g} at n = {early.n:,} to {after:.3g} at n = {late.n:,}",
    )


def exceeds(reference: Array, errors: Array, allowed: float, resolution: float) -> float:
    """Log p for `errors` no larger than `allowed` times the reference's. Its zeros say nothing of a scale."""
    from scipy.stats import hypergeom

    scaled = np.abs(reference[reference != 0] if reference.any() else reference) * allowed
    if np.quantile(np.abs(errors), QUANTILE) <= max(np.quantile(scaled, QUANTILE), resolution):
        return 0.0
    pooled = np.r_[scaled, np.abs(errors)]
    cut = np.quantile(pooled, QUANTILE)
    large = pooled > cut if (pooled > cut).any() else pooled >= cut
    log_p = hypergeom.logsf(large[len(scaled) :].sum() - 1, len(pooled), large.sum(), len(errors))
    return min(0.0, float(log_p))
