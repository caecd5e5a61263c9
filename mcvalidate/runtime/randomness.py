"""What a subject draws from.

A seed and a name fix a `Stream`. It stands behind every way of getting random numbers: a NumPy Generator,
the generator, key or seed of another library, and the global generators of all of them.
"""

import enum
import itertools
import os
import random
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from mcvalidate.core.protocols import Generator
from mcvalidate.core.settings import keyed_permutation, keyed_seed
from mcvalidate.runtime.scripted import Twister
from mcvalidate.sources.named import registered_generator

_SEED_BITS = 31  # what every seeding function accepts
_GLOBALS_IN_USE = threading.RLock()  # subjects on other threads have the same ones
# Each global generator: the module that owns it, and how to get it by a name that few would patch.
GLOBAL_GENERATORS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "random": ("random", lambda module: module.getstate.__self__),
    "NumPy": ("numpy.random", lambda module: module.get_state.__self__),
    "torch": ("torch", lambda module: module.default_generator),
}


class Handle(enum.Enum):
    """A sort of argument that carries randomness."""

    NUMPY = "a NumPy Generator"
    JAX_KEY = "a JAX key"
    TORCH = "a torch.Generator"
    RANDOM = "a random.Random"
    RANDOM_STATE = "a NumPy RandomState"
    SEED = "a new integer seed for each call"
    NOTHING = "no generator"


@dataclass(frozen=True)
class Randomness:
    """A set of named streams."""

    seed: int
    # What drives its NumPy Generators in place of PCG64: a registered name, or a function of a seed.
    generator: str | Callable[[int], Generator] | None = None

    def under(self, *names: str) -> "Randomness":
        """An independent set of streams."""
        return Randomness(keyed_seed(self.seed, *names), self.generator)

    def stream(self, *names: str, first: int | None = None) -> "Stream":
        """The same names always give the same stream, from its start. With none, it is the set's own.

        For a piece of a larger sample, the last name tells the pieces apart, and `first` is how many calls
        the earlier ones make at most. Other libraries take seeds so short that chance would repeat some, and
        this keeps them distinct.
        """
        seeds = keyed_seed(self.seed, "seeds", *(names if first is None else names[:-1]))
        return Stream(self.under(*names) if names else self, seeds, seeds, first or 0)

    def counting(self, *names: str) -> tuple["Stream", Callable[[], int]]:
        """A stream of Philox, whose state counts its words, and a function that says how many were drawn."""
        stream, source = Randomness(self.seed).stream(*names), np.random.Philox(keyed_seed(self.seed, *names))
        stream.rng = np.random.Generator(source)
        return stream, lambda: 4 * int(source.state["state"]["counter"][0])

    @contextmanager
    def scripted(self) -> Iterator["Stream"]:
        """A stream whose `generators` can be loaded with scripts. It stands in for the global ones."""
        stream = self.stream()
        stream.rng = np.random.Generator(Twister(self.seed))
        with stream.as_globals():
            yield stream

    def rng(self, *names: str) -> np.random.Generator:
        seed = keyed_seed(self.seed, *names) if names else self.seed
        if self.generator is None:
            return np.random.default_rng(seed)
        if hasattr(source := self._make(seed), "bit_generator"):
            return np.random.Generator(source.bit_generator)
        from mcvalidate.sources.bit_generator import driven_by

        return driven_by(self._make, seed, source)

    def resolution(self) -> float:
        """The step between the doubles that `rng.random` can give, or 0 if it is as fine as a double's."""
        if self.generator is None:
            return 0.0
        source = self._make(self.seed)
        span = source.high - source.low + 1
        return 0.0 if hasattr(source, "bit_generator") or span >= 2**53 else 1 / span

    @property
    def _make(self) -> Callable[[int], Any]:
        if callable(self.generator):
            return self.generator
        return partial(registered_generator, self.generator or "")


