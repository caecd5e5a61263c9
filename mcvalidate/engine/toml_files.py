"""Read a battery or a suite file, and name the key of whatever is wrong in it."""

import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mcvalidate.core.errors import InputError, suggestion

MAX_FILE_BYTES = 1 << 20


@contextmanager
def located(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def check_table(table: dict[str, Any], keys: Sequence[str], schema: int, texts: Sequence[str]) -> None:
    if (given := table.get("schema", schema)) != schema:
        raise InputError(f"schema is {given!r:.60}, and this version reads only {schema}")
    for key, value in table.items():
        if key not in keys:
            raise InputError(f"unknown key {key!r}.{suggestion(key, keys)} The keys are {', '.join(keys)}.")
        if key in texts and not isinstance(value, str):
            raise InputError(f"{key} must be text, not {value!r:.60}")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"it is larger than {MAX_FILE_BYTES:,} bytes")
    # Windows editors add a byte-order mark, and PowerShell writes UTF-16.
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return tomllib.loads(data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8: save the file in that encoding") from None
    except ValueError as error:
        raise InputError(f"it is not valid TOML: {error}") from None
    except RecursionError:
        raise InputError("it is nested too deeply") from None
