"""Read a battery or a suite file, and name the key of whatever is wrong in it."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.limits import LARGEST_PRINTABLE, MAX_NESTING, refuse_extreme
from mcvalidate.core.whole_files import read_whole

MAX_FILE_BYTES = 1 << 20
# Strings and comments. No closing quote is required, so that the search never starts over.
_NOT_SYNTAX = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_BETWEEN_KEYS = re.compile(r"[=,\n]")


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
        data = read_whole(path, MAX_FILE_BYTES)
    except InputError as error:
        raise InputError(f"cannot read it: {error}") from None
    # Windows editors add a byte-order mark, and PowerShell writes UTF-16.
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        text = data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8: save the file in that encoding") from None
    table = _parsed(text)
    for key, value in table.items():
        refuse_extreme(f"{key:.60}", value, LARGEST_PRINTABLE)
    return table


def _parsed(text: str) -> dict[str, Any]:
    # tomllib's time and memory grow as the square of the number of parts in a key.
    if any(piece.count(".") > MAX_NESTING for piece in _BETWEEN_KEYS.split(_NOT_SYNTAX.sub("", text))):
        raise InputError(f"it is nested too deeply: a key has more than {MAX_NESTING} parts")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"it is not valid TOML: {error}") from None
    except ValueError:
        raise InputError("it has a number that is too large") from None
    except RecursionError:
        raise InputError("it is nested too deeply") from None
