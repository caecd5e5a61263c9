"""The same values are read however they were saved, or the message names the cause."""

import bz2
import gzip
import io
import lzma
import re

import numpy as np
import pandas as pd
import pytest

import mcvalidate as mcv
from mcvalidate.sources.text.lines import MAX_LINE
from tests.sources.saved import dump, lines, npy, reading_of, source_of, values_in, wrapped

RNG = np.random.default_rng(6)
WORDS = RNG.integers(2**32, size=1500).tolist()
WIDE = [*RNG.integers(2**64, size=1500, dtype=np.uint64).tolist(), 2**64 - 1, 2**53 + 1]
SIGNED = [*RNG.integers(-(2**63), 2**63, size=1500).tolist(), -(2**63), 2**63 - 1]
DICE = RNG.integers(1, 7, size=1500).tolist()
ADC = RNG.integers(4096, size=1500).tolist()
FLOATS = RNG.random(1500).tolist()
SIX = np.round(FLOATS, 6).tolist()
BYTES = RNG.bytes(4000)
BITS = RNG.integers(2, size=6400).tolist()
DIGITS = RNG.integers(10, size=6000).tolist()

TABLES = {
    "plain": lines,
    "no last line end": lambda v: lines(v).rstrip(),
    "CRLF": lambda v: lines(v, end="\r\n"),
    "CR": lambda v: lines(v, end="\r"),
    "padded": lambda v: lines(v, "\t {:>24} \t"),
    "no-break spaces": lambda v: lines(v, "{}\u00a0"),
    "quoted": lambda v: lines(v, '"{}"', '"value"\n'),
    "blank rows": lambda v: lines(v, head="\n\n", end="\n \n"),
    "comments": lambda v: lines(v, "{} # row {}\n// again", "# 12, 13\n% 14\n"),
    "header": lambda v: lines(v, head="u32\n"),
    "hex-like header": lambda v: lines(v, head="ADC\n"),
    "title": lambda v: lines(v, head="Run 7, 2024-01-05\n2024-01-05 12:00:00\n\nvalue\n"),
    "byte-order mark": lambda v: lines(v).encode("utf-8-sig"),
    "UTF-16": lambda v: lines(v, head="Größe\r\n", end="\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda v: lines(v).encode("utf-16-be"),
    "UTF-32": lambda v: lines(v).encode("utf-32"),
    "code page": lambda v: lines(v, head="Würfel – µ\n").encode("cp1252"),
    "Shift JIS": lambda v: lines(v, head="乱数表\n").encode("shift_jis"),
    "trailing commas": lambda v: lines(v, "{},"),
    "empty columns": lambda v: lines(v, ";{};;", ";value;;\n;;;\n"),
    "pandas": lambda v: pd.DataFrame({"x": np.array(v, object)}).to_csv(),
    "pandas, unnamed": lambda v: pd.Series(np.array(v, object)).to_csv(),
    "pandas, no index": lambda v: (
        pd.Series(np.array(v, object)).to_csv(index=False) if 0 not in v else lines(v)
    ),
    "index, no header": lambda v: lines(v, "{1},{0}"),
    "index last": lambda v: lines(v, "{0};{1}.0", "x;n\n"),
    "an odd first label": lambda v: lines(v, "{1},Zoë,{0}", "n,who,x\n").replace("Zoë", "<b>Zoë</b>", 1),
    "full-width digits": lambda v: lines(v, head="x\n").replace("1", "１", 3),
    "R write.csv": lambda v: lines(v, '"{1}",{0}', '"","x"\n'),
    "R write.csv2": lambda v: lines(v, '"{1}";{0}', '"";"x"\n').replace(".", ","),
    "R write.table": lambda v: lines(v, '"{1}" {0}', '"x"\n'),
    "tabs": lambda v: lines(v, "{1}\t{0}", "sample no\tthe value\n"),
    "decimal commas": lambda v: lines(v).replace(".", ","),
    "quoted decimal commas": lambda v: lines([str(x).replace(".", ",") for x in v], '{1},"{0}"', "n,x\n"),
    "serial log": lambda v: lines(v, "12:00:01.5 -> rnd: {}", "Booting v1.2\nCount: 1000\n"),
    "colours": lambda v: lines(v, "\x1b[0;32m{}\x1b[0m"),
    "NULs around": lambda v: "\0\0" + lines(v) + "\0" * 4000,
    "labels": lambda v: lines(v, "value={}"),
    "one line": lambda v: ",".join(map(str, v)),
    "one line, spaces": lambda v: " ".join(map(str, v)),
    "JSON": str,
    "gzip": lambda v: gzip.compress(lines(v).encode("utf-16")),
    "bzip2": lambda v: bz2.compress(lines(v).encode()),
    "xz": lambda v: lzma.compress(lines(v).encode()),
}
SAMPLES = {"32": WORDS, "64": WIDE, "signed": SIGNED, "dice": DICE, "12": ADC, "floats": FLOATS, "six": SIX}


@pytest.mark.slow
@pytest.mark.parametrize("save", TABLES.values(), ids=TABLES)
def test_tables_give_their_values_exactly(save):
    assert [name for name, values in SAMPLES.items() if values_in(save(values)) != values] == []


def text(values):
    return "".join(map(str, values))


AS_WORDS = np.frombuffer(BYTES, "<u8").tolist()
SPELLINGS = {
    "hex": (lines(WORDS, "{:08x}"), WORDS),
    "hex, unpadded": (lines(WIDE, "{:X}", "data\n"), WIDE),
    "0x": (lines(WIDE, "0x{:016X}"), WIDE),
    "0X in a table": (lines(WORDS, "{1};0X{0:x}", "n;word\n"), WORDS),
    "C array": (wrapped([f"0x{byte:02x}," for byte in BYTES], 12), list(BYTES)),
    "hex bytes": (wrapped(BYTES.hex(" ").upper().split(), 16), list(BYTES)),
    "hex stream": (BYTES.hex(), AS_WORDS),
    "xxd -p": (wrapped(BYTES.hex(), 60, ""), AS_WORDS),
    "colons": (BYTES.hex(":"), AS_WORDS),
    "xxd": (dump(BYTES), AS_WORDS),
    "xxd under a title": ("Dump of unit 7\n" + dump(BYTES).upper(), AS_WORDS),
    "hexdump -C": (dump(BYTES, "hexdump"), AS_WORDS),
    "binary, unpadded": (lines(ADC, "{:b}"), ADC),
    "0b": (lines(ADC, "{:#014b}"), ADC),
    "exponents": (lines(WORDS, "{:.18e}"), WORDS),
    "whole floats": (lines(DICE, "{}.0"), DICE),
    "signs": (lines(WORDS, "+{}"), WORDS),
    "zeros in front": (lines(ADC, "{:05}"), ADC),
    "float exponents": (lines(FLOATS, "{:.18E}"), FLOATS),
    "many decimals": (lines(FLOATS, "{:.60f}"), FLOATS),
    "no zero in front": (lines(SIX, "{:.6f}").replace("0.", "."), SIX),
    "thousands": (lines(WORDS, "{:,}"), WORDS),
    "thousands, quoted": (lines(ADC, '{1},"{0:,}"'), ADC),
    "thousands, points": (lines(ADC, "{:,}").replace(",", "."), ADC),
    "thousands, spaces": (lines(WORDS, "{:,}").replace(",", "\u202f"), WORDS),
    "bits": (text(BITS), BITS),
    "bits in lines": ("Capture 3\n" + wrapped(text(BITS), 25, ""), BITS),
    "bits in groups": (wrapped(wrapped(text(BITS), 8, "").split(), 4), BITS),
    "bits, one a line": (lines(BITS, head="bit\n"), BITS),
    "bits with commas": (wrapped(text(BITS), 10, ","), BITS),
    "bits with an index": (lines(BITS, "{1},{0}", ",bit\n"), BITS),
    "bits in UTF-16": (text(BITS).encode("utf-16"), BITS),
    "digits": (wrapped(text(DIGITS), 50, ""), DIGITS),
    "digits of a constant": (f"3.{text(DIGITS)}", [3, *DIGITS]),
    "dice in lines": (wrapped(text(DICE * 9), 30, ""), DICE * 9),
    "dice in a row": (text(DICE), DICE),
    "dieharder": (
        lines(WORDS, "{:10}", "#===\n# generator x  seed = 1\ntype: d\ncount: 1500\nnumbit: 32\n"),
        WORDS,
    ),
    "npy": (npy(np.array(WIDE, ">u8")), WIDE),
    "npy by columns": (npy(np.asfortranarray(np.reshape(FLOATS, (-1, 3)))), FLOATS),
    "npy in xz": (lzma.compress(npy(np.array(BITS, bool))), BITS),
    "raw in two gzip members": (gzip.compress(BYTES[:99]) + gzip.compress(BYTES[99:]), AS_WORDS),
}


@pytest.mark.parametrize(("content", "values"), SPELLINGS.values(), ids=SPELLINGS)
def test_other_spellings(content, values):
    assert values_in(content) == values


THREE = "a,b,c\n" + wrapped(list(map(str, ADC)), 3, ",")
PAIRS = wrapped(list(map(str, DICE)), 2, ",")


@pytest.mark.parametrize(
    ("content", "declared", "values"),
    [
        (THREE, {"column": "B"}, ADC[1::3]),
        (THREE, {"column": 3}, ADC[2::3]),
        (THREE, {"column": "all"}, ADC),
        (PAIRS, {"column": "2"}, DICE[1::2]),
        (PAIRS, {"decimal": "comma"}, [float(f"{a}.{b}") for a, b in np.reshape(DICE, (-1, 2))]),
        (lines([10, 11, 100] * 50), {"format": "text"}, [10, 11, 100] * 50),
        (lines([10, 25] * 50), {"format": "hex"}, [16, 37] * 50),
        ("12 34\n5", {"format": "digits"}, [1, 2, 3, 4, 5]),
        ("0101\n", {"format": "u8"}, [48, 49, 48, 49, 10]),
        (dump(BYTES), {"bits": 8}, list(BYTES)),
        (np.array(WORDS, ">u4").tobytes(), {"format": "u32be"}, WORDS),
        (np.array(FLOATS, ">f8").tobytes(), {"format": "f64be"}, FLOATS),
        (gzip.compress(np.array(SIGNED).tobytes(), mtime=0), {"format": "i64"}, SIGNED),
        (npy(np.reshape(ADC, (-1, 3))), {"column": 2}, ADC[1::3]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_flags_settle_the_reading(content, declared, values):
    assert values_in(content, **declared) == values


def damaged(content, line, replacement):
    rows = content.split("\n")
    rows[line - 1 : line] = [] if replacement is None else [replacement]
    return "\n".join(rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (THREE, r"3 columns of numbers.*2 \('b'\).*--column"),
        (PAIRS, "may mark decimals or separate two columns.*--decimal comma"),
        (lines(RNG.integers(1000, 9999, 500), '"{:,}"'), "decimals or thousands.*--decimal"),
        (lines(WIDE, "{:.18e}"), "rounded to floats"),
        (lines(WIDE, "{:.5E}"), "rounded to floats"),
        (lines([value << 64 for value in WIDE]), "line 1 .*does not fit in 64 bits"),
        (damaged(lines(WORDS), 1, "12x45"), "line 1 has '12x45'"),
        (damaged(lines(FLOATS, head="x\n"), 2, "n/a"), "line 2 has 'n/a'"),
        (damaged(lines(SIX, head="x\n"), 2, "about 0.123456"), "line 2 "),
        (damaged(lines(DICE, "{1},a,{0}", "n,who,x\n"), 2, "0,a,six"), "line 2 has 'six'"),
        (lines(DICE, "{1},", "n,x\n"), "count the rows"),
        (damaged(lines(WORDS), 2, "oops"), "line 2 has 'oops'"),
        (damaged(lines(WORDS), 700, "12a4"), "line 700 has '12a4'"),
        (damaged(lines(WORDS), 700, "12 45"), "line 700 does not have the same columns"),
        (damaged(lines(WORDS), 700, "1.5"), "line 700 .*not a whole number"),
        (damaged(lines(WORDS), 700, "#N/A"), "line 700 has '#N/A'"),
        (damaged(lines(WORDS), 700, f"{WORDS[0]}{WORDS[1] // 100}"), "line 700 is .*nearly all others"),
        (damaged(lines(DICE), 700, "66"), "line 700 is 66, but nearly all others lie from 1 to 6"),
        (damaged(lines(FLOATS), 700, "NaN"), "line 700 is nan"),
        (damaged(lines(FLOATS), 700, "0.5.1"), "line 700 has '0.5.1'"),
        (damaged(lines(FLOATS, "{1},{0}"), 700, "699,"), "line 700 "),
        (damaged(lines(WORDS, "{:08x}"), 700, "a1b2c3d"), "line 700 .*not 8 characters"),
        (damaged(wrapped(text(BITS), 25, ""), 70, "0102"), "line 70 .*not 0 or 1"),
        (damaged(dump(BYTES), 70, None), "line 70 .*offset"),
        (damaged(dump(BYTES, "hexdump"), 70, "*"), "line 70 stands for repeated lines"),
        (lines(np.multiply(FLOATS, 3)), r"line \d is .*outside \[0, 1\].*--range"),
        ("The quick brown fox\njumps over the lazy dog\n" * 99, "no number.*--pattern(?!.*u8)"),
        ("# nothing\n\n", "no values"),
        (gzip.compress(lines(WORDS).encode(), mtime=0)[:-99], "gzip data is damaged or cut short"),
        (b"PK\x03\x04\x14\x00" + BYTES, "save it as CSV"),
        (npy(np.array(WORDS))[:-9], "cut short: it has 1,498 of its 1,500"),
        (npy(np.array([{}])), "must hold integers or floats"),
        (lines(WORDS) + "7" * (3 * MAX_LINE), "line 1501 has over 1,048,576 characters"),
        ("1\n# " + "word " * MAX_LINE, "line 2 is a comment of over"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_cannot_be_read_names_its_cause(content, message):
    with pytest.raises(mcv.InputError, match=message):
        source_of(content).read(1 << 22)


def test_column_limits_and_names():
    with pytest.raises(mcv.InputError, match="no column 'd'"):
        values_in(THREE, column="d")
    with pytest.raises(mcv.InputError, match="over 10,000 columns"):
        values_in(("7," * 10_002 + "7\n") * 3, column=1)


@pytest.mark.parametrize("end", ["\n", "\r\n", ", ", " "])
def test_values_and_line_numbers_survive_the_cuts_between_pieces(end):
    values = np.random.default_rng(1).integers(2**64, size=170_000, dtype=np.uint64).tolist()
    content = end.join(map(str, values))
    assert values_in(content) == values
    with pytest.raises(mcv.InputError, match=f"line {170_001 if end.endswith(chr(10)) else 1} has 'x'"):
        values_in(f"{content}{end}x{end}7")


def test_the_reading_says_what_was_skipped():
    reading = reading_of(lines(DICE, "{1};{0}", "# note\nMy dice\n\nn;roll\n") + "\n")
    for part in (
        "decimal integers, column 2 ('roll')",
        "'My dice'",
        "row numbers",
        "2 blank lines",
        "1 comment",
    ):
        assert part in reading
    assert "1 to 6, inferred" in reading and "1,500 values" in reading
    assert "partial value" in reading_of(lines(WORDS, "{:08x}")[:-4])
    assert "--bits 12" in reading_of(lines(ADC, head="type: d\ncount: 1500\nnumbit: 32\n"))
    assert "1 to 6" in reading_of(bytes(DICE), format="u8")
    assert "--format f64" in reading_of(np.array(FLOATS).tobytes())
    assert "partial byte" in reading_of(BYTES.hex()[:-1])
    assert re.search("promises 9 .*1,500", reading_of(lines(WORDS, head="type: d\ncount: 9\nnumbit: 32\n")))


@pytest.mark.parametrize(
    "start",
    [b"\x1f\x8b\x08", b"BZh9", b"\xfd7zXZ\x00", b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf", b"12\n", b"PK"],
)
def test_random_bytes_that_begin_like_something_else_stay_raw(start):
    data = start + BYTES[len(start) :]
    assert values_in(data) == np.frombuffer(data, "<u8").tolist()


@pytest.mark.parametrize(
    "word", [b"\0", b"\xff", b"U", b"A", b"0", b" ", b"\n", b"\xff\xfe", b"*\0\0\0", b"stuck!!!"]
)
def test_a_stuck_binary_stream_fails(word):
    assert mcv.certify(io.BytesIO(word * (1 << 17))).verdict == "fail"
