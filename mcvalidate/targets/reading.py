"""Tell which kind of target a user gave."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.expressions import import_object, is_import_path, parse_call, parse_value
from mcvalidate.core.limits import refuse_extreme
from mcvalidate.core.naming import describe, is_a
from mcvalidate.targets import decks, functions, scipy_distributions, urns, vectors
from mcvalidate.targets.atoms import is_normalised_pmf
from mcvalidate.targets.distribution import Array, Distribution
from mcvalidate.targets.functions import interval
from mcvalidate.targets.libraries import Adapter, Torch, adapted
from mcvalidate.targets.log_density import LogDensity, on_rows
from mcvalidate.targets.model import Target, scalar_target, vectorised
from mcvalidate.targets.plane import plane_target
from mcvalidate.targets.possible_values import as_numbers, as_pairs, expect_shape
from mcvalidate.targets.scipy_multivariate import multivariate_target
from mcvalidate.targets.tables import mapping_target, vector_target
from mcvalidate.targets.tensors import is_array

_SHAPES: dict[str, Callable[..., Target]] = {
    "sphere": vectors.sphere,
    "ball": vectors.ball,
    "permutations": decks.permutations,
    "subsets": urns.subsets,
}
_FORMS = (
    "a SciPy or torch distribution, probabilities, a CDF, a density, a pmf, "
    "or text such as 'gamma(2.5)' or 'ball(3)'"
)


@dataclass(frozen=True)
class Given:
    """A target as the user gave it, by the keywords of `check_sampler`."""

    target: Any
    pdf: Callable[..., Any] | None = None
    log_pdf: Callable[..., Any] | None = None
    support: Any = None
    tolerance: float = 0.0
    labels: tuple[str, ...] = ()  # what the draws stand for, if a file's cards were read as codes


def named_target(text: str) -> Any:
    """What `gamma(a=2.5)`, `ball(3)`, `{0: 0.3, 1: 0.7}` or `module:object` stands for."""
    if is_import_path(text):
        return import_object(text)
    if text.lstrip().startswith("{"):
        return parse_value(text)
    call = parse_call(text)
    refuse_extreme(call.name, (call.args, call.kwargs))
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


def read_target(claim: Given, draws: Array) -> Target:
    """`draws` show a quadrature where to look, and of what sort of value a function is."""
    if sum(given is not None for given in (claim.target, claim.pdf, claim.log_pdf)) != 1:
        raise InputError(f"give either a target ({_FORMS}), pdf= or log_pdf=, and only one of them")
    target = named_target(claim.target) if isinstance(claim.target, str) else claim.target
    if isinstance(target, type):
        raise InputError(f"the target is the class {target.__name__}: call it with its parameters")
    if getattr(target, "__name__", "") == "pmf" and is_a(getattr(target, "__self__", None), "rv_frozen"):
        target = target.__self__
    target = scipy_distributions.frozen(target)
    if claim.log_pdf is not None:
        return _from_log_density(claim.log_pdf, claim.support, draws)
    known = _known(target, draws, is_exact=not claim.tolerance)
    if known is None:
        return _from_function(claim, target, draws)
    if claim.support is not None:
        raise InputError("support= is only for a target that is given as a function")
    if known.inferred and len(draws):
        return replace(known, description=known.description + known.inferred(draws, claim.labels))
    return known


def takes_steps(claim: Given) -> bool:
    """Whether the target may turn out to be a bare log density, from the claim alone."""
    if claim.log_pdf is not None:
        return True
    is_imported = isinstance(claim.target, str) and is_import_path(claim.target)
    target = named_target(claim.target) if is_imported else claim.target
    return (adapter := adapted(target)) is not None and not adapter.is_standard


def _real(draws: Array) -> Array:
    return as_pairs(draws).astype(np.float64) if draws.dtype.kind in "biufc" else np.zeros(0)


def _known(target: Any, given: Array, *, is_exact: bool) -> Target | None:
    if isinstance(target, Target):
        return target
    if isinstance(target, Mapping) or is_a(target, "Series"):
        return mapping_target(dict(target.items()), ranked=is_exact)
    if isinstance(target, list | tuple) or (is_array(target) and target.ndim):
        return vector_target(target, ranked=is_exact)
    draws = _real(given)
    if is_a(target, "rv_frozen"):
        return scipy_distributions.classic_target(target, draws)
    if adapter := adapted(target):
        return adapter.standard_target(draws) if adapter.is_standard else _from_library(adapter, given)
    if scipy_distributions.is_modern(target):
        return scipy_distributions.modern_target(target, draws)
    return multivariate_target(target, draws)


def _from_function(claim: Given, target: Any, given: Array) -> Target:
    draws = _real(given)
    planar = np.ndim(claim.support) == 2 or (claim.support is None and draws.shape[1:] == (2,))
    function = claim.pdf or getattr(target, "pdf" if planar else "cdf", target)
    if is_a(target, "multi_rv_frozen"):
        raise InputError(f"{describe(target)} cannot be a target: give its log density as log_pdf=")
    if not callable(function) or is_a(target, "multi_rv_generic"):
        raise InputError(f"a target must be {_FORMS}, not {function!r:.80}")
    if planar:
        sides = [None, None] if claim.support is None else list(claim.support)
        points = draws if draws.shape[1:] == (2,) else np.zeros((0, 2))
        return plane_target(function, (interval(sides[0]), interval(sides[-1])), points)
    is_named_a_density = getattr(function, "__name__", "") == "pdf"
    function, support, draws = vectorised(function), interval(claim.support), draws.ravel()
    is_whole = functions.are_whole(draws)
    if is_whole and functions.lives_on_integers(function, draws):
        return functions.pmf_target(function, support, draws)
    if claim.pdf is not None:
        return functions.density_target(function, support, draws, is_guess=False)
    if functions.is_cdf(function, *support):
        is_coarse = given.dtype.kind == "f" and given.dtype.itemsize < 8
        return functions.cdf_target(function, support, find_ends=is_coarse)
    if is_whole and given.dtype.kind in "biu" and not (claim.tolerance or is_named_a_density):
        return functions.pmf_target(function, support, draws)
    return functions.density_target(function, support, draws, is_guess=True)


def _from_library(adapter: Adapter, given: Array) -> Target:
    """By `log_prob`, unless it is a distribution of torch's that has a CDF of one number."""
    name = adapter.name_of(adapter.given)
    if isinstance(adapter, Torch) and not adapter.shape and (cdf := adapter.cdf()):
        (low, high), log_density = interval(adapter.support), vectorised(adapter.log_density())
        known = Distribution(
            cdf=vectorised(cdf), low=low, high=high, density=lambda x: np.exp(log_density(x))
        )
        return scalar_target(f"{name}, by its CDF", known)
    target = _from_log_density(adapter.given.log_prob, None, expect_shape(given, adapter.shape))
    return replace(target, description=f"{name}, by its log_prob")


def _from_log_density(function: Any, support: Any, given: Array) -> Target:
    """That of one number is integrated, so that every check can run, unless a pole prevents it."""
    if not callable(function):
        raise InputError(f"log_pdf must be a function, not {function!r:.60}")
    owner, is_lattice = getattr(function, "__self__", None), given.dtype.kind in "biu"
    if (adapter := adapted(owner)) and function == getattr(owner, "log_prob", None):
        function, is_lattice = adapter.log_density(), adapter.is_discrete
        support = adapter.support if support is None else support
    draws = as_numbers(as_pairs(given)).astype(np.float64)
    draws = draws[:, 0] if draws.shape[1:] == (1,) else draws
    log_density = on_rows(function, draws.astype(np.int64) if is_lattice else draws)
    if functions.are_whole(draws) and not is_lattice:
        is_lattice = functions.lives_on_integers(lambda x: log_density(x) > -np.inf, draws)
        is_lattice |= draws.ndim == 1 and is_normalised_pmf(log_density, interval(support), draws)
    target = functions.normalised(log_density, support, draws, is_lattice) if draws.ndim == 1 else None
    bare = LogDensity(log_density, support, is_lattice)
    return target or Target("a log density", [], lambda *_: [], log_density=bare)
