"""Chains, posterior samplers and simulators, each fault beside its sound twin."""

from functools import partial

import numpy as np
import pytest
from scipy import linalg, stats

import mcvalidate as mcv
from mcvalidate.subjects.sound.inference import autoregression
from tests.outcomes import headline


def chains(count=4, steps=50_000, rho=0.9, seed=1):
    return autoregression(np.random.default_rng(seed), (count, steps), rho)


@pytest.mark.parametrize(
    ("draws", "against", "verdict"),
    [
        (chains, "target", "pass"),
        (lambda: chains(1, 100_000)[0], "target", "pass"),
        (lambda: chains(4, 1000, 0.999), "target", "inconclusive"),
        (lambda: 1.1 * chains(), "target", "fail"),
        (lambda: chains().clip(-2.5, 2.5), "target", "fail"),
        (lambda: chains(4, 5000, 0.5) + np.c_[[0, 0, 0, 5]], None, "fail"),
        (chains, "reference", "pass"),
        (lambda: chains() + 0.15, "reference", "fail"),
    ],
)
def test_chains(draws, against, verdict):
    known = {"target": stats.norm(), "reference": lambda rng: chains(rho=0.5, seed=2)}
    assert (
        mcv.check_chains(draws(), seed=1, **{against: known[against]} if against else {}).verdict == verdict
    )


def conjugate(rng, data, k, width=1.0, rho=0.0):
    precision = len(data) + 1
    noise = autoregression(rng, (k,), rho) if rho else rng.standard_normal(k)
    return data.sum() / precision + width * noise / precision**0.5


@pytest.mark.parametrize(
    ("fit", "observations", "n", "check", "term"),
    [
        (conjugate, 5, 2000, None, ""),
        (partial(conjugate, rho=0.8), 5, 2000, None, ""),
        (partial(conjugate, width=0.75), 5, 2000, "width/theta", "too narrow"),
        (lambda rng, data, k: rng.standard_normal(k), 5, 2000, "likelihood", "ignores"),
        (lambda rng, data, k: conjugate(rng, data[1:], k), 3, 4000, "likelihood", "ignores"),
    ],
)
def test_posteriors(fit, observations, n, check, term):
    report = mcv.check_posterior(
        lambda rng: rng.standard_normal(),
        lambda rng, theta: rng.normal(theta, 1, observations),
        fit,
        log_likelihood=lambda theta, data: -(data - theta).dot(data - theta) / 2,
        n=n,
        seed=1,
    )
    assert report.verdict == ("fail" if check else "pass")
    assert not check or (headline(report).check == check and term in report.summary)


TIMES = np.arange(1.0, 11)
MEAN = 10 * (1 - np.exp(-0.5 * TIMES))


def immigration_death(rng, arrival=5.0, records_after_the_jump=False):
    now, count, path, times = 0.0, 0, [], TIMES.tolist()
    while len(path) < len(times):
        rate = arrival + 0.5 * count
        now += rng.exponential(1 / rate)
        before, count = count, count + (1 if rng.random() * rate < arrival else -1)
        while len(path) < len(times) and times[len(path)] < now:
            path.append(count if records_after_the_jump else before)
    return {"count": np.array(path), "last": path[-1], "empty": path[0] == 0}


@pytest.mark.parametrize(
    ("options", "check"),
    [
        ({}, None),
        ({"records_after_the_jump": True}, "chance/empty"),
        ({"arrival": 5.25}, "distribution/moments/mean(last)"),
    ],
)
def test_simulators(options, check):
    report = mcv.check_simulator(
        partial(immigration_death, **options),
        means={"count": MEAN},
        sds={"count": np.sqrt(MEAN)},
        probabilities={"empty": np.exp(-MEAN[0])},
        distributions={"last": stats.poisson(MEAN[-1])},
        seed=1,
    )
    assert report.verdict == ("fail" if check else "pass")
    assert not check or headline(report).check == check


@pytest.mark.parametrize(("lost", "verdict"), [(1, "pass"), (0, "fail")])
def test_dimerisation_against_its_master_equation(lost, verdict):
    """Ten molecules that pair off at the rate x(x - 1) / 10. The state is the number of pairs."""
    free, times = 10 - 2 * np.arange(6), np.linspace(0, 1, 5)
    rates = np.diag(free[:-1] * (free[:-1] - 1) / 10, 1)
    masses = np.array([linalg.expm((rates - np.diag(rates.sum(axis=1))) * time)[0] for time in times])
    mean = masses @ free

    def run(rng):
        jumps = np.cumsum(rng.exponential(10 / (free[:-1] * (free[:-1] - lost))))
        return {"free": free[np.searchsorted(jumps, times)]}

    sd = np.sqrt(masses @ free**2 - mean**2)
    assert mcv.check_simulator(run, {"free": mean}, {"free": sd}, n=3000, seed=1).verdict == verdict


@pytest.mark.parametrize(("move", "verdict"), [("StretchMove", "pass"), ("DESnookerMove", "fail")])
def test_emcees_moves(move, verdict):
    emcee = pytest.importorskip("emcee")
    if emcee.__version__ != "3.1.6":
        pytest.skip("the snooker move's fault is known in 3.1.6")
    propose = getattr(emcee.moves, move)().propose

    def log_density(x):
        return -np.square(x).sum(axis=1) / 2

    def step(rng, walkers):
        random = np.random.RandomState(rng.bit_generator)
        model = emcee.model.Model(None, lambda x: (log_density(x), None), map, random)
        return propose(model, emcee.State(walkers, log_density(walkers)))[0].coords

    report = mcv.check_kernel(
        step, start=lambda rng, n: rng.standard_normal((n, 16, 8)), vectorized=False, n=256, steps=1, seed=1
    )
    assert report.verdict == verdict
