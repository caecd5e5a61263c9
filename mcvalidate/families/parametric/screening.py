"""Runs of the sampler battery that steer a search and find how far a failure extends. They spend no alpha."""

import math
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.settings import keyed_seed
from mcvalidate.core.verdict import DEFAULT_ALPHA, failures
from mcvalidate.families.parametric.axes import Axis, Choices, Range, shown
from mcvalidate.families.parametric.data import RARE, Limit, ScreeningRun, Seen
from mcvalidate.families.parametric.members import Members, NoMember, in_words
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.families.sampler.rare import DRAWING
from mcvalidate.runtime.battery import load_battery
from mcvalidate.runtime.examination import Examination, randomness_of
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.rare import LIMIT, Drawing, searches
from mcvalidate.runtime.timeouts import Lost, timeout, within
from mcvalidate.runtime.trial import Trial

# The budget of a point, in Python calls. An ordinary sampler takes a tenth of it, or far less.
_CALLS_A_DRAW, _CALLS_A_POINT = 30, 200_000
_FIRST_STEP, _LONGEST_STEP, _RESOLUTION = 1 / 64, 1 / 8, 1 / 512  # as fractions of the scale
_WIDEST_GAP = 0.08  # of passing points among failing ones, such as the powers of two for a modulo bias
_MOST_CHOICES = 16
Extent = Limit | Sequence[Any]
Walk = tuple[Axis, Mapping[str, Any], int]  # along which axis, from which point, and in which direction
_AT_ONCE = 16  # points. More would hold their targets too long, and fewer would start too many children
_DRAWS = 1000  # from which a child reads a target that a worker has read


@dataclass(frozen=True)
class Screener:
    members: Members
    randomness: Randomness

    def seed(self, purpose: str, point: Mapping[str, Any], n: int) -> int:
        return keyed_seed(self.randomness.seed, purpose, in_words(point), str(n))

    def run(self, point: Mapping[str, Any], n: int, kept: dict[str, Any] | None = None) -> ScreeningRun:
        """What a search for rare draws needs is `kept` there, by the point."""
        seed = self.seed("look", point, n)
        if not timeout():
            return self._run(point, n, seed, kept)
        if isinstance(run := within(timeout(), partial(self._run, point, n, seed, None)), Lost):
            return ScreeningRun(point, n, seed, "fail", math.inf, lost=run)
        return run

    def _run(self, point: Mapping[str, Any], n: int, seed: int, kept: dict[str, Any] | None) -> ScreeningRun:
        seen: Seen
        try:
            with warnings.catch_warnings(action="ignore"):  # corners make libraries complain
                claim = replace(self.members.claim(point, n), label="")
                if claim.detect is None:
                    claim = replace(claim, most_cost=max(n * _CALLS_A_DRAW, _CALLS_A_POINT))
                trial = Trial("the sampler", randomness_of(claim, replace(self.randomness, seed=seed)))
                examination = Examination(claim, load_battery(claim.family).without([RARE]))
                found = examination.run(trial, Budget(DEFAULT_ALPHA), may_redraw=False)
        except (InputError, NoMember, SubjectError) as error:
            seen = "raised" if isinstance(error, SubjectError) else "untestable"
            return ScreeningRun(point, n, seed, seen, remark=str(error), is_error=True)
        if found.interrupted:
            raise KeyboardInterrupt
        if kept is not None:
            kept[in_words(point)] = trial.lasting.get(DRAWING)
        seen, remark = "untestable" if found.undecided else "pass", found.undecided
        if failures(found.results) or found.in_doubt:  # the fresh draws of a confirmation settle either
            seen, remark = "fail", ""
        judged = [result for result in found.results if result.outcome in ("pass", "fail")]
        neg_log10_p = max((result.surprise for result in judged), default=0.0)
        is_cut = 0 < found.consumed < n and neg_log10_p < math.inf
        n, bound = found.consumed if is_cut else n, next(iter(found.rules_out), None)
        return ScreeningRun(point, n, seed, seen, neg_log10_p, remark, is_cut, bound=bound)


