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


@register("check/sampler", "sampler/impossible-values")
class ImpossibleValues(Check):
    """NaN, infinity, values outside the support, non-integers from a discrete target, and wrong shapes.

    Rounding past a bound is allowed, and so is infinity where the target has mass beyond the largest number.
    Blind to values that are merely improbable.
    """

    reads, exact = Output, True
    affects = "Everyone: one such value can spoil a whole result, or crash what uses it."

    def evidence(self, output: Output) -> list[Evidence]:
        if (error := output.impossible) is None:
            return [Evidence(log_p=0.0, statistic=0, n=output.n, detail="there are none")]
        return [
            Evidence(label=error.label, log_p=-math.inf, n=output.n, detail=error.seen, cause=error.cause)
        ]


_OF_OTHERS = {
    "two-sample": "NaN, and infinity or a shape that the reference does not have.",
    "estimator": "NaN, infinite estimates, intervals with their ends swapped, and wrong shapes.",
    "quadrature": "A result that is not one finite number.",
    "chain": "States that are NaN, infinite, of the wrong shape or not among the target's.",
    "simulator": "Outputs that are NaN or infinite, or whose shape changes.",
    "mcmc": "Draws that are NaN or infinite, or outside the target's support.",
    "posterior": "Draws that are NaN or infinite, or at which the log-likelihood is NaN.",
}
for _family, _summary in _OF_OTHERS.items():
    _doc = f"{_summary}\n\nOne is enough. Blind to what is rarer than one in the number of calls made."
    register(f"check/{_family}", f"{_family}/impossible-values")(
        type("ImpossibleValues", (ImpossibleValues,), {"__doc__": _doc, "__module__": __name__})
    )


@register("check/implied", "range")
def out_of_range(seen: str) -> Evidence:
    """A generator's value that is NaN, or outside the range that it claims.

    One is enough. Blind to a range that is claimed too wide, which the other checks find.
    """
    return Evidence(
        log_p=-math.inf,
        detail=f"{seen}.",
        cause="An output that the generator cannot give: usually a missing reduction, a wrong divisor or "
        "an overflow. If the generator is right, its declared range is not.",
        affects="Every use: code downstream relies on the range.",
    )


@register("check/sampler", "sampler/reproducible")
@register("check/two-sample", "two-sample/reproducible")
class Reproducible(Check):
    """Two calls with equally seeded generators, which must give the same draws.

    Nothing is left to chance, and a difference is only a note. Blind to hidden state that two calls share.
    """

    reads, exact = Usage, True
    cause = "It uses global random state, or keeps state of its own between calls."
    affects = "Anyone who needs a seed to repeat a run."

    def evidence(self, usage: Usage) -> list[Evidence]:
        seen = (
            "the same draws"
            if usage.repeats
            else "different draws: it ignores the rng and is not reproducible"
        )
        detail = f"two calls with equally seeded generators gave {seen}"
        return [Evidence(log_p=0.0 if usage.repeats else -math.inf, detail=detail, harmless=True)]


@register("check/estimator", "estimator/usage")
class EstimatorUsage(Reproducible):
    """An estimator that equal seeds do not repeat, or that cannot work at a size below 100.

    Each is a note, and is listed only if it happens. Blind to hidden state that two calls share.
    """

    def evidence(self, usage: Usage) -> list[Evidence]:
        notes = []
        if not usage.repeats:
            detail = "two calls with equally seeded generators gave different estimates"
            notes.append(Evidence(label="reproducible", log_p=-math.inf, detail=detail, harmless=True))
        if usage.refusal:
            small = Evidence(
                label="small-n",
                log_p=-math.inf,
                detail=usage.refusal,
                cause="It needs a larger sample, to fill its batches or strata.",
                affects="Whoever calls it with so small a sample.",
                harmless=True,
            )
            notes.append(small)
        return notes
