"""When a report was made, with which versions, and from which Python code."""

import functools
import inspect
import io
import os
import platform
import sys
from collections.abc import Sized
from contextlib import suppress
from datetime import UTC, datetime
from numbers import Number
from pathlib import Path
from typing import Any

from mcvalidate.core import folder, inputs
from mcvalidate.core.errors import InputError
from mcvalidate.core.version import __version__


def created() -> str:
    """The time in UTC. SOURCE_DATE_EPOCH takes the clock's place, as in a reproducible build."""
    fixed = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        moment = datetime.fromtimestamp(int(fixed), UTC) if fixed else datetime.now(UTC)
    except (ValueError, OverflowError, OSError):
        raise InputError(f"SOURCE_DATE_EPOCH must be whole seconds since 1970, not {fixed!r:.60}") from None
    return moment.isoformat(timespec="seconds").replace("+00:00", "Z")


def versions() -> dict[str, str]:
    loaded: dict[str, str] = {
        name: sys.modules[name].__version__ for name in ("numpy", "scipy", "numba") if name in sys.modules
    }
    return {"mcvalidate": __version__, "python": platform.python_version(), **loaded}


def record_code(subject: Any) -> None:
    """Note the module, name and file of a function, or of an object's class. Data have none."""
    with suppress(Exception):  # the user's object may raise anything, and no verdict depends on this
        if not callable(subject) and isinstance(subject, Sized | Number | os.PathLike | io.IOBase | None):
            return
        while isinstance(subject, functools.partial):
            subject = subject.func
        if inspect.isgenerator(subject):
            module, name = subject.gi_frame.f_globals["__name__"], subject.__qualname__  # type: ignore[union-attr]
        elif inspect.ismodule(subject):
            module = name = subject.__name__
        else:
            named = subject if hasattr(subject, "__qualname__") else type(subject)
            module, name = named.__module__ or type(named.__self__).__module__, named.__qualname__
        record_named(module, name)


def record_named(module: str, name: str) -> None:
    """Note the file of a module that has been imported."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if not (file and os.path.isfile(file)):
        inputs.record_unhashed(f"{module}:{name}", 0, source="python", module=module, file=None)
        return
    with suppress(OSError):
        inputs.record(
            f"{module}:{name}", Path(file).read_bytes(), source="python", module=module, file=_short(file)
        )


def _short(file: str) -> str:
    path = Path(file)
    return str(path.relative_to(folder.start()) if path.is_relative_to(folder.start()) else path)
