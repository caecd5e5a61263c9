"""The rows of a table as draws, from the columns that were asked for or that fit the target."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import suggestion
from mcvalidate.sources.cells import Rounding
from mcvalidate.sources.field import CHOOSE, Field, described, listed
from mcvalidate.sources.source import Declared
from mcvalidate.sources.table import Block, Table
from mcvalidate.sources.text.dialect import CLOCK, is_index
from mcvalidate.sources.text.lines import TextError, counted
from mcvalidate.sources.text.opening_lines import most
from mcvalidate.targets.expectation import Expected

_FIRST = 200  # rows


def headings_of(declared: Declared, expected: Expected) -> list[str]:
    if expected.fields or declared.column is None:
        return list(expected.fields)
    return list(dict.fromkeys([str(declared.column), *map(str.strip, str(declared.column).split(","))]))


class Records:
    """Iterate for the draws, a block at a time."""

    def __init__(self, table: Table, declared: Declared, expected: Expected) -> None:
        self._table, self._fields = table, self._chosen(table, declared, expected)
        fields = self._fields.values()
        if "" in self._fields:
            self._fields[""].use_codes()
        self.first = self._read(first := table.sample.first(_FIRST))
        self.cells = [str(cell).strip() for own in fields for cell in first.cells[:, own.columns].flat]
        self.width = max(1, *(own.width for own in fields))
        self.is_cut, self.is_json = any(own.is_cut for own in fields), table.is_json
        for own in fields if declared.column is None and declared.pattern is None else ():
            own.heading = table.header[own.columns[0]] or table.sample.cells[0, own.columns[0]].strip()

    @staticmethod
    def _chosen(table: Table, declared: Declared, expected: Expected) -> dict[str, Field]:
        column, decimal = declared.column, declared.decimal
        if expected.fields:
            asked = set(map(str.strip, str(column).split(",")))
            if column not in (None, "all") and asked != set(expected.fields):
                raise TextError("the target names its columns, so leave out --column")
            is_by_place = declared.pattern is not None and table.header == [""] * len(expected.fields)
            return {
                name: Field(table, [place if is_by_place else _named(table, name)], own, decimal)
                for place, (name, own) in enumerate(expected.fields.items())
            }
        if column not in (None, "all"):
            names = [str(column)] if str(column) in table.header else str(column).split(",")
            columns = sorted({_named(table, name.strip()) for name in names})
        elif declared.pattern is not None:
            columns = list(range(len(table.header)))
        else:
            columns = _unasked(table, expected, decimal, every=column == "all")
        parts = [Field(table, [own], expected, decimal) for own in columns if expected.sort == "any"]
        if len({(part.is_numeric, part.shape) for part in parts}) > 1:
            names = [table.header[own] or f"column {own + 1}" for own in columns]
            return dict(zip(names, parts, strict=True))
        return {"": Field(table, columns, expected, decimal)}

    @property
    def labels(self) -> tuple[str, ...]:
        """What the draws stand for, if they are codes."""
        return tuple(self._fields[""].labels) if "" in self._fields else ()

    def roundings(self, count: int) -> dict[str, tuple[Rounding, str]]:
        return {name: (own.printed, own.rounding) for name, own in self._fields.items()}

    def draws(self, n: int | None) -> Iterator[NDArray[Any]]:
        """Rows beyond the nth are not read."""
        left, line = n or math.inf, 0
        for block in self._table.blocks:
            kept = int(min(left, len(block.lines)))
            yield self._read(block.first(kept))
            left, line = left - kept, int(block.lines[-1])
            if not left:
                return
        for field in self._fields.values() if line > self._table.sample.lines[0] else ():
            field.refuse_closing(line)

    def _read(self, block: Block) -> NDArray[Any]:
        parts = {name: field.read(block) for name, field in self._fields.items()}
        if "" in parts:
            return parts[""]
        for name, part in parts.items():
            if len(part) != len(block.lines):
                raise TextError(
                    f"the target of {name!r} is of one value, and its cells hold several. {CHOOSE}"
                )
        dtype = [(name, part.dtype, part.shape[1:]) for name, part in parts.items()]
        records = np.empty(len(block.lines), dtype)
        for name, part in parts.items():
            records[name] = part
        return records

    def reading(self) -> list[str]:
        said = []
        for name, field in self._fields.items():
            what = "number" if field.is_numeric else "label"
            if field.shape:
                what = f"rows of {counted(field.width, what)}"
            else:
                what += "s" if field.width == 1 else "s, taken as successive draws, row by row"
            rounded = f", rounded to {field.rounding}" if name and field.rounding else ""
            said.append(f"{what}, from {field.place}{rounded}")
        kind = "JSON" if self.is_json else "a table"
        lines = [f"Read as {kind}: {'; '.join(said)}.", *self._table.reading]
        if self.labels:
            lines.append(f"The labels are numbered from 0 in this order: {listed(list(self.labels), 60)}.")
        return lines


def _named(table: Table, name: str) -> int:
    """By its heading, the end of its JSON key, or its number from 1."""
    header = table.header
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(header):
        return int(name) - 1
    for same in (str.__eq__, lambda own, name: f".{own.casefold()}".endswith(f".{name.casefold()}")):
        if len(found := [place for place, own in enumerate(header) if own and same(own, name)]) == 1:
            return found[0]
        if found:
            raise TextError(f"it has several columns named {name!r}: give --column a number")
    every = described(table, list(range(len(header))))
    raise TextError(f"it has no column {name!r}.{suggestion(name, header)} It has {every}. {CHOOSE}")


def _unasked(table: Table, expected: Expected, decimal: str | None, *, every: bool) -> list[int]:
    """Row numbers and clocks are left out. `every` also leaves out what the target has no use for."""
    cells = [[cell.strip().encode() for cell in column] for column in table.sample.cells[:_FIRST].T.tolist()]
    columns = [place for place, column in enumerate(table.sample.cells.T) if "".join(column).strip()]
    if len(columns) > 1:
        columns = [own for own in columns if not _counts_rows_or_time(cells[own])] or columns

    def fits(chosen: list[int], wanted: Expected = expected) -> bool:
        with suppress(TextError):
            Field(table, chosen, wanted, decimal).read(table.sample.first(1))
            return True
        return False

    if len(columns) == 1 or ((expected.shape or (every and expected.sort == "any")) and fits(columns)):
        return columns
    if every and expected.sort == "items":  # a column of one of them varies, and a table's name does not
        return [own for own in columns if len(set(cells[own])) > 1] or columns
    if every:
        return [own for own in columns if fits([own], replace(expected, shape=()))] or columns
    if len(alone := [own for own in columns if fits([own])]) == 1:
        return alone
    if expected.shape == () and len(alone) == len(columns) and not any(table.header):
        return columns
    count = counted(math.prod(expected.shape or ()), "value")
    size = f"a draw of the target has {count}, and " if expected.shape else ""
    raise TextError(f"{size}it has {described(table, list(range(len(cells))))}. {CHOOSE}")


def _counts_rows_or_time(words: list[bytes]) -> bool:
    is_counter = len(words) > 10 and (is_index(words) or is_index(words[::-1]))
    return is_counter or most(re.fullmatch(rb"%b(?: %b)?" % (CLOCK, CLOCK), word) for word in words[:100])
