"""What any subject may show before its output is counted: impossible values, and seeds that it ignores."""

import math
from dataclasses import dataclass

from mcvalidate.core.check import Check
from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence

ENOUGH = 100  # fewer draws or replications cannot make a pass


@dataclass(frozen=True)
class Output:
    n: int
    impossible: ImpossibleOutput | None


@dataclass(frozen=True)
class Usage:
    repeats: bool  # equal streams gave equal output
    refusal: str = ""  # of a small sample size


class ImpossibleValues(Check):
    """Output that no sound subject gives. One value is enough, so there is no null distribution.

    The run cannot go on past most of it, so a battery that leaves this out gets `inconclusive` instead.
    """

    reads, exact = Output, True
    affects = "Everyone: one such value can spoil a whole result, or crash what uses it."

    def evidence(self, output: Output) -> list[Evidence]:
        if (error := output.impossible) is None:
            return [Evidence(log_p=0.0, statistic=0, n=output.n, detail="there are none")]
        return [
            Evidence(label=error.label, log_p=-math.inf, n=output.n, detail=error.seen, cause=error.cause)
        ]


def register_impossible_values(family: str, description: str) -> None:
    if "\n" not in description:
        description += "\n\nOne is enough. Blind to what is rarer than one in the number of calls made."
    own = type("ImpossibleValues", (ImpossibleValues,), {"__doc__": description, "__module__": __name__})
    register(f"check/{family}", f"{family}/impossible-values")(own)
