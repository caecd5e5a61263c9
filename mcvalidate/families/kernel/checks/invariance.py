"""Do the chains stay in the target: on average along their paths, and in their last states?

At the default size, the averages catch a no-U-turn sampler whose variance is 1.2% too low.
"""

import math
from dataclasses import replace

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.check import Check, ControlFailed, Nested, Nesting
from mcvalidate.core.digits import shown, with_error
from mcvalidate.core.errors import InputError
from mcvalidate.core.registry import register
from mcvalidate.core.result import Comparison, Evidence, Result
from mcvalidate.families.kernel.checks.balance import AFFECTS, WRONG_DISTRIBUTION
from mcvalidate.families.kernel.data import Averages, Ends, Paths, in_steps
from mcvalidate.families.kernel.features import Features, explained
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.stats import nulls
from mcvalidate.stats.means import growth, log_wealth

_OWN = (1.0, 0.5, 0.1)  # weights of a chain's own start: the slower the kernel, the more noise it cancels
_ANALYSES = 2  # the number of fresh draws is one of two, and depends on the data
_SHARED = "The chains share random numbers, so they are not independent of each other."


@register("check/chain", "chain/paths")
class PathAverages(Check):
    """Each chain's average over all its steps, against its start and against fresh draws of the target.

    The averages are of every coordinate, scaled and clipped, and of squares and products. The gaps are
    independent and bounded with mean zero, so the mean wealth from betting on them has expectation 1, and
    its reciprocal is a p-value at any depth (Waudby-Smith and Ramdas, 2024). Catches a small bias of a kernel
    that mixes fast. Blind to a change that keeps these means, and to one far out in the tails.
    """

    reads, trusts_target, cause, affects = Paths, True, WRONG_DISTRIBUTION, AFFECTS

    def evidence(self, paths: Paths) -> list[Evidence]:
        return [path_average(run, paths.features, paths.independence) for run in paths.runs]


def path_average(run: Averages, features: Features, independence: Array) -> Evidence:
    weights, count = _OWN[:1] if run.fresh is None else _OWN, run.first.shape[1]
    # Chains that swap states count as fewer. This only ever weakens the evidence.
    trust, gains = np.minimum(independence, 1), []
    for own in weights:
        gaps = run.gaps(own)
        size, square = np.abs(gaps.mean(axis=1)), np.square(gaps).mean(axis=1)
        gains.append(trust * growth(size, square))
    which, row = divmod(int(np.argmax(gains)), features.score_count)
    gaps = run.gaps(weights[which], row).astype(np.float64)
    gap, along = float(gaps.mean()), float(run.along[row].mean(dtype=np.float64))
    error = float(gaps.std()) / math.sqrt(count * max(trust[row], 1 / run.steps))
    tries = 2 * np.size(gains) * (1 if run.fresh is None else _ANALYSES)
    log_p = nulls.best_of(-trust[row] * max(log_wealth(np.sign(gap) * gaps), 0.0), tries)
    score = features.score(row)
    seen, exact = (score.origin + score.unit * mean for mean in (along, along - gap))
    # One chain can move the mean by 1/count, which a rare move's sample variance does not show.
    error, rounding = score.unit * max(error, 4 / count), 2**-51 * abs(score.origin)
    quantity = f"{score.name}, {score.clipped}, along {in_steps(run.steps)}"
    return Evidence(
        label=f"over-{run.steps}",
        log_p=log_p,
        statistic=score.unit * gap,
        n=count * run.steps,
        detail=explained(
            f"{quantity} of {count:,} chains is {with_error(seen, error)}, and exact draws of the target "
            f"give {shown(exact, error, 3)}"
        ),
        comparisons=[Comparison(quantity, seen, error, exact, tolerance=rounding, tries=tries // 2)],
    )


@register("check/chain", "chain/law")
class LastStates(Nesting):
    """The sampler battery on the chains' last states, which are independent draws from the target.

    If they fail, the starting states are tested too, so that a wrong start is not blamed on the kernel.
    Catches any drift that shows in the distribution. Blind to a kernel too slow to drift in so few steps.
    """

    reads, trusts_target = Ends, True

    def evidence(self, ends: Ends) -> list[Evidence]:
        return [Evidence(log_p=None, detail="needs a target as well as start=")]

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
        if started_wrong:
            return Evidence(log_p=None, detail=f"the target's own draws do not follow it: {error}")
        return Evidence(log_p=None, detail=f"the last states could not be tested: {error}")

    def reworded(self, result: Result) -> Result:
        when = f"after {in_steps(self.claim.steps)}"
        rows = [replace(row, quantity=f"{when}, {row.quantity}") for row in result.comparisons]
        if result.outcome != "fail":
            return replace(result, comparisons=rows)
        shared = result.origin.check == "dependence" and result.origin.statistic != "coordinates"
        cause = _SHARED if shared else WRONG_DISTRIBUTION
        detail = f"{when}, {result.detail}"
        return replace(result, comparisons=rows, detail=detail, cause=cause, affects=AFFECTS)
