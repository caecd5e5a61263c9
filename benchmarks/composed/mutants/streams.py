"""Baseline: the mean, Kolmogorov-Smirnov and χ² against the form's own distribution, and counts of repeats.

A range that is inferred is no claim, so only a declared one is given a wrong unit, shift or scale. Any form
may be skewed within its range, which is done to the fractions that it is made from.
"""

from functools import partial

import numpy as np

import mcvalidate as mcv
from benchmarks.composed.mutants import Mutant, Outcome
from benchmarks.composed.mutants.baseline import CELLS, Array, Tests
from benchmarks.composed.mutants.mutations import REPEATS, fault_for
from benchmarks.composed.run import verdict
from benchmarks.composed.streams import CONTAINERS, compose, fraction, pick

GRID = 20  # bits: the form's distribution is that of one word from each of 2^20 equal strata
LONGEST = 1 << 18
SKEWS = {"skew": 1, "skew, one field": 4}  # of every so many values, one is raised to a power


def skewed(words: Array, size: float, period: int) -> Array:
    words = words.copy()
    leading = (fraction(words[::period]) ** (1 + size) * 2.0**53).astype(np.uint64)
    words[::period] = leading << 11 | words[::period] & 2047
    return words


def mutate(seed: int) -> Mutant:
    case, rng = compose(seed), np.random.default_rng([seed, 0x6D7574])
    generator, form, container, n = case.parts
    n = min(n, LONGEST)

    def fresh(rng: np.random.Generator, n: int) -> Array:
        return form.make(rng.bit_generator.random_raw(n))[:, None]

    strata = (
        np.arange(1 << GRID, dtype=np.uint64) << 64 - GRID | rng.bit_generator.random_raw(1 << GRID) >> GRID
    )
    exact, words = np.sort(form.make(strata).astype(float)), rng.bit_generator.random_raw(n)
    edges, mean = np.unique(exact[len(exact) // CELLS :: len(exact) // CELLS]), exact.mean()
    # Twice what an independent sample shows, since duplicates are counted where that estimate is rough.
    tied = np.unique(fresh(rng, 1 << GRID), return_counts=True)[1]
    ties = max(2 * (tied @ (tied - 1.0)) / 4.0**GRID, 2.0**-34)

    def ratio(values: Array) -> float:
        tests, x = Tests(), np.sort(values.astype(float))
        tests.mean(x, mean)
        tests.kolmogorov(*(np.searchsorted(exact, x, side) / len(exact) for side in ("right", "left")))
        tests.chi_square(
            np.searchsorted(x, edges, "right"), np.searchsorted(exact, edges, "right") / len(exact), n
        )
        tests.repeats(values)
        tests.duplicates(x, ties)
        return tests.ratio()

    sound = form.make(words)[:, None]
    is_whole = bool(np.all(exact == exact.round()))
    names = ["dropped", "dropped", *REPEATS]
    if not is_whole:
        names += ["zeroed"] * bool(exact[0] <= 0 <= exact[-1]) + ["unit", "shift", "scale", "spread"] * bool(
            form.declared
        )
    elif np.diff(np.unique(exact)).max(initial=1) == 1:
        names += ["off by one"] * 2 + ["unit"] * bool(form.declared)
    fault = fault_for(rng, sound, names, fresh=fresh)
    skew = pick(rng, list(SKEWS)) if rng.random() < 0.3 else ""

    def values(words: Array, size: float) -> Array:
        if skew:
            return form.make(skewed(words, size, SKEWS[skew]))
        return fault(np.random.default_rng([seed, 1]), form.make(words)[:, None], size)[:, 0]

    def run(size: float) -> Outcome:
        own = generator(seed).random_raw(n)
        faulty = values(own, size)
        found = verdict(
            partial(mcv.certify, CONTAINERS[container](faulty.copy()), seed=seed, **form.declared)
        )
        return Outcome(*found, ratio(faulty), ratio(form.make(own)))

    name = f"{form.name}, {'declared' if form.declared else 'inferred'}, {container} of {n:,}"
    return Mutant(
        name, skew or fault.title, 1 if skew else fault.largest, lambda size: ratio(values(words, size)), run
    )
