"""Draws that go wrong too seldom for a sample to show, and the exact error of an inversion sampler."""

import itertools
import math
from dataclasses import replace

import numpy as np

from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.sampler.rare import RareSample
from mcvalidate.runtime.rare import RareDraws
from mcvalidate.runtime.rare.check import RareDrawsCheck
from mcvalidate.runtime.rare.data import Fault
from mcvalidate.runtime.timeouts import CRASH, HANG
from mcvalidate.targets.distribution import ULPS, Distribution, Precision, just_below

_WELL_ABOVE = 16  # times what rounding explains
_CDF_ERROR = 2e-13  # of a library's own CDF
_LIGHT_END = 1e-4  # a table whose last entry is less likely than this may have been cut there


@register("check/sampler", "sampler/rare-draws")
class RareSamplerDraws(RareDrawsCheck):
    """Calls on chosen random words: extremes alone, in pairs, inside branches, and many at once.

    A fault is an impossible value, an exception, a crash, or a call that does not return. Its statistic is
    a lower confidence bound, with an error of 1e-10, on its probability for one draw, from fresh words inside
    the region that causes it. Above `limit` it fails. Below, it is a note, even under `strict`. Where one
    uniform gives the draw monotonically, the largest |F(x(u)) - u| at about 100 values of u is reported too.

    Catches the logarithm of 0, a uniform that rounds to 1, and a sum that stops short of it. Blind to a fault
    at a word that is not extreme, one that needs three unlike words or a call for many draws, wrong values
    that are possible, and generators that cannot be steered. Source: the error in u is from Derflinger,
    Hörmann and Leydold (2010), ACM TOMACS 20(4).
    """

    reads = RareSample

    @property
    def applies(self) -> bool:
        return self.claim.sizing is not None

    def evidence(self, found: RareDraws) -> list[Evidence]:
        assert isinstance(found, RareSample)
        evidence, dist = super().evidence(found), found.dist
        for place, fault in enumerate(found.faults):
            if (doubt := self._doubt(fault, dist)) and not evidence[place].harmless:
                detail = f"{evidence[place].detail}; but {doubt}"
                evidence[place] = replace(evidence[place], detail=detail, harmless=True)
        has_passed = all(own.harmless or own.log_p == 0 for own in evidence)
        if has_passed and dist and found.precision and found.levels:
            evidence.append(_inversion(found, dist, found.precision))
        return evidence

    def _doubt(self, fault: Fault, dist: Distribution | None) -> str:
        """Why the fault may not be the sampler's."""
        if self.claim.quantities and fault.kind not in (HANG, CRASH):
            return "that may be what a quantity makes of a sound draw"
        if dist and fault.kind == "support" and fault.is_varied and _may_be_cut(dist):
            return "the target's table may have been cut short"
        return ""


def _may_be_cut(dist: Distribution) -> bool:
    """A table of an unbounded distribution ends where its entries have become negligible."""
    if not dist.integer or dist.ppf or math.isinf(dist.high):
        return False
    return bool(1 - dist.at(np.array([dist.high - 1]))[0] < _LIGHT_END)


def _inversion(found: RareSample, dist: Distribution, precision: Precision) -> Evidence:
    """A draw stands for all the values that round to it, and the error is how far u is from their CDFs."""
    levels, x = np.array(found.levels), np.array(found.quantiles, np.float64)
    known = np.abs(x) <= min(dist.known_to, 2.0**63 - 1024 if dist.integer else precision.largest(dist))
    kept = list(itertools.compress(found.quantiles, known))  # as floats, large integers would be rounded
    levels, x = levels[known], np.array(kept, np.int64 if dist.integer else np.float64)
    down, up = precision.window(dist, x)
    below, above = np.split(dist.at(np.r_[just_below(down), up]), 2)
    errors = np.nan_to_num(np.maximum(np.maximum(below - levels, levels - above), 0))
    if not len(errors):
        return Evidence(label="inversion", log_p=None, detail="needs draws at which the CDF is known")
    worst, tails = int(errors.argmax()), (float(below[0]), float(1 - above[-1]))
    rounding = max(ULPS * max(found.resolution, precision.eps * precision.floating), _CDF_ERROR)
    is_large = errors[worst] > _WELL_ABOVE * rounding + 2 * dist.error + precision.tolerance
    size = f"{errors[worst]:.2g}, at u = {_level(levels[worst])}" if errors[worst] else "within rounding"
    data = {"probability": float(errors[worst]), "reach": [float(x[0]), float(x[-1])], "beyond": list(tails)}
    return Evidence(
        label="inversion",
        log_p=-math.inf if is_large else 0.0,
        statistic=float(errors[worst]),
        n=len(x),
        detail=(
            f"one uniform gives each draw, and the largest |F(x(u)) - u| at {len(x)} values of u is {size}. "
            f"The draws reach from {dist.show(x[0])} to {dist.show(x[-1])}, and the target has "
            f"{tails[0]:.2g} below that and {tails[1]:.2g} above"
        ),
        cause="An approximate or clipped inverse CDF, or a target whose own CDF is no more accurate.",
        affects="Only estimates that must be as accurate as that, such as those of far tails.",
        harmless=True,
        data=data,
    )


def _level(u: float) -> str:
    return f"1 - {1 - u:.2g}" if 0.99 < u < 1 else f"{u:.2g}"
