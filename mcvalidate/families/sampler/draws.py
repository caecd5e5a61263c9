"""Whatever a user gives as a sampler, turned into blocks of draws."""

import inspect
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from numbers import Real
from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput, InputError, SubjectError, blaming
from mcvalidate.core.settings import keyed_seed, scaled
from mcvalidate.runtime.forms import FORMS, Form, forms_of, is_distribution, takes
from mcvalidate.runtime.forms import name_of as name_of
from mcvalidate.runtime.outputs import as_array, is_in_parts, joined, settled
from mcvalidate.runtime.progress import tick
from mcvalidate.runtime.randomness import JAX_KEY, NOTHING, NUMPY, GlobalGenerators, Randomness, raise_pending
from mcvalidate.sources.saved_draws import Saved
from mcvalidate.targets.distribution import Array, FloatType
from mcvalidate.targets.possible_values import impossible
from mcvalidate.targets.tensors import float_type, is_jax_array, to_numpy

DEFAULT_DRAWS = 2_000_000
DEFAULT_VECTORS = 500_000
DEFAULT_SINGLE_DRAWS = 200_000
_BLOCK = 2**16
_LONG_CALL = 2**19
_PROBE = 251  # an unlikely dimension, so that transposed output shows as a wrong length
_COMPILED_CALL = 4093  # JAX compiles anew for each size, so it gets this one alone
_SMALL_CALLS = (1, 2, 1, 3, 1, 4, 1, 7) * 32  # samplers often take another path for these
_STATE_NAMES = {"state", "states", "x", "current", "theta"}
_MISFITS = (TypeError, AttributeError)  # what a function raises when it is handed the wrong sort of thing


class _Stream:
    """Calls of a sampler that continue one stream. The global generators are seeded, and restored after."""

    def __init__(self, name: str, form: Form, randomness: Randomness, key: str, global_key: str) -> None:
        self._name, self._form, self._rng = name, form, randomness.rng(key)
        self._supply = form.handle.open(self._rng)
        self.globals = GlobalGenerators(keyed_seed(randomness.seed, global_key))

    def call(self, n: int, *, isolated: bool = True) -> Any:
        with self.globals.installed() if isolated else nullcontext():
            result = call_subject(self._name, lambda _: settled(self._form.draw(self._supply, n)), self._rng)
        if not self._form.single:
            tick(n)
        return result


