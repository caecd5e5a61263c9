"""Targets for the parts of a draw: one for each named field, and marginals that may depend on each other."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from functools import partial
from numbers import Number
from typing import Any

import numpy as np

from mcvalidate.core.errors import ImpossibleOutput, InputError, suggestion
from mcvalidate.core.expressions import is_import_path
from mcvalidate.families.sampler import SamplerClaim
from mcvalidate.runtime.outputs import as_array, side_by_side
from mcvalidate.runtime.records import Members, Record, plain, sort_key
from mcvalidate.targets.distribution import Array, Precision
from mcvalidate.targets.entries import is_named
from mcvalidate.targets.model import Field, Target, Unviewed, View
from mcvalidate.targets.possible_values import impossible
from mcvalidate.targets.reading import Given, named_target, read_target
from mcvalidate.targets.vectors import of_digits, product_target

Path = tuple[Any, ...]  # the keys that lead to a part of a record


def fields_of(claim: SamplerClaim) -> Mapping[Any, Any]:
    """The target of each field, if the claim has them by name."""
    target = claim.target
    if isinstance(target, str) and (is_import_path(target) or target.lstrip().startswith("{")):
        target = named_target(target)
    if claim.quantities and not (is_named(target) and target.keys() == claim.quantities.keys()):
        raise InputError(f"the target must map each of {', '.join(claim.quantities)} to its distribution")
    if is_named(target) and any(own is not None for own in (claim.support, claim.pdf, claim.log_pdf)):
        raise InputError("with a target for each field, give none of support=, pdf= and log_pdf=")
    return target if is_named(target) else {}


def fields_target(
    targets: Mapping[Any, Any], claim: SamplerClaim, draws: Array, printed: Mapping[str, tuple[float, float]]
) -> Target:
    """`draws` are records, whose fields may be `printed` so. A field whose target is None is left out.

    A field that is a record takes a mapping of targets, and a deck or a subset gets every test that it would
    get alone. Real numbers are judged at the coarsest floating-point type that any field has.
    """
    fields, dtypes, width = list[Field](), list[np.dtype[Any]](), 0
    for path, target in _paths(targets, draws[0], (), claim.marginals):
        name = _name(path)
        if is_of_labels := _is_of_labels(target):
            target = {plain(label): mass for label, mass in target.items()}
        elif isinstance(target, Mapping) and all(isinstance(label, Set) for label in target):
            target = {frozenset(plain(label)): mass for label, mass in target.items()}
        column = partial(_column, path=path, is_of_labels=is_of_labels)
        values = column(draws)
        known = read_target(Given(target, tolerance=claim.tolerance), values)
        if known.log_density:
            raise InputError(f"the target of {name} is only a log density: check that field by itself")
        known = of_marginals(known, values) if claim.marginals else _of_every_entry(known, values)
        fields.append(Field(name, known, column))
        dtypes.append(values.dtype)
        width += values[:1].size
    if not fields:
        raise InputError("no field has a target")

    def project(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        columns: list[Array] = []
        for own in fields:
            rounded = replace(precision, printed=printed.get(own.name, precision.printed))
            try:
                columns += own.target.project(own.column(block), rounded, rng)
            except ImpossibleOutput as error:
                raise ImpossibleOutput(error.label, f"for {own.name}, {error.seen}", error.cause) from None
        return columns

    views, dimensions = list[View](), 0
    for own, dtype in zip(fields, dtypes, strict=True):
        # Whatever is read off one field is independent of the others, so each has at least its first view.
        marks = [view.independent for view in own.target.views]
        marks[0] |= not any(marks)
        dimensions += own.target.dimensions or 1
        views += [
            replace(
                view,
                name=f"{view.name} of {own.name}" if view.name else own.name,
                independent=mark and not (claim.marginals or claim.quantities),
                printed=printed.get(own.name),
                is_exact=dtype.kind in "biu",
            )
            for view, mark in zip(own.target.views, marks, strict=True)
        ]
    wide = [(own, own.target.unviewed) for own in fields if own.target.unviewed]
    are_digits = sum(view.independent for view in views) == len(views) == width > 1
    return Target(
        " and ".join(f"{own.target.description} for {own.name}" for own in fields),
        views,
        project,
        unviewed=_joined(wide, draws[:1]) if wide else None,
        width=width,
        dimensions=dimensions,
        game=of_digits(views, partial(_side_by_side, fields)) if are_digits else None,
        fields=fields,
    )


def _paths(targets: Mapping[Any, Any], first: Any, path: Path, marginals: bool) -> Iterator[tuple[Path, Any]]:
    """The way to each part of a record that has a target, from the `first` draw."""
    if type(first) is not Record:
        raise InputError(
            f"the target names fields, but {_name(path) or 'a draw'} is {first!r:.60}: return a mapping, a "
            "dataclass or a named tuple, or give quantities= with those names"
        )
    values = dict(first)
    for name, target in targets.items():
        if target is not None and plain(name) not in values:
            hint = suggestion(str(name), returned := list(map(str, values)))
            raise InputError(f"the draws have no field {name!r}.{hint} They have {', '.join(returned)}.")
    targets = {plain(name): target for name, target in targets.items()}
    for name in values:
        if name not in targets:
            raise InputError(f"the field {name!r} has no target: give it one, or None to leave it out")
    for name, target in targets.items():
        if is_named(target):
            yield from _paths(target, values[name], (*path, name), marginals)
        elif not marginals and _is_of_labels(target) and _is_a_row(values[name], target):
            yield from (((*path, name, at), target) for at in range(len(values[name])))
        elif target is not None:
            yield (*path, name), target


def _name(path: Path) -> str:
    inner = (f".{key}" if isinstance(key, str) else f"[{key}]" for key in path[1:])
    return "".join([*map(str, path[:1]), *inner])


def _is_of_labels(target: Any) -> bool:
    """Numbers are matched with their rounding, and sets with the items of a row in any order."""
    return isinstance(target, Mapping) and not all(isinstance(key, Number | np.bool_ | Set) for key in target)


def _is_a_row(value: Any, labels: Iterable[Any]) -> bool:
    return type(value) is tuple and not any(type(plain(label)) is tuple for label in labels)


def _side_by_side(fields: Sequence[Field], block: Array) -> Array:
    return side_by_side((own.column(block) for own in fields), len(block))


def _joined(wide: Sequence[tuple[Field, Unviewed]], example: Array) -> Unviewed:
    """The coordinates of all the wide fields, side by side."""
    names, parts = [field.name for field, _ in wide], [own for _, own in wide]
    starts = np.cumsum([0, *(field.column(example).size for field, _ in wide)])

    def rows(block: Array) -> Array:
        return np.hstack([own.rows(field.column(block)) for field, own in wide])

    def cdf(x: Array) -> Array:
        return np.hstack([own.cdf(at) for own, at in zip(parts, np.hsplit(x, starts[1:-1]), strict=True)])

    def part(index: int, column: Array) -> Target:
        at = int(np.searchsorted(starts, index, "right")) - 1
        own = parts[at].part(index - int(starts[at]), column)
        return replace(own, views=[replace(own.views[0], name=f"{own.views[0].name} of {names[at]}")])

    indices = np.concatenate([own.indices + start for own, start in zip(parts, starts, strict=False)])
    return Unviewed(indices, rows, cdf, part)


def _column(records: Array, path: Path, is_of_labels: bool) -> Array:
    values = records.tolist()
    try:
        for key in path:
            values = [(dict(own) if type(own) is Record else own)[key] for own in values]
    except (LookupError, TypeError):
        raise impossible("shape", f"some draws have no field {_name(path)!r}") from None
    if is_of_labels:
        return np.fromiter(values, object, len(values))
    if type(values[0]) is Members:
        return np.fromiter(map(frozenset, values), object, len(values))
    return as_array(values, may_be_ragged=True)


def is_for_each_entry(target: Target, draws: Array) -> bool:
    """Whether it is of one number or label, where a draw has many."""
    if not target.views or target.views[0].name or (draws[:1].size == 1 and not _are_collections(draws)):
        return False
    labels = target.views[0].dist.labels or ()
    return not any(isinstance(own, tuple | frozenset) and type(own) is not Record for own in labels)


def _of_every_entry(target: Target, draws: Array) -> Target:
    if not is_for_each_entry(target, draws) or draws.dtype.kind not in "biuf":
        return target
    return product_target(f"{target.description} in each entry", draws.shape[1:], lambda *_: target, draws)


def of_marginals(target: Target, draws: Array) -> Target:
    """Only what the distribution of each coordinate implies.

    A discrete distribution of one value is that of a member of the draw which is taken at random, since a
    resampler returns its indices in order.
    """
    if target.log_density or target.rectangles:
        raise InputError(
            "marginals= needs the distribution of each coordinate, which a density does not give"
        )
    if is_for_each_entry(target, draws) and target.views[0].dist.integer:
        return _of_a_member(target)
    if not (target := _of_every_entry(target, draws)).views[0].name:
        return target
    kept = [at for at, view in enumerate(target.views) if view.magnifies is None]
    if not kept or (target.game and kept != list(range(len(target.views)))):
        raise InputError(f"marginals= is not for {target.description}: give the distribution of a coordinate")

    def project(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        columns = target.project(block, precision, rng)
        return [columns[at] for at in kept]

    views = [replace(target.views[at], independent=False) for at in kept]
    return Target(f"{target.description}, in its marginals", views, project, unviewed=target.unviewed)


def _of_a_member(target: Target) -> Target:
    def every(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        return [own.reshape(len(block), -1) for own in target.project(_rows(block).ravel(), precision, rng)]

    def project(block: Array, precision: Precision, rng: np.random.Generator) -> list[Array]:
        tables = every(block, precision, rng)
        chosen = rng.integers(tables[0].shape[1], size=len(block))
        return [own[np.arange(len(block)), chosen] for own in tables]

    def members(block: Array, precision: Precision) -> Array:
        return every(block, precision, np.random.default_rng(0))[0]

    names = (" of ".join(filter(None, [view.name, "a member taken at random"])) for view in target.views)
    views = [replace(view, name=name) for view, name in zip(target.views, names, strict=True)]
    description = f"{target.description}, for a member of each draw that is taken at random"
    return Target(description, views, project, cause=target.cause, members=members)


def _are_collections(draws: Array) -> bool:
    return draws.shape[1:] == () and type(draws[0]) in (set, frozenset, list, tuple, Members, np.ndarray)


def _rows(block: Array) -> Array:
    if not _are_collections(block):
        return block
    if len(set(map(len, block))) > 1:
        raise InputError(
            "marginals= needs draws of one size. If the size is random, return for each item whether it was "
            "drawn, and give the target scipy.stats.bernoulli(probabilities)"
        )
    return np.array([np.fromiter(sorted(own, key=sort_key), object, len(own)) for own in block])
