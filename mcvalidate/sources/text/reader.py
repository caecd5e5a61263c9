"""Tell which kind of text this is, and read its values."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources.raw import open_raw
from mcvalidate.sources.source import Declared, Read, Stored, from_chunks
from mcvalidate.sources.text import characters
from mcvalidate.sources.text.body import Body
from mcvalidate.sources.text.dialect import CLOCK, SPACES, cells_of, common_width, is_base64
from mcvalidate.sources.text.json_values import json_values
from mcvalidate.sources.text.layout import Layout, dump_layout
from mcvalidate.sources.text.lines import (
    MAX_LINE,
    NARROW,
    Comments,
    Lines,
    Piece,
    TextError,
    counted,
    naming,
    quoted,
)
from mcvalidate.sources.text.opening_lines import Opening, looks_damaged, most, shown
from mcvalidate.sources.text.tables import NumberLines
from mcvalidate.sources.text.template import Role, infer_template
from mcvalidate.sources.text.values import NumberReader

_DIEHARDER = re.compile(rb"type: *(\w)\s*\ncount: *(\d{1,20})\s*\nnumbit: *(\d{1,2})\s*\n", re.IGNORECASE)
_DIEHARDER_BASES = {b"x": 16, b"o": 8, b"b": 2}
_ITEM = rb'"?[-+.a-fA-F]*+(?:\d[\w.+-]*+)?+(?<=\w\w|\W\d)"?[,\s]++'
_LIST_HEAD = re.compile(rb"(?:=|(?<!\d):|\()[ \t]*+(?:([\[{(]++)\s*+)?(?=(?:%b){4})" % _ITEM)
_LIST_END = re.compile(rb"[\]})]")
_STREAMS = {
    "bits": "bits, one to a character",
    "digits": "decimal digits, one to a character",
    "hex": "hex digits, two to a byte",
    "base64": "base64",
}


def open_text(lines: Lines, name: str, declared: Declared, *, draws: bool) -> Stored:
    """`draws` says that the values may follow any distribution, not only a uniform one."""
    with naming(name):
        return _Text(lines, name, declared, draws).open()


class _Text:
    def __init__(self, lines: Lines, name: str, declared: Declared, draws: bool) -> None:
        self._lines, self._name, self._declared, self._draws = lines, name, declared, draws
        self._label = "text" if lines.encoding == NARROW else f"{lines.encoding[:6]} text"
        self._reading = [""]  # the first line grows as more is skipped
        self._above: list[bytes] = []
        self._comments = Comments(slashes=True)

    def open(self) -> Stored:
        declared, opening = self._declared, Opening.of(iter(self._lines))
        if declared.pattern is not None:
            return self._open(Opening.of(matches(opening.body(0), declared.pattern, self._reading)), True)
        if picked := json_values(opening, declared.column, self._reading):
            self._declared = replace(declared, column=None)
            return self._open(Opening.of(picked), True)
        opening = self._without_comments(opening)
        header = _DIEHARDER.match(b"".join(line.strip() + b"\n" for line in opening.lines[:3]))
        if header and declared.format in (None, "text", "dieharder"):
            return self._dieharder(opening, header)
        if declared.format in (None, "hex") and (dump := dump_layout(opening)):
            return self._characters(opening, dump)
        inner = self._within_brackets(opening) if declared.column in (None, "all") else None
        return self._open(inner or opening, inner is not None)

    def _open(self, opening: Opening, listed: bool) -> Stored:
        """`listed` says that the text holds nothing but values."""
        declared, draws = self._declared, self._draws
        if opening.ends_alike() and not _has_data(opening.typical[:100]):
            opening.look_past_stuck_lines()
        if declared.format == "dieharder":
            raise TextError("it lacks dieharder's header: the lines type:, count: and numbit:")
        is_whole = declared.column is None
        layout = characters.stream_layout(opening, declared.format, draws=draws) if is_whole else None
        layout = layout or NumberLines(opening, declared, draws=draws).layout(listed=listed)
        return self._characters(opening, layout) if layout.stream else self._numbers(opening, layout, listed)

    def _without_comments(self, opening: Opening) -> Opening:
        """What looks like a comment is none if it is base64, or if the values are nowhere else."""
        typical = opening.typical
        longest = [max(re.findall(rb"[\w+/-]*", line[:10_000]), key=len) for line in typical]
        is_stuck = len(typical) >= 20 and set(b"".join(typical)) <= set(b"/w8=")  # at 0xFF
        slashes = not (self._declared.format == "base64" or is_base64(longest) or is_stuck)
        probe = Comments(slashes=slashes)
        kept = [probe.removed(Piece(1, line + b"\n")).text[:-1] for line in typical]
        is_marked = most(line != rest for line, rest in zip(typical, kept, strict=True))
        if is_marked and len(typical) >= (3 if all(kept) else 20) and _has_data(typical):
            others = kept if all(kept) else probe.removed(opening.piece).text.split(b"\n")[-1000:]
            if not _has_data(others):
                return opening
        self._comments = Comments(slashes=slashes)
        return Opening.of(map(self._comments.removed, opening.body(0)))

    def _within_brackets(self, opening: Opening) -> Opening | None:
        """The list in `name = [1, 2, ...]` or the like, if that is most of the text."""
        text = opening.piece.text
        for head in itertools.islice(_LIST_HEAD.finditer(text, 0, 1 << 14), 10):
            end = (_LIST_END if head[1] else re.compile(rb"\n")).search(text, head.end())
            size = (end.start() if end else len(text)) - head.end()
            above = [line for line in text[: head.end()].split(b"\n") if line.strip()]
            if size > len(text) / 2 and not any(map(looks_damaged, above)):
                self._above = above
                inner = Opening.of(itertools.chain([opening.piece.after(head.end())], opening.rest))
                listing = inner.piece.text[:size] if end else inner.piece.text
                pairs = zip(inner.starts, inner.lines, strict=True)
                inner.lines = [
                    listing[start : start + len(line)] for start, line in pairs if start < len(listing)
                ]
                return inner
        return None

    def _dieharder(self, opening: Opening, header: re.Match[bytes]) -> Stored:
        if len(opening.lines) == 3:
            raise TextError("it holds no values")
        if not 1 <= int(header[3]) <= 64:
            raise TextError(f"its numbit is {int(header[3])}, and must be from 1 to 64")
        del opening.lines[:3], opening.starts[:3]
        base = _DIEHARDER_BASES.get(header[1].lower(), 10)
        layout = NumberLines(opening, self._declared, draws=self._draws, base=base).layout()
        return self._numbers(opening, layout, False, (int(header[2]), int(header[3])))

    def _characters(self, opening: Opening, layout: Layout) -> Stored:
        body, kind = self._body(opening, layout), layout.stream
        pieces = map(body.values_in, body)
        what = layout.place if layout.address else ", ".join(filter(None, [_STREAMS[kind], layout.place]))
        words = [word.removeprefix(b"0x") for word in layout.words]  # a dump has none
        width = common_width(words) or 0
        if kind in ("bits", "digits"):
            claimed = (0, 1) if kind == "bits" else (0, 9) if self._declared.format == "digits" else None
            read = self._read(characters.digits_in(pieces), what, body)
            return Stored(read, False, self._reading, claimed, record=width)
        # Bytes that are spelled out are read as the file that they spell would be.
        if kind == "hex":
            chunks = characters.hex_bytes(pieces, self._reading)
        else:
            chunks = characters.base64_bytes(pieces, layout.words)
        declared = self._declared
        label = f"u{declared.bits}" if declared.bits in (8, 16, 32, 64) else "u8" if declared.bounds else None
        label = label or declared.word
        stored = open_raw(self._read(chunks, what, body), self._name, declared, self._reading, label)
        return replace(stored, record=width * (4 if kind == "hex" else 6) // 8 * 8 / int(label[1:]))

    def _numbers(
        self, opening: Opening, layout: Layout, listed: bool, promised: tuple[int, int] | None = None
    ) -> Stored:
        declared, body = self._declared, self._body(opening, layout)
        signed = None if self._draws else bool(declared.value_range and declared.value_range[0] < 0)
        reader = NumberReader(layout, body, signed=signed)
        # The empty lines above the values, not counting the three of dieharder's header.
        above = opening.piece.line_at(opening.starts[layout.first]) - 1 - layout.first - 3 * bool(promised)

        def blank() -> int:
            return 0 if listed else reader.blank + above - self._comments.count

        def values() -> Iterator[NDArray[Any]]:
            yield from reader
            if promised and reader.count != promised[0]:
                self._reading.append(
                    f"Its header promises {promised[0]:,} values, but it has {reader.count:,}."
                )

        what = ", ".join(filter(None, ["dieharder's format" if promised else "", reader.kind, layout.place]))
        claimed = (0, 2 ** promised[1] - 1) if promised and not reader.is_float else None
        if claimed and not declared.bounds and len(layout.words) > 100 and reader.largest <= claimed[1] // 2:
            used = reader.largest.bit_length()
            self._reading.append(
                f"Its first values have only {used} bits. If that is meant, use --bits {used}."
            )
        digits = len(reader.printed[0].lower().removeprefix(b"0x"))
        is_stuck_word = reader.is_constant and layout.notation.base == 16 and digits <= 16
        if is_stuck_word and not (claimed or self._draws):
            claimed = 0, 16**digits - 1  # one value shows no range, but its digits do
        shape = (layout.count,) if layout.count > 1 and declared.column not in (None, "all") else ()
        read = self._read(values(), what, body, blank)
        stored = Stored(read, reader.is_float, self._reading, claimed, reader.where, shape, reader.printed)
        return replace(stored, record=layout.count or len(layout.spaced(layout.example).split()))

    def _body(self, opening: Opening, layout: Layout) -> Body:
        self._above += opening.lines[: layout.first]
        if layout.template:
            self._reading.append(layout.template)
        return Body(layout, opening.body(layout.first), self._lines, self._reading)

    def _read(
        self, chunks: Iterator[NDArray[Any]], what: str, body: Body, blank: Callable[[], int] = int
    ) -> Read:
        def describe() -> None:
            ends = {"above": self._above, "below": body.below}
            counts = {"blank line": blank(), "comment line": self._comments.count}
            skipped = [shown(lines, where) for where, lines in ends.items() if lines]
            skipped += [counted(count, noun) for noun, count in counts.items() if count > 0]
            self._reading[0] = f"Read as {self._label}: {what}." + (
                f" Skipped {'; '.join(skipped)}." if skipped else ""
            )

        def described() -> Iterator[NDArray[Any]]:
            with naming(self._name):
                for chunk in chunks:
                    describe()
                    yield chunk

        describe()
        return from_chunks(described())


def _has_data(lines: list[bytes]) -> bool:
    spaced = (re.sub(CLOCK + rb"|[,;|]", b" ", line[:1000]) for line in lines)
    rows = [row for line in spaced if (row := cells_of(line, SPACES))]
    return bool(rows) and any(part.role is Role.DATA for part in infer_template(rows))


def matches(pieces: Iterator[Piece], pattern: str, reading: list[str]) -> Iterator[Piece]:
    """What the groups of `pattern` capture, or what it matches if it has none. Values stay on their lines."""
    try:
        compiled = re.compile(pattern.encode())
    except (re.error, AttributeError, OverflowError, RecursionError, UnicodeError) as error:
        raise InputError(f"the pattern {pattern!r:.80} is not a regular expression: {error}") from None
    place, taken, skipped, example = len(reading), "", 0, ""
    reading.append("")
    for piece in pieces:
        if not piece.text.endswith(b"\n"):
            raise piece.corrupt(len(piece.text), f"has over {MAX_LINE:,} characters, the limit for a pattern")
        lines = piece.text.split(b"\n")[:-1]
        found = map(compiled.findall, lines)
        rows = [b" ".join(map(b" ".join, row) if compiled.groups > 1 else row).strip() for row in found]
        missed = [line for line, row in zip(lines, rows, strict=True) if not row and line.strip()]
        skipped, example = skipped + len(missed), example or (quoted(missed[0]) if missed else "")
        pairs = (
            f"{quoted(row)} from {quoted(line, 80)}" for line, row in zip(lines, rows, strict=True) if row
        )
        taken = taken or next(pairs, "")
        reading[place] = f"The pattern picks the values, such as {taken}."
        if skipped:
            reading[place] += f" Skipped {counted(skipped, 'line')} without a match, such as {example}."
        yield Piece(piece.line, b"\n".join(rows) + b"\n")
    if not taken:
        raise TextError(f"the pattern {pattern!r:.80} matches nothing in it, such as in {example}")
