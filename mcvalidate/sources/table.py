"""Delimited text, JSON records or the groups of a pattern, as blocks of rows whose cells are text."""

import itertools
import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.sources.compression import uncompressed
from mcvalidate.sources.delimited import (
    MARKS,
    SPACES,
    WHOLE_LINE,
    Block,
    Delimited,
    cells_in,
    delimiter_of,
    filled,
    has_row_names,
    usual_width,
)
from mcvalidate.sources.source import HEAD, Read, peek
from mcvalidate.sources.text.json_values import MAX_DOCUMENT, documents
from mcvalidate.sources.text.lines import MAX_LINE, Lines, Piece, TextError, counted, decoded
from mcvalidate.sources.text.opening_lines import shown
from mcvalidate.sources.workbook import is_zip, unzipped

SAMPLE = 1000  # rows that settle how the rest are read
BETWEEN = "\x1f"  # the items of a list in one cell
_TOP = 30  # lines among which the header is
_AT_ONCE = 1 << 12
_RECORDS = re.compile(rb'((?:\s*+(?:#|//|```).*\n)*+)\s*(?:\[\s*)?\{\s*"')  # comments, then JSON
_WORD = re.compile(r"[^\s,;|\[\](){}'\"-]+")


@dataclass(frozen=True)
class Table:
    header: list[str]  # a name, or "", for each column
    sample: Block
    blocks: Iterator[Block]  # from the first row on. They raise TextError
    reading: list[str]
    is_json: bool = False


def unpacked(
    read_bytes: Read, name: str, headings: Collection[str], notes: list[str], *, is_raw: bool = False
) -> tuple[bytes, Read]:
    """The first bytes and all of them, once compression is undone and an archive or workbook is opened."""
    head, read_bytes = uncompressed(read_bytes, name, notes)
    if is_raw or not is_zip(head):
        return head, read_bytes
    start, read_bytes = peek(unzipped(read_bytes, name, headings, notes), HEAD)
    return start.tobytes(), read_bytes


