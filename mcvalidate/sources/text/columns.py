"""Which lines and fields of a table hold the values."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from mcvalidate.core.errors import suggestion
from mcvalidate.sources.source import Declared
from mcvalidate.sources.text.dialect import DECIMAL, HEX, common_width, find_delimiter, is_index
from mcvalidate.sources.text.fields import SPACES, rows_of
from mcvalidate.sources.text.lines import TextError, decoded
from mcvalidate.sources.text.numbers import MAX_FIELD
from mcvalidate.sources.text.opening_lines import MISSING, Opening, most

MAX_COLUMNS = 10_000
Row = list[bytes]


@dataclass(frozen=True)
class Table:
    delimiter: bytes
    first: int  # the first line of values, among the opening's
    words: list[bytes]  # typical values
    width: int = 0  # the most fields in a line; 0 if every field is a value, however many
    least: int = 0
    chosen: tuple[int, ...] = ()
    place: str = ""  # where the values are, in words
    skipped: tuple[str, ...] = ()


def find_table(opening: Opening, declared: Declared) -> Table:
    lines = opening.typical
    delimiter = find_delimiter(lines, opening.lines[:5], declared.decimal, declared.column is not None)
    rows = [row for row in _rows(lines, delimiter) if row]
    top = _rows(opening.lines[:250], delimiter)
    numeric = _numeric_columns(rows)
    if not numeric:
        middle = opening.starts[len(opening.lines) // 2]
        hint = "has no number (to judge the file's own bytes, use --format u8)"
        raise opening.piece.corrupt(middle, hint)
    words = [word for row in rows for word in row][:2000]
    like = DECIMAL if most(map(DECIMAL.fullmatch, words)) else HEX
    digits = common_width(words) if like is HEX else None

    def is_listing(row: Row) -> bool:
        return most(like.fullmatch(word[:MAX_FIELD]) and digits in (None, len(word)) for word in row[:1000])

    if _is_list(rows, top, numeric, declared, is_listing):
        first = opening.body_start(lambda index: is_listing(top[index]), "a list of numbers")
        return Table(delimiter, first, words, place="every number in order")
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    if usual > MAX_COLUMNS:
        raise TextError(f"it has over {MAX_COLUMNS:,} columns, the limit for choosing among them")
    numeric = [index for index in numeric if index < usual] or numeric[:1]
    more = top[len(top) // 2 :] if len(rows) < 20 else rows  # a few long lines may count up by chance
    counters = [
        index for index in numeric if is_index(_column(rows, index)) and is_index(_column(more, index))
    ]
    first = opening.body_start(lambda index: _fits(top, index, rows, numeric, counters), "a row of numbers")
    if first < len(top) - 1 and _numbers_its_columns(top[first], top[first + 1 :] + rows):
        first += 1
    names = _names(top[first - 1], usual) if first else []
    skipped = []
    if counters and len(counters) < len(numeric):
        skipped.append(f"the row numbers in {_describe(tuple(counters), [])}")
        numeric = [index for index in numeric if index not in counters]
    elif counters and declared.column is None and (len(names) > 1 or _heads_more(top, first, delimiter)):
        counting = _describe(tuple(counters), names)
        raise TextError(f"its only numbers, in {counting}, count the rows. To test them, use --column.")
    chosen = _choose(declared.column, numeric, names, usual)
    width = max(usual, len(names), chosen[-1] + 1)
    if usual > numeric[-1] + 1:  # remarks to the right may have any number of words
        width = MAX_COLUMNS
    words = [word for index in chosen for word in _column(rows, index)][:2000]
    if not words:
        raise TextError(f"{_describe(chosen, names)} is empty")
    place = _describe(chosen, names) + ", row by row" * (len(chosen) > 1) if usual > 1 or names else ""
    return Table(delimiter, first, words, width, chosen[-1] + 1, chosen, place, tuple(skipped))


def _rows(lines: list[bytes], delimiter: bytes) -> list[Row]:
    room = 1 << 18  # enough to count MAX_COLUMNS
    return rows_of(b"".join(line[:room] + b"\n" for line in lines), delimiter)


def _column(rows: list[Row], index: int) -> list[bytes]:
    return [row[index] for row in rows if index < len(row) and row[index]]


def _is_number(word: bytes) -> bool:
    return len(word) <= MAX_FIELD and bool(DECIMAL.fullmatch(word) or HEX.fullmatch(word))


def _numeric_columns(rows: list[Row]) -> list[int]:
    width = min(max(map(len, rows), default=0), MAX_COLUMNS + 1)
    found = []
    for index in range(width):
        words = _column(rows[:200], index)
        # Labels such as "adc" and "d6" are also hex.
        label = len(words) > 8 and width > 1 and not DECIMAL.fullmatch(words[0][:MAX_FIELD])
        label = label and (len(set(words)) == 1 or all(map(bytes.isalpha, words)))
        if not label and most(map(_is_number, words), 0.5):
            found.append(index)
    return found


def _is_list(
    rows: list[Row], top: list[Row], numeric: list[int], declared: Declared, is_listing: Callable[[Row], bool]
) -> bool:
    """Whether lines merely wrap one stream of numbers, as opposed to holding columns."""
    widest = max(map(len, rows))
    if widest == 1 or len(numeric) < min(widest, MAX_COLUMNS) or declared.column not in (None, "all"):
        return False
    has_header = any(len(row) == widest and not is_listing(row) for row in top[:5])
    if widest > MAX_COLUMNS or (sum(map(is_listing, top)) == 1 and not has_header):
        return True
    leading = _column(rows, 0)
    if has_header or (len(leading) > 8 and most((len(a), a) < (len(b), b) for a, b in pairwise(leading))):
        return False  # the first column counts up, as times and offsets do
    words = [word for row in rows for word in row][:2000]
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    ragged = widest > 3 and not most((len(row) == usual for row in rows), 0.8)
    is_hex = not most(map(DECIMAL.fullmatch, words)) and most(map(HEX.fullmatch, words))
    return ragged or declared.column == "all" or (is_hex and (widest >= 8 or common_width(words) is not None))


def _fits(top: list[Row], index: int, rows: list[Row], numeric: list[int], counters: list[int]) -> bool:
    """Whether an opening line is a row of values, even a damaged one, as opposed to a title or header."""
    row, later = top[index], top[index + 1 :] + rows
    if _numbers_its_columns(row, later):
        return True  # the caller steps over it
    for place in counters if len(numeric) > len(counters) else ():
        if place < len(row) and row[place] and is_index([row[place], *_column(later[:1], place)]):
            return True
    if len(row) > max(map(len, rows)) + 1:
        return False
    cell = b" ".join(row[numeric[-1] :])
    if index and _is_damaged(cell, _column(rows, numeric[-1])):
        return True
    if len(row) <= numeric[-1] or len(row) > max(map(len, rows)):
        return False
    # Beside a value that is in order, a label or row number may be anything.
    numbered = index > 0 and len(numeric) > len(counters) > 0 and len(top[index - 1]) == len(row)
    places = [
        place for place in range(min(len(row), 20)) if not numbered or place in set(numeric) - set(counters)
    ]
    return all(_belongs(row[place], _column(rows, place), place in numeric) for place in places)


def _is_damaged(cell: bytes, column: list[bytes]) -> bool:
    """Whether it marks a missing value, or is a word before a number like those in `column`."""
    if MISSING.fullmatch(cell):
        return True
    word, _, number = cell.partition(b" ")
    is_alike = len(number) > 5 and len(number) in map(len, column) and _is_number(number)
    return word.isalpha() and is_alike and (b"." in number) == (b"." in column[0])


def _belongs(word: bytes, column: list[bytes], is_numeric: bool) -> bool:
    if not is_numeric:
        return len(column) <= 8 or len(set(column)) > 1 or word == column[0]
    if not _is_number(word) or DECIMAL.fullmatch(word):
        return _is_number(word)
    # It is hex, or a header such as "ADC".
    if most(map(DECIMAL.fullmatch, column), 0.95):
        return False
    return not word.isalpha() or len(word) >= min(map(len, column))


def _numbers_its_columns(row: Row, later: list[Row]) -> bool:
    """Whether `row` is the header that pandas gives unnamed columns, and cannot be values."""
    names = row[1:] if row and not row[0] else row
    if not names or names != [b"%d" % number for number in range(len(names))]:
        return False
    if names is not row:
        return is_index(_column(later[:100], 0))
    leading = _column(later, 0)
    return len(leading) >= 200 and b"0" not in leading and not is_index(leading[:100])


def _heads_more(top: list[Row], first: int, delimiter: bytes) -> bool:
    return first > 0 and delimiter != SPACES and len(top[first - 1]) > 1


def _names(header: Row, width: int) -> list[str]:
    names = [decoded(word) for word in header]
    if len(names) == width - 1 > 0:  # R's write.table gives the row names no heading
        return ["", *names]
    return names if len(names) == width or (len(names) > width > 1) else []


def _choose(column: int | str | None, numeric: list[int], names: list[str], width: int) -> tuple[int, ...]:
    if column == "all" or (column is None and len(numeric) == 1):
        return tuple(numeric)
    listed = f"Its numbers are in {_describe(tuple(numeric), names)}"
    if column is None:
        raise TextError(
            f"it has {len(numeric):,} columns of numbers. {listed}. Choose with --column NAME or NUMBER, or "
            "read them row by row with --column all (column= in Python)."
        )
    folded = [name.casefold() for name in names]
    chosen = set()
    for part in [str(column)] if str(column).casefold() in folded else str(column).split(","):
        key = part.strip().casefold()
        if key.isdecimal() and len(key) < 9 and 1 <= int(key) <= max(width, len(names)):
            chosen.add(int(key) - 1)
        elif part in names or (key and folded.count(key) == 1):
            if names.count(part) > 1:
                raise TextError(f"it has several columns named {part!r}: give a number. {listed}.")
            chosen.add(names.index(part) if part in names else folded.index(key))
        else:
            raise TextError(f"it has no column {part!r}.{suggestion(part, filter(None, names))} {listed}.")
    return tuple(sorted(chosen))


def _describe(columns: tuple[int, ...], names: list[str]) -> str:
    shown = [
        f"{index + 1} ({names[index][:40]!r})" if index < len(names) and names[index] else f"{index + 1}"
        for index in columns[:8]
    ]
    return f"column{'s' * (len(columns) > 1)} {', '.join(shown)}{', ...' * (len(columns) > 8)}"
