"""Batteries: TOML files that name checks of one family, with their parameters and, for streams, budgets."""

import functools
import inspect
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.expressions import Call
from mcvalidate.core.folder import anchored, exists
from mcvalidate.core.result import Origin
from mcvalidate.core.sizes import parse_size
from mcvalidate.core.verdict import checked_integer
from mcvalidate.runtime.toml_files import check_table, located, read_toml

SCHEMA = 1
MAX_CHECKS = 1000
DEFAULT_MIN_BYTES = 64 << 10
FAMILIES = ("generator", *registry.FAMILIES)
DEFAULT_SEGMENT = 1 << 30
_RUNNERS = ("stream", "seeding", "nist", "segments")
_IMPLIED_BY = {"health": "nist"}
_OF_SEGMENTS = ("segment", "prelude")
_OF_GENERATORS = ("runner", "min_bytes", "max_bytes", "growth", "warm_up", *_OF_SEGMENTS)
_KEYS = ("schema", "description", "family", *_OF_GENERATORS, "include", "exclude", "checks")

_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, beside it in a checkout.
_FOLDER = _PACKAGE / "batteries" if (_PACKAGE / "batteries").is_dir() else _PACKAGE.parent / "batteries"


@dataclass(frozen=True)
class Planned:
    """One check of a battery. From `after` on, a stream's sees all `first` bytes and `share` of the rest."""

    call: Call
    share: Fraction
    first: int
    where: str  # its place in the file, for errors
    after: int = 0
    kind: str = "check"  # in the registry
    fold: str | None = None  # such as "1/8": the check sees only the lowest bit of every byte

    @property
    def origin(self) -> Origin:
        given = self.call.kwargs if self.fold is None else {"fold": self.fold, **self.call.kwargs}
        parameters = ", ".join(f"{key}={value}" for key, value in given.items())
        family = self.kind.partition("/")[2]
        return Origin(self.call.name.removeprefix(f"{family}/"), parameters=parameters)

    @property
    def title(self) -> str:
        return self.origin.name

    @property
    def is_built_in(self) -> bool:
        entry = _find(self.kind, self.call.name)
        return entry is not None and entry.is_built_in

    def build(self, first: Any) -> Any:
        """`first` is a claim, a stream's layout or the length of a sequence."""
        with located(self.where):
            build = functools.partial(self.call.apply, _entry(self.kind, self.call.name).factory)
            if self.fold is None:
                return build(first)
            from mcvalidate.families.generator.folding import (
                Fold,  # it imports numba
                Folded,  # it imports numba
            )

            return Folded(first, Fold.parse(self.fold), build)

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
    runner: str = "stream"  # what runs a generator's checks
    family: str = "generator"
    excluded: tuple[str, ...] = ()  # of what a generator's runner does unasked
    growth: int = 2  # from one stage to the next
    segment: int = DEFAULT_SEGMENT  # bytes from each seed, for the segments runner
    prelude: "Battery | None" = None  # which that runner gives one stream first

    def without(self, names: Collection[str]) -> "Battery":
        return replace(self, checks=tuple(item for item in self.checks if item.call.name not in names))


def built_in_batteries() -> list[Battery]:
    return [load_battery(name) for name in _built_in_names()]


def load_battery(battery: str | os.PathLike[str], wanted: Sequence[str] = FAMILIES) -> Battery:
    """Load a built-in battery by name, or a TOML file by path. It must be of one of the `wanted` families."""
    name, known = os.fspath(battery), _built_in_names()
    if name not in known and not (name.lower().endswith(".toml") or exists(name)):
        choices = f"Give one of {', '.join(known)}, or a .toml file."
        raise InputError(f"there is no battery named {name!r}.{suggestion(name, known)} {choices}")
    with located(f"battery {name}"):
        loaded = _built_in(name) if name in known else _battery(name, read_toml(Path(anchored(name))), wanted)
    if loaded.family not in wanted:
        usual = "quick" if wanted[0] == "generator" else wanted[0]
        raise InputError(
            f"the battery {name} is of the {loaded.family} family, and this subject needs one of the "
            f"{' or '.join(wanted)} family, such as {usual}"
        )
    if name not in known and loaded.checks[0].kind == "check":
        from mcvalidate.families.generator.battery_costs import refuse_unaffordable  # it imports numba

        refuse_unaffordable(name, loaded.checks)
    return loaded


