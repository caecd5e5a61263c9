"""A faulty sampler for each kind of symptom, most of them modelled on bugs that libraries have shipped."""

from collections.abc import Callable

import numpy as np

from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.subjects.registration import fault
from mcvalidate.subjects.samplers import Array, Rng
from mcvalidate.subjects.samplers.gamma import gamma
from mcvalidate.subjects.samplers.inversion import exponential, uniform_ab
from mcvalidate.subjects.samplers.normal import box_muller
from mcvalidate.subjects.samplers.poisson import poisson


def _altered_normal(change: Callable[[Array], Array]) -> SamplerClaim:
    return SamplerClaim(lambda rng, n: change(box_muller(rng, n)), "norm")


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


@fault("sampler", "clipped-tails")
def _clipped() -> SamplerClaim:
    """Normal draws clipped at ±4."""
    return _altered_normal(lambda z: z.clip(-4, 4))


@fault("sampler", "lost-tail")
def _lost_tail() -> SamplerClaim:
    """Exponential draws that wrap round at 10, as from a table whose tail step is missing."""
    return SamplerClaim(lambda rng, n: exponential(rng, n) % 10, "expon")


@fault("sampler", "wrong-variance")
def _variance() -> SamplerClaim:
    """Normal draws that are 0.6% too wide."""
    return _altered_normal(lambda z: 1.006 * z)


@fault("sampler", "hidden-single-precision")
def _single() -> SamplerClaim:
    """Doubles that passed through float32."""
    return _altered_normal(lambda z: z.astype(np.float32).astype(np.float64))


@fault("sampler", "decimal-grid")
def _decimal() -> SamplerClaim:
    """Doubles that were rounded to nine places."""
    return _altered_normal(lambda z: z.round(9))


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
