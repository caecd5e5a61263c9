"""Which subjects a worker can rebuild from a seed, and whether it has the client's code for them."""

import functools
import hashlib
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.expressions import import_object, is_import_path, parse_call
from mcvalidate.runtime.cluster import worker
from mcvalidate.sources.named import is_built_in
from mcvalidate.sources.opening import (
    SAFE_SEEDS,
    ignores_seed,
    is_data,
    is_seeded,
    lacks_seed,
    name_of,
    opening,
)
from mcvalidate.sources.program import Program
from mcvalidate.sources.source import Declared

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


@dataclass(frozen=True)
class ProgramCode:
    """A program's executable, and its first values, which stand for the scripts and libraries it loads."""

    program: Program
    declared: Declared
    seed: int
    digest: str | None
    first_values: bytes | None

    @staticmethod
    def of(program: Program, declared: Declared, seed: int) -> "ProgramCode":
        first_values = opening(program, declared, seed)
        return ProgramCode(program, declared, seed, _executable_digest(program, seed), first_values)

    def verify(self) -> None:
        """Call on a worker. It starts the program once, and only if the executable is the client's."""
        name = self.program.words[0]
        digest = _executable_digest(self.program, self.seed)
        if digest is None and self.digest is not None:
            raise InputError(
                f"{worker.name()} cannot find the program {name}. Put it at the same path on every worker."
            )
        if digest != self.digest:
            raise InputError(f"{worker.name()} has another version of {name}. Give the workers this one.")
        if opening(self.program, self.declared, self.seed) != self.first_values:
            raise InputError(
                f"{worker.name()} gets another stream from {self.program.command} with the same seed. "
                "Give the workers the same version of all that it runs or reads."
            )


GeneratorCode = Code | ProgramCode


def cannot_rebuild(name: str, why: str) -> InputError:
    return InputError(f"{name} cannot be tested on a cluster: {why}. Run it without a scheduler.")


def refuse_data(name: str) -> InputError:
    return cannot_rebuild(name, "workers are sent seeds, not data, so they cannot read a file or a pipe")


def generator_code(subject: Any, declared: Declared, seed: int) -> GeneratorCode:
    """Refuses a source that its seed does not fix."""
    name, is_program = name_of(subject), isinstance(subject, Program)
    if is_data(subject):
        raise refuse_data(name)
    if not is_seeded(subject):
        raise cannot_rebuild(name, lacks_seed(subject))
    code = ProgramCode.of(subject, declared, seed) if is_program else Code.of(subject, "generator")
    # A Python generator with a fixed state is as easy to rebuild as any.
    if not is_built_in(subject) and (
        why := ignores_seed(subject, declared, seed, may_be_constant=not is_program)
    ):
        raise cannot_rebuild(name, why)
    return code


def _executable_digest(program: Program, seed: int) -> str | None:
    """None for one that is missing or cannot be read."""
    try:
        path = program.with_seed(seed % SAFE_SEEDS).executable() or ""
        status = os.stat(path)
        return _file_digest(path, status.st_ino, status.st_size, status.st_ctime_ns)
    except OSError:
        return None


@functools.lru_cache(maxsize=16)
def _file_digest(path: str, *version: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _module_of(name: str, kinds: tuple[str, ...]) -> str:
    if is_import_path(name):
        return getattr(import_object(name), "__module__", None) or name.partition(":")[0]
    stem = parse_call(name).name if kinds == ("generator",) else name.partition("(")[0].strip()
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
