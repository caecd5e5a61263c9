"""The draws of a game or of a finite target, in its own outcomes, and the faults that they are known by."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

from mcvalidate.core.check import Nested, Nesting
from mcvalidate.core.digits import as_count
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence, Result
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.families.sampler.bin_counts import BinCounts
from mcvalidate.families.sampler.checks.members import UNEQUAL, membership
from mcvalidate.families.sampler.checks.ranks import without_empty_margins
from mcvalidate.families.sampler.games import GameCounts
from mcvalidate.families.sampler.sample import Sample
from mcvalidate.runtime.conduct import ENOUGH
from mcvalidate.stats import bounds, nulls, repeats, signatures
from mcvalidate.stats.reporting import proportion, rounded
from mcvalidate.targets.decks import CYCLES, RANKED, naive_shuffles
from mcvalidate.targets.distribution import Array, Distribution
from mcvalidate.targets.model import Target

SUSPECT = math.log(1e-4)  # the log p below which a cause is looked for
FEW_STATES = "A generator that is seeded anew from too few seeds, too few random bits, or draws used twice."
TOO_FEW_REPEATS = "Sampling without replacement, or draws that are thrown away if they have been seen before."
_SATTOLO = "Sattolo's shuffle: every order is one cycle, since no item may be swapped with itself."
_NAIVE = (
    "The naive shuffle: the counts fit a swap of each place with any place at all. Swap it only with itself "
    "or a later one (Fisher and Yates)."
)
_OR_FIELDS = "Or the fields depend on each other: if they are meant to, give marginals=True."
_PLAIN = 5.5  # times 1/√n, an error in a CDF that chance cannot give
_LISTED = 64  # outcomes, each of which has a row in the report
_MAPPED, _FITTED = 64, 400  # the most places that are drawn, and that the naive shuffle is worked out for
_MARGIN = 0.9  # on a log p: a table of permutations has its χ² distribution only as the deck grows


def in_its_terms(sample: Sample, evidence: Sequence[Evidence], explained_by: str = "") -> list[Evidence]:
    """With the cause that the counts show, or else that of the target's trade, in place of a general one."""
    if sample.fields:
        each = (own for own in sample.fields.values() for _ in own.marginals)
        owners = sample.fields | dict(zip((view.name for view in sample.target.views), each, strict=False))
        return [
            in_its_terms(owners[own.view], [own], explained_by)[0] if own.view in owners else own
            for own in evidence
        ]
    if not sample.target.cause or not any((item.log_p or 0.0) < SUSPECT for item in evidence):
        return list(evidence)
    cause = signature(sample)
    if not cause and _are_few_states(sample):
        cause, explained_by = FEW_STATES, "fine-structure"
    cause = cause or sample.target.cause
    more = {"explained_by": explained_by} if explained_by else {}
    return [replace(item, cause=cause, data={**item.data, **more}) for item in evidence]


def signature(sample: Sample) -> str:
    """Modulo bias, Sattolo's shuffle or the naive one, if the counts fit that and not a sound sampler."""
    first = sample.marginals[0]
    if len(sample.marginals) == 1 and _is_fair(first.dist):
        inner = np.flatnonzero((first.grid.edges >= first.dist.low) & (first.grid.edges < first.dist.high))
        breaks = np.intersect1d(inner, first.grid.partition(512, first.n))
        span = int(first.dist.high - first.dist.low) + 1
        ends = np.array(
            [edge - int(first.dist.low) + 1 for edge in first.grid.edges[breaks].tolist()] + [span]
        )
        source = signatures.modulo_source(first.counts(breaks), ends)
        return signatures.modulo_bias(source, span) if source else ""
    if not sample.game or sample.game.game.sort != "deck":
        return ""
    cycles = next(own for view, own in sample.views if view.name == CYCLES)
    if cycles.extremes[1] == 1:
        return _SATTOLO
    table, size = sample.game.table, sample.game.size
    if table is None or table.shape != (size, size) or size > _FITTED:
        return ""
    if (table == 0).sum() == size and _are_cycles(sample.game.game.rows(sample.draws[:_FITTED]), table):
        return _SATTOLO

    def misfit(probabilities: Array) -> float:
        return signatures.deviance(table, probabilities / size) * (size - 1) / size

    sound = misfit(np.full_like(table, 1) / size)
    for own in naive_shuffles(size):
        # Labels do not say how the deck began. The likeliest start pays for being chosen among all.
        start = optimize.linear_sum_assignment(table.T @ np.log(own), maximize=True)[1]
        for fault, price in (own, 0.0), (own[:, start], 2 * math.lgamma(size + 1)):
            if signatures.explains(misfit(fault), sound - price, (size - 1) ** 2):
                return _NAIVE
    return ""


def _is_fair(dist: Distribution) -> bool:
    """Also if it was given as a table of equal weights."""
    if dist.flat or not dist.integer or (masses := _pmf(dist)) is None:
        return dist.flat
    return bool(np.ptp(masses) < 1e-12)


