"""The methods of `numpy.random.Generator` as subjects, each over a grid that includes extreme parameters."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.subjects.registration import Claims, sound
from mcvalidate.subjects.samplers import Array, Rng

_DRAWS = 500_000
_PLACES = [(0, 1), (-1e6, 1e-3), (1e-200, 1e200)]
_SCALES = [(1,), (1e-200,), (1e200,)]
_SHAPES = [(0.001,), (0.3,), (1,), (2.5,), (1e6,)]
_COVARIANCES: list[Any] = [[[1, 0.8], [0.8, 1]], [[1e-4, 0, 0], [0, 4, -3], [0, -3, 9]], [[1, 1], [1, 1]]]


def _hypergeometric_pmf(colours: Sequence[int], drawn: int) -> dict[tuple[int, ...], float]:
    counts = [row for row in product(*(range(size + 1) for size in colours)) if sum(row) == drawn]
    return {row: math.prod(map(math.comb, colours, row)) / math.comb(sum(colours), drawn) for row in counts}


# For each method: its target, as text with places for the arguments or as a function of them, and the grid.
_METHODS: dict[str, tuple[str | Callable[..., Any], Sequence[tuple[Any, ...]]]] = {
    "beta": ("beta({}, {})", [(0.001, 0.001), (0.5, 0.5), (0.01, 50), (2, 5), (1e5, 1e6)]),
    "binomial": (
        "binom({}, {})",
        [(1, 0.5), (20, 0.3), (100, 0.999), (1000, 0.4), (10**9, 1e-8), (10**12, 0.5)],
    ),
    "chisquare": ("chi2({})", _SHAPES),
    "dirichlet": ("dirichlet({})", [([0.001] * 3,), ([0.5, 0.5],), ([1, 2, 3, 4],), ([1e4, 0.2, 30],)]),
    "exponential": ("expon(scale={})", _SCALES),
    "f": ("f({}, {})", [(1, 1), (0.1, 0.2), (5, 20), (1e4, 1e4)]),
    "gamma": ("gamma({}, scale={})", [(0.01, 3), (2.5, 1e-100), (1e4, 1e100)]),
    "geometric": ("geom({})", [(1,), (0.9999,), (0.5,), (0.3,), (1e-4,), (1e-12,), (1e-17,)]),
    "gumbel": ("gumbel_r({}, {})", _PLACES),
    "hypergeometric": ("hypergeom({0} + {1}, {0}, {2})", [(7, 13, 5), (500, 300, 200), (3, 10**4, 5000)]),
    "integers": ("randint({}, {})", [(0, 2), (-3, 4), (0, 3 * 10**9), (0, 3 * 2**61), (-(2**63), 2**63 - 1)]),
    "laplace": ("laplace({}, {})", _PLACES),
    "logistic": ("logistic({}, {})", _PLACES),
    "lognormal": (
        lambda mean, sigma: f"lognorm({sigma}, scale={math.exp(mean)})",
        [(0, 1), (5, 1e-4), (0, 100)],
    ),
    "logseries": ("logser({})", [(1e-4,), (0.6,), (0.9999,)]),
    "multinomial": (
        "multinomial({}, {})",
        [(1, [0.5, 0.5]), (20, [0.1, 0.2, 0.7]), (10**4, [1e-5, 0.3, 0.69999])],
    ),
    "multivariate_hypergeometric": (_hypergeometric_pmf, [([3, 4, 5], 6), ([1, 30, 2, 9], 20)]),
    "multivariate_normal": (
        "multivariate_normal({}, {}, allow_singular=true)",
        [([100] * len(covariance), covariance) for covariance in _COVARIANCES],
    ),
    "negative_binomial": ("nbinom({}, {})", [(0.001, 0.5), (1, 0.9999), (5, 0.3), (1000, 1e-4)]),
    "noncentral_chisquare": ("ncx2({}, {})", [(0.1, 0.01), (1, 5), (3, 20), (50, 1e4)]),
    "noncentral_f": ("ncf({}, {}, {})", [(0.5, 1, 0.1), (3, 20, 3), (100, 100, 500)]),
    "normal": ("norm({}, {})", _PLACES),
    "pareto": ("lomax({})", [(0.005,), (0.5,), (3,), (1e6,)]),
    "poisson": ("poisson({})", [(1e-6,), (0.5,), (9.99,), (10,), (157.17,), (1e6,), (1e10,)]),
    "power": ("powerlaw({})", _SHAPES),
    "random": ("uniform", [()]),
    "rayleigh": ("rayleigh(scale={})", _SCALES),
    "standard_cauchy": ("cauchy", [()]),
    "standard_exponential": ("expon", [()]),
    "standard_gamma": ("gamma({})", _SHAPES),
    "standard_normal": ("norm", [()]),
    "standard_t": ("t({})", [(0.1,), (1,), (2.5,), (30,), (1e6,)]),
    "triangular": ("triang(({1} - {0}) / ({2} - {0}), {0}, {2} - {0})", [(0, 0, 1), (-3, 0, 8), (1, 2, 2)]),
    "uniform": ("uniform({0}, {1} - {0})", [(0, 1), (-1, 0), (1e9, 1e9 + 1), (-1e300, 1e300)]),
    "vonmises": ("vonmises({1}, loc={0})", [(0, 1e-6), (0, 1), (3, 4), (0, 40), (0, 1e4)]),
    "wald": ("invgauss({0} / {1}, scale={1})", [(1, 1), (0.01, 100), (1000, 1)]),
    "weibull": ("weibull_min({})", [(0.01,), (0.5,), (1.5,), (1e4,)]),
    "zipf": ("zipf({})", [(1.5,), (2,), (4,), (20,)]),
}
_SINGLE_PRECISION = {
    "random": (),
    "standard_exponential": (),
    "standard_gamma": (2.5,),
    "standard_normal": (),
}


def _call(rng: Rng, n: int, method: str, arguments: tuple[Any, ...], **options: Any) -> Array:
    return getattr(rng, method)(*arguments, size=n, **options)


def _claim(label: str, target: Any, method: str, *arguments: Any, **options: Any) -> SamplerClaim:
    given = [*map(repr, arguments), *(f"{key}={value!r}" for key, value in options.items())]
    return SamplerClaim(
        partial(_call, method=method, arguments=arguments, **options),
        target,
        n=_DRAWS // (4 if method.startswith(("multi", "dirichlet")) else 1),
        label=label,
        what=f"Generator.{method}({', '.join(given)})",
    )


def _grid(method: str) -> Claims:
    target, grid = _METHODS[method]
    variants: list[tuple[tuple[Any, ...], dict[str, Any]]] = [(arguments, {}) for arguments in grid]
    if method in _SINGLE_PRECISION:
        variants.append((_SINGLE_PRECISION[method], {"dtype": "float32"}))
    for arguments, options in variants:
        label = ", ".join([*map(str, arguments), *options.values()]) or "float64"
        distribution = (target.format if isinstance(target, str) else target)(*arguments)
        yield _claim(label, distribution, method, *arguments, **options)


def _shuffled(rng: Rng, items: int) -> Array:
    order = np.arange(items)
    rng.shuffle(order)
    return order


def _orders(draw: Callable[..., Array]) -> list[SamplerClaim]:
    return [
        SamplerClaim(partial(draw, items=size), f"permutations({size})", n=n, label=f"{size} items")
        for size, n in ((2, 50_000), (5, 100_000), (52, 20_000))
    ]


def _choices() -> list[SamplerClaim]:
    pmf = {"a": 0.5, "b": 0.4999, "c": 0.0, "d": 0.0001}
    return [
        _claim("7", "randint(0, 7)", "choice", 7),
        _claim("weighted", pmf, "choice", list(pmf), p=list(pmf.values())),
        SamplerClaim(
            lambda rng: rng.choice(4, 4, replace=False),
            "permutations(4)",
            n=30_000,
            label="no replacement",
            what="Generator.choice(4, 4, replace=False)",
        ),
    ]


_OTHERS: dict[str, Callable[[], Any]] = {
    "bytes": lambda: SamplerClaim(
        lambda rng, n: np.frombuffer(rng.bytes(n), np.uint8), "randint(0, 256)", what="Generator.bytes(n)"
    ),
    "choice": _choices,
    "permutation": lambda: _orders(lambda rng, items: rng.permutation(items)),
    "permuted": lambda: _orders(
        lambda rng, n, items: rng.permuted(np.tile(np.arange(items), (n, 1)), axis=1)
    ),
    "shuffle": lambda: _orders(_shuffled),
}

for _method, _factory in ({method: partial(_grid, method) for method in _METHODS} | _OTHERS).items():
    _factory.__doc__, _factory.__module__ = f"NumPy's Generator.{_method}.", __name__
    sound("sampler", f"numpy/{_method}")(_factory)
