import math

import numpy as np
import pytest
from scipy import special

import mcvalidate as mcv
from mcvalidate.families.posterior.checks import DISTANCE, HEIGHT, Gap
from mcvalidate.families.posterior.data import Ranks, ranked
from mcvalidate.subjects.sound.inference import autoregression
from tests.outcomes import headline

PRIOR = np.linspace(-2, 2, 64)[:, None]


def test_ranks_are_naive_counts():
    rng = np.random.default_rng(1)
    values = rng.standard_normal((63, 1))
    found, (truth, one, two) = ranked(values, PRIOR, [], rng), np.split(values[:, 0], [1, 32])
    assert found.truth[0].tolist() == [(one < truth).sum(), (two < truth).sum()]
    controls = [(one < x).sum() for x in two] + [(two < x).sum() for x in one]
    assert found.control[0].tolist() == np.bincount(controls, minlength=32).tolist()


@pytest.mark.parametrize("rounding", [lambda x: x, np.sign])
def test_p_values_are_valid_where_correlation_makes_the_ranks_far_from_uniform(rounding):
    rng, count = np.random.default_rng(1), 2000
    values = np.hstack([rng.standard_normal((count, 1)), *autoregression(rng, (2, count, 31), 0.97)])
    simulations = [ranked(rounding(row)[:, None], PRIOR, [], rng) for row in values]
    (whole,) = Ranks(simulations, [("x", "parameter")], 31).quantities
    assert rounding is np.sign or np.isin(whole.truth, [0, 31]).mean() > 0.3
    assert all(abs(Gap.of(whole, scores).ratio) < 3 for scores in (HEIGHT, DISTANCE))
    parts = [Ranks(simulations[start::40], [("x", "parameter")], 31).quantities[0] for start in range(40)]
    logs = [Gap.of(part, DISTANCE).evidence("", "", {}).log_p for part in parts]
    assert np.mean(np.array(logs) < math.log(0.2)) <= 0.2


def check(change, seed, rho=0.0, n=300, **more):
    """The data say nothing, so the posterior is the standard normal."""

    def fit(rng, data, k):
        return change(autoregression(rng, (k,), rho))

    return mcv.check_posterior(
        lambda rng: rng.normal(), lambda rng, theta: None, fit, n=n, draws=31, seed=seed, **more
    )


@pytest.mark.parametrize("rho", [0, 0.7])
def test_what_a_pass_rules_out_is_caught(rho):
    cdf, bias = (row["error"] for row in check(lambda z: z, 0, rho).detectable)
    shift = math.sqrt(2) * special.ndtri(0.5 + bias)
    first = headline(check(lambda z: z + shift, 1, rho))
    assert first.check == "bias/theta" and first.statistic < 0
    # A share `cdf` more of the truths lie below the median of these draws.
    assert check(lambda z: z + special.ndtri(0.5 + cdf), 1, rho).verdict == "fail"


def test_the_smallest_run_states_its_bounds():
    assert [row["check"] for row in check(lambda z: z, 0, n=100).detectable] == ["ranks", "bias"]


def test_detect_grows_the_run_or_says_that_n_is_too_small():
    report = check(lambda z: z, 0, n=None, detect="15%")
    assert report.verdict == "pass" and 0.1 < report.detectable[0]["error"] <= 0.15
    assert check(lambda z: z + special.ndtri(0.65), 0, n=None, detect=0.15).verdict == "fail"
    assert check(lambda z: z, 0, n=100, detect=0.15).verdict == "inconclusive"


@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_the_smallest_run_does_not_pass_a_posterior_of_twice_or_half_the_width(factor):
    assert {check(lambda z: factor * z, seed, n=100).verdict for seed in range(3)} == {"fail"}