@functools.cache
def _built_in_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


@functools.cache
def _built_in(name: str) -> Battery:
    return _battery(name, {"family": "generator"} | read_toml(_FOLDER / f"{name}.toml"), FAMILIES)


def _battery(name: str, table: dict[str, Any], wanted: Sequence[str]) -> Battery:
    check_table(table, _KEYS, SCHEMA, ("description", "family", "runner"))
    entries, runner = table.get("checks", []), table.get("runner", "stream")
    if runner not in _RUNNERS:
        hint = (
            f'Write family = "{runner}".' if runner in FAMILIES else f"The runners are {', '.join(_RUNNERS)}."
        )
        raise InputError(f"there is no runner {runner!r}.{suggestion(runner, _RUNNERS)} {hint}")
    base = _included(table["include"], runner) if "include" in table else None
    checks = {planned.title: planned for planned in base.checks} if base else {}
    if not isinstance(entries, list) or not 0 < len(entries) + len(checks) <= MAX_CHECKS:
        raise InputError(f"checks must be a list of 1 to {MAX_CHECKS} tables, each headed [[checks]]")
    family = _family(table, base, wanted)
    max_bytes = parse_size(table["max_bytes"], "max_bytes") if "max_bytes" in table else None
    least = min(DEFAULT_MIN_BYTES, max_bytes or DEFAULT_MIN_BYTES)
    min_bytes = parse_size(table.get("min_bytes", least), "min_bytes")
    if max_bytes is not None and max_bytes < min_bytes:
        raise InputError("max_bytes must be at least min_bytes")
    warm_up, kind = parse_size(table.get("warm_up", 0), "warm_up", least=0), _kind(family, runner)
    with located("exclude"):
        excluded = _excluded(
            table.get("exclude", []), kind, runner, [item.call.name for item in checks.values()]
        )
    checks = {title: planned for title, planned in checks.items() if planned.call.name not in excluded}
    for number, entry in enumerate(entries, 1):
        with located(f"checks[{number}]"):
            for planned in _planned(entry, kind, f"battery {name}: checks[{number}]", warm_up):
                if checks.setdefault(planned.title, planned) is not planned:
                    raise InputError(f"{planned.title} is already in the battery")
    if not checks:
        raise InputError("exclude leaves no check")
    description = table.get("description", "")
    battery = Battery(
        name, description, min_bytes, max_bytes, tuple(checks.values()), runner, family, excluded
    )
    growth = checked_integer("growth", table.get("growth", 2), 2, 16)
    return _in_segments(replace(battery, growth=growth), table, base)


def _in_segments(battery: Battery, table: dict[str, Any], base: Battery | None) -> Battery:
    if battery.runner != "segments":
        if given := [key for key in _OF_SEGMENTS if key in table]:
            raise InputError(f'{given[0]} needs runner = "segments"')
        return battery
    for planned in battery.checks:
        if not hasattr(_entry(planned.kind, planned.call.name).factory, "counters"):
            raise InputError(
                f"the counts of {planned.call.name} cannot be merged, so it cannot run in segments"
            )
    inherited = base or battery
    segment = parse_size(table.get("segment", inherited.segment), "segment", least=DEFAULT_MIN_BYTES)
    if segment % 8:
        raise InputError(f"segment must be a multiple of 8 bytes, not {segment}")
    prelude = inherited.prelude
    if "prelude" in table:
        names = [name for name in _built_in_names() if _is_finite_stream(read_toml(_FOLDER / f"{name}.toml"))]
        if table["prelude"] not in ("", *names):
            raise InputError(f'prelude must be {", ".join(names)} or "", not {table["prelude"]!r:.60}')
        prelude = _built_in(table["prelude"]) if table["prelude"] else None
    return replace(battery, segment=segment, prelude=prelude)


def _is_finite_stream(table: dict[str, Any]) -> bool:
    return "max_bytes" in table and table.get("runner", "stream") == "stream"


def _included(name: Any, runner: str) -> Battery:
    """Only a built-in battery can be included, so there are no cycles and no files to lose."""
    if name not in (known := _built_in_names()):
        raise InputError(f"include must be one of {', '.join(known)}, not {name!r:.60}")
    battery = _built_in(name)
    if battery.runner != runner:
        raise InputError(f'include = "{name}" needs runner = "{battery.runner}"')
    return battery


