"""Text as numbered pieces of whole lines, whatever its encoding and line ends."""

import codecs
import functools
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.sources.source import HEAD, Read, peek

MAX_LINE = 1 << 20  # also the size of a piece; only a stream of like values may have longer lines
PADDING = b"\0 \t\f\v\x1a\xa0'[]{}="

# A spreadsheet's #N/A is a missing value, and an unspaced # within a line is part of a label.
_COMMENT = rb'(?m)^[ \t"]*(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|%%|%b).*'
_REMARK = rb"(?:#[ \t]|%b)(?<=[ \t]..).*"
_COLOUR = re.compile(rb"\x1b\[[0-9;?]{0,20}[A-Za-z]")
_FULL_WIDTH = {chr(0xFEE0 + code): bytes([code]) for code in b"0123456789+,-."}
_RESPELLED = {"\ufeff": b"", "\u00a0": b" ", "\u202f": b" ", "\u2009": b" ", "\u2212": b"-", "\u2028": b"\n"}
# Longest first: the mark of UTF-32 begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32-LE",
    codecs.BOM_UTF32_BE: "UTF-32-BE",
    codecs.BOM_UTF16_LE: "UTF-16-LE",
    codecs.BOM_UTF16_BE: "UTF-16-BE",
}
NARROW = "UTF-8"  # or any code page: they all agree on digits
_LAYOUT = (9, 10, 12, 13, 26, 27)
_MOST_CONTROLS, _MOST_FOREIGN = 0.02, 0.3  # random bytes have 11% and 50%
_WORD = 8


@dataclass(frozen=True)
class Piece:
    """Ends with a line feed, unless it is cut from a line longer than MAX_LINE."""

    line: int  # the number of its first line
    text: bytes

    @functools.cached_property
    def line_count(self) -> int:
        return self.count(b"\n")

    def count(self, character: bytes) -> int:
        """Faster than `bytes.count`."""
        return int(np.count_nonzero(np.frombuffer(self.text, np.uint8) == ord(character)))

    def line_at(self, offset: int) -> int:
        return self.line + self.text.count(b"\n", 0, offset)

    def after(self, offset: int) -> "Piece":
        return Piece(self.line_at(offset), self.text[offset:])

    def corrupt(self, offset: int, problem: str) -> "TextError":
        start = max(self.text.rfind(b"\n", 0, offset) + 1, offset - 40)
        line = self.text[start : offset + 60].partition(b"\n")[0]
        return TextError(f"line {self.line_at(offset)} {problem}: {quoted(line, 100)}")


class TextError(InputError):
    """Text that cannot be read. Whoever opened it adds its name."""


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Adds the name of the text to a TextError."""
    try:
        yield
    except TextError as error:
        raise InputError(f"cannot read {name}: {error}") from None


class Lines:
    """The pieces of a text, in UTF-8 or its own code page, with line feeds and without terminal colours."""

    def __init__(self, read_bytes: Read) -> None:
        start, self._read_bytes = peek(read_bytes, HEAD)
        self.encoding = text_encoding(head := start.tobytes()) or marked_encoding(head) or NARROW
        self.unterminated = False  # the data has ended, in the middle of a line

    def __iter__(self) -> Iterator[Piece]:
        line, rest = 1, b""
        for data, last in self._with_line_feeds():
            text = rest + data
            if last:
                self.unterminated = not text.endswith(b"\n")
                if self.unterminated:
                    text += b"\n"
            cut = text.rfind(b"\n") + 1
            if len(text) - cut > MAX_LINE:
                cut = len(text)
            text, rest = text[:cut], text[cut:]
            if text:
                piece = Piece(line, self._cleaned(text))
                line += piece.line_count
                yield piece

    def _with_line_feeds(self) -> Iterator[tuple[bytes, bool]]:
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        last = after_return = False
        while not last:
            data = self._read_bytes(MAX_LINE).tobytes()
            last = len(data) < MAX_LINE
            if self.encoding != NARROW:
                data = decoder.decode(data, last).encode()
            data, after_return = data[after_return and data.startswith(b"\n") :], data.endswith(b"\r")
            if b"\r" in data:
                data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            yield data, last

    def _cleaned(self, text: bytes) -> bytes:
        if not text.isascii():
            for character, plain in (_RESPELLED | (_FULL_WIDTH if b"\xef\xbc" in text else {})).items():
                text = text.replace(character.encode(), plain)
        return _COLOUR.sub(b"", text) if b"\x1b" in text else text


class Comments:
    """A comment leaves an empty line, so that the numbering holds."""

    def __init__(self, *, slashes: bool) -> None:
        """`slashes` says that // starts one. In base64 it does not."""
        mark = b"//" if slashes else b"(?!)"
        self._comment, self._remark = re.compile(_COMMENT % mark), re.compile(_REMARK % mark)
        self._marks = [b"#", b"%", b"/"] if slashes else [b"#", b"%"]
        self.count = 0

    def removed(self, piece: Piece) -> Piece:
        if not any(mark in piece.text for mark in self._marks):
            return piece
        if self._comment.match(piece.text, unended := piece.text.rfind(b"\n") + 1):
            raise piece.corrupt(unended, f"is a comment of over {MAX_LINE:,} characters")
        text, count = self._comment.subn(b"", piece.text)
        self.count += count
        return Piece(piece.line, self._remark.sub(b"", text))


def decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def quoted(text: bytes, most: int = 40) -> str:
    shown = decoded(text).strip()
    return repr(shown if len(shown) <= most else f"{shown[:most]}...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def marked_encoding(head: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)


def text_encoding(head: bytes) -> str | None:
    """The encoding in which `head` reads as text. A byte-order mark alone proves nothing."""
    stuck = len(head) >= 8 * _WORD and head[_WORD:] == head[:-_WORD]
    if stuck and b"\n" not in head.strip(b"\n") and b"\r" not in head.strip(b"\r"):
        return None  # one word over and over is a stuck generator, even if its bytes are letters
    marked = marked_encoding(head)
    for name in [marked] if marked else [NARROW, *_MARKS.values()]:
        size = len("0".encode(name))
        order = ">" if name.endswith("BE") else "<"
        codes = np.frombuffer(head, f"{order}u{size}", len(head) // size)[bool(marked) :]
        if _reads_as_text(codes, sure=bool(marked) or head.startswith(codecs.BOM_UTF8)):
            return name
    return NARROW if _is_noisy_log(head) else None


def _is_noisy_log(head: bytes) -> bool:
    """Lines of digits among the NULs, framing and noise of a serial port. Random bytes have 4% digits."""
    kept = head.replace(b"\0", b"")
    printable = len(kept) - len(kept.translate(None, b"\r\n\t" + bytes(range(32, 127))))
    digits = len(kept) - len(kept.translate(None, b"0123456789"))
    shapes = Counter(map(len, kept.splitlines()))
    alike = sum(count for length, count in shapes.most_common(4) if length > 1)
    return printable > 0.6 * len(kept) and digits > 0.06 * len(kept) and alike > max(16, shapes.total() / 2)


def _reads_as_text(codes: np.ndarray, sure: bool) -> bool:
    if sure and len(codes) < 64:
        return True
    if not len(codes):
        return False
    if len(trimmed := np.trim_zeros(codes)) >= 256 or (len(trimmed) >= 16 and trimmed[-1] == ord("\n")):
        codes = trimmed  # a serial port's first noise, or a logger's padding
    counts = np.bincount(np.minimum(codes, 128), minlength=129)
    controls = counts[:32].sum() - counts[list(_LAYOUT)].sum() + counts[127]
    # Labels in another script may outweigh the numbers beside them.
    has_rows = len(codes) >= 256 and counts[10] + counts[13] > 0 and counts[48:58].sum() >= len(codes) / 50
    plain = counts[128] <= _MOST_FOREIGN * len(codes)
    return bool(controls <= _MOST_CONTROLS * len(codes) and (plain or has_rows))
