"""`certify`: run a battery of stream checks on a generator."""

import os
import pkgutil
import shlex
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.report import Report, provenance
from mcvalidate.core.sizes import format_size, parse_size
from mcvalidate.core.verdict import DEFAULT_ALPHA, checked_alpha, checked_integer, seed_or_fresh, verdict_of
from mcvalidate.engine.battery import Battery, load_battery
from mcvalidate.engine.generators.job import Job, Runner
from mcvalidate.engine.generators.staged import PartialResult, impossible
from mcvalidate.sources.opening import is_data, name_of
from mcvalidate.sources.source import Declared, ImpossibleValue

MAX_JOBS = 1024
# By a battery's `runner` key. Each is imported only when it is used.
_RUNNERS = {
    "stream": "mcvalidate.engine.generators.job:run_stream",
    "seeding": "mcvalidate.engine.generators.seeding:run_seeding",
    "nist": "mcvalidate.engine.generators.sequences:run_nist",
}


def certify(
    source: Any,
    *,
    battery: str | os.PathLike[str] = "quick",
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    jobs: int = 1,
    scheduler: str | None = None,
    max_bytes: int | str | None = None,
    format: str | None = None,
    bits: int | None = None,
    value_range: tuple[float, float] | None = None,
    column: int | str | None = None,
    decimal: str | None = None,
    sequences: int | None = None,
    sequence_bits: int | None = None,
    keep_going: bool = False,
    strict: bool = False,
) -> Report:
    """Test whether `source` gives independent, uniform random numbers.

    `source` is a registered name, `"module:object"`, a file, a NumPy or standard-library generator,
    a callable, an iterator or an array. `bits` or `value_range` (both ends included) say what range
    the values claim. The format of saved data is detected, unless `format`, `column` (a name, a
    number from 1, or "all") or `decimal` ("comma" or "point") settle it. `sequences` and
    `sequence_bits` are for the nist battery. A sound source fails with probability at most `alpha`.
    `scheduler`, the address of a Dask scheduler, runs it on that cluster in place of `jobs` threads.
    Ctrl-C returns the report so far, marked as interrupted.

    Raises InputError for bad arguments or data, and SubjectError if the source raises.
    """
    declared = Declared(format, bits, value_range, column, decimal)
    return Certification(
        source, battery, seed, alpha, jobs, max_bytes, declared, keep_going, strict, sequences, sequence_bits
    ).run(scheduler=scheduler)


