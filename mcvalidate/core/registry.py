"""Subjects and checks by name.

Built-in entries register themselves when their module is imported, and a kind's package is imported
only when that kind is asked for. Outside packages join through the `mcvalidate.plugins` entry point,
which is read only for a listing or for a name that is not built in.

Checks of different subjects have different interfaces, so each family has a kind of its own, such as
`check/sampler`, and is listed as a `check`. Plain `check` means the stream checks that batteries name.
"""

import functools
import importlib
import inspect
import pkgutil
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from mcvalidate.core.errors import InputError, suggestion

Expected = Literal["pass", "fail"]
Factory = TypeVar("Factory", bound=Callable[..., Any])

ENTRY_POINT = "mcvalidate.plugins"
_PACKAGES = {
    "check": ("mcvalidate.checks.stream",),
    "check/nist": ("mcvalidate.checks.nist",),
    "check/sampler": ("mcvalidate.checks.sampler",),
    "generator": ("mcvalidate.subjects.generators",),
    "sampler": ("mcvalidate.subjects.samplers", "mcvalidate.subjects.faults.samplers"),
    "check/estimator": ("mcvalidate.checks.estimator",),
    "check/quadrature": ("mcvalidate.checks.quadrature",),
    "check/chain": ("mcvalidate.checks.chain",),
    "check/simulator": ("mcvalidate.checks.simulator",),
    "simulator": ("mcvalidate.subjects.processes", "mcvalidate.subjects.faults.methods"),
    "kernel": ("mcvalidate.subjects.processes", "mcvalidate.subjects.faults.methods"),
    "quadrature": ("mcvalidate.subjects.quadrature", "mcvalidate.subjects.faults.methods"),
    "integrator": ("mcvalidate.subjects.integrators", "mcvalidate.subjects.faults.methods"),
    "estimator": ("mcvalidate.subjects.estimators", "mcvalidate.subjects.faults.methods"),
    "theorem": ("mcvalidate.subjects.theorems", "mcvalidate.subjects.faults.methods"),
}


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str
    factory: Callable[..., Any]
    summary: str
    expected: Expected | None  # subjects alone have one


class PluginWarning(UserWarning):
    """An outside plugin could not be loaded. The others still are."""


_entries: dict[tuple[str, str], Entry] = {}


def register(
    kind: str, name: str, *, expected: Expected | None = None, summary: str = ""
) -> Callable[[Factory], Factory]:
    """Register the decorated factory. Its docstring's first line is the default summary."""

    def add(factory: Factory) -> Factory:
        if (kind, name) in _entries:
            raise ValueError(f"the {kind} {name!r} is already registered")
        first_line = (inspect.getdoc(factory) or "").partition("\n")[0]
        _entries[kind, name] = Entry(name, kind.partition("/")[0], factory, summary or first_line, expected)
        return factory

    return add


def find(kind: str, name: str) -> Entry | None:
    load_built_in(kind)
    if (kind, name) not in _entries:
        _load_plugins()
    return _entries.get((kind, name))


def get(kind: str, name: str) -> Entry:
    entry = find(kind, name)
    if entry is None:
        hint = suggestion(name, (other.name for other in entries(kind)))
        raise InputError(f"there is no {kind} named {name!r}.{hint} `mcvalidate list` shows them all.")
    return entry


def entries(*kinds: str) -> list[Entry]:
    """Every entry of the given kinds, or of all kinds, sorted by kind and name."""
    for kind in kinds or _PACKAGES:
        load_built_in(kind)
    _load_plugins()
    return [entry for key, entry in sorted(_entries.items()) if not kinds or key[0] in kinds]


@functools.cache
def load_built_in(kind: str) -> None:
    for package_name in _PACKAGES.get(kind, ()):
        package = importlib.import_module(package_name)
        for module in pkgutil.walk_packages(package.__path__, f"{package_name}."):
            importlib.import_module(module.name)


@functools.cache
def _load_plugins() -> None:
    from importlib.metadata import entry_points

    for point in entry_points(group=ENTRY_POINT):
        try:
            point.load()
        except (Exception, SystemExit) as error:
            message = f"the plugin {point.name!r} was not loaded: {type(error).__name__}: {error}"
            warnings.warn(message, PluginWarning, stacklevel=2)
