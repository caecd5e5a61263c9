"""Baseline: each coordinate's mean, variance, Kolmogorov-Smirnov and χ², and two counts of repeated draws."""

from functools import partial
from typing import Any

import numpy as np

import mcvalidate as mcv
from benchmarks.composed.mutants import Mutant, Outcome
from benchmarks.composed.mutants.baseline import Array, Tests, labelled
from benchmarks.composed.mutants.mutations import REPEATS, Fault, Record, fault_for
from benchmarks.composed.run import verdict
from benchmarks.composed.samplers import Draw, Sampler, compose

# The probability of a tie that the manual allows a real number of so many bytes.
TIES = {8: 2.0**-34, 4: 2.0**-19}
AIMED_BY = 8  # coordinates, of a wider vector


def tie_probability(made: Sampler, x: Array) -> float:
    """Of two whole draws; at most, for real numbers. 1 if it is not known."""
    if x.dtype.kind == "f":
        return TIES[x.itemsize] ** (made.width - (made.normalised is not None))
    if not made.independent:
        return 1.0
    return float(made.marginals.pmf(x).mean(axis=0).prod())


def marginals_at(made: Sampler, columns: Any) -> Any:
    dist = made.marginals
    return dist.dist(*(np.broadcast_to(value, made.width)[columns] for value in dist.args))


def tests_of(x: Array, marginals: Any, ties: float, columns: Any = slice(None)) -> Tests:
    tests, labels = Tests(), labelled(x)
    tests.distribution(x[:, columns], marginals)
    tests.repeats(labels)
    tests.duplicates(labels, ties)
    return tests


class Mutated:
    """A sampler of the grammar with a fault."""

    def __init__(self, made: Sampler, seed: int) -> None:
        self.made, self._seed, rng = made, seed, np.random.default_rng([seed, 0x6D7574])
        self.sound = made.draw(rng, made.n)  # for the pilot
        self.fault: Fault = fault_for(rng, self.sound, more=REPEATS, fresh=made.draw)
        self.near = (self.fault.column + np.arange(min(made.width, AIMED_BY))) % made.width

    def changed(self, rng: np.random.Generator, x: Array, size: float) -> Array:
        y = self.fault(rng, x, size)
        if self.made.normalised and self.fault.name not in ("dropped", *REPEATS):
            y = self.made.normalised(y).astype(x.dtype)
        return y

    def pilot(self, size: float) -> Array:
        return self.changed(np.random.default_rng(self._seed), self.sound, size)

    def recorded(self, size: float | None, side: int = 1) -> tuple[Any, Any]:
        """The subject, and a function that gives its first sample: as it was, and as it was mutated."""
        made, record = self.made, Record()

        def draw(rng: np.random.Generator, n: int) -> Array:
            x = made.draw(rng, n)
            record.add(rng, (x, y := x if size is None else self.changed(rng, x, size)))
            return y.copy()

        def first() -> list[Array]:
            calls = record.calls() or record.streams()[0]
            return [np.concatenate(rows)[: made.n] for rows in zip(*calls, strict=True)]

        subject: Draw = made.given(draw, self._seed, side)
        return subject, first


def mutate(seed: int) -> Mutant:
    made = compose(seed).parts
    mutated = Mutated(made, seed)
    ties, near = tie_probability(made, mutated.sound), marginals_at(made, mutated.near)

    def pilot(size: float) -> float:
        tests = tests_of(mutated.pilot(size), near, ties, mutated.near)
        return tests.ratio(len(tests) * made.width // len(mutated.near))

    def run(size: float) -> Outcome:
        subject, first = mutated.recorded(size)
        found = verdict(partial(mcv.check_sampler, subject, made.target, n=made.n, seed=seed))
        sound, faulty = (tests_of(x, made.marginals, ties).ratio() for x in first())
        return Outcome(*found, faulty, sound)

    return Mutant(made.name, mutated.fault.title, mutated.fault.largest, pilot, run)
