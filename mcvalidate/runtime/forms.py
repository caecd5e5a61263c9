"""The ways in which a subject may want to be called. Every family has the same ones.

A subject takes the arguments of its role, such as a sample size or some states. It may also take randomness:
first, at another place, or by keyword; and as any `Handle`. Its signature says which forms are possible, and
the names of its parameters which are likely.
"""

import inspect
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from mcvalidate.core.errors import InputError
from mcvalidate.core.naming import describe, function_name, is_a
from mcvalidate.runtime.randomness import Handle

DRAWING_FORMS = (
    "a function of (rng, n), of rng, of a size or of nothing, a SciPy or torch distribution, "
    "or an array of draws"
)
_SIZE_NAMES = {"n", "size", "count", "num", "n_samples", "num_samples"}
_SHAPE_NAMES = {"shape", "sample_shape"}
_RANDOM_NAMES = {"rng", "random_state", "generator", "key", "rng_key", "seed"}
_LIBRARIES = {Handle.JAX_KEY: "jax", Handle.TORCH: "torch"}  # offered only if the user has imported them


@dataclass(frozen=True)
class Role:
    """What a subject is given apart from randomness."""

    arguments: int = 0
    is_sized: bool = False  # the one argument is a sample size
    draws: bool = False  # and the result so many draws, which may as well be made one at a time


PLAIN, SIZED, DRAWING = Role(), Role(1, is_sized=True), Role(1, is_sized=True, draws=True)


@dataclass(frozen=True)
class Form:
    call: Callable[..., Any]  # of the handle, and then the role's arguments
    handle: Handle = Handle.NUMPY
    single: bool = False  # it takes no size, and makes one draw
    spelling: str = "(rng, {})"  # of a call, after the subject's name, with a gap for the role's arguments

    def spelled(self, arguments: str) -> str:
        return (
            self.spelling.replace(", {}", "").format("") if self.single else self.spelling.format(arguments)
        )


def is_distribution(thing: Any) -> bool:
    """Whether it has `rvs`, or `sample` with a density or quantiles. A data frame has `sample` alone."""
    described = hasattr(thing, "icdf") or hasattr(thing, "log_prob")
    return hasattr(thing, "rvs") or (described and hasattr(thing, "sample"))


def name_of(subject: Any, unnamed: str) -> str:
    is_described = is_distribution(subject) and not isinstance(subject, type)
    return describe(subject) if is_described else function_name(subject, unnamed)


def forms_of(subject: Any, role: Role) -> list[Form]:
    """The likeliest first."""
    function = subject
    if role.draws:
        owner = getattr(subject, "__self__", None)
        if is_a(owner, "rv_frozen", "rv_generic") and getattr(subject, "__name__", "") == "rvs":
            subject = owner
        if hasattr(subject, "rvs"):
            form = _by_rvs(subject)
            return [form if subject is not function else replace(form, spelling=f".rvs{form.spelling}")]
        function = subject.sample if is_distribution(subject) else subject
    if (signature := signature_of(function)) is None:
        singly = [without_randomness(function, single=True)] if role.draws else []
        return [Form(function), without_randomness(function), *singly]
    if (forms := list(_of_function(function, signature, role))) or not role.draws:
        if function is not subject:
            forms = [replace(form, spelling=f".sample{form.spelling}") for form in forms]
        return forms or [Form(function)]  # whose TypeError says what is missing
    raise InputError(
        f"a sampler must be {DRAWING_FORMS}, but {name_of(subject, 'this one')} takes {signature}"
    )


def signature_of(function: Any) -> inspect.Signature | None:
    """None for a compiled function that does not say."""
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        return None


def takes(signature: inspect.Signature, count: int, *keywords: str) -> bool:
    try:
        signature.bind(*range(count), **dict.fromkeys(keywords))
    except TypeError:
        return False
    return True


def needs_a_size(function: Any) -> bool:
    """Whether it needs an argument apart from its randomness, or a size. One with a default never counts."""
    parameters = signature.parameters.values() if (signature := signature_of(function)) else []
    starred = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    needed = [item.name for item in parameters if item.default is item.empty and item.kind not in starred]
    return len(needed) == 2 or not _SIZE_NAMES.isdisjoint(needed)


def takes_size_or_generator(signature: inspect.Signature, apart_from: list[str]) -> bool:
    return bool((signature.parameters.keys() - apart_from) & (_SIZE_NAMES | _SHAPE_NAMES | _RANDOM_NAMES))


def _of_function(function: Any, signature: inspect.Signature, role: Role) -> Iterator[Form]:
    first, *later = [*signature.parameters] or [""]
    in_front = [form for handle in _handles(first) for form in _in_front(function, signature, role, handle)]
    by_name = list(_by_name(function, signature, role))
    is_size_first = role.is_sized and first in _SIZE_NAMES | _SHAPE_NAMES
    is_named_later = first not in _RANDOM_NAMES and not _RANDOM_NAMES.isdisjoint(later[: role.arguments])
    yield from by_name + in_front if is_size_first or is_named_later else in_front + by_name
    if first not in _RANDOM_NAMES:
        if role.draws and takes(signature, 0):
            yield without_randomness(function, single=True)
        if takes(signature, role.arguments):
            yield without_randomness(function)


