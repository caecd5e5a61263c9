"""A sampler together with what it claims, as the registry holds it."""

from collections.abc import Callable, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Acceptance:
    """`attempt(rng, m)` makes m proposals and returns those it keeps, each with chance `rate`."""

    attempt: Callable[[np.random.Generator, int], Sized]
    rate: float


@dataclass(frozen=True)
class SamplerCase:
    """The arguments of `check_sampler`. A registered sampler's factory returns one case or several."""

    sampler: Any
    target: Any = None
    pdf: Callable[..., Any] | None = None
    support: Any = None
    n: int | None = None
    tolerance: float = 0.0
    acceptance: Acceptance | None = None
    label: str = ""  # tells apart the cases of one subject
