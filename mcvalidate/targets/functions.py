"""A function of one number as a target: a CDF, a density, a pmf or a log density."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.targets.atoms import Candidates, with_atoms
from mcvalidate.targets.density import Pole, density_distribution, without_dips
from mcvalidate.targets.distribution import DOUBLE, INT64, SUPPORT_HINT, Array, Distribution, Function
from mcvalidate.targets.model import Target, scalar_target
from mcvalidate.targets.plane import Interval
from mcvalidate.targets.tables import integer_target, tabulated

_LONGEST_TABLE = 2**21
_STEEP = 30.0  # a log density so far above its median at a draw has a pole there
_TAILS = np.array([1e-4, 1e-8, 1e-12])


def interval(support: Any) -> Interval:
    try:
        low, high = (-math.inf, math.inf) if support is None else map(float, support)
        if low < high:
            return low, high
    except (TypeError, ValueError):
        pass
    raise InputError(f"a support must be (low, high) with low below high, not {support!r}")


def cdf_target(cdf: Function, support: Interval, *, find_ends: bool) -> Target:
    """`find_ends` is for coarse draws, where a uniform of 0 is frequent enough to show, and gives an end."""
    low, high = support
    if find_ends and math.isinf(low):
        low = -_upper_end(lambda x: cdf(-x))
    if find_ends and math.isinf(high):
        high = _upper_end(lambda x: 1 - cdf(x))
    return scalar_target("a function, read as a CDF", Distribution(cdf=cdf, low=low, high=high))


def _upper_end(tail: Function) -> float:
    """A point just past the end of a tail. Unlike those of an endless one, its far quantiles close up."""
    below, above = np.full(len(_TAILS), -700.0), np.full(len(_TAILS), 700.0)
    for _ in range(64):
        middle = (below + above) / 2
        is_short = tail(np.sinh(middle)) > _TAILS
        below, above = np.where(is_short, middle, below), np.where(is_short, above, middle)
    near, far, furthest = np.sinh(above)
    end = furthest + (furthest - far) + 16 * DOUBLE.eps * max(abs(furthest), 1e-3)
    closes = furthest - far <= (far - near) / 2 and not tail(np.array([end, 2 * abs(end) + 1])).any()
    return float(end) if closes else math.inf


def density_target(
    function: Function, support: Interval, draws: Array, *, is_guess: bool, log_scale: float | None = None
) -> Target:
    """If the user gave a log density, `log_scale` was subtracted from it."""
    candidates = Candidates(function, support, draws)
    try:
        dist, total = density_distribution(candidates.continuous_part, *support, draws)
    except InputError as error:
        if not is_guess or "not a distribution" not in str(error):
            raise
        why = "It was read as a density because it does not rise to 1, as a CDF does."
        raise InputError(f"{error} {why}") from None
    words = f"a function, read as a density with integral {total:.6g}"
    words = words if log_scale is None else "a log density, normalised numerically"
    if atoms := candidates.masses(total, log_scale or 0.0):
        whole = total + sum(atoms.values())
        words += "".join(f", with probability {mass / whole:.6g} at {at:g}" for at, mass in atoms.items())
        dist = with_atoms(dist, total, atoms)
    elif are_whole(draws):
        words += ". If it is a pmf, give the draws an integer type"
    return scalar_target(words, dist)


def normalised(log_density: Function, support: Any, draws: Array, is_lattice: bool) -> Target | None:
    """None if it has a pole that cannot be integrated."""
    heights = log_density(draws[:4096].astype(np.int64) if is_lattice else draws[:4096])
    heights = heights[np.isfinite(heights)]
    typical = np.median(heights) if len(heights) else 0.0
    if heights.max(initial=-np.inf) > typical + _STEEP:
        return None

    def density(x: Array) -> Array:
        return np.exp(log_density(x) - typical)

    try:
        if not is_lattice:
            return density_target(density, interval(support), draws, is_guess=False, log_scale=typical)
    except Pole:
        return None
    target = pmf_target(density, interval(support), draws)
    return replace(target, description="a log density, normalised numerically")


def is_cdf(function: Function, low: float, high: float) -> bool:
    """On an endless range only a CDF can stay at 1. On a bounded one it must also rise."""
    if math.isinf(high):
        far = function(np.r_[max(low, 0) + 2.0 ** np.array([2, 4, 6, 9, 20, 40, 100, 300, 1000]), np.inf])
        far = far[~np.isnan(far)]
        return bool(len(far) and abs(far[-1] - 1) < 1e-4) or _rises_to_one_at_one(function)
    start = low if math.isfinite(low) else min(high, 0) - 1e3
    levels = function(np.linspace(start, high, 65))
    levels = levels[~np.isnan(levels)]
    ends_at_one = len(levels) and abs(levels[-1] - 1) < 1e-4
    return bool(ends_at_one and levels[0] < 0.999 and np.diff(levels).min() > -1e-3)


def _rises_to_one_at_one(function: Function) -> bool:
    """A formula such as x**2, which is meant for the unit interval and has no integral beyond it."""
    return bool(np.array_equal(function(np.array([0.0, 1.0])), [0, 1]) and function(np.array([64.0]))[0] > 1)


def are_whole(draws: Array) -> bool:
    return bool(draws.size and np.all((draws == np.floor(draws)) & (np.abs(draws) < 2**53)))


def lives_on_integers(function: Function, draws: Array) -> bool:
    """Whether it is positive at whole draws, and zero or undefined both next to them and between them."""
    whole = draws[:64]
    beside = [whole + 0.5, whole - 0.5, np.nextafter(whole, np.inf), np.nextafter(whole, -np.inf)]
    with suppress(InputError):  # as `math.factorial` makes it
        if np.nan_to_num(function(np.concatenate(beside))).any():
            return draws.ndim == 1 and _has_a_factorial(function)
    return bool(np.nan_to_num(function(whole.astype(np.int64))).any())


def _has_a_factorial(function: Function) -> bool:
    """1/Γ(k + 1) has values between the integers too, but no density has its zeros at -1 and -2."""
    with suppress(InputError):
        return np.array_equal(np.abs(function(np.array([-0.5, -1, -1.5, -2]))) > 0, [1, 0, 1, 0])
    return False


def pmf_target(pmf: Function, support: Interval, draws: Array) -> Target:
    """The table is widened from the draws until its ends are negligible. It need not sum to 1."""
    low = math.ceil(max(support[0], INT64.min // 2))
    high = math.floor(min(support[1], INT64.max // 2))
    whole = draws[np.isfinite(draws)].clip(low, high)
    centre = int(np.median(whole)) if len(whole) else min(max(0, low), high)
    least = min(int(np.abs(whole - centre).max(initial=0)), _LONGEST_TABLE // 2)
    for reach in (2**power for power in range(max(5, least.bit_length()), _LONGEST_TABLE.bit_length() + 1)):
        values = np.arange(max(centre - reach, low), min(centre + reach, high) + 1)
        masses = without_dips(np.nan_to_num(pmf(values), nan=0.0, posinf=np.inf))
        if masses.min() < 0 or np.isinf(masses).any():
            worst = values[np.argmax((masses < 0) | np.isinf(masses))]
            raise InputError(f"the target is not a distribution: its pmf is wrong at {worst}. {SUPPORT_HINT}")
        total, outer = masses.sum(), np.abs(values - centre) > reach // 2
        open_ends = outer & np.where(values < centre, values[0] > low, values[-1] < high)
        if total > 0 and masses[open_ends].sum() < 1e-17 * total:
            target = integer_target(values[masses > 0], masses[masses > 0] / total, 1e-15)
            return replace(target, description=f"a function, read as a pmf with sum {total:.6g}")
    return _heavy_tailed(values, masses, masses[open_ends], support)


def _heavy_tailed(values: Array, masses: Array, outer: Array, support: Interval) -> Target:
    """What lies beyond the table is known only to be small, and that is allowed for."""
    total = masses.sum()
    if not (total > 0 and 16 * outer.sum() < 0.05 * total):
        what = "has no finite sum, or a very heavy tail" if total else "is zero wherever it was evaluated"
        raise InputError(f"the target is not a distribution: its pmf {what}. {SUPPORT_HINT}")
    low = int(values[masses > 0][0]) if masses[0] == 0 or values[0] <= support[0] else -math.inf
    high = int(values[masses > 0][-1]) if masses[-1] == 0 or values[-1] >= support[1] else math.inf
    dist = tabulated(masses / total, values, low=low, high=high, error=float(16 * outer.sum() / total))
    return scalar_target(f"a function, read as a pmf with sum {total:.6g}", dist)
