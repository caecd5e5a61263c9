"""Fits whose draws are independent. A shift or a spread is in units of each posterior's own.

Baseline: the truth's rank among the draws of one fit, for each parameter, against the uniform distribution.
"""

import itertools
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.composed.mutants import Mutant, Outcome
from benchmarks.composed.mutants.baseline import Array, Tests
from benchmarks.composed.mutants.mutations import Record, fault_for
from benchmarks.composed.run import verdict
from benchmarks.inference.posteriors import compose


def ratio(truths: Any, fits: Any) -> float:
    """Ties are broken at random, and so is the place within a rank."""
    truths, fits, tests = np.array(truths)[:, None], np.array(fits), Tests()
    below, tied = (fits < truths).sum(axis=1), (fits == truths).sum(axis=1)
    ranks = below + np.random.default_rng(0).random(below.shape) * (tied + 1)
    tests.distribution(ranks / (fits.shape[1] + 1), stats.uniform())
    return tests.ratio()


def mutate(seed: int) -> Mutant:
    rng = np.random.default_rng([seed, 0x6D7574])
    name, check = next(
        (name, check)
        for name, check in map(compose, itertools.count(1000 * seed))
        if ", time 1," in name and check.keywords["draws"] and check.keywords["n"] <= 400
    )
    (prior, simulate, fit), n, draws = check.args, check.keywords["n"], check.keywords["draws"]
    truths = [prior(rng) for _ in range(n)]
    fits = [fit(rng, simulate(rng, truth), draws) for truth in truths]
    if truths[0].dtype.kind == "i":
        fault = fault_for(rng, np.concatenate(fits).astype(int), ["off by one", "zeroed"])
    else:
        fault = fault_for(rng, np.concatenate(fits), ["unit", "shift", "shift", "scale", "spread", "spread"])

    def pilot(size: float) -> float:
        rng = np.random.default_rng(seed)
        return ratio(truths, [fault.of(x)(rng, x, size) for x in fits])

    def run(size: float) -> Outcome:
        record, latest = Record(), []

        def noted(rng: np.random.Generator, truth: Array) -> Any:
            latest[:] = [truth]
            return simulate(rng, truth)

        def mutant(rng: np.random.Generator, data: Any, k: int) -> Array:
            changed = fault.of(x := fit(rng, data, k))(rng, x, size)
            if latest:  # the first fit of each data set
                record.add(rng, (latest.pop(), x, changed))
            return changed

        found = verdict(partial(check.func, prior, noted, mutant, **check.keywords))
        if len(calls := record.calls(fewest=2)[:n]) < n:  # impossible output cut the run short
            return Outcome(*found, pilot(size), ratio(truths, fits))
        seen, before, after = zip(*calls, strict=True)
        return Outcome(*found, ratio(seen, after), ratio(seen, before))

    return Mutant(name, fault.title, fault.largest, pilot, run)
