"""A file of draws goes to the reader of streams of numbers, or to that of records, by what is expected."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources import npy
from mcvalidate.sources.cells import Rounding, printed_rounding
from mcvalidate.sources.compression import container_of
from mcvalidate.sources.field import CHOOSE, DOUBLE_ZERO
from mcvalidate.sources.integers import are_sorted, whole_rows
from mcvalidate.sources.records import Records, headings_of
from mcvalidate.sources.source import RAW_FORMATS, Declared, Read, Stored, peek
from mcvalidate.sources.stored import open_bytes
from mcvalidate.sources.table import SAMPLE, open_table, unpacked
from mcvalidate.sources.text.dialect import HEX, zeros_in
from mcvalidate.sources.text.lines import TextError, counted, text_encoding
from mcvalidate.sources.text.opening_lines import most
from mcvalidate.targets.expectation import Expected

_CHUNK = 1 << 20
_SURE = 40  # so many rows have the same items by design and not by chance
_RESTARTS = 0.25  # sorted rows of a skewed distribution restart less often than uniform ones


class Numbers:
    """Those of any format that `certify` reads, with the interface of `Records`."""

    def __init__(self, stored: Stored, declared: Declared, expected: Expected) -> None:
        self._stored, self._read, self._said = stored, stored.read, list[str]()
        self.labels: tuple[str, ...] = ()
        held, shape = stored.shape, expected.shape
        has_words = expected.labels and all(isinstance(own, str) for own in expected.labels.values())
        if expected.fields or has_words:
            what = "names" if expected.fields else "labels"
            raise TextError(f"it holds bare numbers, and the target has {what}")
        self._shape = held if shape is None or (expected.takes_pairs and held == (2,)) else shape
        size, width = math.prod(self._shape), math.prod(held)
        in_line = max(width, int(stored.record) if stored.printed else 1)
        if size == 1 < in_line <= _CHUNK // _SURE:
            first, self._read = peek(self._read, in_line * min(SAMPLE, _CHUNK // in_line))
            rows = whole_rows(first, in_line)
            if shape is not None:
                _refuse_sorted(rows)
            elif are_sorted(rows, restarts=_RESTARTS) or _are_orders(rows):
                self._shape = (in_line,)
                self._said.append(
                    f"Each line is one draw of {in_line:,} values, which are sorted or shuffled."
                )
        if size == 1 < width:
            self._said.append(f"The {width:,} values of each row are taken as successive draws.")
        elif size != width and declared.format in RAW_FORMATS:
            self._said.append(f"Each {size:,} values are one draw.")
        elif size != width:
            raise TextError(
                f"each row has {counted(width, 'value')}, and a draw of the target has {size:,}. {CHOOSE}"
            )

    def draws(self, n: int | None) -> Iterator[NDArray[Any]]:
        size, left = math.prod(self._shape), n or math.inf
        while left and len(values := self._read(size * int(min(left, max(1, _CHUNK // size))))):
            if len(values) % size:
                raise TextError(f"it ends within a draw of {size:,} values. Say how many to read with -n")
            left -= len(values) // size
            yield values.reshape(-1, *self._shape)

    def roundings(self, count: int) -> dict[str, tuple[Rounding, str]]:
        words = [word.decode() for word in self._stored.printed[:count] if self._stored.is_float]
        return {"": printed_rounding(words)} if words else {}

    def reading(self) -> list[str]:
        return [*self._stored.reading, *self._said]


def open_outcomes(
    read_bytes: Read, name: str, declared: Declared, expected: Expected, notes: list[str]
) -> Numbers | Records:
    """`notes` gets what is to be said of compression and workbooks."""
    if declared.format == "tokens":
        raise InputError("--format tokens is for certify alone")
    headings = headings_of(declared, expected)
    head, read_bytes = unpacked(read_bytes, name, headings, notes, is_raw=declared.format in RAW_FORMATS)
    replay, size = _Replay(read_bytes), math.prod(expected.shape or ())

    def stream() -> Stored:
        return open_bytes(replay.reader(), name, declared, draws=True)

    def records(wanted: Expected) -> Records:
        by_line = wanted.shape != ()
        table = open_table(
            replay.reader(), headings, labels=wanted.labels, pattern=declared.pattern, by_line=by_line
        )
        return Records(table, declared, wanted)

    has_labels = bool(expected.fields or expected.labels)
    may_be_labels = b"\0" not in head and (has_labels or expected.sort in ("any", "items"))
    is_text = head and (text_encoding(head) or may_be_labels)
    found: Stored | Records | None = None
    if (
        declared.format not in (None, "text")
        or head.startswith(npy.MAGIC)
        or container_of(head)
        or not is_text
    ):
        found = stream()
    elif size == 1 and not has_labels:
        found = _of_numbers(stream, records, declared, expected)
    elif "," in str(declared.column) and not has_labels:
        with suppress(InputError):
            stored = stream()
            found = stored if math.prod(stored.shape) == size and not zeros_in(stored.printed) else None
    found = found or records(expected)
    replay.settle()
    if isinstance(found, Stored):
        return Numbers(found, declared, expected)
    if expected.shape == ():
        _refuse_sorted(whole_rows(found.first, found.width))
    return found


def _of_numbers(
    stream: Callable[[], Stored],
    records: Callable[[Expected], Records],
    declared: Declared,
    expected: Expected,
) -> Stored | Records:
    """For a target of one number, or none. It is a stream unless that is refused, or would lose something."""

    def tried(wanted: Expected) -> Records | None:
        with suppress(InputError):
            return records(wanted)
        return None

    column = declared.column
    try:
        stored = stream()
    except InputError:
        found, is_asked = tried(expected), column is not None or bool(declared.pattern)
        if found and (_holds_more(found, is_asked=is_asked) or (found.is_json and "," in str(column))):
            return found
        raise
    if zeros_in(stored.printed):
        if expected.sort != "any":
            raise TextError(DOUBLE_ZERO)
        return records(expected)
    is_bytes, is_chosen = not stored.printed, column not in (None, "all")
    wants_integers = expected.sort == "integers" and stored.is_float
    has_fractions = wants_integers and any(float(word) % 1 for word in stored.printed)
    if not (is_chosen or is_bytes or has_fractions) or not (rows := tried(Expected())):
        return stored
    cells = rows.cells
    if has_fractions and not declared.decimal and most(re.fullmatch(r"\d+,\d+", cell) for cell in cells):
        raise TextError(
            f"the comma in {cells[0]!r} may mark decimals or part two values. Say which with --decimal comma "
            "or --decimal point (decimal= in Python)"
        )
    is_named = is_chosen and not str(column).replace(",", "").isdecimal()
    varied = _varied_parts(cells) if is_named and not _takes_whole(stored, cells) else 0
    if varied > 1 or (is_bytes and most(map(_is_dashed, cells))):
        return records(expected)
    if varied and len(set(stored.printed)) == 1:
        raise TextError(
            f"a cell such as {cells[0]!r:.40} has several numbers, and one never changes. {CHOOSE}"
        )
    is_labelled = is_chosen and rows.first.dtype.kind == "U" and _differ_in_letters(cells)
    return rows if is_labelled and expected.sort == "any" and not stored.shape else stored


def _holds_more(found: Records, *, is_asked: bool) -> bool:
    """Than a number in each cell, for which the stream's refusal stands."""
    first = found.first
    if first.dtype.kind in "UVb":
        return is_asked or (first.dtype.kind != "V" and 2 * len(np.unique(first)) < first.size)
    return found.is_cut and (is_asked or most(map(_is_dashed, found.cells)))


