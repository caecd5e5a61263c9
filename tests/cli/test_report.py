import dataclasses
import json
import shutil
import subprocess
import sys

import pytest

import mcvalidate as mcv
from mcvalidate.cli import output
from tests.command import mcvalidate
from tests.reports.samples import FOLDER, hostile, saved


def test_report_renders_what_the_run_wrote(tmp_path):
    def outputs(stem):
        return [f"--output={stem}.{extension}" for extension in ("html", "md", "csv", "xml", "txt", "json")]

    ran = mcvalidate("certify", "glibc-random", "--seed", 1, *outputs("a"), cwd=tmp_path)
    rendered = mcvalidate("report", "a.json", *outputs("b"), cwd=tmp_path)
    assert (ran.returncode, rendered.returncode, rendered.text) == (1, 0, ran.text)
    assert len(list(tmp_path.iterdir())) == 12 and "<img" in (tmp_path / "a.html").read_text()
    for path in tmp_path.glob("a.*"):
        assert path.read_bytes() == path.with_stem("b").read_bytes()


def test_several_reports_are_tabulated_or_merged():
    paths = [FOLDER / "integrator.json", FOLDER / "several.json"]
    table = mcvalidate("report", *paths).text
    assert table.startswith("3 reports") and "Estimates against targets" in table
    assert len(json.loads(mcvalidate("report", *paths, "--json").text)) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["report", "missing.json"], "cannot read missing.json"),
        (["report", "cut.json"], "cut short"),
        (["report", "none.json"], "no report"),
        (["report", "r.json", "--output", "r.pdf"], "extension must be"),
        (["report", "r.json", "--output", "./r.json"], "also an input"),
        (["check", "draws.csv", "--target", "norm()", "--output", "draws.csv"], "also an input"),
        (["compare", "r.json", "cut.json"], "cut short"),
        (["compare", "none.json", "r.json"], "no report"),
        (["compare", "r.json", "r.json", "--alpha", "2"], "alpha must"),
    ],
)
def test_bad_input(arguments, message, tmp_path):
    shutil.copy(FOLDER / "theorem.json", tmp_path / "r.json")
    for name, text in {"cut.json": '{"schema": 1, "sub', "none.json": "[]", "draws.csv": "1\n2\n"}.items():
        (tmp_path / name).write_text(text)
    done = mcvalidate(*arguments, cwd=tmp_path)
    assert (done.returncode, done.text) == (2, "") and message in done.complaint
    assert (tmp_path / "draws.csv").read_text() == "1\n2\n"


def test_compare_exits_with_one_on_a_regression(tmp_path):
    old = FOLDER / "integrator.json"
    hostile().save(tmp_path / "new.json")
    same, worse = mcvalidate("compare", old, old), mcvalidate("compare", old, tmp_path / "new.json")
    assert same.returncode == 0 and same.text.startswith("NO REGRESSION")
    assert worse.returncode == 1 and "vanished" in worse.text and worse.text.replace("\n", "").isprintable()
    document = json.loads(mcvalidate("compare", old, tmp_path / "new.json", "--json").text)
    assert document["regressed"] and document["changes"][0]["subject"] == saved("integrator").subject


def test_a_run_without_output_imports_no_renderer():
    script = (
        "import atexit, sys; from mcvalidate.cli import main\n"
        "atexit.register(lambda: print({'jinja2', 'matplotlib', 'pandas', 'tabulate'} & set(sys.modules)))\n"
        "sys.argv[1:] = ['certify', 'randu']; main()"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.startswith("FAIL") and done.stdout.endswith("set()\n")


def test_pictures_are_drawn_between_stages_only_if_the_stages_are_slow(tmp_path, monkeypatch):
    path, clock = tmp_path / "r.html", [0]
    monkeypatch.setattr(output.time, "monotonic", lambda: clock[0])
    save, report = output.keeping_current([path]), saved("quadrature")
    for clock[0], has_pictures in ((1, False), (100, True), (101, False)):
        save(dataclasses.replace(report, subject=f"at {clock[0]}"))
        assert f"at {clock[0]}" in path.read_text() and ("<img" in path.read_text()) == has_pictures


def test_a_destination_that_went_bad_does_not_cost_the_others(tmp_path):
    with pytest.raises(mcv.InputError, match="gone"):
        output.save_reports([saved("theorem")], [tmp_path / "gone" / "r.json", tmp_path / "r.md"])
    assert (tmp_path / "r.md").exists()
