import io

import numpy as np

from mcvalidate.sources.source import Declared
from mcvalidate.sources.stored import from_stream, open_stored


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def values_in(content, **declared):
    return open_stored(io.BytesIO(as_bytes(content)), "data", Declared(**declared)).read(1 << 22).tolist()


def source_of(content, **declared):
    return from_stream(io.BytesIO(as_bytes(content)), "data", Declared(**declared))


def reading_of(content, **declared):
    source = source_of(content, **declared)
    source.read(1 << 22)
    return " ".join(source.reading)


def lines(values, pattern="{}", head="", end="\n"):
    """`{0}` is the value and `{1}` its row, counted from 0."""
    return head + "".join(pattern.format(value, row) + end for row, value in enumerate(values))


def wrapped(words, count, between=" "):
    return lines(between.join(words[at : at + count]) for at in range(0, len(words), count))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def dump(data, style="xxd"):
    rows = []
    for at in range(0, len(data), 16):
        part = data[at : at + 16]
        beside = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in part)
        if style == "xxd":
            rows.append(f"{at:08x}: {part.hex(' ', -2):39}  {beside}")
        else:
            rows.append(f"{at:08x}  {part[:8].hex(' '):23}  {part[8:].hex(' '):23}  |{beside}|")
    return lines(rows) + ("" if style == "xxd" else f"{len(data):08x}\n")
