"""The functions that suite-1.toml names."""

import numpy as np


def exponential(rng, n):
    return -np.log1p(-rng.random(n))


def reference(rng, n):
    return rng.exponential(size=n)


def die(rng, n):
    return rng.integers(1, 7, n)


def quarter_circle(rng, n):
    return np.sqrt(1 - rng.random(n) ** 2).mean()


def trapezoid(f, a, b, n):
    x = np.linspace(a, b, n + 1)
    return np.trapezoid(f(x), x)


def flip(rng, states):
    return np.where(rng.random(len(states)) < np.where(states == 0, 0.1, 0.5), 1 - states, states)


def arrivals(rng):
    counts = np.cumsum(rng.poisson(1.0, 3))
    return {"counts": counts, "total": counts[-1], "none": counts[-1] == 0}
