"""Textbook tests, which share no code with the product.

Every statistic is on the scale of z or of √n·D, which both grow in proportion to a small error. A binomial,
Poisson, t or χ² test gives the z that has its p-value. Thresholds have Bonferroni's correction.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

Array = NDArray[Any]
ALPHA = 1e-6  # the product's default
CELLS, FEWEST = 32, 10  # of a χ² test, and the count that each must expect


@dataclass
class Tests:
    """Data have a row for each draw and a column for each output."""

    z: list[float] = field(default_factory=list)
    d: list[float] = field(default_factory=list)  # √n·D

    def __len__(self) -> int:
        return len(self.z) + len(self.d)

    def ratio(self, count: int = 0) -> float:
        """The largest statistic over its threshold, among `count` tests if these are only some."""
        alpha = ALPHA / max(count, len(self), 1)
        z, d = (np.nan_to_num(np.abs(own), posinf=1e9).max(initial=0) for own in (self.z, self.d))
        return float(max(z / stats.norm.isf(alpha / 2), d / stats.kstwobign.isf(alpha)))

    def mean(self, x: Array, target: Any, tolerance: Any = 0) -> None:
        """With the sample's own standard error. A column that does not vary has none, and is not tested."""
        error = x.std(axis=0, ddof=1, dtype=float) / math.sqrt(len(x))
        gap = np.maximum(np.abs(x.mean(axis=0, dtype=float) - target) - tolerance, 0)
        self.z += list(np.ravel(np.where(np.ptp(x, axis=0) > 0, gap / error, 0)))

    def student(self, x: Array, target: Any) -> None:
        t = np.abs(x.mean(axis=0) - target) / stats.sem(x, axis=0)
        self._add(math.log(2) + stats.t.logsf(np.where(np.ptp(x, axis=0) > 0, t, 0), len(x) - 1))

    def means(self, x: Array, y: Array) -> None:
        error = np.sqrt(x.var(axis=0, ddof=1) / len(x) + y.var(axis=0, ddof=1) / len(y))
        self.z += list(np.where(error > 0, (x.mean(axis=0) - y.mean(axis=0)) / error, 0))

    def binomial(self, count: Any, n: int, p: Any) -> None:
        tail = np.minimum(stats.binom.logcdf(count, n, p), stats.binom.logsf(count - 1, n, p))
        self._add(math.log(2) + tail)

    def poisson(self, count: int, mean: float) -> None:
        self._add(stats.poisson.logsf(count - 1, max(mean, 1e-300)))

    def kolmogorov(self, upto: Array, below: Array | None = None) -> None:
        """From the CDF at each sorted draw, and just below it if there are atoms."""
        n = len(upto)
        steps = np.arange(n + 1).reshape(-1, *[1] * (upto.ndim - 1)) / n
        gaps = np.maximum(steps[1:] - upto, (upto if below is None else below) - steps[:-1])
        self.d += list(np.ravel(math.sqrt(n) * gaps.max(axis=0)))

    def smirnov(self, x: Array, y: Array) -> None:
        for one, other in zip(np.sort(x.T), np.sort(y.T), strict=True):
            both = np.r_[one, other]
            gaps = np.searchsorted(one, both, "right") / len(x) - np.searchsorted(other, both, "right") / len(
                y
            )
            self.d.append(np.abs(gaps).max() / math.sqrt(1 / len(x) + 1 / len(y)))

    def chi_square(self, upto: Array, cdf: Array, n: int) -> None:
        """From the counts of draws at or below some edges, and the CDF there."""
        kept = _breaks(cdf, n)
        expected = n * np.diff(np.r_[0, cdf[kept], 1])
        self._chi_square(np.sum((np.diff(np.r_[0, upto[kept], n]) - expected) ** 2 / expected), len(kept))

    def homogeneity(self, x: Array, y: Array) -> None:
        for one, other in zip(np.sort(x.T), np.sort(y.T), strict=True):
            edges = np.unique(np.quantile(np.r_[one, other], np.arange(1, CELLS) / CELLS, method="lower"))
            upto = np.array([np.searchsorted(side, edges, "right") for side in (one, other)])
            kept = _breaks(upto.sum(axis=0) / (len(x) + len(y)), min(len(x), len(y)))
            table = np.diff(np.c_[[0, 0], upto[:, kept], [len(x), len(y)]])
            expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
            self._chi_square(np.sum((table - expected) ** 2 / expected), len(kept))

    def distribution(self, x: Array, dist: Any) -> None:
        """Each column's mean and variance where their errors exist, Kolmogorov-Smirnov, and χ²."""
        x = np.sort(x.astype(float), axis=0)
        mean, variance, kurtosis = dist.stats("mvk")
        if np.isfinite(variance).all():
            self.mean(x, mean)
        if np.isfinite(kurtosis).all():
            self.mean((x - mean) ** 2, variance)
        self.kolmogorov(dist.cdf(x), dist.cdf(np.ceil(x) - 1) if hasattr(dist, "pmf") else None)
        edges = np.broadcast_to(dist.ppf(np.arange(1, CELLS)[:, None] / CELLS), (CELLS - 1, x.shape[1]))
        for column, own, cdf in zip(x.T, edges.T, dist.cdf(edges).T, strict=True):
            self.chi_square(np.searchsorted(column, own, "right"), cdf, len(x))

    def repeats(self, labels: Array) -> None:
        """Draws that equal the one before, against a random order: the runs test of Barton and David."""
        _, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
        n, counts, same = len(labels), counts.astype(float), labels[1:][labels[1:] == labels[:-1]]
        pairs = counts * (counts - 1)
        variance = (pairs.sum() * (n - 3) + pairs.sum() ** 2 / n - 2 * pairs @ (counts - 2)) / (n * (n - 1))
        if variance >= 100:
            self.z.append((len(same) - pairs.sum() / n) / math.sqrt(variance))
        else:  # the count is far from normal, but nearly Poisson among the rarer values
            self.poisson(np.count_nonzero(counts[same] < n / 2), pairs[counts < n / 2].sum() / n)

    def duplicates(self, labels: Array, probability: float) -> None:
        """Draws that equal any earlier one, given the probability that two agree. Only where few should."""
        if len(labels) * probability < 0.1:
            self.poisson(duplicates(labels), math.comb(len(labels), 2) * probability)

    def _chi_square(self, statistic: float, df: int) -> None:
        if df:
            self._add(stats.chi2.logsf(statistic, df))

    def _add(self, log_p: Any) -> None:
        """A p-value that underflows counts as e^-700, whose z is 37."""
        self.z += list(np.ravel(special.ndtri_exp(np.clip(log_p, -700, 0) - math.log(2))))


def _breaks(cdf: Array, n: int) -> Array:
    kept, reached = [], 0.0
    for place, level in enumerate(cdf):
        if n * min(level - reached, 1 - level) >= FEWEST:
            kept, reached = [*kept, place], level
    return np.array(kept, int)


def labelled(rows: Array) -> Array:
    """A number for each row, the same for equal rows."""
    if rows.shape[1] == 1:
        return rows[:, 0]
    whole = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}")[:, 0]
    return np.unique(whole, return_inverse=True)[1]


def duplicates(labels: Array) -> int:
    return len(labels) - len(np.unique(labels))
