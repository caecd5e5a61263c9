"""A simulator's independent runs against the moments, probabilities and distributions of theory."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.check import Check
from mcvalidate.core.naming import entry_name
from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence, Relation
from mcvalidate.families.simulator.checks.known_values import AFFECTS, CAUSE, allowed, summary, wanted
from mcvalidate.families.simulator.experiment import Runs
from mcvalidate.stats import nulls
from mcvalidate.stats.means import REACH, MeanTest, log_excesses
from mcvalidate.stats.reporting import POWER, plain, proportion, rounded_up

_FEW = 30  # events
_LARGEST_SQUARED = 1.3e154  # the square of a larger float overflows
_SHORT = 500  # runs
_DRAWN = 400  # entries of a time course, at most
_BAND = 3  # standard errors
MISS = 0.01


class OutputCheck(Check):
    """One statistic for each number that is claimed, in any named output."""

    reads, cause, affects = Runs, CAUSE, AFFECTS
    key: str  # the field of the claim
    moment: str
    how = ""  # the errors that a pass rules out: no test of a moment sees one that comes from rare outcomes

    @property
    def applies(self) -> bool:
        return bool(getattr(self.claim, self.key, None))

    def statistic(self, values: Array, target: float, tolerance: float, quantity: str) -> Evidence:
        raise NotImplementedError

    def evidence(self, runs: Runs) -> list[Evidence]:
        found = []
        for name, known in getattr(self.claim, self.key).items():
            entries = []
            for label, values, target, tolerance in self._columns(runs, name):
                item = self.statistic(values, target, tolerance, self.claim.quantity(self.moment, label))
                entries.append(
                    replace(item, label=label, detail=f"for {label}, {item.detail}") if label else item
                )
            found += _with_time_course(entries) if np.size(known) > 1 else entries
        return found

    def detectable(self, values: Array, target: float, tolerance: float, alpha: float) -> tuple[float, float]:
        """The minimum detectable effects: how far below the target, and how far above it."""
        raise NotImplementedError

    def rules_out(self, runs: Runs, alpha: float) -> list[str]:
        known, relation = getattr(self.claim, self.key), self.claim.relation
        share = alpha / sum(np.size(targets) for targets in known.values())
        sides = relation != "at most", relation != "at least"
        lines = []
        for name in known:
            columns = self._columns(runs, name)
            errors = [
                max(compress(self.detectable(x, target, own, share), sides)) for _, x, target, own in columns
            ]
            if not (finite := list(filter(math.isfinite, errors))) or not max(finite) > 0:
                continue
            what = f"{self.moment} of {name}" if name else self.moment
            off = "off" if relation == "equal to" else "beyond its bound"
            where = f", in {len(finite):,} of its {len(errors):,} entries" if finite != errors else ""
            lines.append(f"a {what} that is {off} by more than {rounded_up(max(finite))}{self.how}{where}")
        return lines

    def _columns(self, runs: Runs, name: str) -> Iterator[tuple[str, Array, float, float]]:
        """Each entry's label, values, target and tolerance."""
        for index, target in np.ndenumerate(
            np.asarray(getattr(self.claim, self.key)[name], dtype=np.float64)
        ):
            values = runs.outputs[name][:, *index].astype(np.float64)
            yield entry_name(name, index), values, float(target), self.claim.tolerance_of(name, index)


