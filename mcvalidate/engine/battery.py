"""Batteries: TOML files that say which stream checks run, with what parameters, on how much data."""

import os
import tomllib
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.block import Layout
from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.expressions import Call
from mcvalidate.core.protocols import StreamCheck
from mcvalidate.core.sizes import parse_size

SCHEMA = 1
MAX_FILE_BYTES = 1 << 20
MAX_CHECKS = 1000
DEFAULT_MIN_BYTES = 64 << 10
_KEYS = ("schema", "description", "runner", "min_bytes", "max_bytes", "warm_up", "include", "checks")

_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, beside it in a checkout.
_FOLDER = _PACKAGE / "batteries" if (_PACKAGE / "batteries").is_dir() else _PACKAGE.parent / "batteries"


@dataclass(frozen=True)
class Planned:
    """One check of a battery. From `after` on, it sees all of the `first` bytes and `share` of the rest."""

    call: Call
    share: Fraction
    first: int
    where: str  # its place in the file, for errors
    after: int = 0

    @property
    def title(self) -> str:
        parameters = ", ".join(f"{key}={value}" for key, value in self.call.kwargs.items())
        return f"{self.call.name}({parameters})" if parameters else self.call.name

    def build(self, layout: Layout) -> StreamCheck:
        try:
            return self.call.apply(registry.get("check", self.call.name).factory, layout)
        except InputError as error:
            raise InputError(f"{self.where}: {error}") from None

    def quota(self, total: int) -> int:
        """The bytes that the check sees of a stream's first `total`."""
        total = max(0, total - self.after)
        return min(total, self.first) + int(self.share * max(0, total - self.first))

    def total_for(self, quota: int) -> int | None:
        """The length of stream that gives the check `quota` bytes, if any does."""
        if quota <= self.first:
            return self.after + quota
        return self.after + self.first - (self.first - quota) // self.share if self.share else None


@dataclass(frozen=True)
class Battery:
    name: str
    description: str
    min_bytes: int  # the first stage, and the least that can pass
    max_bytes: int | None  # None: it doubles without end
    checks: tuple[Planned, ...]
    runner: str = "stream"  # what runs the checks


def built_in_batteries() -> list[Battery]:
    return [load_battery(name) for name in _built_in_names()]


def load_battery(battery: str | os.PathLike[str]) -> Battery:
    """Load a built-in battery by name, or a TOML file by path."""
    if not isinstance(battery, str | os.PathLike):
        raise InputError(f"battery must be a name or the path of a TOML file, not {battery!r}")
    name, known = os.fspath(battery), _built_in_names()
    if name not in known and not (name.lower().endswith(".toml") or os.path.exists(name)):
        choices = f"Give one of {', '.join(known)}, or a .toml file."
        raise InputError(f"there is no battery named {name!r}.{suggestion(name, known)} {choices}")
    try:
        return _battery(name, _read_toml(_FOLDER / f"{name}.toml" if name in known else Path(name)))
    except InputError as error:
        raise InputError(f"battery {name}: {error}") from None


def _built_in_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def _read_toml(path: Path) -> dict[str, Any]:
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


def _battery(name: str, table: dict[str, Any]) -> Battery:
    schema = table.get("schema", SCHEMA)
    if schema != SCHEMA:
        raise InputError(f"schema is {schema!r}, and this version reads only {SCHEMA}")
    for key in table:
        if key not in _KEYS:
            raise InputError(f"unknown key {key!r}.{suggestion(key, _KEYS)} The keys are {', '.join(_KEYS)}.")
    description, entries = table.get("description", ""), table.get("checks", [])
    runner = table.get("runner", "stream")
    for key, text in (("description", description), ("runner", runner)):
        if not isinstance(text, str):
            raise InputError(f"{key} must be text, not {text!r:.60}")
    checks = _included(table["include"], runner) if "include" in table else {}
    if not isinstance(entries, list) or not 0 < len(entries) + len(checks) <= MAX_CHECKS:
        raise InputError(f"checks must be a list of 1 to {MAX_CHECKS} tables, each headed [[checks]]")
    max_bytes = parse_size(table["max_bytes"], "max_bytes") if "max_bytes" in table else None
    least = min(DEFAULT_MIN_BYTES, max_bytes or DEFAULT_MIN_BYTES)
    min_bytes = parse_size(table.get("min_bytes", least), "min_bytes")
    if max_bytes is not None and max_bytes < min_bytes:
        raise InputError("max_bytes must be at least min_bytes")
    warm_up = parse_size(table.get("warm_up", 0), "warm_up", least=0)
    for number, entry in enumerate(entries, 1):
        try:
            planned = _planned(entry, f"battery {name}: checks[{number}]", warm_up)
            if checks.setdefault(planned.title, planned) is not planned:
                raise InputError(f"{planned.title} is already in the battery")
        except InputError as error:
            raise InputError(f"checks[{number}]: {error}") from None
    return Battery(name, description, min_bytes, max_bytes, tuple(checks.values()), runner)


def _included(name: Any, runner: str) -> dict[str, Planned]:
    """Only a built-in battery can be included, so there are no cycles and no files to lose."""
    if name not in (known := _built_in_names()):
        raise InputError(f"include must be one of {', '.join(known)}, not {name!r:.60}")
    battery = load_battery(name)
    if battery.runner != runner:
        raise InputError(f'include = "{name}" needs runner = "{battery.runner}"')
    return {planned.title: planned for planned in battery.checks}


def _planned(entry: Any, where: str, warm_up: int) -> Planned:
    if not isinstance(entry, dict) or not isinstance(entry.get("name"), str):
        raise InputError('it must be a table with a name, such as name = "bit-frequency"')
    parameters = dict(entry)
    name, share = parameters.pop("name"), parameters.pop("share", 1)
    first = parse_size(parameters.pop("first", 0), "first", least=0)
    after = parse_size(parameters.pop("after", warm_up), "after", least=0)
    if isinstance(share, bool) or not isinstance(share, int | float) or not 0 <= share <= 1:
        raise InputError(f"share must be a number from 0 to 1, not {share!r}")
    if not share and not first:
        raise InputError("with share = 0 it sees nothing unless first is set")
    return Planned(Call(name, (), parameters), Fraction(share), first, where, after)
