import numpy as np
import pytest
from scipy import special, stats

import mcvalidate as mcv
from mcvalidate.families.chains.batch_means import averaged, batched
from mcvalidate.families.chains.contrasts import against_target
from mcvalidate.stats.diagnostics import diagnose
from mcvalidate.subjects.sound.inference import autoregression
from mcvalidate.targets.distribution import Distribution, Precision
from tests.libraries import library


def examples():
    rng = np.random.default_rng(1)
    return {
        "slow": autoregression(rng, (4, 1000), 0.95),
        "antithetic, of odd length": autoregression(rng, (3, 501), -0.7),
        "apart": autoregression(rng, (4, 300), 0.5) * [[1], [1], [1], [3]],
        "ties": np.floor(2 * autoregression(rng, (2, 400), 0.8)),
        "short": rng.standard_cauchy((4, 9)),
    }


# R-hat and the bulk and tail sizes, from ArviZ 0.23.4.
ARVIZ = {
    "slow": [1.05756575143, 74.5390844611, 175.899524592],
    "antithetic, of odd length": [0.999406127949, 4764.13688858, 1346.21196571],
    "apart": [1.13972654948, 394.587086517, 40.5402647523],
    "ties": [1.01129593133, 123.867339119, 220.163670803],
    "short": [1.0763033723, 48.1647993062, 48.1647993062],
}


def diagnostics(draws):
    (data,) = [item.data for item in mcv.check_chains(draws).results if item.check == "convergence"]
    return [data[key]["x"] for key in ("r_hat", "ess_bulk", "ess_tail")]


@pytest.mark.parametrize("name", ARVIZ)
def test_the_diagnostics_are_those_that_arviz_gave(name):
    assert diagnostics(examples()[name]) == pytest.approx(ARVIZ[name], rel=1e-9)


@pytest.mark.libraries
def test_an_arviz_object_is_read_and_its_diagnostics_are_equal():
    arviz = library("arviz")
    rng = np.random.default_rng(2)
    for steps in 8, 11, 50, 333:
        for rho in -0.9, 0, 0.6, 0.999:
            draws = autoregression(rng, (3, steps), rho)
            theirs = [arviz.rhat(draws), arviz.ess(draws), arviz.ess(draws, method="tail")]
            assert list(vars(diagnose(draws)).values()) == pytest.approx(theirs, rel=1e-9)
    saved = arviz.from_dict(posterior={"mu": rng.normal(size=(4, 500)), "w": rng.random((4, 500, 2))})
    assert mcv.check_chains(saved, {"mu": "norm", "w": "uniform"}, seed=1).verdict == "pass"
    assert mcv.check_chains(saved.posterior.transpose(), {"mu": "norm(0.5)"}, seed=1).verdict == "fail"


@pytest.mark.parametrize("rho", [0, 0.5, 0.95])
def test_the_autocorrelation_time_errs_on_the_high_side(rho):
    rng = np.random.default_rng(1)
    found = averaged(batched(autoregression(rng, (4, 20_000), rho) for _ in range(20)))
    ratios = found.time * (1 - rho) / (1 + rho)
    assert ratios.min() > 1 and np.median(ratios) < 1.5


def test_the_error_allows_for_chains_that_move_together():
    rng = np.random.default_rng(1)
    draws = rng.standard_normal((16, 4000)) + rng.standard_normal(4000)
    assert averaged(batched([draws])).time[0] > (1 + 16) / 2


def test_the_clipped_moments_are_those_of_a_quadrature():
    draws, edge = np.random.default_rng(1).standard_normal((2, 1000)), -special.ndtri(1 / 64)
    found = against_target("x", draws, Distribution(cdf=special.ndtr), Precision())
    variance = stats.norm.expect(lambda x: x * x, lb=-edge, ub=edge) + 2 * edge**2 / 64
    assert found.other.mean[-2:] == pytest.approx([0, variance], abs=1e-6)
    assert found.own.mean[-1] == pytest.approx(np.mean(draws.clip(-edge, edge) ** 2))
    assert found.own.mean[:-2] == pytest.approx([np.mean(special.ndtr(draws) <= p) for p in found.levels])


def test_a_failure_gives_the_numbers_of_the_draws_themselves():
    draws = 1e7 + 50 + autoregression(np.random.default_rng(1), (4, 4000), 0.5)
    results = {item.check: item for item in mcv.check_chains(draws, stats.norm(1e7), seed=1).results}
    assert results["mean/x"].statistic == pytest.approx(1e7 + 2.154, abs=1e-3)
    assert "10000002.15" in results["mean/x"].detail and f"{draws.mean():.3f}" in results["mean/x"].detail


def test_false_alarms_are_rarer_than_alpha():
    def draws(rng):
        return autoregression(rng, (2, 1500), rng.uniform(-0.5, 0.6))

    verdicts = [mcv.check_chains(draws, "norm", seed=seed, alpha=0.2).verdict for seed in range(60)]
    assert verdicts.count("fail") <= 12 and verdicts.count("pass") > 45


def test_a_random_walk_that_has_yet_to_reach_far_into_a_cauchy_tail_does_not_fail():
    rng = np.random.default_rng(1)
    x, draws = rng.uniform(-1, 1, 8), np.empty((8, 10_000))
    for step in range(draws.shape[1]):
        y = x + 5 * rng.standard_normal(8)
        draws[:, step] = x = np.where(rng.random(8) * (1 + y * y) < 1 + x * x, y, x)
    assert mcv.check_chains(draws.clip(-40, 40), "cauchy", seed=1).verdict == "pass"
    assert (
        mcv.check_chains(rng.standard_cauchy((8, 10_000)).clip(-40, 40), "cauchy", seed=1).verdict == "fail"
    )
