"""Run subjects of any kind by name.

To add a kind, give its packages in `core.registry` and its runner here. A runner is
`run_subject(subject, run) -> Report`, where `subject` is what the registered factory returned.
"""

import fnmatch
import importlib
import os
import shlex
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, blaming, suggestion
from mcvalidate.core.expressions import parse_call
from mcvalidate.core.imports import import_object, is_import_path
from mcvalidate.core.report import Report
from mcvalidate.core.run import Options, Run
from mcvalidate.core.sampling import SamplerCase

RUNNERS = {
    "sampler": "mcvalidate.engine.sampler",
    "simulator": "mcvalidate.engine.cases",
    "kernel": "mcvalidate.engine.cases",
    "quadrature": "mcvalidate.engine.cases",
    "integrator": "mcvalidate.engine.cases",
    "estimator": "mcvalidate.engine.cases",
    "theorem": "mcvalidate.engine.cases",
}


def expand(patterns: Sequence[str]) -> list[str]:
    """The subjects that these names and globs stand for, each once. An unknown one is refused at once."""
    names: list[str] = []
    for pattern in patterns:
        if "(" not in pattern and any(char in pattern for char in "*?[") and not os.path.exists(pattern):
            known = [entry.name for entry in registry.entries(*RUNNERS)]
            matches = [name for name in known if fnmatch.fnmatchcase(name, pattern)]
            if not matches:
                raise InputError(f"no subject matches {pattern!r}. `mcvalidate list` shows them all.")
            names += matches
        else:
            _locate(pattern)
            names.append(pattern)
    return list(dict.fromkeys(names))


def check_subject(name: str, seed: int, options: Options, stop: threading.Event | None = None) -> Report:
    """One subject's report. It depends on nothing but the name, the seed and the options."""
    run = run_of(name, seed, options, stop)
    try:
        return run_built(build_subject(name, options), run)
    except KeyboardInterrupt:
        return unstarted(name, seed, options)


def run_of(name: str, seed: int, options: Options, stop: threading.Event | None = None) -> Run:
    return Run(name, seed, options, _command(name, seed, options), stop or threading.Event(), key=name)


def build_subject(name: str, options: Options) -> Any:
    return _locate(name)[1](options)


def run_built(subject: Any, run: Run) -> Report:
    return importlib.import_module(RUNNERS[_locate(run.subject)[0]]).run_subject(subject, run)


def unstarted(name: str, seed: int, options: Options) -> Report:
    run = run_of(name, seed, options)
    return run.report(_locate(name)[0], [], consumed=0, unit="draws", passed="", interrupted=True)


def check_subjects(
    names: Sequence[str],
    seed: int,
    options: Options,
    jobs: int,
    checker: Callable[[str, int, Options, threading.Event], Report] = check_subject,
) -> list[Report]:
    """The subjects share alpha equally. After Ctrl-C, the unfinished ones are reported as interrupted."""
    shared, stop = replace(options, alpha=options.alpha / len(names)), threading.Event()

    def check(name: str) -> Report:
        if stop.is_set():
            return unstarted(name, seed, shared)
        report = checker(name, seed, shared, stop)
        if report.interrupted:
            stop.set()
        return report

    if jobs == 1 or len(names) == 1:
        return [check(name) for name in names]
    with ThreadPoolExecutor(jobs) as pool:
        futures = [pool.submit(check, name) for name in names]
        try:
            return [future.result() for future in futures]
        except KeyboardInterrupt:
            stop.set()
            return [future.result() for future in futures]
        finally:
            stop.set()


def _locate(name: str) -> tuple[str, Callable[[Options], Any]]:
    """The subject's kind, and how to build it. A registered name wins over a file of that name."""
    stem = name.partition("(")[0].strip()
    for kind in RUNNERS:
        if entry := registry.find(kind, stem):
            return kind, lambda _: _registered(name, entry)
    if name == "-" or os.path.exists(name) or is_import_path(name):
        return "sampler", lambda options: _outside(name, options)
    if registry.find("generator", stem):
        raise InputError(f"{stem} is a generator: use `mcvalidate certify`, or pass it as --generator")
    hint = suggestion(stem, (entry.name for entry in registry.entries(*RUNNERS)))
    raise InputError(
        f"there is no subject or file named {name!r}.{hint} `mcvalidate list` shows the subjects."
    )


def _registered(name: str, entry: registry.Entry) -> Any:
    with blaming(entry.name):
        return parse_call(name).apply(entry.factory)


def _outside(name: str, options: Options) -> SamplerCase:
    from mcvalidate.sources.saved_draws import read_draws
    from mcvalidate.sources.source import Declared

    if options.target is None:
        raise InputError(f"{name} needs a --target, such as --target 'gamma(a=2.5)'")
    if name != "-" and not os.path.exists(name):
        return SamplerCase(import_object(name))
    if options.generator is not None:
        raise InputError(f"--generator cannot drive {name}, whose draws are already made")
    declared = Declared(options.format, column=options.column, decimal=options.decimal)
    return SamplerCase(read_draws(name, declared, options.n))


def _command(name: str, seed: int, options: Options) -> str:
    words = ["mcvalidate", "check", name, "--seed", str(seed)]
    for key, value in options.changed().items():
        words += ["-n" if key == "n" else f"--{key}", *[str(value)] * (value is not True)]
    return shlex.join(words)
