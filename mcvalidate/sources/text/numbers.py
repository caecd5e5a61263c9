"""How values are spelled, and their parsing. Integers are exact to 64 bits, and floats are Python's."""

import io
import re
import string
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_FIELD = 2000
BASES = {2: "binary", 8: "octal", 10: "decimal", 16: "hex"}
DIGITS = {2: b"01", 8: b"01234567", 10: b"0123456789", 16: string.hexdigits.encode()}
DIGITS[64] = f"{string.ascii_letters}{string.digits}+/-_".encode()  # both alphabets of base64
_PREFIXES = {2: b"0[bB]", 8: b"0[oO]", 16: b"0[xX]"}


@dataclass(frozen=True)
class Notation:
    base: int = 10
    point: bytes = b"."
    group: bytes = b""  # between thousands
    digits: int = 0  # of each value, if they are padded with zeros
    prefixed: bool = False  # padded values start with 0x or 0b

    def pattern(self, delimiter: bytes) -> bytes:
        if self.base != 10:
            digit, prefix = b"[%b]" % DIGITS[self.base], _PREFIXES[self.base]
            if not self.digits:
                return b"(?:%b)?%b++" % (prefix, digit)
            # printf's %#010x gives 0 no prefix.
            return (b"(?:%b|00)" % prefix if self.prefixed else b"") + b"%b{%d}" % (digit, self.digits)
        whole = rb"\d{1,%d}+" % MAX_FIELD
        if self.group:  # 0.024 is not 24
            whole = rb"(?!0%b)%b" % (re.escape(self.group), whole)
        groups = rb"(?:%b\d{3})*+" % re.escape(self.group) if self.group else b""
        fraction = rb"%b\d{0,%d}+" % (re.escape(self.point), MAX_FIELD)
        number = rb"[+-]?+(?:(?:%b%b(?:%b)?+|(?=.\d)%b)(?:[eE][+-]?\d{1,4})?+|(?i:nan|infinity|inf))"
        number %= (whole, groups, fraction, fraction)
        if delimiter == b"," and delimiter in (self.point, self.group):  # then only quotes keep it whole
            return rb'(?:(?:(?<=")|(?<=" ))%b(?= *")|%b)' % (number, Notation().pattern(delimiter))
        return number

    def plain(self, text: bytes) -> bytes:
        """As Python spells it."""
        return (text.replace(self.group, b"") if self.group else text).replace(self.point, b".")

    def integers(self, text: bytes, dtype: type[np.integer]) -> NDArray[Any] | None:
        """The values in `text`, which is plain and well formed. None if `exact` has to be asked."""
        if self.base == 16 and dtype is np.uint64:
            return self._hex(text.replace(b"0x", b"00").replace(b"0X", b"00"))
        if self.base != 10 or (b"-" in text.replace(b"e-", b"") and dtype is np.uint64):
            return None
        if text.translate(None, b"0123456789+- \n"):
            return whole_numbers(floats(text), dtype)
        values, limits = np.fromstring(text.replace(b"+", b""), dtype, sep=" "), np.iinfo(dtype)
        is_clipped = values.max() == limits.max or (limits.min and values.min() == limits.min)
        return None if is_clipped else values

    def _hex(self, text: bytes) -> NDArray[np.uint64] | None:
        size = self.digits // 2 + self.prefixed
        if not self.digits or self.digits % 2:
            words = np.array(text.split())
            size = (words.itemsize + 1) // 2
            text = np.strings.zfill(words, 2 * size).tobytes()
        rows = np.frombuffer(bytes.fromhex(text.decode()), np.uint8).reshape(-1, size)
        if rows[:, :-8].any():
            return None
        padded = np.zeros((len(rows), 8), np.uint8)
        padded[:, -size:] = rows[:, -8:]
        return padded.view(">u8").ravel().astype(np.uint64)

    def exact(self, word: bytes) -> int | None:
        """None for a fraction, NaN or infinity."""
        if self.base != 10 or word.isdigit():
            return int(word, self.base)
        number = Decimal(word.decode())
        return int(number) if number.is_finite() and number == number.to_integral_value() else None


def floats(text: bytes) -> NDArray[np.float64]:
    return np.fromstring(text, np.float64, sep=" ")


def whole_numbers(values: NDArray[Any], dtype: type[np.integer]) -> NDArray[Any] | None:
    """`values` as `dtype`, if that is sure to be what was written. Floats are exact below 2^53."""
    limits = np.iinfo(dtype)
    if values.dtype.kind == "f" and not np.all((abs(values) < 2**53) & (values == np.rint(values))):
        return None
    fits = limits.min <= int(values.min()) and int(values.max()) <= limits.max
    return values.astype(dtype, copy=False) if fits else None


def read_table(text: bytes, **options: Any) -> list[NDArray[Any]] | None:
    """The columns as pandas reads them, or None if one of them holds anything but finite numbers."""
    import pandas as pd

    if b"\0" in text:  # pandas ends a field there
        return None
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):  # their default is not correctly rounded
        options["float_precision"] = "round_trip"
    try:
        table = pd.read_csv(
            io.BytesIO(text), header=None, na_filter=False, low_memory=False, encoding="latin-1", **options
        )
    except (ValueError, OverflowError):
        return None
    columns = [table[name].to_numpy() for name in table]
    is_numeric = all(column.dtype.kind in "iuf" and np.isfinite(column).all() for column in columns)
    return columns if is_numeric else None