def _handles(parameter: str) -> list[Handle]:
    """What a parameter of this name may want, in `Handle`'s order, but that a key is first tried as JAX's."""
    unwanted = {Handle.NOTHING} if "seed" in parameter else {Handle.NOTHING, Handle.SEED}
    handles = [own for own in Handle if own not in unwanted and _LIBRARIES.get(own, "numpy") in sys.modules]
    return sorted(handles, key=lambda own: own is not Handle.JAX_KEY) if "key" in parameter else handles


def _in_front(function: Any, signature: inspect.Signature, role: Role, handle: Handle) -> Iterator[Form]:
    """Such as `f(rng, n)` or `normal(key, shape)`."""
    later = list(signature.parameters)[1:] if role.is_sized else []
    sized = [name for name in later if name in _SIZE_NAMES]
    shaped = [name for name in later if name in _SHAPE_NAMES and handle is not Handle.NUMPY]
    size = next((name for name in sized[:1] + shaped[:1] if takes(signature, 1, name)), "")
    # Where one draw is a form too, a second parameter with a default is not taken for the size.
    is_open_ended = any(item.kind is item.VAR_POSITIONAL for item in signature.parameters.values())
    is_by_place = not role.draws or (not size and (is_open_ended or bool(sized) or not takes(signature, 1)))
    if is_by_place and takes(signature, 1 + role.arguments):
        yield Form(function, handle)
    elif role.draws and not size and takes(signature, 1):
        if handle is Handle.JAX_KEY:  # a call of JAX costs as much as thousands of draws
            jax = sys.modules["jax"]
            yield Form(lambda key, n: jax.vmap(function)(jax.random.split(key, n)), handle)
        yield Form(function, handle, single=True)
    if size:
        yield Form(
            lambda given, n: function(given, **_sized(size, n)), handle, spelling=f"(rng, {_gap(size)})"
        )


def _by_name(function: Any, signature: inspect.Signature, role: Role) -> Iterator[Form]:
    """Such as `rvs(size, random_state)`, `sample(sample_shape)` or `step(x, rng)`."""
    names = list(signature.parameters)
    size = next((name for name in names if name in _SIZE_NAMES | _SHAPE_NAMES and role.is_sized), "")
    source = next((name for name in names if name in _RANDOM_NAMES), "")
    if size and not source and takes(signature, 0, size):
        yield Form(lambda _, n: function(**_sized(size, n)), Handle.NOTHING, spelling=f"({_gap(size)})")
    if not source:
        return
    place = names.index(source)
    for handle in _handles(source):
        if size and takes(signature, 0, size, source):
            spelling = f"({_gap(size)}, {source}=rng)"
            yield Form(
                lambda given, n: function(**_sized(size, n), **{source: given}), handle, False, spelling
            )
        elif role.draws and takes(signature, 0, source):
            yield Form(lambda given: function(**{source: given}), handle, True, f"({source}=rng)")
        elif (place or not takes(signature, 1)) and takes(signature, role.arguments, source):
            yield Form(
                lambda given, *rest: function(*rest, **{source: given}),
                handle,
                False,
                f"({{}}, {source}=rng)",
            )
        elif 0 < place <= role.arguments and takes(signature, 1 + role.arguments):
            yield Form(
                lambda given, *rest: function(*rest[:place], given, *rest[place:]), handle, False, "({}, rng)"
            )


def _sized(name: str, n: int) -> dict[str, Any]:
    return {name: (n,) if name in _SHAPE_NAMES else n}


def _gap(name: str) -> str:
    return f"{name}=({{}},)" if name in _SHAPE_NAMES else f"{name}={{}}"


def without_randomness(function: Any, *, single: bool = False) -> Form:
    return Form(lambda _, *rest: function(*rest), Handle.NOTHING, single, "({})")


def _by_rvs(subject: Any) -> Form:
    from mcvalidate.targets.scipy_distributions import batch_shape, frozen  # `certify` needs no targets

    dist = frozen(subject)
    signature = signature_of(dist.rvs)
    sized, seeded = (signature is None or takes(signature, 0, name) for name in ("size", "random_state"))
    if not sized:
        spelling = "(random_state=rng)" if seeded else "()"
        return Form(
            lambda rng: dist.rvs(random_state=rng) if seeded else dist.rvs(), single=True, spelling=spelling
        )
    if seeded:
        batch = batch_shape(dist)
        spelling = f"(size={f'({{}}, *{batch})' if batch else '{}'}, random_state=rng)"
        return Form(
            lambda rng, n: dist.rvs(size=(n, *batch) if batch else n, random_state=rng), spelling=spelling
        )
    if not hasattr(dist, "random_state"):
        return Form(lambda _, n: dist.rvs(size=n), Handle.NOTHING, spelling="(size={})")

    def lending(rng: Any, n: int) -> Any:
        own, dist.random_state = dist.random_state, rng
        try:
            return dist.rvs(size=n)
        finally:
            dist.random_state = own

    return Form(lending, spelling="(size={})  # after sampler.random_state = rng")
