"""Whether a worker has the client's code for a subject."""

import hashlib
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.expressions import import_object, is_import_path
from mcvalidate.runtime.cluster import worker

_first_seen: dict[str, tuple[Any, str | None]] = {}  # on a worker: each module's spec and digest


@dataclass(frozen=True)
class Code:
    """Where a subject is defined. A worker outlives a run, so it may hold a module that has since changed."""

    name: str | None  # registered, or module:object; None for an object that is pickled
    kinds: tuple[str, ...]
    module: str
    digest: str | None

    @staticmethod
    def of(subject: Any, *kinds: str) -> "Code":
        name = subject if isinstance(subject, str) else None
        module = _module_of(name, kinds) if name else getattr(subject, "__module__", None) or ""
        return Code(name, kinds, module, _digest(module))

    def verify(self) -> None:
        """Call on a worker."""
        if self.name:
            try:
                _module_of(self.name, self.kinds)
            except (InputError, SubjectError) as error:
                raise worker.missing(error) from None
        if self.digest is None or self.module not in sys.modules:
            return
        spec = sys.modules[self.module].__spec__  # a reload makes a new one
        if self.module not in _first_seen or _first_seen[self.module][0] is not spec:
            _first_seen[self.module] = spec, _digest(self.module)
        if _first_seen[self.module][1] not in (None, self.digest):
            raise InputError(
                f"{worker.name()} has loaded another version of the module {self.module}. "
                "Give the workers this one, and restart them."
            )


def cannot_rebuild(name: str, why: str) -> InputError:
    return InputError(f"{name} cannot be tested on a cluster: {why}. Run it without a scheduler.")


def refuse_data(name: str) -> InputError:
    return cannot_rebuild(name, "workers are sent seeds, not data, so they cannot read a file or a pipe")


def _module_of(name: str, kinds: tuple[str, ...]) -> str:
    if is_import_path(name):
        return getattr(import_object(name), "__module__", None) or name.partition(":")[0]
    stem = name.partition("(")[0].strip()
    kind = next((kind for kind in kinds if registry.find(kind, stem)), kinds[0])
    return getattr(registry.get(kind, stem).factory, "__module__", None) or ""


def _digest(module: str) -> str | None:
    """None for mcvalidate's own, which the version covers, and for what is not Python source in a file."""
    path = getattr(sys.modules.get(module), "__file__", None) or ""
    if module == "__main__" or module.startswith("mcvalidate.") or not path.endswith(".py"):
        return None
    try:
        return hashlib.sha256(Path(path).read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    except OSError:
        return None
