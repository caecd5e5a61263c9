"""SciPy's distributions of one number, old and new, as distributions."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.errors import InputError
from mcvalidate.core.naming import describe, is_a
from mcvalidate.targets.density import density_distribution
from mcvalidate.targets.distribution import INT64, Array, Distribution
from mcvalidate.targets.model import Target, scalar_target, vectorised
from mcvalidate.targets.tables import mapping_target, table_distribution

_MAX_TABLE = 2**21


def frozen(dist: Any) -> Any:
    if not is_a(dist, "rv_generic"):
        return dist
    if dist.numargs:
        raise InputError(f"{dist.name} needs its parameters, as in {dist.name}({dist.shapes})")
    return dist()


def classic_target(target: Any, draws: Array) -> Target:
    family, name = target.dist, describe(target)
    low, high = _support(target)
    shapes, loc, _ = family._parse_args(*target.args, **target.kwds)
    if hasattr(family, "xk"):
        values = (family.xk + loc).tolist()
        return mapping_target(dict(zip(values, family.pk, strict=True)))
    if is_a(family, "rv_discrete") and loc == int(loc):
        return scalar_target(name, _discrete(target, shapes, int(loc), low, high))
    if is_a(family, "vonmises_gen") and math.isinf(low):
        # Its CDF counts whole turns, and its draws are wrapped into one turn about zero.
        start = float(target.cdf(-math.pi))
        turn = vectorised(lambda x: target.cdf(x) - start)
        return scalar_target(
            name, Distribution(cdf=turn, low=-math.pi, high=math.pi, density=target.pdf, error=1e-12)
        )
    if _defines(family, "_cdf") or is_a(family, "rv_discrete"):
        density = vectorised(target.pdf) if _defines(family, "_pdf") else None
        ppf = vectorised(target.ppf) if _defines(family, "_ppf") else None
        dist = Distribution(cdf=vectorised(target.cdf), low=low, high=high, density=density, ppf=ppf)
    else:  # SciPy would call `quad` for each point, which is slow and fails silently in the tails
        dist, total = density_distribution(vectorised(target.pdf), low, high, draws)
        _expect_one(total, "density integrates", dist.error + 1e-4)
    return scalar_target(name, replace(dist, offset=abs(float(loc))))


def modern_target(target: Any) -> Target:
    low, high = _support(target)
    if is_a(target, "DiscreteDistribution"):
        low, high = _whole(low), _whole(high)
        dist = Distribution(
            cdf=vectorised(target.cdf), low=low, high=high, integer=True, density=vectorised(target.pmf)
        )
    else:
        ends = [abs(end) for end in (low, high) if math.isfinite(end)]
        dist = Distribution(
            cdf=vectorised(target.cdf),
            low=low,
            high=high,
            density=vectorised(target.pdf),
            offset=max(abs(float(getattr(target, "loc", 0))), min(ends, default=0)),
        )
    return scalar_target(describe(target), dist)


def _support(target: Any) -> tuple[float, float]:
    low, high = target.support()
    if np.size(low) != 1 or np.size(high) != 1:
        raise InputError("the target has arrays as parameters: check one set of parameters at a time")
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


def flat_law(low: int, high: int) -> Distribution:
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
        return flat_law(int(shapes[0]) + loc, int(shapes[1]) - 1 + loc)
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
    values = low + np.arange(len(masses))
    return table_distribution(values, masses, high=high, known_to=int(values[-1]), density=pmf, error=error)
