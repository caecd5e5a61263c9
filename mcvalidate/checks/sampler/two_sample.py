"""Do two samples come from one distribution? Given the pooled draws, any split of them is then as likely."""

import math

import numpy as np
from scipy import special

from mcvalidate.checks.reporting import not_run, rounded, strongest
from mcvalidate.checks.sampler import bounds, shape, tails
from mcvalidate.checks.sampler.ranks import without_empty_margins
from mcvalidate.core import nulls
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.data.grid import MIN_EXPECTED
from mcvalidate.data.tally import describe_cell
from mcvalidate.targets.distribution import Array, Distribution, Precision

_CAUSE = "The two differ in a formula, a parameter or a branch, or in precision."


class Pair:
    """The counts of two samples at edges that their first draws, pooled, have fixed."""

    def __init__(
        self, kept: tuple[Array, Array], dist: Distribution, precision: Precision, cells: int
    ) -> None:
        """Of `distribution`, only how its values are rounded and shown is used."""
        self.kept, self.dist, self.precision, self.cells = kept, dist, precision, cells
        pooled = np.sort(np.concatenate(kept))
        extremes = 2 ** np.arange(max(len(pooled) // cells, 1).bit_length()) - 1
        places = np.r_[extremes, np.arange(1, cells) * len(pooled) // cells, len(pooled) - 1 - extremes]
        places = np.union1d(places, np.searchsorted(pooled, pooled[places]) - 1).clip(0)
        values = np.unique(pooled[places])
        self.edges = np.unique(precision.window(dist, values, 2)[1])
        down, up = precision.window(dist, self.edges)
        # The share of the draws that rounding could carry across each edge.
        self.near = (np.searchsorted(pooled, up, "right") - np.searchsorted(pooled, down, "right")) / len(
            pooled
        )
        self.counts = np.zeros((2, len(self.edges) + 1), dtype=np.int64)

    def update(self, side: int, block: Array) -> None:
        self.counts[side] += np.append(np.searchsorted(np.sort(block), self.edges, side="right"), len(block))

    @property
    def sizes(self) -> tuple[int, int]:
        return int(self.counts[0, -1]), int(self.counts[1, -1])

    @property
    def slack(self) -> Array:
        """How far apart the two CDFs may truly be at each edge."""
        return 2 * self.near + self.precision.cdf_tolerance + 4 * self.precision.eps

    def table(self, cuts: Array) -> Array:
        return np.diff(self.counts[:, np.r_[cuts, -1]], prepend=0)

    def partition(self, cells: int) -> Array:
        """Edges that are clear of rounding, and that leave the smaller sample enough draws in each cell."""
        levels = self.counts.sum(axis=0)[:-1] / sum(self.sizes)
        lightest = max(0.9 / cells if cells < 64 else 0.5 / cells, MIN_EXPECTED / min(self.sizes))
        chosen, reached = [], 0.0
        for index in np.flatnonzero(self.slack < 0.1 * math.sqrt(lightest / min(self.sizes))):
            if min(levels[index] - reached, 1 - levels[index]) >= lightest:
                chosen.append(index)
                reached = levels[index]
        return np.array(chosen, dtype=np.intp)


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


@register("check/sampler", "sampler/two-sample")
def two_sample(pair: Pair) -> dict[str, list[Evidence]]:
    """The shape, tails and rank moments of one sample against another's.

    Counts below each edge and in each cell get Fisher's exact test, tables the G test, and normal
    scores Bennett's bound. Catches what the one-sample checks do, with about four times the draws in
    all. Blind to a fault that both samples share. Source: Lehmann, Nonparametrics.
    """
    below, total = pair.counts[:, :-1], np.array(pair.sizes)[:, None]
    levels = below.sum(axis=0) / total.sum()
    places = [f"at or below {pair.dist.show(edge)}" for edge in pair.edges]
    above = [place.replace("at or below", "above") for place in places]
    partitions = [pair.partition(cells) for cells in shape.RESOLUTIONS]
    cells = [_cells(pair, cuts) for cuts in [np.arange(len(pair.edges)), *filter(len, partitions)]]
    return {
        "shape": [
            _worst(pair, "cdf", below, pair.slack, places, levels >= 0),
            strongest([_chi_square(pair, cuts) for cuts in partitions]),
            strongest(cells),
        ],
        "tails": [
            _worst(pair, "lower", below, pair.slack, places, levels <= 1 / 16),
            _worst(pair, "upper", total - below, pair.slack, above, levels >= 15 / 16),
        ],
        "moments": [_scores(pair, partitions[-1], 1, "location"), _scores(pair, partitions[-1], 2, "spread")],
    }


def _worst(pair: Pair, label: str, table: Array, slack: Array, places: list[str], chosen: Array) -> Evidence:
    if not chosen.any():
        return not_run(label, "the draws have no such tail", sum(pair.sizes))
    log_p = np.where(chosen, fisher(table, pair.sizes, slack), 1)
    worst, (first, second) = int(log_p.argmin()), pair.sizes
    in_tail = label in ("lower", "upper")
    drawn = np.flatnonzero(chosen)[:: max(1, int(chosen.sum()) // 40)]
    return Evidence(
        label=label,
        log_p=nulls.best_of(float(log_p[worst]), int(chosen.sum())),
        statistic=table[0, worst] / first - table[1, worst] / second,
        n=first + second,
        detail=f"{f'in the {label} tail, ' * in_tail}{table[0, worst]:,} of {first:,} new draws lie "
        f"{places[worst]}, against {table[1, worst]:,} of {second:,} of the reference",
        cause=tails.CAUSE if in_tail else shape.WRONG_CELL if label == "cell" else _CAUSE,
        data={}
        if label == "cell"
        else {
            "edges": pair.edges[drawn].tolist(),
            "observed": table[0, drawn].tolist(),
            "expected": rounded(table[1, drawn] * first / second),
        },
    )


def _cells(pair: Pair, cuts: Array) -> Evidence:
    slack = np.r_[0, pair.slack[cuts]] + np.r_[pair.slack[cuts], 0]
    table = pair.table(cuts)
    worst = int(fisher(table, pair.sizes, slack).argmin())
    places = [describe_cell(pair.dist, pair.edges[cuts], worst)] * len(slack)
    return _worst(pair, "cell", table, slack, places, slack >= 0)


def _chi_square(pair: Pair, cuts: Array) -> Evidence:
    if not len(cuts):
        return not_run("chi-square", shape.TOO_FEW, sum(pair.sizes))
    return table_evidence(pair.table(cuts), "chi-square", f"counts in {len(cuts) + 1} cells", _CAUSE)


def table_evidence(table: Array, label: str, what: str, cause: str) -> Evidence:
    fit = bounds.independence(without_empty_margins(table))
    detail = f"the two samples' {what} give χ² = {fit.statistic:.5g}, where about {fit.df} is expected"
    return Evidence(
        label=label, log_p=fit.log_p, statistic=fit.statistic, n=table.sum(), detail=detail, cause=cause
    )


def _scores(pair: Pair, cuts: Array, power: int, label: str) -> Evidence:
    table, (first, second) = pair.table(cuts), pair.sizes
    shares = table.sum(axis=0) / (first + second)
    scores = special.ndtri(np.cumsum(shares) - shares / 2) ** power
    scores -= shares @ scores
    if pair.dist.labels is not None or shares @ scores**2 < 1e-12:
        return not_run(label, "needs numbers that vary, drawn exactly", first + second)
    scores /= math.sqrt(shares @ scores**2)
    variance, total = first * second / (first + second), table[0] @ scores
    return Evidence(
        label=label,
        log_p=float(bounds.bennett(total, variance, np.abs(scores).max())),
        statistic=total / variance,
        n=first + second,
        detail=f"the {label} of the new draws' ranks is {total / variance:+.3g} standard deviations from "
        f"the reference's, where 0 ± {variance**-0.5:.2g} is expected",
        cause=_CAUSE,
    )


def largest_difference(pair: Pair, alpha: float) -> float:
    """A bound, at confidence 1 - alpha, on the distance between the two CDFs, rounding apart."""
    levels = pair.counts / np.array(pair.sizes)[:, None]
    sampling = sum(math.sqrt(math.log(4 / alpha) / (2 * size)) for size in pair.sizes)
    return min(1.0, float(np.abs(levels[0] - levels[1]).max()) + sampling + 2 / pair.cells)
