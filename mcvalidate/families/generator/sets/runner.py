"""Test a set of streams: its own checks on a survey, and then the stream checks on the streams joined."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from mcvalidate.core.budget import Budget
from mcvalidate.core.errors import InputError
from mcvalidate.core.result import Result
from mcvalidate.core.verdict import failures
from mcvalidate.families.generator.battery import StreamBattery
from mcvalidate.families.generator.experiment import ENDLESS, Fed
from mcvalidate.families.generator.job import Job, Stages
from mcvalidate.families.generator.sets.survey import Survey
from mcvalidate.families.generator.staged import PartialResult, judged_once
from mcvalidate.runtime.battery import load_battery
from mcvalidate.sources.source import Declared, Source
from mcvalidate.sources.stream_sets import StreamSet

DEFAULT_BYTES = 640 << 20  # the built-in battery's, and so that of one which names no limit
OUTPUT_BYTES = 8  # what an output counts for in `max_bytes`, since its width is not known beforehand
_JOINED = 80  # the stream checks see this part of `max_bytes`, each way
_LEAST_JOINED = 8 << 20
_VIEWS = {"end-to-end": "the streams, end to end", "interleaved": "the streams, interleaved"}


def run_streams(job: Job) -> Stages:
    """The search has half of alpha, and each way of joining the streams a quarter."""
    streams: StreamSet = job.subject
    for_search, *for_views = Budget(job.settings.alpha).split([len(_VIEWS), *[1] * len(_VIEWS)])
    limit = job.battery.max_bytes or DEFAULT_BYTES
    is_whole = streams.is_finite and job.settings.max_bytes is None
    survey = surveyed(job, streams, None if is_whole else limit)
    if not survey.lengths.all():
        raise InputError(f"{streams.one(int(survey.lengths.argmin()))} gave no values")
    job.found.reading += survey.source.reading
    job.unread.append(f"It read {survey.extent}{'; --max-bytes sets that' * survey.is_cut}.")
    size = max(limit // _JOINED, _LEAST_JOINED)

    def parts() -> Iterator[Iterable[PartialResult]]:
        yield [searched(job, job.battery, survey, for_search)]
        for (name, what), budget in zip(_VIEWS.items(), for_views, strict=True):
            stages = on_survey(job, survey, size, budget, name == "interleaved")
            yield (so_far.within(name, what) for so_far in stages)

    yield from in_turn(replace(job, on_progress=None), parts())


def surveyed(job: Job, streams: StreamSet, size: int | None) -> Survey:
    """A fifth of `size` goes to the first stream, in which streams that are far apart would still start."""
    further = (size or 0) // (5 * OUTPUT_BYTES)
    length = -(-(size // OUTPUT_BYTES - further) // len(streams)) if size else ENDLESS
    declared = replace(Declared.of(job.settings), max_bytes=size)
    return Survey(streams, declared, max(length, 1), further, job.on_progress)


def searched(job: Job, battery: StreamBattery, survey: Survey, budget: Budget) -> PartialResult:
    """What the checks of a battery of sets make of a survey."""
    fed = Fed(survey.bytes_of(int(survey.lengths.sum())), layout=survey.source.layout)
    so_far = judged(job, battery, survey, budget, fed).of_source(survey.source)
    # A biased stream repeats windows here and there, but only a true overlap holds throughout.
    results = sorted(so_far.results, key=lambda own: not own.data.get("throughout"))
    if failed := failures(results):
        results = [
            replace(own, cause=failed[0].cause) if _follows(own, failed[0]) else own for own in results
        ]
    return replace(so_far, results=tuple(results))


def _follows(result: Result, first: Result) -> bool:
    """Whether the first failure may well explain this one, whose own cause would then mislead."""
    named = [set(own.data.get("streams", ())) for own in (result, first)]
    is_apart = all(named) and not named[0] & named[1] and first.data.get("sharing", 0) <= 2
    return result.outcome == "fail" and not is_apart


def judged(job: Job, battery: StreamBattery, data: Any, budget: Budget, fed: Fed) -> PartialResult:
    """One stage of those checks that read such data."""
    checks = [own for own in battery.checks if isinstance(data, own.entry.factory.reads)]  # type: ignore[attr-defined]
    shares = budget.split(len(checks)) if checks else []
    built = [(own.origin, own.build(data), share) for own, share in zip(checks, shares, strict=True)]
    return PartialResult().after(judged_once(built, data, job.settings.strict), fed)


def on_survey(job: Job, survey: Survey, size: int, budget: Budget, interleave: bool = False) -> Stages:
    """The stream checks of the user's battery, or else those of `seeding`, on outputs that were kept."""
    chosen = load_battery(job.settings.battery or "quick")
    if chosen.runner != "stream" or chosen.name == "quick":
        chosen = replace(load_battery("seeding"), min_bytes=size)  # the data are at hand: one stage will do
    job = replace(job, battery=replace(chosen, max_bytes=size), on_progress=None)
    for so_far in on_joined(job, survey.joined(size, interleave), budget):
        yield replace(so_far, fed=Fed(), stages=(), rules_out=())


def on_joined(job: Job, source: Source, budget: Budget) -> Stages:
    for so_far in job.staged(source, budget):
        # The streams set their own length, so a check that needs more is simply not part of the run.
        results = tuple(own for own in so_far.results if own.outcome != "skipped")
        # Of all that a pass rules out, only a correlation is a statement about the streams.
        bounds = tuple(own for own in so_far.rules_out if own.check.startswith("autocorrelation"))
        yield replace(so_far, results=results, rules_out=bounds)


def in_turn(job: Job, parts: Iterable[Iterable[PartialResult]], total: int | None = None) -> Stages:
    """The stages of each part, added to the parts before it, until one fails."""
    done = PartialResult()
    for part in parts:
        before = done
        for so_far in part:
            stages = ({**stage, "n": before.fed.bytes + stage["n"]} for stage in so_far.stages)
            done = PartialResult(
                results=(*before.results, *so_far.results),
                rules_out=(*before.rules_out, *so_far.rules_out),
                stages=(*before.stages, *stages),
                fed=Fed(before.fed.bytes + so_far.fed.bytes, layout=before.fed.layout or so_far.fed.layout),
                halted=before.halted or so_far.halted,
                undecided=before.undecided or so_far.undecided,
                doubt=before.doubt or so_far.doubt,
            )
            if job.on_progress:
                job.on_progress(done.fed.bytes, total)
            yield done
        if not job.settings.keep_going and failures(done.results):
            return
