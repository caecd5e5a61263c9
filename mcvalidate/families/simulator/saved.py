"""Runs that were made elsewhere: a mapping of arrays, a data frame, a list of records, or a file of them."""

import io
import json
import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.families.sampler.request import printed_rounding
from mcvalidate.families.simulator.data import Rounding
from mcvalidate.runtime.outputs import Fields, Ragged, as_fields, by_name, is_records, picked
from mcvalidate.sources.npy import load_arrays
from mcvalidate.sources.stan_csv import text_of

_DECIMAL_COMMA = r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?"
_THOUSANDS = r"[-+]?([1-9]\d{0,2}(,\d{3})?|0)"  # such as 1,234, which is refused since it may be either
_PRINTED = 1000  # numbers that show how a column was rounded


def read_runs(given: Any, names: Sequence[str]) -> tuple[Fields, dict[str, Rounding]]:
    """The named outputs, each with a row for each run, and the rounding of those that were text."""
    who, printed = "the table of runs", dict[str, Rounding]()
    if isinstance(given, str | os.PathLike):
        who = os.fsdecode(given)
        given, printed = _from_file(who, names)
    if isinstance(given, np.ndarray) and given.dtype.names:
        given = {name: given[name] for name in given.dtype.names}
    if not (hasattr(given, "keys") or is_records(given)):
        raise InputError(f"{who} must name each output, as a mapping of arrays does")
    if is_records(given):
        given = by_name([picked(run, names, who, "has") for run in given])
    try:
        columns = as_fields(
            {name: _rows(column) for name, column in picked(given, names, who, "has").items()}
        )
    except Ragged as error:
        raise InputError(f"in {who}, {error.name!r} does not have the same shape in every run") from None
    if len(counts := {column.shape[:1] for column in columns.values()}) > 1 or () in counts:
        shapes = ", ".join(f"{name!r} has shape {column.shape}" for name, column in columns.items())
        raise InputError(f"in {who}, each output needs a row for each run, but {shapes}")
    return columns, printed


def _rows(column: Any) -> Any:
    """A data frame keeps a time course as an array in each cell."""
    return list(column) if getattr(column, "dtype", None) == np.dtype(object) else column


def _from_file(path: str, names: Sequence[str]) -> tuple[Any, dict[str, Rounding]]:
    if path.lower().endswith((".npy", ".npz")):
        return load_arrays(path), {}
    text = text_of(path).strip()
    if text.startswith(("{", "[")):
        return _from_json(text, path), {}
    cells = picked(_table(text, path), names, path, "has")
    found = {name: _column(cells[name], f"{name!r} in {path}") for name in names}
    return {name: own[0] for name, own in found.items()}, {name: own[1] for name, own in found.items()}


def _from_json(text: str, path: str) -> Any:
    """A mapping of lists, a list of records, or a record on each line."""
    try:
        first, end = json.JSONDecoder().raw_decode(text)
        return first if end == len(text) else [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"cannot read {path} as JSON: {error}") from None


def _table(text: str, path: str) -> Any:
    import pandas as pd

    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            rows = pd.read_csv(
                io.StringIO(text),
                sep=delimiter,
                header=None,
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
            )
    except (ValueError, pd.errors.ParserWarning) as error:
        raise InputError(f"cannot read {path} as a table with a header: {str(error).strip()}") from None
    header = [name.strip() for name in rows.iloc[0]]
    if len(set(header) - {""}) < len(header) - header.count(""):
        raise InputError(f"the first row of {path} must give each column a name of its own")
    body = rows.iloc[1:].apply(lambda column: column.str.strip()).set_axis(header, axis=1)
    if len(header) > 1:  # in a single column, an empty row may be a run that gave nothing
        body = body[(body != "").any(axis=1)]
    return body


def _column(cells: Any, what: str) -> tuple[Any, Rounding]:
    """Numbers, true and false, or else labels."""
    for row in cells.index[cells == ""]:
        raise InputError(f"{what} has no value on line {row + 1:,}")
    words = cells.tolist()
    if cells.str.fullmatch(_DECIMAL_COMMA).all() and not cells.str.fullmatch(_THOUSANDS).all():
        words = [word.replace(",", ".") for word in words]
    if {word.lower() for word in words} <= {"true", "false"}:
        return np.array([word.lower() == "true" for word in words]), (0.0, 0.0)
    with suppress(ValueError, OverflowError):
        return np.array(words).astype(np.int64), (0.0, 0.0)
    with suppress(ValueError, InvalidOperation):
        return np.array(words).astype(np.float64), printed_rounding(list(map(Decimal, words[:_PRINTED])))[0]
    return np.array(words), (0.0, 0.0)
