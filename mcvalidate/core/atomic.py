"""Replace a file whole or not at all."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from mcvalidate.core.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that `write_whole` could not write, so that no run is wasted on it."""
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


def write_whole(data: bytes, path: str | os.PathLike[str]) -> None:
    target = Path(os.path.realpath(path))
    draft = _draft_beside(target)
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)  # a private file stays private
            file.write(data)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".mcvalidate-{secrets.token_hex(6)}.tmp")
