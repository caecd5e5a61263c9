"""Text in which every character is a value or half a byte: bits, digits, hex and hex dumps."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import i64, kernel
from mcvalidate.sources.text.lines import PADDING, Piece, TextError
from mcvalidate.sources.text.numbers import DIGITS

SEPARATORS = PADDING + b'\n",;'
ALPHABETS = {"bits": b"01", "digits": b"0123456789", "hex": b"0123456789abcdefABCDEF"}
_NAMES = {"bits": "0 or 1", "digits": "a decimal digit", "hex": "a hex digit"}
# As xxd writes it, or hexdump -C.
DUMP_LINE = re.compile(
    rb"\s*[0-9a-f]{7,16}(?:: (?:[0-9a-f]{2})+(?: |$)|(?:  ?[0-9a-f]{2})+ +\|)", re.IGNORECASE
)


def characters(pieces: Iterator[Piece], kind: str) -> Iterator[NDArray[np.uint8]]:
    values = DIGITS.tobytes()
    base = int(DIGITS[ALPHABETS[kind][-1]]) + 1
    ignored = SEPARATORS + b":-" * (kind == "hex")
    for piece in pieces:
        if kind == "hex" and (b"x" in piece.text or b"X" in piece.text):
            piece = Piece(piece.line, re.sub(rb"\b0[xX]|\\x", b"  ", piece.text))
        digits = np.frombuffer(piece.text.translate(values, ignored), np.uint8)
        if len(digits) and digits.max() >= base:
            stray = piece.text.translate(None, ignored + ALPHABETS[kind])[:1]
            raise piece.corrupt(piece.text.index(stray), f"has a character that is not {_NAMES[kind]}")
        yield digits.copy()


def paired(digits: Iterator[NDArray[np.uint8]], reading: list[str]) -> Iterator[NDArray[Any]]:
    odd = np.empty(0, np.uint8)
    for chunk in digits:
        chunk = np.concatenate([odd, chunk])
        whole = len(chunk) // 2 * 2
        odd = chunk[whole:]
        yield chunk[0:whole:2] << 4 | chunk[1:whole:2]
    if len(odd):
        reading.append("A partial byte at the end (one hex digit) was left out.")


def dumped(pieces: Iterator[Piece]) -> Iterator[NDArray[np.uint8]]:
    """The bytes of a dump. Its offsets show whether any line is missing or damaged."""
    offset = -1
    for piece in pieces:
        if not piece.text.endswith(b"\n"):
            raise piece.corrupt(len(piece.text), "is too long for a hex dump")
        if offset < 0:
            _refuse_swapped(piece)
        out = np.empty(len(piece.text) // 2, np.uint8)
        count, offset, bad = _undump(np.frombuffer(piece.text, np.uint8), DIGITS, offset, out)
        if bad >= 0:
            if piece.text.startswith(b"*", bad):
                raise piece.corrupt(bad, "stands for repeated lines; use xxd without -a, or hexdump -Cv")
            raise piece.corrupt(bad, "is damaged, or its offset does not follow from the line before")
        yield out[:count]


def _refuse_swapped(piece: Piece) -> None:
    """xxd -e reverses each group, which shows only against the characters beside it."""
    for groups, beside in re.findall(rb": ((?:[0-9a-f]{4,} )+) +(.{16})$", piece.text[:4096], re.I | re.M):
        if all(len(group) % 2 == 0 for group in groups.split()):
            words = [bytes.fromhex(group.decode()) for group in groups.split()]
            forward, backward = (
                re.sub(rb"[^ -~]", b".", b"".join(word[::step] for word in words)) for step in (1, -1)
            )
            if backward == beside != forward:
                raise TextError("it is a dump with its bytes reversed (xxd -e): dump it without -e")


@kernel
def _undump(
    data: NDArray[Any], digits: NDArray[Any], expected: int, out: NDArray[Any]
) -> tuple[int, int, int]:
    """Returns the bytes written, the next offset, and where the first bad line starts or -1."""
    at = count = 0
    while at < len(data):
        line = at
        while data[at] == 32 or data[at] == 9:
            at += 1
        if data[at] != 10:
            start, offset = at, 0
            while digits[data[at]] < 16:
                offset, at = 16 * offset + i64(digits[data[at]]), at + 1
            if not 0 < at - start < 16 or (offset != expected and expected >= 0):
                return count, expected, line
            barred = data[at] != 58  # hexdump's characters follow a bar, and xxd's two spaces
            at += not barred
            first = count
            while data[at] != 10 and data[at] != 124:
                if data[at] == 32:
                    at += 1
                    if data[at] == 32 and not barred:
                        break
                elif digits[data[at]] < 16 and digits[data[at + 1]] < 16:
                    out[count] = 16 * digits[data[at]] + digits[data[at + 1]]
                    count, at = count + 1, at + 2
                else:
                    return count, expected, line
            expected = offset + count - first
        while data[at] != 10:
            at += 1
        at += 1
    return count, expected, -1
