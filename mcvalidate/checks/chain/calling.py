"""Was the kernel called in the way that it was written for?"""

import math

from mcvalidate.core.check import Audit, Excuse
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.data.chains import Stepped

_SEEN = "it does one thing to a single state and another to that state in a batch"
_UNDECIDED = (
    f"The kernel seems to be written for one chain: {_SEEN}. Give vectorized=False to step each state by "
    "itself, or vectorized=True to judge it as it is."
)


@register("check/chain", "chain/calling")
class Calling(Audit):
    """Moves of one state by itself, against moves of its copies in a batch, unless `vectorized` is given.

    A kernel for one chain that is handed many accepts them all at once, gives them the same noise, or moves
    only the first. If the moves differ, failures become notes and the run is inconclusive, as it is if the
    batch moves under a quarter as often. Blind to a kernel that accepts fewer than one move in ten.
    """

    reads = Stepped
    cause = "One random number, sum or index serves all the chains. If so, give vectorized=False."
    affects = "No one who steps one chain at a time."

    @property
    def applies(self) -> bool:
        return self.claim.vectorized is None

    def evidence(self, data: Stepped) -> list[Evidence]:
        if (seen := data.one_chain) is None:
            return []
        detail = f"{_SEEN}; {seen.alone:.0%} of steps move it alone, and {seen.together:.0%} in a batch"
        if seen.together < seen.alone / 4:
            return [Evidence(log_p=None, detail=f"needs vectorized=False: {detail}", undecided=_UNDECIDED)]
        return [Evidence(log_p=-math.inf, detail=detail, harmless=True)]

    def excuse(self, data: Stepped) -> Excuse | None:
        if data.one_chain is None:
            return None
        return Excuse(_UNDECIDED, evidence=[Evidence(log_p=-math.inf, detail=_SEEN)])
