"""A table or a JSON document that is held whole."""

import io
import json
from typing import Any

from mcvalidate.core.errors import InputError
from mcvalidate.core.folder import anchored
from mcvalidate.core.inputs import record
from mcvalidate.core.sizes import format_size
from mcvalidate.core.whole_files import read_whole
from mcvalidate.sources.compression import compression_of
from mcvalidate.sources.opening import MOST_HELD
from mcvalidate.sources.raw import stream_reader
from mcvalidate.sources.table import unpacked
from mcvalidate.sources.text.lines import Lines, text_encoding
from mcvalidate.sources.workbook import is_zip


def file_data(path: str) -> bytes:
    try:
        data = read_whole(anchored(path), MOST_HELD, _refuse_binary)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
    record(path, data)
    return data


def _refuse_binary(start: bytes) -> None:
    if b"\0" in start and not (text_encoding(start) or compression_of(start) or is_zip(start)):
        raise InputError("it is not text")


def plain_text(data: bytes, name: str, notes: list[str]) -> bytes:
    """Unpacked, in a narrow encoding, and with a line feed after each line."""
    _, read_bytes = unpacked(stream_reader(io.BytesIO(data), name), name, (), notes)
    parts, size = [], 0
    for piece in Lines(read_bytes):
        parts.append(piece.text)
        if (size := size + len(piece.text)) > MOST_HELD:
            raise InputError(f"{name} unpacks to more than {format_size(MOST_HELD)}")
    return b"".join(parts)


def from_json(text: str, name: str) -> Any:
    """One document, or a list of those on each line."""
    try:
        first, end = json.JSONDecoder().raw_decode(text)
        return first if end == len(text) else [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"cannot read {name} as JSON: {error}") from None
