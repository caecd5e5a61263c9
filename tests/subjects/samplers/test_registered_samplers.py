import math
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate import InputError
from mcvalidate.core import registry
from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.subjects.samplers import (
    discrete,
    gamma,
    geometry,
    inversion,
    normal,
    orders,
    poisson,
    rejection,
)

ENTRIES = registry.entries("sampler")


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.slow
@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
def test_every_sampler_gets_its_expected_verdict(entry):
    report = mcv.check(entry.name, seed=1)
    assert report.verdict == entry.expected, str(report)
    assert entry.summary
    assert (entry.expected == "fail") == entry.name.startswith("fault/")


def test_every_method_of_numpys_generator_is_a_subject():
    methods = {name for name in dir(np.random.Generator) if name[0] != "_"} - {"bit_generator", "spawn"}
    assert {f"numpy/{name}" for name in methods} <= {entry.name for entry in ENTRIES}


def test_claimed_rates_are_the_known_ones():
    assert pytest.approx(0.7601734505331404) == rejection.HALF_NORMAL_RATE
    shares = [geometry.ball_share(dimension) for dimension in (2, 3, 10, 40)]
    known = [math.pi / 4, math.pi / 6, 0.0024903945701927202, 3.2784835616098472e-21]
    assert shares == pytest.approx(known, rel=1e-12, abs=0)
    assert registry.get("sampler", "box-normal").factory()[0].acceptance.rate == pytest.approx(
        0.25066268375731304
    )


def test_straights_by_enumeration():
    hands = np.array(list(combinations(range(52), 4)))
    assert len(hands) == orders.HANDS
    assert (orders.is_straight(hands).sum(), orders.is_straight(hands, True).sum()) == (2560, 2816)


def test_ranks_ascend():
    assert orders.ranks(np.array([0.61, 0.23, 0.47])).tolist() == [2, 0, 1]


def test_the_factor_is_the_upper_one():
    known = [[1, 0.6, 0.3], [0, 0.8, 0.4], [0, 0, 0.8660254037844386]]
    assert normal.upper_factor(normal.COVARIANCE) == pytest.approx(np.array(known))


def test_the_alias_table_gives_back_the_weights(rng):
    weights = rng.random(200) ** 8 * (rng.random(200) < 0.8)
    heights, aliases = discrete.alias_table(weights)
    kept = np.minimum(heights, 1)
    assert (kept + np.bincount(aliases, 1 - kept, 200)) / 200 == pytest.approx(
        weights / weights.sum(), abs=1e-15
    )


def test_newtons_method_finds_the_quantiles():
    u, distribution = np.array([1e-15, 1e-6, 0.3, 0.5, 0.999]), stats.gamma(2.5)
    assert inversion.newton_quantile(u, distribution.cdf, distribution.pdf, 0, 100) == pytest.approx(
        distribution.ppf(u), rel=1e-12, abs=0
    )


def test_copulas_keep_their_marginals_and_have_the_known_rank_correlation(rng):
    correlation, fixed = [[1, 0.6], [0.6, 1]], np.arange(100_000.0)
    copied = normal.iman_conover(rng, len(fixed), correlation, [lambda *_: fixed, inversion.cauchy])
    assert np.array_equal(np.sort(copied[:, 0]), fixed)
    for rows in (copied, normal.copula(rng, len(fixed), correlation, [np.log, np.sqrt])):
        assert stats.spearmanr(rows).statistic == pytest.approx(0.5819201041240697, abs=0.01)


def test_a_rejection_sampler_stops_with_a_message(rng):
    with pytest.raises(ImpossibleOutput, match="never accepts"):
        geometry.ball_in_cube(rng, 1, 40)
    with pytest.raises(ImpossibleOutput, match="bound is violated"):
        rejection.rejection(rng, 1000, inversion.uniform_ab, lambda x: 2 * x, 1.9)


@pytest.mark.parametrize(
    ("sampler", "arguments", "words"),
    [
        (inversion.exponential, (0,), "rate must be positive"),
        (inversion.uniform_ab, (2, 1), "b - a must be positive"),
        (discrete.bernoulli, (1.5,), "p must be"),
        (discrete.geometric, (1,), "below 1"),
        (discrete.alias, ([1, -1],), "none negative"),
        (gamma.gamma, (np.nan,), "shape must be positive"),
        (poisson.poisson, (-1,), "mean must be"),
        (normal.cholesky_normal, ([0, 0], [[1, 2], [2, 1]]), "not positive definite"),
        (normal.cholesky_normal, ([0, 0], [[1, 0], [0.5, 1]]), "symmetric"),
        (normal.copula, ([[2, 0], [0, 1]], [np.log, np.log]), "ones on its diagonal"),
    ],
)
def test_bad_parameters_are_refused(rng, sampler, arguments, words):
    with pytest.raises(InputError, match=words):
        sampler(rng, 5, *arguments)
