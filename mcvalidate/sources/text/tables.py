"""The layout of lines that hold numbers: a list, a table, a log or a dump."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from mcvalidate.sources.source import Declared
from mcvalidate.sources.text.characters import block_pattern, stream_in
from mcvalidate.sources.text.columns import Columns
from mcvalidate.sources.text.dialect import (
    DECIMAL,
    HEX,
    SPACES,
    cells_of,
    common_width,
    find_delimiter,
    find_notation,
    is_binary,
    is_hex,
    is_number,
    with_padding,
)
from mcvalidate.sources.text.header import find_header
from mcvalidate.sources.text.layout import Layout
from mcvalidate.sources.text.lines import TextError
from mcvalidate.sources.text.numbers import MAX_FIELD, Notation
from mcvalidate.sources.text.opening_lines import USE_PATTERN, Opening, is_cut, most
from mcvalidate.sources.text.patterns import ENDS, Patterns
from mcvalidate.sources.text.template import Part, Role, Row, infer_template, usual_width, without_remarks

MAX_COLUMNS = 10_000
_C_SUFFIX = re.compile(rb"[0-9a-fA-F][uUlL]+,")
_ADDRESS = rb"((?:0[xX])?[0-9a-fA-F]{1,16}+)"
_PADDED = re.compile(rb"(?<=[:(<#]) +(?=[-\w])")
_NARROW_GAP = rb"[ \t]{1,2}+"  # a wider one leads from a short last line to the characters beside it
_ROOM = 1 << 18  # enough of a line to count MAX_COLUMNS


class NumberLines:
    """The typical lines of a text, cut into fields, from which its `layout` is inferred."""

    def __init__(self, opening: Opening, declared: Declared, *, draws: bool, base: int = 0) -> None:
        """`base` is that of the numbers, if the file states it."""
        self._opening, self._declared, self._draws, self._base = opening, declared, draws, base
        self._typical = typical = [line[:_ROOM] for line in opening.typical]
        delimiter = find_delimiter(typical, opening.lines[:5], declared.decimal, declared.column is not None)
        rows = [row for line in typical if (row := cells_of(line, delimiter))]
        is_stray = rows and usual_width(rows) <= (2 if delimiter == b"|" else 1)  # as beside a dump
        if is_stray and not most((any(map(is_number, row)) for row in rows), 0.5):
            delimiter, rows = SPACES, [row for line in typical if (row := cells_of(line, SPACES))]
        if delimiter == SPACES and _unevenness(rows):  # as `adc:%4d` leaves them
            joined = [row for line in typical if (row := cells_of(_PADDED.sub(b"", line), SPACES))]
            rows = joined if _unevenness(joined) < _unevenness(rows) / 2 else rows
        self._delimiter, self._rows = delimiter, rows or [[b"?"]]
        self._patterns = Patterns(delimiter)

    def layout(self, *, listed: bool = False) -> Layout:
        """`listed` says that every field is known to be a value."""
        if listed and self._declared.column in (None, "all") and not _C_SUFFIX.search(self._typical[0]):
            return self._list(has_banner=False)
        # So many columns are a list, or too many. A few of them show which.
        is_wide = usual_width(self._rows) > MAX_COLUMNS
        rows = [row[:100] for row in self._rows] if is_wide else self._rows
        parts = infer_template(rows, base64=self._declared.format == "base64")
        if not any(part.is_number for part in parts):
            hint = f"has no number. {USE_PATTERN} If it is not text, say what it holds with --format"
            raise self._opening.piece.corrupt(self._opening.starts[len(self._opening.lines) // 2], hint)
        if self._is_list(parts):
            return self._list()
        if is_wide:
            raise TextError(f"it has over {MAX_COLUMNS:,} columns, the limit for choosing among them")
        return self._columns(parts)

    def _is_list(self, parts: list[Part]) -> bool:
        """Whether lines merely wrap one stream of numbers, as opposed to holding columns."""
        rows, column = self._rows, self._declared.column
        widest, usual = max(map(len, rows)), usual_width(rows)
        words = [word for row in rows for word in row][:2000]
        is_plain = all(part.bare and part.is_number for part in parts) and len(parts) >= min(usual, 100)
        if widest == 1 or column not in (None, "all") or not is_plain or not most(map(is_number, words), 0.5):
            return False
        like = DECIMAL if most(map(DECIMAL.fullmatch, words)) else HEX
        digits = common_width(words) if like is HEX else None
        top = [cells_of(line[:_ROOM], self._delimiter) for line in self._opening.lines[:5]]
        are_listings = [
            most(like.fullmatch(word[:MAX_FIELD]) and digits in (None, len(word)) for word in row[:1000])
            for row in top
        ]
        has_header = any(
            len(row) == widest and not is_listing for row, is_listing in zip(top, are_listings, strict=True)
        )
        is_one_line = len(rows) == 1 and sum(are_listings) <= 1
        if widest > MAX_COLUMNS or (is_one_line and not has_header):
            return True
        is_ragged = widest > 3 and not most((len(row) == usual for row in rows), 0.8)
        if has_header or parts[0].role is Role.COUNTER or (usual == 1 and not is_ragged and column is None):
            return False
        if len(parts) == 2 and any(part.role is Role.CONSTANT and is_hex(part.words) for part in parts):
            return False  # a label such as A0, or a second channel that is stuck
        is_hex_list = like is HEX and most(map(HEX.fullmatch, words)) and (widest >= 8 or digits is not None)
        return is_ragged or column == "all" or is_hex_list

    def _list(self, *, has_banner: bool = True) -> Layout:
        words = [word for row in self._rows for word in row if word][:2000]
        one = self._spelled(words)
        line, last = map(self._patterns.listing, (one.line, one.last))
        pattern, lines = re.compile(line), self._opening.lines

        def fits(index: int) -> object:
            if not has_banner:
                is_whole = index or pattern.fullmatch(lines[0])
                return is_whole or not is_cut(lines[0], one.example, pattern, at_start=True)
            if len(lines[index]) > _ROOM:
                return False  # and it looks damaged, so it is left to the reader
            is_word = lines[index].strip().isalpha() and len(lines[index]) < min(map(len, words))
            return pattern.fullmatch(lines[index]) and not is_word

        first = self._opening.body_start(fits, one.example, pattern)
        place = "" if one.stream else "every number in order"
        return replace(one, line=line, last=last, first=first, place=place, for_pandas=self._for_pandas(one))

    def _spelled(self, words: list[bytes], *, is_dump: bool = False) -> Layout:
        """The layout of lines that would each hold one of these values, and nothing else."""
        stated = self._declared.format
        layout = Layout(b"", self._typical[len(self._typical) // 2], delimiter=self._delimiter, words=words)
        if stream := stream_in(words, self._declared):
            block, last = block_pattern(words, stream)
            return replace(layout, line=block, last=last, stream=stream)
        base = self._base or {"hex": 16, "bits": 2}.get(stated or "")
        if not base and stated is None and not self._draws and is_binary(words):
            base = 2
        notation = Notation(base) if base else find_notation(words, self._delimiter, self._declared.decimal)
        notation = with_padding(notation, words, is_dump=is_dump)
        value = notation.pattern(self._delimiter)
        return replace(layout, line=value, last=value, notation=notation)

    def _columns(self, parts: list[Part]) -> Layout:
        is_delimited = self._delimiter != SPACES
        plainest = without_remarks(parts, self._rows, has_header=is_delimited)
        first, header = find_header(self._opening, self._rows, plainest, self._delimiter)
        parts = without_remarks(parts, self._rows, has_header=bool(header) and is_delimited)
        columns = Columns(parts, header, self._delimiter, self._declared.column, draws=self._draws)
        chosen = columns.chosen
        one = self._spelled(_typical_values(chosen), is_dump=bool(columns.address))
        is_run = len(chosen) > 1 and not columns.is_named and columns.is_run(chosen)
        layout = self._run(one, columns) if is_run else self._fields(one, columns)
        if len(header) < 2:
            first = self._first(layout, first, may_be_earlier=bool(columns.is_log or columns.address))
        place = columns.describe(chosen) + (", row by row" if len(chosen) > 1 else "")
        place = place if len(parts) > 1 or header else ""
        return replace(layout, first=first, place=place, template=columns.taken_for())

    def _fields(self, one: Layout, columns: Columns) -> Layout:
        """Each value is a group of its own."""
        chosen = columns.chosen
        given = [{part: _affixed(part, b"(%b)" % value) for part in chosen} for value in (one.line, one.last)]
        layout = self._lines(replace(one, count=len(chosen)), columns, given)
        if not all(part.bare for part in chosen):
            return layout
        layout = replace(layout, columns=tuple(part.column for part in chosen))
        if columns.is_log or (self._delimiter == SPACES and not all(part.bare for part in columns.parts)):
            return layout
        return replace(layout, for_pandas=self._for_pandas(layout))

    def _run(self, one: Layout, columns: Columns) -> Layout:
        """The values of a line are one group, so that the last line may have fewer."""
        notation, chosen, count = one.notation, columns.chosen, len(columns.chosen)
        is_plain = all(part.bare for part in chosen)
        gap = self._patterns.gap if is_plain else self._patterns.loose_gap(notation.point + notation.group)
        value, last = _affixed(chosen[0], one.line), _affixed(chosen[0], one.last)
        if notation.digits and chosen[-1] is not columns.parts[-1]:
            close = re.compile(b"%b(?:%b%b){%d}" % (value, _NARROW_GAP, value, count - 1))
            gap = _NARROW_GAP if most(map(close.search, self._typical), 0.5) else gap

        def given(value: bytes, repeats: bytes) -> dict[Part, bytes | None]:
            return dict.fromkeys(chosen) | {chosen[0]: b"(%b(?:%b%b)%b)" % (value, gap, value, repeats)}

        one = replace(one, affixes=tuple(filter(None, [chosen[0].prefix, chosen[0].suffix])))
        fewer = given(last, b"{0,%d}+" % (count - 1))
        if columns.offsets:
            line = self._dump_line(columns, columns.offsets, fewer)
            return replace(one, line=line, last=b"", address=columns.address)
        ragged = self._lines(one, columns, [given(value, b"*+"), fewer])
        found = filter(None, map(re.compile(ragged.line).fullmatch, self._typical))
        counts = Counter(len(ragged.spaced(match[1]).split()) for match in found)
        if columns.is_log and counts and max(counts.values()) < 0.8 * counts.total():
            return ragged
        return self._lines(one, columns, [given(value, b"{%d}" % (count - 1)), fewer])

    def _dump_line(self, columns: Columns, offsets: Part, given: dict[Part, bytes | None]) -> bytes:
        given[offsets] = _ADDRESS
        between = columns.parts[columns.place[offsets] + 1 : columns.place[columns.chosen[0]]]
        if re.fullmatch(rb"<.*>:", b"".join(other.usual for other in between)):  # GDB's <buffer+16>
            given |= dict.fromkeys(between)
            given[offsets] = _ADDRESS + rb" *+<[^>\n]*+>:"
        end = columns.place[columns.chosen[-1]] + 1
        line = self._patterns.line(columns.parts[:end], given, strict=True)
        return line + b".*" if end < len(columns.parts) else line

    def _lines(self, layout: Layout, columns: Columns, given: list[dict[Part, Any]]) -> Layout:
        """The patterns of a line and of the last. A table's other columns may hold anything; a log's not."""
        parts = columns.parts
        through = [part for part in parts if part.column <= max(other.column for other in given[0])]
        has_remarks = any(part.column > through[-1].column for part in parts) and not parts[-1].is_number
        width = 0 if has_remarks else max(usual_width(self._rows), len(columns.header))
        spare = None if has_remarks else max(0, width - through[-1].column - 1)
        line, last = (self._patterns.line(through, one, strict=False, spare=spare) for one in given)
        if not columns.is_log:
            keys = [part for part in parts if part.bare and part.role in (Role.CLOCK, Role.COUNTER)]
            row_key = next((part.column for part in keys if part.usual[:1].isdigit()), None)
            return replace(layout, line=line, last=last, width=width, row_key=row_key)
        end = max(part.column for part in parts if part.role is not Role.LABEL or part in given[0])
        through, spare = [part for part in parts if part.column <= end], None if end < parts[-1].column else 0
        strict, last = (self._patterns.line(through, one, strict=True, spare=spare) for one in given)
        texts = tuple(part.usual.strip(b",") for part in parts if part.role is Role.TEXT)
        return replace(layout, line=strict, last=last, reworded=line, texts=texts)

    def _first(self, layout: Layout, first: int, *, may_be_earlier: bool) -> int:
        """The first line of values, now that it is known how they are written."""
        pattern, lines = re.compile(layout.line), self._opening.lines
        while may_be_earlier and first and pattern.fullmatch(lines[first - 1]):
            first -= 1
        if first + 1 == len(lines) or not pattern.fullmatch(lines[first + 1]):
            return first
        if not pattern.fullmatch(lines[first]):
            return first + is_cut(lines[first], layout.example, pattern, at_start=True)
        is_fraction = not self._draws and most(line.startswith(b"0.") for line in self._typical)
        return first + bool(is_fraction and re.fullmatch(rb"\d\d+", lines[first]) and not first)

    def _for_pandas(self, layout: Layout) -> dict[str, Any] | None:
        notation = layout.notation
        if layout.stream or notation.base != 10 or notation.group or notation.point == self._delimiter:
            return None
        options: dict[str, Any] = {"decimal": notation.point.decode(), "sep": self._delimiter.decode()}
        if self._delimiter == SPACES:  # without usecols, pandas counts the fields
            return options | {"sep": r"\s+" if layout.width > 1 else "|"}
        return options | {"usecols": list(layout.columns)}


def _typical_values(chosen: list[Part]) -> list[bytes]:
    """Whole numbers in one column are no sign that the points in another mark thousands."""
    pointed = [part for part in chosen if all(word.count(b".") == 1 for word in part.words)]
    whole = [part for part in chosen if b"".join(part.words).replace(b"-", b"").isdigit()]
    others = [part for part in chosen if part not in pointed and part not in whole]
    parts = pointed + others if pointed else chosen
    return [word for part in parts for word in part.words[: max(20, 2000 // len(parts))]]


def _unevenness(rows: list[Row]) -> int:
    return len(rows) - max(Counter(map(len, rows)).values(), default=0)


def _affixed(part: Part, value: bytes) -> bytes:
    return re.escape(part.prefix) + value + re.escape(part.suffix) + ENDS
