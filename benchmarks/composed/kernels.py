"""Sound kernels: a target × an algorithm × a combination × a type of state × a calling form × a size.

A twin's step ends by replacing each state, with probability 24/√n for n chains, by the one of four exact
draws that is lowest in one coordinate. That moves the coordinate's CDF by about 10/√n at its median.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import mcvalidate as mcv
from benchmarks.composed.case import Case

Step = Callable[[np.random.Generator, np.ndarray], np.ndarray]


@dataclass
class Space:
    """States are rows. `forms` are the ways to state the target, each as keywords of `check_kernel`."""

    name: str
    width: int
    draw: Callable[[np.random.Generator, int], np.ndarray]
    log_p: Callable[[np.ndarray], np.ndarray]
    moves: dict[str, Step] = field(default_factory=dict)  # all reversible
    forms: dict[str, dict[str, Any]] = field(default_factory=dict)
    real: bool = True


def pick(rng, options):
    return list(options)[rng.integers(len(options))]


def hastings(log_p, propose, barker=False) -> Step:
    """`propose` gives the proposals, and the log ratio of their densities."""

    def step(rng, x):
        y, ratio = propose(rng, x)
        noise = rng.logistic(size=len(x)) if barker else np.log(rng.random(len(x)))
        return np.where((noise < log_p(y) - log_p(x) + ratio)[:, None], y, x)

    return step


def real_moves(space: Space, size: float) -> dict[str, Step]:
    log_p, width = space.log_p, space.width
    h = size / width**0.5

    def walk(rng, x):
        return x + h * rng.standard_normal(x.shape), 0

    def one_coordinate(rng, x, shared=False):
        y = x.copy()
        y[np.arange(len(x)), rng.integers(width, size=None if shared else len(x))] += rng.laplace(size=len(x))
        return y, 0

    def independent(rng, x):
        y = space.draw(rng, len(x)) if width > 3 else 2 * rng.standard_cauchy(x.shape)
        return y, log_p(x) - log_p(y) if width > 3 else np.log((4 + y * y) / (4 + x * x)).sum(axis=1)

    def leapfrog(rng, x, leaps):
        p = rng.standard_normal(x.shape)
        y, q, e = x, p, min(h, 1.0)
        for _ in range(leaps):  # any force gives a valid proposal
            q = q - e / 2 * np.tanh(y)
            y = y + e * q
            q = q - e / 2 * np.tanh(y)
        return y, (p * p - q * q).sum(axis=1) / 2

    def slice_along_a_line(rng, x):
        way, level = h * rng.standard_normal(x.shape), log_p(x) - rng.exponential(size=len(x))
        low, out, left = -2 * rng.random(len(x)), x.copy(), np.arange(len(x))
        high = low + 2
        for _ in range(3):  # a chain that has found nothing by then stays
            t = rng.uniform(low[left], high[left])
            y = x[left] + t[:, None] * way[left]
            inside = log_p(y) > level[left]
            out[left[inside]] = y[inside]
            low[left], high[left] = np.where(t < 0, t, low[left]), np.where(t < 0, high[left], t)
            left = left[~inside]
        return out

    return {
        "random walk": hastings(log_p, walk),
        "Barker": hastings(log_p, walk, barker=True),
        "random scan": hastings(log_p, one_coordinate),
        "shared scan": hastings(log_p, partial(one_coordinate, shared=True)),
        "independence": hastings(log_p, independent),
        "Langevin": hastings(log_p, partial(leapfrog, leaps=1)),
        "Hamiltonian": hastings(log_p, partial(leapfrog, leaps=3)),
        "slice": slice_along_a_line,
    }


MARGINALS = {
    "normal": (stats.norm(), lambda x: -x * x / 2),
    "Cauchy": (stats.cauchy(), lambda x: -np.log1p(x * x)),
    "t(4)": (stats.t(4), lambda x: -2.5 * np.log1p(x * x / 4)),
    "Laplace": (stats.laplace(), lambda x: -np.abs(x)),
    "exponential": (stats.expon(), lambda x: np.where(x >= 0, -x, -np.inf)),
    "gamma(0.5)": (stats.gamma(0.5), lambda x: np.where(x > 0, -np.log(x) / 2 - x, -np.inf)),
    "lognormal": (stats.lognorm(1), lambda x: np.where(x > 0, -np.log(x) * (1 + np.log(x) / 2), -np.inf)),
    "beta(2, 5)": (
        stats.beta(2, 5),
        lambda x: np.where(abs(x - 0.5) < 0.5, np.log(x * (1 - x) ** 4), -np.inf),
    ),
    "uniform": (stats.uniform(), lambda x: np.where(abs(x - 0.5) <= 0.5, 0.0, -np.inf)),
}


def product(rng) -> Space:
    name, width = pick(rng, MARGINALS), pick(rng, [1, 1, 1, 1, 2, 3, 6, 20])
    dist, log_p = MARGINALS[name]
    draw = lambda rng, n: dist.rvs((n, width), random_state=rng)  # noqa: E731
    space = Space(f"{name}^{width}", width, draw, lambda x: log_p(x).sum(axis=1))
    if width == 1:
        space.forms = {"SciPy": {"target": dist}, "CDF": {"target": dist.cdf}}
        space.forms["density"] = {"target": lambda x: np.exp(log_p(x))}
    return space


def correlated(rng) -> Space:
    width, rho = pick(rng, [2, 3, 8]), pick(rng, [-0.5, 0.6, 0.99])
    covariance = rho ** np.abs(np.subtract.outer(*[np.arange(width)] * 2))
    root, precision = np.linalg.cholesky(covariance), np.linalg.inv(covariance)
    draw = lambda rng, n: rng.standard_normal((n, width)) @ root.T  # noqa: E731
    space = Space(f"normal({width}, {rho})", width, draw, lambda x: -((x @ precision) * x).sum(axis=1) / 2)
    space.moves = {
        f"AR({a})": lambda rng, x, a=a: a * x + (1 - a * a) ** 0.5 * draw(rng, len(x)) for a in (-0.8, 0.9)
    }
    space.forms = {"SciPy": {"target": stats.multivariate_normal(cov=covariance)}}
    return space


def two_modes(rng) -> Space:
    gap = pick(rng, [2, 8])

    def draw(rng, n):
        return rng.standard_normal((n, 1)) + gap * (rng.random((n, 1)) < 0.3)

    def log_p(x):
        return np.logaddexp(-x * x / 2, np.log(3 / 7) - (x - gap) ** 2 / 2)[:, 0]

    forms = {"density": {"target": lambda x: np.exp(log_p(np.reshape(x, (-1, 1))))}}
    return Space(f"modes {gap} apart", 1, draw, log_p, forms=forms)


def round_body(rng) -> Space:
    width, solid = pick(rng, [2, 3, 7]), rng.random() < 0.5
    name = f"{'ball' if solid else 'sphere'}({width})"

    def unit(x):
        return x / np.linalg.norm(x, axis=1, keepdims=True)

    def draw(rng, n):
        return unit(rng.standard_normal((n, width))) * (rng.random((n, 1)) ** (1 / width) if solid else 1)

    def reflect(rng, x):
        mirror = unit(rng.standard_normal(x.shape))
        return x - 2 * (x * mirror).sum(axis=1, keepdims=True) * mirror

    space = Space(name, width, draw, lambda x: np.where((x * x).sum(axis=1) <= 1, 0, -np.inf), real=solid)
    space.moves = {"reflection": reflect}
    if not solid:
        space.moves["projected walk"] = lambda rng, x: unit(x + 0.5 * rng.standard_normal(x.shape))
    space.forms = {"name": {"target": name}}
    return space


def finite(rng) -> Space:
    size = pick(rng, [2, 3, 10, 100])
    masses = rng.dirichlet(np.full(size, 8.0 if size < 10 else pick(rng, [0.3, 3])))
    masses = (masses + 1e-9) / (masses + 1e-9).sum()
    draw = lambda rng, n: rng.choice(size, (n, 1), p=masses)  # noqa: E731
    space = Space(f"pmf({size})", 1, draw, lambda x: np.log(masses)[x[:, 0]], real=False)
    space.moves = {
        "ring": hastings(space.log_p, lambda rng, x: ((x + rng.choice([-1, 1], x.shape)) % size, 0)),
        "uniform": hastings(space.log_p, lambda rng, x: (rng.integers(size, size=x.shape), 0), barker=True),
    }
    space.forms = {"pmf": {"target": masses.tolist()}}
    return space


def spins(rng) -> Space:
    """An Ising chain with free ends."""
    width, beta = pick(rng, [2, 5, 16]), pick(rng, [0.2, 1.5])

    def draw(rng, n):
        keeps = np.r_[0.5, np.full(width - 1, 1 / (1 + np.exp(-2 * beta)))]
        return np.where(rng.random((n, width)) < keeps, 1, -1).cumprod(axis=1)

    def flip(rng, x):
        return np.where(np.arange(width) == rng.integers(width, size=(len(x), 1)), -x, x), 0

    space = Space(f"Ising({width}, {beta})", width, draw, lambda x: beta * (x[:, 1:] * x[:, :-1]).sum(axis=1))
    space.moves = {"flip": hastings(space.log_p, flip), "Glauber": hastings(space.log_p, flip, barker=True)}
    space.real = False
    return space


def orders(rng) -> Space:
    width = pick(rng, [3, 5, 12])

    def swap(rng, x):
        y, rows, (i, j) = x.copy(), np.arange(len(x)), rng.integers(width, size=(2, len(x)))
        y[rows, i], y[rows, j] = x[rows, j], x[rows, i]
        return y

    draw = lambda rng, n: rng.random((n, width)).argsort(axis=1)  # noqa: E731
    name = f"permutations({width})"
    return Space(
        name, width, draw, lambda x: np.zeros(len(x)), {"swap": swap}, {"name": {"target": name}}, False
    )


def combine(rng, space: Space) -> tuple[str, Step, bool]:
    """Its name, the step, and whether it is reversible."""
    moves = space.moves | (real_moves(space, pick(rng, [0.1, 1.0, 2.4])) if space.real else {})
    moves["exact"] = lambda rng, x: space.draw(rng, len(x))
    one, two = pick(rng, moves), pick(rng, moves)
    first, second = moves[one], moves[two]

    def mixed(other, share):
        def step(rng, x):
            chosen = rng.random(len(x)) < share
            y = other(rng, x).copy()
            y[chosen] = first(rng, x[chosen]) if chosen.any() else x[chosen]
            return y

        return step

    return pick(
        rng,
        [
            *[(one, first, True)] * 4,
            (f"{one} then {two}", lambda rng, x: second(rng, first(rng, x)), False),
            (f"{one} or {two}", mixed(second, 0.3), True),
            (f"{one} once in 100", mixed(lambda rng, x: x, 0.01), True),
            (f"{one}, chains shuffled", lambda rng, x: first(rng, rng.permutation(x)), False),
        ],
    )


def state_type(rng, space: Space) -> tuple[str, Callable, Callable]:
    """Its name, and the maps from rows to states and back."""
    width, whole = space.width, space.draw(rng, 1).dtype.kind == "i"
    flat = (lambda x: x[:, 0]) if width == 1 else (lambda x: x)
    back = (lambda x: np.rint(x).astype(int)) if whole else (lambda x: x.astype(float))

    def rows(x):
        return back(np.reshape(x, (len(x), width)))

    def named(x):
        return {"a": x[:, 0]} | ({"b": x[:, 1:]} if width > 1 else {})

    shift, scale = pick(rng, [(0, 0.1), (1e6, 1), (-0.3, 0.1), (0, 1e-20), (5e9, 1e9)])
    plain = ("plain", flat, rows)
    return pick(
        rng,
        [
            *[plain] * 3,
            ("narrow", lambda x: flat(x).astype(np.int8 if whole else np.float32), rows),
            (f"{shift} + {scale} x", lambda x: shift + scale * flat(x), lambda x: rows((x - shift) / scale)),
            ("mapping", named, lambda x: back(np.column_stack([x[name] for name in sorted(x)]))),
            ("matrix", lambda x: x[:, None, :], rows),
        ],
    )


def one_state(step, encode, decode) -> Callable:
    def each(function, states):
        return {k: function(v) for k, v in states.items()} if isinstance(states, dict) else function(states)

    return lambda rng, x: each(lambda v: v[0], encode(step(rng, decode(each(lambda v: np.array([v]), x)))))


def compose(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    space = pick(rng, [product, product, product, correlated, two_modes, round_body, finite, spins, orders])(
        rng
    )
    algorithm, sound, reversible = combine(rng, space)
    kind, encode, decode = state_type(rng, space)
    forms = {"start": {"start": lambda rng, n: encode(space.draw(rng, n))}}
    forms |= space.forms if kind in ("plain", "narrow") else {}
    form = pick(rng, [*forms, *list(forms)[1:]])
    default, alone = rng.random() < 0.08, rng.random() < 0.04
    if alone:
        default, sizes = False, {"n": 1024, "steps": 1, "vectorized": False}
    else:
        sizes = {} if default else {"n": pick(rng, [1024, 4000, 20_000]), "steps": pick(rng, [1, 3, 8])}
    chains = sizes.get("n", int(np.clip(800_000 // space.width, 4000, 200_000)))
    claims = forms[form] | sizes | {"reversible": reversible and rng.random() < 0.7, "seed": seed}
    coordinate = rng.integers(space.width)

    def faulty(rng, x):
        y, hit = sound(rng, x).copy(), np.flatnonzero(rng.random(len(x)) < 24 / chains**0.5)
        draws = space.draw(rng, 4 * len(hit)).reshape(4, len(hit), space.width)
        y[hit] = draws[draws[:, :, coordinate].argmin(axis=0), np.arange(len(hit))]
        return y

    def check(step):
        together = lambda rng, x: encode(step(rng, decode(x)))  # noqa: E731
        return partial(mcv.check_kernel, one_state(step, encode, decode) if alone else together, **claims)

    name = f"{space.name}; {algorithm}; {kind}; {form}; {sizes}"
    return Case(name, check(sound), check(faulty), default, (space, sound, encode, decode, claims))
