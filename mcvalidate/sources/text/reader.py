"""Tell which kind of text this is, and read its values."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources.raw import open_raw
from mcvalidate.sources.source import Declared, Read, Stored, from_chunks
from mcvalidate.sources.text.characters import ALPHABETS, DUMP_LINE, SEPARATORS, characters, dumped, paired
from mcvalidate.sources.text.columns import find_table
from mcvalidate.sources.text.dialect import common_width, find_notation
from mcvalidate.sources.text.encoding import NARROW
from mcvalidate.sources.text.lines import Lines, Piece, TextError
from mcvalidate.sources.text.numbers import Notation
from mcvalidate.sources.text.opening_lines import Opening, most
from mcvalidate.sources.text.table import TableReader

_DIEHARDER = re.compile(rb"type: *(\w)\s*\ncount: *(\d{1,20})\s*\nnumbit: *(\d{1,2})\s*\n", re.IGNORECASE)
_DIEHARDER_BASES = {b"x": 16, b"o": 8, b"b": 2}
_SPACED = bytes.maketrans(SEPARATORS, b" " * len(SEPARATORS))
_INTEGER_PART = re.compile(rb"\s*\d{1,3}(\.)(?:\d{100}|\s*\n)")


def open_text(read_bytes: Read, encoding: str, name: str, declared: Declared, *, draws: bool) -> Stored:
    """`draws` says that the values may follow any law, not only a uniform one."""
    lines = Lines(read_bytes, encoding)
    text = _Text(lines, "text" if encoding == NARROW else f"{encoding[:6]} text", name, declared, draws)
    try:
        return text.open(Opening.of(iter(lines)))
    except TextError as error:
        raise InputError(f"cannot read {name}: {error}") from None


class _Text:
    def __init__(self, lines: Lines, label: str, name: str, declared: Declared, draws: bool) -> None:
        self._lines, self._label, self._name, self._declared, self._draws = (
            lines,
            label,
            name,
            declared,
            draws,
        )
        self._reading = [""]  # the first line grows as more is skipped

    def open(self, opening: Opening) -> Stored:
        stated = self._declared.format
        header = _DIEHARDER.match(b"".join(line.strip() + b"\n" for line in opening.lines[:3]))
        if header and stated in (None, "text", "dieharder"):
            return self._dieharder(opening, header)
        if stated == "dieharder":
            raise TextError("it lacks dieharder's header: the lines type:, count: and numbit:")
        if stated in (None, "hex") and most(map(DUMP_LINE.match, opening.typical), 0.5):
            first = opening.body_start(lambda index: bool(DUMP_LINE.match(opening.lines[index])), "a dump")
            return self._bytes(dumped(opening.body(first)), "a hex dump", opening.above(first))
        kind = None if self._declared.column is not None else _character_kind(opening, stated, self._draws)
        return self._characters(opening, kind) if kind else self._table(opening)

    def _characters(self, opening: Opening, kind: str) -> Stored:
        allowed = ALPHABETS[kind] + SEPARATORS + b":-xX\\" * (kind == "hex")
        for index, line in enumerate(opening.lines[:5] if kind == "digits" else ()):
            if point := _INTEGER_PART.match(line + b"\n"):  # as in 3.14159...
                at, text = opening.starts[index] + point.start(1), opening.piece.text
                opening.piece = Piece(opening.piece.line, text[:at] + b" " + text[at + 1 :])
                opening.lines[index] = line.replace(b".", b" ", 1)
                break
        shortest = min(map(len, opening.typical))

        def fits(index: int) -> bool:
            line = opening.lines[index]
            return not line.translate(None, allowed) and not (line.strip().isalpha() and len(line) < shortest)

        first = opening.body_start(fits, kind)
        values, above = characters(opening.body(first), kind), opening.above(first)
        if kind == "hex":
            return self._bytes(paired(values, self._reading), "hex digits, two to a byte", above)
        what = "bits, one to a character" if kind == "bits" else "decimal digits, one to a character"
        claimed = (0, 1) if kind == "bits" else (0, 9) if self._declared.format == "digits" else None
        return Stored(self._read(values, what, lambda: above), False, self._reading, claimed)

    def _bytes(self, chunks: Iterator[NDArray[Any]], what: str, above: list[str]) -> Stored:
        """Bytes spelled in hex are read as the file that they spell would be."""
        bits = self._declared.bits
        label = f"u{bits}" if bits in (8, 16, 32, 64) else "u8" if self._declared.bounds else None
        read = self._read(chunks, what, lambda: above)
        return open_raw(read, self._name, self._declared, self._reading, spelled=label or self._declared.word)

    def _dieharder(self, opening: Opening, header: re.Match[bytes]) -> Stored:
        if len(opening.lines) == 3:
            raise TextError("it holds no values")
        if not 1 <= int(header[3]) <= 64:
            raise TextError(f"its numbit is {int(header[3])}, and must be from 1 to 64")
        del opening.lines[:3], opening.starts[:3]
        base = _DIEHARDER_BASES.get(header[1].lower(), 10)
        return self._table(opening, Notation(base), (int(header[2]), int(header[3])))

    def _table(
        self, opening: Opening, notation: Notation | None = None, promised: tuple[int, int] | None = None
    ) -> Stored:
        declared = self._declared
        table = find_table(opening, declared)
        if notation is None and declared.format in ("hex", "bits"):
            notation = Notation(16 if declared.format == "hex" else 2)
        elif notation is None and declared.format is None and not self._draws and _is_binary(table.words):
            notation = Notation(2)
        notation = notation or find_notation(table.words, table.delimiter, declared.decimal)
        signed = None if self._draws else bool(declared.value_range and declared.value_range[0] < 0)
        reader = TableReader(table, notation, opening.body(table.first), self._lines, signed=signed)
        comments_above = opening.piece.line_at(opening.starts[table.first]) - 1 - table.first

        def skipped() -> list[str]:
            blank = reader.blank + comments_above - self._lines.comments - 3 * bool(promised)
            return [*opening.above(table.first), *table.skipped, *_counted(blank, "blank line")]

        def values() -> Iterator[NDArray[Any]]:
            count = 0
            for chunk in reader:
                count += len(chunk)
                yield chunk
            if reader.cut_short:
                self._reading.append("A partial value at the end was left out.")
            if promised and count != promised[0]:
                self._reading.append(f"Its header promises {promised[0]:,} values, but it has {count:,}.")

        what = ", ".join(filter(None, ["dieharder's format" if promised else "", reader.kind, table.place]))
        claimed = (0, 2 ** promised[1] - 1) if promised and not reader.is_float else None
        if claimed and not declared.bounds and len(table.words) > 100 and reader.largest <= claimed[1] // 2:
            used = reader.largest.bit_length()
            self._reading.append(
                f"Its first values have only {used} bits. If that is meant, use --bits {used}."
            )
        shape = (len(table.chosen),) if len(table.chosen) > 1 and declared.column != "all" else ()
        read = self._read(values(), what, skipped)
        return Stored(read, reader.is_float, self._reading, claimed, reader.where, shape, reader.printed)

    def _read(self, chunks: Iterator[NDArray[Any]], what: str, skipped: Callable[[], list[str]]) -> Read:
        def describe() -> None:
            parts = [*skipped(), *_counted(self._lines.comments, "comment line")]
            self._reading[0] = f"Read as {self._label}: {what}." + f" Skipped {'; '.join(parts)}." * bool(
                parts
            )

        def described() -> Iterator[NDArray[Any]]:
            try:
                for chunk in chunks:
                    describe()
                    yield chunk
            except TextError as error:
                raise InputError(f"cannot read {self._name}: {error}") from None

        describe()
        return from_chunks(described())


def _counted(count: int, noun: str) -> list[str]:
    return [f"{count:,} {noun}{'s' * (count > 1)}"] if count > 0 else []


def _is_binary(words: list[bytes]) -> bool:
    """Whether the words are integers in base 2. Decimal ones of several digits are never all 0s and 1s."""
    return most(not word.translate(None, b"01") for word in words) and sum(map(len, words)) >= max(
        2 * len(words), 100
    )


def _character_kind(opening: Opening, stated: str | None, draws: bool) -> str | None:
    """Which of ALPHABETS the text is a stream of, or None if it has numbers of several digits."""
    if stated in ("bits", "digits", "text"):
        return stated if stated != "text" else None
    typical = [line[: 1 << 16] for line in opening.typical]
    sample = b"\n".join(typical)
    words = sample.translate(_SPACED).split()
    if not words:
        return None
    content = b"".join(word.removeprefix(b"0x").removeprefix(b"0X") for word in words)
    stray = {
        kind: len(content.translate(None, letters)) / max(len(content), 1)
        for kind, letters in ALPHABETS.items()
    }
    length = len(content) / len(words)
    # Unpadded numbers never start with 0, so their digits are not uniform.
    unpadded = len(words) > 50 and not any(re.match(rb"(?:0[xX])?0[^xX]", word) for word in words)
    if unpadded and length > 2 and b"0" in content and common_width(words) is None:
        return None
    if stated is None and stray["bits"] <= (0.005 if length > 8 else 0) and not draws:
        columns = len(typical[0].translate(_SPACED).split())
        header = next((line for line in opening.lines[4::-1] if re.search(rb"[A-Za-z]", line)), b"")
        named = 1 < columns == len(re.split(rb"[,;\t]", header.strip()))
        return None if named else "bits"
    if stated is None and stray["digits"] <= 0.005 and length > 20:
        return "bits" if stray["bits"] <= 0.005 else "digits"
    if stray["hex"] <= 0.005 and length > 16:
        return "hex"
    joined = rb"(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}(?:[:-]|$)|(?:\\x[0-9a-f]{2})"
    return "hex" if most(re.match(joined, word, re.IGNORECASE) for word in words) else None
