"""Reduce numbers, each drawn from a distribution with parameters of its own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import InputError
from mcvalidate.core.naming import is_a
from mcvalidate.families.conditional.data import Draws
from mcvalidate.targets.distribution import DOUBLE, SINGLE_EPS, ULPS, FloatType
from mcvalidate.targets.libraries import Adapter, adapted, unwrapped
from mcvalidate.targets.possible_values import refuse
from mcvalidate.targets.scipy_distributions import checked_batch_shape, frozen, is_modern, parameter_names
from mcvalidate.targets.tensors import float_type

_SPAN = 20  # standard deviations by which rounding may move a count
_NEGLIGIBLE, _LEVELS = 1e-9, 64


@dataclass(frozen=True)
class Numbers:
    """Distributions of one number. Their functions take an array with a number for each."""

    name: str
    shape: tuple[int, ...]
    cdf: Callable[[Array], Array]
    support: tuple[Any, Any]
    type: FloatType | None  # the coarsest of the parameters'
    features: dict[str, Any] = field(default_factory=dict)
    pmf: Callable[[Array], Array] | None = None
    moments: Callable[[], tuple[Array, Array]] | None = None  # the mean and the variance of counts
    offset: Any = 0.0  # draws are sums with terms this large, and are rounded as such
    nudged: Callable[[Array, float], Iterator[Array]] | None = None  # the pmf, with each parameter shrunk


def read_numbers(dist: Any) -> Numbers | None:
    """None if it is not a distribution of SciPy, torch or numpyro."""
    if adapter := adapted(unwrapped(dist)):
        return _of_library(adapter)
    if is_a(dist := frozen(dist), "rv_frozen"):
        return _classic(dist, float_type([*dist.args, *dist.kwds.values()]))
    if not is_modern(dist):
        return None
    low, middle, high = (dist.icdf(level) for level in (0.25, 0.5, 0.75))
    features, pmf = {"median": middle, "interquartile range": high - low}, getattr(dist, "pmf", None)
    pmf = pmf if is_a(dist, "DiscreteDistribution") else None
    name, shape = type(dist).__name__, np.shape(middle)
    return Numbers(name, shape, dist.cdf, dist.support(), float_type(middle), features, pmf, offset=middle)


def _classic(dist: Any, kind: FloatType | None) -> Numbers:
    family = dist.dist
    given = dict(zip(parameter_names(family), dist.args, strict=False)) | dist.kwds
    given = {name: np.asarray(value, float) for name, value in given.items()}
    shape = checked_batch_shape(dist, family.name)

    def cdf(x: Array) -> Array:
        found = family.cdf(x, **given)
        return found % 1 if family.name == "vonmises" else found  # its CDF counts whole turns

    features = {name: value for name, value in given.items() if value.ndim <= len(shape)}
    common = family.name, shape, cdf, family.support(**given), kind, features
    if not is_a(family, "rv_discrete"):
        return Numbers(*common, offset=given.get("loc", 0.0))
    moments = (lambda: family.stats(**given)) if "_stats" in vars(type(family)) else None  # others are slow

    def nudged(x: Array, eps: float) -> Iterator[Array]:
        for name in sorted(given.keys() - {"loc"}):
            yield family.pmf(x, **given | {name: given[name] * (1 - eps)})  # NaN if it must be whole

    return Numbers(*common, lambda x: family.pmf(x, **given), moments, nudged=nudged)


def _of_library(adapter: Adapter) -> Numbers:
    kind, name = float_type(adapter.parameters()), type(adapter.dist).__name__
    if (known := adapter.as_scipy()) is not None:
        return _classic(known, kind)
    if cdf := adapter.cdf():
        low, high = adapter.support or (-np.inf, np.inf)
        return Numbers(name, adapter.shape, lambda x: cdf(x.clip(low, high)), (low, high), kind)
    raise InputError(f"{name} cannot be a target here: that needs a Categorical, or a CDF of one number")


def _moved(dist: Numbers, x: Array, reach: Array, lower: Array, upper: Array) -> Array:
    """The most by which an error of `reach` moves the transforms' CDF at any level, shared among the rows.

    It is measured just outside each window, so that an atom inside one, as from underflow, does not count.
    """
    moved = np.abs(upper - lower)
    if moved.max() > _NEGLIGIBLE:
        moved = np.nan_to_num(np.abs(dist.cdf(x + reach) - dist.cdf(x - reach) - moved))
    cells = (upper.ravel().clip(0, 1) * (_LEVELS - 1)).astype(int)
    most = (np.bincount(cells, moved.ravel()) / np.bincount(cells).clip(1)).max()
    return moved * (most / (moved.mean() or 1))


def _sensitivity(dist: Numbers, x: Array, mass: Array, eps: float) -> Array:
    """The relative change of a count's probability if its parameters are off by `eps`.

    Its mean under the row is twice the total variation. Where the probability is 0, it is the new one.
    """
    changes = [np.abs(own - mass) for own in dist.nudged(x, eps)] if dist.nudged and eps >= SINGLE_EPS else []
    return np.minimum(np.nansum(changes, axis=0) / np.where(mass > 0, mass, 1), 1)


def reduce_numbers(
    draws: Array, kind: FloatType | None, dist: Numbers, noise: np.random.Generator, fitted: int
) -> Draws:
    """A real number stands for all that rounding could have moved to it."""
    refuse(np.isinf(draws).ravel(), draws.ravel(), "infinite", "are infinite")
    x, extra, leak = draws.astype(float), {}, np.zeros(())
    types = [own for own in (dist.type, None if dist.pmf else kind) if own]
    eps = max((own.eps for own in types), default=float(DOUBLE.eps))
    tiny = max((own.tiny for own in types), default=float(DOUBLE.tiny))
    eps *= 1 if eps > SINGLE_EPS else ULPS
    reach = eps * np.maximum(np.abs(x), np.abs(dist.offset)) + ULPS * tiny

    excluded = (x + reach < dist.support[0]) | (x - reach > dist.support[1])
    for bound in () if dist.pmf else dist.support:  # draws pile up there, and share one window
        is_piled = np.abs(x - bound) < 2 * reach
        x, reach = np.where(is_piled, bound, x), np.where(is_piled, 4 * reach, reach)

    def window(x: Array) -> tuple[Array, Array]:
        if dist.pmf:
            upper = dist.cdf(x)
            return np.maximum(upper - dist.pmf(x), 0), upper
        return dist.cdf(x - reach / 2), dist.cdf(x + reach / 2)

    def transform(lower: Array, upper: Array) -> Array:
        return lower + noise.random(x.shape) * (upper - lower)

    lower, upper = window(x)
    if (invalid := np.isnan(lower + upper)).any():
        raise InputError(f"{invalid.sum():,} of {x.size:,} rows are not distributions: {dist.name} gives NaN")
    if dist.pmf:
        mass = dist.pmf(x)
        moved = _sensitivity(dist, x, mass, eps)
        excluded, slack = mass == 0, np.maximum(eps * (1 + mass * np.abs(x)), moved / 2)
        leak = np.where(excluded | (mass == 1), moved, 0)  # a probability may have been rounded to 1
        if dist.moments and np.isfinite(moments := np.broadcast_arrays(*dist.moments())).all():
            mean, variance = moments
            extra = {"residual": x - mean, "variance": variance, "span": 1 + _SPAN * np.sqrt(variance)}
    else:
        slack = eps + _moved(dist, x, reach, lower, upper)

    def flat(values: Any, dtype: Any = float) -> Array:
        return np.broadcast_to(values, x.shape).astype(dtype).ravel()

    index, head = transform(lower, upper), {}
    if fitted and x.ndim and len(x) > 2:
        shifted = np.full((4, *x.shape), np.nan)
        shifted[0] = index
        shifted[1, 1:] = transform(*window(np.roll(x, 1, axis=0)))[1:]
        shifted[2, :-1] = transform(*window(np.roll(x, -1, axis=0)))[:-1]
        scores = special.ndtri(shifted.reshape(4, -1).T[:fitted].clip(1e-9, 1 - 1e-9))
        head = {"shifted": scores**2 - 1, "scale": np.full(len(scores), 2.0)}
    columns = {"index": index, "slack": slack, "leak": leak, **extra}
    return Draws(
        {name: flat(values) for name, values in columns.items()} | {"excluded": flat(excluded, bool)},
        {name: flat(values) for name, values in dist.features.items()},
        head,
        form=f"of the distribution {dist.name}",
        example=f"{draws[excluded][0].item():.9g}" if excluded.any() else "",
    )
