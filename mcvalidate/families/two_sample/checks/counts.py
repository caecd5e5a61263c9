"""Do two samples have the same shape, tails and rank moments?"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from mcvalidate.core.check import Check
from mcvalidate.core.digits import shown
from mcvalidate.core.registry import register, register_group
from mcvalidate.core.result import Bound, Comparison, Evidence
from mcvalidate.families.sampler.bin_counts import describe_cell
from mcvalidate.families.sampler.checks import shape, tails
from mcvalidate.families.sampler.checks.evidence import of_fit
from mcvalidate.families.sampler.checks.ranks import without_empty_margins
from mcvalidate.families.two_sample.data import FREQUENCY, Pair, TwoSamples
from mcvalidate.stats import bounds, nulls
from mcvalidate.stats.reporting import not_run, over_marginals, rounded, ruled_out, strongest
from mcvalidate.targets.distribution import Array

OTHER_DRAWS = "The two give whole draws different probabilities, or one draws them from too few seeds."


register_group(
    "check/two-sample", "sampler/two-sample", "two-sample/shape", "two-sample/tails", "two-sample/moments"
)


class PairCheck(Check):
    reads, trusts_target, affects = TwoSamples, True, shape.AFFECTS
    cause = "The two differ in a formula, a parameter or a branch, or in precision."

    def evidence(self, samples: TwoSamples) -> list[Evidence]:
        found = [(name, self.of(pair)) for name, pair in samples.pairs.items()]
        evidence = over_marginals(found, samples.reader.screening.passed_over, bool(samples.reader.features))
        return [replace(own, cause=OTHER_DRAWS) if own.view == FREQUENCY else own for own in evidence]

    def of(self, pair: Pair) -> list[Evidence]:
        raise NotImplementedError


@register("check/two-sample", "two-sample/shape")
class Shape(PairCheck):
    """The two CDFs at each edge, χ² at four resolutions, and the worst cell.

    Counts get Fisher's exact test, and tables the G test. Catches what `sampler/shape` does, with about four
    times the draws in all. Blind to a fault that both samples share. Source: Lehmann, Nonparametrics.
    """

    def evidence(self, samples: TwoSamples) -> list[Evidence]:
        return super().evidence(samples) + shape.unbounded(
            self.claim, samples.width, samples.reader.screening
        )

    def of(self, pair: Pair) -> list[Evidence]:
        partitions = [pair.partition(cells) for cells in shape.RESOLUTIONS]
        cells = [_cells(pair, breaks) for breaks in [np.arange(len(pair.edges)), *filter(len, partitions)]]
        fits = [_chi_square(pair, breaks) for breaks in partitions]
        return [_at_edges(pair, "cdf", pair.levels >= 0), strongest(fits), strongest(cells)]

    def rules_out(self, samples: TwoSamples, alpha: float) -> list[Bound]:
        pairs, screening = list(samples.pairs.values()), samples.reader.screening
        tries = len(pairs) + screening.passed_over
        distance = max(largest_difference(pair, alpha / tries) for pair in pairs)
        where = shape.scope(len(pairs), samples.width, screening, min(map(len, pairs[0].kept)))
        return [
            ruled_out(
                f"the CDF{where}",
                distance,
                "a difference above",
                f" between the two CDFs{where}, apart from rounding",
                requested=self.claim.detect,
                floor=max(map(_unseen, pairs)),
                is_main=True,
            )
        ]


@register("check/two-sample", "two-sample/tails")
class Tails(PairCheck):
    """The counts beyond each edge in the outer sixteenths, by Fisher's exact test.

    Catches a tail that is cut off, too light or too heavy. Blind to a fault that both samples share.
    """

    cause, affects = tails.CAUSE, tails.AFFECTS

    def of(self, pair: Pair) -> list[Evidence]:
        levels = pair.levels
        return [_at_edges(pair, "lower", levels <= 1 / 16), _at_edges(pair, "upper", levels >= 15 / 16)]


@register("check/two-sample", "two-sample/moments")
class Moments(PairCheck):
    """The location and the scale of the new draws' normal scores, against Bennett's (1962) bound.

    Catches a small shift or stretch sooner than the CDF does. Blind to differences that keep both.
    """

    def of(self, pair: Pair) -> list[Evidence]:
        breaks = pair.partition(shape.RESOLUTIONS[-1])
        found = [_scores(pair, breaks, 1, "location"), _scores(pair, breaks, 2, "spread")]
        return [_with_moments(pair, own) for own in found]


def fisher(table: Array, sizes: tuple[int, int], slack: Array) -> Array:
    """For each column of two counts, a bound on the log p of Fisher's exact test.

    The hypergeometric distribution is log-concave, so a geometric series bounds its tail.
    """
    (first, second), total = sizes, table.sum(axis=0).astype(np.float64)
    expected = total * first / (first + second)
    excess = np.maximum(np.abs(table[0] - expected) - slack * first * second / (first + second), 0)
    ahead = table[0] > expected
    own, other = np.where(ahead, first, second), np.where(ahead, second, first)
    k = total * own / (first + second) + excess
    rest = np.maximum(total - k, 0)

    def log_choose(n: Array | int, r: Array) -> Array:
        return -np.log(n + 1.0) - special.betaln(r + 1, np.maximum(n - r, 0) + 1)

    log_pmf = log_choose(own, k) + log_choose(other, rest) - log_choose(first + second, total)
    ratio = np.clip((own - k) * rest / ((k + 1) * (other - rest + 1)), 0, 1 - 1e-15)
    return np.where(excess > 0, np.minimum(0, nulls.LOG_2 + log_pmf - np.log1p(-ratio)), 0.0)


def _worst(pair: Pair, label: str, table: Array, slack: Array, place: Callable[[int], str]) -> Evidence:
    """Of the column whose two counts differ most. `place` says in words where a column's draws are."""
    log_p, (first, second) = fisher(table, pair.sizes, slack), pair.sizes
    worst = int(log_p.argmin())
    counts, where = table[:, worst], place(worst)
    (new, old), pooled = counts / pair.sizes, counts.sum() / (first + second)
    # Pooling alone would make much of one far draw in the smaller sample.
    apart = new * (1 - new) / first + old * (1 - old) / second
    error = math.sqrt(max(pooled * (1 - pooled) * (1 / first + 1 / second), apart))
    quantity = f"the proportion of draws {where}, where the two differ most significantly"
    row = Comparison(quantity, new, error, old, tolerance=slack[worst], tries=len(slack))
    tail = f"in the {label} tail, " if label in ("lower", "upper") else ""
    return Evidence(
        label=label,
        log_p=nulls.best_of(float(log_p[worst]), len(slack)),
        statistic=new - old,
        n=first + second,
        detail=f"{tail}{counts[0]:,} of {first:,} new draws are {where}, "
        f"against {counts[1]:,} of {second:,} of the reference",
        comparisons=[row] if label == "cdf" else [],
    )