def walk(screener: Screener, n: int, way: Walk) -> tuple[Any, list[ScreeningRun]]:
    """The last value that fails, or None if that is the last that can be tested. And the runs."""
    (axis, start, direction), runs = way, []

    def seen_at(value: Any) -> str:
        runs.append(screener.run({**start, axis.name: value}, n))
        return runs[-1].seen

    failing = start[axis.name]
    if isinstance(axis, Choices):
        others = axis.values[:_MOST_CHOICES]
        return [own for own in others if shown(own) == shown(failing) or seen_at(own) == "fail"], runs
    value, place, step, passing = failing, axis.place(failing), _FIRST_STEP, None
    while passing is None and value != (axis.high if direction > 0 else axis.low):
        place, step = place + direction * step, min(2 * step, _LONGEST_STEP)
        if axis.value(place) == value:
            continue
        value = axis.value(place)
        if (seen := seen_at(value)) == "pass":
            passing = value
        elif seen == "fail":
            failing = value
    if passing is None:
        return None if failing == value else failing, runs
    while (middle := _middle(axis, passing, failing)) not in (None, passing, failing):
        if seen_at(middle) == "fail":
            failing = middle
        else:
            passing = middle
    return failing, runs


def _middle(axis: Range, one: float, other: float) -> Any:
    """None if they are near enough. Close to 0 the scale is linear, and there the ratio decides."""
    if abs(axis.place(one) - axis.place(other)) > _RESOLUTION:
        return axis.value((axis.place(one) + axis.place(other)) / 2)
    if other and (one / other > 4 or 0 < one / other < 1 / 4):
        return axis.nearest(float(f"{other * (one / other) ** 0.5:.2g}"))
    return None


def known_stretch(axis: Range, run: ScreeningRun, runs: Sequence[ScreeningRun]) -> tuple[float, float, bool]:
    """The ends of the stretch of failures that earlier runs show around a point, and whether it has gaps."""
    others = [name for name in run.point if name != axis.name]
    line = [own for own in runs if all(shown(own.point[name]) == shown(run.point[name]) for name in others)]
    value = run.point[axis.name]
    ends = []
    for direction in (-1, 1):
        end = value
        beyond = [own.point[axis.name] for own in line if own.seen == "fail"]
        for other in sorted((own for own in beyond if direction * (own - value) > 0), reverse=direction < 0):
            if abs(axis.place(other) - axis.place(end)) > _WIDEST_GAP:
                break
            end = other
        ends.append(end)
    inside = [own for own in line if ends[0] < own.point[axis.name] < ends[1] and own.n >= run.n]
    return ends[0], ends[1], any(own.seen == "pass" for own in inside)


def covers(limits: Mapping[str, Extent], point: Mapping[str, Any]) -> bool:
    return all(
        point[name] in own if isinstance(own, Limit) else shown(point[name]) in map(shown, own)
        for name, own in limits.items()
    )


class RarePoints:
    """A brief search for rare draws at each point, which only says where the sampler battery should look.

    It stops at the first fault, since a hang costs too much to find at every point.
    """

    def __init__(self, screener: Screener) -> None:
        self._screener = screener
        self._waiting: list[ScreeningRun] = []
        self._is_over = False
        self.drawings: dict[str, Any] = {}  # left by the runs that were made in this process
        self.faulty: list[ScreeningRun] = []
        self.searched, self.unsearched = 0, ""  # at how many points, and why not at another

    def add(self, run: ScreeningRun) -> None:
        self._is_over |= run.seen == "fail"
        self._waiting += [run] * (run.seen == "pass")
        if self._is_over or len(self._waiting) == _AT_ONCE:
            self.finish()

    def finish(self) -> None:
        """On the words that `check_sampler` would choose with each run's seed."""
        runs, self._waiting = [] if self._is_over else self._waiting, []
        seeded = (replace(self._screener.randomness, seed=run.seed) for run in runs)
        keys = enumerate(randomness_of(SamplerClaim(None), own) for own in seeded)
        drawing = partial(_drawing, self._screener, runs, self.drawings)
        with closing(searches(drawing, keys, is_brief=True)) as made:
            for run, found in zip(runs, made, strict=True):
                self.searched += not found.unsearched
                self.unsearched = self.unsearched or found.unsearched
                if found.faults and found.faults[0].estimate > LIMIT:
                    self.faulty, self._is_over = [run], True
                    break
        self.drawings.clear()


def _drawing(screener: Screener, runs: Sequence[ScreeningRun], kept: dict[str, Any], place: int) -> Drawing:
    if (key := in_words(runs[place].point)) not in kept:
        screener.run(runs[place].point, min(runs[place].n, _DRAWS), kept)
    if (drawing := kept.get(key)) is None:
        raise InputError("a small sample of it gave no verdict")
    return drawing
