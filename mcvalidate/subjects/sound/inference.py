"""Sound Markov kernels, chains from independent to barely mixing, and exact posteriors."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import signal, special, stats

from mcvalidate.core.arguments import Array
from mcvalidate.families.chains import ChainsClaim
from mcvalidate.families.kernel import KernelClaim
from mcvalidate.families.posterior import PosteriorClaim
from mcvalidate.subjects.processes.kernels import gibbs, metropolis, normal_conditionals, random_walk
from mcvalidate.subjects.processes.markov import markov_step
from mcvalidate.subjects.sound import Example, at_sizes

_ROUND = [[0.1, 0.899, 0.001], [0.0, 0.2, 0.8], [0.7, 0.0, 0.3]]  # with one rare move
_BIRTH_AND_DEATH = [[0.5, 0.5, 0.0], [0.25, 0.5, 0.25], [0.0, 0.5, 0.5]]
_kernel = partial(KernelClaim, steps=4, reversible=True)


def _metropolis(target: Any, log_density: Any, propose: Any = None) -> Callable[..., KernelClaim]:
    step = partial(metropolis, log_density=log_density, propose=propose or random_walk(2.4))
    return partial(_kernel, step, target)


def _neighbour(rng: np.random.Generator, k: Array) -> Array:
    return k + 2 * rng.integers(2, size=len(k)) - 1


def _by_matrix(matrix: list[list[float]], **claimed: Any) -> Callable[..., KernelClaim]:
    return partial(_kernel, partial(markov_step, matrix=matrix), matrix=matrix, **claimed)


def kernels() -> Iterator[Example]:
    pair = [0, 0], [[1, 0.6], [0.6, 1]]
    sweep = partial(gibbs, conditionals=normal_conditionals(*pair))
    claims: dict[str, Callable[..., KernelClaim]] = {
        "Metropolis on a normal": _metropolis(stats.norm(), lambda x: -x * x / 2),
        "a chain of three states": _by_matrix(_BIRTH_AND_DEATH),
        "Gibbs on a normal pair": partial(_kernel, sweep, stats.multivariate_normal(*pair), reversible=False),
        "Metropolis on a Cauchy": _metropolis(stats.cauchy(), lambda x: -np.log1p(x * x)),
        "Metropolis on a Poisson": _metropolis(
            stats.poisson(3), lambda k: k * np.log(3) - special.gammaln(k + 1), _neighbour
        ),
        "a cycle with a rare move": _by_matrix(_ROUND, reversible=False),
        "an autoregression in ten dimensions": partial(
            _kernel,
            lambda rng, x: 0.8 * x + 0.6 * rng.standard_normal(x.shape),
            start=lambda rng, n: rng.standard_normal((n, 10)),
        ),
    }
    return at_sizes((500, 2000, 20_000), "chains", claims)


def autoregression(rng: np.random.Generator, shape: tuple[int, ...], rho: float) -> Array:
    """Stationary standard normal chains along the last axis, with autocorrelation time (1 + ρ) / (1 - ρ)."""
    noise = rng.standard_normal(shape)
    noise[..., 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise)


def _chains(rho: float, target: Any, count: int = 4, against: str = "target") -> Callable[..., ChainsClaim]:
    def claim(n: int) -> ChainsClaim:
        def draws(rng: np.random.Generator) -> Array:
            return target.ppf(special.ndtr(autoregression(rng, (count, n // count), rho)))

        known = {"target": target, "reference": lambda rng: target.rvs(n, random_state=rng)}
        return ChainsClaim(draws, **{against: known[against]})

    return claim


def chains() -> Iterator[Example]:
    claims = {
        "independent draws": _chains(0, stats.norm()),
        "one slow chain": _chains(0.95, stats.expon(), count=1),
        "antithetic chains": _chains(-0.8, stats.norm()),
        "Cauchy chains": _chains(0.7, stats.cauchy()),
        "chains of counts": _chains(0.5, stats.geom(0.4)),
        "32 chains and exact draws": _chains(0.5, stats.lognorm(1), count=32, against="reference"),
        "chains that barely mix": _chains(0.998, stats.norm()),
    }
    return at_sizes((8000, 100_000), "draws", claims)


def _normal(rho: float, size: int) -> Callable[..., PosteriorClaim]:
    def fit(rng: np.random.Generator, data: Array, k: int) -> Array:
        return data / 2 + autoregression(rng, (size, k), rho).T / 2**0.5

    return partial(
        PosteriorClaim,
        fit,
        lambda rng: rng.standard_normal(size),
        lambda rng, theta: rng.normal(theta),
        lambda theta, data: -((data - theta) @ (data - theta)) / 2,
    )


def posteriors() -> Iterator[Example]:
    claims: dict[str, Callable[..., PosteriorClaim]] = {
        "a normal mean": _normal(0, 1),
        "a chain of two normal means": _normal(0.9, 2),
        "a noisy coin": partial(
            PosteriorClaim,
            lambda rng, seen, k: rng.random(k) < (0.8 if seen else 0.2),
            lambda rng: rng.random() < 0.5,
            lambda rng, heads: heads ^ (rng.random() < 0.2),
            lambda heads, seen: float(heads == seen),
        ),
        "a Poisson rate": partial(
            PosteriorClaim,
            lambda rng, count, k: {"rate": rng.gamma(0.5 + count, 0.5, k)},
            lambda rng: {"rate": rng.gamma(0.5)},
            lambda rng, theta: rng.poisson(theta["rate"]),
        ),
    }
    return at_sizes((100, 2000), "simulations", claims)