def _at_edges(pair: Pair, label: str, chosen: Array) -> Evidence:
    """Of the draws at or below each of the chosen edges, or for the upper tail those above."""
    if not chosen.any():
        return not_run(label, "the draws have no such tail", sum(pair.sizes))
    edges, below, is_upper = pair.edges[chosen], pair.counts[:, :-1][:, chosen], int(label == "upper")
    table = pair.counts[:, -1:] - below if is_upper else below
    place = partial(describe_cell, pair.dist, pair.precision)
    found = _worst(pair, label, table, pair.slack[chosen], lambda at: place(edges[[at]], is_upper))
    drawn, (first, second) = slice(None, None, max(1, len(edges) // 40)), pair.sizes
    observed, expected = table[0, drawn].tolist(), rounded(table[1, drawn] * first / second)
    return replace(found, data={"edges": edges[drawn].tolist(), "observed": observed, "expected": expected})


def _cells(pair: Pair, breaks: Array) -> Evidence:
    slack = np.r_[0, pair.slack[breaks]] + np.r_[pair.slack[breaks], 0]
    place = partial(describe_cell, pair.dist, pair.precision, pair.edges[breaks])
    cause = shape.WRONG_CELL if pair.dist.integer else ""
    return replace(_worst(pair, "cell", pair.table(breaks), slack, place), cause=cause)


def _chi_square(pair: Pair, breaks: Array) -> Evidence:
    if not len(breaks):
        return not_run("chi-square", shape.TOO_FEW, sum(pair.sizes))
    return table_evidence(pair.table(breaks), "chi-square", f"counts in {len(breaks) + 1} cells")


def table_evidence(table: Array, label: str, what: str, cause: str = "") -> Evidence:
    fit = bounds.independence(without_empty_margins(table))
    return of_fit(label, fit, table.sum(), f"the two samples' {what} give χ² =", cause)


def _scores(pair: Pair, breaks: Array, power: int, label: str) -> Evidence:
    table, (first, second) = pair.table(breaks), pair.sizes
    proportions = table.sum(axis=0) / (first + second)
    scores = special.ndtri(np.cumsum(proportions) - proportions / 2) ** power
    scores -= proportions @ scores
    if pair.dist.labels is not None or proportions @ scores**2 < 1e-12:
        return not_run(label, "needs numbers that vary, drawn exactly", first + second)
    scores /= math.sqrt(proportions @ scores**2)
    variance, total = first * second / (first + second), table[0] @ scores
    return Evidence(
        label=label,
        log_p=float(bounds.bennett(total, variance, np.abs(scores).max())),
        statistic=total / variance,
        n=first + second,
        detail=f"a rank test of {label} gives z = {total / variance**0.5:+.1f}",
    )


def _with_moments(pair: Pair, evidence: Evidence) -> Evidence:
    if evidence.log_p is None or not math.isfinite(error := pair.kept[1].std() / len(pair.kept[1]) ** 0.5):
        return evidence
    name, of = ("mean", np.mean) if evidence.label == "location" else ("standard deviation", np.std)
    new, old = (shown(float(of(own)), error) for own in pair.kept)
    some = f"the first {len(pair.kept[0]):,}" if len(pair.kept[0]) < pair.sizes[0] else "the"
    seen = f"the {name} is {new} in {some} new draws and {old} in the reference"
    return replace(evidence, detail=f"{seen}; {evidence.detail}")


def largest_difference(pair: Pair, alpha: float) -> float:
    """A distance between the CDFs that `cdf`, one of three statistics, catches 99 times in 100."""
    sampling = shape.sampling_error(3 * len(pair.edges), alpha) * math.sqrt(sum(1 / n for n in pair.sizes))
    # On the arcsine scale a proportion has the same standard error everywhere. Few events need more.
    level = shape.most_central(pair.levels)
    if (angle := math.asin(math.sqrt(level)) + sampling) < math.pi / 4:
        sampling = min(sampling, math.sin(angle) ** 2 - level + 10 / min(pair.sizes))
    return min(1.0, sampling + _unseen(pair))


def _unseen(pair: Pair) -> float:
    return 2 / pair.cells + pair.precision.cdf_tolerance + 4 * pair.precision.eps
