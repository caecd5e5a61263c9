"""Draws from the Poisson distribution, at a cost that does not grow with the mean."""

import math
from functools import partial

import numpy as np
from scipy import special

from mcvalidate.families.sampler import Acceptance, SamplerClaim
from mcvalidate.subjects.registration import Claims, sound
from mcvalidate.subjects.samplers import Array, Rng, require
from mcvalidate.subjects.samplers.discrete import discrete
from mcvalidate.subjects.samplers.rejection import collect

__all__ = ["poisson"]

TABLE_BELOW = 10
LARGEST_MEAN = 1e9  # beyond this the logarithm of the pmf loses too many digits


def _log_pmf(k: Array, mean: float) -> Array:
    return special.xlogy(k, mean) - mean - special.gammaln(k + 1)


def _hat(mean: float) -> tuple[float, float, float]:
    """The paper's a and b, and the hat's area."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    return -0.059 + 0.02483 * b, b, 1.1239 + 1.1328 / (b - 3.4)


def poisson_attempt(rng: Rng, m: int, mean: float) -> Array:
    a, b, area = _hat(mean)
    u, v = rng.random(m) - 0.5, rng.random(m)
    margin = np.maximum(0.5 - np.abs(u), 2.0**-54)
    k = np.floor((2 * a / margin + b) * u + mean + 0.43)
    kept = (k >= 0) & (v * area / (a / margin**2 + b) < np.exp(_log_pmf(np.maximum(k, 0), mean)))
    return k[kept].astype(np.int64)


def poisson(rng: Rng, n: int, mean: float) -> Array:
    """Draw from the Poisson distribution, by inversion or, from a mean of 10, by transformed rejection.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    mean : float
        The mean, from 0 to 1e9.

    Returns
    -------
    numpy.ndarray of int
        The `n` draws.

    References
    ----------
    Hörmann (1993), "The transformed rejection method for generating Poisson random variables".

    Examples
    --------
    >>> x = poisson(np.random.default_rng(1), 100_000, mean=12)
    >>> round(float(x.mean())), round(float(x.var()))  # the variance equals the mean
    (12, 12)
    """
    require(0 <= mean <= LARGEST_MEAN, f"mean must be from 0 to {LARGEST_MEAN:g}, not {mean!r}")
    if mean < TABLE_BELOW:
        return discrete(rng, n, np.exp(_log_pmf(np.arange(64), mean)))
    return collect(rng, n, partial(poisson_attempt, mean=mean))


@sound("sampler", "poisson")
def _poisson(mean: float | None = None) -> Claims:
    """Inversion or transformed rejection, by default at means from 0.001 to a million."""
    for m in (0.001, 4, 10, 157.17, 10**6) if mean is None else (mean,):
        acceptance = (
            Acceptance(partial(poisson_attempt, mean=m), 1 / _hat(m)[2]) if m >= TABLE_BELOW else None
        )
        yield SamplerClaim(
            partial(poisson, mean=m), f"poisson({m})", n=1_000_000, acceptance=acceptance, label=f"mean={m}"
        )
