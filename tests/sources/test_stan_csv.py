import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import mcvalidate as mcv
from mcvalidate.families.chains.draws import read_chains


def read(tmp_path, data):
    (path := tmp_path / "draws").write_bytes(data.encode() if isinstance(data, str) else data)
    return {name: array.tolist() for name, array in read_chains(path, "draws").arrays.items()}


def zipped(*texts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, text in enumerate(texts):
            archive.writestr(f"draws-{number}", text)
    return file.getvalue()


def workbook():
    pd.DataFrame({"a": [1.5, 3], "b": [2, -4]}).to_excel(file := io.BytesIO())
    return file.getvalue()


PLAIN = "a,b\n1.5,2\n3,-4\n"
FILES = {
    "utf-16": PLAIN.encode("utf-16"),
    "decimal commas": "a;b\r\n1,5;2\r\n3;-4\r\n;\r\n".encode("utf-8-sig"),
    "tabs": "a\tb\n1.5\t2\n3\t-4\n",
    "spaces": "  a   b\n1.5   2\n  3  -4\n",
    "row names": '"","a","b"\n"first","1.5",2\n"second",3,-4\n',
    "row names without a heading": '"a" "b"\n"1" 1.5 2\n"2" 3 -4\n',
    "comments": "a,b,\n1.5,2,\n#Adaptation terminated\n3,-4,\n",
    "savetxt": "# a,b\n1.5,2\n3,-4\n",
    "savetxt with spaces": "# Our run\n# a, b\n1.5 2\n3 -4\n",
    "title": "Our run\nSeed 1, of 2026\n\n" + PLAIN,
    "padded title": "Our run,\n" + PLAIN,
    "iterations": "Iteration,a,b\n1010,3,-4\n1000,1.5,2\n",
    "text": "a,note,b\n1.5,,2\n3,caf\xe9,-4\n".encode("cp1252"),
    "text of two lines": 'a,b,note\n1.5,2,"one\ntwo"\n3,-4,"one\ntwo"\n',
    "JSON in a fence": '```json\n[{"a": [1.5, 3], "b": [2, -4]}]\n```\n',
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "zip": zipped(PLAIN),
    "workbook": workbook(),
    "posteriordb": zipped(json.dumps([{"a": [1.5, 3], "b": [2, -4]}])),
    "records": '{"chain": 1, "a": 1.5, "b": 2}\n{"chain": 1, "a": 3, "b": -4}\n',
}


@pytest.mark.parametrize("name", FILES)
def test_a_table_as_other_programs_save_it(tmp_path, name):
    assert read(tmp_path, FILES[name]) == {"a": [[1.5, 3]], "b": [[2, -4]]}


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ('"S[1,1]","S[1,2]"', ["S[1,1]", "S[1,2]"]),
        ("S[1,1],S[1,2]", ["S[1,1]", "S[1,2]"]),
        ("2 sigma,0.5", ["2 sigma", "0.5"]),
        ("log sigma,nan", ["log sigma", "nan"]),
    ],
)
def test_names_are_kept(tmp_path, header, names):
    assert read(tmp_path, f"{header}\n0,1\n2,3\n") == dict(zip(names, [[[0, 2]], [[1, 3]]], strict=True))


def test_files_that_were_joined_are_chains_with_a_warm_up_each(tmp_path):
    one = "# save_warmup = 1\n# num_warmup = 1\nlp__,a\n0,99\n0,{}\n0,{}\n"
    assert read(tmp_path, one.format(1, 2) + one.format(3, 4)) == {"a": [[1, 2], [3, 4]]}


def test_rows_that_are_longer_than_a_piece_of_text(tmp_path, monkeypatch):
    monkeypatch.setattr("mcvalidate.sources.text.lines.MAX_LINE", 1000)
    values = np.random.default_rng(1).normal(size=(5, 150))
    text = pd.DataFrame(values, columns=[f"v.{n}" for n in range(1, 151)]).to_csv(index=False)
    assert read(tmp_path, text) == {"v": [values.tolist()]}
    assert read(tmp_path, text.replace("\n", ",note\n")) == {"v": [values.tolist()]}


@pytest.mark.parametrize("title", ["# a comment", "A title"])
@pytest.mark.parametrize("row", ["#DIV/0!,2", ",2", "1", "1,2,3", "x,y"])
def test_a_damaged_row_is_refused_by_its_line(tmp_path, title, row):
    with pytest.raises(mcv.InputError, match="line 4"):
        read(tmp_path, f"{title}\na,b\n1,2\n{row}\n3,4\n")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a,b\nNA,NA\n3,4\n", "line 2"),
        ("a,b\n1,NA\n3,NA\n", "line 2"),
        ("a,b\n1,5%\n3,6%\n", "line 2"),
        ("1,2\n3,4\n5,6\n", "a name of its own"),
        ("a,a\n3,4\n5,6\n", "a name of its own"),
        (zipped(PLAIN, PLAIN), "2 files"),
        ('a,b\n"",""\n', "no rows"),
    ],
    ids=range(7),
)
def test_what_might_hide_a_parameter_is_refused(tmp_path, data, message):
    with pytest.raises(mcv.InputError, match=message):
        read(tmp_path, data)


@pytest.mark.parametrize(
    ("data", "message"),
    [("a\n1.5,2\n3.5,4\n5.5,6\n", "line 2 has more cells"), (b"\x89HDF\r\n\x1a\n\0\0\0\n1\n", "not text")],
    ids=["short header", "binary"],
)
def test_a_file_that_is_no_table_is_refused_with_its_cause(tmp_path, data, message):
    with pytest.raises(mcv.InputError, match=message):
        read(tmp_path, data)


@pytest.mark.parametrize(("mark", "point"), [(",", "."), ("\t", "."), (";", ","), (" ", ".")])
def test_plain_numbers_are_exact_and_need_no_pandas(tmp_path, monkeypatch, mark, point):
    values = np.random.default_rng(1).normal(size=(50, 2))
    text = pd.DataFrame(values, columns=["a", "b"]).to_csv(sep=mark, decimal=point)
    expected = {"a": [values[:, 0].tolist()], "b": [values[:, 1].tolist()]}
    assert read(tmp_path, text.replace("\n", f"{mark}ok\n").replace("ok", "note", 1)) == expected
    monkeypatch.delattr(pd, "read_csv")
    assert read(tmp_path, text) == expected
