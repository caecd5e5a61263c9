"""A subject's output against a value, a mean, a probability or a distribution that theory gives."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.check import Check, Nested, Nesting
from mcvalidate.core.digits import shown
from mcvalidate.core.naming import entry_name
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Comparison, Evidence, Relation, Result
from mcvalidate.core.stated import error_in
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.families.sampler.draws import Saved
from mcvalidate.families.simulator import ValueClaim
from mcvalidate.families.simulator.data import Runs, Values
from mcvalidate.stats.reporting import measured, plain, ruled_out
from mcvalidate.targets.entries import at_entry, by_entry

CAUSE = "A wrong formula, sign or constant, or events handled in the wrong order."
AFFECTS = "Whoever takes the subject's output for that of the model it claims to follow."


def allowed(target: Array | float, relation: Relation, tolerance: Array | float) -> tuple[Array, Array]:
    low = -math.inf if relation == "at most" else target - tolerance
    return np.asarray(low), np.asarray(math.inf if relation == "at least" else target + tolerance)


def as_bound(value: str, relation: Relation) -> str:
    return value if relation == "equal to" else f"{relation} {value}"


def summary(estimate: float, error: float, target: float, relation: Relation) -> dict:
    if relation == "equal to":
        return measured(estimate, error, "target", target)
    return {"value": plain([estimate])[0], "bound": plain([target])[0], "relation": relation}


@register("check/simulator", "simulator/value")
class Value(Check):
    """Numbers that are known exactly, such as a trace, to within rounding.

    The tolerance is absolute below 1 and relative above. Nothing is left to chance, so p is 0 or 1. Catches
    any slip that the given input exercises. Blind to the rest.
    """

    reads, exact, cause, affects = Values, True, CAUSE, AFFECTS

    @property
    def applies(self) -> bool:
        return isinstance(self.claim, ValueClaim)

    def evidence(self, data: Values) -> list[Evidence]:
        seen, target, relation = data.values, np.asarray(self.claim.target, np.float64), self.claim.relation
        if target.ndim and seen.shape != target.shape:
            detail = f"the result has shape {seen.shape}, not {target.shape}"
            return [Evidence(log_p=-math.inf, detail=detail)]
        seen, target = (array.ravel() for array in np.broadcast_arrays(seen, target))
        margins = self.claim.tolerance * np.maximum(1, np.nan_to_num(np.abs(target), posinf=0))
        low, high = allowed(target, relation, margins)
        right = (low <= seen) & (seen <= high)
        worst = int(right.argmin())
        with np.errstate(invalid="ignore"):
            row = int(np.fmax(low - seen, seen - high).argmax()) if right.all() else worst
        which, quantity = "the value", self.claim.what or "the result"
        numbers = summary(seen[0], 0.0, target[0], relation)
        if len(seen) > 1:
            which = f"value {worst + 1} of {len(seen):,}"
            quantity += f" (the worst of {len(seen):,} values)"
            numbers = {"observed": plain(seen[:32]), "expected": plain(target[:32])}
        gap = 0.0 if right[worst] else abs(seen[worst] - target[worst])
        value, known = (shown(own[worst], gap, 8) for own in (seen, target))
        return [
            Evidence(
                log_p=0.0 if right.all() else -math.inf,
                statistic=seen[worst],
                n=len(seen),
                detail=f"{which} is {value}, and the target is {as_bound(known, relation)}",
                comparisons=[Comparison(quantity, seen[row], 0.0, target[row], relation, margins[row])],
                data=numbers,
            )
        ]

    def rules_out(self, seen: Values, alpha: float) -> list[Bound]:
        error, quantity = self.claim.tolerance, self.claim.what or "the result"
        how = ", relative to any value above 1" if error and np.any(np.abs(self.claim.target) > 1) else ""
        return [ruled_out(quantity + how, error, "an error above", how)]


@register("check/simulator", "simulator/distribution")
class Distribution(Nesting):
    """The sampler battery on an output whose distribution is claimed, or on each entry of a time course.

    The tolerance is then one in the CDF. Blind to the output's last digits, which a long calculation rounds.
    """

    reads = Runs

    @property
    def applies(self) -> bool:
        return bool(getattr(self.claim, "distributions", None))

    def nested(self, runs: Runs) -> list[Nested]:
        found = []
        for name, target in self.claim.distributions.items():
            values = runs.outputs[name]
            entries = by_entry(target, values.shape[1:], repr(name))
            for index, own in entries:
                draws: Any = at_entry(values, 1, index)
                claim = SamplerClaim(
                    Saved(draws, runs.printed[name]) if name in runs.printed else draws,
                    own,
                    tolerance=self._error("tolerance", name, values.shape[1:], index) or 0.0,
                    detect=self._error("detect", name, values.shape[1:], index),
                    label=entry_name(name, index),
                )
                is_quiet = index != entries[-1][0] and claim.detect is None
                found.append(Nested(claim, ("sampler/fine-structure",), decisive=True, quiet=is_quiet))
        return found

    def reworded(self, result: Result) -> Result:
        return replace(result, detail=f"for {result.origin.case}, {result.detail}")

    def _error(self, key: str, name: str, shape: tuple[int, ...], index: tuple[int, ...]) -> float | None:
        errors = error_in(key, getattr(self.claim, key), name, np.ones(shape))
        return None if errors is None else float(errors[index].min())
