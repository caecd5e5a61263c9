"""The template of a line: which parts are constant text, a clock or a counter, and which vary like data."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from itertools import groupby, pairwise

from mcvalidate.sources.text.dialect import (
    BASE64,
    CLOCK,
    DECIMAL,
    JOINED_BYTES,
    is_base64,
    is_hex,
    is_index,
    is_number,
)
from mcvalidate.sources.text.lines import PADDING, decoded
from mcvalidate.sources.text.opening_lines import most

FEW_ROWS = 8  # too few to show that anything is constant
Row = list[bytes]

_CALENDAR = rb"Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|[AP]M"
ANY_CLOCK = re.compile(rb"(?:%b|\d\d?:[0-5]\d(?:\.\d+)?|%b)" % (CLOCK, _CALENDAR))
_GAP = re.escape(PADDING) + b'";'
_MARKS = rb":()<>#$@*|!?\x01-\x08"
WORD = rb"(?:%b|%b)(?![0-9A-Za-z])|[^%b%b\n]+|[%b]" % (JOINED_BYTES.pattern, CLOCK, _GAP, _MARKS, _MARKS)
# A field that is no number is cut by the first of these, and its pieces by the second.
_CUTS = [
    re.compile(WORD),
    re.compile(rb"(?<![\w.])[+-]?(?:\d(?:\.\d*)?[eE][+-]\d\d?\b|[\w.]+)|[\w.]+|."),
]
_NAME = re.compile(rb"[A-Za-z_][\w./#-]*|\w+(?:[-./]\w+){2,}")  # sensor_17, 10.0.0.7


class Role(Enum):
    """What a part is taken for, in the words of the report. All but the values are skipped."""

    TEXT = "the text"  # the same word on every line. Another stops the run, unless 50 in a row have it
    LABEL = "a label"  # a word that varies. If one marks another quantity, the run asks for a pattern
    CLOCK = "a clock"  # a date, a time of day, or a Unix time that stands still beside data
    COUNTER = "a counter or clock"  # nearly always moves one way, or counts round. In a dump, the address
    CONSTANT = "a constant"  # the same number on 98% of lines. It is quoted, and may be a stuck value
    DATA = "a number"  # goes down as often as up. It need not be uniform: a converter's few codes will do


@dataclass(frozen=True, eq=False)
class Part:
    role: Role
    words: list[bytes]  # what the typical lines have there
    column: int  # from 0
    bare: bool  # it is the whole of its column
    prefix: bytes = b""  # letters that touch a number, as in 12mV
    suffix: bytes = b""

    @property
    def is_number(self) -> bool:
        return self.role in (Role.COUNTER, Role.CONSTANT, Role.DATA)

    @property
    def usual(self) -> bytes:
        return Counter(self.words).most_common(1)[0][0]


def column_of(rows: list[Row], index: int) -> list[bytes]:
    return [row[index] for row in rows if index < len(row) and row[index]]


def usual_width(rows: list[Row]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]


def infer_template(rows: list[Row], *, base64: bool = False) -> list[Part]:
    """The parts of the rows, from left to right. `base64` says that the user declared it."""
    width = usual_width(rows)
    if most((len(row) == width for row in rows), 0.8):
        rows = [row for row in rows if len(row) == width]
    parts = []
    for column in range(width):
        if words := column_of(rows, column):
            parts += _parts(Part(Role.LABEL, words, column, bare=True), _CUTS, base64)
    if any(part.role is Role.DATA for part in parts):
        parts = [replace(part, role=Role.CLOCK) if _is_unix_time(part) else part for part in parts]
    if width > 1:
        parts = [replace(part, role=Role.LABEL) if _is_letters(part) else part for part in parts]
    return parts


def without_remarks(parts: list[Part], rows: list[Row], *, has_header: bool) -> list[Part]:
    """Beside a column of plain values, the numbers within names and remarks are no values."""
    plain = {part.role for part in parts if part.bare and part.is_number}
    has_values = Role.DATA in plain or (bool(plain) and len(rows) <= FEW_ROWS)
    kept: list[Part] = []
    for column, group in groupby(parts, key=lambda part: part.column):
        inside = list(group)
        roles = {part.role for part in inside if not part.bare}
        cells = column_of(rows, column) if roles else []
        if Role.DATA in roles:
            is_name = most(_NAME.fullmatch(cell[:200]) for cell in cells)
            is_obscure = len(rows) <= FEW_ROWS and inside[-1].role is Role.LABEL
            is_remark = has_values and (has_header or is_name or is_obscure)
        else:
            is_remark = Role.LABEL in roles and not any(part.is_number for part in inside[-1:])
        kept += [Part(Role.LABEL, cells, column, bare=True)] if is_remark else inside
    return kept


def _parts(whole: Part, cuts: list[re.Pattern[bytes]], base64: bool) -> list[Part]:
    words, usual = whole.words, whole.usual
    is_constant = words.count(usual) >= 0.98 * len(words) and len(words) > FEW_ROWS
    if role := _role(words, usual, is_constant, base64):
        return [replace(whole, role=role)]
    if cuts and (cuts is _CUTS or not is_constant or b"," in usual):
        rows = [[piece for piece in cuts[0].findall(word) if piece != b","] for word in words]
        if not most(row == [word] for row, word in zip(rows, words, strict=True)) and usual_width(rows):
            return _aligned(rows, whole.column, cuts[1:], base64)
        if not is_constant:
            return _parts(whole, cuts[1:], base64)
    if (affixed := _without_affixes(whole)) and not (is_constant and affixed.prefix):
        return [replace(affixed, role=_role(affixed.words, affixed.usual, is_constant, False) or Role.LABEL)]
    is_mark = len(set(words)) == 1 and not re.search(rb"\w", usual)
    return [replace(whole, role=Role.TEXT if is_constant or is_mark else Role.LABEL)]


def _aligned(rows: list[Row], column: int, cuts: list[re.Pattern[bytes]], base64: bool) -> list[Part]:
    """Where the rows differ in length, what follows the first label is taken to belong to it."""
    width = usual_width(rows)
    is_even = most(len(row) == width for row in rows)
    rows = [row for row in rows if len(row) == width or not is_even]
    parts: list[Part] = []
    for place in range(width):
        parts += _parts(Part(Role.LABEL, column_of(rows, place), column, bare=False), cuts, base64)
        if not is_even and parts[-1].role is Role.LABEL:
            break
    return parts


def _role(words: list[bytes], usual: bytes, is_constant: bool, base64: bool) -> Role | None:
    """None if the words are neither numbers nor times."""
    if most(map(ANY_CLOCK.fullmatch, words)):
        return Role.CLOCK
    if is_base64(words) or (base64 and len(usual) > 5 and most(map(BASE64.fullmatch, words))):
        return Role.CONSTANT if is_constant else Role.DATA
    numbers = [word for word in words if is_number(word) or JOINED_BYTES.fullmatch(word)]
    if len(numbers) < len(words) / 2 or most((word.endswith(b",") for word in words), 0.5):
        return None
    order = as_numbers(numbers)
    is_offset = len(order) > 2 and order == sorted(set(order)) and all(word[:2] == b"00" for word in numbers)
    if is_offset or is_index(numbers) or counts_up(order) or (not is_constant and counts_up(order[::-1])):
        return Role.COUNTER
    if not is_constant:
        return Role.DATA
    # Words such as "adc" are also hex.
    is_word = len(usual) % 2 and usual[:1].isalpha() and (len(set(usual)) > 1 or len(usual) == 1)
    return None if is_word and not DECIMAL.fullmatch(usual) else Role.CONSTANT


def as_numbers(words: list[bytes]) -> list[float]:
    """Good enough to put the words in order."""
    if is_hex(words) or not most(DECIMAL.fullmatch(word[:100]) for word in words):
        return [int(re.sub(rb"[^0-9a-fA-F]", b"", word[:100]) or b"0", 16) for word in words]
    numbers = []
    for word in words:
        grouped = word.count(b",") + word.count(b".") > 1
        try:
            numbers.append(float(word.translate(None, b",.' " if grouped else b"' ").replace(b",", b".")))
        except ValueError:
            numbers.append(0.0)
    return numbers


def counts_up(numbers: list[float]) -> bool:
    """Data goes down as often as up. A counter or clock does so only when it wraps or starts again."""
    steps = [after - before for before, after in pairwise(numbers)]
    ups, downs = [step for step in steps if step > 0], sum(step < 0 for step in steps)
    if len(ups) >= 8 * (1 + downs) or (ups and not downs and len(steps) >= 100):
        return True
    if not downs:  # evenly, in steps too large to be chance
        return len(ups) == len(steps) > 1 and len(set(ups)) == 1 and ups[0] >= 8
    period = len(set(numbers))
    is_cycle = len(numbers) >= 40 and 1 < period <= len(numbers) / 4 and numbers[period:] == numbers[:-period]
    return is_cycle and len(set(ups)) == 1


def _without_affixes(part: Part) -> Part | None:
    prefix = _commonest(re.findall(rb"^[A-Za-z]*", word)[0] for word in part.words)
    suffix = _commonest(re.findall(rb"[^\d,]*$", word[-20:])[0] for word in part.words)
    words = [word.removeprefix(prefix).removesuffix(suffix) for word in part.words]
    if len(words) <= FEW_ROWS or not most(map(is_number, words)):
        return None
    return Part(part.role, words, part.column, False, prefix, suffix)


def _commonest(affixes: Iterable[bytes]) -> bytes:
    """In hex it often has digits beside it that are letters, but most often it has none."""
    return Counter(affixes).most_common(1)[0][0]


def _is_unix_time(part: Part) -> bool:
    return part.role is Role.CONSTANT and bool(re.fullmatch(rb"1[5-9]\d{8}", part.usual))


def _is_letters(part: Part) -> bool:
    """Labels such as a, b and c are also hex."""
    is_alphabetic = len(part.words) > FEW_ROWS and all(map(bytes.isalpha, part.words))
    return part.role in (Role.DATA, Role.COUNTER) and is_alphabetic and not DECIMAL.fullmatch(part.words[0])


def label_of(parts: list[Part], index: int) -> str:
    """The word that stands before a number, as in `temp: 25`."""
    if parts[index].prefix:
        return decoded(parts[index].prefix)
    for part in reversed(parts[max(0, index - 3) : index]):
        if part.role not in (Role.TEXT, Role.CONSTANT) or DECIMAL.fullmatch(part.usual[:100]):
            break
        if re.match(rb"[A-Za-z]", part.usual):
            return decoded(part.usual)
    return ""


def stands_apart(some: list[float], others: list[float]) -> bool:
    """Whether `some` lie so close together, among `others`, that they must be another quantity."""
    low, high = min(some), max(some)
    within = (1 + sum(low <= number <= high for number in others)) / (1 + len(others))
    return within < 0.3 and len(some) * within ** (len(some) - 1) < 1e-7
