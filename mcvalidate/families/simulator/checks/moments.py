"""A simulator's means, standard deviations and probabilities.

A moment has two tests. The textbook one, on its row, decides whether it can pass. Only a betting bound
convicts. That is exact on a side where the output is bounded. Elsewhere an outcome that the runs never met
could explain any gap, so it convicts only on 16 times as many runs, and says what it assumes away.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.digits import with_error
from mcvalidate.core.earned import critical_value
from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.families.simulator import Entry
from mcvalidate.families.simulator.checks.known_values import allowed
from mcvalidate.families.simulator.checks.outputs import OutputCheck, against
from mcvalidate.families.simulator.data import Runs
from mcvalidate.stats import nulls
from mcvalidate.stats.bounds import detectable_probability
from mcvalidate.stats.means import (
    MeanTest,
    bounded_log_p,
    detectable_shift,
    deviation_of,
    with_reference_error,
)
from mcvalidate.stats.reporting import POWER, proportion

_FEW = 30  # events
_LARGEST_SQUARED = 1.3e154  # the square of a larger float overflows
_EXPECTED_UNSEEN = 14  # an outcome that is expected so often is missed once in a million samples
_SUSPECT = math.log(1e-3)


@register("check/simulator", "simulator/mean")
class Mean(OutputCheck):
    """The mean of independent replications against its value or bound in theory.

    The p-value is a betting bound (Waudby-Smith and Ramdas, 2024), which `bounds` makes exact. A shift of
    about nine standard errors beyond the tolerance does not pass. Blind to the rest of the distribution, and
    to outcomes too rare to be seen.
    """

    key, how = "means", " through a shift of every run"

    @property
    def looks_early(self) -> bool:  # type: ignore[override]
        return not self.claim.bounds.keys().isdisjoint(self.claim.means)

    def statistic(self, values: Array, entry: Entry, runs: Runs) -> Evidence:
        test, target = MeanTest(values), entry.target
        low, high = map(float, allowed(target, entry.relation, _slack(values, entry, runs)))
        log_p = with_reference_error(
            lambda slack: _outside(test, low - slack, high + slack, entry.bounds),
            max(low - test.mean, test.mean - high),
            entry.reference_error,
        )
        found = _of_moment("mean", test.mean, test.standard_error, log_p, values, entry)
        if math.isfinite(entry.bounds[0 if test.mean > target else 1]):
            return found
        lacking = "the output's least value" if test.mean > target else "the output's greatest value"
        return _unless_rare(
            found, values, runs.is_last, lacking, lambda usual: abs(test.mean - usual) < abs(target - usual)
        )

    def detectable(self, values: Array, entry: Entry, alpha: float) -> tuple[float, float]:
        """On a side that is bounded, the error may come from outcomes at the bound that were never met."""
        critical = critical_value(alpha, len(values) - 1)
        shift, margin = detectable_shift(values, critical, entry.reference_error), _margin(values, entry)
        reaches = (abs(end - entry.target) if math.isfinite(end) else 0.0 for end in entry.bounds)
        below, above = ((critical + POWER) ** 2 * reach / (2 * len(values)) for reach in reaches)
        return margin + below + math.hypot(below, shift), margin + above + math.hypot(above, shift)


@register("check/simulator", "simulator/sd")
class StandardDeviation(OutputCheck):
    """The standard deviation of independent replications against its value in theory.

    Half the squared differences of disjoint pairs are independent and have the variance as their mean, which
    gets the bound of `simulator/mean`. Catches a wrong amount of noise. Blind to the mean.
    """

    key, how = "sds", " through a change of scale"

    def statistic(self, values: Array, entry: Entry, runs: Runs) -> Evidence:
        n, target, margin = len(values), entry.target, _slack(values, entry, runs)
        seen = deviation_of(values) * math.sqrt(n / (n - 1))
        unit = max(seen, target) or 1.0  # so that no square overflows
        test = MeanTest(np.square((values[: n // 2] - values[n // 2 : n // 2 * 2]) / unit) / 2)
        paired, most = unit * math.sqrt(test.mean), np.square((entry.bounds[1] - entry.bounds[0]) / unit) / 2

        def log_p_beyond(slack: float) -> float:
            ends = np.array(allowed(target, entry.relation, margin + slack))
            low, high = (ends / unit).clip(0, _LARGEST_SQUARED) ** 2
            return _outside(test, low, high, (0.0, most))

        log_p = with_reference_error(log_p_beyond, abs(paired - target), entry.reference_error)
        error = _error_of_deviation(values, seen, target)
        found = _of_moment("standard deviation", seen, error, log_p, values, entry)
        is_exact = paired > target or math.isfinite(most)
        return found if is_exact else _unless_rare(found, values, runs.is_last, "both ends", lambda _: True)

    def detectable(self, values: Array, entry: Entry, alpha: float) -> tuple[float, float]:
        target, squares = entry.target, np.square((values - values.mean()) / (deviation_of(values) or 1.0))
        critical, margin = critical_value(alpha, len(values) - 1), _margin(values, entry)
        margin += critical * entry.reference_error
        # The squares of a fair coin hardly vary, and then their mean's error is of the next order.
        ratio = 0.0
        if squares.any():
            ratio = detectable_shift(squares, critical) / squares.mean() + 20 / len(values)
        below = target - max(target - margin, 0) / math.sqrt(1 + ratio)
        return below, (target + margin) * math.exp(min(ratio / 2, 100)) - target


@register("check/simulator", "simulator/chance")
class Probability(OutputCheck):
    """How often an event happens in independent trials, against its probability or a bound on it.

    The count is binomial, so the p-value is exact, and a failure at an interim analysis ends the run. Catches
    a shift of about six standard errors beyond the tolerance. Blind to dependence between the trials.
    """

    key, looks_early = "probabilities", True

    def statistic(self, values: Array, entry: Entry, runs: Runs) -> Evidence:
        count, n, target, relation = int(values.sum()), len(values), entry.target, entry.relation

        def ends(slack: float) -> list[float]:
            return np.clip(allowed(target, relation, entry.tolerance + slack), 0, 1).tolist()

        (low, high), p = ends(0), count / n
        log_p = with_reference_error(
            lambda s: nulls.binomial_test(count, n, *ends(s)), max(low - p, p - high), entry.reference_error
        )
        row = proportion(entry.quantity, count, n, target, (low, high), relation)
        seen = f"the event happened in {count:,} of {n:,} replications, a proportion of {p:.5g}"
        return against(entry, row, math.sqrt(p * (1 - p) / n), log_p, n, seen)

    def detectable(self, values: Array, entry: Entry, alpha: float) -> tuple[float, float]:
        slack = entry.tolerance + critical_value(alpha) * entry.reference_error

        def above(p: float) -> float:
            return detectable_probability(min(p + slack, 1), len(values), alpha) - p

        return above(1 - entry.target), above(entry.target)


def _error_of_deviation(values: Array, seen: float, target: float) -> float:
    """So that its z is that of the variance if it is too small, and of the variance's log if too large."""
    if not 0 < seen < math.inf:
        return 0.0
    n, kurtosis = len(values), float(np.square(np.square((values - values.mean()) / seen)).mean())
    noise = math.sqrt(max(kurtosis - (n - 3) / (n - 1), 2 / n) / n)  # relative, of the variance
    if seen <= target * (1 + 1e-9) or not target:
        return noise * seen * (seen / (seen + target))
    return noise / 2 * (seen - target) / math.log(seen / target)


