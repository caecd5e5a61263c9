"""Hold each line against the layout, and keep its values. Only the last lines may be anything else."""

import itertools
import re
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.sources.text.characters import STREAM_BASES
from mcvalidate.sources.text.dialect import SPACES, cells_of
from mcvalidate.sources.text.layout import Address, Layout
from mcvalidate.sources.text.lines import MAX_LINE, Lines, Piece, TextError, quoted
from mcvalidate.sources.text.numbers import DIGITS, MAX_FIELD, Notation
from mcvalidate.sources.text.opening_lines import FILLED, MAX_BANNER, is_cut, is_rule, looks_damaged
from mcvalidate.sources.text.patterns import BLANK

_LASTING = 50  # lines with new text that make it a change, not a stray message
_SYMBOLS = {"bits": "0 or 1", "digits": "a decimal digit", "hex": "a hex digit", "base64": "base64"}
_MOST_SHAPES = 100
_HEX_AS_ZERO = bytes.maketrans(DIGITS[16], b"0" * len(DIGITS[16]))


class Body:
    """Iterate for the pieces, and give each to `values_in` before taking the next."""

    def __init__(self, layout: Layout, pieces: Iterator[Piece], lines: Lines, reading: list[str]) -> None:
        self._layout, self._lines, self._reading = layout, lines, reading
        self.line = re.compile(layout.line)
        self._pieces = self._whole(pieces)
        self._ahead: deque[Piece] = deque()
        self._next_address: int | None = None
        self._has_values = False
        self.below: list[bytes] = []  # the closing lines

    def __iter__(self) -> Iterator[Piece]:
        while self._look_ahead(2):
            piece = self._ahead.popleft()
            yield piece if self._ahead else self._without_total(piece)
            self._has_values = True

    def values_in(self, piece: Piece) -> Piece:
        """The same lines, with nothing but their values."""
        return self._matched(piece, self.line.pattern) or self._around_misfit(piece)

    def _look_ahead(self, count: int) -> int:
        self._ahead.extend(itertools.islice(self._pieces, max(0, count - len(self._ahead))))
        return len(self._ahead)

    def _without_total(self, piece: Piece) -> Piece:
        """A table's last row may match, and yet be a sum or a count."""
        above, end, line = piece.text.rstrip().rpartition(b"\n")
        if self._layout.row_key is None or not above or not self.line.fullmatch(line):
            return piece
        if re.search(rb"\d", b"".join(cells_of(line, self._layout.delimiter)[self._layout.row_key :][:1])):
            return piece
        self.below = [line]
        return Piece(piece.line, above + end)

    def _whole(self, pieces: Iterator[Piece]) -> Iterator[Piece]:
        """Only a stream of like values may have longer lines than a piece. They are cut between values."""
        layout, rest = self._layout, b""
        marks = b" \t" if layout.delimiter == SPACES else layout.delimiter
        for piece in pieces:
            text, rest = rest + piece.text, b""
            if not text.endswith(b"\n"):
                cut = max(map(text.rfind, marks + b",\n" if layout.stream else marks))
                if self.line.groups or (len(text) - cut > MAX_FIELD and not layout.stream):
                    start = text.rfind(b"\n") + 1
                    raise Piece(piece.line, text).corrupt(start, f"has over {MAX_LINE:,} characters")
                if len(text) - cut <= MAX_FIELD:
                    text, rest = text[:cut] + b"\n", text[cut + 1 :]
            yield piece if text is piece.text else Piece(piece.line, text)

    def _matched(self, piece: Piece, line: bytes) -> Piece | None:
        text = _by_shapes(piece, self.line, self._layout) if line == self.line.pattern else None
        if text is None and not self.line.groups:
            if _misfit(piece.text, line) is not None:
                return None
            text = piece.text
        if text is not None:
            return Piece(piece.line, text if self._layout.stream else self._layout.spaced(text))
        steps = self._layout.address
        if steps and self._layout.stream and (dump := _by_columns(piece, self.line)):
            offsets, text = dump
            size = steps.size_of(text[: text.index(b"\n")])
            if self._next_address in (None, offsets[0]) and (np.diff(offsets) == size).all():
                self._next_address = int(offsets[-1]) + size
                return Piece(piece.line, text)
        found: list[Any] = re.findall(rb"(?m)^(?:%b|%b)\n" % (line, BLANK), piece.text)
        if len(found) != piece.line_count:
            return None
        if steps:
            text = self._layout.spaced(b"\n".join([values for _, values in found]) + b"\n")
            self._follow(steps, piece, [address for address, _ in found], text)
            return Piece(piece.line, text)
        rows = map(b"\t".join, found) if self.line.groups > 1 else found
        return Piece(piece.line, self._layout.spaced(b"\n".join(rows) + b"\n"))

    def _follow(self, steps: Address, piece: Piece, addresses: list[bytes], text: bytes) -> None:
        expected = self._next_address
        for index, (word, values) in enumerate(zip(addresses, text.split(b"\n"), strict=False)):
            if not word:
                continue
            try:
                address = int(word, steps.base)
            except ValueError:
                address = -1
            if address != expected and expected is not None and address not in (0, steps.lowest):
                start = sum(map(len, piece.text.split(b"\n")[:index])) + index
                raise piece.corrupt(start, "has an offset that does not follow from the line before")
            expected = address + steps.size_of(values)
        self._next_address = expected

    def _around_misfit(self, piece: Piece) -> Piece:
        at = _misfit(piece.text, self.line.pattern) or 0
        goes_on = self._look_ahead(2) > 1
        text = piece.text[at:] + b"".join(more.text for more in self._ahead)
        later = [line[0] for line in itertools.islice(FILLED.finditer(text), MAX_BANNER + 1)] or [b"?"]
        if self._is_reworded(later[:_LASTING]):
            self._reading.append(
                f"From line {piece.line_at(at)} on, the text differs: {quoted(later[0], 100)}."
            )
            self.line = re.compile(self._layout.reworded)
            return self.values_in(piece)
        above = self.values_in(Piece(piece.line, piece.text[:at])).text if at else b""
        kept, closing = self._last_values(later)
        if goes_on or not (kept or above.strip() or self._has_values) or not self._may_close(closing):
            raise self._damage(piece, at)
        self.below = closing + self.below
        self._ahead.clear()
        last = self._matched(Piece(piece.line_at(at), kept + b"\n"), self._layout.last or self._layout.line)
        return Piece(piece.line, above + (last.text if last and kept else b""))

    def _is_reworded(self, lines: list[bytes]) -> bool:
        reworded = self._layout.reworded
        is_possible = reworded not in (b"", self.line.pattern) and len(lines) >= _LASTING
        return is_possible and all(
            re.fullmatch(reworded, line) and not self.line.fullmatch(line) for line in lines
        )

    def _last_values(self, later: list[bytes]) -> tuple[bytes, list[bytes]]:
        """What can be read of the first line that does not match, and the lines that are left."""
        line, last = later[0], re.compile(self._layout.last or self._layout.line)
        if last.fullmatch(line):
            return line, later[1:]
        if not last.groups and (end := re.search(rb"[\]})]", line)) and last.fullmatch(line, 0, end.start()):
            return line[: end.start()], [line[end.start() :], *later[1:]]
        fragment = re.search(rb"\b(?:0x|\d|[a-fA-F])+$", line[-20:])
        whole = line[: -len(fragment[0])] if fragment else line
        if len(later) == 1 and self._lines.unterminated and (not whole or last.fullmatch(whole)):
            self._reading.append("A partial value at the end was left out.")
            return whole, []
        return b"", later

    def _may_close(self, lines: list[bytes]) -> bool:
        """Whether these may be closing lines, as opposed to damage."""
        has_values = any(self.line.fullmatch(line) and not is_rule(line) for line in lines)
        if has_values or len(lines) > MAX_BANNER or b"*" in map(bytes.strip, lines):
            return False
        first_is_cut = bool(lines) and is_cut(lines[0], self._layout.example, self.line, at_start=False)
        return not any(map(looks_damaged, lines[first_is_cut:]))

    def _damage(self, piece: Piece, at: int) -> TextError:
        layout, line = self._layout, piece.text[at:].partition(b"\n")[0]
        if line.strip() == b"*":
            return piece.corrupt(
                at, "stands for repeated lines; use xxd without -a, or hexdump or od with -v"
            )
        if not layout.stream or self.line.groups:
            problem = layout.explain(line)
        elif re.fullmatch(layout.last, line):
            problem = "has lost or gained a character"
        else:
            problem = f"has a character that is not {_SYMBOLS[layout.stream]}"
        error = piece.corrupt(at, problem)
        if looks_damaged(line):
            return error
        return TextError(f"{error}. If such lines are no damage, pick the values out with --pattern REGEX.")


