import numpy as np
import pytest
from scipy import special, stats

import mcvalidate as mcv
from mcvalidate.families.sampler import slow_cdf


@pytest.fixture(autouse=True)
def every_cdf_is_slow(monkeypatch):
    monkeypatch.setattr(slow_cdf, "calls_per_point", lambda *_: 1000)


@pytest.mark.parametrize(
    ("sampler", "cdf"),
    [
        (stats.t(3), stats.t(3).cdf),
        (stats.gamma(0.1), stats.gamma(0.1).cdf),
        (lambda rng, n: rng.normal(size=n).clip(0), lambda x: special.ndtr(x) * (x >= 0)),
        (stats.gamma(2), stats.gamma(2).cdf),  # it is 0 on half of the line, and has no jump
    ],
)
def test_a_slow_cdf_is_asked_at_few_points_and_keeps_its_power(sampler, cdf):
    asked = []

    def counted(x):
        asked.append(np.size(x))
        return cdf(x)

    report = mcv.check_sampler(sampler, counted, n=200_000, seed=1)
    assert report.verdict == "pass" and "interpolated" in report.reading[1] and sum(asked) < 2000
    assert mcv.check_sampler(sampler, lambda x: cdf(x) ** 1.03, n=200_000, seed=1).verdict == "fail"
