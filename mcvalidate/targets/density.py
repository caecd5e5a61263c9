"""A distribution from a density that need not be normalised, by adaptive quadrature."""

import math

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.targets.distribution import SUPPORT_HINT, Array, Distribution, Function

_MAX_PIECES = 100_000
_WIDE = 300  # integers, over which a pmf can be told to be smooth
_SUMMED = 32  # bins of up to so many integers are summed exactly
_CANCELLED = 1e-11  # of a density's usual height: what may be left of a series whose terms cancel
_DECADES = 1000.0  # over which the power of a pole is measured
_POWERS = 2.0 ** np.r_[-1000:-40:8, -40:-8, -8:16:0.125, 16:330]
_GAUSS = np.polynomial.legendre.leggauss(8)


# Lobatto's nodes include the ends, so a jump that Gauss's nodes all miss still shows as a difference.
_LOBATTO = (np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1]), np.array([9, 49, 64, 49, 9]) / 90)


class Pole(InputError):
    """Much of the mass lies nearer to a point than floating-point numbers can tell."""


def integral(density: Function, left: Array, right: Array, rule: tuple[Array, Array] = _GAUSS) -> Array:
    half = (right - left) / 2
    points = (left[:, None] + half[:, None] * (1 + rule[0])).clip(left[:, None], right[:, None])
    return np.reshape(density(points.ravel()), points.shape) @ rule[1] * half


def integral_with_error(density: Function, left: Array, right: Array) -> tuple[Array, Array]:
    value = integral(density, left, right)
    return value, np.abs(value - integral(density, left, right, _LOBATTO))


def rounding_noise(values: Array, typical: float = 0.0) -> float:
    """How far below 0 rounding may take a density with these values, and this height where its mass is."""
    return max(1e-14 * float(np.max(values, initial=0, where=np.isfinite(values))), _CANCELLED * typical)


def without_dips(masses: Array) -> Array:
    """With 0 for the probabilities that only rounding took below it."""
    return np.where((masses < 0) & (masses >= -rounding_noise(masses)), 0.0, masses)


def checked_density(values: Array, inside: Array, *points: Array, noise: float = 0.0) -> Array:
    """Far from the draws, NaN is only overflow, as in x**2 * exp(-x). Poles are left to the error bound."""
    bad = (values < -max(noise, rounding_noise(values))) | (np.isnan(values) & inside)
    # A removable singularity, such as sin(x)/x has, is NaN at a single point.
    if (values[bad] < 0).any() or (bad.sum() > 4 and bad.sum() > 0.01 * inside.sum()):
        first = int(np.flatnonzero(bad)[np.abs(np.log(np.abs(points[0][bad]))).argmin()])
        place = ", ".join(f"{axis[first]:.6g}" for axis in points)
        raise InputError(
            f"the target is not a distribution: its density is {'negative' if values[first] < 0 else 'NaN'} "
            f"at {place}. {SUPPORT_HINT}"
        )
    return np.where(np.isfinite(values) & (values > 0), values, 0.0)


