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
ULPS = 4  # a sound draw may be off by this many times eps, which is 4 to 8 units in the last place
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
    error: float = 0.0  # a known bound on the error of `cdf`
    known_to: float = math.inf  # `cdf` cannot be had beyond this
    flat: bool = False  # every integer from `low` to `high` is equally likely
    labels: Sequence[Any] | None = None  # the categories that 0, 1, 2, ... stand for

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
    def of(dtype: np.dtype[Any], **allowances: Any) -> "Precision":
        if dtype.kind != "f" or dtype.itemsize >= 8:
            return Precision(floating=dtype.kind == "f", **allowances)
        info = np.finfo(dtype)
        return Precision(eps=float(info.eps), tiny=float(info.tiny), huge=float(info.max), **allowances)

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
        rounding = ULPS * self.eps * np.maximum(size, dist.offset) + self.tiny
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
        return (down, up) if dist.integer else (np.minimum(down, self.huge), np.maximum(up, -self.huge))


def widened(x: Array, reach: Any) -> tuple[Array, Array]:
    """x - reach and x + reach, without wrapping round."""
    if x.dtype.kind == "f":
        return x - reach, x + reach
    return np.maximum(x, INT64.min + reach) - reach, np.minimum(x, INT64.max - reach) + reach


def just_below(x: Array) -> Array:
    return np.nextafter(x, -np.inf) if x.dtype.kind == "f" else widened(x, 1)[0]
