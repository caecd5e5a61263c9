import math

import numpy as np
import pytest
from scipy import stats

from mcvalidate.families.simulator import Entry, ValueClaim
from mcvalidate.families.simulator.checks import known_values, moments
from mcvalidate.families.simulator.data import Runs, Values
from mcvalidate.stats.means import bounded_log_p
from tests.checks.estimator.test_statistics import FAR, valid


def mean(values, entry, is_last=True):
    return moments.Mean(None).statistic(values, entry, Runs({}, is_last))


def probability(count, n, entry):
    return moments.Probability(None).statistic(np.arange(n) < count, entry, Runs({}))


@pytest.mark.parametrize(
    ("seen", "target", "relation", "right"),
    [
        ([1, 2e6 + 1e-5], [1, 2e6], "equal to", True),
        ([1, 2 + 1e-8], [1, 2], "equal to", False),
        ([1, 2], [1, 2, 3], "equal to", False),
        (math.nan, 1, "at most", False),
        (math.inf, math.inf, "equal to", True),
        (1e300, math.inf, "equal to", False),
        ([0.5, 1], 1, "at most", True),
        ([0.5, 1], 1, "at least", False),
    ],
)
def test_values(seen, target, relation, right):
    (evidence,) = known_values.Value(ValueClaim(print, target, relation)).evidence(
        Values(np.array(seen, float))
    )
    assert evidence.log_p == (0 if right else -math.inf)


def test_a_probability_has_the_binomial_distribution():
    assert probability(30, 1000, Entry(0.1, tolerance=0.01)).log_p == pytest.approx(
        math.log(2 * stats.binom.cdf(30, 1000, 0.09))
    )
    assert probability(30, 1000, Entry(0.1, "at most")).log_p == 0
    assert probability(30, 1000, Entry(0.1, "at least")).log_p < FAR
    counts = np.random.default_rng(1).binomial(300, 0.01, 2000)
    assert valid([probability(int(count), 300, Entry(0.01)).log_p for count in counts])


def test_a_mean_is_judged_beyond_its_tolerance():
    samples = np.random.default_rng(1).standard_exponential((500, 2000))
    assert valid([mean(sample, Entry(1.1, tolerance=0.1)).log_p for sample in samples])
    evidence = mean(samples[0], Entry(1.5))
    assert evidence.log_p < FAR
    wanted = {"estimate": samples[0].mean(), "standard_error": stats.sem(samples[0]), "target": 1.5}
    assert {key: evidence.data[key] for key in wanted} == pytest.approx(wanted)


def test_a_long_right_tail_is_no_reason_to_allow_for_huge_negative_values():
    waits = 60 * np.random.default_rng(1).lognormal(size=200)
    assert mean(waits, Entry(1.6487)).log_p < FAR
    assert mean(-waits, Entry(-1.6487)).log_p < FAR


def test_bounds_make_the_test_of_a_mean_exact_whatever_was_never_seen():
    rng = np.random.default_rng(1)
    samples = rng.uniform(0, 2, (2000, 300)) - 2000 * (rng.random((2000, 300)) < 1 / 2000)
    assert not valid([mean(sample, Entry(0)).log_p for sample in samples])
    assert valid([mean(sample, Entry(0, bounds=(-2000, 2))).log_p for sample in samples])
    too_large = mean(rng.exponential(2, 300), Entry(1, bounds=(0, math.inf)), is_last=False)
    assert too_large.log_p < FAR and not too_large.undecided


def test_the_exact_bet_is_no_bolder_than_its_whole_ladder_of_stakes():
    gaps, ranks = np.random.default_rng(1).exponential(1.3, 1000) - 1, np.arange(1, 60)
    wealth = np.prod(1 + np.outer(0.6 ** (ranks - 0.9), gaps), axis=1) @ (1 / (ranks * (ranks + 1)))
    assert -math.log(wealth) <= bounded_log_p(gaps, 1) < -math.log(wealth) + 1


@pytest.mark.parametrize("size", [30, 3000])
def test_a_reference_with_its_own_error_gives_valid_p_values(size):
    rng = np.random.default_rng(1)
    means = [mean(rng.normal(size=size), Entry(rng.normal(0, 0.1), reference_error=0.1)) for _ in range(300)]
    entries = [Entry(rng.normal(0.5, 0.02), reference_error=0.02) for _ in range(300)]
    assert valid([item.log_p for item in means])
    assert valid([probability(rng.binomial(size, 0.5), size, entry).log_p for entry in entries])
    assert mean(rng.normal(size=3000), Entry(1, reference_error=0.1)).log_p < FAR