def open_table(
    read_bytes: Read,
    headings: Sequence[str] = (),
    *,
    labels: Collection[str] = (),
    pattern: str | None = None,
    by_line: bool = False,
) -> Table:
    """`headings` are the columns that will be asked for, and `labels` are known to be values.

    A pattern gives a row for each match or, if it has one group at most and `by_line` is set, for each line.
    """
    pieces, reading = whole_lines(Lines(read_bytes)), list[str]()
    first = next(pieces, Piece(1, b""))
    records = _RECORDS.match(first.text)
    is_json = pattern is None and bool(records)
    if pattern is not None:
        header, blocks = _matched(itertools.chain([first], pieces), pattern, by_line, reading)
    elif records:
        header, blocks = _json_records(first.after(records.end(1)), pieces, headings, reading)
    else:
        held = list(itertools.islice(pieces, MAX_DOCUMENT // MAX_LINE * first.text.lstrip().startswith(b"[")))
        if rows := _json_array(b"".join(piece.text for piece in [first, *held])):
            header, blocks, is_json = [""], _gathered((1, [_text(row)]) for row in rows), True
        else:
            header, blocks = _delimited(first, itertools.chain(held, pieces), headings, labels, reading)
    if (block := next(blocks, None)) is None:
        raise TextError("it holds no rows")
    return Table(header, block.first(SAMPLE), itertools.chain([block], blocks), reading, is_json)


def whole_lines(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """No piece ends within a line, or within quotes. Only JSON may have longer lines than a piece."""
    held: list[Piece] = []
    is_json = None
    for piece in pieces:
        if b"\0" in piece.text.strip(b"\0\n"):
            raise piece.corrupt(piece.text.index(b"\0"), "is not text")
        is_json = bool(_RECORDS.match(piece.text)) if is_json is None else is_json
        held.append(piece)
        text = b"".join(part.text for part in held)
        if is_json or (text.endswith(b"\n") and (len(held) > 1 or piece.count(b'"') % 2 == 0)):
            yield Piece(held[0].line, text.replace(b"\0", b"").replace(b"\x1a", b""))
            held = []
        elif len(text) > MAX_DOCUMENT:
            raise held[0].corrupt(0, f"has over {MAX_DOCUMENT:,} characters")
    yield from held


def _gathered(rows: Iterable[tuple[int, Sequence[str]]]) -> Iterator[Block]:
    rows = iter(rows)
    while some := list(itertools.islice(rows, _AT_ONCE)):
        yield Block(np.array([line for line, _ in some]), np.array([row for _, row in some], object))


def _matched(
    pieces: Iterator[Piece], pattern: str, by_line: bool, reading: list[str]
) -> tuple[list[str], Iterator[Block]]:
    try:
        compiled = re.compile(pattern)
    except (re.error, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"the pattern {pattern!r:.80} is not a regular expression: {error}") from None
    names = {number: name for name, number in compiled.groupindex.items()}

    def rows() -> Iterator[tuple[int, Sequence[str]]]:
        skipped, example, has_matched = 0, "", False
        for piece in pieces:
            for number, line in enumerate(decoded(piece.text).split("\n"), piece.line):
                found = list(filter(any, compiled.findall(line)))
                if not found and line.strip():
                    skipped, example = skipped + 1, example or repr(line[:40])
                    reading[:] = [f"Skipped {counted(skipped, 'line')} without a match, such as {example}."]
                has_matched |= bool(found)
                if compiled.groups < 2:
                    found = [[BETWEEN.join(found)]] if by_line and found else [[text] for text in found]
                yield from ((number, row) for row in found)
        if not has_matched:
            raise TextError(f"the pattern {pattern!r:.80} matches nothing in it, such as in {example}")

    return [names.get(group + 1, "") for group in range(max(compiled.groups, 1))], _gathered(rows())


def _json_array(text: bytes) -> list[Any]:
    """The entries, if it is one array."""
    try:
        return json.loads(decoded(text), parse_float=str) if text.lstrip().startswith(b"[") else []
    except (ValueError, RecursionError):
        return []


def _json_records(
    first: Piece, pieces: Iterator[Piece], headings: Sequence[str], reading: list[str]
) -> tuple[list[str], Iterator[Block]]:
    records = ((line, dict(_leaves(document))) for line, document in documents(first, pieces, reading))
    sample = list(itertools.islice(records, SAMPLE))
    if len(sample) == 1:
        sample = [(sample[0][0], record) for record in _records_within(sample[0][1], headings)]
    keys = list(dict.fromkeys(key for _, record in sample[:SAMPLE] for key in record))
    rows = itertools.chain(sample, records)
    return keys, _gathered((line, [_text(record.get(key)) for key in keys]) for line, record in rows)


def _records_within(document: dict[str, Any], headings: Sequence[str]) -> list[dict[str, Any]]:
    """One document has an entry for each record in the lists that are asked for, or in its longest."""
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    asked = [key for key in lists if {key, key.rpartition(".")[2]} & set(headings)]
    count = max((len(lists[key]) for key in asked or lists), default=0)
    keys = [key for key in lists if key in asked or len(lists[key]) == count]
    rows = itertools.zip_longest(*(lists[key] for key in keys))
    return [dict(_leaves(dict(zip(keys, row, strict=True)))) for row in rows] or [document]


def _leaves(record: dict[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{path}{key}.")
        else:
            yield path + key, value


def _text(value: Any) -> str:
    if isinstance(value, list):
        return BETWEEN.join("null" if item is None else _text(item) for item in value)
    if isinstance(value, dict):  # such as a card's rank and suit
        return ":".join(_text(value[key]) for key in sorted(value))
    return "" if value is None else str(value).replace("\n", " ").replace("\0", " ")


def _delimited(
    first: Piece,
    pieces: Iterator[Piece],
    headings: Sequence[str],
    labels: Collection[str],
    reading: list[str],
) -> tuple[list[str], Iterator[Block]]:
    top = first.text.split(b"\n", SAMPLE)[:-1]
    places = [place for place, line in enumerate(top) if line.strip(b' \t,;|"')]
    lines = [decoded(top[place]) for place in places]
    mark, start = _by_headings(lines, headings) or (
        delimiter_of(lines, or_spaces=bool({*headings} - {"1"})),
        0,
    )
    text = Delimited(lines, mark)
    start = start or _first_row(text.rows, labels)
    if not (body := [row for row in text.rows[start:] if row[:1] != ["#"]]):
        raise TextError("it holds no rows")
    header = cells_in(lines[start - 1].removeprefix("# "), mark) if start else []
    if has_row_names(header, body):
        header = ["", *header]
    elif filled(header) == 1 < usual_width(body) and not headings:
        header = []  # a title
    if start:
        reading.append(f"Skipped {shown([top[place] for place in places[:start]], 'above')}.")
    width = max(map(len, [header, *body]))
    pieces = itertools.chain([first.after(sum(len(line) + 1 for line in top[: places[start]]))], pieces)
    blocks = text.blocks(pieces, header, width, repeats=width > 1 or bool(headings))
    return header + [""] * (width - len(header)), blocks


def _by_headings(lines: list[str], headings: Sequence[str]) -> tuple[str, int] | None:
    """The delimiter, and the line below the one that has the most of these names."""
    names = {heading.casefold() for heading in headings if not heading.isdecimal()}
    best, found = (0, 0), None
    for mark in (*MARKS, WHOLE_LINE, SPACES) if names else ():
        for place, line in enumerate(lines[:_TOP]):
            if mark in line or mark == WHOLE_LINE:
                row = [cell.casefold() for cell in cells_in(line.removeprefix("# "), mark)]
                fits = len(row) == len(cells_in(lines[min(place + 1, len(lines) - 1)], mark))
                score = (len(names.intersection(row)), fits * (1 + (mark in MARKS)))
                if score[0] and score > best:
                    best, found = score, (mark, place + 1)
    return found


def _first_row(rows: list[list[str]], labels: Collection[str]) -> int:
    """Below the last line at the top whose cells start with words that no later row has, or count up."""
    start, usual = 0, usual_width(rows)
    words = [set(_WORD.findall(" ".join(row))) for row in rows]
    for place, row in enumerate(rows[: min(_TOP, len(rows) - 1)]):
        cells = list(filter(None, row))
        if len(cells) > 2 and cells in ([str(n) for n in range(low, low + len(cells))] for low in (0, 1)):
            return place + 1
        leading = {found[0] for found in map(_WORD.search, cells) if found}
        below = range(_TOP if len(rows) > 2 * _TOP else place + 1, len(rows))
        later = (words[other] for other in below if rows[other] != row or len(cells) == 1)
        is_number = any(re.match(r"[+.]?\d", word) for word in leading)
        is_value = is_number or any(cell in labels for cell in cells)
        if not is_value and all(map(leading.isdisjoint, later)):
            start = place + 1
            if len(cells) > 1 and filled(row) >= usual:
                break
        elif filled(row) >= usual and row[0] != "#":
            break
    return start
