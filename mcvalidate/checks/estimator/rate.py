"""Does the error fall as fast as is claimed?"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcvalidate.checks.estimator import tails
from mcvalidate.checks.estimator.ladder import SETTLING, Ladder, Rung, measured, plain, span, strongest
from mcvalidate.core import nulls
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence

AFFECTS = "Whoever buys accuracy with more draws: it comes more slowly than planned, or never."
SLOW = "A wrong claim, a bias that falls more slowly than the noise, or draws that depend on each other."
STALLED = "A lasting bias, a tuning constant that does not shrink with n, or draws that are reused."
TOLERANCE = 1 / 8  # of the claimed rate, for logarithmic factors and terms of higher order
_QUANTILE = 0.75
_NORMAL_NOISE = 0.91  # √replications times the standard error of that quantile's log, for normal errors


def slowest_rate(claimed: float) -> float:
    return claimed * (1 - TOLERANCE)


@register("check/estimator", "estimator/rate")
def rate(ladder: Ladder) -> list[Evidence]:
    """The slope of log error on log n against the claimed rate, and an error that stops falling.

    The error is the upper quartile of its magnitude, which exists whatever the tails. The slope comes from
    weighted regression. The p-value is that of Mood's (1950) quantile test between two sizes, rescaled by the
    slowest rate allowed: its hypergeometric law is exact for errors of any shape. Catches n^-0.35 claimed as
    n^-0.5. Blind to what happens beyond the largest size. A rate faster than the claim passes.
    """
    rungs = _usable(ladder)
    last = ladder.rungs[-1]
    if len(rungs) < 2 and typical_error(last)[0] <= ladder.grain:
        return [Evidence(log_p=0.0, n=len(last), detail=f"at n = {last.n:,} the error is only rounding")]
    if len(rungs) < 2:
        return [Evidence(log_p=None, detail="needs two sizes at which the estimates vary")]
    views = [_convergence(ladder, rungs)]
    if _changes_sign(rungs):
        # The error dips where its bias passes through zero, and no later size can be held to a dip.
        views.append(_convergence(ladder, rungs, math.inf))
        views.append(_convergence(ladder, [replace(rung, truth=None) for rung in rungs]))
    return max(views, key=lambda view: min(item.log_p or 0.0 for item in view))


def _convergence(ladder: Ladder, rungs: Sequence[Rung], apart: float = 0) -> list[Evidence]:
    """No two sizes are compared unless they are a factor of `apart` apart, or are the extremes."""
    observed, error = fitted_rate(rungs)
    heavy = tails.diagnosis(ladder)
    # Without a variance the slope steepens too, but towards a rate below 1/2. Only the tails can tell.
    steepening = tails.lightening(ladder) if heavy else _steepening(rungs)
    data = measured(observed, error, "higher", ladder.rate) | {
        "tolerance": ladder.rate * TOLERANCE,
        "sizes": [rung.n for rung in rungs],
        "errors": plain(typical_error(rung)[0] for rung in rungs),
        "relative_errors": plain(typical_error(rung)[1] for rung in rungs),
        SETTLING: max(steepening, _rare_outcomes(rungs, ladder.rate)),
    }
    noun = "spread" if rungs[0].truth is None else "error"
    claim = f"the claimed rate is {ladder.rate:.3g}, and {slowest_rate(ladder.rate):.3g} is allowed"
    swing = _swing(rungs)
    slope = strongest(
        [_falls(*pair, slowest_rate(ladder.rate), swing) for pair in _pairs(rungs, max(64, apart))]
    )
    stall = strongest([_falls(*pair, ladder.rate / 2, swing) for pair in _pairs(rungs, max(16, apart))[-2:]])
    return [
        replace(
            slope,
            label="slope",
            statistic=observed,
            n=sum(map(len, rungs)),
            detail=f"over {span(rungs)} the {noun} falls at the rate {observed:.3f} ± {error:.3f} "
            f"({slope.detail}); {claim}",
            cause=heavy or SLOW,
            data=data,
        ),
        replace(
            stall,
            label="keeps-falling",
            detail=f"the {noun} goes {stall.detail}, and must keep falling at half the claimed rate or more",
            cause=heavy or STALLED,
            data={SETTLING: data[SETTLING]},
        ),
    ]


def _usable(ladder: Ladder) -> list[Rung]:
    varied = [rung for rung in ladder.regular if not ladder.starved(rung)]
    return [rung for rung in varied if typical_error(rung)[0] > ladder.grain]


def _changes_sign(rungs: Sequence[Rung]) -> bool:
    clear = [rung for rung in rungs if abs(rung.errors.mean()) > 5 * math.sqrt(rung.variance / len(rung)) > 0]
    return rungs[0].truth is not None and len({rung.errors.mean() > 0 for rung in clear}) > 1


def typical_error(rung: Rung) -> tuple[float, float]:
    """The upper quartile of the errors' magnitudes, and the standard error of its log."""
    reach = min(0.24, 2 * math.sqrt(_QUANTILE * (1 - _QUANTILE) / len(rung)))
    low, middle, high = np.quantile(np.abs(rung.errors), [_QUANTILE - reach, _QUANTILE, _QUANTILE + reach])
    noise = math.log(high / low) / 4 if low > 0 else 1.0
    return float(middle), max(noise, _NORMAL_NOISE / math.sqrt(len(rung)), rung.atom / 2)


