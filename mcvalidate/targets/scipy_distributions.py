"""SciPy's distributions of one number, old and new, as distributions."""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.errors import InputError
from mcvalidate.core.naming import describe, is_a
from mcvalidate.targets.density import density_distribution
from mcvalidate.targets.distribution import INT64, Array, Distribution, Function, Precision
from mcvalidate.targets.model import Target, View, scalar_target, vectorised
from mcvalidate.targets.possible_values import possible_values
from mcvalidate.targets.tables import mapping_target, tabulated
from mcvalidate.targets.vectors import product_target

_MAX_TABLE = 2**21
_MOST_ITEMS, _MOST_RANKS = 10**11, 10**9  # for two CDFs whose time SciPy lets grow with them


def frozen(dist: Any) -> Any:
    if not is_a(dist, "rv_generic"):
        return dist
    if dist.numargs:
        raise InputError(f"{dist.name} needs its parameters, as in {dist.name}({dist.shapes})")
    return dist()


def is_modern(dist: Any) -> bool:
    """Whether it has the interface of `scipy.stats.Normal`."""
    return hasattr(dist, "icdf") and callable(getattr(dist, "support", None)) and not isinstance(dist, type)


def parameter_names(family: Any) -> list[str]:
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


def batch_shape(dist: Any) -> tuple[int, ...]:
    """That of a frozen distribution's parameters, which its `rvs` wants at the end of `size`."""
    if is_a(dist, "rv_frozen"):
        shapes, loc, scale = dist.dist._parse_args(*dist.args, **dist.kwds)  # poisson_binom's lose an axis
        return np.broadcast_shapes(*map(np.shape, [*shapes, loc, scale]))
    if is_a(dist, "multinomial_frozen", "multivariate_hypergeom_frozen"):
        weights = dist.p if hasattr(dist, "p") else dist.m
        return np.broadcast_shapes(np.shape(weights)[:-1], np.shape(dist.n))
    return ()


def checked_batch_shape(dist: Any, name: str) -> tuple[int, ...]:
    try:
        return batch_shape(dist)
    except ValueError:
        raise InputError(f"the parameters of {name} have shapes that do not fit together") from None


def classic_target(target: Any, draws: Array, name: str = "") -> Target:
    name = name or describe(target)
    if not (shape := checked_batch_shape(target, name)):
        return _single(target, draws.ravel(), name)
    if is_a(target.dist, "poisson_binom_gen"):
        raise InputError("poisson_binom has several sets of parameters: check one at a time")
    made: dict[Any, Target] = {}

    def part(place: tuple[int, ...], own: Array) -> Target:
        args = [np.broadcast_to(value, shape)[place] for value in target.args]
        keywords = {key: np.broadcast_to(value, shape)[place] for key, value in target.kwds.items()}
        if (key := (*args, *keywords.values())) not in made:
            one = copy.copy(target)  # freezing anew would cost a millisecond
            one.args, one.kwds = tuple(args), keywords
            made[key] = _single(one, own, describe(one))
        return made[key]

    if shape == (1,):
        return part((0,), draws.ravel())
    cdf = target.cdf if _defines(target.dist, "_cdf") else None  # SciPy's fallback is far too slow
    return product_target(name, shape, part, draws, bounds=target.support(), cdf=cdf)


def _single(target: Any, draws: Array, name: str) -> Target:
    family = target.dist
    low, high = _support(target, *target.support())
    shapes, loc, scale = family._parse_args(*target.args, **target.kwds)
    cost = _compiled_cost(family, shapes)
    if hasattr(family, "xk"):
        values = (family.xk + loc).tolist()
        return mapping_target(dict(zip(values, family.pk, strict=True)))
    if is_a(family, "rv_discrete") and loc == int(loc):
        dist = _discrete(target, shapes, int(loc), low, high)
        return scalar_target(name, replace(dist, compiled_cost=cost))
    if is_a(family, "vonmises_gen") and math.isinf(low):
        return _on_a_circle(target, float(loc), math.pi * float(scale), draws, name)
    if _defines(family, "_cdf") or is_a(family, "rv_discrete"):
        density = vectorised(target.pdf) if _defines(family, "_pdf") else None
        ppf = vectorised(target.ppf) if _defines(family, "_ppf") else None
        dist = Distribution(cdf=vectorised(target.cdf), low=low, high=high, density=density, ppf=ppf)
    else:  # SciPy would call `quad` for each point, which is slow and fails silently in the tails
        dist, total = density_distribution(vectorised(target.pdf), low, high, draws)
        _expect_one(total, "density integrates", dist.error + 1e-4)
    return scalar_target(name, replace(dist, offset=abs(float(loc)), scale=float(scale), compiled_cost=cost))


def _compiled_cost(family: Any, shapes: tuple[Any, ...]) -> float:
    """For the families that SciPy evaluates by a compiled loop whose length is a parameter."""
    if is_a(family, "ksone_gen") and shapes[0] <= 10**6:  # beyond that it has an asymptotic formula
        return float(shapes[0])
    if is_a(family, "irwinhall_gen"):
        return float(shapes[0]) ** 2 / 700
    if is_a(family, "zipfian_gen") and shapes[0] <= 1:
        return float(shapes[1]) / 64
    return 0.0


