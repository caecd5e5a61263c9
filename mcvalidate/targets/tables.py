"""Targets given as a mapping from values to their probabilities."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.targets.distribution import INT64, Array, Distribution, Precision
from mcvalidate.targets.model import Target, View
from mcvalidate.targets.possible_values import as_numbers, expect_shape, possible_values, refuse

_OUTSIDE = "lie outside the support, where the pmf is zero"


def table_distribution(values: Array, masses: Array, **more: Any) -> Distribution:
    """The distribution with these probabilities on these ascending integers."""
    sums = np.r_[0, np.cumsum(masses, dtype=np.longdouble)].astype(np.float64)
    bounds: dict[str, Any] = {"low": int(values[0]), "high": int(values[-1])} | more
    return Distribution(cdf=lambda x: sums[np.searchsorted(values, x, side="right")], integer=True, **bounds)


def mapping_target(pmf: Mapping[Any, Any]) -> Target:
    try:
        masses = np.array([float(mass) for mass in pmf.values()])
    except (TypeError, ValueError):
        raise InputError("the target is not a distribution: a pmf's values must be probabilities") from None
    if not np.all(masses >= 0):
        raise InputError(f"the target is not a distribution: its pmf takes the value {masses.min():g}")
    total = masses.sum()
    if not abs(total - 1) <= 1e-6:
        raise InputError(f"the target is not a distribution: its pmf sums to {total:.9g}, not to 1")
    positive = {key: mass / total for key, mass in zip(pmf, masses, strict=True) if mass > 0}
    numeric = all(isinstance(key, Real) for key in positive)
    keys: list[Any] = sorted(positive) if numeric else list(positive)
    masses, error = np.array([positive[key] for key in keys]), abs(total - 1)
    description = f"a pmf on {len(keys):,} values"
    if all(isinstance(key, Integral) and INT64.min < int(key) <= INT64.max for key in keys):
        return _integers(description, np.array(keys, dtype=np.int64), masses, error)
    dist = table_distribution(np.arange(len(keys)), masses, labels=keys, error=error)
    code = _nearest if numeric else _looked_up
    return Target(
        description, [View("", dist, 0)], lambda block, precision, _: [code(block, keys, precision)]
    )


def _integers(description: str, values: Array, masses: Array, error: float) -> Target:
    dist = table_distribution(values, masses, error=error)

    def project(block: Array, precision: Precision, _: object) -> list[Array]:
        x = possible_values(block, dist, precision)
        if not precision.tolerance and len(values) <= dist.high - dist.low:
            refuse(~np.isin(x, values), x, "support", _OUTSIDE)
        return [x]

    return Target(description, [View("", dist)], project)


def _nearest(block: Array, keys: list[Any], precision: Precision) -> Array:
    x, values = as_numbers(expect_shape(block, ())), np.array(keys, dtype=np.float64)
    codes = np.searchsorted(values[:-1] / 2 + values[1:] / 2, x)
    # Such values are often computed, as 0.1 * k - 0.3 is, with the rounding of their neighbours.
    reach = precision.reach(Distribution(cdf=np.sign, offset=float(np.median(np.abs(values)))), values)
    refuse(~(np.abs(x - values[codes]) <= reach[codes]) & (x != values[codes]), x, "support", _OUTSIDE)
    return codes


def _looked_up(block: Array, keys: list[Any], _: Precision) -> Array:
    index = {key: code for code, key in enumerate(keys)}
    rows = block.ndim > 1 and any(isinstance(key, tuple) for key in keys)
    items = map(tuple, block.reshape(len(block), -1).tolist()) if rows else expect_shape(block, ()).tolist()
    try:
        codes = np.array([index.get(item, -1) for item in items], dtype=np.int64)
    except TypeError:  # a draw that cannot be hashed is no key
        codes = np.full(len(block), -1)
    refuse(codes < 0, block, "support", _OUTSIDE)
    return codes
