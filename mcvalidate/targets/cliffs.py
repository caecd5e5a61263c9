"""Find where a CDF's tail drops to nothing at once, and extrapolate it past that cliff.

A distribution with a density has no jump, so a cliff is an error in the target: a power in its formula has
overflowed or underflowed, as x² does at 1e154 in the CDF of `t(0.01)`. So far out, a tail has usually reached
its asymptotic form. The model is that the logarithm of the tail is a straight line, in log x for a power or
in x for an exponential. Three points short of the cliff test that, and only a tail that is straight to 1e-7
is extrapolated.
"""

import math
from dataclasses import replace

import numpy as np

from mcvalidate.targets.distribution import DOUBLE, Array, Distribution, Function

_NOTICEABLE = 1e-9  # the least probability that a cliff cuts off
_INWARD = np.array([0.9, 0.85, 0.8])  # of the way out. Nearer to the cliff, subnormals make steps
_STRAIGHT = 1e-7  # the relative difference between two slopes that are the same
_SPLIT = 16  # parts, in each round of the search


def _tail(dist: Distribution, sign: int) -> Function:
    return dist.at if sign < 0 else lambda x: 1 - dist.at(x)


def find_cliff(dist: Distribution, sign: int) -> float | None:
    """The last point of the lower (-1) or upper (1) tail, if it ends abruptly though it has a density."""
    if dist.density is None or dist.integer:
        return None
    tail, ends = _tail(dist, sign), np.clip([dist.low, dist.high], -DOUBLE.max, DOUBLE.max)[::sign]
    inner, outer = (_rank(end) for end in ends)
    level = 1.0
    # The search is over ranks, so that it needs 16 rounds at most, whatever the scale.
    while abs(outer - inner) > 1 and level > _NOTICEABLE:
        ranks = [inner + (outer - inner) * part // _SPLIT for part in range(_SPLIT + 1)]
        levels = np.r_[level, tail(np.array(list(map(_number, ranks[1:-1])))), 0.0]
        first = int(np.argmax(levels <= 0))
        inner, outer = ranks[first - 1], ranks[first]
        level = level if np.isnan(levels[first - 1]) else levels[first - 1]
    x, end = _number(inner), float(ends[1])
    is_at_the_end = abs(x - end) <= 64 * (DOUBLE.eps * abs(end) + DOUBLE.tiny)
    return x if level > _NOTICEABLE and not is_at_the_end else None


def with_tails_extrapolated(dist: Distribution) -> Distribution | None:
    """None unless a tail has a cliff and fits the model. The density and `ppf` overflow too, so they go."""
    lower = _extrapolated(dist, -1)
    repaired = _extrapolated(lower or dist, 1) or lower
    return repaired and replace(repaired, density=None, ppf=None)


def _extrapolated(dist: Distribution, sign: int) -> Distribution | None:
    cliff, end = find_cliff(dist, sign), dist.low if sign < 0 else dist.high
    if cliff is None:
        return None
    origin, scale, tail = end if math.isfinite(end) else 0.0, dist.scale, _tail(dist, sign)
    side = math.copysign(scale, cliff - origin)
    axes: list[tuple[Function, Function]] = [
        (lambda x: np.log((x - origin) / side), lambda u: origin + side * np.exp(u)),  # for a power
        (lambda x: x / scale, lambda u: u * scale),  # for an exponential
    ]
    for to_axis, from_axis in axes:
        places = to_axis(np.array(cliff)) * _INWARD
        logs = np.log(tail(from_axis(places)))
        slopes = np.diff(logs) / np.diff(places)
        if logs[0] < logs[1] and abs(slopes[0] / slopes[1] - 1) < _STRAIGHT:
            return _with_line(dist, sign, float(from_axis(places[0])), to_axis, float(slopes[0]))
    return None


def _with_line(dist: Distribution, sign: int, start: float, to_axis: Function, slope: float) -> Distribution:
    """The distribution whose log tail goes on from `start` with this slope."""
    level, place = _tail(dist, sign)(np.array([start])), to_axis(np.array([start]))

    def cdf(x: Array) -> Array:
        tail = level * np.exp(slope * (to_axis(x) - place))
        return np.where(sign * x > sign * start, tail if sign < 0 else 1 - tail, dist.cdf(x))

    return replace(dist, cdf=cdf, error=dist.error + _STRAIGHT * float(level[0]))


def _rank(x: float) -> int:
    """Doubles in their order, as successive integers."""
    bits = int(np.float64(abs(x)).view(np.int64))
    return -bits if x < 0 else bits


def _number(rank: int) -> float:
    return math.copysign(float(np.int64(abs(rank)).view(np.float64)), rank)
