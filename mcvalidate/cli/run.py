"""A command's run: what surrounds it, and how its reports are kept whichever way it ends."""

import atexit
import gc
import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import typer

from mcvalidate.cli import streams
from mcvalidate.cli.interrupts import interrupts
from mcvalidate.cli.output import (
    EXIT_BAD_INPUT,
    EXIT_STATUS,
    check_outputs,
    complain,
    keeping_current,
    save_reports,
    show_reports,
)
from mcvalidate.cli.supervisor import Worker, supervisor
from mcvalidate.core import folder, registry
from mcvalidate.core.errors import InputError, SubjectError, described
from mcvalidate.core.report import Report, Titled, ended_by, titled
from mcvalidate.core.verdict import seed_or_fresh

# Saving after each of many quick subjects may take this long, and then this share of the run.
_FREE_SECONDS, _SAVING_SHARE = 3.0, 0.1
_BLAS_THREADS = "OPENBLAS_NUM_THREADS"
_DELIVERY = ("output", "as_json", "verbose", "title", "remark")  # the options that say how to give a report


@contextmanager
def importing(*, runs_user_code: bool) -> Iterator[None]:
    """Make a command's own imports cheap, and leave no setting behind for the user's code.

    numba and SciPy make a great many lasting objects, which the collector need not search. OpenBLAS starts
    a thread for each core, and each spins for a while. A setting that outlasts the imports is made only
    where neither a subject nor a plugin can run in this process.
    """
    is_alone = not (runs_user_code or registry.plugins())
    if is_alone:
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
    limits_blas = is_alone and _BLAS_THREADS not in os.environ
    if limits_blas:
        os.environ[_BLAS_THREADS] = "1"
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        # Here, because at some depths of the stack CPython maps memory for each of 20,000 calls in it.
        import numba  # noqa: F401

        yield
    finally:
        gc.freeze()
        if was_collecting:
            gc.enable()
        if limits_blas:
            del os.environ[_BLAS_THREADS]  # programs and workers would inherit it


