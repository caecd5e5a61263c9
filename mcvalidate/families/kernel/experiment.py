"""Step a kernel's chains: many for a few steps, a few for many steps, and one step from every state.

Chains are stepped in groups, each on a stream of its own, so that workers can share them.
"""

import copy
import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError
from mcvalidate.families.kernel import RECORDED, KernelClaim, probes
from mcvalidate.families.kernel.data import Averages, Cells, Ends, Moves, Passage, Paths, Walk
from mcvalidate.families.kernel.features import Features, Motion, as_rows, changed, epsilon
from mcvalidate.families.kernel.population import Starts, Stepper
from mcvalidate.runtime.randomness import Stream
from mcvalidate.runtime.trial import Trial

_LONGER, _FEWER = 32, 100  # the long run against the wide one
_LONGER_ALONE = 8  # if each state costs a call
_TRACKED = 4  # the coordinates whose paths are kept
_LONG_VECTOR = 64
_FRESH = (2, 32)  # exact draws for each chain: at first, and at most
_MOST_GROUPS = 16
_MOST_NUMBERS, _BOOKKEEPING = 4 * 10**7, 6  # about 2 GB; and what a chain costs beyond its coordinates
_WORTH_A_CALL = 2**14  # chains. Beyond the two groups that any run has, smaller ones would add much overhead


@dataclass(frozen=True)
class _Group:
    """Chains that are stepped together."""

    stream: Stream
    first: Array
    steps: int
    is_long: bool


@dataclass(frozen=True)
class _Stepped:
    """What became of some chains."""

    last: Array
    averages: Averages
    passages: Sequence[Passage]
    moved: Array  # how many had left their start, for each passage
    still: Array  # the coordinates that no step changed
    drift: Array
    # Of a long run: some coordinates by [step, chain], and for each score the squared changes in its total
    # and the sum of those of each chain.
    paths: Array
    squared_changes: Array


