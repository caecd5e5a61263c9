"""One output is mutated. Baseline: a test of each claim, for each entry of each output."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from benchmarks.composed.mutants import Mutant, Outcome
from benchmarks.composed.mutants.baseline import Array, Tests
from benchmarks.composed.mutants.mutations import Record, fault_for
from benchmarks.composed.run import verdict
from benchmarks.composed.streams import pick
from benchmarks.inference.simulators import OUTPUTS, compose


def table(values: Any) -> Array:
    x = np.reshape(values, (len(values), -1))
    return x.astype(int) if x.dtype.kind == "b" else x


def ratio(outputs: Mapping[str, Array], claims: Mapping[str, Any]) -> float:
    tests = Tests()
    for name, target in claims.get("means", {}).items():
        tests.mean(outputs[name], target, claims["tolerance"].get(name, 0))
    for name, target in claims.get("sds", {}).items():
        x = outputs[name].astype(float)
        tests.mean((x - x.mean(axis=0)) ** 2 * len(x) / (len(x) - 1), np.square(target))
    for name, target in claims.get("probabilities", {}).items():
        tests.binomial(np.count_nonzero(outputs[name], axis=0), len(outputs[name]), target)
    for name, target in claims.get("distributions", {}).items():
        x = np.sort(outputs[name], axis=0).astype(float)
        tests.kolmogorov(target.cdf(x), target.cdf(np.ceil(x) - 1) if hasattr(target, "pmf") else None)
    return tests.ratio()


def mutate(seed: int) -> Mutant:
    (title, check), rng = compose(seed), np.random.default_rng([seed, 0x6D7574])
    (simulate,), claims = check.args, check.keywords
    n, like = claims["n"], simulate(rng)
    name = pick(rng, list(like))
    shape, dtype = np.shape(like[name]), np.asarray(like[name]).dtype

    def tables(runs: list[dict[str, Any]]) -> dict[str, Array]:
        return {key: table([run[key] for run in runs]) for key in like}

    def fresh(rng: np.random.Generator, count: int) -> Array:
        return table([OUTPUTS[name][0](rng) for _ in range(count)])

    sound = tables([simulate(rng) for _ in range(n)])
    names = ["off by one", "dropped", "zeroed"] if dtype.kind == "b" else []
    examples = np.array([[0], [1]] * 50) if dtype.kind == "b" and not shape else sound[name]
    fault = fault_for(rng, examples, names, ["a step late"] * bool(shape), fresh)

    def run(size: float) -> Outcome:
        record = Record()

        def mutant(rng: np.random.Generator) -> dict[str, Any]:
            own = simulate(rng)
            changed = own | {name: fault(rng, table([own[name]]), size).astype(dtype).reshape(shape)[()]}
            record.add(rng, (own, changed))
            return changed

        found = verdict(partial(check.func, mutant, **claims))
        before, after = (ratio(tables(runs), claims) for runs in zip(*record.calls()[:n], strict=True))
        return Outcome(*found, after, before)

    def pilot(size: float) -> float:
        return ratio(sound | {name: fault(np.random.default_rng(seed), sound[name], size)}, claims)

    return Mutant(f"{name} in {title}", fault.title, fault.largest, pilot, run)
