"""Read the values of a table, a log or a list, as integers or floats."""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.sources.text import numbers
from mcvalidate.sources.text.body import Body
from mcvalidate.sources.text.dialect import SPACES, zeros_in
from mcvalidate.sources.text.layout import Layout
from mcvalidate.sources.text.lines import Piece, TextError, quoted

_REMEMBERED = 1 << 21  # values whose lines are kept: more than is ever read ahead
_PRINTED = 10_000
_BEFORE_PANDAS = 3  # pieces: a small file is read before pandas would have been imported
_MOST_MISSES = 3  # pieces in a row that pandas could not read, after which it is not asked


class NumberReader:
    """The first piece says whether the values are integers or floats, and whether they have signs."""

    def __init__(self, layout: Layout, body: Body, *, signed: bool | None) -> None:
        """`signed` is None for draws from any distribution, where a rare fraction is no sign of damage."""
        self._layout, self._notation, self._body = layout, layout.notation, body
        self.blank = self.count = self._misses = 0
        self._places: deque[tuple[int, int, NDArray[Any]]] = deque()
        self._pieces = iter(body)
        self._first = body.values_in(next(self._pieces))
        if not (words := self._first.text.split()):
            raise TextError("it holds no values")
        self.printed = words[:_PRINTED]
        self.is_constant = len(words) > 1 and words.count(words[0]) == len(words)
        smallest, self.largest, fractions, whole = self._extent(words)
        has_signs, magnitude = smallest < 0, max(self.largest, -smallest)
        rounded = not fractions and self._notation.base == 10 and self._mostly_rounded(words[:1000])
        if signed is None:
            signed = magnitude < 2**63
            whole = whole and magnitude < 2**64 and (signed or not has_signs)
            self.is_float = self._notation.base == 10 and (rounded or not whole)
        else:
            self.is_float = fractions
            signed = signed or (has_signs and magnitude <= 2**63)
            if rounded:  # the lost digits would pass for a flaw
                raise TextError(
                    f"its integers, such as {quoted(words[0])}, were rounded to floats when they were saved "
                    "and have lost their last digits. Save them as integers, or as a spreadsheet's text."
                )
            if self._notation.base == 10 and not self.is_float:
                _refuse_double_zero(words)
        self._dtype: Any = np.int64 if signed else np.uint64

    @property
    def kind(self) -> str:
        if self.is_float:
            return "numbers with a decimal comma" if self._notation.point == b"," else "floats"
        return f"{numbers.BASES[self._notation.base]} integers"

    def __iter__(self) -> Iterator[NDArray[Any]]:
        yield self._parsed(self._first, is_large=False)
        for index, piece in enumerate(self._pieces, 1):
            is_large = index >= _BEFORE_PANDAS
            values = self._from_pandas(piece) if is_large else None
            yield self._parsed(self._body.values_in(piece), is_large) if values is None else values

    def where(self, index: int) -> str:
        for first, line, ends in self._places:
            if first <= index < first + ends[-1]:
                return f"the value on line {line + np.searchsorted(ends, index - first, 'right')}"
        return f"value number {index + 1:,}"

    def _extent(self, words: list[bytes]) -> tuple[int, int, bool, bool]:
        """The least and greatest integer, whether over 1% are fractions, and whether all are integers."""
        if self._notation.base == 10 and self._first.text.translate(None, b"0123456789+- \n"):
            values = numbers.floats(self._first.text)
            if np.mean(np.isfinite(values) & (values != np.rint(values))) > 0.01:
                return 0, 0, True, False
        exact = list(map(self._notation.exact, set(words)))
        integers = [number for number in exact if number is not None] or [0]
        return min(integers), max(integers), False, None not in exact

    def _mostly_rounded(self, words: list[bytes]) -> bool:
        """Whether large integers went through floats, or were printed with fewer digits than they have."""
        rounded = 0
        for word in words:
            mantissa, has_exponent, _ = word.lower().partition(b"e")
            if (has_exponent or b"." in word) and (value := abs(self._notation.exact(word) or 0)) < 2**64:
                too_few_digits = sum(map(mantissa.count, b"0123456789")) < len(str(value))
                rounded += too_few_digits or (value > 2**53 and float(value) == value)
        return rounded > max(len(words) / 2, 8)

    def _from_pandas(self, piece: Piece) -> NDArray[Any] | None:
        """The values of a piece in which every line is in order. Any other is left to the layout."""
        layout = self._layout
        if layout.for_pandas is None or self._misses >= _MOST_MISSES:
            return None
        self._misses += 1
        columns = self._columns(piece, layout.for_pandas) if layout.count else self._listed(piece)
        if columns and not self.is_float:
            columns = [numbers.whole_numbers(column, self._dtype) for column in columns]
        if not columns or any(column is None for column in columns):
            return None
        self._misses = 0
        if layout.count:
            self._remember(piece.line, len(columns) * np.arange(1, piece.line_count + 1, dtype=np.int32))
        else:
            self._locate(Piece(piece.line, piece.text.replace(layout.delimiter, b" ")))
        values = columns[0] if len(columns) == 1 else np.stack(columns, axis=1).ravel()
        return values.astype(np.float64 if self.is_float else self._dtype)

    def _columns(self, piece: Piece, options: dict[str, Any]) -> list[Any] | None:
        delimiter, lines = self._layout.delimiter, piece.line_count
        first_line, kept = piece.text[: piece.text.find(b"\n")], options.get("usecols")
        if not self._body.line.fullmatch(first_line):
            return None
        if kept and piece.count(delimiter) != lines * first_line.count(delimiter):
            return None  # pandas does not count the fields that it leaves out
        table = numbers.read_table(piece.text, **options)
        if table is None or len(table[0]) != lines:
            return None
        return [table[kept.index(column) if kept else column] for column in self._layout.columns]

    def _listed(self, piece: Piece) -> list[Any] | None:
        delimiter = self._layout.delimiter
        point = self._notation.point.decode()
        table = numbers.read_table(piece.text.replace(delimiter, b"\n"), sep="|", decimal=point)
        if table is None or len(table) > 1:
            return None
        spare = piece.count(delimiter) + piece.line_count - len(table[0])  # lines that end with a delimiter
        return table if delimiter == SPACES or spare == piece.text.count(delimiter + b"\n") else None

    def _locate(self, piece: Piece) -> int:
        """Note which line each value is on, and give their number."""
        text = np.frombuffer(piece.text, np.uint8)
        is_word = text > ord(" ")
        line_ends = np.flatnonzero(text == ord("\n"))
        if np.count_nonzero(is_word) + len(line_ends) == len(text):  # at most one to a line
            ends = np.cumsum(np.diff(line_ends, prepend=-1) > 1, dtype=np.int32)
        else:
            ends = np.searchsorted(np.flatnonzero(is_word[:-1] > is_word[1:]), line_ends).astype(np.int32)
        self.blank += int(np.count_nonzero(np.diff(ends, prepend=0) == 0))
        if count := int(ends[-1]) if len(ends) else 0:
            self._remember(piece.line, ends)
        return count

    def _parsed(self, piece: Piece, is_large: bool) -> NDArray[Any]:
        """`piece` holds well-formed values, between spaces."""
        if not self._locate(piece):
            return np.empty(0, np.float64 if self.is_float else self._dtype)
        if self.is_float:
            table = numbers.read_table(piece.text.replace(b" ", b"\n")) if is_large else None
            return table[0].astype(np.float64) if table else numbers.floats(piece.text)
        values = self._notation.integers(piece.text, self._dtype)
        return self._one_by_one(piece) if values is None else values

    def _one_by_one(self, piece: Piece) -> NDArray[Any]:
        words, limits = piece.text.split(), np.iinfo(self._dtype)
        base = self._notation.base
        exact = map(self._notation.exact, words) if base == 10 else map(int, words, itertools.repeat(base))
        values: list[Any] = list(exact)
        try:
            return np.array(values, self._dtype)
        except (TypeError, OverflowError):
            bad = [value is not None and limits.min <= value <= limits.max for value in values].index(False)
        if values[bad] is None:
            problem = "is not a whole number, as the others are"
        elif values[bad] < 0 and not limits.min:
            problem = "is negative, unlike those before it (--range allows that)"
        else:
            problem = "does not fit in 64 bits"
        line = self.where(self.count - len(words) + bad).removeprefix("the value on ")
        raise TextError(f"{line} has {quoted(words[bad])}, which {problem}")

    def _remember(self, line: int, ends: NDArray[Any]) -> None:
        """`ends` counts the values up to the end of each line, from `line` on."""
        self._places.append((self.count, line, ends))
        self.count += int(ends[-1])
        while len(self._places) > 2 and self._places[2][0] < self.count - _REMEMBERED:
            self._places.popleft()


def _refuse_double_zero(words: list[bytes]) -> None:
    if zeros := zeros_in(words):
        raise TextError(
            f"it has both {zeros[0]!r} and {zeros[1]!r}, which as numbers would be one value. To test them "
            "as labels, use `check --target` with a weight for each. If they are one, spell them alike."
        )
