"""Save and load reports. A file is replaced whole or not at all."""

import importlib
import os
from collections.abc import Sequence
from pathlib import Path

from mcvalidate.core.errors import InputError, minding_memory
from mcvalidate.core.report import Report
from mcvalidate.core.whole_files import check_writable, write_whole
from mcvalidate.reports import json_format

# Each has `dumps(reports)`. They are imported on use, since most need a heavy library.
_WRITERS = {
    ".json": "json_format",
    ".html": "html_format",
    ".md": "markdown",
    ".csv": "csv_format",
    ".xml": "junit",
    ".txt": "text_format",
}


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that `save` could not write, so that no run is wasted on it."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"cannot write {path}: the extension must be one of {', '.join(_WRITERS)}")
    return check_writable(path)


def render(reports: Sequence[Report], extension: str, *, pictures: bool = True) -> str:
    writer = importlib.import_module(f"mcvalidate.reports.{_WRITERS[extension]}")
    options = {"pictures": pictures} if extension == ".html" else {}
    return writer.dumps([json_format.as_saved(report) for report in reports], **options)


def save(reports: Sequence[Report], path: str | os.PathLike[str], *, pictures: bool = True) -> None:
    check_destination(path)
    write(render(reports, Path(path).suffix.lower(), pictures=pictures), path)


def write(text: str, path: str | os.PathLike[str]) -> None:
    write_whole(text.encode(errors="backslashreplace"), path)


def load(path: str | os.PathLike[str]) -> list[Report]:
    try:
        with minding_memory():
            return json_format.read(path)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None


def load_one(path: str | os.PathLike[str]) -> Report:
    reports = load(path)
    if len(reports) != 1:
        raise InputError(f"{path} holds {len(reports)} reports, not one")
    return reports[0]
