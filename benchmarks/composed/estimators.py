"""Estimators: a distribution × a dependence × a functional × sizes. The truths are SciPy's.

A twin has a lasting bias: twice the root-mean-square error at the largest size, or five times if the sizes
are not the default ones, since that size may then have only 32 replications. At the default sizes it may
instead have error bars three quarters as wide as they should be, or use only n^0.6 of its n draws.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import scipy.stats as st

import mcvalidate as mcv
from benchmarks.composed.case import Case

Draw = Callable[[np.random.Generator, int], np.ndarray]
Z = st.norm.ppf(0.975)
LARGEST = 65536  # by default

# Each with a way to draw from it that is quicker than `rvs`, and the values of its parameter.
DISTRIBUTIONS: list[tuple[Callable[..., Any], Callable[..., np.ndarray], list[float]]] = [
    (st.norm, lambda rng, k, n: rng.normal(k, 1, n), [0, 3, 1e4]),
    (lambda k: st.uniform(0, k), lambda rng, k, n: k * rng.random(n), [1e-6, 1, 1e9]),
    (lambda k: st.expon(0, k), lambda rng, k, n: rng.exponential(k, n), [0.01, 1]),
    (st.gamma, lambda rng, k, n: rng.standard_gamma(k, n), [0.3, 2, 20]),
    (st.lognorm, lambda rng, k, n: rng.lognormal(0, k, n), [0.25, 0.5, 1]),
    (st.weibull_min, lambda rng, k, n: rng.standard_exponential(n) ** (1 / k), [0.7, 1.5, 4]),
    (st.laplace, lambda rng, k, n: rng.laplace(k, 1, n), [0, -2]),
    (st.t, lambda rng, k, n: rng.standard_t(k, n), [5, 8, 30]),
    (st.pareto, lambda rng, k, n: 1 + rng.pareto(k, n), [5, 8]),
    (st.powerlaw, lambda rng, k, n: rng.random(n) ** (1 / k), [0.2, 3]),
    (st.poisson, lambda rng, k, n: rng.poisson(k, n), [0.05, 1, 10]),
    (st.geom, lambda rng, k, n: rng.geometric(k, n), [0.05, 0.4]),
    (st.bernoulli, lambda rng, k, n: (rng.random(n) < k) * 1.0, [0.002, 0.05, 0.3]),
    (lambda k: st.randint(1, k + 1), lambda rng, k, n: rng.integers(1, k + 1, n), [7, 101]),
]


@dataclass(frozen=True)
class Functional:
    name: str
    value: Callable[[np.ndarray], float]
    truth: float
    error: Callable[[np.ndarray], float] | None = None  # its standard error, for independent draws
    claims: dict[str, Any] = field(default_factory=dict)


def functionals(distribution: Any, pick: Callable[..., Any]) -> list[Functional]:
    mean, variance, level = distribution.mean(), distribution.var(), pick([0.11, 0.51, 0.77, 0.93, 0.991])
    cut = distribution.ppf(level) - (0 if hasattr(distribution, "pdf") else 0.5)
    tail, sd = distribution.sf(cut), variance**0.5

    def of_mean(x: np.ndarray) -> float:
        return x.std(ddof=1) / len(x) ** 0.5

    def wald(x: np.ndarray) -> float:
        return of_mean(x > cut)

    return [
        Functional("mean", np.mean, mean, None, {"unbiased": True}),
        Functional("mean", np.mean, mean, of_mean, {"unbiased": True, "variance": variance}),
        Functional("variance", np.var, variance),
        Functional("sample variance", partial(np.var, ddof=1), variance, None, {"unbiased": True}),
        Functional("standard deviation", np.std, sd),
        Functional(f"quantile {level}", lambda x: np.quantile(x, level), distribution.ppf(level)),
        Functional(f"share above {cut:.3g}", lambda x: np.mean(x > cut), tail, None, {"unbiased": True}),
        Functional(f"share above {cut:.3g}", lambda x: np.mean(x > cut), tail, wald),
        Functional(f"return period of {cut:.3g}", lambda x: (len(x) + 1) / (np.sum(x > cut) + 1), 1 / tail),
        Functional("exp of the mean", lambda x: np.exp((x.mean() - mean) / sd), 1.0),
        Functional("ratio", lambda x: x.sum() / np.sum(1 + (x > cut)), mean / (1 + tail)),
        Functional("root mean square", lambda x: np.mean(x * x) ** 0.5, (variance + mean**2) ** 0.5),
    ]


def sticky(draw: Draw, stay: float) -> Draw:
    """A stationary chain that keeps its value with this probability."""

    def chain(rng: np.random.Generator, n: int) -> np.ndarray:
        return draw(rng, n)[np.cumsum(rng.random(n) >= stay) % n]

    return chain


def estimator(
    draw: Draw, functional: Functional, form: int, shift: float = 0, width: float = 1, used: float = 1
) -> Callable[..., Any]:
    def estimate(rng: np.random.Generator, n: int) -> Any:
        x = draw(rng, max(2, round(n**used)))
        value = float(functional.value(x)) + shift
        if functional.error is None:
            return value
        error = width * functional.error(x)
        ends = value - Z * error, value + Z * error
        return [(value, error), (value, ends), (value, *ends)][form]

    return estimate


def compose(seed: int) -> Case:
    rng = np.random.default_rng([seed, 11])

    def pick(options: list[Any]) -> Any:
        return options[rng.integers(len(options))]

    make, sample, parameters = pick(DISTRIBUTIONS)
    distribution = make(parameter := pick(parameters))
    functional, form, stay = pick(functionals(distribution, pick)), pick([0, 1, 2]), pick([0, 0, 0, 0.5, 0.9])
    draw: Draw = lambda rng, n: sample(rng, parameter, n)  # noqa: E731
    claims = functional.claims
    if functional.error or functional.name == "sample variance":
        stay = 0
    if stay:
        draw = sticky(draw, stay)
    n, small = pick([256, 1000, 4096, 10000]), pick([30, 100, 500])
    sizes = pick(
        [
            {},
            {},
            {"n": n},
            {"n": n, "replications": pick([100, 256, 1000])},
            {"sizes": [small, 4 * small, 16 * small], "replications": pick([200, 1000])},
            {"sizes": [small, 10 * small], "replications": pick([500, 2000])},
        ]
    )

    def check(**fault: float) -> mcv.Report:
        subject = estimator(draw, functional, form, **fault)
        return mcv.check_estimator(subject, functional.truth, seed=seed, **claims, **sizes)

    def twin() -> mcv.Report:
        largest = sizes.get("n") or max(sizes.get("sizes", [LARGEST]))
        errors = np.array([functional.value(draw(rng, largest)) for _ in range(100)]) - functional.truth
        error, varies = np.mean(errors**2) ** 0.5, bool(np.ptp(errors))
        # An estimate that no longer varies has no error to measure by, and may need no more draws.
        faults = [
            {"shift": pick([-1, 1]) * (5 if sizes else 2) * (error or distribution.std() / largest**0.5)}
        ]
        # With so few draws a rare event gives a handful of values, and the report rules out no rate.
        smooth = len({functional.value(draw(rng, round(4096**0.6))) for _ in range(100)}) >= 10
        faults += [{"used": 0.6}] * (varies and smooth) + [{"width": 0.75}] * bool(
            varies and functional.error
        )
        return check(**pick(faults if not sizes else faults[:1]))

    name = f"{functional.name} of {distribution.dist.name}({parameter:g}), stay {stay}, {claims | sizes}"
    return Case(name, check, twin, default_size=not sizes, parts=(draw, functional, form))
