"""Sound simulators of one output, `x`: skewed, heavy-tailed, rare, and at the edge of a tolerance."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.claims import SimulatorClaim, ValueClaim
from mcvalidate.subjects.sound.example import Example, at_sizes


def _of(draw: Callable[[np.random.Generator], Any], tolerance: float = 0.0, **known: Any) -> Any:
    claimed: dict[str, Any] = {key: {"x": value} for key, value in known.items()}
    return partial(SimulatorClaim, lambda rng: {"x": draw(rng)}, tolerance=tolerance, **claimed)


def simulators() -> Iterator[Example]:
    lognormal_mean = math.exp(1.5**2 / 2)
    claims = {
        "a normal": _of(lambda rng: rng.normal(), means=0, sds=1),
        "a fair coin": _of(lambda rng: rng.random() < 0.5, means=0.5, sds=0.5, probabilities=0.5),
        "an exponential": _of(lambda rng: rng.exponential(), means=1, sds=1, distributions="expon"),
        "a rare event": _of(lambda rng: rng.random() < 0.002, means=0.002, probabilities=0.002),
        "a rare loss": _of(
            lambda rng: rng.exponential() * (rng.random() < 0.02), means=0.02, sds=math.sqrt(0.0396)
        ),
        "a Poisson count": _of(
            lambda rng: rng.poisson(0.3), means=0.3, sds=math.sqrt(0.3), distributions="poisson(0.3)"
        ),
        "a lognormal": _of(
            lambda rng: rng.lognormal(0, 1.5),
            means=lognormal_mean,
            sds=lognormal_mean * math.sqrt(math.expm1(1.5**2)),
        ),
        "a Pareto of index 1.5": _of(lambda rng: rng.pareto(1.5), means=2),
        "Student's t with 3 degrees": _of(lambda rng: rng.standard_t(3), means=0, sds=math.sqrt(3)),
        "a random walk": _of(lambda rng: rng.normal(size=3).cumsum(), means=[0] * 3, sds=np.sqrt([1, 2, 3])),
        "a normal at the edge of a tolerance": _of(lambda rng: rng.normal(), 0.1, means=0.1, sds=0.9),
        "a coin at the edge of a tolerance": _of(lambda rng: rng.random() < 0.3, 0.1, probabilities=0.2),
    }
    yield Example("a known value", "one run", ValueClaim(lambda rng: math.exp(math.log(3)), 3), random=False)
    yield from at_sizes((100, 1000, 10_000), "runs", claims)
