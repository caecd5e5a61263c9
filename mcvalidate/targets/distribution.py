"""A distribution of one number, and how far rounding may move a sound draw from it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Function = Callable[[Array], Array]

INT64 = np.iinfo(np.int64)
DOUBLE = np.finfo(np.float64)
SINGLE_EPS = float(np.finfo(np.float32).eps)
ULPS = 4  # a sound draw may be off by this many times eps, which is 4 to 8 units in the last place
# Of the largest single and double: beyond that, a factor on the way may overflow.
_SATURATION = (2.0**-16, 2.0**-32)
_UNDERFLOW = 4  # the least normal number, which some samplers clamp to, may then be scaled by so much
SUPPORT_HINT = "If the formula holds only on an interval, give that as support=(low, high)."


@dataclass(frozen=True, kw_only=True, eq=False)
class Distribution:
    """Functions take int64 arrays if `integer`, else float64. Only `cdf` decides; the others audit it."""

    cdf: Function
    low: float = -math.inf  # a Python int where the distribution is an integer one, so that it stays exact
    high: float = math.inf
    integer: bool = False
    density: Function | None = None  # the pmf of an integer distribution
    ppf: Function | None = None
    offset: float = 0.0  # draws are sums with terms this large, and are rounded as such
    scale: float = 1.0  # draws are products with a factor this large, which comes after any underflow
    error: float = 0.0  # a known bound on the error of `cdf`
    known_to: float = math.inf  # `cdf` cannot be had beyond this
    compiled_cost: float = 0.0  # of `cdf` or `density` at one point, as so many Python calls
    flat: bool = False  # every integer from `low` to `high` is equally likely
    labels: Sequence[Any] | None = None  # the categories that 0, 1, 2, ... stand for
    remark: str = ""  # on how `cdf` is computed, for the report

    def at(self, x: Array) -> Array:
        """The CDF, which is asked only inside the support."""
        result = (x >= self.high).astype(np.float64)
        inside = (x >= self.low) & (x < self.high)
        if inside.any():
            result[inside] = self.cdf(x[inside])
        return result

    def show(self, value: Any) -> str:
        if self.labels is not None and 0 <= value < len(self.labels):
            return repr(self.labels[int(value)])
        return str(int(value)) if self.integer else f"{value:.9g}"


@dataclass(frozen=True)
class FloatType:
    """A floating-point type, which NumPy need not have."""

    name: str
    eps: float
    tiny: float
    huge: float

    @staticmethod
    def of(dtype: np.dtype[Any]) -> "FloatType | None":
        if dtype.kind not in "fc":
            return None
        info = max(np.finfo(dtype), DOUBLE, key=lambda item: item.eps)
        return FloatType(dtype.name, float(info.eps), float(info.tiny), float(info.max))


@dataclass(frozen=True, kw_only=True)
class Precision:
    """What a sound sampler is allowed: rounding moves a value, and a finite resolution moves probability."""

    eps: float = float(DOUBLE.eps)
    tiny: float = float(DOUBLE.tiny)  # anything smaller may be flushed to zero
    huge: float = float(DOUBLE.max)  # anything larger overflows
    floating: bool = True
    printed: tuple[float, float] = (0.0, 0.0)  # absolute and relative rounding of draws read from text
    generator_resolution: float = 0.0  # the step between the uniforms that drive the sampler
    tolerance: float = 0.0

    @staticmethod
    def of(dtype: np.dtype[Any] | FloatType, **allowances: Any) -> "Precision":
        info = dtype if isinstance(dtype, FloatType) else FloatType.of(dtype)
        if info is None:
            return Precision(floating=False, **allowances)
        return Precision(eps=info.eps, tiny=info.tiny, huge=info.huge, **allowances)

    @property
    def uniform_error(self) -> float:
        """The probability that a sound sampler's uniforms may move, even far out in a tail."""
        return ULPS * min(self.eps, SINGLE_EPS)

    @property
    def half_error(self) -> float:
        """What uniforms in half precision may move as well, if this type is as coarse.

        They may move a draw by no more than this fraction of the interquartile range, so a tail that they
        cut off still fails.
        """
        return ULPS * self.eps if self.eps > SINGLE_EPS else 0.0

    @property
    def cdf_tolerance(self) -> float:
        """The error in the CDF that is allowed everywhere, however far out."""
        return self.tolerance + ULPS * self.generator_resolution

    @property
    def atom(self) -> float:
        """The probability that one value may have. Rejection and folding multiply a uniform's resolution."""
        return 16 * max(self.eps, self.generator_resolution) + 2 * self.tolerance

    def reach(self, dist: Distribution, x: Array) -> Array:
        """How far from x a sound draw of x may land."""
        size = np.minimum(np.abs(x.astype(np.float64)), DOUBLE.max)
        if dist.integer:
            exact = (size * self.eps < 1) | (dist.flat and not self.floating)
            return np.where(exact, 0, ULPS * self.eps * size).astype(np.int64)
        underflow = self.tiny if self.half_error else self.tiny * _UNDERFLOW * max(dist.scale, 1.0)
        rounding = ULPS * self.eps * np.maximum(size, dist.offset) + underflow
        return rounding + self.printed[0] + self.printed[1] * size

    def window(self, dist: Distribution, x: Array, times: Any = 1) -> tuple[Array, Array]:
        """Where the true values lie that a sound sampler may return as x."""
        reach, width = self.reach(dist, x), dist.high - dist.low
        if not dist.integer and width < math.inf:
            # Mass that piles up at a bound is reached through exp(), from logarithms of up to 1000 or so.
            piled = np.minimum(x - dist.low, dist.high - x) < 1e-9 * width
            inherited = np.minimum(2048 * DOUBLE.eps * np.maximum(np.abs(x), dist.offset), 1e-11 * width)
            reach = np.maximum(reach, piled * inherited)
        down, up = widened(x, times * reach)
        if dist.integer:
            return down, up
        largest = self.largest(dist)
        return np.minimum(down, largest), np.maximum(up, -largest)

    def largest(self, dist: Distribution) -> float:
        """A sound sampler may return infinity, or saturate, for a value beyond this.

        That is within a factor of 2³² of the largest double, or 2¹⁶ of the largest single, in an open tail.
        """
        bounded = math.isfinite(dist.low) and math.isfinite(dist.high)
        if bounded or self.half_error:
            return self.huge
        return self.huge * (_SATURATION[0] if self.eps > DOUBLE.eps else _SATURATION[1])


def widened(x: Array, reach: Any) -> tuple[Array, Array]:
    """x - reach and x + reach, without wrapping round."""
    if x.dtype.kind == "f":
        return x - reach, x + reach
    return np.maximum(x, INT64.min + reach) - reach, np.minimum(x, INT64.max - reach) + reach


def just_below(x: Array) -> Array:
    return np.nextafter(x, -np.inf) if x.dtype.kind == "f" else widened(x, 1)[0]
