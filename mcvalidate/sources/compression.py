"""Undo gzip, bzip2 or xz as the data streams in, and name the containers that cannot be read."""

import io
import re
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.errors import InputError
from mcvalidate.sources.source import Read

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


def decompressed(read_bytes: Read, method: str, name: str) -> Read:
    import bz2
    import gzip
    import lzma

    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
    file = openers[method](AsFile(read_bytes))

    def read(count: int) -> NDArray[Any]:
        try:
            return np.frombuffer(bytearray(file.read(count)), np.uint8)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputError(
                f"cannot read {name}: its {method} data is damaged or cut short ({error})"
            ) from None

    return read


class AsFile(io.RawIOBase):
    def __init__(self, read_bytes: Read) -> None:
        self._read_bytes = read_bytes

    def read(self, size: int = -1) -> bytes:
        return self._read_bytes(size).tobytes()
