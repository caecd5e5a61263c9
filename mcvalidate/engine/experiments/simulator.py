"""Make a simulator's independent runs, or compute the numbers that are known exactly."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mcvalidate.core.claims import SimulatorClaim, ValueClaim
from mcvalidate.core.settings import scaled
from mcvalidate.data.output import ENOUGH
from mcvalidate.data.runs import Runs, Values
from mcvalidate.engine.experiments.trial import Trial
from mcvalidate.sources.draws import call_subject
from mcvalidate.sources.simulator_output import as_columns, picked

# Runs that share a stream. Blocks depend on the seed and their place alone, so they can be made in any order.
_BLOCK, _VECTORIZED_BLOCK = 64, 2**14


def compute(claim: ValueClaim, trial: Trial) -> Iterator[Values]:
    output = call_subject(trial.subject, claim.compute, trial.randomness.rng())
    trial.consumed += 1
    yield Values(np.asarray(output, dtype=np.float64))


def simulate(claim: SimulatorClaim, trial: Trial) -> Iterator[Runs]:
    def block(rng: np.random.Generator, count: int) -> dict[str, list]:
        if claim.vectorized:
            return {"": claim.run(rng, count)}
        rows = []
        for _ in range(count):
            trial.checkpoint()
            rows.append(picked(claim.run(rng), claim))
        return {name: [row[name] for row in rows] for name in rows[0]}

    total, size = scaled(claim.n), _VECTORIZED_BLOCK if claim.vectorized else _BLOCK
    blocks: list[dict[str, np.ndarray]] = []
    for start in range(0, total, size):
        trial.checkpoint()
        count = min(size, total - start)
        outputs = call_subject(trial.subject, partial(block, count=count), trial.randomness.rng(str(start)))
        blocks.append(as_columns(outputs, count, claim, blocks[0] if blocks else None))
        trial.consumed += count
    if total < ENOUGH:
        trial.undecided = f"A verdict needs at least {ENOUGH} replications, not {total}."
    else:
        yield Runs({name: np.concatenate([columns[name] for columns in blocks]) for name in blocks[0]})
