"""The size of a run that was given `detect=` or `seconds=`.

It is a series of whole runs at growing sizes, of which the k-th gets 1 / (k (k + 1)) of alpha and the last is
reported. All use the same streams, so that size alone repeats it. The next size is the least of three: what
the bounds so far say that `detect` needs, what the time left allows at the speed so far, and a multiple of
the last size, so that a gross error is found early. It depends on the data only through their dispersion.

A timed run plans by its speed so far, so it often leaves some of its time unused. Its command repeats the
estimates, but with all of alpha and the time to settle a doubt, so it may decide what the timed run did not.
"""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace

from mcvalidate.core.budget import Budget
from mcvalidate.core.claims import SIZING_KEYWORDS, Claim, Sizing
from mcvalidate.core.earned import shortfall
from mcvalidate.core.result import Bound
from mcvalidate.core.verdict import failures
from mcvalidate.runtime.progress import until
from mcvalidate.runtime.report_builder import Findings

# Of the claims, their alpha, a multiplier of their sizes, and whether to settle a doubt on larger samples.
Examine = Callable[[Sequence[Claim], Budget, float, bool], Findings]
_MARGIN = 1.1  # on a size that is advised
_PLANNED, _OVERRUN = 0.85, 0.5  # the part of the time left that is planned with, and the seconds of grace
_WORTH_A_RUN = 1.5  # times the last size


class Growth:
    def __init__(self, claims: Sequence[Claim], scale: float, unit: str) -> None:
        self._claims, self._unit = claims, unit
        self._is_asked = any(claim.requested("detect") is not None for claim in claims)
        self._seconds = min((claim.requested("seconds") or math.inf for claim in claims), default=math.inf)
        self._end = time.perf_counter() + self._seconds
        self._sizing = next(filter(None, (claim.sizing for claim in claims)), None)
        given = [getattr(claim, claim.sizing.field) for claim in claims if claim.sizing]
        self._scale = scale
        self._limit = min((max(1, round(scale * own)) for own in given if own), default=math.inf)
        self.size: dict[str, int] = {}  # the keyword that repeats the run, if the clock had a say

    def run(self, examine: Examine, budget: Budget) -> Findings:
        with until(self._end + _OVERRUN) if self._seconds < math.inf else nullcontext():
            if self._sizing and any(map(_grows, self._claims)):
                return self._grown(self._sizing, examine, budget)
            found = self._timed(examine(self._claims, budget, self._scale, True))
        return self._unless_short(found, self._limit)

    def _grown(self, sizing: Sizing, examine: Examine, budget: Budget) -> Findings:
        size, judged, found = int(min(sizing.least, self._limit)), 0, Findings()
        for share in budget.stages(None):
            started = time.perf_counter()
            claims = [
                own.overridden(own.sizing.field, size) if own.sizing and _grows(own) else own
                for own in self._claims
            ]
            latest = examine(claims, share, 1.0, size >= min(sizing.usual, self._limit))
            if self._is_cut_short(latest) and judged and not (failures(latest.results) or latest.in_doubt):
                break
            found, judged, now = self._timed(latest), size, time.perf_counter()
            if failures(found.results) or latest.interrupted:
                break
            affordable = _PLANNED * (self._end - now) * size / max(now - started, 1e-9)
            goal = min(self._wanted(found, size, sizing), self._limit, affordable, size * found.room - 1)
            if goal <= size or (goal == affordable and goal < _WORTH_A_RUN * size):
                break
            # The runs before the last must cost little beside it.
            size = math.ceil(
                goal if goal <= sizing.step * size else min(sizing.step * size, 2 * goal / sizing.step)
            )
        fields = {claim.sizing.field for claim in self._claims if claim.sizing}
        if self._seconds < math.inf and found.results and len(fields) == 1:  # no one keyword sizes a mixture
            self.size = {sizing.field: judged}
        if judged > sizing.least and not (found.interrupted or failures(found.results)):
            found.reading.append(f"It grew to {sizing.field} = {judged:,}{self._why(found, judged)}.")
        return self._unless_short(found, judged)

    def _wanted(self, found: Findings, size: int, sizing: Sizing) -> float:
        if found.undecided and not (found.in_doubt and self._seconds < math.inf):
            return sizing.usual
        if found.undecided or not self._is_asked:
            return math.inf
        worst = max(found.rules_out, key=shortfall, default=None)
        if worst is None or worst.requested is None:
            return sizing.usual
        if (short := shortfall(worst)) <= 1:
            return size
        is_in_reach = short <= found.room or (self._seconds < math.inf and worst.floor < worst.requested)
        return sizing.margin * short * size * found.growth if is_in_reach else sizing.usual

    def _why(self, found: Findings, size: int) -> str:
        if self._is_asked and not found.undecided and max(map(shortfall, found.rules_out), default=2) <= 1:
            return ", which rules out what was asked"
        if found.room < _WORTH_A_RUN:
            return ", which is as much as a run can hold"
        return f", with {self._seconds:g} s to spend" if self._seconds < math.inf else ""

    def _is_cut_short(self, found: Findings) -> bool:
        return found.interrupted and time.perf_counter() > self._end + _OVERRUN

    def _timed(self, found: Findings) -> Findings:
        """The end of its time is no interruption, which would stop the other subjects too."""
        if not self._is_cut_short(found):
            return found
        ran_out = f"The time, {self._seconds:g} s, ran out before a verdict was reached."
        return replace(found, interrupted=False, undecided=f"{ran_out} {found.undecided}".strip())

    def _unless_short(self, found: Findings, size: float) -> Findings:
        if not self._is_asked or found.undecided or found.interrupted:
            return found
        worst = max(found.rules_out, key=shortfall, default=None)
        if worst is None or not any(bound.requested for bound in found.rules_out):
            return replace(found, undecided="No check that ran can rule out the error that detect gives.")
        if shortfall(worst) <= 1:
            return found
        reached = f"only those above {worst.error:.3g}" if math.isfinite(worst.error or 0) else "none"
        asked = f"An error of {worst.requested:.3g} in {worst.quantity} was to be ruled out"
        return replace(
            found, undecided=f"{asked}, and the run rules out {reached}. {self._need(worst, found, size)}"
        )

    def _need(self, worst: Bound, found: Findings, size: float) -> str:
        if math.isinf(short := shortfall(worst)):
            is_hopeless = worst.floor >= (worst.requested or 0)
            return (
                f"No size would, since {worst.floor:.3g} is allowed."
                if is_hopeless
                else "That needs far more data."
            )
        if self._sizing is None or math.isinf(size):
            times = f"{_MARGIN * short:,.1f} times as many in each sample"
            return f"That needs about {_round(_MARGIN * short * found.consumed):,} {self._unit}: {times}."
        beyond = ", which is more than a run can hold" if short > found.room else ""
        needed = _round(_MARGIN * short * size * found.growth)
        return f"That needs about {self._sizing.field} = {needed:,}{beyond}."


def _grows(claim: Claim) -> bool:
    detect, seconds = (claim.requested(key) is not None for key in SIZING_KEYWORDS)
    return bool(claim.sizing and (seconds or (detect and getattr(claim, claim.sizing.field) is None)))


def _round(size: float) -> int:
    """Upwards, to two digits."""
    unit = 10 ** max(0, math.floor(math.log10(size)) - 1)
    return math.ceil(size / unit) * unit
