"""Run the chain checks on one kernel: a wide run, and a long one."""

from dataclasses import replace

import numpy as np

from mcvalidate.checks.chain import balance, matrix, mixing
from mcvalidate.core import nulls
from mcvalidate.core.arguments import Array
from mcvalidate.core.cases import KernelCase
from mcvalidate.core.errors import InputError
from mcvalidate.core.result import Evidence, Result
from mcvalidate.core.run import Run, scaled
from mcvalidate.core.sampling import SamplerCase
from mcvalidate.core.verdict import checked_integer, judge, skipped
from mcvalidate.data.features import Features
from mcvalidate.engine import sampler
from mcvalidate.engine.chains import Chains
from mcvalidate.engine.sampler import Findings
from mcvalidate.sources.randomness import Randomness

CHAINS = 200_000
_REFERENCE = 4096
_LONGER, _FEWER = 32, 100  # the long run against the wide one
_RECORDED, _TRACKED = 256, 4  # the chains and coordinates whose paths are kept
_SHARED = "The chains share random numbers, so they are not independent of each other."


def examine(case: KernelCase, run: Run, alpha: float, found: Findings) -> None:
    chains, steps = Chains(case, run), checked_integer("steps", case.steps, 1)
    randomness = Randomness.of(run).under(case.label)
    trusted = replace(randomness, generator=None)  # --generator drives the kernel, not the starting states
    features = Features(chains.numbers(chains.start(trusted.rng("reference"), _REFERENCE)))
    wanted = run.options.n or case.chains or int(np.clip(4 * CHAINS // features.width, 4000, CHAINS))
    count = max(_RECORDED, scaled(checked_integer("chains", wanted, _RECORDED)))
    share, strict = alpha / (2 + case.reversible + (chains.matrix is not None)), run.options.strict

    first = chains.start(trusted.rng("start"), count)
    origin = chains.numbers(first)
    before, coordinates = features.cells(origin), features.coordinates(origin)
    frozen = [name for name, column in coordinates.items() if np.ptp(column) > 0]
    flows, moved, reversal = [], [], []
    for number, states in chains.walk(randomness.rng("steps"), first, steps):
        found.n += count
        if number in (1, 2, 7, steps):
            now = chains.numbers(states)
            after = features.cells(now)
            flows.append(balance.flow(features, before, after, number))
            moved.append(float(mixing.changed(origin, now).mean()))
            frozen = _still(frozen, coordinates, features.coordinates(now))
            if number == 1 and case.reversible:
                reversal = balance.detailed_balance(features, before, after)

    paths, drift = _long_run(
        chains, features, max(_RECORDED, count // _FEWER), _LONGER * steps, randomness, found
    )
    frozen = [name for name in frozen if name not in paths or not np.ptp(paths[name], axis=0).any()]
    if moved[1:2] == [0.0] and moved[0]:
        frozen.append("the state after two steps")
    single = not any(np.ptp(column) for column in coordinates.values())
    movement = [] if single else mixing.movement(moved, count, frozen)
    found.results += judge("movement", movement, 0.0, strict=strict, affects=mixing.AFFECTS)
    found.results += judge("flow", [*flows, drift], share, affects=balance.AFFECTS)
    found.results += judge("detailed-balance", reversal, share, affects=balance.REVERSIBILITY_AFFECTS)
    if chains.matrix is not None:
        evidence = _transitions(chains, chains.matrix, count, randomness)
        found.results += judge("transitions", evidence, share, affects=matrix.AFFECTS)
    found.results += _law(case, chains, first, states, run, share)
    found.results += judge("autocorrelation", mixing.autocorrelation(paths), 0.0)
    z = nulls.normal_quantile(np.log(share / 100))
    drift_limit = (z + 3) * np.sqrt(max(moved[-1], 1 / count) / 2 / count)
    found.rules_out = [f"a change of about {drift_limit:.1g} in the CDF of a coordinate over {steps} steps"]


def _still(names: list[str], before: dict[str, Array], after: dict[str, Array]) -> list[str]:
    return [name for name in names if np.array_equal(before[name], after[name])]


def _long_run(
    chains: Chains, features: Features, count: int, steps: int, randomness: Randomness, found: Findings
) -> tuple[dict[str, Array], Evidence]:
    first = chains.start(replace(randomness, generator=None).rng("long start"), count)
    names = list(features.coordinates(chains.numbers(first)))
    paths = {name: np.empty((steps, _RECORDED)) for name in names[:: -(-len(names) // _TRACKED)]}
    for number, states in chains.walk(randomness.rng("long steps"), first, steps):
        found.n += count
        coordinates = features.coordinates(chains.numbers(states[:_RECORDED]))
        for name, path in paths.items():
            path[number - 1] = coordinates[name]
    before, after = (features.cells(chains.numbers(item)) for item in (first, states))
    return paths, balance.flow(features, before, after, steps)


def _transitions(chains: Chains, table: Array, count: int, randomness: Randomness) -> list[Evidence]:
    """From every state equally, so that the rows of rare and transient states are tested as well."""
    before = np.arange(count) % len(table)
    ((_, after),) = chains.walk(randomness.rng("transitions"), chains.all_states()[before], 1)
    return matrix.frequencies(before, chains.indices(after), table)


def _law(case: KernelCase, chains: Chains, first: Array, last: Array, run: Run, alpha: float) -> list[Result]:
    """The last states are independent draws from the target, so the sampler checks apply to them."""
    if chains.target is None:
        return [skipped("law", "needs a target as well as a way to start")]
    own = replace(run, options=replace(run.options, alpha=alpha, n=None, strict=False))

    def tested(states: Array) -> list[Result]:
        report = sampler.run_subject(SamplerCase(states, chains.target), own)
        if report.interrupted:
            raise KeyboardInterrupt
        # A state is a sum of many increments, so its last bits say nothing about the kernel.
        return [item for item in report.results if not item.check.startswith("fine-structure")]

    try:
        results = tested(last)
    except InputError as error:
        if case.start is not None:
            raise
        return [skipped("law", f"only the flows were tested, because {error}")]
    if any(item.outcome == "fail" for item in results):
        wrong = [item for item in tested(first) if item.outcome == "fail"]
        if wrong and case.start is not None:
            raise InputError(f"start does not draw from the target: {wrong[0].detail}")
        if wrong:
            return [skipped("law", f"the target's own draws do not follow it: {wrong[0].detail}")]
    return [_as_law(item, case.steps) for item in results]


def _as_law(item: Result, steps: int) -> Result:
    item = replace(item, check=f"law/{item.check}")
    if item.outcome != "fail":
        return item
    cause = (
        _SHARED
        if "dependence" in item.check and "coordinates" not in item.check
        else balance.WRONG_DISTRIBUTION
    )
    return replace(item, detail=f"after {steps} steps, {item.detail}", cause=cause, affects=balance.AFFECTS)
