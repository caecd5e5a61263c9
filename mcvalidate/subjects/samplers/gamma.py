"""Draws from the gamma distribution, for any positive shape."""

import math
from functools import partial

import numpy as np

from mcvalidate.families.sampler import Acceptance, SamplerClaim
from mcvalidate.subjects.registration import Claims, sound
from mcvalidate.subjects.samplers import Array, Rng, require_positive
from mcvalidate.subjects.samplers.inversion import exponential
from mcvalidate.subjects.samplers.normal import box_muller
from mcvalidate.subjects.samplers.rejection import collect

__all__ = ["gamma"]


def gamma_attempt(rng: Rng, m: int, shape: float) -> Array:
    """Cubes of shifted normals, for a shape of at least 1."""
    d, z = shape - 1 / 3, box_muller(rng, m)
    z = z[z > -3 * math.sqrt(d)]
    t = z / (3 * math.sqrt(d))
    # The paper's z²/2 + d - dv + d ln v, with the terms that cancel taken out.
    log_ratio = 3 * d * (np.log1p(t) - t * (1 - t * (1 / 2 - t / 3)))
    t = t[-exponential(rng, len(t)) <= log_ratio]
    return d * (1 + t) * (1 + t) * (1 + t)


def gamma(rng: Rng, n: int, shape: float, scale: float = 1.0) -> Array:
    """Draw from the gamma distribution, by rejection from cubes of shifted normal draws.

    A draw for a shape below 1 is made from one for `shape + 1`, in logarithms so that no intermediate value
    underflows.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    shape, scale : float
        The parameters, both positive. The scale is 1 by default.

    Returns
    -------
    numpy.ndarray
        The `n` draws.

    References
    ----------
    Marsaglia and Tsang (2000), "A simple method for generating gamma variables".

    Examples
    --------
    >>> x = gamma(np.random.default_rng(1), 100_000, shape=4, scale=0.5)
    >>> round(float(x.mean()), 1), round(float(x.var()), 1)  # shape·scale and shape·scale²
    (2.0, 1.0)
    """
    require_positive(shape=shape, scale=scale)
    if shape >= 1:
        return scale * collect(rng, n, partial(gamma_attempt, shape=shape))
    return np.exp(np.log(gamma(rng, n, shape + 1, scale)) - exponential(rng, n) / shape)


def gamma_acceptance(shape: float) -> float:
    d = shape - 1 / 3
    return math.exp(math.lgamma(shape) + d - (shape - 1 / 2) * math.log(d)) / math.sqrt(2 * math.pi)


@sound("sampler", "gamma")
def _gamma(shape: float | None = None) -> Claims:
    """Marsaglia and Tsang's method, by default at shapes from 0.001 to 1000."""
    for a in (0.001, 0.5, 1, 2.5, 1000) if shape is None else (shape,):
        acceptance = (
            Acceptance(partial(gamma_attempt, shape=a), gamma_acceptance(a)) if 1 <= a < 1e6 else None
        )
        yield SamplerClaim(
            partial(gamma, shape=a), f"gamma({a})", n=1_000_000, acceptance=acceptance, label=f"shape={a}"
        )
