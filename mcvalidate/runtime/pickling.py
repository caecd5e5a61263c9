"""Send a function to a worker, with care for the generators that it holds.

A plain pickle copies them, and every worker would then draw the same numbers. So a global generator, which
a frozen SciPy distribution or `from random import random` holds, is sent by name and becomes the worker's
own. Any other is listed, so that the worker can tell whether the function draws from it.

What is unpickled here always comes from the same run, never from a user's input.
"""

import importlib
import io
import pickle
import random
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.runtime.executors import Unsendable
from mcvalidate.runtime.randomness import GLOBAL_GENERATORS, global_generators
from mcvalidate.runtime.scripted import is_torch

_SENDING, _RECEIVING = "it cannot be pickled", "a worker cannot load it"


def pickled(thing: Any) -> bytes:
    import cloudpickle

    with _or_unsendable(_SENDING):
        return cloudpickle.dumps(thing)


def unpickled(data: bytes) -> Any:
    with _or_unsendable(_RECEIVING):
        return pickle.loads(data)


def pickled_function(function: Any, left_out: Iterable[Any]) -> bytes:
    """The objects that are `left_out` are sent by their places."""
    import cloudpickle

    known = {id(item): ("built", place) for place, item in enumerate(left_out)} | _globals_by_id()
    generators, modules, held = _generator_types(), set[str](), []

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, item: Any) -> Any:
            if id(item) not in known and isinstance(item, generators):
                held.append(item)  # so that its id stays its own
                known[id(item)] = "held", (len(held), cloudpickle.dumps(item))
            elif isinstance(item, ModuleType):
                modules.add(item.__name__)
            elif callable(item) and isinstance(name := getattr(item, "__module__", None), str):
                modules.add(name)
            return known.get(id(item))

    file = io.BytesIO()
    with _or_unsendable(_SENDING):
        Pickler(file).dump(function)
    return pickle.dumps(sorted(modules)) + file.getvalue()


def unpickled_function(data: bytes, rebuild: Callable[[], Sequence[Any]]) -> tuple[Any, list[Any]]:
    """The function, and the generators that it or its modules hold, but for the global ones."""
    held: dict[int, Any] = {}

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, reference: tuple[str, Any]) -> Any:
            sort, key = reference
            if sort == "built":
                return built[key]
            if sort == "global":
                owner, get = GLOBAL_GENERATORS[key]
                return get(importlib.import_module(owner))
            number, pickled_generator = key
            if number not in held:
                held[number] = pickle.loads(pickled_generator)
            return held[number]

    with _or_unsendable(_RECEIVING):
        built, file = rebuild(), io.BytesIO(data)
        modules, function = pickle.load(file), Unpickler(file).load()
    values = [
        own for name in modules for own in list(getattr(sys.modules.get(name), "__dict__", {}).values())
    ]
    generators, shared = _generator_types(), _globals_by_id()
    found = [own for own in [*held.values(), *values] if issubclass(type(own), generators)]
    return function, [
        own for own in found if id(own) not in shared and not isinstance(own, random.SystemRandom)
    ]


def state_of(generator: Any) -> bytes:
    # A tensor pickles its address.
    return pickled(generator.get_state().numpy() if is_torch(generator) else generator)


def _generator_types() -> tuple[type, ...]:
    of_torch = [sys.modules["torch"].Generator] if "torch" in sys.modules else []
    return random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator, *of_torch


def _globals_by_id() -> dict[int, tuple[str, Any]]:
    return {id(own): ("global", name) for name, own in global_generators().items()}


@contextmanager
def _or_unsendable(reason: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise Unsendable(f"{reason} ({error})") from None
