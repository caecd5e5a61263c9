"""Does an error depend on the row?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.conditional.checks.scores import (
    OfDraws,
    Score,
    mean_row,
    normal_scores,
    residual_score,
    said,
)
from mcvalidate.families.conditional.data import Draws
from mcvalidate.stats import martingales
from mcvalidate.stats.reporting import strongest

_LEVELS = 6
_CELLS = 2**_LEVELS
_MOST_SORTED = 2**14
# Halves, quarters and so on of the cells, and a trend over all of them. The levels share alpha equally.
_GROUPS = [np.arange(_CELLS) >> shift == at for shift in range(_LEVELS) for at in range(_CELLS >> shift)]
_WEIGHTS = np.array([np.linspace(-1, 1, _CELLS), *_GROUPS])
_TRIES = (_LEVELS + 1) * np.array([1, *(_CELLS // group.sum() for group in _GROUPS)])


@register("check/conditional", "conditional/rows")
class ByRow(OfDraws):
    """The mean scores of the other checks, within groups of rows and as a trend across them.

    Rows are grouped by their entropy or by each parameter, by their place in the run, and by their place in
    a batch. A row is ranked among earlier rows only, so each sum is a martingale, with a self-normalised
    bound (Delyon 2009). Catches errors that cancel when pooled, and those of one branch of an algorithm.
    Blind to errors that depend on the row in some other way.
    """

    cause = "An approximation, a branch or a parameter that is wrong for some rows."

    def statistics(self, draws: Draws) -> list[Evidence]:
        scores = normal_scores(draws, "index") + (normal_scores(draws, "likely") if draws.are_tokens else [])
        if residual := residual_score(draws, self.claim.tolerance):
            scores.append(replace(residual, name="excess log probability") if draws.are_tokens else residual)
        groupings = list(_groupings(draws))
        found: list[list[Evidence]] = [[] for _ in groupings]
        for score in scores:
            terms = list(score.terms(draws))
            for own, grouping in zip(found, groupings, strict=True):
                own.append(_worst_group(score, terms, *grouping))
        return [strongest(own) for own in found]

    def evidence(self, draws: Draws) -> list[Evidence]:
        """A fault that has a name is seen more plainly in all the rows together."""
        return [
            replace(own, data={**own.data, "explained_by": "probability-order"})
            if "fault" in own.data
            else own
            for own in super().evidence(draws)
        ]


def _groupings(draws: Draws) -> Iterator[tuple[str, Array, Array]]:
    """The name of a feature, its values, and the cell of each row."""
    for name, values in sorted(draws.features.items()):
        if values.min() < values.max():
            yield name, values, predictable_cells(values)
    places = np.arange(len(draws))
    yield "index", places, (places * _CELLS // len(draws)).astype(np.uint8)
    if (within := draws.columns.get("place")) is not None and within.min() < within.max():
        cells = np.minimum(draws.columns["fraction"] * _CELLS, _CELLS - 1).astype(np.uint8)
        yield "place in the batch", within, cells


def predictable_cells(values: Array) -> Array:
    """By the quantiles of earlier values. Later ones would tell of the draw, as a random walk's do."""
    cells, start = np.full(len(values), _CELLS // 2, np.uint8), 16
    while start < len(values):
        earlier = np.sort(values[: start : 1 + start // _MOST_SORTED])
        edges, own = earlier[np.arange(1, _CELLS) * len(earlier) // _CELLS], values[start : 2 * start]
        cells[start : 2 * start] = (np.searchsorted(edges, own) + np.searchsorted(edges, own, "right")) // 2
        start *= 2
    return cells


def _worst_group(score: Score, terms: list[Array], name: str, values: Array, cells: Array) -> Evidence:
    total, variance, squares, slack = (np.bincount(cells, own, _CELLS) for own in terms)
    sums = np.array([_WEIGHTS @ total, _WEIGHTS**2 @ variance, _WEIGHTS**2 @ squares, abs(_WEIGHTS) @ slack])
    log_p, sizes = martingales.sum_test(*sums) + np.log(_TRIES), _WEIGHTS @ np.bincount(cells, None, _CELLS)
    worst = 1 + int(np.where(sizes > 0, log_p, np.inf)[1:].argmin())  # a group is easier to read than a trend
    inside, n = _WEIGHTS[worst] > 0, len(cells)
    thinned = slice(None, None, 1 + n // _MOST_SORTED)
    members = values[thinned][inside[cells[thinned]]]
    low, high = np.quantile(members if len(members) else values[inside[cells]], [0.01, 0.99])
    show = ",.0f" if values.dtype.kind == "i" else ".3g"
    span = f"{low:{show}}" if low == high else f"about {low:{show}} to {high:{show}}"
    quantity = f"where the row's {name} is {span}, the mean {score.name}"
    row = mean_row(quantity, sums[:, worst].tolist(), sizes[worst], score.mean, int(_TRIES[worst]))
    rest = score.mean + total[~inside].sum() / max(n - sizes[worst], 1)
    is_pooled = martingales.sum_test(total.sum(), variance.sum(), squares.sum(), slack.sum()) < log_p.min()
    return Evidence(
        label=name.replace(" ", "-"),
        log_p=min(0.0, float(log_p.min())),
        statistic=row.estimate,
        n=n,
        detail=said(row) + (f"; in the other rows it is {rest:.4g}" if sizes[worst] < n else ""),
        cause="The error is not confined to these rows." if is_pooled else "",
        data={"explained_by": "index-order"} if is_pooled else {},
        comparisons=[row] if log_p[worst] < log_p[0] + 3 and not is_pooled else [],
    )