@dataclass
class Stream:
    """Calls that use it continue one another. It can be sent to a worker until it is used."""

    randomness: Randomness
    handle_key: int  # these two choose the seeds of other libraries' generators, and of the global ones
    global_key: int
    first: int
    _supplies: dict[Handle, Callable[[], Any]] = field(default_factory=dict, init=False)
    global_states: dict[str, Any] = field(default_factory=dict, init=False)  # as its calls left them
    depth: int = field(default=0, init=False)  # of the calls that are drawing from it
    _is_installed: bool = field(default=False, init=False)

    @cached_property
    def rng(self) -> np.random.Generator:
        return self.randomness.rng()

    def supply(self, handle: Handle) -> Callable[[], Any]:
        """A function that gives the argument for the next call."""
        if handle not in self._supplies:
            self._supplies[handle] = self._opened(handle)
        return self._supplies[handle]

    def generators(self, handle: Handle, used_globals: Iterable[str]) -> dict[str, Any]:
        """The one that a call is handed, as "rng", and these global ones."""
        found = {} if handle is Handle.NOTHING else {"rng": self.supply(handle)()}
        return found | {name: own for name, own in global_generators().items() if name in used_globals}

    def _opened(self, handle: Handle) -> Callable[[], Any]:
        if handle in (Handle.NUMPY, Handle.NOTHING):
            return itertools.repeat(self.rng if handle is Handle.NUMPY else None).__next__
        seeds = map(keyed_permutation(self.handle_key, handle.name, _SEED_BITS), itertools.count(self.first))
        if handle is Handle.SEED:
            return seeds.__next__
        if handle is Handle.JAX_KEY:
            return map(sys.modules["jax"].random.key, seeds).__next__
        if handle is Handle.TORCH:
            return itertools.repeat(sys.modules["torch"].Generator().manual_seed(next(seeds))).__next__
        make = random.Random if handle is Handle.RANDOM else np.random.RandomState
        return itertools.repeat(make(next(seeds))).__next__

    def raise_pending(self) -> None:
        """Raise what a driving generator raised, Ctrl-C included: NumPy's C loops cannot pass it on."""
        if self.randomness.generator and (error := getattr(self.rng.bit_generator, "pending", None)):
            raise error

    @contextmanager
    def as_globals(self) -> Iterator[None]:
        """Stand in for the global generators, which get their own states back afterwards.

        Threads take turns at them, so a subject that hangs in here holds up the others, even with `--jobs`.
        """
        if self._is_installed:
            yield
            return
        with _GLOBALS_IN_USE:
            generators, self._is_installed = _globals(), True
            outer = {name: own.get() for name, own in generators.items()}
            try:
                for name, own in generators.items():
                    if name in self.global_states:
                        own.set(self.global_states[name])
                    else:
                        own.seed(keyed_permutation(self.global_key, name, _SEED_BITS)(self.first))
                yield
            finally:
                self._is_installed = False
                for name, own in generators.items():
                    self.global_states[name] = own.get()
                    own.set(outer[name])


@dataclass(frozen=True)
class _Global:
    get: Callable[[], Any]
    set: Callable[[Any], Any]
    seed: Callable[[int], Any]


def global_generators() -> dict[str, Any]:
    """Those of the libraries that have been imported, by name."""
    return {
        name: get(sys.modules[owner])
        for name, (owner, get) in GLOBAL_GENERATORS.items()
        if sys.modules.get(owner)
    }


def _globals() -> dict[str, _Global]:
    generators, found = global_generators(), {}
    if "torch" in generators:
        generators |= {f"torch on {own.device}": own for own in sys.modules["torch"].cuda.default_generators}
    for name, own in generators.items():
        if isinstance(own, random.Random):
            found[name] = _Global(own.getstate, own.setstate, own.seed)
        elif isinstance(own, np.random.RandomState):
            found[name] = _Global(partial(own.get_state, legacy=False), own.set_state, np.random.seed)
        else:
            found[name] = _Global(own.get_state, own.set_state, own.manual_seed)
    return found


def global_states() -> dict[str, Any]:
    """By the name of each global generator."""
    return {name: own.get() for name, own in _globals().items()}


def _free_globals() -> None:
    """A fork lacks the thread that may have held them."""
    global _GLOBALS_IN_USE
    _GLOBALS_IN_USE = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_globals)
