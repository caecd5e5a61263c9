"""Values that the target cannot give at all. One is enough, so there is no null distribution."""

from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.targets.cliffs import find_cliff
from mcvalidate.targets.distribution import INT64, Array, Distribution, Precision

_CAUSES = {
    "nan": "0/0 or inf - inf after underflow or overflow, or the root or logarithm of a negative number.",
    "infinite": "The logarithm of zero, a division by zero, or overflow.",
    "support": "Cancellation, overflow, a wrong sign or an off-by-one.",
    "non-integer": "A continuous approximation that is not rounded.",
    "type": "The sampler returns something other than its draws.",
    "shape": "A size that is rounded or ignored, or axes in the wrong order.",
}


def impossible(label: str, seen: str, cause: str = "") -> ImpossibleOutput:
    return ImpossibleOutput(label, seen, cause or _CAUSES[label])


def refuse(bad: Array, block: Array, label: str, what: str, cause: str = "") -> None:
    """Fail the sampler if any draw is marked."""
    if bad.any():
        rows = bad.reshape(len(block), -1).any(axis=1)
        example = block[rows][:1].tolist()[0]
        seen = f"{rows.sum():,} of {len(block):,} draws {what}, such as {example!r:.120}"
        raise impossible(label, seen, cause)


def as_numbers(block: Array) -> Array:
    """The block as integers or doubles, none of them NaN."""
    if block.dtype.kind == "O":
        block = _unboxed(block)
    if block.dtype.kind not in "biuf":
        at = next((at for at, item in enumerate(block.flat) if not _is_a_number(item)), 0) // block[:1].size
        which = f"not all real numbers: draw {at:,}" if at else "not real numbers: the first"
        raise impossible("type", f"the draws are {which} is {block[at : at + 1].tolist()[0]!r:.80}")
    if block.dtype.kind != "f":
        return block if block.dtype == np.uint64 else block.astype(np.int64, copy=False)
    refuse(np.isnan(block), block, "nan", "are NaN")
    return block.astype(np.float64, copy=False)


def finite(x: Array) -> Array:
    """Numbers as doubles, none of them infinite."""
    x = x.astype(np.float64, copy=False)
    refuse(np.isinf(x), x, "infinite", "are infinite")
    return x


def _is_a_number(item: Any) -> bool:
    is_one = getattr(item, "ndim", 0) == 0
    return is_one and hasattr(item, "__float__") and not isinstance(item, str | bytes)


def _unboxed(block: Array) -> Array:
    items: list[Any] = block.ravel().tolist()
    if not all(map(_is_a_number, items)):
        return block
    whole = all(isinstance(item, int | np.integer) and INT64.min <= item <= INT64.max for item in items)
    return block.astype(np.int64 if whole else np.float64)


def as_pairs(block: Array) -> Array:
    """Complex numbers as their real and imaginary parts, along a new last axis."""
    return np.stack([block.real, block.imag], axis=-1) if block.dtype.kind == "c" else block


def finite_points(block: Array) -> Array:
    """Draws of any shape as doubles, with complex numbers as pairs and no axis for a single number."""
    x = finite(as_numbers(as_pairs(block)))
    return x[:, 0] if x.shape[1:] == (1,) else x


def expect_shape(block: Array, shape: tuple[int, ...]) -> Array:
    if block.dtype.kind == "c" and shape in ((*block.shape[1:], 2), (2 * block[:1].size,)):
        return as_pairs(block).reshape(len(block), *shape)
    if block.shape[1:] == shape or (block.shape[1:] == (1,) and not shape):
        return block.reshape(len(block), *shape)
    if block.ndim == 1 and shape == (1,):
        return block[:, None]
    raise impossible("shape", f"each draw has shape {block.shape[1:]}, where the target's is {shape}")


def possible_values(block: Array, dist: Distribution, precision: Precision) -> Array:
    """The draws in the distribution's type, unless one of them is impossible."""
    x = as_numbers(expect_shape(block, ()))
    extremes = np.array([x.min(), x.max()])
    if np.isinf(extremes).any():
        limit = min(precision.huge, INT64.max // 2) if dist.integer else precision.largest(dist)
        below, above = dist.at(np.array([-limit, limit], dtype=np.int64 if dist.integer else np.float64))
        for sign, beyond in ((-1, below), (1, 1 - above)):
            # Past a cliff the CDF knows nothing, so the counts are left to judge.
            if sign * np.inf in extremes and not beyond > 1e-12 and find_cliff(dist, sign) is None:
                refuse(x == sign * np.inf, x, "infinite", "are infinite")
    if dist.integer and x.dtype.kind == "f":
        refuse(x != np.floor(x), x, "non-integer", "are not integers")
    if not precision.tolerance:
        low, high = _rounded_support(dist, precision)
        if extremes[0].item() < low or extremes[1].item() > high:
            support = f"[{dist.low:.17g}, {dist.high:.17g}]"
            refuse((x < low) | (x > high), x, "support", f"lie outside the support {support}")
    if not dist.integer:
        return x.astype(np.float64, copy=False)
    if x.dtype != np.int64:
        top = INT64.max if x.dtype.kind == "u" else np.nextafter(2.0**63, 0)
        x = np.clip(x, 0 if x.dtype.kind == "u" else INT64.min, top).astype(np.int64)
    return x


def _rounded_support(dist: Distribution, precision: Precision) -> tuple[float, float]:
    limit = INT64.max if dist.integer else np.inf
    reach = precision.reach(dist, np.array([max(dist.low, -limit), min(dist.high, limit)])).tolist()
    return dist.low - reach[0], dist.high + reach[1]
