"""Read a file that must be held whole, even from a pipe, and replace a file whole or not at all."""

import errno
import os
import re
import secrets
import select
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mcvalidate.core.errors import InputError
from mcvalidate.core.folder import anchored
from mcvalidate.core.sizes import format_size

WRITER_SECONDS = 5.0
_POLL_MILLISECONDS = 50
_CHUNK_BYTES = 1 << 20
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6)  # seconds
_UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EPERM)
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*\x00-\x1f]|^(con|prn|aux|nul|com[1-9]|lpt[1-9])(?=\.|$)', re.I)


def read_whole(
    path: str | os.PathLike[str], most: int, check_opening: Callable[[bytes], None] | None = None
) -> bytes:
    """`check_opening` gets the first MiB of a longer file, so that it can refuse one of another kind."""
    if "\0" in os.fsdecode(path):
        raise InputError("no file can have that name")
    too_large = InputError(f"it is larger than {format_size(most)}")
    try:
        with open(path, "rb", opener=_open_at_once) as file:
            chunks = [_from_a_writer(file.fileno()) + file.read(_CHUNK_BYTES)]
            size = len(chunks[0])
            if check_opening and size >= _CHUNK_BYTES:
                check_opening(chunks[0])
            if os.fstat(file.fileno()).st_size > most:
                raise too_large
            while size <= most and (chunk := file.read(_CHUNK_BYTES)):
                chunks.append(chunk)
                size += len(chunk)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    if size > most:
        raise too_large
    return b"".join(chunks)


def _open_at_once(path: str, flags: int) -> int:
    """A named pipe would otherwise wait for a writer, and for ever if there is none."""
    is_pipe = hasattr(os, "mkfifo") and stat.S_ISFIFO(os.stat(path).st_mode)
    return os.open(path, flags | os.O_NONBLOCK if is_pipe else flags)


def _from_a_writer(descriptor: int) -> bytes:
    """Wait until a pipe has a writer, who may then take any time. Returns what had to be read to tell."""
    if not hasattr(os, "mkfifo") or not stat.S_ISFIFO(os.fstat(descriptor).st_mode):
        return b""
    watcher = select.poll()
    watcher.register(descriptor, select.POLLIN)
    deadline, first = time.monotonic() + WRITER_SECONDS, b""
    try:
        while not (first := os.read(descriptor, 1)):
            if watcher.poll(_POLL_MILLISECONDS):  # a writer came, and may have gone
                break
            if time.monotonic() > deadline:
                raise InputError("it is a pipe that nothing writes to")
    except BlockingIOError:  # there is a writer, with nothing to say yet
        pass
    finally:
        os.set_blocking(descriptor, True)
    return first


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that `write_whole` could not write, so that no run is wasted on it."""
    if sys.platform == "win32" and (forbidden := _NOT_ON_WINDOWS.search(Path(path).name)):
        raise InputError(f"cannot write {path}: Windows does not allow {forbidden[0]!r} in a file's name")
    try:
        target = _target(path)
        if os.path.exists(target) and not (os.path.isfile(target) and os.access(target, os.W_OK)):
            raise InputError(f"cannot write {path}: it is not a writable file")
        probe = _draft_beside(target)
        probe.touch(exist_ok=False)
        _patiently(probe.unlink)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return target


def write_whole(data: bytes, path: str | os.PathLike[str]) -> None:
    """If the old file cannot be replaced, the error says where the new one is."""
    target = _target(path)
    draft = _draft_beside(target)
    try:
        with draft.open("xb") as file:
            if target.exists():
                with _if_supported():
                    shutil.copymode(target, draft)  # a private file stays private
            file.write(data)
            file.flush()
            with _if_supported():
                os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        _put_in_place(draft, target, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)


def _put_in_place(draft: Path, target: Path, path: str | os.PathLike[str]) -> None:
    spare = target.with_name(f"{target.stem}.new-{os.getpid()}{target.suffix}")
    try:
        _patiently(lambda: draft.replace(target))
    except OSError as error:
        draft.replace(spare)
        raise InputError(f"cannot write {path}: {error.strerror}. It was saved as {spare} instead") from None
    with suppress(OSError):
        spare.unlink()  # left by an earlier stage of this run


def _patiently(action: Callable[[], object]) -> object:
    """Windows refuses to touch a file that is open elsewhere, as in a viewer or a virus scanner."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


@contextmanager
def _if_supported() -> Iterator[None]:
    """Network shares and FAT drives may lack modes or syncing."""
    try:
        yield
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


def _target(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.realpath(anchored(path)))


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".mcvalidate-{secrets.token_hex(6)}.tmp")
