"""Do the members of a draw have the right distribution on average, however they depend on each other?

If x is never negative and has mean at most m, then 1 + s(x/m - 1) has mean at most 1 for any s from 0 to 1,
and so has its product over independent draws. By Markov's inequality, the reciprocal of that is a p-value.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcvalidate.core.result import Comparison, Evidence
from mcvalidate.families.sampler.bin_counts import BinCounts
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import strongest
from mcvalidate.targets.distribution import Array

_CELLS, _COUNTS = 1024, 2**23  # the most cells, and their counts in all the draws
_STAKES = 0.99 * 2.0 ** -np.arange(12)
_STEADY = 400  # draws that must differ from the usual one, if a standard error is to be trusted
_MEAN = "the mean number of a draw's members"
_GROUP = "among the outcomes that were too common in the first half of the run"
UNEQUAL = "Outcomes that do not have the probabilities that they should."


def membership(rows: Array, binned: BinCounts) -> Evidence:
    """`rows` has the members of each draw. The worst cell, and a group of cells that half the draws pick."""
    grid, size = binned.grid, rows.shape[1]
    breaks = np.arange(0, len(grid.edges), math.ceil(len(grid.edges) / _CELLS))
    probabilities, cells = np.array(grid.cells(breaks)), len(breaks) + 1  # nominal, least and greatest
    n = min(len(rows), _COUNTS // cells)
    places = np.searchsorted(grid.edges[breaks], rows[:n]) + cells * np.arange(n)[:, None]
    counts = np.bincount(places.ravel(), minlength=n * cells).reshape(n, cells)

    def which(cell: int) -> str:
        return binned.describe(breaks, cell)

    found = [_of_worst(counts, size, size * probabilities, which)]
    first, second = np.array_split(counts, 2)
    if len(second):
        is_common = (first.mean(axis=0) > size * probabilities[0])[:, None]
        expected = size * (probabilities @ is_common).clip(1e-300, 1)
        found.append(_of_worst(second @ is_common, size, expected, lambda _: _GROUP))
    return replace(strongest(found), comparisons=[row for own in found for row in own.comparisons])


def _of_worst(counts: Array, size: int, expected: Array, which: Callable[[int], str]) -> Evidence:
    """Each column counts some members of each draw. A lack of them is an excess of the others."""
    (n, columns), (nominal, least, most) = counts.shape, expected
    codes, draws = np.unique(counts * columns + np.arange(columns), return_counts=True)
    values, column = np.divmod(codes, columns)
    ratios = values / most[column], (size - values) / (size - least[column]).clip(1e-9)
    logs = (np.log1p(stake * (ratio - 1)) for ratio in ratios for stake in _STAKES)
    gains = np.max([np.bincount(column, draws * own) for own in logs], axis=0)
    means, errors = counts.mean(axis=0), counts.std(axis=0) / math.sqrt(n)
    errors[column[draws > n - _STEADY]] = np.inf
    z = np.abs(means - means.clip(least, most)) / errors
    worst, far = int(gains.argmax()), int(z.argmax())
    quantity, tolerance = f"{_MEAN} {which(far)}", (most - least)[far]
    row = Comparison(quantity, means[far], errors[far], nominal[far], tolerance=tolerance, tries=columns)
    return Evidence(
        label="members",
        log_p=nulls.best_of(-max(float(gains[worst]), 0.0), 2 * len(_STAKES) * columns),
        statistic=means[worst],
        n=n,
        detail=f"{_MEAN} {which(worst)} is {means[worst]:.5g}, where {nominal[worst]:.5g} is expected",
        cause=UNEQUAL,
        comparisons=[row] if z[far] else [],
    )