def _is_dashed(cell: str) -> bool:
    return bool(re.fullmatch(r"\d+(?:-\d+)+", cell))


def _takes_whole(stored: Stored, cells: list[str]) -> bool:
    """Whether the stream has every digit of these cells."""
    digits, taken = (re.sub(r"\D", "", own) for own in ("".join(cells), b"".join(stored.printed).decode()))
    return digits.startswith(taken) or taken.startswith(digits)


def _varied_parts(cells: list[str]) -> int:
    """Of cells such as 3+4, how many of the numbers go both up and down."""
    parts = [re.split(r"[-+/: ]+", cell) for cell in cells]
    if len(set(map(len, parts))) > 1 or len(parts[0]) < 2 or not all(map(str.isdecimal, chain(*parts))):
        return 0
    steps = np.diff(np.array(parts, float), axis=0)
    return int(np.sum(np.minimum((steps > 0).sum(axis=0), (steps < 0).sum(axis=0)) > len(steps) / 8))


def _differ_in_letters(cells: list[str]) -> bool:
    """As cards do, unlike numbers with a unit or in hex."""
    letters = {re.sub(r"[\d\W]+(?:[eE][-+]?\d+)?", "", cell) for cell in cells}
    return len(letters) > 1 and not most(HEX.fullmatch(cell.encode()) for cell in cells)


def _are_orders(rows: NDArray[Any]) -> bool:
    """Whether most rows are shuffles of the first."""
    if len(rows) < _SURE or rows.dtype.kind not in "iuf":
        return False
    have_same_items = most((np.sort(rows) == np.sort(rows[0])).all(axis=1), 0.5)
    return have_same_items and len(np.unique(rows, axis=0)) > 1 and len(set(rows[0].tolist())) > 2


def _refuse_sorted(rows: NDArray[Any]) -> None:
    if are_sorted(rows, restarts=_RESTARTS):
        raise TextError(
            "the values in each row are sorted, so they are not successive draws of one number. Give a "
            "--target of whole rows: 'subsets(49, 6, 1)' is 6 of the numbers from 1 to 49, and a pmf of "
            "tuples allows repeats"
        )


class _Replay:
    """Several readers may look at the start of a pipe. Once it is settled, only one may go on."""

    def __init__(self, read_bytes: Read) -> None:
        self._read_bytes, self._held, self._is_settled = read_bytes, bytearray(), False

    def reader(self) -> Read:
        at = 0

        def read(count: int) -> NDArray[Any]:
            nonlocal at
            start, at = at, at + count
            if not self._is_settled and at > len(self._held):
                self._held += self._read_bytes(at - len(self._held)).tobytes()
            data = np.frombuffer(self._held[start:at], np.uint8)
            if len(data) == count or not self._is_settled:
                return data
            more = self._read_bytes(count - len(data))
            return np.concatenate([data, more]) if len(data) else more

        return read

    def settle(self) -> None:
        self._is_settled = True
