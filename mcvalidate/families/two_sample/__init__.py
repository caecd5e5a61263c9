"""Two samplers: independent draws from one distribution, which is not given."""

from dataclasses import dataclass
from typing import Any

from mcvalidate.core.claims import Claim, to_within


@dataclass(frozen=True)
class TwoSampleClaim(Claim):
    family = "two-sample"

    new: Any
    reference: Any
    n: int | None = None
    tolerance: float = 0.0

    def __post_init__(self) -> None:
        self._check_size(self.n)
        self._check_cdf_tolerance(self.tolerance)

    def sentence(self) -> str:
        within = to_within(self.tolerance, " in the CDF")
        return f"its draws are independent and have the same distribution as the reference's{within}"
