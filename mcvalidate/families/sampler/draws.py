"""Whatever a user gives as a sampler, turned into blocks of draws."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.core.naming import is_a, said_of
from mcvalidate.runtime.forms import DRAWING, DRAWING_FORMS, is_distribution
from mcvalidate.runtime.outputs import as_array, side_by_side, snapshot
from mcvalidate.runtime.programs import printed_by
from mcvalidate.runtime.progress import tick, uncounted
from mcvalidate.runtime.randomness import Handle, Randomness, Stream
from mcvalidate.runtime.records import Record, is_an_array, leaves, plain
from mcvalidate.runtime.subject import Subject
from mcvalidate.runtime.trial import Trial
from mcvalidate.sources.cells import coarsest
from mcvalidate.targets.cost import calls_made
from mcvalidate.targets.distribution import Array, FloatType
from mcvalidate.targets.possible_values import impossible
from mcvalidate.targets.tensors import float_type, is_array, is_jax_array, to_numpy

DEFAULT_DRAWS = 2_000_000
DEFAULT_VECTORS = 500_000
DEFAULT_SINGLE_DRAWS = 200_000
_READ_BY_DEFAULT = 1_000_000  # numbers and characters of structured draws, which are read one by one
_EXAMPLES = 64
_BLOCK = 2**16
_LONG_CALL = 2**19
_BATCH = 2**22  # numbers from one start of a program
_PROBE = 251  # an unlikely dimension, so that transposed output shows as a wrong length
_COMPILED_CALL = 4093  # JAX compiles anew for each size, so it gets this one alone
_SMALL_CALLS = (1, 2, 1, 3, 1, 4, 1, 7) * 32  # samplers often take another path for these
_PIECES_OF_SINGLES, _FEWEST_SINGLES = 32, 64  # and the draws in each
_WORDS_A_CALL = 100
_TICK = 16  # single draws between reports of progress


@dataclass(frozen=True)
class Saved:
    """Draws from a file, with the absolute and relative rounding that printing them caused."""

    values: Array
    printed: tuple[float, float] = (0.0, 0.0)
    reading: str = ""
    labels: tuple[str, ...] = ()  # if the values are codes, what each stands for
    printed_by_field: Mapping[str, tuple[float, float]] = field(default_factory=dict)


Read = Callable[[Any], Any]  # one draw, as a plain value


class Draws:
    """The draws of a function, a distribution, an array or a file.

    A function is first called on a stream of its own, to learn its form and the shape of its draws. It is
    then called many times, with sizes from 1 to 524,288.
    """

    def __init__(
        self,
        sampler: Any,
        trial: Trial,
        n: int | None,
        name: str = "",
        randomness: Randomness | None = None,
        at_most: bool = False,
    ) -> None:
        """An array with fewer than n draws is an error, unless n is only an upper limit (`at_most`)."""
        self._trial, self._randomness = trial, randomness or trial.randomness
        self.calls: list[int] = []  # the sizes of the first calls
        self.subject: Subject | None = None
        self.saved: Saved | None = None
        self.float_type: FloatType | None
        self._asked, self._sampler, self._name = n, sampler, name
        self._read: Read | None = None
        if callable(sampler) or is_distribution(sampler):
            self.subject, self._given = trial.subject(sampler, DRAWING, probe, name, randomness)
            size, self.float_type = _probe_size(self.subject), float_type(self._given)
            self._compiles = self.subject.form.handle is Handle.JAX_KEY or is_jax_array(self._given)
            self._caller = _Caller(self.subject, _is_in_parts(self._given, size))
            first = self._caller.rows(self._given, size)
            self._caller = replace(self._caller, shape=first.shape[1:])
            self.n = trial.scaled(n or _default_size(first[0:1].size, self.subject.form.single))
        else:
            self._given = sampler.values if isinstance(sampler, Saved) else _listed(sampler)
            self.saved = sampler if isinstance(sampler, Saved) else Saved(_given_draws(self._given))
            self.float_type = float_type(self._given)
            first, held = self.saved.values, len(self.saved.values)
            if n is not None and n > held and not at_most:
                raise InputError(f"n is {n:,}, but {name or trial.name} has only {held:,} draws")
            self.n = min(held, n or held)
            if self.saved.reading:
                trial.reading.append(said_of(name, self.saved.reading))
        self.dtype, self.width = first.dtype, max(1, math.prod(first.shape[1:]))

    @cached_property
    def examples(self) -> list[Any]:
        """A few draws, as they were returned."""
        return list(itertools.islice(one_by_one(self._given, self._is_in_parts), _EXAMPLES))

    @property
    def _is_in_parts(self) -> bool:
        return self._caller.is_in_parts if self.subject else isinstance(self._given, Mapping)

    @property
    def printed_by_field(self) -> Mapping[str, tuple[float, float]]:
        if self.saved:
            return self.saved.printed_by_field
        names = self._given.dtype.names if self.is_read else ()
        return {name: printed_by(self._sampler, self._given[name])[0] for name in names or ()}

    @property
    def is_read(self) -> bool:
        """From a file, or from a program's output."""
        return self.subject.is_program if self.subject else bool(self.saved and self.saved.reading)

    @property
    def has_names(self) -> bool:
        return all(type(plain(own)) is Record for own in self.examples[:1])

    @property
    def is_numeric(self) -> bool:
        """Whether its blocks hold all of each draw, as numbers."""
        if self.dtype.kind in "biufc" and (self._is_in_parts or hasattr(self._given, "__array__")):
            return True
        is_rectangular = self.dtype.kind != "O" or not any(isinstance(own, Sized) for own in self.examples)
        return is_rectangular and all(map(is_an_array, self.examples))

    def read_by(self, read: Read, most: float = math.inf) -> None:
        """Let its blocks hold plain values. No more than the `most` numbers and strings are drawn in all."""
        examples = list(map(read, self.examples))
        found = filter(None, [self.float_type, float_type(examples)])
        self.float_type = max(found, key=lambda own: own.eps, default=None)
        every = list(leaves(tuple(examples)))
        # The characters of strings are read too, unless those are labels, which recur.
        texts = Counter(own for own in every if isinstance(own, str | bytes))
        parts = len(every) + sum(max(len(own) - 1, 0) for own, count in texts.items() if count == 1)
        was_objects, self._read = not self.is_numeric, read
        self.dtype, self.width = np.dtype(object), max(1, math.ceil(parts / len(examples)))
        if self.subject:
            shapes = [tuple(own.shape[1:]) for own in _parts(self._given)] if self._is_in_parts else []
            self._caller = replace(self._caller, read=read, part_shapes=shapes)
            if self._asked is None and was_objects:
                self.n = min(self.n, self._trial.scaled(max(_READ_BY_DEFAULT // self.width, 2000)))
        self._trial.room = min(self._trial.room, most / self.width / self.n)
        if self.n * self.width > most:
            self.n = max(int(most // self.width), 1)
            self._trial.reading.append(f"Only {self.n:,} such draws can be held, so no more were read.")

    @property
    def rows(self) -> Callable[[Any, int], Array]:
        """It makes a block of what a call for n draws returned, and can be sent to another process."""
        return self._caller.rows

    def printed(self, head: Array) -> tuple[float, float]:
        """The rounding of draws that were read as text, from a file or from a program."""
        if self.saved:
            return self.saved.printed
        rounding, how = printed_by(self._sampler, self._given if self._read else head)
        if how:
            whose = f" of {self._name}" if self._name else ""
            self._trial.reading.append(f"The draws{whose} are taken to be rounded to {how}.")
        return coarsest([rounding, *self.printed_by_field.values()])

    def cost(self) -> float:
        """Of one draw, in Python calls and their worth in random words. Unlike time, it never varies."""
        if (subject := self.subject) is None or subject.is_program:
            return 0.0
        stream, words = self._randomness.counting("cost")
        with subject.isolated(stream), uncounted():
            calls = calls_made(lambda: probe(subject, stream))
        return (calls + words() / _WORDS_A_CALL) / _probe_size(subject)

    def blocks(self) -> Iterator[Array]:
        size = max(16, min(_BLOCK, 2**20 // self.width))
        return self._saved_blocks(self.saved.values, size) if self.saved else self._drawn_blocks(size)

    def _saved_blocks(self, values: Array, size: int) -> Iterator[Array]:
        self.calls.append(self.n)
        each = map(self._read, one_by_one(self._given, self._is_in_parts)) if self._read else None
        for start in range(0, self.n, size):
            count = min(size, self.n - start)
            yield np.fromiter(each, object, count) if each else np.asarray(values[start : start + count])

    def _drawn_blocks(self, size: int) -> Iterator[Array]:
        subject, pieces, left = self._caller.subject, self._trial.pieces, self.n
        if subject.form.single:
            size = min(size, max(_FEWEST_SINGLES, self.n // _PIECES_OF_SINGLES))
        if subject.is_batched:  # its calls are too few to compare, and are examined in ordinary blocks
            self.calls.append(size)
        else:
            sizes = itertools.chain.from_iterable(self._plan(size))
            self.calls += [1] if subject.form.single else itertools.islice(sizes, 1024)
        step, size = size, max(size, _BATCH // self.width * subject.is_batched)
        if self._randomness.generator:
            pieces.stay("one stream of the generator must drive all its draws")
        if self.dtype.kind == "O":
            pieces.stay("a copy of one of its draws might not equal it")
        if subject.repeats and not self._randomness.generator:
            make = partial(_piece, self._caller)
            made = pieces.map(make, self._pieces(size), count=self.n // size, ticks=True)
            blocks: Iterator[Array] = itertools.chain.from_iterable(made)
        else:
            blocks = map(partial(self._caller.block, self._randomness.stream("draws")), self._plan(size))
        for block in blocks:
            if subject.is_batched:
                yield from np.split(block, range(step, len(block), step))
            else:
                yield block[:left]
            left -= len(block)

    def _pieces(self, size: int) -> Iterator[tuple[Stream, list[list[int]]]]:
        """Each has a stream of its own and several calls, so that one which does not move it on is seen."""
        plan, done = self._plan(size), 0
        while piece := list(itertools.islice(plan, 1 if self._caller.subject.form.single else 2)):
            yield self._randomness.stream(f"draws from {done}" if done else "draws", first=done), piece
            done += sum(map(sum, piece))

    def _plan(self, size: int) -> Iterator[list[int]]:
        """The sizes of the calls that make each block."""
        is_single = self._caller.subject.form.single
        if self._compiles:
            calls, together = -(-self.n // _COMPILED_CALL), max(1, size // _COMPILED_CALL)
            for done in range(0, calls, together):
                yield [_COMPILED_CALL] * min(together, calls - done)
            return
        if self._caller.subject.is_batched:
            yield from ([min(size, self.n - done)] for done in range(0, self.n, size))
            return
        small = [] if is_single else list(_SMALL_CALLS[: self.n // 16])
        left, made = self.n - sum(small), 0
        if small:
            yield small
        while left:
            # One call is far longer than the rest, for samplers that go wrong beyond some buffer's end.
            longer = made == 4 and self.width <= 16 and not is_single
            count = min(max(size, _LONG_CALL // self.width) if longer else size, left)
            left, made = left - count, made + 1
            yield [count]


@dataclass(frozen=True)
class _Caller:
    """All that it takes to make a block, and to see that it has a row for each draw."""

    subject: Subject
    is_in_parts: bool
    shape: tuple[int, ...] | None = None  # of one draw
    read: Read | None = None
    part_shapes: Sequence[tuple[int, ...]] = ()  # likewise of each part, if they are to be read

    def block(self, stream: Stream, sizes: list[int]) -> Array:
        with self.subject.drawing(stream):
            parts = [self._call(stream, n) for n in sizes]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    def _call(self, stream: Stream, n: int) -> Array:
        if self.read and self.subject.form.single:  # each is read before the next call can change it
            return np.fromiter(drawn(self.subject, stream, n, self.read), object, n)
        return self.rows(drawn(self.subject, stream, n), n)

    def rows(self, output: Any, n: int) -> Array:
        if self.read:
            return self._records(output, n, self.read)
        block = _joined(output, n) if self.is_in_parts else as_array(output, may_be_ragged=True)
        if n == 1 and self.shape is not None and block.size == math.prod(self.shape):
            return block.reshape(1, *self.shape)  # SciPy and others drop the axis of a single draw
        if block.shape[:1] != (n,) or (self.shape is not None and block.shape[1:] != self.shape):
            if self.subject.form.single:
                raise impossible("shape", f"some draws do not have the shape of the first, {self.shape}")
            wanted = f"length {n:,}" if self.shape is None else f"shape {(n, *self.shape)}"
            raise impossible("shape", f"a call with n = {n:,} returned shape {block.shape}, not {wanted}")
        return block

    def _records(self, output: Any, n: int, read: Read) -> Array:
        if self.is_in_parts:
            _joined(output, n)  # which checks their lengths
            if n == 1:  # SciPy and others drop the axis of a single draw
                output = _with_parts(output, map(_one_row, _parts(output), self.part_shapes))
        elif n == 1 and (is_array(output) or np.isscalar(output)):
            output = _one_row(output, self.shape or ())
        draws = list(map(read, one_by_one(output, self.is_in_parts)))
        if len(draws) != n:
            raise impossible("shape", f"a call with n = {n:,} returned {len(draws):,} draws")
        return np.fromiter(draws, object, n)


def one_by_one(output: Any, is_in_parts: bool) -> Iterator[Any]:
    """The draws of a sequence, an array or a data frame, or of a tuple or a mapping of arrays."""
    if is_a(output, "DataFrame"):
        output, is_in_parts = dict(output.items()), True
    if not is_in_parts:
        return iter(output if isinstance(output, list | tuple) else np.atleast_1d(to_numpy(output)))
    parts = (own if isinstance(own, list) else np.atleast_1d(to_numpy(own)) for own in _parts(output))
    return (_with_parts(output, row) for row in zip(*parts, strict=False))


def _with_parts(like: Any, parts: Iterable[Any]) -> Any:
    if isinstance(like, Mapping):
        return dict(zip(like, parts, strict=False))
    return like._make(parts) if hasattr(like, "_make") else tuple(parts)


def _one_row(part: Any, shape: tuple[int, ...]) -> Array:
    array = to_numpy(part)
    return array.reshape(1, *shape) if array.size == math.prod(shape) else array


def _piece(caller: _Caller, piece: tuple[Stream, list[list[int]]]) -> list[Array]:
    stream, plan = piece
    return [caller.block(stream, sizes) for sizes in plan]


def drawn(subject: Subject, stream: Stream, n: int, read: Read = snapshot) -> Any:
    """What it returns for n draws."""
    if subject.form.single:
        return subject.each(stream, itertools.repeat((), n), read, ticks_apart=_TICK)
    with subject.drawing(stream):
        output = _listed(subject(stream, n))
    tick(n)
    return output


def noise_of(randomness: Randomness) -> np.random.Generator:
    """Keyed by a name, so that it is not the generator of a user who has the same seed."""
    return Randomness(randomness.seed).rng("noise")


def probe(subject: Subject, stream: Stream) -> Any:
    return snapshot(drawn(subject, stream, _probe_size(subject)))


def _probe_size(subject: Subject) -> int:
    return _COMPILED_CALL if subject.form.handle is Handle.JAX_KEY and not subject.form.single else _PROBE


def _default_size(width: int, is_single: bool) -> int:
    n = DEFAULT_DRAWS if width <= 1 else min(DEFAULT_VECTORS, max(4_000_000 // width, 2000))
    return min(n, DEFAULT_SINGLE_DRAWS) if is_single else n


def _listed(output: Any) -> Any:
    """An iterator is read at once, since it draws as it goes."""
    return list(output) if isinstance(output, Iterator) else output


def _is_in_parts(output: Any, n: int) -> bool:
    """Whether it is a tuple or a mapping of arrays, each of which has a part of all n draws."""
    if not isinstance(output, tuple | Mapping) or len(output) in (0, n):
        return False
    return all(is_array(part) and tuple(part.shape[:1]) == (n,) for part in _parts(output))


def _joined(output: Any, n: int) -> Array:
    parts = [to_numpy(part) for part in _parts(output)]
    for part in parts:
        if n > 1 and part.shape[:1] != (n,):
            raise impossible("shape", f"a call with n = {n:,} returned a part of shape {part.shape}")
    return side_by_side(parts, n)


def _parts(output: Any) -> list[Any]:
    return list(output.values() if isinstance(output, Mapping) else output)


def _given_draws(sampler: Any) -> Array:
    if isinstance(sampler, Mapping) and sampler and all(isinstance(own, Sized) for own in sampler.values()):
        parts = [as_array(own, may_be_ragged=True) for own in sampler.values()]
        if len({own.shape[:1] for own in parts}) > 1 or not parts[0].ndim:
            raise InputError("draws that are given as a mapping need a row for each draw under every name")
        return side_by_side(parts, len(parts[0]))
    if not isinstance(sampler, str | bytes | os.PathLike | Mapping | set):
        is_plain = type(sampler) in (np.ndarray, np.memmap)
        values = to_numpy(sampler) if is_plain else as_array(sampler, may_be_ragged=True)
        if values.ndim:
            return values
    raise InputError(f"a sampler must be {DRAWING_FORMS}, not {sampler!r:.80}")
