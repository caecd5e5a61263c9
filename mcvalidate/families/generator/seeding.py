"""The runner of the seeding battery: are the streams that a parallel simulation would use independent?"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace

from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.result import Origin
from mcvalidate.core.verdict import judge, skipped
from mcvalidate.families.generator.experiment import ENDLESS, Fed
from mcvalidate.families.generator.job import Job, Stages
from mcvalidate.families.generator.scenarios import SCENARIOS, UNMIXED, Scenario, Streams
from mcvalidate.families.generator.sets import runner
from mcvalidate.families.generator.sets.survey import Survey
from mcvalidate.families.generator.staged import PartialResult
from mcvalidate.runtime.battery import load_battery
from mcvalidate.sources.children import Stalled
from mcvalidate.sources.libraries import JaxKey
from mcvalidate.sources.source import Declared, ImpossibleValue, Source
from mcvalidate.sources.stream_sets import StreamSet

_SEARCHED = 32 << 20  # in place of `max_bytes`, for a battery that has none


def planned(job: Job, streams: Streams) -> dict[Scenario, Budget]:
    """The scenarios, which share alpha equally unless they are exact."""
    foreign = ("spawn", "jumped") if isinstance(streams.family.parent, JaxKey) else ("split", "fold_in")
    chosen = [
        item
        for item in SCENARIOS
        if f"seeding/{item.name}" not in job.battery.excluded and item.method not in foreign
    ]
    weights = [0 if item.is_exact else 1 for item in chosen]
    return dict(zip(chosen, Budget(job.settings.alpha).split(weights), strict=True))


def run_seeding(job: Job, elsewhere: Callable[[Scenario], Iterable[PartialResult]] | None = None) -> Stages:
    """Search each scenario's streams, and run the battery's checks on them joined."""
    streams, done, quiet = Streams(job.subject, job.settings), PartialResult(), replace(job, on_progress=None)
    plan = planned(job, streams)
    job.found.reading.append(
        "Streams were interleaved and tested as one, so a flaw of a single stream can show too."
    )

    def parts() -> Iterator[Iterable[PartialResult]]:
        for scenario, budget in plan.items():
            if lack := scenario.lacks(streams):
                yield [_skipped(scenario, lack)]
            else:
                yield elsewhere(scenario) if elsewhere else run_scenario(quiet, streams, scenario, budget)

    limit = job.battery.max_bytes
    for done in runner.in_turn(job, parts(), limit and limit * sum(1 + own.depth for own in plan)):
        yield done
    exact = {scenario.name for scenario in plan if scenario.is_exact}
    if all(result.outcome == "skipped" or result.origin.group in exact for result in done.results):
        nothing = f"Too little data: no check of the {job.battery.name} battery could run."
        yield replace(done, undecided=done.undecided or nothing)


def run_scenario(job: Job, streams: Streams, scenario: Scenario, budget: Budget) -> Stages:
    """One scenario's stages, at least one, with results as the report names them."""
    so_far = PartialResult()
    try:
        with closing(streams.family):
            for so_far in _stages(job, streams, scenario, budget):
                yield so_far
    except (InputError, SubjectError, ImpossibleValue) as error:
        if not scenario.notes_only or isinstance(error, Stalled):
            raise
        # The other scenarios ran, so this is its way of refusing these seeds.
        if not so_far.results:
            yield _skipped(scenario, f"needs a generator that works with such seeds, but: {error}")


def _stages(job: Job, streams: Streams, scenario: Scenario, budget: Budget) -> Stages:
    source, strict = scenario.source(streams), job.settings.strict
    if isinstance(source, str):
        yield _skipped(scenario, source)
    elif isinstance(source, list):
        yield PartialResult(tuple(judge(Origin(scenario.name), source, budget, strict=strict)))
    elif isinstance(source, StreamSet):
        parts = _parts(job, streams, scenario, source, budget)
        yield from runner.in_turn(replace(job, on_progress=None), parts)
    else:
        for so_far in _on_joined(job, scenario, source, budget):
            yield so_far.as_notes(strict) if scenario.notes_only else so_far


def _parts(
    job: Job, streams: Streams, scenario: Scenario, chosen: StreamSet, budget: Budget
) -> Iterator[Iterable[PartialResult]]:
    for_search, for_joined = budget.split(2)
    size = job.battery.max_bytes or _SEARCHED
    if scenario.length:  # a short run takes fewer of the seeds
        chosen = streams.of_seeds(chosen.labels[: max(size // (scenario.length * 4), 2)])
        survey = Survey(chosen, Declared.of(job.settings), scenario.length, 0, job.on_progress)
        yield [_searched(job, scenario, survey, for_search)]
        stages = _on_joined(job, scenario, survey.joined(ENDLESS, interleave=False), for_joined)
        yield (replace(so_far, fed=Fed(), stages=()) for so_far in stages)
        return
    try:
        found = _searched(job, scenario, runner.surveyed(job, chosen, scenario.depth * size), for_search)
    except InputError as error:  # a first stream that is stuck hides the range, which all together show
        found = PartialResult((skipped(Origin("overlap", within=scenario.name), f"needs a range: {error}"),))
    yield [found]
    yield _on_joined(job, scenario, streams.interleave(list(chosen.make())), for_joined)


def _searched(job: Job, scenario: Scenario, survey: Survey, budget: Budget) -> PartialResult:
    found = runner.searched(job, load_battery("streams").without(job.battery.excluded), survey, budget)
    results = tuple(
        own
        if own.outcome != "fail" or (own.origin.check == "overlap" and scenario.cause == UNMIXED)
        else replace(own, cause=scenario.cause)
        for own in found.results
        if own.outcome != "skipped"
    )
    bounds = tuple(own for own in found.rules_out if own.check == "overlap")
    return replace(found, results=results, rules_out=bounds).within(scenario.name)


def _on_joined(job: Job, scenario: Scenario, source: Source, budget: Budget) -> Stages:
    for so_far in runner.on_joined(job, source, budget):
        yield so_far.within(scenario.name, scenario.what, cause=scenario.cause, affects=scenario.affects)


def _skipped(scenario: Scenario, lack: str) -> PartialResult:
    return PartialResult((skipped(Origin(scenario.name), lack),))
