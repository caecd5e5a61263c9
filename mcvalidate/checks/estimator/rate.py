"""Does the error fall as fast as is claimed?"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcvalidate.checks.estimator import deterministic
from mcvalidate.checks.estimator.asymptotics import (
    PRE_ASYMPTOTIC,
    RATE_TOLERANCE,
    SLOW,
    STALLED,
    UNJUDGED,
    EstimatorCheck,
    slowest_rate,
)
from mcvalidate.checks.estimator.tail_index import diagnosis, lightening
from mcvalidate.checks.reporting import measured, plain, showing, strongest
from mcvalidate.core import nulls
from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.data.estimates import Deterministic, Estimates, Replications, span

AFFECTS = "Whoever buys accuracy with more draws: it comes more slowly than planned, or never."
_QUANTILE = 0.75
_NORMAL_NOISE = 0.91  # √replications times the standard error of that quantile's log, for normal errors


@register("check/estimator", "estimator/rate")
class Rate(EstimatorCheck):
    """The slope of log error on log n against the claimed rate, and an error that stops falling.

    The error is the upper quartile of its magnitude, which exists whatever the tails. The slope comes from
    weighted regression. The p-value is that of Mood's (1950) quantile test between two sizes, rescaled by the
    slowest rate allowed: its hypergeometric distribution is exact for errors of any shape. Catches n^-0.35
    claimed as n^-0.5. Blind to what happens beyond the largest size. A rate faster than the claim passes.

    Without randomness, the sizes double, and the largest error in their last quarter, rescaled by that rate,
    may be three times the largest in their first half. That catches a wrong limit, and a rate short by 0.35.
    """

    affects, essential = AFFECTS, UNJUDGED

    def statistics(self, estimates: Estimates) -> list[Evidence]:
        return rate(estimates)

    def without_randomness(self, estimates: Estimates) -> list[Evidence]:
        return deterministic.envelope(estimates)

    def rules_out(self, data: Estimates | Deterministic, alpha: float) -> list[str]:
        if isinstance(data, Deterministic) or len(by_size := _usable(data)) < 2:
            return []
        observed, error = fitted_rate(by_size)
        slowest = math.floor(100 * max(observed - nulls.normal_quantile(math.log(alpha)) * error, 0)) / 100
        return [f"a rate below {slowest:g} over {span(by_size)}"] if slowest > 0 else []


@functools.lru_cache(maxsize=1)  # the tails check asks for it too
def rate(estimates: Estimates) -> list[Evidence]:
    by_size = _usable(estimates)
    last = estimates.by_size[-1]
    if len(by_size) < 2 and typical_error(last)[0] <= estimates.resolution:
        return [Evidence(log_p=0.0, n=len(last), detail=f"at n = {last.n:,} the error is only rounding")]
    if len(by_size) < 2:
        return [Evidence(log_p=None, detail="needs two sizes at which the estimates vary")]
    views = [_convergence(estimates, by_size)]
    if _changes_sign(by_size):
        # The error dips where its bias passes through zero, and no later size can be held to a dip.
        views.append(_convergence(estimates, by_size, math.inf))
        views.append(_convergence(estimates, [replace(reps, truth=None) for reps in by_size]))
    return max(views, key=lambda view: min(item.log_p or 0.0 for item in view))


def _convergence(estimates: Estimates, by_size: Sequence[Replications], apart: float = 0) -> list[Evidence]:
    """No two sizes are compared unless they are a factor of `apart` apart, or are the extremes."""
    observed, error = fitted_rate(by_size)
    heavy = diagnosis(estimates)
    # Without a variance the slope steepens too, but towards a rate below 1/2. Only the tails can tell.
    steepening = lightening(estimates) if heavy else _steepening(by_size)
    data = measured(observed, error, "higher", estimates.rate) | {
        "tolerance": estimates.rate * RATE_TOLERANCE,
        "sizes": [reps.n for reps in by_size],
        "errors": plain(typical_error(reps)[0] for reps in by_size),
        "relative_errors": plain(typical_error(reps)[1] for reps in by_size),
        PRE_ASYMPTOTIC: max(steepening, _rare_outcomes(by_size, estimates.rate)),
    }
    noun = "spread" if by_size[0].truth is None else "error"
    claim = f"the claimed rate is {estimates.rate:.3g}, and {slowest_rate(estimates.rate):.3g} is allowed"
    swing = _swing(by_size)
    slowest = slowest_rate(estimates.rate)
    slope = strongest(
        [_falls(*pair, estimates.rate, slowest, swing) for pair in _pairs(by_size, max(64, apart))]
    )
    fitted = Comparison(
        f"the rate at which the {noun} falls",
        observed,
        error,
        estimates.rate,
        "at least",
        estimates.rate - slowest,
    )
    slope = showing([fitted] if observed + 3 * error > slowest else [], slope)
    stall = strongest(
        [
            _falls(*pair, estimates.rate, estimates.rate / 2, swing)
            for pair in _pairs(by_size, max(16, apart))[-2:]
        ]
    )
    return [
        replace(
            slope,
            label="slope",
            statistic=observed,
            n=sum(map(len, by_size)),
            detail=f"over {span(by_size)} the {noun} falls at the rate {observed:.3f} ± {error:.3f} "
            f"({slope.detail}); {claim}",
            cause=heavy or SLOW,
            data=data,
        ),
        replace(
            stall,
            label="keeps-falling",
            detail=f"the {noun} goes {stall.detail}, and must keep falling at half the claimed rate or more",
            cause=heavy or STALLED,
            comparisons=(),
            data={PRE_ASYMPTOTIC: data[PRE_ASYMPTOTIC]},
        ),
    ]


def _usable(estimates: Estimates) -> list[Replications]:
    varied = [reps for reps in estimates.regular if not estimates.is_rare_event(reps)]
    return [reps for reps in varied if typical_error(reps)[0] > estimates.resolution]


def _changes_sign(by_size: Sequence[Replications]) -> bool:
    clear = [
        reps for reps in by_size if abs(reps.errors.mean()) > 5 * math.sqrt(reps.variance / len(reps)) > 0
    ]
    return by_size[0].truth is not None and len({reps.errors.mean() > 0 for reps in clear}) > 1


def typical_error(reps: Replications) -> tuple[float, float]:
    """The upper quartile of the errors' magnitudes, and the standard error of its log."""
    reach = min(0.24, 2 * math.sqrt(_QUANTILE * (1 - _QUANTILE) / len(reps)))
    low, middle, high = np.quantile(np.abs(reps.errors), [_QUANTILE - reach, _QUANTILE, _QUANTILE + reach])
    noise = math.log(high / low) / 4 if low > 0 else 1.0
    return float(middle), max(noise, _NORMAL_NOISE / math.sqrt(len(reps)), reps.atom / 2)


