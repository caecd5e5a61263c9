"""The variance constant, and what it gains over a baseline."""

import math
from collections.abc import Sequence

import numpy as np

from mcvalidate.checks.estimator import tails
from mcvalidate.checks.estimator.ladder import SETTLING, Ladder, Rung, measured, plain, span
from mcvalidate.checks.estimator.means import MeanTest
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence

AFFECTS = "Whoever sizes a run or an error bar from the claimed variance."
TOLERANCE = 0.05
_LARGE = "A variance reduction that does not work (a wrong sign, centre or pairing), or correlated draws."
_SMALL = "The claim is for another method, or n counts pairs where the claim counts evaluations."


def scaled_squares(rungs: Sequence[Rung], rate: float) -> MeanTest:
    """Replications whose mean is the variance constant, n^(2 rate) times the variance."""
    parts = [
        (rung.deviations - rung.deviations.mean()) ** 2 * float(rung.n) ** (2 * rate) / (1 - 1 / len(rung))
        for rung in rungs
    ]
    return MeanTest(np.concatenate(parts))


@register("check/estimator", "estimator/variance")
def variance(ladder: Ladder, claimed: float | None) -> list[Evidence]:
    """n^(2 rate) times the variance, at the larger sizes. It is always reported, and judged if claimed.

    The p-value is the betting bound of `means` on the squared deviations, beyond a tolerance of 5% for terms
    of higher order. Catches a variance about 20% too large or too small. Blind to bias.
    """
    test = scaled_squares(ladder.late, ladder.rate)
    data = measured(test.mean, test.standard_error, "lower", claimed) | {
        "power": 2 * ladder.rate,
        "sizes": [rung.n for rung in ladder.late],
        "constants": plain(scaled_squares([rung], ladder.rate).mean for rung in ladder.late),
    }
    power = "" if ladder.rate == 0.5 else f"^{2 * ladder.rate:.3g}"
    seen = (
        f"at {span(ladder.late)}, n{power} times the variance is {test.mean:.5g} ± {test.standard_error:.2g}"
    )
    if claimed is None:
        return [Evidence(log_p=0.0, statistic=test.mean, n=len(test.values), detail=seen, data=data)]
    return [
        Evidence(
            log_p=test.outside(claimed * (1 - TOLERANCE), claimed * (1 + TOLERANCE), least=0),
            statistic=test.mean,
            n=len(test.values),
            detail=f"{seen}; the claim is {claimed:.5g}, to within {TOLERANCE:.0%}",
            cause=tails.diagnosis(ladder) or (_LARGE if test.mean > claimed else _SMALL),
            data=data | {SETTLING: _approaching(ladder, claimed)},
        )
    ]


def _approaching(ladder: Ladder, claimed: float) -> float:
    early = scaled_squares([ladder.earlier], ladder.rate)
    late = scaled_squares([rung for rung in ladder.rungs if rung.n >= ladder.anchor.n], ladder.rate)
    noise = math.hypot(early.standard_error, late.standard_error)
    same_side = (early.mean - claimed) * (late.mean - claimed) > 0
    return (
        round((abs(early.mean - claimed) - abs(late.mean - claimed)) / noise, 2)
        if noise and same_side
        else 0.0
    )


def efficiency(ladder: Ladder, baseline: float | Rung, cost: float) -> list[Evidence]:
    """The gain at the anchor over a baseline's replications, or over its n times variance."""
    n = ladder.anchor.n
    own = scaled_squares([ladder.anchor], 0.5)
    other, noise = baseline, 0.0
    if isinstance(other, Rung):
        test = scaled_squares([other], 0.5)
        other, noise = test.mean, test.standard_error
    if not own.mean or not other:
        return [Evidence(log_p=None, detail="needs an estimator and a baseline that both vary")]
    reduction = other / own.mean
    error = reduction * math.hypot(own.standard_error / own.mean, noise / other)
    return [
        Evidence(
            log_p=0.0,
            statistic=reduction / cost,
            n=len(ladder.anchor),
            detail=f"at n = {n:,} the baseline has {reduction:.3g} ± {error:.2g} times the variance, "
            f"and {reduction / cost:.3g} times the variance times cost",
            data=measured(reduction / cost, error / cost, "higher")
            | {"variance_reduction": reduction, "cost": cost, "sizes": [n]},
        )
    ]
