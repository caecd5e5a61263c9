"""Targets given as a table of values and their probabilities."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.targets.density import without_dips
from mcvalidate.targets.distribution import INT64, Array, Distribution, Precision
from mcvalidate.targets.model import Target, View
from mcvalidate.targets.possible_values import as_numbers, expect_shape, possible_values, refuse
from mcvalidate.targets.tensors import float_type, to_numpy

_OUTSIDE = "lie outside the support, where the pmf is zero"
_CAUSE = "A wrong weight, an off-by-one in the search of the table, or a wrong boundary between outcomes."
_UNLISTED = "An outcome that the target does not list, or lists in another spelling or type."
_SLACK = 1e-6  # in the sum of the probabilities
_FEW_VALUES = 32  # each of so few has a cell to itself
_HASHABLE: dict[type, type] = {set: frozenset, list: tuple, bytearray: bytes}


def tabulated(masses: Array, values: Array | None = None, **more: Any) -> Distribution:
    """The distribution with these probabilities on these ascending integers, or on all from `low` or 0 up."""
    points = more.get("low", 0) + np.arange(len(masses)) if values is None else values
    sums = np.r_[0, np.cumsum(masses, dtype=np.longdouble)].astype(np.float64)
    bounds: dict[str, Any] = {"low": int(points[0]), "high": int(points[-1])} | more
    return Distribution(cdf=lambda x: sums[np.searchsorted(points, x, side="right")], integer=True, **bounds)


def vector_target(probabilities: Any, *, ranked: bool = True) -> Target:
    """The probabilities of 0, 1, 2, ... They may be off by the rounding of their own type."""
    try:
        masses = to_numpy(probabilities).astype(np.float64)
    except (TypeError, ValueError):
        masses = np.zeros(())
    if masses.ndim != 1:
        raise InputError(f"a target that is a sequence must list probabilities, unlike {probabilities!r:.60}")
    rounding = float_type(probabilities)
    masses, error = _normalised(masses, max(_SLACK, 64 * rounding.eps if rounding else 0.0))
    return integer_target(np.flatnonzero(masses), masses[masses > 0], error, ranked=ranked)


def mapping_target(pmf: Mapping[Any, Any], *, ranked: bool = True) -> Target:
    """If `ranked`, many values are also counted in the order of their probabilities."""
    try:
        masses = np.array([float(mass) for mass in pmf.values()])
    except (TypeError, ValueError):
        raise InputError("the target is not a distribution: a pmf's values must be probabilities") from None
    masses, error = _normalised(masses, _SLACK)
    positive = {key: mass for key, mass in zip(pmf, masses, strict=True) if mass > 0}
    numeric = all(isinstance(key, Real) for key in positive)
    if numeric and any(key != key for key in positive):
        raise InputError("NaN cannot be an outcome: let None or a label stand for a missing value")
    keys: list[Any] = sorted(positive) if numeric else list(positive)
    masses = np.array([positive[key] for key in keys])
    if all(isinstance(key, Integral) and INT64.min < int(key) <= INT64.max for key in keys):
        return integer_target(np.array(keys, dtype=np.int64), masses, error, ranked=ranked)
    dist = tabulated(masses, labels=keys, error=error)
    code = _nearest if numeric else _looked_up
    target = Target(
        f"a pmf on {len(keys):,} values",
        [View("", dist, 0)],
        lambda block, precision, _: [code(block, keys, precision)],
        cause=_CAUSE,
    )
    return _with_ranks(target, np.arange(len(keys)), masses, error) if ranked else target


def integer_target(values: Array, masses: Array, error: float, *, ranked: bool = True) -> Target:
    dist = tabulated(masses, values, error=error)

    def project(block: Array, precision: Precision, _: object) -> list[Array]:
        x = possible_values(block, dist, precision)
        if not precision.tolerance and len(values) <= dist.high - dist.low:
            refuse(~np.isin(x, values), x, "support", _OUTSIDE)
        return [x]

    target = Target(f"a pmf on {len(values):,} values", [View("", dist)], project, cause=_CAUSE)
    return _with_ranks(target, values, masses, error) if ranked else target


def _normalised(weights: Array, slack: float) -> tuple[Array, float]:
    """The probabilities, and by how much their sum missed 1.

    Whole numbers are weights, as the stops of a reel are. Fractions that miss 1 by more are a mistake.
    """
    masses = without_dips(weights)
    if np.all((masses >= 0) & (masses < np.inf) & (masses == np.floor(masses))) and masses.any():
        masses = masses / masses.sum()
    if not np.all(masses >= 0):
        raise InputError(f"the target is not a distribution: its pmf takes the value {masses.min():g}")
    total = float(masses.sum())
    if not abs(total - 1) <= min(slack, 0.02):
        hint = ". Divide weights by their sum, unless they are whole numbers" if total > 1.5 else ""
        raise InputError(f"the target is not a distribution: its pmf sums to {total:.9g}, not to 1{hint}")
    return masses / total, abs(total - 1)


def _with_ranks(target: Target, values: Array, masses: Array, error: float) -> Target:
    """A pmf on more than 32 values is also counted in the order of their probabilities.

    Cells that follow the values mix rare ones with common ones, and so hide what befalls the rare.
    """
    rises = np.diff(masses) > 0
    if len(values) <= _FEW_VALUES or np.count_nonzero(rises[1:] != rises[:-1]) <= 1:
        return target
    order = np.argsort(-masses, kind="stable")
    ranks = np.argsort(order)
    view = View("the rank by probability", tabulated(masses[order], error=error), 0)

    def project(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        (x,) = target.project(block, precision, rng)
        is_dense = values[-1] - values[0] == len(values) - 1
        places = x - values[0] if is_dense else np.searchsorted(values, x)
        return [x, ranks[places.clip(0, len(values) - 1)]]

    return replace(target, views=[*target.views, view], project=project)


def _nearest(block: Array, keys: list[Any], precision: Precision) -> Array:
    x, values = as_numbers(expect_shape(block, ())), np.array(keys, dtype=np.float64)
    codes = np.searchsorted(values[:-1] / 2 + values[1:] / 2, x)
    # Such values are often computed, as 0.1 * k - 0.3 is, with the rounding of their neighbours.
    reach = precision.reach(Distribution(cdf=np.sign, offset=float(np.median(np.abs(values)))), values)
    refuse(~(np.abs(x - values[codes]) <= reach[codes]) & (x != values[codes]), x, "support", _OUTSIDE)
    return codes


def _looked_up(block: Array, keys: list[Any], _: Precision) -> Array:
    index = {key: code for code, key in enumerate(keys)}
    if block.dtype.kind == "S":  # which drops the zero bytes at the end
        index = {key.rstrip(b"\0"): code for key, code in index.items() if isinstance(key, bytes)} | index
    sets = all(isinstance(key, frozenset) for key in keys)
    if block.ndim > 1 and (sets or any(isinstance(key, tuple) for key in keys)):
        items = list(map(frozenset if sets else tuple, block.reshape(len(block), -1).tolist()))
    else:
        items = expect_shape(block, ()).tolist()
    try:
        codes = np.array([index.get(item, -1) for item in items], dtype=np.int64)
    except TypeError:
        codes = np.array([_code_of(item, index) for item in items], dtype=np.int64)
    refuse(codes < 0, block, "support", _OUTSIDE, _UNLISTED)
    return codes


def _code_of(item: Any, index: dict[Any, int]) -> int:
    frozen = _HASHABLE[type(item)](item) if type(item) in _HASHABLE else item
    try:
        return index.get(frozen, -1)
    except TypeError:  # a draw that cannot be hashed is no key
        return -1
