"""Do the chains end in the target, as they started?"""

from dataclasses import replace

from mcvalidate.checks.chain import balance
from mcvalidate.core.check import ControlFailed, Nested, Nesting
from mcvalidate.core.claims import SamplerClaim
from mcvalidate.core.errors import InputError
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence, Result
from mcvalidate.data.chains import Ends

_SHARED = "The chains share random numbers, so they are not independent of each other."


@register("check/chain", "chain/law")
class LastStates(Nesting):
    """The sampler battery on the chains' last states, which are independent draws from the target.

    If they fail, the starting states are tested too, so that a wrong start is not blamed on the kernel.
    Catches any drift that shows in the distribution. Blind to a kernel too slow to drift in so few steps.
    """

    reads, trusts_target = Ends, True

    def evidence(self, ends: Ends) -> list[Evidence]:
        return [Evidence(log_p=None, detail="needs a target as well as a way to start")]

    def nested(self, ends: Ends) -> list[Nested]:
        found = []
        for part in ends.parts:
            last = SamplerClaim(part.last, part.target, tolerance=self.claim.tolerance, label=part.name)
            # A state is a sum of many increments, so its last bits say nothing about the kernel.
            found.append(Nested(last, ("sampler/fine-structure",), control=replace(last, sampler=part.first)))
        return found

    def untestable(self, error: InputError) -> Evidence:
        started_wrong = isinstance(error, ControlFailed)
        if self.claim.start is not None:
            raise InputError(f"start does not draw from the target: {error}") if started_wrong else error
        why = (
            "the target's own draws do not follow it:"
            if started_wrong
            else "only the flows were tested, because"
        )
        return Evidence(log_p=None, detail=f"{why} {error}")

    def reworded(self, result: Result) -> Result:
        when = f"after {self.claim.steps} steps"
        rows = [replace(row, quantity=f"{when}, {row.quantity}") for row in result.comparisons]
        if result.outcome != "fail":
            return replace(result, comparisons=rows)
        shared = result.origin.check == "dependence" and result.origin.statistic != "coordinates"
        cause = _SHARED if shared else balance.WRONG_DISTRIBUTION
        detail = f"{when}, {result.detail}"
        return replace(result, comparisons=rows, detail=detail, cause=cause, affects=balance.AFFECTS)
