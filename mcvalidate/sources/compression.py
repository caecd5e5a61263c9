"""Undo gzip, bzip2 or xz as the data streams in, and name the containers that cannot be read."""

import re
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.core.sizes import format_size
from mcvalidate.sources.source import HEAD, Read, from_chunks, peek

_CHUNK_BYTES, _OUTPUT_BYTES = 1 << 16, 1 << 20
_MOST_LAYERS = 3
_TOO_SHORT = 16  # bytes, for a member that holds anything

# Whole headers, not just their first bytes: random data matches one less than once in 10^11 tries.
_HEADERS = {
    "gzip": rb"\x1f\x8b\x08[\x00-\x1f]....[\x00\x02\x04][\x00-\x13\xff]",
    "bzip2": rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00\x00[\x00-\x0f]",
}
_CONTAINERS = {
    "a zip archive or a spreadsheet: unpack it, or save it as CSV": rb"PK\x03\x04.[\x00\x03]",
    "an old spreadsheet: save it as CSV": rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "compressed by zstd: pipe it through zstd -dc": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip archive: unpack it": rb"7z\xbc\xaf\x27\x1c",
    "a tar archive: unpack it": rb".{257}ustar",
    "a WAV file: save its samples without the header": rb"RIFF....WAVE",
    "an HDF5 file: save the array as .npy": rb"\x89HDF\r\n\x1a\n",
    "a Parquet file: save the column as .npy or CSV": rb"PAR1\x15",
}


def compression_of(head: bytes) -> str | None:
    return next((name for name, header in _HEADERS.items() if re.match(header, head, re.DOTALL)), None)


def container_of(head: bytes) -> str | None:
    return next((name for name, header in _CONTAINERS.items() if re.match(header, head, re.DOTALL)), None)


def uncompressed(read_bytes: Read, name: str, notes: list[str]) -> tuple[bytes, Read]:
    """The first bytes, and a reader of them all. `notes` gains what was undone or left out."""
    head, read_bytes = peek(read_bytes, HEAD)
    layers: list[str] = []
    while method := compression_of(head.tobytes()):
        layers.append(method)
        if len(layers) > _MOST_LAYERS:
            raise InputError(f"{name} is compressed more than {_MOST_LAYERS} times over")
        chunks = (np.frombuffer(bytearray(data), np.uint8) for data in _members(read_bytes, name, notes))
        head, read_bytes = peek(from_chunks(chunks), HEAD)
    if layers:
        notes.append(f"It was compressed by {' and '.join(layers)}.")
    return head.tobytes(), read_bytes


def _members(read_bytes: Read, name: str, notes: list[str]) -> Iterator[bytes]:
    """Every member in turn. The standard library's files would drop a later one that is damaged."""
    import bz2
    import lzma

    makers: dict[str, Any] = {"gzip": _Gunzip, "bzip2": bz2.BZ2Decompressor, "xz": lzma.LZMADecompressor}
    data = read_bytes(_CHUNK_BYTES).tobytes()
    while method := compression_of(data):
        member = makers[method]()
        try:
            while not member.eof:
                if member.needs_input and not (data := data or read_bytes(_CHUNK_BYTES).tobytes()):
                    raise EOFError("it ends within a member")
                yield member.decompress(data, _OUTPUT_BYTES)
                data = b""
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputError(
                f"cannot read {name}: its {method} data is damaged or cut short ({error})"
            ) from None
        data = member.unused_data.lstrip(b"\0")  # padding
        while len(data) <= _TOO_SHORT and len(more := read_bytes(_CHUNK_BYTES)):
            data = (data + more.tobytes()).lstrip(b"\0")
    if len(data) > _TOO_SHORT:
        raise InputError(
            f"cannot read {name}: what follows its compressed data is damaged, or is not compressed"
        )
    if data:
        notes.append(f"What follows the compressed data ({format_size(len(data))}) was left out.")


class _Gunzip:
    """zlib's decompressor, with the interface that those of bz2 and lzma have."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(16 + zlib.MAX_WBITS)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        output = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = len(output) < max_length
        return output
