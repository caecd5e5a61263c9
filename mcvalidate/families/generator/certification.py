"""Run a generator through its battery, and sum up what that found."""

import os
import pkgutil
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, blaming, is_interrupt
from mcvalidate.core.expressions import import_object, is_import_path, parse_call
from mcvalidate.core.protocols import Structure
from mcvalidate.core.report import Report
from mcvalidate.core.verdict import failures
from mcvalidate.families.generator import FAMILY, GeneratorClaim
from mcvalidate.families.generator.battery import StreamBattery
from mcvalidate.families.generator.experiment import Progress
from mcvalidate.families.generator.job import Job, configured
from mcvalidate.families.generator.staged import PartialResult
from mcvalidate.runtime import progress
from mcvalidate.runtime.battery import Battery
from mcvalidate.runtime.report_builder import Run, build_report
from mcvalidate.runtime.requests import Prepared, Request, is_saved
from mcvalidate.sources.given_streams import given_streams
from mcvalidate.sources.keyed import Keyed
from mcvalidate.sources.named import registered_generator
from mcvalidate.sources.objects import takes_seed
from mcvalidate.sources.opening import is_data, name_of, record_subject, seed_remarks
from mcvalidate.sources.source import Declared, ImpossibleValue
from mcvalidate.sources.stream_sets import StreamSet

# By a battery's `runner` key. Each is imported only when it is used.
_RUNNERS = {
    "stream": "job:run_stream",
    "seeding": "seeding:run_seeding",
    "nist": "sequences:run_nist",
    "segments": "wide.runner:run_segments",
    "tokens": "tokens.runner:run_tokens",
    "streams": "sets.runner:run_streams",
    "keyed": "sets.keyed:run_keyed",
}
_MANY = {StreamSet: "streams", Keyed: "keyed"}
_MOST_THREADS = 8  # on one stream, whose slowest check sets the pace
_PLAINEST = ("autocorrelation", "ks-test")  # whose bounds say most to a user, after the main ones
_NOTES = "It has structure that no feasible simulation would feel."
_NOTES_OF_SETS = "Its notes, with --verbose, say whom they affect."
_CLAIMS = {
    "stream": "Its values are independent, and uniform on their range.",
    "segments": "Its values are independent, and uniform on their range.",
    "seeding": "Its streams from related seeds, and those that it spawns or jumps to, are independent.",
    "nist": "Its bits are independent, and each is 1 with probability 1/2.",
    "tokens": "Its tokens are independent, and uniform among those of their format.",
    "streams": "Each stream's values are independent and uniform, and the streams are independent.",
    "keyed": "Its outputs at different indices are independent, and uniform on their range.",
}


def certify(
    source: Any,
    run: Run,
    chosen: Battery | None = None,
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    checkpoint: Path | None = None,
    on_progress: Progress | None = None,
    on_stage: Callable[[Report], None] | None = None,
) -> Report:
    """`on_stage` gets each unfinished report. With None for `jobs`, it uses the cores that it safely can."""
    settings, so_far = run.settings, PartialResult()
    many = _MANY.get(type(source), "")
    battery = configured(settings, chosen, many)
    kind = many or ("tokens" if settings.format == "tokens" else battery.runner)
    run = replace(run, claims=[*run.claims, _CLAIMS[kind]])
    if checkpoint and battery.runner != "segments":
        raise InputError(f"a checkpoint is for the wide battery, and the {battery.name} battery has none")
    jobs = jobs or _safe_jobs(battery)
    job = Job(source, settings, battery, on_progress=on_progress, jobs=jobs, checkpoint=checkpoint)
    runner = _runner(kind, scheduler)
    try:
        if not many:
            record_subject(source)
        with closing(runner(job)) as stages:
            for so_far in stages:
                if on_stage:
                    on_stage(_report(run, job, so_far, interrupted=True))
        # Last, so that nothing which `structure()` does can change the stream that was tested.
        with suppress(Exception, SystemExit):  # nor cost the verdict
            job.found.tables.update(_theory(source, settings.seed))
            job.found.reading += seed_remarks(source, Declared.of(settings), settings.seed)
    except ImpossibleValue as error:  # met while the range was being inferred
        so_far = PartialResult().halting(str(error), battery)
    except BaseException as error:
        if not is_interrupt(error):
            raise
        return _report(run, job, so_far, interrupted=True)
    return _report(run, job, so_far, interrupted=False)


def claim_for(request: Request) -> GeneratorClaim:
    """For a generator among the subjects of `check`."""
    keywords = dict(request.keywords)
    many = many_streams(keywords.pop("streams", None), keywords.pop("keyed", None))
    FAMILY.refuse_unknown([*keywords, *request.settings.changed().keys() & {"generator"}])
    if many is None and not (is_saved(request.subject) or is_import_path(request.subject)):
        registry.get("generator", parse_call(request.subject).name)
    configured(request.settings, request.battery, _MANY.get(type(many), ""))
    return GeneratorClaim(request.subject if many is None else many)


def certify_prepared(subject: Prepared, run: Run) -> Report:
    source = cast(GeneratorClaim, subject.claims[0]).source
    return certify(source, run, subject.request.battery, on_progress=progress.checkpoint)


