"""Step a kernel's chains: many for a few steps, a few for many steps, and one step from every state."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.kernel import KernelClaim, probes
from mcvalidate.families.kernel.data import Averages, Ends, Moves, Passage, Paths, Walk
from mcvalidate.families.kernel.features import Features, Motion, as_rows, changed, epsilon
from mcvalidate.families.kernel.population import Population
from mcvalidate.runtime.randomness import Stream
from mcvalidate.runtime.trial import Trial

CHAINS, FEWEST_CHAINS = 200_000, 4000
_MOST_CHAINS = 10**8
_LONGER, _FEWER = 32, 100  # the long run against the wide one
_LONGER_ALONE = 8  # if each state costs a call
_RECORDED, _TRACKED = 256, 4  # the chains and coordinates whose paths are kept
_LONG_VECTOR = 64
_FRESH = (2, 32)  # exact draws for each chain: at first, and at most


def walk(claim: KernelClaim, trial: Trial) -> Iterator[Any]:
    chains, steps, randomness = Population(claim, trial), claim.steps, trial.randomness
    features, trusted, together = chains.features, chains.trusted, claim.vectorized is not False
    usual = int(np.clip(4 * CHAINS // features.width, FEWEST_CHAINS, CHAINS)) if together else FEWEST_CHAINS
    count = max(_RECORDED, trial.scaled(checked_integer("chains", claim.n or usual, _RECORDED), _MOST_CHAINS))

    first = chains.start("start", count)
    motion = Motion(features, chains.numbers(first))
    long_count, length = max(_RECORDED, count // _FEWER), steps * (_LONGER if together else _LONGER_ALONE)
    trial.pieces.expect(count * steps + long_count * length, shorten="lower n or steps")
    wide = _Run(chains, features, motion, trial)
    wide.go(randomness.stream("steps"), first, steps, looks=(1, 2, 7, steps))
    long = _LongRun(chains, features, motion, trial)
    if trial.wanted(Walk) or trial.wanted(Paths):
        few = chains.start("long start", long_count)
        long.go(randomness.stream("long steps"), few, length, looks=(length,))
    found: list[Any] = []
    if trial.wanted(Walk):
        frozen, moved = [features.names[index] for index in motion.still], wide.moved
        stuck = len(frozen) == motion.varying > 0
        if moved[1:2] == [0.0] and moved[0]:
            frozen.append("the state after two steps")
        may_move = stuck and (
            any(moved) or probes.may_move(chains, first, trusted.rng("lucky"), claim.vectorized)
        )
        passages, conserved = [*wide.passages, *long.passages], frozen if motion.varying else None
        found.append(Walk(features, count, passages, moved, conserved, long.paths, stuck, may_move))
    if trial.wanted(Paths):
        averages = _with_fresh_draws(wide.averages, chains, features, trusted.stream("fresh"))
        found.append(Paths(features.score_names, [averages, long.averages], long.independence))
    if chains.matrix is not None and trial.wanted(Moves):
        # From every state equally, so that the rows of rare and transient states are tested as well.
        rows = np.arange(count) % len(chains.matrix)
        ((_, after),) = chains.walk(randomness.stream("transitions"), chains.all_states()[rows], 1)
        found.append(Moves(rows, chains.indices(after), chains.matrix))
    found.append(Ends(chains.parts(first, wide.last)))
    undeclared = claim.vectorized is None
    one_chain = probes.one_chain(chains, first, trusted.stream("alone")) if undeclared else None
    for data in found:
        yield replace(data, one_chain=one_chain)


class _Run:
    """Chains that are stepped together. Their steps are scored, and a few are looked at cell by cell."""

    def __init__(self, chains: Population, features: Features, motion: Motion, trial: Trial) -> None:
        self._chains, self._features, self._motion, self._trial = chains, features, motion, trial
        self.passages: list[Passage] = []
        self.moved: list[float] = []

    def go(self, stream: Stream, first: Array, steps: int, looks: tuple[int, ...]) -> None:
        features, origin, scored = self._features, self._chains.numbers(first), 0
        for number, states in self._chains.walk(stream, first, steps):
            self._trial.consumed += len(first)
            now = self._chains.numbers(states)
            if number == 1:
                if origin.dtype.kind == "f" and epsilon(now) > epsilon(origin):
                    origin = origin.astype(now.dtype)  # the kernel's precision is no move
                previous, before, starts = now, features.cells(origin), features.scores(origin)
                total: Array = np.zeros_like(starts, np.float32 if steps <= 1024 else np.float64)
            self._motion.update(previous, now)
            scores, previous = features.scores(now) if self._is_scored(number) else None, now
            if scores is not None:
                total += scores
                scored += 1
            self._record(now, scores)
            if number in looks:
                self.passages.append(Passage(before, features.cells(now), number))
                self.moved.append(float(changed(origin, now).mean()))
        self.last, self.averages = states, Averages(steps, total / scored, starts)

    def _is_scored(self, number: int) -> bool:
        return True

    def _record(self, states: Array, scores: Array | None) -> None:
        pass


class _LongRun(_Run):
    """It also keeps some paths, and sees whether the chains' changes add up as independent ones do."""

    def __init__(self, chains: Population, features: Features, motion: Motion, trial: Trial) -> None:
        super().__init__(chains, features, motion, trial)
        self._tracked = slice(None, None, -(-features.width // _TRACKED))
        self._rows: list[Array] = []
        self._latest: Array | None = None
        self._of_total, self._of_each = np.zeros((2, len(features.score_names)))

    def _is_scored(self, number: int) -> bool:
        """For long vectors this run is the larger, and scoring all of it would cost more than the steps."""
        return self._features.width <= _LONG_VECTOR or number % 8 in (7, 0)

    def _record(self, states: Array, scores: Array | None) -> None:
        self._rows.append(as_rows(states[:_RECORDED])[:, self._tracked].copy())
        if scores is not None and (change := self._latest) is not None:
            change -= scores
            self._of_total += np.square(np.einsum("ij->i", change))
            self._of_each += np.einsum("ij,ij->i", change, change)
        self._latest = scores

    @property
    def paths(self) -> dict[str, Array]:
        by_coordinate = np.moveaxis(np.array(self._rows), 2, 0)
        return dict(zip(self._features.names[self._tracked], by_coordinate, strict=True))

    @property
    def independence(self) -> Array:
        return np.where(self._of_each > 0, self._of_total / self._of_each, 1.0)


def _with_fresh_draws(averages: Averages, chains: Population, features: Features, stream: Stream) -> Averages:
    """Exact draws can be costly, so there are many only if the first few leave a gap in doubt."""
    total, count, drawn = np.zeros_like(averages.first), averages.first.shape[1], 0
    usual = max(3, np.sqrt(2 * np.log(len(total))) + 0.7)  # standard errors, for the largest of the gaps
    for wanted in _FRESH:
        while drawn < min(wanted, averages.steps):
            total += features.scores(chains.numbers(chains.start(stream, count)))
            drawn += 1
        averages = replace(averages, fresh=total / drawn)
        gaps = averages.gaps(own=0.4)
        if (np.abs(gaps.mean(axis=1)) <= usual * gaps.std(axis=1) / count**0.5).all():
            break
    return averages
