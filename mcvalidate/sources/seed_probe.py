"""Whether a subject that takes a seed heeds it, from the first values of a few streams."""

from typing import Any

from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.core.settings import keyed_seed
from mcvalidate.sources.opening import is_data, is_seeded, name_of, open_source
from mcvalidate.sources.program import SEED, Program
from mcvalidate.sources.source import Declared, ImpossibleValue

SAFE_SEEDS = 2**31  # every seeding function accepts those below
_PROBE_VALUES = 1024
_OTHER_SEEDS = 3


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
        with open_source(subject, declared, seed % SAFE_SEEDS) as source:
            return source.read(_PROBE_VALUES).tobytes()
    except (InputError, SubjectError, ImpossibleValue):
        if isinstance(subject, Program):  # its errors are worded alike everywhere, and a stall takes long
            raise
        return None
