"""MCMC draws in a CSV file of Stan's, or in any table with a header of names and a row for each step."""

import io
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import InputError
from mcvalidate.sources.cells import as_numbers, first_non_number
from mcvalidate.sources.delimited import SPACES, Delimited, delimiter_of, has_row_names, usual_width
from mcvalidate.sources.raw import stream_reader
from mcvalidate.sources.table import BETWEEN, SAMPLE, whole_lines
from mcvalidate.sources.text.lines import Lines, TextError, decoded, naming

_SETTING = re.compile(r"#\s*(\w+)\s*=\s*(\S+)")
# Comments and empty rows. A spreadsheet's #N/A starts no comment.
_SKIPPED = re.compile(rb"\s*(?:#(?!N/A|[A-Z/0]+[!?])|//\s|```)|[\s,;\x1a]*$")
_INDEX = re.compile(r"\[[\d, ]+\]")
_MISSING = re.compile(r"(?i)|n/?a|null|none|missing|#.*|[-.?]")
_ODD = re.compile(r"\W{0,2}\d[\d.,' ]*([dD][-+]?\d+|[^\w:/-]{0,2})")  # such as 1,234.5 or 12% or 1D-3
_NUMBERS = re.compile(r'[\s",;]*[-+.]*\d')
_TOP, _BELOW = 30, 10  # lines among which the header is, and more that show which columns hold numbers
_UNNAMED = "its first row must give each column a name of its own, above numbers"
_USUAL_DIGITS = 6
USUAL_ROUNDING = 5 * 10.0**-_USUAL_DIGITS
Rows = dict[int, bytes]  # the text of each, by the number of its line
Columns = tuple[Array, dict[str, Array]]  # the line of each row, and the columns that have names


@dataclass(frozen=True)
class Saved:
    tables: list[dict[str, Array]]  # several, if files were joined end to end. Columns of text are objects
    warm_up: int  # rows that were left out of each
    rounding: float  # relative


def read_tables(text: bytes, path: str) -> Saved:
    """The sampler's own columns, whose names end in two underscores, are kept."""
    if b"\0" in text.strip(b"\0\n"):
        raise InputError(f"{path} is not text: give a table, JSON, .npy or .npz files, or an object")
    lines = text.split(b"\n")
    rows = {number: line for number, line in enumerate(lines, 1) if not _SKIPPED.match(line)}
    comments = (decoded(line) for line in lines if line.startswith(b"#"))
    settings = {match[1]: match[2] for line in comments if (match := _SETTING.match(line))}
    if settings.get("method", "sample") not in ("sample", "sampling", "generate_quantities"):
        raise InputError(f"{path} comes from Stan's method {settings['method']}, which makes no chain")
    if len(rows) < 2:
        raise InputError(f"{path} holds no draws")
    with naming(f"the draws in {path}"):
        top = list(rows)[: _TOP + _BELOW]
        comment = next(filter(bytes.strip, reversed(lines[: top[0] - 1])), b"")
        table, header, above = _headed([decoded(rows[number]) for number in top], decoded(comment))
        if len({*header} - {""}) < len(header) - header.count(""):
            raise TextError(_UNNAMED)
        headings = [rows.pop(number) for number in top[:above]][-1:]
        starts = [number for number, line in rows.items() if line in headings]
        for number in starts:
            del rows[number]
        places, columns = _plain_columns(rows, header, table.mark) or _columns(rows, header, table)
    warm_up, firsts = _warm_up(settings), places.searchsorted([0, *starts])
    spans = list(zip(firsts + warm_up, [*firsts[1:], len(places)], strict=True))
    if any(start >= end for start, end in spans):
        raise InputError(f"{path} ends within its {warm_up:,} steps of warm-up")
    tables = [{name: column[start:end] for name, column in columns.items()} for start, end in spans]
    return Saved(tables, warm_up, 5 * 10.0 ** -_whole(settings, "sig_figs", _USUAL_DIGITS))


def _headed(lines: list[str], comment: str) -> tuple[Delimited, list[str], int]:
    """How the lines are cut, the names just above the first numbers, and how many lines are above those.

    Where the first line is numbers, the names are in the `comment` above it, as `savetxt` writes them.
    """
    later = [line for line in lines if re.search(r"\d", line)][-_BELOW:] or lines
    mark = delimiter_of(later, or_spaces=sum(len(line.split()) > 1 for line in later) > len(later) / 2)
    table = Delimited(list(map(_guarded, lines)), mark)
    found = None
    for place, row in enumerate(table.rows[:-1][:_TOP]):
        below = table.rows[place + 1 :]
        header = [""] * has_row_names(row, below) + list(map(_name, row))
        columns = zip(header, itertools.zip_longest(*below, fillvalue=""), strict=False)
        numeric = [(name, cells[0]) for name, cells in columns if name and not _is_text(cells)]
        names, first = [name for name, _ in numeric], [cell for _, cell in numeric]
        if place and _has_number(names) and _NUMBERS.match(lines[place]):
            break
        if all(map(_is_number, names)):
            for header in _namings(comment) if names and not place else ():
                if len(header) == len(row):
                    return table, header, 0
        elif not _is_text(first) and row != below[0]:
            found = table, header, place + 1
            if len(header) >= usual_width(below[-_BELOW:]):  # or else it may be a title
                break
    if not found:
        raise TextError(_UNNAMED)
    return found