def walk(claim: KernelClaim, trial: Trial) -> Iterator[Any]:
    starts, steps = Starts(claim, trial), claim.steps
    chains = Stepper(claim, starts, trial)
    features, count = chains.features, chains.count
    first = starts.draw("start", count)
    motion, planned = Motion(features, chains.numbers(first)), [(first, steps, False)]
    if trial.wanted(Walk) or trial.wanted(Paths):
        few = starts.draw("long start", max(RECORDED * trial.growth, count // _FEWER))
        planned.append((few, steps * (_LONGER if chains.together else _LONGER_ALONE), True))
    groups = [group for run in planned for group in _groups(chains, trial, *run)]
    try:
        wide, *long = _runs(chains, motion, groups, trial)
    except (SubjectError, InputError, ImpossibleOutput):
        if len(groups) == len(planned) or not _refuses_a_size(chains, groups, trial):
            raise
        chains.fewest, trial.consumed = count, 0
        groups = [group for run in planned for group in _groups(chains, trial, *run)]
        wide, *long = _runs(chains, motion, groups, trial)
    # A kernel that refused one number of chains may refuse any other.
    room = 1 if chains.fewest == count > RECORDED else _MOST_NUMBERS / count / (features.width + _BOOKKEEPING)
    trial.room = min(trial.room, room)
    found: list[Any] = []
    if trial.wanted(Walk):
        found.append(seen := _as_walk(wide, long[0], features, motion.varying))
        # A redraw's kernel moved in the first sample, and a matrix says how often it must.
        is_known = wide.moved.any() or trial.growth > 1 or starts.matrix is not None
        if seen.stuck and (is_known or probes.may_move(chains, first, starts.randomness.rng("lucky"))):
            found[-1] = replace(seen, may_move=True)
    if trial.wanted(Paths):
        of_total, of_each = long[0].squared_changes
        runs = [_with_fresh_draws(wide.averages, chains, starts), long[0].averages]
        found.append(Paths(features, runs, np.where(of_each > 0, of_total / of_each, 1.0)))
    if starts.matrix is not None and trial.wanted(Moves):
        if count < (states := len(starts.matrix)):
            trial.undecided = f"Only {count:,} of the {states:,} rows of the matrix were tested. Raise n."
        # From every state equally, so that the rows of rare and transient states are tested as well.
        rows = np.arange(count) % len(starts.matrix)
        ((_, after),) = chains.walk(trial.randomness.stream("transitions"), starts.listed[rows], 1)
        found.append(Moves(rows, chains.indices(after), starts.matrix, starts.labels or range(states)))
    found.append(Ends(starts.parts(first, wide.last)))
    alone = starts.randomness.stream("alone")
    one_chain = probes.one_chain(chains, first, alone) if claim.vectorized is None else None
    for data in found:
        yield replace(data, one_chain=one_chain)


def _groups(chains: Stepper, trial: Trial, first: Array, steps: int, is_long: bool) -> list[_Group]:
    """A kernel that keeps state between calls gets all its chains in one."""
    wanted = max(2, len(first) // _WORTH_A_CALL) if chains.together else _MOST_GROUPS
    count = max(1, min(wanted, _MOST_GROUPS, len(first) // chains.fewest)) if chains.kernel.repeats else 1
    size = len(first) // count // 2 * 2  # an ensemble may be split in halves
    edges = itertools.pairwise([*range(0, size * count, size), len(first)])
    stream = functools.partial(trial.randomness.stream, "long steps" if is_long else "steps")
    return [_Group(stream(str(a), first=a * steps), first[a:b], steps, is_long) for a, b in edges]


def _refuses_a_size(chains: Stepper, groups: list[_Group], trial: Trial) -> bool:
    """As a kernel does that steps its chains in blocks, which the groups would cut."""
    by_size, stream = {len(own.first): own.first for own in groups}, trial.randomness.stream("sizes")
    return chains.together and any(chains.attempt(stream, first) is None for first in by_size.values())


def _runs(chains: Stepper, motion: Motion, groups: list[_Group], trial: Trial) -> list[_Stepped]:
    """The wide run, and the long one if there is one."""
    total = sum(len(own.first) * own.steps for own in groups)
    trial.pieces.expect(total, shorten="lower n or steps, or give jobs=", instead=True)
    runs: dict[bool, list[_Stepped]] = {}
    made = trial.pieces.map(functools.partial(_stepped, chains, motion), groups, ticks=True)
    for group, stepped in zip(groups, made, strict=True):
        runs.setdefault(group.is_long, []).append(stepped)
        trial.consumed += len(group.first) * group.steps
    return list(map(_joined, runs.values()))


def _stepped(chains: Stepper, motion: Motion, group: _Group) -> _Stepped:
    """Their steps are scored, and a few are looked at cell by cell."""
    features, motion, steps = chains.features, copy.copy(motion), group.steps
    origin, scored, latest, passages, moved, rows = chains.numbers(group.first), 0, None, [], [], []
    squared_changes = np.zeros((2, features.score_count))
    # For long vectors the long run is the larger, and scoring all of it would cost more than the steps.
    is_thinned = group.is_long and features.width > _LONG_VECTOR
    for number, states in chains.walk(group.stream, group.first, steps):
        now = chains.numbers(states)
        if number == 1:
            if origin.dtype.kind == "f" and epsilon(now) > epsilon(origin):
                origin = origin.astype(now.dtype)  # the kernel's precision is no move
            previous, before, starts = now, features.cells(origin), features.scores(origin)
            first_drift = np.zeros(0) if group.is_long else features.drift(origin, now)  # as `Walk` needs
            total: Array = np.zeros_like(starts, np.float32 if steps <= 1024 else np.float64)
        motion.update(previous, now)
        scores, previous = None if is_thinned and number % 8 not in (7, 0) else features.scores(now), now
        if scores is not None:
            total += scores
            scored += 1
        if group.is_long:
            rows.append(as_rows(now[:RECORDED])[:, _tracked(features.width)].copy())
            if scores is not None and latest is not None:
                latest -= scores
                of_total, of_each = np.einsum("ij->i", latest) ** 2, np.einsum("ij,ij->i", latest, latest)
                squared_changes += of_total, of_each
            latest = scores
        if number == steps or (number in (1, 2, 7) and not group.is_long):
            passages.append(Passage(features.edges, before, features.cells(now), number))
            moved.append(np.count_nonzero(changed(origin, now)))
    averages, paths = Averages(steps, total / scored, starts), np.array(rows, ndmin=3)
    whole_drift = first_drift if group.is_long or steps == 1 else features.drift(origin, now)
    drift = np.array([whole_drift, first_drift])
    return _Stepped(states, averages, passages, np.array(moved), motion.still, drift, paths, squared_changes)


def _tracked(width: int) -> slice:
    return slice(None, None, -(-width // _TRACKED))


def _joined(groups: Sequence[_Stepped]) -> _Stepped:
    def cells(parts: Sequence[Cells]) -> Cells:
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    before = cells([own.passages[0].before for own in groups])
    along = np.hstack([own.averages.along for own in groups])
    first = np.hstack([own.averages.first for own in groups])
    return _Stepped(
        np.concatenate([own.last for own in groups]),
        Averages(groups[0].averages.steps, along, first),
        [
            replace(alike[0], before=before, after=cells([own.after for own in alike]))
            for alike in zip(*(own.passages for own in groups), strict=True)
        ],
        np.sum([own.moved for own in groups], axis=0),
        functools.reduce(np.intersect1d, (own.still for own in groups)),
        np.array([sum(own.drift[0] for own in groups), *(own.drift[1] for own in groups)]),
        np.concatenate([own.paths for own in groups], axis=1)[:, :RECORDED],
        np.sum([own.squared_changes for own in groups], axis=0),
    )


def _as_walk(wide: _Stepped, long: _Stepped, features: Features, varying: int) -> Walk:
    """`varying` is how many coordinates differ among the starting states."""
    moved = (wide.moved / len(wide.last)).tolist()
    frozen = [features.names[index] for index in np.intersect1d(wide.still, long.still)]
    stuck = len(frozen) == varying > 0
    if moved[1:2] == [0.0] and moved[0]:
        frozen.append("the state after two steps")
    paths = dict(zip(features.names[_tracked(features.width)], np.moveaxis(long.paths, 2, 0), strict=True))
    passages, conserved = [*wide.passages, *long.passages], frozen if varying else None
    return Walk(features, len(wide.last), passages, moved[0], conserved, paths, wide.drift, stuck)


def _with_fresh_draws(averages: Averages, chains: Stepper, starts: Starts) -> Averages:
    """Exact draws can be costly, so there are many only if the first few leave a gap undecided."""
    total, count, drawn = np.zeros_like(averages.first), averages.first.shape[1], 0
    stream = starts.randomness.stream("fresh")
    usual = max(3, np.sqrt(2 * np.log(len(total))) + 0.7)  # standard errors, for the largest of the gaps
    for wanted in _FRESH:
        while drawn < min(wanted, averages.steps):
            total += chains.features.scores(chains.numbers(starts.draw(stream, count)))
            drawn += 1
        averages = replace(averages, fresh=total / drawn)
        gaps = averages.gaps(own=0.4)
        if (np.abs(gaps.mean(axis=1)) <= usual * gaps.std(axis=1) / count**0.5).all():
            break
    return averages
