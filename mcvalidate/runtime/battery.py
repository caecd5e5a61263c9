"""Batteries: TOML files that name checks of one family, with their parameters."""

import functools
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, suggestion
from mcvalidate.core.expressions import Call
from mcvalidate.core.folder import anchored, exists
from mcvalidate.core.result import Origin
from mcvalidate.runtime.family import Family, families, family_named
from mcvalidate.runtime.toml_files import check_table, located, read_toml

SCHEMA = 1
MAX_CHECKS = 1000
_KEYS = ("schema", "description", "family", "include", "exclude", "checks")
_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, beside it in a checkout.
_FOLDER = _PACKAGE / "batteries" if (_PACKAGE / "batteries").is_dir() else _PACKAGE.parent / "batteries"


@dataclass(frozen=True)
class Planned:
    """One check of a battery."""

    call: Call
    kind: str  # in the registry
    where: str  # its place in the file, for errors

    @property
    def origin(self) -> Origin:
        parameters = ", ".join(f"{key}={value}" for key, value in self.parameters.items())
        return Origin(self.call.name.removeprefix(_prefix(self.kind)), parameters=parameters)

    @property
    def parameters(self) -> dict[str, Any]:
        return self.call.kwargs

    @property
    def title(self) -> str:
        return self.origin.name

    @property
    def entry(self) -> registry.Entry:
        return find_check(self.kind, self.call.name) or registry.get(self.kind, self.call.name)

    def build(self, first: Any) -> Any:
        """`first` is what the family's checks are built from, which is usually a claim."""
        with located(self.where):
            return self.call.apply(self.entry.factory, first)


@dataclass(frozen=True)
class Battery:
    name: str
    description: str
    family: str
    checks: tuple[Planned, ...]

    def without(self, names: Collection[str]) -> Self:
        return replace(self, checks=tuple(item for item in self.checks if item.call.name not in names))

    def refuse_unaffordable(self) -> None:
        """Asked of a user's own file, before any run."""


def built_in_batteries() -> list[Battery]:
    registry.load_plugins()
    return [load_battery(name) for name in named_files()]


def named_files() -> dict[str, Path]:
    """The batteries that are known by name: the package's, and those of plugins' families."""
    return _own_files() | {family.name: family.battery for family in families() if family.battery}


@functools.cache
def _own_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def load_battery(battery: str | os.PathLike[str], wanted: Sequence[str] = ()) -> Any:
    """Load a battery by name, or a TOML file by path. It must be of one of the `wanted` families, if any."""
    if (name := os.fspath(battery)) not in (known := named_files()):
        registry.load_plugins()
        known = named_files()
    if name not in known and not (name.lower().endswith(".toml") or exists(name)):
        choices = f"Give one of {', '.join(known)}, or a .toml file."
        raise InputError(f"there is no battery named {name!r}.{suggestion(name, known)} {choices}")
    with located(f"battery {name}"):
        loaded = _named(name, known[name]) if name in known else _read(name, Path(anchored(name)), wanted)
    if wanted and loaded.family not in wanted:
        usual = family_named(wanted[0]).default_battery or wanted[0]
        raise InputError(
            f"the battery {name} is of the {loaded.family} family, and this subject needs one of the "
            f"{' or '.join(wanted)} family, such as {usual}"
        )
    if name not in known:
        loaded.refuse_unaffordable()
    return loaded


@functools.cache
def _named(name: str, path: Path) -> Battery:
    return _read(name, path, [family.name for family in families() if family.name == name])


