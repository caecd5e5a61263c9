"""Which generators a worker can rebuild from a seed, and whether it has the client's program for them."""

import functools
import hashlib
import os
from dataclasses import dataclass
from typing import Any

from mcvalidate.core.errors import InputError
from mcvalidate.runtime.cluster import worker
from mcvalidate.runtime.cluster.portable import Code, cannot_rebuild, refuse_data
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
