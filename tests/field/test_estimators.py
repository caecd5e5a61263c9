"""Estimators as people write them: slow to settle, with a wrong limit, or in another form."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.stats as st
from scipy import integrate
from scipy.stats import qmc

import mcvalidate as mcv
from benchmarks.composed.estimators import compose
from benchmarks.composed.run import tally
from tests.sweeps import sweep


def normal_mean(rng, n, lasting=0.0, transient=0.0):
    return rng.normal(lasting + transient / n, n**-0.5)


def return_period(rng, n, p):
    return (n + 1) / (rng.binomial(n, p) + 1)


def rare_loss(rng, n):
    return rng.standard_normal() / n**0.5 + 1000 * rng.binomial(n, 1e-5) / n


def stratified_indicator(rng, n):
    return (np.floor(n / np.pi) + (rng.random() < n / np.pi % 1)) / n


def waits(rng, n, load):
    """Lindley's recursion for M/M/1 from empty. The mean wait tends to load / (1 - load)."""
    walk = np.cumsum(rng.exponential(size=n) - rng.exponential(1 / load, n))
    return walk - np.minimum(np.minimum.accumulate(walk), 0)


def mean_wait(rng, n, load):
    return waits(rng, n, load).mean()


def autoregression(rng, n, rho):
    """The mean of a stationary Gaussian chain."""
    lags = np.arange(1, n)
    return rng.normal(0, np.sqrt(n + 2 * (n - lags) @ rho**lags) / n)


def queue_metrics(rng, n):
    times = waits(rng, n, 0.5)
    return {"wait": times.mean(), "delayed": (times > 0).mean()}


def hoeffding(rng, n):
    mean, reach = rng.binomial(n, 0.5) / n, np.sqrt(np.log(40) / (2 * n))
    return mean, mean - reach, mean + reach


def with_interval(rng, n):
    x = rng.standard_normal(n)
    return x.mean(), st.ttest_1samp(x, 0).confidence_interval()


def with_error(rng, n, factor=1.0):
    return normal_mean(rng, n), factor * n**-0.5


def in_an_object(rng, n, factor=1.0):
    return SimpleNamespace(estimate=normal_mean(rng, n), standard_error=factor * n**-0.5)


def by_qmc_quad(rng, n):
    return integrate.qmc_quad(lambda x: 2 * x[0], [0], [1], n_points=n, qrng=qmc.Sobol(1, seed=rng))


def sobol_mean(rng, n):
    return np.exp(qmc.Sobol(2, seed=rng).random(n).sum(axis=1)).mean()


def square_strata(rng, n):
    side = int(n**0.5)
    cells = np.indices((side, side)) + rng.random((2, side, side))
    return (4 * cells[0] * cells[1] / side**2).sum() / n


def lopsided(rng, n):
    value = normal_mean(rng, n)
    return value, value - 1.65 / n**0.5, value + 4 / n**0.5


def vector(rng, n, lasting=0.0):
    return rng.normal([1, 2 + lasting], n**-0.5)


