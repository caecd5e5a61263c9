"""The first lines of a text, from which its layout is worked out."""

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from mcvalidate.sources.text.lines import Piece, TextError, counted, quoted

MAX_BANNER = 200  # lines above the values, and lines below them
FILLED = re.compile(rb'^[\0 \t\f\v\x1a\xa0,;|"\[\]{}]*+[^\n].*', re.MULTILINE)
MISSING = re.compile(rb"NA|#?[Nn]/[Aa]|#[A-Z/0]+[!?]|null|NULL|None")
USE_PATTERN = "To pick the values out, use --pattern REGEX (pattern= in Python)."
_LINES = 1000
_SHORT_FILE = 100  # lines, of which half may be too few to show a template
_TYPICAL_BYTES, _TYPICAL_LINES = 1 << 16, 24
_NEAR = 60  # characters by which a line may be longer than another
_DAMAGED = re.compile(rb"[\s\"']*[+-]?\.?\d")
_NUMERAL = re.compile(rb"\W*(?:\d|[0-9a-fA-F]+\b)")
_NUMERALS = re.compile(rb"\b(?:\d[\w.]*|[0-9a-fA-F]{2,}\b)")
_VARYING = b"0123456789abcdefxABCDEFX+-. "
_WORD_OR_DATE = re.compile(rb"(?=[a-f]*[g-z])[a-z]{3}|\d[-/.]\d\d?[-/.]\d|\d:\d\d", re.IGNORECASE)


def most(flags: Iterable[object], proportion: float = 0.9) -> bool:
    """Layouts go by the majority, so that a corrupt line is reported instead of changing the reading."""
    found = [bool(flag) for flag in flags]
    return bool(found) and sum(found) >= proportion * len(found)


def looks_damaged(line: bytes) -> bool:
    """Whether a line that does not fit was meant to hold values, as opposed to being a title."""
    words = line[:10_000].replace(b",", b" ").split()
    if line.isascii() and len(line) > 200 * (1 + line.count(b" ") + line.count(b",")):
        return True
    if MISSING.fullmatch(line.strip(b' \t",;')):
        return True
    if len(words) > 20 and most(map(_NUMERAL.match, words)):
        return True
    return bool(_DAMAGED.match(line) and not _WORD_OR_DATE.search(line[:200]))


def is_rule(line: bytes) -> bool:
    """Whether it only sets off a banner. It may match a layout, since these marks also part values."""
    return not re.search(rb"[^\s:_=-]", line)


def is_cut(line: bytes, example: bytes, pattern: re.Pattern[bytes], *, at_start: bool) -> bool:
    """Whether `line` is what is left of a line that matches, after losing its start or its end."""
    lost = len(example) - len(line)
    sizes = range(max(1, lost - _NEAR), min(len(example), lost + _NEAR) + 1)
    return any(
        pattern.fullmatch(example[:size] + line if at_start else line + example[-size:]) for size in sizes
    )


def _is_alike(line: bytes, other: bytes) -> bool:
    """Whether two lines begin with the same text, and are about as long."""
    wording = [text[:40].translate(None, _VARYING)[:8] for text in (line, other)]
    return (
        wording[0] == wording[1]
        and abs(len(line) - len(other)) <= len(other) / 4
        and bool(re.search(rb"\d", line))
    )


def _last_number(line: bytes) -> bytes:
    return (_NUMERALS.findall(line[-200:]) or [b""])[-1]


def shown(lines: list[bytes], where: str) -> str:
    quotes = ", ".join(map(quoted, lines[-3:]))
    if len(lines) == 1:
        return f"the line {where} the values ({quotes})"
    return f"{counted(len(lines), 'line')} {where} the values ({'..., ' if len(lines) > 3 else ''}{quotes})"


@dataclass
class Opening:
    piece: Piece
    rest: Iterator[Piece]
    starts: list[int]  # of each line that is not blank
    lines: list[bytes]

    @classmethod
    def of(cls, pieces: Iterator[Piece]) -> "Opening":
        for piece in pieces:
            if FILLED.search(piece.text):
                if len(piece.text) < 1 << 16 and (more := next(pieces, None)):  # a title above a long line
                    piece = Piece(piece.line, piece.text + more.text)
                found = list(itertools.islice(FILLED.finditer(piece.text), _LINES))
                return cls(piece, pieces, [line.start() for line in found], [line[0] for line in found])
        raise TextError("it holds no values")

    @functools.cached_property
    def typical(self) -> list[bytes]:
        """Lines from beyond any title and header."""
        later = self.lines[len(self.lines) // 2 :]
        if len(later) < 8:
            if len(widest := max(self.lines, key=len)) > 200 and looks_damaged(widest):
                later = self.lines  # a long list, perhaps above a closing line
            longest = max(map(len, later))
            later = [line for line in later if 2 * len(line) >= longest]
        elif len(later) > 8:
            later.pop()  # the file may end within it
        if len(self.lines) < _SHORT_FILE and later[0] is self.lines[len(self.lines) // 2]:
            may_be_cut = len(self.lines[0]) < min(map(len, later))
            above = self.lines[may_be_cut : len(self.lines) // 2][::-1]
            later = list(itertools.takewhile(lambda line: _is_alike(line, later[0]), above))[::-1] + later
        room = itertools.accumulate(map(len, later), initial=0)
        count = sum(used < _TYPICAL_BYTES for used in room)
        return later[: max(count, min(_TYPICAL_LINES, 4 * count))]

    def ends_alike(self) -> bool:
        """Whether many typical lines all end in one number."""
        return len(self.typical) > 20 and len({_last_number(line) for line in self.typical}) == 1

    def look_past_stuck_lines(self) -> None:
        """A generator that sticks does not show how it writes values, but its other lines may."""
        stuck = self.typical[-1]
        wording, value = stuck.translate(None, _VARYING), _last_number(stuck)
        alike = (line for line in self.piece.text.split(b"\n") if line.translate(None, _VARYING) == wording)
        others = (line for line in alike if _last_number(line) not in (b"", value))
        varied = list(itertools.islice(others, _LINES // 2))
        if len(set(map(_last_number, varied))) > 2:
            self.typical = varied + self.typical[: max(0, _TYPICAL_LINES - len(varied))]

    def body_start(self, fits: Callable[[int], object], example: bytes, pattern: re.Pattern[bytes]) -> int:
        """The first line that `fits`. Those above are a banner or header, unless they look damaged."""
        for index, line in enumerate(self.lines[:MAX_BANNER]):
            if fits(index):
                return index
            at_an_end = index + 1 < len(self.lines) and (index == 0 or fits(index + 1))
            if looks_damaged(line) and not (at_an_end and is_cut(line, example, pattern, at_start=True)):
                return index  # the reader says what is wrong with it
        if len(self.lines) > MAX_BANNER:
            raise TextError(f"none of its first {MAX_BANNER} lines is like the later ones. {USE_PATTERN}")
        return self.lines.index(self.typical[0])

    def body(self, first: int) -> Iterator[Piece]:
        return itertools.chain([self.piece.after(self.starts[first])], self.rest)
