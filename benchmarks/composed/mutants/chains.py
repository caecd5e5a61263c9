"""Chains that are held against their target, and are long enough for batch means.

Baseline: Student's test on 32 batches, of the mean where the variance exists and of the CDF at the quartiles.
"""

import itertools
from functools import partial

import numpy as np

from benchmarks.composed.mutants import Mutant, Outcome
from benchmarks.composed.mutants.baseline import Array, Tests
from benchmarks.composed.mutants.mutations import fault_for
from benchmarks.composed.run import verdict
from benchmarks.inference.chains import compose

BATCHES = 32


def batch_means(x: Array, count: int = BATCHES) -> Array:
    return np.array([part.mean() for part in np.array_split(x, count, axis=1)])


def suits(x: Array) -> bool:
    """Whether even batches an eighth as long are nearly uncorrelated."""
    if not 16 * BATCHES <= x.shape[1] <= 100_000 / len(x):
        return False
    means = batch_means(x > np.median(x), 8 * BATCHES)
    return bool(np.corrcoef(means[1:], means[:-1])[0, 1] < 0.2)


def mutate(seed: int) -> Mutant:
    rng = np.random.default_rng([seed, 0x6D7574])
    for other in itertools.count(1000 * seed):
        name, check = compose(other)
        if (target := check.keywords.get("target")) and suits(sound := check.args[0](rng)):
            break
    whole = int if hasattr(target, "pmf") else float
    names = [
        "unit",
        "zeroed",
        *(["off by one"] * 2 if whole is int else ["shift", "shift", "scale", "spread"]),
    ]
    fault = fault_for(rng, sound.reshape(-1, 1).astype(whole), names)

    def changed(x: Array, size: float) -> Array:
        return fault(np.random.default_rng(seed), x.reshape(-1, 1), size).reshape(x.shape)

    def ratio(x: Array) -> float:
        tests = Tests()
        if np.isfinite(target.var()):
            tests.student(batch_means(x), target.mean())
        for edge in np.unique(target.ppf([0.25, 0.5, 0.75])):
            tests.student(batch_means(x <= edge), target.cdf(edge))
        return tests.ratio()

    def run(size: float) -> Outcome:
        faulty = changed(own := check.args[0](np.random.default_rng([seed, 1])), size)
        return Outcome(*verdict(partial(check.func, faulty, **check.keywords)), ratio(faulty), ratio(own))

    return Mutant(name, fault.title, fault.largest, lambda size: ratio(changed(sound, size)), run)
