"""Continuous distributions by inversion (Devroye, Non-Uniform Random Variate Generation, II.2)."""

from collections.abc import Callable

import numpy as np
from scipy import special

from mcvalidate.core.claims import SamplerClaim
from mcvalidate.core.verdict import checked_integer
from mcvalidate.subjects.registration import sound
from mcvalidate.subjects.samplers.parameters import Array, Rng, require, require_positive

Function = Callable[[Array], Array]
QUINTIC = "a variable with the CDF (x⁵ + x⁴)/2 on [0, 1]"


def inversion(rng: Rng, n: int, quantile: Function) -> Array:
    """n draws of the distribution with this quantile function, which is never asked for 0 or 1."""
    return quantile(np.maximum(rng.random(n), 2.0**-54))


def newton_quantile(u: Array, cdf: Function, pdf: Function, low: float, high: float) -> Array:
    """The least x in [low, high] with cdf(x) ≥ u: Newton's method, bisecting whenever it would stray."""
    require(-np.inf < low < high < np.inf, f"the bracket must be finite and ascending, not ({low}, {high})")
    result, pending = np.empty(len(u)), np.arange(len(u))
    left, right = np.full(len(u), float(low)), np.full(len(u), float(high))
    x, last_step = left / 2 + right / 2, right - left
    while len(pending):
        miss, slope = cdf(x) - u[pending], pdf(x)
        left, right = np.where(miss < 0, x, left), np.where(miss < 0, right, x)
        with np.errstate(all="ignore"):
            newton = x - miss / slope
        usable = (
            (newton >= left) & (newton <= right) & (np.abs(newton - x) <= last_step / 2) & (slope < np.inf)
        )
        following = np.where(usable, newton, left / 2 + right / 2)
        last_step = np.abs(following - x)
        # After a Newton step this small, the error is about its square.
        done = last_step <= np.where(usable, 1e-9 * np.minimum(np.abs(x), high - low), np.spacing(np.abs(x)))
        result[pending[done]] = following[done]
        pending, x, left, right, last_step = (
            part[~done] for part in (pending, following, left, right, last_step)
        )
    return result


def uniform_ab(rng: Rng, n: int, a: float = 0.0, b: float = 1.0) -> Array:
    """n draws that are uniform from a to b."""
    require_positive(**{"b - a": b - a})
    return a + (b - a) * rng.random(n)


def cauchy(rng: Rng, n: int) -> Array:
    """n standard Cauchy draws."""
    return np.tan(np.pi * (rng.random(n) - 0.5))


def exponential(rng: Rng, n: int | tuple[int, ...], rate: float = 1.0) -> Array:
    """Exponential draws of mean 1/rate. Using 1 - U keeps the logarithm finite."""
    require_positive(rate=rate)
    return -np.log1p(-rng.random(n)) / rate


def erlang(rng: Rng, n: int, k: int, rate: float = 1.0) -> Array:
    """n sums of k exponential draws."""
    total = np.zeros(n)
    for _ in range(checked_integer("k", k, 1)):
        total += exponential(rng, n, rate)
    return total


def erlang_by_inversion(rng: Rng, n: int, k: int, rate: float = 1.0) -> Array:
    """The same distribution from one uniform a draw."""
    require_positive(k=k, rate=rate)

    def pdf(s: Array) -> Array:
        return np.exp(special.xlogy(k - 1, s) - s - special.gammaln(k))

    def quantile(u: Array) -> Array:
        return newton_quantile(u, lambda s: special.gammainc(k, s), pdf, 0, 2 * k + 80)

    return inversion(rng, n, quantile) / rate


@sound("sampler", "inversion")
def _inversion() -> list[SamplerClaim]:
    """The least x with F(x) ≥ U, by a formula or by Newton's method."""

    def cdf(x: Array) -> Array:
        return (x**5 + x**4) / 2

    def solved(u: Array) -> Array:
        return newton_quantile(u, cdf, lambda x: (5 * x + 4) * x**3 / 2, 0, 1)

    return [
        SamplerClaim(lambda rng, n: inversion(rng, n, special.logit), "logistic", label="formula"),
        SamplerClaim(
            lambda rng, n: inversion(rng, n, solved),
            cdf,
            support=(0, 1),
            n=200_000,
            label="newton",
            what=QUINTIC,
        ),
    ]


@sound("sampler", "uniform-ab")
def _uniform_ab(a: float = -2.0, b: float = 5.0) -> SamplerClaim:
    """a + (b - a)U."""
    return SamplerClaim(lambda rng, n: uniform_ab(rng, n, a, b), f"uniform({a}, {b - a})")


@sound("sampler", "cauchy")
def _cauchy() -> SamplerClaim:
    """tan(π(U - ½)), which has no mean."""
    return SamplerClaim(cauchy, "cauchy")


@sound("sampler", "exponential")
def exponential_claim(rate: float = 2.0) -> SamplerClaim:
    """-ln(1 - U)/λ."""
    return SamplerClaim(lambda rng, n: exponential(rng, n, rate), f"expon(scale=1/{rate})")


@sound("sampler", "erlang")
def _erlang(k: int = 10, rate: float = 2.0) -> list[SamplerClaim]:
    """A sum of k exponentials, or its CDF inverted."""
    target = f"gamma({k}, scale=1/{rate})"
    return [
        SamplerClaim(lambda rng, n: erlang(rng, n, k, rate), target, label="sum"),
        SamplerClaim(
            lambda rng, n: erlang_by_inversion(rng, n, k, rate), target, n=100_000, label="inversion"
        ),
    ]
