"""The model of an estimator's mean error, and what it says of the bias that lasts.

    mean error at n  =  lasting bias  +  c · n^-r,    with r at least the slowest rate allowed

It is fitted by weighted least squares to the longest run of the largest sizes that it describes. A power is
only the first term of a bias, so each mean may also miss it by a part of the decay that is still to come. A
decay may also speed up: where no larger size can be had, a fit that heads only a little past zero, on the
side that the errors have not reached, is taken not to describe them.

With `unbiased=True`, c is 0. A bias whose steps turn twice, as a histogram's do, follows no power: its last
mean stands for the lasting bias, to within those steps as they decay at the slowest rate.

The model convicts nobody, and a pass must satisfy it. The lasting bias must be compatible with zero. Where
the z-test rejects the pooled mean error of some run of the largest sizes, the burden of proof turns: a decay
must have been seen, and the lasting bias must be shown to be less than that error.

Telling a lasting bias from a decaying one takes 2 to 4 times the draws of a single z-test of the same power.
With `unbiased=True` it is about 1.2 times.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.families.estimator.allowances import slowest_rate
from mcvalidate.families.estimator.checks.errors import CHANGED, SHOWN, Measure, mean_test, small_bias
from mcvalidate.families.estimator.data import Estimates, Replications
from mcvalidate.stats.reporting import POWER

# In standard errors. A doubt fails nobody, so it need not be as rare as alpha.
DOUBTED, EXPLAINED, SEEN = 4.2, 3.0, 3.0
MODEL_ERROR = 0.01
_MISFIT = 0.01  # the p-value below which the smallest size is left out
_RATES = np.geomspace(1, 32, 400)  # times the slowest


class PowerLaw:
    """The least squares fit at each rate. There χ² is a parabola in the lasting bias."""

    def __init__(self, sizes: Array, means: Array, noise: Array, slowest: float) -> None:
        unit, origin = noise.min(), means[-1]  # so that no square overflows
        weights, means = (unit / noise) ** 2, (means - origin) / unit
        curves = (sizes / sizes[0]) ** -(slowest * _RATES[:, None])
        total = weights.sum()
        level, middles = weights @ means / total, curves @ weights / total
        centred = curves - middles[:, None]
        squares = np.maximum(centred**2 @ weights, 1e-300)
        factors = centred @ (weights * (means - level)) / squares
        self._misfits = (means - level - factors[:, None] * centred) ** 2 @ weights
        self._lasting = origin + unit * (level - factors * middles)
        self._errors = unit * np.sqrt(1 / total + middles**2 / squares)
        self.at_slowest: Measure = self._lasting[0], self._errors[0]
        best = int(self._misfits.argmin())
        self.chi2 = float(self._misfits[best])
        self.fitted = self._lasting[best] + unit * factors[best] * curves[best]
        self.decay = float(abs(factors[best]) * math.sqrt(squares[best]))  # c, in its standard errors

    def interval(self, z: float) -> tuple[float, float]:
        """The profile likelihood interval of the lasting bias."""
        room = z**2 - (self._misfits - self.chi2)
        lasting, reach = self._lasting[room >= 0], self._errors[room >= 0] * np.sqrt(room[room >= 0])
        return float((lasting - reach).min()), float((lasting + reach).max())


@dataclass(frozen=True)
class Pooled:
    by_size: Sequence[Replications]
    mean: float
    standard_error: float


class Trend:
    def __init__(self, estimates: Estimates, unbiased: bool) -> None:
        by_size = estimates.by_size
        self.tests = {reps: mean_test(estimates, reps) for reps in by_size}
        self.allowed = estimates.resolution + estimates.tolerance
        self._slowest, self._all = slowest_rate(estimates.rate), by_size
        self._sizes = np.array([float(reps.n) for reps in by_size])
        self._means = np.array([test.mean for test in self.tests.values()])
        noise = [max(_widened(test.likely_error, len(reps)), reps.floor) for reps, test in self.tests.items()]
        self._noise = np.maximum(noise, max(1e-12 * max(*noise, *np.abs(self._means)), 1e-300))
        self._overshoot = 0.0 if estimates.may_grow else small_bias(by_size[-1])
        may_decay = not unbiased and estimates.can_show_decay
        self.swing = self._swing() if may_decay else 0.0
        self._first, self._fit = len(by_size) - 1 if self.swing else 0, None
        if may_decay and not self.swing:
            self._first, self._fit = self._longest_fit()
        self.by_size = by_size[self._first :]
        self.is_extrapolated = bool(self.swing or self._fit)
        self.decays = bool(self.swing or (self._fit and self._fit.decay > SEEN))
        runs = [self._pooled(first) for first in range(self._first, len(by_size))]
        self._rejected = [run for run in runs if self._z(run.mean, run.standard_error) > DOUBTED]

    @property
    def undecayed(self) -> Pooled | None:
        """A run of the largest sizes whose mean error the z-test rejects, and all of which may last."""
        if not self.decays:
            return max(self._rejected, key=lambda run: self._z(run.mean, run.standard_error), default=None)
        if not (self._fit and self._rejected):
            return None
        if len(self.by_size) == 2:  # any error may stop at the second size, so it must fall fast enough
            (lasting, error), run = self._fit.at_slowest, self._rejected[-1]
            return run if np.sign(run.mean) * lasting + SHOWN * error > self.allowed else None
        low, high = self._interval(SHOWN)
        return next((run for run in self._rejected if low < run.mean < high), None)

    @property
    def lasting(self) -> Measure:
        low, high = self._interval(DOUBTED)
        return (low + high) / 2, (high - low) / 2 / DOUBTED

    @property
    def is_plain(self) -> bool:
        """Whether more replications would only repeat a doubt: it is no accident, and a decay would show."""
        return self._z(*self.lasting) > DOUBTED + 1

    @property
    def is_in_doubt(self) -> bool:
        if self.undecayed:
            return True
        low, high = self._interval(EXPLAINED if self._rejected else DOUBTED)
        return low > self.allowed or high < -self.allowed

    def detectable(self) -> tuple[float, float]:
        """The lasting bias that would not pass, and the part of it that no more replications would remove."""
        low, high = self._interval(DOUBTED + POWER)
        if not self.decays:
            return self.allowed + (high - low) / 2, self.allowed
        centre, floor = float(np.clip(0, *self._interval(1))), self.swing
        if self._fit:
            exact = self._fitted(self._first, self._fit.fitted, self._noise[self._first :] / 1000)
            floor = float(np.ptp(exact.interval(DOUBTED + POWER))) / 2
        reach = max(high - centre, centre - low)
        if len(self.by_size) > 2:  # a bias of the other sign could pass for a decay that speeds up
            reach += min(abs(self._means[-1]), self._overshoot)
            floor += np.clip(abs(self._means[-1]) - SHOWN * self._noise[-1], 0, self._overshoot)
        return float(self.allowed + reach), float(self.allowed + min(floor, reach))

    def _interval(self, z: float) -> tuple[float, float]:
        if self._fit:
            return self._fit.interval(z)
        run = self._pooled(self._first)
        reach = z * run.standard_error + self.swing
        return run.mean - reach, run.mean + reach

    def _z(self, mean: float, standard_error: float) -> float:
        return (abs(mean) - self.allowed) / standard_error

    def _pooled(self, first: int) -> Pooled:
        noise = self._noise[first:]
        weights = (noise.min() / noise) ** 2
        mean = float(weights @ self._means[first:] / weights.sum())
        return Pooled(self._all[first:], mean, float(noise.min() / math.sqrt(weights.sum())))

    def _longest_fit(self) -> tuple[int, PowerLaw]:
        count = len(self._sizes)
        for first in range(count - 1):
            fit = self._fitted(first, self._means[first:], self._noise[first:])
            if special.chdtrc(max(count - first - 3, 1), fit.chi2) > _MISFIT and not self._speeds_up(fit):
                break
        return first, fit

    def _speeds_up(self, fit: PowerLaw) -> bool:
        side = np.sign(self._means[0] - self._means[-1])
        past_zero = min(-side * end for end in fit.interval(EXPLAINED)) - self.allowed
        is_short_of_zero = side * self._means[-1] > 0
        return bool(fit.decay > SEEN and is_short_of_zero and 0 < past_zero < self._overshoot)

    def _fitted(self, first: int, means: Array, noise: Array) -> PowerLaw:
        noise = np.hypot(noise, MODEL_ERROR * (means - means[-1]))
        return PowerLaw(self._sizes[first:], means, noise, self._slowest)

    def _swing(self) -> float:
        steps = np.diff(self._means)
        errors = np.array([test.standard_error for test in self.tests.values()])
        clear = np.abs(steps) > CHANGED * np.hypot(errors[:-1], errors[1:]) + self._all[-1].floor
        if np.count_nonzero(np.diff(np.sign(steps[clear]))) < 2:
            return 0.0
        return float((np.abs(steps) * (self._sizes[:-1] / self._sizes[-1]) ** self._slowest).max())


def _widened(standard_error: float, replications: int) -> float:
    """So that the normal quantile does the work of Student's."""
    student = -float(special.stdtrit(max(replications - 1, 1), special.ndtr(-DOUBTED)))
    return standard_error * student / DOUBTED
