"""What separates a table's fields, and how its numbers are spelled."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from mcvalidate.sources.text.lines import PADDING, TextError, quoted
from mcvalidate.sources.text.numbers import MAX_FIELD, Notation
from mcvalidate.sources.text.opening_lines import most

DECIMAL = re.compile(
    rb"[+-]?(?:(?:(?:\d{1,3}(?:[,. '_]\d{3})+|\d+)(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d{1,4})?|nan|inf|infinity)",
    re.IGNORECASE,
)
HEX = re.compile(rb"(?:0x)?[0-9a-f]+", re.IGNORECASE)
_DATE = rb"\d{4}[-/.]\d\d[-/.]\d\d|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?"
_TIME = rb"\d+:\d\d:\d\d(?:[.:,]\d+){0,2}(?:Z|[+-]\d\d:?\d\d)?"
CLOCK = rb"(?:(?:(?:%b)[T_-])?%b|%b)" % (_DATE, _TIME, _DATE)
JOINED_BYTES = re.compile(rb"(?:[0-9a-fA-F]{2}[:-]){5,}[0-9a-fA-F]{2}[:-]?|(?:\\x[0-9a-fA-F]{2})+")
BASE64 = re.compile(rb"[A-Za-z0-9+/_-]+")
SPACES = b" "  # as a delimiter: any run of padding
ONE_FIELD = b"\x1f"  # a delimiter that no line has
_COMMA_NUMBER = re.compile(rb"([+-]?\d+),(\d+)(e[+-]?\d+)?", re.IGNORECASE)
_COUNT = re.compile(rb"\d{1,15}(?:\.\d*)?(?:e\+?\d\d?)?", re.IGNORECASE)
_COMMA_CLOCK = re.compile(rb"(\d\d:\d\d:\d\d(?:\.\d{3})?),(\d{3})(?=[\])\s|:;>].*\d)")
_SETTLE = "Settle it with --decimal comma or --decimal point (decimal= in Python)."


def cell_pattern(delimiter: bytes) -> bytes:
    """Matches any field. A delimiter within quotes is part of it."""
    if delimiter == SPACES:
        return rb'(?:[^%b"\n]++|"[^"\n]*+"?)++' % re.escape(PADDING)
    return rb'(?:[^%b"\n]++|"[^"\n]*+"?)*+' % re.escape(delimiter)


def cells_of(line: bytes, delimiter: bytes) -> list[bytes]:
    """The fields without their padding and quotes, up to the last that is not empty."""
    if delimiter == SPACES:
        cells = re.findall(cell_pattern(delimiter), line)
    elif b'"' not in line:
        cells = line.split(delimiter)
    else:
        cells = re.findall(rb"(%b)(?:%b|$)" % (cell_pattern(delimiter), re.escape(delimiter)), line)
    cells = [cell.strip(PADDING + b'"') for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(word: bytes) -> bool:
    return bool(HEX.fullmatch(word) or (len(word) <= MAX_FIELD and DECIMAL.fullmatch(word)))


def is_hex(words: list[bytes]) -> bool:
    if b"".join(words).isdigit():
        return False
    lettered = (HEX.fullmatch(word) and not DECIMAL.fullmatch(word[:MAX_FIELD]) for word in words)
    return most(lettered, 0.05) and most(map(HEX.fullmatch, words))


def is_base64(words: list[bytes]) -> bool:
    """Text in 62 symbols or fewer, such as passwords, would decode to biased bytes."""
    clean = [word for word in words if BASE64.fullmatch(word)]
    symbols = set(b"".join(clean))
    has_both = symbols >= set(b"+/") or symbols >= set(b"-_")
    return len(clean) >= 0.8 * len(words) and has_both and 63 <= len(symbols) <= 64


def is_index(words: list[bytes]) -> bool:
    """Whether the words count up by one, as row numbers do."""
    plain = (word.replace(b",", b".") for word in words if len(word) < 30)
    numbers = [float(word) for word in plain if _COUNT.fullmatch(word)]
    steps = (after - before == 1 for before, after in pairwise(numbers))
    return len(numbers) >= max(2, 0.9 * len(words)) and most(steps)


def zeros_in(words: Iterable[bytes]) -> list[str]:
    """The spellings of zero, if it alone has several. Then 0 and 00 are two outcomes, as in roulette."""
    distinct = set(words)
    zeros = sorted(word.decode() for word in distinct if not word.strip(b"0"))
    if len(zeros) > 1 and len({word.lstrip(b"0") for word in distinct}) == len(distinct) - len(zeros) + 1:
        return zeros
    return []


def find_delimiter(
    typical: list[bytes], first_lines: list[bytes], decimal: str | None, chosen: bool
) -> bytes:
    """`chosen` says that the user named a column."""
    times = [clock.groups() for clock in map(_COMMA_CLOCK.search, typical) if clock]
    if len(times) > len(typical) / 2 and most(before <= after for before, after in pairwise(times)):
        pointed = [_COMMA_CLOCK.sub(rb"\1.\2", line) for line in typical]
        found = find_delimiter(pointed, first_lines, decimal, chosen)
        return SPACES if found == b"," else found  # or the milliseconds would pass for values
    lines = [re.sub(rb'"[^"]*"', b"text", line[:4096]).strip(PADDING) for line in typical]
    for mark in (b";", b"|"):
        if most((mark in line for line in lines), 0.5):
            return mark
    if most((re.search(rb",\s|\s,|,$|^,", line) for line in lines), 0.5):
        return b","
    if most((b"\t" in line for line in lines), 0.5):
        return b"\t"
    if _grouped(lines, b" ", alone=False):
        return ONE_FIELD
    rare = 0.5 if most((b"." in line for line in lines), 0.5) else 0.05  # a slip among decimal points
    if not most((b"," in line for line in lines), rare) or _grouped(lines, b",", alone=False):
        return SPACES
    if _grouped([re.sub(rb"^.*[^\d,.+-]", b"", line[-100:]) for line in lines], b",", alone=False):
        return SPACES  # thousands, after a label
    words = [word for line in lines for word in line.split() if b"," in word]
    if not most(map(_COMMA_NUMBER.fullmatch, words)):
        return b","
    if decimal == "comma":
        return SPACES
    pairs = [pair for pair in map(_COMMA_NUMBER.fullmatch, words) if pair]
    if is_index([pair[1] for pair in pairs]) or any(re.match(rb"0\d", pair[1]) for pair in pairs):
        return b","
    padded = most((re.match(rb"0\d", pair[2]) or pair[3] or pair[1] == b"-0" for pair in pairs), 0.02)
    if decimal == "point":
        return SPACES if padded and all(len(pair[2]) == 3 for pair in pairs) else b","
    if padded:
        return SPACES  # no whole number is written 05
    if any(re.fullmatch(rb"[^,]*[A-Za-z][^,]*,[^,]*[A-Za-z][^,]*", line[:200]) for line in first_lines):
        return b","  # a header of two names
    if most(pair[1] == b"0" for pair in pairs):
        return SPACES
    if chosen:
        return b","
    raise TextError(
        f"the comma in {quoted(words[0])} may mark decimals or separate two columns. Say which with "
        "--decimal comma, or with --column 1, 2 or all (decimal= or column= in Python)."
    )


def find_notation(words: list[bytes], delimiter: bytes, decimal: str | None) -> Notation:
    if most(re.fullmatch(rb"0[bB][01]+", word) for word in words):
        return Notation(2)
    if is_hex(words):
        return Notation(16)
    if _is_octal(words):
        return Notation(8)
    marks = {b",": b".", b".": b",", b" ": None, b"'": None, b"_": None}
    stated = {"comma": b",", "point": b".", None: None}[decimal]
    commas = most((b"," in word for word in words), 0.5 if most((b"." in w for w in words), 0.5) else 0.05)
    for group, point in marks.items():
        if group != stated and _grouped(words, group, alone=True, sure=stated is not None or point is None):
            return Notation(10, point or stated or (b"," if commas else b"."), group)
    if not stated and commas and delimiter != b";" and _grouped(words, b",", alone=True, sure=True):
        example = next(word for word in words if b"," in word)
        raise TextError(f"the comma in {quoted(example)} may mark decimals or thousands. {_SETTLE}")
    return Notation(10, stated or (b"," if commas else b"."))


def common_width(words: list[bytes]) -> int | None:
    """The length that all but a few of the words have."""
    if not words:  # as in a dump
        return None
    width = Counter(map(len, words)).most_common(1)[0][0]
    return width if most((len(word) == width for word in words), 0.98) else None


def is_binary(words: list[bytes]) -> bool:
    """Whether the words are integers in base 2. Decimal ones of several digits are never all 0s and 1s."""
    is_long = sum(map(len, words)) >= max(2 * len(words), 100)
    return is_long and most(not word.translate(None, b"01") for word in words)


def with_padding(notation: Notation, words: list[bytes], *, is_dump: bool) -> Notation:
    """Among words that are padded with zeros, one of another length has lost or gained a character."""
    width = common_width(words)
    if notation.base == 10 or not width or not (len(words) >= 100 or is_dump):
        return notation
    prefixed = most(re.match(rb"0[xX]" if notation.base == 16 else rb"0[bBoO]", word) for word in words)
    start = 2 if prefixed else 0
    if is_dump or any(word.startswith(b"0", start) for word in words):
        return replace(notation, digits=width - start, prefixed=prefixed)
    return notation


def _is_octal(words: list[bytes]) -> bool:
    """As od writes it: padded with zeros, and with every digit but 8 and 9 in each of the last two places."""
    is_padded = len(words) >= 40 and common_width(words) and any(word.startswith(b"0") for word in words)
    places = [{word[place] for word in words if len(word) > 2 and word.isdigit()} for place in (-2, -1)]
    return bool(is_padded) and places == [set(b"01234567")] * 2


def _grouped(words: list[bytes], mark: bytes, *, alone: bool, sure: bool = False) -> bool:
    """Whether `mark` parts thousands. Unless each word is a field `alone`, it might part columns."""
    other = b"[.,]".replace(mark, b"")
    pattern = re.compile(rb"[+-]?(?:[1-9]\d{0,2}(?:%b\d{3})*|0)(%b\d+)?" % (re.escape(mark), other))
    matches = [pattern.fullmatch(word[:100]) for word in words]
    counts = [match[0].count(mark) for match in matches if match]
    if not most(matches, 0.98) or not most(counts, 0.05):
        return False
    if sure or len(set(counts)) > 1:
        return True
    telling = counts[0] > 1 or mark == b" " or any(match and match[1] for match in matches)
    return telling and (alone or any(mark + b"0" in word for word in words))
