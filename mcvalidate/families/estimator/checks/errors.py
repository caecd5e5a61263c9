"""What several checks measure of an estimator's errors: their size, rate, tail index and mean."""

import math
from collections.abc import Sequence

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.digits import with_error
from mcvalidate.families.estimator.allowances import slowest_rate
from mcvalidate.families.estimator.data import Estimates, Replications
from mcvalidate.stats.means import MeanTest, log_excesses

Measure = tuple[float, float]  # a value and its standard error
QUANTILE = 0.75
SLOW = "A wrong claim, a bias that falls more slowly than the noise, or draws that depend on each other."
STALLED = "A lasting bias, a tuning constant that does not shrink with n, or draws that are reused."
_NORMAL_NOISE = 0.91  # √replications times the standard error of that quantile's log, for normal errors
_TAIL = 0.05  # of the replications
_EXTREME = 16  # replications
# Standard errors. They can only withdraw a failure that is significant at its share of alpha.
SHOWN, CHANGED = 2.0, 3.5


def typical(errors: Array, reps: Replications) -> Measure:
    """The upper quartile of the magnitudes, which exists whatever the tails, and the error of its log."""
    reach = min(0.24, 2 * math.sqrt(QUANTILE * (1 - QUANTILE) / len(reps)))
    low, middle, high = np.quantile(np.abs(errors), [QUANTILE - reach, QUANTILE, QUANTILE + reach])
    noise = math.log(high / low) / 4 if low > 0 else 1.0
    return float(middle), max(noise, _NORMAL_NOISE / math.sqrt(len(reps)), reps.atom / 2)


def small_bias(reps: Replications) -> float:
    """A quarter of the dispersion: a term of higher order may be as large, and decay only at larger sizes."""
    return typical(reps.deviations, reps)[0] / 4


def fitted_rate(by_size: Sequence[Replications], *, centred: bool = False) -> Measure:
    return falling([(r.n, *typical(r.deviations if centred else r.errors, r)) for r in by_size])


def falling(points: Sequence[tuple[int, float, float]]) -> Measure:
    """Minus the slope of log size on log n, by weighted regression. Each point has the error of its log."""
    usable = [point for point in points if point[1] > 0]
    if len(usable) < 2:
        return 0.0, math.inf
    n, sizes, noise = np.array(usable).T
    line, covariance = np.polyfit(np.log(n / n[0]), np.log(sizes), 1, w=1 / noise, cov="unscaled")
    return -float(line[0]), math.sqrt(covariance[0, 0])


def shortfall(rate: Measure, claimed: float) -> Measure:
    """By how much a rate is too slow. A size that grows is no worse than one that stands still."""
    return slowest_rate(claimed) - max(rate[0], 0.0), rate[1]


def excesses_of(estimates: Estimates) -> Array:
    smooth = [reps for reps in estimates.late if reps.atom < _TAIL]
    broad, extreme = (
        np.concatenate(
            [[], *(log_excesses(np.abs(r.deviations), min(int(_TAIL * len(r)), most)) for r in smooth)]
        )
        for most in (len(estimates.reference), _EXTREME)
    )
    # A rare outcome of fixed size stands far above the rest too, but nothing stands far above it.
    return extreme if len(extreme) >= 20 and extreme.mean() < 0.3 < broad.mean() / 1.5 else broad


def diagnosis(estimates: Estimates) -> str:
    """Names infinite variance if the tails suggest it. It explains other failures, and decides none."""
    excesses = excesses_of(estimates)
    if len(excesses) < 20 or excesses.mean() < 0.5 or not is_slow(estimates):
        return ""
    return (
        "As far as these sizes show, the errors have infinite variance: their tail has index "
        f"{1 / excesses.mean():.2g}"
        ". Usually a heavy-tailed integrand, or an importance density with lighter tails than the target."
    )


def is_slow(estimates: Estimates) -> bool:
    """A mean without a variance converges more slowly than n^-1/2. Scrambled nets have wild tails too."""
    return fitted_rate(estimates.regular, centred=True)[0] < 0.5


def heaviness(by_size: Sequence[Replications]) -> Measure:
    """One over the tail index. It falls with n for sums that have a variance."""
    excesses = np.concatenate(
        [log_excesses(np.abs(reps.deviations), int(2 * _TAIL * len(reps))) for reps in by_size]
    )
    if not excesses.any():
        return 0.0, math.inf
    return float(excesses.mean()), float(excesses.mean()) / math.sqrt(len(excesses))


def mean_test(estimates: Estimates, reps: Replications) -> MeanTest:
    """A rare outcome that this size missed may have shown in the variance at a larger or a recent one."""
    variance = 0.0
    for other in estimates.by_size:
        if other.n > reps.n or (other.n < reps.n and other in estimates.late):
            rate = min(estimates.rate, 0.5) if other.n > reps.n else estimates.rate
            variance = max(variance, other.variance * (other.n / reps.n) ** (2 * rate))
    return MeanTest(reps.errors, variance / 2)  # half, so that their noise costs no power


def mean_error(reps: Replications, test: MeanTest) -> str:
    return f"at n = {reps.n:,} the mean error is {with_error(test.mean, test.standard_error)}"
