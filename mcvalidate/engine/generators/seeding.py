"""The runner of the seeding battery: are the streams that a parallel simulation would use independent?"""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from mcvalidate.core.errors import SubjectError
from mcvalidate.core.result import Result
from mcvalidate.core.verdict import skipped
from mcvalidate.engine.generators.job import Job
from mcvalidate.engine.generators.staged import PartialResult, StagedRun
from mcvalidate.sources.families import Family, interleaved, openings
from mcvalidate.sources.source import Source
from mcvalidate.sources.words import WordReader

STREAMS = 32
SEED_BITS = 31  # what every seeding function accepts
WEAK_SEEDS = sorted({0, *(2**bit - less for bit in (1, 2, 8, 16, 31) for less in (0, 1)), 2**32 - 1})

_CORRELATED = (
    "Parallel runs, and repeats with such seeds: they are not independent, so their error bars are wrong."
)
_UNMIXED = "The seed reaches the state without being mixed. Hash it first, as NumPy's SeedSequence does."


@dataclass(frozen=True)
class Scenario:
    name: str
    what: str  # how its stream is interleaved
    cause: str
    affects: str
    lacks: str | None  # why it cannot run on this subject
    source: Callable[[], Source]


def scenarios(job: Job) -> list[Scenario]:
    family = Family.of(job.subject, job.seed % 2**SEED_BITS)
    seeded: Any = family.seeded
    base = job.seed % 2 ** (SEED_BITS - 1)
    unseeded = None if seeded else "needs a class or a function that takes a seed"

    def interleave(instances: list[Any]) -> Source:
        return interleaved(instances, family.name, job.declared)

    def starts(seeds: int, length: int) -> Source:
        return openings(map(seeded, range(base, base + seeds)), length, family.name, job.declared)

    def weak() -> Source:
        instances = []
        for seed in WEAK_SEEDS:
            with contextlib.suppress(SubjectError):  # to refuse a weak seed is sound
                instances.append(seeded(seed))
        return interleave(instances or [seeded(base)])

    def lacking(method: str) -> str | None:
        return None if family.can(method) else f"needs a generator with a {method} method"

    return [
        Scenario(
            "consecutive",
            f"the streams of {STREAMS} consecutive seeds, interleaved",
            _UNMIXED,
            _CORRELATED,
            unseeded,
            lambda: interleave([seeded(base + offset) for offset in range(STREAMS)]),
        ),
        Scenario(
            "one-bit",
            f"the streams of a seed and of the {SEED_BITS} that differ from it in one bit, interleaved",
            _UNMIXED,
            _CORRELATED,
            unseeded,
            lambda: interleave([seeded(base ^ (1 << bit >> 1)) for bit in range(SEED_BITS + 1)]),
        ),
        Scenario(
            "spawn",
            f"{STREAMS} spawned streams, interleaved",
            "Spawned generators get related states.",
            _CORRELATED,
            lacking("spawn"),
            lambda: interleave(family.spawned(STREAMS)),
        ),
        Scenario(
            "jumped",
            f"{STREAMS} streams one jump apart, interleaved",
            "The jump is too short, or leaves part of the state unchanged.",
            _CORRELATED,
            lacking("jumped"),
            lambda: interleave(family.jumped(STREAMS)),
        ),
        Scenario(
            "weak-seeds",
            "the streams of the seeds 0, 1, 2 and others with few bits or all bits set, interleaved",
            "Some seed, often 0, gives a state that is stuck, nearly empty, or the same as another seed's.",
            "Anyone who types a simple seed.",
            unseeded,
            weak,
        ),
        Scenario(
            "first-outputs",
            "the first output of each of 32,768 consecutive seeds",
            _UNMIXED,
            "Code that seeds a generator for each item, trial or request and draws a few numbers.",
            unseeded,
            lambda: starts(1 << 15, 1),
        ),
        Scenario(
            "overlap",
            "the first 1,024 outputs of each of 2,048 consecutive seeds, end to end",
            "The streams are pieces of one short cycle, the seed is only an offset "
            "into it, or they start alike.",
            _CORRELATED,
            unseeded,
            lambda: starts(1 << 11, 1 << 10),
        ),
    ]


def run_scenario(
    scenario: Scenario, job: Job, shares: int, on_progress: Callable[[int], None] | None = None
) -> Iterable[PartialResult]:
    return StagedRun(
        WordReader(scenario.source()),
        job.battery,
        alpha=job.alpha / shares,
        strict=job.strict,
        keep_going=job.keep_going,
        executor=job.executor,
        on_progress=on_progress,
    )


def run_seeding(
    job: Job, elsewhere: Callable[[Scenario], Iterable[PartialResult]] | None = None
) -> Iterator[PartialResult]:
    """Run the battery's checks on each scenario's stream. The scenarios share alpha equally."""
    plan, done, each = scenarios(job), PartialResult(), replace(job)
    limit = job.battery.max_bytes
    job.battery = replace(job.battery, max_bytes=limit and limit * len(plan))  # for the progress bar
    job.reading.append(
        "Streams were woven together and tested as one, so a flaw of a single stream can show too."
    )
    for scenario in plan:
        if scenario.lacks:
            done = replace(done, results=(*done.results, skipped(scenario.name, scenario.lacks)))
            yield done
            continue
        before = done
        for so_far in elsewhere(scenario) if elsewhere else run_scenario(scenario, each, len(plan)):
            # A scenario sets its own length, so a check that needs more is simply not part of it.
            results = [_within(scenario, item) for item in so_far.results if item.outcome != "skipped"]
            total = before.judged_bytes + so_far.judged_bytes
            done = PartialResult(
                results=(*before.results, *results),
                rules_out=before.rules_out,
                stages=(
                    *before.stages,
                    *({**stage, "n": before.judged_bytes + stage["n"]} for stage in so_far.stages),
                ),
                judged_bytes=total,
            )
            if job.on_progress:
                job.on_progress(total)
            yield done
        bounds = [f"{defect}, in {scenario.name}" for defect in so_far.rules_out if "correlation" in defect]
        yield (done := replace(done, rules_out=(*done.rules_out, *bounds)))
        if not job.keep_going and any(result.outcome == "fail" for result in done.results):
            return


def _within(scenario: Scenario, result: Result) -> Result:
    result = replace(result, check=f"{scenario.name}/{result.check}")
    if result.outcome == "pass":
        return result
    result = replace(result, detail=f"In {scenario.what}: {result.detail}")
    return (
        replace(result, cause=scenario.cause, affects=scenario.affects)
        if result.outcome == "fail"
        else result
    )
