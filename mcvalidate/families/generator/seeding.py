"""The runner of the seeding battery: are the streams that a parallel simulation would use independent?"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace

from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.result import Origin, Result
from mcvalidate.core.verdict import failures, judge, skipped
from mcvalidate.families.generator.experiment import Fed
from mcvalidate.families.generator.job import Job
from mcvalidate.families.generator.scenarios import SCENARIOS, Scenario, Streams
from mcvalidate.families.generator.staged import PartialResult
from mcvalidate.sources.children import Stalled
from mcvalidate.sources.source import ImpossibleValue


def planned(job: Job) -> dict[Scenario, Budget]:
    """The scenarios, which share alpha equally unless they are exact."""
    chosen = [item for item in SCENARIOS if f"seeding/{item.name}" not in job.battery.excluded]
    weights = [0 if item.is_exact else 1 for item in chosen]
    return dict(zip(chosen, Budget(job.settings.alpha).split(weights), strict=True))


def run_seeding(
    job: Job, elsewhere: Callable[[Scenario], Iterable[PartialResult]] | None = None
) -> Iterator[PartialResult]:
    """Run the battery's checks on each scenario's stream."""
    streams, plan, done = Streams(job.subject, job.settings), planned(job), PartialResult()
    limit, quiet = job.battery.max_bytes, replace(job, on_progress=None)
    total = limit and limit * sum(not scenario.is_exact for scenario in plan)
    job.found.reading.append(
        "Streams were interleaved and tested as one, so a flaw of a single stream can show too."
    )
    for scenario, budget in plan.items():
        if lack := scenario.lacks(streams):
            yield (done := replace(done, results=(*done.results, *_skipped(scenario, lack).results)))
            continue
        before = done
        for so_far in elsewhere(scenario) if elsewhere else run_scenario(quiet, streams, scenario, budget):
            stages = ({**stage, "n": before.fed.bytes + stage["n"]} for stage in so_far.stages)
            done = PartialResult(
                results=(*before.results, *so_far.results),
                rules_out=before.rules_out,
                stages=(*before.stages, *stages),
                fed=Fed(before.fed.bytes + so_far.fed.bytes),
                halted=before.halted or so_far.halted,
                undecided=before.undecided or so_far.undecided,
                doubt=before.doubt or (so_far.doubt and f"In {scenario.what}: {so_far.doubt}"),
            )
            if job.on_progress:
                job.on_progress(done.fed.bytes, total)
            yield done
        # Of all that a pass rules out, only a correlation is a statement about the streams.
        lanes = [
            lane
            for lane in so_far.lanes
            if lane.rules_out and lane.results[0].origin.check == "autocorrelation"
        ]
        bounds = [
            replace(
                own,
                quantity=f"{own.quantity}, in {scenario.name}",
                sentence=f"{own.sentence}, in {scenario.name}",
            )
            for lane in lanes
            for own in lane.rules_out
        ]
        yield (done := replace(done, rules_out=(*done.rules_out, *bounds)))
        if not job.settings.keep_going and failures(done.results):
            return
    exact = {scenario.name for scenario in plan if scenario.is_exact}
    if all(result.outcome == "skipped" or result.origin.group in exact for result in done.results):
        nothing = f"Too little data: no check of the {job.battery.name} battery could run."
        yield replace(done, undecided=done.undecided or nothing)


def run_scenario(job: Job, streams: Streams, scenario: Scenario, budget: Budget) -> Iterator[PartialResult]:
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


def _stages(job: Job, streams: Streams, scenario: Scenario, budget: Budget) -> Iterator[PartialResult]:
    source, strict = scenario.source(streams), job.settings.strict
    if isinstance(source, str):
        yield _skipped(scenario, source)
    elif isinstance(source, list):
        yield PartialResult(tuple(judge(Origin(scenario.name), source, budget, strict=strict)))
    else:
        for so_far in job.staged(source, budget):
            # A scenario sets its own length, so a check that needs more is simply not part of it.
            results = [
                _within(scenario, item, strict) for item in so_far.results if item.outcome != "skipped"
            ]
            so_far = replace(so_far, results=tuple(results))
            yield replace(so_far, halted="", undecided="", doubt="") if scenario.notes_only else so_far


def _skipped(scenario: Scenario, lack: str) -> PartialResult:
    return PartialResult((skipped(Origin(scenario.name), lack),))


def _within(scenario: Scenario, result: Result, strict: bool) -> Result:
    result = replace(result.placed(within=scenario.name), comparisons=())
    if result.outcome == "pass":
        return result
    result = replace(result, detail=f"In {scenario.what}: {result.detail}")
    if result.outcome != "fail":
        return result
    result = replace(result, cause=scenario.cause, affects=scenario.affects)
    return replace(result, outcome="note") if scenario.notes_only and not strict else result
