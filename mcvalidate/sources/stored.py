"""Saved data: find its format, read its values, and settle their range."""

import contextlib
import math
import os
import stat
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources import npy
from mcvalidate.sources.byte_summary import ByteSummary
from mcvalidate.sources.compression import compression_of, container_of, uncompressed
from mcvalidate.sources.floats import from_floats
from mcvalidate.sources.integers import DECLARE, bits_of, bounded, describe, in_rows, inferred
from mcvalidate.sources.raw import open_raw, stream_reader
from mcvalidate.sources.source import RAW_FORMATS, Declared, Read, Source, Stored
from mcvalidate.sources.text.lines import Lines, text_encoding

_SEVEN_BITS = 127  # bytes that reach this may have lost their top bit on a serial line, which is a flaw


def from_stream(stream: Any, name: str, declared: Declared) -> Source:
    """Read a binary file object. Stored data that does not fit its range is bad input, not a failure."""
    stored = open_bytes(stream_reader(stream, name), name, declared)
    if declared.format == "tokens":
        source = Source(stored.read, 0, stored.reading)
    else:
        source = to_source(stored, declared, misfit_of(name))
        source = _counted(in_rows(source, stored.record or math.prod(stored.shape), declared))
    size = _file_bytes(stream)
    return replace(
        source,
        advice=stored.advice,
        file_bytes=size,
        unread=lambda: max(size - stream.tell(), 0) if size else 0,
    )


def misfit_of(name: str) -> Callable[[str], InputError]:
    return lambda text: InputError(f"{name} does not fit its format and range: {text}")


def is_raw(head: bytes, declared: Declared) -> bool:
    """Whether data that starts so is read as plain binary words."""
    if compression_of(head):
        return False
    if declared.format is not None:
        return declared.format in RAW_FORMATS
    return declared.pattern is None and not head.startswith(npy.MAGIC) and not text_encoding(head)


def open_stored(stream: Any, name: str, declared: Declared, *, draws: bool = False) -> Stored:
    """`draws` says that the values may follow any distribution, so that raw data has no default format."""
    if declared.format == "tokens":
        raise InputError("--format tokens is for certify alone")
    return open_bytes(stream_reader(stream, name), name, declared, draws=draws)


def open_bytes(read_bytes: Read, name: str, declared: Declared, *, draws: bool = False) -> Stored:
    notes: list[str] = []
    head, read_bytes = uncompressed(read_bytes, name, notes)
    if not head:
        raise InputError(f"{name} is empty")
    stored = _open_plain(head, read_bytes, name, declared, draws)
    if not notes:
        return stored
    stored.reading.append(notes.pop())

    def read(count: int) -> NDArray[Any]:
        values = stored.read(count)
        stored.reading.extend(notes)
        notes.clear()
        return values

    return replace(stored, read=read)


def to_source(stored: Stored, declared: Declared, misfit: Callable[[str], Exception]) -> Source:
    """A value that is out of range raises `misfit(message)`."""
    read, reading = stored.read, stored.reading
    if stored.is_float:
        return from_floats(read, declared, reading, misfit, stored.where)
    bounds = declared.bounds or stored.claimed
    if bounds is None:
        return inferred(read, reading, stored.where, stored.type_bits)
    if bounds != stored.claimed:
        reading.append(f"Taken as {describe(bounds)}, as declared.")
    elif not stored.summary:
        reading.append(f"Taken as {describe(bounds)}.")
    return replace(bounded(read, bounds, reading, misfit, stored.where), summary=stored.summary)


def _open_plain(head: bytes, read_bytes: Read, name: str, declared: Declared, draws: bool) -> Stored:
    stated, has_pattern = declared.format, declared.pattern is not None
    if has_pattern and (stated in (*RAW_FORMATS, "npy") or head.startswith(npy.MAGIC)):
        raise InputError(f"a pattern applies to text, and {name} is read as {stated or 'npy'}")
    if stated == "npy" or (head.startswith(npy.MAGIC) and stated is None):
        return npy.open_npy(read_bytes, name, declared)
    if stated not in RAW_FORMATS:
        if container := container_of(head):
            raise InputError(f"{name} is {container}. To judge its own bytes, use --format u8.")
        if stated or has_pattern or text_encoding(head):
            return _open_text(head, Lines(read_bytes), name, declared, draws)
        if draws:
            raise InputError(f"{name} is neither text nor .npy: say what it holds, such as --format f64")
    if declared.column is not None or declared.decimal is not None:
        raise InputError(f"{name} is read as raw binary, which has no columns or decimal marks")
    stored = open_raw(read_bytes, name, declared, [])
    if not draws:
        _refuse_small_samples(head, name, declared)
    if stored.summary and not draws and (hint := _other_format(head, stated)):
        stored.reading.append(hint)
    return stored


