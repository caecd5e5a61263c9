"""The bet on path averages, and the exact draws that chains start from."""

import math

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.families.kernel.checks import invariance
from mcvalidate.families.kernel.data import Averages
from mcvalidate.families.kernel.features import Features
from mcvalidate.stats import means
from mcvalidate.targets.exact_draws import exact_draws

FEATURES = Features(np.random.default_rng(0).standard_normal((4096, 3)))


def evidence(seed, spread=0.6, independence=1.0, count=400):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((count, 3))
    first, along = FEATURES.scores(x), []
    for _ in range(8):
        x = 0.8 * x + spread * rng.standard_normal(x.shape)
        along.append(FEATURES.scores(x))
    run = Averages(8, np.mean(along, axis=0), first, FEATURES.scores(rng.standard_normal(x.shape)))
    return invariance.path_average(run, FEATURES, np.full(len(first), independence))


def test_the_wealth_against_a_naive_product():
    gaps = np.random.default_rng(1).uniform(-0.9, 1, 50)
    naive = np.mean([math.prod(1 + stake * gap for gap in gaps) for stake in means.STAKES])
    assert means.log_wealth(gaps) == pytest.approx(math.log(naive))


def test_the_wealth_has_mean_one_for_a_rare_large_loss():
    losses = np.arange(201)
    wealth = [means.log_wealth(np.r_[np.full(k, -0.99), np.full(200 - k, 0.01)]) for k in losses]
    assert np.exp(stats.binom.logpmf(losses, 200, 0.01) + wealth).sum() == pytest.approx(1)


def test_no_score_has_a_range_above_one():
    scores = FEATURES.scores(np.random.default_rng(1).standard_cauchy((20_000, 3)) ** 3)
    assert len(scores) == FEATURES.score_count and np.ptp(scores, axis=1).max() <= 1


def test_p_values_are_valid():
    assert sum(evidence(seed).log_p < math.log(0.05) for seed in range(200)) <= 10


def test_a_wrong_variance_is_caught_unless_the_chains_count_as_few():
    found = evidence(1, 0.66, count=20_000)
    assert found.log_p < -40 and "square" in found.comparisons[0].quantity
    assert evidence(1, 0.66, 0.0, count=20_000).log_p == 0


@pytest.mark.parametrize(("shift", "factor"), [(0.1, 1), (0, 1.1)])
def test_the_rows_are_in_the_units_of_the_state(shift, factor):
    def step(rng, x):
        return rng.normal(1e6 + 50 * shift, 50 * factor, len(x))

    report = mcv.check_kernel(step, stats.norm(1e6, 50), n=20_000, steps=1, seed=1)
    rows, before, after = (
        {row["check"]: row for row in report.targets},
        stats.norm(),
        stats.norm(shift, factor),
    )

    def clipped(dist):  # 1.5 times the 90% quantile of |x|
        x = dist.ppf((np.arange(10_000) + 0.5) / 10_000).clip(-2.467, 2.467)
        return 1e6 + 50 * x.mean() if shift else 2500 * np.square(x).mean()

    paths, drift = rows["paths/over-1"], rows["flow/drift"]
    assert paths["estimate"] == pytest.approx(clipped(after), abs=1.5 if shift else 100)
    assert paths["target"] == pytest.approx(clipped(before), abs=1.5 if shift else 100)
    assert drift["estimate"] == pytest.approx(50 * shift or 2500 * 0.21, abs=4 * drift["standard_error"])


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_a_square_that_a_float_cannot_hold_is_rescaled(scale):
    with np.errstate(all="ignore"):
        score = Features(scale * np.random.default_rng(1).standard_normal(4096)).score(1)
    assert score.unit == 1 and "rescaled" in score.name


@pytest.mark.parametrize(
    "dist", [stats.norm(1e3, 0.01), stats.cauchy(), stats.gamma(0.1), stats.uniform(2, 3)]
)
def test_draws_from_a_cdf_follow_it(dist):
    draws = exact_draws(dist.cdf)(np.random.default_rng(1), 200_000)
    assert stats.kstest(draws, dist.cdf).pvalue > 1e-3
    assert dist.support()[0] <= draws.min() and draws.max() <= dist.support()[1]
