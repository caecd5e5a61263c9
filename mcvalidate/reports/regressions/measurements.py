"""Variances, rates, coverages and the like that are worse beyond their sampling error.

If nothing has changed, two runs differ by a sum of symmetric terms. Divided by its own standard error, such a
sum passes z with probability at most 2 exp(-z²/2), however skewed or heavy its terms (Efron, 1969).
"""

import math
from dataclasses import dataclass

from mcvalidate.core.report import Report
from mcvalidate.core.result import Result
from mcvalidate.reports.regressions.change import Change
from mcvalidate.reports.summaries import Measurement, measurement

# A figure without sampling error still moves with rounding, from one machine to the next.
_EXACT_SLACK, _ROUNDING = 0.02, 1e-12
_NAMES = {"bias": "mean estimate", "autocorrelation": "autocorrelation time", "exactness": "degree"}


@dataclass(frozen=True)
class Pair:
    subject: str
    check: str
    name: str  # of what is measured
    old: Measurement
    new: Measurement
    obstacle: str  # why the two cannot be compared, if they cannot


def pairs(old: Report, new: Report) -> list[Pair]:
    before = {result.check: result for result in old.results}
    found = []
    for result in new.results:
        earlier = before.get(result.check)
        # An exact value may be that of a random input, and its own check holds it to its target.
        if earlier is None or result.origin.group == "value":
            continue
        first, second = measurement(earlier), measurement(result)
        if first and second and first.better == second.better:
            name = _NAMES.get(result.origin.group, result.origin.group)
            found.append(Pair(new.subject, result.check, name, first, second, _obstacle(earlier, result)))
    return found


def _obstacle(old: Result, new: Result) -> str:
    if old.data.get("power") != new.data.get("power"):
        return "the claimed rates differ"
    if old.data.get("resolved") is False:
        return "the old figure is only a bound"
    sizes = [result.data.get("sizes") for result in (old, new)]
    # The integrand that a rule's order is shown on decides how many sizes it has.
    return "the sizes differ" if all(sizes) and sizes[0] != sizes[1] and new.origin.group != "order" else ""


def judge(pair: Pair, z: float) -> Change | None:
    old, new = pair.old, pair.new
    loss = _badness(new) - _badness(old)
    noise = math.hypot(old.standard_error, new.standard_error)
    allowed = z * noise if noise else _EXACT_SLACK * abs(_badness(old))
    if not abs(loss) > allowed + _ROUNDING * max(abs(old.estimate), 0.0 if noise else 1.0):
        return None
    detail = f"the {pair.name} went from {old} to {new}"
    if new.better == "target":
        detail += f", with a target of {new.target:.10g}"
    if pair.obstacle:
        return Change("remark", pair.subject, pair.check, f"{detail}; not judged, since {pair.obstacle}")
    margin = f" by {abs(loss) / noise:.1f} standard errors, where {z:.1f} are allowed" if noise else ""
    if loss > 0:
        return Change("regression", pair.subject, pair.check, f"{detail}: worse{margin}")
    return Change("improvement", pair.subject, pair.check, detail)


def _badness(found: Measurement) -> float:
    if found.better == "target" and found.target is not None:
        return abs(found.estimate - found.target)
    return found.estimate if found.better == "lower" else -found.estimate
