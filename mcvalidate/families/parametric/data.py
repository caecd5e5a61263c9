"""What a search of a family's parameters saw. It only says where to look: fresh draws decide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from mcvalidate.core.result import Bound
from mcvalidate.families.parametric.axes import Axis
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.runtime.timeouts import Lost

Seen = Literal["pass", "fail", "untestable", "raised"]
RARE = "sampler/rare-draws"


@dataclass(frozen=True)
class ScreeningRun:
    """One run of the sampler battery at one point."""

    point: Mapping[str, Any]
    n: int
    seed: int
    seen: Seen
    neg_log10_p: float = 0.0  # of the least p-value. It is infinite for an impossible value
    remark: str = ""  # why there is no verdict
    is_cut: bool = False  # the sampler cost too much for all the draws that were asked for
    is_error: bool = False  # `check_sampler` would have raised
    bound: Bound | None = None  # the main one, of a pass
    is_rare: bool = False  # it failed only on chosen words
    lost: Lost | None = None  # it failed because a call hung or crashed


@dataclass(frozen=True)
class Limit:
    """How far the failures go along one range. None is the end of the range."""

    low: float | None
    high: float | None
    has_gaps: bool = False

    def __contains__(self, value: float) -> bool:
        return (self.low is None or value >= self.low) and (self.high is None or value <= self.high)


@dataclass(frozen=True)
class Suspect:
    """A point to be judged on fresh draws. If it failed in the search, `limits` has how far that goes."""

    run: ScreeningRun
    claim: SamplerClaim
    seed: int
    call: str
    limits: Mapping[str, Limit | Sequence[Any]] | None = None  # for choices, those that fail


@dataclass(frozen=True)
class Search:
    axes: Sequence[Axis]
    screened: Sequence[ScreeningRun]  # the first run at each point of the design
    runs: Sequence[ScreeningRun]  # the largest at each point, with those that sought the limits
    suspects: Sequence[Suspect]
    steered: int = 0  # at so many points, rare draws were searched