def _read(name: str, path: Path, wanted: Sequence[str]) -> Battery:
    table, owners = read_toml(path), {key: family for family in families() for key in family.battery_keys}
    check_table(table, [*_KEYS, *owners], SCHEMA, ("description", "family"))
    base, entries = _included(table["include"]) if "include" in table else None, table.get("checks", [])
    if not isinstance(entries, list) or not 0 < len(entries) + len(base.checks if base else ()) <= MAX_CHECKS:
        raise InputError(f"checks must be a list of 1 to {MAX_CHECKS} tables, each headed [[checks]]")
    if "family" in table or base:
        family = family_named(table.get("family", base.family if base else ""))
    else:
        candidates = [*map(family_named, wanted), *families()]
        first = str(entries[0].get("name") if isinstance(entries[0], dict) else "")
        family = _owner(first, candidates) or next(
            (owners[key] for key in table if key in owners), candidates[0]
        )
    if base and base.family != family.name:
        raise InputError(f'include = "{base.name}" is of the {base.family} family, and this battery is not')
    for key in table:
        if owners.get(key, family) is not family:
            hint = f'. Write family = "{family.name}"' if table[key] == family.name else ""
            raise InputError(
                f"{key} is for {owners[key].name}s, and this battery is of the {family.name} family{hint}"
            )
    return (family.part("battery_reader") or Reader)(name, family, table, base).battery()


def _included(name: Any) -> Battery:
    """The battery that an `include` names. A path is refused, so that a battery file stands alone."""
    if not isinstance(name, str) or name not in (known := named_files()):
        raise InputError(f"include must be one of {', '.join(named_files())}, not {name!r:.60}")
    return _named(name, known[name])


def _owner(check: str, candidates: Sequence[Family]) -> Family | None:
    return next((own for own in candidates if any(find_check(kind, check) for kind in own.checks)), None)


class Reader:
    """Makes a battery of its table. A family whose batteries have keys of their own extends it."""

    def __init__(self, name: str, family: Family, table: dict[str, Any], base: Battery | None) -> None:
        self.name, self.family, self.table, self.base = name, family, table, base
        self.kind = next(iter(family.checks))
        self.excluded: tuple[str, ...] = ()

    def battery(self) -> Battery:
        included = self.base.checks if self.base else ()
        with located("exclude"):
            names = self.table.get("exclude", [])
            if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
                raise InputError(f'it must be a list of names, such as ["tails"], not {names!r:.60}')
            self.excluded = tuple(member for name in names for member in self.stood_for(name))
        checks = {item.title: item for item in included if item.call.name not in self.excluded}
        for number, entry in enumerate(self.table.get("checks", []), 1):
            with located(f"checks[{number}]"):
                if not isinstance(entry, dict) or not isinstance(entry.get("name"), str):
                    raise InputError('it must be a table with a name, such as name = "bit-frequency"')
                parameters = {key: value for key, value in entry.items() if key != "name"}
                for planned in self.planned(
                    entry["name"], parameters, f"battery {self.name}: checks[{number}]"
                ):
                    if checks.setdefault(planned.title, planned) is not planned:
                        raise InputError(f"{planned.title} is already in the battery")
        if not checks:
            raise InputError("exclude leaves no check")
        return Battery(self.name, self.table.get("description", ""), self.family.name, tuple(checks.values()))

    def planned(self, name: str, parameters: dict[str, Any], where: str) -> Sequence[Planned]:
        entry = self.entry(name)
        return [Planned(Call(one, (), parameters), self.kind, where) for one in entry.members or [entry.name]]

    def stood_for(self, name: str) -> Sequence[str]:
        """The checks that a name in `exclude` leaves out."""
        members = (entry := self.entry(name)).members or (entry.name,)
        if not (self.base and any(item.call.name in members for item in self.base.checks)):
            raise InputError(f"{entry.name} is not among the checks that `include` brings")
        return members

    def entry(self, name: str) -> registry.Entry:
        if entry := find_check(self.kind, name):
            return entry
        if other := _owner(name, [family for family in families() if family is not self.family]):
            raise InputError(
                f"{name} is a check of the {other.name} family, and a battery has checks of one only"
            )
        names, prefix = [other.name for other in registry.entries(self.kind)], _prefix(self.kind)
        hint = suggestion(name, names if "/" in name else (other.removeprefix(prefix) for other in names))
        raise InputError(f"there is no check named {name!r}.{hint} `mcvalidate list` shows them all.")


def find_check(kind: str, name: str) -> registry.Entry | None:
    """A name may go without its family, as it does in a report."""
    return registry.find(kind, name, _prefix(kind) + name)


def _prefix(kind: str) -> str:
    return f"{kind.partition('/')[2]}/"