@dataclass
class CommandRun:
    """Enter it around the work, tell it of the reports so far, and `finish` with the last."""

    output: Sequence[Path] | None = None
    as_json: bool = False
    verbose: bool = False
    title: str | None = None
    remark: str | None = None
    _so_far: Sequence[Report] = ()
    _started: float = field(default_factory=time.monotonic)
    _seconds_saving: float = 0.0
    _has_begun: bool = False  # before that, a refusal is bad usage and leaves no report
    _is_handed_over: bool = False

    def __post_init__(self) -> None:
        self._save = keeping_current(self.output)

    @staticmethod
    def of(arguments: Mapping[str, Any]) -> tuple["CommandRun", dict[str, Any]]:
        """From a command's arguments. The rest of them are named as its public function's are."""
        rest = dict(arguments)
        return CommandRun(**{key: rest.pop(key) for key in _DELIVERY if key in rest}), rest

    @contextmanager
    def running(self, inputs: Sequence[str] = (), subject: str = "") -> Iterator[None]:
        """Refuse bad destinations up front, and answer signals. `subject` is for a command that has one."""
        check_outputs(self.output, inputs)
        delivery = {key: getattr(self, key) for key in _DELIVERY}
        delivery["output"] = list(map(str, self.output or ()))
        supervisor.tell(delivery=delivery, subject=subject)
        if folder.start() not in sys.path:
            sys.path.append(folder.start())  # module:object finds a file here, but it shadows no package
        try:
            with _compile_notice():
                interrupts.watch(self._abandon)
                yield
            interrupts.begin_ending()
        except KeyboardInterrupt:
            interrupts.begin_ending()
            raise typer.Exit(self._deliver(self._so_far)) from None
        except BaseException as error:  # a panic in Rust is no Exception
            if not (self._so_far and (self._has_begun or isinstance(error, SubjectError))):
                raise
            interrupts.begin_ending()
            why = described(error)
            self.finish([ended_by(why, own) if own.interrupted else own for own in self._so_far])

    def resumed(self, seed: int | None, jobs: int) -> dict[str, Any]:
        """Let a new worker go on if a subject ends this one. It gives keywords for `check_named`."""
        lost = supervisor.lost
        seed = seed_or_fresh(lost.seed if lost else seed)
        supervisor.tell(may_restart=True, seed=seed)
        if not lost:
            return {"seed": seed}
        known = lost.outcomes()
        reports = [(known.get(place), own) for place, own in enumerate(lost.reports())]
        self._so_far = [new if isinstance(new, Report) else own for new, own in reports]
        self._has_begun = True
        if len(lost.suspects) > 1:
            complain(f"warning: {lost.why_lost}, so the subjects now run one at a time")
        return {"seed": seed, "outcomes": known, "jobs": 1 if lost.next_is_serial else jobs}

    def on_files(self, paths: Sequence[str]) -> None:
        """A subject is about to read these. What a pipe gave cannot be read again."""
        check_outputs(self.output, paths)
        if not all(os.path.isfile(folder.anchored(path)) for path in paths):
            supervisor.tell(may_restart=False)

    def on_turn(self, place: int, running: str, report: Report | None = None) -> None:
        """A subject starts or ends, on any thread."""
        self._has_begun |= report is not None
        supervisor.on_turn(place, running, report)

    def on_stage(self, report: Report) -> None:
        self._so_far, self._has_begun = [report], True
        supervisor.hand_over([report])
        self._save(self.titled(report))

    def on_reports(self, reports: Sequence[Report]) -> None:
        """Of several subjects, of which the unfinished are marked as interrupted."""
        self._so_far, now = reports, time.monotonic()
        if not self._has_begun or not self._is_handed_over:  # `on_turn` has the later news, and sooner
            supervisor.hand_over(reports)
            self._is_handed_over = True
        is_affordable = self._seconds_saving < _FREE_SECONDS + _SAVING_SHARE * (now - self._started)
        if is_affordable and 0 < sum(report.interrupted for report in reports) < len(reports):
            self._save(*map(self.titled, reports))
            self._seconds_saving += time.monotonic() - now

    def titled(self, report: Titled) -> Titled:
        return titled(report, self.title, self.remark)

    def finish(self, reports: Sequence[Report]) -> NoReturn:
        raise typer.Exit(self._deliver(reports))

    def _deliver(self, reports: Sequence[Report]) -> int:
        """Save and print the reports, and give the worst outcome's status. Neither can cost the other."""
        if not reports:
            return interrupts.status
        supervisor.hand_over(reports := list(map(self.titled, reports)))
        errors = dict.fromkeys(report.error for report in reports if report.error)
        try:
            save_reports(reports, self.output)
        finally:
            if self.as_json or len(reports) > 1 or reports[0].results or not errors:
                show_reports(reports, as_json=self.as_json, verbose=self.verbose)
            supervisor.hand_over([])
            if streams.failure():
                for report in reports:
                    complain(f"{report.verdict.upper()}  {report.subject}: {report.summary}")
            for error in errors:
                complain(f"error: {error}")
        if errors:
            return EXIT_BAD_INPUT
        verdicts = {report.verdict for report in reports}
        return next((EXIT_STATUS[worst] for worst in ("fail", "inconclusive") if worst in verdicts), 0)

    def _abandon(self) -> int:
        complain("the run did not stop when it was asked to, so the work in hand was abandoned")
        try:
            return self._deliver(self._so_far)
        except InputError as error:
            complain(f"error: {error}")
            return EXIT_BAD_INPUT


def salvage(worker: Worker) -> NoReturn:
    """In the supervisor: say how the worker was lost, and deliver the reports that it had handed over."""
    why, names = worker.why_lost, {*worker.suspects.values()}
    try:
        if worker.was_stuck:
            complain("killed, since compiled code did not return")
        reports, known = worker.reports(), worker.outcomes()
        for place in worker.blamed:  # of the workers before
            if isinstance(earlier := known[place], Report):
                reports[place] = earlier
        if not worker.was_stopped:
            for place, own in enumerate(reports):
                if own.interrupted:
                    has_run = own.subject in names or bool(worker.subject)
                    reports[place] = ended_by(why, own, "No verdict" if has_run else "Not tested")
            if not any(own.error == why for own in reports):
                complain(f"error: {why}")
        outputs = list(map(Path, worker.delivery.pop("output", ())))
        CommandRun(outputs, **worker.delivery)._deliver(reports)
    except InputError as error:
        complain(f"error: {error}")
    except Exception as error:
        complain(f"error: {why}, and its reports were lost: {described(error)}")
    if worker.was_stopped:
        worker.end_alike()
    os._exit(EXIT_BAD_INPUT)  # the exit handlers were the worker's to run


def _compile_notice() -> Any:
    from mcvalidate.core import jit

    unsaid = ["compiling kernels for this machine; later runs reuse them"]
    return jit.on_compiling(lambda _: complain(unsaid.pop()) if unsaid else None)
