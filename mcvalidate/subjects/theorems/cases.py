"""The theorems, verified on samples."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.families.simulator import ValueClaim
from mcvalidate.subjects.estimators.density import normal_pdf
from mcvalidate.subjects.registration import Claims, known_mean, known_probability, known_value, quick, sound
from mcvalidate.subjects.theorems import bounds, characteristic

Rng = np.random.Generator
_TRIALS = 200_000


@sound("theorem", "markov")
def _markov(threshold: float = 3.0) -> Claims:
    """P(W > w) ≤ E[W]/w for W ≥ 0: loose for an exponential W, and reached by one with two values."""
    bound, top = bounds.markov_bound(1, threshold), max(1.0, threshold * (1 + 1e-9))
    tail = f"P(W > {threshold:g}) for W"

    def beyond(rng: Rng, n: int) -> Array:
        return rng.standard_exponential(n) > threshold

    def two_values(rng: Rng, n: int) -> Array:
        return top * (rng.random(n) < 1 / top) > threshold

    yield known_probability("bound", beyond, bound, _TRIALS, "at most", what=f"{tail} ~ Exp(1)")
    yield known_probability("exact", beyond, math.exp(-threshold), _TRIALS, what=f"{tail} ~ Exp(1)")
    yield known_probability(
        "sharpness",
        two_values,
        bound,
        _TRIALS,
        tolerance=1e-8,
        what=f"{tail} of mean 1 that takes no value but 0 and {top:.10g}",
    )


@sound("theorem", "chebyshev")
def _chebyshev(distance: float = 2.0) -> Claims:
    """P(|X - μ| > ε) ≤ σ²/ε², and so at most 1/(4nε²) for a proportion."""
    yield known_probability(
        "exponential",
        lambda rng, n: np.abs(rng.standard_exponential(n) - 1) > distance,
        bounds.chebyshev_bound(1, distance),
        _TRIALS,
        "at most",
        what=f"P(|X - 1| > {distance:g}) for X ~ Exp(1)",
    )
    yield known_probability(
        "proportion",
        lambda rng, n: np.abs(rng.binomial(100, 0.5, n) - 50) > 10,
        bounds.proportion_bound(100, 0.1),
        _TRIALS,
        "at most",
        what="the probability that the share of heads in 100 fair tosses is over 0.1 away from 1/2",
    )


@sound("theorem", "jensen")
def _jensen() -> Claims:
    """G(E[X]) ≤ E[G(X)] for convex G, and the least variance that importance sampling can have."""
    least = bounds.least_importance_variance(math.sin, 0, 3 * math.pi)

    def gaps(rng: Rng) -> list[float]:
        convex = (np.square, np.exp, np.reciprocal, lambda x: -np.log(x))
        return [bounds.jensen_gap(g, sample) for g in convex for sample in rng.standard_exponential((100, 5))]

    def squared_errors(rng: Rng, n: int) -> Array:
        return (3 * math.pi * np.sin(rng.uniform(0, 3 * math.pi, n)) - 2) ** 2

    yield known_value(
        "gap in every sample",
        gaps,
        0.0,
        "at least",
        what="each gap mean(G(x)) - G(mean(x)) (G = x², exp, 1/x, -ln; samples of 5 Exp(1) draws)",
    )
    yield known_mean(
        "square of an exponential",
        lambda rng, n: rng.standard_exponential(n) ** 2,
        1.0,
        _TRIALS,
        "at least",
        what="E[X²] for X ~ Exp(1)",
    )
    yield known_mean(
        "importance variance",
        squared_errors,
        least,
        _TRIALS,
        "at least",
        what="the variance of one uniform draw's estimate of the integral of sin(x) over [0, 3π]",
    )


@sound("theorem", "lln")
def _lln() -> Claims:
    """The mean converges if E|X| is finite, even without a variance. The mean of Cauchy draws never does."""

    def strays(rng: Rng, n: int) -> Array:
        return np.abs(bounds.running_mean(rng.standard_exponential((n, 2000)))[:, 999:] - 1).max(axis=1) > 0.2

    yield quick(
        lambda rng, n: rng.pareto(1.5, n).mean(),
        2.0,
        rate=1 / 3,
        label="Pareto, index 1.5",
        what="the mean of the Lomax (Pareto II) distribution of index 1.5 (from n draws)",
    )
    # By Hájek and Rényi, the path from n = 1,000 on strays with probability at most 2σ²/(nε²).
    yield known_probability(
        "strong law",
        strays,
        2 / (1000 * 0.2**2),
        1000,
        "at most",
        what="the probability that a running mean of Exp(1) draws leaves 1 ± 0.2 for n = 1,000 to 2,000",
    )
    yield SamplerClaim(
        lambda rng, n: bounds.running_mean(rng.standard_cauchy((n, 100)))[:, -1],
        "cauchy",
        n=20_000,
        label="mean of 100 Cauchy draws",
        what="the mean of 100 standard Cauchy variables",
    )


@sound("theorem", "clt", within={"terms": (1, 10**5)})
def _clt(terms: int = 256) -> Claims:
    """√n (mean - μ)/σ tends to N(0, 1), also with s for σ and for vectors: the error is ~ n^-1/2."""
    checked_integer("terms", terms, 1)
    # Twice the first term of Edgeworth's series for the CDF of Student's statistic, where the skewness is 2.
    tolerance = 2 * 2 / 6 * float(normal_pdf(1.25)) * (1 + 2 * 1.25**2) / math.sqrt(terms)

    def scores(rng: Rng, n: int, sd: float | None) -> Array:
        return bounds.standardised_mean(rng.standard_exponential((n, terms)), 1, sd)

    def in_ellipse(rng: Rng, n: int) -> Array:
        u = rng.random((n, terms))
        errors = np.c_[u.mean(axis=1) - 1 / 2, np.square(u).mean(axis=1) - 1 / 3] * math.sqrt(terms)
        precision = np.linalg.inv([[1 / 12, 1 / 12], [1 / 12, 4 / 45]])
        return (errors @ precision * errors).sum(axis=1) < -2 * math.log(0.1)

    for label, sd, symbol in ("known σ", 1.0, "σ"), ("estimated σ", None, "s"):
        what = f"√n (mean - 1)/{symbol} for n = {terms} Exp(1) variables"
        yield SamplerClaim(
            partial(scores, sd=sd), "norm", n=20_000, tolerance=tolerance, label=label, what=what
        )
    yield known_probability(
        "90% ellipse of a pair",
        in_ellipse,
        0.9,
        20_000,
        tolerance=1 / terms,
        what=f"the coverage of the CLT's 90% ellipse for the means of U and U² over {terms} uniforms",
    )
    yield quick(
        lambda rng, n: rng.standard_exponential(n).mean(),
        1.0,
        variance=1.0,
        label="rate",
        what="the mean of Exp(1) (from n draws)",
    )


def moments_claim(moment: Callable[..., float]) -> ValueClaim:
    normal = characteristic.normal_characteristic(1, 2)
    return known_value(
        "moments",
        lambda _: [moment(normal, k) for k in range(1, 5)],
        [1, 5, 13, 73],
        tolerance=1e-7,
        what="the list of E[X], ..., E[X⁴] for N(1, 2²) (from its characteristic function)",
    )


@sound("theorem", "characteristic-function")
def _characteristic_function() -> Claims:
    """E[exp(itX)] multiplies over independent sums, and gives back the density, the CDF and the moments."""
    normal = characteristic.normal_characteristic
    both = characteristic.of_sum(normal(1, 0.6), normal(-0.5, 0.8))
    three_uniforms = characteristic.of_sum(*[lambda t: np.exp(0.5j * t) * np.sinc(t / (2 * math.pi))] * 3)

    def wave(rng: Rng, n: int, part: np.ufunc) -> Array:
        return part(1.3 * (rng.normal(1, 0.6, n) + rng.normal(-0.5, 0.8, n)))

    def by_fft(_: Rng) -> Array:
        x, density = characteristic.density_by_fft(both, -10, 10)
        return np.abs(density - normal_pdf(x, 0.5)).max()

    at = complex(normal(0.5, 1)(np.array(1.3)))
    for name, part, target in ("real", np.cos, at.real), ("imaginary", np.sin, at.imag):
        what = f"E[{part.__name__}(1.3(X + Y))] for independent X ~ N(1, 0.6²) and Y ~ N(-0.5, 0.8²)"
        yield known_mean(f"{name} part for a sum", partial(wave, part=part), target, _TRIALS, what=what)
    yield known_value(
        "density by FFT",
        by_fft,
        0.0,
        what="the largest error on [-10, 10] of the FFT's density for N(1, 0.6²) + N(-0.5, 0.8²)",
    )
    yield known_value(
        "density of three uniforms",
        lambda _: characteristic.density(three_uniforms, 1.5),
        0.75,
        tolerance=1e-4,
        what="the density at 1.5 of a sum of three uniforms (by Fourier inversion)",
    )
    yield known_probability(
        "three uniforms below 1",
        lambda rng, n: rng.random((3, n)).sum(axis=0) < 1,
        characteristic.probability(three_uniforms, 0, 1),
        _TRIALS,
        tolerance=1e-6,
        what="the probability that a sum of three uniforms is below 1 (target: by Lévy's inversion)",
    )
    yield moments_claim(characteristic.moment)