def _family(table: dict[str, Any], base: Battery | None, wanted: Sequence[str]) -> str:
    """As given; or that of the included battery, or of the first check."""
    if "family" in table or "runner" in table or base:
        family = table.get("family", base.family if base else "generator")
    else:
        name = str(first.get("name") if isinstance(first := table["checks"][0], dict) else "")
        family = next((item for item in (*wanted, *FAMILIES) if _find(_kind(item), name)), wanted[0])
    if family not in FAMILIES:
        hint = f"{suggestion(family, FAMILIES)} The families are {', '.join(FAMILIES)}."
        raise InputError(f"there is no family {family!r}.{hint}")
    if base and base.family != family:
        raise InputError(f'include = "{base.name}" is of the {base.family} family, and this battery is not')
    for key in table:
        if key in _OF_GENERATORS and family != "generator":
            raise InputError(f"{key} is for generators, and this battery is of the {family} family")
    return family


def _excluded(names: Any, kind: str, runner: str, included: Sequence[str]) -> tuple[str, ...]:
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f'it must be a list of names, such as ["sampler/tails"], not {names!r:.60}')
    excluded: list[str] = []
    for name in names:
        implied = _find("check/implied", name, "seeding") if kind in ("check", "check/nist") else None
        unasked = implied and (implied.name == "range" or runner == _IMPLIED_BY.get(implied.name, "seeding"))
        entry = implied if implied and unasked else _entry(kind, name)
        members = entry.members or (entry.name,)
        if entry is not implied and not set(members) & set(included):
            raise InputError(f"{entry.name} is not among the checks that `include` brings")
        excluded += members
    return tuple(excluded)


def _planned(entry: Any, kind: str, where: str, warm_up: int) -> list[Planned]:
    if not isinstance(entry, dict) or not isinstance(entry.get("name"), str):
        raise InputError('it must be a table with a name, such as name = "bit-frequency"')
    parameters = dict(entry)
    name = parameters.pop("name")
    if kind not in ("check", "check/nist"):
        found = _entry(kind, name)
        return [
            Planned(Call(one, (), parameters), Fraction(1), 0, where, kind=kind)
            for one in found.members or [found.name]
        ]
    share = parameters.pop("share", 1)
    first = parse_size(parameters.pop("first", 0), "first", least=0)
    after = parse_size(parameters.pop("after", warm_up), "after", least=0)
    if isinstance(share, bool) or not isinstance(share, int | float) or not 0 <= share <= 1:
        raise InputError(f"share must be a number from 0 to 1, not {share!r}")
    if not share and not first:
        raise InputError("with share = 0 it sees nothing unless first is set")
    if kind == "check/nist" and (share != 1 or first):
        raise InputError("first and share do not apply: every test sees every sequence")
    folds = "fold" in parameters and kind == "check" and not _has_parameter(name, "fold")
    fold = parameters.pop("fold") if folds else None
    return [Planned(Call(name, (), parameters), Fraction(share), first, where, after, kind, fold)]


def _has_parameter(check: str, name: str) -> bool:
    return name in inspect.signature(_entry("check", check).factory).parameters


def _kind(family: str, runner: str = "stream") -> str:
    if family != "generator":
        return f"check/{family}"
    return "check/nist" if runner == "nist" else "check"


def _find(kind: str, name: str, prefix: str = "") -> registry.Entry | None:
    """A name may go without its family, as it does in a report."""
    prefixed = f"{prefix or kind.partition('/')[2]}/{name}"
    return registry.find(kind, *((name,) if kind == "check" else (name, prefixed)))


def _entry(kind: str, name: str) -> registry.Entry:
    if entry := _find(kind, name):
        return entry
    for family in FAMILIES:
        if _find(_kind(family), name):
            raise InputError(
                f"{name} is a check of the {family} family, and a battery has checks of one only"
            )
    if _find("check/nist", name):
        raise InputError(f'{name} needs runner = "nist"')
    if _find("check/implied", name, "seeding"):
        raise InputError(f"{name} is not named among the checks: it runs where it applies, unless excluded")
    names, prefix = [other.name for other in registry.entries(kind)], f"{kind.partition('/')[2]}/"
    hint = suggestion(name, names if "/" in name else (other.removeprefix(prefix) for other in names))
    raise InputError(f"there is no check named {name!r}.{hint} `mcvalidate list` shows them all.")