def density_distribution(
    function: Function, low: float, high: float, draws: Array
) -> tuple[Distribution, float]:
    """The distribution and the density's integral. The draws only show the quadrature where to look."""
    ordered = np.sort(draws[np.isfinite(draws) & (draws > low) & (draws < high)])
    seen = (ordered[0], ordered[-1]) if len(ordered) else (0.0, 0.0)

    marks = np.r_[ordered[:64], ordered[:: max(1, len(ordered) // 512)], ordered[-64:]]
    around = np.ptp(seen) * 2.0 ** np.arange(-20, 40)
    points = np.r_[-_POWERS, 0, _POWERS, marks, seen[0] - around, seen[1] + around, low, high].clip(low, high)
    points = np.unique(points[np.isfinite(points)])
    heights = np.nan_to_num(function(points), posinf=0.0)
    noise = rounding_noise(heights, np.median(heights[points.searchsorted(marks)]) if len(marks) else 0.0)

    def density(x: Array) -> Array:
        return checked_density(function(x), (x > seen[0]) & (x < seen[1]), x, noise=noise)

    points, masses, errors = _integrate(density, points)
    total = float(masses.sum())
    is_far = ((points[1:] > 2.0**300) & (high == np.inf)) | ((points[:-1] < -(2.0**300)) & (low == -np.inf))
    far = masses[is_far].sum()
    if not 0 < total < np.inf or far > 1e-6 * total:
        what = "is zero wherever it was evaluated" if total == 0 else "has no finite integral"
        raise InputError(f"the target is not a distribution: its density {what}. {SUPPORT_HINT}")
    error = float(errors.sum() + 10 * far) / total + 1e-15
    precise = masses.astype(np.longdouble)
    sums = np.r_[0, precise.cumsum() / precise.sum()].astype(float)

    def cdf(x: Array) -> Array:
        x = x.clip(points[0], points[-1])
        piece = np.minimum(np.searchsorted(points, x, side="right"), len(masses)) - 1
        return np.minimum(sums[piece] + integral(density, points[piece], x) / total, sums[piece + 1])

    # The density's own zeros bound the support, unless they are only where a tail underflows.
    occupied = np.flatnonzero(masses)
    first, last = occupied[0], occupied[-1]
    low = points[first] if masses[first] > 1e-100 * total or points[first] == 0 or first == 0 else low
    high = points[last + 1] if masses[last] > 1e-100 * total or points[last + 1] == 0 else high
    error += 2 * (_hidden_mass(density, float(low), 1) + _hidden_mass(density, float(high), -1)) / total
    if error > 0.01:
        raise Pole("the target's density has a pole that cannot be integrated: give its CDF instead")
    return Distribution(cdf=cdf, low=float(low), high=float(high), error=error), total


def _hidden_mass(density: Function, end: float, inward: int) -> float:
    """What a pole has nearer to an end than the quadrature can go, if it goes on as a power."""
    if math.isinf(end):
        return 0.0
    steps = max(16 * float(np.spacing(abs(end))), 1e-300) * np.array([1, _DECADES])
    near, far = steps * density(end + inward * steps)
    if not near > far / _DECADES**0.9:  # the density is bounded
        return 0.0
    return float(near * math.log(_DECADES) / math.log(far / near)) if far > near else math.inf


def relative_noise(dist: Distribution, ordered: Array) -> float:
    """That of the density, from its fourth differences near the deciles of these sorted points."""
    if dist.density is None or not len(ordered):
        return 0.0
    deciles = ordered[(np.linspace(0.1, 0.9, 9) * (len(ordered) - 1)).astype(int)]
    gaps = np.diff(deciles.astype(np.float64))
    points, widths = deciles[1:-1], np.minimum(gaps[:-1], gaps[1:])
    if np.median(widths) <= (_WIDE if dist.integer else 0):
        return 0.0
    steps = np.maximum(widths * 1e-4, 1).astype(np.int64) if dist.integer else widths * 1e-4
    values = dist.density((points[:, None] + steps[:, None] * np.arange(8)).ravel()).reshape(-1, 8)
    wobble = np.abs(np.diff(np.log(values), 4)).max(axis=1) / 4
    return float(np.median(np.where(np.isnan(wobble), np.inf, wobble)))


def bin_integrals(density: Function, edges: Array, noise: float, splits: int) -> tuple[Array, Array]:
    """The integral over each bin and its error. Halving stops at the noise, or after about `splits` times."""

    def finite(x: Array) -> Array:
        return np.nan_to_num(density(x), posinf=0.0).clip(0)

    points, masses, errors = _integrate(finite, edges, 1e-9 + 10 * noise, len(edges) - 1 + splits)
    starts = np.searchsorted(points, edges[:-1])
    return np.add.reduceat(masses, starts), np.add.reduceat(errors, starts)


def bin_sums(pmf: Function, edges: Array) -> tuple[Array, Array]:
    """The same for a pmf. Over a wide bin, its values are joined by lines and integrated."""

    def joined(x: Array) -> Array:
        below = np.floor(x).astype(np.int64)
        return (1 + below - x) * pmf(below) + (x - below) * pmf(below + 1)

    left, right = edges[:-1], edges[1:]
    is_wide, values = right - left > _SUMMED, left[:, None] + np.arange(1, _SUMMED + 1)
    is_term = (values <= right[:, None]) & ~is_wide[:, None]
    terms = np.zeros(values.shape)
    terms[is_term] = pmf(values[is_term])
    masses, errors = terms.sum(axis=1), np.zeros(len(left))
    masses[is_wide], errors[is_wide] = integral_with_error(joined, left[is_wide] + 0.5, right[is_wide] + 0.5)
    return np.nan_to_num(masses), np.nan_to_num(errors + 1e-4 * masses * is_wide)


def _integrate(
    density: Function, points: Array, accuracy: float = 1e-9, pieces: int = _MAX_PIECES
) -> tuple[Array, Array, Array]:
    left, right = points[:-1], points[1:]
    masses, errors = integral_with_error(density, left, right)
    while len(left) < pieces:
        middle = left / 2 + right / 2
        narrowest = right - left < 16 * np.spacing(np.abs(middle))
        total = masses.sum()
        split = (errors > accuracy * masses + 1e-17 * total) & (errors > 1e-16 * total) & ~narrowest
        if not split.any():
            # A pole hides an unknown multiple of the mass that is seen next to it.
            errors = np.where(narrowest, errors * 200, errors)
            break
        halves = np.r_[left[split], middle[split]], np.r_[middle[split], right[split]]
        before, after = (left, right, masses, errors), (*halves, *integral_with_error(density, *halves))
        left, right, masses, errors = (
            np.r_[old[~split], new] for old, new in zip(before, after, strict=True)
        )
    order = np.argsort(left)
    return np.r_[left[order], points[-1]], masses[order], errors[order]
