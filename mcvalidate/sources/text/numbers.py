"""Fields as numbers. Integers are exact to 64 bits, and floats are the ones that Python would give."""

import functools
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import helper, i64, kernel, leading_zeros, multiply_high, u64
from mcvalidate.sources.text.fields import Fields

MAX_FIELD = 2000
FINE, MALFORMED, FRACTION, TOO_WIDE, NEGATIVE = range(5)  # the last is fine too, if a sign is allowed
_FLOAT = re.compile(rb"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,4})?|nan|inf|infinity)", re.IGNORECASE)
_REACH = 280  # powers of ten that the kernel handles; beyond them floats may be subnormal or infinite
DIGITS = np.full(256, 255, np.uint8)
DIGITS[list(b"0123456789abcdef")] = DIGITS[list(b"0123456789ABCDEF")] = range(16)


@dataclass(frozen=True)
class Notation:
    base: int = 10
    point: bytes = b"."
    group: bytes = b"\n"  # between thousands; no field holds the default

    def integers(self, text: bytes, fields: Fields) -> tuple[NDArray[np.uint64], NDArray[np.uint8]]:
        """The magnitudes, and for each whether it is FINE, NEGATIVE, or why it is no integer."""
        data = np.frombuffer(text, np.uint8)
        if self.base == 10:
            return _decimal_integers(data, fields, ord(self.point), ord(self.group))
        return _binary_integers(data, fields, DIGITS, self.base.bit_length() - 1)

    def floats(self, text: bytes, fields: Fields) -> tuple[NDArray[np.float64], int]:
        """The values, and the index of the first field that is no number, or -1."""
        data = np.frombuffer(text, np.uint8)
        values = _floats(data, fields, ord(self.point), ord(self.group), *_powers_of_ten())
        for index in np.flatnonzero(np.isnan(values)).tolist():
            word = self.plain(text[fields[index, 0] : fields[index, 1]])
            if len(word) > MAX_FIELD or not _FLOAT.fullmatch(word):
                return values, index
            values[index] = float(word)
        return values, -1

    def plain(self, word: bytes) -> bytes:
        """As Python spells it. A mark that is out of place leaves it malformed."""
        if self.group in word:
            word = re.sub(rb"(?<=\d)%b(?=\d{3}(?!\d))" % re.escape(self.group), b"", word)
        return word if self.point == b"." else word.replace(b".", b"?").replace(self.point, b".")


@functools.cache
def _powers_of_ten() -> tuple[NDArray[np.uint64], NDArray[np.int64]]:
    """Each power's leading 64 bits, rounded down, and the power of two that scales them."""
    scaled = [(10 ** (power + _REACH) << 2048) // 10**_REACH for power in range(-_REACH, _REACH + 1)]
    leading = [number >> (number.bit_length() - 64) for number in scaled]
    return np.array(leading, np.uint64), np.array([number.bit_length() - 64 - 2048 for number in scaled])


@helper
def _is_digit(data: NDArray[Any], at: int, end: int) -> bool:
    return at < end and 48 <= data[at] <= 57


@helper
def _scan(data: NDArray[Any], at: int, end: int, point: int, group: int) -> tuple[int, int, int, bool]:
    """A decimal number as status, digits, power of ten, and whether digits beyond 64 bits were lost."""
    status, digits, power, lost = FINE, u64(0), 0, False
    if end - at > MAX_FIELD:
        return MALFORMED, digits, power, lost
    if at < end and (data[at] == 45 or data[at] == 43):
        status = NEGATIVE if data[at] == 45 else FINE
        at += 1
    seen, after_point, full = False, False, False
    while at < end:
        code = data[u64(at)]
        digit = u64(code) - u64(48)
        if digit < u64(10):
            seen = True
            if digits >= u64(1844674407370955161):
                full = full or digits > u64(1844674407370955161) or digit > u64(5)
            if full:
                lost, power = lost or digit > u64(0), power + 1
            else:
                digits = digits * u64(10) + digit
            power -= after_point
        elif code == point and not after_point:
            after_point = True
        elif code == group and seen and not after_point:
            for ahead in range(1, 5):
                if _is_digit(data, at + ahead, end) != (ahead < 4):
                    status = MALFORMED
        else:
            break
        at += 1
    if at + 1 < end and data[at] | 32 == 101:
        sign = -1 if data[at + 1] == 45 else 1
        at += 2 if data[at + 1] == 45 or data[at + 1] == 43 else 1
        seen, exponent = seen and at < end <= at + 4, 0
        while seen and _is_digit(data, at, end):
            exponent, at = 10 * exponent + i64(data[at]) - 48, at + 1
        power += sign * exponent
    return status if seen and at == end else MALFORMED, digits, power, lost


@kernel
def _decimal_integers(data: NDArray[Any], fields: Fields, point: int, group: int) -> Any:
    values, statuses = np.empty(len(fields), np.uint64), np.empty(len(fields), np.uint8)
    for index in range(len(fields)):
        status, digits, power, lost = _scan(data, i64(fields[index, 0]), i64(fields[index, 1]), point, group)
        if status != MALFORMED and digits:
            while power < 0 and digits % u64(10) == 0:
                digits, power = digits // u64(10), power + 1
            while power > 0 and not lost and digits <= u64(1844674407370955161):
                digits, power = digits * u64(10), power - 1
            if power or lost:
                status = TOO_WIDE if power > 0 else FRACTION
        values[index], statuses[index] = digits, FINE if status == NEGATIVE and not digits else status
    return values, statuses


@kernel
def _binary_integers(data: NDArray[Any], fields: Fields, digits: NDArray[Any], bits: int) -> Any:
    values, statuses = np.empty(len(fields), np.uint64), np.empty(len(fields), np.uint8)
    prefix = 120 if bits == 4 else 111 if bits == 3 else 98  # 0x, 0o, 0b
    for index in range(len(fields)):
        at, end = i64(fields[index, 0]), i64(fields[index, 1])
        if end - at > 2 and data[at] == 48 and data[at + 1] | 32 == prefix:
            at += 2
        value, every, spilled = u64(0), u64(0), u64(0)
        for place in range(at, end):
            digit = u64(digits[data[u64(place)]])
            spilled |= value >> u64(64 - bits)
            value, every = (value << u64(bits)) | digit, every | digit
        values[index] = value
        statuses[index] = MALFORMED if at == end or every >> u64(bits) else TOO_WIDE if spilled else FINE
    return values, statuses


@kernel
def _floats(
    data: NDArray[Any], fields: Fields, point: int, group: int, leading: NDArray[Any], scales: NDArray[Any]
) -> NDArray[np.float64]:
    """Multiplies by a 64-bit power of ten (Lemire, 2021). NaN marks what that cannot round for certain."""
    values = np.full(len(fields), np.nan)
    for index in range(len(fields)):
        status, digits, power, lost = _scan(data, i64(fields[index, 0]), i64(fields[index, 1]), point, group)
        if status == MALFORMED or abs(power) > _REACH:
            continue
        value = 0.0
        if digits:
            shift = leading_zeros(digits)
            product = multiply_high(digits << shift, leading[power + _REACH])
            spare = u64(10) + (product >> u64(63))
            beyond_half = i64(product & ((u64(1) << spare) - u64(1))) - (1 << (i64(spare) - 1))
            if -(10 if lost else 2) <= beyond_half <= 0:  # the true product is a little larger
                continue
            scale = scales[power + _REACH] + 64 - i64(shift) + i64(spare)
            value = math.ldexp(float(i64(product >> spare) + (beyond_half > 0)), scale)
        values[index] = -value if status == NEGATIVE else value
    return values
