"""Samplers: independent draws from a target distribution."""

import math
from collections.abc import Callable, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.claims import Claim, internal, to_within
from mcvalidate.core.naming import target_in_words


@dataclass(frozen=True)
class Acceptance:
    """`attempt(rng, m)` makes m proposals and returns those it keeps, each with probability `rate`."""

    attempt: Callable[[np.random.Generator, int], Sized]
    rate: float


@dataclass(frozen=True)
class SamplerClaim(Claim):
    family = "sampler"

    sampler: Any
    target: Any = None
    pdf: Callable[..., Any] | None = None
    support: Any = None
    n: int | None = None
    tolerance: float = 0.0
    log_pdf: Callable[..., Any] | None = None
    acceptance: Acceptance | None = internal(None)
    patience: float = internal(math.inf)  # seconds of drawing, beyond which n is cut

    def __post_init__(self) -> None:
        self._check_size(self.n)
        self._check_cdf_tolerance(self.tolerance)

    def sentence(self) -> str:
        draws = f"the draws of {self.what}" if self.what else "its draws"
        target = target_in_words((self.pdf or self.log_pdf) if self.target is None else self.target)
        accepts = f"; it accepts {self.acceptance.rate:.4g} of its proposals" if self.acceptance else ""
        return (
            f"{draws} are independent and follow {target}{to_within(self.tolerance, ' in the CDF')}{accepts}"
        )