def _pmf(dist: Distribution) -> Array | None:
    """Of every integer in its range, unless they are too many."""
    if dist.high - dist.low > 2**16:
        return None
    return np.diff(dist.at(np.arange(int(dist.low), int(dist.high) + 1)), prepend=0)


def _are_cycles(orders: Array, table: Array) -> bool:
    """Whether each is one cycle, if every item began in the one place where it never is."""
    from mcvalidate.targets.orders import structure

    places = table.argmin(axis=0).astype(np.int16)
    return len(set(places)) == len(places) and bool((structure(places[orders])[1] == 1).all())


def by_outcome(binned: BinCounts, evidence: Evidence) -> Evidence:
    """With a row and a bar for each outcome, if they are few. The rarest may share one."""
    grid, dist, n = binned.grid, binned.dist, binned.n
    if (pmf := _pmf(dist)) is None or len(values := int(dist.low) + np.flatnonzero(pmf > 0)) > _LISTED:
        return evidence
    breaks, cells = np.arange(len(grid.edges)), np.searchsorted(grid.edges, values)
    counts, (masses, least, most) = binned.counts(breaks), grid.cells(breaks)
    names, rows = {}, []
    for at in (used := np.unique(cells)):
        names[at] = " to ".join(dict.fromkeys(map(dist.show, values[cells == at][[0, -1]])))
        quantity, allowed = f"the proportion of {names[at]}", (least[at], most[at])
        rows.append(proportion(quantity, counts[at], n, masses[at], allowed, tries=len(used)))
    data = {
        "labels": [*names.values()],
        "observed": counts[used].tolist(),
        "expected": rounded(n * masses[used]),
    }
    worst = int(bounds.binomial_deviance(counts, n, least, most).argmax())
    if worst in names and counts[worst] == evidence.statistic:
        detail = f"the outcome {names[worst]} came up {counts[worst]:,} times in {n:,}"
        evidence = replace(evidence, detail=f"{detail}, where {as_count(n * masses[worst])} are expected")
    return replace(evidence, comparisons=rows, data=data)


def tables(sample: Sample) -> list[Evidence]:
    if sample.game:
        return placement(sample.game)
    if not sample.target.members or sample.stray:
        return []
    return [membership(sample.target.members(sample.draws, sample.precision), sample.marginals[0])]


def placement(counts: GameCounts) -> list[Evidence]:
    """How often each item is in each place, or in the subset: the worst cell, and χ² of the whole table.

    The table has fixed margins. Each draw fills it without replacement, which scales G by (k - 1) / k.
    """
    if (table := counts.table) is None:
        return []
    n, items, is_deck = counts.n, counts.game.items, counts.game.sort == "deck"
    cells, whole = (table, counts.size) if is_deck else (table[:1], len(items))
    mass = (1 if is_deck else counts.size) / len(items)
    worst, log_p = bounds.worst_count(cells.ravel(), n, *np.full((2, cells.size), mass))
    place, item = divmod(worst, len(items))
    where = f"in place {place}" if is_deck else "a member"
    expected = f"where {as_count(n * mass)} are expected"
    detail = f"item {items[item]!r:.40} is {where} in {cells[place, item]:,} of {n:,} draws, {expected}"
    pooled = _pooled(table, math.ceil(nulls.MIN_EXPECTED / (n * min(mass, 1 - mass))), 0 if is_deck else 1)
    if whole > RANKED and (fit := bounds.independence(without_empty_margins(pooled))).df:
        g = fit.statistic * (whole - 1) / whole
        log_p = min(log_p, _MARGIN * bounds.g_tail(g, fit.df, pooled, np.maximum(pooled, nulls.MIN_EXPECTED)))
        detail += f"; the whole table has χ² = {g:.5g}, where about {fit.df:,} is expected"
    data = _map(table, n * mass) if is_deck else _bars(items, cells[0], n * mass)
    log_p = nulls.best_of(log_p, 2)
    return [
        Evidence(label="places", log_p=log_p, statistic=cells[place, item], n=n, detail=detail, data=data)
    ]


def _map(table: Array, each: float) -> dict[str, Any]:
    step = math.ceil(max(table.shape) / _MAPPED)
    seen, cells = (_pooled(_pooled(own, step, 0), step, 1) for own in (table, np.ones_like(table)))
    return {"places": seen.tolist(), "cells": cells.tolist(), "each": each, "shape": list(table.shape)}


def _bars(items: Sequence[Any], counts: Array, each: float) -> dict[str, Any]:
    step = math.ceil(len(items) / _MAPPED / 2)
    seen, cells = (_pooled(own, step, 0) for own in (counts, np.ones_like(counts)))
    labels = [str(item) for item in items[::step][: len(seen)]]
    return {"labels": labels, "observed": seen.tolist(), "expected": rounded(each * cells)}


def _pooled(table: Array, step: int, axis: int) -> Array:
    """Neighbours are joined, at least `step` at a time."""
    return np.add.reduceat(table, np.arange(0, max(table.shape[axis] - step, 0) + 1, step), axis=axis)


