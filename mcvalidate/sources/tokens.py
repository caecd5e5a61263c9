"""Tokens, one a line or one an item, as arrays of UTF-8 strings. Nothing here takes one for a number."""

import itertools
import re
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError, blaming, suggestion
from mcvalidate.sources.delimited import split_lines
from mcvalidate.sources.source import Declared, Source, Stored, from_chunks
from mcvalidate.sources.text.lines import Lines, Piece, TextError, counted, decoded, naming, quoted
from mcvalidate.sources.text.opening_lines import most
from mcvalidate.sources.text.reader import matches

LONGEST = 2048  # bytes
_AT_ONCE = 1 << 13
_TYPICAL, _AROUND = 1000, 8  # lines that show what a token is like, and those at each end that may be none
_DELIMITERS = ",;\t|"
_TOKEN = re.compile(r"(?![\da-fA-F]{1,16}$|0[xX]\w{1,16}$|[-+]?[\d.]+(?:[eE][-+]?\d+)?$)[^\s,;]{6,512}")
_KINDS = bytes.maketrans(
    b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ", b"0" * 10 + b"a" * 26 + b"A" * 26
)


def advice(head: str) -> str:
    """For text that cannot be read as numbers, or fails as such."""
    lines = head.splitlines()[1:-1][:100]
    if len(set(lines)) > 4 and most(map(_TOKEN.fullmatch, lines), 0.8):
        return "If each line is a token or an identifier, use --format tokens."
    return ""


def open_tokens(lines: Lines, name: str, declared: Declared) -> Stored:
    _refuse_numeric(declared)
    reading = ["Read as tokens, one a line."]
    pieces = iter(lines) if declared.pattern is None else matches(iter(lines), declared.pattern, reading)
    batches: Iterator[list[bytes]] = filter(None, map(_rows, pieces))
    if declared.pattern is None:
        batches = _in_column(batches, declared.column, reading)

    def chunks() -> Iterator[NDArray[Any]]:
        with naming(name):
            yield from map(_array, _between_ends(batches, lines, reading))

    return Stored(from_chunks(chunks()), False, reading)


def from_strings(items: Iterator[Any], name: str, declared: Declared) -> Source:
    _refuse_numeric(declared)
    if declared.column is not None or declared.pattern is not None:
        raise InputError(f"a column or a pattern applies to files and pipes, and {name} gives tokens")

    def chunks() -> Iterator[NDArray[Any]]:
        while True:
            with blaming(name):
                batch = list(itertools.islice(items, _AT_ONCE))
            if not batch:
                return
            if odd := [item for item in batch if not isinstance(item, str | bytes | uuid.UUID)]:
                raise InputError(f"{name} gave {odd[0]!r:.40}; a token is a string, bytes or a UUID")
            texts = (item.hex() if isinstance(item, bytes) else str(item) for item in batch)
            yield _array([text.rstrip("\r\n").encode(errors="replace") for text in texts])

    return Source(from_chunks(chunks()), 0, ["Read as tokens, with any bytes spelled in hex."])


def _refuse_numeric(declared: Declared) -> None:
    if declared.value_range is not None or declared.decimal is not None:
        raise InputError("tokens have no range or decimal mark: --bits says how many bits each must carry")


def _array(tokens: list[bytes]) -> NDArray[Any]:
    if (width := max(map(len, tokens))) > LONGEST:
        raise TextError(
            f"{quoted(max(tokens, key=len))} is too long for a token: the limit is {LONGEST:,} bytes"
        )
    return np.array(tokens, f"S{max(width, 1)}")


def _between_ends(batches: Iterator[list[bytes]], lines: Lines, reading: list[str]) -> Iterator[list[bytes]]:
    """Without the lines at either end that are unlike the rest, if over 20 show what those are like."""
    if not (held := next(batches, [])):
        raise TextError("it holds no tokens")
    typical = held[_AROUND:-_AROUND][:_TYPICAL]
    if len(typical) <= 20:
        yield from itertools.chain([held], batches)
        return
    is_unlike = _unlike(typical)
    _skip(held, slice(len(list(itertools.takewhile(is_unlike, held[:_AROUND])))), "above", reading)
    for rows in itertools.chain([[]], batches):  # the last few wait, since they may be closing lines
        if len(held := held + rows) > _AROUND:
            yield held[:-_AROUND]
            held = held[-_AROUND:]
    ends = [at for at, row in enumerate(held) if is_unlike(row)]
    is_cut = lines.unterminated and len(held[-1]) < min(map(len, typical))
    if is_cut or (ends and len(ends) == len(held) - ends[0]):
        _skip(held, slice(-1 if is_cut else ends[0], None), "below", reading)
    if held:
        yield held


