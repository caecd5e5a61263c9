"""Saved MCMC draws: the chains have converged, to a target or to the distribution of a reference run."""

from dataclasses import dataclass
from typing import Any

from mcvalidate.core.claims import Claim, allowed_error, distribution, keyword, to_within
from mcvalidate.core.naming import target_in_words
from mcvalidate.runtime.family import Family


@dataclass(frozen=True)
class ChainsClaim(Claim):
    draws: Any
    target: Any = distribution()
    reference: Any = keyword(None, "SAMPLER", "A module:function or a file to compare with.", "data")
    tolerance: float = allowed_error()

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


FAMILY = Family(
    name="mcmc",
    kind="chains",
    claim=ChainsClaim,
    experiment="experiment:read",
    impossible="Draws that are NaN or infinite, or outside the target's support.",
    figures="figures",
    examples="mcvalidate.subjects.sound.inference:chains",
    function="check_chains",
    noun="chains",
    unit="draws",
    takes_files=True,
)
