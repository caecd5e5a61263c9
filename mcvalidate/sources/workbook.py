"""What a zip archive holds: one file, or a workbook, whose sheet is made CSV text."""

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.core.sizes import format_size
from mcvalidate.sources.opening import MOST_HELD
from mcvalidate.sources.source import Read, from_chunks

_TOP_ROWS, _AT_ONCE = 1000, 4096


def is_zip(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


def unzipped(read_bytes: Read, name: str, headings: Collection[str], notes: list[str]) -> Read:
    """The only file in a zip archive, or the text of a workbook."""
    file = io.BytesIO()
    while file.tell() <= MOST_HELD and len(data := read_bytes(1 << 20)):
        file.write(data.tobytes())
    with _reading(name, "a workbook or a zip archive"):
        archive = zipfile.ZipFile(file)
        if sum(member.file_size for member in archive.infolist()) > MOST_HELD:
            raise ValueError(f"it unpacks to more than {format_size(MOST_HELD)}")
        members = [own for own in archive.namelist() if own[-1:] != "/" and not own.startswith("__MACOSX/")]
        if not any(member.startswith("xl/") for member in members):
            if len(members) != 1:
                raise ValueError(
                    f"it is a zip archive of {len(members):,} files: unpack it, or save it as CSV"
                )
            notes.append(f"It is the file {members[0]!r} of a zip archive.")
            with archive.open(members[0]) as member:  # a size is given, since the archive's own may be false
                content = bytearray(member.read(archive.getinfo(members[0]).file_size + 1))
            return from_chunks(iter([np.frombuffer(content, np.uint8)]))
    return _sheet_text(file, name, headings, notes)


def _sheet_text(file: io.BytesIO, name: str, headings: Collection[str], notes: list[str]) -> Read:
    """Of the sheet that has the most of these headings, and then the most rows. Formulas are not run."""
    import openpyxl

    with _reading(name):
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        scores = [_score(sheet, headings) for sheet in sheets] if len(sheets) > 1 else [(0, 1)]
        chosen = sheets[scores.index(max(scores))]
    others = [
        f"{own.title!r}" for own, score in zip(sheets, scores, strict=True) if own is not chosen and score[1]
    ]
    left = f" Left out: {', '.join(others)}." if others else ""
    notes.append(f"It is the sheet {chosen.title!r} of a workbook.{left}")

    def chunks() -> Iterator[Any]:
        rows = chosen.iter_rows(values_only=True)
        while True:
            text = io.StringIO()
            with _reading(name):
                csv.writer(text, delimiter=";").writerows(map(_cells, itertools.islice(rows, _AT_ONCE)))
            if not text.tell():
                return
            yield np.frombuffer(text.getvalue().encode(errors="replace"), np.uint8)

    return from_chunks(chunks())


def _score(sheet: Any, headings: Collection[str]) -> tuple[int, int]:
    rows = [row for row in map(_cells, sheet.iter_rows(max_row=_TOP_ROWS, values_only=True)) if any(row)]
    words = {cell.casefold() for row in rows[:30] for cell in row}
    return sum(heading.casefold() in words for heading in headings), len(rows)


def _cells(row: tuple[Any, ...]) -> list[str]:
    return ["" if cell is None else " ".join(str(cell).split()) for cell in row]


@contextmanager
def _reading(name: str, what: str = "a workbook") -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            yield
    except Exception as error:  # a damaged workbook raises whatever its parsers do
        raise InputError(f"cannot read {name} as {what}: {error}") from None
