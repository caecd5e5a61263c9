"""Sound estimators, quadrature rules and simulators: skewed, discrete, heavy-tailed, rare and biased ones."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from mcvalidate.core.arguments import Array
from mcvalidate.families.estimator import EstimatorClaim
from mcvalidate.families.quadrature import QuadratureClaim
from mcvalidate.families.simulator import SimulatorClaim, ValueClaim
from mcvalidate.subjects.sound import Example, at_sizes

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


def _composite(nodes: Sequence[float], weights: Sequence[float]) -> Callable[..., float]:
    """The rule with these nodes in [0, 1], on each of n panels."""

    def rule(f: Callable[[Array], Array], a: float, b: float, n: int) -> float:
        x = a + (b - a) * np.add.outer(np.arange(n), nodes) / n
        return float((b - a) / n * (f(x.ravel()).reshape(x.shape) @ weights).sum() / sum(weights))

    return rule


def rules() -> Iterator[Example]:
    gauss_2, gauss_3 = 0.5 / 3**0.5, 0.5 * 0.6**0.5
    degrees = {
        "left rectangles": (_composite([0], [1]), 0),
        "midpoints": (_composite([0.5], [1]), 1),
        "trapezoids": (_composite([0, 1], [1, 1]), 1),
        "Radau's two points": (_composite([0, 2 / 3], [1, 3]), 2),
        "Simpson's rule": (_composite([0, 0.5, 1], [1, 4, 1]), 3),
        "Milne's open rule": (_composite([0.25, 0.5, 0.75], [2, -1, 2]), 3),
        "Gauss's two points": (_composite([0.5 - gauss_2, 0.5 + gauss_2], [1, 1]), 3),
        "Boole's rule": (_composite([0, 0.25, 0.5, 0.75, 1], [7, 32, 12, 32, 7]), 5),
        "Gauss's three points": (_composite([0.5 - gauss_3, 0.5, 0.5 + gauss_3], [5, 8, 5]), 5),
    }
    for subject, (rule, degree) in degrees.items():
        yield Example(
            subject, "its order and degree", QuadratureClaim(rule, degree + 1, degree), random=False
        )
    for subject, (rule, _) in degrees.items():
        yield Example(subject, "only convergence", QuadratureClaim(rule), random=False)


def _of(draw: Callable[[np.random.Generator], Any], tolerance: float = 0.0, **known: Any) -> Any:
    claimed: dict[str, Any] = {key: {"x": value} for key, value in known.items()}
    return partial(SimulatorClaim, lambda rng: {"x": draw(rng)}, tolerance=tolerance, **claimed)


def simulators() -> Iterator[Example]:
    lognormal_mean = math.exp(1.5**2 / 2)
    claims = {
        "a normal": _of(lambda rng: rng.normal(), means=0, sds=1),
        "a fair coin": _of(lambda rng: rng.random() < 0.5, means=0.5, sds=0.5, probabilities=0.5),
        "an exponential": _of(lambda rng: rng.exponential(), means=1, sds=1, distributions="expon"),
        "a rare event": _of(lambda rng: rng.random() < 0.002, means=0.002, probabilities=0.002),
        "a rare loss": _of(
            lambda rng: rng.exponential() * (rng.random() < 0.02), means=0.02, sds=math.sqrt(0.0396)
        ),
        "a Poisson count": _of(
            lambda rng: rng.poisson(0.3), means=0.3, sds=math.sqrt(0.3), distributions="poisson(0.3)"
        ),
        "a lognormal": _of(
            lambda rng: rng.lognormal(0, 1.5),
            means=lognormal_mean,
            sds=lognormal_mean * math.sqrt(math.expm1(1.5**2)),
        ),
        "a Pareto of index 1.5": _of(lambda rng: rng.pareto(1.5), means=2),
        "Student's t with 3 degrees": _of(lambda rng: rng.standard_t(3), means=0, sds=math.sqrt(3)),
        "a random walk": _of(lambda rng: rng.normal(size=3).cumsum(), means=[0] * 3, sds=np.sqrt([1, 2, 3])),
        "a normal at the edge of a tolerance": _of(lambda rng: rng.normal(), 0.1, means=0.1, sds=0.9),
        "a coin at the edge of a tolerance": _of(lambda rng: rng.random() < 0.3, 0.1, probabilities=0.2),
    }
    yield Example("a known value", "one run", ValueClaim(lambda rng: math.exp(math.log(3)), 3), random=False)
    yield from at_sizes((100, 1000, 10_000), "runs", claims)
