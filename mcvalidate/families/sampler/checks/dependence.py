"""Are the draws independent of each other?"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, islice, permutations

import numpy as np
from scipy import fft, special

from mcvalidate.core.check import Check
from mcvalidate.core.digits import as_count
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.sampler.checks.outcomes import in_its_terms
from mcvalidate.families.sampler.checks.ranks import Ranks, joint_fit, tied_values, without_empty_margins
from mcvalidate.families.sampler.exchanges import Exchanges
from mcvalidate.families.sampler.grid import MIN_EXPECTED
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.stats import bounds, nulls
from mcvalidate.stats.reporting import not_run, over_marginals, rounded, strongest
from mcvalidate.targets.distribution import Array
from mcvalidate.targets.vectors import spread

AFFECTS = "Error bars, which assume independence, and any model that combines several draws."
_SERIAL = "State carried between draws, a uniform used twice, sorted output, or a poor generator."
_CALLS = "Reseeding or caching between calls, or a different path for the first draw or for small sizes."
COORDINATES = "A wrong or transposed factor of the covariance, or coordinates that share a random number."
_FIELDS = "Fields that depend on each other. If they are meant to, give marginals=True."
FOLLOWED = 4  # the marginals of a vector whose order is tested
_NEAR_LAGS = np.arange(1, 9)
_PAIRS = 45
MAX_LANES = 4096
_OPERATIONS = 2**33  # in the product of the table of signs with itself
_REPEATED = (
    "A generator that is seeded from the clock for each draw, a buffer whose last draw is served again, or a "
    "rejected step that repeats its state."
)
_AVOIDED = "A draw that is made again if it equals the last."
_RISES = 1 + 2.0 ** np.arange(-9, 31)
_ODDS = np.r_[1 / _RISES[:16][::-1], _RISES]  # by which a repeat may be more or less likely than it should
_WORTH_A_BET = 4.5  # nats, below which the likelihood ratio would show nothing and is not worth its sort


@register("check/sampler", "sampler/dependence")
class Dependence(Check):
    """Correlation of draws and of their magnitudes, tables of pairs and triples, and differences of calls.

    Sums of rank scores are held to Bennett's (1962) bound, and
    tables to the G test of independence. Catches a rank correlation above about 7/√n at any lag up
    to 131,072, and dependence without correlation among neighbours. Blind to relations among
    four or more draws and to those in low digits, which `certify` looks for.
    """

    reads, affects = (Sample, Exchanges), AFFECTS

    def evidence(self, sample: Sample | Exchanges) -> list[Evidence]:
        if isinstance(sample, Exchanges):
            return in_order({name: Ranks(column) for name, column in sample.kept.items()}, sample.calls)
        views = sample.views
        followed = (views[at] for at in spread(len(views) - sample.target.screening.picked, FOLLOWED))
        ranks = {view.name: Ranks(binned.kept, binned.ordered) for view, binned in followed}
        evidence = in_order(ranks, sample.calls, sample.fingerprints)
        if any(own.game for _, own in sample.parts):  # a faulty shuffle of the last deck shows in all these
            evidence = [replace(own, data={**own.data, "explained_by": "succession"}) for own in evidence]
        columns = [(view, binned) for view, binned in views if view.independent]
        if len(columns) < 2:
            return evidence
        if sample.precision.tolerance or max(binned.precision.tolerance for _, binned in columns) > 0.01:
            return [*evidence, not_run("coordinates", "needs draws that claim to be exact")]
        found = [between_coordinates({view.name: Ranks(binned.kept) for view, binned in columns})]
        if sample.fields:
            return [*evidence, replace(found[0], cause=_FIELDS)]
        if sample.target.lanes:
            found.append(between_lanes(sample.target.lanes(sample.draws)))
        return [*evidence, *in_its_terms(sample, [strongest(found)], explained_by="shape")]


def in_order(
    columns: dict[str, Ranks], calls: Sequence[int], fingerprints: Array | None = None
) -> list[Evidence]:
    """The evidence of dependence between draws. `calls` has the size of each call."""
    found = [(name, dependence(ranks, calls)) for name, ranks in columns.items()]
    if fingerprints is not None:  # a repeated vector shows far sooner as a whole
        found.append(("the whole vector", [repeats(fingerprints, np.sort(fingerprints))]))
    evidence = over_marginals(found)
    return [*evidence, between_vectors(columns)] if len(columns) > 1 else evidence


def dependence(ranks: Ranks, calls: Sequence[int]) -> list[Evidence]:
    signed, magnitudes = ranks.scores(magnitude=False), ranks.scores(magnitude=True)
    span = max(2**18, calls[0])  # four ordinary calls, or the whole of an array
    return [
        correlation(signed, span, "serial", "draws"),
        correlation(magnitudes, span, "magnitudes", "the magnitudes of draws"),
        tuples(ranks),
        repeats(ranks.values, ranks.ordered),
        replays(ranks),
        between_calls(ranks, signed, magnitudes, np.asarray(calls)),
    ]


def correlation(scores: Array, span: int, label: str, what: str) -> Evidence:
    """Near lags over all the draws, and every other lag over the first `span` of them."""
    n, head = len(scores), scores[:span].astype(np.float64)
    if n < 4 * len(_NEAR_LAGS):
        return not_run(label, f"needs {4 * len(_NEAR_LAGS)} draws", n)
    near = np.array([scores[lag:] @ scores[:-lag] for lag in _NEAR_LAGS], dtype=np.float64)
    far_lags = np.arange(len(_NEAR_LAGS) + 1, len(head) // 2 + 2)
    # The head is centred and scaled by itself: a rare value may be far more frequent there by chance.
    head = (head - head.mean()) / max(head.std(), 1e-9)
    size = fft.next_fast_len(len(head) + int(far_lags[-1]), real=True)
    spectrum = fft.rfft(head.astype(np.float32), size)  # single precision is enough to find the peak
    far = far_lags[np.abs(fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[far_lags]).argmax()]
    lags, sums = np.r_[_NEAR_LAGS, far], np.r_[near, head[far:] @ head[:-far]]
    terms = np.r_[n - _NEAR_LAGS, len(head) - far]
    largest = np.r_[np.full(len(near), np.abs(scores).max()), np.abs(head).max()].clip(1) ** 2
    tries = np.r_[_NEAR_LAGS * (_NEAR_LAGS + 1), len(far_lags) * (len(_NEAR_LAGS) + 1)]
    # Centring on the sample's own mean shifts each sum by up to 1.
    log_p = bounds.bennett(np.maximum(np.abs(sums) - 1, 0), terms, largest) + np.log(tries)
    worst = int(log_p.argmin())
    return Evidence(
        label=label,
        log_p=float(log_p[worst]),
        statistic=sums[worst] / terms[worst],
        n=n,
        detail=f"the serial correlation of {what} at lag {lags[worst]:,} is "
        f"{sums[worst] / terms[worst]:.3g}, where independence gives 0 ± {terms[worst] ** -0.5:.2g}",
        cause=_SERIAL,
        data={"lags": lags.tolist(), "correlations": rounded(sums / terms)},
    )


def tuples(ranks: Ranks) -> Evidence:
    n, found = len(ranks.codes), []
    for size, phase in ((2, 0), (2, 1), (3, 0)):
        fit = joint_fit([(ranks, slice(phase + i, None, size)) for i in range(size)], (n - phase) // size)
        found.append(_table(fit, "tuples", f"successive {'pairs' if size == 2 else 'triples'}", n, _SERIAL))
    return strongest(found)


def repeats(x: Array, ordered: Array) -> Evidence:
    """Draws that equal the one before, against a random order of the same values.

    The count is nearly Poisson, and twice its mean is allowed. A smaller excess, or a lack, is left to
    `_log_ratio`.
    A value that most of the draws have is left out, since its repeats would drown the others'.
    """
    (values, extra), n = tied_values(ordered), len(x)
    is_usual, same = extra >= n / 2, x[1:] == x[:-1]
    extra, counted = extra[~is_usual].astype(np.float64), np.ones(n - 1, bool)
    if is_usual.any():
        counted = x[:-1] != values[is_usual][0]
    count, mean = int(np.count_nonzero(same & counted)), float(extra @ (extra + 1)) / n
    log_p = nulls.poisson_tails(count, 2 * mean)[1]
    if 0 < mean < n and special.kl_div([count, n - count], [mean, n - mean]).sum() > _WORTH_A_BET:
        odds = count / (n - count) * (n - mean) / mean
        log_p = min(log_p, nulls.best_of(-max(_log_ratio(chances(x)[counted], count, odds), 0.0), len(_ODDS)))
    apart = ", the commonest value apart," if is_usual.any() else ""
    return Evidence(
        label="repeats",
        log_p=nulls.best_of(log_p, 2),
        statistic=count,
        n=n,
        detail=f"{count:,} draws{apart} equal the one before, where {as_count(mean)} would in a random order",
        cause=_REPEATED if count > mean else _AVOIDED,
    )


def chances(x: Array) -> Array:
    """That the next draw equals each, in a random order: the proportion that its value has of the rest."""
    order = np.argsort(x, kind="stable")
    ordered, later = x[order], np.empty(len(x))
    later[order] = np.searchsorted(ordered, ordered, "right") - np.arange(1, len(x) + 1)
    return later[:-1] / np.arange(len(x) - 1, 0, -1)


def _log_ratio(chances: Array, count: int, odds: float) -> float:
    """The likelihood ratio of other odds of a repeat has mean 1, so its reciprocal is a p-value."""
    chances, near = chances[chances > 0], int(np.searchsorted(_ODDS[:-1], odds))
    tried = _ODDS[max(near - 1, 0) : near + 1]
    return max(count * math.log(own) - float(np.log1p((own - 1) * chances).sum()) for own in tried)


def replays(ranks: Ranks) -> Evidence:
    """A stretch of ranks that occurs twice, though so long that none of the n² pairs of places should agree.

    Only stretches that follow a run of the rarest rank are compared: a replay repeats that run too.
    """
    codes, n = ranks.codes, len(ranks.codes)
    match = ranks.proportions.max() / 0.98  # the most that a draw can be predicted, given 2% of the others
    length = math.ceil((2 * math.log(n) + 70) / -math.log(match)) if match < 0.95 else n
    if length > n / 100:
        return not_run("replays", "needs more draws, or draws that vary more", n)
    rarest = np.where(ranks.proportions > 1 / 2000, ranks.proportions, 1).argmin()
    starts = np.flatnonzero(codes[: n - 2 * length] == rarest) + 1
    while len(starts) > max(n / 200, 1000) and starts[-1] < n - length:
        starts = starts[codes[starts] == rarest] + 1
    first: dict[bytes, int] = {}
    places = [(first.setdefault(codes[at : at + length].tobytes(), at), at) for at in starts.tolist()]
    again = [pair for pair in places if pair[0] != pair[1]]
    seen = "none is replayed"
    if again:
        seen = f"the draws from {again[0][0]:,} on are replayed from {again[0][1]:,} on"
    return Evidence(
        label="replays",
        log_p=2 * math.log(n) + length * math.log(match) if again else 0.0,
        statistic=len(again),
        n=n,
        detail=f"of stretches of {length} draws, {seen}",
        cause="Reseeding from few seeds, a buffer that wraps round, or a generator with a short period.",
    )


def between_vectors(columns: dict[str, Ranks]) -> Evidence:
    """The correlation of each number read off one vector with each other one of the next vector."""
    scores = {name: ranks.scores(magnitude=False) for name, ranks in columns.items()}
    found = []
    for (one, earlier), (other, later) in permutations(scores.items(), 2):
        largest = max(float(np.abs(earlier).max() * np.abs(later).max()), 1.0)
        what = f"product of {one} and, in the next draw, {other}"
        found.append(_mean(earlier[:-1] * later[1:], largest, what))
    return replace(strongest(found), label="vectors", cause=_SERIAL)


def between_calls(ranks: Ranks, signed: Array, magnitudes: Array, calls: Array) -> Evidence:
    """Do the draws drift along the run? Do the calls' first or last ones differ or depend on each other?"""
    n = len(signed)
    parts = max(1, min(32, n // (8 * MIN_EXPECTED)))
    table = [np.bincount(own, minlength=len(ranks.proportions)) for own in np.array_split(ranks.codes, parts)]
    starts = ranks.groups(max(MIN_EXPECTED * parts / n, 1 / 10))
    drift = bounds.independence(without_empty_margins(np.add.reduceat(table, starts, axis=1)))
    found = [_table(drift, "calls", f"{parts} successive parts of the run", n, _CALLS)]
    ends = np.cumsum(calls)
    ends = ends[ends <= n]
    sizes = calls[: len(ends)]
    if len(ends) >= 32 and sizes.max() > 1:
        first, last = ends - sizes, ends - 1
        chosen = {"first draws of calls": first, "last draws of calls": last}
        chosen |= {"draws made one at a time": first[sizes == 1]}
        for scores, measure in ((signed, "rank"), (magnitudes, "magnitude")):
            largest = max(float(np.abs(scores).max()), 1.0)
            for what, rows in chosen.items():
                found.append(_mean(scores[rows], largest, f"{measure} of the {what}"))
        largest = max(float(np.abs(signed).max()), 1.0) ** 2
        for which, earlier in (("first", first), ("last", last)):
            what = f"product of one call's {which} draw and the next call's first"
            found.append(_mean(signed[earlier[:-1]] * signed[first[1:]], largest, what))
    return strongest(found)


def between_coordinates(columns: dict[str, Ranks]) -> Evidence:
    """Coordinates that should be independent: every correlation, and tables of pairs and triples."""
    names, ranks = list(columns), list(columns.values())
    n, count = len(ranks[0].codes), len(ranks)
    scores = np.array([column.scores(magnitude=kind) for kind in (False, True) for column in ranks])
    largest = np.abs(scores).max(axis=1).clip(1).astype(np.float64)
    first, second = np.triu_indices(2 * count, 1)
    first, second = (index[first % count != second % count] for index in (first, second))
    sums = (scores @ scores.T)[first, second].astype(np.float64)
    log_p = bounds.bennett(sums, n + 1, largest[first] * largest[second])
    worst = int(log_p.argmin())
    names += [f"the magnitude of {name}" for name in names]
    what = f"{names[first[worst]]} and {names[second[worst]]}"
    linear = _correlated(what, sums[worst], n, nulls.best_of(float(log_p[worst]), len(sums)))
    tables = []
    for size in (2, 3):
        for group in islice(combinations(range(count), size), _PAIRS // (size - 1) ** 2):
            fit = joint_fit([(ranks[i], slice(None)) for i in group], n)
            tables.append(_table(fit, "coordinates", " and ".join(names[i] for i in group), n, COORDINATES))
    return strongest([linear, strongest(tables)])


def between_lanes(rows: Array) -> Evidence:
    """Of up to 4,096 coordinates that should be independent, the correlation of the signs of every pair."""
    chosen, rows = affordable(rows)
    n, both = len(rows), together(upper_half(rows))
    proportions = np.diag(both) / n
    deviations = np.sqrt(np.maximum(proportions * (1 - proportions), 1e-12))
    largest = np.maximum(proportions, 1 - proportions) / deviations
    sums = np.triu(both - n * np.outer(proportions, proportions), 1) / np.outer(deviations, deviations)
    log_p = bounds.bennett(sums, n + 1, np.outer(largest, largest))
    first, second = np.unravel_index(log_p.argmin(), log_p.shape)
    what = f"the signs of components {chosen[first]} and {chosen[second]} about their medians"
    return _correlated(what, sums[first, second], n, nulls.best_of(log_p.min(), math.comb(len(chosen), 2)))


def _correlated(what: str, total: float, n: int, log_p: float) -> Evidence:
    detail = f"{what} have correlation {total / n:.3g}, where independence gives 0 ± {n**-0.5:.2g}"
    return Evidence(
        label="coordinates", log_p=log_p, statistic=total / n, n=n, detail=detail, cause=COORDINATES
    )


def _table(fit: nulls.Fit, label: str, what: str, n: int, cause: str) -> Evidence:
    if fit.df == 0:
        return not_run(label, "needs more draws, or draws that vary more", n)
    detail = f"the table of {what} has χ² = {fit.statistic:.5g}, where independence gives about {fit.df}"
    return Evidence(label=label, log_p=fit.log_p, statistic=fit.statistic, n=n, detail=detail, cause=cause)


def _mean(scores: Array, largest: float, what: str) -> Evidence:
    count, total = max(len(scores), 1), scores.sum(dtype=np.float64)
    log_p, mean = float(bounds.bennett(np.asarray(total), count, largest)), total / count
    detail = f"the standardised {what} averages {mean:.3g}, where 0 ± {count**-0.5:.2g} is expected"
    return Evidence(label="calls", log_p=log_p, statistic=mean, n=count, detail=detail, cause=_CALLS)


def affordable(rows: Array) -> tuple[Array, Array]:
    """The indices of the coordinates that are read, and as many rows of them as is cheap."""
    chosen = spread(rows.shape[1], MAX_LANES)
    return chosen, rows[: max(512, _OPERATIONS // len(chosen) ** 2), chosen]


def upper_half(rows: Array) -> Array:
    """Whether each value is above its column's median, or at it if none is above."""
    median = np.quantile(rows, 0.5, axis=0, method="lower")
    return np.where(median < rows.max(axis=0), rows > median, rows >= median)


def together(marks: Array) -> Array:
    """For each pair of columns, the rows in which both are marked."""
    ones = marks.astype(np.float32)
    return (ones.T @ ones).astype(np.float64)
