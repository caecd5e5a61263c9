"""Step a kernel's chains: many for a few steps, a few for many steps, and one step from every state."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.claims import KernelClaim
from mcvalidate.core.settings import scaled
from mcvalidate.core.verdict import checked_integer
from mcvalidate.data.chains import Ends, Moves, Passage, Walk
from mcvalidate.data.features import Features, changed
from mcvalidate.engine.experiments.population import Population
from mcvalidate.engine.experiments.trial import Trial

CHAINS = 200_000
_REFERENCE = 4096
_LONGER, _FEWER = 32, 100  # the long run against the wide one
_RECORDED, _TRACKED = 256, 4  # the chains and coordinates whose paths are kept


def walk(claim: KernelClaim, trial: Trial) -> Iterator[Any]:
    chains, steps, randomness = Population(claim, trial), claim.steps, trial.randomness
    trusted = replace(randomness, generator=None)  # --generator drives the kernel, not the starting states
    features = Features(chains.numbers(chains.start(trusted.rng("reference"), _REFERENCE)))
    wanted = claim.n or int(np.clip(4 * CHAINS // features.width, 4000, CHAINS))
    count = max(_RECORDED, scaled(checked_integer("chains", wanted, _RECORDED)))

    first = chains.start(trusted.rng("start"), count)
    origin = chains.numbers(first)
    before, coordinates = features.cells(origin), features.coordinates(origin)
    varying = frozen = [name for name, column in coordinates.items() if np.ptp(column) > 0]
    passages, moved = [], []
    for number, states in chains.walk(randomness.rng("steps"), first, steps):
        trial.consumed += count
        if number in (1, 2, 7, steps):
            now = chains.numbers(states)
            passages.append(Passage(before, features.cells(now), number))
            moved.append(float(changed(origin, now).mean()))
            latest = features.coordinates(now)
            frozen = [name for name in frozen if np.array_equal(coordinates[name], latest[name])]
    if trial.wanted(Walk):
        few = chains.start(trusted.rng("long start"), max(_RECORDED, count // _FEWER))
        paths, passage = _long_run(chains, features, few, _LONGER * steps, trial)
        frozen = [name for name in frozen if name not in paths or not np.ptp(paths[name], axis=0).any()]
        if moved[1:2] == [0.0] and moved[0]:
            frozen.append("the state after two steps")
        yield Walk(features, count, [*passages, passage], moved, frozen if varying else None, paths)
    if chains.matrix is not None and trial.wanted(Moves):
        # From every state equally, so that the rows of rare and transient states are tested as well.
        rows = np.arange(count) % len(chains.matrix)
        ((_, after),) = chains.walk(randomness.rng("transitions"), chains.all_states()[rows], 1)
        yield Moves(rows, chains.indices(after), chains.matrix)
    yield Ends(first, states, chains.target)


def _long_run(
    chains: Population, features: Features, first: Array, steps: int, trial: Trial
) -> tuple[dict[str, Array], Passage]:
    names = list(features.coordinates(chains.numbers(first)))
    paths = {name: np.empty((steps, _RECORDED)) for name in names[:: -(-len(names) // _TRACKED)]}
    for number, states in chains.walk(trial.randomness.rng("long steps"), first, steps):
        trial.consumed += len(first)
        coordinates = features.coordinates(chains.numbers(states[:_RECORDED]))
        for name, path in paths.items():
            path[number - 1] = coordinates[name]
    before, after = (features.cells(chains.numbers(item)) for item in (first, states))
    return paths, Passage(before, after, steps)