def _of_moment(noun: str, seen: float, error: float, log_p: float, values: Array, entry: Entry) -> Evidence:
    n, margin = len(values), _margin(values, entry)
    row = Comparison(entry.quantity, seen, error, entry.target, entry.relation, margin)
    detail = f"the {noun} of {n:,} replications is {with_error(seen, error)}"
    return against(entry, replace(row, degrees_of_freedom=n - 1), error, log_p, n, detail)


def _outside(test: MeanTest, low: float, high: float, bounds: tuple[float, float]) -> float:
    """Log p for a mean from `low` to `high`, of values within the bounds."""
    least, most = bounds
    if test.mean > high and math.isfinite(least):
        return nulls.best_of(bounded_log_p(test.values.clip(least) - high, high - least), 2)
    if test.mean < low and math.isfinite(most):
        return nulls.best_of(bounded_log_p(low - test.values.clip(max=most), most - low), 2)
    return test.outside(low, high)


def _margin(values: Array, entry: Entry) -> float:
    """Where the runs hardly vary, as at the start of a time course, rounding would pass for a fault."""
    first = float(values[0])
    is_single = first == float(np.float32(first)) != round(first, 6)  # it may have come from a float32
    rounding = (1e-6 if is_single else 1e-9) * max(abs(entry.target), abs(first))
    return entry.tolerance + (rounding if deviation_of(values) < 1e3 * rounding else 0.0)


def _slack(values: Array, entry: Entry, runs: Runs) -> float:
    """With the most that printing can have moved a moment. That cannot convict, and earns no pass either."""
    absolute, relative = runs.printed.get(entry.name, (0.0, 0.0))
    return _margin(values, entry) + absolute + (relative and relative * math.sqrt(np.square(values).mean()))


def _unless_rare(
    evidence: Evidence, values: Array, is_last: bool, lacking: str, is_short: Callable[[float], bool]
) -> Evidence:
    """For a test that is not exact. `is_short(usual)` is whether the runs stay too near that value."""
    evidence = replace(evidence, remedy=f"More runs would settle it, and so may {lacking} in bounds=.")
    if (evidence.log_p or 0.0) > math.log(0.5):
        return evidence
    rare = f"an extreme outcome rarer than about 1 in {float(f'{len(values) / _EXPECTED_UNSEEN:.2g}'):,.0f}"
    usual = float(np.median(values))
    # A few events say little of how large others are, so they cannot show that there is too little.
    if is_short(usual) and (events := np.count_nonzero(values != usual)) < _FEW:
        which = f"all runs but {events}" if events else "every run"
        return replace(evidence, undecided=f"{which} gave the same value, as when an event is too rare")
    if not is_last:
        return replace(evidence, undecided=f"{rare}, which these runs never met, could explain that")
    if (evidence.log_p or 0.0) > _SUSPECT:
        return evidence
    assumed = f"only {rare}, which is assumed away, could explain that"
    return replace(evidence, detail=f"{evidence.detail}; {assumed}")
