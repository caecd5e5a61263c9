"""Baseline: at the largest size, z-tests of the mean and of a claimed variance, and a binomial test of the
intervals' coverage. An estimator that is claimed to be unbiased has its mean tested at the smallest size too.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

import mcvalidate as mcv
from benchmarks.composed.estimators import LARGEST, Z, compose
from benchmarks.composed.mutants import Mutant, Outcome
from benchmarks.composed.mutants.baseline import Array, Tests
from benchmarks.composed.mutants.mutations import Record, fault_for
from benchmarks.composed.run import verdict
from benchmarks.composed.streams import pick

OF_DRAWS = ("dropped", "repeated")
DEFAULT_PLAN = {64: 4096, LARGEST: 128}  # the replications at the smallest and the largest size


def mutate(seed: int) -> Mutant:
    case, rng = compose(seed), np.random.default_rng([seed, 0x6D7574])
    draw, functional, form = case.parts
    truth, claims = functional.truth, functional.claims
    small, count = pick(rng, [30, 100]), pick(rng, [200, 500, 1000])
    sizes = {"sizes": [small, 4 * small, 16 * small], "replications": count}
    plan = {small: count, 16 * small: count}
    if rng.random() < 0.3:
        sizes, plan = {"n": 1024, "replications": count}, {16: count, 1024: count}
    if rng.random() < 0.04:
        sizes, plan = {}, DEFAULT_PLAN
    largest = max(plan)
    plan = plan if claims.get("unbiased") else {largest: plan[largest]}

    def pair(x: Array) -> list[float]:
        return [float(functional.value(x)), functional.error(x) if functional.error else 0.0]

    def ratio(by_size: Mapping[int, Array]) -> float:
        tests = Tests()
        for n, rows in by_size.items():
            errors = rows[:, 0] - truth
            tests.mean(errors, 0)
            if n == largest and "variance" in claims:
                tests.mean(n * errors**2, claims["variance"])
            if n == largest and functional.error:
                tests.binomial(np.count_nonzero(np.abs(errors) <= Z * rows[:, 1]), len(rows), 0.95)
        return tests.ratio()

    draws = {n: [draw(rng, n) for _ in range(count)] for n, count in plan.items()}
    sound = {n: np.array(list(map(pair, own))) for n, own in draws.items()}
    names = ["unit", "shift", "shift", "scale", "dropped"] + ["off by one"] * bool(claims.get("unbiased"))
    name = pick(rng, names + ["repeated", "narrow intervals"] * 2 * bool(functional.error))
    if name in OF_DRAWS:
        fault = fault_for(rng, draws[largest][0][:, None], [name], fresh=lambda rng, n: draw(rng, n)[:, None])
    elif name == "narrow intervals":
        fault = replace(fault_for(rng, sound[largest], ["scale"]), columns=slice(1, 2), sign=-1)
    else:  # a change of unit or of scale applies to the error bars too
        fault = fault_for(rng, sound[largest], ["scale" if name == "off by one" else name])
        fault = replace(fault, columns=slice(0, 1) if name == "shift" else slice(None))

    def changed(rng: np.random.Generator, x: Array, own: Array, size: float) -> Array:
        if name in OF_DRAWS:
            return np.array(pair(fault(rng, x[:, None], size)[:, 0]))
        return fault(rng, own[None], 1 / (len(x) - 1) if name == "off by one" else size)[0]

    def pilot(size: float) -> float:
        rng = np.random.default_rng(seed)
        return ratio(
            {
                n: np.array([changed(rng, *own, size) for own in zip(draws[n], sound[n], strict=True)])
                for n in plan
            }
        )

    def run(size: float) -> Outcome:
        record = Record()

        def estimate(rng: np.random.Generator, n: int) -> object:
            own = np.array(pair(x := draw(rng, n)))
            value, error = changed(rng, x, own, size).tolist()
            record.add(rng, (n, own, (value, error)))
            ends = value - Z * error, value + Z * error
            return [(value, error), (value, ends), (value, *ends)][form] if functional.error else value

        found, calls = (
            verdict(partial(mcv.check_estimator, estimate, truth, seed=seed, **claims, **sizes)),
            record.calls(),
        )
        before, after = (
            ratio(
                {
                    n: np.array(rows[:count])
                    for n, count in plan.items()
                    if (rows := [call[side] for call in calls if call[0] == n])
                }
            )
            for side in (1, 2)
        )
        return Outcome(*found, after, before)

    subject = f"{case.name.partition(', {')[0]}, {claims | sizes}"
    return Mutant(subject, name, 0 if name == "off by one" else fault.largest, pilot, run)
