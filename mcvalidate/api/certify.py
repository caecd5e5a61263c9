"""`certify`: run a battery of stream checks on a generator."""

import os
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mcvalidate.core.errors import InputError
from mcvalidate.core.report import Report
from mcvalidate.core.settings import Settings
from mcvalidate.core.verdict import DEFAULT_ALPHA, checked_jobs
from mcvalidate.engine.generators import certification
from mcvalidate.engine.report_builder import Invocation, Run
from mcvalidate.sources.opening import is_data, name_of
from mcvalidate.sources.program import Program
from mcvalidate.sources.seed_probe import SAFE_SEEDS


def certify(
    source: Any = None,
    *,
    exec: str | Sequence[str | os.PathLike[str]] | None = None,
    battery: str | os.PathLike[str] = "quick",
    seed: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    max_bytes: int | str | None = None,
    format: str | None = None,
    bits: int | None = None,
    value_range: tuple[float, float] | None = None,
    column: int | str | None = None,
    decimal: str | None = None,
    pattern: str | None = None,
    sequences: int | None = None,
    sequence_bits: int | None = None,
    keep_going: bool = False,
    strict: bool = False,
) -> Report:
    """Test whether `source` gives independent, uniform random numbers.

    `source` is a registered name, `"module:object"`, a file, a NumPy or standard-library generator,
    a callable, an iterator or an array. `bits` or `value_range` (both ends included) say what range
    the values claim. The format of saved data is detected, unless `format`, `column` (a name, a
    number from 1, or "all") or `decimal` ("comma" or "point") settle it. `pattern` is a regular
    expression whose groups are the values in a log, such as `r"rng: (\\w+)"`. `sequences` and
    `sequence_bits` are for the nist battery. A sound source fails with probability at most `alpha`.
    `jobs` is how many cores to use, by default all that it safely can. `scheduler`, the address of a Dask
    scheduler, runs it on that cluster instead. The wide battery saves its counts in the file `checkpoint`,
    and goes on from there if that exists.
    In place of `source`, `exec` runs a program and reads its standard output as a pipe. It is a command
    such as `"./gen {seed}"`, or a list of its words, and no shell is used.
    Ctrl-C returns the report so far, marked as interrupted.

    Raises InputError for bad arguments or data, and SubjectError if the source raises, or the
    program fails or stalls.
    """
    return certify_watched(**locals())


def certify_watched(
    source: Any,
    *,
    jobs: int | None,
    scheduler: str | None,
    checkpoint: Any = None,
    exec: Any = None,
    on_progress: Any = None,
    on_stage: Any = None,
    **given: Any,
) -> Report:
    """`certify`, with the hooks that the command line needs."""
    if (source is None) == (exec is None):
        both = "" if source is None else ", but not both"
        raise InputError(f"give a source to test, or a program with --exec (exec= in Python){both}")
    if checkpoint is not None:
        from mcvalidate.engine.wide.checkpoint import saved_seed

        checkpoint = _checked_path(checkpoint)
        if given.get("seed") is None:
            given["seed"] = saved_seed(checkpoint)
    if exec is not None:
        source = Program.of(exec)
        if given.get("seed") is None:
            given["seed"] = secrets.randbelow(SAFE_SEEDS)  # it may well be parsed as an int
    settings = Settings.of(**given)
    run = Run(name_of(source), "generator", settings, _invocation(source, settings))
    return certification.certify(
        source,
        run,
        jobs=None if jobs is None else checked_jobs(jobs),
        scheduler=scheduler,
        checkpoint=checkpoint,
        on_progress=on_progress,
        on_stage=on_stage,
    )


def _checked_path(checkpoint: Any) -> Path:
    name = os.fsdecode(checkpoint) if isinstance(checkpoint, str | os.PathLike) else ""
    if not name or "\0" in name:
        raise InputError(f"checkpoint must be the path of a file, not {checkpoint!r:.60}")
    return Path(name).absolute()  # the subject may change the folder


def _invocation(source: Any, settings: Settings) -> Invocation:
    keywords = settings.changed() | ({"seed": None} if is_data(source) else {})
    if settings.battery == "quick":
        del keywords["battery"]
    if isinstance(source, Program):
        unseeded = {} if source.takes_seed else {"seed": None}
        return Invocation("certify", [], {"exec": source.command} | keywords | unseeded)
    is_named = isinstance(source, str | os.PathLike)
    return Invocation("certify", [os.fsdecode(source) if is_named else name_of(source)], keywords, is_named)