def fitted_rate(rungs: Sequence[Rung]) -> tuple[float, float]:
    """Minus the slope of the weighted regression, with its standard error."""
    from statsmodels.regression.linear_model import WLS

    points = np.array([(rung.n, *typical_error(rung)) for rung in rungs])
    sizes, errors, noise = points[points[:, 1] > 0].T
    if len(sizes) < 2:
        return 0.0, math.inf
    design = np.column_stack([np.ones(len(sizes)), np.log(sizes)])
    fit = WLS(np.log(errors), design, weights=noise**-2.0).fit()
    return -float(fit.params[1]), math.sqrt(fit.normalized_cov_params[1, 1])


def _pairs(rungs: Sequence[Rung], ratio: float) -> list[tuple[Rung, Rung]]:
    """Each size with the nearest that is `ratio` times smaller, or failing that the two extremes."""
    earlier = {late: [rung for rung in rungs if ratio * rung.n <= late.n] for late in rungs}
    return [(found[-1], late) for late, found in earlier.items() if found] or [(rungs[0], rungs[-1])]


def _swing(rungs: Sequence[Rung]) -> float:
    """The factor by which the error zigzags about its trend, as a histogram's does when its bins move.

    A slow rate or a floor bends the curve one way only, and so earns nothing here.
    """
    if len(rungs) < 4:
        return 1.0
    errors, noise = np.array([typical_error(rung) for rung in rungs]).T
    steps = np.diff(np.log([rung.n for rung in rungs]))
    bends = np.diff(np.diff(np.log(errors)) / steps) * np.minimum(steps[1:], steps[:-1])
    doubt = 2 * np.sqrt(np.convolve(noise**2, [1, 4, 1], "valid"))
    return math.exp(max(0.0, min((bends - doubt).max(), (-bends - doubt).max())))


def _falls(early: Rung, late: Rung, power: float, swing: float) -> Evidence:
    from scipy.stats import hypergeom

    # Estimates on a lattice have quantiles that jump by about an atom.
    allowed = (early.n / late.n) ** power * swing * (1 + 1.2 * (early.atom + late.atom))
    pooled = np.r_[np.abs(early.errors) * allowed, np.abs(late.errors)]
    cut = np.quantile(pooled, _QUANTILE)
    large = pooled > cut if (pooled > cut).any() else (pooled >= cut) & (pooled > 0)
    log_p = hypergeom.logsf(large[len(early) :].sum() - 1, len(pooled), large.sum(), len(late))
    before, after = typical_error(early)[0], typical_error(late)[0]
    return Evidence(
        log_p=min(float(log_p), 0.0),
        statistic=after / before if before else None,
        n=len(pooled),
        detail=f"from {before:.3g} at n = {early.n:,} to {after:.3g} at n = {late.n:,}",
    )


def _steepening(rungs: Sequence[Rung]) -> float:
    if len(rungs) < 3:
        return 0.0
    middle = (len(rungs) - 1) // 2
    (early, first), (late, second) = fitted_rate(rungs[: middle + 1]), fitted_rate(rungs[middle:])
    return round((late - early) / math.hypot(first, second), 2)


def _rare_outcomes(rungs: Sequence[Rung], claimed: float) -> float:
    """Rare, large outcomes leave the quartile behind while the mean square falls as it should.

    Unlike under infinite variance, that mean square rests on many replications. Returns the root of how many.
    """
    known = []
    for rung in rungs:
        squares = np.square(rung.errors / np.abs(rung.errors).max())
        count = float(squares.sum() ** 2 / (squares @ squares))
        if count >= 20:
            known.append((rung, math.sqrt(squares.mean()) * float(np.abs(rung.errors).max()), count))
    if len(known) < 2:
        return 0.0
    (early, before, few), (late, after, many) = known[0], known[-1]
    fall = math.log(before / after) + 1.5 * math.sqrt(1 / few + 1 / many)
    hidden = before > 2 * typical_error(early)[0] and fall >= slowest_rate(claimed) * math.log(
        late.n / early.n
    )
    return round(math.sqrt(min(few, many)), 2) * hidden


def rules_out(ladder: Ladder, alpha: float) -> list[str]:
    rungs = _usable(ladder)
    if len(rungs) < 2:
        return []
    observed, error = fitted_rate(rungs)
    slowest = math.floor(100 * max(observed - nulls.normal_quantile(math.log(alpha)) * error, 0)) / 100
    return [f"a rate below {slowest:g} over {span(rungs)}"] * (slowest > 0)
