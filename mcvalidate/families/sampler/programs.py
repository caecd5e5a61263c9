"""A program that writes draws, which are read as a file of them would be."""

import io
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcvalidate.core.errors import InputError
from mcvalidate.runtime.programs import OUTPUT, Executable
from mcvalidate.sources.outcomes import Numbers, open_outcomes
from mcvalidate.sources.program import Program
from mcvalidate.sources.raw import stream_reader
from mcvalidate.sources.records import Records
from mcvalidate.sources.source import RAW_FORMATS, Declared
from mcvalidate.sources.table import open_table
from mcvalidate.targets.distribution import Array
from mcvalidate.targets.expectation import Expected, expected_by
from mcvalidate.targets.reading import Given

_GIVEN = ("target", "pdf", "log_pdf", "support")
_HOW_MANY = "how many draws to write"


def expected_of(claimed: Mapping[str, Any]) -> Expected:
    """What a sampler's keywords say of the form of its draws."""
    given: dict[str, Any] = {key: claimed.get(key) for key in _GIVEN}
    is_free = claimed.get("quantities") or all(own is None for own in given.values())
    return Expected() if is_free else expected_by(Given(**given))


def sampler(program: Program, declared: Declared, claimed: Mapping[str, Any]) -> Executable:
    expected = expected_of(claimed)
    if claimed.get("marginals") and expected.shape == ():
        expected = replace(expected, shape=None)
    return Executable(program, declared, partial(read_draws, expected), "draw").needs("n", _HOW_MANY)


def family(program: Program, declared: Declared, claimed: Mapping[str, Any]) -> Executable:
    """Its members are read to fit their own targets."""
    return Executable(program, declared, partial(read_draws, Expected()), "draw")


def member(whole: Executable, point: Mapping[str, Any], given: Given) -> Executable:
    """Where a parameter is named n, as the binomial's is, `{size}` stands for the number of draws."""
    for name in point:
        whole.needs(name, "one of the parameters")
    program = whole.needs(count := "size" if "n" in point else "n", _HOW_MANY).program
    program = program.filled({**point, count: "{n}"})
    return replace(whole, program=program, read=partial(read_draws, expected_by(given)))


def read_draws(expected: Expected, data: bytes, declared: Declared, notes: list[str]) -> Array:
    has_names = expected.fields or expected.sort == "labels"
    if declared.format in RAW_FORMATS and declared == Declared(declared.format) and not has_names:
        return raw_rows(data, declared.format, expected.shape or ())
    if not has_names and (rows := plain_rows(data, declared)) is not None:
        shape = expected.shape
        if expected == Expected((), "numbers"):  # %g prints 123456.7 as a whole number
            rows = rows.astype(np.float64, copy=False)
        if shape is None or (expected.takes_pairs and rows.shape[1] == 2):
            return rows if rows.shape[1] > 1 else rows[:, 0]
        if rows.shape[1] == math.prod(shape):
            return rows.reshape(-1, *shape)
    found: Numbers | Records
    read_bytes = stream_reader(io.BytesIO(data), OUTPUT)
    if expected == Expected() and is_plain(declared) and b"\0" not in data:  # a whole line is a draw
        table = open_table(read_bytes)
        keys = table.header if table.is_json and len(table.header) > 1 else []
        found = Records(table, Declared(column="all"), Expected(fields=dict.fromkeys(keys, expected)))
    else:
        found = open_outcomes(read_bytes, OUTPUT, declared, expected, notes)
    draws = np.concatenate(list(found.draws(None)) or [np.zeros(0)])
    notes += found.reading()
    return draws


def raw_rows(data: bytes, format: str, shape: tuple[int, ...]) -> Array:
    dtype = np.dtype(RAW_FORMATS[format])
    if len(data) % (size := dtype.itemsize * math.prod(shape)):
        raise InputError(f"as {format}, each takes {size:,} bytes, and it wrote {len(data):,}")
    return np.frombuffer(data, dtype).astype(dtype.newbyteorder("="), copy=False).reshape(-1, *shape)


def is_plain(declared: Declared) -> bool:
    return declared in (Declared(), Declared("text"))


def plain_rows(data: bytes, declared: Declared) -> Array | None:
    """If every line has as many numbers and nothing else, there is nothing to infer."""
    if is_plain(declared) and not data.isspace():
        has_fractions = data.translate(None, b"+-0123456789 \t\r\n")
        for dtype in [np.float64] if has_fractions else [np.int64, np.uint64, np.float64]:
            with suppress(ValueError):
                return np.loadtxt(io.BytesIO(data), dtype, comments=None, ndmin=2)
    return None
