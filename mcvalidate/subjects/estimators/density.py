"""Estimates of a distribution function and of a density, and the choice of a bandwidth.

Data are numbers, or rows of d numbers. The points x are then any array of numbers, or of such rows.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mcvalidate.core.arguments import Array, checked_array, checked_real
from mcvalidate.core.errors import InputError

_AT_ONCE = 2**20  # pairs of a point and a datum held in memory
_ROOT_2PI = math.sqrt(2 * math.pi)


def normal_pdf(x: ArrayLike, mean: float = 0.0, sd: float = 1.0) -> Array:
    z = (np.asarray(x) - mean) / checked_real("sd", sd, 0)
    return np.exp(-z * z / 2) / (sd * _ROOT_2PI)


def ecdf(data: ArrayLike, x: ArrayLike) -> Array:
    """The share of the numbers at or below each x. Unbiased, with variance F(1 - F)/n."""
    values = checked_array("the data", data)
    if np.ndim(x) == 0:
        return (values <= np.asarray(x)).mean()
    return np.searchsorted(np.sort(values), x, "right") / len(values)


def _rows(data: ArrayLike, x: ArrayLike) -> tuple[Array, Array, tuple[int, ...]]:
    """The data and the points as rows, and the shape of an answer."""
    sample, points = checked_array("the data", data, None), np.asarray(x, dtype=np.float64)
    if sample.ndim == 1:
        return sample[:, None], points.reshape(-1, 1), points.shape
    if sample.ndim > 2 or points.shape[-1:] != sample.shape[1:]:
        raise InputError(f"data of shape {sample.shape} do not go with points of shape {points.shape}")
    return sample, points.reshape(-1, sample.shape[1]), points.shape[:-1]


def histogram(
    data: ArrayLike, x: ArrayLike, width: float, centre: float = 0.0, interpolate: bool = False
) -> Array:
    """The count in the bin of each x, over n times the bin's size. One bin is centred on `centre`.

    At a bin's centre the bias is width² f''/24, and at its edge O(width). With `interpolate`, for numbers
    only, straight lines join the centres, and the bias is O(width²) everywhere.
    """
    sample, points, shape = _rows(data, x)
    places = (points - centre) / checked_real("width", width, 0)
    bins = np.floor((sample - centre) / width + 0.5)
    if interpolate and sample.shape[1] > 1:
        raise InputError("only a histogram of numbers can be interpolated")
    if interpolate:
        left = np.floor(places)
        along = (places - left)[:, 0]
        counts = (1 - along) * _counts(bins, left) + along * _counts(bins, left + 1)
    else:
        counts = _counts(bins, np.floor(places + 0.5))
    return (counts / (len(sample) * width ** sample.shape[1])).reshape(shape)


def _counts(bins: Array, wanted: Array) -> Array:
    if len(wanted) <= 16:
        return np.array([np.count_nonzero((bins == row).all(axis=1)) for row in wanted])
    codes = np.unique(np.r_[wanted, bins], axis=0, return_inverse=True)[1].ravel()
    return np.bincount(codes[len(wanted) :], minlength=len(codes))[codes[: len(wanted)]]


def kde(data: ArrayLike, x: ArrayLike, bandwidth: float | None = None) -> Array:
    """The mean of normal densities with this standard deviation, one on each datum.

    For numbers, the bias is h² f''/2 and the variance about f/(2√π n h). By default h is `normal_bandwidth`.
    """
    sample, points, shape = _rows(data, x)
    h = normal_bandwidth(sample) if bandwidth is None else checked_real("bandwidth", bandwidth, 0)
    sums, batch = np.empty(len(points)), max(1, _AT_ONCE // len(sample))
    for start in range(0, len(points), batch):
        squares = sum(
            np.square(p[:, None] - s) for p, s in zip(points[start : start + batch].T, sample.T, strict=True)
        )
        sums[start : start + batch] = np.exp(squares * (-0.5 / h**2)).sum(axis=1)
    return (sums / (len(sample) * (h * _ROOT_2PI) ** sample.shape[1])).reshape(shape)


def pointwise_bandwidth(n: int, density: float, curvature: float) -> float:
    """The h with the least mean square error at a point with this f and f'': h⁵ = f/(2√π n f''²)."""
    if checked_real("curvature", curvature) == 0:
        raise InputError(
            "where the curvature is zero, the bias is of higher order and this rule gives no bandwidth"
        )
    return (
        checked_real("density", density, 0)
        / (2 * math.sqrt(math.pi) * checked_real("n", n, 0) * curvature**2)
    ) ** 0.2


def normal_bandwidth(data: ArrayLike) -> float:
    """Silverman's rule: the best h overall, were the data normal with equal variances."""
    sample = checked_array("the data", data, None, least=2)
    d, spread = sample[0].size, math.sqrt(sample.var(axis=0, ddof=1).mean())
    if not spread:
        raise InputError("the data are all equal, so they suggest no bandwidth")
    return spread * (4 / ((d + 2) * len(sample))) ** (1 / (d + 4))


def cross_validated_bandwidth(data: ArrayLike) -> float:
    """The h that least-squares cross-validation prefers, within a factor of 10 below Silverman's or 2 above.

    It takes time and memory in proportion to n².
    """
    from scipy.spatial.distance import pdist

    sample = checked_array("the data", data, None, least=2)
    n, d = len(sample), sample[0].size
    squares = pdist(sample.reshape(n, d), "sqeuclidean")

    def risk(h: float) -> float:
        wide = np.exp(squares * (-0.25 / h**2))
        of_square = (n + 2 * wide.sum()) / (n * n * 2 ** (d / 2))
        return (of_square - 4 * (wide @ wide) / (n * (n - 1))) / h**d

    return float(min(normal_bandwidth(sample) * np.geomspace(0.1, 2, 48), key=risk))
