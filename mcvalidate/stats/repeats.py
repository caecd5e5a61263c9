"""Do whole draws recur as often as they should?

The counts of the outcomes are independent Poisson variables, given that they add up to n. Chernoff's bound on
the independent ones, divided by the probability of that total, is a bound for any sum over the outcomes. It
holds however many outcomes there are, and however few draws each expects. Two samples are treated alike:
given how often each outcome occurs in both, each of its copies falls to either sample by a fair coin.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.stats import nulls

MOST_OUTCOMES = 10**100  # more are taken for so many, which can only raise a p-value
_STEEPEST = 0.9  # a deviance has exponential moments only below 1
_DEVIATIONS = 40  # of a binomial count, beyond which even such a moment has nothing left


@dataclass(frozen=True)
class Outcomes:
    """A distribution, as the probabilities that occur in it and how many outcomes have each."""

    masses: Array
    numbers: Array

    @staticmethod
    def equally_likely(count: int) -> "Outcomes":
        number = float(min(count, MOST_OUTCOMES))
        return Outcomes(np.array([1 / number]), np.array([number]))

    @staticmethod
    def of(masses: Array) -> "Outcomes":
        """Probabilities within a thousandth of each other are taken at their mean."""
        masses = masses[masses > 0] / masses.sum()
        which = np.unique(np.rint(1000 * np.log(masses)), return_inverse=True)[1]
        numbers = np.bincount(which).astype(np.float64)
        return Outcomes(np.bincount(which, masses) / numbers, numbers)

    @property
    def count(self) -> float:
        return float(self.numbers.sum())

    def expected_repeats(self, n: int) -> float:
        """How many of n draws equal an earlier one, on average."""
        p = self.masses
        with np.errstate(divide="ignore"):
            exact = n * p + np.expm1(n * np.log1p(-p))
        return float(self.numbers @ np.where(n * p < 1e-6, n * (n - 1.0) / 2 * p * p, exact))


@dataclass(frozen=True)
class Repeats:
    """Of n draws, so many equal an earlier one. `log_p` is two-sided."""

    n: int
    count: int
    expected: float
    log_p: float


def repeats(n: int, distinct: int, outcomes: Outcomes) -> Repeats:
    """The test of n draws that have so many distinct values."""
    count, mean = n - distinct, outcomes.expected_repeats(n)
    masses, numbers = outcomes.masses, outcomes.numbers
    # With equal probabilities the count is a sum of independent indicators (Vatutin and Mikhailov, 1982).
    log_p = min(nulls.poisson_tails(count, mean)) if len(masses) == 1 else 0.0
    absent = np.exp(-n * masses)
    variance = numbers @ (absent * -np.expm1(-n * masses)) - n * float(numbers @ (masses * absent)) ** 2
    if abs(count - mean) > 0.5 and (count - mean) ** 2 > variance * math.log(2 * math.pi * n):

        def log_series(slope: float, rate: float) -> float:
            x = masses * rate
            return float(numbers @ np.logaddexp(0, x + np.log(-np.expm1(-x)) - slope)) + slope * distinct

        slopes = (0.0, 250.0) if count > mean else (-40.0, 0.0)
        log_p = min(log_p, _given_the_total(log_series, n, slopes, n / masses.min()))
    return Repeats(n, count, mean, nulls.best_of(log_p, 2))


def evenness(counts: Array, outcomes: int) -> nulls.Fit:
    """The two-sided G test that so many outcomes are equally likely, from the counts of those that occur."""
    n = int(counts.sum())
    if (mean := n / outcomes) >= nulls.MIN_EXPECTED:
        return nulls.g_test(np.pad(counts, (0, outcomes - len(counts))), np.full(outcomes, 1 / outcomes))
    x = np.arange(600.0)
    terms, log_factorials = special.kl_div(x, mean), special.gammaln(x + 1)
    seen = float(special.kl_div(counts, mean).sum()) + (outcomes - len(counts)) * mean
    weights = np.exp(x * math.log(mean) - mean - log_factorials)
    centred = terms - weights @ terms
    gap = seen - outcomes * (weights @ terms)
    variance = weights @ centred**2 - (weights @ (centred * x)) ** 2 / mean
    log_p = 0.0
    if gap**2 > outcomes * variance * math.log(2 * math.pi * n):

        def log_series(slope: float, rate: float) -> float:
            logs = x * math.log(rate / outcomes) - log_factorials + slope * terms
            return outcomes * float(np.logaddexp.reduce(logs)) - slope * seen

        slopes = (0.0, _STEEPEST) if gap > 0 else (-20.0, 0.0)
        log_p = nulls.best_of(_given_the_total(log_series, n, slopes, 1.2 * n if gap > 0 else 1e9 * n), 2)
    return nulls.Fit(2 * seen, round(2 * (seen - gap)), log_p, gap < 0)


def _given_the_total(
    log_series: Callable[[float, float], float], n: int, slopes: tuple[float, float], most: float
) -> float:
    """The coefficient of t^n / n! in a series is at most n! / t^n times its sum, at any t up to `most`."""
    from scipy.optimize import minimize_scalar

    def least(function: Callable[[float], float], bounds: tuple[float, float]) -> float:
        return float(minimize_scalar(function, bounds=bounds, options={"xatol": 1e-7}).fun)

    def at(slope: float) -> float:
        logs = (-45.0, math.log(max(most / n, 2)))
        return least(lambda log: log_series(slope, n * math.exp(log)) - n * log, logs)

    with np.errstate(all="ignore"):
        return min(0.0, math.lgamma(n + 1) - n * math.log(n) + least(at, slopes))


def states_explaining(n: int, distinct: int, outcomes: float) -> float:
    """From how many equally likely seeds n draws would have so few distinct values. Infinite if from none."""
    seeds = -outcomes * math.log1p(-distinct / outcomes) if distinct < outcomes else math.inf
    if seeds >= n - 0.5:
        return math.inf
    # The seeds that are drawn rise with their number.
    logs = np.linspace(math.log(seeds), math.log(float(n) ** 2), 4000)
    return math.exp(np.interp(seeds, -np.exp(logs) * np.expm1(-n / np.exp(logs)), logs))


def as_from_a_seed(states: float) -> str:
    """The end of a sentence on too many repeats."""
    if math.isinf(states):
        return ""
    return f", as from a seed of about {math.log2(states):.0f} bits ({float(f'{states:.2g}'):,.0f} states)"


def compare_repeats(new: Array, old: Array) -> float:
    """Two-sided log p that two samples of one size have as many distinct values, by their counts."""
    return nulls.best_of(_split(new, old, lambda x, y: np.sign(x) - np.sign(y), either_side=True), 2)


def compare_counts(new: Array, old: Array) -> float:
    """Log p of the G test that two samples of one size have one distribution, however sparse it is."""
    return _split(new, old, half_deviance, either_side=False)


def half_deviance(x: Array, y: Array) -> Array:
    return special.kl_div(x, (x + y) / 2) + special.kl_div(y, (x + y) / 2)


def _split(new: Array, old: Array, term: Callable[[Array, Array], Array], either_side: bool) -> float:
    totals, numbers = np.unique(new + old, return_counts=True)
    reach = np.minimum(totals, (_DEVIATIONS / 2 * np.sqrt(totals)).astype(np.int64) + 50)
    first, last = np.maximum(totals // 2 - reach, 0), np.minimum(totals // 2 + reach, totals)
    lengths = last - first + 1
    starts = np.cumsum(lengths) - lengths
    x = np.arange(lengths.sum()) + np.repeat(first - starts, lengths)
    y = np.repeat(totals, lengths) - x
    log_masses = _log_halved(x, y)
    masses = np.exp(log_masses)

    def total(values: Array) -> float:
        return float(numbers @ np.add.reduceat(masses * values, starts))

    terms = term(x, y).astype(np.float64)
    terms -= total(terms * (x - y)) / total(np.square(x - y)) * (x - y)  # whose sum is 0 in the samples
    means = np.add.reduceat(masses * terms, starts)
    terms -= np.repeat(means, lengths)
    gap, variance = float(term(new, old).sum() - numbers @ means), total(terms**2)
    cost = -float(_log_halved(new.sum(), old.sum()))
    if abs(gap) < 1e-6 or gap**2 < variance * cost or not (gap > 0 or either_side):
        return 0.0
    best, steepest = 0.0, 50.0 if either_side else _STEEPEST
    slopes = gap / max(variance, 1e-9) * 2.0 ** np.arange(-4, 3, 0.5)
    for slope in np.unique(slopes.clip(-steepest, steepest)):
        moments = np.logaddexp.reduceat(log_masses + slope * terms, starts)
        best = min(best, cost + float(numbers @ moments) - slope * gap)
    return best


def _log_halved(x: Array, y: Array) -> Array:
    """That fair coins give x heads and y tails."""
    ways = special.gammaln(x + y + 1) - special.gammaln(x + 1) - special.gammaln(y + 1)
    return ways - (x + y) * nulls.LOG_2
