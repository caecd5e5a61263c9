"""Plausible slips in the reference samplers."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mcvalidate.families.sampler import Acceptance, SamplerClaim
from mcvalidate.subjects.generators.lcg import Lcg
from mcvalidate.subjects.registration import fault, within
from mcvalidate.subjects.samplers import Array, Rng, discrete, geometry, inversion, normal, orders, rejection

_GEOMETRIC = "geom(0.3, loc=-1)"
_DRAWS = 100_000


@fault("sampler", "discrete-one-low")
def _discrete() -> SamplerClaim:
    """Takes the last atom with F ≤ U, not the first with F ≥ U."""
    weights = discrete.WEIGHTS
    return discrete.weighted_claim(lambda rng, n: discrete.discrete(rng, n, weights) - 1, weights)


@fault("sampler", "bernoulli-swapped")
def _bernoulli() -> SamplerClaim:
    """Takes p as the probability of 0."""
    return SamplerClaim(lambda rng, n: 1 - discrete.bernoulli(rng, n, 0.3), "bernoulli(0.3)")


@fault("sampler", "exponential-sign")
def _exponential() -> SamplerClaim:
    """+ln(U)/λ: the clock runs backwards."""
    sound = inversion.exponential_claim()
    return replace(sound, sampler=lambda rng, n: -sound.sampler(rng, n))


def _erlang_with_power(power: int) -> SamplerClaim:
    k, rate = 10, 2.0

    def pdf(s: Array) -> Array:
        return rate ** (k + 1) * s**power * np.exp(-rate * s) / math.factorial(k)

    what = (
        f"a sum of {k} exponentials of rate {rate:g} (pdf: {rate:g}^{k + 1}·s^{power}·exp(-{rate:g}s)/{k}!)"
    )
    return SamplerClaim(partial(inversion.erlang, k=k, rate=rate), pdf=pdf, support=(0, math.inf), what=what)


@fault("sampler", "erlang-pdf-square")
def _erlang_square() -> SamplerClaim:
    """The density has s² in place of s^(k-1)."""
    return _erlang_with_power(2)


@fault("sampler", "erlang-pdf-off-by-one")
def _erlang_off_by_one() -> SamplerClaim:
    """The density has s^k, so its mean is (k + 1)/λ."""
    return _erlang_with_power(10)


@fault("sampler", "geometric-sign")
def _geometric_sign() -> SamplerClaim:
    """Uses the rate ln p, not -ln p."""
    return SamplerClaim(lambda rng, n: np.floor(inversion.exponential(rng, n) / math.log(0.7)), _GEOMETRIC)


@fault("sampler", "geometric-rounded")
def _geometric_rounded() -> SamplerClaim:
    """Rounds to the nearest whole number, not down."""
    return SamplerClaim(lambda rng, n: np.round(inversion.exponential(rng, n, -math.log(0.7))), _GEOMETRIC)


@fault("sampler", "half-normal-acceptance")
def _half_normal() -> SamplerClaim:
    """Claims to accept 58%, which is the square of the true 76%."""
    claim = Acceptance(rejection.half_normal_attempt, rejection.HALF_NORMAL_RATE**2)
    return SamplerClaim(rejection.half_normal, "halfnorm", acceptance=claim)


@fault("sampler", "rejection-bound")
def _rejection_bound() -> SamplerClaim:
    """The bound is below the greatest ratio of the densities."""
    attempt = partial(rejection.polynomial_attempt, bound=4.4)
    return replace(rejection.polynomial_claim(), sampler=partial(rejection.collect, attempt=attempt))


@fault("sampler", "marsaglia-sphere-quadrant")
def _sphere_quadrant() -> SamplerClaim:
    """Draws u and v on (0, 1), not (-1, 1)."""
    return SamplerClaim(
        lambda rng, n: geometry.lift_to_sphere(abs(geometry.ball_in_cube(rng, n, 2))), "sphere(3)"
    )


@fault("sampler", "marsaglia-sphere-never-accepts")
def _sphere_on_the_rim() -> SamplerClaim:
    """Demands s = 1, not s < 1."""

    def attempt(rng: Rng, m: int) -> Array:
        points = geometry.ball_attempt(rng, m, 2)
        return geometry.lift_to_sphere(points[(points**2).sum(axis=1) == 1])

    return SamplerClaim(partial(rejection.collect, attempt=attempt), "sphere(3)")


@fault("sampler", "sphere-from-cube", target="sphere(3)")
def _sphere_from_cube(rng: Rng, n: int) -> Array:
    """Normalises points of the cube without rejecting its corners."""
    points = inversion.uniform_ab(rng, 3 * n, -1, 1).reshape(n, 3)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@fault("sampler", "sorted-uniforms-short-sum")
def _sorted_uniforms() -> SamplerClaim:
    """Divides by the n-th sum, not the next, so the maximum is always 1."""

    def largest(rng: Rng, n: int) -> Array:
        rows = orders.sorted_uniforms(rng, n, 5)
        return (rows / rows[:, -1:]).max(axis=1)

    return SamplerClaim(largest, "beta(5, 1)", what="the largest of 5 uniforms")


@fault("sampler", "cholesky-transposed")
def _cholesky() -> SamplerClaim:
    """Multiplies by the factor on the wrong side, which gives the covariance RRᵀ."""
    mean, factor = (0, 0, 0), normal.upper_factor(normal.COVARIANCE)
    return replace(
        normal.cholesky_claim(mean), sampler=partial(normal.factor_normal, mean=mean, factor=factor.T)
    )


@fault("sampler", "shuffle-with-any")
def _naive_shuffle() -> SamplerClaim:
    """Swaps each item with any item, not with one at or after it."""
    return SamplerClaim(
        lambda rng, n: orders.apply_swaps(rng.integers(52, size=(n, 52)), 52), "permutations(52)"
    )


@fault("sampler", "shuffle-never-stays", target="permutations(6)")
def _sattolo(rng: Rng, n: int) -> Array:
    """Swaps each item with one strictly after it, which gives only single cycles."""
    return orders.apply_swaps(rng.integers(np.arange(1, 6), 6, (n, 5)), 6)


def _states(rng: np.random.Generator, n: int, a: int, m: int) -> Array:
    return Lcg(int(rng.integers(2**48)), a, 0, m).take(n)


@fault("sampler", "lcg-wrong-divisor")
def _wrong_divisor() -> SamplerClaim:
    """The state is divided by 2^32 and not by the modulus 2^31 - 1."""
    return SamplerClaim(
        lambda rng, n: _states(rng, n, 16807, 2**31 - 1) / 2**32, "uniform", n=_DRAWS, tolerance=1e-8
    )


@fault("sampler", "wichmann-hill-no-mod")
def _no_mod() -> SamplerClaim:
    """The sum of the three fractions is not reduced modulo 1."""

    def draw(rng: np.random.Generator, n: int) -> Array:
        return np.sum(
            [_states(rng, n, a, m) / m for a, m in ((171, 30269), (172, 30307), (170, 30323))], axis=0
        )

    return SamplerClaim(draw, "uniform", n=_DRAWS, tolerance=1e-8)


@fault("sampler", "coin-bits-reaches-one")
@within(bits=(0, 24))
def _reaches_one(bits: int = 8) -> SamplerClaim:
    """The numerator of j/2^n runs up to 2^n, so that 1 is emitted."""
    grid = {j / 2**bits: 2.0**-bits for j in range(2**bits)}
    what = f"a uniform multiple of 2^-{bits} in [0, 1)"
    return SamplerClaim(
        lambda rng, n: rng.integers(2**bits, size=n, endpoint=True) / 2**bits, grid, n=_DRAWS, what=what
    )