POISSON = st.poisson.pmf(np.arange(60), 10)
PASS, FAIL, INCONCLUSIVE = "pass", "fail", "inconclusive"
FEW = {"n": 256, "replications": 64}
CASES = {
    "discrete quantile": (
        lambda rng, n: np.searchsorted(rng.multinomial(n, POISSON).cumsum(), 0.95 * n),
        15,
        {},
        PASS,
    ),
    "return period 1e3": (partial(return_period, p=1e-3), 1e3, {"seed": 5}, PASS),
    "return period 1e4": (partial(return_period, p=1e-4), 1e4, {}, PASS),
    "rare loss": (rare_loss, 0.01, {"seed": 5, "unbiased": True}, PASS),
    "stratified indicator": (stratified_indicator, 1 / np.pi, {"rate": 1, "unbiased": True}, PASS),
    "busy queue, two sizes": (partial(mean_wait, load=0.9), 9, {"sizes": [1000, 4000]}, INCONCLUSIVE),
    "busy queue, small n": (partial(mean_wait, load=0.9), 9, {"n": 256}, INCONCLUSIVE),
    "a slow chain at small sizes": (partial(autoregression, rho=0.95), 0, {"n": 256}, PASS),
    "a bias that falls late and fast": (
        lambda rng, n: normal_mean(rng, n) + np.exp(-n / 300),
        0,
        {"n": 1024},
        PASS,
    ),
    "light queue": (partial(mean_wait, load=0.5), 1, {"n": 1024}, PASS),
    "limit off by 0.1": (partial(normal_mean, lasting=-0.1, transient=300), 0, {}, FAIL),
    "limit off by 0.01": (partial(normal_mean, lasting=-0.01, transient=10), 0, {}, FAIL),
    "20 standard errors off": (
        partial(normal_mean, lasting=0.02),
        0,
        {"n": 4096, "replications": 256},
        INCONCLUSIVE,
    ),
    "wrong limit behind a slow start": (
        lambda rng, n: normal_mean(rng, n, 0.02) + 1000 / (n + 1000),
        0,
        {},
        FAIL,
    ),
    "wrong limit without randomness": (lambda rng, n: 1e4 / n - 0.1, 0, {"rate": 1}, FAIL),
    "value and interval": (with_interval, 0, FEW, PASS),
    "value and standard error": (with_error, 0, {}, PASS),
    "standard error too small": (partial(with_error, factor=0.8), 0, {}, FAIL),
    "result object": (in_an_object, 0, {}, PASS),
    "result object, too wide": (partial(in_an_object, factor=1.4), 0, {}, FAIL),
    "qmc_quad": (by_qmc_quad, 1, {"n": 64, "replications": 32}, PASS),
    "vector": (vector, [1, 2], {}, PASS),
    "vector, one entry off": (partial(vector, lasting=0.02), [1, 2], {"n": 16384}, FAIL),
    "named": (queue_metrics, {"wait": 1, "delayed": 0.5}, {}, PASS),
    "30 replications": (normal_mean, 0, {"unbiased": True, "sizes": [100], "replications": 30}, PASS),
    "conservative": (hoeffding, 0.5, {"conservative": True}, PASS),
    "conservative, undeclared": (hoeffding, 0.5, {}, FAIL),
    "conservative, too narrow": (partial(with_error, factor=0.8), 0, {"conservative": True}, FAIL),
    "approximate truth": (partial(normal_mean, lasting=0.03), 0, {"tolerance": 0.1}, PASS),
    "beyond the tolerance": (partial(normal_mean, lasting=0.12), 0, {"tolerance": 0.1}, FAIL),
    "Halton under a generator": (
        lambda rng, n: qmc.Halton(1, seed=rng).random(n).mean(),
        0.5,
        {"generator": "pcg32", **FEW},
        PASS,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_verdicts(name):
    estimate, truth, claims, verdict = CASES[name]
    report = mcv.check_estimator(estimate, truth, **{"seed": 1, **claims})
    assert report.verdict == verdict, str(report)


def test_equal_first_calls_are_not_taken_for_determinism():
    own = np.random.default_rng(1)
    assert mcv.check_estimator(lambda _, n: own.binomial(n, 3e-5) / n, 3e-5, seed=1).verdict == "pass"


def test_bounded_errors_are_not_said_to_lack_a_variance():
    report = mcv.check_estimator(sobol_mean, (np.e - 1) ** 2, rate=1.5, n=4096, replications=1024, seed=1)
    assert report.verdict == "pass" and "infinite variance" not in str(report)


@pytest.mark.parametrize(
    ("estimate", "truth", "claims", "check"),
    [
        (square_strata, 1, {"rate": 1, "unbiased": True, "n": 4096}, "odd-sizes"),
        (lopsided, 0, {}, "coverage/sides"),
    ],
)
def test_notes(estimate, truth, claims, check):
    report = mcv.check_estimator(estimate, truth, seed=1, **claims)
    assert report.verdict == "pass"
    assert check in [result.check for result in report.results if result.outcome == "note"]


@pytest.mark.parametrize(
    ("estimate", "truth", "words"),
    [
        (vector, 1, "give a truth of the same shape"),
        (vector, [1, 2, 3], "as long as the estimate"),
        (queue_metrics, {"length": 1}, "the truth has 'length'"),
        (lambda rng, n: st.ttest_1samp(rng.random(n), 0.5), 0.5, "no estimate in it"),
    ],
)
def test_a_form_that_is_not_understood_is_an_input_error(estimate, truth, words):
    with pytest.raises(mcv.InputError, match=words):
        mcv.check_estimator(estimate, truth, seed=1)


@sweep("seeds", sample=range(0, 10, 3), whole=range(10))  # both have every twin
def test_composed_estimators(seeds):
    counts = tally("estimators", seeds, twins_every=3, quiet=True)
    twins = {found: count for (role, found), count in counts.items() if role == "twin"}
    assert twins == {FAIL: 3, INCONCLUSIVE: 1}  # the last is that of seed 9
    assert {found for role, found in counts if role != "twin"} == {"pass"}


def test_a_slow_rate_behind_many_ties_does_not_pass():
    def share(rng, n):
        return rng.binomial(used := round(n**0.6), 0.07) / used

    assert all(mcv.check_estimator(share, 0.07, seed=seed).verdict == "fail" for seed in range(3))


@pytest.mark.parametrize("seed", [400085, 400700])
def test_a_slow_rate_that_the_first_sizes_cannot_show_does_not_pass(seed):
    """Each uses n^0.6 draws of a slow, discrete chain."""
    assert compose(seed).twin().verdict == "inconclusive"


@pytest.mark.slow
def test_a_lasting_bias_behind_one_that_rises_and_falls_does_not_pass():
    assert compose(600340).twin().verdict == "inconclusive"


def skewed_mean(rng, n):
    x = rng.lognormal(0, 2, n)
    return x.mean(), x.std(ddof=1) / n**0.5


@pytest.mark.parametrize(
    ("estimate", "truth", "claims", "sign"),
    [
        (partial(mean_wait, load=0.99), 99, {"sizes": [100, 400], "replications": 512}, "still grows"),
        (skewed_mean, np.exp(2), {"sizes": [100, 400], "replications": 4000}, "skewed"),
    ],
)
def test_too_small_an_n_is_named(estimate, truth, claims, sign):
    report = mcv.check_estimator(estimate, truth, seed=1, **claims)
    assert report.verdict == "inconclusive" and sign in report.summary


def test_a_skew_that_stays_is_no_excuse():
    assert mcv.check_estimator(lambda rng, n: rng.beta(n, 1), 1, rate=2, seed=1).verdict == "fail"


def test_heavy_tails_do_not_hide_a_skew_that_is_falling():
    """The variance of a slow chain of Weibull draws, whose tail index looks like 2 at n = 1,000."""
    assert compose(700587).sound().verdict == "inconclusive"
