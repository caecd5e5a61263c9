"""Whatever the input, each parser gives a result or an InputError."""

import contextlib
import gzip

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mcvalidate as mcv
from mcvalidate.runtime.battery import load_battery
from mcvalidate.sources.text.numbers import floats, read_table
from tests.sources.layouts import LAYOUTS
from tests.sources.saved import as_bytes, dump, lines, npy, source_of, values_in, wrapped

RNG = np.random.default_rng(2)
SEEDS = [
    lines(RNG.integers(99, size=40), "{1},{0}", "n,x\n").encode(),
    lines(RNG.random(40).round(3), '"{}";a').replace(".", ",").encode("utf-16"),
    lines(RNG.random(40)).encode(),
    lines(RNG.integers(2**32, size=120), "0x{:08x}").encode(),
    lines(RNG.integers(2**32, size=9), head="type: d\ncount: 9\nnumbit: 32\n").encode(),
    wrapped(RNG.bytes(90).hex(), 60, "").encode(),
    wrapped("0110" * 50, 25, "").encode(),
    dump(RNG.bytes(90)).encode(),
    dump(RNG.bytes(90), "hexdump").encode(),
    npy(RNG.random((4, 3))),
    gzip.compress(b"1\n2\n3\n", mtime=0),
    *(as_bytes(LAYOUTS[name][0])[:1500] for name in ("ESP-IDF, buffer", "GDB", "base64", "JSON Lines")),
    b'{"n": 3, "data": [1, 20, 7]}',
    b"x = [1, 20, 7, 5];",
]
PIECES = [
    *(bytes([byte]) for byte in b"019afx.,;:|\"'#%*-+e \t\n\r\0\xff"),
    b"nan",
    b"1e999",
    b"9" * 25,
    b"0x",
]
scraps = st.lists(st.sampled_from(PIECES), max_size=40).map(b"".join)
declarations = st.fixed_dictionaries(
    {},
    optional={
        "format": st.sampled_from(
            [None, "text", "hex", "base64", "bits", "digits", "npy", "dieharder", "f32"]
        ),
        "column": st.sampled_from([None, None, 1, 2, "x", "all", "1,2", "", "²"]),
        "pattern": st.sampled_from([None, None, None, None, r"(\w+)", r"(\d)(x)?", "(", ""]),
        "decimal": st.sampled_from([None, "comma", "point"]),
        "value_range": st.sampled_from([None, None, (-5, 5), (0.5, 1e9)]),
    },
)


@st.composite
def mutated(draw, seeds):
    content = draw(st.sampled_from(seeds))
    for _ in range(draw(st.integers(0, 3))):
        at = draw(st.integers(0, len(content)))
        content = content[:at] + draw(scraps)[:6] + content[at + draw(st.sampled_from([0, 1, 5, 9999])) :]
    return content


@settings(max_examples=800)
@given(st.one_of(mutated(SEEDS), scraps, scraps.map(lambda line: (line + b"\n") * 30)), declarations)
def test_any_data_gives_values_in_range_or_a_clear_error(content, declared):
    with contextlib.suppress(mcv.InputError):
        source = source_of(content, **declared)
        assert all(0 <= value < source.span for value in source.read(10_000).tolist())


@given(mutated([b'runner = "nist"\nmax_bytes = "1M"\n[[checks]]\nname = "a"\nshare = 0.5\nfirst = 1\n']))
def test_any_battery_file_loads_or_gives_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    path.write_bytes(content)
    with contextlib.suppress(mcv.InputError):
        assert load_battery(path).checks


def by_each_parser(words):
    text = lines(words).encode()
    table = read_table(text)
    return floats(text).tolist(), table and table[0].tolist()


digits = st.text("0123456789", min_size=1, max_size=25)
exponents = st.one_of(st.just(""), st.integers(-340, 320).map("e{}".format))
decimals = st.builds("{}{}.{}{}".format, st.sampled_from(["", "+", "-"]), digits, digits, exponents)


@given(st.lists(decimals, min_size=1))
@example(["0.5", "0.1e310", "-1.8e308"])
def test_floats_are_pythons(words):
    expected = [float(word) for word in words]
    # A table with an infinity is handed back, to be read line by line.
    assert by_each_parser(words) == (expected, expected if np.isfinite(expected).all() else None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", ["{}", "{1},{0}", "x = {};"])
@given(word=st.builds("{}.5e{}".format, st.integers(-9, 9), st.integers(280, 320)), at=st.integers(0, 99))
@settings(max_examples=15)
def test_a_huge_float_is_named_by_its_line(layout, word, at):
    words = [*map(repr, np.random.default_rng(at).random(100).tolist())]
    words[at] = word
    for declared in {}, {"value_range": (-0.1, 3.3)}:
        with pytest.raises(mcv.InputError, match=rf"line {at + 1}\b"):
            source_of(lines(words, layout), **declared).read(100)


def test_floats_are_pythons_at_every_size_and_on_ties():
    doubles = RNG.integers(2**63 - 2**52, size=20_000).view(np.float64).tolist()
    words = [pattern.format(x) for x in doubles for pattern in ("{}", "{:.15e}", "{:.18e}", "{:.24e}")]
    words += [f"{2**53 + odd}{tail}" for odd in range(1, 99, 2) for tail in ("", ".0", ".00000001")]
    assert by_each_parser(words) == ([float(word) for word in words],) * 2


@given(st.one_of(*(st.integers(edge - 3, edge + 3) for edge in (-(2**63), 2**53, 2**63, 2**64, 10**20))))
def test_integers_are_exact_or_too_wide(number):
    content = lines([*range(7, 900, 13), number, 5])
    if -(2**63) <= number < 2**64:
        assert values_in(content)[-2] == number
    else:
        with pytest.raises(mcv.InputError, match="line 70 has"):
            values_in(content)
