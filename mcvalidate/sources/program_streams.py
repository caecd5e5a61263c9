"""Thousands of runs of one program. Their outputs are joined first, and so interpreted only once."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources.children import Children, ProgramOutput
from mcvalidate.sources.program import Program
from mcvalidate.sources.raw import open_raw, stream_reader
from mcvalidate.sources.source import HEAD, RAW_FORMATS, Declared, Read, Source, Stored, from_chunks
from mcvalidate.sources.stored import is_raw, misfit_of, open_bytes, open_stored, to_source

Chunks = Iterator[NDArray[Any]]
Split = Callable[[bytes], list[bytes]]  # into the texts of values, and last what may be only a part of one
_MOST_HEADER_LINES = 32
_TEXT_AT_ONCE = 1 << 12
_LONGEST_VALUE = 1 << 20
_SEPARATORS = bytes.maketrans(b" \t\r,;", b"\n" * 5)


@dataclass(frozen=True)
class Stream:
    """One seed's outputs, in a form that can be put side by side with another seed's."""

    read: Read
    finish: Callable[[Chunks], Source]  # makes a source of chunks of such outputs
    close: Callable[[], None] = lambda: None
    kind: Any = None  # what is known of its range. Only streams of one kind can be joined


@dataclass(frozen=True)
class _TextLayout:
    split: Split
    end: bytes  # follows each piece when they are joined again
    header: tuple[bytes, ...] = ()  # the pieces above the values

    def text(self, pieces: Iterable[bytes]) -> NDArray[np.uint8]:
        return np.frombuffer(self.end.join([*pieces, b""]), np.uint8)


class ProgramStreams:
    """Cuts each run's output into raw words or the texts of values. Failing that, each run is parsed."""

    def __init__(self, program: Program, declared: Declared, seed: int) -> None:
        self._program, self._declared = program, declared
        self._name = f"the output of {program.command}"
        self._children = Children()
        self._cut: Callable[[ProgramOutput], Read]
        self._join: Callable[[Chunks], Stored]
        with closing(self):
            head = stream_reader(program.start(seed, self._children), self._name)(HEAD).tobytes()
            if is_raw(head, declared):
                self._cut, self._join = self._words, self._from_words
            elif layout := self._text_layout(head):
                self._layout = layout
                self._cut, self._join = self._texts, self._from_texts
            else:
                self._first = open_stored(program.start(seed, self._children), self._name, declared)
                self._dtype = self._first.read(1).dtype
                self._cut, self._join = self._values, self._from_values

    def start(self, seed: int) -> Stream:
        """It does not wait for output, so several can start up at once."""
        output = self._program.start(seed, self._children)
        return Stream(self._cut(output), self._finish, output.close)

    def close(self) -> None:
        """End the runs so far."""
        self._children.close()

    def _finish(self, chunks: Chunks) -> Source:
        return to_source(self._join(chunks), self._declared, misfit_of(self._name))

    def _words(self, output: ProgramOutput) -> Read:
        size = np.dtype(RAW_FORMATS[self._declared.format or self._declared.word]).itemsize
        read_bytes = stream_reader(output, self._name)

        def read(count: int) -> NDArray[Any]:
            data = read_bytes(count * size)
            return data[: len(data) - len(data) % size].view(f"u{size}")

        return read

    def _from_words(self, chunks: Chunks) -> Stored:
        return open_raw(from_chunks(chunk.view(np.uint8) for chunk in chunks), self._name, self._declared, [])

    def _texts(self, output: ProgramOutput) -> Read:
        read_bytes = stream_reader(output, self._name)

        def chunks() -> Chunks:
            to_skip, rest = len(self._layout.header), b""
            while data := read_bytes(_TEXT_AT_ONCE).tobytes():
                *lines, rest = self._layout.split(rest + data)
                if len(rest) > _LONGEST_VALUE:
                    raise InputError(f"{self._name} is not laid out alike for all seeds")
                yield np.array(lines[to_skip:], object)
                to_skip = max(0, to_skip - len(lines))
            if rest and not to_skip:  # the last line may lack its end
                yield np.array(self._layout.split(rest + b"\n")[:-1], object)

        return from_chunks(chunks())

    def _from_texts(self, chunks: Chunks) -> Stored:
        def text() -> Chunks:
            yield self._layout.text(self._layout.header)
            yield from (self._layout.text(chunk.tolist()) for chunk in chunks)

        return open_bytes(from_chunks(text()), self._name, self._declared)

    def _text_layout(self, head: bytes) -> _TextLayout | None:
        """A way to split the text into pieces that are each one value, wherever it stands."""
        try:
            values = self._parsed(np.frombuffer(head[: head.rfind(b"\n") + 1] or head, np.uint8))
        except InputError:
            return None
        width = max(1, round(len(b"".join(head.split())) / max(len(values), 1)))
        for layout in (
            _TextLayout(_at_line_ends, b"\n"),
            _TextLayout(_at_separators, b"\n"),
            _TextLayout(partial(_at_width, width), b""),
        ):
            pieces = layout.split(head)[:-1]
            with suppress(InputError):
                forwards = self._parsed(layout.text(pieces))
                above = len(pieces) - len(forwards)
                shared = min(len(forwards), len(values)) - 1  # the last may be cut short
                if not 0 <= above <= min(_MOST_HEADER_LINES, len(forwards) // 4):
                    continue
                backwards = self._parsed(layout.text(pieces[:above] + pieces[above:][::-1]))
                is_right = np.array_equal(forwards[:shared], values[:shared])
                if is_right and np.array_equal(forwards, backwards[::-1]):
                    return replace(layout, header=tuple(pieces[:above]))
        return None

    def _parsed(self, text: NDArray[np.uint8]) -> NDArray[Any]:
        return open_bytes(from_chunks(iter([text])), self._name, self._declared).read(len(text))

    def _values(self, output: ProgramOutput) -> Read:
        stored = None

        def read(count: int) -> NDArray[Any]:
            nonlocal stored
            stored = stored or open_stored(output, self._name, self._declared)
            values = stored.read(count)
            alike = values.astype(self._dtype, copy=False)  # NumPy would stack int64 and uint64 as floats
            if alike is not values and not np.array_equal(alike, values, equal_nan=True):
                raise InputError(f"{self._name} holds different kinds of numbers for different seeds")
            return alike

        return read

    def _from_values(self, chunks: Chunks) -> Stored:
        return Stored(from_chunks(chunks), self._first.is_float, [], self._first.claimed)


def _at_line_ends(text: bytes) -> list[bytes]:
    return text.split(b"\n")


def _at_separators(text: bytes) -> list[bytes]:
    *pieces, rest = text.translate(_SEPARATORS).split(b"\n")
    return [*filter(None, pieces), rest]


def _at_width(width: int, text: bytes) -> list[bytes]:
    """For bits, digits and hex."""
    text = b"".join(text.split())
    return [text[start : start + width] for start in range(0, len(text) + 1, width)]
