"""Where the rows of a table or log begin, and the names of its columns."""

import re

from mcvalidate.sources.text.dialect import SPACES, cells_of, is_hex, is_index, is_number
from mcvalidate.sources.text.lines import decoded
from mcvalidate.sources.text.opening_lines import MAX_BANNER, MISSING, Opening
from mcvalidate.sources.text.patterns import Patterns
from mcvalidate.sources.text.template import ANY_CLOCK, FEW_ROWS, Part, Role, Row, column_of, usual_width


def find_header(
    opening: Opening, rows: list[Row], parts: list[Part], delimiter: bytes
) -> tuple[int, list[str]]:
    """The first line that has the whole template, or was meant to, and the names above it."""
    end = max(part.column for part in parts if part.role is not Role.LABEL)
    template = [part for part in parts if part.column <= end]
    spare = None if end < parts[-1].column else max(0, max(map(len, rows)) - end - 1)
    lettered = len(rows) <= FEW_ROWS and any(is_hex(part.words) for part in parts if part.is_number)
    pattern = re.compile(Patterns(delimiter, lettered=lettered).line(template, {}, strict=True, spare=spare))
    top = [cells_of(line[:100_000], delimiter) for line in opening.lines[: MAX_BANNER + 50]]
    numbers = [part for part in parts if part.bare and part.is_number]

    def fits(index: int) -> bool:
        row = top[index]
        if _numbers_its_columns(row, top[index + 1 :] + rows):
            return True  # it is stepped over below
        if pattern.fullmatch(opening.lines[index]):
            return not any(_is_name(word, part) for part in numbers for word in row[part.column :][:1])
        return bool(index and numbers) and _is_damaged(b" ".join(row[numbers[-1].column :]), numbers[-1])

    first = opening.body_start(fits, opening.typical[-1], pattern)
    if first + 1 < len(top) and _numbers_its_columns(top[first], top[first + 1 :] + rows):
        first += 1
    texts = [part for part in parts if part.role is Role.TEXT] if delimiter == SPACES else []
    has_lists = len([part for part in parts if part.role is Role.DATA]) > usual_width(rows)
    if first >= len(top) or not numbers or has_lists or not all(part.usual.isalnum() for part in texts):
        return first, []
    if texts:  # in a log, only a word for each column is a header
        is_header = first and len(top[first - 1]) == usual_width(rows) and not _has_any(top[first - 1], parts)
        return first, list(map(decoded, top[first - 1])) if is_header else []
    # Below a header, a row with a time or a row number is a row, whatever else it has.
    row_keys = [part for part in parts if part.bare and part.role in (Role.CLOCK, Role.COUNTER)]
    below = first
    while below and len(parts) > 1 and any(_has(top[below - 1], part) for part in row_keys):
        below -= 1
    for start in below, first:
        above = top[start - 1] if start else []
        is_row = all(_has(above, part) for part in numbers) and not _numbers_its_columns(above, rows)
        if above and not is_row and (names := _names(above, usual_width(rows), delimiter)):
            return start, names
    return first, []


def _has(row: Row, part: Part) -> bool:
    """Whether the row has a time or a number where the template does."""
    word = (row[part.column :] or [b""])[0]
    return bool(
        ANY_CLOCK.fullmatch(word)
        if part.role is Role.CLOCK
        else re.match(rb"[+-]?\d", word) and is_number(word)
    )


def _has_any(row: Row, parts: list[Part]) -> bool:
    return any(_has(row, part) for part in parts if part.is_number or part.role is Role.CLOCK)


def _is_name(word: bytes, part: Part) -> bool:
    """A heading such as "ADC" is also hex."""
    return word.isalpha() and len(word) < min(map(len, part.words)) and word.lower() not in (b"nan", b"inf")


def _is_damaged(cell: bytes, part: Part) -> bool:
    """Whether it marks a missing value, or is a word before a fraction like those in `part`."""
    word, _, number = cell.partition(b" ")
    is_alike = (
        len(number) > 5 and len(number) in map(len, part.words) and b"." in number and b"." in part.usual
    )
    return bool(MISSING.fullmatch(cell)) or (word.isalpha() and is_alike and is_number(number))


def _numbers_its_columns(row: Row, later: list[Row]) -> bool:
    """Whether `row` is the header that pandas gives unnamed columns, and cannot be values."""
    names = row[1:] if row and not row[0] else row
    if not names or names != [b"%d" % number for number in range(len(names))]:
        return False
    if names is not row:
        return is_index(column_of(later[:100], 0))
    leading = column_of(later, 0)
    return len(leading) >= 200 and b"0" not in leading and not is_index(leading[:100])


def _names(header: Row, width: int, delimiter: bytes) -> list[str]:
    names = [decoded(word) for word in header]
    if len(names) == width - 1 > 0:  # R's write.table gives the row names no heading
        return ["", *names]
    may_have_more = width > 1 or delimiter != SPACES
    return names if len(names) == width or (len(names) > width and may_have_more) else []
