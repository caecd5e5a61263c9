"""Does as much probability flow one way as the other, and as much as a transition matrix says?"""

import itertools
import math

import numpy as np
from scipy import special

from mcvalidate.core.arguments import Array
from mcvalidate.core.check import Check
from mcvalidate.core.digits import as_count, with_error
from mcvalidate.core.earned import critical_value
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Comparison, Evidence
from mcvalidate.families.kernel.data import Cells, Moves, Passage, Walk, in_steps, transitions
from mcvalidate.families.kernel.features import explained
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import POWER, plain, proportion, ruled_out, strongest

_STANDS_OUT = 4.5  # standard errors
AFFECTS = "Every average along the chain converges to the wrong value, however long it runs."
WRONG_DISTRIBUTION = (
    "A wrong acceptance ratio (a lost proposal density or Jacobian), a rejected move that is not repeated, "
    "a wrong conditional distribution, or an update from stale values."
)
_DRAWN = 16  # larger tables are left out of the report


def _least_even(there: Array, back: Array) -> tuple[int, float]:
    """Of pairs of counts that should each split like a fair coin, the worst and its corrected log p."""
    half = (there + back) / 2
    worst = int((special.kl_div(there, half) + special.kl_div(back, half)).argmax())
    log_p = nulls.binomial_test(there[worst], there[worst] + back[worst], 0.5)
    return worst, nulls.best_of(log_p, len(half))


@register("check/chain", "chain/flow")
class Flow(Check):
    """Chains that cross a level upwards, against those that cross it downwards.

    If the distribution is unchanged, each crossing is up with probability one half, so the count is exactly
    binomial (McNemar, 1947). Chains that stay put add no noise, so it catches a small drift that the
    distribution alone would not show, and it needs no formula for the target. The chains that enter each cell
    between two levels are held against those that leave it in the same way, which catches a state that should
    not occur. Blind to a change that leaves every feature's distribution alone.
    """

    reads, trusts_target, cause, affects = Walk, True, WRONG_DISTRIBUTION, AFFECTS

    def evidence(self, walk: Walk) -> list[Evidence]:
        return [*map(flow, walk.passages), strongest(list(map(into_cells, walk.passages))), drift(walk)]

    def rules_out(self, walk: Walk, alpha: float) -> list[Bound]:
        features, last = walk.features, walk.passages[-2]
        tries = (len(walk.passages) + 2) * sum(map(len, features.edges.values()))
        # A net flow of z sqrt(crossings) does not pass, and the defect's own crossings count.
        z = critical_value(alpha / tries) + POWER
        most = max(np.add(*last.crossings(name)).max() for name in features.names)
        limit = min((z * z / 2 + z * math.sqrt(z * z / 4 + most)) / walk.chains, 1)
        quantity, detect = f"the CDF of any coordinate over {in_steps(last.steps)}", self.claim.detect
        after = f" in {quantity}, at any of the quantiles tested"
        return [ruled_out(quantity, limit, "a change above", after, requested=detect, is_main=True)]


def flow(passage: Passage) -> Evidence:
    counts, steps = {name: passage.crossings(name) for name in passage.edges}, passage.steps
    worst, log_p = _least_even(*(levels := np.hstack(list(counts.values()))))
    name, worst = [(name, k) for name, edges in passage.edges.items() for k in range(len(edges))][worst]
    (up, down), level, chains = counts[name], passage.level(name, worst + 1), passage.chains
    change, error = (up[worst] - down[worst]) / chains, math.sqrt(up[worst] + down[worst]) / chains
    quantity = f"the change in P({name} > {level}) over {in_steps(steps)}"
    return Evidence(
        label=f"after-{steps}",
        log_p=log_p,
        statistic=change,
        n=chains,
        detail=explained(
            f"after {in_steps(steps)}, {name} had risen past {level} in {up[worst]:,} of {chains:,} chains "
            f"and fallen past it in {down[worst]:,}, where invariance makes both equally likely"
        ),
        comparisons=[Comparison(quantity, change, error, 0.0, tries=levels.shape[1])] if error else [],
        data={"feature": name, "edges": plain(passage.edges[name]), "up": up.tolist(), "down": down.tolist()},
    )


def drift(walk: Walk) -> Evidence:
    """The paired z-test of the worst coordinate or square, which can deny a pass.

    It sees a drift that is too small to cross a level, if little else moves. Rare long moves could make up
    for that, so it cannot convict.
    """
    counts, sums, squares = walk.drift.swapaxes(0, 1)
    z = np.nan_to_num(np.abs(sums) / np.sqrt(squares), posinf=0)
    worst = np.unravel_index(z.argmax(), z.shape)
    score, steps = walk.features.score(int(worst[1])), 1 if worst[0] else walk.passages[-2].steps
    mean, error = score.unit * np.array([sums[worst], math.sqrt(squares[worst])]) / counts[worst]
    quantity = f"the change in {score.name} over {in_steps(steps)}"
    row = Comparison(quantity, mean, error, 0.0, tries=z.size)
    return Evidence(
        label="drift",
        log_p=0.0,
        statistic=mean,
        n=int(counts[worst]),
        detail=f"{quantity} is {with_error(mean, error)}, and should be 0",
        comparisons=[row] if z[worst] > _STANDS_OUT else [],
    )


