"""Many streams of one generator, as a parallel simulation makes them, interleaved into one source."""

import array
import inspect
import itertools
import random
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core import registry
from mcvalidate.core.errors import InputError, SubjectError, blaming
from mcvalidate.core.expressions import import_object, is_import_path, parse_call
from mcvalidate.core.protocols import Generator
from mcvalidate.sources.children import Stalled
from mcvalidate.sources.integers import SAMPLE
from mcvalidate.sources.items import from_items, is_bytes
from mcvalidate.sources.objects import from_instance, takes_seed
from mcvalidate.sources.opening import is_data, name_of, require_seeded
from mcvalidate.sources.program import SEED, Program
from mcvalidate.sources.program_streams import ProgramStreams, Stream
from mcvalidate.sources.source import Declared, ImpossibleValue, Source, from_chunks

_KNOWN = (np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random, Generator)
_CHUNK = 1 << 18
_NUMBERS = (float, int, np.number)
_REQUEST = 64  # asked of a callable that takes a size: there are thousands of them, so it is small
_STARTED_AHEAD = 3  # programs, so that the time which each takes to start is spent on other cores


@dataclass(frozen=True)
class Family:
    name: str
    seeded: Callable[[int], Any] | None  # makes a generator from a seed, where that can be done
    parent: Any  # NumPy's bit generator behind one instance, if there is one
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

        def seeded(seed: int) -> Any:
            with blaming(f"{name}, given the seed {seed},"):
                return subject(seed)

        instance = seeded(seed) if takes_seed(subject) else subject
        parent = getattr(instance, "bit_generator", instance)
        family = cls(name, seeded if instance is not subject else None, parent)
        if not (family.seeded or family.can("spawn") or family.can("jumped")):
            raise InputError(
                f"the seeding battery cannot make more streams of {name}: give a "
                "class, a function whose first "
                "parameter is named seed, or a NumPy generator"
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
            with closing(_stream(self.seeded(seed), self.name, declared)) as stream:
                return stream.read(count)
        except Stalled:
            raise
        except (SubjectError, InputError, ImpossibleValue):
            return None

    def can(self, method: str) -> bool:
        if method == "spawn" and isinstance(self.parent, np.random.BitGenerator):
            return hasattr(self.parent.seed_seq, "spawn")
        return callable(getattr(self.parent, method, None))

    def spawned(self, count: int) -> list[Any]:
        with blaming(f"{self.name}.spawn"):
            return list(self.parent.spawn(count))

    def jumped(self, count: int) -> list[Any]:
        with blaming(f"{self.name}.jumped"):
            streams = [self.parent.jumped()]
            while len(streams) < count:
                streams.append(streams[-1].jumped())
        return streams


def interleaved(instances: Sequence[Any], name: str, declared: Declared, model: Any = None) -> Source:
    """One output of each stream in turn, for as long as they all last.

    Streams that are nearly equal hide their range. One more, the `model`, is then read only to infer it.
    """
    streams = [_stream(instance, name, declared) for instance in instances]
    rows = max(1, _CHUNK // len(streams))

    def chunks() -> Iterator[NDArray[Any]]:
        while True:
            columns = [stream.read(rows) for stream in streams]
            shortest = min(map(len, columns))
            yield np.stack([column[:shortest] for column in columns], axis=1).ravel()
            if shortest < rows:
                return

    if model is None:
        return streams[0].finish(chunks())
    with closing(_stream(model, name, declared)) as stream:
        sample = stream.read(SAMPLE)
    source = streams[0].finish(itertools.chain([sample], chunks()))
    source.read(len(sample))
    return source


def openings(instances: Iterator[Any], length: int, name: str, declared: Declared) -> Source:
    """The first `length` outputs of each stream, one stream after another."""
    streams = (_stream(instance, name, declared) for instance in instances)
    first = next(streams)

    def chunks() -> Iterator[NDArray[Any]]:
        for stream in itertools.chain([first], streams):
            with closing(stream):
                outputs = stream.read(length)
            yield outputs

    return first.finish(chunks())


def _stream(instance: Any, name: str, declared: Declared) -> Stream:
    """A plain callable's range is inferred once, from the interleaved stream, and not for every seed."""
    if isinstance(instance, Stream):
        return instance
    if isinstance(instance, _KNOWN):
        source = from_instance(instance, name, declared)
        return Stream(source.read, lambda chunks: replace(source, read=from_chunks(chunks)))
    outputs = _outputs(instance, name, declared)

    def read(count: int) -> NDArray[Any]:
        with blaming(name):
            return np.fromiter(itertools.islice(outputs, count), object)

    return Stream(read, lambda chunks: from_items(itertools.chain.from_iterable(chunks), name, declared))


def _outputs(instance: Any, name: str, declared: Declared) -> Iterator[Any]:
    if callable(instance):
        try:
            parameters = inspect.signature(instance).parameters.values()
        except ValueError:
            parameters = {}.values()
        sized = any(
            item.default is item.empty and item.kind <= item.POSITIONAL_OR_KEYWORD for item in parameters
        )
        instance = itertools.starmap(instance, itertools.repeat((_REQUEST,) * sized))
    elif not hasattr(instance, "__iter__"):
        raise InputError(f"{name} made a {type(instance).__name__}, which gives no random numbers")
    pending = b""
    for item in instance:
        if isinstance(item, _NUMBERS):  # first, since millions may come one at a time
            yield item
        elif is_bytes(item, declared):
            pending += item
            whole = len(pending) // 8 * 8
            yield from np.frombuffer(pending[:whole], "<u8")
            pending = pending[whole:]
        elif isinstance(item, np.ndarray | list | tuple | array.array | memoryview):
            yield from item.flat if isinstance(item, np.ndarray) else item
        else:
            yield item
