"""Suite files: TOML that lists a project's subjects, each with what is claimed of it."""

import glob
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mcvalidate.core.errors import InputError
from mcvalidate.core.expressions import is_import_path
from mcvalidate.core.folder import anchored, matches
from mcvalidate.core.settings import apart
from mcvalidate.runtime.family import all_keywords, families, family_of_kind, is_switch
from mcvalidate.runtime.requests import Prepared, Request, expand, kind_apart, registered
from mcvalidate.runtime.toml_files import check_table, located, read_toml
from mcvalidate.sources.program import Program, is_command

SCHEMA = 1
MAX_SUBJECTS = 10_000
_KEYS = ("schema", "description", "subjects")
_SIZES = ("n", "replications", "seconds")
_SWITCHES = ("strict", "keep_going")


def is_suite(name: str) -> bool:
    return name.lower().endswith(".toml")


def load_suite(path: str, given: Request, prepare: Callable[[Request], Prepared]) -> list[Prepared]:
    """All are validated and imported before any runs. `given` has the flags, which apply to every one."""
    with located(f"suite {path}"):
        table = read_toml(Path(anchored(path)))
        if table.keys() & {"checks", "include"}:
            raise InputError("it is a battery, not a suite: give it as --battery")
        check_table(table, _KEYS, SCHEMA, ("description",))
        entries = table.get("subjects")
        if not isinstance(entries, list) or not 0 < len(entries) <= MAX_SUBJECTS:
            raise InputError(
                f"subjects must be a list of 1 to {MAX_SUBJECTS:,} tables, each headed [[subjects]]"
            )
        folder = os.path.dirname(path)
        if (beside := os.path.dirname(os.path.abspath(anchored(path)))) not in sys.path:
            sys.path.append(beside)  # a module beside the file is found, and shadows none
        requests: list[tuple[int, Request]] = []
        for number, entry in enumerate(entries, 1):
            with located(f"subjects[{number}]"):
                requests += [(number, request) for request in _requests(entry, folder, given)]
            if len(requests) > MAX_SUBJECTS:
                raise InputError(f"its patterns match more than {MAX_SUBJECTS:,} subjects")
        subjects = []
        for number, request in requests:
            with located(f"subjects[{number}]"):
                subjects.append(prepare(request))
        return subjects


def _requests(entry: Any, folder: str, given: Request) -> Iterator[Request]:
    entry, program = _with_subject(entry if isinstance(entry, dict) else {}, folder), None
    if "exec" in entry:
        if "subject" in entry:
            raise InputError("give a subject or exec, but not both")
        program = _program(folder, entry.pop("exec"))
        entry["subject"] = program.command
    if not isinstance(entry.get("subject"), str):
        raise InputError(
            'it must be a table with a subject, such as subject = "mymodule:my_sampler", or exec'
        )
    if isinstance(entry.get("kind"), str):
        family_of_kind(entry["kind"])  # it may be a plugin's, with keywords of its own
    keywords = all_keywords()
    for key, value in entry.items():
        if key in ("kind", "name", "battery") and not isinstance(value, str):
            raise InputError(f"{key} must be text, not {value!r:.60}")
        is_boolean = key in _SWITCHES or (key in keywords and is_switch(keywords[key]))
        if is_boolean and not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {value!r:.60}")
    claimed, own = apart(entry)
    subject, kind, name = claimed.pop("subject"), claimed.pop("kind", given.kind), claimed.pop("name", "")
    if is_suite(subject) and not (program or is_import_path(subject)):
        raise InputError(f"{subject} is a suite, and one cannot hold another: name both in the command")
    if own.get("battery", "").lower().endswith(".toml"):
        own["battery"] = os.path.join(folder, own["battery"])
    for key in claimed.keys() & keywords:
        reading, value = keywords[key].metadata.get("reading"), claimed[key]
        if reading == "data" and isinstance(value, str):
            claimed[key] = _program(folder, value) if is_command(value) else _beside(folder, value, kind)
        elif reading == "target":
            claimed[key] = _pmf(value)
        elif reading == "targets" and isinstance(value, dict):
            claimed[key] = {name: _pmf(item) for name, item in value.items()}
    settings = given.settings.with_own(own)
    sources = [subject] if program else expand(_beside(folder, subject, kind), kind)
    if name and len(sources) > 1:
        raise InputError(f"name cannot be given to the {len(sources)} subjects that {subject!r} matches")
    for source in sources:
        own_kind = kind if program else kind or kind_apart(source)
        has_no_calls = "timeout" not in own and family_of_kind(own_kind).run  # so the flag is not for it
        yield replace(
            given,
            subject=source,
            program=program,
            settings=replace(settings, timeout=None) if has_no_calls else settings,
            kind=own_kind,
            keywords=claimed | _usable(given.keywords, own_kind, claimed),
            name=name or (subject if source == _beside(folder, subject, kind) else source),
        )


def _with_subject(entry: dict[str, Any], folder: str) -> dict[str, Any]:
    """A key such as `streams` names both the subject and its kind."""
    for family in families():
        for key in entry.keys() & family.subject_keys:
            if "subject" in entry or not isinstance(value := entry[key], str):
                raise InputError(f"{key} takes the place of subject, and must be text")
            path = value if is_import_path(value) else os.path.join(glob.escape(folder), value)
            return {"subject": key, "name": value, "kind": family.kind, **entry, key: path}
    return entry


def _program(folder: str, command: Any) -> Program:
    """It runs in the suite's own folder."""
    return replace(Program.of(command), folder=os.path.abspath(anchored(folder or ".")))


def _usable(flags: Mapping[str, Any], kind: str | None, claimed: Mapping[str, Any]) -> dict[str, Any]:
    """A flag that sizes a run is for the subjects that have such a size to set."""
    keywords = family_of_kind(kind).keywords
    excluded = [all_keywords()[key].metadata.get("excludes") for key in claimed.keys() & all_keywords()]
    unusable = {key for key in _SIZES if key not in keywords or key in excluded}
    return {key: value for key, value in flags.items() if key not in unusable}


def _beside(folder: str, name: str, kind: str | None) -> str:
    """A file is found from the suite's own folder, wherever the command is run."""
    path = os.path.join(folder, name)
    is_name = is_import_path(name) or registered(name) or kind_apart(name)
    exists = os.path.exists(anchored(path)) or (
        family_of_kind(kind).takes_files and matches(os.path.join(glob.escape(folder), name))
    )
    return path if exists and not is_name else name


def _pmf(target: Any) -> Any:
    """TOML's keys are always text, so those of a pmf are numbers if they can all be read as distinct ones."""
    if isinstance(target, dict):
        target = {key: _pmf(part) for key, part in target.items()}
        for number in (int, float):
            with suppress(ValueError):
                if len(numbered := {number(key): value for key, value in target.items()}) == len(target):
                    return numbered
    return target
