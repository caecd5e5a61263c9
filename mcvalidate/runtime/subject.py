"""The only code that calls a user's function with randomness.

A `Subject` is found by trial: each of its possible forms is tried until one is accepted. The same calls are
then made again, to learn whether a stream fixes its output and which global generators it uses.
"""

import importlib
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar

from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError, blaming
from mcvalidate.runtime.forms import Form, Role, forms_of
from mcvalidate.runtime.outputs import are_equal, snapshot
from mcvalidate.runtime.progress import tick, uncounted
from mcvalidate.runtime.randomness import Handle, Randomness, Stream, global_states
from mcvalidate.runtime.timeouts import watch

_MISFITS = (TypeError, AttributeError)  # what a function raises when it is handed the wrong sort of thing
_REFUSALS = (ValueError, *_MISFITS)  # scikit-learn refuses a generator with the first


@dataclass(frozen=True)
class Subject:
    name: str
    form: Form
    globals: tuple[str, ...] = ()  # the global generators that it was seen to draw from
    repeats: bool = True  # equal streams gave equal output, so that copies of it can share the work
    is_reproducible: bool = True  # and it takes nothing from the global generators that it should from rng
    is_batched: bool = False  # one call makes any number of draws or replications, and calls should be few
    idle_globals: tuple[str, ...] = ()  # among its globals, those that had no effect on its output
    is_program: ClassVar[bool] = False

    def __call__(self, stream: Stream, *arguments: Any) -> Any:
        with self.drawing(stream):
            return self.form.call(stream.supply(self.form.handle)(), *arguments)

    def each(
        self,
        stream: Stream,
        arguments: Iterable[tuple[Any, ...]],
        read: Callable[[Any], Any] = snapshot,
        *,
        size: int = 1,
        ticks_apart: int = 1,
    ) -> list[Any]:
        """What `read` makes of each call's output, at once, since the subject may reuse its buffer."""
        call, supply, found = self.form.call, stream.supply(self.form.handle), []
        with self.drawing(stream):
            for own in arguments:
                watch(True)
                found.append(read(call(supply(), *own)))
                if not len(found) % ticks_apart:
                    tick(ticks_apart, size)
            tick(len(found) % ticks_apart, size)
        return found

    @contextmanager
    def drawing(self, stream: Stream) -> Iterator[None]:
        """Seed the global generators, and blame errors on the subject."""
        with self.isolated(stream), blaming(self.name, ImpossibleOutput):
            watch(True)
            stream.depth += 1
            try:
                yield
            finally:
                stream.depth -= 1
                watch(stream.depth > 0)  # an iterator that it returned may still be read
                stream.raise_pending()

    def isolated(self, stream: Stream) -> AbstractContextManager[None]:
        """Give it global generators of its own. Many calls are quicker within one of these.

        Global generators are shared, so threads must take turns with them. Outside the main thread, this is
        therefore done only for a subject that was seen to use one.
        """
        if "torch" in self.globals:  # on a worker, its call would import that too late for it to be seeded
            importlib.import_module("torch")
        is_needed = self.globals or threading.current_thread() is threading.main_thread()
        return stream.as_globals() if is_needed else nullcontext()

    @property
    def is_steerable(self) -> bool:
        """Whether all of its randomness comes from the generator that drives a stream."""
        return self.form.handle is Handle.NUMPY and self.repeats and not self.globals

    def remarks(self, name: str) -> Iterator[str]:
        """On the subject itself, or on another function by its name."""
        who = f"The function {name}" if name.isidentifier() else name.capitalize() or "It"
        if self.form.handle not in (Handle.NUMPY, Handle.NOTHING):
            yield f"{who} is handed {self.form.handle.value}."
        if used := " and ".join(own for own in self.globals if own not in self.idle_globals):
            yield f"{who} uses the global state of {used}, which was seeded and then restored."


Probe = Callable[[Subject, Stream], Any]  # makes a few calls, and returns a copy of their output


class Foreign(ABC):
    """What is no Python function, and so has no forms to try."""

    @abstractmethod
    def found(self, name: str, randomness: Randomness, probe: Probe) -> tuple[Subject, Any]: ...


def found(function: Any, name: str, role: Role, randomness: Randomness, probe: Probe) -> tuple[Subject, Any]:
    """The `accepted` subject and output. More probes show whether it repeats, and which globals it uses."""
    with uncounted():
        if isinstance(function, Foreign):
            return function.found(name, randomness, probe)
        modules = len(sys.modules)
        subject, first = accepted(function, name, role, partial(randomness.stream, "probe"), probe)
        has_imported = len(sys.modules) > modules
        # The first call may have imported or compiled something, which can draw random numbers too.
        again, moved = _observed(subject, randomness.stream("probe"), probe)
        third, moved_again = _observed(subject, randomness.stream("probe"), probe) if moved else (first, {})
        first = third if has_imported else first  # or torch, if it was imported then, would be unseeded
        repeats = is_reproducible = are_equal(first, again)
        # Another thread may move a global generator too, but seldom to the same state twice.
        both = [own for own in moved if own in moved_again]
        used = tuple(own for own in both if not repeats or are_equal(moved[own], moved_again[own]))
        idle: tuple[str, ...] = ()
        if repeats and used and subject.form.handle is not Handle.NOTHING:
            other, ends = _observed(subject, replace(randomness.stream("probe"), global_key=0), probe)
            if is_reproducible := are_equal(first, other):  # one that it seeds itself ends in the same state
                idle = tuple(own for own in used if not are_equal(moved[own], ends.get(own)))
    return Subject(name, subject.form, used, repeats, is_reproducible, idle_globals=idle), first


def _observed(subject: Subject, stream: Stream, probe: Probe) -> tuple[Any, dict[str, Any]]:
    """The probe's output, and the last state of each global generator that moved meanwhile."""
    with stream.as_globals():
        before, output, after = global_states(), probe(subject, stream), global_states()
    return output, {name: after[name] for name in before if not are_equal(before[name], after[name])}


def accepted(
    function: Any, name: str, role: Role, opened: Callable[[], Stream], probe: Probe
) -> tuple[Subject, Any]:
    """The subject in the first form whose probe succeeds, each on a newly `opened` stream, and the output."""
    errors: list[SubjectError] = []
    for form in forms_of(function, role):
        subject, stream = Subject(name, form), opened()
        try:
            with stream.as_globals():
                output = probe(subject, stream)
        except SubjectError as error:
            if not errors and not isinstance(error.__cause__, _REFUSALS):
                raise
            errors.append(error)
            continue
        if errors and role.draws and isinstance(output, Real):  # a guess that gives one number was wrong
            continue
        if (driver := stream.randomness.generator) and form.handle is not Handle.NUMPY:
            raise InputError(f"{driver} cannot drive {name}: it takes {form.handle.value}")
        return subject, output
    # The error that is least like a refusal says most about the subject's own fault.
    raise min(errors, key=lambda error: [isinstance(error.__cause__, sort) for sort in (_REFUSALS, _MISFITS)])
