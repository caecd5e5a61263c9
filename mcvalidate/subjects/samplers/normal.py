"""Normal draws: independent, correlated, and as the copula that joins other distributions."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcvalidate.core.errors import InputError
from mcvalidate.families.sampler import Acceptance, SamplerClaim
from mcvalidate.subjects.registration import Claims, sound
from mcvalidate.subjects.samplers import Array, Rng, require
from mcvalidate.subjects.samplers.geometry import ball_attempt, circle
from mcvalidate.subjects.samplers.inversion import Function, exponential
from mcvalidate.subjects.samplers.rejection import collect

__all__ = ["box_muller", "cholesky_normal", "copula", "correlated_pair", "iman_conover", "polar"]

COVARIANCE = ((1.0, 0.6, 0.3), (0.6, 1.0, 0.5), (0.3, 0.5, 1.0))
_SCORES = "the normal scores of an exponential and a uniform marginal"


def box_muller(rng: Rng, n: int) -> Array:
    """Draw from the standard normal distribution, taking two values from each random radius and angle.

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
    Box and Muller (1958), "A note on the generation of random normal deviates".

    Examples
    --------
    >>> z = box_muller(np.random.default_rng(1), 100_000)
    >>> round(float(np.mean(abs(z) < 1.96)), 2)
    0.95
    """
    pairs = (n + 1) // 2
    return (np.sqrt(2 * exponential(rng, (pairs, 1))) * circle(rng, pairs)).ravel()[:n]


def polar_attempt(rng: Rng, m: int) -> Array:
    points = ball_attempt(rng, m, 2)
    s = np.einsum("ij,ij->i", points, points)
    points, s = points[s > 0], s[s > 0]
    return points * np.sqrt(-2 * np.log(s) / s)[:, None]


def polar(rng: Rng, n: int) -> Array:
    """Draw from the standard normal distribution, taking two values from each uniform point in the disc.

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
    Marsaglia and Bray (1964), "A convenient method for generating normal variables".

    Examples
    --------
    >>> z = polar(np.random.default_rng(1), 100_000)
    >>> round(float(np.mean(abs(z) < 1.96)), 2)
    0.95
    """
    return collect(rng, (n + 1) // 2, polar_attempt).ravel()[:n]


def correlated_pair(rng: Rng, n: int, rho: float) -> Array:
    """Draw pairs of standard normal values with correlation `ρ`, as `Z₁` and `ρZ₁ + √(1 - ρ²)Z₂`.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    rho : float
        The correlation, from -1 to 1.

    Returns
    -------
    numpy.ndarray
        The pairs, with shape `(n, 2)`.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> pairs = correlated_pair(np.random.default_rng(1), 10_000, rho=0.6)
    >>> round(float(np.corrcoef(pairs.T)[0, 1]), 1)
    0.6
    """
    require(-1 <= rho <= 1, f"rho must be from -1 to 1, not {rho!r}")
    first, second = box_muller(rng, 2 * n).reshape(n, 2).T
    return np.column_stack([first, rho * first + math.sqrt(1 - rho**2) * second])


def upper_factor(covariance: ArrayLike) -> Array:
    """The upper triangular R with RᵀR equal to the covariance."""
    matrix = np.asarray(covariance, dtype=np.float64)
    square = matrix.ndim == 2 and matrix.shape == matrix.T.shape and np.isfinite(matrix).all()
    require(square and np.allclose(matrix, matrix.T, atol=0), "the covariance must be a symmetric matrix")
    try:
        return np.linalg.cholesky(matrix).T
    except np.linalg.LinAlgError:
        raise InputError("the covariance is not positive definite") from None


def factor_normal(rng: Rng, n: int, mean: ArrayLike, factor: Array) -> Array:
    """n rows mean + Z·factor, whose covariance is factorᵀ·factor."""
    require(np.shape(mean) in ((), factor.shape[1:]), "the mean and the covariance differ in dimension")
    return np.asarray(mean) + box_muller(rng, n * len(factor)).reshape(n, len(factor)) @ factor


def cholesky_normal(rng: Rng, n: int, mean: ArrayLike, covariance: ArrayLike) -> Array:
    """Draw from a multivariate normal distribution, using the Cholesky factor of its covariance matrix.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    mean, covariance : array_like
        The mean vector, and the symmetric, positive definite covariance matrix.

    Returns
    -------
    numpy.ndarray
        The draws, with a row for each.

    References
    ----------
    Devroye (1986), *Non-Uniform Random Variate Generation*.

    Examples
    --------
    >>> x = cholesky_normal(np.random.default_rng(1), 100_000, [1, -2], [[1, 0.6], [0.6, 2]])
    >>> x.mean(axis=0).round(1).tolist(), np.cov(x.T).round(1).tolist()
    ([1.0, -2.0], [[1.0, 0.6], [0.6, 2.0]])
    """
    return factor_normal(rng, n, mean, upper_factor(covariance))


def copula(rng: Rng, n: int, correlation: ArrayLike, quantiles: Sequence[Function]) -> Array:
    """Draw vectors whose marginal distributions are joined by a Gaussian copula.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    correlation : array_like
        The positive definite correlation matrix of the underlying normal variables.
    quantiles : sequence of callable
        The quantile function of each marginal distribution. Each takes and returns arrays.

    Returns
    -------
    numpy.ndarray
        The draws, with a row for each.

    References
    ----------
    Owen (2013), *Monte Carlo Theory, Methods and Examples*.

    Examples
    --------
    With uniform marginals, the correlation is Spearman's, `(6/π) arcsin(ρ/2) = 0.483`.

    >>> x = copula(np.random.default_rng(1), 10_000, [[1, 0.5], [0.5, 1]], [lambda u: u, lambda u: u])
    >>> round(float(np.corrcoef(x.T)[0, 1]), 1)
    0.5
    """
    levels = special.ndtr(_scores(rng, n, correlation, len(quantiles))).clip(2.0**-1000, 1 - 2.0**-53)
    return np.column_stack([quantile(u) for quantile, u in zip(quantiles, levels.T, strict=True)])


def iman_conover(
    rng: Rng, n: int, correlation: ArrayLike, marginals: Sequence[Callable[..., Array]]
) -> Array:
    """Draw each marginal separately, and reorder the draws to have the ranks of correlated normal ones.

    Each column keeps its draws exactly. The joint distribution tends to that of `copula` as `n` grows.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of randomness.
    n : int
        The number of draws.
    correlation : array_like
        The positive definite correlation matrix of the normal variables.
    marginals : sequence of callable
        For each column, a function of `(rng, n)` that returns `n` draws.

    Returns
    -------
    numpy.ndarray
        The draws, with a row for each.

    References
    ----------
    Iman and Conover (1982), "A distribution-free approach to inducing rank correlation among input
    variables".

    Examples
    --------
    >>> uniforms = [lambda rng, n: rng.random(n)] * 2
    >>> x = iman_conover(np.random.default_rng(1), 10_000, [[1, 0.5], [0.5, 1]], uniforms)
    >>> round(float(np.corrcoef(x.T)[0, 1]), 1)  # (6/π) arcsin(ρ/2) = 0.483
    0.5
    """
    scores = _scores(rng, n, correlation, len(marginals))
    rows = np.empty(scores.shape)
    for column, marginal in enumerate(marginals):
        rows[np.argsort(scores[:, column]), column] = np.sort(marginal(rng, n))
    return rows


def _scores(rng: Rng, n: int, correlation: ArrayLike, columns: int) -> Array:
    factor = upper_factor(correlation)
    require(len(factor) == columns, "there must be one marginal for each row of the correlation")
    require(np.allclose((factor**2).sum(axis=0), 1), "a correlation must have ones on its diagonal")
    return factor_normal(rng, n, 0.0, factor)


def _pair(rho: float) -> tuple[list[list[float]], str]:
    matrix = [[1, rho], [rho, 1]]
    return matrix, f"multivariate_normal([0, 0], {matrix}, allow_singular=true)"


def _as_normal(rows: Array) -> Array:
    """Undo an exponential and a uniform marginal. This is normal only if they and the copula are right."""
    return np.column_stack([-special.ndtri_exp(-rows[:, 0]), special.ndtri(rows[:, 1].clip(2.0**-54))])


@sound("sampler", "box-muller")
def _box_muller() -> SamplerClaim:
    """√(-2 ln U) times the cosine and the sine of a uniform angle."""
    return SamplerClaim(box_muller, "norm")


@sound("sampler", "polar")
def _polar() -> SamplerClaim:
    """A point of the disc, stretched into two normal draws."""
    return SamplerClaim(polar, "norm", acceptance=Acceptance(polar_attempt, math.pi / 4))


@sound("sampler", "correlated-pair")
def _correlated_pair(rho: float = 0.6) -> SamplerClaim:
    """Z₁ and ρZ₁ + √(1 - ρ²)Z₂."""
    return SamplerClaim(partial(correlated_pair, rho=rho), _pair(rho)[1])


@sound("sampler", "cholesky-normal")
def _cholesky_normal(mean: Sequence[float] = (1, -2, 0), covariance: ArrayLike = COVARIANCE) -> SamplerClaim:
    """μ + Z·R, where RᵀR is the covariance."""
    target = f"multivariate_normal({mean}, {covariance!r})"
    return SamplerClaim(partial(cholesky_normal, mean=mean, covariance=covariance), target)


@sound("sampler", "copula")
def _copula(rho: float = 0.6) -> SamplerClaim:
    """Correlated normals mapped to an exponential and a uniform marginal."""
    correlation, target = _pair(rho)
    quantiles = [lambda u: -np.log1p(-u), lambda u: u]
    return SamplerClaim(
        lambda rng, n: _as_normal(copula(rng, n, correlation, quantiles)), target, what=_SCORES
    )


@sound("sampler", "iman-conover")
def _iman_conover(rho: float = 0.6) -> Claims:
    """Exponential and uniform draws that copy the ranks of correlated normals."""
    correlation, target = _pair(rho)

    def rows(rng: Rng, n: int) -> Array:
        return iman_conover(rng, n, correlation, [exponential, Rng.random])

    def thinned(rng: Rng, n: int) -> Array:
        # The rows of one call share their ranks. A small part of a large call is as good as independent.
        return _as_normal(rows(rng, 64 * n + 1024)[:n])

    yield SamplerClaim(lambda rng, n: rows(rng, n)[:, 0], "expon", n=300_000, label="first marginal")
    yield SamplerClaim(lambda rng, n: rows(rng, n)[:, 1], "uniform", n=300_000, label="second marginal")
    yield SamplerClaim(thinned, target, n=20_000, label="copula", what=_SCORES)
