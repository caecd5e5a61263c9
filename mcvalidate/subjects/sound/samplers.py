"""Sound samplers: light and heavy tails, nearly degenerate counts, float32, atoms and vectors."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import Claim
from mcvalidate.families.parametric import FamilyClaim
from mcvalidate.families.sampler import Acceptance, SamplerClaim
from mcvalidate.families.two_sample import TwoSampleClaim
from mcvalidate.subjects.sound import Example, at_sizes

SIZES = (300, 1000, 10**4, 10**5)
_OF_FIELDS = {"wait": "expon", "door": {"a": 1, "b": 2}}
_OFF = 0.01  # the CDF of `_shifted` is off by exactly this
_WEIGHTS = [0.3, 0.001, 0.099, 0.45, 0.15]


def _ball(rng: np.random.Generator, n: int) -> Array:
    z = rng.standard_normal((n, 5))
    return z[:, :3] / np.linalg.norm(z, axis=1, keepdims=True)


def _shifted(rng: np.random.Generator, n: int) -> Array:
    return rng.standard_normal(n) + 2 * special.ndtri((1 + _OFF) / 2)


def _accepted(rng: np.random.Generator, proposals: int) -> Array:
    x = rng.random(proposals)
    return x[rng.random(proposals) < x]


def _resampled(rng: np.random.Generator, n: int) -> Array:
    """Systematic resampling: the eight members of a draw come in order, and all from one uniform."""
    return np.searchsorted(np.cumsum(_WEIGHTS[:-1]), (np.arange(8) + rng.random((n, 1))) / 8, "right")


def _fields(rng: np.random.Generator) -> dict[str, Any]:
    return {"wait": rng.exponential(), "door": "abb"[int(3 * rng.random())]}


def _small_set(rng: np.random.Generator) -> set[int]:
    return set(rng.integers(8, size=4).tolist())


def _word(rng: np.random.Generator) -> str:
    return "".join("abc"[letter] for letter in rng.integers(3, size=rng.geometric(0.3)))


def _samplers() -> dict[str, tuple[Any, Any]]:
    """Each with its target."""
    of_scipy = {
        "norm": [()],
        "bernoulli": [(0.5,), (0.01,), (1e-5,)],
        "pareto": [(0.5,), (4.5,)],
        "randint": [(0, 6), (0, 1000), (0, 3 * 10**9)],
        "uniform": [()],
        "expon": [()],
        "gamma": [(0.01,)],
        "beta": [(0.001, 0.001)],
        "cauchy": [()],
        "t": [(2.5,)],
        "lognorm": [(3,)],
        "binom": [(50, 0.9995)],
        "poisson": [(0.002,), (157.17,)],
        "zipf": [(1.5,)],
        "geom": [(1e-6,)],
        "multivariate_normal": [([0, 1], [[1, 0.8], [0.8, 1]])],
        "dirichlet": [([0.1, 1, 5],)],
        "multinomial": [(8, [0.001, 0.3, 0.699])],
    }
    own = {
        f"{name}({', '.join(map(str, parameters))})": (getattr(stats, name)(*parameters),) * 2
        for name, choices in of_scipy.items()
        for parameters in choices  # type: ignore[attr-defined]
    }
    return own | {
        "exponentials in float32": (lambda rng, n: rng.standard_exponential(n, np.float32), stats.expon()),
        "normals clipped at 0": (
            lambda rng, n: rng.standard_normal(n).clip(0),
            lambda x: special.ndtr(x) * (x >= 0),
        ),
        "points in a ball": (_ball, "ball(3)"),
        "permutations of four": (lambda rng, n: rng.random((n, 4)).argsort(axis=1), "permutations(4)"),
        "permutations of nine": (lambda rng, n: rng.random((n, 9)).argsort(axis=1), "permutations(9)"),
        "a shoe of two small decks": (
            lambda rng, n: rng.random((n, 10)).argsort(axis=1) % 5,
            "permutations(10)",
        ),
        "four of twenty": (lambda rng, n: rng.random((n, 20)).argsort(axis=1)[:, :4], "subsets(20, 4)"),
        "three digits": (stats.randint(0, np.full(3, 10)),) * 2,
    }


def samplers() -> Iterator[Example]:
    claims: dict[str, Callable[..., Claim]] = {
        name: partial(SamplerClaim, *pair) for name, pair in _samplers().items()
    }
    claims["normals at the edge of a tolerance"] = partial(SamplerClaim, _shifted, "norm", tolerance=_OFF)
    claims["a rejection sampler"] = partial(
        SamplerClaim,
        lambda rng, n: _accepted(rng, 3 * n + 200)[:n],
        "beta(2, 1)",
        acceptance=Acceptance(_accepted, 0.5),
    )
    claims["a density in the plane"] = partial(
        SamplerClaim,
        lambda rng, n: np.sqrt(rng.random((n, 2))),
        pdf=lambda x, y: x * y,
        support=((0, 1), (0, 1)),
    )
    claims["a resampler"] = partial(SamplerClaim, _resampled, _WEIGHTS, marginals=True)
    yield from at_sizes(SIZES, "draws", claims)
    yield from at_sizes(SIZES[:3], "draws", {"named fields": partial(SamplerClaim, _fields, _OF_FIELDS)})
    yield from at_sizes([10**6], "draws", {name: claims[name] for name in list(claims)[:9:2]})


def pairs() -> Iterator[Example]:
    claims = {name: partial(TwoSampleClaim, draw, draw) for name, (draw, _) in _samplers().items()}
    claims["normals at the edge of a tolerance"] = partial(
        TwoSampleClaim, _shifted, stats.norm(), tolerance=_OFF
    )
    yield from at_sizes(SIZES, "draws", claims)
    structures = {"named fields": _fields, "small sets": _small_set, "words": _word}
    yield from at_sizes(
        SIZES[:3], "draws", {name: partial(TwoSampleClaim, own, own) for name, own in structures.items()}
    )


def families() -> Iterator[Example]:
    """Short searches, each of NumPy's sampler against SciPy's family."""
    searches: dict[str, tuple[Any, Any, dict[str, Any]]] = {
        "gamma": (lambda rng, n, a: rng.gamma(a, size=n), stats.gamma, {"a": (1e-3, 1e6)}),
        "beta": (lambda rng, n, a, b: rng.beta(a, b, n), stats.beta, {"a": (0.01, 1e3), "b": (0.01, 1e3)}),
        "t": (lambda rng, n, df: rng.standard_t(df, n), stats.t, {"df": (0.2, 1e6)}),
        "poisson": (lambda rng, n, mu: rng.poisson(mu, n), stats.poisson, {"mu": (1e-3, 1e9)}),
        "binomial": (
            lambda rng, size, n, p: rng.binomial(n, p, size),
            stats.binom,
            {"n": (1, 10**6), "p": (0, 1)},
        ),
        "integers": (
            lambda rng, n, low, high: rng.integers(low, high, n),
            stats.randint,
            {"low": 0, "high": (1, 2**62)},
        ),
    }
    claims = {name: partial(FamilyClaim, *search, points=4) for name, search in searches.items()}
    return at_sizes((200, 1000), "draws", claims)
