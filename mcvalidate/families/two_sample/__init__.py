"""Two samplers: independent draws from one distribution, which is not given."""

from dataclasses import MISSING, dataclass
from typing import Any

from mcvalidate.core.claims import (
    Claim,
    Sizing,
    allowed_error,
    checked_quantities,
    detectable_error,
    keyword,
    own_quantities,
    size,
    time_limit,
    to_within,
)
from mcvalidate.families.sampler import sizing_of
from mcvalidate.runtime.family import Family


@dataclass(frozen=True)
class TwoSampleClaim(Claim):
    new: Any
    reference: Any = keyword(MISSING, "SAMPLER", "A module:function, a file, or a command with {n}.", "data")
    n: int | None = size()
    tolerance: float = allowed_error()
    detect: float | None = detectable_error()
    seconds: float | None = time_limit()
    quantities: Any = own_quantities()

    def __post_init__(self) -> None:
        self._check_size(self.n)
        self._check_cdf_tolerance(self.tolerance)
        self._check_cdf_detect(self.detect, self.tolerance)
        self._check_seconds(self.seconds)
        self._set(quantities=checked_quantities(self.quantities, "one draw"))

    @property
    def sizing(self) -> Sizing | None:
        return sizing_of(self.new, self.reference)

    def stream_names(self, key: str, kind: str | None) -> tuple[str, ...]:
        return (key,)

    def sentence(self) -> str:
        within = to_within(self.tolerance, " in the CDF")
        return f"its draws are independent and have the same distribution as the reference's{within}"


FAMILY = Family(
    name="two-sample",
    kind="two-sample",
    claim=TwoSampleClaim,
    experiment="experiment:draw_both",
    impossible="NaN, and infinity or a shape that the reference does not have.",
    examples="mcvalidate.subjects.sound.samplers:pairs",
    function="compare_samplers",
    noun="sampler",
    listed_as="sampler",
    unit="draws",
    passed="The new draws agree with the reference, over {:,} draws of the two together.",
    claim_for="mcvalidate.families.sampler.request:two_sample_claim",
    program="mcvalidate.families.sampler.programs:sampler",
)
