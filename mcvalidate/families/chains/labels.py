"""Which chain, step and entry each draw belongs to, by the labels of a table, of pandas or of xarray."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import InputError

Columns = dict[str, Array]
Axes = dict[str, list[Any]]  # the dimensions of one draw, and the labels along each

_CHAINS = ("chain", "chain__", ".chain", "chains", "chain_id", "walker")
_STEPS = ("draw", ".draw", "draw__", ".iteration", "iteration", "iter__", "iter", "step", "sample", "draws")
_ROW_NUMBERS = re.compile(r"Unnamed: \d+(\.\d+)?|index|level_\d")  # as pandas calls them
_ENTRIES = re.compile(r"(?i)\.?(parameter|variable|name)|.*_dim_\d+")
_BOOKKEEPING = ("chain", ".chain", "draw", ".draw", ".iteration")
_FEWEST_STEPS = 10
_OF_CHAIN = re.compile(r"(?i)(?:chain[ :._#]?|(?=\d+\.[a-df-z]))(\d+)(?:\.(.+))?")  # chain1.mu, or 1.mu
_OF_ARVIZ = re.compile(r"\('(?:posterior', '([^']+)|([^']+\[[\d,]+\]))'.*\)")  # ('posterior', 'mu')
_TURING = re.compile(
    r"lp|n_steps|is_accept|acceptance_rate|log_density|(max_)?hamiltonian_energy(_error)?|tree_depth"
    r"|numerical_error|(nom_)?step_size"
)
_WRITERS = ("nom_step_size", _TURING), ("('posterior', ", re.compile(r"\('(?!posterior').*"))


def is_bookkeeping(name: str) -> bool:
    return name.endswith("__") or name in _BOOKKEEPING


def _named(names: Iterable[Any], words: tuple[str, ...]) -> list[Any]:
    found = [name for name in names if str(name).lower() in words]
    return sorted(found, key=lambda name: words.index(str(name).lower()))


def has_labels(names: Iterable[Any]) -> bool:
    return bool(_named(names, _CHAINS + _STEPS))


def is_chain(name: Any, claimed: Collection[str]) -> bool:
    return bool((match := _OF_CHAIN.fullmatch(str(name))) and not match[2] and name not in claimed)


def parameters(table: Columns, reading: list[str], claimed: Collection[str]) -> list[Columns]:
    """Without ArviZ's other groups and Turing's statistics. Chains that lie side by side are parted."""
    for sign, other in _WRITERS:
        if any(name.startswith(sign) for name in table):
            left_out = [name for name in table if other.fullmatch(name) and name not in claimed]
            reading += [f"Left out as no parameters: {', '.join(left_out[:20])}."] * bool(left_out)
            table = {name: table[name] for name in table if name not in left_out}
    table = {name if name in claimed else _OF_ARVIZ.sub(r"\1\2", name): table[name] for name in table}
    shared = {name: table[name] for name in table if has_labels([name]) or _ROW_NUMBERS.fullmatch(name)}
    chains: dict[str, Columns] = {}
    for name in (name for name in table if name not in shared):
        if name in claimed or not (match := _OF_CHAIN.fullmatch(name)):
            return [table]
        chains.setdefault(match[1], dict(shared))[match[2] or ""] = table[name]
    is_parted = len({*map(frozenset, chains.values())}) == 1 < len(chains)
    reading += ["The number in each column's name was taken for that of its chain."] * is_parted
    return list(chains.values()) if is_parted else [table]


def _codes(labels: Array) -> Array:
    """Equal labels get equal numbers, in their order."""
    return np.unique(labels.astype(str) if labels.dtype.kind == "O" else labels, return_inverse=True)[1]


def _groups(labels: Array) -> list[Array]:
    codes = _codes(labels)
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def _is_whole(column: Array) -> bool:
    return column.dtype.kind in "iuf" and bool((column == np.floor(column)).all())


def _counts_steps(table: Columns, name: str, chains: list[Array]) -> bool:
    """Unlike a parameter of the same name, it has many whole values, and each equally often in a chain."""
    if not _is_whole(table[name]):
        return False
    for steps in (table[name][rows] for rows in chains):
        values, counts = np.unique(steps, return_counts=True)
        if np.ptp(counts) or len(values) < min(_FEWEST_STEPS, len(steps)):
            return False
        if not (is_bookkeeping(name.lower()) or counts[0] > 1 or _are_no_draws(steps, values)):
            return False
    return True


def _are_no_draws(steps: Array, ordered: Array) -> bool:
    """Whether distinct integers are in order, evenly spaced, or so close that 20 pairs of draws would tie."""
    gaps = np.diff(ordered).astype(np.float64)
    is_ordered = np.array_equal(steps, ordered) or np.array_equal(steps, ordered[::-1])
    return is_ordered or not np.ptp(gaps) or len(steps) ** 2 * gaps.min() > 40 * gaps.sum()


def _rises_evenly(column: Array, chains: list[Array]) -> bool:
    """By one whole step along each chain, as BEAST's `state` does. MrBayes's `Gen` may go 1, 500, 1000."""
    if not _is_whole(column) or min(map(len, chains)) < _FEWEST_STEPS:
        return False
    gaps = np.concatenate(
        [np.diff(column[rows[int(column[rows[0]] == 1) :]].astype(float)) for rows in chains]
    )
    return bool(gaps[0] > 0 and (gaps == gaps[0]).all())


def _numbers_chains(table: Columns, name: str, steps: list[str]) -> bool:
    """Unlike a parameter's, its values come in long blocks or equally often, or each restarts the steps."""
    if is_bookkeeping(name) or (column := table[name]).dtype.kind not in "biufc":
        return True
    if not _is_whole(column):
        return False
    sizes = list(map(len, chains := _groups(column)))
    in_blocks = np.count_nonzero(column[1:] != column[:-1]) < len(chains) <= len(column) / _FEWEST_STEPS
    if is_bookkeeping(name.lower()) or in_blocks or (np.ptp(sizes) <= 1 < min(sizes)):
        return True
    restarting = (own for own in steps if _codes(table[own]).max() + 1 < len(column))
    return any(_counts_steps(table, own, chains) for own in restarting)


