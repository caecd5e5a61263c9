"""Faulty samplers.

First come plausible slips in the reference samplers. Then there is one for each kind of symptom, most of them
modelled on bugs that libraries have shipped.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mcvalidate.core.claims import Claim
from mcvalidate.families.sampler import Acceptance, SamplerClaim
from mcvalidate.subjects.generators.lcg import Lcg
from mcvalidate.subjects.registration import altered, fault
from mcvalidate.subjects.samplers import Array, Rng, discrete, geometry, inversion, normal, orders, rejection
from mcvalidate.subjects.samplers.gamma import gamma
from mcvalidate.subjects.samplers.inversion import exponential, uniform_ab
from mcvalidate.subjects.samplers.normal import box_muller
from mcvalidate.subjects.samplers.poisson import poisson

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
def _exponential() -> Claim:
    """+ln(U)/λ: the clock runs backwards."""
    return altered("sampler", "exponential", sampler=lambda rng, n: -exponential(rng, n, 2.0))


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
    return SamplerClaim(lambda rng, n: np.floor(exponential(rng, n) / math.log(0.7)), _GEOMETRIC)


@fault("sampler", "geometric-rounded")
def _geometric_rounded() -> SamplerClaim:
    """Rounds to the nearest whole number, not down."""
    return SamplerClaim(lambda rng, n: np.round(exponential(rng, n, -math.log(0.7))), _GEOMETRIC)


@fault("sampler", "half-normal-acceptance")
def _half_normal() -> SamplerClaim:
    """Claims to accept 58%, which is the square of the true 76%."""
    claim = Acceptance(rejection.half_normal_attempt, rejection.HALF_NORMAL_RATE**2)
    return SamplerClaim(rejection.half_normal, "halfnorm", acceptance=claim)


@fault("sampler", "rejection-bound")
def _rejection_bound() -> Claim:
    """The bound is below the greatest ratio of the densities."""
    attempt = partial(rejection.polynomial_attempt, bound=4.4)
    return altered("sampler", "polynomial", sampler=partial(rejection.collect, attempt=attempt))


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
    points = uniform_ab(rng, 3 * n, -1, 1).reshape(n, 3)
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
    target = f"multivariate_normal({mean}, {normal.COVARIANCE})"
    return SamplerClaim(partial(normal.factor_normal, mean=mean, factor=factor.T), target)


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


@fault("sampler", "coin-bits-reaches-one", within={"bits": (0, 24)})
def _reaches_one(bits: int = 8) -> SamplerClaim:
    """The numerator of j/2^n runs up to 2^n, so that 1 is emitted."""
    grid = {j / 2**bits: 2.0**-bits for j in range(2**bits)}
    what = f"a uniform multiple of 2^-{bits} in [0, 1)"
    return SamplerClaim(
        lambda rng, n: rng.integers(2**bits, size=n, endpoint=True) / 2**bits, grid, n=_DRAWS, what=what
    )


@fault("sampler", "nan-from-underflow", target="beta(0.005, 0.005)")
def _nan(rng: Rng, n: int) -> Array:
    """A beta draw as a ratio of gamma draws, which is 0/0 when both underflow."""
    x, y = gamma(rng, n, 0.005), gamma(rng, n, 0.005)
    return x / (x + y)


@fault("sampler", "log-of-zero")
def _infinite() -> SamplerClaim:
    """-ln U with a uniform of 16 bits, which is sometimes 0."""
    return SamplerClaim(lambda rng, n: -np.log(np.floor(uniform_ab(rng, n) * 2**16) / 2**16), "expon")


@fault("sampler", "normal-for-poisson")
def _non_integer() -> SamplerClaim:
    """A normal approximation to a count, left unrounded."""
    return SamplerClaim(lambda rng, n: 1e4 + 100 * box_muller(rng, n), "poisson(1e4)")


@fault("sampler", "even-lengths-only")
def _length() -> SamplerClaim:
    """Returns whole pairs, so an odd call comes back short."""
    return SamplerClaim(lambda rng, n: box_muller(rng, n - n % 2), "norm")


@fault("sampler", "sum-of-twelve")
def _shape() -> SamplerClaim:
    """Twelve uniforms less 6, in place of a normal draw."""
    return SamplerClaim(lambda rng, n: uniform_ab(rng, 12 * n).reshape(n, 12).sum(axis=1) - 6, "norm")


@fault("sampler", "one-heavy-cell")
def _heavy_cell() -> SamplerClaim:
    """One Poisson value near the mode is 6% too frequent."""
    return SamplerClaim(
        lambda rng, n: np.where(rng.random(n) < 0.0019, 158, poisson(rng, n, 157.17)), "poisson(157.17)"
    )


@fault("sampler", "modulo-bias")
def _modulo() -> SamplerClaim:
    """A 32-bit word reduced modulo a large range."""
    return SamplerClaim(lambda rng, n: rng.integers(2**32, size=n) % (3 * 10**9), "randint(0, 3 * 10**9)")


@fault("sampler", "lost-tail")
def _lost_tail() -> SamplerClaim:
    """Exponential draws that wrap round at 10, as from a table whose tail step is missing."""
    return SamplerClaim(lambda rng, n: exponential(rng, n) % 10, "expon")


def _altered_normal(name: str, summary: str, change: Callable[[Array], Array]) -> None:
    def draw(rng: Rng, n: int) -> Array:
        return change(box_muller(rng, n))

    draw.__doc__ = summary
    fault("sampler", name, target="norm")(draw)


_altered_normal("clipped-tails", "Normal draws clipped at ±4.", lambda z: z.clip(-4, 4))
_altered_normal("wrong-variance", "Normal draws that are 0.6% too wide.", lambda z: 1.006 * z)
_altered_normal("decimal-grid", "Doubles that were rounded to nine places.", lambda z: z.round(9))
_altered_normal(
    "hidden-single-precision",
    "Doubles that passed through float32.",
    lambda z: z.astype(np.float32).astype(float),
)


@fault("sampler", "multiply-and-floor")
def _floor() -> SamplerClaim:
    """floor(m·u) with a 32-bit u and a large m, so neighbouring values differ in probability."""
    m = 1_717_986_918
    return SamplerClaim(lambda rng, n: rng.integers(2**32, size=n) * m >> 32, f"randint(0, {m})")


@fault("sampler", "serial-correlation", target="norm")
def _serial(rng: Rng, n: int) -> Array:
    """Each normal draw keeps a hundredth of the one before."""
    z = box_muller(rng, n + 1)
    return (z[1:] + 0.01 * z[:-1]) / np.hypot(1, 0.01)


@fault("sampler", "shared-magnitude", target="norm")
def _magnitudes(rng: Rng, n: int) -> Array:
    """Each normal draw serves twice, with a fresh sign: uncorrelated, but not independent."""
    return np.repeat(box_muller(rng, n), 2)[:n] * rng.choice([-1, 1], n)


@fault("sampler", "dependent-coordinates", target="multivariate_normal([0, 0])")
def _coordinates(rng: Rng, n: int) -> Array:
    """Two normal coordinates whose signs agree more often when both are large."""
    x, y = box_muller(rng, 2 * n).reshape(n, 2).T
    return np.column_stack([x, np.where(np.minimum(abs(x), abs(y)) > 1.5, np.copysign(y, x), y)])


@fault("sampler", "reseeds-every-call")
def _reseeded() -> SamplerClaim:
    """Starts from the same seed on every call."""
    return SamplerClaim(lambda _, n: poisson(np.random.default_rng(0), n, 4), "poisson(4)")
