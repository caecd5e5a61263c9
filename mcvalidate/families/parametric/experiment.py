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
from mcvalidate.families.parametric import FamilyClaim
from mcvalidate.families.parametric.axes import Axis, Range
from mcvalidate.families.parametric.data import Limit, Look, Search, Suspect
from mcvalidate.families.parametric.design import design
from mcvalidate.families.parametric.members import Members, NoMember, Point, in_words
from mcvalidate.families.parametric.screening import Extent, Scout, Walk, covers, known_run
from mcvalidate.families.sampler.draws import probe
from mcvalidate.runtime import subject
from mcvalidate.runtime.forms import DRAWING
from mcvalidate.runtime.randomness import Randomness
from mcvalidate.runtime.trial import OWN_RANDOMNESS, Trial

GROWTH = 8  # of the draws from one stage to the next, whose points are as many times fewer
_SUSPECTS = 3
_TRIES = 30  # for each point that is wanted, where the target refuses most
_SUSPICIOUS, _VERY_SUSPICIOUS, _OVERWHELMING = 2.0, 3.0, 100.0  # as minus log10 of a p-value


def search(claim: FamilyClaim, trial: Trial) -> Iterator[Search]:
    claim = replace(claim, n=trial.scaled(claim.n))
    members = Members(claim)
    points = _valid_points(claim, members, trial.randomness)
    if trial.pieces.workers:
        with suppress(ImpossibleOutput, InputError, SubjectError):  # the search meets it again
            sampler = members.claim(points[0], 1).sampler
            if not subject.found(sampler, "", DRAWING, trial.randomness, probe)[0].repeats:
                trial.pieces.stay(OWN_RANDOMNESS)
    trial.pieces.expect(0, shorten="lower n or points, or give jobs=")
    run = _Search(claim, Scout(members, trial.randomness), trial)
    screened = run.look_at(points, claim.n)
    if not trial.interrupted:
        _refuse_if_none_ran(screened)
    passed = [look for look in screened if look.seen == "pass"]
    deeper = run.look_at(_most_deserving(passed, -(-len(screened) // GROWTH), claim.axes), GROWTH * claim.n)
    doubtful = [look for look in deeper if look.seen == "pass" and look.surprise > _VERY_SUSPICIOUS]
    run.look_at(_most_deserving(doubtful, _SUSPECTS, claim.axes), GROWTH**2 * claim.n)
    suspects = run.regions() or [run.suspect(look) for look in run.likeliest()]
    tested = sum(look.seen in ("pass", "fail") for look in screened)
    if 2 * tested < len(screened):
        trial.undecided = f"Only {tested} of {len(screened)} points could be tested."
    if cut := [look.n for look in screened if look.is_cut]:
        trial.reading.append(f"It is slow at {len(cut)} points, which got as few as {min(cut):,} draws.")
    yield Search(claim.axes, screened, list(run.looks.values()), suspects)


def _valid_points(claim: FamilyClaim, members: Members, randomness: Randomness) -> list[Point]:
    rng = Randomness(keyed_seed(randomness.seed, "design")).rng()
    points: dict[str, Point | None] = {}
    found, refusal = 0, ""
    for point in itertools.islice(design(claim.axes, rng), _TRIES * claim.points):
        if (key := in_words(point)) in points:
            continue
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
    return [point for point in points.values() if point is not None]


def _refuse_if_none_ran(looks: Sequence[Look]) -> None:
    """The same error at every point is a mistake in the call."""
    if all(look.is_error for look in looks):
        first = next((look for look in looks if look.seen == "raised"), looks[0])
        error = SubjectError if first.seen == "raised" else InputError
        raise error(f"at {in_words(first.point)}, as at every other point, {first.remark}")


def _most_deserving(looks: Sequence[Look], count: int, axes: Sequence[Axis]) -> list[Point]:
    """The suspicious ones, and then those furthest from any chosen, for a fault too faint to show yet."""
    places = np.array([[axis.place(look.point[axis.name]) for axis in axes] for look in looks])
    ranked = sorted(range(len(looks)), key=lambda index: -looks[index].surprise)
    chosen = [index for index in ranked[:count] if looks[index].surprise > _SUSPICIOUS] or ranked[:1]
    distances = np.full(len(looks), np.inf)
    for turn in range(min(count, len(looks))):
        if turn == len(chosen):
            chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(places - places[chosen[turn]], axis=1))
        distances[chosen[turn]] = -1
    return [looks[index].point for index in chosen]


class _Search:
    def __init__(self, claim: FamilyClaim, scout: Scout, trial: Trial) -> None:
        self._claim, self._scout, self._trial = claim, scout, trial
        self.looks: dict[str, Look] = {}

    def look_at(self, points: Sequence[Point], n: int) -> list[Look]:
        if self._trial.interrupted:
            return []
        looks = list(self._trial.so_far(self._trial.pieces.map(partial(self._scout.look, n=n), points)))
        for look in looks:
            self._record(look)
        return looks

    def regions(self) -> list[Suspect]:
        """One for each of the first few stretches of failures."""
        failed = [look for look in self.looks.values() if look.seen == "fail"]
        failed.sort(key=lambda look: (look.n, -min(look.surprise, _OVERWHELMING)))
        found: list[Suspect] = []
        for look in failed:
            if len(found) < _SUSPECTS and not any(covers(own.limits or {}, look.point) for own in found):
                found.append(self.suspect(look, self._limits(look)))
        return found

    def likeliest(self) -> list[Look]:
        passed = [look for look in self.looks.values() if look.seen == "pass"]
        passed.sort(key=lambda look: (-look.n, -look.surprise))
        return [] if self._trial.interrupted else passed[: 1 if self._claim.points < 64 else _SUSPECTS]

    def suspect(self, look: Look, limits: Mapping[str, Extent] | None = None) -> Suspect:
        if math.isinf(look.surprise):  # an impossible value needs no confirmation, and may not come again
            n, seed = look.n, look.seed
        else:
            n = min(look.n * (1 if look.is_cut else GROWTH), GROWTH**2 * self._claim.n)
            seed = self._scout.seed("confirmation", look.point, n)
        members, self._trial.consumed = self._scout.members, self._trial.consumed + n
        call = members.call(look.point, n, seed, self._trial.randomness.generator)
        return Suspect(look, members.claim(look.point, n), seed, call, limits)

    def _limits(self, look: Look) -> dict[str, Extent] | None:
        axes = [axis for axis in self._claim.axes if isinstance(axis, Range) or len(axis.values) > 1]
        n = max(look.n, self._claim.n * (GROWTH if len(axes) == 1 else 1))
        walks, gaps = [], {}
        for axis in axes:
            if not isinstance(axis, Range):
                walks.append(Walk(axis, look.point, 0, n))
                continue
            low, high, gaps[axis.name] = known_run(axis, look, list(self.looks.values()))
            for direction, value in ((-1, low), (1, high)):
                walks.append(Walk(axis, {**look.point, axis.name: value}, direction, n))
        ends: list[Any] = []
        if not self._trial.interrupted:
            for end, looks in self._trial.so_far(
                self._trial.pieces.map(partial(Walk.take, scout=self._scout), walks)
            ):
                ends.append(end)
                for own in looks:
                    self._record(own)
        if len(ends) < len(walks):
            return None
        found = iter(ends)
        return {
            axis.name: Limit(next(found), next(found), gaps[axis.name]) if axis.name in gaps else next(found)
            for axis in axes
        }

    def _record(self, look: Look) -> None:
        key = in_words(look.point)
        if key not in self.looks or self.looks[key].seen != "fail":
            self.looks[key] = look
        self._trial.consumed += 0 if look.is_error else look.n
