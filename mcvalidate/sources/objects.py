"""Any Python object that gives random numbers, as a source."""

import ctypes
import inspect
import io
import itertools
import random
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError, blaming
from mcvalidate.core.protocols import Generator
from mcvalidate.sources.integers import bounded, describe, inferred
from mcvalidate.sources.items import BYTES, from_array, from_items, is_bytes
from mcvalidate.sources.libraries import adapted, shape_of_keys
from mcvalidate.sources.source import Bounds, Declared, ImpossibleValue, Read, Source
from mcvalidate.sources.stored import from_stream

_REQUEST = 1 << 16  # what a callable that takes a size is asked for
_NUMPY_BITS = {"MT19937": 32, "PCG64": 64, "PCG64DXSM": 64, "Philox": 64, "SFC64": 64}
UNSEEDED = "The seed does not apply: the generator was used in the state that it came in."


def from_object(subject: Any, name: str, declared: Declared, seed: int) -> Source:
    """Read `subject`. A class, or a function whose first parameter is `seed`, is called with the seed."""
    if takes_seed(subject):
        with blaming(name):
            made = subject(seed)
        if takes_seed(made):
            raise InputError(f"{name} must return a generator, not another thing that needs a seed")
        return from_instance(made, name, declared)
    if inspect.isclass(subject):
        with blaming(name):
            subject = subject()
    source = from_instance(subject, name, declared)
    is_saved = isinstance(subject, (*BYTES, list, tuple)) or hasattr(subject, "__array__")
    if not is_saved or shape_of_keys(subject) == ():
        source.reading.append(UNSEEDED)
    return source


def takes_seed(subject: Any) -> bool:
    """Whether its first parameter is named seed or, of a class, has no default."""
    first = _parameters(subject)[:1]
    is_named = any(own.name == "seed" for own in first)
    if not inspect.isclass(subject):
        return is_named
    is_known = issubclass(subject, np.random.BitGenerator | np.random.RandomState | random.Random)
    is_seeded = is_named or is_known or any(own.default is own.empty for own in first)
    return is_seeded and not issubclass(subject, random.SystemRandom)


def from_instance(subject: Any, name: str, declared: Declared) -> Source:
    if isinstance(subject := adapted(subject), np.random.Generator):
        subject = subject.bit_generator
    if isinstance(subject, np.random.BitGenerator):
        bits = _NUMPY_BITS.get(type(subject).__name__)
        return _from_reader(subject.random_raw, (0, 2**bits - 1) if bits else None, name, declared)
    if isinstance(subject, np.random.RandomState):
        return _from_reader(lambda n: subject.randint(0, 2**32, n, np.uint32), (0, 2**32 - 1), name, declared)
    if subject is random or isinstance(subject, random.Random):
        return _from_standard_library(subject, name, declared)
    if isinstance(subject, Generator):
        return _from_generator(subject, name, declared)
    if is_bytes(subject, declared):
        return from_stream(io.BytesIO(bytes(subject)), name, declared)
    if isinstance(subject, io.IOBase) or hasattr(subject, "readinto"):
        return from_stream(subject, name, declared)
    if hasattr(subject, "__array__") or isinstance(subject, memoryview | ctypes.Array):
        values = np.asarray(subject)
        if values.dtype != object:
            return from_array(values, declared)
        subject = values.flat
    if isinstance(subject, Iterable) and not isinstance(subject, str):
        with blaming(name):
            items = iter(subject)
        return from_items(items, name, declared)
    if hasattr(subject, "__next__"):
        subject = subject.__next__
    if callable(subject):
        return _from_callable(subject, name, declared)
    raise InputError(
        f"cannot get random numbers from a {type(subject).__name__}: give a generator, a callable, "
        "an iterator, an array or a file"
    )


def _from_reader(read: Read, claimed: Bounds | None, name: str, declared: Declared) -> Source:
    declared.refuse_layout(f"{name} is a generator")

    def guarded(count: int) -> NDArray[Any]:
        with blaming(name):
            return read(count)

    bounds = declared.bounds or claimed
    if bounds is None:
        return inferred(guarded, [])
    return bounded(guarded, bounds, [f"It claims uniform {describe(bounds)}."], ImpossibleValue)


def _from_generator(generator: Generator, name: str, declared: Declared) -> Source:
    def read(count: int) -> NDArray[Any]:
        out = np.zeros(count, np.uint64)
        generator.fill(out)
        return out

    low, high = int(generator.low), int(generator.high)
    # A generator with one possible value can only be constant, which the checks will say.
    claimed = replace(declared, bits=None, value_range=(low, max(high, low + 1))).bounds
    return _from_reader(read, claimed, name, declared)


def _from_standard_library(generator: Any, name: str, declared: Declared) -> Source:
    """A subclass that overrides only `random` is tested through it, or we would test its parent."""
    for owner in type(generator).__mro__:
        if "getrandbits" in vars(owner):
            break
        if "random" in vars(owner):
            return _from_callable(generator.random, name, declared)

    def read(count: int) -> NDArray[Any]:
        if inspect.isbuiltin(generator.getrandbits) or isinstance(generator, random.SystemRandom):
            data = generator.getrandbits(32 * count).to_bytes(4 * count, "little")
            return np.frombuffer(data, "<u4").astype(np.uint32)
        return np.array([generator.getrandbits(32) for _ in range(count)], np.int64)

    return _from_reader(read, (0, 2**32 - 1), name, declared)


def calls_of(function: Any, name: str, size: int) -> tuple[Iterator[Any], bool]:
    """What `function()` returns again and again, or `function(size)`; and whether it needs the size."""
    required = [parameter for parameter in _parameters(function) if parameter.default is parameter.empty]
    if len(required) > 1:
        raise InputError(f"{name} needs {len(required)} arguments; it may take none, or one for a size")
    return itertools.starmap(function, itertools.repeat((size,) * len(required))), bool(required)


def _from_callable(function: Any, name: str, declared: Declared) -> Source:
    calls, is_sized = calls_of(function, name, _REQUEST)
    with blaming(name):
        head = list(itertools.islice(calls, 1))
    if head and isinstance(head[0], Iterator) and not is_sized:  # a generator function
        return from_items(head[0], name, declared)
    if head and is_sized and not hasattr(head[0], "__len__"):
        raise InputError(
            f"{name} was asked for {_REQUEST} values and gave one {type(head[0]).__name__}. A callable takes "
            "no argument, a size, or a parameter named seed."
        )
    return from_items(itertools.chain(head, calls), name, declared)


def _parameters(subject: Any) -> list[inspect.Parameter]:
    try:
        parameters = inspect.signature(subject).parameters.values()
    except (TypeError, ValueError):
        return []
    return [item for item in parameters if item.kind in (item.POSITIONAL_ONLY, item.POSITIONAL_OR_KEYWORD)]
