"""Many streams of one generator, as a parallel simulation makes them."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, SubjectError, blaming
from mcvalidate.core.expressions import import_object, is_import_path, parse_call
from mcvalidate.sources.children import Stalled
from mcvalidate.sources.libraries import TorchGenerator, adapted
from mcvalidate.sources.objects import takes_seed
from mcvalidate.sources.opening import is_data, name_of, require_seeded
from mcvalidate.sources.program import SEED, Program
from mcvalidate.sources.program_streams import ProgramStreams
from mcvalidate.sources.source import Declared, ImpossibleValue
from mcvalidate.sources.stream_sets import opened_stream

_STARTED_AHEAD = 3  # programs, so that the time which each takes to start is spent on other cores


@dataclass(frozen=True)
class Family:
    name: str
    seeded: Callable[[int], Any] | None  # makes a generator from a seed, where that can be done
    parent: Any  # one instance, or NumPy's bit generator behind it
    programs: ProgramStreams | None = None

    @classmethod
    def of(cls, subject: Any, declared: Declared, seed: int) -> "Family":
        name = name_of(subject)
        if isinstance(subject, Program):
            require_seeded(subject, declared, seed, "the seeding battery")
            programs = ProgramStreams(subject, declared, seed)
            return cls(name, programs.start, None, programs)
        if is_data(subject):
            raise InputError(
                "the seeding battery makes many streams, so it needs a generator, not saved data. "
                f"For a program, use --exec './gen {SEED}'."
            )
        if isinstance(subject, str) and not is_import_path(subject):
            call = parse_call(subject)
            factory = registry.get("generator", call.name).factory
            with blaming(name):
                call.apply(factory, seed)  # reports a bad parameter by name
            subject = lambda seed: factory(seed, *call.args, **call.kwargs)  # noqa: E731
        elif isinstance(subject, str):
            subject = import_object(subject)
        if isinstance(subject := adapted(subject), TorchGenerator):
            subject = subject.seeded

        def seeded(seed: int) -> Any:
            with blaming(f"{name}, given the seed {seed},"):
                return subject(seed)

        instance = seeded(seed) if takes_seed(subject) else subject
        parent = adapted(getattr(instance, "bit_generator", instance))
        family = cls(name, seeded if instance is not subject else None, parent)
        if not (family.seeded or any(map(family.can, ("spawn", "jumped", "fold_in")))):
            raise InputError(
                f"the seeding battery cannot make more streams of {name}: give a class, a function whose "
                "first parameter is named seed, a NumPy or torch generator, or a JAX key"
            )
        return family

    def close(self) -> None:
        """End the programs that have been started so far."""
        if self.programs:
            self.programs.close()

    def each(self, seeds: Iterable[int]) -> Iterator[Any]:
        """The generator of each seed, made only shortly before it is needed."""
        assert self.seeded
        started: deque[Any] = deque()
        for seed in seeds:
            started.append(self.seeded(seed))
            if not self.programs or len(started) > _STARTED_AHEAD:
                yield started.popleft()
        yield from started

    def first_outputs(self, seed: int, count: int, declared: Declared) -> NDArray[Any] | None:
        """None if it refuses the seed, which a program or a generator function does only once it is read."""
        assert self.seeded
        try:
            with closing(opened_stream(self.seeded(seed), self.name, declared)) as stream:
                return stream.read(count)
        except Stalled:
            raise
        except (SubjectError, InputError, ImpossibleValue):
            return None

    def can(self, method: str) -> bool:
        if method == "spawn" and isinstance(self.parent, np.random.BitGenerator):
            return hasattr(self.parent.seed_seq, "spawn")
        return callable(getattr(self.parent, method, None))

    def derived(self, method: str, count: int) -> list[Any]:
        """So many streams from the parent, by one of the methods that `can` knows."""
        with blaming(f"{self.name}.{method}"):
            if method == "fold_in":
                return list(map(self.parent.fold_in, range(count)))
            if method != "jumped":
                return list(getattr(self.parent, method)(count))
            streams = [self.parent.jumped()]
            while len(streams) < count:
                streams.append(streams[-1].jumped())
        return streams
