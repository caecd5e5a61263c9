"""Each check's statistic against a naive one, its p-values on sound input, and a defect it must catch."""

import math

import numpy as np
import pytest
from scipy import stats

from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.families.estimator.checks import bias, coverage, deterministic, rate, tails, variance
from mcvalidate.families.estimator.data import Baseline, Estimates, Replications
from mcvalidate.stats.means import MeanTest
from tests.sweeps import sweep

SIZES = (64, 256, 1024, 4096)
FAR = math.log(1e-9)


def estimates(
    seed, error=lambda rng, n, size: rng.standard_normal(size) / n**0.5, z=1.96, count=4000, truth=0.0
):
    rng, by_size = np.random.default_rng(seed), []
    for n in SIZES:
        values = error(rng, n, count)
        by_size.append(Replications(n, values, values[:, None] + np.array([-z, z]) / n**0.5, truth))
    return Estimates(by_size, 0.5)


def of(check, **claims):
    """The check's evidence, as a function of its data."""
    return check(EstimatorClaim(print, 0.0, **claims)).evidence


def skewed(rng, n, size):
    return (rng.standard_exponential(size) - 1) / n**0.5


def valid(log_p):
    """No more small p-values than a uniform distribution would give, within sampling error."""
    counts = [((np.asarray(log_p) <= math.log(level)).sum(), level) for level in (0.2, 0.05, 0.01, 0.001)]
    return all(stats.binom.sf(count - 1, len(log_p), level) > 1e-3 for count, level in counts)


def test_the_bet_is_half_the_squared_t_statistic_for_a_small_shift():
    values = np.random.default_rng(1).standard_normal(100_000) + 0.01
    assert MeanTest(values).above(0) == pytest.approx(
        -(stats.ttest_1samp(values, 0).statistic ** 2) / 2, rel=0.01
    )
    assert MeanTest(values).below(0) == 0


@pytest.mark.parametrize(
    "dist",
    [stats.lognorm(2.5), stats.pareto(1.2), stats.pareto(2.1), stats.bernoulli(0.05), stats.gamma(0.02)],
)
def test_the_bet_is_valid_where_a_t_test_is_not(dist):
    samples = dist.rvs((3000, 300), random_state=1) - dist.mean()
    assert valid([MeanTest(sample).outside(0, 0) for sample in samples])
    assert not valid(np.log(stats.ttest_1samp(samples, 0, axis=1).pvalue + 1e-300))


def test_a_variance_known_from_elsewhere_excuses_an_event_that_was_never_seen():
    nothing = np.full(1000, -1e-4)
    assert MeanTest(nothing).below(0) < FAR
    assert MeanTest(nothing, variance=1e-4).below(0) == pytest.approx(1000 * math.log1p(-1e-4), rel=0.01)


def test_statistics_against_naive_ones():
    sample = estimates(1, skewed)
    late, reference = sample.by_size[2:], sample.by_size[-1]
    data = of(bias.Bias)(sample)[0].data
    assert [data["estimate"], data["standard_error"]] == pytest.approx(
        [reference.values.mean(), stats.sem(reference.values)]
    )
    data = rate.rate(sample)[0].data
    quartiles = [np.quantile(abs(reps.values), 0.75) for reps in sample.by_size]
    line, covariance = np.polyfit(
        np.log(SIZES), np.log(quartiles), 1, w=1 / np.array(data["relative_errors"]), cov="unscaled"
    )
    assert [data["estimate"], data["standard_error"]] == pytest.approx(
        [-line[0], covariance[0, 0] ** 0.5], rel=1e-4
    )
    covered = [sum(low <= 0 <= high for low, high in reps.ends) for reps in sample.by_size]
    assert of(coverage.Coverage)(sample)[0].data["estimate"] == sum(covered[2:]) / 8000
    least = min(stats.binom.cdf(count, 4000, 0.99) for count in covered)
    assert of(coverage.Coverage, coverage=0.99)(sample)[0].log_p == pytest.approx(math.log(8 * least))
    constant = np.mean([reps.n * reps.values.var(ddof=1) for reps in late])
    assert of(variance.Variance)(sample)[0].statistic == pytest.approx(constant)
    gain = of(variance.Efficiency, cost=2)(Baseline(sample, 3.0))[0].statistic
    assert gain == pytest.approx(3 / (4096 * reference.values.var(ddof=1)) / 2)
    distance = stats.kstest(stats.zscore(reference.values, ddof=1), "norm").statistic
    assert of(tails.Tails)(sample)[1].statistic == pytest.approx(distance, abs=2e-4)


