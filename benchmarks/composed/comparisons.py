"""Pairs of sound samplers: each of the grammar of samplers, against itself on another stream."""

import numpy as np

import mcvalidate as mcv
from benchmarks.composed.case import Case
from benchmarks.composed.samplers import sampler


def compose(seed: int) -> Case:
    made = sampler(np.random.default_rng([seed, 0x636F6D]))

    def check() -> mcv.Report:
        new, old = (made.given(made.draw, seed, side) for side in (1, 2))
        return mcv.compare_samplers(new, old, n=made.n, seed=seed)

    return Case(made.name, check, default_size=False, parts=made)