def recurring(sample: Sample, counts: GameCounts) -> list[Evidence]:
    """Draws that equal an earlier one, among the first 16 million.

    If there is a draw for every four outcomes, also whether all outcomes are equally common.
    """
    (once, others), outcomes = counts.recurrences, counts.outcomes
    n = once + int(others.sum())
    found = repeats.repeats(n, once + len(others), repeats.Outcomes.equally_likely(outcomes))
    evidence = [of_repeats("duplicates", found, outcomes, _largest_gap(sample))]
    if outcomes < 4 * n:
        fit = repeats.evenness(np.r_[np.ones(once, np.int64), others], outcomes)
        cause = TOO_FEW_REPEATS if fit.too_even else "Outcomes of unequal probability, or too few seeds."
        detail = f"the counts of all {outcomes:,} outcomes give χ² = {fit.statistic:.6g}"
        detail += f", where about {fit.df:,} is expected"
        evidence.append(
            Evidence(
                label="outcomes", log_p=fit.log_p, statistic=fit.statistic, n=n, detail=detail, cause=cause
            )
        )
    if _are_few_states(sample):
        return evidence
    if sample.fields:
        evidence = [
            own if own.cause == TOO_FEW_REPEATS else replace(own, cause=f"{own.cause} {_OR_FIELDS}")
            for own in evidence
        ]
    return [replace(own, data={"explained_by": "shape"}) for own in evidence]


def of_repeats(label: str, found: repeats.Repeats, outcomes: float, gap: float = 0.0) -> Evidence:
    """`gap` is the largest error in a CDF."""
    n, count, cause = found.n, found.count, TOO_FEW_REPEATS
    expected = f"{as_count(found.expected)} are expected" if found.expected > 1e-6 else "none should"
    detail = f"{count:,} of {n:,} draws equal an earlier one, where {expected}"
    if count > found.expected:
        states = _seeds(n, n - count, outcomes, gap) if found.log_p < SUSPECT else math.inf
        detail, cause = detail + repeats.as_from_a_seed(states), FEW_STATES if states < math.inf else UNEQUAL
    return Evidence(label=label, log_p=found.log_p, statistic=count, n=n, detail=detail, cause=cause)


def _seeds(n: int, distinct: int, outcomes: float, gap: float) -> float:
    """How many would explain the repeats. Infinite if the CDF is further off than so few could make it."""
    states = repeats.states_explaining(n, distinct, outcomes)
    if outcomes <= min(2 * distinct, _LISTED):  # a missing face or two is far more often an off-by-one
        return math.inf
    return states if gap < _PLAIN / 2 * math.sqrt(1 / states + 1 / n) else math.inf


def _largest_gap(sample: Sample) -> float:
    return max(float(own.distances.max()) for own in sample.marginals)


def _are_few_states(sample: Sample) -> bool:
    """A bias makes repeats too, but not nearly as many as few seeds do."""
    if (counts := sample.game) is None:
        return False
    once, others = counts.recurrences
    states = _seeds(once + int(others.sum()), once + len(others), counts.outcomes, _largest_gap(sample))
    return len(others) > 10 and states < counts.outcomes / 20


def _has_a_game(target: Any) -> bool:
    if isinstance(target, Mapping):
        return any(map(_has_a_game, target.values()))
    if isinstance(target, Target):
        return target.game is not None
    return isinstance(target, str) and any(name in target for name in ("permutations", "subsets"))


@register("check/sampler", "sampler/succession")
class Succession(Nesting):
    """What leads from each deck or subset to the next, which is independent and has a known distribution.

    The permutation between two decks is uniform, and the number of members that two subsets share is
    hypergeometric. Each gets `sampler/shape` and `sampler/tails`. Catches a faulty shuffle of a deck that is
    not sorted between games, and a draw that avoids the last. Blind to relations at longer lags.
    """

    reads = Sample

    @property
    def applies(self) -> bool:
        return _has_a_game(self.claim.target)

    def nested(self, sample: Sample) -> list[Nested]:
        return [nested for name, own in sample.parts for nested in self._of(own, name)]

    def _of(self, sample: Sample, name: str) -> list[Nested]:
        steps = sample.game and sample.game.game.steps
        if not steps or sample.precision.cdf_tolerance or len(sample.draws) <= ENOUGH:
            return []
        if _largest_gap(sample) * math.sqrt(sample.marginals[0].n) > 2 * _PLAIN:  # the draws themselves fail
            return []
        claim = SamplerClaim(*steps(sample.draws), label=name)
        return [Nested(claim, only=("sampler/shape", "sampler/tails"))]

    def evidence(self, sample: Sample) -> list[Evidence]:
        return []

    def reworded(self, result: Result) -> Result:
        detail = f"from each draw to the next, {result.detail}"
        affects = result.affects and "Any game in which a player has seen the draw before."
        return replace(result, detail=detail, affects=affects, comparisons=())
