"""Tell which kind of target a user gave."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mcvalidate.core.claims import SamplerClaim
from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.expressions import parse_call, parse_value
from mcvalidate.core.imports import import_object, is_import_path
from mcvalidate.core.naming import describe, is_a
from mcvalidate.targets import counts, scipy_distributions, vectors
from mcvalidate.targets.density import density_distribution
from mcvalidate.targets.distribution import Array, Distribution
from mcvalidate.targets.model import Target, scalar_target, vectorised
from mcvalidate.targets.plane import Interval, plane_target
from mcvalidate.targets.tables import mapping_target

_SHAPES: dict[str, Callable[[Any], Target]] = {
    "sphere": vectors.sphere,
    "ball": vectors.ball,
    "permutations": counts.permutations,
}
_FORMS = (
    "a SciPy distribution, a pmf as a mapping, a CDF, a density, or text such as 'gamma(2.5)' or 'ball(3)'"
)


def named_target(text: str) -> Any:
    """What `gamma(a=2.5)`, `ball(3)`, `{0: 0.3, 1: 0.7}` or `module:object` stands for."""
    if is_import_path(text):
        return import_object(text)
    if text.lstrip().startswith("{"):
        return parse_value(text)
    call = parse_call(text)
    if call.name in _SHAPES:
        return call.apply(_SHAPES[call.name])
    from scipy import stats

    known = {name: item for name, item in vars(stats).items() if _is_family(item)}
    if call.name not in known:
        hint = suggestion(call.name, [*known, *_SHAPES])
        raise InputError(f"there is no target named {call.name!r}.{hint} The names are those of scipy.stats.")
    family = known[call.name]
    try:
        dist = family(*call.args, **call.kwargs)
        if hasattr(dist, "support"):
            dist.support()
    except (TypeError, ValueError, ArithmeticError, np.linalg.LinAlgError) as error:
        reason = str(error).removeprefix("_parse_args() ")
        shapes = f" Its shape parameters are: {family.shapes or 'none'}." if hasattr(family, "shapes") else ""
        raise InputError(f"cannot make the target {text!r}: {reason}.{shapes}") from None
    return dist


def _is_family(item: Any) -> bool:
    return is_a(item, "rv_generic", "multi_rv_generic") or (isinstance(item, type) and hasattr(item, "icdf"))


def read_target(claim: SamplerClaim, draws: Array) -> Target:
    """`draws` show a quadrature where to look, and whether a density is of one number or of two."""
    if (claim.target is None) == (claim.pdf is None):
        raise InputError(f"give either a target ({_FORMS}) or pdf=, and not both")
    target = named_target(claim.target) if isinstance(claim.target, str) else claim.target
    if isinstance(target, type):
        raise InputError(f"the target is the class {target.__name__}: call it with its parameters")
    target = scipy_distributions.frozen(target)
    draws = draws.astype(np.float64) if draws.dtype.kind in "biuf" else np.zeros(0)
    known = _known(target, draws.ravel())
    if known is not None:
        if claim.support is not None:
            raise InputError("support= is only for a target that is given as a function")
        return known
    planar = np.ndim(claim.support) == 2 or (claim.support is None and draws.shape[1:] == (2,))
    function = claim.pdf or getattr(target, "pdf" if planar else "cdf", target)
    if is_a(target, "multi_rv_frozen") and not (planar and is_a(target, "multivariate_t_frozen")):
        raise InputError(f"{describe(target)} cannot be a target: use compare_samplers with it")
    if not callable(function) or is_a(target, "multi_rv_generic"):
        raise InputError(f"a target must be {_FORMS}, not {function!r:.80}")
    if planar:
        sides = [None, None] if claim.support is None else list(claim.support)
        points = draws if draws.shape[1:] == (2,) else np.zeros((0, 2))
        return plane_target(function, (_interval(sides[0]), _interval(sides[-1])), points)
    return _from_function(
        vectorised(function), _interval(claim.support), draws.ravel(), claim.pdf is not None
    )


def _known(target: Any, draws: Array) -> Target | None:
    if isinstance(target, Target):
        return target
    if isinstance(target, Mapping):
        return mapping_target(target)
    if is_a(target, "rv_frozen"):
        return scipy_distributions.classic_target(target, draws)
    if hasattr(target, "icdf") and callable(getattr(target, "support", None)):
        return scipy_distributions.modern_target(target)
    if is_a(target, "multivariate_normal_frozen"):
        return vectors.normal_target(np.atleast_1d(target.mean), np.atleast_2d(target.cov))
    if is_a(target, "dirichlet_frozen"):
        return vectors.dirichlet_target(np.asarray(target.alpha, dtype=np.float64))
    if is_a(target, "multinomial_frozen"):
        return counts.multinomial_target(int(target.n), np.asarray(target.p, dtype=np.float64))
    return vectors.sphere(target.dim) if is_a(target, "uniform_direction_frozen") else None


def _interval(support: Any) -> Interval:
    try:
        low, high = (-math.inf, math.inf) if support is None else map(float, support)
        if low < high:
            return low, high
    except (TypeError, ValueError):
        pass
    raise InputError(f"a support must be (low, high) with low below high, not {support!r}")


def _from_function(function: Any, support: Interval, draws: Array, is_density: bool) -> Target:
    low, high = support
    if not is_density and _is_cdf(function, low, high):
        return scalar_target("a function, read as a CDF", Distribution(cdf=function, low=low, high=high))
    try:
        dist, total = density_distribution(function, low, high, draws)
    except InputError as error:
        if is_density or "not a distribution" not in str(error):
            raise
        raise InputError(
            f"{error} It was read as a density because it does not rise to 1, as a CDF does."
        ) from None
    return scalar_target(f"a function, read as a density with integral {total:.6g}", dist)


def _is_cdf(function: Any, low: float, high: float) -> bool:
    """On an endless range only a CDF can stay at 1. On a bounded one it must also rise."""
    if math.isinf(high):
        far = function(np.r_[max(low, 0) + 2.0 ** np.array([2, 4, 6, 9, 20, 40, 100, 300, 1000]), np.inf])
        far = far[~np.isnan(far)]
        return bool(len(far) and abs(far[-1] - 1) < 1e-4) or _rises_to_one_at_one(function)
    start = low if math.isfinite(low) else min(high, 0) - 1e3
    levels = function(np.linspace(start, high, 65))
    levels = levels[~np.isnan(levels)]
    return bool(
        len(levels) and abs(levels[-1] - 1) < 1e-4 and levels[0] < 0.999 and np.diff(levels).min() > -1e-3
    )


def _rises_to_one_at_one(function: Any) -> bool:
    """A formula such as x**2, which is meant for the unit interval and has no integral beyond it."""
    return bool(np.array_equal(function(np.array([0.0, 1.0])), [0, 1]) and function(np.array([64.0]))[0] > 1)
