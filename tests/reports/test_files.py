import dataclasses
import json
import os

import pytest

import mcvalidate as mcv


@pytest.fixture(scope="module")
def report():
    return mcv.certify("randu", seed=1)


def test_a_saved_report_loads_whole(report, tmp_path):
    report.save(tmp_path / "r.json")
    loaded = mcv.Report.load(tmp_path / "r.json")
    assert (loaded, loaded.provenance, str(loaded)) == (report, report.provenance, str(report))
    assert [path.name for path in tmp_path.iterdir()] == ["r.json"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-40], "not complete JSON"),
        (lambda text: "[3]", "not an mcvalidate report"),
        (lambda text: f"[{text}, {text}]", "holds 2 reports"),
        (lambda text: json.dumps(json.loads(text) | {"schema": 99}), "upgrade mcvalidate"),
        (lambda text: json.dumps(json.loads(text) | {"verdict": "weak"}), "'verdict' cannot be 'weak'"),
        (lambda text: json.dumps(json.loads(text) | {"results": [{}]}), "lacks 'check'"),
    ],
)
def test_a_damaged_report_gets_a_clear_error(report, tmp_path, spoil, message):
    path = tmp_path / "r.json"
    report.save(path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(mcv.InputError, match=message):
        mcv.Report.load(path)


@pytest.mark.parametrize("name", ["r.docx", "missing/r.json", "folder.json"])
def test_a_bad_destination_is_refused(report, tmp_path, name):
    (tmp_path / "folder.json").mkdir()
    with pytest.raises(mcv.InputError, match="cannot write"):
        report.save(tmp_path / name)


def test_users_text_stays_text(report):
    hostile = dataclasses.replace(report, subject="[red]<script>\x1b[2J\nPASS")
    assert str(hostile).startswith("FAIL  [red]<script>\\x1b[2J\\nPASS\n")
    assert "<script>" not in hostile._repr_html_()


def test_the_frame_has_a_row_per_result(report):
    assert report.to_frame()["outcome"].tolist() == [result.outcome for result in report.results]


def test_a_write_that_fails_leaves_the_old_file_whole(report, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "r.md"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(mcv.InputError, match="No space left"):
        report.save(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_saving_keeps_links_and_permissions(report, tmp_path):
    real, link = tmp_path / "real.md", tmp_path / "link.md"
    real.touch(mode=0o600)
    link.symlink_to(real)
    report.save(link)
    assert (
        link.is_symlink() and real.read_text().startswith("# FAIL") and real.stat().st_mode & 0o777 == 0o600
    )
