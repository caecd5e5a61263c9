"""The errors a user can cause. The command line prints their message and exits with 2."""

import difflib
import os
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

_LONGEST_MESSAGE, _KEPT_AT_EACH_END = 4000, 500
_OURS = {"mcvalidate", "numpy", "scipy", "numba", *sys.stdlib_module_names}


class InputError(ValueError):
    """An argument, file or battery that cannot be used. The message says why."""

    def __str__(self) -> str:
        """Messages quote their input, which can be of any length."""
        text = super().__str__()
        if len(text) <= _LONGEST_MESSAGE:
            return text
        return f"{text[:_KEPT_AT_EACH_END]} ... {text[-_KEPT_AT_EACH_END:]}"


class OutOfMemory(InputError, MemoryError):
    """mcvalidate itself ran out of memory."""


class SubjectError(RuntimeError):
    """The subject raised an exception, which is this one's `__cause__`."""


@contextmanager
def blaming(subject: str, *passed_on: type[Exception]) -> Iterator[None]:
    """Turn whatever a user's code raises, except `passed_on`, into a SubjectError that names `subject`."""
    process = os.getpid()
    try:
        yield
    except (Exception, SystemExit) as error:  # a subject's exit status must not pass for a verdict
        if os.getpid() != process:
            _end_fork(error)
        if is_interrupt(error):
            raise KeyboardInterrupt from None
        if isinstance(error, (InputError, SubjectError, *passed_on)):
            raise
        if isinstance(error, MemoryError) and _arose_in_our_code(error):
            raise
        raise SubjectError(f"{subject} raised {type(error).__name__}: {error}") from error


def _end_fork(error: BaseException) -> NoReturn:
    """A subject's own fork ends as in a script. If it returned here, it would carry on as a second run."""
    code = error.code if isinstance(error, SystemExit) else error
    with suppress(Exception):
        if not isinstance(code, int | None):
            traceback.print_exception(error)
        sys.stdout.flush()
    os._exit(code if isinstance(code, int) else int(code is not None))


def described(error: BaseException) -> str:
    """For a report. An error that no one foresaw also prints its traceback, which nothing else will show."""
    if isinstance(error, MemoryError) and not isinstance(error, OutOfMemory):
        error = _out_of_memory(error)
    if isinstance(error, InputError | SubjectError):
        return str(error)
    traceback.print_exception(error)
    return f"the run raised {type(error).__name__}: {error}"


def is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C inside a compiled call can surface as another error that it caused."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__
    return error is not None


def _arose_in_our_code(error: BaseException) -> bool:
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
    return all(module.partition(".")[0] in _OURS for module in modules)


@contextmanager
def minding_memory() -> Iterator[None]:
    """For the outermost call only. Further in, an InputError could be taken for the subject's refusal."""
    try:
        yield
    except OutOfMemory:
        raise
    except MemoryError as error:
        raise _out_of_memory(error) from error


def _out_of_memory(error: MemoryError) -> OutOfMemory:
    how = f" ({error})" if str(error) else ""
    return OutOfMemory(
        f"mcvalidate ran out of memory{how}. That is no verdict on the subject: use less data, "
        "smaller settings or fewer jobs."
    )


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest known name, or nothing if none is near."""
    by_lower_case = {other.lower(): other for other in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""


class ImpossibleOutput(RuntimeError):
    """A subject did what no sound one can. That fails its check; it is not an error of the run."""

    def __init__(self, label: str, seen: str, cause: str) -> None:
        super().__init__(label, seen, cause)
        self.label, self.seen, self.cause = label, seen, cause

    def __str__(self) -> str:
        return self.seen