def _misfit(text: bytes, line: bytes) -> int | None:
    """Where the first line starts that neither matches nor is blank."""
    found = re.search(rb"(?m)\n(?!(?:%b|%b)$)" % (line, BLANK), b"\n" + text)
    return found.start() if found else None


def _by_shapes(piece: Piece, line: re.Pattern[bytes], layout: Layout) -> bytes | None:
    """The lines, or what the group of `line` holds in each. None if they have to be matched one by one."""
    text, count = piece.text, piece.line_count
    digits = DIGITS[STREAM_BASES.get(layout.stream, layout.notation.base)]
    if line.groups > 1 or any(text.count(word) < count for word in layout.texts if set(word) & set(digits)):
        return None
    if layout.stream and line.pattern == layout.last:  # any number of digits will do
        return text if line.fullmatch(text.translate(None, digits + b"\n")) else None
    shapes = b"\n" + text.translate(bytes.maketrans(digits, b"0" * len(digits)))
    first = shapes[1 : shapes.find(b"\n", 1)]
    is_uniform = len(text) == count * (len(first) + 1) and shapes[1:] == (first + b"\n") * count
    rows = [first] if is_uniform else shapes.split(b"\n")[1:-1]
    masks = dict.fromkeys(rows, b"")
    if len(masks) > _MOST_SHAPES or not text.endswith(b"\n"):
        return None
    for shape in masks:
        start = shapes.find(b"\n" + shape + b"\n")
        if not (match := line.fullmatch(text[start : start + len(shape)])) and shape:
            return None
        begin, end = match.span(line.groups) if match else (0, 0)
        masks[shape] = bytes(begin) + b"\1" * (end - begin) + bytes(len(shape) - end) + b"\1"
    if line.groups:
        mask = masks[first] * count if is_uniform else b"".join(map(masks.__getitem__, rows))
        if b"\0" in mask:
            text = np.frombuffer(text, np.uint8)[np.frombuffer(mask, np.bool_)].tobytes()
    marks = [] if layout.stream else [mark for mark in (b"x", b"X") if mark in text]
    return text if all(text.count(mark) == text.count(b"0" + mark) for mark in marks) else None


def _by_columns(piece: Piece, line: re.Pattern[bytes]) -> tuple[NDArray[np.uint64], bytes] | None:
    """The offsets and bytes of a hex dump whose lines have one shape, up to the characters beside it."""
    width = piece.text.find(b"\n") + 1
    match = line.fullmatch(piece.text[: width - 1])
    if not match or len(piece.text) != width * piece.line_count or b"x" in match[1].lower():
        return None
    rows = np.frombuffer(piece.text, np.uint8).reshape(-1, width)
    shapes = rows[:, : match.end(2) + 2].tobytes().translate(_HEX_AS_ZERO)
    if shapes != shapes[: len(shapes) // len(rows)] * len(rows) or (rows[:, -1] != ord("\n")).any():
        return None
    offsets, values = (np.hstack([rows[:, slice(*match.span(group))], rows[:, -1:]]) for group in (1, 2))
    numbers = Notation(16, digits=len(match[1])).integers(offsets.tobytes(), np.uint64)
    return None if numbers is None else (numbers, values.tobytes())
