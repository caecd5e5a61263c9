"""Do the counts follow the distribution?"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mcvalidate.core.check import Check
from mcvalidate.core.digits import as_count
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.sampler.bin_counts import BinCounts
from mcvalidate.families.sampler.checks import fine, outcomes
from mcvalidate.families.sampler.checks.evidence import cdf_row, of_fit
from mcvalidate.families.sampler.checks.ranks import tied_values
from mcvalidate.families.sampler.grid import MIN_EXPECTED
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.stats import bounds, nulls
from mcvalidate.stats.reporting import not_run, over_marginals, rounded, ruled_out, strongest
from mcvalidate.targets.distribution import ULPS, Array
from mcvalidate.targets.model import Screening
from mcvalidate.targets.vectors import MAX_VIEWED

RESOLUTIONS = (8, 64, 512, 4096)
AFFECTS = "Any probability, quantile or mean estimated from these draws is biased."
TOO_FEW = f"needs two cells that each expect {MIN_EXPECTED} draws"
WRONG_DISTRIBUTION = "A wrong formula, parameter or parametrisation (a rate for a scale), or lost precision."
WRONG_CELL = "An off-by-one, a wrong table entry or a wrong boundary between two branches."
_MANY = 0.005  # distinct values that recur, as a proportion of the draws
_CENTRAL = 0.25  # a value of the CDF, or one minus it
_TOO_EVEN = "The draws are stratified, quasi-random or taken without replacement, so not independent."


@register("check/sampler", "sampler/shape")
class Shape(Check):
    """Goodness of fit: Kolmogorov-Smirnov, Anderson-Darling, χ² at four resolutions and the worst cell.

    For decks and subsets, also the table of each item by its place. For a resampler, also how many members
    of each draw are each outcome, by a product of likelihood ratios whose mean is at most 1.

    Null distributions: the Dvoretzky-Kiefer-Wolfowitz bound with Massart's (1990) constant; the limit of A²
    over 64 cells, in the likelihood-ratio form of Einmahl and McKeague (2003); χ² for the G statistic,
    two-sided; exact binomial tails with Bonferroni's bound. Catches any error of the CDF above about 4.5/√n,
    and much smaller ones that are local. Blind to what happens inside a cell and to the order of draws.
    """

    reads, trusts_target, cause, affects = Sample, True, WRONG_DISTRIBUTION, AFFECTS

    def evidence(self, sample: Sample) -> list[Evidence]:
        evidence = of_every_view(sample, shape)
        if sample.target.cause and not sample.game and not sample.target.views[0].name:
            evidence = [outcomes.by_outcome(sample.marginals[0], evidence[-1]), *evidence[:-1]]
        elif any(map(_has_atoms, sample.marginals)):  # a wrong atom is plainer in its cell than in the CDF
            evidence = [evidence[-1], *evidence[:-1]]
        evidence = [*over_marginals((name, outcomes.tables(own)) for name, own in sample.parts), *evidence]
        return [*worded(sample, evidence), *unbounded(self.claim, sample.width, sample.target.screening)]

    def rules_out(self, sample: Sample, alpha: float) -> list[Bound]:
        where = scope_of(sample)
        return [
            ruled_out(
                f"the CDF{where}",
                largest_error(sample, alpha),
                "an error above",
                f" in the CDF{where}, apart from rounding",
                requested=self.claim.detect,
                floor=max(map(_unseen, sample.marginals)),
                is_main=True,
            )
        ]


def worded(sample: Sample, evidence: list[Evidence], explained_by: str = "") -> list[Evidence]:
    """Counts that are too even, or draws that are used twice, have causes of their own in any trade."""
    reworded = outcomes.in_its_terms(sample, evidence, explained_by)
    return [
        own if own.cause in (_TOO_EVEN, fine.REUSED) else other
        for own, other in zip(evidence, reworded, strict=True)
    ]


def unbounded(claim: Any, width: int, screening: Screening) -> list[Evidence]:
    """What `detect` asks is asked of every coordinate."""
    if claim.detect is None or width <= MAX_VIEWED or screening.is_complete:
        return []
    reason = (
        f"The error that detect gives cannot be ruled out in all {width:,} coordinates at once. "
        f"Check them in groups of {MAX_VIEWED}, or leave detect out."
    )
    return [Evidence(label="detect", log_p=None, detail="needs fewer coordinates", undecided=reason)]


def scope(views: int, width: int, screening: Screening, draws: int) -> str:
    """Of what a pass speaks, if a draw has `width` numbers and the screening read so many draws."""
    some = ""
    if not screening.is_complete:
        views -= screening.picked
        if others := screening.picked + screening.passed_over:
            viewed = f"of the {width:,} coordinates, {width - others:,} evenly spaced ones"
            some = f" ({viewed}; the others were only screened, in {draws:,} draws)"
        elif width > MAX_VIEWED:
            some = f" (not all of the {width:,} coordinates are among them)"
    return f" of any of {views} coordinates and projections{some}" if views > 1 else ""


def scope_of(sample: Sample) -> str:
    return scope(len(sample.marginals), sample.width, sample.target.screening, len(sample.draws))


def of_every_view(sample: Sample, test: Callable[[BinCounts], list[Evidence]]) -> list[Evidence]:
    found = ((view.name, _unless_reused(own, test(own))) for view, own in sample.views)
    return over_marginals(found, sample.target.screening.passed_over)


def _unless_reused(binned: BinCounts, evidence: list[Evidence]) -> list[Evidence]:
    """Draws that are used several times make every count too uneven, whatever their distribution."""
    if binned.dist.integer or min(item.log_p or 0.0 for item in evidence) > math.log(1e-3):
        return evidence
    values, extra = tied_values(binned.ordered)
    if len(values) < _MANY * len(binned.kept) or (fine.ties(binned, values, extra).log_p or 0.0) > -100:
        return evidence
    return [replace(item, cause=fine.REUSED) for item in evidence]


def _has_atoms(binned: BinCounts) -> bool:
    return not binned.dist.integer and np.diff(binned.grid.cdf).max(initial=0) > 2 * binned.grid.coarseness


def shape(binned: BinCounts) -> list[Evidence]:
    partitions = [binned.grid.partition(cells, binned.n) for cells in RESOLUTIONS]
    fits = [chi_square(binned.counts(breaks), *binned.grid.cells(breaks)) for breaks in partitions]
    return [kolmogorov(binned), anderson_darling(binned), strongest(fits), worst_cell(binned, partitions)]


def kolmogorov(binned: BinCounts) -> Evidence:
    """The largest distance, against the Dvoretzky-Kiefer-Wolfowitz bound with Massart's (1990) constant.

    That bound is made for a CDF that passes through one half. If none of its values is near there, as for a
    rare event, each edge gets the exact binomial test.
    """
    grid, n, gaps = binned.grid, binned.n, binned.distances
    worst = int(gaps.argmax())
    log_p, breaks = nulls.LOG_2 - 2 * n * float(gaps[worst]) ** 2, grid.partition(40, n)
    if most_central(grid.cdf) < _CENTRAL:
        worst, log_p = bounds.worst_count(binned.at_most, n, grid.least, grid.most)
    far = worst if gaps[worst] else int(np.abs(binned.at_most / n - grid.cdf).argmax())
    dist, edge, count, level = binned.dist, grid.edges[worst], binned.at_most[worst], grid.cdf[worst]
    quantity = f"the CDF where it is furthest off, at {dist.show(grid.edges[far])}"
    detail = f"the CDF at {dist.show(edge)} is {count / n:.6g} in the draws and {level:.6g} in the target"
    if dist.integer or _has_atoms(binned):
        where, furthest = (binned.describe([at], 0) for at in (worst, far))
        quantity = f"the proportion that is {furthest}, where it is furthest off"
        detail = f"{count:,} of {n:,} draws are {where}, where {as_count(n * level)} are expected"
    allowed = grid.least[far], grid.most[far]
    return Evidence(
        label="ks",
        log_p=log_p,
        statistic=gaps[worst],
        n=n,
        detail=detail,
        comparisons=[cdf_row(quantity, binned.at_most[far], n, grid.cdf[far], allowed, len(gaps))],
        data={
            "edges": grid.edges[breaks].tolist(),
            "observed": binned.counts(breaks).tolist(),
            "expected": rounded(n * grid.cells(breaks)[0]),
        },
    )


def anderson_darling(binned: BinCounts) -> Evidence:
    """A² over 64 cells, in the likelihood-ratio form of Einmahl and McKeague (2003).

    Its limit is a weighted sum of χ² variables, whose tail is bounded by Chernoff's method.
    """
    grid, n, breaks = binned.grid, binned.n, binned.grid.partition(64, binned.n)
    if not len(breaks):
        return not_run("anderson-darling", TOO_FEW, n)
    cdf, masses = grid.cdf[breaks], grid.cells(breaks)[0]
    weights = (masses[1:] + masses[:-1]) / 2
    deviances = bounds.binomial_deviance(binned.at_most[breaks], n, grid.least[breaks], grid.most[breaks])
    statistic = float(weights @ deviances)
    odds = cdf / (1 - cdf)
    correlation = np.sqrt(np.minimum.outer(odds, odds) / np.maximum.outer(odds, odds))
    spectrum = np.linalg.eigvalsh(correlation * np.sqrt(np.outer(weights, weights)))
    slopes = (1 - np.geomspace(1, 1e-4, 60)) / (2 * spectrum[-1])
    log_p = np.min(-slopes * statistic - np.log1p(-2 * np.outer(slopes, spectrum)).sum(axis=1) / 2)
    return Evidence(
        label="anderson-darling",
        log_p=float(log_p),
        statistic=statistic,
        n=n,
        detail=f"the Anderson-Darling distance A² between the CDFs is {statistic:.4g}, "
        f"where about {weights.sum():.2g} is expected",
    )


def chi_square(counts: Array, nominal: Array, least: Array, most: Array) -> Evidence:
    """The two-sided G test, on cells that expect enough for its χ² distribution."""
    fit, n = bounds.ranged_fit(counts, nominal, least, most), int(counts.sum())
    if fit.df == 0:
        return not_run("chi-square", TOO_FEW, n)
    words, cause = f"χ² over {fit.df + 1} cells is", _TOO_EVEN if fit.too_even else ""
    return of_fit("chi-square", fit, n, words, cause)


def worst_cell(binned: BinCounts, partitions: list[Array]) -> Evidence:
    """The exact binomial test of every cell at every resolution, with Bonferroni's correction."""
    found = []
    for breaks in [np.arange(len(binned.grid.edges)), *filter(len, partitions)]:
        counts, (nominal, least, most) = binned.counts(breaks), binned.grid.cells(breaks)
        cell, log_p = bounds.worst_count(counts, binned.n, least, most)
        where = binned.describe(breaks, cell)
        found.append(cell_evidence(counts[cell], nominal[cell], binned.n, where, log_p))
    worst = strongest(found)
    return replace(worst, cause=WRONG_CELL) if binned.dist.integer else worst


