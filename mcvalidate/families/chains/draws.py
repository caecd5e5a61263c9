"""Whatever a user gives as MCMC draws, as named arrays of [chain, step, ...]."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import InputError
from mcvalidate.core.folder import matching_files
from mcvalidate.families.chains import labels
from mcvalidate.families.chains.entries import as_arrays, respelled, with_vectors
from mcvalidate.runtime.outputs import as_array, by_name, is_records
from mcvalidate.sources import stan_csv
from mcvalidate.sources.delimited import COMMENT
from mcvalidate.sources.held import file_data, from_json, plain_text
from mcvalidate.sources.npy import load_arrays
from mcvalidate.sources.text.lines import decoded
from mcvalidate.targets.tensors import to_numpy

_FORMS = "an array of [chain, step, ...], a mapping from names to such, an ArviZ object or Stan's CSV files"
_JSON = re.compile(rb'(?m)^\s*(?:\{\s*"|\[\s*[\[{])')
_TITLE = 4096  # bytes that may stand above JSON
SWAP_AXES = "If the first axis runs over the steps, give draws.swapaxes(0, 1), or draws[None] for one chain."


@dataclass(frozen=True)
class ChainDraws:
    arrays: dict[str, Array]  # an array that is given alone has the name ""
    rounding: float = 0.0  # relative, of draws that were printed
    reading: list[str] = field(default_factory=list)
    axes: dict[str, labels.Axes] = field(default_factory=dict)  # of the arrays that came with labels

    @property
    def shape(self) -> tuple[int, ...]:
        """The chains and the steps of each."""
        return next(iter(self.arrays.values())).shape[:2]

    def like(self, other: "ChainDraws") -> "ChainDraws":
        """With its entries in the other's order, and under the other's names for them."""
        arrays = {
            name: labels.aligned(array, self.axes.get(name, {}), other.axes.get(name, {}))
            for name, array in self.arrays.items()
        }
        return replace(self, arrays=respelled(arrays, other.arrays), axes={})


def nth(place: int) -> str:
    """The first is 1st, whether the user's own numbers start at 0 or 1."""
    return f"{place + 1:,}" + ("st", "nd", "rd", "th")[3 if place // 10 % 10 == 1 else min(place % 10, 3)]


def read_chains(given: Any, what: str, shapes: Mapping[str, tuple[int, ...]] | None = None) -> ChainDraws:
    """`shapes` has that of one draw of each name that is claimed. With one axis more, it is one chain."""
    draws = _read(given, what, shapes or {})
    return replace(draws, arrays=with_vectors(draws.arrays, shapes or (), draws.axes))


def _read(given: Any, what: str, shapes: Mapping[str, tuple[int, ...]]) -> ChainDraws:
    if isinstance(given, str | os.PathLike):
        given = [given]
    if isinstance(given, list | tuple) and given and all(isinstance(x, str | os.PathLike) for x in given):
        return _from_files([path for pattern in given for path in matching_files(pattern)], what, shapes)
    given = getattr(given, "posterior", given)
    if hasattr(given, "data_vars"):
        given = given.data_vars
    elif hasattr(given, "coords") and any(own.split("[")[0] == getattr(given, "name", 0) for own in shapes):
        given = {given.name: given}
    elif isinstance(given, Mapping) and len(given) > 1 and all(labels.is_chain(own, shapes) for own in given):
        given = list(given.values())
    if tables := _tables(given):
        return _from_columns(tables, what, shapes)
    if is_records(given):
        _expect_same_names(given, what)
        given = by_name(given)
    if isinstance(given, Mapping) and labels.has_labels(given) and all(map(_is_column, given.values())):
        columns = {str(name): as_array(column) for name, column in given.items()}
        if len(set(map(len, columns.values()))) == 1:
            return _from_columns([columns], what, shapes)
    reading: list[str] = []
    arrays, axes = {}, {}
    for name, values in given.items() if isinstance(given, Mapping) else [("", given)]:
        own = f"{what}[{name!r}]" if name != "" else what
        chains, axes[str(name)] = _by_labels(values, own, reading)
        array = _as_array(values if chains is None else chains, own, reading)
        is_one_chain = chains is None and array.shape[1:] == shapes.get(name, ())
        arrays[str(name)] = array[None] if is_one_chain else array
    for steps in {array.shape[1] for array in arrays.values() if len(array) == 1} - {1}:
        # Beside a parameter of one chain, as in numpyro's `get_samples()`, a vector is [step, ...] too.
        arrays = {name: own[None] if len(own) == steps else own for name, own in arrays.items()}
    return _checked(ChainDraws(arrays, reading=list(dict.fromkeys(reading)), axes=axes), what)


def as_vectors(given: Any) -> Any:
    """A list of data frames without labels as one of arrays, whose columns are the entries of a vector."""
    frames = given if isinstance(given, list | tuple) and all(map(labels.is_frame, given)) else ()
    if not frames or any(labels.has_labels(table) for table in _tables(frames)):
        return given
    return [as_array(frame) for frame in frames]


def _tables(given: Any) -> list[labels.Columns]:
    """Those of a data frame, or of a list of them whose columns have names."""
    if labels.is_frame(given):
        return labels.tables_of(given)
    if isinstance(given, list | tuple) and all(map(labels.is_frame, given)):
        is_named = all(isinstance(name, str) for frame in given for name in frame.columns)
        return [table for frame in given if is_named for table in labels.tables_of(frame)]
    return []


def _is_column(values: Any) -> bool:
    is_list = isinstance(values, list) and all(map(np.isscalar, values))
    return is_list or (isinstance(values, np.ndarray) and values.ndim == 1)


def _by_labels(values: Any, what: str, reading: list[str]) -> tuple[Any, labels.Axes]:
    """The chains of a `Series`, a `DataArray` or a list of such. None, if no labels say which they are."""
    if hasattr(values, "dims") and hasattr(values, "coords"):
        return labels.by_dimensions(values, what)
    if hasattr(values, "to_frame") and getattr(getattr(values, "index", None), "names", [None]) != [None]:
        chains = labels.chains_in(labels.tables_of(values.to_frame(""))[0], what, reading)
        _expect_same_names(chains, what)
        if list(chains[0]) == [""]:
            return [chain[""] for chain in chains], {}
        names = sorted(chains[0], key=lambda name: (len(name), name) if name[1:-1].isdecimal() else (0, ""))
        return [np.stack([chain[name] for name in names], axis=1) for chain in chains], {}
    if isinstance(values, list | tuple) and values and all(hasattr(own, "coords") for own in values):
        parts = [labels.by_dimensions(own, what) for own in values]
        if all(chains is not None for chains, _ in parts):
            like = parts[0][1]
            found = [labels.aligned(one[None], axes, like)[0] for chains, axes in parts for one in chains]
            return found, like
    return None, {}


def _as_array(values: Any, what: str, reading: list[str]) -> Array:
    if isinstance(values, list | tuple) and values and all(hasattr(x, "__len__") for x in values):
        values = _equally_long(values, reading)
    try:
        array = as_array(values) if isinstance(values, list | tuple) else to_numpy(values)
        array = array.astype(np.float64) if array.dtype.kind == "O" and array.ndim else array
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "biuf" or not array.ndim:
        raise InputError(f"{what} must be numbers, as {_FORMS}, not {values!r:.60}")
    return array


def _equally_long(chains: Sequence[Any], reading: list[str]) -> Sequence[Any]:
    shortest, longest = min(map(len, chains)), max(map(len, chains))
    if shortest == longest:
        return chains
    reading.append(f"The chains have {shortest:,} to {longest:,} steps, so the last {shortest:,} were used.")
    return [chain[len(chain) - shortest :] for chain in chains]


def _checked(draws: ChainDraws, what: str) -> ChainDraws:
    arrays = {name: array for name, array in draws.arrays.items() if array.size}
    if not arrays:
        raise InputError(f"there are no numbers in {what}")
    first, *_ = arrays
    for name, array in arrays.items():
        if array.shape[:2] != arrays[first].shape[:2]:
            raise InputError(
                f"in {what}, {first!r} has {arrays[first].shape[:2]} as its chains and steps, and {name!r} "
                f"has {array.shape[:2]}. For one chain of vectors, give each array a first axis of length 1."
            )
        if _runs_down_the_first_axis(array):
            raise InputError(
                f"{what} would be {array.shape[0]:,} chains of {array.shape[1]:,} steps, and each chain is "
                f"like the one before it. {SWAP_AXES}"
            )
    return replace(draws, arrays=arrays)


def _runs_down_the_first_axis(array: Array) -> bool:
    """As emcee's do. Read the other way, they would look independent and far more precise than they are."""
    if len(array) <= max(array.shape[1], 100):
        return False
    values = array.reshape(*array.shape[:2], -1)[:, :, 0]
    above = values > np.median(values, axis=0)
    centred = above - above.mean(axis=0)
    limit = 8 / len(array) ** 0.5  # standard errors, even if the steps of each chain are all alike
    return bool((centred[1:] * centred[:-1]).sum() > limit * np.square(centred).sum())


def _from_files(paths: list[str], what: str, shapes: Mapping[str, tuple[int, ...]]) -> ChainDraws:
    if all(path.lower().endswith((".npy", ".npz")) for path in paths):
        loaded = list(map(load_arrays, paths))
        return read_chains(loaded if len(loaded) > 1 else loaded[0], what, shapes)
    notes: list[str] = []
    documents, saved = [], []
    for path in paths:
        text = plain_text(file_data(path), path, notes)
        if start := _JSON.search(text, 0, _TITLE):
            text = COMMENT.sub(b"", text[start.start() :]) if start.start() else text
            documents.append(from_json(decoded(text).strip(), path))
        else:
            saved.append(stan_csv.read_tables(text, path))
    if documents and saved:
        raise InputError(f"the files of {what} must be all JSON or all tables")
    if documents:
        draws = read_chains(documents if len(documents) > 1 else documents[0], what, shapes)
        return replace(draws, rounding=stan_csv.USUAL_ROUNDING)
    tables = [table for own in saved for table in own.tables]
    draws = _from_columns(tables, what, shapes)
    draws.reading.extend(note for note in dict.fromkeys(notes) if "Left out" in note)  # other sheets
    if warm_up := max(own.warm_up for own in saved):
        draws.reading.append(f"The {warm_up:,} saved steps of warm-up were left out.")
    if divergent := sum(np.count_nonzero(table.get("divergent__", 0)) for table in tables):
        draws.reading.append(f"Stan marked {divergent:,} of the steps as divergent.")
    return replace(draws, rounding=max(own.rounding for own in saved))


def _from_columns(tables: list[labels.Columns], what: str, claimed: Collection[str]) -> ChainDraws:
    """Each table is a chain, unless its labels tell several apart."""
    reading: list[str] = []
    tables = [own for table in tables for own in labels.parameters(table, reading, claimed)]
    chains = [chain for table in tables for chain in labels.chains_in(table, what, reading, claimed)]
    _expect_same_names(chains, what)
    arrays = {name: _as_array(own, f"{what}[{name!r}]", reading) for name, own in by_name(chains).items()}
    draws = _checked(ChainDraws(arrays, reading=list(dict.fromkeys(reading))), what)
    return replace(draws, arrays=as_arrays(draws.arrays, draws.axes))


def _expect_same_names(chains: Sequence[Mapping[str, Any]], what: str) -> None:
    for number, chain in enumerate(chains):
        for name in chain.keys() ^ chains[0].keys():
            raise InputError(f"in {what}, only one of the 1st and {nth(number)} chains has {name!r}")