def many_streams(streams: Any, keyed: Any) -> StreamSet | Keyed | None:
    if streams is not None and keyed is not None:
        raise InputError("give streams or keyed, but not both")
    for given in streams, keyed:
        record_subject(given)
    if streams is not None:
        return given_streams(streams)
    return None if keyed is None else Keyed(keyed)


def _theory(subject: Any, seed: int) -> dict[str, Any]:
    described = None if is_data(subject) else structure_of(subject, seed)
    if not isinstance(described, Structure):
        return {}
    from mcvalidate.theory.analysis import analyse_if_cheap  # it imports flint
    from mcvalidate.theory.inspection import to_table

    return {"theory": to_table(analyse_if_cheap(described))}


def _report(run: Run, job: Job, so_far: PartialResult, interrupted: bool) -> Report:
    name, tokens = job.battery.name, job.found.tables.get("tokens")
    amount = f"{tokens['count']:,} tokens" if tokens else so_far.fed.amount(so_far.fed.bytes)
    found = replace(
        job.found,
        results=list(so_far.results),
        consumed=tokens["count"] if tokens else so_far.fed.bytes,
        rules_out=sorted(so_far.rules_out, key=lambda bound: bound.check not in _PLAINEST),
        undecided=("" if tokens else _undecided(job.battery, so_far, amount))
        or so_far.undecided
        or so_far.doubt,
        interrupted=interrupted,
        stages=so_far.stages,
    )
    passed, failed = _token_summaries(job, so_far, amount) if tokens else _summaries(job, so_far, amount)
    return build_report(
        run,
        found,
        battery=name,
        unit="tokens" if tokens else "bytes",
        passed=" ".join(filter(None, passed)),
        failed=failed + (" The run was interrupted." if interrupted else ""),
        cut_short=f"Interrupted before any failure; {amount} had passed.",
    )


def _summaries(job: Job, so_far: PartialResult, amount: str) -> tuple[list[str], str]:
    """The sentences for a pass, and the one for a failure."""
    battery, failed = job.battery, failures(so_far.results)
    passed = [f"No flaw found in {amount} by the {battery.name} battery.", *job.unread]
    if any(result.outcome == "note" for result in so_far.results):
        passed.append(_NOTES_OF_SETS if battery.runner in ("seeding", "streams") else _NOTES)
    within = f" within {amount}" if so_far.fed.bytes else ""
    which = failed[0].origin.group + f" and {len(failed) - 1} more" * (len(failed) > 1) if failed else ""
    return passed, f"Not random: the {battery.name} battery found a flaw{within} ({which})."


def _token_summaries(job: Job, so_far: PartialResult, amount: str) -> tuple[list[str], str]:
    from mcvalidate.families.generator.tokens.sample import bits_in_words

    tokens, which = job.found.tables["tokens"], next((own.check for own in failures(so_far.results)), "")
    where = f"in their first {len(tokens['alphabets'])} characters" if tokens["lengths_vary"] else "each"
    passed = [f"No flaw found in {amount}, of up to {bits_in_words(tokens['bits'])} {where}.", *job.unread]
    return passed, f"Not random: a flaw was found in {amount} ({which})."


def _undecided(battery: StreamBattery, so_far: PartialResult, amount: str) -> str:
    if so_far.halted:
        return f"The run could not go on: {so_far.halted}."
    if so_far.fed.bytes < battery.min_bytes:
        needed = so_far.fed.amount(battery.min_bytes)
        return f"Too little data: {amount} showed no flaw, but a pass needs {needed}."
    if all(result.outcome == "skipped" for result in so_far.results):
        return f"Too little data: no check of the {battery.name} battery could run on {amount}."
    return ""


def _runner(kind: str, scheduler: str | None) -> Callable[[Job], Any]:
    if scheduler is None:
        return pkgutil.resolve_name(f"mcvalidate.families.generator.{_RUNNERS[kind]}")
    if kind in ("tokens", *_MANY.values()):
        what = "keyed functions" if kind == "keyed" else kind
        raise InputError(f"{what} are tested in one process, so a scheduler does not apply")
    from mcvalidate.families.generator.cluster import run_on_cluster

    return lambda job: run_on_cluster(scheduler, job)


def _safe_jobs(battery: StreamBattery) -> int:
    """One stream is always read by the caller's thread, but a plugin's check may not bear several."""
    if not all(planned.entry.is_built_in for planned in battery.checks):
        return 1
    if battery.runner == "segments":
        from loky import cpu_count  # it also knows a container's quota

        return cpu_count()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def structure_of(subject: Any, seed: int) -> Any:
    """The value of its `structure()`, or None. A class, or a function that takes a seed, is called first."""
    name = name_of(subject)
    if isinstance(subject, str):
        subject = import_object(subject) if is_import_path(subject) else registered_generator(subject, seed)
    if isinstance(subject, type) and not hasattr(subject, "structure"):
        return None
    with blaming(name):
        if takes_seed(subject):
            subject = subject(seed)
        elif isinstance(subject, type):
            subject = subject()
        return subject.structure() if callable(getattr(subject, "structure", None)) else None