def into_cells(passage: Passage) -> Evidence:
    cells, counts = [], []
    for name, edges in passage.edges.items():
        table = passage.table(name)
        cells += [(name, cell) for cell in range(len(edges) + 1)]
        counts.append([table.sum(axis=axis) - table.diagonal() for axis in (0, 1)])
    entered, left = np.hstack(counts)
    worst, log_p = _least_even(entered, left)
    name, cell = cells[worst]
    low, high = passage.level(name, cell), passage.level(name, cell + 1)
    return Evidence(
        label="cells",
        log_p=log_p,
        statistic=(entered[worst] - left[worst]) / passage.chains,
        n=passage.chains,
        detail=explained(
            f"after {in_steps(passage.steps)}, {name} had entered ({low}, {high}] in {entered[worst]:,} "
            f"chains and left it in {left[worst]:,}, where invariance makes both equally likely"
        ),
    )


@register("check/chain", "chain/detailed-balance")
class DetailedBalance(Check):
    """Moves from one cell to another in one step, against the moves back.

    For a reversible kernel each count is exactly binomial with probability one half (Bowker, 1948). The cells
    are those of each feature, coarser ones, and a grid over pairs of coordinates. Catches a fixed scan
    order and a drift round a cycle. Blind to circulation within a cell.
    """

    reads, trusts_target = Walk, True
    cause = "Updates in a fixed order, a drift round a cycle, or a wrong acceptance ratio."
    affects = "Whoever relies on reversibility, as delayed acceptance and some error bars do."

    @property
    def applies(self) -> bool:
        return bool(self.claim.reversible)

    def evidence(self, walk: Walk) -> list[Evidence]:
        return [detailed_balance(walk.passages[0], walk.features.names)]


def detailed_balance(passage: Passage, coordinates: list[str]) -> Evidence:
    sizes, found = {name: len(edges) + 1 for name, edges in passage.edges.items()}, []

    def cells(own: Cells, names: tuple[str, ...], count: int) -> Array:
        coarse = tuple(own[name].astype(np.int64) * count // sizes[name] for name in names)
        return np.ravel_multi_index(coarse, [count] * len(names))

    def in_words(cell: int, names: tuple[str, ...], count: int) -> str:
        parts = []
        for name, at in zip(names, np.unravel_index(cell, [count] * len(names)), strict=True):
            low, high = (passage.level(name, math.ceil(end * sizes[name] / count)) for end in (at, at + 1))
            parts.append(f"{name} in ({low}, {high}]")
        return " with ".join(parts)

    # A grid has one or two features, and so many cells along each.
    grids: list[tuple[tuple[str, ...], int]] = [((name,), k) for name in sizes for k in (sizes[name], 4)]
    for grid in dict.fromkeys(grids + [(names, 4) for names in itertools.combinations(coordinates[:5], 2)]):
        before, after = cells(passage.before, *grid), cells(passage.after, *grid)
        table = transitions(before, after, grid[1] ** len(grid[0]))
        i, j = np.triu_indices(len(table), 1)
        worst, log_p = _least_even(table[i, j], table[j, i])
        found.append((log_p, grid, i[worst], j[worst], table[i, j][worst], table[j, i][worst]))
    log_p, grid, start, end, there, back = min(found, key=lambda own: own[0])
    detail = (
        f"in one step, {there:,} chains moved from {in_words(start, *grid)} to {in_words(end, *grid)}, "
        f"and {back:,} moved the other way, where detailed balance makes both equally likely"
    )
    return Evidence(log_p=nulls.best_of(log_p, len(found)), n=passage.chains, detail=explained(detail))


@register("check/chain", "chain/transitions")
class Transitions(Check):
    """The count of each move in one step, against its row of the matrix.

    Given the starting states each count is exactly binomial, and the worst is corrected by Bonferroni's
    bound. A move of probability zero fails at once. Catches a kernel with the right stationary distribution
    and the wrong dynamics. Blind to memory of earlier steps. Source: Anderson and Goodman (1957).
    """

    reads, trusts_target = Moves, True
    cause = "A column read for a row, or an off-by-one in the search of a row's cumulative sums."
    affects = "Whatever depends on the dynamics: passage times, correlations, distributions at a given time."

    @property
    def applies(self) -> bool:
        return self.claim.matrix is not None

    def evidence(self, moves: Moves) -> list[Evidence]:
        table = transitions(moves.before, moves.after, len(moves.matrix))
        totals = table.sum(axis=1, keepdims=True)
        expected = totals * moves.matrix
        deviance = special.kl_div(table, expected) + special.kl_div(totals - table, totals - expected)
        i, j = np.unravel_index(deviance.argmax(), table.shape)
        count, total, p = int(table[i, j]), int(totals[i, 0]), float(moves.matrix[i, j])
        start, end = moves.labels[i], moves.labels[j]
        quantity = f"the transition probability that is furthest off, from {start!r} to {end!r}"
        tries, is_drawn = int(np.count_nonzero(moves.matrix)), len(table) <= _DRAWN
        return [
            Evidence(
                log_p=nulls.best_of(nulls.binomial_test(count, total, p), tries),
                statistic=count,
                n=len(moves.before),
                detail=f"of {total:,} chains in state {start!r}, {count:,} went to state {end!r}, "
                f"where the matrix expects {as_count(expected[i, j])}",
                comparisons=[proportion(quantity, count, max(total, 1), p, tries=tries)],
                data={"observed": table.tolist(), "expected": list(map(plain, expected))} if is_drawn else {},
            )
        ]
