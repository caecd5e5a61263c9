"""Subjects and checks by name.

Built-in entries register themselves when their module is imported, and a kind's package is imported
only when that kind is asked for. Outside packages join through the `mcvalidate.plugins` entry point,
which is read only for a listing or for a name that is not built in.

Each family of checks has a kind of its own, such as `check/sampler`, and is listed as a `check`. Plain
`check` means the stream checks.
"""

import functools
import importlib
import inspect
import pkgutil
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from mcvalidate.core.errors import InputError, suggestion

Expected = Literal["pass", "fail"]
Factory = TypeVar("Factory", bound=Callable[..., Any])

ENTRY_POINT = "mcvalidate.plugins"
BUILT_IN = "mcvalidate.families"  # importing it says which modules have the built-in entries of each kind


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str
    factory: Callable[..., Any]
    summary: str
    expected: Expected | None  # subjects alone have one
    settings: Mapping[str, Any] = field(default_factory=dict, hash=False)  # a subject's own
    members: tuple[str, ...] = ()  # the checks that the name stands for, if it is a group

    @property
    def is_built_in(self) -> bool:
        return getattr(self.factory, "func", self.factory).__module__.startswith("mcvalidate.")


class PluginWarning(UserWarning):
    """An outside plugin could not be loaded. The others still are."""


_entries: dict[tuple[str, str], Entry] = {}
_packages: dict[str, list[str]] = {}


def provide(kind: str, packages: Iterable[str]) -> None:
    """Name the modules and packages that register entries of this kind when they are imported."""
    _packages[kind] = list(packages)


def register(
    kind: str, name: str, *, expected: Expected | None = None, summary: str = "", **more: Any
) -> Callable[[Factory], Factory]:
    """Register the decorated factory. Its docstring's first line is the default summary."""
    if not kind.startswith("check") and expected not in ("pass", "fail"):
        raise ValueError(f"expected must be 'pass' or 'fail', not {expected!r}")

    def add(factory: Factory) -> Factory:
        if (kind, name) in _entries:
            raise ValueError(f"the {kind} {name!r} is already registered")
        first_line = (inspect.getdoc(factory) or "").partition("\n")[0]
        _entries[kind, name] = Entry(
            name, kind.partition("/")[0], factory, summary or first_line, expected, **more
        )
        return factory

    return add


def register_group(kind: str, name: str, *members: str) -> None:
    """A name that stands for several checks."""
    register(kind, name, summary=f"Stands for {', '.join(members)}.", members=members)(lambda: None)


def find(kind: str, *names: str) -> Entry | None:
    """The entry with the first of these names that has one."""
    if not find_loaded(kind, *names):
        load_plugins()
    return find_loaded(kind, *names)


def find_loaded(kind: str, *names: str) -> Entry | None:
    """The same, without loading any plugin."""
    load_built_in(kind)
    return next((_entries[kind, name] for name in names if (kind, name) in _entries), None)


def get(kind: str, name: str) -> Entry:
    entry = find(kind, name)
    if entry is None:
        hint = suggestion(name, (other.name for other in entries(kind)))
        raise InputError(f"there is no {kind} named {name!r}.{hint} `mcvalidate list` shows them all.")
    return entry


def entries(*kinds: str) -> list[Entry]:
    """Every entry of the given kinds, or of all kinds, sorted by kind and name."""
    importlib.import_module(BUILT_IN)
    for kind in kinds or list(_packages):
        load_built_in(kind)
    load_plugins()
    return [entry for key, entry in sorted(_entries.items()) if not kinds or key[0] in kinds]


@functools.cache
def load_built_in(kind: str) -> None:
    importlib.import_module(BUILT_IN)
    for package_name in _packages.get(kind, ()):
        package = importlib.import_module(package_name)
        for module in pkgutil.walk_packages(getattr(package, "__path__", []), f"{package_name}."):
            importlib.import_module(module.name)


@functools.cache
def plugins() -> list[Any]:
    """The entry points of those that are installed. None is loaded."""
    from importlib.metadata import entry_points

    return list(entry_points(group=ENTRY_POINT))


@functools.cache
def load_plugins() -> None:
    for point in plugins():
        try:
            point.load()
        except (Exception, SystemExit) as error:
            message = f"the plugin {point.name!r} was not loaded: {type(error).__name__}: {error}"
            warnings.warn(message, PluginWarning, stacklevel=2)
