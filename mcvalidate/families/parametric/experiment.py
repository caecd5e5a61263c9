"""Search a family's parameters: screen cheaply, spend more where it looks suspicious, and find the limits."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError
from mcvalidate.core.settings import keyed_seed
from mcvalidate.families.parametric import DRAWS, MOST_DRAWS, FamilyClaim
from mcvalidate.families.parametric.axes import Axis, Choices, Range, shown, varying
from mcvalidate.families.parametric.data import Limit, ScreeningRun, Search, Suspect
from mcvalidate.families.parametric.design import design
from mcvalidate.families.parametric.members import Members, NoMember, Point, in_words
from mcvalidate.families.parametric.screening import (
    Extent,
    RarePoints,
    Screener,
    Walk,
    covers,
    known_stretch,
    walk,
)
from mcvalidate.families.sampler.draws import probe
from mcvalidate.runtime import subject
from mcvalidate.runtime.forms import DRAWING
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.trial import OWN_RANDOMNESS, Trial

GROWTH = 8  # of the draws from one stage to the next, whose points are as many times fewer
_SUSPECTS = 3
_TRIES = 30  # for each point that is wanted, where the target refuses most
_SUSPICIOUS, _VERY_SUSPICIOUS, _OVERWHELMING = 2.0, 3.0, 100.0  # as -log10 p


def search(claim: FamilyClaim, trial: Trial) -> Iterator[Search]:
    """Every point gets n draws, an eighth of them 8n, and up to three that are then still suspicious 64n.

    The suspects are one point of each stretch of failures, or else the three that look worst.
    """
    n, members = trial.scaled(claim.n or DRAWS, MOST_DRAWS), Members(claim)
    points = _valid_points(claim, members, trial)
    if trial.pieces.workers:
        with suppress(ImpossibleOutput, InputError, SubjectError):  # the search meets it again
            sampler = members.claim(points[0], 1).sampler
            if not subject.found(sampler, "", DRAWING, trial.randomness, probe)[0].repeats:
                trial.pieces.stay(OWN_RANDOMNESS)
    trial.pieces.expect(0, shorten="lower n or points, or give jobs=")
    state = _Search(claim, n, screener := Screener(members, trial.randomness), trial)
    rare = RarePoints(screener)
    screened = state.screen(points, n, rare)
    if not trial.interrupted:
        _refuse_if_none_ran(screened)
    passed = [run for run in screened if run.seen == "pass"]
    deeper = state.screen(_most_deserving(passed, -(-len(screened) // GROWTH), claim.axes), GROWTH * n)
    suspicious = [run for run in deeper if run.seen == "pass" and run.neg_log10_p > _VERY_SUSPICIOUS]
    state.screen(_most_deserving(suspicious, _SUSPECTS, claim.axes), GROWTH**2 * n)
    suspects = state.regions() or [*map(state.rare, rare.faulty), *map(state.suspect, state.likeliest())]
    tested = sum(run.seen in ("pass", "fail") for run in screened)
    if 2 * tested < len(screened):
        trial.undecided = f"Only {tested} of {len(screened)} points could be tested."
    if cut := [run.n for run in screened if run.is_cut]:
        trial.reading.append(f"It is slow at {len(cut)} points, which got as few as {min(cut):,} draws.")
    if rare.unsearched and not rare.searched:
        trial.reading.append(f"Rare draws were not searched, because {rare.unsearched}.")
    yield Search(claim.axes, screened, list(state.runs.values()), suspects, rare.searched)


def _valid_points(claim: FamilyClaim, members: Members, trial: Trial) -> list[Point]:
    rng = Randomness(keyed_seed(trial.randomness.seed, "design")).rng()
    points: dict[str, Point | None] = {}
    found, refusal = 0, ""
    untried = {
        own.name: dict.fromkeys(map(shown, own.values)) for own in claim.axes if isinstance(own, Choices)
    }
    for point in itertools.islice(design(claim.axes, rng), _TRIES * claim.points):
        if (key := in_words(point)) in points:
            continue
        for name, values in untried.items():
            values.pop(shown(point[name]), None)
        try:
            members.target(point)
            points[key], found = point, found + 1
        except NoMember as error:
            points[key], refusal = None, refusal or f"at {key}, {error}"
        if found == claim.points:
            break
    if not found:
        raise InputError(
            f"the target refuses all {len(points)} values of the parameters that were tried: {refusal}"
        )
    for name, values in untried.items():
        if values:
            more = f" or {len(values) - 1:,} more" if len(values) > 1 else ""
            trial.undecided = f"No point had the choice {name} = {next(iter(values))}{more}. Raise points."
    return [point for point in points.values() if point is not None]


def _refuse_if_none_ran(runs: Sequence[ScreeningRun]) -> None:
    """The same error at every point is a mistake in the call."""
    if all(run.is_error for run in runs):
        first = next((run for run in runs if run.seen == "raised"), runs[0])
        error = SubjectError if first.seen == "raised" else InputError
        raise error(f"at {in_words(first.point)}, as at every other point, {first.remark}")


def _most_deserving(runs: Sequence[ScreeningRun], count: int, axes: Sequence[Axis]) -> list[Point]:
    """The suspicious ones, and then those furthest from any chosen, for a fault too faint to show yet."""
    places = np.array([[axis.place(run.point[axis.name]) for axis in axes] for run in runs])
    ranked = sorted(range(len(runs)), key=lambda index: -runs[index].neg_log10_p)
    chosen = [index for index in ranked[:count] if runs[index].neg_log10_p > _SUSPICIOUS] or ranked[:1]
    distances = np.full(len(runs), np.inf)
    for turn in range(min(count, len(runs))):
        if turn == len(chosen):
            chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(places - places[chosen[turn]], axis=1))
        distances[chosen[turn]] = -1
    return [runs[index].point for index in chosen]


class _Search:
    def __init__(self, claim: FamilyClaim, n: int, screener: Screener, trial: Trial) -> None:
        self._claim, self._n, self._screener, self._trial = claim, n, screener, trial
        self.runs: dict[str, ScreeningRun] = {}

    def screen(self, points: Sequence[Point], n: int, rare: RarePoints | None = None) -> list[ScreeningRun]:
        if self._trial.interrupted:
            return []
        runs, pieces = [], self._trial.pieces
        screen = partial(self._screener.run, n=n, kept=rare.drawings if rare and not pieces.workers else None)
        try:
            for run in pieces.map(screen, points):
                runs.append(run)
                self._record(run)
                if rare:
                    rare.add(run)
            if rare:
                rare.finish()
        except KeyboardInterrupt:
            self._trial.interrupted = True
        return runs

    def regions(self) -> list[Suspect]:
        """One for each of the first few stretches of failures."""
        failed = [run for run in self.runs.values() if run.seen == "fail" and not run.lost]
        failed.sort(key=lambda run: (run.n, -min(run.neg_log10_p, _OVERWHELMING)))
        found: list[Suspect] = []
        for run in failed:
            if len(found) < _SUSPECTS and not any(covers(own.limits or {}, run.point) for own in found):
                found.append(self.suspect(run, self._limits(run)))
        return found

    def rare(self, run: ScreeningRun) -> Suspect:
        self.runs[in_words(run.point)] = run = replace(run, seen="fail", neg_log10_p=math.inf, is_rare=True)
        return self.suspect(run)

    def likeliest(self) -> list[ScreeningRun]:
        passed = [run for run in self.runs.values() if run.seen == "pass"]
        passed.sort(key=lambda run: (-run.n, -run.neg_log10_p))
        return [] if self._trial.interrupted else passed[: 1 if self._claim.points < 64 else _SUSPECTS]

    def suspect(self, run: ScreeningRun, limits: Mapping[str, Extent] | None = None) -> Suspect:
        if math.isinf(run.neg_log10_p):  # an impossible value needs no confirmation, and may not come again
            n, seed = run.n, run.seed
        else:
            n = min(run.n * (1 if run.is_cut else GROWTH), GROWTH**2 * self._n)
            seed = self._screener.seed("confirmation", run.point, n)
        members, self._trial.consumed = self._screener.members, self._trial.consumed + n
        call = members.call(run.point, n, seed, self._trial.randomness.generator)
        return Suspect(run, members.claim(run.point, n), seed, call, limits)

    def _limits(self, run: ScreeningRun) -> dict[str, Extent] | None:
        axes = varying(self._claim.axes)
        n = max(run.n, self._n * (GROWTH if len(axes) == 1 else 1))
        walks, gaps = list[Walk](), {}
        for axis in axes:
            if not isinstance(axis, Range):
                walks.append((axis, run.point, 0))
                continue
            low, high, gaps[axis.name] = known_stretch(axis, run, list(self.runs.values()))
            for direction, value in ((-1, low), (1, high)):
                walks.append((axis, {**run.point, axis.name: value}, direction))
        ends: list[Any] = []
        if not self._trial.interrupted:
            walked = self._trial.pieces.map(partial(walk, self._screener, n), walks)
            for end, runs in self._trial.so_far(walked):
                ends.append(end)
                for own in runs:
                    self._record(own)
        if len(ends) < len(walks):
            return None
        found = iter(ends)
        return {
            axis.name: Limit(next(found), next(found), gaps[axis.name]) if axis.name in gaps else next(found)
            for axis in axes
        }

    def _record(self, run: ScreeningRun) -> None:
        key = in_words(run.point)
        if key not in self.runs or self.runs[key].seen != "fail":
            self.runs[key] = run
        self._trial.consumed += 0 if run.is_error else run.n
