"""Sound Markov kernels: continuous and discrete, on heavy tails and on vectors, reversible or not."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import special, stats

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import KernelClaim
from mcvalidate.subjects.sound.example import Example, at_sizes

Step = Callable[[np.random.Generator, Array], Array]
_BIRTH_AND_DEATH = [[0.5, 0.5, 0.0], [0.25, 0.5, 0.25], [0.0, 0.5, 0.5]]
_ROUND = [[0.1, 0.899, 0.001], [0.0, 0.2, 0.8], [0.7, 0.0, 0.3]]  # with one rare move
_RHO = 0.6


def _metropolis(log_density: Callable[[Array], Array], propose: Step) -> Step:
    def step(rng: np.random.Generator, x: Array) -> Array:
        y = propose(rng, x)
        return np.where(np.log(rng.random(len(x))) < log_density(y) - log_density(x), y, x)

    return step


def _random_walk(rng: np.random.Generator, x: Array) -> Array:
    return x + 2.4 * rng.standard_normal(len(x))


def _neighbour(rng: np.random.Generator, k: Array) -> Array:
    return k + 2 * rng.integers(2, size=len(k)) - 1


def _gibbs(rng: np.random.Generator, x: Array) -> Array:
    noise = rng.normal(0, (1 - _RHO**2) ** 0.5, (2, len(x)))
    first = _RHO * x[:, 1] + noise[0]
    return np.column_stack([first, _RHO * first + noise[1]])


def _by_matrix(matrix: list[list[float]]) -> Step:
    edges = np.cumsum(matrix, axis=1)[:, :-1]
    return lambda rng, k: (rng.random((len(k), 1)) >= edges[k]).sum(axis=1)


def kernels() -> Iterator[Example]:
    claim = partial(KernelClaim, steps=4)
    reversible = partial(claim, reversible=True)
    claims = {
        "Metropolis on a normal": partial(
            reversible, _metropolis(lambda x: -x * x / 2, _random_walk), stats.norm()
        ),
        "a chain of three states": partial(reversible, _by_matrix(_BIRTH_AND_DEATH), matrix=_BIRTH_AND_DEATH),
        "Gibbs on a normal pair": partial(
            claim, _gibbs, stats.multivariate_normal([0, 0], [[1, _RHO], [_RHO, 1]])
        ),
        "Metropolis on a Cauchy": partial(
            reversible, _metropolis(lambda x: -np.log1p(x * x), _random_walk), stats.cauchy()
        ),
        "Metropolis on a Poisson": partial(
            reversible,
            _metropolis(lambda k: k * np.log(3) - special.gammaln(k + 1), _neighbour),
            stats.poisson(3),
        ),
        "a cycle with a rare move": partial(claim, _by_matrix(_ROUND), matrix=_ROUND),
        "an autoregression in ten dimensions": partial(
            reversible,
            lambda rng, x: 0.8 * x + 0.6 * rng.standard_normal(x.shape),
            start=lambda rng, n: rng.standard_normal((n, 10)),
        ),
    }
    return at_sizes((500, 2000, 20_000), "chains", claims)
