"""The first lines of a text, from which its layout is worked out."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from mcvalidate.sources.text.lines import Piece, TextError, quoted

MAX_PREAMBLE = 200
_LINES = 1000
_FILLED = re.compile(rb'^[\0 \t\f\v\x1a\xa0,;|"\[\]{}]*+[^\n].*', re.MULTILINE)
MISSING = re.compile(rb"NA|#?[Nn]/[Aa]|#[A-Z/0]+[!?]|null|NULL|None")
_DAMAGED = re.compile(rb"[\s\"']*(?:[+-]?\.?\d|(?:%b)[\s\"']*$)" % MISSING.pattern)
_WORD_OR_DATE = re.compile(rb"(?=[a-f]*[g-z])[a-z]{3}|\d[-/.]\d\d?[-/.]\d|\d:\d\d", re.IGNORECASE)


def most(flags: Iterable[object], share: float = 0.9) -> bool:
    """Layouts go by the majority, so that a corrupt line is reported instead of changing the reading."""
    found = [bool(flag) for flag in flags]
    return bool(found) and sum(found) >= share * len(found)


@dataclass
class Opening:
    piece: Piece
    rest: Iterator[Piece]
    starts: list[int]  # of each line that is not blank
    lines: list[bytes]

    @classmethod
    def of(cls, pieces: Iterator[Piece]) -> "Opening":
        for piece in pieces:
            if _FILLED.search(piece.text):
                if len(piece.text) < 1 << 16 and (more := next(pieces, None)):  # a title above a long line
                    piece = Piece(piece.line, piece.text + more.text)
                found = list(itertools.islice(_FILLED.finditer(piece.text), _LINES))
                return cls(piece, pieces, [line.start() for line in found], [line[0] for line in found])
        raise TextError("it holds no values")

    @property
    def typical(self) -> list[bytes]:
        """Lines from beyond any title and header."""
        later = self.lines[len(self.lines) // 2 :]
        if len(later) < 8:
            longest = max(map(len, later))
            later = [line for line in later if 2 * len(line) >= longest]
        room = itertools.accumulate(map(len, later), initial=0)
        return [line for line, used in zip(later, room, strict=False) if used < 1 << 16]

    def body_start(self, fits: Callable[[int], bool], what: str) -> int:
        """The first line that `fits`. Those above are a title or header, unless they look damaged."""
        for index, line in enumerate(self.lines[:MAX_PREAMBLE]):
            if fits(index):
                return index
            if len(line) > 200 * (1 + line.count(b" ") + line.count(b",")) or (
                _DAMAGED.match(line) and not _WORD_OR_DATE.search(line[:200])
            ):
                return index  # the reader says what is wrong with it
        if len(self.lines) > MAX_PREAMBLE:
            raise TextError(f"none of its first {MAX_PREAMBLE} lines is {what} like the later ones")
        raise self.piece.corrupt(self.starts[len(self.lines) // 2], f"is not {what}")

    def body(self, first: int) -> Iterator[Piece]:
        return itertools.chain([self.piece.after(self.starts[first])], self.rest)

    def above(self, first: int) -> list[str]:
        """What is skipped before line `first`, in words."""
        if not first:
            return []
        shown = ", ".join(quoted(line) for line in self.lines[:first][-3:])
        lines = "the line" if first == 1 else f"{first} lines"
        return [f"{lines} above the values ({'..., ' * (first > 3)}{shown})"]
