"""A CDF that is too slow to be asked at thousands of points is interpolated between some hundreds.

Costs are counts of Python calls (`targets/cost.py`), so the speed of the machine changes nothing.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.targets.cost import calls_per_point
from mcvalidate.targets.distribution import Array, Distribution, Function, just_below

_SLOW_CDF = 500  # calls for one point. The usual grid would then take ten million
_SLOW_DENSITY = 100  # its integral takes several times as many points as a grid does
_TABLE_COST = 8_000_000  # calls for all the nodes
_BUDGETS = (1024, 256, 96)  # of nodes
_ACCURACY = 1e-6
_WORST = 1e-4  # a piece with a larger error, or one that is a jump, is left to the CDF itself
_LOPSIDED = 20  # the ratio of the probabilities in the two halves of a piece
_OUTWARD = 1.5 ** np.arange(16)


def has_slow_density(dist: Distribution, points: Array) -> bool:
    """Whether it costs too much to be integrated finely. The points are sorted."""
    return _cost(dist, dist.density, points, _SLOW_DENSITY) >= _SLOW_DENSITY


def has_slow_cdf(dist: Distribution, draws: Array) -> bool:
    """Whether it costs too much to be asked some dozens of times for each coordinate of a wide vector."""
    inside = np.sort(draws[(draws >= dist.low) & (draws < dist.high)])
    return _cost(dist, dist.cdf, inside, _SLOW_CDF) >= _SLOW_CDF


def _cost(dist: Distribution, function: Function | None, points: Array, slow: float) -> float:
    return dist.compiled_cost + calls_per_point(function, points, slow) if function and len(points) else 0.0


def affordable(dist: Distribution, draws: Array) -> Distribution:
    """The distribution itself, unless its CDF is slow: its `ppf` then goes unchecked.

    The draws only show where to look.
    """
    inside = np.sort(draws[(draws > dist.low) & (draws < dist.high)])
    if (cost := _cost(dist, dist.cdf, inside, _SLOW_CDF)) < _SLOW_CDF:
        return dist
    dist = replace(dist, cdf=_remembering(dist.cdf), ppf=None)
    if dist.integer:
        return dist
    return _interpolated(dist, inside, next((b for b in _BUDGETS if b * cost < _TABLE_COST), _BUDGETS[-1]))


def _remembering(function: Function) -> Function:
    known: dict[float, float] = {}

    def remembered(x: Array) -> Array:
        if fresh := sorted(set(x.tolist()) - known.keys()):
            known.update(zip(fresh, function(np.array(fresh, dtype=x.dtype)).tolist(), strict=True))
        return np.array([known[value] for value in x.tolist()])

    return remembered


def _straightening(dist: Distribution, draws: Array) -> tuple[Function, Function]:
    """A map of the support onto the line that tames poles and heavy tails, and its inverse."""
    low, high = dist.low, dist.high
    if math.isfinite(high - low):
        return lambda x: np.log(x - low) - np.log(high - x), lambda t: low + (high - low) * special.expit(t)
    if math.isfinite(low):
        return lambda x: np.log(x - low), lambda t: low + np.exp(t)
    if math.isfinite(high):
        return lambda x: -np.log(high - x), lambda t: high - np.exp(-t)
    lower, centre, upper = np.quantile(draws, [0.1, 0.5, 0.9])
    scale = upper - lower or 1.0
    return lambda x: np.arcsinh((x - centre) / scale), lambda t: centre + scale * np.sinh(t)


def _curve(places: Array, levels: Array) -> Callable[[Array], Array]:
    from scipy.interpolate import PchipInterpolator

    scores = PchipInterpolator(places, special.ndtri(np.maximum.accumulate(levels).clip(1e-15, 1 - 1e-15)))
    return lambda t: special.ndtr(scores(t))


def _first_nodes(dist: Distribution, draws: Array, to_line: Function, from_line: Function) -> Array:
    values, counts = np.unique(draws, return_counts=True)
    atoms = values[np.argsort(-counts)[: min(np.count_nonzero(counts > 2), 64)]]
    nodes = list(np.r_[draws[np.linspace(0, len(draws) - 1, 17).astype(int)], atoms, just_below(atoms)])
    unit = np.ptp(to_line(draws[[0, -1]])) / 8 or 1.0
    for end, sign in ((draws[0], -1), (draws[-1], 1)):
        for point in from_line(to_line(end) + sign * unit * _OUTWARD):
            nodes.append(point)
            level = dist.at(np.array([point]))[0]
            if not (level if sign < 0 else 1 - level) > _ACCURACY / 100:
                break
    found = np.unique(nodes)
    found = found[np.isfinite(to_line(found))]
    found = found[np.unique(to_line(found), return_index=True)[1]]
    return found[~np.isnan(dist.at(found))]


def _interpolated(dist: Distribution, draws: Array, budget: int) -> Distribution:
    """Pieces are halved until the curve foretells the CDF at their middles."""
    to_line, from_line = _straightening(dist, draws)
    nodes = _first_nodes(dist, draws, to_line, from_line)
    if len(nodes) < 2:
        return dist
    levels = dist.at(nodes)
    errors = np.abs(np.diff(levels))
    while len(nodes) < budget:
        places = to_line(nodes)
        middles = from_line(places[:-1] / 2 + places[1:] / 2)
        is_open = (errors > _ACCURACY) & (places[:-1] < to_line(middles)) & (to_line(middles) < places[1:])
        worst = np.sort(np.argsort(-errors * is_open)[: min(is_open.sum(), budget - len(nodes))])
        found = dist.at(middles[worst])
        if not len(worst) or np.isnan(found).any():
            break
        errors[worst] = 2 * np.abs(found - _curve(places, levels)(to_line(middles[worst])))
        errors = np.insert(errors, worst, errors[worst])
        nodes, levels = np.insert(nodes, worst + 1, middles[worst]), np.insert(levels, worst + 1, found)
        masses = np.abs(np.diff(levels))
        # A middle that is out where both the CDF and the curve are flat says nothing of the other half.
        halves = (worst + np.arange(len(worst)))[:, None] + np.arange(2)
        errors[halves[masses[halves] > _LOPSIDED * masses[halves[:, ::-1]]]] = np.inf
        errors = np.minimum(errors, masses)
    places = to_line(nodes)
    is_jump = (errors > _ACCURACY) & (np.diff(places) < 1e-6 * np.ptp(places))
    is_exact = np.r_[True, (errors > _WORST) | is_jump | (np.diff(levels) < -_WORST), True]
    curve, exact = _curve(places, levels), dist.cdf

    def cdf(x: Array) -> Array:
        asked = is_exact[np.searchsorted(nodes, x)]
        result = curve(to_line(x.clip(nodes[0], nodes[-1])))
        result[asked] = exact(x[asked])
        return result

    error = max(float(errors[~is_exact[1:-1]].max(initial=0.0)), _ACCURACY)
    remark = f"The target's CDF is slow, so it was interpolated between {len(nodes)} points, to {error:.1g}."
    return replace(dist, cdf=cdf, error=dist.error + error, remark=remark)