def _open_text(head: bytes, lines: Lines, name: str, declared: Declared, draws: bool) -> Stored:
    from mcvalidate.sources import tokens
    from mcvalidate.sources.text.reader import open_text

    if declared.format == "tokens":
        return tokens.open_tokens(lines, name, declared)
    advice = "" if draws else tokens.advice(head.decode(lines.encoding, "replace"))
    try:
        return replace(open_text(lines, name, declared, draws=draws), advice=advice)
    except InputError as error:
        if not advice:
            raise
        raise InputError(f"{str(error).removesuffix('.')}. {advice}") from None


def _refuse_small_samples(head: bytes, name: str, declared: Declared) -> None:
    """One small sample in each byte, judged as whole bytes, would fail however sound it is."""
    words = np.frombuffer(head, np.uint8, len(head) // 8 * 8).reshape(-1, 8)
    if len(words) < 8 or not np.ptp(words, axis=0).all():  # a byte that is constant belongs to a wider word
        return
    low, high = int(words.min()), int(words.max())
    label = declared.format or declared.word
    if label == "u8":
        is_small = declared.bounds is None and high < (2 if declared.format else _SEVEN_BITS)
    else:
        is_small = label == "u64" and declared.format is None and high < _SEVEN_BITS and declared.bits != 64
    if is_small:
        flag = f"--bits {bits}" if (bits := bits_of((low, high))) else f"--range {low}..{high}"
        raise InputError(
            f"the first {words.size:,} bytes of {name} run from {low} to {high}, so each seems to hold one "
            f"small sample. Use --format u8 {flag}, or --format u8 --bits 8 to judge whole bytes."
        )


def _other_format(head: bytes, stated: str | None) -> str | None:
    """A likely reason, other than the generator, for raw data to fail."""
    if head.startswith(npy.MAGIC) or (stated and len(head) > 256 and text_encoding(head)):
        return "It looks like text or .npy, but its own bytes are judged, as --format asks."
    for label in [stated] if stated else ["u8", "f64", "f32", "u16", "u32", "u64"]:
        dtype = np.dtype(RAW_FORMATS[label])
        values = np.frombuffer(head, dtype, len(head) // dtype.itemsize)
        if len(values) < 256 or not 0 <= values.min() < values.max():
            continue
        if dtype.kind == "f" and 0.5 < values.max() <= 1:
            return f"It looks like floats: if it is, use --format {label}."
        if dtype.kind == "u" and values.max() <= np.iinfo(dtype).max // 2:
            also = "" if stated else f"--format {label} and "
            span = f"{int(values.min()):,} to {int(values.max()):,}"
            return f"As {label}, its first values run from {span}. If that is meant, use {also}{DECLARE}."
    return None


def _counted(source: Source) -> Source:
    """Says how many values were read, and sums up bits and whole words as bytes, in whatever format."""
    reading, place, count = source.reading, len(source.reading), 0
    reading.append("No values were read.")
    bits = bits_of((source.low, source.low + source.span - 1))
    summary = ByteSummary() if bits in (1, 8, 16, 32, 64) and not source.summary else None

    def read(wanted: int) -> NDArray[Any]:
        nonlocal count
        values = source.read(wanted)
        count += len(values)
        reading[place] = f"{count:,} value{' was' if count == 1 else 's were'} read."
        if summary and bits == 1:
            summary.update(np.packbits(values[: len(values) // 8 * 8]))
        elif summary:
            summary.update(values.astype(f"<u{bits // 8}").view(np.uint8))
        return values

    return replace(source, read=read, summary=source.summary or summary)


def _file_bytes(stream: Any) -> int | None:
    with contextlib.suppress(AttributeError, OSError, ValueError):
        status = os.fstat(stream.fileno())
        return status.st_size if stat.S_ISREG(status.st_mode) else None
    return None