def _with_time_course(entries: list[Evidence]) -> list[Evidence]:
    """An array's most significant entry keeps the whole for a picture, and the others point there."""
    worst = min(entries, key=lambda item: item.log_p or 0.0)
    stride = -(-len(entries) // _DRAWN)
    places = sorted({*range(0, len(entries), stride), entries.index(worst)})
    rows = [entries[place].comparisons[0] for place in places]
    course = {
        "entries": places,
        "course": plain(row.estimate for row in rows),
        "theory": plain(row.target for row in rows),
        "band": plain(_BAND * row.standard_error + row.tolerance for row in rows),
    }
    pointer = {"drawn_with": worst.label}
    return [replace(item, data={**item.data, **(course if item is worst else pointer)}) for item in entries]


@register("check/simulator", "simulator/mean")
class Mean(OutputCheck):
    """The mean of independent replications against its value or bound in theory.

    The p-value is a betting bound (Waudby-Smith and Ramdas, 2024). Catches a shift of about nine standard
    errors beyond the tolerance, which allows for warm-up; more in few runs or with heavy tails. Blind to the
    rest of the distribution, and to outcomes too rare to be seen.
    """

    key, moment, how = "means", "mean", " through a shift of every run"

    def statistic(self, values: Array, target: float, tolerance: float, quantity: str) -> Evidence:
        evidence = mean(values, target, self.claim.relation, tolerance, quantity)
        usual = np.median(values)
        return _unless_rare(evidence, values, abs(values.mean() - usual) < abs(target - usual))

    def detectable(self, values: Array, target: float, tolerance: float, alpha: float) -> tuple[float, float]:
        if not _shows_its_tails(values):
            return math.inf, math.inf
        margin = tolerance + _rounding(values, target)
        below, above = mean_gaps(values, alpha)
        return below + margin, above + margin


@register("check/simulator", "simulator/sd")
class StandardDeviation(OutputCheck):
    """The standard deviation of independent replications against its value in theory.

    Half the squared differences of disjoint pairs are independent and have the variance as their mean, which
    gets the bound of `simulator/mean`. Catches a wrong amount of noise. Blind to the mean.
    """

    key, moment, how = "sds", "standard deviation", " through a change of scale"

    def statistic(self, values: Array, target: float, tolerance: float, quantity: str) -> Evidence:
        test, margin = MeanTest(_half_squares(values)), tolerance + _rounding(values, target)
        seen = math.sqrt(test.mean)
        error = test.standard_error / (seen + target) if seen else 0.0
        low, high = (min(end, _LARGEST_SQUARED) for end in (max(target - margin, 0), target + margin))
        evidence = Evidence(
            log_p=test.outside(low**2, high**2, least=0),
            statistic=seen,
            n=len(values),
            detail=f"the standard deviation of {len(values):,} replications is {seen:.6g} ± {error:.2g}, "
            f"and {wanted(target, 'equal to', tolerance)}",
            comparisons=[Comparison(quantity, seen, error, target, tolerance=margin)],
            data=summary(seen, error, target, "equal to"),
        )
        # A heavy tail holds most of its variance in outcomes that a short sample often lacks.
        if len(values) < _SHORT and seen < target < REACH * np.ptp(values):
            evidence = replace(evidence, undecided="so few runs may lack the large outcomes of a heavy tail")
        return _unless_rare(evidence, values, seen < target)

    def detectable(self, values: Array, target: float, tolerance: float, alpha: float) -> tuple[float, float]:
        squares = _half_squares(values)
        if not _shows_its_tails(values) or not squares.any():
            return math.inf, math.inf
        below, above = (gap / squares.mean() for gap in mean_gaps(squares, alpha, least=0))
        return (
            target - max(target - tolerance, 0) / math.sqrt(1 + below),
            (target + tolerance) / math.sqrt(1 - above) - target if above < 1 else math.inf,
        )


@register("check/simulator", "simulator/chance")
class Probability(OutputCheck):
    """How often an event happens in independent trials, against its probability or a bound on it.

    The count is binomial, so the p-value is exact. Catches a shift of about six standard errors beyond the
    tolerance. Blind to dependence between the trials.
    """

    key, moment = "probabilities", "probability"

    def statistic(self, values: Array, target: float, tolerance: float, quantity: str) -> Evidence:
        return probability(int(values.sum()), len(values), target, self.claim.relation, tolerance, quantity)

    def detectable(self, values: Array, target: float, tolerance: float, alpha: float) -> tuple[float, float]:
        def above(p: float) -> float:
            return detectable_probability(min(p + tolerance, 1), len(values), alpha) - p

        return above(1 - target), above(target)


def mean(values: Array, target: float, relation: Relation, tolerance: float, quantity: str = "") -> Evidence:
    test, margin = MeanTest(values), tolerance + _rounding(values, target)
    low, high = allowed(target, relation, margin)
    return Evidence(
        log_p=test.outside(float(low), float(high)),
        statistic=test.mean,
        n=len(values),
        detail=f"the mean of {len(values):,} replications is {test.mean:.6g} ± {test.standard_error:.2g}, "
        f"and {wanted(target, relation, tolerance)}",
        comparisons=[Comparison(quantity, test.mean, test.standard_error, target, relation, margin)],
        data=summary(test.mean, test.standard_error, target, relation),
    )


def probability(
    count: int, trials: int, target: float, relation: Relation, tolerance: float, quantity: str = ""
) -> Evidence:
    low, high = (float(end.clip(0, 1)) for end in allowed(target, relation, tolerance))
    p_hat = count / trials
    return Evidence(
        log_p=nulls.binomial_test(count, trials, low, high),
        statistic=p_hat,
        n=trials,
        detail=f"it happened in {p_hat:.5g} of {trials:,} trials, and {wanted(target, relation, tolerance)}",
        comparisons=[proportion(quantity, count, trials, target, (low, high), relation)],
        data=summary(p_hat, math.sqrt(p_hat * (1 - p_hat) / trials), target, relation),
    )


def _half_squares(values: Array) -> Array:
    pairs = len(values) // 2
    return np.square(values[:pairs].astype(np.float64) - values[pairs : 2 * pairs]) / 2


def _rounding(values: Array, target: float) -> float:
    """Where the runs hardly vary, as at the start of a time course, rounding would pass for a fault."""
    first = float(values[0])
    is_single = first == float(np.float32(first)) != round(first, 6)  # it may have come from a float32
    rounding = (1e-6 if is_single else 1e-9) * max(abs(target), abs(first))
    return rounding if values.std() < 1e3 * rounding else 0.0


def _varied(values: Array) -> int:
    """How many runs differ from the median: of an output that is mostly one value, its events."""
    return int(np.count_nonzero(values != np.median(values)))


def _shows_its_tails(values: Array) -> bool:
    """Well enough to say what another sample would catch. That one must not have too few events either."""
    return len(values) >= _SHORT and _varied(values) >= 2 * _FEW


def _unless_rare(evidence: Evidence, values: Array, too_small: bool) -> Evidence:
    """A few events say little of how large others are, so they cannot show that there is too little."""
    if not too_small or (events := _varied(values)) >= _FEW:
        return evidence
    which = f"all runs but {events}" if events else "every run"
    return replace(evidence, undecided=f"{which} gave the same value, as when an event is too rare")


def mean_gaps(values: Array, alpha: float, least: float = -math.inf) -> tuple[float, float]:
    """The minimum detectable effects for the mean of such values: below a range, and above it.

    A tail that looks heavy makes `MeanTest` cautious, so it is also tried on an unlucky sample.
    """
    tests, threshold = (MeanTest(values), MeanTest(_unlucky(values))), math.log(alpha / 2)
    mean, error = tests[0].mean, tests[0].standard_error
    below = _smallest(lambda gap: all(test.below(mean + gap) <= threshold for test in tests), error)
    above = _smallest(lambda gap: all(test.above(mean - gap, least) <= threshold for test in tests), error)
    return below + POWER * error, above + POWER * error


def _unlucky(values: Array) -> Array:
    """The sample with a tail that looks as heavy as about 1 in 200 does, by Hill's fit of a Pareto tail."""
    median = np.median(values)
    order = np.argsort(-np.abs(values - median))
    distances = np.abs(values[order] - median)
    apart = distances[distances > 0]
    if len(apart) < 4:
        return values
    count = math.isqrt(len(apart))
    heaviness = min(float(log_excesses(apart, count).mean()), 1.0)
    step = apart[0] - apart[np.argmax(apart < apart[0])]  # ties hide the tail of a count from that fit
    distances[0] = max(apart[0] + 2 * step, apart[count] * (2 * count / MISS) ** heaviness)
    # The tail is measured from the √n-th farthest value. At worst, a step of a count falls just there.
    rank = math.isqrt(len(values))
    luck = math.ceil(POWER * math.sqrt(rank))
    if luck < rank < len(apart) - luck:
        distances[rank - luck : rank] = apart[rank - luck]
        distances[rank : rank + luck] = apart[rank + luck]
    return median + np.copysign(distances, values[order] - median)


def _smallest(is_detected: Callable[[float], bool], error: float) -> float:
    low, high = 4 * error, 8 * error
    while not is_detected(high):
        low, high = high, 2 * high
        if not 0 < high < 1e6 * error:
            return math.inf
    for _ in range(4):
        middle = (low + high) / 2
        low, high = (low, middle) if is_detected(middle) else (middle, high)
    return high


def detectable_probability(most: float, trials: int, alpha: float) -> float:
    """The least probability above `most` that the binomial test catches; 1 if there is none."""
    threshold = math.log(alpha / 2)
    count = bisect_left(
        range(trials + 1), True, key=lambda count: nulls.binomial_tails(count, trials, most)[1] <= threshold
    )
    return float(special.betaincinv(count, trials - count + 1, 1 - MISS)) if count <= trials else 1.0
