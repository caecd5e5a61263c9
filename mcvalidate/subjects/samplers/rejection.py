"""Rejection sampling, in general and for three particular distributions.

A proposal `x` from a density `q` is accepted with probability `f(x)/(c q(x))`, where `c ≥ sup f/q`. The
accepted proposals have the density `f`, and each takes `c` proposals on average.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.families.sampler import Acceptance, SamplerClaim
from mcvalidate.subjects.registration import Claims, sound
from mcvalidate.subjects.samplers import Array, Rng, require_positive
from mcvalidate.subjects.samplers.inversion import QUINTIC, Function, cauchy, exponential, uniform_ab

__all__ = ["box_normal", "half_normal", "polynomial", "rejection"]

# Makes so many proposals and returns those that it keeps.
Attempt = Callable[[Rng, int], Array]

_MOST_REJECTIONS = 2_000_000  # in a row, before giving up
HALF_NORMAL_RATE = math.sqrt(math.pi / (2 * math.e))
_LARGEST_BATCH = 2**17


def collect(rng: Rng, n: int, attempt: Attempt) -> Array:
    """Repeat `attempt` until it has kept n draws. Raises ImpossibleOutput if it never accepts."""
    batches: list[Array] = []
    held = proposed = fruitless = 0
    while held < n or not batches:
        size = min(int(1.1 * (n - held) * (proposed + 1) / (held + 1)) + 8, _LARGEST_BATCH)
        batches.append(attempt(rng, size))
        held, proposed = held + len(batches[-1]), proposed + size
        fruitless = 0 if len(batches[-1]) else fruitless + size
        if fruitless >= _MOST_REJECTIONS:
            raise ImpossibleOutput(
                "never-accepts",
                f"the sampler never accepts: it rejected {fruitless:,} proposals in a row",
                "A condition that cannot hold, or a proposal that is far too wide, as in high dimensions.",
            )
    return np.concatenate(batches)[:n]


def rejection_attempt(rng: Rng, m: int, propose: Attempt, ratio: Function, bound: float) -> Array:
    """Keep each of m proposals x with probability ratio(x)/bound."""
    require_positive(bound=bound)
    x = propose(rng, m)
    heights = ratio(x)
    within = (heights >= 0) & (heights <= bound * (1 + 1e-12))
    if not within.all():
        raise ImpossibleOutput(
            "bound",
            f"the rejection bound is violated: f/q is {heights[~within][0]:.6g} at {x[~within][0]}, "
            f"not between 0 and {bound:.6g}",
            "The bound is below the greatest ratio of the densities, so the peak is cut off.",
        )
    return x[bound * rng.random(m) < heights]


def rejection(rng: Rng, n: int, propose: Attempt, ratio: Function, bound: float) -> Array:
    """Draw from a density `f` by rejection from a proposal density `q`.

    It raises an error if it sees a ratio above `bound`, or rejects two million proposals in a row.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    propose : callable
        `propose(rng, m)` returns `m` draws from `q`.
    ratio : callable
        Returns `f/q`, or a constant multiple of it, for each proposal in an array.
    bound : float
        An upper bound on `ratio`.

    Returns
    -------
    numpy.ndarray
        The `n` draws.

    References
    ----------
    von Neumann (1951), "Various techniques used in connection with random digits".

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> x = rejection(rng, 100_000, lambda rng, m: rng.random(m), lambda x: 3 * x**2, bound=3)
    >>> round(float(x.mean()), 2)  # the density 3x² on [0, 1] has the mean 3/4
    0.75
    """
    return collect(rng, n, partial(rejection_attempt, propose=propose, ratio=ratio, bound=bound))


def half_normal_attempt(rng: Rng, m: int) -> Array:
    return rejection_attempt(rng, m, exponential, lambda x: np.exp(-((x - 1) ** 2) / 2), 1.0)


def half_normal(rng: Rng, n: int, signed: bool = False) -> Array:
    """Draw from the half-normal distribution, that of `|Z|`, by rejection from exponential proposals.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    signed : bool, default False
        Whether to give each draw a random sign, which makes it standard normal.

    Returns
    -------
    numpy.ndarray
        The `n` draws.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> round(float(half_normal(np.random.default_rng(1), 10_000).mean()), 1)  # √(2/π) = 0.798
    0.8
    """
    x = collect(rng, n, half_normal_attempt)
    return np.where(rng.random(n) < 0.5, -x, x) if signed else x


def polynomial_attempt(rng: Rng, m: int, bound: float = 4.5) -> Array:
    return rejection_attempt(rng, m, uniform_ab, lambda x: (5 * x + 4) * x * x * x / 2, bound)


def polynomial(rng: Rng, n: int) -> Array:
    """Draw from the distribution function `(x⁵ + x⁴)/2` on [0, 1], by rejection from uniform proposals.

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
    von Neumann (1951), "Various techniques used in connection with random digits".

    Examples
    --------
    >>> round(float(polynomial(np.random.default_rng(1), 100_000).mean()), 2)  # 49/60
    0.82
    """
    return collect(rng, n, polynomial_attempt)


def box_normal_attempt(rng: Rng, m: int, reach: float = 5.0) -> Array:
    return rejection_attempt(
        rng, m, partial(uniform_ab, a=-reach, b=reach), lambda x: np.exp(-x * x / 2), 1.0
    )


def box_normal(rng: Rng, n: int, reach: float = 5.0) -> Array:
    """Draw from a truncated standard normal distribution, by rejection from a box round its density.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    reach : float, default 5.0
        The half-width of the box. The tails beyond `±reach` are lost; by default their probability is 5.7e-7.

    Returns
    -------
    numpy.ndarray
        The `n` draws.

    References
    ----------
    von Neumann (1951), "Various techniques used in connection with random digits".

    Examples
    --------
    >>> x = box_normal(np.random.default_rng(1), 10_000)
    >>> round(float(x.std()), 1), bool(abs(x).max() <= 5)
    (1.0, True)
    """
    return collect(rng, n, partial(box_normal_attempt, reach=reach))


@sound("sampler", "rejection")
def _rejection() -> SamplerClaim:
    """Keep a proposal if U ≤ f/(cq): here a normal from Cauchy proposals."""

    def ratio(x: Array) -> Array:
        return math.sqrt(math.pi / 2) * (1 + x * x) * np.exp(-x * x / 2)

    bound = math.sqrt(2 * math.pi / math.e)
    attempt = partial(rejection_attempt, propose=cauchy, ratio=ratio, bound=bound)
    return SamplerClaim(
        lambda rng, n: rejection(rng, n, cauchy, ratio, bound),
        "norm",
        acceptance=Acceptance(attempt, 1 / bound),
    )


@sound("sampler", "half-normal")
def _half_normal() -> Claims:
    """Exponential proposals kept with probability exp(-(x - 1)²/2); a random sign makes them normal."""
    acceptance = Acceptance(half_normal_attempt, HALF_NORMAL_RATE)
    yield SamplerClaim(half_normal, "halfnorm", acceptance=acceptance, label="half")
    yield SamplerClaim(partial(half_normal, signed=True), "norm", label="signed")


@sound("sampler", "polynomial")
def _polynomial() -> SamplerClaim:
    """The CDF (x⁵ + x⁴)/2 from uniform proposals."""
    acceptance = Acceptance(polynomial_attempt, 2 / 9)
    return SamplerClaim(
        polynomial, lambda x: (x**5 + x**4) / 2, support=(0, 1), acceptance=acceptance, what=QUINTIC
    )


@sound("sampler", "box-normal", within={"reach": (0, 10**5)})
def _box_normal(reach: float = 5.0) -> SamplerClaim:
    """Darts under the normal density, judged with a tolerance for the tails that it loses."""
    require_positive(reach=reach)
    lost = math.erfc(reach / math.sqrt(2))
    rate = math.sqrt(2 * math.pi) * (1 - lost) / (2 * reach)
    acceptance = Acceptance(partial(box_normal_attempt, reach=reach), rate)
    return SamplerClaim(partial(box_normal, reach=reach), "norm", tolerance=lost / 2, acceptance=acceptance)
