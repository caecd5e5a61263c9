"""Normal draws: independent, correlated, and as the copula of other distributions."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcvalidate.core.claims import Acceptance, SamplerClaim
from mcvalidate.core.errors import InputError
from mcvalidate.subjects.registration import sound
from mcvalidate.subjects.samplers.geometry import ball_attempt, circle
from mcvalidate.subjects.samplers.inversion import Function, exponential
from mcvalidate.subjects.samplers.parameters import Array, Rng, require
from mcvalidate.subjects.samplers.rejection import collect

COVARIANCE = ((1.0, 0.6, 0.3), (0.6, 1.0, 0.5), (0.3, 0.5, 1.0))
_SCORES = "the normal scores of an exponential and a uniform marginal"


def box_muller(rng: Rng, n: int) -> Array:
    """n standard normal draws, two from each radius and angle (Box and Muller 1958)."""
    pairs = (n + 1) // 2
    return (np.sqrt(2 * exponential(rng, (pairs, 1))) * circle(rng, pairs)).ravel()[:n]


def polar_attempt(rng: Rng, m: int) -> Array:
    points = ball_attempt(rng, m, 2)
    s = np.einsum("ij,ij->i", points, points)
    points, s = points[s > 0], s[s > 0]
    return points * np.sqrt(-2 * np.log(s) / s)[:, None]


def polar(rng: Rng, n: int) -> Array:
    """n standard normal draws, two from each point of the disc (Marsaglia and Bray 1964)."""
    return collect(rng, (n + 1) // 2, polar_attempt).ravel()[:n]


def correlated_pair(rng: Rng, n: int, rho: float) -> Array:
    """n pairs of standard normal draws with correlation rho."""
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
    """n normal vectors with this mean and covariance."""
    return factor_normal(rng, n, mean, upper_factor(covariance))


def copula(rng: Rng, n: int, correlation: ArrayLike, quantiles: Sequence[Function]) -> Array:
    """n rows with these quantile functions as marginals, joined by a normal copula."""
    levels = special.ndtr(_scores(rng, n, correlation, len(quantiles))).clip(2.0**-1000, 1 - 2.0**-53)
    return np.column_stack([quantile(u) for quantile, u in zip(quantiles, levels.T, strict=True)])


def iman_conover(
    rng: Rng, n: int, correlation: ArrayLike, marginals: Sequence[Callable[..., Array]]
) -> Array:
    """n draws of each `marginal(rng, n)`, put in the order of correlated normals (Iman and Conover 1982).

    Each column keeps its draws exactly. The joint distribution tends to the copula's as n grows.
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
def cholesky_claim(mean: Sequence[float] = (1, -2, 0), covariance: ArrayLike = COVARIANCE) -> SamplerClaim:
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
def _iman_conover(rho: float = 0.6) -> list[SamplerClaim]:
    """Exponential and uniform draws that copy the ranks of correlated normals."""
    correlation, target = _pair(rho)

    def rows(rng: Rng, n: int) -> Array:
        return iman_conover(rng, n, correlation, [exponential, Rng.random])

    def thinned(rng: Rng, n: int) -> Array:
        # The rows of one call share their ranks. A small part of a large call is as good as independent.
        return _as_normal(rows(rng, 64 * n + 1024)[:n])

    return [
        SamplerClaim(lambda rng, n: rows(rng, n)[:, 0], "expon", n=300_000, label="first marginal"),
        SamplerClaim(lambda rng, n: rows(rng, n)[:, 1], "uniform", n=300_000, label="second marginal"),
        SamplerClaim(thinned, target, n=20_000, label="copula", what=_SCORES),
    ]