def chains_in(table: Columns, what: str, reading: list[str], claimed: Collection[str] = ()) -> list[Columns]:
    """The parameters of each chain, in the order of its steps. Columns of objects are labels.

    Any other label but Stan's and ArviZ's own is a guess, which is stated. A `claimed` name is a parameter.
    """
    if not (count := len(next(iter(table.values()), ()))):
        raise InputError(f"there are no numbers in {what}")
    texts = [name for name, column in table.items() if column.dtype.kind not in "biufc"]
    free = [name for name in table if name not in claimed or name in texts or is_bookkeeping(name)]
    by_chain = [name for name in _named(free, _CHAINS) if _numbers_chains(table, name, _named(free, _STEPS))]
    chains = _groups(table[by_chain[0]]) if by_chain else [np.arange(count)]
    by_step = [name for name in _named(free, _STEPS) if _counts_steps(table, name, chains)]
    row_numbers = [own for own in free if _ROW_NUMBERS.fullmatch(own) and _counts_steps(table, own, chains)]
    leading = [name for name in table if name not in {*by_chain, *row_numbers, *texts}]
    if not by_step and len(leading) > 1 and leading[0] in free and _rises_evenly(table[leading[0]], chains):
        by_step = leading[:1]
    for numbered, columns in ("chains", by_chain), ("steps", by_step), ("rows", row_numbers):
        reading += [
            f"The column {name!r} was taken to number the {numbered}. To test it, give it a target or a mean."
            for name in columns
            if not (is_bookkeeping(name.lower()) or name in texts)
        ]
    texts = [name for name in texts if name not in by_chain]
    left_out = {*by_chain, *by_step, *row_numbers, *texts}
    names = [name for name in table if name not in left_out and not is_bookkeeping(name)]
    found = []
    for rows in chains:
        steps = table[by_step[0]][rows] if by_step else rows
        grid = rows[np.argsort(steps, kind="stable")]
        grid = grid.reshape(len(np.unique(steps)), -1)  # a row for each step
        if grid.shape[1] == 1:
            found.append({name: table[name][grid[:, 0]] for name in names})
        elif not (keys := [name for name in (*texts, *names) if _tells_apart(table[name][grid])]):
            found += [{name: table[name][own] for name in names} for own in grid.T]
            reading.append(f"Each {by_step[0]} comes {grid.shape[1]:,} times, so these were taken as chains.")
        elif by_chain or all(map(_ENTRIES.fullmatch, keys)):
            found.append(_widened(table, [name for name in names if name not in keys], keys, grid, what))
            reading.append(f"Each step has a row for each {' and '.join(keys)}.")
            left_out -= {*keys}
        else:
            raise InputError(
                f"in {what}, {keys[0]!r} may tell chains apart, or entries: name it chain or parameter"
            )
    if skipped := [name for name in texts if name in left_out]:
        reading.append(f"These columns are not numbers, and were left out: {', '.join(skipped[:20])}.")
    return found


