"""The cross-check of a CDF by its density, after a failure."""

import time

import numpy as np
import pytest
from scipy import special, stats

import mcvalidate as mcv
from mcvalidate.families.sampler.checks.cross_check import target_error
from mcvalidate.families.sampler.grid import build_grid
from mcvalidate.targets.distribution import Distribution, Precision
from mcvalidate.targets.scipy_distributions import classic_target


def logistic(x):
    """The normal CDF, to within 0.01."""
    return special.expit(1.702 * x)


def checked(work, scale=1.0):
    class Approximate(stats.rv_continuous):
        def _pdf(self, x):
            work(np.size(x))
            return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)

        def _cdf(self, x):
            return logistic(x)

    return mcv.check_sampler(
        lambda rng, n: scale * rng.standard_normal(n), Approximate()(), n=200_000, seed=1
    )


def test_the_time_that_a_density_takes_changes_nothing(monkeypatch):
    quick, points = checked(lambda size: None), []
    for name in ("thread_time", "process_time", "perf_counter", "monotonic"):
        clock = getattr(time, name)
        monkeypatch.setattr(time, name, lambda clock=clock: clock() + 6e-5 * sum(points))
    slow = checked(points.append)
    assert slow.verdict == "inconclusive" and slow.results == quick.results


@pytest.mark.parametrize(("scale", "verdict"), [(1.0, "inconclusive"), (1.2, "fail")])
def test_a_slow_density_is_still_compared_but_at_few_points(scale, verdict):
    points = []

    def work(size):
        points.append(size)
        for _ in range(200 * size):
            (lambda: None)()

    assert checked(work, scale).verdict == verdict and sum(points) < 1000


def error_of(dist):
    grid = build_grid(dist, Precision(floating=not dist.integer), 10**6, 1024)
    return grid.edges, target_error(dist, grid)


@pytest.mark.parametrize(
    ("cdf", "truth", "noise"),
    [
        (logistic, stats.norm(), 0),
        (logistic, stats.norm(), 1e-5),
        (special.ndtr, stats.t(0.3), 0),
        (logistic, stats.laplace(0.3), 0),
    ],
)
def test_the_error_is_the_difference_from_the_true_cdf(cdf, truth, noise):
    dist = Distribution(cdf=cdf, density=lambda x: truth.pdf(x) * (1 + noise * np.sin(1e9 * x)))
    edges, error = error_of(dist)
    assert error == pytest.approx(1.1 * np.abs(cdf(edges) - truth.cdf(edges)), abs=1e-5)


@pytest.mark.parametrize("total", [1.001, 2])
def test_a_density_whose_total_is_not_one_shows_no_error(total):
    assert not error_of(Distribution(cdf=logistic, density=lambda x: total * stats.norm.pdf(x)))[1].any()


@pytest.mark.parametrize("target", [stats.gamma(0.1), stats.beta(0.5, 0.5), stats.t(1), stats.poisson(1e4)])
def test_a_sound_target_has_no_error(target):
    assert error_of(classic_target(target, np.zeros(1)).views[0].dist)[1].max() < 1e-12


@pytest.mark.parametrize("mean", [10**13, 10**16])
def test_a_cliff_is_allowed_for_only_in_its_tail_when_the_pmf_is_noise(mean):
    def cdf(k):
        z = (k - mean) / mean**0.5
        return special.ndtr(np.where(z > 4.5, z + 1, z))

    dist = Distribution(cdf=cdf, low=0, integer=True, density=lambda k: np.exp(np.sin(k)))
    edges, error = error_of(dist)
    z = (edges - mean) / mean**0.5
    assert not error[z < 4.4].any() and error[z > 4.5] == pytest.approx(3.7e-6, rel=0.02)
