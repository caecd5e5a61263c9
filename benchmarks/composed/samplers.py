"""Sound samplers: a distribution of numbers or vectors × a precision × called or saved × a size."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import scipy.stats as st

import mcvalidate as mcv
from benchmarks.composed.case import Case
from benchmarks.composed.streams import Array, pick

Draw = Callable[[np.random.Generator, int], Array]


@dataclass(frozen=True)
class Sampler:
    name: str
    target: Any
    marginals: Any  # SciPy's distribution of the coordinates, with a set of parameters for each
    draw: Draw  # a row for each draw
    width: int = 1
    independent: bool = True  # its coordinates are
    normalised: Callable[[Array], Array] | None = None  # its last step, if that puts a row on a surface
    n: int = 0
    saved: bool = False

    def given(self, draw: Draw, *seed: int) -> Any:
        """As the product gets it: a function, or its draws."""

        def flat(rng: np.random.Generator, n: int) -> Array:
            return draw(rng, n)[:, 0] if self.width == 1 else draw(rng, n)

        return flat(np.random.default_rng(seed), self.n) if self.saved else flat


# Each from one parameter, which lies between 1 and 2 and may differ by coordinate.
FAMILIES: dict[str, Callable[[Any], Any]] = {
    "normal": lambda k: st.norm(0, k),
    "offset normal": lambda k: st.norm(10 * k, 1),
    "exponential": lambda k: st.expon(0, k),
    "uniform": lambda k: st.uniform(0, k),
    "Laplace": lambda k: st.laplace(k),
    "lognormal": lambda k: st.lognorm(k / 2),
    "Cauchy": lambda k: st.cauchy(k),
    "Poisson": lambda k: st.poisson(3 * k),
    "coin": lambda k: st.bernoulli(k / 4),
    "geometric": lambda k: st.geom(k / 10),
    # Those from here on are too slow for wide vectors, or take no such parameter.
    "gamma": lambda k: st.gamma(k / 2),
    "beta": lambda k: st.beta(k, 5),
    "t": lambda k: st.t(3 * k),
    "Pareto": lambda k: st.pareto(k + 1),
    "rare coin": lambda k: st.bernoulli(k / 200),
    "binomial": lambda k: st.binom(40, k / 3),
    "large Poisson": lambda k: st.poisson(1000 * k),
    "die": lambda k: st.randint(1, 7 + np.zeros_like(k, int)),
    "ticket": lambda k: st.randint(0, 10**6 + np.zeros_like(k, int)),
}
WIDE = 128  # beyond which the product does not count every coordinate into a grid


def independent(rng: np.random.Generator, width: int) -> Sampler:
    name = pick(rng, list(FAMILIES)[: 10 if width > WIDE else None])
    parameter = pick(rng, [1.0, 1.5, 2.0]) if width == 1 else rng.choice([1.0, 1.5, 2.0], width)
    dist = FAMILIES[name](parameter)
    return Sampler(f"{name}^{width}", dist, dist, lambda rng, n: dist.rvs((n, width), rng), width)


def correlated(rng: np.random.Generator, width: int) -> Sampler:
    rho, df = pick(rng, [-0.5, 0.3, 0.9]), pick(rng, [np.inf, np.inf, 9])
    mean, shape = np.linspace(-1, 1, width), rho ** np.abs(np.subtract.outer(*[np.arange(width)] * 2))
    root = np.linalg.cholesky(shape)

    def draw(rng: np.random.Generator, n: int) -> Array:
        z = rng.standard_normal((n, width)) @ root.T
        return mean + (z if df == np.inf else z / np.sqrt(rng.chisquare(df, (n, 1)) / df))

    if df == np.inf:
        return Sampler(
            f"normal({width}, {rho})", st.multivariate_normal(mean, shape), st.norm(mean), draw, width, False
        )
    return Sampler(
        f"t({width}, {rho})", st.multivariate_t(mean, shape, df), st.t(df, mean), draw, width, False
    )


def simplex(rng: np.random.Generator, width: int) -> Sampler:
    alpha = rng.choice([1.0, 2.0, 5.0], width)
    return Sampler(
        f"Dirichlet({width})",
        st.dirichlet(alpha),
        st.beta(alpha, alpha.sum() - alpha),
        lambda rng, n: rng.dirichlet(alpha, n),
        width,
        False,
        lambda x: x / x.sum(axis=1, keepdims=True),
    )


def sphere(rng: np.random.Generator, width: int) -> Sampler:
    def unit(x: Array) -> Array:
        return x / np.linalg.norm(x, axis=1, keepdims=True)

    name, half = f"sphere({width})", np.full(width, (width - 1) / 2)
    draw: Draw = lambda rng, n: unit(rng.standard_normal((n, width)))  # noqa: E731
    return Sampler(name, name, st.beta(half, half, -1, 2), draw, width, False, unit)


def counts(rng: np.random.Generator, width: int) -> Sampler:
    trials, p = width * pick(rng, [1, 10]), rng.dirichlet(np.full(width, 8.0))
    draw: Draw = lambda rng, n: rng.multinomial(trials, p, n)  # noqa: E731
    return Sampler(
        f"multinomial({trials}, {width})", st.multinomial(trials, p), st.binom(trials, p), draw, width, False
    )


def sampler(rng: np.random.Generator) -> Sampler:
    width = pick(rng, [1] * 14 + [2, 3, 3, 6, 6, 20, 200, 200, 500])
    kinds = [independent] * 4 + [correlated, correlated, simplex, sphere, counts]
    made = (pick(rng, kinds) if 1 < width <= 200 else independent)(rng, width)
    exact, name = made.draw, made.name
    if exact(rng, 1).dtype.kind == "f" and rng.random() < 0.2:
        made, name = replace(made, draw=lambda rng, n: exact(rng, n).astype(np.float32)), f"{name} as float32"
    n = pick(rng, [300, 2000, 10_000, 50_000] if width == 1 else [500, 2000, 8000][: 3 - (width > 6)])
    saved = rng.random() < 0.4
    return replace(made, name=f"{name}, {n:,} {'saved' if saved else 'drawn'}", n=n, saved=saved)


def compose(seed: int) -> Case:
    made = sampler(np.random.default_rng([seed, 0x73616D]))
    check = partial(mcv.check_sampler, target=made.target, n=made.n, seed=seed)
    return Case(made.name, lambda: check(made.given(made.draw, seed, 1)), default_size=False, parts=made)
