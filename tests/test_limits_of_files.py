"""Endless, huge and deeply nested files are refused, and pipes still work."""

import gzip
import os
import threading
import tomllib
from pathlib import Path

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.api.subjects import check_named
from mcvalidate.core import whole_files
from mcvalidate.core.errors import InputError
from mcvalidate.families.sampler import request
from mcvalidate.reports import json_format
from mcvalidate.runtime.toml_files import read_toml

SAVED_REPORT = Path(__file__).parent / "reports" / "saved" / "generator.json"
READERS = {
    "report": mcv.Report.load,
    "battery": lambda path: mcv.certify("pcg64", battery=path),
    "suite": lambda path: check_named([str(path)], None),
    "chains": lambda path: mcv.check(path, kind="chains"),
    "checkpoint": lambda path: mcv.certify("pcg64", battery="wide", checkpoint=path),
}


def sparse(path, opening):
    path.write_bytes(opening)
    os.truncate(path, 50 << 30)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    "make",
    [
        lambda path: path.symlink_to("/dev/zero"),
        lambda path: path.symlink_to("/dev/urandom"),
        lambda path: sparse(path, b'{"schema": 1'),
        lambda path: sparse(path, b"mcvalidate checkpoint 1 0\n"),
        lambda path: path.write_text('{"a":' * 100_000),
        os.mkdir,
        os.mkfifo,
    ],
    ids=["zero", "urandom", "huge", "huge-checkpoint", "nested", "folder", "pipe"],
)
def test_every_reader_refuses_and_names_the_file(tmp_path, monkeypatch, reader, make):
    monkeypatch.setattr(whole_files, "WRITER_SECONDS", 0)
    path = tmp_path / ("odd.toml" if reader == "suite" else "odd")
    make(path)
    with pytest.raises(InputError, match="odd") as caught:
        READERS[reader](path)
    assert "memory" not in str(caught.value).replace(str(tmp_path), "")


def test_a_long_report_is_read_from_a_pipe_whose_writer_is_late(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    data = (SAVED_REPORT.read_text() + " " * 2**20).encode("utf-16")
    threading.Timer(0.1, path.write_bytes, [data]).start()
    assert mcv.Report.load(path) == mcv.Report.load(SAVED_REPORT)


@pytest.mark.parametrize(
    ("data", "message"), [(b"", "it is empty"), (b'{"a": [' + b"1," * 999, "larger than")]
)
def test_a_pipe_from_the_shell_is_read_up_to_the_limit(monkeypatch, data, message):
    monkeypatch.setattr(json_format, "MAX_FILE_BYTES", 1000)
    reader, writer = os.pipe()
    os.write(writer, data)
    os.close(writer)
    with pytest.raises(InputError, match=message):
        mcv.Report.load(f"/dev/fd/{reader}")
    os.close(reader)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a." * 200_000 + "a = 1", "a key has more than 64 parts"),
        ("[" + '"=" . ' * 20_000 + "a]", "a key has more than 64 parts"),
        ("x = " + ("{" + "a." * 60 + "a = ") * 50 + "1" + "}" * 50, "nested too deeply"),
        ("growth = 0x" + "f" * 9000, "too large"),
        ("growth = " + "9" * 9000, "too large"),
        ("k" * 100_000 + " = 1", "unknown key"),
        ('include = "it.toml"', "include must be one of"),
    ],
    ids=range(7),
)
def test_an_extreme_battery_file_gets_a_short_message(tmp_path, text, message):
    (tmp_path / "it.toml").write_text(text)
    with pytest.raises(InputError, match=message) as caught:
        READERS["battery"](tmp_path / "it.toml")
    assert len(str(caught.value)) < 1100


def test_dots_outside_keys_are_not_counted(tmp_path):
    dots = "." * 99
    text = f'''a = "\\"{dots}" # {dots}\nb = """\n"" {dots}\\"""{dots}""""\nc = '{dots}\\'\n'''
    text += f"d = '''\n''{dots}''''\ne = {[0.5] * 99}\n"
    (tmp_path / "it.toml").write_text(text)
    assert read_toml(tmp_path / "it.toml") == tomllib.loads(text)


@pytest.mark.parametrize(
    ("subject", "count", "message"), [("it.toml", 1, "cannot hold another"), ("*", 1000, "more than 10,000")]
)
def test_a_suite_cannot_multiply(tmp_path, subject, count, message):
    (tmp_path / "it.toml").write_text(f'[[subjects]]\nsubject = "{subject}"\n' * count)
    with pytest.raises(InputError, match=message):
        READERS["suite"](tmp_path / "it.toml")


def test_draws_from_a_device_need_a_count():
    with pytest.raises(InputError, match="may never end"):
        mcv.check("/dev/zero", target="norm", format="f64")
    assert mcv.check("/dev/zero", target="norm", format="f64", n=500).verdict == "fail"


def test_draws_that_unpack_without_end_are_cut_and_a_plain_file_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr("mcvalidate.families.sampler.request._MOST_UNASKED", 5000)
    text = b"0.5\n0.25\n" * 10_000
    (tmp_path / "plain").write_bytes(text)
    (tmp_path / "packed").write_bytes(gzip.compress(text))
    plain, packed = (request.read_draws(str(tmp_path / name)) for name in ("plain", "packed"))
    assert (len(plain.values), "left unread" in plain.reading) == (20_000, False)
    assert (len(packed.values), "left unread" in packed.reading) == (5000, True)


def test_chains_that_unpack_to_too_much_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mcvalidate.sources.npy.MOST_BYTES", 1000)
    np.savez_compressed(tmp_path / "it.npz", x=np.zeros((4, 1000)))
    with pytest.raises(InputError, match="unpacks to more than"):
        READERS["chains"](tmp_path / "it.npz")
