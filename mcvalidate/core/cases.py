"""What a subject claims, as the registry holds it. A factory returns one case or several."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from mcvalidate.core.sampling import SamplerCase

Draw = Callable[[np.random.Generator, int], Any]
Relation = Literal["equal to", "at most", "at least"]


@dataclass(frozen=True)
class EstimatorCase:
    """The arguments of `check_estimator`."""

    estimate: Draw
    truth: float | None = None
    _: KW_ONLY
    rate: float = 0.5
    level: float = 0.95
    unbiased: bool = False
    variance: float | None = None
    coverage: float | Callable[[int], float] | None = None
    baseline: float | Draw | None = None
    cost: float = 1.0
    sizes: Sequence[int] | None = None
    replications: int | None = None
    anchor: int | None = None  # the largest size of the default ladder that gets every replication
    label: str = ""


@dataclass(frozen=True)
class QuadratureCase:
    """The arguments of `check_quadrature`."""

    rule: Callable[..., Any]
    order: float | None = None
    degree: int | None = None
    label: str = ""


@dataclass(frozen=True)
class KernelCase:
    """The arguments of `check_kernel`."""

    step: Callable[[np.random.Generator, Any], Any]
    target: Any = None
    _: KW_ONLY
    start: Draw | None = None
    matrix: Any = None
    reversible: bool = False
    chains: int | None = None
    steps: int = 32
    label: str = ""


@dataclass(frozen=True)
class ValueCase:
    """`compute(rng)` gives numbers that are known exactly, such as a trace."""

    label: str
    compute: Callable[[np.random.Generator], Any]
    target: Any
    relation: Relation = "equal to"
    tolerance: float = 1e-10


@dataclass(frozen=True)
class MeanCase:
    """`draw(rng, n)` gives n independent replications, whose mean is known to within `tolerance`."""

    label: str
    draw: Draw
    target: float
    n: int
    relation: Relation = "equal to"
    tolerance: float = 0.0


@dataclass(frozen=True)
class ChanceCase:
    """`draw(rng, n)` says in which of n independent trials an event of known chance happened."""

    label: str
    draw: Draw
    target: float
    n: int
    relation: Relation = "equal to"
    tolerance: float = 0.0


Case = EstimatorCase | QuadratureCase | KernelCase | ValueCase | MeanCase | ChanceCase | SamplerCase
