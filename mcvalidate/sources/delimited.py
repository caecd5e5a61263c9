"""Delimited text as blocks of rows whose cells are text. Each caller has its rule for the header."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcvalidate.sources.text.dialect import is_index
from mcvalidate.sources.text.lines import Piece, TextError, decoded

WHOLE_LINE, SPACES = "\x1e", " "  # as delimiters
MARKS = ";\t,|"
COMMENT = re.compile(rb"(?m)^[ \t]*(?:(?:#|//)(?:[ \t].*)?|```\w*)$")
_BARE_LIST = re.compile(r"(?m)(?<=,) *(\[[^\]\"\n]*\]|\([^)\"\n]*\))(?= *(?:,|$))")
_WIDE = 64  # columns. In each piece pandas takes time for each, and splitting is quicker


class Block(NamedTuple):
    lines: NDArray[np.int64]  # the number of each row's line
    cells: NDArray[np.object_]

    def first(self, count: int) -> "Block":
        return Block(self.lines[:count], self.cells[:count])


def delimiter_of(lines: list[str], *, or_spaces: bool) -> str:
    """The mark that is in the most lines, outside quotes, if it is in over half."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    counts = {mark: sum(mark in line for line in bare) for mark in MARKS}
    if counts[best := max(counts, key=counts.__getitem__)] > len(lines) / 2:
        return best
    return SPACES if or_spaces else WHOLE_LINE


def split_lines(lines: Iterable[str], mark: str) -> list[list[str]]:
    try:
        return list(csv.reader(lines, delimiter=mark, skipinitialspace=True))
    except csv.Error as error:
        raise TextError(str(error)) from None


def cells_in(line: str, mark: str) -> list[str]:
    if mark == WHOLE_LINE:
        return [line.strip(' \t"')]
    line = line.replace("\t", " ").strip() if mark == SPACES else line
    return [cell.strip() for cell in split_lines([line], mark)[0]]


def filled(row: list[str]) -> int:
    """Its length up to the last cell that is not empty."""
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)


def usual_width(rows: list[list[str]]) -> int:
    return Counter(map(filled, rows)).most_common(1)[0][0] if rows else 0


def has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """As R writes them, without a heading."""
    return len(header) == usual_width(rows) - 1 and is_index([row[0].encode() for row in rows])


class Delimited:
    """`rows` has the cells of some first `lines`. A list such as [1, 2] is one cell if most have one."""

    def __init__(self, lines: list[str], mark: str) -> None:
        self.mark = mark
        self._has_lists = mark == "," and sum(bool(_BARE_LIST.search(own)) for own in lines) > len(lines) / 2
        self.rows = [cells_in(self._quoted(line), mark) for line in lines]

    def blocks(
        self, pieces: Iterable[Piece], header: list[str], width: int, *, repeats: bool
    ) -> Iterator[Block]:
        """Without comments, empty rows and, if it `repeats` as in files joined end to end, the header."""
        named, names = len(header), header + [""] * (width - len(header))
        for piece in pieces:
            text = piece.text
            if any(mark[:1] in text and mark in text for mark in (b"#", b"//", b"```")):
                text = COMMENT.sub(b"", text)
            cells = _parsed(self._quoted(decoded(text)), self.mark, width, piece.line)
            kept = np.ones(len(cells), bool)
            for row, cell in enumerate(cells[:, 0].tolist()):
                if cell.strip() in ("", names[0]):
                    words = [word.strip() for word in cells[row].tolist()]
                    kept[row] = any(words) and not (repeats and words == names)
            for row in np.flatnonzero((cells[:, named or width :] != "").any(axis=1)).tolist():
                if "".join(cells[row, named:]).strip():
                    raise TextError(f"line {piece.line + row:,} has more cells than its header has names")
            if kept.any():
                yield Block(piece.line + np.flatnonzero(kept), cells if kept.all() else cells[kept])

    def _quoted(self, text: str) -> str:
        return _BARE_LIST.sub(r'"\1"', text) if self._has_lists else text


def _parsed(text: str, mark: str, width: int, line: int) -> NDArray[np.object_]:
    """A row for each line. The first that pandas sees sets the width, and it refuses any longer one."""
    if width > _WIDE and '"' not in text and " " not in text and mark != SPACES:
        rows = [row.split(mark) for row in text.removesuffix("\n").split("\n")]
        if all(len(row) == width for row in rows):
            return np.array(rows, object)
    import pandas as pd

    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                io.BytesIO(f"{mark.join('x' * width)}\n{text}".encode()),
                sep=r"\s+" if mark == SPACES else mark,
                header=None,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                quoting=csv.QUOTE_NONE if mark == WHOLE_LINE else csv.QUOTE_MINIMAL,
            )
    except (ValueError, pd.errors.ParserWarning) as error:
        said = re.sub(r"(?<=line )\d+", lambda at: str(int(at[0]) + line - 2), str(error).strip())
        raise TextError(said.rpartition("error: ")[2]) from None
    return frame.to_numpy()[1:]
