"""Saved MCMC draws: the chains have converged, to a target or to the distribution of a reference run."""

from dataclasses import dataclass
from typing import Any

from mcvalidate.core.claims import Claim, to_within
from mcvalidate.core.naming import target_in_words


@dataclass(frozen=True)
class ChainsClaim(Claim):
    family = "mcmc"
    divisible = True

    draws: Any
    target: Any = None
    reference: Any = None
    tolerance: float = 0.0

    def __post_init__(self) -> None:
        self._check_cdf_tolerance(self.tolerance)

    def sentence(self) -> str:
        claims = ["the chains have converged to one distribution"]
        within = to_within(self.tolerance, " in the CDF")
        if self.target is not None:
            claims.append(f"their draws follow {target_in_words(self.target)}{within}")
        if self.reference is not None:
            claims.append(f"their draws have the same distribution as the reference's{within}")
        return "; ".join(claims)
