"""A set of named streams, and the ways to join them into one source.

Outputs are joined first and interpreted afterwards, so a range is inferred once, and not for every stream.
"""

import array
import io
import itertools
import os
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError, blaming
from mcvalidate.core.protocols import Generator
from mcvalidate.sources.integers import SAMPLE
from mcvalidate.sources.items import array_slices, from_items, is_bytes, until_empty
from mcvalidate.sources.libraries import adapted
from mcvalidate.sources.objects import calls_of, from_instance
from mcvalidate.sources.opening import open_data
from mcvalidate.sources.program_streams import Chunks, Stream
from mcvalidate.sources.source import Declared, Read, Source, by_number, from_chunks
from mcvalidate.sources.stored import misfit_of, open_stored, to_source

_KNOWN = (np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random, Generator)
_CHUNK = 1 << 18
_LEAST_REQUEST = 64  # of a callable that takes a size: there may be thousands, of which little is read


@dataclass(frozen=True)
class StreamSet:
    name: str
    labels: Sequence[Any]
    make: Callable[[], Iterator[Any]]  # the generators, arrays or files in order, each when it is needed
    noun: str = "stream"  # what a label counts or names, unless it speaks for itself
    is_finite: bool = False  # every stream is sure to end

    def __len__(self) -> int:
        return len(self.labels)

    def one(self, index: int) -> str:
        return f"{self.noun} {self.labels[index]}".lstrip()

    def two(self, first: int, second: int) -> str:
        one, other = (self.labels[index] for index in sorted((first, second)))
        one, other = sorted((one, other)) if self.noun == "seed" else (one, other)
        return f"{self.noun}s {one} and {other}" if self.noun else f"{one} and {other}"

    def sentence(self, text: str) -> str:
        """With a capital, unless it starts with a name."""
        return text[0].upper() + text[1:] if self.noun or text.startswith("the ") else text


def end_to_end(
    streams: StreamSet, length: int, declared: Declared, further: int = 0
) -> tuple[Source, list[int]]:
    """Up to `length` outputs of each stream, and `further` more of the first. One is open at a time.

    The list gains the place at which each stream ends, before any later value is given.
    """
    names = (f"{streams.name}, in {streams.one(index)}," for index in itertools.count())
    opened = (opened_stream(own, name, declared) for own, name in zip(streams.make(), names, strict=False))
    first, ends = next(opened), list[int]()

    def chunks() -> Chunks:
        total, model = 0, None
        for index, stream in enumerate(itertools.chain([first], opened)):
            end = total + length + (0 if index else further)
            with closing(stream):
                while total < end and len(chunk := stream.read(min(end - total, SAMPLE))):
                    model = chunk[:1] if model is None else model
                    if stream.kind != first.kind or (alike := _like(model, chunk, stream.kind)) is None:
                        raise InputError(
                            f"{streams.two(0, index)} give different kinds of values. Convert them to one "
                            "type and range, such as floats from 0 to 1."
                        )
                    total += len(chunk)
                    yield alike
            ends.append(total)

    return first.finish(chunks()), ends


def _like(model: NDArray[Any], chunk: NDArray[Any], kind: Any) -> NDArray[Any] | None:
    """An array's type is a claim of its range, but that of a generator's or a file's integers is not."""
    if chunk.dtype == model.dtype:
        return chunk if isinstance(chunk[0], Integral) == isinstance(model[0], Integral) else None
    if kind is None or not {chunk.dtype.kind, model.dtype.kind} <= set("iu"):
        return None
    return converted if np.array_equal(converted := chunk.astype(model.dtype), chunk) else None


def interleaved(instances: Sequence[Any], name: str, declared: Declared, model: Any = None) -> Source:
    """One output of each stream in turn, for as long as they all last.

    Streams that are nearly equal hide their range. One more, the `model`, is then read only to infer it.
    """
    streams = [opened_stream(instance, name, declared) for instance in instances]
    rows = max(1, _CHUNK // len(streams))

    def chunks() -> Chunks:
        while True:
            columns = [stream.read(rows) for stream in streams]
            if shortest := min(map(len, columns)):
                yield np.stack([column[:shortest] for column in columns], axis=1).ravel()
            if shortest < rows:
                return

    if model is None:
        return streams[0].finish(chunks())
    with closing(opened_stream(model, name, declared)) as stream:
        sample = stream.read(SAMPLE)
    source = streams[0].finish(itertools.chain([sample], chunks()))
    source.read(len(sample))
    return source


def opened_stream(instance: Any, name: str, declared: Declared) -> Stream:
    if isinstance(instance := adapted(instance), Stream):
        return instance
    if isinstance(instance, _KNOWN):
        source = from_instance(instance, name, declared)
        kind = source.low, source.span
        return Stream(source.read, lambda chunks: replace(source, read=from_chunks(chunks)), kind=kind)
    if isinstance(instance, os.PathLike | io.IOBase):
        return _saved(instance, name, declared)
    reader: Read | None = None

    def read(count: int) -> NDArray[Any]:
        nonlocal reader
        with blaming(name):
            reader = reader or _reader(instance, min(max(count, _LEAST_REQUEST), SAMPLE), name, declared)
            return reader(count)

    def finish(chunks: Chunks) -> Source:
        items = itertools.chain.from_iterable(own if own.dtype == object else [own] for own in chunks)
        return from_items(items, name, declared)

    return Stream(read, finish)


def _saved(file: Any, name: str, declared: Declared) -> Stream:
    with ExitStack() as stack:
        if isinstance(file, os.PathLike):
            name, file = os.fsdecode(file), stack.enter_context(open_data(file))
        stored, close = open_stored(file, name, declared), stack.pop_all().close

    def finish(chunks: Chunks) -> Source:
        joined = replace(stored, read=from_chunks(chunks), where=by_number)
        return to_source(joined, declared, misfit_of("the data"))

    return Stream(stored.read, finish, close, (stored.is_float, stored.claimed))


def _reader(instance: Any, request: int, name: str, declared: Declared) -> Read:
    """Arrays stay arrays, and single numbers are kept as objects."""
    if hasattr(instance, "__array__") and (values := np.asarray(instance)).dtype != object:
        return from_chunks(array_slices(values))
    if callable(instance):
        instance = calls_of(instance, name, request)[0]
    elif not hasattr(instance, "__iter__"):
        raise InputError(f"{name} made a {type(instance).__name__}, which gives no random numbers")
    items = iter(instance)
    head = list(itertools.islice(items, 1))
    items = itertools.chain(head, items)
    if head and is_bytes(head[0], declared):
        read_bytes = from_chunks(np.frombuffer(bytes(item), np.uint8) for item in until_empty(items))
        return lambda count: (data := read_bytes(8 * count))[: len(data) // 8 * 8].view("<u8")
    if head and isinstance(head[0], list | tuple | array.array | memoryview):
        items = itertools.chain.from_iterable(until_empty(items))
    elif head and hasattr(head[0], "__array__") and not isinstance(head[0], np.generic):
        return from_chunks(np.array(np.asarray(item)).ravel() for item in until_empty(items))
    return lambda count: np.fromiter(itertools.islice(items, count), object)
