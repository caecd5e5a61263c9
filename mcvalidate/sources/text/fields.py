"""Cut lines into fields."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import kernel, u64
from mcvalidate.sources.text.lines import PADDING

SPACES = b" "  # as a delimiter: any run of padding
_CONTENT, _PADDING, _GAP, _DELIMITER, _QUOTE, _END = range(6)
Fields = NDArray[np.int32]  # a row for each: where it starts and ends, and its line counted from 0


def split(
    text: bytes, delimiter: bytes, wanted: NDArray[np.bool_] | None = None, least: int = 0
) -> tuple[Fields, int, int]:
    """The fields without their padding and quotes, the number of blank lines, and where a misfit starts.

    `text` ends with a line feed. With `wanted`, a line has from `least` to `len(wanted)` fields and
    gives the wanted ones; the first that does not ends the work. Otherwise the misfit is -1.
    """
    kinds = np.zeros(256, np.uint8)
    kinds[list(PADDING)] = _GAP if delimiter == SPACES else _PADDING
    if delimiter != SPACES:
        kinds[ord(delimiter)] = _DELIMITER
    kinds[ord('"')], kinds[ord("\n")] = _QUOTE, _END
    fields = np.empty((len(text) + 1, 3), np.int32)
    chosen = np.zeros(0, np.bool_) if wanted is None else wanted
    count, blank, misfit = _split(np.frombuffer(text, np.uint8), kinds, chosen, least, fields)
    return fields[:count], blank, misfit


def rows_of(text: bytes, delimiter: bytes) -> list[list[bytes]]:
    """Each line's fields, up to its last that is not empty."""
    rows: list[list[bytes]] = [[] for _ in range(text.count(b"\n"))]
    for start, end, line in split(text, delimiter)[0].tolist():
        rows[line].append(text[start:end])
    return rows


@kernel
def _split(
    data: NDArray[Any], kinds: NDArray[Any], wanted: NDArray[Any], least: int, fields: Fields
) -> tuple[int, int, int]:
    at = count = line = blank = 0
    while at < len(data):
        line_start, first, column, filled, kind = at, count, 0, 0, _CONTENT
        while kind != _END:
            start, end, in_quotes, begun = at, at, False, False
            while True:
                kind = kinds[data[u64(at)]]
                if kind == _CONTENT:
                    if end == start:
                        start = at
                    while kinds[data[u64(at)]] == _CONTENT:
                        at += 1
                    end, begun = at, True
                    continue
                at += 1
                if kind == _QUOTE:
                    in_quotes, begun = not in_quotes, True
                elif kind == _END or (not in_quotes and (kind == _DELIMITER or (kind == _GAP and begun))):
                    break
            if not len(wanted) or (column < len(wanted) and wanted[column]):
                fields[count, 0], fields[count, 1], fields[count, 2] = start, end, line
                count += 1
            column += 1
            filled = column if end > start else filled
        if not len(wanted) or not filled:
            count = first + filled
        elif not least <= filled <= len(wanted):
            return first, blank, line_start
        blank += not filled
        line += 1
    return count, blank, -1