def _on_a_circle(target: Any, centre: float, half: float, draws: Array, name: str) -> Target:
    """An angle may be given in the turn about zero, the turn about its centre, or the turn from zero."""
    starts = [-half, centre - half, 0.0]
    start = max(starts, key=lambda low: np.count_nonzero((draws >= low) & (draws <= low + 2 * half)))
    before = float(target.cdf(start))  # the CDF counts whole turns
    turn = Distribution(
        cdf=vectorised(lambda x: target.cdf(x) - before),
        density=vectorised(target.pdf),
        low=start,
        high=start + 2 * half,
        offset=abs(centre) + half,
        error=1e-12,
    )
    anywhere = replace(turn, low=min(starts), high=max(starts) + 2 * half)

    def project(block: Array, precision: Precision, _: object) -> list[Array]:
        x = possible_values(block, anywhere, precision)
        beyond = np.abs(x - start - half) > half + precision.reach(turn, x)
        return [np.where(beyond, start + (x - start) % (2 * half), x)]

    return Target(name, [View("", turn)], project)


def modern_target(target: Any, draws: Array) -> Target:
    lows, highs = np.broadcast_arrays(*target.support())
    shape, is_discrete = lows.shape, is_a(target, "DiscreteDistribution")
    locations = np.broadcast_to(getattr(target, "loc", 0), shape)

    def part(place: tuple[int, ...], _: Array) -> Target:
        def at_place(method: Any) -> Function:
            return vectorised(lambda x: method(np.reshape(x, (-1, *[1] * len(shape))))[:, *place])

        low, high = _support(target, lows[place], highs[place])
        if is_discrete:
            form: dict[str, Any] = {"low": _whole(low), "high": _whole(high), "integer": True}
        else:
            ends = [abs(end) for end in (low, high) if math.isfinite(end)]
            offset = max(abs(float(locations[place])), min(ends, default=0))
            form = {"low": low, "high": high, "offset": offset}
        density = target.pmf if is_discrete else target.pdf
        dist = Distribution(cdf=at_place(target.cdf), density=at_place(density), **form)
        return scalar_target(describe(target), dist)

    if math.prod(shape) == 1:
        return part((0,) * len(shape), draws)
    return product_target(describe(target), shape, part, draws, bounds=(lows, highs), cdf=target.cdf)


def _support(target: Any, low: Any, high: Any) -> tuple[float, float]:
    low, high = np.asarray(low).item(), np.asarray(high).item()
    if not low <= high:
        raise InputError(f"the target is not a distribution: {describe(target)} has invalid parameters")
    return low, high


def _whole(end: float) -> float:
    return end if math.isinf(end) else int(end)


def _defines(family: Any, method: str) -> bool:
    """Whether the family has a formula of its own, in place of SciPy's numerical fallback."""
    owner = next((base for base in type(family).__mro__ if method in vars(base)), None)
    return owner is not None and owner.__name__ not in ("rv_generic", "rv_continuous", "rv_discrete")


def _expect_one(total: float, what: str, slack: float) -> None:
    if not abs(total - 1) <= slack:
        raise InputError(f"the target is not a distribution: its {what} to {total:.9g}, not to 1")


def discrete_uniform(low: int, high: int) -> Distribution:
    """Exact where SciPy's `randint` would round, beyond 2^53."""
    if low < INT64.min or high > INT64.max:
        raise InputError("an integer target's support must lie within the 64-bit signed integers")
    span = float(high - low + 1)
    return Distribution(
        cdf=lambda x: ((x - np.int64(low)).view(np.uint64) + 1.0) / span,
        density=lambda x: ((x >= low) & (x <= high)) / span,
        low=low,
        high=high,
        integer=True,
        flat=True,
    )


def _discrete(target: Any, shapes: tuple[Any, ...], loc: int, low: float, high: float) -> Distribution:
    family, pmf = target.dist, vectorised(target.pmf)
    if is_a(family, "randint_gen"):
        if math.isinf(low) or math.isinf(high):
            raise InputError(f"the target is not a distribution: {describe(target)} has an infinite range")
        return discrete_uniform(int(shapes[0]) + loc, int(shapes[1]) - 1 + loc)
    if (is_a(family, "hypergeom_gen") and shapes[0] > _MOST_ITEMS) or (
        is_a(family, "zipfian_gen") and shapes[0] <= 1 and shapes[1] > _MOST_RANKS
    ):
        raise InputError(f"SciPy would take too long over the CDF of {describe(target)}: give a smaller one")
    low, high = _whole(low), _whole(high)
    if is_a(family, "zipf_gen"):
        cdf = vectorised(lambda x: 1 - special.zeta(shapes[0], x - loc + 1.0) / special.zeta(shapes[0]))
    elif _defines(family, "_cdf") or math.isinf(low):
        cdf = vectorised(target.cdf)
    else:  # SciPy would sum the pmf afresh for each point, and run out of memory far out
        return _summed(pmf, int(low), high)
    # No integer type holds what lies beyond, so a sound sampler may drop it or clip it.
    lost = float(1 - cdf(np.array([INT64.max]))[0]) if high > INT64.max and low > -math.inf else 0.0
    error = lost if 0 < lost < 1 else 0.0
    return Distribution(cdf=cdf, low=low, high=high, integer=True, density=pmf, error=error)


def _summed(pmf: Any, low: int, high: float) -> Distribution:
    masses = np.zeros(0)
    while len(masses) < min(_MAX_TABLE, high - low + 1) and not (masses.sum() > 0.999 and masses[-1] < 1e-20):
        end = min(max(256, 4 * len(masses)), _MAX_TABLE, high - low + 1)
        masses = np.r_[masses, pmf(low + np.arange(len(masses), end, dtype=np.int64))]
        if not np.all(masses >= 0):
            raise InputError(f"the target is not a distribution: its pmf takes the value {masses.min():g}")
    total, complete = float(masses.sum()), len(masses) > high - low or masses[-16:].max() < 1e-20
    if complete or total > 1:
        _expect_one(total, "pmf sums", 1e-6)
    error = abs(total - 1) if complete or total > 1 else 1e-12
    return tabulated(masses, low=low, high=high, known_to=low + len(masses) - 1, density=pmf, error=error)