def _tells_apart(grid: Array) -> bool:
    """Whether every step has the same several labels."""
    codes = np.sort(_codes(grid.ravel()).reshape(grid.shape), axis=1)
    return bool(codes.any() and (codes == codes[0]).all()) and (grid.dtype.kind != "f" or _is_whole(grid))


def _widened(table: Columns, names: list[str], keys: list[str], grid: Array, what: str) -> Columns:
    """A long table has a row for each step and entry, as ggmcmc and xarray's `to_dataframe` give it."""
    parts = (table[key][grid.ravel()] for key in keys)
    plain = (own.astype(np.int64) if own.dtype.kind == "f" else own for own in parts)
    labels = np.array([",".join(map(str, row)) for row in zip(*plain, strict=True)])
    groups = _groups(labels)
    if any(len(own) != len(grid) or (own // grid.shape[1] != np.arange(len(grid))).any() for own in groups):
        raise InputError(f"in {what}, a step has several rows, and not one for each {' and '.join(keys)}")
    found: Columns = {}
    for name in names:
        entries = {labels[own[0]]: table[name][grid.ravel()[own]] for own in groups}
        if names in (["value"], [".value"]):
            return {str(label): column for label, column in entries.items()}
        first, *others = entries.values()
        is_shared = all(np.array_equal(first, other) for other in others)
        found |= {name: first} if is_shared else {f"{name}[{label}]": own for label, own in entries.items()}
    return found


def is_frame(given: Any) -> bool:
    return hasattr(given, "columns") and hasattr(given, "to_numpy")


def tables_of(frame: Any) -> list[Columns]:
    """The columns of a data frame and the levels of its index: one table, unless its columns name chains."""
    if levels := _named(getattr(frame.columns, "names", ()), _CHAINS):
        if frame.columns.nlevels == 1:
            return [own for _, column in frame.items() for own in tables_of(column.to_frame(""))]
        chains = frame.columns.unique(levels[0])
        return [own for chain in chains for own in tables_of(frame.xs(chain, axis=1, level=levels[0]))]
    columns = {str(name): _numeric(frame[name].to_numpy()) for name in frame.columns}
    return [(_levels(frame.index, columns) if hasattr(frame, "index") else {}) | columns]


def _numeric(column: Array) -> Array:
    """Numbers that were kept as objects. A column that has none stays as it is, and is a label."""
    if column.dtype.kind not in "OU":
        return column
    import pandas as pd

    if np.ndim(column[:1].tolist()) > 1:  # a vector in each cell
        return np.array(column.tolist())
    try:
        return column.astype(np.float64)
    except (TypeError, ValueError):
        has_numbers = not np.isnan(pd.to_numeric(column, errors="coerce").astype(np.float64)).all()
        if not (has_numbers or pd.isna(column).all()):
            return column
        raise InputError(f"a column of the draws has both numbers and other values: {column!r:.80}") from None


def _levels(index: Any, columns: Columns) -> Columns:
    """A level that is neither the chain nor the step labels the entries of a vector."""
    levels = {
        f"level {place}" if name is None else str(name): index.get_level_values(place).to_numpy()
        for place, name in enumerate(index.names)
    }
    unknown = [name for name in levels if not has_labels([name])]
    unknown.sort(key=lambda name: _codes(levels[name]).max(initial=0))  # the steps have the most values
    first = next(iter(levels))
    if len(levels) == 1 and unknown:
        return {}
    if unknown and not _named([*levels, *columns], _STEPS):
        levels["draw"] = _codes(levels.pop(unknown.pop()))
    if unknown and not _named([*levels, *columns], _CHAINS):
        if first not in unknown:
            raise InputError(
                f"{unknown[0]} in the index may number chains or entries: name it chain, or else unstack it"
            )
        levels["chain"] = levels.pop(first)
    for name in _named(levels, _STEPS):
        levels["draw__"] = _codes(levels.pop(name))
    return {name: own.astype(object) if name in unknown else own for name, own in levels.items()}


def by_dimensions(values: Any, what: str) -> tuple[Any, Axes]:
    """The chains of an xarray `DataArray`, and the axes of a draw. None, if its dimensions do not say."""
    chain, step = (next(iter(_named(values.dims, words)), None) for words in (_CHAINS, _STEPS))
    stacked = [values[name] for name in _named(values.coords, _CHAINS) if values[name].ndim == 1]
    if chain is None and stacked:  # as `arviz.extract` gives them, perhaps shuffled
        values = values.transpose(along := stacked[0].dims[0], ...)
        steps = [values[own] for own in _named(values.coords, _STEPS) if own != along]
        order = next((own.to_numpy() for own in steps if own.dims == (along,)), np.arange(len(values)))
        array, groups = values.to_numpy(), _groups(stacked[0].to_numpy())
        return [array[rows[np.argsort(order[rows], kind="stable")]] for rows in groups], _axes(values, 1)
    if chain is None and step is not None:
        if values.dims[0] == step or _named(values.coords, _CHAINS):
            values = values.expand_dims(chain := "chain__")
        elif values.dims[1] != step or step == "sample":
            raise InputError(f"{what} has the dimensions {values.dims}: name one chain, or put {step} first")
    if chain is None:
        return None, {}
    values = values.transpose(chain, *[step] * (step is not None), ...)
    if step in values.coords and values[step].dtype.kind in "iuf":
        values = values.sortby(step)
    return values.to_numpy(), _axes(values, 2)


def _axes(values: Any, leading: int) -> Axes:
    return {str(name): values[name].to_numpy().tolist() for name in values.dims[leading:]}


def in_order(values: Array, given: Any, like: Axes) -> Array:
    """The `values` of a `Series` or a `DataArray`, in the order of the same labels on a draw."""
    axes = _axes(given, 0) if hasattr(given, "coords") else {}
    if hasattr(given, "iloc") and values.ndim == len(like) == 1:
        axes = dict.fromkeys(like, given.index.tolist())
    return aligned(values[None, None], axes, like)[0, 0, ...]


def aligned(array: Array, axes: Axes, like: Axes) -> Array:
    """With its dimensions, and the labels along them, in the order of another's that has the same."""
    if not axes or axes.keys() != like.keys():
        return array
    array = array.transpose(0, 1, *(2 + list(axes).index(name) for name in like))
    for axis, (name, labels) in enumerate(like.items(), 2):
        places = {label: place for place, label in enumerate(axes[name])}
        if places.keys() == set(labels) and len(places) == len(labels) == len(axes[name]):
            array = array.take([places[label] for label in labels], axis)
    return array
