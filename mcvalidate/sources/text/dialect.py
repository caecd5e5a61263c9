"""What separates a table's fields, and how its numbers are spelled."""

import re
from collections import Counter
from itertools import pairwise

from mcvalidate.sources.text.fields import SPACES
from mcvalidate.sources.text.lines import PADDING, TextError, quoted
from mcvalidate.sources.text.numbers import Notation
from mcvalidate.sources.text.opening_lines import most

DECIMAL = re.compile(
    rb"[+-]?(?:(?:(?:\d{1,3}(?:[,. '_]\d{3})+|\d+)(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d{1,4})?|nan|inf|infinity)",
    re.IGNORECASE,
)
HEX = re.compile(rb"(?:0x)?[0-9a-f]+", re.IGNORECASE)
ONE_FIELD = b"\x1f"  # a delimiter that no line has
_COMMA_NUMBER = re.compile(rb"([+-]?\d+),(\d+)(e[+-]?\d+)?", re.IGNORECASE)
_COUNT = re.compile(rb"\d{1,15}(?:\.\d*)?(?:e\+?\d\d?)?", re.IGNORECASE)
_SETTLE = "Settle it with --decimal comma or --decimal point (decimal= in Python)."


def is_index(words: list[bytes]) -> bool:
    """Whether the words count up by one, as row numbers do."""
    plain = (word.replace(b",", b".") for word in words if len(word) < 30)
    numbers = [float(word) for word in plain if _COUNT.fullmatch(word)]
    steps = (after - before == 1 for before, after in pairwise(numbers))
    return len(numbers) >= max(2, 0.9 * len(words)) and most(steps)


def find_delimiter(
    typical: list[bytes], first_lines: list[bytes], decimal: str | None, chosen: bool
) -> bytes:
    """`chosen` says that the user named a column."""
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
    if most((HEX.fullmatch(word) and not DECIMAL.fullmatch(word) for word in words), 0.05) and most(
        map(HEX.fullmatch, words)
    ):
        return Notation(16)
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
    width = Counter(map(len, words)).most_common(1)[0][0]
    return width if most((len(word) == width for word in words), 0.98) else None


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
