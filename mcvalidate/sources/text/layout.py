"""What every line of a text or a hex dump has to match, and how the values come out of it."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from mcvalidate.sources.text.dialect import SPACES, cells_of
from mcvalidate.sources.text.lines import PADDING, quoted
from mcvalidate.sources.text.numbers import BASES, Notation
from mcvalidate.sources.text.opening_lines import Opening, most

_SEPARATORS = PADDING + b'",;|'
_SPACED = bytes.maketrans(_SEPARATORS, b" " * len(_SEPARATORS))
_DUMP = re.compile(rb"(?i)\s*([0-9a-f]{7,16})(?:: (?:[0-9a-f]{2})+(?: |$)|(?:  ?[0-9a-f]{2})+ +\|)")
# H stands for a hex digit. hexdump ends with an offset alone.
_XXD = rb"[ \t]*+(H{1,16}+): ((?:HH)++(?: (?:HH)++)*+)(?: |  .*)?"
_HEXDUMP = rb"[ \t]*+(H{7,16}+)((?:  ?+HH)*+)(?: ++\|.*| *+)"


@dataclass(frozen=True)
class Address:
    """The first group of each line in a dump. It shows whether a line is missing or damaged."""

    base: int
    size: int | None  # of one value, or None where the values spell bytes
    lowest: int  # a dump may start again there

    def size_of(self, values: bytes) -> int:
        """The step that a line's values take up."""
        if self.size is None:
            return (len(values) - values.count(b" ")) // 2
        return self.size * len(values.split())


@dataclass(frozen=True)
class Layout:
    line: bytes  # its groups hold the values. If it has none, lines merely wrap one stream of them
    example: bytes  # a typical line
    first: int = 0  # the first line of values, among the opening's
    last: bytes = b""  # for a last line that holds fewer values
    reworded: bytes = b""  # for lines whose constant text has changed for good
    stream: str = ""  # the alphabet, if the values are characters and not numbers
    notation: Notation = field(default_factory=Notation)
    delimiter: bytes = SPACES
    words: list[bytes] = field(default_factory=list)  # typical values
    texts: tuple[bytes, ...] = ()  # what every line says
    affixes: tuple[bytes, ...] = ()  # letters that touch the values
    address: Address | None = None
    columns: tuple[int, ...] = ()  # of the values, where those fill them
    row_key: int | None = None  # a column of times or row numbers, which a row of totals lacks
    width: int = 0  # the most columns in a line, if there is a limit
    count: int = 0  # of values in a line, if they are columns of a table
    for_pandas: dict[str, Any] | None = None  # the options of read_csv, if it can read the lines
    place: str = ""  # where the values are, in words
    template: str = ""  # what the rest of a line was taken for

    def spaced(self, text: bytes) -> bytes:
        """The matched text as plain values between spaces."""
        for affix in self.affixes:
            text = text.replace(affix, b" ")
        if self.delimiter == b"," and not self.count and b"," in (self.notation.point, self.notation.group):
            text = re.sub(rb'("[^"\n]*")|,', lambda found: found[1] or b"\t", text)
        return self.notation.plain(text).translate(_SPACED)

    def explain(self, line: bytes) -> str:
        """Why `line` does not match."""
        cells = cells_of(line, self.delimiter)
        is_obscure = self.stream or (re.compile(self.line).groups and not self.columns)
        if is_obscure or len(cells) > self.width > 0:
            return "does not have the same columns as the others" if self.width else "is unlike the others"
        unpadded = Notation(self.notation.base, self.notation.point, self.notation.group).pattern(SPACES)
        for word in [(cells[column:] or [b""])[0] for column in self.columns] or cells:
            if not word:
                return "lacks a value"
            if not re.fullmatch(unpadded, word):
                kind = "a number" if b"." in self.words[0] else f"a {BASES[self.notation.base]} number"
                return f"has {quoted(word)}, which is not {kind}"
            if not re.fullmatch(self.notation.pattern(SPACES), word):
                length = self.notation.digits + 2 * self.notation.prefixed
                return f"has {quoted(word)}, which is not {length} characters like the others"
        return "is unlike the others"


def dump_layout(opening: Opening) -> Layout | None:
    """Dumps by xxd and hexdump -C spell bytes, not words. Even one line of them is a dump."""
    found = [match for match in map(_DUMP.match, opening.typical) if match]
    if len(found) < len(opening.typical) / 2 or _is_swapped(opening.piece.text[:4096]):
        return None
    example = found[0].string
    line = (_XXD if b":" in found[0][0] else _HEXDUMP).replace(b"H", b"[0-9a-fA-F]")
    pattern, address = re.compile(line), Address(16, None, min(int(match[1], 16) for match in found))
    rows = [(int(match[1], 16), match[2]) for match in map(pattern.fullmatch, opening.typical) if match]
    follow = [to in (address.lowest, at + address.size_of(text)) for (at, text), (to, _) in pairwise(rows)]
    if len(follow) > 8 and not most(follow, 0.5):
        return None  # a time and a value
    first = opening.body_start(
        lambda at: _DUMP.match(opening.lines[at]) and pattern.fullmatch(opening.lines[at]), example, pattern
    )
    return Layout(line, example, first, stream="hex", address=address, place="a hex dump")


def _is_swapped(text: bytes) -> bool:
    """xxd -e prints words and not bytes, which shows only against the characters beside them."""
    for groups, beside in re.findall(rb": ((?:(?:[0-9a-f]{2}){2,} )+) +(.{16})$", text, re.I | re.M):
        words = [bytes.fromhex(group.decode()) for group in groups.split()]
        forward, backward = (
            re.sub(rb"[^ -~]", b".", b"".join(word[::step] for word in words)) for step in (1, -1)
        )
        if backward == beside != forward:
            return True
    return False
