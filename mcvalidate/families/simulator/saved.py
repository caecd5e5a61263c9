"""Runs that were made elsewhere: a mapping of arrays, a data frame, records, a file or a program's text.

JSON is a mapping of lists, a list of records, or a record on each line. In a table, each output is a number,
true or false, or a label, and an empty cell is refused.
"""

import io
import os
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.core.sizes import format_size
from mcvalidate.families.sampler.programs import is_plain, plain_rows, read_draws
from mcvalidate.families.simulator import MOMENTS
from mcvalidate.families.simulator.data import Rounding
from mcvalidate.runtime.outputs import Fields, Ragged, as_fields, by_name, is_records, picked
from mcvalidate.runtime.programs import OUTPUT, Executable
from mcvalidate.sources.cells import as_numbers, plainly, printed_rounding
from mcvalidate.sources.held import file_data, from_json
from mcvalidate.sources.npy import load_arrays
from mcvalidate.sources.opening import MOST_HELD
from mcvalidate.sources.program import Program
from mcvalidate.sources.raw import stream_reader
from mcvalidate.sources.source import Declared
from mcvalidate.sources.table import SAMPLE, Table, open_table, unpacked
from mcvalidate.sources.text.lines import TextError, marked_encoding
from mcvalidate.targets.expectation import Expected

_SUMMARY = re.compile(r"(?i)\W*((grand )?totals?|sum|mean|average)\W*")
_MISSING = re.compile(r"(?i)|n/?a|null|missing|#.*[!?A]")  # as R, Julia and spreadsheets write it
_FOOT = 10  # rows at the end of a table, among which a spreadsheet has its summaries


def simulator(program: Program, declared: Declared, claimed: Mapping[str, Any]) -> Executable:
    claims = (claimed.get(key) for key in (*MOMENTS, "distributions"))
    names = list(dict.fromkeys(name for own in claims if isinstance(own, Mapping) for name in own))
    if not is_plain(declared) and len(names) > 1:
        raise InputError(
            "with several outputs, write JSON or a table, without --format, --column or --pattern"
        )
    return Executable(program, declared, partial(_written, names), "run")


def _written(names: Sequence[str], data: bytes, declared: Declared, notes: list[str]) -> Fields:
    """A single output needs no name."""
    if len(names) == 1 and (not is_plain(declared) or plain_rows(data, declared) is not None):
        return {names[0]: read_draws(Expected(), data, declared, notes)}
    runs = _from_bytes(data, OUTPUT, names)[0]
    is_one_run = isinstance(runs, dict) and b"\n" not in data.strip()
    return read_runs([runs] if is_one_run else runs, names, OUTPUT)[0]


def read_runs(
    given: Any, names: Sequence[str], who: str = "the table of runs"
) -> tuple[Fields, dict[str, Rounding]]:
    """The named outputs, each with a row for each run, and the rounding of those that were text."""
    printed: dict[str, Rounding] = {}
    if isinstance(given, str | os.PathLike):
        who = os.fsdecode(given)
        is_arrays = who.lower().endswith((".npy", ".npz"))
        given, printed = (load_arrays(who), {}) if is_arrays else _from_bytes(file_data(who), who, names)
    if isinstance(given, np.ndarray) and given.dtype.names:
        given = {name: given[name] for name in given.dtype.names}
    if not (hasattr(given, "keys") or is_records(given)):
        raise InputError(f"{who} must name each output, as a mapping of arrays does")
    if is_records(given):
        given = by_name([picked(run, names, who, "has") for run in given])
    given = picked(given, names, who, "has")
    try:
        columns = as_fields({name: _rows(column) for name, column in given.items()})
    except Ragged as error:
        raise InputError(f"in {who}, {error.name!r} does not have the same shape in every run") from None
    if len(counts := {column.shape[:1] for column in columns.values()}) > 1 or () in counts:
        shapes = ", ".join(f"{name!r} has shape {column.shape}" for name, column in columns.items())
        raise InputError(f"in {who}, each output needs a row for each run, but {shapes}")
    return columns, printed


def _rows(column: Any) -> Any:
    """A data frame keeps a time course as an array in each cell."""
    return list(column) if getattr(column, "dtype", None) == np.dtype(object) else column


def _from_bytes(given: bytes, path: str, names: Sequence[str]) -> tuple[Any, dict[str, Rounding]]:
    head, read_bytes = unpacked(stream_reader(io.BytesIO(given), path), path, names, [])
    encoding = marked_encoding(head) or "utf-8"
    if not head.decode(encoding, "replace").lstrip("\ufeff \t\r\n").startswith(("{", "[")):
        try:
            return _from_table(open_table(read_bytes, names), names, path)
        except TextError as error:
            raise InputError(f"cannot read {path} as a table with a header: {error}") from None
    if len(data := read_bytes(MOST_HELD + 1).tobytes()) > MOST_HELD:
        raise InputError(f"{path} unpacks to more than {format_size(MOST_HELD)}")
    return from_json(data.decode(encoding, "replace").removeprefix("\ufeff").strip(), path), {}


def _from_table(table: Table, names: Sequence[str], path: str) -> tuple[Any, dict[str, Rounding]]:
    header = [name for name in table.header if name]
    if len(set(header)) < len(header) or not header:
        raise InputError(f"the first row of {path} must give each column a name of its own")
    places = picked({name: table.header.index(name) for name in header}, names, path, "has")
    blocks, size = [], 0
    for lines, cells in table.blocks:
        blocks.append((lines, cells[:, [0, *map(int, places.values())]]))
        if (size := size + cells.size) > MOST_HELD // 8:
            raise TextError(f"it has more than {MOST_HELD // 8:,} cells")
    lines, cells = map(np.concatenate, zip(*blocks, strict=True))
    first, cells = cells[:, 0], cells[:, 1:]
    for line, label in zip(lines[-_FOOT:], first[-_FOOT:], strict=True):
        if _SUMMARY.fullmatch(label) and np.count_nonzero(first == label) == 1:
            raise InputError(f"line {line:,} of {path} starts with {label!r}, so it is no run: remove it")
    # In a single column, an empty row may be a run that gave nothing.
    for line in lines[:-1][np.diff(lines) > 1][: int(len(table.header) == 1)]:
        raise InputError(f"{names[0]!r} in {path} has no value on line {line + 1:,}")
    columns, printed = {}, {}
    for name, column in zip(names, cells.T, strict=True):
        words = [cell.strip().strip('"') for cell in column]
        numbers = as_numbers(words)
        gaps = [row for row, word in enumerate(words if numbers is None else ()) if _MISSING.fullmatch(word)]
        if gaps and as_numbers(np.delete(words, gaps).tolist()) is None:  # among labels, NA may be one
            gaps = [row for row in gaps if not words[row]]
        if gaps:
            raise InputError(f"{name!r} in {path} has no value on line {lines[gaps[0]]:,}")
        columns[name] = np.array(words) if numbers is None else numbers
        is_rounded = columns[name].dtype.kind == "f"
        printed[name] = printed_rounding(plainly(words[:SAMPLE]))[0] if is_rounded else (0.0, 0.0)
    return columns, printed