def with_tail(index):
    return lambda rng, n, size: rng.choice([-1, 1], size) * (1 + rng.pareto(index, size)) / n**0.5


def test_the_tail_index_of_a_pareto_distribution():
    def centred(rng, n, size):
        return with_tail(1.2)(rng, n, size) * (rng.random(size) < 0.99)  # the zeros pin the median

    assert of(tails.Tails)(estimates(1, centred, count=40_000))[0].statistic == pytest.approx(1.2, rel=0.05)


# Each subject is at the very edge of what its check allows.
AT_THE_EDGE = {
    "unbiased": (of(bias.Bias, unbiased=True), {"error": skewed}),
    "vanishing": (of(bias.Bias), {"error": lambda r, n, k: skewed(r, n, k) + 3 * n**-0.4375}),
    "rate": (rate.rate, {"error": lambda r, n, k: skewed(r, n, k) * n ** (1 / 16)}),
    "rate without truth": (
        rate.rate,
        {"error": lambda r, n, k: skewed(r, n, k) * n ** (1 / 16), "truth": None},
    ),
    "narrow": (of(coverage.Coverage), {"z": stats.norm.isf(0.035)}),
    "wide": (of(coverage.Coverage), {"z": stats.norm.isf(0.015), "truth": None}),
    "variance": (of(variance.Variance, variance=1 / 0.95), {"error": skewed}),
    "tails": (lambda s: of(tails.Tails)(s)[:1], {"error": lambda r, n, k: r.standard_t(2, k)}),
    "normality": (lambda s: of(tails.Tails)(s)[1:], {}),
}


@pytest.mark.parametrize("name", AT_THE_EDGE)
@sweep("runs", sample=40, whole=200)
def test_p_values_are_valid(name, runs):
    check, subject = AT_THE_EDGE[name]
    log_p = np.array(
        [[item.log_p for item in check(estimates(seed, count=500, **subject))] for seed in range(runs)]
    )
    assert all(map(valid, log_p.T))


@pytest.mark.parametrize(
    ("check", "subject", "cause"),
    [
        (
            lambda s: of(bias.Bias, unbiased=True)(s)[0],
            {"error": lambda r, n, k: skewed(r, n, k) + 3 / n},
            "unbiased",
        ),
        (lambda s: of(bias.Bias)(s)[0], {"error": lambda r, n, k: skewed(r, n, k) + 0.02}, "wrong formula"),
        (
            lambda s: rate.rate(s)[0],
            {"error": lambda r, n, k: r.standard_normal(k) * n**-0.36},
            "wrong claim",
        ),
        (lambda s: rate.rate(s)[1], {"error": lambda r, n, k: skewed(r, min(n, 300), k)}, "lasting bias"),
        (lambda s: of(coverage.Coverage)(s)[0], {"z": 1.645}, "too narrow"),
        (lambda s: of(coverage.Coverage)(s)[0], {"z": 2.576, "truth": None}, "too wide"),
        (lambda s: of(variance.Variance, variance=0.75)(s)[0], {}, "does not work"),
        (lambda s: of(variance.Variance, variance=1.4)(s)[0], {}, "another method"),
        (
            lambda s: of(tails.Tails)(s)[0],
            {"error": lambda r, n, k: r.standard_cauchy(k)},
            "infinite variance",
        ),
        (lambda s: of(tails.Tails)(s)[1], {"error": skewed}, "Skewed"),
    ],
)
def test_defects_are_caught(check, subject, cause):
    evidence = check(estimates(1, **subject))
    assert evidence.log_p < FAR
    assert cause in evidence.cause


@pytest.mark.parametrize(
    ("power", "offset", "log_p"), [(1, 0, 0), (0.55, 0, -math.inf), (1, 1e-3, -math.inf)]
)
@pytest.mark.parametrize("truth", [0.0, None])
def test_an_error_without_randomness_stays_under_its_envelope(power, offset, log_p, truth):
    by_size = [
        Replications(2**k, np.array([(-1) ** k * 2.0 ** (-power * k) + offset]), None, truth)
        for k in range(4, 19)
    ]
    (evidence,) = deterministic.envelope(Estimates(by_size, 1))
    # Without a truth, a wrong limit cannot be seen.
    assert evidence.log_p == (0 if offset and truth is None else log_p)
    assert offset or evidence.statistic == pytest.approx(power)
