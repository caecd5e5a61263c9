"""Windows' shells leave `*` and `~` to the program. Only the arguments that name files are expanded here."""

import os
from typing import Any

from mcvalidate.core import folder

_READ = ("source", "subjects", "paths", "old", "new", "restarts", "reference", "battery")
_WRITTEN = ("output", "checkpoint")


def expanded(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's arguments, by the names of its parameters."""
    changed = {}
    for name, given in arguments.items():
        if name not in (*_READ, *_WRITTEN) or not given:
            continue
        if isinstance(given, list | tuple):
            changed[name] = [path for item in given for path in _paths(name, item)]
        elif len(paths := _paths(name, given)) == 1:
            changed[name] = paths[0]
    return arguments | changed


def _paths(name: str, given: Any) -> list[Any]:
    text = os.fspath(given)
    if folder.exists(text):
        return [given]
    text = os.path.expanduser(text)
    is_literal = name in _WRITTEN or (name == "subjects" and _matches_a_subject(text))
    found = [] if is_literal else folder.matches(text)
    return [type(given)(path) for path in found or [text]]


def _matches_a_subject(pattern: str) -> bool:
    from mcvalidate.api.subjects import matches_a_subject

    return any(char in pattern for char in "*?[") and matches_a_subject(pattern)