def _rows(piece: Piece) -> list[bytes]:
    text = piece.text
    if not text.endswith(b"\n") or b"\0" in text:
        raise piece.corrupt(max(text.find(b"\0"), 0), "is no token: it is too long, or not text")
    if any(mark in text for mark in (b" ", b"\t", b"\f", b"\v")):
        return list(filter(None, (line.strip(b" \f\v") for line in text.split(b"\n") if line.strip())))
    return text.split()


def _unlike(typical: list[bytes]) -> Callable[[bytes], bool]:
    """Whether a line is far from every token in length, or has a kind of character that none has."""
    lengths, kinds = set(map(len, typical)), set(b"".join(typical).translate(_KINDS))
    low, high = (min(lengths), max(lengths)) if len(lengths) == 1 else (min(lengths) - 2, max(lengths) + 1)
    return lambda line: not low <= len(line) <= high or not set(line.translate(_KINDS)) <= kinds


def _skip(rows: list[bytes], part: slice, where: str, reading: list[str]) -> None:
    if rows[part]:
        reading[0] += f" Skipped {counted(len(rows[part]), 'line')} {where} them ({quoted(rows[part][0])})."
        del rows[part]


def _in_column(
    batches: Iterator[list[bytes]], column: int | str | None, reading: list[str]
) -> Iterator[list[bytes]]:
    """One field of lines that have several, or have quotes round one. Other lines are left as they are."""
    if not (first := next(batches, [])):
        return
    texts = [decoded(row) for row in first[: _TYPICAL + _AROUND]]
    body = texts[min(_AROUND, len(texts) // 2) :]
    delimiter = next((mark for mark in _DELIMITERS if most(mark in text for text in body)), "")
    if not delimiter and most(" " in text for text in body):
        delimiter = " " * (column is not None or len(set(map(len, body[0].split()))) > 1)
    if not (delimiter or column is not None or most(text[0] == text[-1] == '"' for text in body)):
        yield from itertools.chain([first], batches)
        return
    delimiter = delimiter or "\t"
    place, above = _place(column, split_lines(texts, delimiter), body, reading)
    for rows in itertools.chain([first[above:]], batches):
        cells = (row[place].strip() for row in split_lines(map(decoded, rows), delimiter) if len(row) > place)
        if tokens := [cell.encode() for cell in cells if cell]:
            yield tokens


def _place(
    column: int | str | None, rows: list[list[str]], body: list[str], reading: list[str]
) -> tuple[int, int]:
    """The column of the tokens, and how many rows there are down to its heading."""
    filled = {at for row in rows[-len(body) :] for at, cell in enumerate(row) if cell.strip()}
    if column is None and len(filled) > 1:
        raise TextError(
            f"its lines, such as {body[0]!r:.80}, have several fields. Choose the tokens with --column, "
            "or with --pattern, which is '.+' for the whole line."
        )
    if column is None or str(column).isdecimal():
        place = min(filled, default=0) if column is None else int(str(column)[:9]) - 1
        if place not in filled:
            raise TextError(f"it has no tokens in column {place + 1}")
        reading[0] = f"Read as tokens, from column {place + 1}." if column else reading[0]
        return place, 0
    for above, row in enumerate(rows[:_AROUND], 1):
        if (name := str(column).casefold()) in (names := [cell.strip().casefold() for cell in row]):
            reading[0] = f"Read as tokens, from column {names.index(name) + 1} ({column!r})."
            return names.index(name), above
    raise TextError(f"it has no column {column!r}.{suggestion(str(column), map(str.strip, rows[0]))}")
