"""Entropies, divergences and mutual information.

By default, those of a probability mass function are in bits, and those of a density are in nats.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcvalidate.core.arguments import Array, checked_array, checked_pmf, checked_real
from mcvalidate.core.errors import InputError

__all__ = [
    "agreement",
    "differential_entropy",
    "entropy",
    "frequencies",
    "kl_divergence",
    "max_entropy",
    "mutual_information",
    "normal_mutual_information",
    "renyi",
    "tsallis",
]


def _unit(base: float) -> float:
    return math.log(checked_real("base", base, 1))


def frequencies(codes: ArrayLike, size: int) -> Array:
    """Return the relative frequency of each of `0, ..., size - 1`.

    An entropy or a divergence of these frequencies is the plug-in estimate of the true one.

    Parameters
    ----------
    codes : array_like of int
        The observations.
    size : int
        The number of possible values.

    Returns
    -------
    numpy.ndarray
        The empirical probability mass function.

    References
    ----------
    Cover and Thomas (2006), *Elements of Information Theory*, 2nd edition.

    Examples
    --------
    >>> frequencies([0, 2, 0, 1], size=4).tolist()
    [0.5, 0.25, 0.25, 0.0]
    """
    values = np.asarray(codes)
    if values.dtype.kind not in "iub" or not values.size or values.min() < 0 or values.max() >= size:
        raise InputError(f"the codes must be whole numbers from 0 to {size - 1}")
    return np.bincount(values.ravel(), minlength=size) / values.size


def entropy(p: ArrayLike, base: float = 2) -> float:
    """Return the Shannon entropy, `-Σ p log p`.

    Parameters
    ----------
    p : array_like
        Probabilities that sum to 1.
    base : float, default 2
        The base of the logarithm, which must exceed 1.

    Returns
    -------
    float
        The entropy.

    References
    ----------
    Cover and Thomas (2006), *Elements of Information Theory*, 2nd edition.

    Examples
    --------
    >>> round(entropy([0.5, 0.25, 0.25]), 12)
    1.5
    """
    return float(special.entr(checked_pmf("p", p, None)).sum()) / _unit(base)


def differential_entropy(
    pdf: Callable[[float], ArrayLike], low: float = -math.inf, high: float = math.inf
) -> float:
    """Return the differential entropy, `-∫ f ln f`, by adaptive quadrature.

    Parameters
    ----------
    pdf : callable
        The density `f`, which is called with one number at a time.
    low, high : float, optional
        The limits, which are infinite by default. They should be near where the mass is, and the density must
        integrate to 1 between them.

    Returns
    -------
    float
        The entropy in nats.

    References
    ----------
    Cover and Thomas (2006), *Elements of Information Theory*, 2nd edition.

    Examples
    --------
    >>> round(differential_entropy(lambda x: np.exp(-x), low=0), 6)  # the exponential's is 1 - ln(rate)
    1.0
    """
    from scipy.integrate import quad

    mass = quad(pdf, low, high, limit=200)[0]
    if abs(mass - 1) > 1e-6:
        raise InputError(f"the pdf is not a density between these limits: its integral is {mass:.8g}")
    return float(quad(lambda x: special.entr(pdf(x)), low, high, limit=200)[0])


def renyi(p: ArrayLike, order: float, base: float = 2) -> float:
    """Return the Rényi entropy, `log(Σ p^α)/(1 - α)`, which is Shannon's at `α = 1`.

    Parameters
    ----------
    p : array_like
        Probabilities that sum to 1.
    order : float
        The order `α`, which must be finite and not negative.
    base : float, default 2
        The base of the logarithm, which must exceed 1.

    Returns
    -------
    float
        The entropy.

    References
    ----------
    Rényi (1961), "On measures of entropy and information".

    Examples
    --------
    >>> round(renyi([0.5, 0.25, 0.25], order=2), 5)  # log₂(8/3)
    1.41504
    """
    masses = checked_pmf("p", p, None)
    if checked_real("order", order, -1e-300) == 1:
        return entropy(masses, base)
    peak = masses.max()
    log_sum = order * math.log(peak) + math.log(((masses[masses > 0] / peak) ** order).sum())
    return log_sum / (1 - order) / _unit(base)


def tsallis(p: ArrayLike, order: float) -> float:
    """Return the Tsallis entropy, `(1 - Σ p^α)/(α - 1)`, which is Shannon's in nats at `α = 1`.

    Parameters
    ----------
    p : array_like
        Probabilities that sum to 1.
    order : float
        The order `α`, which must be finite and not negative.

    Returns
    -------
    float
        The entropy.

    References
    ----------
    Tsallis (1988), "Possible generalization of Boltzmann-Gibbs statistics".

    Examples
    --------
    >>> round(tsallis([0.5, 0.25, 0.25], order=2), 12)  # 1 - 3/8
    0.625
    """
    nats = renyi(p, order, math.e)
    return nats if order == 1 else math.expm1((1 - order) * nats) / (1 - order)


def max_entropy(features: ArrayLike, means: ArrayLike) -> Array:
    """Return the distribution of greatest entropy under which each feature has the given mean.

    Parameters
    ----------
    features : array_like
        The features' values, with a row for each point, and a column for each feature if there are several.
    means : float or array_like
        The required mean of each feature.

    Returns
    -------
    numpy.ndarray
        The probability of each point, which is proportional to `exp(λ·features)` for some `λ`.

    References
    ----------
    Cover and Thomas (2006), *Elements of Information Theory*, 2nd edition.

    Examples
    --------
    >>> p = max_entropy([0, 1, 2], means=4 / 7)
    >>> (7 * p).round(4).tolist()  # a truncated geometric distribution
    [4.0, 2.0, 1.0]
    """
    from scipy.optimize import minimize

    table = checked_array("the features", features, None)
    table, wanted = table.reshape(len(table), -1), checked_array("the means", np.atleast_1d(means))
    if len(wanted) != table.shape[1]:
        raise InputError(f"{table.shape[1]} features need as many means, not {len(wanted)}")
    gaps = table - wanted
    gaps /= np.abs(gaps).max(axis=0) + 1e-300

    def pmf(weights: Array) -> Array:
        return special.softmax(gaps @ weights)

    def curvature(weights: Array) -> Array:
        return np.atleast_2d(np.cov(gaps.T, aweights=pmf(weights), bias=True))

    # The dual problem is convex, and its gradient is how far the constraints are from being met.
    weights = minimize(
        lambda weights: special.logsumexp(gaps @ weights),
        np.zeros(len(wanted)),
        jac=lambda weights: pmf(weights) @ gaps,
        hess=curvature,
        method="trust-exact",
        options={"gtol": 1e-12, "maxiter": 200},
    ).x
    if np.abs(pmf(weights) @ gaps).max() > 1e-7:
        raise InputError("no distribution on these points has those means")
    return pmf(weights)


def kl_divergence(p: ArrayLike, q: ArrayLike, base: float = 2) -> float:
    """Return the Kullback-Leibler divergence, `Σ p log(p/q)`.

    Parameters
    ----------
    p, q : array_like
        Two probability mass functions of the same shape.
    base : float, default 2
        The base of the logarithm, which must exceed 1.

    Returns
    -------
    float
        The divergence. It is 0 if `p` equals `q`, and infinite if `q` rules out what `p` allows.

    References
    ----------
    Cover and Thomas (2006), *Elements of Information Theory*, 2nd edition.

    Examples
    --------
    >>> round(kl_divergence([0.5, 0.5, 0], [0.25, 0.25, 0.5]), 12)  # p/q is 2 wherever p is positive
    1.0
    """
    first, second = checked_pmf("p", p, None), checked_pmf("q", q, None)
    if first.shape != second.shape:
        raise InputError(f"p has shape {first.shape} and q has shape {second.shape}")
    return max(0.0, float(special.rel_entr(first, second).sum())) / _unit(base)


def agreement(p: ArrayLike, q: ArrayLike) -> float:
    """Return `2^-D`, where `D` is `kl_divergence(p, q)` in bits.

    For a draw from `p`, this is the geometric mean of its likelihood under `q` over that under `p`.

    Parameters
    ----------
    p, q : array_like
        Two probability mass functions of the same shape.

    Returns
    -------
    float
        A score from 0 to 1, which is 1 if `p` equals `q`.

    References
    ----------
    Cover and Thomas (2006), *Elements of Information Theory*, 2nd edition.

    Examples
    --------
    >>> round(agreement([0.5, 0.5, 0], [0.25, 0.25, 0.5]), 12)  # q/p is 1/2 wherever p is positive
    0.5
    """
    return 2 ** -kl_divergence(p, q)


def mutual_information(joint: ArrayLike, base: float = 2) -> float:
    """Return the divergence of a joint distribution from the product of its marginal distributions.

    Parameters
    ----------
    joint : array_like
        A two-way table of probabilities that sum to 1.
    base : float, default 2
        The base of the logarithm, which must exceed 1.

    Returns
    -------
    float
        The mutual information, which is 0 only if the two variables are independent.

    References
    ----------
    Cover and Thomas (2006), *Elements of Information Theory*, 2nd edition.

    Examples
    --------
    >>> round(mutual_information([[0.5, 0], [0, 0.5]]), 12)  # two copies of one fair bit
    1.0
    """
    table = checked_pmf("the joint distribution", joint, 2)
    return kl_divergence(table, np.outer(table.sum(axis=1), table.sum(axis=0)), base)


def normal_mutual_information(correlation: float, base: float = 2) -> float:
    """Return the mutual information of a bivariate normal pair, `-log(1 - ρ²)/2`.

    Parameters
    ----------
    correlation : float
        The correlation `ρ`, strictly between -1 and 1.
    base : float, default 2
        The base of the logarithm, which must exceed 1.

    Returns
    -------
    float
        The mutual information, in bits by default.

    References
    ----------
    Cover and Thomas (2006), *Elements of Information Theory*, 2nd edition.

    Examples
    --------
    >>> round(normal_mutual_information(0.75**0.5), 12)  # -log₂(1/4)/2
    1.0
    """
    return -math.log1p(-(checked_real("correlation", correlation, -1, 1) ** 2)) / 2 / _unit(base)