def cell_evidence(count: int, probability: float, n: int, where: str, log_p: float) -> Evidence:
    expected = n * probability
    return Evidence(
        label="cell",
        log_p=log_p,
        statistic=count,
        n=n,
        detail=f"too {'many' if count > expected else 'few'} draws are {where}: {count:,} of {n:,}, "
        f"where {as_count(expected)} are expected",
    )


def sampling_error(tries: int, alpha: float) -> float:
    """Times 1/√n: a two-sided critical value for a proportion, plus 2.4 of its largest standard errors."""
    return math.sqrt((math.log(2 * tries) - math.log(alpha)) / 2) + 1.2


def allowance(bins: BinCounts) -> float:
    """The error in the CDF that is no fault."""
    return bins.precision.cdf_tolerance + ULPS * bins.precision.eps + float(bins.grid.target_error.max())


def most_central(levels: Array) -> float:
    """The value of a CDF at which its estimate varies most, as a probability of at most one half."""
    return float(np.minimum(levels, 1 - levels).max(initial=0.0))


def _unseen(binned: BinCounts) -> float:
    return binned.grid.coarseness + allowance(binned)


def largest_error(sample: Sample, alpha: float) -> float:
    """The error in any marginal's CDF, rounding apart, that KS has 99% power against."""
    parts = [own for _, own in sample.parts]
    statistics = 4 + any(own.game for own in parts) + any(own.target.members for own in parts)
    tries, n, errors = statistics * sample.tries, sample.marginals[0].n, []
    for binned in sample.marginals:
        sampling = sampling_error(tries, alpha) / math.sqrt(n)
        if (level := most_central(binned.grid.cdf)) < _CENTRAL:
            level, share = min(level + allowance(binned), 0.5), alpha / tries / len(binned.grid.cdf)
            sampling = max(bounds.detectable_probability(p, n, share) - p for p in (level, 1 - level))
        errors.append(sampling + _unseen(binned))
    return min(1.0, max(errors))