class Draws:
    """A function is first called twice on equal streams, to learn its shape and whether it repeats."""

    def __init__(
        self, sampler: Any, name: str, randomness: Randomness, n: int | None, at_most: bool = False
    ) -> None:
        """An array with fewer than n draws is an error, unless n is only an upper limit (`at_most`)."""
        self.name, self._randomness = name, randomness
        self.calls: list[int] = []  # the sizes of the first calls
        self.reading: list[str] = []
        self.repeats: bool | None = None
        self.shape: tuple[int, ...] | None = None
        self.saved: Saved | None = None
        self.float_type: FloatType | None
        self.seconds_each = 0.0  # of CPU time
        if callable(sampler) or is_distribution(sampler):
            first = self._probe(sampler)
            self.n = scaled(n or self._default_size(first[0:1].size))
        else:
            self.saved = sampler if isinstance(sampler, Saved) else Saved(_given_draws(sampler))
            self.float_type = float_type(sampler)
            self.reading += filter(None, [self.saved.reading])
            first, held = self.saved.values, len(self.saved.values)
            if n is not None and n > held and not at_most:
                raise InputError(f"n is {n:,}, but {name} has only {held:,} draws")
            self.n = min(held, n or held)
        self.shape, self.dtype = first.shape[1:], first.dtype
        self.width = max(1, math.prod(self.shape))

    def _probe(self, sampler: Any) -> Array:
        self._form, result, self._globals = first_call(sampler, self.name, self._randomness)
        handle, size = self._form.handle, _probe_size(self._form)
        if self._randomness.generator and handle is not NUMPY:
            raise InputError(f"{self._randomness.generator} cannot drive {self.name}: it takes {handle.noun}")
        self._in_parts, self.float_type = is_in_parts(result, size), float_type(result)
        self._compiles = handle is JAX_KEY or is_jax_array(result)
        first = self._rows(result, size)
        # One that is handed a generator should not need the global ones, so those differ the second time.
        global_key = "probe" if handle is NOTHING else "second probe"
        stream = _Stream(self.name, self._form, self._randomness, "probe", global_key)
        started = time.thread_time()
        again = self._rows(stream.call(size), size)
        self.seconds_each = (time.thread_time() - started) / size
        self.repeats = _are_equal(first, again)
        if handle not in (NUMPY, NOTHING):
            self.reading.append(f"It is handed {handle.noun}.")
        if self._globals:
            used = " and ".join(self._globals)
            self.reading.append(f"It uses the global state of {used}, which was seeded and then restored.")
        return first

    def _default_size(self, width: int) -> int:
        n = DEFAULT_DRAWS if width <= 1 else min(DEFAULT_VECTORS, max(4_000_000 // width, 2000))
        return min(n, DEFAULT_SINGLE_DRAWS) if self._form.single else n

    def blocks(self) -> Iterator[Array]:
        size = max(16, min(_BLOCK, 2**20 // self.width))
        if self.saved is not None:
            self.calls.append(self.n)
            for start in range(0, self.n, size):
                yield np.asarray(self.saved.values[start : min(start + size, self.n)])
            return
        stream, left = _Stream(self.name, self._form, self._randomness, "draws", "draws"), self.n
        for sizes in self._plan(size):
            if len(self.calls) < 1024 and not (self._form.single and self.calls):
                self.calls += [1] if self._form.single else sizes
            with stream.globals.installed() if self._globals else nullcontext():
                parts = [self._rows(stream.call(count, isolated=False), count) for count in sizes]
            block = (np.concatenate(parts) if len(parts) > 1 else parts[0])[:left]
            left -= len(block)
            yield block

    def _plan(self, size: int) -> Iterator[list[int]]:
        """The sizes of the calls that make each block."""
        if self._compiles:
            calls, together = -(-self.n // _COMPILED_CALL), max(1, size // _COMPILED_CALL)
            for done in range(0, calls, together):
                yield [_COMPILED_CALL] * min(together, calls - done)
            return
        small = [] if self._form.single else list(_SMALL_CALLS[: self.n // 16])
        left, made = self.n - sum(small), 0
        if small:
            yield small
        while left:
            # One call is far longer than the rest, for samplers that go wrong beyond some buffer's end.
            longer = made == 4 and self.width <= 16 and not self._form.single
            count = min(max(size, _LONG_CALL // self.width) if longer else size, left)
            left, made = left - count, made + 1
            yield [count]

    def _rows(self, result: Any, n: int) -> Array:
        with blaming(self.name, ImpossibleOutput):
            block = joined(result, n) if self._in_parts else as_array(result)
        if n == 1 and self.shape is not None and block.size == math.prod(self.shape):
            return block.reshape(1, *self.shape)  # SciPy and others drop the axis of a single draw
        if block.shape[:1] != (n,) or (self.shape is not None and block.shape[1:] != self.shape):
            wanted = f"length {n:,}" if self.shape is None else f"shape {(n, *self.shape)}"
            raise impossible("shape", f"a call with n = {n:,} returned shape {block.shape}, not {wanted}")
        return block


def first_call(sampler: Any, name: str, randomness: Randomness) -> tuple[Form, Any, list[str]]:
    """The first form that the sampler accepts, what it returned, and the global generators that it used."""
    errors: list[SubjectError] = []
    for form in forms_of(sampler):
        stream = _Stream(name, form, randomness, "probe", "probe")
        try:
            result = stream.call(_probe_size(form))
        except SubjectError as error:
            if not errors and not isinstance(error.__cause__, _MISFITS):
                raise
            errors.append(error)
            continue
        if not (errors and isinstance(result, Real)):  # a guess that gives one number was wrong
            return form, result, stream.globals.used
    raise next((error for error in errors if not isinstance(error.__cause__, _MISFITS)), errors[0])


def _probe_size(form: Form) -> int:
    return _COMPILED_CALL if form.handle is JAX_KEY and not form.single else _PROBE


def _are_equal(first: Array, second: Array) -> bool:
    if first.dtype.kind in "biufc" and second.dtype.kind in "biufc":
        return np.array_equal(first, second, equal_nan=True)
    return repr(first.tolist()) == repr(second.tolist())


def call_subject(name: str, function: Callable[[np.random.Generator], Any], rng: np.random.Generator) -> Any:
    """An exception of the subject is an error, unless it reports output that is impossible."""
    with blaming(name):
        try:
            result = function(rng)
        except ImpossibleOutput as error:
            result = error
        raise_pending(rng)
    if isinstance(result, ImpossibleOutput):
        raise result
    return result


def apparent_kind(function: Any) -> tuple[str, str] | None:
    """The kind that a function seems to be, and the sign of it, if it is plainly not a sampler."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    if takes(signature, 4) and not (takes(signature, 1) or takes(signature, 2)):
        return "quadrature", f"it takes {signature}"
    steps = _STATE_NAMES.intersection(list(signature.parameters)[1:2])
    kernel = ("kernel", f"it takes {signature}") if steps else None
    try:
        form = forms_of(function)[0]
        with np.errstate(all="ignore"):
            output = _Stream("", form, Randomness(0), "", "").call(1 if form.single else _PROBE)
    except Exception:  # the run meets it again, and says so
        return kernel
    if form.single:
        return ("simulator", "it returns named outputs") if isinstance(output[0], Mapping) else None
    numbers = output if isinstance(output, tuple) and len(output) <= 3 else [output]
    if all(isinstance(item, Real) for item in numbers):
        return kernel or ("estimator", f"asked for {_PROBE} draws, it returned {output!r:.60}")
    return None


def _given_draws(sampler: Any) -> Array:
    if not isinstance(sampler, str | bytes | os.PathLike | Mapping | set):
        values = to_numpy(sampler) if type(sampler) in (np.ndarray, np.memmap) else as_array(settled(sampler))
        if values.ndim:
            return values
    raise InputError(f"a sampler must be {FORMS}, not {sampler!r:.80}")
