"""What a subject draws from."""

import random
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.settings import keyed_seed
from mcvalidate.sources.named import registered_generator

Supply = Callable[[], Any]  # gives the argument for the next call
_SEEDS = 2**31  # what every seeding function accepts


@dataclass(frozen=True)
class Randomness:
    seed: int
    generator: str | None = None  # a registered name or expression; by default NumPy's PCG64

    def under(self, *names: str) -> "Randomness":
        """An independent family of streams."""
        return Randomness(keyed_seed(self.seed, *names), self.generator)

    def of_a_call(self, seed: int) -> "Randomness":
        """The streams that `check_sampler` has when it is given this seed."""
        return Randomness(keyed_seed(seed, ""), self.generator).under("")

    def rng(self, *names: str) -> np.random.Generator:
        """The same names always give the same stream, from its start. With none, it is the family's own."""
        seed = keyed_seed(self.seed, *names) if names else self.seed
        if self.generator is None:
            return np.random.default_rng(seed)
        source = registered_generator(self.generator, seed)
        if hasattr(source, "bit_generator"):
            return np.random.Generator(source.bit_generator)
        from mcvalidate.sources.bit_generator import driven_by

        return driven_by(partial(registered_generator, self.generator), seed, source)

    def resolution(self) -> float:
        """The step between the doubles that `rng.random` can give, or 0 if it is as fine as a double's."""
        if self.generator is None:
            return 0.0
        source = registered_generator(self.generator, self.seed)
        span = source.high - source.low + 1
        return 0.0 if hasattr(source, "bit_generator") or span >= 2**53 else 1 / span


def raise_pending(rng: np.random.Generator) -> None:
    """Raise what the generator behind `rng` raised, Ctrl-C included: NumPy's C loops cannot pass it on."""
    error = getattr(rng.bit_generator, "pending", None)
    if error is not None:
        raise error


@dataclass(frozen=True)
class Handle:
    """A sort of argument that carries randomness. `open` makes one stream of them from a NumPy stream."""

    noun: str
    open: Callable[[np.random.Generator], Supply]
    library: str = "numpy"


def _kept(make: Callable[[int], Any]) -> Callable[[np.random.Generator], Supply]:
    """One generator serves every call. torch keeps 32 bits of a seed, so fresh ones would soon repeat."""

    def open_stream(rng: np.random.Generator) -> Supply:
        generator = make(int(rng.integers(_SEEDS)))
        return lambda: generator

    return open_stream


def _distinct_seeds(rng: np.random.Generator) -> Supply:
    used: set[int] = set()

    def fresh() -> int:
        while (seed := int(rng.integers(_SEEDS))) in used:
            pass
        used.add(seed)
        return seed

    return fresh


def _jax_keys(rng: np.random.Generator) -> Supply:
    jax = sys.modules["jax"]
    root, seeds = jax.random.key(int(rng.integers(_SEEDS))), _distinct_seeds(rng)
    return lambda: jax.random.fold_in(root, seeds())


NUMPY = Handle("a NumPy Generator", lambda rng: lambda: rng)
NOTHING = Handle("no generator", lambda rng: lambda: None)
JAX_KEY = Handle("a JAX key", _jax_keys, "jax")
SEED = Handle("a new integer seed for each call", _distinct_seeds)
_OTHERS = (
    JAX_KEY,
    Handle(
        "a torch.Generator", _kept(lambda seed: sys.modules["torch"].Generator().manual_seed(seed)), "torch"
    ),
    Handle("a random.Random", _kept(random.Random)),
    Handle("a NumPy RandomState", _kept(np.random.RandomState)),
)


def handles_for(parameter: str) -> list[Handle]:
    """What a parameter of this name may want, the likeliest first."""
    handles = [NUMPY, *(handle for handle in _OTHERS if handle.library in sys.modules)]
    if "key" in parameter and JAX_KEY in handles:
        handles.sort(key=lambda handle: handle is not JAX_KEY)
    return [*handles, SEED] if "seed" in parameter else handles


@dataclass(frozen=True)
class _Global:
    get: Callable[[], Any]
    set: Callable[[Any], Any]
    seed: Callable[[int], Any]
    fingerprint: Callable[[Any], Any] = lambda state: state


def _globals() -> dict[str, _Global]:
    legacy = np.random.mtrand._rand  # what `np.random.normal` and SciPy draw from
    found = {
        "random": _Global(random.getstate, random.setstate, random.seed),
        "NumPy": _Global(lambda: legacy.get_state(legacy=False), legacy.set_state, legacy.seed, _flattened),
    }
    if torch := sys.modules.get("torch"):
        for own in (torch.default_generator, *torch.cuda.default_generators):
            name = "torch" if own is torch.default_generator else f"torch on {own.device}"
            found[name] = _Global(own.get_state, own.set_state, own.manual_seed, _flattened)
    return found


def _flattened(state: Any) -> Any:
    if isinstance(state, dict):
        return [_flattened(part) for part in state.values()]
    return np.asarray(state).tobytes() if hasattr(state, "shape") else state


class GlobalGenerators:
    """A private stream for each global generator, which stands in for it during a sampler's calls."""

    _turn = threading.RLock()  # subjects on other threads have the same globals

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._states: dict[str, Any] = {}
        self.used: list[str] = []  # those that the first call drew from

    @contextmanager
    def installed(self) -> Iterator[None]:
        with self._turn:
            generators = _globals()
            outer = {name: own.get() for name, own in generators.items()}
            started = {}
            try:
                for name, own in generators.items():
                    if name in self._states:
                        own.set(self._states[name])
                    else:
                        own.seed(keyed_seed(self._seed, name) % _SEEDS)
                        started[name] = own.fingerprint(own.get())
                yield
            finally:
                for name, own in generators.items():
                    self._states[name] = own.get()
                    own.set(outer[name])
                    if name in started and own.fingerprint(self._states[name]) != started[name]:
                        self.used.append(name)
