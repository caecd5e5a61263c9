"""Sound estimators: skewed, discrete, heavy-tailed and biased ones, with and without intervals."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from mcvalidate.core.claims import EstimatorClaim
from mcvalidate.subjects.sound.example import Example

# Small sizes lean hardest on the null distributions. The default ones can be raised during a run.
SIZES: dict[str, dict[str, Any]] = {
    "n up to 256": {"sizes": [16, 64, 256], "replications": 256},
    "n up to 4,096": {"n": 4096, "replications": 512},
}
Interval = tuple[float, float, float]


def _with_bars(mean: float, error: float) -> Interval:
    return mean, mean - 1.96 * error, mean + 1.96 * error


def _exponential_mean(rng: np.random.Generator, n: int) -> Interval:
    mean = rng.standard_gamma(n) / n
    return _with_bars(mean, mean / math.sqrt(n))


def _proportion(rng: np.random.Generator, n: int) -> Interval:
    hits = rng.binomial(n, 0.02) / n
    return _with_bars(hits, math.sqrt(hits * (1 - hits) / n))


def _coverage_of_proportion(n: int) -> float:
    shares = np.arange(n + 1) / n
    covers = np.abs(shares - 0.02) <= 1.96 * np.sqrt(shares * (1 - shares) / n)
    return float(stats.binom.pmf(np.flatnonzero(covers), n, 0.02).sum())


def _normal_mean(rng: np.random.Generator, n: int) -> Interval:
    return _with_bars(rng.standard_normal() / math.sqrt(n), 1 / math.sqrt(n))


def estimators() -> Iterator[Example]:
    unbiased = partial(EstimatorClaim, unbiased=True)
    proportion = partial(unbiased, _proportion, 0.02, variance=0.0196)
    # These draw their sufficient statistic directly, so the default sizes cost no more than small ones.
    direct = {
        "a normal mean with its exact coverage": partial(
            unbiased, _normal_mean, 0, variance=1, coverage=2 * special.ndtr(1.96) - 1
        ),
        "an exponential mean": partial(unbiased, _exponential_mean, 1, variance=1),
        "a proportion with its exact coverage": partial(proportion, coverage=_coverage_of_proportion),
        "an exponential rate": partial(EstimatorClaim, lambda rng, n: n / rng.standard_gamma(n), 1),
        "the largest of n uniforms": partial(EstimatorClaim, lambda rng, n: rng.beta(n, 1), 1, rate=1),
        "a normal mean at the edge of a tolerance": partial(
            EstimatorClaim, lambda rng, n: _normal_mean(rng, n)[0], 0.05, tolerance=0.05
        ),
        "a normal mean and variance": partial(
            unbiased, lambda rng, n: np.array([_normal_mean(rng, n)[0], rng.chisquare(n) / n]), [0, 1]
        ),
    }
    summed = {
        "a lognormal mean": partial(unbiased, lambda rng, n: rng.lognormal(0, 1, n).sum() / n, math.exp(0.5)),
        "a Pareto mean of index 1.5": partial(
            unbiased, lambda rng, n: rng.pareto(1.5, n).sum() / n, 2, rate=1 / 3
        ),
        "a Cauchy median": partial(EstimatorClaim, lambda rng, n: np.sort(rng.standard_cauchy(n))[n // 2], 0),
    }
    for size, keywords in SIZES.items():
        for subject, claim in (direct | summed).items():
            yield Example(subject, size, claim(**keywords))
    for subject, claim in direct.items():
        yield Example(subject, "the default sizes", claim())
    # Its nominal level is a true claim only at large n: at 256, Wald's interval covers 88% of the time.
    yield Example("a proportion", "n up to 4,096", proportion(**SIZES["n up to 4,096"]))
    yield Example("a proportion", "the default sizes", proportion())
