import math

import numpy as np
import pytest
from scipy import stats

from mcvalidate.families.simulator.checks import known_values, replications
from tests.checks.estimator.test_statistics import FAR, valid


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
    (evidence,) = known_values.value(np.array(seen, float), np.array(target, float), relation, 1e-10)
    assert evidence.log_p == (0 if right else -math.inf)


def test_a_probability_has_the_binomial_distribution():
    assert replications.probability(30, 1000, 0.1, "equal to", 0.01).log_p == pytest.approx(
        math.log(2 * stats.binom.cdf(30, 1000, 0.09))
    )
    assert replications.probability(30, 1000, 0.1, "at most", 0).log_p == 0
    assert replications.probability(30, 1000, 0.1, "at least", 0).log_p < FAR
    counts = np.random.default_rng(1).binomial(300, 0.01, 2000)
    assert valid([replications.probability(int(count), 300, 0.01, "equal to", 0).log_p for count in counts])


def test_a_mean_is_judged_beyond_its_tolerance():
    samples = np.random.default_rng(1).standard_exponential((500, 2000))
    assert valid([replications.mean(sample, 1.1, "equal to", 0.1).log_p for sample in samples])
    evidence = replications.mean(samples[0], 1.5, "equal to", 0)
    assert evidence.log_p < FAR
    wanted = {"estimate": samples[0].mean(), "standard_error": stats.sem(samples[0]), "target": 1.5}
    assert {key: evidence.data[key] for key in wanted} == pytest.approx(wanted)
