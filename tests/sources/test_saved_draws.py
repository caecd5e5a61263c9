import gzip
import json

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.families.sampler.request import read_draws
from mcvalidate.sources.source import Declared
from tests.command import mcvalidate
from tests.sources.saved import lines

X = np.random.default_rng(1).gamma(2.5, size=20_000)


def saved(tmp_path, content):
    (tmp_path / "draws").write_bytes(content)
    return read_draws(str(tmp_path / "draws"))


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text_is_read_however_it_was_saved(tmp_path, encoding, end):
    text = end.join(["# draws", " 1.5\t", "", "-2E-1", "+.25"])
    assert saved(tmp_path, text.encode(encoding)).values.tolist() == [1.5, -0.2, 0.25]


def test_integers_never_pass_through_floats(tmp_path):
    assert saved(tmp_path, b"9223372036854775807\n-3\n").values.tolist() == [2**63 - 1, -3]


@pytest.mark.parametrize("style", ["{:.2f}", "{:.6f}", "{:g}", "{:.3e}", "{!r}", "{:.18e}"])
def test_printing_is_no_flaw_but_hides_none(tmp_path, style):
    draws = saved(tmp_path, "\n".join(map(style.format, X.tolist())).encode())
    mcv.check_sampler(draws, "gamma(2.5)").assert_passed()
    assert mcv.check_sampler(draws, "gamma(2.7)").verdict == "fail"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"1.5\n" * 30 + b"2,5\n", "line 31 has '2,5'"),
        (b"a,b\n1.5,2.5\n0.5,1.0\n", "--column"),
        (b"\xff\x00\x01", "--format f64"),
        (b"\n", "no values"),
        (b"\x93NUMPY\x01\x00", "cannot read"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, words):
    with pytest.raises(mcv.InputError, match=words):
        saved(tmp_path, content)


def test_npy_keeps_its_type_and_is_never_unpickled(tmp_path):
    np.save(tmp_path / "single.npy", X.astype(">f4"))
    mcv.check_sampler(read_draws(str(tmp_path / "single.npy")), "gamma(2.5)").assert_passed()
    np.save(tmp_path / "objects.npy", np.array([{}], dtype=object))
    with pytest.raises(mcv.InputError, match="holds object"):
        read_draws(str(tmp_path / "objects.npy"))


def test_check_reads_a_column_of_a_compressed_table_from_a_pipe():
    table = gzip.compress(lines(X, "{1};7;{0:.4f}", "n;unit;wait\n").replace(".", ",").encode("utf-16"))
    done = mcvalidate("check", "-", "--target=gamma(2.5)", "--column=wait", "--json", stdin=table)
    assert done.returncode == 0
    assert "column 3 ('wait')" in " ".join(json.loads(done.stdout)["reading"])


def test_several_columns_are_vectors_and_long_data_is_whole(tmp_path):
    (tmp_path / "table").write_text("x,label,y\n0.5,a,1.5\n2.5,b,3.5\n")
    assert read_draws(str(tmp_path / "table"), Declared(column="x,y")).values.tolist() == [
        [0.5, 1.5],
        [2.5, 3.5],
    ]
    long = np.tile(X, 60)
    long.tofile(tmp_path / "raw")
    assert np.array_equal(read_draws(str(tmp_path / "raw"), Declared("f64")).values, long)
