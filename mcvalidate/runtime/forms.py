"""The ways in which a sampler may want to be called. The first that it accepts is used."""

import inspect
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.core.naming import describe, function_name, is_a
from mcvalidate.runtime.progress import tick
from mcvalidate.runtime.randomness import JAX_KEY, NOTHING, NUMPY, Handle, Supply, handles_for
from mcvalidate.targets.scipy_distributions import batch_shape, frozen
from mcvalidate.targets.tensors import is_tensor

FORMS = (
    "a function of (rng, n), of rng, of a size or of nothing, a SciPy or torch distribution, "
    "or an array of draws"
)
_TICK = 16  # single draws between reports of progress
_SIZE_NAMES = {"n", "size", "count", "num", "n_samples", "num_samples"}
_SHAPE_NAMES = {"shape", "sample_shape"}
_RANDOM_NAMES = {"rng", "random_state", "generator", "key", "rng_key", "seed"}


@dataclass(frozen=True)
class Form:
    draw: Callable[[Supply, int], Any]
    handle: Handle = NUMPY
    single: bool = False  # each draw takes a call of the sampler


def is_distribution(thing: Any) -> bool:
    """Data frames have a `sample` too, so it takes a second sign."""
    described = hasattr(thing, "icdf") or hasattr(thing, "log_prob")
    return hasattr(thing, "rvs") or (described and hasattr(thing, "sample"))


def name_of(sampler: Any) -> str:
    if is_distribution(sampler) and not isinstance(sampler, type):
        return describe(sampler)
    return function_name(sampler, "the sampler") if callable(sampler) else "the saved draws"


def forms_of(sampler: Any) -> list[Form]:
    """The likeliest first."""
    owner = getattr(sampler, "__self__", None)
    if is_a(owner, "rv_frozen", "rv_generic") and getattr(sampler, "__name__", "") == "rvs":
        sampler = owner
    if hasattr(sampler, "rvs"):
        return [_by_rvs(frozen(sampler))]
    function = sampler.sample if is_distribution(sampler) else sampler
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # it is built in
        return [Form(lambda supply, n: function(supply(), n)), *_without_generator(function, 1, 0)]
    forms = list(_of_function(function, signature))
    if not forms:
        raise InputError(f"a sampler must be {FORMS}, but {name_of(sampler)} takes {signature}")
    return forms


def takes(signature: inspect.Signature, count: int, *keywords: str) -> bool:
    try:
        signature.bind(*range(count), **dict.fromkeys(keywords))
    except TypeError:
        return False
    return True


def takes_size_or_generator(signature: inspect.Signature, apart_from: list[str]) -> bool:
    return bool((signature.parameters.keys() - apart_from) & (_SIZE_NAMES | _SHAPE_NAMES | _RANDOM_NAMES))


def _of_function(function: Any, signature: inspect.Signature) -> Iterator[Form]:
    names = list(signature.parameters)
    first = names[0] if names else ""
    by_name = list(_by_name(function, signature))
    in_front = [
        form for handle in handles_for(first) for form in _generator_first(function, signature, handle)
    ]
    if first in _SIZE_NAMES | _SHAPE_NAMES:
        yield from by_name + in_front
    else:
        yield from in_front + by_name
    if first not in _RANDOM_NAMES:
        yield from _without_generator(function, *(count for count in (0, 1) if takes(signature, count)))


def _generator_first(function: Any, signature: inspect.Signature, handle: Handle) -> Iterator[Form]:
    later = list(signature.parameters)[1:]
    sized = [name for name in later if name in _SIZE_NAMES]
    shaped = [name for name in later if name in _SHAPE_NAMES and handle is not NUMPY]
    open_ended = any(item.kind is item.VAR_POSITIONAL for item in signature.parameters.values())
    if sized and takes(signature, 1, sized[0]):
        yield Form(lambda supply, n: function(supply(), **{sized[0]: n}), handle)
    elif shaped and takes(signature, 1, shaped[0]):
        yield Form(lambda supply, n: function(supply(), **{shaped[0]: (n,)}), handle)
    elif takes(signature, 2) and (open_ended or sized or not takes(signature, 1)):
        yield Form(lambda supply, n: function(supply(), n), handle)
    elif takes(signature, 1):
        if handle is JAX_KEY:  # a call of JAX costs as much as thousands of draws
            jax = sys.modules["jax"]
            yield Form(lambda supply, n: jax.vmap(function)(jax.random.split(supply(), n)), handle)
        yield _one_by_one(function, handle)


def _by_name(function: Any, signature: inspect.Signature) -> Iterator[Form]:
    """Such as `rvs(size, random_state)` or `sample(sample_shape)`."""
    names = list(signature.parameters)
    size = next((name for name in names if name in _SIZE_NAMES | _SHAPE_NAMES), "")
    source = next((name for name in names if name in _RANDOM_NAMES), "")
    if not (size or source) or not takes(signature, 0, *filter(None, (size, source))):
        return

    def draw(supply: Supply, n: int) -> Any:
        keywords = {size: (n,) if size in _SHAPE_NAMES else n}
        return function(**keywords, **({source: supply()} if source else {}))

    for handle in handles_for(source) if source else [NOTHING]:
        yield Form(draw, handle) if size else _one_by_one(lambda given: function(**{source: given}), handle)


def _without_generator(function: Any, *counts: int) -> Iterator[Form]:
    """Called with so many arguments: none, or a size."""
    for count in counts:
        if count:
            yield Form(lambda _, n: function(n), NOTHING)
        else:
            yield _one_by_one(lambda _: function(), NOTHING)


def _one_by_one(function: Callable[[Any], Any], handle: Handle) -> Form:
    def draw(supply: Supply, n: int) -> list[Any]:
        draws = []
        for start in range(0, n, _TICK):
            count = min(_TICK, n - start)
            draws += [_copied(function(supply())) for _ in range(count)]
            tick(count)
        return draws

    return Form(draw, handle, single=True)


def _copied(draw: Any) -> Any:
    """A shuffle in place returns the same list every time."""
    if type(draw) is float:
        return draw
    if isinstance(draw, list | set | dict | bytearray | np.ndarray):
        return draw.copy()
    return draw.clone() if is_tensor(draw) else draw


def _by_rvs(dist: Any) -> Form:
    try:
        signature = inspect.signature(dist.rvs)
        sized, seeded = (takes(signature, 0, name) for name in ("size", "random_state"))
    except (TypeError, ValueError):
        sized = seeded = True
    if not sized:
        return _one_by_one(lambda rng: dist.rvs(random_state=rng) if seeded else dist.rvs(), NUMPY)
    if seeded:
        batch = batch_shape(dist)
        return Form(lambda supply, n: dist.rvs(size=(n, *batch) if batch else n, random_state=supply()))
    if not hasattr(dist, "random_state"):
        return Form(lambda _, n: dist.rvs(size=n), NOTHING)

    def lending(supply: Supply, n: int) -> Any:
        own, dist.random_state = dist.random_state, supply()
        try:
            return dist.rvs(size=n)
        finally:
            dist.random_state = own

    return Form(lending)
