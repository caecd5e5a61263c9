"""Every step's output is mutated. Baseline: on the first and last states of the chains, paired z-tests of
each coordinate and its square, and the two-sample Kolmogorov-Smirnov test.
"""

from functools import partial
from typing import Any

import numpy as np

import mcvalidate as mcv
from benchmarks.composed.kernels import compose
from benchmarks.composed.mutants import Mutant, Outcome
from benchmarks.composed.mutants.baseline import Array, Tests
from benchmarks.composed.mutants.mutations import Record, fault_for
from benchmarks.composed.run import verdict
from benchmarks.composed.streams import pick


def ratio(first: Array, last: Array) -> float:
    tests, first, last = Tests(), first.astype(float), last.astype(float)
    tests.mean(last - first, 0)
    tests.mean(last**2 - first**2, 0)
    tests.smirnov(first, last)
    return tests.ratio()


def wide_run(record: Record, n: int, steps: int) -> list[Array] | None:
    """The first n chains that took so many steps, in groups that follow each other. A probe's recur."""
    groups = [(own[0][0], own[-1][1]) for own in record.streams() if len(own) == steps]
    starts = [first.tobytes() for first, _ in groups]
    groups = [
        own
        for own, start in zip(groups, starts, strict=True)
        if starts.count(start) == 1 and len(own[0]) > n / 5
    ]
    for place in range(len(groups)):
        totals = np.cumsum([len(first) for first, _ in groups[place:]]).tolist()
        if n in totals:
            return [
                np.concatenate(side)
                for side in zip(*groups[place : place + totals.index(n) + 1], strict=True)
            ]
    return None


def mutate(seed: int) -> Mutant:
    case, rng = compose(seed), np.random.default_rng([seed, 0x6D7574])
    space, step, encode, decode, claims = case.parts
    n, steps = pick(rng, [1024, 4000, 10_000][: 3 - (space.width > 3)]), pick(rng, [1, 3, 8])
    claims = {key: value for key, value in claims.items() if key != "vectorized"} | {"n": n, "steps": steps}
    first = decode(encode(space.draw(rng, n)))
    fault = fault_for(rng, first, fresh=space.draw)

    def stepped(rng: np.random.Generator, x: Array, size: float | None) -> Any:
        return encode(step(rng, x) if size is None else fault(rng, step(rng, x), size))

    def pilot(size: float | None) -> float:
        rng, x = np.random.default_rng([seed, 1]), first
        try:
            for _ in range(steps):
                x = decode(stepped(rng, x, size))
        except IndexError:  # it has left the states
            return np.inf
        return ratio(first, x)

    def run(size: float) -> Outcome:
        record = Record()

        def mutant(rng: np.random.Generator, states: Any) -> Any:
            after = stepped(rng, x := decode(states), size)
            record.add(rng, (x, decode(after)))
            return after

        try:
            found = verdict(partial(mcv.check_kernel, mutant, **claims))
        except mcv.SubjectError as error:
            found = "inconclusive", f"it raised: {error}"
        # A run that was cut short has no last states. The chains of a sound kernel take another course.
        ends = wide_run(record, n, steps)
        return Outcome(*found, ratio(*ends) if ends else pilot(size), pilot(None))

    return Mutant(f"{case.name.rpartition(';')[0]}; {n:,} × {steps}", fault.title, fault.largest, pilot, run)