def _guarded(header: str) -> str:
    """The comma in S[1,2] parts no cells, even without quotes."""
    return _INDEX.sub(lambda index: index[0].replace(",", BETWEEN), header)


def _name(cell: str) -> str:
    return cell.replace(BETWEEN, ",").strip(' "')


def _namings(comment: str) -> Iterator[list[str]]:
    """Its names need not be parted as the numbers are."""
    text = _guarded(comment).strip("# \t")
    for mark in (",", ";", "\t", " +") if text else ():
        yield list(map(_name, re.split(mark, text)))


def _plain_columns(rows: Rows, header: list[str], mark: str) -> Columns | None:
    """As `_columns`, but faster and without pandas, if every cell is a number."""
    lines = (line if mark == "," else line.replace(b",", b".") for line in rows.values())
    delimiter = None if mark == SPACES else mark
    with suppress(ValueError):
        values = np.loadtxt(lines, comments=None, delimiter=delimiter, quotechar='"', ndmin=2)
        if values.shape == (len(rows), len(header)):
            return np.array(list(rows)), {name: values[:, at] for at, name in enumerate(header) if name}
    return None


def _columns(rows: Rows, header: list[str], table: Delimited) -> Columns:
    text = b"\n".join(rows.get(number, b"") for number in range(1, max(rows) + 1))
    pieces = whole_lines(Lines(stream_reader(io.BytesIO(text), "")))
    width, named = max(map(len, [header, *table.rows])), [at for at, name in enumerate(header) if name]
    blocks: list[tuple[Array, Array, Array]] = []
    for places, cells in table.blocks(pieces, header, width, repeats=False):
        if not blocks:
            texts = [at for at in named if _is_text(cells[:SAMPLE, at])]
            numeric = sorted({*named} - {*texts})
        try:
            values = cells[:, numeric].astype(np.float64)
        except ValueError:
            values = np.transpose([_numbers(cells[:, at], places, header[at], table.mark) for at in numeric])
        blocks.append((places, values, cells[:, texts]))
    if not blocks:
        raise TextError("it holds no rows")
    places, values, words = map(np.concatenate, zip(*blocks, strict=True))
    found = dict(zip([*numeric, *texts], [*values.T, *words.T], strict=True))
    return places, {header[at]: found[at] for at in named}


def _numbers(cells: Array, lines: Array, name: str, mark: str) -> Array:
    words, decimal = [cell.strip(' \t"') for cell in cells], None if mark == "," else "comma"
    if (numbers := as_numbers(words, decimal)) is None:
        row = first_non_number(words, decimal)
        raise TextError(f"line {lines[row]:,} has {words[row]!r:.40} for {name!r:.40}, which is not a number")
    return numbers.astype(np.float64)


def _is_text(cells: Sequence[str] | Array) -> bool:
    """A parameter whose values are all missing, or are numbers in some other spelling, is not."""
    may_be_numbers = (_MISSING.fullmatch(own) or _ODD.fullmatch(own) for own in map(str.strip, cells))
    return not _has_number(cells) and not all(may_be_numbers)


def _has_number(cells: Sequence[str] | Array) -> bool:
    return any(_is_number(cell) or cell.strip().lower() in ("true", "false") for cell in cells)


def _warm_up(settings: dict[str, str]) -> int:
    is_saved = settings.get("save_warmup", "0").lower() in ("1", "true")
    if not is_saved or settings.get("algorithm") == "fixed_param":
        return 0
    steps = _whole(settings, "num_warmup", _whole(settings, "warmup", 0))  # CmdStan's name, then RStan's
    return math.ceil(steps / _whole(settings, "thin", 1))


def _whole(settings: dict[str, str], key: str, otherwise: int) -> int:
    text = settings.get(key, "")
    return int(text) if re.fullmatch(r"[1-9][0-9]{0,11}", text) else otherwise


def _is_number(text: str) -> bool:
    with suppress(ValueError):
        float(text.replace(",", "."))
        return True
    return False