@dataclass
class Certification:
    """One run of `certify`, with the hooks that the command line needs."""

    source: Any
    battery: str | os.PathLike[str]
    seed: int | None
    alpha: float
    jobs: int
    max_bytes: int | str | None
    declared: Declared
    keep_going: bool
    strict: bool
    sequences: int | None = None
    sequence_bits: int | None = None

    def run(
        self,
        on_progress: Callable[[int, int | None], None] | None = None,
        on_stage: Callable[[Report], None] | None = None,
        scheduler: str | None = None,
    ) -> Report:
        """`on_progress` gets the bytes read and their limit; `on_stage` gets each unfinished report."""
        started = time.perf_counter()
        self.seed, self.alpha = seed_or_fresh(self.seed), checked_alpha(self.alpha)
        jobs = checked_integer("jobs", self.jobs, 1, MAX_JOBS)
        battery = load_battery(self.battery)
        if self.max_bytes is not None:
            battery = replace(battery, max_bytes=parse_size(self.max_bytes, "max_bytes"))
        runner = _runner(battery, scheduler)
        if battery.runner != "nist" and (self.sequences, self.sequence_bits) != (None, None):
            raise InputError("sequences and their length apply only to the nist battery")
        job = Job(
            subject=self.source,
            declared=self.declared,
            seed=self.seed,
            battery=battery,
            alpha=self.alpha,
            strict=self.strict,
            keep_going=self.keep_going,
            sequences=self.sequences,
            sequence_bits=self.sequence_bits,
            on_progress=(lambda done: on_progress(done, job.battery.max_bytes)) if on_progress else None,
        )
        so_far = PartialResult()

        def report(interrupted: bool) -> Report:
            return self._report(job, so_far, interrupted, time.perf_counter() - started)

        try:
            with _threads(jobs) as job.executor:
                for so_far in runner(job):  # noqa: B007 - `report` reads it
                    if on_stage:
                        on_stage(report(interrupted=True))
        except ImpossibleValue as error:  # met while the range was being inferred
            so_far = PartialResult(results=(impossible(error),))
        except BaseException as error:
            if not _is_interrupt(error):
                raise
            return report(interrupted=True)
        return report(interrupted=False)

    def _report(self, job: Job, so_far: PartialResult, interrupted: bool, seconds: float) -> Report:
        battery, reading = job.battery, job.reading
        enough = so_far.judged_bytes >= battery.min_bytes
        verdict = verdict_of(so_far.results, enough=enough, interrupted=interrupted)
        cut_off = not so_far.source_ended and so_far.judged_bytes == battery.max_bytes
        if cut_off and is_data(self.source) and battery.runner == "stream":
            reading = [
                *reading,
                f"Reading stopped at {format_size(so_far.judged_bytes)}; --max-bytes sets that.",
            ]
        return Report(
            subject=name_of(self.source),
            kind="generator",
            verdict=verdict,
            alpha=self.alpha,
            seed=self.seed,
            results=so_far.results,
            summary=_summary(verdict, battery, so_far, interrupted),
            interrupted=interrupted,
            reading=tuple(reading),
            rules_out=so_far.rules_out if verdict != "fail" else (),
            reproduce=self._reproduce(),
            stages=so_far.stages,
            tables=dict(job.tables),
            provenance=provenance(
                battery=battery.name, consumed=so_far.judged_bytes, unit="bytes", seconds=seconds
            ),
        )

    def _reproduce(self) -> str:
        declared = self.declared
        options = {
            "battery": None if self.battery == "quick" else os.fspath(self.battery),
            "seed": None if is_data(self.source) else self.seed,
            "alpha": None if self.alpha == DEFAULT_ALPHA else self.alpha,
            "max_bytes": self.max_bytes,
            "format": declared.format,
            "bits": declared.bits,
            "value_range": declared.value_range and tuple(map(_plain_number, declared.value_range)),
            "column": declared.column,
            "decimal": declared.decimal,
            "sequences": self.sequences,
            "sequence_bits": self.sequence_bits,
            "keep_going": self.keep_going or None,
            "strict": self.strict or None,
        }
        given = {key: value for key, value in options.items() if value is not None}
        if not isinstance(self.source, str | os.PathLike):
            arguments = ", ".join(f"{key}={value!r}" for key, value in given.items())
            return f"mcvalidate.certify({name_of(self.source)}, {arguments})"
        words = ["mcvalidate", "certify", os.fsdecode(self.source)]
        for key, value in given.items():
            if isinstance(value, tuple):
                words.append(f"--range={value[0]}..{value[1]}")
            else:
                words += [f"--{key.replace('_', '-')}", *([] if value is True else [str(value)])]
        return shlex.join(words)


def _plain_number(number: float) -> float:
    return int(number) if number == int(number) else float(number)


def _runner(battery: Battery, scheduler: str | None) -> Runner:
    if battery.runner not in _RUNNERS:
        hint = f"{suggestion(battery.runner, _RUNNERS)} The runners are {', '.join(_RUNNERS)}."
        raise InputError(f"battery {battery.name}: there is no runner {battery.runner!r}.{hint}")
    if scheduler is not None:
        from mcvalidate.engine.cluster.batteries import run_on_cluster

        return lambda job: run_on_cluster(scheduler, job)
    return pkgutil.resolve_name(_RUNNERS[battery.runner])


def _summary(verdict: str, battery: Battery, so_far: PartialResult, interrupted: bool) -> str:
    amount = format_size(so_far.judged_bytes)
    outcomes = [result.outcome for result in so_far.results]
    if verdict == "fail":
        first = so_far.results[outcomes.index("fail")].check.partition("(")[0].partition("/")[0]
        within = f" within {amount}" if so_far.judged_bytes else ""
        others = f" and {outcomes.count('fail') - 1} more" if outcomes.count("fail") > 1 else ""
        stopped = " The run was interrupted." if interrupted else ""
        return f"Not random: the {battery.name} battery found a flaw{within} ({first}{others}).{stopped}"
    if interrupted:
        return f"Interrupted before any failure; {amount} had passed."
    if so_far.judged_bytes < battery.min_bytes:
        return f"Too little data: {amount} showed no flaw, but a pass needs {format_size(battery.min_bytes)}."
    if verdict == "inconclusive":
        return f"Too little data: no check of the {battery.name} battery could run on {amount}."
    noted = " It has structure that no feasible simulation would feel." if "note" in outcomes else ""
    return f"No flaw found in {amount} by the {battery.name} battery.{noted}"


@contextmanager
def _threads(jobs: int) -> Iterator[Executor | None]:
    executor = ThreadPoolExecutor(jobs, "mcvalidate") if jobs > 1 else None
    try:
        yield executor
    finally:
        if executor:
            executor.shutdown(cancel_futures=True)


def _is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C inside a compiled call can surface as another error that it caused."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__
    return error is not None