def fitted_rate(by_size: Sequence[Replications]) -> tuple[float, float]:
    """Minus the slope of the weighted regression, with its standard error."""
    from statsmodels.regression.linear_model import WLS

    points = np.array([(reps.n, *typical_error(reps)) for reps in by_size])
    sizes, errors, noise = points[points[:, 1] > 0].T
    if len(sizes) < 2:
        return 0.0, math.inf
    design = np.column_stack([np.ones(len(sizes)), np.log(sizes)])
    fit = WLS(np.log(errors), design, weights=noise**-2.0).fit()
    return -float(fit.params[1]), math.sqrt(fit.normalized_cov_params[1, 1])


def _pairs(by_size: Sequence[Replications], ratio: float) -> list[tuple[Replications, Replications]]:
    """Each size with the nearest that is `ratio` times smaller, or failing that the two extremes."""
    earlier = {late: [reps for reps in by_size if ratio * reps.n <= late.n] for late in by_size}
    return [(found[-1], late) for late, found in earlier.items() if found] or [(by_size[0], by_size[-1])]


def _swing(by_size: Sequence[Replications]) -> float:
    """The factor by which the error zigzags about its trend, as a histogram's does when its bins move.

    A slow rate or a floor bends the curve one way only, and so earns nothing here.
    """
    if len(by_size) < 4:
        return 1.0
    errors, noise = np.array([typical_error(reps) for reps in by_size]).T
    steps = np.diff(np.log([reps.n for reps in by_size]))
    bends = np.diff(np.diff(np.log(errors)) / steps) * np.minimum(steps[1:], steps[:-1])
    doubt = 2 * np.sqrt(np.convolve(noise**2, [1, 4, 1], "valid"))
    return math.exp(max(0.0, min((bends - doubt).max(), (-bends - doubt).max())))


def _falls(early: Replications, late: Replications, claimed: float, power: float, swing: float) -> Evidence:
    from scipy.stats import hypergeom

    # Estimates on a lattice have quantiles that jump by about an atom.
    allowed = (early.n / late.n) ** power * swing * (1 + 1.2 * (early.atom + late.atom))
    pooled = np.r_[np.abs(early.errors) * allowed, np.abs(late.errors)]
    cut = np.quantile(pooled, _QUANTILE)
    large = pooled > cut if (pooled > cut).any() else (pooled >= cut) & (pooled > 0)
    log_p = hypergeom.logsf(large[len(early) :].sum() - 1, len(pooled), large.sum(), len(late))
    (before, first), (after, second), apart = (
        typical_error(early),
        typical_error(late),
        math.log(late.n / early.n),
    )
    quantity = (
        f"the rate at which the {'spread' if late.truth is None else 'error'} falls, {span([early, late])}"
    )
    observed, error = np.log(np.divide(before, after)) / apart, math.hypot(first, second) / apart
    return Evidence(
        log_p=min(float(log_p), 0.0),
        statistic=after / before if before else None,
        n=len(pooled),
        comparisons=[
            Comparison(quantity, observed, error, claimed, "at least", claimed + math.log(allowed) / apart)
        ],
        detail=f"from {before:.3g} at n = {early.n:,} to {after:.3g} at n = {late.n:,}",
    )


def _steepening(by_size: Sequence[Replications]) -> float:
    if len(by_size) < 3:
        return 0.0
    middle = (len(by_size) - 1) // 2
    (early, first), (late, second) = fitted_rate(by_size[: middle + 1]), fitted_rate(by_size[middle:])
    return round((late - early) / math.hypot(first, second), 2)


def _rare_outcomes(by_size: Sequence[Replications], claimed: float) -> float:
    """Rare, large outcomes leave the quartile behind while the mean square falls as it should.

    Unlike under infinite variance, that mean square rests on many replications. Returns the root of how many.
    """
    known = []
    for reps in by_size:
        squares = np.square(reps.errors / np.abs(reps.errors).max())
        count = float(squares.sum() ** 2 / (squares @ squares))
        if count >= 20:
            known.append((reps, math.sqrt(squares.mean()) * float(np.abs(reps.errors).max()), count))
    if len(known) < 2:
        return 0.0
    (early, before, few), (late, after, many) = known[0], known[-1]
    fall = math.log(before / after) + 1.5 * math.sqrt(1 / few + 1 / many)
    hidden = before > 2 * typical_error(early)[0] and fall >= slowest_rate(claimed) * math.log(
        late.n / early.n
    )
    return round(math.sqrt(min(few, many)), 2) * hidden
