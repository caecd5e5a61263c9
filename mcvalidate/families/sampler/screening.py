"""Of a vector that is too wide to count every coordinate into a grid, pick those that look worst.

Each coordinate is cut at 39 of its own quantiles, and its counts are held against the probabilities that they
should have. The worst in location, in scale, in any one count and in ties, at most five in all, are then
tested like any other. Their p-values are corrected for every coordinate that could have been picked, so the
scores here decide nothing and need no null distribution. Only the first 4 to 8 million numbers are read.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.families.sampler.slow_cdf import has_slow_cdf
from mcvalidate.targets.distribution import Array, Precision
from mcvalidate.targets.model import Screening, Target, Unviewed

MOST_BOUNDED = 2048  # coordinates, each of which gets a grid if an error is to be ruled out in all
_TAIL = 4.0 ** -np.arange(3, 6)
_LEVELS = np.sort(np.r_[0, _TAIL, np.arange(1, 32) / 32, 1 - _TAIL, 1])


def with_suspects(target: Target, draws: Array, every: bool = False) -> Target:
    """The target, with a view of each coordinate that these draws make suspect, or of `every` one."""
    if (unviewed := target.unviewed) is None:
        return target
    try:
        rows = unviewed.rows(draws)
    except ImpossibleOutput:  # projecting them says what is wrong
        return replace(target, unviewed=None)
    if has_slow_cdf(target.views[0].dist, rows[:64, 0]):
        return replace(target, unviewed=None)
    every &= rows.shape[1] <= MOST_BOUNDED
    picked = unviewed.indices if every else _suspects(unviewed, rows)
    parts = [unviewed.part(index, rows[:, index]) for index in picked.tolist()]

    def project(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        columns, x = list(target.project(block, precision, rng)), unviewed.rows(block)
        for at, own in zip(picked, parts, strict=True):
            columns.append(own.project(x[:, at], precision, rng)[0])
        return columns

    views = [*target.views, *(own.views[0] for own in parts)]
    screening = Screening(len(picked), len(unviewed.indices) - len(picked), every)
    return replace(target, views=views, project=project, screening=screening)


def _suspects(unviewed: Unviewed, rows: Array) -> Array:
    ordered = _ordered(rows)
    edges, places = _quantiles(ordered), unviewed.indices
    return places[_worst(ordered[places], _at_most(ordered, edges)[places], unviewed.cdf(edges.T).T[places])]


def most_different(new: Array, old: Array) -> Array:
    """The suspect columns of two samples, whose pooled counts stand in for a target."""
    ordered, other = _ordered(new), _ordered(old)
    edges = np.sort(np.hstack([_quantiles(ordered), _quantiles(other)]), axis=1)
    counts = _at_most(ordered, edges)
    return _worst(ordered, counts, (counts + _at_most(other, edges)) / (len(new) + len(old)))


def _ordered(rows: Array) -> Array:
    """A sorted row for each coordinate."""
    columns = np.array(rows.T, order="C")
    columns.sort()
    return columns


def _quantiles(ordered: Array) -> Array:
    return ordered[:, (_LEVELS * (ordered.shape[1] - 1)).round().astype(np.intp)]


def _at_most(ordered: Array, edges: Array) -> Array:
    return np.array([own.searchsorted(cuts, "right") for own, cuts in zip(ordered, edges, strict=True)])


def _worst(ordered: Array, at_most: Array, cdf: Array) -> Array:
    n = ordered.shape[1]
    cdf = np.maximum.accumulate(np.nan_to_num(cdf).clip(0, 1), axis=1)
    masses, counts = np.diff(cdf, prepend=0, append=1), np.diff(at_most, prepend=0, append=n)
    normal = special.ndtri((np.cumsum(masses, axis=1) - masses / 2).clip(0.1 / n, 1 - 0.1 / n))
    scores = [_z(normal**power, counts, masses) for power in (1, 2)]
    for seen, probabilities in ((counts, masses), (at_most, cdf)):
        expected = (n * probabilities).clip(0.1, n - 0.1)
        scores.append((special.kl_div(seen, expected) + special.kl_div(n - seen, n - expected)).max(axis=1))
    # Whole numbers tie by nature.
    scores.append(np.count_nonzero(ordered[:, 1:] == ordered[:, :-1], axis=1) * (ordered.dtype.kind == "f"))
    return np.unique([own.argmax() for own in scores if own.any()]).astype(np.intp)


def _z(values: Array, counts: Array, masses: Array) -> Array:
    centred = values - (masses * values).sum(axis=1, keepdims=True)
    variances = np.maximum((masses * centred**2).sum(axis=1), 1e-9)
    return np.abs((counts * centred).sum(axis=1)) / np.sqrt(variances)
