"""Read a file of draws: `.npy`, or text with one number on each line."""

import codecs
import re
from decimal import Decimal
from pathlib import Path

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.sources.draws import Saved

MAX_LINE = 1000
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?|nan|inf|infinity)", re.I | re.ASCII)
_INTEGER = re.compile(r"[+-]?\d+")
_INSPECTED = 10_000  # lines from which the printed precision is inferred


def read_draws(path: str) -> Saved:
    try:
        with Path(path).open("rb") as file:
            start = file.read(6)
            if start != b"\x93NUMPY":
                return _text(start + file.read())
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, EOFError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    if values.ndim == 0 or values.size == 0:
        raise InputError(f"cannot read {path}: it holds no array of draws")
    return Saved(values, reading=f"Read as NumPy data: {values.dtype}, of shape {values.shape}.")


def _text(content: bytes) -> Saved:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    words = []
    for number, line in enumerate(
        content.decode("utf-16" if wide else "utf-8-sig", "replace").splitlines(), 1
    ):
        word = line.strip()
        if not word or word.startswith("#"):
            continue
        if len(word) > MAX_LINE or not _NUMBER.fullmatch(word):
            raise InputError(
                f"line {number} is not one number: {word[:40]!r}. "
                "Give a .npy file, or one number a line with a decimal point and no header."
            )
        words.append(word)
    if not words:
        raise InputError("it holds no numbers")
    if all(map(_INTEGER.fullmatch, words)):
        whole = list(map(int, words))
        if min(whole) >= -(2**63) and max(whole) < 2**63:
            return Saved(np.array(whole, dtype=np.int64), reading=f"Read as text: {len(words):,} integers.")
    values = np.array(words, dtype=np.float64)
    printed, how = _printed([Decimal(word) for word in words[:_INSPECTED]])
    return Saved(values, printed, f"Read as text: {len(words):,} numbers, taken to be rounded to {how}.")


def _printed(numbers: list[Decimal]) -> tuple[tuple[float, float], str]:
    """Numbers are printed to a fixed place if the largest of them reach as far right as any does."""
    parts = [number.as_tuple() for number in sorted(filter(Decimal.is_finite, numbers), key=abs) if number]
    if not parts:
        return (0.0, 0.0), "nothing"
    place, digits = min(int(part.exponent) for part in parts), max(len(part.digits) for part in parts)
    if -300 < place < 0 and digits < 15 and any(part.exponent == place for part in parts[-20:]):
        return (0.5 * 10.0**place, 0.0), f"{-place} decimal places"
    return (0.0, 5 * 10.0 ** -max(digits, 3)), f"{digits} significant digits"
