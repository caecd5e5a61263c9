"""The size and SHA-256 of each file, pipe and program that a run judges, noted where it is opened."""

import hashlib
import io
import os
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

Row = Mapping[str, Any]
MOST_UNREAD = 64 << 20  # bytes that are read only for their hash
_CHUNK_BYTES = 1 << 20
_ROWS: ContextVar[dict[str, Row]] = ContextVar("inputs")
_WILL_SAVE = ContextVar("will_save", default=False)


@contextmanager
def saving(will_save: bool) -> Iterator[None]:
    """Pipes and programs are hashed only for a report that will be saved, since that slows a quick run."""
    token = _WILL_SAVE.set(will_save)
    try:
        yield
    finally:
        _WILL_SAVE.reset(token)


def will_save() -> bool:
    return _WILL_SAVE.get()


@contextmanager
def recording(earlier: Iterable[Row] = ()) -> Iterator[None]:
    """The files that are opened within belong to one report."""
    token = _ROWS.set({row["name"]: row for row in earlier})
    try:
        yield
    finally:
        _ROWS.reset(token)


def recorded() -> tuple[Row, ...]:
    return tuple(filter(None, list(_ROWS.get({}).values())))


def _row(name: str, size: int, digest: Any = None, **more: Any) -> Row:
    return {"name": name, "bytes": size, "sha256": digest and digest.hexdigest(), **more}


def record(name: str, data: bytes, **more: Any) -> None:
    """For a file that was read whole."""
    _ROWS.get({})[name] = _row(name, len(data), hashlib.sha256(data), **more)


def record_unhashed(name: str, size: int, **more: Any) -> None:
    _ROWS.get({})[name] = _row(name, size, **more)


def record_program(name: str, path: str) -> None:
    """For the file that a command runs, or one that it names, such as a script."""
    rows = _ROWS.get({})
    if name in rows or not os.path.isfile(path):
        return
    with suppress(OSError):
        record_unhashed(name, os.path.getsize(path), source="program")
        if will_save():
            InputFile(path, name).close()
            rows[name] = {**rows[name], "source": "program"}


def pipe(name: str) -> Callable[[memoryview], None]:
    """A function to call with each piece that is read from a pipe, a device or a program."""
    rows, digest, size = _ROWS.get({}), hashlib.sha256() if will_save() else None, 0
    if name in rows:  # a program that is started many times has no one output
        rows[name] = {}
        return lambda _: None

    def note(data: memoryview) -> None:
        nonlocal size
        size += len(data)
        if digest:
            digest.update(data)
        if rows.get(name) != {}:
            rows[name] = _row(name, size, digest, source="pipe")

    note(memoryview(b""))
    return note


class InputFile(io.FileIO):
    """It is hashed as it is read, and what is left when it is closed, unless that is much."""

    is_regular = False

    def __init__(self, path: str, name: str, *, whole: bool = False) -> None:
        """`whole` says that all of it will be read, though perhaps not through `readinto`."""
        super().__init__(path)
        self._rows, self._label, self._whole = _ROWS.get({}), name, whole
        self._hash, self._hashed, self._has_ended = hashlib.sha256(), 0, False
        status = os.fstat(self.fileno())
        self.is_regular, self._size = stat.S_ISREG(status.st_mode), status.st_size
        if self.is_regular:
            self._rows.setdefault(name, _row(name, self._size))

    def readinto(self, buffer: Any, /) -> Any:
        is_next = self.is_regular and self.tell() == self._hashed
        count = super().readinto(buffer)
        if is_next:
            self._hash.update(memoryview(buffer).cast("B")[:count])
            self._hashed += count or 0
            self._has_ended = count == 0 and len(buffer) > 0
        return count

    def close(self) -> None:
        try:
            if self.is_regular and not self.closed:
                with suppress(OSError):  # the verdict does not depend on it
                    self._finish()
        finally:
            super().close()

    def _finish(self) -> None:
        """A log that grows is hashed as far as it was read, or as far as it went when it was opened."""
        if self._size - self._hashed > MOST_UNREAD and not self._whole:
            if self._hashed:
                prefix = {"bytes": self._hashed, "sha256": self._hash.hexdigest()}
                self._rows[self._label] = _row(self._label, self._size, prefix=prefix)
            return
        self.seek(self._hashed)
        while self._hashed < self._size and not self._has_ended:
            self.readinto(bytearray(min(self._size - self._hashed, _CHUNK_BYTES)))
        self._rows[self._label] = _row(self._label, self._hashed, self._hash)
