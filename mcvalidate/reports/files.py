"""Save and load reports. A file is replaced whole or not at all."""

import os
import secrets
from collections.abc import Callable, Sequence
from pathlib import Path

from mcvalidate.core.errors import InputError
from mcvalidate.core.report import Report
from mcvalidate.reports import json_format

_WRITERS: dict[str, Callable[[Sequence[Report]], str]] = {
    ".json": json_format.dumps,
    ".txt": lambda reports: "\n".join(f"{report}\n" for report in reports),
}


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that `save` could not write, so that no run is wasted on it."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"cannot write {path}: the extension must be one of {', '.join(_WRITERS)}")
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not (os.path.isfile(target) and os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: it is not a writable file")
    try:
        probe = _draft_beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return target


def save(reports: Sequence[Report], path: str | os.PathLike[str]) -> None:
    target = check_destination(path)
    text = _WRITERS[Path(path).suffix.lower()](reports)
    draft = _draft_beside(target)
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> list[Report]:
    try:
        return json_format.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None


def load_one(path: str | os.PathLike[str]) -> Report:
    reports = load(path)
    if len(reports) != 1:
        raise InputError(f"{path} holds {len(reports)} reports, not one")
    return reports[0]


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".mcvalidate-{secrets.token_hex(6)}.tmp")
