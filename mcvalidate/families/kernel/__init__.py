"""Markov kernels: a step leaves the target distribution invariant."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.claims import (
    Claim,
    Draw,
    Sizing,
    check_callable,
    checked_quantities,
    detectable_error,
    distribution,
    internal,
    keyword,
    own_quantities,
    size,
    time_limit,
)
from mcvalidate.core.errors import InputError
from mcvalidate.core.naming import function_name, target_in_words
from mcvalidate.core.verdict import checked_integer
from mcvalidate.runtime.family import Family

CHAINS, FEWEST_CHAINS = 200_000, 4000  # by default
RECORDED = 256  # the chains whose paths are kept
MOST_STEPS = 10**6  # of a kernel, whose longest chains are recorded


@dataclass(frozen=True)
class KernelClaim(Claim):
    shared = ("n", "tolerance", "detect", "seconds")

    step: Callable[[np.random.Generator, Any], Any]
    target: Any = distribution()
    start: Draw | None = keyword(None, "MODULE:F", "Draws the starting states from the target.")
    matrix: Any = keyword(None, "ROWS", "Such as '[[0.9, 0.1], [0.5, 0.5]]'.")
    reversible: bool = keyword(False, "", "It satisfies detailed balance.")
    n: int | None = size()
    steps: int = keyword(32, "N", "How often the chains are stepped.")
    vectorized: bool | None = keyword(None, "", "It steps many states at once, or one.")
    quantities: Mapping[str, Callable[[Any], Any]] | None = own_quantities()
    detect: float | None = detectable_error()
    seconds: float | None = time_limit()
    tolerance: float = internal(0.0)  # in the CDF of the last states

    def __post_init__(self) -> None:
        check_callable(self.step, "a kernel", "(rng, states)")
        self._check_size(self.n)
        self._check_cdf_tolerance(self.tolerance)
        self._check_cdf_detect(self.detect)
        self._check_seconds(self.seconds)
        self._set(steps=checked_integer("steps", self.steps, 1, MOST_STEPS))
        self._set(quantities=checked_quantities(self.quantities, "the states"))
        if self.target is None and self.start is None and self.matrix is None:
            raise InputError(
                "give a target, a transition matrix, or start=, which draws exactly from the target"
            )

    @property
    def sizing(self) -> Sizing:
        if self.vectorized is False:
            return Sizing(usual=FEWEST_CHAINS, least=RECORDED)
        return Sizing(usual=CHAINS, least=4 * RECORDED)

    def sentence(self) -> str:
        target = "the matrix's stationary distribution"
        if self.target is not None:
            target = target_in_words(self.target)
        elif self.start is not None:
            target = f"the distribution that {function_name(self.start, 'start')} draws from"
        claims = [f"{self.what or 'a step'} leaves {target} unchanged"]
        if self.reversible:
            claims.append("it satisfies detailed balance")
        if self.matrix is not None:
            claims.append("its moves follow the transition matrix")
        return "; ".join(claims)


FAMILY = Family(
    name="chain",
    kind="kernel",
    claim=KernelClaim,
    experiment="experiment:walk",
    impossible="States that are NaN, infinite, of the wrong shape or not among the target's.",
    figures="figures",
    examples="mcvalidate.subjects.sound.inference:kernels",
    catalogue={"kernel": ["processes", "faults.methods"]},
    function="check_kernel",
    noun="kernel",
    unit="steps",
)
