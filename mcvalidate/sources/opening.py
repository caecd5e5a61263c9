"""Open whatever was given to `certify`, and find out whether a subject that takes a seed heeds it."""

import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.expressions import import_object, is_import_path, parse_call
from mcvalidate.core.folder import anchored, exists
from mcvalidate.core.inputs import InputFile, recording
from mcvalidate.core.provenance import record_code
from mcvalidate.core.settings import keyed_seed
from mcvalidate.sources.libraries import shape_of_keys
from mcvalidate.sources.named import registered_generator
from mcvalidate.sources.objects import from_instance, from_object, takes_seed
from mcvalidate.sources.program import SEED, Program, open_program
from mcvalidate.sources.source import Declared, ImpossibleValue, Source
from mcvalidate.sources.stored import from_stream

SAFE_SEEDS = 2**31  # every seeding function accepts those below
MOST_HELD = 2 << 30  # bytes of a file that is read whole, which takes several times as much memory
_PROBE_VALUES = 1024
_OTHER_SEEDS = 3


def name_of(subject: Any) -> str:
    if isinstance(subject, Program):
        return subject.command
    if isinstance(subject, str | os.PathLike):
        return "standard input" if subject == "-" else os.fsdecode(subject)
    if inspect.isroutine(subject) or inspect.isclass(subject) or inspect.isgenerator(subject):
        return getattr(subject, "__qualname__", "function").rpartition("<locals>.")[2]
    if inspect.ismodule(subject):
        return subject.__name__
    if type(subject).__name__ == "Generator" and hasattr(subject, "bit_generator"):
        return f"Generator({type(subject.bit_generator).__name__})"
    if shape_of_keys(subject) == ():
        return "JAX key"
    return "torch.Generator" if type(subject).__module__ == "torch._C" else type(subject).__name__


def record_subject(subject: Any) -> None:
    """List a program's files, or a Python object's module, among the inputs of the report."""
    if isinstance(subject, Program):
        subject.record()
    elif isinstance(subject, str) and is_import_path(subject) and not is_data(subject):
        record_code(import_object(subject))
    else:
        record_code(subject)


def is_data(subject: Any) -> bool:
    """Whether `subject` names a file or a pipe. A registered name wins over a file: write ./name for that."""
    if not isinstance(subject, str):
        return isinstance(subject, os.PathLike)
    if subject == "-":
        return True
    name, bracket, _ = subject.partition("(")
    looks_like_path = any(mark in name for mark in "./\\") and not is_import_path(subject)
    if exists(subject) or (looks_like_path and not bracket):
        return registry.find("generator", subject) is None
    return False


def is_seeded(subject: Any) -> bool:
    """Whether `open_source` gives it the seed. `seed_probe` finds out whether it heeds that."""
    if isinstance(subject, Program):
        return subject.takes_seed
    if is_data(subject):
        return False
    if not isinstance(subject, str):
        return takes_seed(subject)
    if is_import_path(subject):
        return takes_seed(import_object(subject))
    registry.get("generator", parse_call(subject).name)  # refuses a name that is unknown
    return True


@contextmanager
def open_source(subject: Any, declared: Declared, seed: int) -> Iterator[Source]:
    name = name_of(subject)
    if isinstance(subject, Program):
        with open_program(subject, declared, seed) as source:
            yield source
    elif is_data(subject):
        with open_data(subject) as stream:
            yield from_stream(stream, name, declared)
    elif not isinstance(subject, str):
        yield from_object(subject, name, declared, seed)
    elif is_import_path(subject):
        yield from_object(import_object(subject), name, declared, seed)
    else:
        yield from_instance(registered_generator(subject, seed), name, declared)


@contextmanager
def open_data(path: str | os.PathLike[str]) -> Iterator[Any]:
    """A file, or standard input for `-`, as a binary stream."""
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in: use `./my_generator | mcvalidate certify -`")
        yield sys.stdin.buffer
        return
    try:
        stream = InputFile(anchored(path), os.fsdecode(path))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {os.fsdecode(path)}: {getattr(error, 'strerror', error)}") from None
    with stream:
        yield stream


def require_seeded(subject: Any, declared: Declared, seed: int, user: str) -> None:
    """Refuse a subject that takes no seed or ignores it. `user` is what needs one: "the seeding battery"."""
    if why := lacks_seed(subject) or ignores_seed(subject, declared, seed):
        raise InputError(f"{user} cannot test {name_of(subject)}: {why}")


def lacks_seed(subject: Any) -> str:
    """Why no seed can be given to it, or nothing."""
    if is_seeded(subject):
        return ""
    if isinstance(subject, Program):
        return f"the command has no {SEED}, which marks where the program takes its seed"
    if is_data(subject):
        return f"a file or a pipe takes no seed. For a program, use --exec './gen {SEED}'"
    return "only a class, or a function whose first parameter is named seed, can be made from a seed"


def ignores_seed(subject: Any, declared: Declared, seed: int, *, may_be_constant: bool = False) -> str:
    """How it shows that its seed is ignored, or nothing.

    A subject that gives only some seeds one stream does heed them, and is left to the seeding battery.
    """
    if (first := opening(subject, declared, seed)) is None:
        return ""
    if opening(subject, declared, seed) != first:
        return "the same seed gave it two different streams"
    others = [keyed_seed(seed, "probe", str(index)) % SAFE_SEEDS for index in range(_OTHER_SEEDS)]
    if may_be_constant or any(opening(subject, declared, other) != first for other in others):
        return ""
    listed = ", ".join(map(str, others))
    return f"it ignores its seed, since {listed} and {seed % SAFE_SEEDS} all gave the same stream"


def seed_remarks(subject: Any, declared: Declared, seed: int) -> list[str]:
    """For a run that needed only one stream of a program, which may not be the stream of its seed."""
    if not (isinstance(subject, Program) and subject.takes_seed):
        return []
    why = ignores_seed(subject, declared, seed)
    return [f"The seed does not apply: {why}."] if why else []


def opening(subject: Any, declared: Declared, seed: int) -> bytes | None:
    """Its first values. None after an error that the run itself will meet, and put in its own words."""
    try:
        with recording(), open_source(subject, declared, seed % SAFE_SEEDS) as source:
            return source.read(_PROBE_VALUES).tobytes()
    except (InputError, SubjectError, ImpossibleValue):
        if isinstance(subject, Program):  # its errors are worded alike everywhere, and a stall takes long
            raise
        return None
