"""Continuous distributions by inversion, which applies the quantile function to a uniform draw."""

from collections.abc import Callable

import numpy as np
from scipy import special

from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.subjects.registration import Claims, sound
from mcvalidate.subjects.samplers import Array, Rng, require, require_positive

__all__ = ["cauchy", "erlang", "erlang_by_inversion", "exponential", "inversion", "uniform_ab"]

Function = Callable[[Array], Array]
QUINTIC = "a variable with the CDF (x⁵ + x⁴)/2 on [0, 1]"


def inversion(rng: Rng, n: int, quantile: Function) -> Array:
    """Draw from the distribution that has the given quantile function.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    quantile : callable
        The quantile function, which takes and returns arrays. It is never evaluated at 0 or 1.

    Returns
    -------
    numpy.ndarray
        The `n` draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    The square root of a uniform variable has the distribution function `x²` and the mean 2/3.

    >>> round(float(inversion(np.random.default_rng(1), 400_000, np.sqrt).mean()), 2)
    0.67
    """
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
    """Draw from the uniform distribution on an interval, as `a + (b - a)U`.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    a, b : float, default 0.0 and 1.0
        The ends of the interval, with `a < b`.

    Returns
    -------
    numpy.ndarray
        The `n` draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> x = uniform_ab(np.random.default_rng(1), 100_000, a=-1, b=5)
    >>> round(float(x.mean()), 1), round(float(x.var()), 1)  # (a + b)/2 and (b - a)²/12
    (2.0, 3.0)
    """
    require_positive(**{"b - a": b - a})
    return a + (b - a) * rng.random(n)


def cauchy(rng: Rng, n: int) -> Array:
    """Draw from the standard Cauchy distribution, as `tan(π(U - ½))`.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.

    Returns
    -------
    numpy.ndarray
        The `n` draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> x = cauchy(np.random.default_rng(1), 100_000)
    >>> np.quantile(x, [0.25, 0.75]).round(1).tolist()  # the quartiles are ±1
    [-1.0, 1.0]
    """
    return np.tan(np.pi * (rng.random(n) - 0.5))


def exponential(rng: Rng, n: int | tuple[int, ...], rate: float = 1.0) -> Array:
    """Draw from the exponential distribution with mean `1/rate`, as `-ln(1 - U)/rate`.

    Using `1 - U` in place of `U` keeps the logarithm finite.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int or tuple of int
        The number of draws, or the shape of the result.
    rate : float, default 1.0
        The rate, which must be positive.

    Returns
    -------
    numpy.ndarray
        The draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> round(float(exponential(np.random.default_rng(1), 100_000, rate=4).mean()), 2)  # 1/rate
    0.25
    """
    require_positive(rate=rate)
    return -np.log1p(-rng.random(n)) / rate


def erlang(rng: Rng, n: int, k: int, rate: float = 1.0) -> Array:
    """Draw from the Erlang distribution, as the sum of `k` exponential draws.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    k : int
        The number of exponential terms, at least 1.
    rate : float, default 1.0
        The rate, which must be positive.

    Returns
    -------
    numpy.ndarray
        The `n` draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> round(float(erlang(np.random.default_rng(1), 10_000, k=3, rate=2).mean()), 1)  # k/rate
    1.5
    """
    total = np.zeros(n)
    for _ in range(checked_integer("k", k, 1)):
        total += exponential(rng, n, rate)
    return total


def erlang_by_inversion(rng: Rng, n: int, k: int, rate: float = 1.0) -> Array:
    """Draw from the Erlang distribution by numerical inversion, which takes one uniform for each draw.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    k : int
        The shape, which is the number of exponential terms.
    rate : float, default 1.0
        The rate, which must be positive.

    Returns
    -------
    numpy.ndarray
        The `n` draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> x = erlang_by_inversion(np.random.default_rng(1), 10_000, k=3, rate=2)
    >>> round(float(x.mean()), 1)  # k/rate
    1.5
    """
    require_positive(k=k, rate=rate)

    def pdf(s: Array) -> Array:
        return np.exp(special.xlogy(k - 1, s) - s - special.gammaln(k))

    def quantile(u: Array) -> Array:
        return newton_quantile(u, lambda s: special.gammainc(k, s), pdf, 0, 2 * k + 80)

    return inversion(rng, n, quantile) / rate


@sound("sampler", "inversion")
def _inversion() -> Claims:
    """The least x with F(x) ≥ U, by a formula or by Newton's method."""

    def cdf(x: Array) -> Array:
        return (x**5 + x**4) / 2

    def solved(u: Array) -> Array:
        return newton_quantile(u, cdf, lambda x: (5 * x + 4) * x**3 / 2, 0, 1)

    yield SamplerClaim(lambda rng, n: inversion(rng, n, special.logit), "logistic", label="formula")
    yield SamplerClaim(
        lambda rng, n: inversion(rng, n, solved), cdf, support=(0, 1), n=200_000, label="newton", what=QUINTIC
    )


@sound("sampler", "uniform-ab")
def _uniform_ab(a: float = -2.0, b: float = 5.0) -> SamplerClaim:
    """a + (b - a)U."""
    return SamplerClaim(lambda rng, n: uniform_ab(rng, n, a, b), f"uniform({a}, {b - a})")


@sound("sampler", "cauchy")
def _cauchy() -> SamplerClaim:
    """tan(π(U - ½)), which has no mean."""
    return SamplerClaim(cauchy, "cauchy")


@sound("sampler", "exponential")
def _exponential(rate: float = 2.0) -> SamplerClaim:
    """-ln(1 - U)/λ."""
    return SamplerClaim(lambda rng, n: exponential(rng, n, rate), f"expon(scale=1/{rate})")


@sound("sampler", "erlang", within={"k": (1, 10**6)})
def _erlang(k: int = 10, rate: float = 2.0) -> Claims:
    """A sum of k exponentials, or its CDF inverted."""
    target = f"gamma({k}, scale=1/{rate})"
    yield SamplerClaim(lambda rng, n: erlang(rng, n, k, rate), target, label="sum")
    yield SamplerClaim(
        lambda rng, n: erlang_by_inversion(rng, n, k, rate), target, n=100_000, label="inversion"
    )
