"""Whatever a user gives as MCMC draws, as named arrays of [chain, step, ...]."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import InputError
from mcvalidate.core.folder import matching_files
from mcvalidate.runtime.outputs import as_array, by_name, is_records
from mcvalidate.sources import stan_csv
from mcvalidate.sources.npy import load_arrays
from mcvalidate.targets.tensors import to_numpy

_FORMS = "an array of [chain, step, ...], a mapping from names to such, an ArviZ object or Stan's CSV files"
_CHAIN_COLUMNS = ("chain", "chain__", ".chain")
_BOOKKEEPING = (*_CHAIN_COLUMNS, "draw", ".draw", ".iteration")
SWAP_AXES = "If the first axis runs over the steps, give draws.swapaxes(0, 1), or draws[None] for one chain."


@dataclass(frozen=True)
class ChainDraws:
    arrays: dict[str, Array]  # an array that is given alone has the name ""
    rounding: float = 0.0  # relative, of draws that were printed
    reading: list[str] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, ...]:
        """The chains and the steps of each."""
        return next(iter(self.arrays.values())).shape[:2]


def read_chains(given: Any, what: str, shapes: Mapping[str, tuple[int, ...]] | None = None) -> ChainDraws:
    """`shapes` has that of one draw, where it is known: an array with only one axis more is one chain."""
    if isinstance(given, str | os.PathLike):
        given = [given]
    if isinstance(given, list | tuple) and given and all(isinstance(x, str | os.PathLike) for x in given):
        return _from_files([path for pattern in given for path in matching_files(pattern)], what, shapes)
    given = getattr(given, "posterior", given)
    if hasattr(given, "columns") and hasattr(given, "to_numpy"):
        return _from_columns([{str(name): given[name].to_numpy() for name in given.columns}], what)
    if hasattr(given, "data_vars"):
        given = given.data_vars
    if is_records(given):
        _expect_same_names(given, what)
        given = by_name(given)
    reading: list[str] = []
    arrays = {}
    for name, values in given.items() if isinstance(given, Mapping) else [("", given)]:
        array = _as_array(values, f"{what}[{name!r}]" if name != "" else what, reading)
        shape = (shapes or {}).get(name, ())
        arrays[str(name)] = array[None] if array.shape[1:] == shape else array
    return _checked(ChainDraws(arrays, reading=list(dict.fromkeys(reading))), what)


def _as_array(values: Any, what: str, reading: list[str]) -> Array:
    if {"chain", "draw"} <= set(getattr(values, "dims", ())):
        values = values.transpose("chain", "draw", ...)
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


def _from_files(paths: list[str], what: str, shapes: Mapping[str, tuple[int, ...]] | None) -> ChainDraws:
    if all(path.lower().endswith((".npy", ".npz")) for path in paths):
        loaded = list(map(load_arrays, paths))
        return read_chains(loaded if len(loaded) > 1 else loaded[0], what, shapes)
    tables = list(map(stan_csv.read_table, paths))
    draws = _from_columns([table.columns for table in tables], what)
    if warm_up := max(table.warm_up for table in tables):
        draws.reading.append(f"The {warm_up:,} saved steps of warm-up were left out.")
    if divergent := sum(np.count_nonzero(table.columns.get("divergent__", 0)) for table in tables):
        draws.reading.append(f"Stan marked {divergent:,} of the steps as divergent.")
    return replace(draws, rounding=max(table.rounding for table in tables))


def _from_columns(tables: list[dict[str, Array]], what: str) -> ChainDraws:
    """Each table is a chain, unless it has a column that numbers several."""
    _expect_same_names(tables, what)
    chains = []
    for table in tables:
        if numbers := [table[name] for name in _CHAIN_COLUMNS if name in table]:
            rows = [numbers[0] == number for number in np.unique(numbers[0])]
            chains += [{name: column[chosen] for name, column in table.items()} for chosen in rows]
        else:
            chains.append(table)
    names = [name for name in tables[0] if not is_bookkeeping(name)]
    draws = read_chains({name: [chain[name] for chain in chains] for name in names}, what)
    return replace(draws, arrays=stan_csv.as_arrays(draws.arrays))


def is_bookkeeping(name: str) -> bool:
    return name.endswith("__") or name in _BOOKKEEPING


def _expect_same_names(chains: Sequence[Mapping[str, Any]], what: str) -> None:
    for number, chain in enumerate(chains):
        for name in chain.keys() ^ chains[0].keys():
            raise InputError(f"in {what}, only one of the chains 0 and {number} has {name!r}")
