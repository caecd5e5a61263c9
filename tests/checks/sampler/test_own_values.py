"""What a report says is true of the user's own draws and target."""

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.core.verdict import failures, leading


def rows_of(report):
    return {row["check"]: row for row in report.targets}


@pytest.mark.parametrize("dist", [stats.expon(), stats.norm(100, 15), stats.poisson(12), stats.beta(1, 3)])
def test_the_moments_are_the_target_s_own_and_near_those_of_the_draws(dist):
    x = dist.rvs(20_000, random_state=1)
    rows = rows_of(mcv.check_sampler(x, dist, seed=1))
    seen = x.mean(), np.mean((x - dist.mean()) ** 2)
    for name, true, own in zip(("mean", "variance"), dist.stats(), seen, strict=True):
        row = rows[f"moments/{name}"]
        assert row["target"] == pytest.approx(true, rel=1e-9)
        assert row["estimate"] == pytest.approx(own, abs=row["standard_error"] / 2)
        assert ("histogram" in row["quantity"]) == (x.dtype.kind == "f")


@pytest.mark.parametrize(("dist", "n"), [(stats.gamma(0.001), 2000), (stats.norm(), 60)])
def test_a_variance_that_clipping_changes_says_so_and_gives_that_of_the_draws(dist, n):
    x = dist.rvs(n, random_state=1)
    report = mcv.check_sampler(x, dist, seed=1)
    (result,) = (own for own in report.results if own.check == "moments/variance")
    assert "clipped" in rows_of(report)[result.check]["quantity"]
    assert float(result.detail.split()[-1]) == pytest.approx(np.mean((x - dist.mean()) ** 2), rel=1e-3)


def test_clipped_draws_are_told_by_where_they_pile_up():
    x = np.random.default_rng(1).normal(size=20_000).clip(-2.5, 2.5)
    (ties,) = (own for own in mcv.check_sampler(x, "norm", seed=1).results if own.origin.statistic == "ties")
    assert f"{np.sum(x == 2.5)} are 2.5" in ties.detail and "Clipping" in ties.cause


def test_a_missing_face_is_not_blamed_on_seeds():
    report = mcv.check_sampler(np.random.default_rng(1).integers(1, 6, 5000), "randint(1, 7)", seed=1)
    assert not any("seed" in own.detail + own.cause for own in failures(report.results))


def test_two_samples_are_told_by_their_standard_deviations():
    new, old = np.random.default_rng(1).normal(50, [[13], [10]], (2, 5000))
    summary = mcv.compare_samplers(new, old, seed=1).summary
    assert f"{new.std():.2f}" in summary and f"{old.std():.2f}" in summary


def test_a_squared_normal_score_has_the_target_one():
    report = mcv.check_conditional(np.random.default_rng(1).normal(0, 1.2, 5000), stats.norm(), seed=1)
    assert rows_of(report)["index-order/variance"]["target"] == 1 and "spread out" in report.summary


def test_the_failure_that_leads_a_search_has_the_call_that_shows_it():
    def sampler(rng, n, a):
        return rng.gamma(a, 1.1, n)

    report = mcv.check_family(sampler, stats.gamma, {"a": [2.0]}, n=2000, points=1, seed=1)
    failed = failures(report.results)
    assert leading(failed) is not failed[0] and "check_sampler(" in leading(failed).cause
